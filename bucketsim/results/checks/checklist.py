"""All the checks, in the order in which they are shown."""

from typing import Any

from bucketsim.results.checks.bucket import BucketChecker
from bucketsim.results.checks.check import Checker, Totals
from bucketsim.results.checks.input import PlausibilityChecker
from bucketsim.results.checks.links import LinksChecker
from bucketsim.results.checks.load import LoadChecker
from bucketsim.results.checks.material import MaterialChecker
from bucketsim.results.checks.models import ModelsChecker
from bucketsim.results.checks.replications import ReplicationsChecker
from bucketsim.results.checks.warmup import WarmupChecker
from bucketsim.results.tables import Reported
from coordinator.store import Store

CHECKERS: tuple[type[Checker], ...] = (
    MaterialChecker,
    LinksChecker,
    BucketChecker,
    WarmupChecker,
    ReplicationsChecker,
    LoadChecker,
    PlausibilityChecker,
    ModelsChecker,
)


class Checklist:
    """A checklist shows a run's barriers to every checker, and gathers what they find."""

    def __init__(self, store: Store) -> None:
        self._checkers = [checker(store) for checker in CHECKERS]
        self._watchers = [
            each.add for n, each in enumerate(self._checkers) if each.watches(self._checkers[:n])
        ]

    def add(self, barrier: Reported) -> None:
        for add in self._watchers:
            add(barrier)

    def findings(self, totals: Totals) -> dict[str, Any]:
        """The `checks`, `warnings` and `notes` of summary.json."""
        judged = [checker.verdict(totals) for checker in self._checkers]
        return {
            "checks": [each.check._asdict() for each in judged],
            "warnings": [warning for each in judged for warning in each.warnings],
            "notes": [note for each in judged for note in each.notes],
        }

"""A check, what it is worked out from, and the class that works it out."""

from collections.abc import Mapping, Sequence
from typing import ClassVar, Literal, NamedTuple

from bucketsim.results.measures import MeasureTable
from bucketsim.results.tables import Reported
from coordinator.store import Store
from protocol.messages import CheckName

_MOST_IN_DETAIL = 3


class Check(NamedTuple):
    """One part of the answer to "Can these numbers be trusted?".

    Attributes:
        name: Such as "warm-up".
        result: "passed", "failed" or "not made".
        detail: What was found, or why the check was not made.
        remedy: What to do, if it failed.
    """

    name: str
    result: Literal["passed", "failed", "not made"]
    detail: str
    remedy: str = ""


class Judgement(NamedTuple):
    """A check, with the sentences that fail it and any remarks that do not."""

    check: Check
    warnings: Sequence[str] = ()
    notes: Sequence[str] = ()


class Totals(NamedTuple):
    """What a run came to. Until it is complete, it has no measures."""

    end: int
    buckets: int
    measures: Mapping[str, MeasureTable]
    cost: Mapping[str, float]
    cost_half_width: float | None = None


class Checker:
    """A checker may watch a run's barriers in order, and then judges the run.

    A federate's warning that names the check fails it too, whatever `judge` finds.
    """

    name: ClassVar[CheckName]
    remedy: ClassVar[str] = "Mend what each warning names, and run again."
    """For a failure that has no remedy of its own."""

    def __init__(self, store: Store) -> None:
        self.store = store
        self.federation = store.federation()
        self.ready = store.ready()

    def add(self, barrier: Reported) -> None:
        """Every run pays for this at every barrier, so leave the sums to `judge`."""

    def watches(self, earlier: Sequence["Checker"]) -> bool:
        """Whether it needs to see the barriers. It may use what an `earlier` one keeps instead."""
        return type(self).add is not Checker.add

    def judge(self, totals: Totals) -> Judgement:
        """It may be asked more than once, and before the run is complete."""
        raise NotImplementedError

    def passed(self, detail: str, notes: Sequence[str] = ()) -> Judgement:
        return Judgement(Check(self.name, "passed", detail), (), notes)

    def not_made(self, reason: str, notes: Sequence[str] = ()) -> Judgement:
        return Judgement(Check(self.name, "not made", reason), (), notes)

    def failed(
        self, warnings: Sequence[str], remedy: str = "", notes: Sequence[str] = ()
    ) -> Judgement:
        """The first few `warnings` are its detail."""
        shown = [text if text.endswith((".", "?")) else f"{text}." for text in warnings]
        if len(shown) > _MOST_IN_DETAIL + 1:
            shown[_MOST_IN_DETAIL:] = [f"There are {len(shown) - _MOST_IN_DETAIL} more warnings."]
        check = Check(self.name, "failed", " ".join(shown), remedy or self.remedy)
        return Judgement(check, warnings, notes)

    def verdict(self, totals: Totals) -> Judgement:
        """Its own judgement, together with the federates' warnings."""
        own = self.judge(totals)
        reported = [
            f"{name}: {warning}"
            for name, summary in self.store.summaries().items()
            for warning in summary.warnings_for(self.name)
        ]
        if not reported:
            return own
        return self.failed([*reported, *own.warnings], own.check.remedy, own.notes)

"""System dynamics, shop-floor simulation and MRP, run together in adaptive time buckets."""

import importlib
import importlib.util
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:  # "as" marks a name as public for editors and type checkers
    from bucketsim.planning.results import PlanResults as PlanResults
    from bucketsim.planning.results import plan as plan
    from bucketsim.results.checks.check import Check as Check
    from bucketsim.runs.forking import fork as fork
    from bucketsim.runs.results import Results as Results
    from bucketsim.runs.running import resume as resume
    from bucketsim.runs.running import run as run
    from bucketsim.scenario.scenario import Scenario as Scenario
    from bucketsim.scenario.scenario import load as load
    from bucketsim.studies.results import StudyResults as StudyResults
    from bucketsim.studies.study import study as study
    from bucketsim.studies.verification.results import VerifyResults as VerifyResults
    from bucketsim.studies.verification.verify import verify as verify
    from bucketsim.testing import Bench as Bench
    from coordinator.sizing.policies import BucketPolicy as BucketPolicy
    from coordinator.sizing.policies import Outcome as Outcome
    from federates.guests.simpy_model import Ports as Ports
    from federates.interface.federate import Bucket as Bucket
    from federates.interface.federate import Context as Context
    from federates.interface.federate import Estimate as Estimate
    from federates.interface.federate import Federate as Federate
    from federates.interface.federate import Findings as Findings
    from federates.interface.kind import Entry as Entry
    from federates.interface.kind import FederateKind as FederateKind
    from federates.interface.parts import Part as Part
    from protocol.errors import BadInput as BadInput
    from protocol.errors import RunError as RunError
    from protocol.ports import Kind as Kind
    from protocol.spec import Duration as Duration
    from protocol.spec import Spec as Spec
    from protocol.tabular import Table as Table

# Imported on first use: a federate's process should not pay for the report or the studies.
_HOMES = {
    "bucketsim.runs.forking": ("fork",),
    "bucketsim.planning.results": ("PlanResults", "plan"),
    "bucketsim.results.checks.check": ("Check",),
    "bucketsim.runs.results": ("Results",),
    "bucketsim.runs.running": ("resume", "run"),
    "bucketsim.scenario.scenario": ("Scenario", "load"),
    "bucketsim.studies.results": ("StudyResults",),
    "bucketsim.studies.study": ("study",),
    "bucketsim.testing": ("Bench",),
    "bucketsim.studies.verification.results": ("VerifyResults",),
    "bucketsim.studies.verification.verify": ("verify",),
    "coordinator.sizing.policies": ("BucketPolicy", "Outcome"),
    "federates.interface.federate": ("Bucket", "Context", "Estimate", "Federate", "Findings"),
    "federates.interface.kind": ("Entry", "FederateKind"),
    "federates.interface.parts": ("Part",),
    "federates.guests.simpy_model": ("Ports",),
    "protocol.errors": ("BadInput", "RunError"),
    "protocol.ports": ("Kind",),
    "protocol.spec": ("Duration", "Spec"),
    "protocol.tabular": ("Table",),
}
_NAMES = sorted(name for names in _HOMES.values() for name in names)
if not TYPE_CHECKING:  # a type checker would take a computed list for an empty one
    __all__ = _NAMES


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(home), name)
    raise AttributeError(f"module 'bucketsim' has no attribute {name!r}")


def __dir__() -> list[str]:
    return _NAMES


def _check_for_shadows() -> None:
    installed = Path(__file__).resolve().parent.parent
    for package in ("protocol", "coordinator", "federates"):
        spec = importlib.util.find_spec(package)
        if spec and spec.origin and Path(spec.origin).resolve().parent != installed / package:
            raise ImportError(
                f'{spec.origin} hides the package "{package}", which is part of bucketsim. '
                "Rename it, or start Python with -P."
            )


_check_for_shadows()

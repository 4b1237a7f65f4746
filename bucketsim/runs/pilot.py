"""A short pilot run finds how many replications a scenario's `precision` needs."""

import tempfile
from collections.abc import Callable
from pathlib import Path

from bucketsim.launch.launching import Launch
from bucketsim.runs.results import Results
from bucketsim.scenario.loading import Loaded
from bucketsim.scenario.members import is_replicated
from coordinator.federation import Federation, Precision
from federates.guests.usercode import Code
from federates.interface.registry import kind_named
from protocol.errors import log

PILOT = 30


def with_enough_replications(
    loaded: Loaded, launch: Launch, start: Callable[..., Results]
) -> Federation:
    """The federation to run. Without a precision, that is the one which was loaded."""
    federation, goal = loaded.federation, loaded.precision
    if not goal:
        return federation
    size = min(max(goal.replications, PILOT), goal.most)
    pilot = _replicated(federation, goal, size)
    for member in pilot.members.values():
        member.setup.trace = False
    log.info("Running a pilot of %d replications, to find how many are needed.", size)
    here = Launch(on="processes" if launch.on == "processes" else "inline")
    code = Code(Path(federation.folder), objects=loaded.sources.objects)
    with tempfile.TemporaryDirectory(prefix="bucketsim-", ignore_cleanup_errors=True) as scratch:
        found = start(pilot, code, Path(scratch), here, files=False).summary["precision"]
    if not found["reached"]:  # nothing varies, or nothing can be judged
        size = size if found["reached"] is None else min(goal.replications, size)
    elif not found["is_reached"]:
        size = min(max(found["needed"], size), goal.most)
    return _replicated(federation, goal, size)


def _replicated(federation: Federation, goal: Precision, count: int) -> Federation:
    members = {}
    for name, member in federation.members.items():
        setup = member.setup.model_copy()
        if is_replicated(kind_named(setup.kind)):
            setup.config = setup.config | {"replications": count}
        members[name] = member.model_copy(update={"setup": setup})
    precision = goal.model_copy(update={"replications": count})
    return federation.model_copy(update={"members": members, "precision": precision})

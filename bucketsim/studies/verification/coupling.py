"""What its links did to a model: each variable alone, beside the same variable coupled."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bucketsim.studies.execution.details import mean_from
from bucketsim.studies.verification.headlines import Runs
from federates.interface.estimates import estimate, estimates
from federates.interface.federate import Estimate


class CouplingEffect(NamedTuple):
    """One variable's means after the warm-up, and its course, over the time that all runs cover."""

    model: str
    variable: str
    alone: Estimate
    coupled: Estimate
    difference: Estimate
    gap: float
    """The mean distance between the two courses, as a share of the variable's usual size."""
    matters: bool
    times: list[float]
    courses: dict[str, list[Estimate]]


def effects(
    model: str, alone: Runs, coupled: Runs, warmup: float, tolerance: float
) -> list[CouplingEffect]:
    """The variables that moved most come first. `warmup` is in the scenario's unit."""
    shared = sorted(alone.keys() & coupled.keys())
    runs = [
        variant[n]["details"]["variables"][model] for variant in (alone, coupled) for n in shared
    ]
    names = [name for name in runs[0] if all(name in run for run in runs)] if runs else []
    found = []
    for name in names:
        courses = [run[name] for run in runs]
        times = np.array(min(courses, key=lambda course: course["times"][-1])["times"])
        values = np.array([np.interp(times, each["times"], each["values"]) for each in courses])
        found.append(_effect(model, name, times, np.split(values, 2), warmup, tolerance))
    return sorted(found, key=lambda effect: (not effect.matters, -effect.gap))


def _effect(
    model: str,
    variable: str,
    times: NDArray[np.float64],
    values: Sequence[NDArray[np.float64]],
    warmup: float,
    tolerance: float,
) -> CouplingEffect:
    def over_time(course: NDArray[np.float64]) -> float:
        return mean_from(warmup, times, course)

    alone, coupled = values
    size = over_time(np.maximum(np.abs(alone).mean(axis=0), np.abs(coupled).mean(axis=0)))
    distance = over_time(np.abs((coupled - alone).mean(axis=0)))
    noise = over_time(np.array([width or 0.0 for _, width in estimates(coupled - alone)]))
    before, after, difference = (
        estimate(map(over_time, each)) for each in (alone, coupled, coupled - alone)
    )
    gap = distance / size if size else 0.0
    # A steady shift can be lost in the noise of each moment, and still be clear in the mean.
    is_clear = distance > noise or abs(difference.mean or 0) > max(
        difference.half_width or 0, tolerance * size
    )
    courses = {"alone": estimates(alone), "coupled": estimates(coupled)}
    matters = gap > tolerance and is_clear
    return CouplingEffect(
        model, variable, before, after, difference, gap, matters, times.tolist(), courses
    )

"""A federate's headline figures in batches of time, and which batches have steady conditions."""

import math
from array import array
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bucketsim.results.checks.check import Checker, Totals
from bucketsim.results.tables import Reported
from coordinator.store import Store
from protocol.messages import Course
from protocol.ports import ENTITY_KINDS

Floats = NDArray[np.float64]

FEWEST_BATCHES = 8
_BATCHES, _MOST_INPUTS = 20, 12
_DRIFT, _BEYOND_NOISE = 0.03, 4.0
LEAST_SERVICE = 0.5
"""A low service level is judged in points, not as a share of itself."""


class Batches(NamedTuple):
    """One figure of one federate after the warm-up. In each batch it is `amounts` over `bases`."""

    federate: str
    figure: str
    ends: Floats
    amounts: Floats
    bases: Floats
    least_scale: float

    def __str__(self) -> str:
        return f"{self.federate}'s {self.figure}"

    def part(self, which: slice | NDArray[np.bool_]) -> "Batches":
        amounts, bases = self.amounts[which], self.bases[which]
        return self._replace(ends=self.ends[which], amounts=amounts, bases=bases)

    @property
    def mean(self) -> float:
        base = self.bases.sum()
        return float(self.amounts.sum() / base) if base > 0 else 0.0

    @property
    def scale(self) -> float:
        """What an error in the figure is set against."""
        return max(abs(self.mean), self.least_scale) or 1.0

    @property
    def residuals(self) -> Floats:
        """Of each batch, weighted by its base."""
        residuals: Floats = (self.amounts - self.mean * self.bases) / (self.bases.mean() or 1.0)
        return residuals

    @property
    def correlation(self) -> float:
        """Between neighbouring batches. What is only rounding has none."""
        residuals = self.residuals
        if residuals.std() < 1e-6 * self.scale:
            return 0.0
        return float((residuals[1:] * residuals[:-1]).sum() / np.square(residuals).sum())


class Conditions:
    """These tell when something first changes on purpose, so that it is not taken for a transient.

    They watch the size of the bucket, and what models without a course send to those with one.
    """

    def __init__(self, store: Store) -> None:
        self._federation = store.federation()
        self._size: int | None = None
        self._resized: int | None = None
        ready = store.ready()
        numeric = dict.fromkeys(
            (link.sender, link.output)
            for link in self._federation.links
            if (port := ready[link.sender].outputs.get(link.output))
            and port.kinds[0] not in ENTITY_KINDS
        )
        self._sent = {port: (array("d"), array("d")) for port in list(numeric)[:_MOST_INPUTS]}

    def add(self, barrier: Reported) -> None:
        bucket, reports = barrier
        self._size = self._size or bucket.size
        if self._resized is None and bucket.size != self._size:
            self._resized = bucket.start
        for (sender, port), (times, values) in self._sent.items():
            if sender in reports and (value := reports[sender].values.get(port)) is not None:
                times.append(bucket.end)
                values.append(value)

    def first_change(self, courses: Mapping[str, Course]) -> float:
        """An event, a new bucket size, a change of demand, or a drift in a linked input."""
        times = [self._resized, *(event.time for event in self._federation.events)]
        times += [course.first_change for course in courses.values()]
        times += [
            _first_drift(*map(np.array, sent))
            for (sender, _), sent in self._sent.items()
            if sender not in courses
        ]
        return min((time for time in times if time), default=math.inf)


def _first_drift(times: Floats, values: Floats) -> int | None:
    """The start of the first batch that departs from the first one by more than its noise."""
    if len(values) < FEWEST_BATCHES:
        return int(times[0]) if len(values) and np.ptp(values) else None
    batches = np.array_split(np.arange(len(values)), min(len(values), _BATCHES))
    means = np.array([values[batch].mean() for batch in batches])
    # Second differences see the noise, and neither a ramp nor a few steps.
    bends = np.sort(np.abs(np.diff(values, 2)))
    median = bends[len(bends) // 2]  # `np.median` takes longer to import than all the checks
    noise = median / (0.6745 * math.sqrt(6 * len(batches[-1])))
    limit = max(_DRIFT * abs(means[0]), _BEYOND_NOISE * math.sqrt(2) * float(noise))
    departed = np.flatnonzero(np.abs(means - means[0]) > limit)
    return int(times[batches[departed[0]][0] - 1]) if len(departed) else None


class BatchChecker(Checker):
    """A checker that judges the federates' courses."""

    def __init__(self, store: Store) -> None:
        super().__init__(store)
        self.conditions = Conditions(store)

    def watches(self, earlier: Sequence[Checker]) -> bool:
        others = [each for each in earlier if isinstance(each, BatchChecker)]
        self.conditions = others[0].conditions if others else self.conditions
        return not others

    def add(self, barrier: Reported) -> None:
        self.conditions.add(barrier)

    @property
    def courses(self) -> dict[str, Course]:
        return {name: own.course for name, own in self.store.summaries().items() if own.course}

    def batches(self, name: str, totals: Totals) -> Iterator[Batches]:
        course, warmup = self.courses[name], self.federation.warmup
        times = np.array(course.times, float)
        counted = times >= warmup
        total_cost = totals.cost["total"] * self.federation.unit / (totals.end - warmup)
        least = {"service level": LEAST_SERVICE, "cost": abs(total_cost)}
        for figure, pair in course.figures.items():
            amounts, bases = (np.diff(np.array(each)[counted]) for each in pair)
            if amounts.any():
                ends = times[counted][1:]
                yield Batches(name, figure, ends, amounts, bases, least.get(figure, 0.0))

    def is_ongoing(self, name: str) -> bool:
        """Whether it gets work without end, by itself or from upstream."""
        courses, reached = self.courses, [name]
        for each in reached:
            if each not in courses or courses[each].is_ongoing is False:
                continue
            if courses[each].is_ongoing:
                return True
            senders = (link.sender for link in self.federation.links if link.receiver == each)
            reached += [sender for sender in dict.fromkeys(senders) if sender not in reached]
        return False

"""The `search` policy: a hill climb on the cost per time unit that the federates report."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from coordinator.policies import BucketPolicy, Outcome

# Sizes closer than this cost about the same near the optimum, and every change has its price.
_FINEST_RATIO = 1.2
_LONGEST_RATIO = 2.0
_SHIFT = 0.2
_MEMORY = 120


class Level(NamedTuple):
    """A cost per time unit, and how much it varies from bucket to bucket."""

    mean: float
    deviation: float


def level_of(buckets: Sequence[Outcome]) -> Level:
    rates = [each.total / (each.end - each.start) for each in buckets]
    mean = math.fsum(rates) / len(rates)
    return Level(mean, math.sqrt(math.fsum((rate - mean) ** 2 for rate in rates) / len(rates)))


class SearchPolicy(BucketPolicy):
    """Tries a size, lets the change work through, measures it, and rests at the cheapest.

    It sees nothing but past buckets, and starts again when their cost leaves its level.
    """

    def __init__(self, settle: int = 4, measure: int = 8) -> None:
        if type(settle) is not int or type(measure) is not int or settle < 0 or measure < 4:
            raise ValueError("settle must be a whole number of buckets, and measure 4 or more")
        self._settle, self._measure = settle, measure
        self._costs: dict[float, float] = {}
        self._stay: list[Outcome] = []
        self._resting = False

    def choose(self, outcome: Outcome) -> tuple[float, str]:
        # A bucket cut short, or one before anything costs, says nothing about the size.
        if outcome.end - outcome.start < outcome.size / 2 or not (outcome.total or self._stay):
            return self.size, ""
        self._stay = [*self._stay[-_MEMORY:], outcome]
        if len(self._stay) >= self._measure // 2 and self._falling_behind():
            self._costs = {
                size: math.inf for size in (*self._costs, self.size) if size <= self.size
            }
            if (larger := self._valid(self.size * _LONGEST_RATIO)) != self.size:
                return self._go(larger, "lateness keeps rising")
        if self._resting and self._load_shifted():
            self._costs, self._resting = {}, False
            self._stay = self._stay[-self._settle - self._measure // 2 :]
        if self._resting or not (window := self._steady()):
            return self.size, ""
        self._costs[self.size] = level_of(window).mean
        best = min(self._costs, key=self._costs.__getitem__)
        found = f"the lowest cost so far is {self._costs[best]:.4g} per time unit, at {best:g}"
        if (trial := self._next_trial(best, window)) is not None:
            return self._go(trial, f"a trial; {found}")
        self._go(best, "")
        self._resting = True
        return best, found

    def _go(self, size: float, reason: str) -> tuple[float, str]:
        self._stay = self._stay if size == self.size else []
        self.size, self._resting = size, False
        return size, reason

    def _valid(self, size: float) -> float:
        return min(max(round(size / self.step) * self.step, self.minimum), self.maximum)

    def _falling_behind(self) -> bool:
        """Lateness is most of the cost and rises bucket by bucket, so waiting would only harm."""
        last = self._stay[-self._measure // 2 :]
        rising = all(a.lateness < b.lateness for a, b in zip(last, last[1:], strict=False))
        return rising and all(each.lateness > each.total / 2 for each in last[1:])

    def _steady(self) -> list[Outcome]:
        """The last buckets, once their cost has stopped drifting or has had its time to."""
        window, half = self._stay[self._settle :][-self._measure :], self._measure // 2
        if len(window) < self._measure:
            return []
        before, after = level_of(window[:half]), level_of(window[half:])
        drifts = abs(after.mean - before.mean) > _SHIFT * after.mean
        return [] if drifts and len(self._stay) < self._settle + 4 * self._measure else window

    def _load_shifted(self) -> bool:
        half = self._measure // 2
        past, recent = self._stay[self._settle : -self._measure], self._stay[-self._measure :]
        if len(past) < self._measure:
            return False
        usual = level_of(past)
        margin = max(_SHIFT * usual.mean, usual.deviation)
        gaps = [level_of(part).mean - usual.mean for part in (recent[:half], recent[half:])]
        return min(gaps) > margin or max(gaps) < -margin

    def _next_trial(self, best: float, window: list[Outcome]) -> float | None:
        """Outwards until the best size has a dearer one on each side, then into the wider gap."""
        below = max((size for size in self._costs if size < best), default=None)
        above = min((size for size in self._costs if size > best), default=None)
        holding = sum(each.holding for each in window)
        # Holding grows with the bucket, while set-ups and lateness fall.
        grow = holding < sum(each.total for each in window) / 3
        candidates = []
        for neighbour, upwards in ((above, True), (below, False))[:: 1 if grow else -1]:
            ratio = 1.5 if upwards else 1 / 1.5
            wanted = best * ratio if neighbour is None else math.sqrt(best * neighbour)
            if neighbour is None and self._valid(wanted) == best:
                wanted = best + (self.step if upwards else -self.step)
            gap = math.inf if neighbour is None else max(neighbour / best, best / neighbour)
            if self._valid(wanted) not in self._costs and gap > _FINEST_RATIO**2:
                candidates.append((gap, self._valid(wanted)))
        return max(candidates, key=lambda each: each[0])[1] if candidates else None

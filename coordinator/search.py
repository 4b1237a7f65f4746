"""The `search` policy: a hill climb on the cost per time unit that the federates report."""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise

from coordinator.policies import BucketPolicy, Outcome

_STRIDE = 1.5
# Near the optimum, sizes closer than this cost about the same, and every change has its price.
_FINEST_RATIO = 1.2
_DRIFT = 0.15
_SHIFT = 1.5
_RISES = 3
_MEMORY = 100


def cost_rate(buckets: Sequence[Outcome]) -> float:
    return math.fsum(each.total for each in buckets) / (buckets[-1].end - buckets[0].start)


class SearchPolicy(BucketPolicy):
    """Tries a size, lets the change work through, measures it, and rests at the cheapest.

    It sees nothing but past buckets.
    """

    def __init__(self, settle: int = 4, measure: int = 8) -> None:
        if type(settle) is not int or type(measure) is not int or settle < 0 or measure < 4:
            raise ValueError("settle must be a whole number of buckets, and measure 4 or more")
        self._settle, self._measure = settle, measure
        self._costs: dict[float, float] = {}
        self._stay: list[Outcome] = []
        self._unsettled, self._stride = settle, _STRIDE
        self._usual: list[Outcome] = []
        self._rested = 0
        self._patience = 8 * measure

    def choose(self, outcome: Outcome) -> tuple[float, str]:
        # A bucket of no length, or one before anything costs, says nothing about the size.
        if outcome.end == outcome.start or not (outcome.total or self._stay):
            return self.size, ""
        self._stay = [*self._stay[-_MEMORY - self._unsettled - self._measure :], outcome]
        settled = self._stay[self._unsettled :]
        if self._falling_behind(settled) and self.size < self.maximum:
            self._costs = {self.size: math.inf}
            return self._go(self._beyond(self.size, _STRIDE), "lateness keeps rising")
        if not self._costs and len(settled) > 1 and (size := self._leap(settled)) < self.size:
            return self._go(size, f"holding is {_holding_share(settled):.0%} of the cost")
        if self._rested:
            return self._rest(settled)
        if len(settled) < self._measure or self._drifts(settled):
            return self.size, ""
        self._note(settled[-self._measure :])
        return self._climb()

    def _leap(self, settled: list[Outcome]) -> float:
        """As with an economic order quantity, the optimum is near where the costs balance."""
        if (share := _holding_share(settled)) <= 0.8:
            return self.size
        return self._valid(self.size * max(math.sqrt(max(1 / share - 1, 0)), 0.4))

    def _note(self, measured: list[Outcome]) -> None:
        """Earlier trials no longer count if holding has moved by more than the size explains."""
        if self._usual:
            sizes = sorted((self.size, self._usual[-1].size))
            holdings = sorted(map(_holding_rate, (measured, self._usual)))
            if holdings[1] > holdings[0] * _SHIFT * (sizes[1] / sizes[0]) ** 2:
                self._start_afresh()
        self._costs[self.size], self._usual = cost_rate(measured), measured

    def _start_afresh(self) -> None:
        self._costs, self._rested = {}, 0
        self._stride, self._patience = _STRIDE, 8 * self._measure

    def _climb(self) -> tuple[float, str]:
        best = min(self._costs, key=self._costs.__getitem__)
        found = f"the lowest cost so far is {self._costs[best]:.4g} per time unit, at {best:g}"
        if (trial := self._next_trial(best)) is not None:
            return self._go(trial, f"a trial; {found}")
        if best == self.size:
            self._rested = 1
        return self._go(best, found)  # and measure it again, in case it was lucky

    def _rest(self, settled: list[Outcome]) -> tuple[float, str]:
        """Watch for a shift in the load, and look at the neighbours again ever more rarely."""
        self._rested += 1
        usual, recent = self._usual, settled[-self._measure :]
        if _shifted(usual, recent, cost_rate) or _shifted(usual, recent, _holding_rate):
            self._start_afresh()
            self._stay, self._unsettled = recent, self._measure // 2
        elif self._rested > self._patience:
            self._costs, self._rested = {self.size: cost_rate(settled)}, 0
            self._patience, self._stride = 4 * self._patience, _FINEST_RATIO
            return self._climb()
        return self.size, ""

    def _go(self, size: float, reason: str) -> tuple[float, str]:
        if size != self.size:
            # Work that was released for larger buckets takes that much longer to drain.
            self._unsettled = math.ceil(self._settle * max(self.size / size, 1))
            self.size, self._stay, self._rested = size, [], 0
        return size, reason

    def _valid(self, size: float) -> float:
        return min(max(round(size / self.step) * self.step, self.minimum), self.maximum)

    def _beyond(self, size: float, ratio: float) -> float:
        """At least a step away, where the bounds allow."""
        if ratio > 1:
            return self._valid(max(size * ratio, size + self.step))
        return self._valid(min(size * ratio, size - self.step))

    def _falling_behind(self, settled: list[Outcome]) -> bool:
        """Lateness is most of the cost and rises bucket by bucket, so waiting would only harm."""
        last = settled[-_RISES - 1 :]
        rising = sum(a.lateness < b.lateness for a, b in pairwise(last)) == _RISES
        return rising and all(each.lateness > each.total / 2 for each in last[1:])

    def _drifts(self, settled: list[Outcome]) -> bool:
        before, after = map(cost_rate, _halves(settled[-self._measure :]))
        return abs(after - before) > _DRIFT * after and len(settled) < 4 * self._measure

    def _next_trial(self, best: float) -> float | None:
        """Outwards until the best size has a dearer one on each side, then into the wider gap."""
        below = max((size for size in self._costs if size < best), default=None)
        above = min((size for size in self._costs if size > best), default=None)
        sides = [(above, self._stride), (below, 1 / self._stride)]
        trials = []
        # Holding grows with the bucket, while set-ups and lateness fall.
        for neighbour, ratio in sides if _holding_share(self._stay) < 0.5 else sides[::-1]:
            if neighbour is None:
                trials.append((math.inf, self._beyond(best, ratio)))
            elif (gap := max(neighbour / best, best / neighbour)) > _FINEST_RATIO**2:
                trials.append((gap, self._valid(math.sqrt(best * neighbour))))
        untried = [trial for trial in trials if trial[1] not in self._costs]
        return max(untried, key=lambda trial: trial[0])[1] if untried else None


def _halves(buckets: list[Outcome]) -> tuple[list[Outcome], list[Outcome]]:
    return buckets[: len(buckets) // 2], buckets[len(buckets) // 2 :]


def _holding_share(buckets: Sequence[Outcome]) -> float:
    return math.fsum(b.holding for b in buckets) / (math.fsum(b.total for b in buckets) or 1)


def _holding_rate(buckets: Sequence[Outcome]) -> float:
    """It follows the load more closely than a total that is mostly the cost of orders."""
    return cost_rate(buckets) * max(_holding_share(buckets), 0.05)


def _shifted(
    usual: list[Outcome], recent: list[Outcome], rate: Callable[[list[Outcome]], float]
) -> bool:
    halves = [rate(half) for half in _halves(recent)]
    return min(halves) > rate(usual) * _SHIFT or max(halves) < rate(usual) / _SHIFT

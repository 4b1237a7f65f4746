"""One review's trials: bracket the cheapest size, then compare it with its neighbours.

A round gives every size the same random streams, so that sizes are compared in pairs.
"""

import math
import statistics
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from coordinator.sizing.decisions import Candidate
from coordinator.sizing.search.forecast import total_of
from coordinator.sizing.search.window import Window, WindowFinder
from coordinator.sizing.trials import LATENESS, Amounts, Costs, TrialFailed, Trials

_RUNG, _STRIDE = 1.2, 1.44
# The gap to a neighbour is halved once it has had so many rounds, unless it is this narrow.
_ROUNDS_TO_NARROW, _NARROW = 4, 1.1
_MOST_ROUNDS = 12
_FAR_BEHIND_ROUNDS = 3
# Lateness comes in rare bursts, so a few trials understate it more often than not.
_CAUTION = 0.2
# Standard errors, as shares of the cost.
_NOISY, _EXACT_ENOUGH = 0.04, 0.002
# A lead of this many standard errors needs no further rounds.
_CLEAR_LEAD = 5.0
# The logarithm of the ratio within which sizes tell of each other's lateness.
_NEARBY = 0.35
_FAR_BEHIND, _FAR_COSTLIER = 1.3, 2.5
# Copies may add this share to the work of a trial. Fewer than the least are not worth a new twin.
_WORK_FOR_COPIES, _LEAST_COPIES, _MOST_COPIES = 1.0, 3, 64
# A federate that reads their mean runs once for all copies, so they average less chance away.
_WORK_WITH_READERS = 0.3
# The share by which copies may change the outputs of a federate that reads their mean.
_SAME_RESPONSE = 0.05


def ladder(minimum: float, maximum: float, step: float, given: float) -> list[float]:
    """The sizes to choose from. Closer ones would differ by less than trials can tell."""
    steps, top = [round(minimum / step)], round(maximum / step)
    while steps[-1] < top:
        steps.append(min(max(round(steps[-1] * _RUNG), steps[-1] + 1), top))
    return [count * step for count in sorted({*steps, round(given / step)})]


class Difference(NamedTuple):
    mean: float
    error: float | None
    """The standard error, which one pair does not give."""

    @classmethod
    def of(cls, differences: Sequence[float]) -> "Difference":
        count = len(differences)
        error = statistics.stdev(differences) / math.sqrt(count) if count > 1 else None
        return cls(statistics.fmean(differences), error)


class Review:
    window: Window

    def __init__(
        self, trials: Trials, sizes: Sequence[float], step: float, held: float, streams: int
    ) -> None:
        self.best = held
        self.spent = 0.0
        """In time units of the real run."""
        self.allowance = 0.0
        self.streams = streams
        """The number of the first set of streams that is still unused."""
        self.costs: dict[float, list[Costs]] = {}
        self.failures: dict[float, str] = {}
        self.copies = 1
        """How many times the run's replications a trial carries."""
        self._markup = 1.0
        self._trials = trials
        self.sizes, self._step = set(sizes), step
        self._first_streams = streams

    def price(self, size: float, end: float) -> float:
        """Models spend their time by the bucket or by the day, so a trial pays the costlier."""
        return (end - self._trials.origin + size) * max(self.best / size, 1) * self._markup

    @property
    def chance(self) -> float:
        """How far off one trial is likely to be, compared with one that has no copies."""
        return 1 / math.sqrt(self.copies)

    def add_copies(self, windows: WindowFinder) -> None:
        """After the probe, go on with as many replications as are cheap, if they are true to it.

        Numeric links carry the mean over replications, which is smoother with more of them. So
        the probe is repeated with copies, and whoever reads that mean must respond as before.
        """
        size = self.best
        if size not in self.costs or not self._trials.copying.federates:
            return
        single = self.costs[size][0]
        work = _WORK_WITH_READERS if self._trials.copying.listeners else _WORK_FOR_COPIES
        copies = min(1 + int(work / (single.copy_share or math.inf)), _MOST_COPIES)
        if copies < _LEAST_COPIES:
            return
        before = self.costs, self.failures, self.window
        self.costs, self.failures, self.copies = {}, {}, copies
        self.probe(windows)
        if size not in self.costs or single.response_gap(self.costs[size][0]) > _SAME_RESPONSE:
            self.costs, self.failures, self.window = before
            self.copies, self._markup = 1, 1.0

    def probe(self, windows: WindowFinder, until: float = 0.0) -> None:
        """Set the window from a trial of the best size so far, which runs at least `until`."""
        size = self.best
        known = self.costs[size][0] if size in self.costs else None
        if not known or known.end < max(windows.end_for(size, known), until):
            self.costs.pop(size, None)
            end = max(windows.first_end(size), until)
            known = self._try(size, end, at_least=windows.span(size))
            if until and not known:  # it may do for the window, and fail only under a later load
                del self.failures[size]
                return self.probe(windows)
        self.window = windows.window(size, known)
        self.costs = {s: each for s, each in self.costs.items() if each[0].end >= self.window.end}
        return None

    def again(self, size: float) -> Costs | None:
        return self._try(size, self.window.end)

    def bracket(self) -> None:
        """Stride up, or else down, for as long as that is cheaper."""
        start = self.best
        for stride in (_STRIDE, 1 / _STRIDE):
            size = self.best
            while (further := self._rung(size, stride)) != size and self._fill([further], 1):
                size = further
                if self._first_total(size) < self._first_total(self.best):
                    self.best = size
                elif self._is_beaten(size):
                    break
            if self.best != start:
                return

    def run(self, held: float | None) -> None:
        """Add rounds while the allowance lasts. `held` is the size to beat, if there is one."""
        rounds = 1
        while rounds <= _MOST_ROUNDS and self.best in self.costs:
            field = self._field()
            if held and rounds <= _FAR_BEHIND_ROUNDS:
                field.add(held)
            if not self._fill(sorted(field), rounds):
                return
            complete = [size for size, costs in self.costs.items() if len(costs) >= rounds]
            before = self.best
            self.best = min(complete, key=self._rank, default=before)
            if self.best == before:
                if rounds > 1 and self._is_decided(field):
                    return
                rounds += 1

    def excess(self, size: float, over: float) -> Difference:
        pairs = zip(self.totals(size), self.totals(over), strict=False)
        return Difference.of([own - other for own, other in pairs])

    def totals(self, size: float) -> list[float]:
        return [float(total_of(self.window.rates(costs))) for costs in self.costs[size]]

    def settled_rounds(self) -> list[list[tuple[float, float]]]:
        rounds: list[list[tuple[float, float]]] = [[] for _ in range(_MOST_ROUNDS)]
        for size, trials in self.costs.items():
            for entries, costs in zip(rounds, trials, strict=False):
                entries.append((size, float(total_of(self.window.settled_rates(costs)))))
        return [entries for entries in rounds if len(entries) > 1]

    def candidates(self, chosen: float) -> list[Candidate]:
        found = [Candidate(size=s, trials=0, failure=why) for s, why in self.failures.items()]
        for size, trials in self.costs.items():
            rates = np.mean([self.window.rates(costs) for costs in trials], axis=0)
            holding, lateness, activity, late_orders = rates.tolist()
            candidate = Candidate(
                size=size,
                trials=len(trials),
                copies=self.copies,
                holding=holding,
                lateness=lateness,
                activity=activity,
                total=holding + lateness + activity,
                late_orders=late_orders,
            )
            with suppress(KeyError):
                candidate.excess, candidate.excess_error = self.excess(size, chosen)
            found.append(candidate)
        return sorted(found, key=lambda candidate: candidate.size)

    def _try(self, size: float, end: float, at_least: float = 0.0) -> Costs | None:
        streams = self._first_streams + len(self.costs.get(size, ()))
        self.streams = max(self.streams, streams + 1)
        try:
            costs = self._trials.run(size, streams, self.copies, end, at_least)
        except TrialFailed as failure:
            self.failures[size] = str(failure)
            self.costs.pop(size, None)
            self.spent += self.price(size, end)
            if size == self.best:
                self.best = min(self.costs, key=self._score, default=size)
            return None
        self.costs.setdefault(size, []).append(costs)
        # With a planner the size matters most, so copies come on top and displace no trial.
        if not costs.has_planner:
            self._markup = 1 + (self.copies - 1) * costs.copy_share
        self.spent += self.price(size, max(end, costs.end - size))
        return costs

    def _rung(self, size: float, ratio: float) -> float:
        """The size nearest to that multiple, but another one, unless a bound is in the way."""
        beyond = [
            each for each in sorted(self.sizes) if (each > size if ratio > 1 else each < size)
        ]
        return min(beyond, key=lambda each: abs(math.log(each / size / ratio)), default=size)

    def _field(self) -> set[float]:
        """The best size, a rival on each side, and any that beat it in the rounds that they had."""
        best = self.best
        ahead = {size for size in self.costs if self.excess(size, best).mean < 0}
        if self.copies == 1 and self._error(best) > _NOISY * self._score(best):
            # With so much chance, near sizes cannot be told apart.
            smaller = (self._rung(best, 1 / each) for each in (_STRIDE, 1.01))
            rival = next((size for size in smaller if not self._is_hopeless(size)), best)
            return {rival, best, self._rung(best, _STRIDE)}
        rivals = (self._rival(ratio) for ratio in (1 / 1.01, 1.01))
        return {best, *ahead, *(size for size in rivals if not self._is_hopeless(size))}

    def _rival(self, ratio: float) -> float:
        """The next size to that side, or one in between once enough is known of that.

        The cheapest size often lies just short of a cliff, such as a lead time beyond the notice.
        """
        size = self._rung(self.best, ratio)
        if size not in self.costs or max(size / self.best, self.best / size) <= _NARROW:
            return size
        if len(self.costs[size]) >= _ROUNDS_TO_NARROW or self._is_far_behind(size):
            between = round((size + self.best) / 2 / self._step) * self._step
            self.sizes.add(between)
            return size if between == self.best else between
        return size

    def _is_far_behind(self, size: float) -> bool:
        pairs = zip(self.totals(size), self.totals(self.best), strict=False)
        return all(own > _FAR_BEHIND * best for own, best in pairs)

    def _is_beaten(self, size: float) -> bool:
        """Whether its first trial is costlier than the best's by more than chance in lateness."""
        if size not in self.costs:
            return self.best in self.costs
        best, doubt = self._first_total(self.best), self.lateness(min(size, self.best))
        doubt *= self.chance
        if size < self.best:
            doubt = min(doubt, best / 2)  # more lateness than that is overload, not chance
        return self._first_total(size) - best >= doubt

    def _is_hopeless(self, size: float) -> bool:
        return size in self.costs and min(self.totals(size)) > 2 * max(self.totals(self.best)) > 0

    def _fill(self, sizes: Sequence[float], rounds: int) -> bool:
        """Give each size that many trials, if the allowance covers them all."""
        wanted = [size for size in sizes for _ in range(len(self.costs.get(size, ())), rounds)]
        wanted = [size for size in wanted if size not in self.failures]
        end = self.window.end
        if self.spent + math.fsum(self.price(size, end) for size in wanted) > self.allowance:
            return False
        for size in wanted:
            if size not in self.failures:
                self.again(size)
        return True

    def _first_total(self, size: float) -> float:
        return self.totals(size)[0] if size in self.costs else math.inf

    def _rates(self, size: float) -> Amounts:
        return np.array([self.window.rates(costs) for costs in self.costs[size]]).T

    def lateness(self, size: float) -> float:
        return float(self._rates(size)[LATENESS].mean())

    def _error(self, size: float) -> float:
        """Of its mean lateness, which is where most of the chance is."""
        late = Difference.of(self._rates(size)[LATENESS].tolist())
        return late.mean * self.chance if late.error is None else late.error

    def _score(self, size: float) -> float:
        """Its mean cost. The less sure its own lateness is, the more its neighbours' counts."""
        total, own = statistics.fmean(self.totals(size)), self.lateness(size)
        error = self._error(size)
        if not error:
            return total
        correction = (1 + _CAUTION) * self._lateness_around(size) - own
        # A departure from its neighbours that chance cannot explain is its own.
        doubt = error**2 / max(error**2 + (_NOISY * total) ** 2, correction**2)
        return total + doubt * correction

    def _lateness_around(self, size: float) -> float:
        """From a straight line through the logarithms of the sizes nearby and their lateness."""
        floor = 0.1 * abs(statistics.fmean(self.totals(size)) - self.lateness(size)) + 1e-12
        means = {each: statistics.fmean(self.totals(each)) for each in self.costs}
        # A far costlier size is late for another reason than chance, such as overload.
        alike = [
            each
            for each in means
            if each == size or means[each] <= _FAR_COSTLIER * min(means.values())
        ]
        distances = np.log(np.array(alike) / size)
        own = np.maximum(self._rates(size)[LATENESS], 0) + floor

        def paired(other: float) -> float:
            """Its lateness, corrected for the luck of the rounds that it missed."""
            theirs = np.maximum(self._rates(other)[LATENESS][: len(own)], 0) + floor
            return float(theirs.mean() * own.mean() / own[: len(theirs)].mean())

        lateness = np.log([paired(each) for each in alike])
        counts = np.array([len(self.costs[each]) for each in alike])
        weights = counts * np.exp(-0.5 * (distances / _NEARBY) ** 2)
        middle, level = (np.average(each, weights=weights) for each in (distances, lateness))
        spread = np.average((distances - middle) ** 2, weights=weights)
        together = np.average((distances - middle) * (lateness - level), weights=weights)
        slope = together / (spread + 1e-9)
        return max(math.exp(level - slope * middle) - floor, 0.0)

    def _rank(self, size: float) -> tuple[float, bool]:
        return self._score(size), size != self.best

    def _is_decided(self, field: set[float]) -> bool:
        """Whether chance plays so small a part that more rounds would tell nothing."""
        negligible = _EXACT_ENOUGH * abs(self._score(self.best))
        # Two rounds say little of the standard error itself.
        lead = _CLEAR_LEAD * (1 if len(self.costs[self.best]) > 2 else 4)

        def is_sure(excess: Difference) -> bool:
            # Single trials that agree may all have missed a rare failure.
            is_clear = self.copies > 1 and excess.mean > lead * (excess.error or 0.0)
            return is_clear or (excess.error or 0.0) <= negligible

        return all(is_sure(self.excess(size, self.best)) for size in field & set(self.costs))

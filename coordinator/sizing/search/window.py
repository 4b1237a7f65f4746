"""The stretch of time over which one review compares its trials."""

from typing import NamedTuple

from coordinator.sizing.decisions import Memory
from coordinator.sizing.search.forecast import find_rise, find_shift
from coordinator.sizing.trials import Amounts, Costs, Trials

# A trial is long enough for a size this many times the present one. At the start and before a
# rise in load the present size says little, so trials reach further if the effort covers enough.
_REACH, _FAR_REACH, _FAR_TRIALS = 4, 16, 20


class Window(NamedTuple):
    start: float
    settled: float
    """From here on, a change of size has worked through."""
    end: float
    beyond: float
    """For how much longer the settled costs are taken to go on."""
    next_review: float
    ends_at_shift: bool

    def rates(self, costs: Costs) -> Amounts:
        """Per time unit: the price of changing, and then the settled costs while they last."""
        changing, settled = costs.between([self.start, self.settled, self.end]).T
        lasting = 1 + self.beyond / (self.end - self.settled)
        rates: Amounts = (changing + settled * lasting) / (self.end + self.beyond - self.start)
        return rates

    def settled_rates(self, costs: Costs) -> Amounts:
        return costs.between([self.settled, self.end])[:, 0] / (self.end - self.settled)


class WindowFinder:
    """Finds the window that suits a size, at the barrier where the run stands."""

    def __init__(
        self, trials: Trials, settle: int, measure: int, maximum: float, memory: Memory
    ) -> None:
        self.at_shift = memory.for_shift and trials.now >= memory.next_look
        """Whether this review is the one for a shift that was foreseen."""
        self.at_rise = False
        """Whether that shift is the rise in cost that the trial to the horizon showed."""
        self.rise = memory.rise
        self._reach = _REACH
        self._now, self._horizon = trials.now, trials.horizon
        self._start = max(trials.now, trials.warmup)
        self._free = max(self._start, trials.firm_until)
        self._firm_for = trials.firm_until - trials.now
        self._settle, self._buckets, self._maximum = settle, settle + measure, maximum

    def begin_review(self, held: float, effort: float) -> None:
        """Note whether the foreseen rise is at hand, and how far the effort lets trials reach."""
        if self.rise is not None and self._ahead_of(self.rise, held) <= self._now + 2 * held:
            # Its time is known only roughly, and settled costs must be those of the new load.
            self._free = max(self._free, self.rise - self._notice(held) / 2)
            self.at_shift, self.at_rise, self.rise = True, True, None
        far_trial = self._firm_for + self._buckets * min(self._maximum, _FAR_REACH * held)
        if (self.at_rise or not self._now) and effort >= _FAR_TRIALS * far_trial:
            self._reach = _FAR_REACH

    def look_for_rise(self, whole: Costs, start: float) -> None:
        """`whole` is a trial to the horizon."""
        self.rise = find_rise(whole, start, self._horizon, within=self._maximum)

    def span(self, size: float) -> float:
        return self._buckets * min(self._maximum, self._reach * size)

    def reach(self, size: float) -> float:
        """The largest size whose change would work through in the window of this one."""
        return self._reach * size if self._now else self._maximum

    def is_worthwhile(self, size: float) -> bool:
        """Whether enough of the run is left for another size to pay."""
        return not self._now or self._horizon - self._free > self._buckets * size / 3

    @property
    def longest_span(self) -> float:
        return self.span(self._maximum)

    def first_end(self, size: float) -> float:
        """The window's end, unless costs begin late."""
        return min(self._free + self.span(size), self._horizon)

    def end_for(self, size: float, probe: Costs | None) -> float:
        return min(self._begin(probe) + self.span(size), self._horizon)

    def window(self, size: float, probe: Costs | None) -> Window:
        span, end = self.span(size), self.end_for(size, probe)
        next_review = self._horizon if end - self._begin(probe) < span * 0.75 else end - span / 2
        begin = min(self._begin(probe), (self._start + end) / 2)
        beyond, ends_at_shift = min(self._horizon - end, span), False
        if self.rise is not None and self.rise > begin + size:
            end, beyond = min(end, self.rise), min(max(self.rise - end, 0.0), beyond)
            if (in_time := self._ahead_of(self.rise, size)) <= next_review:
                next_review, ends_at_shift = in_time, True
        shift = find_shift(probe, begin, end) if probe and not self.at_shift else None
        if shift and not (shift.rising and self.rise is not None):
            # Shrinking only waits for firm barriers.
            notice = self._notice(size) if shift.rising else self._firm_for
            if shift.time - notice > max(begin, self._now + 2 * size):
                end, beyond, next_review, ends_at_shift = shift.time, 0.0, shift.time - notice, True
        settled = begin + (end - begin) * self._settle / self._buckets
        return Window(self._start, settled, end, beyond, next_review, ends_at_shift)

    def _ahead_of(self, rise: float, size: float) -> float:
        """When to review the size. Lateness shows a lead time after the shops get the load."""
        return rise - self._firm_for - self._notice(size)

    def _notice(self, size: float) -> float:
        """Growing must be over before the load rises."""
        return self._buckets * min(self._maximum, _FAR_REACH * size) / 3

    def _begin(self, probe: Costs | None) -> float:
        """When a new size can take effect, and the plant is at work."""
        if probe is None:
            return self._free
        return max(self._free, self._horizon if probe.under_way is None else probe.under_way)

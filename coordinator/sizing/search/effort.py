"""How the search shares its effort among its reviews. The unit is a time unit of the real run."""

import numpy as np

from coordinator.sizing.decisions import Memory
from coordinator.sizing.search.forecast import COSTLIER, load_of, loads_differ, total_of
from coordinator.sizing.search.review import Review
from coordinator.sizing.search.window import WindowFinder

# Multiples of the share of the remaining time that a review stands for.
_EAGER, _ROUTINE, _ROUTINE_BEFORE_RISE = 5.0, 0.6, 0.15
# The most that one review gets of what is left.
_MOST, _BEFORE_RISE, _BEFORE_OTHER_CHANGE = 0.85, 0.25, 0.55
_FEWEST_TRIALS = 9


class Effort:
    def __init__(self, runs: float, memory: Memory, now: float, horizon: float) -> None:
        """`runs` is the whole effort, as a multiple of the real run, which takes one of them."""
        self.left = (runs - 1) * horizon - memory.spent
        self._compared_at = memory.raced_at or 0.0
        self._now, self._horizon = now, horizon

    def for_new_load(self, review: Review, windows: WindowFinder) -> float:
        share = _EAGER * windows.longest_span / 2 / (self._horizon - self._now)
        most = 1.0 if review.window.next_review >= self._horizon else _MOST
        if (review.window.ends_at_shift or windows.rise is not None) and self._now:
            most = _BEFORE_RISE
        return min(max(self.left * min(share, most), _least_effort(review)), self.left)

    def saved_up(self, review: Review, windows: WindowFinder) -> float:
        """Under the same load, effort is saved until it buys a comparison."""
        passed = (self._now - self._compared_at) / (self._horizon - self._compared_at)
        saved = self.left * passed * (_ROUTINE if windows.rise is None else _ROUTINE_BEFORE_RISE)
        return saved if saved >= _least_effort(review) and not review.window.ends_at_shift else 0.0

    def for_start(self, review: Review, windows: WindowFinder) -> float:
        """Some is kept back if a trial to the horizon shows much at stake under a later load."""
        window = review.window
        if windows.rise is not None:
            return self.left * _BEFORE_RISE
        if (
            review.best not in review.costs
            or self._horizon - window.end < window.end - window.settled
        ):
            return self.left
        times = [window.settled, window.end, self._horizon]
        first, later = (review.costs[review.best][0].between(times) / np.diff(times)).T
        load_changes = loads_differ(load_of(first), load_of(later))
        if load_changes and total_of(later) > total_of(first):
            return self.left * _BEFORE_RISE
        if load_changes or total_of(later) > COSTLIER * total_of(first):
            return self.left * _BEFORE_OTHER_CHANGE
        return self.left


def _least_effort(review: Review) -> float:
    return _FEWEST_TRIALS * review.price(review.best, review.window.end)

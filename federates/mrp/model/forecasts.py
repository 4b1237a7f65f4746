"""Forecasts, and how customers' orders consume them."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from federates.mrp.spec.tables import ConsumptionSpec
from protocol.time import NEVER


@dataclass
class Forecast:
    """One item's. Each quantity stands for the time until the next, and the last for as long."""

    dues: list[int]
    ends: list[int]
    window: ConsumptionSpec | None

    @classmethod
    def at(cls, dues: Sequence[int], window: ConsumptionSpec | None) -> "Forecast":
        if window:
            return cls(list(dues), [due + window.backward + 1 for due in dues], window)
        longest = max((later - due for due, later in pairwise(dues)), default=NEVER // 2)
        return cls(list(dues), [*dues[1:], dues[-1] + longest], window)

    def consume(self, left: list[int], due: int, quantity: int) -> list[tuple[int, int]]:
        """Take an order from what is `left`: backward first, and the nearest first.

        Returns the date of each forecast that it takes from, and how much.
        """
        after = bisect_right(self.dues, due)
        first, end = after, after
        while first and self.ends[first - 1] > due:
            first -= 1
        if self.window:
            end = bisect_right(self.dues, due + self.window.forward)
        consumed = []
        for place in (*reversed(range(first, after)), *range(after, end)):
            if taken := min(quantity, left[place]):
                left[place] -= taken
                quantity -= taken
                consumed.append((self.dues[place], taken))
        return consumed

"""The planning periods. Whatever is needed within one must be there at its start."""

import functools
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from federates.mrp.model.quantities import Quantities
from protocol.time import irregular


class Periods(NamedTuple):
    start: int
    size: int
    length: int
    unit: int
    first_ends: tuple[int, ...] = ()
    """Where the first periods end while a new size is phased in. The rest have that size."""
    are_months: bool = False
    """Whether `first_ends` are those of calendar months, which lead times in months count."""

    @property
    def end(self) -> int:
        regular = self.length - len(self.first_ends)
        return (self.first_ends[-1] if self.first_ends else self.start) + regular * self.size

    def edges(self) -> Quantities:
        """The start of every period, and the end of the last."""
        return _edges(self)

    def starts(self) -> Quantities:
        return self.edges()[:-1]

    def of(self, times: Quantities) -> Quantities:
        """The period of each time before the end. What is past counts to the first."""
        return np.asarray(self.edges()[1:].searchsorted(times, "right"))

    def around(self, time: int) -> tuple[int, int]:
        """The start and the end of the period that holds `time`, were there no last one."""
        edges = [self.start, *self.first_ends]
        regular = time - (time - edges[-1]) % self.size
        listed = ((start, end) for start, end in pairwise(edges) if time < end)
        return next(listed, (regular, regular + self.size))

    def first_ends_from(self, now: int) -> tuple[int, ...]:
        """The `first_ends` of the same periods, seen from a later time."""
        last = self.first_ends[-1] if self.first_ends else self.start
        next_regular = last + (max(now - last, 0) // self.size + 1) * self.size
        coming = [end for end in self.first_ends if end > now]
        return irregular(now, [*coming, next_regular], self.size)


@functools.lru_cache(maxsize=8)
def _edges(periods: Periods) -> Quantities:
    first = np.array([periods.start, *periods.first_ends])
    regular = np.arange(1, periods.length - len(periods.first_ends) + 1)
    return np.concatenate([first, first[-1] + periods.size * regular])

"""Shares of replications, and the values that most or so many of them have."""

import math

import numpy as np
from numpy.typing import NDArray

Integers = NDArray[np.int64]
Numbers = NDArray[np.float64]

_NORMAL = 1.959963984540054


def wilson(share: Numbers, count: Integers | int) -> tuple[Numbers, Numbers]:
    """The 95% score interval of a share of so many replications (Wilson, 1927)."""
    spread = _NORMAL**2 / count
    middle = (share + spread / 2) / (1 + spread)
    half = np.sqrt(spread * share * (1 - share) + spread**2 / 4) / (1 + spread)
    return np.where(share == 0, 0.0, middle - half), np.where(share == 1, 1.0, middle + half)


def replications_for(share: float, half_width: float) -> int:
    """The fewest with which the Wilson interval of this share is no wider than ±`half_width`."""
    variance, squared = share * (1 - share), half_width**2
    root = math.sqrt((variance - 2 * squared) ** 2 + squared * (1 - 4 * squared))
    return max(math.ceil(_NORMAL**2 * (variance - 2 * squared + root) / (2 * squared)), 1)


def last_of_each(groups: Integers, values: Integers) -> Integers:
    """For each group in turn, the place of its largest value. Of equals, it is the last."""
    order = np.lexsort((values, groups))
    return np.compress(np.diff(groups[order], append=-1) != 0, order)


def commonest(groups: Integers, values: Integers) -> Integers:
    """For each group in turn, a place at which it has its most frequent value."""
    span = values.max(initial=0) + 1
    _, places, counts = np.unique(groups * span + values, return_index=True, return_counts=True)
    return places[last_of_each(groups[places], counts)]

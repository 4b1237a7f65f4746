"""Sums of floats that round alike in every Python. The built-in `sum` changed in 3.12."""

from collections.abc import Iterable


def add_up(values: Iterable[float]) -> float:
    """From left to right."""
    total: float = 0
    for value in values:
        total += value
    return total

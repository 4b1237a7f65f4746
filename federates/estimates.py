"""Means over replications, with 95% confidence intervals."""

import functools
import math
from collections.abc import Iterable

from federates.federate import Estimate


def estimate(samples: Iterable[float | None]) -> Estimate:
    """Samples of None or NaN are replications that had nothing to measure."""
    values = [value for value in samples if value is not None and value == value]
    count = len(values)
    if count < 2:
        return Estimate(float(values[0]) if values else None)
    if min(values) == max(values):
        return Estimate(float(values[0]), 0.0)
    mean = math.fsum(values) / count
    variance = math.fsum((value - mean) ** 2 for value in values) / (count - 1)
    return Estimate(mean, _student(count - 1) * math.sqrt(variance / count))


@functools.cache
def _student(freedom: int) -> float:
    """Student's 97.5% point. Importing scipy for it would slow the start of every federate."""
    low, high = 0.0, math.pi / 2
    for _ in range(54):
        angle = (low + high) / 2
        low, high = (angle, high) if _coverage(angle, freedom) < 0.95 else (low, angle)
    return math.sqrt(freedom) * math.tan(angle)


def _coverage(angle: float, freedom: int) -> float:
    """The chance that |t| is below sqrt(freedom) * tan(angle), which is a finite series."""
    odd, cosine = freedom % 2, math.cos(angle)
    term, total = cosine if odd else 1.0, 0.0
    for power in range(odd, freedom - 1, 2):
        total += term
        term *= cosine * cosine * (power + 1) / (power + 2)
    return (angle + math.sin(angle) * total) * 2 / math.pi if odd else math.sin(angle) * total

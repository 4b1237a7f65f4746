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
    from scipy.special import stdtrit  # slow to import, and single replications never need it

    return float(stdtrit(freedom, 0.975))

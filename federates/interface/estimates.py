"""Means over replications, with 95% confidence intervals."""

import functools
import math
from collections.abc import Collection, Iterable

import numpy as np
from numpy.typing import NDArray

from federates.interface.federate import Estimate
from federates.values.arithmetic import PORTABLE, Maths

_WORTH_ARRAYS = 24
"""With fewer replications, numpy's calls cost more than they save."""
_BEYOND_ROUNDING = 1e-9
_pair = tuple.__new__  # without the wrapper in Python that a named tuple has


def estimate(samples: Iterable[float | None], maths: Maths = PORTABLE) -> Estimate:
    """Samples of None or NaN are replications that had nothing to measure."""
    values = [value for value in samples if value is not None and value == value]
    count = len(values)
    if count < 2:
        return Estimate(float(values[0]) if values else None)
    if values.count(values[0]) == count:
        return Estimate(float(values[0]), 0.0)
    mean = math.fsum(values) / count
    squares = [maths.square(value - mean) for value in values]
    return Estimate(mean, _half_width(squares, _student(count - 1, maths)))


def estimates(samples: NDArray[np.float64], maths: Maths = PORTABLE) -> list[Estimate]:
    """`estimate` of each column, where each row is a replication."""
    if len(samples) == 1:
        return [Estimate(value if value == value else None) for value in samples[0].tolist()]
    if not len(samples) or maths is not PORTABLE:
        return [estimate(column, maths) for column in samples.T.tolist()]
    return _of_few(samples) if len(samples) < _WORTH_ARRAYS else _of_many(samples)


def _of_few(samples: NDArray[np.float64]) -> list[Estimate]:
    """This runs in every bucket, so the steps of `estimate` are written out."""
    count, found = len(samples), []
    student = _student(count - 1, PORTABLE)
    for values in samples.T.tolist():
        if values.count(values[0]) == count:
            found.append(_pair(Estimate, (values[0], 0.0)))
        elif all(map(math.isfinite, values)):
            mean, squares = math.fsum(values) / count, []
            for value in values:
                squares.append((value - mean) * (value - mean))
            variance = math.fsum(squares) / (count - 1)
            found.append(_pair(Estimate, (mean, student * math.sqrt(variance / count))))
        else:
            found.append(estimate(values))
    return found


def _of_many(samples: NDArray[np.float64]) -> list[Estimate]:
    found = [Estimate(first, 0.0) for first in samples[0].tolist()]
    varies, is_whole = (samples != samples[0]).any(axis=0), np.isfinite(samples).all(axis=0)
    for place in (varies & ~is_whole).nonzero()[0].tolist():
        found[place] = estimate(samples[:, place].tolist())
    if len(places := (varies & is_whole).nonzero()[0]):
        columns, student = samples.T.take(places, axis=0), _student(len(samples) - 1, PORTABLE)
        means = [math.fsum(column.data) / len(samples) for column in columns]
        all_squares = np.square(columns - np.array(means)[:, None])
        for place, mean, squares in zip(places.tolist(), means, all_squares, strict=True):
            found[place] = Estimate(mean, _half_width(squares.data, student))
    return found


def _half_width(squares: Collection[float], student: float) -> float:
    count = len(squares)
    variance = math.fsum(squares) / (count - 1)
    return student * math.sqrt(variance / count)


def student(freedom: int) -> float:
    """The factor of a 95% interval with so many degrees of freedom."""
    return _student(freedom, PORTABLE)


def chance_of_zero(found: Estimate, count: int) -> float:
    """Student's two-sided p-value for a true mean of zero, from an estimate of so many samples."""
    if not found.half_width:
        return 0.0 if found.mean else 1.0
    freedom = count - 1
    score = abs(found.mean or 0) * student(freedom) / found.half_width
    angle = math.atan2(score, math.sqrt(freedom))
    return max(1 - _coverage(angle, freedom, math.cos(angle), math.sin(angle)), 0.0)


@functools.cache
def _student(freedom: int, maths: Maths) -> float:
    """Student's 97.5% point. Importing scipy for it would slow the start of every federate."""
    low, high = 0.0, math.pi / 2
    for _ in range(54):
        angle = (low + high) / 2
        coverage = _coverage(angle, freedom, math.cos(angle), math.sin(angle))
        if abs(coverage - 0.95) < _BEYOND_ROUNDING:  # only then can the slow last digits matter
            coverage = _coverage(angle, freedom, maths.cos(angle), maths.sin(angle))
        low, high = (angle, high) if coverage < 0.95 else (low, angle)
    return math.sqrt(freedom) * maths.tan(angle)


def _coverage(angle: float, freedom: int, cosine: float, sine: float) -> float:
    """The chance that |t| is below sqrt(freedom) * tan(angle), which is a finite series."""
    odd = freedom % 2
    term, total = cosine if odd else 1.0, 0.0
    for power in range(odd, freedom - 1, 2):
        total += term
        term *= cosine * cosine * (power + 1) / (power + 2)
    series = sine * total
    return (angle + series) * 2 / math.pi if odd else series

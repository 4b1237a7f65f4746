"""Arithmetic that rounds alike in every Python on every system, and whole numbers rounded up."""

import decimal
import functools
import math
import operator
from collections.abc import Callable, Iterable
from decimal import Decimal
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

Whole = TypeVar("Whole", int, NDArray[np.int64])

# Decimals are worked out with integers. This context is our own, as users' code may change theirs.
_DIGITS = decimal.Context(prec=25, rounding=decimal.ROUND_HALF_EVEN, traps=[])
_BITS = 90
_ONE = 1 << _BITS


class Maths(NamedTuple):
    """Functions whose last digit each system's C library rounds in its own way."""

    square: Callable[[float], float]
    power: Callable[[float, float], float]
    sin: Callable[[float], float]
    cos: Callable[[float], float]
    tan: Callable[[float], float]


def _logarithm(number: int) -> int:
    """In fixed point, by the series of 2 artanh((x - 1) / (x + 1)). It is quick near 1."""
    term = (abs(number - _ONE) << _BITS) // (number + _ONE)
    square, total, order = term * term >> _BITS, 0, 1
    while term:
        total += term // order
        term, order = term * square >> _BITS, order + 2
    return 2 * total if number > _ONE else -2 * total


_LOG_OF_TWO = _logarithm(2 * _ONE)


@functools.lru_cache(maxsize=1024)
def _power(base: float, exponent: float) -> float:
    """Of a base above zero. Fixed point takes a tenth of the time that decimals take."""
    twos = math.frexp(base * math.sqrt(0.5))[1]
    logarithm = _logarithm(int(math.ldexp(base, _BITS - twos))) + twos * _LOG_OF_TWO
    numerator, denominator = exponent.as_integer_ratio()
    twos, rest = divmod(logarithm * numerator // denominator, _LOG_OF_TWO)
    term, total, order = _ONE, 0, 1
    while term:  # the series of exp(rest)
        total += term
        term, order = (term * rest >> _BITS) // order, order + 1
    return math.ldexp(total, twos - _BITS)


@functools.lru_cache(maxsize=1)
def _cosine_and_sine(angle: float) -> tuple[Decimal, Decimal]:
    """By their Taylor series, which is long enough for a quarter of a turn."""
    with decimal.localcontext(_DIGITS):
        cosine, sine, term, x = Decimal(0), Decimal(0), Decimal(1), Decimal(angle)
        for order in range(0, 30, 2):
            cosine += term
            term *= x / (order + 1)
            sine += term
            term *= -x / (order + 2)
        return cosine, sine


def _tangent(angle: float) -> float:
    cosine, sine = _cosine_and_sine(angle)
    return float(_DIGITS.divide(sine, cosine))


PORTABLE = Maths(
    square=lambda x: x * x,
    power=_power,
    sin=lambda angle: float(_cosine_and_sine(angle)[1]),
    cos=lambda angle: float(_cosine_and_sine(angle)[0]),
    tan=_tangent,
)
_C_LIBRARY = Maths(lambda x: x**2, operator.pow, math.sin, math.cos, math.tan)


def maths_of(revision: int) -> Maths:
    """A run that began with the C library's keeps them, or its replay would diverge."""
    return PORTABLE if revision > 2 else _C_LIBRARY


def add_up(values: Iterable[float]) -> float:
    """From left to right. The built-in `sum` of floats changed in Python 3.12."""
    total: float = 0
    for value in values:
        total += value
    return total


def divide_up(amount: Whole, by: int | Whole) -> Whole:
    """Divide whole numbers, and round the result up."""
    return -(-amount // by)


def round_up(amount: Whole, to: int | Whole) -> Whole:
    """Round up to a whole multiple."""
    return divide_up(amount, to) * to

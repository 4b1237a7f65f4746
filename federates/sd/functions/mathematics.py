"""Functions of numbers alone."""

import math
from collections.abc import Callable

from federates.sd.functions.operators import SMALL
from federates.sd.lowering.builtins import builtin
from federates.sd.lowering.nodes import Routine


def _declare(function: Callable[[float], float], vensim: str = "", xmile: str = "") -> Routine:
    @builtin(vensim, xmile)
    def plain(x: float) -> float:
        return function(x)

    return plain


magnitude = _declare(abs, "ABS")
square_root = _declare(math.sqrt, "SQRT")
_declare(math.exp, "EXP")
_declare(math.log, "LN, LOGN")
_declare(math.log10, "LOG10")
_declare(math.sin, "SIN")
_declare(math.cos, "COS")
_declare(math.tan, "TAN")
_declare(math.asin, "ARCSIN")
_declare(math.acos, "ARCCOS")
_declare(math.atan, "ARCTAN")
_declare(math.sinh, "SINH")
_declare(math.cosh, "COSH")
_declare(math.tanh, "TANH")
_declare(math.lgamma, "GAMMA LN, GAMMALN")
whole_part = _declare(math.trunc, "INTEGER")
_declare(math.floor, xmile="INT")
_declare(math.isnan, xmile="ISNAN")


@builtin(vensim="PI", xmile="PI")
def pi() -> float:
    return math.pi


@builtin(xmile="INF")
def infinity() -> float:
    """Finite, so that a stock can hold it."""
    return 1e308


@builtin(xmile="NAN")
def not_a_number() -> float:
    return math.nan


@builtin(vensim="LOG")
def logarithm(x: float, base: float) -> float:
    return math.log(x) / math.log(base)


@builtin(xmile="ROUND")
def rounded(x: float) -> float:
    return math.floor(x + 0.5)


@builtin(stella="ROUND")
def rounded_outwards(x: float) -> float:
    """A half goes away from zero."""
    return rounded(x) if x >= 0 else 0 - rounded(-x)


@builtin(vensim="QUANTUM")
def quantum(x: float, unit: float) -> float:
    return x if unit < SMALL else unit * math.trunc(x / unit)


@builtin(vensim="MODULO")
def modulo(x: float, divisor: float) -> float:
    return x - quantum(x, divisor)


@builtin(xmile="PERCENT")
def percent(fraction: float) -> float:
    return 100 * fraction


@builtin(xmile="ROOTN")
def root(x: float, degree: float) -> float:
    if x < 0 and math.fmod(degree, 2) == 1:
        return -math.pow(-x, 1 / degree)
    return math.pow(x, 1 / degree)


@builtin(xmile="PERMUTATIONS")
def permutations(count: float, chosen: float) -> float:
    return rounded(math.exp(math.lgamma(count + 1) - math.lgamma(count - chosen + 1)))


@builtin(xmile="FACTORIAL")
def factorial(count: float) -> float:
    return permutations(count, count)


@builtin(xmile="COMBINATIONS")
def combinations(count: float, chosen: float) -> float:
    orders = math.lgamma(chosen + 1) + math.lgamma(count - chosen + 1)
    return rounded(math.exp(math.lgamma(count + 1) - orders))


@builtin(xmile="NORMALCDF")
def normal_share(left: float, right: float, mean: float = 0, sd: float = 1) -> float:
    return normal_below((right - mean) / sd) - normal_below((left - mean) / sd)


@builtin(xmile="INVNORM")
def inverse_normal(probability: float, mean: float = 0, sd: float = 1) -> float:
    return mean + sd * normal_quantile(probability) if 0 < probability < 1 else math.nan


def normal_below(z: float) -> float:
    """The standard normal distribution function."""
    return math.erfc(-z / math.sqrt(2)) / 2


def normal_quantile(probability: float) -> float:
    """Abramowitz and Stegun's formula 26.2.22, refined by Halley's method."""
    tail = max(min(probability, 1 - probability), 1e-300)
    t = math.sqrt(-2 * math.log(tail))
    z = (2.30753 + 0.27061 * t) / (1 + 0.99229 * t + 0.04481 * t * t) - t
    for _ in range(2):
        newton = (normal_below(z) - tail) * math.sqrt(2 * math.pi) * math.exp(z * z / 2)
        z -= newton / (1 + z * newton / 2)
    return z if probability < 0.5 else -z

"""Operators and choices."""

import functools
import math

from federates.sd.lowering.builtins import builtin
from federates.sd.lowering.call_site import CallSite
from federates.sd.lowering.nodes import Initially, Node, Routine, apply, arithmetic, choose
from federates.sd.tree import Invalid

SMALL = 1e-6
"""What Vensim takes for zero in a divisor."""


def _operate(operator: str, site: CallSite, *operands: Node) -> Node:
    return arithmetic(operator, *operands)


for _operator in ("+", "-", "*", "/", "=", "<>", "<", ">", "<=", ">=", "and", "or", "not"):
    builtin(operator=_operator)(functools.partial(_operate, _operator))


@builtin(operator="if", vensim="IF THEN ELSE")
def if_then_else(site: CallSite, condition: Node, chosen: Node, otherwise: Node) -> Node:
    return choose(condition, chosen, otherwise)


@builtin(operator="active initial", vensim="ACTIVE INITIAL")
def active_initial(site: CallSite, active: Node, initial: Node) -> Node:
    return Initially(active, initial)


@builtin(vensim="GAME")
def game(site: CallSite, value: Node) -> Node:
    """A link plays the player's part."""
    return value


@builtin(xmile="SWITCH")
def switch(first: float, second: float) -> float:
    return first > second


@builtin(operator="^", vensim="POWER")
def power(base: float, exponent: float) -> float:
    return math.pow(base, exponent)


@builtin(operator="mod")
def floored_modulo(number: float, divisor: float) -> float:
    rest = math.fmod(number, divisor)
    return rest + divisor if rest * divisor < 0 else rest


@builtin(operator="remainder")
def remainder(number: float, divisor: float) -> float:
    return math.fmod(number, divisor)


@builtin(operator="omitted")
def omitted(site: CallSite) -> Node:
    raise Invalid("leaves an argument empty. Only a random function's optional ones may be.")


@builtin(operator="//", xmile="SAFEDIV")
def safe_division(number: float, divisor: float, otherwise: float = 0) -> float:
    return otherwise if divisor == 0 else number / divisor


@builtin(vensim="XIDZ")
def xidz(number: float, divisor: float, otherwise: float) -> float:
    return otherwise if abs(divisor) < SMALL else number / divisor


@builtin(vensim="ZIDZ")
def zidz(number: float, divisor: float) -> float:
    """Divide, but return zero if the divisor is about zero."""
    return xidz(number, divisor, 0)


@builtin(operator="larger", vensim="MAX")
def larger(first: float, second: float) -> float:
    """Return the larger of two numbers, or NaN if either is."""
    return max(first, second)


@builtin(operator="smaller", vensim="MIN")
def smaller(first: float, second: float) -> float:
    """Return the smaller of two numbers, or NaN if either is."""
    return min(first, second)


def _extreme(of_two: Routine, site: CallSite, first: Node, second: Node, *others: Node) -> Node:
    return functools.reduce(functools.partial(apply, of_two), (second, *others), first)


builtin(xmile="MAX")(functools.partial(_extreme, larger))
builtin(xmile="MIN")(functools.partial(_extreme, smaller))


def plus(first: float, second: float) -> float:
    return first + second


def times(first: float, second: float) -> float:
    return first * second

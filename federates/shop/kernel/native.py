"""How a kernel is marked, and the few operations that compiler.py turns into instructions."""

from collections.abc import Callable
from enum import IntEnum
from typing import Any, NoReturn, TypeVar

from federates.shop.kernel.tables import Wide

F = TypeVar("F", bound=Callable[..., Any])

KERNELS: dict[Callable[..., Any], str] = {}
"""Each kernel, with its advice to the optimizer."""


class Limit(IntEnum):
    """Why a kernel gave up."""

    PARTS = 10
    ROWS = 11
    ROUNDS = 12


def kernel(function: F) -> F:
    KERNELS[function] = ""
    return function


def inlined(function: F) -> F:
    """A kernel on the path of every operation."""
    KERNELS[function] = "alwaysinline"
    return function


def apart(function: F) -> F:
    """A kernel for a feature, kept out of the loops so that it costs nothing where unused."""
    KERNELS[function] = "noinline"
    return function


def give_up(limit: Limit) -> NoReturn:
    """Return from the engine at once."""
    raise NotImplementedError


def add(total: Wide, count: int, amount: int) -> None:
    """Add count * amount to total. Only `count` may be negative."""
    raise NotImplementedError


def gain(last: Wide, total: Wide, count: int, now: int) -> float:
    """How far total + count * now has risen above `last`, which then takes that value."""
    raise NotImplementedError


def trailing_zeros(word: int) -> int:
    raise NotImplementedError


def leading_zeros(word: int) -> int:
    raise NotImplementedError

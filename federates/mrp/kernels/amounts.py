"""What an order yields, and what it takes of its components.

Python calls these kernels too, with the catalog's items and uses, and with arrays of orders.
"""

from typing import Any, Protocol

import numpy as np

from federates.mrp.model.quantities import ONE
from federates.native.kernels import inlined, kernel
from federates.values.arithmetic import Whole

_whole: Any = np.int64


class Yielding(Protocol):
    """These fields of a `MaterialRow`."""

    share: int
    whole: Any
    largest: int


class Using(Protocol):
    """These fields of a `UseRow`."""

    quantity: float
    times: int
    start: int
    end: int
    rounds_up: Any


@inlined
def round_up(amount: Whole, step: int) -> Whole:
    # A constant divisor is many times as quick, and this one is the usual.
    if step == ONE:
        return (amount + ONE - 1) // ONE * ONE
    return amount if step == 1 else (amount + step - 1) // step * step


@inlined
def amount_of(use: Using, started: Whole, release: Whole) -> Whole:
    """How much of a component an order takes, or how much of a by-product it gives."""
    started = started * ((use.start <= release) & (release < use.end))
    amount = started * use.times if use.times else _whole(np.rint(started * use.quantity))
    return round_up(amount, ONE) if use.rounds_up else amount


@kernel
def _yield_of_one(item: Yielding, started: Whole) -> Whole:
    good = started
    if item.share != ONE:
        good = started // ONE * item.share + started % ONE * item.share // ONE
    return good // ONE * ONE if item.whole else good


@kernel
def good_of(item: Yielding, started: Whole) -> Whole:
    """What a lot is expected to yield, order by order."""
    if not item.largest:
        return _yield_of_one(item, started)
    full = started // item.largest
    return full * _yield_of_one(item, item.largest) + _yield_of_one(item, started % item.largest)

"""Lot sizing: from an item's shortages to the lots that cover them."""

import math

from federates.mrp.kernels.amounts import good_of, round_up
from federates.mrp.kernels.tables import plant
from federates.mrp.kernels.tables.books import Halt
from federates.mrp.kernels.tables.planner import Planner
from federates.mrp.kernels.tables.plant import MaterialRow
from federates.mrp.model.quantities import MOST, MOST_ORDERS, ONE
from federates.native.kernels import apart, give_up, kernel


@kernel
def _with_losses(item: MaterialRow, good: int) -> int:
    """How much to start, for `good` to be expected of it."""
    if item.share == ONE:
        return good
    good = round_up(good, ONE) if item.whole else good
    return good // item.share * ONE + (good % item.share * ONE + item.share - 1) // item.share


@kernel
def _rounded(item: MaterialRow, wanted: int) -> int:
    """As many of the largest orders as fit, and one that keeps to the minimum and the multiples."""
    rest = wanted % item.largest if item.largest else wanted
    if not rest:
        return wanted
    last = round_up(round_up(max(rest, item.minimum), item.first_step), item.second_step)
    return wanted - rest + (min(last, item.largest) if item.largest else last)


@apart
def _economic(planner: Planner, item: MaterialRow, count: int, period: float) -> float:
    """Harris's quantity, for the mean rate from the first requirement to the last."""
    first, last = planner.shortages[0], planner.shortages[count - 1]
    rate = last.reached / ONE / ((last.end - first.start) * period)
    return math.sqrt(2 * item.order_cost * rate / item.holding_cost)


@apart
def _silver_meal(
    planner: Planner, item: MaterialRow, count: int, first: int, holding: float
) -> int:
    """Cover one more period for as long as the cost per period does not rise."""
    cost, start = item.order_cost, planner.shortages[first].start
    for place in range(first + 1, count):
        later = planner.shortages[place]
        longer = cost + holding * (later.start - start) * later.need
        if longer / (later.end - start) > cost / (later.start - start):
            return place - 1
        cost = longer
    return count - 1


@apart
def _wagner_whitin(planner: Planner, item: MaterialRow, count: int, holding: float) -> None:
    """Solved backwards, so that it holds from whichever need a rounded-up lot leaves open."""
    shortages = planner.shortages
    shortages[count].least = 0.0
    for place in range(count - 1, -1, -1):
        first, cost = shortages[place], item.order_cost
        first.least, first.covers = math.inf, place
        for later in range(place, count):
            carried = holding * (shortages[later].start - first.start) * shortages[later].need
            if carried > item.order_cost:  # an order of its own is cheaper, whatever follows
                break
            cost += carried
            if cost + shortages[later + 1].least < first.least:
                first.least, first.covers = cost + shortages[later + 1].least, later


@kernel
def _last_covered(
    planner: Planner, item: MaterialRow, count: int, first: int, holding: float
) -> int:
    shortages, last = planner.shortages, first
    if item.lot_rule == plant.SILVER_MEAL:
        return _silver_meal(planner, item, count, first, holding)
    if item.lot_rule == plant.WAGNER_WHITIN:
        return shortages[first].covers
    if item.lot_rule == plant.FIXED_PERIOD:
        end = shortages[first].place + item.lot_periods - 1e-9
        while last + 1 < count and shortages[last + 1].place < end:
            last += 1
    return last


@kernel
def _is_only_rounded(item: MaterialRow) -> bool:
    """Most items' lots are, and need no more thought."""
    if item.lot_rule >= plant.FIXED_PERIOD or item.share != ONE:
        return False
    return not (item.minimum or item.largest) and item.first_step == item.second_step


@apart
def size_lots(planner: Planner, item: MaterialRow, count: int) -> None:
    """Give each of the first `count` shortages the lot to start for it, which may be none."""
    shortages, period = planner.shortages, planner.clock.size / planner.clock.unit
    total, holding, least = shortages[count - 1].reached, item.holding_cost * period, 0
    if item.largest and total > float(MOST_ORDERS) * item.largest:
        give_up(Halt.ORDERS)
    if total > 4.0 * MOST / ONE * item.share:
        give_up(Halt.UNITS)
    if item.lot_rule == plant.EOQ:
        economic = _economic(planner, item, count, period)
        if economic * ONE > MOST:
            give_up(Halt.UNITS)
        least = round(economic) * ONE if item.whole else round(economic * ONE)
    elif item.lot_rule == plant.WAGNER_WHITIN:
        _wagner_whitin(planner, item, count, holding)
    supplied = 0
    if _is_only_rounded(item):
        for first in range(count):
            covered = round_up(shortages[first].reached, item.first_step)
            shortages[first].lot, supplied = covered - supplied, covered
        return
    for first in range(count):
        lot = 0
        if shortages[first].reached > supplied:
            last = _last_covered(planner, item, count, first, holding)
            needed = shortages[last].reached - supplied
            lot = _rounded(item, max(_with_losses(item, needed), least))
            while good_of(item, lot) < needed:  # each of several orders loses its own fraction
                lot = _rounded(item, lot + 1)
            supplied += good_of(item, lot)
        shortages[first].lot = lot

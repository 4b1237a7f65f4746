"""Building ahead for longer buckets, and firm lots, so that a new size makes no order late."""

import math

from federates.mrp.kernels.containers import check_room
from federates.mrp.kernels.demand import forecast
from federates.mrp.kernels.tables.planner import Planner
from federates.mrp.kernels.tables.plant import FIXED_PERIOD
from federates.mrp.kernels.times import latest_release, period_of, start_of
from federates.mrp.model.quantities import ONE
from federates.native.kernels import apart
from federates.native.tables import NONE


@apart
def find_fences(planner: Planner, time: int) -> None:
    """By item, the start of the first period whose lot can still be changed at this time."""
    if planner.books.replication:  # they are the same for all
        return
    for place in range(planner.clock.items - 1, -1, -1):
        number = planner.top_down[place]
        item, supplied, period = planner.items[number], time, 0
        for row in range(item.first_use, item.first_by_product):
            supplied = max(supplied, planner.fences[planner.uses[row].component])
        while latest_release(planner, item, start_of(planner, period), period) < supplied:
            period += 1
        planner.fences[number] = start_of(planner, period)


@apart
def _make_firm(planner: Planner) -> None:
    """Keep the planned lots whose components are on their way, if later periods bear on them."""
    used = planner.used
    planner.wanted.firm = used.planned
    check_room(planner)
    used.firm = 0
    for place in range(used.planned):
        lot = planner.planned[place]
        if lot.due < planner.fences[lot.item] and planner.items[lot.item].lot_rule >= FIXED_PERIOD:
            planner.firm[used.firm] = lot
            used.firm += 1


@apart
def _level(planner: Planner, item: int) -> None:
    """Spread the extra work of growing buckets evenly over those that are not yet firm."""
    clock = planner.clock
    first_cell = item * clock.periods + clock.first_levelled
    in_hand = 0 if clock.in_hand == NONE else planner.ahead[clock.in_hand * clock.items + item]
    needs, time, rate, excess = 0.0, 0, 0.0, 0.0
    for place in range(clock.windows):
        needs += planner.gross[first_cell + place]
        time += planner.windows[place]
        rate = max(rate, (needs - in_hand) / time)
    for place in range(clock.windows - 1, 0, -1):
        excess = max(
            excess + planner.gross[first_cell + place] - rate * planner.windows[place], 0.0
        )
        units = math.floor(excess) // ONE
        planner.ahead[(clock.first_new_ahead + place - 1) * clock.items + item] = units * ONE


@apart
def phase_in(planner: Planner) -> None:
    """When other barriers have been announced."""
    _make_firm(planner)
    forecast(planner)
    for item in range(planner.clock.items):
        _level(planner, item)


@apart
def build_ahead(planner: Planner, item: int) -> None:
    """Bring forward the independent demand that was levelled."""
    clock, gross, first_cell = planner.clock, planner.gross, item * planner.clock.periods
    everything = total = before = 0
    for period in range(clock.periods):
        planner.early[period] = 0
        everything += gross[first_cell + period]
    for place in range(clock.ahead_ends):
        if planner.ahead_ends[place] > clock.now:
            period = min(period_of(planner, planner.ahead_ends[place] - 1), clock.periods - 1)
            planner.early[period] += planner.ahead[place * clock.items + item]
    for period in range(clock.periods):
        total += gross[first_cell + period]
        reached = min(max(total + planner.early[period], before), everything)
        gross[first_cell + period], before = reached - before, reached


@apart
def find_firm_lots(planner: Planner) -> None:
    """Note the items that have any. An item's follow each other, as they were planned."""
    used, kept = planner.used, 0
    for item in range(planner.clock.items):
        planner.first_firm[item] = NONE
    for place in range(used.firm):
        lot = planner.firm[place]
        if lot.release >= planner.clock.now:
            if planner.first_firm[lot.item] == NONE:
                planner.first_firm[lot.item] = kept
            planner.firm[kept] = lot
            kept += 1
    used.firm = kept


@apart
def spread_firm_lots(planner: Planner, item: int) -> None:
    """Put an item's into `firm_lots`, by period."""
    periods, place = planner.clock.periods, planner.first_firm[item]
    for period in range(periods):
        planner.firm_lots[period] = 0
    while place < planner.used.firm and planner.firm[place].item == item:
        lot = planner.firm[place]
        planner.firm_lots[min(period_of(planner, lot.due), periods - 1)] += lot.quantity
        place += 1

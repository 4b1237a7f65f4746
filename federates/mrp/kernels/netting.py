"""The MRP run: gross to net from the top level down, lot sizing and lead-time offsets."""

from federates.mrp.kernels import phasing
from federates.mrp.kernels.amounts import amount_of, good_of
from federates.mrp.kernels.containers import check_room
from federates.mrp.kernels.demand import forecast
from federates.mrp.kernels.ledger import components_end, open_order
from federates.mrp.kernels.lots import size_lots
from federates.mrp.kernels.operations import put_on_order, schedule
from federates.mrp.kernels.requirements import gather_dates, gross_at, require, require_in, time_at
from federates.mrp.kernels.tables.books import ARRIVAL, RELEASE, FirmOrderRow, Halt
from federates.mrp.kernels.tables.planner import Planner
from federates.mrp.kernels.tables.plant import FIXED_PERIOD, MaterialRow, UseRow
from federates.mrp.kernels.tables.scratch import ShortageRow
from federates.mrp.kernels.times import (
    arrival,
    first_release,
    latest_release,
    period_before,
    period_of,
    start_of,
)
from federates.mrp.model.quantities import MOST, ONE
from federates.native.kernels import apart, give_up, inlined, kernel
from federates.native.tables import NONE
from protocol.time import NEVER


@apart
def _require_for_firm_orders(planner: Planner) -> None:
    """What they have yet to claim."""
    for place in range(planner.used.orders):
        order = planner.orders[place]
        if order.has_claimed or order.completed != NONE:
            continue
        for row in range(planner.items[order.item].first_use, components_end(planner, order)):
            use = planner.uses[row]
            amount = amount_of(use, order.quantity, order.planned_release)
            if amount:
                require(planner, use.component, order.planned_release, amount)


@apart
def _measure_span(planner: Planner, shortage: ShortageRow, place: int, places: int) -> None:
    """For the lot rules that look ahead."""
    clock = planner.clock
    if clock.by_dates:
        # The last need stands for as long as the one before it.
        since = shortage.due - time_at(planner, place - 1) if place else clock.size
        end = time_at(planner, place + 1) if place + 1 < places else shortage.due + since
        shortage.start, shortage.end = shortage.due / clock.size, end / clock.size
        shortage.place = shortage.start
    elif clock.first_ends:
        shortage.start = shortage.due / clock.size
        shortage.end, shortage.place = start_of(planner, place + 1) / clock.size, float(place)
    else:
        shortage.start, shortage.end, shortage.place = float(place), place + 1.0, float(place)


@kernel
def _find_shortages(planner: Planner, number: int, places: int, supply: int) -> int:
    """Returns how many there are. Each has its place as its period, until it is dated."""
    item, has_firm = planner.items[number], planner.first_firm[number] != NONE
    count = gross = reached = 0
    for place in range(places):
        gross += gross_at(planner, number, place)
        if abs(gross) > MOST:
            give_up(Halt.UNITS)
        if has_firm:
            supply += good_of(item, planner.firm_lots[place])
        # A place without a shortage is overwritten, since a branch here could not be predicted.
        shortage = planner.shortages[count]
        shortage.period, shortage.reached = place, gross - supply
        # A firm lot or a by-product is there only from its date, so what is short before stays so.
        count += int(gross - supply > reached)
        reached = max(gross - supply, reached)
    return count


@kernel
def _date_shortages(planner: Planner, item: MaterialRow, count: int, places: int) -> None:
    before = 0
    for row in range(count):
        shortage = planner.shortages[row]
        place = shortage.period
        shortage.due = time_at(planner, place)
        if planner.clock.by_dates:
            shortage.period = period_of(planner, shortage.due)
        if item.lot_rule >= FIXED_PERIOD:
            shortage.need, before = (shortage.reached - before) / ONE, shortage.reached
            _measure_span(planner, shortage, place, places)


@apart
def _find_when_needed(planner: Planner, number: int, places: int, supply: int) -> None:
    """For each of the scenario's open orders of an item, when the supply before it runs out."""
    item = planner.items[number]
    for row in range(item.open_orders_end - 1, item.first_open_order - 1, -1):
        order = planner.open_orders[row]
        planner.needed[order - 1], gross = NONE, 0
        found = open_order(planner, order)
        if found == NONE:
            continue
        supply -= planner.orders[found].expected
        for place in range(places):
            gross += gross_at(planner, number, place)
            if gross > supply:
                planner.needed[order - 1] = time_at(planner, place)
                break


@apart
def _add_firm_lots(planner: Planner, count: int) -> int:
    """Make one lot of each period's firm and new ones. Returns how many they are."""
    for place in range(count):
        planner.firm_lots[planner.shortages[place].period] += planner.shortages[place].lot
    for period in range(planner.clock.periods):
        shortage = planner.shortages[period]
        shortage.due, shortage.period = start_of(planner, period), period
        shortage.lot = planner.firm_lots[period]
    return planner.clock.periods


@kernel
def _offset_lots(planner: Planner, item: MaterialRow, count: int) -> None:
    """Find when each lot must be released."""
    clock = planner.clock
    if item.calendar != NONE or clock.first_ends:
        for place in range(count):
            shortage = planner.shortages[place]
            if shortage.lot:
                shortage.release = latest_release(planner, item, shortage.due, shortage.period)
                shortage.released_in = period_before(planner, shortage.period, shortage.release)
        return
    # With even periods and no days off, all lots have the same offset.
    release = latest_release(planner, item, clock.now, 0) - clock.now
    periods = release // clock.size
    for place in range(count):
        shortage = planner.shortages[place]
        shortage.release = shortage.due + release
        shortage.released_in = max(shortage.period + periods, 0)


@kernel
def _list_orders(planner: Planner, number: int, count: int) -> None:
    """A lot above the item's maximum becomes several orders."""
    largest, listed = planner.items[number].largest, planner.used.planned
    for place in range(count):
        shortage = planner.shortages[place]
        left = shortage.lot
        while left:
            if listed == planner.room.planned:
                planner.wanted.planned = listed + 1
                give_up(Halt.ROOM)
            order, quantity = planner.planned[listed], min(left, largest) if largest else left
            order.release, order.due = shortage.release, shortage.due
            order.item, order.quantity = number, quantity
            listed, left = listed + 1, left - quantity
    planner.used.planned = listed


@inlined
def _amount_for_lot(item: MaterialRow, use: UseRow, lot: int, release: int) -> int:
    """Each of its orders rounds its own."""
    if not item.largest:
        return amount_of(use, lot, release)
    full = lot // item.largest * amount_of(use, item.largest, release)
    return full + amount_of(use, lot % item.largest, release)


@apart
def _explode(planner: Planner, item: MaterialRow, count: int) -> None:
    """Components are needed when an order is released. By-products come when it is due."""
    soonest = first_release(planner, item, planner.clock.now)
    for row in range(item.first_use, item.uses_end):
        use, is_component = planner.uses[row], row < item.first_by_product
        for place in range(count):
            shortage = planner.shortages[place]
            if not shortage.lot:
                continue
            release = max(shortage.release, soonest)
            amount = _amount_for_lot(item, use, shortage.lot, release)
            if is_component:
                require_in(planner, use.component, release, shortage.released_in, amount)
            else:
                require_in(planner, use.component, shortage.due, shortage.period, -amount)


@kernel
def _check_total(planner: Planner, item: MaterialRow, count: int) -> None:
    total = 0.0
    for place in range(count):
        total += planner.shortages[place].lot
    if total > item.most:
        give_up(Halt.UNITS)


@apart
def _plan_item(planner: Planner, number: int) -> None:
    clock, item, stock = planner.clock, planner.items[number], planner.stocks[number]
    has_firm, planner.books.culprit = planner.first_firm[number] != NONE, number
    places = gather_dates(planner, number) if clock.by_dates else clock.periods
    if has_firm:
        phasing.spread_firm_lots(planner, number)
    # Open orders count whatever their date: one that is late is expedited, never doubled.
    supply = stock.free - stock.owed + stock.on_order - item.safety_stock
    count = _find_shortages(planner, number, places, supply)
    _find_when_needed(planner, number, places, supply)
    if count:
        _date_shortages(planner, item, count, places)
        size_lots(planner, item, count)
        _check_total(planner, item, count)
    if has_firm:
        count = _add_firm_lots(planner, count)
    _offset_lots(planner, item, count)
    _list_orders(planner, number, count)
    _explode(planner, item, count)


@apart
def _expedite(planner: Planner, order: FirmOrderRow, needed: int) -> bool:
    """Pull it in to its need, as far as a new order could come. True if it is released sooner."""
    item, now = planner.items[order.item], planner.clock.now
    takes = item.lead_periods * (start_of(planner, 1) - now) + item.lead_time
    working = first_release(planner, item, now)
    soonest = max(arrival(planner, item, working, takes), needed)
    if soonest >= order.due or (order.has_claimed and order.planned_release >= 0):
        return False
    order.due = soonest
    if order.planned_release == NONE:
        schedule(planner, soonest, ARRIVAL, order.number)
        return False
    release = max(latest_release(planner, item, needed, period_of(planner, needed)), working)
    if release >= order.planned_release:
        return False
    put_on_order(planner, order, -1, NEVER)  # other by-products may hold at the new date
    order.planned_release = release
    put_on_order(planner, order, 1, NEVER)
    schedule(planner, release, RELEASE, order.number)
    return True


@apart
def make_plan(planner: Planner) -> None:
    """Fill `planned`. An open order that is released sooner needs its components sooner too."""
    clock, has_moved = planner.clock, True
    while has_moved:
        planner.wanted.agenda = planner.used.agenda + clock.open_orders
        check_room(planner)
        forecast(planner)
        for item in range(clock.items if clock.ahead_ends else 0):
            phasing.build_ahead(planner, item)
        phasing.find_firm_lots(planner)
        _require_for_firm_orders(planner)
        planner.used.planned, has_moved = 0, False
        for place in range(clock.items):
            _plan_item(planner, planner.top_down[place])
        for place in range(clock.open_orders):
            if planner.needed[place] != NONE:
                order = planner.orders[open_order(planner, place + 1)]
                has_moved |= _expedite(planner, order, planner.needed[place])

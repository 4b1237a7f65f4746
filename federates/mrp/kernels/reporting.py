"""Adds one replication's part to a bucket's report. The replications do so in turn."""

import math

from federates.interface.delays import LEAD_TIME
from federates.mrp.kernels.tables.books import LATE_SALES, SLACK_NOTES, DeliveryRow
from federates.mrp.kernels.tables.planner import Planner
from federates.mrp.model.quantities import ONE
from federates.native.kernels import apart, kernel
from federates.native.tables import NONE

# How much more work than before a bucket may be given.
_LEAST_GROWTH, _MOST_GROWTH = 1.03, 3.0
_GROWTH_UNKNOWN, _GROWTH_WHEN_LATE = 1.1, 1.5
SPARE_USED = 0.75
"""Part of the spare time is kept back, since demand comes in lumps."""


@kernel
def _empty_outbox(planner: Planner) -> None:
    outbox = planner.outbox
    for place in range(outbox.routes_in_use):
        route = planner.routes[planner.routes_in_use[place]]
        route.code, planner.codes_given[route.shop] = NONE, 0
    outbox.order_records = outbox.delivery_records = outbox.dispatched = outbox.routes_in_use = 0
    outbox.late_records = 0


@kernel
def _record_orders(planner: Planner) -> None:
    for place in range(planner.used.closed):
        order, row = planner.closed[place], planner.order_records[planner.outbox.order_records]
        row.replication, row.order, row.item = planner.books.replication, order.number, order.item
        row.planned_release, row.released = order.planned_release, order.released
        row.due, row.completed = order.due, order.completed
        row.quantity = order.quantity / ONE
        row.good = order.good / ONE if order.completed >= 0 else math.nan
        planner.outbox.order_records += 1


@kernel
def _record_as_late(planner: Planner, sale: DeliveryRow) -> None:
    row = planner.late_records[planner.outbox.late_records]
    planner.outbox.late_records += 1
    row.replication, row.due, row.shipped = planner.books.replication, sale.due, sale.shipped
    row.dated = NONE if sale.sale == NONE else planner.dated_places[sale.sale]
    if sale.item_at_fault == NONE:  # it fell due before the start, and was in stock
        row.cause, row.item, row.order, row.overrun = LEAD_TIME, sale.item, NONE, 0
    else:
        row.cause, row.item = sale.cause, sale.item_at_fault
        row.order, row.overrun = sale.order_at_fault, sale.overrun


@kernel
def _record_deliveries(planner: Planner) -> None:
    for place in range(planner.used.delivered):
        sale = planner.delivered[place]
        row = planner.delivery_records[planner.outbox.delivery_records]
        row.replication, row.order, row.item = planner.books.replication, sale.number, sale.item
        row.quantity, row.due, row.shipped = sale.quantity / ONE, max(sale.due, 0), sale.shipped
        planner.delivered_sales[planner.outbox.delivery_records] = sale.sale
        planner.outbox.delivery_records += 1
        if sale.shipped != sale.due or sale.shipped == NONE:
            _record_as_late(planner, sale)


@kernel
def _code_of(planner: Planner, number: int) -> int:
    """A shop's products are numbered as they first come up."""
    route = planner.routes[number]
    if route.code == NONE:
        route.code = planner.codes_given[route.shop]
        planner.codes_given[route.shop] += 1
        planner.routes_in_use[planner.outbox.routes_in_use] = number
        planner.outbox.routes_in_use += 1
    return route.code


@kernel
def _dispatch(planner: Planner) -> None:
    """An order's number is its rank in every queue."""
    clock, outbox = planner.clock, planner.outbox
    for place in range(planner.used.to_shops):
        order, row = planner.to_shops[place], planner.dispatched[outbox.dispatched]
        was_open = order.number <= clock.open_orders
        route = planner.route_of[clock.items + order.number - 1 if was_open else order.item]
        row.replication, row.item = planner.books.replication, _code_of(planner, route)
        row.quantity, row.due = (order.quantity + ONE - 1) // ONE, order.due
        row.time = row.origin = order.released
        row.order = row.rank = order.number
        planner.dispatched_to[outbox.dispatched] = planner.routes[route].shop
        outbox.dispatched += 1


@kernel
def _charge(planner: Planner, replications: int) -> None:
    books, items, late = planner.books, planner.clock.items, 0.0
    for item in range(items):
        late += planner.sums[LATE_SALES * items + item]
    amounts = books.holding, books.lateness, books.activity, late
    for place in range(len(amounts)):
        charge = planner.charges[place]
        if not (books.replication and charge.mean):
            charge.first, charge.mean = books.replication, 0.0
        charge.mean += amounts[place] / replications


@kernel
def _note_growth(planner: Planner) -> None:
    """The factor by which lots may grow and still be done in the time that the shops have."""
    growth, late, share = planner.growths[planner.books.replication], 0, 1e-9
    for place in range(SLACK_NOTES):
        late += planner.slack[place].is_late
        share = max(share, planner.slack[place].share)
    growth.share = 0.0
    if late:  # there is little punctuality to protect
        growth.factor = _MOST_GROWTH if late == SLACK_NOTES else _GROWTH_WHEN_LATE
    elif share >= 1 or not planner.books.slack_notes:
        growth.factor = _GROWTH_UNKNOWN
    else:
        growth.factor = min(max(math.pow(share, -SPARE_USED), _LEAST_GROWTH), _MOST_GROWTH)
        if _LEAST_GROWTH < growth.factor < _MOST_GROWTH:
            growth.share = share


@apart
def report(planner: Planner, replications: int, keeps_history: int) -> None:
    if not planner.books.replication:
        _empty_outbox(planner)
    if keeps_history:
        _record_orders(planner)
        _record_deliveries(planner)
    _dispatch(planner)
    planner.used.closed = planner.used.delivered = planner.used.to_shops = 0
    _charge(planner, replications)
    _note_growth(planner)

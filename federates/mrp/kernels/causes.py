"""Why a claim on an item was met late, followed down the BOM as the orders come in.

An order's lateness has four parts: it was due after it was needed, it waited for components, it
exceeded its lead time, and it waited for a barrier. The largest is its cause. If that is the wait
for components, the cause is that of the component which came last.
"""

from federates.interface import delays
from federates.mrp.kernels.ledger import components_end, open_order
from federates.mrp.kernels.tables.books import FirmOrderRow
from federates.mrp.kernels.tables.planner import Planner
from federates.native.kernels import apart, kernel
from federates.native.tables import NONE


@kernel
def _due_sooner(planner: Planner, place: int, other: int) -> int:
    """Of two that are due together, the older."""
    if other == NONE:
        return place
    due, others = planner.orders[place].due, planner.orders[other].due
    return place if due < others or (due == others and place < other) else other


@apart
def _first_due(planner: Planner, item: int) -> int:
    """The place of the item's open order that is due first, or NONE."""
    stock = planner.stocks[item]
    first = open_order(planner, stock.first_due) if stock.first_due else NONE
    if first != NONE or not stock.on_order:
        return first
    number = stock.last_placed
    while number:
        place = open_order(planner, number)
        first, number = _due_sooner(planner, place, first), planner.orders[place].earlier
    for place in range(planner.used.orders):
        order = planner.orders[place]
        if order.number > planner.clock.open_orders:
            break
        if order.item == item and order.completed == NONE:
            first = _due_sooner(planner, place, first)
    if first != NONE:
        stock.first_due = planner.orders[first].number
    return first


@kernel
def note_placed(planner: Planner, order: FirmOrderRow) -> None:
    """An item's open orders form a chain, since a large plant has too many to search."""
    stock = planner.stocks[order.item]
    order.earlier, order.later = stock.last_placed, 0
    if order.earlier:
        planner.orders[open_order(planner, order.earlier)].later = order.number
    stock.last_placed = order.number


@kernel
def note_completed(planner: Planner, order: FirmOrderRow) -> None:
    if order.earlier:
        planner.orders[open_order(planner, order.earlier)].later = order.later
    if order.later:
        planner.orders[open_order(planner, order.later)].earlier = order.earlier
    elif planner.stocks[order.item].last_placed == order.number:
        planner.stocks[order.item].last_placed = order.earlier
    order.earlier = order.later = 0


@apart
def _missing_component(planner: Planner, order: FirmOrderRow) -> int:
    for place in range(planner.items[order.item].first_use, components_end(planner, order)):
        component = planner.uses[place].component
        claim = planner.stocks[component].first_claim
        while claim != NONE:
            if planner.claims[claim].claimant == order.number:
                return component
            claim = planner.claims[claim].next
    return NONE


@kernel
def _own_cause(planner: Planner, order: FirmOrderRow, needed: int, now: int) -> tuple[int, int]:
    """Its cause, or NONE if that lies with a component, and its overrun."""
    item, was_open = planner.items[order.item], order.number <= planner.clock.open_orders
    if order.planned_release == NONE:  # it comes by itself, on its date
        return delays.OPEN_ORDER, 0
    released = now if order.released == NONE else order.released
    completed = now if order.completed == NONE else order.completed
    too_late, short = order.due - needed, max(released - order.planned_release, 0)
    overrun, unheard = completed - order.due - short, now - completed
    if order.replaces:
        too_late, short = too_late + short, 0
    longest = max(max(too_late, short), max(overrun, unheard))
    if short == longest and (order.missing or order.item_at_fault != NONE):
        return NONE, 0
    if overrun == longest and overrun > too_late:
        is_bought = not item.is_made_in_a_shop and item.first_use == item.first_by_product
        return delays.SUPPLIER if is_bought else delays.OVERRUN, overrun
    if unheard == longest and unheard > too_late:
        return delays.BARRIER, 0
    if order.replaces:
        return delays.SCRAP, 0
    return delays.OPEN_ORDER if was_open else delays.LEAD_TIME, 0


@apart
def trace(
    planner: Planner, item: int, place: int, needed: int, now: int
) -> tuple[int, int, int, int]:
    """The cause, the item and the order at fault, and that order's overrun.

    `place` is of the order that has met the claim on the item, or NONE if none has.
    """
    while True:
        if place == NONE or planner.orders[place].due > needed:
            # An order that was meant for a later need may have overtaken the one at fault.
            first = _first_due(planner, item)
            if place == NONE or (first != NONE and planner.orders[first].due <= needed):
                place = first
        if place == NONE:
            return delays.NO_SUPPLY, item, NONE, 0
        order = planner.orders[place]
        cause, overrun = _own_cause(planner, order, needed, now)
        if cause != NONE:
            return cause, order.item, order.number, overrun
        if not order.missing:
            return order.cause, order.item_at_fault, order.order_at_fault, order.overrun
        item, place, needed = _missing_component(planner, order), NONE, order.planned_release
        if item == NONE:  # its last claim is being met at this moment
            return delays.LEAD_TIME, order.item, order.number, 0

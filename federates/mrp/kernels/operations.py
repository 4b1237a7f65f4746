"""Carries out one replication's plan: releases, receipts and shipments, in order of time."""

from federates.mrp.kernels import causes, ledger
from federates.mrp.kernels.amounts import amount_of, good_of
from federates.mrp.kernels.containers import pop, push
from federates.mrp.kernels.ledger import components_end, count, hold, issue, open_order, place_of
from federates.mrp.kernels.tables import books
from federates.mrp.kernels.tables.books import DeliveryRow, FirmOrderRow
from federates.mrp.kernels.tables.planner import Planner
from federates.mrp.kernels.times import arrival, first_release
from federates.mrp.model.quantities import ONE
from federates.native.kernels import apart, kernel
from federates.native.keyed.variates import draw
from federates.native.tables import NONE


@kernel
def schedule(planner: Planner, time: int, what: int, number: int) -> None:
    push(planner.agenda, planner.used.agenda, time, what, number)
    planner.used.agenda += 1


@apart
def put_on_order(planner: Planner, order: FirmOrderRow, sign: int, since: int) -> None:
    """Add what it is expected to give, or take that away."""
    item, is_held = planner.items[order.item], since < planner.books.charged_until
    planner.stocks[order.item].on_order += sign * order.expected
    if is_held:
        hold(planner, books.ON_ORDER_TIME, order.item, order.expected, since)
    for place in range(item.first_by_product, item.uses_end):
        use = planner.uses[place]
        amount = amount_of(use, order.quantity, max(order.planned_release, 0))
        planner.stocks[use.component].on_order += sign * amount
        if is_held:
            hold(planner, books.ON_ORDER_TIME, use.component, amount, since)


@apart
def place_order(planner: Planner, item: int, quantity: int, release: int, due: int) -> None:
    """Make a planned order firm. It is released at its date, once its components are there."""
    order = planner.orders[planner.used.orders]
    planner.used.orders += 1
    planner.books.orders_numbered += 1
    order.number, order.item, order.quantity = planner.books.orders_numbered, item, quantity
    order.planned_release, order.due = release, due
    order.expected, order.takes_components = good_of(planner.items[item], quantity), 1
    order.released = order.completed = order.item_at_fault = NONE
    order.good = order.has_claimed = order.missing = order.replaces = 0
    causes.note_placed(planner, order)
    put_on_order(planner, order, 1, release)
    schedule(planner, release, books.RELEASE, order.number)


@apart
def sell(planner: Planner, item: int, quantity: int, due: int, sale: int) -> None:
    delivery = planner.deliveries[planner.used.deliveries]
    planner.used.deliveries += 1
    planner.books.deliveries_numbered += 1
    delivery.number, delivery.item, delivery.due = planner.books.deliveries_numbered, item, due
    delivery.quantity, delivery.owed, delivery.shipped = quantity, quantity, NONE
    delivery.sale, delivery.item_at_fault = sale, NONE
    schedule(planner, max(due, planner.clock.now), books.SALE, delivery.number)


@apart
def _release(planner: Planner, order: FirmOrderRow, now: int) -> None:
    item = planner.items[order.item]
    working = first_release(planner, item, now)
    if working > now:
        schedule(planner, working, books.START, order.number)
        return
    for place in range(item.first_use, components_end(planner, order)):
        use = planner.uses[place]
        issue(planner, use.component, amount_of(use, order.quantity, order.planned_release), now)
    order.released = now
    count(planner, books.ORDERS, order.item, 0.0 if item.is_phantom else 1.0)
    if item.is_made_in_a_shop:
        planner.to_shops[planner.used.to_shops] = order
        planner.used.to_shops += 1
        return
    comes = now + order.due - order.planned_release
    if item.supplier != NONE:
        stock = planner.stocks[order.item]
        takes = draw(planner, item.supplier, planner.books.replication, stock.supplied)
        stock.supplied += 1
        comes = arrival(planner, item, now, round(takes))
    elif item.is_working and now > order.planned_release:
        comes = max(arrival(planner, item, now, item.lead_time), order.due)
    schedule(planner, comes, books.ARRIVAL, order.number)


@apart
def _claim_components(planner: Planner, order: FirmOrderRow, now: int) -> None:
    order.missing, order.has_claimed = 0, 1
    for place in range(planner.items[order.item].first_use, components_end(planner, order)):
        use = planner.uses[place]
        amount = amount_of(use, order.quantity, order.planned_release)
        if not ledger.claim(planner, use.component, amount, order.number):
            order.missing += 1
    if not order.missing:
        _release(planner, order, now)


@kernel
def _ship(planner: Planner, delivery: DeliveryRow, quantity: int, now: int) -> None:
    item = delivery.item
    issue(planner, item, quantity, now)
    planner.stocks[item].backlog -= quantity
    hold(planner, books.BACKLOG_TIME, item, -quantity, now)
    count(planner, books.SHIPPED, item, quantity / ONE)
    delivery.owed -= quantity
    if not delivery.owed:
        delivery.shipped = now
        planner.delivered[planner.used.delivered] = delivery
        planner.used.delivered += 1


@kernel
def explain(planner: Planner, delivery: DeliveryRow, supply: int, now: int) -> None:
    delivery.cause, delivery.item_at_fault, delivery.order_at_fault, delivery.overrun = (
        causes.trace(planner, delivery.item, supply, delivery.due, now)
    )


@apart
def _allot(planner: Planner, item: int, supply: int, now: int) -> None:
    """`supply` is the place of the order that has just brought the item, or NONE."""
    stock = planner.stocks[item]
    while stock.first_claim != NONE and stock.free:
        claimant, quantity, is_settled = ledger.allot_to_oldest(planner, item)
        if claimant < 0:
            place = place_of(planner.deliveries, planner.used.deliveries, -claimant)
            delivery = planner.deliveries[place]
            if is_settled and supply != NONE and now > delivery.due:
                explain(planner, delivery, supply, now)
            _ship(planner, delivery, quantity, now)
        elif claimant == books.DEBT:
            issue(planner, item, quantity, now)
        elif is_settled:
            order = planner.orders[open_order(planner, claimant)]
            order.missing -= 1
            if not order.missing:
                if supply != NONE and now > order.planned_release:
                    order.cause, order.item_at_fault, order.order_at_fault, order.overrun = (
                        causes.trace(planner, item, supply, order.planned_release, now)
                    )
                _release(planner, order, now)


@apart
def _receive(
    planner: Planner, order: FirmOrderRow, item: int, amount: int, expected: int, now: int
) -> None:
    stock, warmup, since = planner.stocks[item], planner.clock.warmup, order.completed
    stock.on_order -= expected
    stock.stock += amount
    stock.free += amount
    count(planner, books.RECEIVED, item, amount / ONE)
    hold(planner, books.ON_ORDER_TIME, item, -expected, since)
    hold(planner, books.STOCK_TIME, item, amount, since)
    if since < warmup <= now:
        early = (warmup - since) / planner.clock.unit
        ledger.leave_out(planner, books.RECEIVED, item, amount / ONE)
        ledger.leave_out(planner, books.ON_ORDER_TIME, item, -expected / ONE * early)
        ledger.leave_out(planner, books.STOCK_TIME, item, amount / ONE * early)
    if stock.owed:
        _allot(planner, item, place_of(planner.orders, planner.used.orders, order.number), now)


@apart
def book(planner: Planner, order: FirmOrderRow, good: int, completed: int, now: int) -> None:
    """Put an order's output into stock. It has been held since it was completed."""
    item = planner.items[order.item]
    order.completed, order.good = completed, good
    causes.note_completed(planner, order)
    if not item.is_phantom:
        planner.closed[planner.used.closed] = order
        planner.used.closed += 1
    if order.quantity > good:
        count(planner, books.SCRAPPED, order.item, (order.quantity - good) / ONE)
        if completed < planner.clock.warmup <= now:
            ledger.leave_out(planner, books.SCRAPPED, order.item, (order.quantity - good) / ONE)
    if good < order.expected:
        planner.stocks[order.item].fell_short = now
    _receive(planner, order, order.item, good, order.expected, now)
    for place in range(item.first_by_product, item.uses_end):
        use = planner.uses[place]
        amount = amount_of(use, order.quantity, max(order.planned_release, 0))
        if amount:
            _receive(planner, order, use.component, amount, amount, now)


@kernel
def _count_as_late(planner: Planner, delivery: DeliveryRow) -> None:
    count(planner, books.LATE_SALES, delivery.item, 1.0)
    count(planner, books.SOLD_LATE, delivery.item, delivery.owed / ONE)


@apart
def _fall_due(planner: Planner, delivery: DeliveryRow, now: int) -> None:
    item, deadline = delivery.item, delivery.due + planner.clock.tolerance
    planner.stocks[item].backlog += delivery.quantity
    hold(planner, books.BACKLOG_TIME, item, delivery.quantity, now)
    count(planner, books.SALES, item, 1.0)
    count(planner, books.SOLD, item, delivery.quantity / ONE)
    ledger.queue(planner, item, delivery.quantity, -delivery.number)
    if deadline < now:
        _count_as_late(planner, delivery)
    _allot(planner, item, NONE, now)
    if delivery.owed and deadline >= now:
        schedule(planner, deadline, books.DEADLINE, delivery.number)


@kernel
def _happen_to_order(planner: Planner, what: int, place: int, now: int) -> None:
    if place == NONE:  # an order that was expedited has a second entry
        return
    order = planner.orders[place]
    if what == books.ARRIVAL:
        book(planner, order, order.expected, now, now)
    elif what == books.START:
        _release(planner, order, now)
    elif not order.has_claimed:
        _claim_components(planner, order, now)


@apart
def run(planner: Planner, until: int, before: int) -> None:
    """Let everything happen that comes before an event of the kind `before` at time `until`."""
    used = planner.used
    while used.agenda:
        first = planner.agenda[0]
        if first.time > until or (first.time == until and first.kind >= before):
            return
        used.agenda -= 1
        now, what, number = pop(planner.agenda, used.agenda)
        if what == books.SALE or what == books.DEADLINE:
            place = place_of(planner.deliveries, used.deliveries, number)
            if what == books.SALE:
                _fall_due(planner, planner.deliveries[place], now)
            elif place != NONE and planner.deliveries[place].shipped == NONE:
                _count_as_late(planner, planner.deliveries[place])
        else:
            _happen_to_order(planner, what, open_order(planner, number), now)


@apart
def clear_away(planner: Planner) -> None:
    """The orders that are complete, and the deliveries that are shipped."""
    used, orders, deliveries = planner.used, 0, 0
    for place in range(used.orders):
        if planner.orders[place].completed == NONE:
            planner.orders[orders] = planner.orders[place]
            orders += 1
    for place in range(used.deliveries):
        if planner.deliveries[place].shipped == NONE:
            planner.deliveries[deliveries] = planner.deliveries[place]
            deliveries += 1
    used.orders, used.deliveries = orders, deliveries

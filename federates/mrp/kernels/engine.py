"""Lee and Wysk's double-phase mechanism: reconcile at every barrier, re-plan on a discrepancy.

A step is made in stages, so that it can go on from where it was after a table has had to grow.
"""

from federates.mrp.kernels import demand, ledger, operations
from federates.mrp.kernels.containers import check_room, first_above, pop, push
from federates.mrp.kernels.netting import make_plan
from federates.mrp.kernels.phasing import find_fences, phase_in
from federates.mrp.kernels.reporting import report
from federates.mrp.kernels.tables import books as own
from federates.mrp.kernels.tables.books import SUM_COUNT, FirmOrderRow, Halt
from federates.mrp.kernels.tables.planner import CLOSE, EXPECT, FENCES, REPORT, Planner
from federates.mrp.kernels.times import arrival, first_release
from federates.mrp.model.quantities import ONE
from federates.native.kernels import apart, give_up, kernel
from federates.native.tables import NONE
from protocol.time import NEVER

_RECONCILE, _REVIEW, _PHASE_IN, _PLAN, _EXECUTE = range(5)


@apart
def _make_room(planner: Planner, orders: int, claims: int, deliveries: int) -> None:
    """For all that can happen to the open orders and deliveries, and to so many more."""
    used, wanted = planner.used, planner.wanted
    for place in range(used.orders):
        order = planner.orders[place]
        if not order.has_claimed:
            claims += ledger.components_end(planner, order) - planner.items[order.item].first_use
    wanted.orders, wanted.deliveries = used.orders + orders, used.deliveries + deliveries
    wanted.claims = used.claims + claims + wanted.deliveries
    wanted.agenda = used.agenda + wanted.orders + wanted.deliveries
    wanted.to_shops, wanted.closed = used.to_shops + wanted.orders, used.closed + wanted.orders
    wanted.delivered, wanted.sorting = used.delivered + wanted.deliveries, orders
    check_room(planner)


@kernel
def _end_warmup(planner: Planner) -> None:
    ledger.clear_sums(planner, SUM_COUNT)
    planner.books.replans = 0


@kernel
def _made(order: FirmOrderRow, units: int) -> int:
    """The quantity that so many good units stand for. A shop counts whole ones."""
    started = (order.quantity + ONE - 1) // ONE
    lacking = started * ONE - order.quantity
    return units * ONE - (lacking * units + started - 1) // started if lacking else units * ONE


@apart
def _sort_completions(planner: Planner) -> int:
    """Put the replication's own on the heap `sorting`. Returns how many they are."""
    count, replication = planner.clock.completions, planner.books.replication
    first = first_above(planner.completed_in, 0, count, replication - 1)
    end = first_above(planner.completed_in, first, count, replication)
    planner.wanted.sorting, listed = end - first, 0
    check_room(planner)
    for row in range(first, end):
        done = planner.completions[row]
        if done.order >= 0:
            push(planner.sorting, listed, done.time, done.order, done.quantity)
            listed += 1
    return listed


@apart
def _book_completions(planner: Planner, count: int) -> None:
    """And note how much of their time the shops needed, which says how fast buckets may grow."""
    clock, books = planner.clock, planner.books
    period = clock.last_period_end - max(clock.last_period_start, books.plan_start)
    share, is_late = -1.0, False
    for left in range(count - 1, -1, -1):
        time, number, units = pop(planner.sorting, left)
        place = ledger.open_order(planner, number)
        if place == NONE or planner.orders[place].released < 0:
            books.culprit = number
            give_up(Halt.NOT_OPEN)
        order = planner.orders[place]
        good = _made(order, units)
        if good != order.expected:
            books.surprise = own.OTHER_YIELD
        operations.book(planner, order, good, min(time, clock.now), clock.now)
        # An order has its lead time, but no more than a period before the next one follows.
        allowed = max(min(order.due - order.planned_release, period), 1)
        share = max(share, (order.completed - order.released) / allowed)
        is_late |= order.completed > order.due
    if count:
        note = planner.slack[books.slack_notes % own.SLACK_NOTES]
        note.share, note.is_late = share, int(is_late)
        books.slack_notes += 1


@apart
def _reconcile(planner: Planner) -> None:
    clock, completions = planner.clock, _sort_completions(planner)
    _make_room(planner, 0, 0, 0)
    if clock.opens_bucket:
        ledger.clear_sums(planner, 0)
    if clock.now == clock.warmup:
        _end_warmup(planner)
    has_warmup_within = clock.now < clock.warmup < clock.end
    ledger.hold_all(planner, clock.now, clock.warmup if has_warmup_within else clock.end)
    _book_completions(planner, completions)
    operations.run(planner, clock.now, own.RELEASE)


@kernel
def _have_rates_drifted(planner: Planner) -> bool:
    """Small differences add up, so that the tolerance hides no lasting change."""
    clock, length = planner.clock, planner.clock.period_end - planner.clock.now
    for place in range(clock.linked):
        linked = planner.linked[place]
        stock = planner.stocks[linked.item]
        drift = stock.drift + (linked.rate - stock.assumed_rate) * length
        allowed = (clock.demand_tolerance + 1e-9) * stock.assumed_rate * length
        if not stock.is_assumed or abs(drift) > allowed:
            return True
    return False


@apart
def _discrepancy(planner: Planner) -> int:
    """Why the plan no longer holds, if it does not."""
    clock, books = planner.clock, planner.books
    has_new_orders = demand.learn(planner, clock.now)
    surprise, books.surprise = books.surprise, own.HOLDS
    if books.plan_end == NONE:
        return own.FIRST_PLAN
    if clock.resized:
        return own.NEW_SIZE
    if has_new_orders or _have_rates_drifted(planner):
        return own.NEW_DEMAND
    if books.safety_edition != clock.safety_edition:
        return own.NEW_SAFETY_STOCK
    for place in range(planner.used.orders):
        order = planner.orders[place]
        if order.due <= clock.now - clock.tolerance and order.completed == NONE:
            return own.OVERDUE
    if 2 * clock.now >= books.plan_start + books.plan_end and clock.demand_ends >= books.plan_end:
        return own.MOVED_ON
    return surprise


@apart
def _replan(planner: Planner) -> None:
    clock, books = planner.clock, planner.books
    make_plan(planner)
    books.replans += int(books.plan_end != NONE)
    books.plan_start, books.plan_end = clock.now, clock.until
    books.safety_edition = clock.safety_edition
    for place in range(clock.linked):
        stock = planner.stocks[planner.linked[place].item]
        stock.is_assumed, stock.assumed_rate, stock.drift = 1, planner.linked[place].rate, 0.0


@apart
def _place_orders(planner: Planner, released_before: int, due_before: int) -> None:
    """Make the planned orders firm that meet either date, with room for the step's sales too."""
    clock, used, planned = planner.clock, planner.used, planner.planned
    chosen = claims = 0
    for place in range(used.planned):
        if planned[place].release < released_before or planned[place].due < due_before:
            item = planner.items[planned[place].item]
            chosen, claims = chosen + 1, claims + item.first_by_product - item.first_use
    dated = first_above(planner.sale_dues, 0, clock.sales, clock.end) - planner.books.next_sale
    _make_room(planner, chosen, claims, dated + used.known + clock.rates)
    if not chosen:
        return
    listed = kept = 0
    for place in range(used.planned):
        lot = planned[place]
        if lot.release < released_before or lot.due < due_before:
            push(planner.sorting, listed, lot.release, lot.item, place)
            listed += 1
    for left in range(chosen - 1, -1, -1):
        release, number, place = pop(planner.sorting, left)
        item, due = planner.items[number], planned[place].due
        is_past_due, fell_short = release < clock.now, planner.stocks[number].fell_short
        if is_past_due:  # it takes its lead time from now
            has_own_days = item.calendar != NONE and not item.lead_periods
            takes = item.lead_time if has_own_days else due - release
            release = first_release(planner, item, clock.now)
            due = max(arrival(planner, item, release, takes), due)
        operations.place_order(planner, number, planned[place].quantity, release, due)
        if is_past_due and fell_short > max(clock.now - clock.size, 0):
            planner.orders[used.orders - 1].replaces = 1
        planned[place].quantity = 0
    for place in range(used.planned):
        if planned[place].quantity:
            planned[kept] = planned[place]
            kept += 1
    used.planned = kept


@apart
def _execute(planner: Planner) -> None:
    """Release the step's lots and serve its demand."""
    clock = planner.clock
    if demand.learn(planner, clock.end - 1):
        planner.books.surprise = own.NEW_DEMAND
    _place_orders(planner, clock.end, 0)
    for place in range(clock.linked):
        stock = planner.stocks[planner.linked[place].item]
        stock.drift += (planner.linked[place].rate - stock.assumed_rate) * (clock.end - clock.now)
    demand.sell_orders(planner, clock.end)
    demand.sell_at_rates(planner)
    if clock.now < clock.warmup < clock.end:
        operations.run(planner, clock.warmup, own.ARRIVAL)
        _end_warmup(planner)
        ledger.hold_all(planner, clock.warmup, clock.end)
    operations.run(planner, clock.end, own.ARRIVAL)
    operations.clear_away(planner)
    if clock.closes_bucket:
        ledger.add_up_costs(planner, 0)


@apart
def _close(planner: Planner) -> None:
    """Serve what falls due at the very end with what can be had at once, and list what is open."""
    used, now = planner.used, planner.clock.now
    _place_orders(planner, -NEVER, now + 1)
    demand.sell_orders(planner, now + 1)
    operations.run(planner, now + 1, own.ARRIVAL)
    operations.clear_away(planner)
    for place in range(used.orders):
        if not planner.items[planner.orders[place].item].is_phantom:
            planner.closed[used.closed] = planner.orders[place]
            used.closed += 1
    for place in range(used.deliveries):
        operations.explain(planner, planner.deliveries[place], NONE, now)
        planner.delivered[used.delivered] = planner.deliveries[place]
        used.delivered += 1
    ledger.add_up_costs(planner, SUM_COUNT)


@kernel
def _step(planner: Planner, task: int) -> None:
    books = planner.books
    if books.stage == _RECONCILE:
        _reconcile(planner)
        books.stage = _REVIEW
    if task == CLOSE:
        _close(planner)
    else:
        if books.stage == _REVIEW:
            books.reason = _discrepancy(planner) if planner.clock.reviews else own.HOLDS
            books.stage = _PHASE_IN if books.reason else _EXECUTE
        if books.stage == _PHASE_IN:
            if planner.clock.phases_in:
                phase_in(planner)
            books.stage = _PLAN
        if books.stage == _PLAN:
            _replan(planner)
            books.stage = _EXECUTE
        _execute(planner)
    books.stage = _RECONCILE


@kernel
def advance(planner: Planner, task: int, first: int, second: int) -> None:
    """The last two are the task's own arguments."""
    if task == REPORT:
        report(planner, first, second)
    elif task == FENCES:
        find_fences(planner, first)
    else:
        _step(planner, task)


@kernel
def plan_only(planner: Planner, task: int, _: int, __: int) -> None:
    """For `plan`, which then need not wait until the rest is compiled."""
    if task == EXPECT:
        demand.expect(planner)
    else:
        make_plan(planner)

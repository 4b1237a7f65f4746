"""Independent demand: dated orders, random orders and rates, and the forecast of them."""

import math

from federates.mrp.kernels.containers import first_above
from federates.mrp.kernels.operations import sell
from federates.mrp.kernels.requirements import list_by_dates, require
from federates.mrp.kernels.tables.books import Halt
from federates.mrp.kernels.tables.planner import Planner
from federates.mrp.kernels.tables.plant import MaterialRow, OrderStreamRow, RateRow
from federates.mrp.kernels.times import period_of, start_of
from federates.mrp.model.quantities import MOST, MOST_ORDERS, ONE
from federates.native.kernels import apart, give_up, kernel
from federates.native.keyed.variates import draw
from federates.native.tables import NONE, Rows

_ROUNDING = 1e-6
_GOLDEN = 0.6180339887498949


@kernel
def _take_from(planner: Planner, forecast: int, quantity: int) -> int:
    """Returns what is left of the quantity."""
    taken = min(quantity, planner.forecasts[forecast])
    planner.forecasts[forecast] -= taken
    return quantity - taken


@apart
def _consume_forecasts(planner: Planner, item: MaterialRow, due: int, quantity: int) -> None:
    """Backward first, and the nearest first."""
    after = first_above(planner.forecast_dues, item.first_forecast, item.forecasts_end, due)
    place = after - 1
    while place >= item.first_forecast and planner.forecast_ends[place] > due:
        quantity = _take_from(planner, place, quantity)
        place -= 1
    reach = due + planner.clock.consumes_forward
    while after < item.forecasts_end and planner.forecast_dues[after] <= reach:
        quantity = _take_from(planner, after, quantity)
        after += 1


@kernel
def _make_room_to_know(planner: Planner, item: int) -> None:
    known = planner.used.known
    if known >= min(planner.room.known, MOST_ORDERS):
        planner.books.culprit, planner.wanted.known = item, known + 1
        give_up(Halt.ROOM if known < MOST_ORDERS else Halt.SALES)


@apart
def _learn_inflows(planner: Planner) -> None:
    """What flows into a stock in this step is one order, which is due a lead time later."""
    clock = planner.clock
    for place in range(clock.rates):
        rate = planner.rates[place]
        stock = planner.stocks[rate.item]
        if rate.lead and stock.ordered_until < clock.end:
            _make_room_to_know(planner, rate.item)
            total = _total(planner, planner.rates, place, place + 1, clock.now, clock.end)
            units = max(math.floor(total + _ROUNDING), 0)
            stock.carry, stock.ordered_until = total - units, clock.end
            if units:
                sale = planner.known[planner.used.known]
                sale.due, sale.item, sale.quantity = clock.now + rate.lead, rate.item, units * ONE
                planner.used.known, planner.books.has_learned = planner.used.known + 1, 1


@kernel
def _adjusted(stream: OrderStreamRow, amount: float, due: int, turn: int) -> float:
    """Whole units stay whole. Multiples of the golden ratio spread evenly, and so round fairly."""
    if due < stream.first_due or due >= stream.end_due:
        return 0.0
    exact = max(amount * stream.scale + stream.shift, 0.0)
    if exact == amount or amount != math.floor(amount):
        return exact
    spread = turn * _GOLDEN
    return float(math.floor(exact + spread - math.floor(spread)))


@apart
def learn(planner: Planner, until: int) -> bool:
    """Take in the orders that become known by `until`. True if there were any."""
    books, used = planner.books, planner.used
    _learn_inflows(planner)
    while books.next_news < planner.clock.news and planner.news[books.next_news].known <= until:
        books.next_news, books.has_learned = books.next_news + 1, 1
    for number in range(planner.clock.streams):
        stream, arrivals = planner.streams[number], planner.arrivals[number]
        while True:
            if arrivals.next == NONE:
                gap = draw(planner, stream.every, books.replication, arrivals.index)
                arrivals.next = arrivals.last + round(min(gap, 2.0**61))
            if arrivals.next > until or arrivals.next >= stream.end:
                break
            _make_room_to_know(planner, stream.item)
            amount = draw(planner, stream.quantity, books.replication, arrivals.index)
            if (amount * stream.scale + stream.shift) * stream.factor * ONE > MOST:
                books.culprit = stream.item
                give_up(Halt.UNITS)
            amount = amount if stream.is_constant else float(round(amount))
            due = arrivals.next + stream.notice
            amount = _adjusted(stream, amount, due, arrivals.index + books.replication)
            if amount:
                sale = planner.known[used.known]
                sale.due, sale.item = due, stream.item
                sale.quantity = round(amount * stream.factor * ONE)
                _consume_forecasts(planner, planner.items[sale.item], sale.due, sale.quantity)
                used.known, books.has_learned = used.known + 1, 1
            arrivals.index, arrivals.last, arrivals.next = arrivals.index + 1, arrivals.next, NONE
    has_learned, books.has_learned = books.has_learned, 0
    return has_learned > 0


@kernel
def _end_of_item(rates: Rows[RateRow], first: int, count: int) -> int:
    """The place after the last rate of the same item."""
    end = first
    while end < count and rates[end].item == rates[first].item:
        end += 1
    return end


@kernel
def _total(
    planner: Planner, rates: Rows[RateRow], first: int, last: int, start: int, end: int
) -> float:
    """What one item's rates come to between two times, with the fraction that it carries."""
    total = planner.stocks[rates[first].item].carry
    for place in range(first, last):
        rate = rates[place]
        lasting = max(min(end, rate.end) - max(start, rate.start) - rate.notice, 0)
        total += lasting / planner.clock.unit * rate.rate
        if total * ONE > MOST:
            planner.books.culprit = rate.item
            give_up(Halt.RATE)
    return total


@apart
def sell_orders(planner: Planner, end: int) -> None:
    """Those that fall due before `end`."""
    books, kept = planner.books, 0
    while books.next_sale < planner.clock.sales and planner.sale_dues[books.next_sale] < end:
        sale = planner.sales[books.next_sale]
        sell(planner, sale.item, sale.quantity, sale.due, books.next_sale)
        books.next_sale += 1
    for place in range(planner.used.known):
        sale = planner.known[place]
        if sale.due < end:
            sell(planner, sale.item, sale.quantity, sale.due, NONE)
        else:
            planner.known[kept] = sale
            kept += 1
    planner.used.known = kept


@apart
def sell_at_rates(planner: Planner) -> None:
    """A rate makes one order in the middle of each period, or of each step if it is linked."""
    clock, first = planner.clock, 0
    while first < clock.rates:
        rate, last = planner.rates[first], _end_of_item(planner.rates, first, clock.rates)
        start = clock.now if rate.is_linked else clock.period_start
        end = clock.end if rate.is_linked else clock.period_end
        if not rate.lead and clock.now <= (start + end) // 2 < clock.end:
            total = _total(planner, planner.rates, first, last, start, end)
            units = max(math.floor(total + _ROUNDING), 0)
            planner.stocks[rate.item].carry = total - units
            if units:
                sell(planner, rate.item, units * ONE, (start + end) // 2, NONE)
        first = last


@apart
def expect(planner: Planner) -> None:
    """Begin the gross requirements with what is expected beyond the orders that are known."""
    clock, gross, rates, first = planner.clock, planner.gross, planner.expected_rates, 0
    for cell in range(clock.items * clock.periods):
        gross[cell] = 0
    for number in range(clock.items):
        for place in range(
            planner.items[number].first_forecast, planner.items[number].forecasts_end
        ):
            period = period_of(planner, planner.forecast_dues[place])
            if planner.forecast_ends[place] > clock.now and period < clock.periods:
                gross[number * clock.periods + period] += planner.forecasts[place]
    while first < clock.expected_rates:
        last, before = _end_of_item(rates, first, clock.expected_rates), 0
        for period in range(clock.periods):
            total = _total(planner, rates, first, last, clock.now, start_of(planner, period + 1))
            reached = max(math.floor(total + _ROUNDING), 0) * ONE
            gross[rates[first].item * clock.periods + period] += reached - before
            before = reached
        first = last


@apart
def forecast(planner: Planner) -> None:
    """Begin the gross requirements with all independent demand."""
    expect(planner)
    if planner.clock.by_dates:
        list_by_dates(planner)
    first = planner.books.next_sale
    end = first_above(planner.sale_dues, first, planner.clock.sales, planner.clock.until - 1)
    for place in range(first, end):
        sale = planner.sales[place]
        require(planner, sale.item, sale.due, sale.quantity)
    for place in range(planner.books.next_news, planner.clock.news):
        news = planner.news[place]
        require(planner, news.item, news.due, news.quantity)
    for place in range(planner.used.known):
        sale = planner.known[place]
        require(planner, sale.item, sale.due, sale.quantity)

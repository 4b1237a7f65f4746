"""New parts, from sources and from the bucket's list."""

from federates.native.kernels import apart, kernel
from federates.native.streams import draw, whole
from federates.native.tables import NONE
from federates.shop.kernels.common.agenda import tick_at
from federates.shop.kernels.common.calendars import rate_at, shift_at
from federates.shop.kernels.common.delays import delay_mark
from federates.shop.kernels.common.junctions import route
from federates.shop.kernels.common.parts import create
from federates.shop.kernels.tables.outputs import EntityRow
from federates.shop.kernels.tables.parts import DATED, ProductRow, SourceRow
from federates.shop.kernels.tables.shop import Shop
from protocol.time import NEVER

_LISTED, _RECEIVED = -1, -2


@kernel
def _after_gap(shop: Shop, source: SourceRow, time: int) -> int:
    """A gap passes at the rate of the hour, and only during the source's shifts."""
    gap = draw(shop, source.gaps)
    while time <= shop.clock.horizon:
        on_duty, shift_edge = shift_at(shop, source.calendar, time)
        rate, rate_edge = rate_at(shop, source.rates, time)
        edge = min(shift_edge, rate_edge)
        if on_duty and rate:
            if gap < (edge - time) * rate + 0.5 * rate:
                return min(time + whole(gap / rate), edge)
            gap -= (edge - time) * rate
        time = edge
    return NEVER


@kernel
def _group_size(shop: Shop, source: SourceRow) -> int:
    return 1 if source.groups == NONE else int(min(draw(shop, source.groups), 2.0**60) + 0.5)


@apart
def find_next_group(shop: Shop, source: SourceRow) -> None:
    """Move a source on to its next arrival that brings at least one lot."""
    while source.left == 0 and source.next != NEVER:
        if source.first == NONE:
            source.next = _after_gap(shop, source, source.next)
        else:
            source.next, source.first = source.first, NONE
        source.left = _group_size(shop, source)


@kernel
def _first_received(shop: Shop, replication: int) -> int:
    low, high = 0, shop.handover.received
    while low < high:
        middle = (low + high) >> 1
        is_before = shop.received[middle].replication < replication
        low, high = (middle + 1, high) if is_before else (low, middle)
    return low


@apart
def index_arrivals(shop: Shop) -> None:
    """Each product's rows follow each other. The last bucket's have all been released."""
    for row in range(shop.handover.listed):
        product = shop.products[shop.arrivals[row].product]
        if product.listed == product.listed_end:
            product.listed = row
        product.listed_end = row + 1
    own = shop.clock.replication
    for row in range(_first_received(shop, own), _first_received(shop, own + 1)):
        product = shop.products[shop.received[row].item]
        if product.received == product.received_end:
            product.received = row
        product.received_end = row + 1


@kernel
def _rank_of(shop: Shop, row: EntityRow) -> int:
    return shop.handover.rank if row.origin == NONE else row.rank


@kernel
def _next_source(shop: Shop, product: ProductRow) -> tuple[int, int]:
    """The time of the product's next timed release, and its source, _LISTED or _RECEIVED."""
    time, rank, first = NEVER, 0, _LISTED
    if product.listed < product.listed_end:
        time, rank = shop.arrivals[product.listed].time, shop.arrivals[product.listed].rank
    if product.received < product.received_end and shop.received[product.received].time < time:
        row = shop.received[product.received]
        time, rank, first = row.time, _rank_of(shop, row), _RECEIVED
    for number in range(product.first_source, product.first_source + product.sources):
        source = shop.sources[number]
        sooner = source.next < time or (source.next == time and source.rank < rank)
        if sooner and source.gaps != NONE and source.count < source.limit:
            time, rank, first = source.next, source.rank, number
    return time, first


@kernel
def _from_source(shop: Shop, number: int, source_number: int, time: int) -> int:
    source = shop.sources[source_number]
    source.count += 1
    due = NEVER if source.due_after == NEVER else time + source.due_after
    index = create(shop, number, time, source.quantity, due, source.rank)
    shop.parts[index].priority = source.priority
    if source.steady:
        source.next += whole(draw(shop, source.gaps))
    elif source.gaps != NONE:
        source.left -= 1
        find_next_group(shop, source)
    return index


@kernel
def _from_list(shop: Shop, number: int) -> tuple[int, int]:
    row = shop.arrivals[shop.products[number].listed]
    shop.products[number].listed += 1
    index = create(shop, number, row.time, row.quantity, row.due, row.rank)
    part = shop.parts[index]
    part.priority, part.born, part.work_left = row.priority, row.time - row.age, row.work_left
    if row.origin != NONE:
        part.origin, part.rank = row.origin, row.rank
    if shop.clock.follows:
        shop.marks[delay_mark(shop, index, DATED)] = row.dated
    return index, row.step


@kernel
def _from_link(shop: Shop, number: int) -> int:
    product = shop.products[number]
    row = shop.received[product.received]
    product.received += 1
    due = NEVER if row.due == NONE else row.due
    index = create(shop, number, row.time, row.quantity, due, shop.handover.rank)
    part = shop.parts[index]
    part.order, part.priority = row.order, product.priority
    if row.origin != NONE:
        part.origin, part.rank = row.origin, row.rank
    return index


@apart
def release(shop: Shop, number: int, until: int) -> int:
    """Release what is due of one product by `until`, and return the tick of its next release."""
    clock, product = shop.clock, shop.products[number]
    while True:
        time, source = _next_source(shop, product)
        tick, step = tick_at(clock, time), product.entry
        if tick > until:
            if product.capped == NONE:
                return tick
            wip = shop.sources[product.capped]
            if product.lots >= wip.cap or wip.count >= wip.limit:
                return tick
            tick, time, source = until, until >> clock.shift, product.capped
        if source == _LISTED:
            index, step = _from_list(shop, number)
        elif source == _RECEIVED:
            index = _from_link(shop, number)
        else:
            index = _from_source(shop, number, source, time)
        route(shop, index, step, tick)

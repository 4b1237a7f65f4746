"""A part's row: its making, its marks, and its accounts when it leaves."""

from federates.native.kernels import add, apart, give_up, inlined, kernel, leading_zeros
from federates.native.tables import NONE
from federates.shop.kernels.common.delays import report_delays
from federates.shop.kernels.tables.clock import Limit
from federates.shop.kernels.tables.outputs import FLOW_BINS, OCTAVE_BINS
from federates.shop.kernels.tables.parts import PartRow
from federates.shop.kernels.tables.shop import Shop
from protocol.time import NEVER


@inlined
def mark_of(shop: Shop, index: int, place: int) -> int:
    """The row in `marks` of something that a part remembers: a server, or a time."""
    return index * shop.clock.part_marks + place


@apart
def _clear_marks(shop: Shop, index: int) -> None:
    shop.clock.marks = shop.clock.parts * shop.clock.part_marks
    for place in range(shop.clock.part_marks):
        shop.marks[mark_of(shop, index, place)] = NONE


@inlined
def new_row(shop: Shop) -> int:
    clock = shop.clock
    index = clock.free_part
    if index != NONE:
        clock.free_part = shop.parts[index].next
    elif clock.parts < clock.part_limit:
        index = clock.parts
        clock.parts += 1
    else:
        give_up(Limit.PARTS)
    if clock.part_marks:
        _clear_marks(shop, index)
    return index


@inlined
def free_row(shop: Shop, index: int) -> None:
    shop.parts[index].next, shop.clock.free_part = shop.clock.free_part, index


@kernel
def create(shop: Shop, number: int, time: int, quantity: int, due: int, rank: int) -> int:
    clock, product, index = shop.clock, shop.products[number], new_row(shop)
    product.numbered += 1
    product.lots += 1
    product.wip += quantity
    product.released += quantity
    add(product.stay, -quantity, time)
    clock.dated |= due != NEVER
    part = shop.parts[index]
    part.product, part.number, part.quantity, part.due = number, product.numbered, quantity, due
    part.born, part.origin, part.rank = time, time, rank + product.numbered
    part.done, part.order, part.next = NONE, NONE, NONE
    part.inside, part.laps, part.built_in, part.work_left = 0, 0, 0, 0
    return index


@inlined
def _flow_bin(time: int) -> int:
    octave = max(57 - leading_zeros(time), 0)
    return octave * OCTAVE_BINS + (time >> octave)


@apart
def charge_lateness(shop: Shop, part: PartRow, units: int, time: int) -> None:
    since = max(part.due, part.born, shop.clock.start)
    add(shop.products[part.product].tardiness, units, max(time - since, 0))


@inlined
def remove_units(shop: Shop, part: PartRow, units: int, time: int) -> None:
    product = shop.products[part.product]
    part.quantity -= units
    product.wip -= units
    add(product.stay, units, time)
    if time > part.due:
        charge_lateness(shop, part, units, time)


@kernel
def deliver_units(shop: Shop, part: PartRow, units: int, tick: int) -> None:
    """Good units leave the shop, finished or built into an assembly."""
    product, time = shop.products[part.product], tick >> shop.clock.shift
    remove_units(shop, part, units, time)
    flow = time - part.born
    add(product.flow, units, flow)
    shop.flow_bins[part.product * FLOW_BINS + _flow_bin(flow)] += units
    product.shortest, product.longest = min(product.shortest, flow), max(product.longest, flow)
    product.last_exit = max(product.last_exit, time)
    product.late += time > part.due and part.quantity == 0


@kernel
def ask_release(shop: Shop, number: int) -> None:
    """Put a product on the list of those that may have parts to release."""
    product = shop.products[number]
    if not product.releasing:
        product.releasing, product.next, shop.clock.releasing = 1, shop.clock.releasing, number


@apart
def _send(shop: Shop, part: PartRow, tick: int, good: int, exported: int) -> None:
    """Its time stays in ticks until the barrier has put the rows in order."""
    clock = shop.clock
    if clock.done + clock.exports == clock.row_limit:
        give_up(Limit.ROWS)
    if exported:
        row = shop.exports[clock.exports]
        clock.exports += 1
    else:
        row = shop.done[clock.done]
        clock.done += 1
    row.time, row.replication, row.item, row.quantity = tick, clock.replication, part.product, good
    row.due, row.order, row.origin, row.rank = part.due, part.order, part.origin, part.rank


@kernel
def retire(shop: Shop, index: int, tick: int, good: int, exported: int) -> None:
    part = shop.parts[index]
    if exported or part.order != NONE:
        _send(shop, part, tick, good, exported)
    if shop.clock.follows:
        report_delays(shop, index, tick >> shop.clock.shift, good, exported)
    shop.products[part.product].lots -= 1
    free_row(shop, index)

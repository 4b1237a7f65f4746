"""A part's life: its release, its way along the route, and its leaving the shop."""

import math

from federates.shop.kernel.agenda import tick_at
from federates.shop.kernel.lines import depart, is_older, line_up
from federates.shop.kernel.native import Limit, add, apart, give_up, inlined, kernel, leading_zeros
from federates.shop.kernel.streams import draw, part_uniform, whole
from federates.shop.kernel.tables import (
    FLOW_BINS,
    NONE,
    OCTAVE_BINS,
    PartRow,
    ProductRow,
    Shop,
    StepRow,
)
from federates.shop.network import NodeKind
from protocol.time import NEVER

COMPONENT, EXIT = int(NodeKind.COMPONENT), int(NodeKind.EXIT)
CHANCE, SCRAP, SHORTEST = int(NodeKind.CHANCE), int(NodeKind.SCRAP), int(NodeKind.SHORTEST)


@kernel
def create(shop: Shop, number: int, time: int, quantity: int, due: int, rank: int) -> int:
    clock, product = shop.clock, shop.products[number]
    index = clock.free_part
    if index != NONE:
        clock.free_part = shop.parts[index].next
    elif clock.parts < clock.part_limit:
        index = clock.parts
        clock.parts += 1
    else:
        give_up(Limit.PARTS)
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
    part.inside, part.laps, part.built_in = 0, 0, 0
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
def _remove_units(shop: Shop, part: PartRow, units: int, time: int) -> None:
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
    _remove_units(shop, part, units, time)
    flow = time - part.born
    add(product.flow, units, flow)
    shop.flow_bins[part.product * FLOW_BINS + _flow_bin(flow)] += units
    product.shortest, product.longest = min(product.shortest, flow), max(product.longest, flow)
    product.last_exit = max(product.last_exit, time)
    product.late += time > part.due and part.quantity == 0


@kernel
def ask_release(shop: Shop, number: int) -> None:
    product = shop.products[number]
    if not product.releasing:
        product.releasing, product.next, shop.clock.releasing = 1, shop.clock.releasing, number


@kernel
def retire(shop: Shop, index: int, tick: int, good: int, exported: int) -> None:
    clock, part = shop.clock, shop.parts[index]
    if exported or part.order != NONE:
        if clock.exits == clock.row_limit:
            give_up(Limit.ROWS)
        row = shop.exits[clock.exits]
        clock.exits += 1
        row.tick, row.product, row.exported, row.quantity = tick, part.product, exported, good
        row.due, row.order, row.origin, row.rank = part.due, part.order, part.origin, part.rank
    shop.products[part.product].lots -= 1
    part.next, clock.free_part = clock.free_part, index


@kernel
def _leave_shop(shop: Shop, index: int, tick: int) -> None:
    part = shop.parts[index]
    product, good = shop.products[part.product], part.quantity
    depart(shop, part, tick)
    if good:
        deliver_units(shop, part, good, tick)
        product.completed += good
    retire(shop, index, tick, good, product.exported if good else 0)
    if product.capped != NONE:
        ask_release(shop, part.product)


@kernel
def _luck(step: StepRow, part: PartRow, draw: int) -> float:
    # An order keeps its luck whichever federate runs the step.
    identity = part.number if part.order == NONE else -1 - part.order
    return part_uniform(step.key, identity, part.laps, draw)


@apart
def _scrap(shop: Shop, step: StepRow, part: PartRow, tick: int) -> None:
    """Each unit is lost with the step's chance. The gaps between losses are geometric."""
    log_survival = math.log1p(-step.chance) if step.chance < 1 else -math.inf
    lost, position = 0, 0.0
    while True:
        spared = math.log(_luck(step, part, lost)) // log_survival
        position += 1 + spared
        if position > part.quantity:
            break
        lost += 1
    _remove_units(shop, part, lost, tick >> shop.clock.shift)
    shop.products[part.product].scrapped += lost


@apart
def _wait_to_choose(shop: Shop, index: int) -> None:
    """Parts choose a shortest queue after all else at their instant, oldest first."""
    ahead, behind = NONE, shop.clock.choosing
    while behind != NONE and is_older(shop.parts[behind], shop.parts[index]):
        ahead, behind = behind, shop.parts[behind].next
    shop.parts[index].next = behind
    if ahead == NONE:
        shop.clock.choosing = index
    else:
        shop.parts[ahead].next = index


@apart
def _pass_junctions(shop: Shop, index: int, tick: int) -> bool:
    """Take the part through splits, scrap and rework. True if it is then bound for a line."""
    part = shop.parts[index]
    while part.quantity:
        step = shop.steps[part.step]
        if step.kind == CHANCE:
            onward = step.next if _luck(step, part, 0) < step.chance else step.other
            part.laps += step.rework if onward == step.next else 0
            part.step = onward
        elif step.kind == SCRAP:
            _scrap(shop, step, part, tick)
            part.step = step.next
        elif step.kind == SHORTEST:
            _wait_to_choose(shop, index)
            return False
        elif step.kind == EXIT:
            break
        else:
            return True
    _leave_shop(shop, index, tick)
    return False


@inlined
def route(shop: Shop, index: int, step: int, tick: int) -> None:
    part = shop.parts[index]
    part.step, part.ready = step, tick
    if shop.steps[step].kind <= COMPONENT or _pass_junctions(shop, index, tick):
        line_up(shop, index)


@kernel
def _next_source(shop: Shop, product: ProductRow) -> tuple[int, int]:
    """The time of the product's next timed release, and its source or NONE for a listed one."""
    time, rank, first = NEVER, 0, NONE
    if product.listed < product.listed_end:
        time, rank = shop.arrivals[product.listed].time, shop.arrivals[product.listed].rank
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
    if source.gaps != NONE:
        source.next += whole(draw(shop, source.gaps))
    return index


@kernel
def _from_list(shop: Shop, number: int) -> tuple[int, int]:
    row = shop.arrivals[shop.products[number].listed]
    shop.products[number].listed += 1
    index = create(shop, number, row.time, row.quantity, row.due, row.rank)
    part = shop.parts[index]
    part.order, part.priority = row.order, row.priority
    if row.origin != NONE:
        part.origin, part.rank = row.origin, row.rank
    return index, row.step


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
        if source == NONE:
            index, step = _from_list(shop, number)
        else:
            index = _from_source(shop, number, source, time)
        route(shop, index, step, tick)

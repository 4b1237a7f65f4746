"""An operation: finding a server, taking a kit, and the start and end of the work."""

from federates.native.kernels import add, apart, inlined
from federates.native.streams import draw, whole
from federates.native.tables import NONE
from federates.shop.kernels.common.agenda import after
from federates.shop.kernels.common.lines import precedes, take
from federates.shop.kernels.common.outages import catch_up, next_up, put_down
from federates.shop.kernels.common.parts import create, deliver_units, retire
from federates.shop.kernels.tables.parts import PartRow, StepRow
from federates.shop.kernels.tables.shop import Shop
from federates.shop.kernels.tables.stations import WORKING, StationRow
from protocol.time import NEVER


@inlined
def first_free(shop: Shop, station: StationRow, ready: int) -> tuple[int, int, int]:
    """The server that can start soonest from `ready`, when, and when a held one could at best.

    On a tie, the lowest number goes first.
    """
    best, start, held = NONE, NEVER if station.servers else ready, NEVER
    for number in range(station.first_server, station.first_server + station.servers):
        server = shop.servers[number]
        if server.holding:
            held = min(held, server.finish)
            continue
        tick = max(ready, server.free)
        if tick >= server.calm:
            tick = next_up(shop, station, number, tick)
        if tick < start:
            best, start = number, tick
        if start == ready and not station.interrupted:
            break
    return best, start, held


@inlined
def take_work_left(part: PartRow) -> float:
    """What is left of the operation that was under way at time 0. Later ones are drawn."""
    left, part.work_left = part.work_left, 0
    return float(left)


@inlined
def work_content(shop: Shop, step: StepRow, part: PartRow) -> float:
    """Draw the time that a lot needs at a step, with its set-up."""
    if part.work_left:
        return take_work_left(part)
    time = draw(shop, step.time)
    if step.per_unit:
        time *= part.quantity
    return time if step.setup == NONE else time + draw(shop, step.setup)


@inlined
def at_speed(station: StationRow, time: float) -> int:
    """Return the whole microseconds that this work takes at the station's speed."""
    return whole(time if station.speed == 1 else time / station.speed)


@inlined
def occupy(shop: Shop, station: StationRow, number: int, part: PartRow, duration: int) -> None:
    """Work on `part` begins at its start. An outage can put its finish later."""
    clock = shop.clock
    part.server, part.finish = number, after(clock, part.start, duration)
    station.last_start = part.start
    station.working += 1
    station.in_process += 1
    if number != NONE:
        station.idle -= 1
        shop.servers[number].holding, shop.servers[number].finish = 1, part.finish
    if station.interrupted:
        catch_up(shop, station, number, part.start >> clock.shift)
        server = shop.servers[number]
        server.state, server.work, server.units = WORKING, duration, part.quantity
        server.duration = duration
    else:
        add(station.worked, -1, part.start >> clock.shift)


@apart
def works_through(shop: Shop, station: StationRow, part: PartRow, until: int) -> bool:
    """Whether a server with outages ends its work by `until`. If so, the finish is set."""
    shift, server = shop.clock.shift, shop.servers[part.server]
    catch_up(shop, station, part.server, until >> shift)
    part.finish = server.finish = max(part.finish, server.seen << shift)
    return server.work == 0 and part.finish <= until


@inlined
def end_work(shop: Shop, station: StationRow, part: PartRow) -> None:
    """The server is held from here until its part departs."""
    station.working -= 1
    station.held += 1
    if station.interrupted:
        put_down(shop, shop.servers[part.server])
    else:
        add(station.worked, 1, part.finish >> shop.clock.shift)
        add(station.blocked, -1, part.finish >> shop.clock.shift)


@apart
def keystone(shop: Shop, number: int) -> int:
    """The part that completes the next kit of a product, or NONE if components are short."""
    product, last = shop.products[number], NONE
    for row in range(product.first_need, product.first_need + product.needs):
        index, short = shop.queues[shop.needs[row].queue].head, shop.needs[row].units
        while index != NONE and shop.parts[index].quantity < short:
            short -= shop.parts[index].quantity
            index = shop.parts[index].next
        if index == NONE:
            return NONE
        if last == NONE or precedes(shop.parts[last], shop.parts[index]):
            last = index
    return last


@apart
def take_out(shop: Shop, index: int, tick: int) -> None:
    """Take a part out of the line in which it waits."""
    take(shop, shop.queues[shop.steps[shop.parts[index].step].queue], index, tick)


@apart
def take_kit(shop: Shop, number: int, tick: int) -> int:
    """Consume a product's components, and return the assembly. A lot goes when it is used up."""
    product, due = shop.products[number], NEVER
    ready = shop.parts[keystone(shop, number)].ready
    for row in range(product.first_need, product.first_need + product.needs):
        queue, short = shop.queues[shop.needs[row].queue], shop.needs[row].units
        while short:
            index = queue.head
            part = shop.parts[index]
            units, due = min(short, part.quantity), min(due, part.due)
            short -= units
            part.built_in += units
            deliver_units(shop, part, units, tick)
            shop.products[part.product].consumed += units
            if part.quantity == 0:
                take_out(shop, index, tick)
                retire(shop, index, tick, part.built_in, 0)
    index = create(shop, number, tick >> shop.clock.shift, 1, due, product.rank)
    part = shop.parts[index]
    part.step, part.priority, part.arrive, part.start = product.entry, product.priority, tick, tick
    part.ready = ready
    return index

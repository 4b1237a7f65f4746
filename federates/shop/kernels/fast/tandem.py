"""Customer by customer along single servers: the dissertation's relations [e] and [f]."""

from federates.native.kernels import add, apart, inlined
from federates.native.streams import draw, whole
from federates.native.tables import NONE
from federates.shop.kernels.common.agenda import after
from federates.shop.kernels.common.delays import note_visit
from federates.shop.kernels.common.lines import trace
from federates.shop.kernels.common.work import at_speed, work_content
from federates.shop.kernels.tables.parts import PartRow, StepRow
from federates.shop.kernels.tables.shop import Shop
from federates.shop.kernels.tables.stations import QueueRow, StationRow


@inlined
def _departure(shop: Shop, queue: QueueRow, finish: int, next_start: int) -> int:
    if queue.places <= 0:
        return finish if queue.places == NONE else next_start
    # A place frees when an earlier part leaves the queue, which a failure can put later than
    # the departure before it.
    oldest = queue.first_removal + queue.oldest
    queue.oldest = queue.oldest + 1 if queue.oldest + 1 < queue.places else 0
    freed, shop.removals[oldest] = shop.removals[oldest], next_start
    return max(finish, freed)


@inlined
def _is_empty(shop: Shop, station: StationRow) -> bool:
    return not station.lined | shop.servers[station.first_server].holding


@inlined
def _is_bare(station: StationRow, step: StepRow) -> bool:
    return bool(step.sole and step.setup == NONE and station.speed == 1 and not station.interrupted)


@apart
def _carry_carefully(shop: Shop, index: int) -> int:
    part = shop.parts[index]
    clock, first = shop.clock, shop.steps[part.step]
    bare = not clock.shift | clock.tracing | clock.follows
    while True:
        step = shop.steps[part.step]
        station = shop.stations[step.station]
        bare &= _is_bare(station, step)
        duration = at_speed(station, work_content(shop, step, part))
        if not step.direct:
            first.clear_until, first.last_station = clock.end if bare else NONE, step.station
            return duration
        next_step = shop.steps[step.next]
        next_station = shop.stations[next_step.station]
        server, next_server = shop.servers[step.server], shop.servers[next_step.server]
        finish = after(clock, part.start, duration)
        next_start = max(finish, next_server.free)
        certain = next_start < min(clock.end, server.calm, next_server.calm)
        if not (certain and _is_empty(shop, next_station) and next_station.speed > 0):
            first.clear_until = NONE
            return duration
        departure = _departure(shop, shop.queues[next_step.queue], finish, next_start)
        if clock.tracing:
            trace(shop, part.step, part.number, part.arrive, part.start, finish, departure)
        if clock.follows:
            server.duration = duration
            note_visit(shop, index, step.server, part.start, finish)
            part.ready = finish
        server.free = departure
        add(station.worked, 1, duration)
        add(station.blocked, 1, (departure >> clock.shift) - (finish >> clock.shift))
        add(next_station.waited, 1, (next_start >> clock.shift) - (departure >> clock.shift))
        next_station.started += 1
        part.step, part.arrive, part.start = step.next, departure, next_start


@apart
def _carry_on_a_clear_run(shop: Shop, part: PartRow) -> int:
    """The bare recursion. The part before has shown that nothing else needs checking."""
    number, arrive, start = part.step, part.arrive, part.start
    end, first = shop.clock.end, shop.steps[number]
    step, station, server = first, shop.stations[first.station], shop.servers[first.server]
    while True:
        duration = whole(draw(shop, step.time))
        if not step.direct:
            break
        next_step = shop.steps[step.next]
        finish, next_server = start + duration, shop.servers[next_step.server]
        next_start = max(finish, next_server.free)
        if next_start >= end:
            first.clear_until = NONE
            break
        departure = _departure(shop, shop.queues[next_step.queue], finish, next_start)
        server.free = departure
        add(station.worked, 1, duration)
        add(station.blocked, 1, departure - finish)
        station = shop.stations[next_step.station]
        add(station.waited, 1, next_start - departure)
        station.started += 1
        number, arrive = step.next, departure
        step, server, start = next_step, next_server, next_start
    part.step, part.arrive, part.start = number, arrive, start
    return duration


@inlined
def carry(shop: Shop, index: int) -> int:
    """Take a part that has just started through every station where nothing is undecided.

    It is left at the start of its last operation, whose duration is returned.
    """
    part = shop.parts[index]
    first = shop.steps[part.step]
    clear = first.clear_until == shop.clock.end and part.quantity == 1 and not part.work_left
    if clear and _is_empty(shop, shop.stations[first.last_station]):
        return _carry_on_a_clear_run(shop, part)
    return _carry_carefully(shop, index)

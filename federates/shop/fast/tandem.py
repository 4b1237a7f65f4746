"""Customer by customer along single servers: the dissertation's relations [e] and [f]."""

from federates.shop.kernel.agenda import after
from federates.shop.kernel.lines import trace
from federates.shop.kernel.native import (
    add,
    apart,
)
from federates.shop.kernel.tables import NONE, Part, Shop
from federates.shop.kernel.work import at_speed, work_content


@apart
def carry(shop: Shop, part: Part) -> int:
    """Take a part that has just started through every station where nothing is undecided.

    It is left at the start of its last operation, whose duration is returned.
    """
    clock = shop.clock
    end, shift = clock.end, clock.shift
    number, arrive, start = part.step, part.arrive, part.start
    step = shop.steps[number]
    station = shop.stations[step.station]
    server = shop.servers[station.first_server]
    while True:
        duration = at_speed(station, work_content(shop, step, part.quantity))
        if not step.direct:
            break
        finish = after(clock, start, duration)
        next_step = shop.steps[step.next]
        next_station, queue = shop.stations[next_step.station], shop.queues[next_step.queue]
        next_server = shop.servers[next_station.first_server]
        next_start = max(finish, next_server.free)
        clogged = next_station.lined | next_server.holding
        if clogged or next_start >= min(end, server.calm, next_server.calm):
            break
        if next_station.speed == 0:
            break
        if queue.places > 0:
            # A place frees when an earlier part leaves the queue, which a failure can put later
            # than the departure before it.
            oldest = queue.first_removal + queue.oldest
            departure = max(finish, shop.removals[oldest])
            shop.removals[oldest] = next_start
            queue.oldest = queue.oldest + 1 if queue.oldest + 1 < queue.places else 0
        else:
            departure = finish if queue.places == NONE else next_start
        if clock.tracing:
            trace(shop, number, part.number, arrive, start, finish, departure)
        server.free = departure
        add(station.worked, 1, duration)
        add(station.blocked, 1, (departure >> shift) - (finish >> shift))
        add(next_station.waited, 1, (next_start >> shift) - (departure >> shift))
        next_station.started += 1
        number, arrive, start = step.next, departure, next_start
        step, station, server = next_step, next_station, next_server
    part.step, part.arrive, part.start = number, arrive, start
    return duration

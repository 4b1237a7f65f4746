"""Station by station: where nothing can block, a station serves its whole line in one pass."""

from federates.native.kernels import add, apart, inlined, kernel
from federates.native.tables import NONE
from federates.shop.kernels.common.agenda import after
from federates.shop.kernels.common.delays import note_visit
from federates.shop.kernels.common.junctions import route
from federates.shop.kernels.common.lines import trace
from federates.shop.kernels.common.work import at_speed, occupy, work_content
from federates.shop.kernels.tables.shop import Shop
from federates.shop.kernels.tables.stations import QueueRow, StationRow
from protocol.time import NEVER


@inlined
def _first_to_be_free(shop: Shop, station: StationRow) -> tuple[int, int]:
    """Without outages servers are all alike, so which one is taken changes no result.

    Nothing can block them either, so even one that is still at work knows when it is free.
    """
    best, soonest = NONE, NEVER if station.servers else 0
    for number in range(station.first_server, station.first_server + station.servers):
        free = shop.servers[number].free
        best, soonest = number if free < soonest else best, min(free, soonest)
    return best, soonest


@kernel
def _cut_line(shop: Shop, station: StationRow, queue: QueueRow, head: int, taken: int) -> None:
    queue.head, queue.hint = head, NONE
    if head == NONE:
        queue.tail = NONE
    else:
        shop.parts[head].previous = NONE
    queue.inside -= taken
    station.lined -= taken
    station.waiting -= taken
    station.started += taken


@apart
def sweep(shop: Shop, station: StationRow) -> int:
    """Returns a part whose operation runs past the window, or NONE when no more can start."""
    clock, queue = shop.clock, shop.queues[station.first_queue]
    end, now, shift = clock.end, clock.now, clock.shift
    head, taken, unfinished = queue.head, 0, NONE
    while head != NONE and unfinished == NONE and station.speed > 0:
        index, part = head, shop.parts[head]
        server, free = _first_to_be_free(shop, station)
        start = max(part.ready, now, free)
        if start >= end:
            break
        head, taken, step = part.next, taken + 1, shop.steps[part.step]
        add(station.queued, 1, part.arrive >> shift)
        add(station.waited, 1, (start >> shift) - (part.arrive >> shift))
        duration = at_speed(station, work_content(shop, step, part))
        finish, part.inside = after(clock, start, duration), 0
        if server != NONE:
            shop.servers[server].free = finish
        if finish > end:
            part.start, unfinished = start, index
            occupy(shop, station, server, part, duration)
            continue
        add(station.worked, 1, duration)
        if clock.tracing:
            trace(shop, part.step, part.number, part.arrive, start, finish, finish)
        if clock.follows:
            note_visit(shop, index, server, start, finish)
        route(shop, index, step.next, finish)
    _cut_line(shop, station, queue, head, taken)
    return unfinished

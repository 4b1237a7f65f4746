"""What a DES station does at an instant: finish, admit, choose and start."""

from federates.native.kernels import apart, inlined, kernel
from federates.native.tables import NONE
from federates.shop.kernels.common.agenda import mark_pool, tick_at
from federates.shop.kernels.common.delays import note_visit
from federates.shop.kernels.common.junctions import route
from federates.shop.kernels.common.lines import admit, line_up, take
from federates.shop.kernels.common.outages import earliest_restart
from federates.shop.kernels.common.work import (
    at_speed,
    end_work,
    first_free,
    occupy,
    work_content,
    works_through,
)
from federates.shop.kernels.des import operations
from federates.shop.kernels.des.choices import may_start, next_job
from federates.shop.kernels.des.events import FINISH, schedule, wake
from federates.shop.kernels.des.ranking import enter_ranking
from federates.shop.kernels.des.servers import hand_over, start_watched
from federates.shop.kernels.tables.shop import Shop
from federates.shop.kernels.tables.stations import QueueRow, StationRow


@apart
def _is_held_up(shop: Shop, station: StationRow, index: int) -> bool:
    """If an outage has delayed the work, look again when it could be done at the earliest."""
    part = shop.parts[index]
    if works_through(shop, station, part, shop.clock.now):
        return False
    server = shop.servers[part.server]
    finish = earliest_restart(shop, station, server) + server.work
    schedule(shop, tick_at(shop.clock, finish), FINISH, index)
    return True


@inlined
def finish(shop: Shop, index: int) -> None:
    """End a part's operation, and send it on its way."""
    part = shop.parts[index]
    station = shop.stations[shop.steps[part.step].station]
    if not station.plain:
        operations.end(shop, station, index)
    elif not (station.interrupted and _is_held_up(shop, station, index)):
        end_work(shop, station, part)
        part.done, part.finish = part.step, shop.clock.now
        station.in_process -= 1
        if shop.clock.follows:
            note_visit(shop, index, part.server, part.start, part.finish)
        route(shop, index, shop.steps[part.step].next, shop.clock.now)


@apart
def join_shortest_queues(shop: Shop) -> None:
    """Send each part that has a choice to the station with the least load per server."""
    while shop.clock.choosing != NONE:
        index = shop.clock.choosing
        part = shop.parts[index]
        shop.clock.choosing = part.next
        choice, least = part.step, -1.0
        while choice != NONE:
            step = shop.steps[choice].next
            station = shop.stations[shop.steps[step].station]
            load = (station.lined + station.in_process) / station.servers if station.servers else 0
            if least < 0 or load < least:
                part.step, least = step, load
            choice = shop.steps[choice].other
        line_up(shop, index)


@inlined
def _admit_ready(shop: Shop, queue: QueueRow) -> None:
    while queue.outside != NONE and queue.inside < queue.places:
        if shop.parts[queue.outside].ready > shop.clock.now:
            wake(shop, queue.station, shop.parts[queue.outside].ready)
            return
        admit(shop, queue, shop.clock.now)


@inlined
def _visit_plain(shop: Shop, number: int, station: StationRow) -> None:
    now, queue = shop.clock.now, shop.queues[station.first_queue]
    while True:
        if may_start(shop, station):
            index = queue.head
            part = shop.parts[index]
            server, start = NONE, part.ready
            if start <= now:
                server, start, _ = first_free(shop, station, now)
            if start == now:
                take(shop, queue, index, now)
                work = work_content(shop, shop.steps[part.step], part)
                occupy(shop, station, server, part, at_speed(station, work))
                schedule(shop, part.finish, FINISH, index)
                continue
            wake(shop, number, start)
        idle = station.idle
        _admit_ready(shop, queue)
        if station.idle == idle:  # or else a part that returns here has freed a server
            return


@kernel
def _rank_ready(shop: Shop, station: StationRow, queue: QueueRow) -> None:
    while queue.unranked != NONE and not queue.component:
        part = shop.parts[queue.unranked]
        if part.ready > shop.clock.now:
            wake(shop, queue.station, part.ready)
            return
        # Only a batch can take blocked parts from behind the head of the line.
        if not (part.inside or part.previous == NONE or station.batching):
            return
        enter_ranking(shop, queue.unranked)
        queue.unranked = part.next


@apart
def _visit_any(shop: Shop, number: int, station: StationRow) -> None:
    is_open = shop.clock.now < shop.clock.end  # or else more may come at this very tick
    while True:
        for queue in range(station.first_queue, station.first_queue + station.queues):
            _admit_ready(shop, shop.queues[queue])
            if is_open:
                _rank_ready(shop, station, shop.queues[queue])
        if station.hands_over and is_open:
            hand_over(shop, number)
        if station.pool != NONE:
            mark_pool(shop, station.pool)
            if not station.attends_setups:
                return
        job = next_job(shop, number, 0)
        if job.part == NONE:
            return
        start_watched(shop, station, job, 0)


@inlined
def visit(shop: Shop, number: int) -> None:
    """Let a station admit parts and start all the work that it can at this instant."""
    station = shop.stations[number]
    if station.plain:
        _visit_plain(shop, number, station)
    else:
        _visit_any(shop, number, station)

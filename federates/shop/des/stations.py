"""What a DES station does at an instant: finish, admit, choose and start."""

from federates.shop.des.events import FINISH, RELEASE, schedule, wake
from federates.shop.kernel.agenda import after, mark, tick_at
from federates.shop.kernel.dispatch import batch_mates, choose
from federates.shop.kernel.lines import admit, line_up, precedes, take
from federates.shop.kernel.native import add, apart, inlined, kernel
from federates.shop.kernel.outages import earliest_restart, shift_at
from federates.shop.kernel.parts import route
from federates.shop.kernel.streams import draw
from federates.shop.kernel.tables import NONE, PartRow, QueueRow, Shop, StageRow, StationRow
from federates.shop.kernel.work import (
    at_speed,
    end_work,
    first_free,
    occupy,
    take_kit,
    take_out,
    work_content,
    works_through,
)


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
    clock, lead = shop.clock, shop.parts[index]
    station = shop.stations[shop.steps[lead.step].station]
    if station.interrupted and _is_held_up(shop, station, index):
        return
    end_work(shop, station, lead)
    if station.pool != NONE:
        shop.pools[station.pool].busy -= station.crew
        add(shop.pools[station.pool].worked, station.crew, clock.now >> clock.shift)
        clock.crews_due = 1
    while index != NONE:  # the rest of a batch hangs on its lead
        part = shop.parts[index]
        mate, part.done, part.finish = part.next, part.step, clock.now
        station.in_process -= 1
        route(shop, index, shop.steps[part.step].next, clock.now)
        index = mate


@apart
def join_shortest_queues(shop: Shop) -> None:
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
def _may_start(shop: Shop, station: StationRow) -> bool:
    open_now = station.speed > 0 and shop.clock.now < shop.clock.end
    return (station.lined > 0) & (station.idle > 0) & open_now


@inlined
def _visit_plain(shop: Shop, number: int, station: StationRow) -> None:
    now, queue = shop.clock.now, shop.queues[station.first_queue]
    while True:
        if _may_start(shop, station):
            index = queue.head
            part = shop.parts[index]
            server, start = NONE, part.ready
            if start <= now:
                server, start, _ = first_free(shop, station, now, NONE)
            if start == now:
                take(shop, queue, index, now)
                work = work_content(shop, shop.steps[part.step], part.quantity)
                occupy(shop, station, server, part, at_speed(station, work))
                schedule(shop, part.finish, FINISH, index)
                continue
            wake(shop, number, start)
        idle = station.idle
        _admit_ready(shop, queue)
        if station.idle == idle:  # or else a part that returns here has freed a server
            return


@apart
def _next_job(shop: Shop, number: int) -> tuple[int, int, int]:
    """What the station could start now, as its part, kit and server. The part may be NONE."""
    now, station = shop.clock.now, shop.stations[number]
    if not _may_start(shop, station):
        return NONE, NONE, NONE
    index, kit, later = choose(shop, station, now)
    if index == NONE:
        wake(shop, number, later)
        return NONE, NONE, NONE
    step = shop.parts[index].step if kit == NONE else shop.products[kit].entry
    server, start, _ = first_free(shop, station, now, shop.steps[step].family)
    if start > now:
        wake(shop, number, start)
        return NONE, NONE, NONE
    return index, kit, server


@kernel
def _fill_batch(shop: Shop, station: StationRow, lead: PartRow) -> None:
    last = lead
    for _ in range(station.batch_max - 1):
        index = batch_mates(shop, station, shop.steps[lead.step].batch, 1)[1]
        if index == NONE:
            return
        take_out(shop, index, shop.clock.now)
        last.next = index
        last = shop.parts[index]
        last.server = lead.server
        station.in_process += 1
        shop.servers[lead.server].holding += 1


@kernel
def _changeover(shop: Shop, station: StationRow, number: int, family: int) -> float:
    server = shop.servers[number]
    stream = shop.setups[station.first_setup + (server.family + 1) * station.families + family]
    server.family = family
    return 0.0 if stream == NONE else draw(shop, stream)


@kernel
def _replace_components(shop: Shop, kit: int) -> None:
    """A wip source replaces a consumed component in the next round."""
    product = shop.products[kit]
    for row in range(product.first_need, product.first_need + product.needs):
        if shop.products[shop.needs[row].product].capped != NONE:
            schedule(shop, after(shop.clock, shop.clock.now, 0), RELEASE, shop.needs[row].product)


@apart
def _start(shop: Shop, station: StationRow, index: int, kit: int, server: int) -> None:
    if kit == NONE:
        take_out(shop, index, shop.clock.now)
    else:
        index = take_kit(shop, kit, shop.clock.now)
        _replace_components(shop, kit)
    part = shop.parts[index]
    step = shop.steps[part.step]
    work = work_content(shop, step, part.quantity)
    if station.families:
        work += _changeover(shop, station, server, step.family)
    occupy(shop, station, server, part, at_speed(station, work))
    _fill_batch(shop, station, part)
    schedule(shop, part.finish, FINISH, index)


@apart
def _visit_any(shop: Shop, number: int, station: StationRow) -> None:
    while True:
        for queue in range(station.first_queue, station.first_queue + station.queues):
            _admit_ready(shop, shop.queues[queue])
        if station.pool != NONE:
            shop.clock.crews_due = 1
            return
        index, kit, server = _next_job(shop, number)
        if index == NONE:
            return
        _start(shop, station, index, kit, server)


@inlined
def visit(shop: Shop, number: int) -> None:
    station = shop.stations[number]
    if station.plain:
        _visit_plain(shop, number, station)
    else:
        _visit_any(shop, number, station)


@apart
def assign_crew(shop: Shop, stage: StageRow) -> None:
    """Give free operators to the job that has been ready longest among their stations."""
    clock = shop.clock
    best, best_job = NONE, (NONE, NONE, NONE)
    for number in range(stage.first, stage.last):
        station = shop.stations[number]
        if station.pool == NONE or not station.lined:
            continue
        pool = shop.pools[station.pool]
        on_duty, edge = shift_at(shop, pool.calendar, clock.now >> clock.shift)
        if pool.busy + station.crew > min(pool.count, on_duty):
            wake(shop, number, tick_at(clock, edge))
            continue
        job = _next_job(shop, number)
        if job[0] != NONE and (
            best == NONE or precedes(shop.parts[job[0]], shop.parts[best_job[0]])
        ):
            best, best_job = number, job
    clock.crews_due = best != NONE
    if best != NONE:
        station = shop.stations[best]
        _start(shop, station, best_job[0], best_job[1], best_job[2])
        shop.pools[station.pool].busy += station.crew
        add(shop.pools[station.pool].worked, -station.crew, clock.now >> clock.shift)
        mark(shop, best)

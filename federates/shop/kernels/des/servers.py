"""Servers that are followed event by event, since others depend on when they stop and go on."""

from federates.native.kernels import apart, kernel
from federates.native.tables import NONE
from federates.shop.kernels.common.agenda import mark, mark_pool, tick_at
from federates.shop.kernels.common.outages import (
    catch_up,
    is_away,
    is_running,
    is_stopped,
    next_change,
    run_left,
)
from federates.shop.kernels.common.pools import employ
from federates.shop.kernels.des import operations
from federates.shop.kernels.des.choices import Pairing, is_free
from federates.shop.kernels.des.events import SERVER, schedule
from federates.shop.kernels.tables.clock import StageRow
from federates.shop.kernels.tables.shop import Shop
from federates.shop.kernels.tables.stations import IDLE, WORKING, ServerRow, StationRow
from protocol.time import NEVER


@kernel
def _call(shop: Shop, pool: int) -> None:
    shop.pools[pool].called = 1
    mark_pool(shop, pool)


@kernel
def _keep_menders(shop: Shop, server: ServerRow) -> None:
    if server.menders != NONE:
        plan = shop.plans[server.menders]
        mark_pool(shop, plan.pool)
        if not server.repair or server.unmanned or server.mending != server.menders:
            employ(shop, plan.pool, -plan.crew, 0)
            server.menders = NONE
    if server.unmanned:
        _call(shop, shop.plans[server.mending].pool)


@kernel
def _keep_operators(shop: Shop, station: StationRow, server: ServerRow) -> None:
    is_paused, is_needed = is_stopped(station, server), server.work > server.alone
    # Operators never wait for a repair crew, which might be waiting for them.
    is_mended = server.repair != 0 and shop.plans[server.mending].pool != NONE
    if not is_needed or server.unattended or is_mended or (is_paused and station.frees_operators):
        operations.dismiss_operators(shop, station, server)
        server.unattended = is_needed
    elif server.resting != is_away(station, server):
        server.resting = 1 - server.resting
        employ(shop, station.pool, 0, station.crew if server.resting else -station.crew)
    if server.unattended and not is_paused:
        _call(shop, station.pool)


@apart
def watch(shop: Shop, number: int) -> None:
    """After any change to a server that is up to date: see to its crews, and to its events."""
    clock, server = shop.clock, shop.servers[number]
    station = shop.stations[server.station]
    _keep_menders(shop, server)
    if station.pool != NONE and server.state == WORKING:
        _keep_operators(shop, station, server)
    change_at, work_at = tick_at(clock, next_change(shop, server)), NEVER
    if server.state == WORKING and server.work == 0:
        work_at = server.finish
    elif is_running(station, server):
        left = run_left(shop, server)
        left = min(left, server.work - server.alone) if server.attended else left
        work_at = tick_at(clock, server.seen + left)
    # An event that has become needless is left to happen, and changes nothing.
    if change_at != server.change_at and change_at < NEVER:
        schedule(shop, change_at, SERVER, number)
    if work_at != server.work_at and work_at < NEVER:
        schedule(shop, work_at, SERVER, number)
    server.change_at, server.work_at = change_at, work_at


@apart
def tend(shop: Shop, number: int) -> None:
    """Bring a server up to the present, end any finished work, and plan its next event."""
    clock, server = shop.clock, shop.servers[number]
    station, now = shop.stations[server.station], shop.clock.now >> shop.clock.shift
    catch_up(shop, station, number, now)
    if server.state == WORKING and server.work == 0 and server.finish <= clock.now:
        operations.end(shop, station, server.lead)
        catch_up(shop, station, number, now)
    watch(shop, number)
    mark(shop, server.station)


@apart
def tend_all(shop: Shop, stage: StageRow) -> None:
    """Inputs may have changed since the last window."""
    for number in range(stage.first, stage.last):
        station = shop.stations[number]
        for place in range(station.servers if station.watched else 0):
            tend(shop, station.first_server + place)


@apart
def start_watched(shop: Shop, station: StationRow, job: Pairing, attended: int) -> None:
    operations.start(shop, station, job, attended)
    if station.watched:
        watch(shop, job.server)


@kernel
def _move_work(shop: Shop, station: StationRow, source: int, target: int) -> None:
    """The set-up goes with the work, as when an operator moves to another machine."""
    old, new = shop.servers[source], shop.servers[target]
    for number in (source, target):
        catch_up(shop, station, number, shop.clock.now >> shop.clock.shift)
    new.state, new.holding, new.lead, new.finish = WORKING, old.holding, old.lead, old.finish
    new.work, new.alone, new.units, new.tail = old.work, old.alone, old.units, old.tail
    new.duration = old.duration
    new.attended, new.unattended, new.resting = old.attended, old.unattended, old.resting
    new.family, old.family = old.family, new.family
    new.run_left, old.run_left = old.run_left, new.run_left
    old.state, old.holding, old.free = IDLE, 0, shop.clock.now
    old.attended, old.unattended, old.resting = 0, 0, 0
    index = new.lead
    while index != NONE:
        shop.parts[index].server, index = target, shop.parts[index].next
    for number in (source, target):
        catch_up(shop, station, number, shop.clock.now >> shop.clock.shift)
        watch(shop, number)


@apart
def hand_over(shop: Shop, number: int) -> None:
    """Free servers go on with the work of those whose shift has ended."""
    station = shop.stations[number]
    target, last = station.first_server, station.first_server + station.servers
    for source in range(station.first_server, last):
        if shop.servers[source].off and shop.servers[source].state == WORKING:
            while target < last and not is_free(shop, number, target):
                target += 1
            if target < last:
                _move_work(shop, station, source, target)

"""Failures, maintenance and shifts. A server's time is worked out when it is needed."""

from federates.native.kernels import add, apart, inlined, kernel
from federates.native.streams import draw, whole
from federates.native.tables import NONE
from federates.shop.kernels.common.agenda import tick_at
from federates.shop.kernels.common.calendars import shift_at
from federates.shop.kernels.common.delays import note_outage
from federates.shop.kernels.tables.shop import Shop
from federates.shop.kernels.tables.stations import (
    BLOCKED,
    BY_CLOCK,
    BY_PARTS,
    BY_WORK,
    IDLE,
    WORKING,
    PlanRow,
    ServerRow,
    StationRow,
)
from protocol.time import NEVER


@apart
def _renew(shop: Shop, station: StationRow, plan: PlanRow, stream: int) -> None:
    """Units that were made beyond the last count go towards the next."""
    plan.unspent = draw(shop, stream)
    rate = 1.0 if plan.maintains else station.failure_rate
    plan.life = max(whole(plan.unspent / rate) + min(plan.life, 0), 1) if rate else NEVER


@kernel
def begin_lives(shop: Shop, station: StationRow, server: ServerRow) -> None:
    """Draw the time until a server's first failure and maintenance."""
    for row in range(server.first_plan, server.first_plan + server.plans):
        plan = shop.plans[row]
        _renew(shop, station, plan, plan.lifetimes if plan.first_life == NONE else plan.first_life)
        if plan.first_life != NONE and not plan.unspent:
            plan.life = 0


@inlined
def is_away(station: StationRow, server: ServerRow) -> bool:
    """Say whether a server is off duty, and is not staying to finish its work."""
    return server.off != 0 and not (station.finishes and server.state == WORKING)


@inlined
def is_stopped(station: StationRow, server: ServerRow) -> bool:
    """Say whether a server is under repair, halted or away."""
    return (server.repair | station.halted) != 0 or is_away(station, server)


@inlined
def is_running(station: StationRow, server: ServerRow) -> bool:
    """Say whether a server's work is making progress."""
    return server.state == WORKING and not (server.unattended or is_stopped(station, server))


@inlined
def _follows_the_clock(plan: PlanRow, server: ServerRow) -> bool:
    """Maintenance keeps to its dates, where nothing fails during a repair."""
    return plan.by == BY_CLOCK and (plan.maintains != 0 or server.repair == 0)


@inlined
def next_change(shop: Shop, server: ServerRow) -> int:
    """When the clock alone next stops or frees a server."""
    change = server.shift_edge
    if server.repair and not server.unmanned:
        change = min(change, server.seen + server.repair)
    for row in range(server.first_plan, server.first_plan + server.plans):
        if _follows_the_clock(shop.plans[row], server):
            change = min(change, server.seen + shop.plans[row].life)
    return change


@inlined
def run_left(shop: Shop, server: ServerRow) -> int:
    """How long a server can run until its work ends, or wears something out."""
    left = server.work
    for row in range(server.first_plan, server.first_plan + server.plans):
        if shop.plans[row].by == BY_WORK:
            left = min(left, shop.plans[row].life)
    return left


@inlined
def _begin_repair(shop: Shop, station: StationRow, server: ServerRow) -> bool:
    """Of the first plan that is due. True if one still has to wait."""
    waits = False
    for row in range(server.first_plan, server.first_plan + server.plans):
        plan = shop.plans[row]
        if plan.life <= 0:
            plan.owed = 1
            _renew(shop, station, plan, plan.lifetimes)
        if plan.owed and not (server.repair or (plan.maintains and server.state == WORKING)):
            plan.owed, server.mending, server.called = 0, row, server.seen
            server.repair = whole(draw(shop, plan.repairs))
            server.unmanned = plan.pool != NONE and server.repair != 0
        waits |= plan.owed != 0
    return waits


@inlined
def _spend(shop: Shop, station: StationRow, number: int, running: bool, span: int) -> None:
    server, place = shop.servers[number], number - station.first_server
    if place >= station.on_duty:
        add(station.absent, 1, span)
    if is_away(station, server) or (server.state == IDLE and place >= station.on_duty):
        add(station.off, 1, span)
    elif server.repair or station.halted:
        add(station.down, 1, span)
        if shop.clock.follows and span:
            note_outage(shop, number, server.seen, server.seen + span)
        if server.repair and shop.plans[server.mending].maintains:
            add(station.serviced, 1, span)
    elif running:
        add(station.worked, 1, span)
    elif server.state == BLOCKED:
        add(station.blocked, 1, span)
    for row in range(server.first_plan, server.first_plan + server.plans):
        plan = shop.plans[row]
        if _follows_the_clock(plan, server) or (running and plan.by == BY_WORK):
            plan.life -= span
    server.seen += span
    server.repair -= span if server.repair and not server.unmanned else 0
    server.work -= span if running else 0


@apart
def catch_up(shop: Shop, station: StationRow, number: int, until: int) -> None:
    """Pass a server's time up to `until`, or to the end of its work if that comes first."""
    server, place = shop.servers[number], number - station.first_server
    while True:
        is_owed = _begin_repair(shop, station, server)
        if server.shift_edge <= server.seen:
            on_duty, server.shift_edge = shift_at(shop, station.calendar, server.seen)
            server.off = place >= on_duty
        change = next_change(shop, server)
        if server.seen >= until or (server.state == WORKING and server.work == 0):
            break
        running, span = is_running(station, server), min(until, change) - server.seen
        _spend(
            shop, station, number, running, min(span, run_left(shop, server)) if running else span
        )
    is_up = not (is_owed or server.off or is_stopped(station, server)) and place < station.on_duty
    server.calm = tick_at(shop.clock, change) if is_up and station.by_clock else NONE


@apart
def put_down(shop: Shop, server: ServerRow) -> None:
    """Its work has ended."""
    server.state = BLOCKED
    for row in range(server.first_plan, server.first_plan + server.plans):
        if shop.plans[row].by == BY_PARTS:
            shop.plans[row].life -= server.units


@kernel
def earliest_restart(shop: Shop, station: StationRow, server: ServerRow) -> int:
    """No work is done before this time. New inputs cannot bring it forward."""
    end = shop.clock.end >> shop.clock.shift
    if station.halted:
        return end
    back = min(server.shift_edge, end) if is_away(station, server) else 0
    return max(server.seen + server.repair, back)


@apart
def next_up(shop: Shop, station: StationRow, number: int, tick: int) -> int:
    """The first tick from `tick` on at which an idle server can start, within the window."""
    clock, server = shop.clock, shop.servers[number]
    while tick < clock.end and number - station.first_server < station.on_duty:
        catch_up(shop, station, number, tick >> clock.shift)
        if not is_stopped(station, server):
            return max(tick, server.seen << clock.shift)
        tick = tick_at(clock, earliest_restart(shop, station, server))
        # Its outages are about to be passed, and a part that asks meanwhile must wait too.
        server.free = max(server.free, min(tick, clock.end))
    return NEVER

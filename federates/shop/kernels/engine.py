"""Runs one replication through a bucket, stage by stage. This is all that Python calls."""

from federates.native.kernels import apart, inlined, kernel
from federates.native.streams import draw, whole
from federates.native.tables import NONE
from federates.shop.kernels.common.agenda import first_marked, mark, mark_pool, unmark
from federates.shop.kernels.common.delays import report_unfinished
from federates.shop.kernels.common.departures import ready_to_send
from federates.shop.kernels.common.gauges import read_gauges, settle
from federates.shop.kernels.common.outages import begin_lives
from federates.shop.kernels.common.parts import ask_release
from federates.shop.kernels.common.releases import find_next_group, index_arrivals, release
from federates.shop.kernels.des import crews, operations, servers
from federates.shop.kernels.des import stations as des
from federates.shop.kernels.des.events import (
    EMERGE,
    FINISH,
    RELEASE,
    SERVER,
    WAKE,
    next_tick,
    park,
    pop,
    schedule,
    unpark,
    wake,
)
from federates.shop.kernels.fast import stations as fast
from federates.shop.kernels.tables.clock import AFTER_THE_END, StageRow
from federates.shop.kernels.tables.shop import Shop
from protocol.time import NEVER


@apart
def _release_due(shop: Shop) -> None:
    clock = shop.clock
    while clock.releasing != NONE:
        number = clock.releasing
        product = shop.products[number]
        clock.releasing = product.next
        tick = release(shop, number, clock.now)
        product.releasing = 0
        if tick <= clock.end and tick != product.wake_at:
            product.wake_at = tick
            schedule(shop, tick, RELEASE, number)


@apart
def _happen_seldom(shop: Shop, kind: int, number: int) -> None:
    if kind == SERVER:
        servers.tend(shop, number)
    elif kind == EMERGE:
        operations.emerge(shop, number)
    else:
        shop.pools[number].wake_at = NEVER
        mark_pool(shop, number)


@inlined
def _happen(shop: Shop) -> None:
    """The first phase of an instant: everything that finishes or arrives."""
    clock = shop.clock
    while next_tick(shop) == clock.now:
        kind, number = pop(shop)
        if kind == FINISH:
            des.finish(shop, number)
        elif kind == WAKE:
            shop.stations[number].wake_at = NEVER
            mark(shop, number)
        elif kind == RELEASE:
            ask_release(shop, number)
        else:
            _happen_seldom(shop, kind, number)
    if clock.releasing != NONE:
        _release_due(shop)
    if clock.choosing != NONE:
        des.join_shortest_queues(shop)


@inlined
def _visit_fast(shop: Shop, stage: StageRow, number: int) -> None:
    tick = fast.visit(shop, number)
    if tick != fast.AGAIN:
        unmark(shop, number)
        if not stage.timed:
            shop.stations[number].wake_at = tick
        elif tick != NEVER:
            wake(shop, number, tick)


@apart
def _run_by_events(shop: Shop, stage: StageRow) -> None:
    clock = shop.clock
    while clock.now <= clock.end:
        _happen(shop)
        while clock.dirty:  # the second phase: idle servers choose work
            number = first_marked(shop)
            if number >= clock.stations:
                unmark(shop, number)
                crews.assign(shop, number - clock.stations)
            elif shop.stations[number].fast:
                _visit_fast(shop, stage, number)
            else:
                des.visit(shop, number)
                unmark(shop, number)
        clock.now = next_tick(shop)


@apart
def _run_by_recursion(shop: Shop, stage: StageRow) -> None:
    clock = shop.clock
    while clock.now <= clock.end:
        clock.on_need = 1
        while clock.dirty:
            _visit_fast(shop, stage, first_marked(shop))
            if clock.on_need and not clock.dirty:  # no more is needed, so fill the buffers
                clock.on_need = 0
                for number in range(stage.first, stage.last):
                    if shop.stations[number].run_tail != NONE:
                        mark(shop, number)
        clock.on_need = 0
        # All are waiting on each other, so nothing can come before the earliest waiting part.
        clock.now = NEVER
        for number in range(stage.first, stage.last):
            clock.now = min(clock.now, shop.stations[number].wake_at)
        for number in range(stage.first, stage.last if clock.now <= clock.end else 0):
            if shop.stations[number].wake_at == clock.now:
                mark(shop, number)


@kernel
def _run_window(shop: Shop, start: int, end: int) -> None:
    clock = shop.clock
    clock.end, clock.stage = end << clock.shift, NONE
    for number in range(clock.products):
        if shop.products[number].stage == NONE:
            release(shop, number, clock.end)
    for current in range(clock.stages):
        stage = shop.stages[current]
        clock.stage, clock.now = current, start << clock.shift
        for number in range(stage.first, stage.last):
            mark(shop, number)
        fast.resume(shop, stage)
        if not stage.timed:
            _run_by_recursion(shop, stage)
            continue
        for number in range(clock.products):
            if shop.products[number].stage == current:
                ask_release(shop, number)
        unpark(shop, stage)
        servers.tend_all(shop, stage)
        _run_by_events(shop, stage)
        park(shop, stage)


@apart
def _first_draws(shop: Shop) -> None:
    for number in range(shop.clock.stations):
        station = shop.stations[number]
        for place in range(station.servers + station.spare):
            begin_lives(shop, station, shop.servers[station.first_server + place])
    for number in range(shop.clock.products):
        product = shop.products[number]
        for row in range(product.first_source, product.first_source + product.sources):
            source = shop.sources[row]
            if source.steady:
                source.next = (
                    whole(draw(shop, source.gaps)) if source.first == NONE else source.first
                )
            elif source.gaps != NONE:
                find_next_group(shop, source)


def advance(shop: Shop, start: int, end: int, barrier: int) -> None:
    """`barrier` is false for a stop within a bucket, at the end of the warm-up."""
    if barrier == AFTER_THE_END:
        report_unfinished(shop, end)
        return
    shop.clock.start = start
    if start == shop.handover.start:
        index_arrivals(shop)
    if start == 0:
        _first_draws(shop)
    while True:
        # Parts that are released ahead take memory, so a long bucket goes in windows.
        reached = min(start + shop.clock.window, end)
        _run_window(shop, start, reached)
        start = reached
        if reached == end:
            break
    settle(shop, end)
    if barrier:
        read_gauges(shop, end)
        ready_to_send(shop.done, shop.clock.done, shop.clock.shift)
        ready_to_send(shop.exports, shop.clock.exports, shop.clock.shift)

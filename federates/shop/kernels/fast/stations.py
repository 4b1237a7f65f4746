"""A fast station runs as far ahead as is certain, and says from which tick it can go on.

A part's place in line is certain once no feeder can still send one that is ready before it. For
one single-server feeder that is at once. At a merge, or behind parallel servers, it is the
dissertation's switching: the earliest of the finished parts that the feeders hold goes first.
"""

from federates.native.kernels import apart, inlined, kernel
from federates.native.tables import NONE
from federates.shop.kernels.common.delays import note_visit
from federates.shop.kernels.common.junctions import route
from federates.shop.kernels.common.lines import admit, precedes, take
from federates.shop.kernels.common.work import (
    at_speed,
    end_work,
    first_free,
    keystone,
    occupy,
    take_kit,
    work_content,
    works_through,
)
from federates.shop.kernels.fast.sequential import sweep
from federates.shop.kernels.fast.tandem import carry
from federates.shop.kernels.tables.clock import StageRow
from federates.shop.kernels.tables.parts import PartRow
from federates.shop.kernels.tables.shop import Shop
from federates.shop.kernels.tables.stations import QueueRow, StationRow
from protocol.time import NEVER

AGAIN = -1


@kernel
def _earliest_start(shop: Shop, station: StationRow) -> int:
    """A feeder starts nothing more before this tick."""
    if not station.fast:
        return shop.clock.now
    free = NEVER if station.servers else 0
    for number in range(station.first_server, station.first_server + station.servers):
        server = shop.servers[number]
        free = min(free, server.finish if server.holding else server.free)
    return max(shop.clock.now, station.last_start, free)


@inlined
def _known_until(shop: Shop, queue: QueueRow) -> int:
    """Every part that is ready for this line by the returned tick is already in it."""
    known = NEVER
    # Feeders in earlier stages have run to the end of the window, and are not listed.
    for row in range(queue.first_feeder, queue.first_feeder + queue.feeders):
        known = min(known, _earliest_start(shop, shop.stations[shop.feeders[row]]))
    return known


@apart
def _admit_known(shop: Shop, queue: QueueRow) -> int:
    """Give out free places, each from the removal that freed it. This is the backward pass."""
    while queue.outside != NONE and queue.inside < queue.places:
        ready = shop.parts[queue.outside].ready
        if ready > _known_until(shop, queue):
            return ready
        freed = shop.removals[queue.first_removal + queue.oldest]
        queue.oldest = queue.oldest + 1 if queue.oldest + 1 < queue.places else 0
        admit(shop, queue, max(ready, freed))
    return NEVER


@inlined
def _finish_or_wait(shop: Shop, index: int) -> None:
    clock, part = shop.clock, shop.parts[index]
    step = shop.steps[part.step]
    station, stage = shop.stations[step.station], shop.stages[clock.stage]
    if station.interrupted:
        finishes = works_through(shop, station, part, clock.end)
    else:
        finishes = part.finish <= clock.end
    if finishes:
        end_work(shop, station, part)
        station.in_process -= 1
        part.done = part.step
        if clock.follows:
            note_visit(shop, index, part.server, part.start, part.finish)
        route(shop, index, step.next, part.finish)
    else:
        part.next, stage.unfinished = stage.unfinished, index


@apart
def resume(shop: Shop, stage: StageRow) -> None:
    """Go on with the operations that ran past the end of the last window."""
    index, stage.unfinished = stage.unfinished, NONE
    while index != NONE:
        following = shop.parts[index].next
        _finish_or_wait(shop, index)
        index = following


@inlined
def _leaves_run(shop: Shop, head: StationRow, part: PartRow) -> bool:
    """Whether a part at the end of its run gets a place at once, so that the next can follow."""
    if part.done == NONE or shop.steps[part.done].station != head.run_tail:
        return False
    queue = shop.queues[shop.steps[part.step].queue]
    if shop.stations[queue.station].fast and not queue.feeders:
        _admit_known(shop, queue)
    return part.done == NONE


@inlined
def _held_server_may_be_better(
    station: StationRow, held: int, start: int, ready: int, now: int
) -> bool:
    """It might turn out to be free before `start`, or as soon and with other outages."""
    is_undecided = held <= start and start > now
    would_matter = station.interrupted != 0 or start > ready
    return is_undecided and would_matter


@apart
def _first_ready(shop: Shop, station: StationRow) -> tuple[int, int]:
    """The first part of all its lines, and the product if that part completes a kit."""
    best, kit = NONE, NONE
    for number in range(station.first_queue, station.first_queue + station.queues):
        index = NONE if shop.queues[number].component else shop.queues[number].head
        if index != NONE and (best == NONE or precedes(shop.parts[index], shop.parts[best])):
            best = index
    for row in range(station.first_kit, station.first_kit + station.kits):
        index = keystone(shop, shop.kits[row])
        if index != NONE and (best == NONE or precedes(shop.parts[index], shop.parts[best])):
            best, kit = index, shop.kits[row]
    return best, kit


@apart
def visit(shop: Shop, number: int) -> int:
    """Returns the tick that the clock must reach before more is certain, NEVER, or AGAIN."""
    clock, station = shop.clock, shop.stations[number]
    if station.sweeps:
        unfinished = sweep(shop, station)
        while unfinished != NONE:
            _finish_or_wait(shop, unfinished)
            unfinished = sweep(shop, station)
        return NEVER
    while station.lined:
        if clock.on_need and station.run_tail != NONE and shop.stations[station.run_tail].held:
            return NEVER  # one more part would clog the run, and move a station at a time
        unsure, known = NEVER, NEVER
        for line in range(station.first_queue, station.first_queue + station.queues):
            if shop.queues[line].outside != NONE:
                unsure = min(unsure, _admit_known(shop, shop.queues[line]))
            known = min(known, _known_until(shop, shop.queues[line]))
        queue = shop.queues[station.first_queue]
        index, kit = queue.head, NONE
        if not station.plain:
            index, kit = _first_ready(shop, station)
        if index == NONE or not station.idle or station.speed == 0:
            return unsure
        ready = shop.parts[index].ready
        if ready > known:
            return min(unsure, ready)
        ready = max(ready, clock.now)
        server, start, held = first_free(shop, station, ready)
        if start >= clock.end:
            return unsure
        if _held_server_may_be_better(station, held, start, ready, clock.now):
            return min(unsure, start)
        if kit == NONE:
            take(shop, shop.queues[shop.steps[shop.parts[index].step].queue], index, start)
        else:
            index = take_kit(shop, kit, start)
        part = shop.parts[index]
        step = shop.steps[part.step]
        if step.direct:
            duration = carry(shop, index)
            reached = shop.stations[shop.steps[part.step].station]
            occupy(shop, reached, reached.first_server, part, duration)
        else:
            duration = at_speed(station, work_content(shop, step, part))
            occupy(shop, station, server, part, duration)
        _finish_or_wait(shop, index)
        if clock.dirty > 1 and not _leaves_run(shop, station, part):
            return AGAIN  # stations downstream first, so that the next part finds them clear
    return NEVER

"""Where a lot's time goes, in a shop whose lots have orders or due dates to answer for.

A lot keeps this in its marks. A longest time is packed above its station, so that the larger of
two marks is the longer time, and a lot takes the longest of its pieces' when they are gathered.
"""

from federates.native.kernels import apart, give_up, inlined, kernel
from federates.native.tables import NONE
from federates.shop.kernels.tables.clock import Limit
from federates.shop.kernels.tables.parts import DATED, LONGEST_WAIT, LONGEST_WORK, LOST
from federates.shop.kernels.tables.shop import Shop
from federates.shop.kernels.tables.stations import KEPT_OUTAGES

_STATION_BITS, _DROPPED_BITS = 21, 10  # times are compared to about a millisecond
_MOST_PACKED = (1 << (62 - _STATION_BITS)) - 1


@inlined
def delay_mark(shop: Shop, index: int, which: int) -> int:
    return index * shop.clock.part_marks + shop.clock.first_delay_mark + which


@kernel
def note_outage(shop: Shop, server: int, start: int, end: int) -> None:
    """A server remembers its last few, the latest first."""
    first = server * KEPT_OUTAGES
    if shop.outages[first].end != start:
        for place in range(first + KEPT_OUTAGES - 1, first, -1):
            shop.outages[place] = shop.outages[place - 1]
        shop.outages[first].start = start
    shop.outages[first].end = end


@kernel
def _time_down(shop: Shop, server: int, start: int, end: int) -> int:
    total = 0
    for place in range(server * KEPT_OUTAGES, (server + 1) * KEPT_OUTAGES):
        outage = shop.outages[place]
        total += max(min(outage.end, end) - max(outage.start, start), 0)
    return total


@inlined
def _keep_longer(shop: Shop, mark: int, time: int, tag: int) -> None:
    if time > 0:
        packed = min(time >> _DROPPED_BITS, _MOST_PACKED) << _STATION_BITS | tag
        shop.marks[mark] = max(shop.marks[mark], packed)


@apart
def note_visit(shop: Shop, index: int, server: int, start: int, finish: int) -> None:
    """Of a part at its step, for which it has been ready. Being blocked is waiting for that."""
    part, shift = shop.parts[index], shop.clock.shift
    station = shop.steps[part.step].station
    ready, start, finish = part.ready >> shift, start >> shift, finish >> shift
    down = stopped = 0
    if server != NONE and shop.stations[station].interrupted:
        worked = shop.servers[server].duration - shop.servers[server].work
        stopped = max(finish - start - worked, 0)  # by an outage, a shift's end or its operators
        down = _time_down(shop, server, ready, finish)
    wait, work = start - ready + stopped, finish - start - stopped
    lost = delay_mark(shop, index, LOST)
    shop.marks[lost] = max(shop.marks[lost], 0) + wait
    was_down = int(2 * down >= wait)
    _keep_longer(shop, delay_mark(shop, index, LONGEST_WAIT), wait, 2 * station + was_down)
    _keep_longer(shop, delay_mark(shop, index, LONGEST_WORK), work, 2 * station)


@inlined
def _unpacked(mark: int) -> tuple[int, int]:
    """The time and the station."""
    if mark == NONE:
        return 0, NONE
    return mark >> _STATION_BITS << _DROPPED_BITS, (mark & ((1 << _STATION_BITS) - 1)) >> 1


@apart
def report_delays(shop: Shop, index: int, left: int, good: int, goes_on: int) -> None:
    """An order's lot is of interest only if it is late, or may yet be."""
    clock, part = shop.clock, shop.parts[index]
    dated = shop.marks[delay_mark(shop, index, DATED)]
    if dated == NONE and (part.order == NONE or not (goes_on or left > part.due)):
        return
    if clock.delays == clock.row_limit:
        give_up(Limit.ROWS)
    row = shop.delays[clock.delays]
    clock.delays += 1
    row.replication, row.order, row.dated = clock.replication, part.order, dated
    row.left, row.good = left, good
    row.lost = max(shop.marks[delay_mark(shop, index, LOST)], 0)
    wait = shop.marks[delay_mark(shop, index, LONGEST_WAIT)]
    row.longest_wait, row.waited_at = _unpacked(wait)
    row.was_down = 0 if wait == NONE else wait & 1
    row.longest_work, row.worked_at = _unpacked(shop.marks[delay_mark(shop, index, LONGEST_WORK)])


@apart
def report_unfinished(shop: Shop, end: int) -> None:
    """The lots that are still in the shop when the run ends."""
    now = end << shop.clock.shift
    for index in range(shop.clock.parts):
        part = shop.parts[index]
        if not part.quantity or part.pieces:
            continue
        station = shop.stations[shop.steps[part.step].station]
        if part.inside or part.done != NONE or part.start < part.ready:
            note_visit(shop, index, station.first_server if station.servers else NONE, now, now)
        else:
            note_visit(shop, index, part.server, part.start, now)
        report_delays(shop, index, NONE, part.quantity, 1)

"""The start and the end of an operation at a DES station that is not plain."""

from federates.native.kernels import apart, kernel
from federates.native.streams import draw
from federates.native.tables import NONE
from federates.shop.kernels.common.agenda import after
from federates.shop.kernels.common.delays import note_visit
from federates.shop.kernels.common.junctions import route
from federates.shop.kernels.common.lines import trace, vacate
from federates.shop.kernels.common.parts import mark_of
from federates.shop.kernels.common.pieces import as_piece, cut_off
from federates.shop.kernels.common.pools import employ
from federates.shop.kernels.common.work import (
    at_speed,
    end_work,
    occupy,
    take_kit,
    take_out,
    take_work_left,
    work_content,
)
from federates.shop.kernels.des.choices import Pairing, changeover
from federates.shop.kernels.des.events import EMERGE, FINISH, RELEASE, schedule
from federates.shop.kernels.des.ranking import amount_of, lane_of, leave_ranking, winner
from federates.shop.kernels.tables.parts import PartRow
from federates.shop.kernels.tables.shop import Shop
from federates.shop.kernels.tables.stations import ServerRow, StationRow


@kernel
def _note_start(shop: Shop, station: StationRow, index: int, server: int) -> None:
    clock, part = shop.clock, shop.parts[index]
    step = shop.steps[part.step]
    station.youngest = max(station.youngest, part.ready)
    if step.notes_server != NONE:
        shop.marks[mark_of(shop, index, step.notes_server)] = server - station.first_server
    if step.queue_limit != NONE:
        since = part.ready >> clock.shift
        if step.limited_from != NONE:
            since = shop.marks[mark_of(shop, index, step.limited_from)]
        station.over_limit += (
            since != NONE and (clock.now >> clock.shift) - since > step.queue_limit
        )


@kernel
def _take_part(shop: Shop, station: StationRow, index: int, server: int) -> None:
    leave_ranking(shop, index)
    take_out(shop, index, shop.clock.now)
    _note_start(shop, station, index, server)


@kernel
def _assemble(shop: Shop, station: StationRow, job: Pairing) -> int:
    index, product = take_kit(shop, job.kit, shop.clock.now), shop.products[job.kit]
    _note_start(shop, station, index, job.server)
    # A wip source replaces a consumed component in the next round.
    for row in range(product.first_need, product.first_need + product.needs):
        if shop.products[shop.needs[row].product].capped != NONE:
            schedule(shop, after(shop.clock, shop.clock.now, 0), RELEASE, shop.needs[row].product)
    return index


@kernel
def _next_transfer(shop: Shop, station: StationRow, server: ServerRow, index: int) -> int:
    """Cut a transfer batch off. The rest stays with the server, and counts as lined up."""
    size = shop.steps[shop.parts[index].step].size
    station.lined -= server.rest != NONE
    server.rest, shop.parts[index].start = NONE, shop.clock.now
    if shop.parts[index].quantity <= size:
        return index
    server.rest = as_piece(shop, index)
    station.lined += 1
    return cut_off(shop, server.rest, size)


@kernel
def _mean_work(shop: Shop, part: PartRow) -> float:
    step = shop.steps[part.step]
    return step.lot_work + step.unit_work * part.quantity


@kernel
def _fill_batch(shop: Shop, station: StationRow, lead: int, server: int) -> int:
    """Hang the most urgent of its lane on `lead`. Returns the member with the most work."""
    lane, last, longest = lane_of(shop, lead), shop.parts[lead], lead
    room = lane.most - amount_of(lane, last)
    while room:
        index = winner(shop, station, shop.ranks[lane.rank].left)
        if index == NONE or amount_of(lane, shop.parts[index]) > room:
            break
        _take_part(shop, station, index, server)
        last.next = index
        last = shop.parts[index]
        last.server, room = server, room - amount_of(lane, last)
        if _mean_work(shop, last) > _mean_work(shop, shop.parts[longest]):
            longest = index
    return longest


@kernel
def _running_time(shop: Shop, station: StationRow, number: int, part: PartRow) -> float:
    """How long a part keeps the server. What it then spends inside is the server's tail."""
    step, server = shop.steps[part.step], shop.servers[number]
    place = number - station.first_server
    stream = step.time if step.first_time == NONE else shop.by_server[step.first_time + place]
    time = take_work_left(part) if part.work_left else draw(shop, stream)
    server.tail = 0
    if step.interval:
        server.tail = at_speed(station, max(time - step.interval, 0.0) / server.speed)
        time = float(step.interval)
    return time * part.quantity if step.per_unit else time


@kernel
def _change_over(shop: Shop, station: StationRow, server: ServerRow, family: int) -> float:
    if family == NONE:
        return 0.0
    stream = changeover(shop, station, server.family, family)
    if family != server.family:
        server.run_left = 0 if stream == NONE else station.min_run
    server.family, server.run_left = family, max(server.run_left - 1, 0)
    station.setups += stream != NONE
    return 0.0 if stream == NONE else draw(shop, stream)


@kernel
def _start_on_server(shop: Shop, station: StationRow, index: int, number: int) -> int:
    server, step = shop.servers[number], shop.steps[shop.parts[index].step]
    is_new = server.rest == NONE
    if step.size:
        index = _next_transfer(shop, station, server, index)
    longest = shop.parts[_fill_batch(shop, station, index, number) if station.batching else index]
    is_under_way = longest.work_left != 0
    work = running = _running_time(shop, station, number, longest)
    if is_under_way:
        server.family = server.family if step.family == NONE else step.family
    elif is_new:
        setup = shop.steps[longest.step].setup
        work += 0.0 if setup == NONE else draw(shop, setup)
        work += _change_over(shop, station, server, step.family)
    occupy(shop, station, number, shop.parts[index], at_speed(station, work / server.speed))
    server.lead, shop.parts[index].work_left = index, 0
    server.alone = at_speed(station, running / server.speed) if station.attends_setups else NONE
    mate = shop.parts[index].next
    while mate != NONE:
        station.in_process += 1
        shop.parts[mate].work_left = 0
        server.holding, server.units = server.holding + 1, server.units + shop.parts[mate].quantity
        mate = shop.parts[mate].next
    return index


@apart
def start(shop: Shop, station: StationRow, job: Pairing, attended: int) -> None:
    index = job.part
    if job.kit != NONE:
        index = _assemble(shop, station, job)
    elif job.server == NONE or shop.servers[job.server].rest == NONE:
        _take_part(shop, station, index, job.server)
    if job.server == NONE:
        part = shop.parts[index]
        work = work_content(shop, shop.steps[part.step], part)
        occupy(shop, station, NONE, part, at_speed(station, work))
    else:
        index = _start_on_server(shop, station, index, job.server)
        shop.servers[job.server].attended = attended
    if attended:
        employ(shop, station.pool, station.crew, 0)
    if not station.watched:
        schedule(shop, shop.parts[index].finish, FINISH, index)


@kernel
def dismiss_operators(shop: Shop, station: StationRow, server: ServerRow) -> None:
    if server.attended:
        employ(shop, station.pool, -station.crew, -station.crew * server.resting)
    server.attended, server.resting = 0, 0


@kernel
def _send_on(shop: Shop, index: int, holds_server: bool) -> None:
    clock = shop.clock
    while index != NONE:  # the rest of a batch hangs on its lead
        part = shop.parts[index]
        step, mate = shop.steps[part.step], part.next
        part.done, part.finish = part.step if holds_server else NONE, clock.now
        if clock.tracing and not holds_server:
            trace(shop, part.step, part.number, part.arrive, part.start, clock.now, clock.now)
        if step.notes_finish != NONE:
            shop.marks[mark_of(shop, index, step.notes_finish)] = clock.now >> clock.shift
        shop.stations[step.station].in_process -= 1
        if clock.follows:
            note_visit(shop, index, part.server if holds_server else NONE, part.start, clock.now)
        route(shop, index, step.next, clock.now)
        index = mate


@apart
def end(shop: Shop, station: StationRow, index: int) -> None:
    clock, lead = shop.clock, shop.parts[index]
    lead.finish = clock.now
    end_work(shop, station, lead)
    if lead.server == NONE:
        if station.pool != NONE:
            employ(shop, station.pool, -station.crew, 0)
        _send_on(shop, index, True)
        return
    server = shop.servers[lead.server]
    dismiss_operators(shop, station, server)
    server.unattended = 0
    if server.tail:
        server.holding = 1
        vacate(shop, server.station, lead.server, clock.now)
        schedule(shop, after(clock, clock.now, server.tail), EMERGE, index)
    else:
        _send_on(shop, index, True)


@apart
def emerge(shop: Shop, index: int) -> None:
    """A lot comes out of a machine that has already taken the next."""
    _send_on(shop, index, False)

"""Delays that give back what went in, some whole number of steps later."""

import math

from federates.sd.functions.curves import area, last_x, xs
from federates.sd.functions.delays.ring_buffers import OWN, at, make_room, open_ring, pop
from federates.sd.functions.operators import smaller
from federates.sd.lowering.builtins import CurveNode, Reused, builtin
from federates.sd.lowering.call_site import CallSite
from federates.sd.lowering.nodes import ZERO, Arithmetic, Node, apply, arithmetic
from federates.sd.machine.header import Vector

_COUNT, _STEPS, _FIRST_VALUE = range(OWN, OWN + 3)
_TRAVELLED, _DELIVERED = range(OWN + 1, OWN + 3)


def steps_in(time: float, dt: float) -> float:
    return math.floor(max(time / dt, 1) + 0.5 + 1e-6)


def steps_of(site: CallSite, time: Node) -> Node:
    problem = "has a delay time that is NaN. Check it for a division by zero."
    return site.failing(apply(steps_in, time, site.dt), arithmetic("<>", time, time), problem)


@builtin(vensim="DELAY FIXED")
def delay_fixed(site: CallSite, value: Node, time: Reused, initial: Reused) -> Node:
    site.once(time / site.dt, "delay time")
    return _pipe(site, value, time, initial)


def _pipe(site: CallSite, value: Node, time: Node, initial: Node) -> Node:
    pipe = site.belt(apply(_open_pipe, steps_of(site, time), initial))
    return site.memory(lambda _: apply(_pass_on, pipe, value), initial)


@builtin(xmile="DELAY")
def xmile_delay(site: CallSite, value: Reused, time: Reused, initial: Reused | None = None) -> Node:
    steps = apply(steps_in, time, site.dt)
    problem = "has a DELAY whose time changes. XMILE's DELAY is fixed, so its first time is kept."
    watched = site.warning(value, arithmetic("<>", steps, site.frozen(steps)), problem)
    return _pipe(site, watched, time, initial or value)


def _open_pipe(cells: Vector, steps: float, initial: float) -> float:
    # A very long delay takes room only as the run goes on.
    address = open_ring(cells, steps if steps < 1000 else 1)
    cells[address + _STEPS], cells[address + _FIRST_VALUE] = steps, initial
    return address


def _append(cells: Vector, pipe: Vector, value: float) -> None:
    if make_room(cells, pipe, pipe[_COUNT] + 1):
        cells[at(pipe, int(pipe[_COUNT]))] = value
        pipe[_COUNT] += 1


def _pass_on(cells: Vector, pipe: Vector, value: float) -> float:
    _append(cells, pipe, value)
    if pipe[_COUNT] < pipe[_STEPS]:
        return pipe[_FIRST_VALUE]
    pipe[_COUNT] -= 1
    return pop(cells, pipe)


@builtin(xmile="HISTORY")
def history(site: CallSite, value: Reused, time: Node) -> Node:
    """It is 0 before the start and after the present."""
    past, steps = site.belt(apply(_open_pipe, 1, 0)), site.hold((time - site.start) / site.dt)
    site.do(site.program.moves, apply(_append, past, value))
    if _is_past(site, time):  # it cannot need the present value, so it may close a loop
        steps, value = apply(smaller, steps, site.program.steps - 1), ZERO
    return site.hold(apply(_recall, past, steps, value))


def _is_past(site: CallSite, time: Node) -> bool:
    match time:
        case Arithmetic("+", (first, *rest)) if first is site.time and rest:
            shifts = site.constants.numbers(arithmetic("+", *rest), site.origin)
            return shifts is not None and bool(shifts.max() < 0)
    return False


def _recall(cells: Vector, past: Vector, steps: float, present: float) -> float:
    step = math.floor(steps + 0.5)
    if step == past[_COUNT]:
        return present
    return cells[at(past, int(step))] if 0 <= step < past[_COUNT] else 0


@builtin(vensim="DELAY MATERIAL")
def delay_material(
    site: CallSite, value: Node, time: Reused, initial: Reused, missing: Node
) -> Node:
    steps = steps_of(site, time)
    due = site.belt(apply(_open_timetable, steps, initial))
    return site.memory(lambda _: apply(_schedule, due, value, steps, missing, True), initial)


@builtin(vensim="DELAY INFORMATION")
def delay_information(site: CallSite, value: Node, time: Reused, initial: Reused) -> Node:
    steps = steps_of(site, time)
    due = site.belt(apply(_open_timetable, steps, initial))
    return site.memory(lambda last: apply(_schedule, due, value, steps, last, False), initial)


def _open_timetable(cells: Vector, steps: float, initial: float) -> float:
    """For each coming step: whether anything is due, and how much."""
    address = open_ring(cells, 2)
    due = cells[address:]
    due[_COUNT] = steps - 1 if make_room(cells, due, 2 * steps) else 0
    for step in range(int(due[_COUNT])):
        cells[at(due, 2 * step)], cells[at(due, 2 * step + 1)] = 1, initial
    return address


def _schedule(
    cells: Vector, due: Vector, value: float, steps: float, missing: float, is_material: bool
) -> float:
    if not make_room(cells, due, 2 * steps):
        return missing
    place = 2 * int(steps - 1)
    if not is_material:  # what is newer takes the place of all that it overtakes
        for overtaken in range(place, 2 * int(due[_COUNT])):
            cells[at(due, overtaken)] = 0
    cells[at(due, place)] = 1
    cells[at(due, place + 1)] += value
    due[_COUNT] = steps - 1
    is_due, amount = pop(cells, due), pop(cells, due)
    return amount if is_due else missing


@builtin(vensim="DELAY CONVEYOR")
def delay_conveyor(
    site: CallSite,
    inflow: Node,
    time: Node,
    leak: Node,
    profile: CurveNode,
    contents: Node,
    first_time: Reused,
) -> Node:
    """The belt has the length 1. A parcel is an amount, and the travel by which it was all on."""
    steps, dt = steps_of(site, first_time), site.dt
    belt = site.belt(apply(_open_conveyor, steps, profile, contents))
    first = apply(_deliver, belt, 1 / steps - 1) / dt
    following = apply(_convey, belt, inflow * dt, dt / time, leak * dt) / dt
    return site.memory(lambda _: following, first)


def _open_conveyor(cells: Vector, steps: float, profile: Vector, contents: float) -> float:
    address = open_ring(cells, 2)
    belt, first, last = cells[address:], xs(profile, 0), last_x(profile)
    belt[_DELIVERED] = -1
    whole, width = area(profile, first, last), (last - first) / steps
    for step in range(int(steps) if make_room(cells, belt, 2 * steps + 2) else 0):
        part = area(profile, first + step * width, first + (step + 1) * width)
        _append(cells, belt, contents * (part / whole if whole else 1 / steps))
        _append(cells, belt, (step + 1) / steps - 1)
    return address


def _convey(cells: Vector, belt: Vector, amount: float, travel: float, lost: float) -> float:
    """Take on a step's parcel, and return the amount that the next step delivers."""
    travel = max(min(travel, 1), 0)
    belt[_TRAVELLED] += travel
    _append(cells, belt, amount)
    _append(cells, belt, belt[_TRAVELLED])
    for parcel in range(int(belt[_COUNT]) // 2 if lost else 0):
        cells[at(belt, 2 * parcel)] *= 1 - lost
    return _deliver(cells, belt, belt[_TRAVELLED] + travel - 1)


def _deliver(cells: Vector, belt: Vector, until: float) -> float:
    """Take off all that came on before the belt had travelled so far."""
    amount = 0.0 * until
    while belt[_COUNT] >= 2 and cells[at(belt, 1)] <= until + 1e-9:
        amount += pop(cells, belt)
        belt[_DELIVERED] = pop(cells, belt)
        belt[_COUNT] -= 2
    if belt[_COUNT] >= 2 and until > belt[_DELIVERED] + 1e-9:
        share = (until - belt[_DELIVERED]) / (cells[at(belt, 1)] - belt[_DELIVERED])
        amount += cells[at(belt, 0)] * share
        cells[at(belt, 0)] *= 1 - share
        belt[_DELIVERED] = until
    return amount

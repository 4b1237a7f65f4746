"""XMILE's conveyors. A belt has a slat for each step of its transit time, the exit first.

In a step every slat leaks, the first is emptied, and the rest move on. A leak is three numbers: its
fraction, and where its zone begins and ends, as shares of the way from the entrance.
"""

import functools
import math

from federates.sd.functions.delays.pipelines import steps_of
from federates.sd.functions.delays.ring_buffers import OWN, at, make_room, open_ring, pop
from federates.sd.lowering.builtins import Reused, builtin
from federates.sd.lowering.call_site import CallSite
from federates.sd.lowering.nodes import Node, Routine, Stretch, apply, choose
from federates.sd.machine.header import Vector

_SLATS, _NEXT_SLATS, _USED, _IS_EXPONENTIAL, _DT = range(OWN, OWN + 5)
# The cells of a slat. Its basis is what a linear leak of 100% would take from it in a step.
_AMOUNT, _BASIS, _INCOMING, _WIDTH = range(4)


def _leaks(site: CallSite, zones: tuple[Node, ...]) -> tuple[Stretch, int]:
    return site.packed(zones), len(zones) // 3


@builtin(operator="conveyor")
def conveyor(
    site: CallSite, transit: Reused, exponential: Node, initial: Node, *zones: Node
) -> Node:
    empty = _empty(site, transit, exponential)
    return site.belt(apply(_fill_steadily, empty, initial, *_leaks(site, zones)))


@builtin(operator="listed conveyor")
def listed_conveyor(site: CallSite, transit: Reused, exponential: Node, *amounts: Node) -> Node:
    empty = _empty(site, transit, exponential)
    return site.belt(apply(_fill_as_listed, empty, site.packed(amounts), len(amounts)))


def _empty(site: CallSite, transit: Node, exponential: Node) -> Node:
    site.needs_euler("is a conveyor")
    return apply(_open, steps_of(site, transit), exponential, site.dt)


@builtin(operator="conveyor contents")
def contents(cells: Vector, belt: Vector) -> float:
    amount = 0.0
    for slat in range(int(belt[_USED])):
        amount += cells[_cell(belt, slat, _AMOUNT)]
    return amount


@builtin(operator="conveyor exit")
def outflow(site: CallSite, belt: Node, arrest: Node, *zones: Node) -> Node:
    return choose(arrest, 0, apply(_left, belt, 0, *_leaks(site, zones)) / site.dt)


@builtin(operator="conveyor leak")
def leak(site: CallSite, belt: Node, arrest: Node, *zones: Node) -> Node:
    """That of the last zone."""
    return choose(arrest, 0, apply(_leaked_in_all, belt, *_leaks(site, zones)) / site.dt)


@builtin(operator="conveyor move")
def move(site: CallSite, belt: Node, arrest: Node, *zones: Node) -> Node:
    return site.do(site.program.moves, choose(arrest, 0, apply(_move, belt, *_leaks(site, zones))))


def _load(spread: Routine, site: CallSite, belt: Node, transit: Reused, rate: Node) -> Node:
    return site.do(site.program.loads, apply(spread, belt, steps_of(site, transit), rate))


@builtin(operator="load as leaked")
def load_as_leaked(
    site: CallSite, belt: Node, transit: Reused, source: Node, arrest: Node, *zones: Node
) -> Node:
    loading = apply(_load_leaked, belt, steps_of(site, transit), source, *_leaks(site, zones))
    return site.do(site.program.loads, choose(arrest, 0, loading))


def _cell(belt: Vector, slat: int, field: int) -> int:
    return at(belt, slat * _WIDTH + field)


def _open(cells: Vector, slats: float, is_exponential: bool, dt: float) -> float:
    address = open_ring(cells, _WIDTH)
    belt = cells[address:]
    slats = slats if make_room(cells, belt, _WIDTH * (slats + 1)) else 1
    belt[_SLATS], belt[_NEXT_SLATS], belt[_USED] = slats, slats, slats
    belt[_IS_EXPONENTIAL], belt[_DT] = is_exponential, dt
    return address


def _fill_steadily(cells: Vector, address: int, total: float, zones: Vector, count: int) -> float:
    """As a constant inflow would have left it."""
    belt, amount = cells[address:], 1.0
    slats = int(belt[_SLATS])
    for travelled in range(slats):
        slat = slats - 1 - travelled
        cells[_cell(belt, slat, _AMOUNT)], cells[_cell(belt, slat, _BASIS)] = amount, 1 / slats
        amount = _left(cells, belt, slat, zones, count)
    scale = total / contents(cells, belt)
    for place in range(slats * _WIDTH):
        cells[at(belt, place)] *= scale
    return address


def _fill_as_listed(cells: Vector, address: int, amounts: Vector, count: int) -> float:
    """There is an amount for each slat, or else for each unit of time. The last one repeats."""
    belt = cells[address:]
    slats = int(belt[_SLATS])
    share = 1 if count == slats else belt[_DT]
    for slat in range(slats):
        amount = amounts[min(int(slat * share + 1e-9), count - 1)] * share
        cells[_cell(belt, slat, _AMOUNT)], cells[_cell(belt, slat, _BASIS)] = amount, amount / slats
    return address


def _left(cells: Vector, belt: Vector, slat: int, zones: Vector, count: int) -> float:
    """What a slat holds after this step's first `count` leaks."""
    amount, slats = cells[_cell(belt, slat, _AMOUNT)], belt[_SLATS]
    left, place = amount, max(slats - 1 - slat, 0)
    for zone in range(count):
        fraction = max(zones[3 * zone], 0)
        first, last = zones[3 * zone + 1] * slats, zones[3 * zone + 2] * slats
        if last <= first:  # a point stands for its slat
            first = min(math.floor(first), slats - 1)
            last = first + 1
        inside = max(min(last, place + 1) - max(first, place), 0)
        if belt[_IS_EXPONENTIAL]:
            left -= amount * fraction * belt[_DT] * inside
        else:
            left -= cells[_cell(belt, slat, _BASIS)] * fraction * inside * slats / (last - first)
    return max(left, min(amount, 0))


def _leaked(cells: Vector, belt: Vector, slat: int, zones: Vector, count: int) -> float:
    return _left(cells, belt, slat, zones, count - 1) - _left(cells, belt, slat, zones, count)


def _leaked_in_all(cells: Vector, belt: Vector, zones: Vector, count: int) -> float:
    amount = 0.0
    for slat in range(int(belt[_USED])):
        amount += _leaked(cells, belt, slat, zones, count)
    return amount


def _move(cells: Vector, belt: Vector, zones: Vector, count: int) -> None:
    for slat in range(1, int(belt[_USED])):
        incoming = cells[_cell(belt, slat, _INCOMING)]
        cells[_cell(belt, slat, _AMOUNT)] = _left(cells, belt, slat, zones, count) + incoming
        cells[_cell(belt, slat, _BASIS)] += incoming / belt[_NEXT_SLATS]
        cells[_cell(belt, slat, _INCOMING)] = 0
    for _ in range(_WIDTH):
        pop(cells, belt)
    belt[_SLATS], belt[_USED] = belt[_NEXT_SLATS], max(belt[_USED] - 1, 0)


def _reach(cells: Vector, belt: Vector, slats: float) -> int:
    """Make room for a new transit time, and return the slat that will be at the entrance."""
    belt[_NEXT_SLATS] = slats if make_room(cells, belt, _WIDTH * (slats + 1)) else 1
    belt[_USED] = max(belt[_USED], belt[_NEXT_SLATS] + 1)
    return int(belt[_NEXT_SLATS])


def _load_last(cells: Vector, belt: Vector, slats: float, rate: float) -> None:
    entrance = _reach(cells, belt, slats)
    cells[_cell(belt, entrance, _INCOMING)] += rate * belt[_DT]


def _load_all(cells: Vector, belt: Vector, slats: float, rate: float) -> None:
    entrance = _reach(cells, belt, slats)
    for slat in range(entrance):
        cells[_cell(belt, slat + 1, _INCOMING)] += rate * belt[_DT] / entrance


def _load_alike(cells: Vector, belt: Vector, slats: float, rate: float) -> None:
    """In proportion to what stays on each slat. An empty belt is loaded at its entrance."""
    _reach(cells, belt, slats)
    staying = contents(cells, belt) - cells[_cell(belt, 0, _AMOUNT)]
    if not staying > 0:
        _load_last(cells, belt, slats, rate)
        return
    for slat in range(1, int(belt[_USED])):
        share = cells[_cell(belt, slat, _AMOUNT)] / staying
        cells[_cell(belt, slat, _INCOMING)] += rate * belt[_DT] * share


def _load_leaked(
    cells: Vector, belt: Vector, slats: float, source: Vector, zones: Vector, count: int
) -> None:
    """What leaks keeps its share of the way."""
    entrance = _reach(cells, belt, slats)
    for slat in range(int(source[_USED])):
        place = max(1, min(int(slat * entrance / source[_SLATS] + 0.5), entrance))
        cells[_cell(belt, place, _INCOMING)] += _leaked(cells, source, slat, zones, count)


for _way, _spread in (("at beginning", _load_last), ("even", _load_all), ("dest", _load_alike)):
    builtin(operator=f"load {_way}")(functools.partial(_load, _spread))

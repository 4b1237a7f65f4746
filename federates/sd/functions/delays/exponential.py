"""Exponential delays, smooths and trends."""

import functools
import math

from federates.sd.functions.delays.ring_buffers import OWN, at, make_room, open_ring
from federates.sd.functions.mathematics import magnitude
from federates.sd.functions.operators import larger, zidz
from federates.sd.lowering import nodes
from federates.sd.lowering.builtins import Reused, builtin
from federates.sd.lowering.call_site import CallSite
from federates.sd.lowering.nodes import Node, Operand, apply, arithmetic
from federates.sd.machine.header import Vector

_MOST_STOCKS = 50
"""A higher order is stepped in a loop, and not written out as stocks."""
_ORDER = OWN
_LAST_TIME = 1
"""The place in the ring of the previous step's delay time."""
_OVERSHOOTS = (
    "has a delay or a smooth that is too short for the time step, so it overshoots. Shorten that."
)


def _smooth_stages(
    site: CallSite, target: Node, time: Node, initial: Node, order: Operand, count: int
) -> list[Node]:
    def stage(goal: Node) -> Node:
        return site.stock(lambda level: (goal - level) * order / time, initial)

    levels = [_if_stable(site, target, time, order)]
    for _ in range(count):
        levels.append(stage(levels[-1]))
    return levels[1:]


def _delay_stages(
    site: CallSite, inflow: Node, time: Node, initial: Node, order: Operand, count: int
) -> list[Node]:
    """Each stock holds `order` times its share of what is in transit."""

    def stage(flow: Node) -> Node:
        return site.stock(lambda level: (flow - level / time) * order, initial * time)

    inflow = _if_stable(site, inflow, time, order)
    levels: list[Node] = []
    for _ in range(count):
        levels.append(stage(inflow))
        inflow = levels[-1] / time
    return levels


def _if_stable(site: CallSite, value: Node, time: Node, order: Operand) -> Node:
    return site.warning(value, _overshoots(site, time, order), _OVERSHOOTS)


def _overshoots(site: CallSite, time: Node, order: Operand) -> Node:
    return time < site.dt * (order * (1 - 1e-9))


def _smooth(
    order: int, site: CallSite, target: Reused, time: Reused, initial: Node | None = None
) -> Node:
    return _smooth_stages(site, target, time, initial or target, order, order)[-1]


def _delay(
    order: int, site: CallSite, inflow: Reused, time: Reused, initial: Node | None = None
) -> Node:
    return _delay_stages(site, inflow, time, initial or inflow, order, order)[-1] / time


builtin(vensim="SMOOTH, SMOOTHI", xmile="SMTH1")(functools.partial(_smooth, 1))
builtin(vensim="SMOOTH3, SMOOTH3I", xmile="SMTH3")(functools.partial(_smooth, 3))
builtin(vensim="DELAY1, DELAY1I")(functools.partial(_delay, 1))
builtin(vensim="DELAY3, DELAY3I")(functools.partial(_delay, 3))


@builtin(vensim="DELAYP")
def delay_with_pipeline(site: CallSite, inflow: Reused, time: Reused) -> tuple[Node, Node]:
    """The outflow, and all that is in transit."""
    levels = _delay_stages(site, inflow, time, inflow, 3, 3)
    return levels[-1] / time, arithmetic("+", *levels) / 3


@builtin(vensim="SMOOTH N")
def smooth_n(site: CallSite, target: Node, time: Reused, initial: Reused, order: Reused) -> Node:
    time = apply(larger, time, site.dt)
    stages, target = _fitted_stages(site, target, time, initial, order)
    return site.memory(lambda _: apply(_smooth_on, stages, target, time, site.dt), initial)


@builtin(vensim="DELAY N")
def delay_n(site: CallSite, inflow: Node, time: Reused, initial: Reused, order: Reused) -> Node:
    time = site.hold(apply(larger, time, site.dt))
    stages, inflow = _fitted_stages(site, inflow, time, initial * time, order)
    return site.memory(lambda _: apply(_delay_on, stages, inflow, time, site.dt), initial)


def _fitted_stages(
    site: CallSite, value: Node, time: Node, level: Node, order: Node
) -> tuple[Node, Node]:
    """Stages that are no shorter than a step at the start, and an input that warns if later."""
    fitting = apply(_fitting_order, site.once(order, "order"), time, site.dt)
    problem = "has an order that is too high for its time and the time step, so it was lowered."
    lowered = site.warning(fitting, fitting + 1 <= order, problem)
    stages = site.belt(apply(_open, lowered, level, time))
    is_too_short = _overshoots(site, time, apply(_order_of, stages))
    return stages, site.warning_instead(lowered, value, is_too_short, _OVERSHOOTS)


@builtin(xmile="SMTHN")
def xmile_smooth_n(
    site: CallSite, target: Reused, time: Reused, order: Reused, initial: Reused | None = None
) -> Node:
    initial, whole = initial or target, _whole(site, order)
    if counts := _stock_counts(site, order):
        levels = _smooth_stages(site, target, time, initial, whole, counts[-1])
        return nodes.nth(levels, whole, counts[0])
    stages = site.belt(apply(_open, whole, initial, time))
    target = _if_stable(site, target, time, apply(_order_of, stages))
    return site.memory(lambda _: apply(_smooth_on, stages, target, time, site.dt), initial)


@builtin(xmile="DELAYN")
def xmile_delay_n(
    site: CallSite, inflow: Reused, time: Reused, order: Reused, initial: Reused | None = None
) -> Node:
    """Unlike Vensim's, its output goes by the present time."""
    initial, whole = initial or inflow, _whole(site, order)
    if counts := _stock_counts(site, order):
        levels = _delay_stages(site, inflow, time, initial, whole, counts[-1])
        return nodes.nth(levels, whole, counts[0]) / time
    stages = site.belt(apply(_open, whole, initial * time, time))
    time = site.hold(_if_stable(site, time, time, apply(_order_of, stages)))
    as_before = site.memory(lambda _: apply(_delay_at_once, stages, inflow, time, site.dt), initial)
    return nodes.Initially(as_before * (apply(_last_time, stages) / time), as_before)


def _whole(site: CallSite, order: Node) -> Node:
    return apply(_fitting_order, site.once(order, "order"), math.inf, 1)


def _stock_counts(site: CallSite, order: Node) -> range:
    """From the lowest order of any element to the highest, if the stages are to be stocks.

    Any method integrates stocks. A loop gives the same numbers in Euler steps, for any order.
    """
    if isinstance(order, nodes.Constant) or not site.program.is_euler:
        orders = site.constants.numbers(order, site.origin)
        if orders is not None and orders.max() <= _MOST_STOCKS:
            return range(int(max(orders.min(), 1)), int(max(orders.max(), 1)) + 1)
    site.needs_euler(
        f"has a delay or a smooth whose order is over {_MOST_STOCKS}, or is not a constant"
    )
    return range(0)


def _fitting_order(order: float, time: float, dt: float) -> float:
    return max(math.floor(min(order, time / dt * (1 + 1e-12))), 1)


def _open(cells: Vector, order: float, level: float, time: float) -> float:
    """Each stage has two cells, as in stored snapshots. The first is its level."""
    address = open_ring(cells, 1)
    stages = cells[address:]
    stages[_ORDER] = order if make_room(cells, stages, 2 * order) else 0
    for stage in range(int(stages[_ORDER])):
        cells[at(stages, 2 * stage)], cells[at(stages, 2 * stage + 1)] = level, time
    return address


def _order_of(stages: Vector) -> float:
    return stages[_ORDER]


def _last_time(cells: Vector, stages: Vector) -> float:
    return cells[at(stages, _LAST_TIME)]


def _smooth_on(cells: Vector, stages: Vector, target: float, time: float, dt: float) -> float:
    order, level = stages[_ORDER], math.nan
    for stage in range(int(order)):
        before = cells[at(stages, 2 * stage)]
        level = before + (target - before) * order / time * dt
        cells[at(stages, 2 * stage)], target = level, before
    return level


def _delay_on(cells: Vector, stages: Vector, inflow: float, time: float, dt: float) -> float:
    """The last stage gives up this step's output, which the previous step's time has set."""
    previous, cells[at(stages, _LAST_TIME)] = cells[at(stages, _LAST_TIME)], time
    order, level = stages[_ORDER], math.nan
    for stage in range(int(order)):
        level_at = at(stages, 2 * stage)
        outflow = cells[level_at] / (time if stage + 1 < order else previous)
        level = cells[level_at] + (inflow - outflow) * order * dt
        cells[level_at], inflow = level, outflow
    return level / time


def _delay_at_once(cells: Vector, stages: Vector, inflow: float, time: float, dt: float) -> float:
    cells[at(stages, _LAST_TIME)] = time
    return _delay_on(cells, stages, inflow, time, dt)


@builtin(vensim="TREND")
def trend(site: CallSite, value: Reused, time: Reused, initial: Node = nodes.ZERO) -> Node:
    average = _average(site, value, time, initial)
    return apply(zidz, value - average, time * apply(magnitude, average))


@builtin(vensim="FORECAST", xmile="FORCST")
def forecast(
    site: CallSite, value: Reused, time: Reused, ahead: Node, initial: Node = nodes.ZERO
) -> Node:
    average = _average(site, value, time, initial)
    return value * (apply(zidz, value - average, time * average) * ahead + 1)


def _average(site: CallSite, value: Node, time: Node, growth: Node) -> Node:
    return site.stock(lambda average: (value - average) / time, value / (growth * time + 1))

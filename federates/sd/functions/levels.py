"""Stocks, and values that are remembered."""

import functools

from federates.sd.functions.mathematics import magnitude, quantum
from federates.sd.functions.operators import larger, plus, smaller
from federates.sd.lowering import nodes
from federates.sd.lowering.arguments import Argument
from federates.sd.lowering.builtins import OwnTerms, Reused, builtin
from federates.sd.lowering.call_site import CallSite
from federates.sd.lowering.nodes import ZERO, Node, Read, apply, arithmetic, choose, nth
from federates.sd.tree import NA, Invalid

_ROUNDING = 1e-9
_HIGHEST_DERIVATIVE = 10


@builtin(operator="integral", vensim="INTEG", is_level=True)
def integral(site: CallSite, rate: Node, initial: Node) -> Read:
    return site.stock(lambda _: rate, initial)


@builtin(vensim="SINTEG", is_level=True)
def special_integral(
    site: CallSite,
    rate: Node,
    initial: Node,
    low: Node,
    high: Node,
    unit: Node,
    spot: Node,
    near: Node,
) -> Node:
    level = integral(site, rate, apply(_restricted, initial, low, high, unit, spot, near))
    site.assign(site.program.limits, level, apply(_restricted, level, low, high, unit, spot, near))
    return level


def _restricted(x: float, low: float, high: float, unit: float, spot: float, near: float) -> float:
    """A restriction that is :NA: does not apply."""
    x = quantum(x * (1 + 1e-12), unit) if unit > 0 else x
    if spot != NA and abs(x - spot) < near:
        x = spot
    return max(x if high == NA else min(x, high), low)


@builtin(operator="non-negative", is_level=True)
def non_negative(
    site: CallSite, rate: Node, initial: Node, by_an_inflow: Node, *inflows: Node
) -> Node:
    """Its outflows are held back, so little but rounding takes it below zero."""
    level = integral(site, rate, initial)
    outflow = apply(magnitude, arithmetic("+", -rate, *inflows))
    turnover = arithmetic("+", outflow, *(apply(larger, -each, 0) for each in inflows)) * site.dt
    is_drained = level < (turnover + 1) * -_ROUNDING
    note = "is non-negative, and was raised to 0 after a step. Material appeared from nothing."
    kept = site.warning(apply(larger, level, 0), is_drained, note)
    problem = "is non-negative, and a negative inflow drains it. Draw that as an outflow."
    checked = site.failing(kept, is_drained & by_an_inflow, problem)
    site.assign(site.program.limits, level, choose(level < 0, checked, level))
    return level


@builtin(operator="total")
def total(site: CallSite, flow: OwnTerms) -> Node:
    return flow.fold(plus, 0, flow.value) if flow.axes else flow.value


@builtin(operator="within")
def within(site: CallSite, wish: Node, room: Node) -> Node:
    """Where several elements of a flow share one room, the earlier ones are served first."""
    assert isinstance(wish, Read) and isinstance(room, Read)
    shared = {axis: offsets for axis, offsets in wish.strides if axis not in dict(room.strides)}
    if shared:
        twins = {axis: nodes.Axis(axis.dimension, axis.places) for axis in shared}
        strides = tuple((twins.get(axis, axis), offsets) for axis, offsets in wish.strides)
        rival = apply(larger, Read(wish.storage, wish.offset, strides), 0)
        own_place = arithmetic("+", *(nodes.Along(axis, shared[axis]) for axis in shared))
        its_place = arithmetic("+", *(nodes.Along(twins[axis], shared[axis]) for axis in shared))
        room = room - nodes.Fold(plus, ZERO, tuple(twins.values()), (rival,), its_place < own_place)
    return apply(smaller, wish, apply(larger, room, 0))


@builtin(vensim="INITIAL, REINITIAL", xmile="INIT")
def initial_value(site: CallSite, value: Node) -> Node:
    return site.frozen(value)


@builtin(xmile="ENDVAL")
def last_runs_value(site: CallSite, value: Argument, initial: Node | None = None) -> Node:
    """Each run is a session's first, so there is no earlier one to look back on."""
    return site.frozen(initial or value.value())


@builtin(xmile="RUNCOUNT, SENSIRUNCOUNT, SENSIRUNTOTAL")
def earlier_runs() -> float:
    return 0


@builtin(xmile="PREVIOUS")
def previous(site: CallSite, value: Node, initial: Node = ZERO) -> Node:
    return site.memory(lambda _: value, initial)


@builtin(xmile="DERIVN")
def derivative(site: CallSite, value: Reused, order: Node) -> Node:
    """By backward differences, so it is 0 for as many steps as its order."""
    orders = site.constants.numbers(order, site.origin)
    if orders is None or not set(orders.flat) <= set(range(1, _HIGHEST_DERIVATIVE + 1)):
        raise Invalid(
            f"calls DERIVN, whose order must be a number from 1 to {_HIGHEST_DERIVATIVE}, "
            "or such a constant that no link or event sets."
        )
    derivatives = [value]
    for _ in range(int(orders.max())):
        latest = derivatives[-1]
        derivatives.append(site.hold((latest - previous(site, latest)) / site.dt))
    return choose(site.program.steps < order, 0, nth(derivatives[1:], order, int(orders.min())))


@builtin(operator="sample", vensim="SAMPLE IF TRUE")
def sample_if_true(site: CallSite, condition: Argument, sampled: Argument, initial: Node) -> Node:
    """In its own arguments, the variable stands for what it last was."""

    @functools.cache
    def present(last: Read) -> Node:
        return site.hold(choose(condition.value(last), sampled.value(last), last))

    last = site.memory(present, initial)
    return nodes.Initially(present(last), last)

"""Variables that have values at points in time, and the functions that read those points."""

import math

from federates.sd.functions import curves
from federates.sd.functions.curves import BETWEEN, COUNT, POINTS, xs, ys
from federates.sd.functions.delays.ring_buffers import take
from federates.sd.lowering import nodes
from federates.sd.lowering.builtins import DataNode, builtin
from federates.sd.lowering.call_site import CallSite
from federates.sd.lowering.nodes import Node, Read, Region, apply, choose
from federates.sd.lowering.usage import Usage, usages
from federates.sd.machine import header
from federates.sd.machine.header import NO_CURVE, DataCurve, Vector
from federates.sd.tree import NA, Between, Invalid

_ROUNDING = 1e-6
"""Of a time, as a share of the step."""


def _series(cells: Read) -> Read:
    assert cells.storage.series
    return cells.within(cells.storage.series)


def _data_at(series: Vector, time: float, dt: float) -> float:
    """Raw data has a value in the step nearest to each point, and :NA: in the others."""
    is_raw = series[BETWEEN] == Between.RAW
    margin = dt / 2 if is_raw else dt * _ROUNDING
    point = curves.points_to(series, time + margin) - 1
    if point >= 0 and xs(series, point) > time - margin:
        return ys(series, point)
    return NA if is_raw else curves.value_at(series, time, int(series[BETWEEN]))


@builtin(operator="data")
def data(site: CallSite) -> Node:
    return apply(_data_at, _series(site.own), site.now, site.dt)


@builtin(operator="derived data")
def derived_data(site: CallSite, value: Node, between: Node) -> Node:
    """Vensim computes `:=` at the times of the data that it uses, and interpolates the results.

    If it uses anything that can change in the run, it is computed in each step.
    """
    used = list(usages(value, is_initial=False))
    sources = [use for use in used if use.read.storage.is_all_data]
    if not sources or not all(_is_fixed(use, site) for use in used):
        return value
    storages = {use.read.storage for use in sources}
    if len(storages) > 1 and any(each.is_raw for each in storages):
        raise Invalid("joins :RAW: data with other data, which is not supported. Write it with =.")

    for use in used:
        if not use.read.storage.is_all_data and use.read.storage.region is not Region.HEADER:
            site.constants.rely_on(use.read, site.origin)

    def at_point(read: Read) -> Node:
        if read.storage.region is Region.HEADER:
            return nodes.PointTime()
        if read.storage.is_all_data:
            return apply(_data_at, _series(read), nodes.PointTime(), site.dt)
        return read

    times: Node = apply(_new_series, 0, between)
    for use in sources:
        times = nodes.Fold(_with_times, times, use.folded, (_series(use.read),), nodes.ONE)
    site.program.uses_heap = True
    computed = nodes.EachPoint(times, nodes.rewritten(value, at_point))
    site.assign(site.program.initials, _series(site.own), computed)
    return choose(_series(site.own), data(site), value)


def _is_fixed(use: Usage, site: CallSite) -> bool:
    storage = use.read.storage
    if storage.is_all_data:
        return use.length == 1 and use.distance is None
    return storage.start == header.TIME or site.constants.sources(storage) is not None


def _new_series(cells: Vector, count: float, between: float) -> int:
    address = take(cells, POINTS + 2 * count)
    if address == header.SPARE:
        return NO_CURVE
    cells[address + COUNT], cells[address + BETWEEN] = count, between
    return address


def _with_times(cells: Vector, address: int, other: Vector) -> float:
    """A series with the times of both. There is none if the other has no points."""
    own = cells[address:]
    if address == NO_CURVE or other[COUNT] == 0:
        return NO_CURVE
    new = 0
    for point in range(int(other[COUNT])):
        before = curves.points_to(own, xs(other, point)) - 1
        new += before < 0 or xs(own, before) != xs(other, point)
    if new:
        address = _new_series(cells, own[COUNT] + new, own[BETWEEN])
        time = -math.inf
        for point in range(int(cells[address + COUNT])):
            time = min(_time_after(own, time), _time_after(other, time))
            cells[address + POINTS + point] = time
    return address


def _time_after(series: Vector, time: float) -> float:
    point = curves.points_to(series, time)
    return xs(series, point) if point < series[COUNT] else math.inf


@builtin(vensim="TIME SHIFT")
def time_shift(series: DataCurve, ahead: float, *, now: float, dt: float) -> float:
    return _data_at(series, now + ahead, dt)


@builtin(vensim="CUMULATE")
def cumulate(site: CallSite, series: DataNode) -> Node:
    return _own_series(site, apply(_sums, series, 0))


@builtin(vensim="CUMULATEF")
def cumulate_to_the_end(site: CallSite, series: DataNode) -> Node:
    return _own_series(site, apply(_sums, series, apply(point_count, series) - 1))


def _own_series(site: CallSite, opening: Node) -> Node:
    if not site.own.storage.series:
        raise Invalid("calls CUMULATE, which must follow :=.")
    site.program.uses_heap = True
    site.assign(site.program.initials, _series(site.own), opening)
    return data(site)


def _sums(cells: Vector, series: Vector, first: int) -> float:
    count, total = int(series[COUNT]) - first, 0.0
    address = _new_series(cells, count, series[BETWEEN]) if first >= 0 else NO_CURVE
    for point in range(0 if address == NO_CURVE else first + count):
        total += ys(series, point)
        if point >= first:
            cells[address + POINTS + point - first] = xs(series, point)
            cells[address + POINTS + count + point - first] = total
    return address


@builtin(vensim="GET DATA BETWEEN TIMES")
def between_times(series: DataCurve, time: float, mode: float, *, start: float, dt: float) -> float:
    """Vensim's own output shows that it goes forward or backward from the step's start."""
    margin = dt * _ROUNDING
    if series[COUNT] == 0:
        return math.nan
    if not xs(series, 0) - margin <= time <= curves.last_x(series) + margin:
        return NA
    if mode == 0:
        return curves.value_at(series, time, Between.INTERPOLATE)
    step_start = start + math.floor((time - start + margin) / dt) * dt
    earlier = curves.points_to(series, step_start - margin)
    return ys(series, max(earlier - 1, 0) if mode < 0 else earlier)


@builtin(vensim="GET DATA AT TIME")
def at_time(series: DataCurve, time: float, *, dt: float) -> float:
    return _data_at(series, time, dt)


@builtin(vensim="GET DATA FIRST TIME")
def first_time(series: DataCurve) -> float:
    return xs(series, 0) if series[COUNT] else math.nan


@builtin(vensim="GET DATA LAST TIME")
def last_time(series: DataCurve) -> float:
    return curves.last_x(series) if series[COUNT] else math.nan


@builtin(vensim="GET DATA TOTAL POINTS")
def point_count(series: DataCurve) -> float:
    return series[COUNT]


@builtin(vensim="GET DATA MAX")
def data_maximum(series: DataCurve, first: float, last: float) -> float:
    return _extreme(series, first, last, 1)


@builtin(vensim="GET DATA MIN")
def data_minimum(series: DataCurve, first: float, last: float) -> float:
    return _extreme(series, first, last, -1)


def _extreme(series: Vector, first: float, last: float, sign: float) -> float:
    most = -math.inf
    for point in range(curves.points_to(series, last)):
        if xs(series, point) >= first:
            most = max(most, sign * ys(series, point))
    return NA if most == -math.inf else sign * most


@builtin(vensim="GET DATA MEAN")
def data_mean(series: DataCurve, first: float, last: float) -> float:
    total, count = 0.0, 0
    for point in range(curves.points_to(series, last)):
        if xs(series, point) >= first:
            total, count = total + ys(series, point), count + 1
    return total / count if count else NA

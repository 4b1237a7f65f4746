"""Lookups and graphical functions."""

import math

from federates.sd.lowering.arguments import Argument
from federates.sd.lowering.builtins import CurveNode, Reused, builtin
from federates.sd.lowering.call_site import CallSite
from federates.sd.lowering.nodes import Node, apply
from federates.sd.machine.header import Curve, Vector
from federates.sd.tree import NA, Between

COUNT, BETWEEN, POINTS = range(3)
# VECTOR LOOKUP's modes. From the eighth on, they extrapolate.
_PLAIN, _AREA, _BACKWARD, _EXTRAPOLATED, _FORWARD, _INVERT, _SLOPE = range(7)
_WIDE_AREA, _WIDE_INVERT, _WIDE_SLOPE = range(7, 10)
_ROUNDING = 1e-12


def xs(curve: Vector, point: int) -> float:
    """Return the x of one of a curve's points."""
    return curve[POINTS + point]


def ys(curve: Vector, point: int) -> float:
    return curve[POINTS + int(curve[COUNT]) + point]


def last_x(curve: Vector) -> float:
    """Return the x of a curve's last point."""
    return xs(curve, int(curve[COUNT]) - 1)


def points_to(curve: Vector, x: float) -> int:
    """How many points are at or before x."""
    low, high = 0, int(curve[COUNT])
    while low < high:
        middle = (low + high) >> 1
        if xs(curve, middle) <= x:
            low = middle + 1
        else:
            high = middle
    return low


def _rise(curve: Vector, point: int) -> float:
    return (ys(curve, point + 1) - ys(curve, point)) / (xs(curve, point + 1) - xs(curve, point))


def value_at(curve: Vector, x: float, between: int) -> float:
    last, point = int(curve[COUNT]) - 1, points_to(curve, x) - 1
    if last < 0 or math.isnan(x):
        return math.nan
    if point < 0 or point == last:
        end = max(point, 0)
        if between != Between.EXTRAPOLATE or last == 0 or x == xs(curve, end):
            return ys(curve, end)
        return _rise(curve, min(end, last - 1)) * (x - xs(curve, end)) + ys(curve, end)
    if between == Between.HOLD_BACKWARD or x == xs(curve, point):
        return ys(curve, point)
    if between == Between.LOOK_FORWARD:
        return ys(curve, point + 1)
    return _rise(curve, point) * (x - xs(curve, point)) + ys(curve, point)


@builtin(operator="look up", xmile="LOOKUP")
def look_up(curve: Curve, x: float) -> float:
    between = int(curve[BETWEEN])
    return value_at(curve, _snapped(curve, x) if between == Between.HOLD_BACKWARD else x, between)


def _snapped(curve: Vector, x: float) -> float:
    """The next point, if only rounding keeps x short of it. Else a whole step would be missed."""
    following = points_to(curve, x)
    if not 0 < following < curve[COUNT]:
        return x
    scale = max(abs(xs(curve, following - 1)), abs(xs(curve, following)))
    return xs(curve, following) if xs(curve, following) - x <= _ROUNDING * scale else x


@builtin(vensim="WITH LOOKUP")
def with_lookup(site: CallSite, x: Node, curve: CurveNode) -> Node:
    return apply(look_up, curve, x)


@builtin(vensim="LOOKUP EXTRAPOLATE")
def extrapolated(curve: Curve, x: float) -> float:
    return value_at(curve, x, Between.EXTRAPOLATE)


@builtin(vensim="LOOKUP BACKWARD")
def backward(curve: Curve, x: float) -> float:
    return value_at(curve, x, Between.HOLD_BACKWARD)


@builtin(vensim="LOOKUP FORWARD")
def forward(curve: Curve, x: float) -> float:
    return value_at(curve, x, Between.LOOK_FORWARD)


@builtin(vensim="LOOKUP AREA")
def area(curve: Curve, first: float, last: float) -> float:
    """Return the area under a curve between two x values."""
    return area_to(curve, last) - area_to(curve, first)


@builtin(xmile="LOOKUPAREA")
def area_to(curve: Curve, x: float) -> float:
    reached, total = max(points_to(curve, x) - 1, 0), 0.0
    for point in range(reached):
        width = xs(curve, point + 1) - xs(curve, point)
        total += width * (ys(curve, point) + ys(curve, point + 1)) / 2
    return total + (x - xs(curve, reached)) * (ys(curve, reached) + look_up(curve, x)) / 2


@builtin(stella="LOOKUPAREA")
def area_between(curve: Curve, first: float, last: float) -> float:
    return stella_area_to(curve, last) - stella_area_to(curve, first)


@builtin(stella="LOOKUPAREA")
def whole_area(curve: Curve) -> float:
    return stella_area_to(curve, last_x(curve))


@builtin(stella="LOOKUPAREA")
def stella_area_to(curve: Curve, x: float) -> float:
    """Only a curve that extrapolates has an area beyond its ends."""
    if curve[BETWEEN] == Between.EXTRAPOLATE or math.isnan(x):
        return area_to(curve, x)
    x = max(min(x, last_x(curve)), xs(curve, 0))
    if curve[BETWEEN] != Between.HOLD_BACKWARD:
        return area_to(curve, x)
    total = 0.0
    for point in range(int(curve[COUNT]) - 1):
        total += ys(curve, point) * max(min(x, xs(curve, point + 1)) - xs(curve, point), 0)
    return total


@builtin(vensim="LOOKUP SLOPE")
def slope(curve: Curve, x: float, outside: float) -> float:
    """Beyond the ends, `outside` of 0 gives 0, 1 the nearest slope, and -1 :NA:."""
    last, point = int(curve[COUNT]) - 1, points_to(curve, x) - 1
    if last < 1:
        return 0 if last == 0 else math.nan
    if point < 0 or x > xs(curve, last):
        return _rise(curve, 0 if point < 0 else last - 1) if outside > 0 else NA * -outside
    if x > xs(curve, point) or point == 0:
        return _rise(curve, point)
    if x == xs(curve, point - 1):
        return NA
    return (_rise(curve, point - 1) + _rise(curve, min(point, last - 1))) / 2


@builtin(vensim="LOOKUP INVERT", xmile="LOOKUPINV")
def inverse(curve: Curve, y: float) -> float:
    """The first x that gives y."""
    last = int(curve[COUNT]) - 1
    for point in range(last + 1):
        if y == ys(curve, point):
            return xs(curve, point)
        if point < last and (y - ys(curve, point)) * (y - ys(curve, point + 1)) < 0:
            return xs(curve, point) + (y - ys(curve, point)) / _rise(curve, point)
    if curve[BETWEEN] != Between.EXTRAPOLATE or last < 1:
        return NA
    end = 0 if abs(y - ys(curve, 0)) < abs(y - ys(curve, last)) else last
    return xs(curve, end) + (y - ys(curve, end)) / _rise(curve, min(end, last - 1))


@builtin(stella="LOOKUPINV")
def stella_inverse(curve: Curve, y: float) -> float:
    """For a y that it never gives, a monotonic curve has the nearer end, and any other NaN."""
    x, last = inverse(curve, y), int(curve[COUNT]) - 1
    if x != NA:
        return x
    rises, falls = 0, 0
    for point in range(last):
        rises += ys(curve, point + 1) > ys(curve, point)
        falls += ys(curve, point + 1) < ys(curve, point)
    if (rises > 0 and falls > 0) or math.isnan(y):
        return math.nan
    return xs(curve, 0 if abs(y - ys(curve, 0)) < abs(y - ys(curve, last)) else last)


@builtin(vensim="VECTOR LOOKUP")
def vector_lookup(
    site: CallSite, values: Argument, x: Node, first: Node, last: Node, mode: Reused
) -> Node:
    given = values.gathered().cells
    length = POINTS + 2 * given.length
    curve = site.filled(length, _spread_out, given, given.length, first, last, mode)
    problem = "calls VECTOR LOOKUP with a mode that is not from 0 to 9."
    value = apply(_in_mode, curve, x, mode)
    return site.failing(value, (mode < _PLAIN) | (mode > _WIDE_SLOPE), problem)


def _spread_out(
    curve: Vector, values: Vector, count: int, first: float, last: float, mode: int
) -> None:
    curve[COUNT] = count
    curve[BETWEEN] = mode == _EXTRAPOLATED or mode >= _WIDE_AREA
    for point in range(count):
        curve[POINTS + point] = first + (last - first) * point / max(count - 1, 1)
        curve[POINTS + count + point] = values[point]


def _in_mode(curve: Vector, x: float, mode: int) -> float:
    if mode in (_AREA, _WIDE_AREA):
        return area_to(curve, x)
    if mode in (_INVERT, _WIDE_INVERT):
        return inverse(curve, x)
    if mode in (_SLOPE, _WIDE_SLOPE):
        return slope(curve, x, mode == _WIDE_SLOPE)
    if mode == _BACKWARD:
        return backward(curve, x)
    return forward(curve, x) if mode == _FORWARD else look_up(curve, x)

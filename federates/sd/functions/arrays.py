"""Functions of whole arrays."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from federates.sd.functions.mathematics import square_root, whole_part
from federates.sd.functions.operators import larger, plus, smaller, times
from federates.sd.lowering.arguments import Argument
from federates.sd.lowering.builtins import Reused, Terms, builtin
from federates.sd.lowering.call_site import CallSite
from federates.sd.lowering.nodes import Along, Node, Pick, Read, Stretch, apply, arithmetic, choose
from federates.sd.machine.header import Vector
from federates.sd.tree import NA, Invalid

# VECTOR SELECT's actions. From the seventh on, they are the first five without weights.
_SUM, _PRODUCT, _LEAST, _MOST, _MEAN, _POWERS, _UNWEIGHTED = range(7)


def _folded(routine: Callable[..., float], start: float, site: CallSite, terms: Terms) -> Node:
    return terms.fold(routine, start, terms.value)


builtin(vensim="SUM")(partial(_folded, plus, 0))
builtin(vensim="PROD")(partial(_folded, times, 1))
builtin(vensim="VMAX", xmile="MAX")(partial(_folded, larger, -math.inf))
builtin(vensim="VMIN", xmile="MIN")(partial(_folded, smaller, math.inf))


@builtin(xmile="MEAN")
def array_mean(site: CallSite, terms: Terms) -> Node:
    return terms.fold(plus, 0, terms.value) / terms.fold(plus, 0, 1)


@builtin(xmile="STDDEV")
def array_deviation(site: CallSite, terms: Terms) -> Node:
    """Of the whole population, as in Stella."""
    mean = site.hold(array_mean(site, terms))
    squares = terms.fold(_add_square, 0, terms.value - mean)
    return apply(square_root, squares / terms.fold(plus, 0, 1))


def _add_square(total: float, x: float) -> float:
    return total + x * x


@builtin(xmile="SUM")
def listed_sum(site: CallSite, first: Node, second: Node, *others: Node) -> Node:
    return arithmetic("+", first, second, *others)


@builtin(xmile="PROD")
def listed_product(site: CallSite, first: Node, second: Node, *others: Node) -> Node:
    return arithmetic("*", first, second, *others)


@builtin(xmile="MEAN")
def listed_mean(site: CallSite, first: Node, second: Node, *others: Node) -> Node:
    return arithmetic("+", first, second, *others) / (2 + len(others))


@builtin(vensim="ELMCOUNT", xmile="SIZE")
def size(site: CallSite, counted: Argument) -> Node:
    return counted.count()


@builtin(vensim="VECTOR SELECT")
def vector_select(
    site: CallSite, weights: Terms, terms: Terms, missing: Node, action: Reused, check: Reused
) -> Node:
    fold = partial(terms.fold, where=arithmetic("<>", weights.value, 0))
    count = site.hold(fold(plus, 0, 1))
    total = fold(_select, apply(_neutral, action), weights.value, terms.value, action)
    value = choose(count, apply(_finish, total, count, action), missing)
    problem = "calls VECTOR SELECT with an unknown action, or selects too few or too many elements."
    return site.failing(value, apply(_is_wrong, count, action, check), problem)


def _neutral(action: int) -> float:
    if action % _UNWEIGHTED in (_LEAST, _MOST):
        return math.inf if action % _UNWEIGHTED == _LEAST else -math.inf
    return action % _UNWEIGHTED in (_PRODUCT, _POWERS)


def _select(total: float, weight: float, x: float, action: int) -> float:
    if action == _POWERS:
        return total * math.pow(x, weight)
    if action < _UNWEIGHTED:
        x *= weight
    action %= _UNWEIGHTED
    if action in (_LEAST, _MOST):
        return min(total, x) if action == _LEAST else max(total, x)
    return total * x if action == _PRODUCT else total + x


def _finish(total: float, count: float, action: int) -> float:
    return total / count if action % _UNWEIGHTED == _MEAN else total


def _is_wrong(count: float, action: int, check: int) -> bool:
    """A check of 1 wants at least one element, 2 at most one, and 3 both."""
    is_known = _SUM <= action <= _UNWEIGHTED + _MEAN
    return not is_known or (count == 0 and check in (1, 3)) or (count > 1 and check in (2, 3))


@builtin(vensim="VECTOR ELM MAP")
def element_map(site: CallSite, first: Node, distance: Node) -> Node:
    if isinstance(first, Pick):
        return Pick(first.base, first.distance + apply(whole_part, distance), NA)
    if not isinstance(first, Read):
        raise Invalid("must give VECTOR ELM MAP an element of an array.")
    return Pick(first, apply(whole_part, distance), NA)


def _order(site: CallSite, values: Stretch, direction: Node | int) -> Stretch:
    return site.filled(values.length, _sort, values, values.length, direction)


@builtin(vensim="VECTOR SORT ORDER")
def sort_order(site: CallSite, values: Argument, direction: Node) -> Node:
    given = values.gathered()
    return given.own_element(_order(site, given.cells, direction))


@builtin(vensim="VECTOR RANK")
def vector_rank(site: CallSite, values: Argument, direction: Node) -> Node:
    given = values.gathered()
    order = _order(site, given.cells, direction)
    return given.own_element(site.filled(order.length, _rank, order, order.length))


@builtin(vensim="VECTOR REORDER")
def reorder(site: CallSite, values: Argument, place: Node) -> Node:
    given = values.gathered().cells
    return apply(_element, given, given.length, place)


@builtin(xmile="RANK")
def xmile_rank(site: CallSite, terms: Terms, rank: Node) -> Node:
    """The subscript of the smallest element, of the second smallest, and so on."""
    order = _order(site, terms.side_by_side(), 1)
    return apply(_element, order, order.length, rank - 1) + 1


@builtin(xmile="RANK")
def rank_with_ties_broken(site: CallSite, terms: Terms, rank: Node, seconds: Terms) -> Node:
    if len(terms.axes) != 1:
        raise Invalid("must give RANK two arrays along the same one dimension.")
    given, tiebreaks = terms.side_by_side(), seconds.side_by_side()
    return site.hold(apply(_ranked_place, given, tiebreaks, given.length, rank))


def _ranked_place(values: Vector, tiebreaks: Vector, count: int, rank: int) -> float:
    for place in range(count):
        ahead = 0
        for other in range(count):
            deciding = tiebreaks if values[other] == values[place] else values
            ahead += _precedes(deciding, other, place)
        if ahead + 1 == rank:
            return place + 1
    return NA


@builtin(xmile="INTERPOLATE")
def interpolate(site: CallSite, terms: Terms, first: Reused, *others: Reused) -> Node:
    """Along each dimension, 0 stands for the first element and 1 for the last."""
    positions, axes = (first, *others), terms.axes
    if len(positions) != len(axes):
        raise Invalid(f"gives INTERPOLATE {len(positions)} positions for {len(axes)} dimensions.")
    if terms.folding.conditions:
        raise Invalid("gives INTERPOLATE a range with computed ends, which is not supported.")
    weights = (
        apply(_nearness, position, Along(axis, np.arange(len(axis))), len(axis) - 1)
        for position, axis in zip(positions, axes, strict=True)
    )
    weight = arithmetic("*", 1, *weights)
    return terms.fold(plus, 0, terms.value * weight, where=arithmetic("<>", weight, 0))


def _nearness(position: float, place: float, last: float) -> float:
    if math.isnan(position):
        return math.nan
    return max(1 - abs(max(min(position, 1), 0) * last - place), 0)


def _element(values: Vector, count: int, place: float) -> float:
    return values[int(place)] if 0 <= place < count else NA


def _sort(order: Vector, values: Vector, count: int, direction: float) -> None:
    """Shell's sort, of the places. Equal values keep their order when rising, and else turn."""
    for place in range(count):
        order[place] = place
    gap = count
    while gap > 1:
        gap = max(gap * 5 // 11, 1)
        for end in range(gap, count):
            moved, place = order[end], end
            while place >= gap and _precedes(values, moved, order[place - gap]) == (direction > 0):
                order[place] = order[place - gap]
                place -= gap
            order[place] = moved


def _precedes(values: Vector, first: float, second: float) -> bool:
    ours, theirs = values[int(first)], values[int(second)]
    return ours < theirs or (ours == theirs and first < second)


def _rank(ranks: Vector, order: Vector, count: int) -> None:
    for place in range(count):
        ranks[int(order[place])] = place + 1


@builtin(vensim="INVERT MATRIX")
def invert_matrix(site: CallSite, matrix: Argument, used: Node) -> Node:
    given = matrix.gathered(2)
    rows, columns = given.shape
    if rows != columns:
        raise Invalid(f"inverts a matrix of {rows} by {columns}, which is not square.")
    return given.own_element(site.filled(2 * rows * rows, _invert, given.cells, rows, used))


def _invert(inverse: Vector, matrix: Vector, width: int, used: int) -> None:
    """Gauss-Jordan elimination of the first rows and columns. Its copy follows the result."""
    copy, used = inverse[width * width :], min(used, width)
    for place in range(width * width):
        copy[place] = matrix[place]
        inverse[place] = place % (width + 1) == 0 and place < used * width
    for column in range(used):
        best = column
        for row in range(column, used):
            if abs(copy[row * width + column]) > abs(copy[best * width + column]):
                best = row
        pivot = copy[best * width + column]
        _raise_row(copy[best * width :], copy[column * width :], used, pivot)
        _raise_row(inverse[best * width :], inverse[column * width :], used, pivot)
        for row in range(used):
            factor = 0 if row == column else copy[row * width + column]
            for place in range(used):
                copy[row * width + place] -= factor * copy[column * width + place]
                inverse[row * width + place] -= factor * inverse[column * width + place]


def _raise_row(lower: Vector, upper: Vector, count: int, pivot: float) -> None:
    for place in range(count):
        lower[place], upper[place] = upper[place], lower[place] / pivot

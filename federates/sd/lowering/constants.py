"""The values of a model's constants, for what must be known when the model is compiled.

A constant is a number, a parameter, or anything that is computed from these alone. A variable that
a link or an event sets is none.
"""

import functools
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from federates.sd.lowering import nodes
from federates.sd.lowering.nodes import Axis, Node, Read, Region, Storage, axes_of
from federates.sd.lowering.program import Assignment
from federates.sd.lowering.usage import foreseen, grid_of, positions, usages
from federates.sd.tree import Origin

Numbers = NDArray[np.float64]

_DEEPEST = 100
"""Of constants that are computed from each other."""
_MOST_TURNS = 100_000


class Constants:
    """This works out which expressions are constant, and their values."""

    def __init__(self, writers: Callable[[Storage], Sequence[Assignment]]) -> None:
        """`writers` gives the assignments that compute a storage."""
        self.relied_on: dict[Storage, Origin] = {}
        """The constants that are part of the code, each with a variable that needs it so."""
        self._writers = writers
        self._given: dict[Storage, dict[int, float]] = {}
        self._values: dict[tuple[Storage, bool], Numbers] = {}
        self._sources: dict[Storage, set[Storage] | None] = {}
        self._linked: dict[Storage, list[int]] = {}
        self._depth = 0

    def take(self, parameters: Mapping[Read, float], inputs: Iterable[Read]) -> None:
        for cell, value in parameters.items():
            self._given.setdefault(cell.storage, {})[cell.offset] = value
        for cell in inputs:
            self._linked.setdefault(cell.storage, []).append(cell.offset)

    def numbers(self, root: Node, user: Origin) -> Numbers | None:
        """Its values at all turns of its axes, if it is constant. The user now relies on them."""
        grid, _ = grid_of(list(axes_of(root)))
        values = foreseen(self._written_out(root), grid)
        if values is None or np.isnan(values).any():
            return None
        self.rely_on(root, user)
        return values

    def written_out(self, root: Node, user: Origin) -> Node:
        """With numbers for its constants, if it is constant. This is for analysis, not for code."""
        return root if self.numbers(root, user) is None else self._written_out(root)

    def rely_on(self, root: Node, user: Origin) -> None:
        for use in usages(root, is_initial=False):
            for storage in self.sources(use.read.storage) or [use.read.storage]:
                self.relied_on.setdefault(storage, user)

    def sources(self, storage: Storage) -> set[Storage] | None:
        """It and all that it is computed from, or None if any of its elements can change."""
        if storage.region is Region.FROZEN:
            return None if np.isnan(self.values_of(storage, is_initial=True)).any() else {storage}
        if storage not in self._sources:
            self._sources[storage] = None  # in case it leads back to itself
            if self._may_be_constant(storage) and storage not in self._linked:
                self._depth += 1
                self._sources[storage] = self._find_sources(storage)
                self._depth -= 1
        return self._sources[storage]

    def is_set(self, storage: Storage) -> bool:
        """Whether a parameter has a part in this constant."""
        return not self._given.keys().isdisjoint(self.sources(storage) or ())

    def _may_be_constant(self, storage: Storage) -> bool:
        return storage.region in (Region.COMPUTED, Region.FROZEN) and self._depth < _DEEPEST

    def _find_sources(self, storage: Storage) -> set[Storage] | None:
        found = {storage}
        if len(self._given.get(storage, ())) == storage.size:
            return found
        if not (writers := self._writers(storage)):
            return found if _is_written_out(storage) else None
        for assignment in writers:
            for use in usages(assignment.value, is_initial=False):
                if use.read.storage not in found:
                    if (further := self.sources(use.read.storage)) is None:
                        return None
                    found |= further
        return found

    def values_of(self, storage: Storage, is_initial: bool = False) -> Numbers:
        """The values of its elements, with NaN for each that is not constant."""
        # Links do not reach what is computed once, at the start.
        is_initial |= storage.region is Region.FROZEN
        if (storage, is_initial) in self._values:
            return self._values[storage, is_initial]
        values = self._values[storage, is_initial] = np.full(storage.size, np.nan)
        if not self._may_be_constant(storage) or storage.holds_curves:
            return values
        if storage.preset is not None:
            values[:] = storage.preset
        self._override(values, storage, is_initial)
        self._depth += 1
        for assignment in self._writers(storage):
            grid, _ = grid_of(assignment.axes)
            found = foreseen(self._written_out(assignment.value, is_initial), grid)
            if found is not None and not assignment.length:
                places, found = np.broadcast_arrays(positions(assignment.target, grid), found)
                values[places] = found
                self._override(values, storage, is_initial)
        self._depth -= 1
        return values

    def _override(self, values: Numbers, storage: Storage, is_initial: bool) -> None:
        given = self._given.get(storage, {})
        values[list(given)] = list(given.values())
        if not is_initial:
            values[self._linked.get(storage, [])] = np.nan

    def _written_out(self, root: Node, is_initial: bool = False) -> Node:
        """What is not constant stays as it is."""
        inner = functools.partial(self._written_out, is_initial=is_initial)
        match root:
            case Read(storage):
                values = self.values_of(storage, is_initial)
                reached = values[positions(root, grid_of(list(axes_of(root)))[0])]
                return root if np.isnan(reached).any() else _element(values, root, math.nan)
            case nodes.Pick(base, distance, otherwise):
                values = self.values_of(base.storage, is_initial)
                if not np.isnan(values).any():
                    return _element(values, base, otherwise, inner(distance))
            case nodes.Arithmetic(operands=operands) | nodes.Apply(operands=operands):
                return replace(root, operands=tuple(map(inner, operands)))
            case nodes.Choose(condition, chosen, otherwise_chosen):
                return nodes.Choose(inner(condition), inner(chosen), inner(otherwise_chosen))
            case nodes.Fold(routine, start, axes, operands, where) if axes_of(root) <= set(axes):
                terms = [inner(each) for each in (start, where, *operands)]
                return _folded(routine, axes, terms) or root
        return root


def _is_written_out(storage: Storage) -> bool:
    """Whether it is one of the model's variables, with a number or a curve for each element."""
    if storage.defined is None or storage.preset is None:
        return False
    return not np.isnan(storage.preset[storage.defined]).any()


def _element(values: Numbers, read: Read, otherwise: float, *distance: Node) -> Node:
    def at(place: float) -> float:
        return float(values[int(place)]) if 0 <= place < len(values) else otherwise

    steps = (nodes.Along(axis, offsets) for axis, offsets in read.strides)
    return nodes.Apply(at, (nodes.arithmetic("+", read.offset, *steps, *distance),))


def _folded(routine: Callable[..., float], axes: Sequence[Axis], terms: list[Node]) -> Node | None:
    """The terms are a fold's start, its condition and its operands."""
    grid, shape = grid_of(axes)
    if math.prod(shape) > _MOST_TURNS:
        return None
    columns = []
    for term in terms:
        if (values := foreseen(term, grid)) is None:
            return None
        columns.append(np.broadcast_to(values, shape).ravel().tolist())
    total = columns[0][0]
    try:
        for is_taken, *operands in zip(*columns[1:], strict=True):
            total = routine(total, *operands) if is_taken else total
    except (ArithmeticError, TypeError, ValueError):  # where machine code would give NaN
        return None
    return nodes.Constant(total)

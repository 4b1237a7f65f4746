"""Which elements of its variable an equation is for."""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from federates.sd.lowering.arrays.dimensions import Dimensions
from federates.sd.lowering.arrays.subscripts import Index, locate
from federates.sd.lowering.nodes import Axis, Indices, Read, Storage
from federates.sd.names import canonical
from federates.sd.tree import Dimension, Equation, Invalid
from protocol.errors import suggest

Box = list[Axis]
"""Some members for each subscript, and so all their combinations."""


class Coverage:
    """The left side of an equation."""

    def __init__(
        self, equation: Equation, storage: Storage, dimensions: Dimensions, is_vensim: bool
    ) -> None:
        self._storage, self._dimensions, self._is_vensim = storage, dimensions, is_vensim
        self._whole = self._box(equation.subscripts)
        self._exceptions = [self._box(each) for each in equation.exceptions]
        # Vensim's equations can name a range of their left side, and not the range of an element.
        self._is_named = [
            not is_vensim or canonical(each) in dimensions.named for each in equation.subscripts
        ]
        ranges = list(itertools.compress((a.dimension for a in self._whole), self._is_named))
        if is_vensim and len(set(ranges)) < len(ranges):
            raise Invalid("has one range twice on its left side. Copy the range with <->.")

    def elements(self) -> tuple[Indices, NDArray[np.bool_]]:
        """All that it lists, in their order, and whether each is left after the exceptions."""
        listed = self._flat(self._whole)
        if not self._exceptions:
            return listed, np.ones(len(listed), np.bool_)
        return listed, ~np.isin(listed, np.concatenate([*map(self._flat, self._exceptions)]))

    def parts(self) -> Iterator[tuple[list[Axis], Read]]:
        """What is left, cut into boxes. Each has its axes, and its cells."""
        boxes = [self._whole]
        for exception in self._exceptions:
            boxes = [part for box in boxes for part in self._without(box, exception)]
        for box in boxes:
            indices: list[Index] = list(zip(box, self._places(box), strict=True))
            cells = locate(self._storage, indices, 0)
            assert isinstance(cells, Read)
            yield list(itertools.compress(box, self._is_named)), cells

    def _box(self, subscripts: Sequence[str]) -> Box:
        dimensions = self._storage.dimensions
        if len(subscripts) != len(dimensions):
            raise Invalid(
                f"has {len(subscripts)} subscripts here, and {len(dimensions)} elsewhere."
            )
        return [self._axis(*pair) for pair in zip(subscripts, dimensions, strict=True)]

    def _axis(self, written: str, dimension: Dimension) -> Axis:
        key = canonical(written)
        named = self._dimensions.named.get(key)
        if key in dimension.places and not (named and self._is_vensim):
            return Axis(dimension, np.array([dimension.places[key]]))
        if named and named.has_repeats:
            raise Invalid(
                f'has "{named.name}" on its left side, and that range repeats a member. '
                "Use a range that has each member once."
            )
        if key == "*" or named:
            axis = Axis.over(named or dimension)
            if self._dimensions.turns_in(axis, dimension).min() >= 0:
                return axis
        elif key.isdecimal() and len(key) < 10 and 0 < int(key) <= len(dimension.members):
            return Axis(dimension, np.array([int(key) - 1]))
        written = written.strip()
        advice = suggest(written, dimension.labels[:1000])
        raise Invalid(f'has the subscript "{written}", which is not in its dimension. {advice}')

    def _places(self, box: Box) -> list[Indices]:
        pairs = zip(box, self._storage.dimensions, strict=True)
        return [self._dimensions.turns_in(axis, dimension) for axis, dimension in pairs]

    def _flat(self, box: Box) -> Indices:
        flat = np.zeros(1, np.int64)
        for places, size in zip(self._places(box), self._storage.shape, strict=True):
            flat = np.add.outer(flat * size, places).ravel()
        return flat

    def _without(self, box: Box, exception: Box) -> Iterator[Box]:
        pairs = zip(self._places(box), self._places(exception), strict=True)
        inside = [np.isin(ours, theirs) for ours, theirs in pairs]
        if not all(each.any() for each in inside):
            yield box
            return
        overlap = [_some(axis, chosen) for axis, chosen in zip(box, inside, strict=True)]
        for place, chosen in enumerate(inside):
            if not chosen.all():
                yield [*overlap[:place], _some(box[place], ~chosen), *box[place + 1 :]]


def _some(axis: Axis, chosen: NDArray[np.bool_]) -> Axis:
    return Axis(axis.dimension, axis.places[chosen])

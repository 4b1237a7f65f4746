"""Arguments that a function reads in its own way, such as whole arrays."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from federates.sd.lowering.arrays.subscripts import locate
from federates.sd.lowering.binding import Scope
from federates.sd.lowering.builtins import Terms
from federates.sd.lowering.nodes import Axis, Constant, Indices, Node, Read, Storage, Stretch
from federates.sd.names import canonical
from federates.sd.tree import Expression, Invalid, Name


class Gathered(NamedTuple):
    """An array argument along its last subscripts."""

    cells: Stretch
    shape: list[int]
    own_axes: Sequence[Axis]
    """Those of the left side that run along them."""

    def own_element(self, result: Stretch) -> Read:
        """The left side's element of a result with the same shape."""
        if len(self.own_axes) < len(self.shape):
            raise Invalid("calls a function that gives an array, and lacks the subscripts for it.")
        first, stride = result.first, self.cells.length
        for axis, size in zip(self.own_axes, self.shape, strict=True):
            if axis.places.max() >= size:
                raise Invalid(
                    f'has more members of "{axis.dimension.name}" than its function gives.'
                )
            stride //= size
            first = first.stepping(axis, axis.places * stride)
        return first


class Argument:
    """An argument as it is written, with the scope in which to read it."""

    IS_UNREAD = True

    def __init__(self, expression: Expression, scope: Scope) -> None:
        self._expression, self._scope = expression, scope

    def value(self, instead_of_own: Node | None = None) -> Node:
        return replace(self._scope, instead_of_own=instead_of_own).value(self._expression)

    def count(self) -> Node:
        """The number of members of a dimension, or of elements of an array."""
        written, scope = self._expression, self._scope.folded()
        if isinstance(written, Name) and not scope.storage_of(written):
            if not (dimension := scope.model.dimensions.named.get(canonical(written.text))):
                advice = scope.model.dimensions.hint(written.text)
                raise Invalid(f'counts "{written.text}", which is no dimension. {advice}')
            return Constant(len(dimension.members))
        assert scope.folding
        return Terms(scope.value(written), scope.site, scope.folding).fold(_count_on, 0)

    def gathered(self, depth: int = 1) -> Gathered:
        """A subscript that is one element stands for all from that one on."""
        name, scope = self._expression, self._scope
        storage = scope.storage_of(name) if isinstance(name, Name) and not scope.macros else None
        if not (isinstance(name, Name) and storage) or len(storage.dimensions) < depth:
            raise Invalid("must give an array function the name of an array, with its subscripts.")
        if storage.holds_curves:
            raise Invalid(f'gives the lookup "{name.text}" to a function that needs numbers.')
        indices = scope.subscripts.indices(name, storage)
        along, own = [], []
        for place in range(len(indices) - depth, len(indices)):
            index, dimension = indices[place], storage.dimensions[place]
            if isinstance(index, Node):
                index = self._constant_place(index, name, len(dimension.members))
            if isinstance(index, int):
                axis = Axis(dimension, _defined_from(storage, place, index))
                indices[place] = axis, axis.places
            else:
                axis = Axis.over(index[0].dimension)
                whole = [axis if each is index[0] else each for each in scope.own_axes]
                again = replace(scope, own_axes=whole).subscripts.indices(name, storage)[place]
                if not (isinstance(again, tuple) and again[0] is axis):
                    raise Invalid(f'must give "{name.text}" the last subscripts of its left side.')
                indices[place] = again
            along.append(axis)
            own += [] if isinstance(index, int) else [index[0]]
        cells = scope.site.vector(locate(storage, indices, 0), along)
        # Rows and columns go by their places, whatever their ranges are called.
        own_axes = own if len(own) == depth == 1 else scope.own_axes[-depth:]
        return Gathered(cells, [len(axis) for axis in along], own_axes)

    def _constant_place(self, index: Node, name: Name, size: int) -> int:
        number = self._scope.site.constant(index)
        if number is None or not 1 <= number < size + 1:
            raise Invalid(
                f'gives "{name.text}" to an array function, so its last subscript must be a '
                f"constant from 1 to {size} that no link or event sets."
            )
        return int(number) - 1


def _count_on(count: float) -> float:
    return count + 1


def _defined_from(storage: Storage, place: int, first: int) -> Indices:
    assert storage.defined is not None
    before, size = int(np.prod(storage.shape[:place])), storage.shape[place]
    is_defined = np.array(storage.defined.reshape(before, size, -1).any(axis=(0, 2)))
    is_defined[first] = True
    return first + np.flatnonzero(is_defined[first:])

"""A model's variables as a scenario knows them: by name, each element with its role."""

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from federates.sd.lowering.binding import is_level
from federates.sd.lowering.nodes import Read, Storage
from federates.sd.lowering.variables import Lowering
from federates.sd.names import canonical, element_name, shown, split_subscripts
from federates.sd.tree import (
    Call,
    Definition,
    Expression,
    Listed,
    ModelTree,
    Name,
    Numeral,
    Operation,
)
from protocol.errors import BadInput, suggest


class Element(NamedTuple):
    definition: Definition
    storage: Storage
    place: int

    @property
    def name(self) -> str:
        return self.storage.label(self.place)

    @property
    def cell(self) -> Read:
        return Read(self.storage, self.place)


def variable_key(tree: ModelTree, name: str) -> str:
    """Brackets hold subscripts, unless they are part of a quoted name."""
    whole = canonical(name)
    return whole if whole in tree.definitions else canonical(split_subscripts(name)[0])


class Catalogue:
    def __init__(self, tree: ModelTree, lowering: Lowering) -> None:
        self._tree, self._lowering = tree, lowering
        self._shown = {
            key: definition
            for key, definition in tree.definitions.items()
            if shown(key) == key and not definition.is_lookup
        }
        equations = (e for each in tree.definitions.values() for e in each.equations)
        rates = (each.expression for each in equations if is_level(each.expression, tree))
        self._flows = {
            key for rate in rates if isinstance(rate, Call) for key in _terms(*rate.arguments[:1])
        }

    def variables(self) -> Iterator[tuple[Definition, Storage, list[int], list[str]]]:
        """Each with the places and the names of the elements that it has."""
        for key, definition in self._shown.items():
            storage = self._lowering.variables[key]
            assert storage.defined is not None
            members = itertools.product(*(each.labels for each in storage.dimensions))
            present = itertools.compress(members, storage.defined.tolist())
            names = [element_name(definition.name, each) for each in present]
            yield definition, storage, np.flatnonzero(storage.defined).tolist(), names

    def find(self, name: str, with_open_data: bool = False) -> list[Element]:
        """One element, or all that begin with the subscripts that are given."""
        key = variable_key(self._tree, name)
        if key not in self._shown:
            return []
        storage = self._lowering.variables[key]
        subscripts = [] if key == canonical(name) else split_subscripts(name)[1]
        places = _places(storage, [canonical(each) for each in subscripts])
        if not (with_open_data and storage.series):
            assert storage.defined is not None
            places = list(itertools.compress(places, storage.defined[places]))
        return [Element(self._shown[key], storage, place) for place in places]

    def require(self, name: str, *at: str | int, with_open_data: bool = False) -> list[Element]:
        if found := self.find(name, with_open_data):
            return found
        known = (each for *_, names in self.variables() for each in names[:1000])
        raise BadInput(f'the model has no variable "{name}". {suggest(name, known)}', at)

    def without_data(self) -> Iterator[str]:
        """Warnings of the data variables that have no values at all."""
        for key, definition in self._shown.items():
            defined = self._lowering.variables[key].defined
            if defined is not None and not defined.any():
                yield definition.origin.says(
                    f"has no value, and nothing uses it. {definition.remedy}"
                )

    def exactly(self, name: str) -> Element | None:
        found = self.find(name)
        is_whole = len(found) == 1 and (
            len(found[0].storage.dimensions) in (0, len(split_subscripts(name)[1]))
        )
        return found[0] if is_whole else None

    def driven(self, element: Element) -> Read:
        """The cell that a link or a parameter replaces."""
        storage = self._lowering.variables.get(canonical(element.definition.driven))
        return Read(storage or element.storage, element.place)

    def linked(self, element: Element) -> Read:
        """A link takes the place of all that a conveyor works out, if it is handed over."""
        return self.driven(element) if element.definition.takes_links else element.cell

    def role(self, definition: Definition) -> str:
        key = canonical(definition.name)
        expressions = [each.expression for each in definition.equations]
        if key in self._tree.time_axis:
            return "control"
        if definition.role:
            return definition.role
        if any(is_level(each, self._tree) for each in expressions):
            return "stock"
        if key in self._flows:
            return "flow"
        is_data = any(each.is_data for each in definition.equations)
        return "constant" if not is_data and all(map(_is_constant, expressions)) else "auxiliary"


def _places(storage: Storage, members: Sequence[str]) -> Sequence[int]:
    if len(members) > len(storage.dimensions):
        return []
    first, size = 0, storage.size
    for member, dimension in zip(members, storage.dimensions, strict=False):
        if member not in dimension.places:
            return []
        size //= len(dimension.members)
        first += dimension.places[member] * size
    return range(first, first + size)


def _terms(*expressions: Expression) -> Iterator[str]:
    """The variables that a net flow adds and subtracts."""
    for expression in expressions:
        if isinstance(expression, Name):
            yield canonical(expression.text)
        elif isinstance(expression, Operation) and expression.operator in ("+", "-"):
            yield from _terms(*expression.operands)


def _is_constant(expression: Expression) -> bool:
    if isinstance(expression, Operation) and expression.operator in "+-*/^":
        return all(map(_is_constant, expression.operands))
    return isinstance(expression, Numeral | Listed)

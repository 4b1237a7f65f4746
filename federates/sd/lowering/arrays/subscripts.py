"""From a variable's name and its written subscripts to its cells."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from federates.sd.lowering.arrays.dimensions import ABSENT, Dimensions
from federates.sd.lowering.nodes import Along, Axis, Indices, Node, Pick, Read, Storage, apply
from federates.sd.names import canonical, shown
from federates.sd.tree import Dimension, Expression, Invalid, Name, Numeral, Span
from protocol.errors import suggest

Turns = tuple[Axis, Indices]
"""For each turn of an axis, a place in some dimension."""
Index = int | Turns | Node
"""One subscript: a place, places along an axis, or a computed number that counts from 1."""


@dataclass
class Folding:
    """The axes that a function such as SUM runs across. They are found as its terms are read."""

    site_axes: list[Axis]
    axes: dict[object, Axis] = field(default_factory=dict)
    conditions: list[Node] = field(default_factory=list)
    spares_own: bool = False
    """Whether an array without subscripts keeps the dimensions of the left side."""
    parts: dict[object, tuple[Expression, ...]] = field(default_factory=dict)
    """For each dimension of which a part is taken, the bounds of that if they can change."""

    def claim(self, key: object, changing_bounds: tuple[Expression, ...]) -> None:
        if self.parts.setdefault(key, changing_bounds) != changing_bounds:
            raise Invalid(
                "runs across different parts of a dimension side by side, so their bounds must "
                "be members of it, or constants that no link or event sets."
            )

    def turns(self, key: object, dimension: Dimension, places: Indices | None = None) -> Turns:
        if key not in self.axes:
            self.axes[key] = Axis.over(dimension) if places is None else Axis(dimension, places)
            self.site_axes.append(self.axes[key])
        return self.axes[key], self.axes[key].places if places is None else places


def distance_of(index: float, size: float) -> float:
    """How far a subscript that counts from 1 is from the first member. Far, if there is none."""
    return math.floor(index) - 1.0 if 1 <= index < size + 1 else -1e18


def locate(storage: Storage, indices: Sequence[Index], otherwise: float) -> Read | Pick:
    """Return the cells that these subscripts select. One out of range gives `otherwise`."""
    read, distance = Read(storage), None
    stride = storage.size
    for size, index in zip(storage.shape, indices, strict=True):
        stride //= size
        if isinstance(index, int):
            read = Read(storage, read.offset + index * stride, read.strides)
        elif isinstance(index, tuple):
            read = read.stepping(index[0], index[1] * stride)
        else:
            part = apply(distance_of, index, size) * stride
            distance = part if distance is None else distance + part
    return read if distance is None else Pick(read, distance, otherwise)


@dataclass
class Subscripts:
    """What the subscripts in one equation can mean. Each dialect has a subclass."""

    dimensions: Dimensions
    own_axes: Sequence[Axis]
    folding: Folding | None
    bind: Callable[[Expression], Node]
    constant: Callable[[Node], float | None]

    def indices(self, name: Name, storage: Storage) -> list[Index]:
        raise NotImplementedError

    def number(self, name: Name) -> Node | float | None:
        """The value of a dimension or a member in an equation, if the name is one."""
        raise NotImplementedError

    def _check_count(self, name: Name, storage: Storage) -> None:
        if len(name.subscripts) != len(storage.dimensions):
            raise Invalid(
                f'uses "{shown(name.text)}" with {len(name.subscripts)} subscripts, '
                f"and that has {len(storage.dimensions)}."
            )

    def _across(self, written: str, key: object, dimension: Dimension) -> Turns:
        if not self.folding:
            raise Invalid(f'runs across "{written}" outside a function such as SUM.')
        return self.folding.turns(key, dimension)

    def _range(self, written: str) -> Dimension:
        if not (dimension := self.dimensions.named.get(canonical(written))):
            advice = self.dimensions.hint(written)
            raise Invalid(f'uses "{written}" as a range of subscripts. {advice}')
        return dimension

    def _related(self, source: Dimension, taken: Sequence[Axis] = ()) -> Turns | None:
        """The axis of the left side that a dimension follows: itself, by a mapping, or a part."""
        axes = sorted(self.own_axes, key=lambda axis: axis in taken)
        for axis in axes:
            if axis.dimension is source:
                return axis, axis.places
        for axis in sorted(axes, key=lambda a: canonical(a.dimension.name) not in source.maps):
            if (places := self.dimensions.mapped(source, axis)) is not None:
                return axis, places
        parts = [(axis, self.dimensions.turns_in(axis, source)) for axis in axes]
        parts = [(axis, places) for axis, places in parts if ABSENT not in places]
        parts = [part for part in parts if part[0] not in taken] or parts
        return parts[0] if len(parts) == 1 else None

    def _member(self, written: str, name: Name, dimension: Dimension) -> int:
        if (place := dimension.places.get(canonical(written))) is None:
            advice = suggest(written, dimension.labels[:1000])
            raise Invalid(f'uses "{shown(name.text)}", which has no element "{written}". {advice}')
        return place


class VensimSubscripts(Subscripts):
    """Vensim writes every subscript, as a member or a range."""

    def indices(self, name: Name, storage: Storage) -> list[Index]:
        self._check_count(name, storage)
        found: list[Index] = []
        for written, dimension in zip(name.subscripts, storage.dimensions, strict=True):
            assert isinstance(written, Name)
            if not written.across and canonical(written.text) not in self.dimensions.named:
                found.append(self._member(written.text, name, dimension))
                continue
            source = self._range(written.text)
            axis, places = self._follow(written, [i[0] for i in found if isinstance(i, tuple)])
            turns = self.dimensions.turns_in(Axis(source, places), dimension)
            if ABSENT in turns:
                self._member(source.labels[places[turns == ABSENT][0]], name, dimension)
            found.append((axis, turns))
        return found

    def number(self, name: Name) -> Node | float | None:
        key = canonical(name.text)
        if source := self.dimensions.named.get(key):
            axis, places = self._follow(name, [])
            family = self.dimensions.family([key])
            return Along(axis, self.dimensions.turns_in(Axis(source, places), family) + 1)
        holder = self.dimensions.holding(key)
        return holder.places[key] + 1 if holder else None

    def _follow(self, written: Name, taken: Sequence[Axis]) -> Turns:
        source = self._range(written.text)
        if written.across:
            return self._across(f"{written.text}!", source, source)
        if not (turns := self._related(source, taken)):
            raise Invalid(
                f'uses the range "{written.text}", which its left side neither has nor maps to. '
                f"To add up over it, write SUM and {written.text}!."
            )
        return turns


class XmileSubscripts(Subscripts):
    """XMILE may leave subscripts out, compute them, or give a span."""

    def indices(self, name: Name, storage: Storage) -> list[Index]:
        if name.subscripts:
            self._check_count(name, storage)
        found: list[Index] = []
        for place, dimension in enumerate(storage.dimensions):
            taken = [index[0] for index in found if isinstance(index, tuple)]
            # Two dimensions of one array are two axes, even if they are the same dimension.
            key = dimension, storage.dimensions[:place].count(dimension)
            if name.subscripts:
                found.append(self._written(name.subscripts[place], name, dimension, key, taken))
            else:
                found.append(self._implied(name, dimension, key, taken))
        return found

    def number(self, name: Name) -> Node | float | None:
        key = canonical(name.text)
        if dimension := self.dimensions.named.get(key):
            axis, places = self._follow(dimension, [])
            return Along(axis, places + 1)
        owner, _, member = key.partition(".")
        holders = [self.dimensions.named.get(owner)] if member else []
        holders += [*(axis.dimension for axis in self.own_axes), self.dimensions.holding(key)]
        for holder in filter(None, holders):
            if (place := holder.places.get(key, holder.places.get(member))) is not None:
                return place + 1
        return None

    def _implied(self, name: Name, dimension: Dimension, key: object, taken: list[Axis]) -> Index:
        turns = self._related(dimension, taken)
        if turns and (not self.folding or self.folding.spares_own):
            return turns
        if not self.folding:
            raise Invalid(
                f'uses "{shown(name.text)}" without saying which "{dimension.name}". '
                "Give it a subscript, or use SUM."
            )
        return self.folding.turns(key, dimension)

    def _written(
        self, written: Expression, name: Name, dimension: Dimension, key: object, taken: list[Axis]
    ) -> Index:
        if isinstance(written, Span):
            return self._span(written, name, dimension, key)
        if (place := self._fixed(written, name, dimension)) is not None:
            return place
        if not isinstance(written, Name) or written.subscripts:
            return self.bind(written)
        if written.across:
            source = self._range(written.text)
            axis, places = self._across(f"*:{written.text}", (source, 0), source)
        elif named := self.dimensions.named.get(canonical(written.text)):
            source, (axis, places) = named, self._follow(named, taken)
        else:
            return self.bind(written)
        turns = self.dimensions.turns_in(Axis(source, places), dimension)
        if ABSENT not in turns:
            return axis, turns
        # Dimensions without a member in common go by position.
        is_apart = (self.dimensions.places_in(source, dimension) == ABSENT).all()
        return Along(axis, (places if is_apart else turns) + 1)

    def _fixed(self, written: Expression, name: Name, dimension: Dimension) -> int | None:
        if isinstance(written, Numeral):
            number = f"{written.value:.0f}" if written.value.is_integer() else str(written.value)
            if number in dimension.places or not 1 <= written.value <= len(dimension.members):
                return self._member(number, name, dimension)
            return int(written.value) - 1
        if isinstance(written, Name) and not (written.subscripts or written.across):
            key = canonical(written.text)
            owner, _, member = key.partition(".")
            is_qualified = owner in self.dimensions.named and member in dimension.places
            return dimension.places.get(member if is_qualified else key)
        return None

    def _bound(self, end: Expression, name: Name, dimension: Dimension) -> int | None:
        if (place := self._fixed(end, name, dimension)) is not None:
            return place
        number = self.constant(self.bind(end))
        if number is None or not (number.is_integer() and 1 <= number <= len(dimension.members)):
            return None
        return int(number) - 1

    def _span(self, span: Span, name: Name, dimension: Dimension, key: object) -> Turns:
        if not span.bounds or not self.folding:
            return self._across("*", key, dimension)
        first, last = (self._bound(end, name, dimension) for end in span.bounds)
        if first is None or last is None:
            self.folding.claim(key, span.bounds)
            axis, places = self.folding.turns((key, span.bounds), dimension)
            low, high = map(self.bind, span.bounds)
            position = Along(axis, places + 1)
            self.folding.conditions.append((position >= low) & (position <= high))
            return axis, places
        self.folding.claim(key, ())
        step = 1 if first <= last else -1
        places = np.arange(first, last + step, step)
        # Parts of one length run side by side, as in SUM(a[1:3] * a[2:4]).
        return self.folding.turns((key, len(places)), dimension, places)

    def _follow(self, source: Dimension, taken: list[Axis]) -> Turns:
        if turns := self._related(source, taken):
            return turns
        if not self.folding:
            raise Invalid(f'uses the dimension "{source.name}", which it does not have. Use SUM.')
        return self.folding.turns((source, 0), source)

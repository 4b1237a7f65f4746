"""How a model's dimensions relate: which hold a member, and where one's members are in another."""

import functools
import itertools
from collections.abc import Mapping, Sequence

import numpy as np

from federates.sd.lowering.nodes import Axis, Indices
from federates.sd.names import canonical
from federates.sd.tree import Dimension, Invalid
from protocol.errors import suggest

ABSENT = -1


class Dimensions:
    """This finds members and mappings among a model's dimensions."""

    def __init__(self, declared: Mapping[str, Dimension]) -> None:
        self.named = declared
        plain = (each for each in declared.values() if not each.has_repeats)
        self._largest_first = sorted(plain, key=lambda each: -len(each.members))
        self.places_in = functools.cache(self._places_in)
        self._family = functools.cache(self._find_family)

    def holding(self, member: str) -> Dimension | None:
        """The largest that has it. One that repeats a member counts only if no other will do."""
        ranges = itertools.chain(self._largest_first, self.named.values())
        return next((each for each in ranges if member in each.places), None)

    def family(self, subscripts: Sequence[str]) -> Dimension:
        """The largest range that has all these ranges and members. Vensim counts along it."""
        return self._family(tuple(dict.fromkeys(subscripts)))

    def turns_in(self, axis: Axis, dimension: Dimension) -> Indices:
        """Where a dimension has the member of each turn of an axis."""
        if axis.dimension is dimension:
            return axis.places
        return self.places_in(axis.dimension, dimension)[axis.places]

    def mapped(self, source: Dimension, axis: Axis) -> Indices | None:
        """The place of the source's member that stands for each turn, if a mapping says."""
        members = [axis.dimension.members[place] for place in axis.places]
        target, name = canonical(axis.dimension.name), canonical(source.name)
        mappings = [source.maps[key] for key in sorted(source.maps, key=lambda key: key != target)]
        backward = axis.dimension.maps.get(name, {})
        if len(set(backward.values())) == len(backward):
            mappings.append({theirs: own for own, theirs in backward.items()})
        for mapping in mappings:
            if all(member in mapping for member in members):
                return np.array([source.places[mapping[member]] for member in members])
        return None

    def _places_in(self, source: Dimension, target: Dimension) -> Indices:
        return np.array([target.places.get(member, ABSENT) for member in source.members])

    def _find_family(self, subscripts: tuple[str, ...]) -> Dimension:
        labels: dict[str, str] = {}
        for written in subscripts:
            key = canonical(written)
            if dimension := self.named.get(key):
                labels |= zip(dimension.members, dimension.labels, strict=True)
            elif holder := self.holding(key):
                labels[key] = holder.labels[holder.places[key]]
            else:
                advice = self.hint(written)
                raise Invalid(f'has the subscript "{written}", which no range has. {advice}')
        wholes = (each for each in self._largest_first if labels.keys() <= each.places.keys())
        return next(wholes, None) or Dimension(subscripts[0], list(labels.values()))

    def hint(self, written: str) -> str:
        names = [n for each in self.named.values() for n in (each.name, *each.labels[:100])]
        return suggest(written, names)

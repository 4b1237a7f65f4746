"""A federate's measures, of which a large plant has a hundred thousand."""

import functools
import json
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain, islice
from operator import countOf, itemgetter

import numpy as np
from pydantic_core import to_json

Pair = tuple[float | None, float | None]
"""A mean and its half-width."""
Measure = dict[str, float | None]

_LINES_AT_ONCE = 5_000


class MeasureTable(Mapping[str, Measure]):
    """It reads like a federate's part of summary.json, but keeps the pairs that were reported."""

    def __init__(self, pairs: Mapping[str, Pair]) -> None:
        self.pairs = pairs

    def __getitem__(self, name: str) -> Measure:
        mean, half_width = self.pairs[name]
        return {"mean": mean, "half_width": half_width}

    def __iter__(self) -> Iterator[str]:
        return iter(self.pairs)

    def __len__(self) -> int:
        return len(self.pairs)

    def as_dict(self) -> dict[str, Measure]:
        pairs = self.pairs.items()
        return {name: {"mean": mean, "half_width": width} for name, (mean, width) in pairs}

    def means(self, key: str) -> dict[str, float | None]:
        """The mean of `utilization.saw`, and of its like, as {"saw": ...}."""
        pairs, subject = self.pairs, slice(len(key) + 1, None)
        return {name[subject]: pairs[name][0] for name in self._names_by_key.get(key, ())}

    @functools.cached_property
    def has_intervals(self) -> bool:
        return countOf(map(itemgetter(1), self.pairs.values()), None) < len(self.pairs)

    def json_lines(self) -> Iterator[str]:
        """Yield the members of its JSON object, a line for each, in a few long pieces."""
        names, pairs = map(json.encoder.encode_basestring, self.pairs), iter(self.pairs.values())
        for first in range(0, len(self), _LINES_AT_ONCE):
            numbers = _json_numbers(list(chain.from_iterable(islice(pairs, _LINES_AT_ONCE))))
            rows = zip(islice(names, _LINES_AT_ONCE), numbers[::2], numbers[1::2], strict=True)
            lines = [f'\n   {n}: {{"mean": {mean}, "half_width": {w}}}' for n, mean, w in rows]
            yield "," * (first > 0) + ",".join(lines)

    @functools.cached_property
    def _names_by_key(self) -> dict[str, list[str]]:
        found = defaultdict(list)
        for name in self.pairs:
            key, dot, _ = name.partition(".")
            if dot:
                found[key].append(name)
        return found


def _json_numbers(numbers: Sequence[float | None]) -> list[str]:
    """As `repr` gives them. pydantic is several times as quick, but writes exponents otherwise."""
    texts = to_json(numbers).decode().strip("[]").split(",")
    size = np.abs(np.array(numbers, float))
    for place in np.flatnonzero((size > 0) & ((size < 1e-4) | (size >= 1e15))).tolist():
        texts[place] = repr(numbers[place])
    return texts

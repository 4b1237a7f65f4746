"""Tables of thousands of rows, which stay in columns from their file to their federate.

On the wire such a table is `{"columns": {key: cells}}`, in which None is a blank cell.
"""

import functools
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import repeat
from operator import attrgetter
from typing import Any, TypeVar

R = TypeVar("R")
Columns = dict[str, list[Any]]

LONG = 300
"""With fewer rows, columns gain nothing."""


class LongTable(Sequence[R]):
    """A long table holds valid columns, and makes its rows only when one is asked for."""

    def __init__(
        self,
        columns: Columns,
        given: list[set[str]],
        defaults: dict[str, Any],
        assemble: Callable[[dict[str, Any], set[str]], R],
    ) -> None:
        """`given` has the names of the fields that each row sets."""
        self._columns, self._given = columns, given
        self._defaults, self._assemble = defaults, assemble

    def column(self, name: str) -> list[Any]:
        return self._columns.get(name) or [self._defaults[name]] * len(self)

    def rows_at(self, places: Sequence[int]) -> list[R]:
        fields = [self._defaults.copy() for _ in places]
        for name, values in self._columns.items():
            for own, place in zip(fields, places, strict=True):
                own[name] = values[place]
        return list(map(self._assemble, fields, map(self._given.__getitem__, places)))

    @functools.cached_property
    def _rows(self) -> list[R]:
        return self.rows_at(range(len(self)))

    def __len__(self) -> int:
        return len(self._given)

    def __getitem__(self, place: Any) -> Any:
        return self._rows[place]

    def __iter__(self) -> Iterator[R]:
        return iter(self._rows)

    def __eq__(self, other: object) -> bool:
        return self._rows == other

    def __repr__(self) -> str:
        return repr(self._rows)


def column_of(rows: Iterable[Any], name: str) -> list[Any]:
    """One field of each row of a spec's table, whether that is long or not. Do not change it."""
    return rows.column(name) if isinstance(rows, LongTable) else list(map(attrgetter(name), rows))


def plain_rows(columns: Mapping[str, list[Any]]) -> list[dict[str, Any]]:
    """Each without its blank cells."""
    rows = zip(*columns.values(), strict=True)
    if not any(map(has_blanks, columns.values())):
        return list(map(dict, map(zip, repeat(list(columns)), rows)))
    return [
        {key: cell for key, cell in zip(columns, cells, strict=True) if cell is not None}
        for cells in rows
    ]


def has_blanks(cells: list[Any]) -> bool:
    return not all(cells) and None in cells  # the first test is the quicker by far

"""A file's rows with the columns of other files looked up beside them, and `where` applied."""

import operator
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from bucketsim.documents.sources import Sources
from bucketsim.tables.columns import FileSpec, JoinSpec, TableSpec
from bucketsim.tables.sheets.grid import Grid, read_grid
from bucketsim.tables.values.cells import Cells, Timeframe, figures_of
from bucketsim.tables.values.dates import Dates
from federates.values.sheets.numbers import Numbers
from federates.values.sheets.rows import Cell, Row, Unsaved, as_text
from protocol.errors import BadInput, Place, Unused, listing, suggest, unused_notes

Key = tuple[str | None, ...]

_ORDERINGS: dict[str, Callable[[Any, Any], Any]] = {"min": operator.ge, "max": operator.le}


@dataclass
class JoinedFile:
    """One file, and for each row of the table the rows of this file that belong to it."""

    grid: Grid
    spec: FileSpec
    matches: list[list[Row]] | None = None
    """None for the table's own file, in which each row is its own match."""
    misses: dict[int, tuple[str, bool]] = field(default_factory=dict)
    """By row of the table: a key that this file lacks, and whether it has one much like it."""

    def rows_for(self, row: int) -> list[Row]:
        return [self.grid.rows[row]] if self.matches is None else self.matches[row]

    def cells(self, timeframe: Timeframe, columns: Collection[int]) -> Cells:
        distinct = set[Cell]().union(*map(self.grid.cells_in, columns))
        texts = {cell for cell in distinct if isinstance(cell, str)}
        numbers = Numbers(sorted(map(figures_of, texts)), self.spec.decimal, self.grid.delimiter)
        dates, is_serial = Dates(texts, self.spec.dates), self.spec.dates == "serial"
        return Cells(timeframe, numbers, dates, is_serial, self.grid.traits.epoch)


@dataclass(frozen=True, eq=False)
class FileColumn:
    part: JoinedFile
    index: int

    @property
    def header(self) -> str:
        return self.part.grid.header[self.index]

    def values(self, rows: Sequence[int], read: Callable[[Cell], Any]) -> list[Any] | None:
        """None if they must be read one by one: those of a join, or to find a fault's line."""
        if self.part.matches is None:
            cells = self.part.grid.cells_in(self.index)
            cells = cells if len(rows) == len(cells) else [cells[row] for row in rows]
            types = set(map(type, cells))
            with suppress(ValueError):
                if types <= {str, type(None)}:
                    values = {cell: read(cell) for cell in dict.fromkeys(cells)}
                    return list(map(values.__getitem__, cells))
                if Unsaved not in types:
                    return list(map(read, cells))
        return None

    def value(self, row: int, read: Callable[[Cell], Any]) -> Any:
        grid, found = self.part.grid, {}
        for line, cells in self.part.rows_for(row):
            try:
                found[line] = read(grid.saved(line, self.index, cells[self.index]))
            except ValueError as error:
                raise grid.fault(line, f"{grid.header[self.index]}: {error}") from None
        if len(found) == 1:
            return found[line]
        values = [value for value in found.values() if value is not None]
        if all(value == values[0] for value in values):
            return values[0] if values else None
        if not (pick := getattr(self.part.spec, "pick", None)):
            raise grid.fault(
                max(found),
                f"{grid.header[self.index]} differs from line {min(found)}, and both rows match. "
                "Give the join `pick: lowest` or `pick: highest`.",
            )
        return (min if pick == "lowest" else max)(values, key=_size)


def _size(value: Any) -> tuple[float, str]:
    try:
        return float(str(value).split()[0]), ""
    except ValueError:
        return 0.0, str(value)


class Joined:
    def __init__(
        self,
        sources: Sources,
        spec: TableSpec,
        table: str,
        headers: list[str],
        usual: list[str],
        at: Place,
        reshape: Callable[[Grid], None],
    ) -> None:
        self._sources, self._table = sources, table
        self._at = at
        wanted = [*headers, *spec.where, *(own for join in spec.join for own in join.by)]
        self.main = JoinedFile(self._grid(spec, wanted, usual), spec)
        reshape(self.main.grid)
        self._parts: dict[str, JoinedFile] = {}
        for join in spec.join:
            self._join(join)

    def find(self, header: str) -> FileColumn | None:
        name, _, rest = header.partition(".")
        part, own = (self._parts[name], rest) if name in self._parts else (self.main, header)
        return None if (index := part.grid.column(own)) is None else FileColumn(part, index)

    def require(self, header: str) -> FileColumn:
        if column := self.find(header):
            return column
        known = [
            f"{name}.{each}" for name, part in self._parts.items() for each in part.grid.header
        ]
        hint = suggest(header, [*filter(None, self.main.grid.header), *known])
        raise BadInput(f'{self.main.grid.name} has no column "{header}". {hint}', self._at)

    def rows(self, where: dict[str, Any], timeframe: Timeframe) -> Sequence[int]:
        tests = [
            self._test(self.require(header), each, timeframe) for header, each in where.items()
        ]
        numbers = range(len(self.main.grid.rows))
        return [n for n in numbers if all(test(n) for test in tests)] if tests else numbers

    def _grid(self, spec: FileSpec, wanted: list[str], usual: Sequence[str] = ()) -> Grid:
        data = self._sources.read(spec.file, self._at)
        name = str(self._sources.folder / spec.file)
        grid = read_grid(data, name, spec, wanted, self._table, usual)
        self._sources.notes += unused_notes(_unused_of(spec, is_text=bool(grid.delimiter)))
        return grid

    def _join(self, join: JoinSpec) -> None:
        part = JoinedFile(self._grid(join, list(join.by.values())), join)
        self._parts[join.name] = part
        theirs = [self.require(f"{join.name}.{header}").index for header in join.by.values()]
        ours = [self.require(header) for header in join.by]
        index: dict[Key, list[Row]] = {}
        for line, cells in part.grid.rows:
            key = tuple(_key(part.grid.saved(line, n, cells[n])) for n in theirs)
            index.setdefault(key, []).append((line, cells))
        alike: dict[Key, list[Key]] = {}
        for key in index:
            alike.setdefault(_loosely(key), []).append(key)
        part.matches = []
        for number in range(len(self.main.grid.rows)):
            key = tuple(column.value(number, _key) for column in ours)
            if None not in key and key not in index:
                near = alike.get(_loosely(key), [])
                part.misses[number] = " ".join(map(str, key)), len(near) == 1
                key = near[0] if len(near) == 1 else key
            part.matches.append([] if None in key else index.get(key, []))

    def doubts(self, used: Collection[int]) -> Iterator[str]:
        """For these rows: what was hidden or never calculated, and what the joins did not find."""
        for part in (self.main, *self._parts.values()):
            yield from part.grid.notes(line for n in used for line, _ in part.rows_for(n))
        yield from self._misses(used, "has no row for", is_loose=False)

    def notes(self, used: Collection[int]) -> Iterator[str]:
        """For these rows: what the joins found under another spelling."""
        return self._misses(used, "differs in case or zeros for", is_loose=True)

    def _misses(self, used: Collection[int], what: str, is_loose: bool) -> Iterator[str]:
        for part in self._parts.values():
            misses = (part.misses[number] for number in used if number in part.misses)
            if keys := dict.fromkeys(key for key, loose in misses if loose == is_loose):
                yield f"{self.main.grid.name}: {part.grid.name} {what} {listing(keys, 5)}"

    def _test(self, column: FileColumn, wanted: Any, timeframe: Timeframe) -> Callable[[int], bool]:
        cells = column.part.cells(timeframe, [column.index])
        conditions = wanted if isinstance(wanted, dict) else {"is": wanted}
        for name in conditions.keys() - {"is", "not", *_ORDERINGS}:
            raise BadInput(
                f'where has no "{name}". {suggest(name, ["not", *_ORDERINGS])}', self._at
            )

        def holds(cell: Cell) -> bool:
            return all(_holds(cell, name, value, cells) for name, value in conditions.items())

        def test(row: int) -> bool:
            return bool(column.value(row, holds) if column.part.rows_for(row) else holds(None))

        return test


def _unused_of(spec: FileSpec, is_text: bool) -> Iterator[Unused]:
    for key in ("sheet",) if is_text else ("encoding", "delimiter"):
        if getattr(spec, key):
            yield Unused(key, [spec.file], f"the file is {'text' if is_text else 'a workbook'}")
    for name, how in spec.columns.items() if isinstance(spec, TableSpec) else ():
        if how and "distribution" in how.model_fields_set and not how.deviation:
            yield Unused("distribution", [name], "the column has no deviation")


def _key(cell: Cell) -> str | None:
    return None if cell is None else as_text(cell)


def _loosely(key: Key) -> Key:
    return tuple(each and (each.casefold().lstrip("0") or "0") for each in key)


def _holds(cell: Cell, condition: str, wanted: Any, cells: Cells) -> bool:
    if condition in _ORDERINGS:
        bound = Dates().read(wanted) if isinstance(wanted, str) else wanted
        value = cells.date_in(cell) if isinstance(bound, datetime) else cells.number_in(cell)
        if cell is not None and (value is None or bound is None):
            raise ValueError(f'"{cell}" cannot be compared with {wanted}. Correct it.')
        return cell is not None and bool(_ORDERINGS[condition](value, bound))
    choices = wanted if isinstance(wanted, list) else [wanted]
    spellings = {"" if each is None else as_text(each).casefold() for each in choices}
    spellings |= {str(int(each)) for each in choices if isinstance(each, bool)}
    figures = [each for each in choices if isinstance(each, int | float)]
    found = (_key(cell) or "").casefold() in spellings or bool(
        figures and cells.number_in(cell) in figures
    )
    return found == (condition == "is")

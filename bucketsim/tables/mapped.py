"""One file of a table, with its headers mapped onto the table's columns."""

import functools
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import compress
from pathlib import PurePath
from typing import Any

from bucketsim.documents.sources import BadCell, FileCell, Headings, Sources
from bucketsim.tables.blanks import note_blanks, numbered, takes_a_default
from bucketsim.tables.columns import ColumnSpec, TableSpec, header_key
from bucketsim.tables.conversions import fit
from bucketsim.tables.deliveries import open_amounts
from bucketsim.tables.joined import FileColumn, Joined
from bucketsim.tables.matching import MatchedColumn, Matching
from bucketsim.tables.shapes import Shape
from bucketsim.tables.sheets.grid import Grid
from bucketsim.tables.sheets.layouts import unfold
from bucketsim.tables.sheets.totals import drop_totals
from bucketsim.tables.synonyms import OPEN, TOTALS
from bucketsim.tables.values.cells import Cells, Rescaling, Timeframe
from bucketsim.tables.values.periods import PeriodReader
from bucketsim.tables.values.units import unit_in
from federates.values.sheets.rows import as_text
from protocol.errors import MOST_ERRORS, BadInput, Place, raise_any, suggest
from protocol.long_tables import Columns, has_blanks
from protocol.tabular import Holds, Nicety, ThroughItsDay

_NOTHING = re.compile(r"None|0(\.0*)?( .*)?")
_ADDED_UP = ("quantity", "on_hand", "rate")


_CellAt = tuple[int, str]
"""A position among the rows that are read, and one of our columns."""
_Reader = tuple[MatchedColumn, Callable[[Any], Any]]


class MappedFile:
    def __init__(
        self, sources: Sources, timeframe: Timeframe, shape: Shape, spec: TableSpec, at: Place
    ) -> None:
        self._timeframe, self._shape, self._spec, self._at = timeframe, shape, spec, at
        self._scenario, self._notes = sources, sources.notes
        self._implied: dict[str, str] = {}
        """Our columns to which a header's unit gives a value, as "min/lot" does to `per`."""
        self._deduction_readers: dict[str, list[_Reader]] = {}
        self._deviation_readers: dict[str, Callable[[Any], Any]] = {}
        for key in ("columns", "defaults"):
            for name in getattr(spec, key).keys() - shape.columns.keys():
                problem = f'{shape.name} has no column "{name}". {suggest(name, shape.columns)}'
                raise BadInput(problem, (*at, key, name))
        headers = [header for how in spec.columns.values() if how for header in how.headers]
        headers += [each for name in shape.columns for each in shape.own_headers(name)]
        usual = [each for name in shape.columns for each in shape.synonyms(name)]
        usual += OPEN if shape.has_orders else []
        self._headers = [*headers, *usual]
        self._joined = joined = Joined(sources, spec, shape.name, headers, usual, at, self._lay_out)
        self._grid = joined.main.grid
        self.name = self._grid.name
        sources.files[self.name] = at
        matching = Matching(sources, shape, spec, joined)
        self._sources, self._deviations = matching.sources, matching.deviations
        self._deductions = matching.deductions

    def columns(self) -> tuple[list[int], Columns]:
        """The lines that give a row, and their cells by column, with None for a blank."""
        grid, readers = self._grid, self._readers()
        self._keep_headings(readers)
        numbers = self._joined.rows(self._spec.where, self._timeframe)
        if grid.rows and not numbers:
            problem = f"where leaves no row of {grid.name}. Check its values."
            raise BadInput(problem, (*self._at, "where"))
        amounts = {}
        for name in self._deductions:
            amounts[name] = self._open_amounts(name, numbers, readers)
            numbers = list(amounts[name])
        numbers, blanked = self._without_omitted(numbers)
        columns = self._read(numbers, readers, blanked)
        columns |= {name: [left[n] for n in numbers] for name, left in amounts.items()}
        lines = [grid.rows[number][0] for number in numbers]
        if numbers and numbers[-1] == len(grid.rows) - 1:
            last = (str(cells[-1]) for cells in columns.values())
            if TOTALS.intersection(map(header_key, last)):
                problem = (
                    "this looks like a row of totals. Remove it, or leave it out with `where`."
                )
                raise grid.fault(lines[-1], problem)
        if self._spec.distinct or all(map(has_blanks, columns.values())):
            kept = _with_a_value(columns, only_once=self._spec.distinct)
            lines = list(compress(lines, kept))
            columns = {name: list(compress(cells, kept)) for name, cells in columns.items()}
        self._refuse_merged_amounts(lines)
        self._notes += self._joined.notes(numbers)
        self._scenario.doubts += self._joined.doubts(numbers)
        self._note_gaps(lines, columns)
        for name, value in self._implied.items():
            if name not in self._spec.defaults:
                columns[name] = [cell or value for cell in columns.get(name, [None] * len(lines))]
        return lines, columns

    @property
    def kept_blanks(self) -> list[str]:
        """The columns in which a blank sets the field to None."""
        return self._marked(Nicety.KEEP_BLANKS)

    def _open_amounts(
        self, name: str, numbers: Sequence[int], readers: list[_Reader]
    ) -> dict[int, Any]:
        """These come first, so that the other cells of a closed order are never read."""
        numbers, blanked = self._without_omitted(numbers)
        blanked = {cell for cell in blanked if cell[1] == name}
        own = [reader for reader in readers if reader[0].name == name]
        ordered, *delivered = (
            self._read(numbers, each, blanked)[name]
            for each in (own, *([reader] for reader in self._deduction_readers[name]))
        )
        return open_amounts(self._grid, numbers, ordered, delivered, self._scenario)

    def _keep_headings(self, readers: list[_Reader]) -> None:
        """What-ifs name a table and its columns as the user does."""
        sheet, at = self._spec.sheet, self._at
        headings = Headings(
            sheet if isinstance(sheet, str) else PurePath(self._spec.file).stem,
            {c.part.grid.header[c.index]: name for name, c, _ in reversed(self._sources)},
            {source.name: read for source, read in readers if source.how.map is None},
        )
        table = at[:-1] if isinstance(at[-1], int) else at
        self._scenario.headings.setdefault(table, {})[self.name] = headings

    def _without_omitted(self, numbers: Sequence[int]) -> tuple[Sequence[int], set[_CellAt]]:
        """While further errors are sought: the rows that stay, and their cells that do not."""
        omitted, grid = self._scenario.omitted, self._grid
        if not omitted.columns:
            return numbers, set()
        optional = {name for name, _, _ in self._sources}.difference(self._shape.required)
        kept, blanked = list[int](), set[_CellAt]()
        for number in numbers:
            line, cells = grid.rows[number]
            gone = omitted.columns.get((self.name, line), set())
            if gone <= optional:
                blanked.update((len(kept), str(name)) for name in gone)
                kept.append(number)
            else:
                omitted.names.update(as_text(cell) for cell in cells if cell is not None)
        return kept, blanked

    def _read(
        self, numbers: Sequence[int], readers: list[_Reader], blanked: set[_CellAt]
    ) -> Columns:
        columns, faults = Columns(), list[BadCell]()
        for name in dict.fromkeys(source.name for source, _ in readers):
            own = [reader for reader in readers if reader[0].name == name]
            (_, column, _), read = own[0]
            cells = column.values(numbers, read) if len(own) == 1 else None
            if cells is not None and name in self._deviations:
                cells = self._with_deviations(own[0][0], numbers, cells)
            if cells is None:
                skipped = {place for place, each in blanked if each == name}
                cells = self._cell_by_cell(numbers, own, skipped, faults)
            columns[name] = cells
        faults.sort(key=lambda fault: fault.cell.line)
        if faults and "`" in str(faults[0]):  # one setting mends this cell and all like it
            raise BadInput(str(faults[0])) from faults[0]
        raise_any(fault for fault in faults if "`" not in str(fault))
        for place, name in blanked:
            columns[name][place] = None
        return columns

    def _with_deviations(
        self, source: MatchedColumn, numbers: Sequence[int], means: list[Any]
    ) -> list[Any] | None:
        """None if they must be read one by one."""
        name = source.name
        deviations = self._deviations[name].values(numbers, self._deviation_readers[name])
        if deviations is not None:
            with suppress(ValueError):
                return [_random(source.how, *pair) for pair in zip(means, deviations, strict=True)]
        return None

    def _cell_by_cell(
        self,
        numbers: Sequence[int],
        readers: list[_Reader],
        skipped: set[int],
        faults: list[BadCell],
    ) -> list[Any]:
        """One of our columns. Where it has several sources, the first with a value counts."""
        cells, most = list[Any](), len(faults) + MOST_ERRORS
        for place, number in enumerate(numbers):
            try:
                cells.append(None if place in skipped else self._first_value(number, readers))
            except BadInput as error:
                fault = BadCell(str(error))
                fault.cell = FileCell(self.name, self._grid.rows[number][0], readers[0][0].name)
                faults.append(fault)
                if len(faults) > most:
                    break
        return cells

    def _first_value(self, number: int, readers: list[_Reader]) -> Any:
        for (name, column, how), read in readers:
            if (value := column.value(number, read)) is not None:
                is_random = name in self._deviations
                return self._random_cell(name, how, value, number) if is_random else value
        return None

    def _note(self, text: str) -> None:
        self._notes.append(f"{self._grid.name}: {text}")

    def _lay_out(self, grid: Grid) -> None:
        if lines := drop_totals(grid, self._spec.decimal):
            self._notes.append(f"{grid.name}: left out as totals: {numbered('line', lines)}")
        unfold(grid, self._shape, self._spec, self._headers)

    def _readers(self) -> list[_Reader]:
        types, cells = self._shape.columns, dict[int, Cells]()
        typed = [column for name, column, _ in self._sources if types[name] != Holds.TEXT]
        typed += self._deviations.values()
        typed += [column for columns in self._deductions.values() for column in columns]

        def reader(
            source: MatchedColumn, otherwise: Rescaling | None = None
        ) -> functools.partial[Any]:
            name, column, how = source
            part = column.part
            if id(part) not in cells:
                indices = [each.index for each in typed if each.part is part]
                cells[id(part)] = part.cells(self._timeframe, indices)
            last_days = map(header_key, self._shape.marked_headers(name, ThroughItsDay))
            conversion = self._conversion(source, cells[id(part)])
            has_unit = unit_in(part.grid.header[column.index]).text
            return functools.partial(
                cells[id(part)].read,
                kind=types[name],
                column=how,
                periods=self._periods(column) if types[name] == Holds.INSTANT else None,
                is_last_day=header_key(part.grid.header[column.index]) in last_days,
                conversion=otherwise if otherwise and not has_unit else conversion,
            )

        readers: list[_Reader] = []
        for source in self._sources:
            read = reader(source)
            if deviation := self._deviations.get(source.name):
                own = source._replace(column=deviation)
                self._deviation_readers[source.name] = reader(own, read.keywords["conversion"])
            deducted = (source._replace(column=c) for c in self._deductions.get(source.name, ()))
            self._deduction_readers[source.name] = [(each, reader(each)) for each in deducted]
            readers.append((source, functools.lru_cache(maxsize=None, typed=True)(read)))
        return readers

    def _conversion(self, source: MatchedColumn, cells: Cells) -> Rescaling:
        name, column, how = source
        fitted = fit(self._shape, name, column, how, cells)
        for text, remarks in ((fitted.note, self._notes), (fitted.doubt, self._scenario.doubts)):
            remarks += [f"{column.part.grid.name}: {text}"] if text else []
        self._implied.update([fitted.implied] if fitted.implied else [])
        return fitted.conversion

    def _periods(self, column: FileColumn) -> PeriodReader:
        grid, timeframe = column.part.grid, self._timeframe
        texts = set(map(as_text, set(grid.cells_in(column.index))))
        periods = PeriodReader(texts, column.part.spec.periods, timeframe.start, timeframe.end)
        if periods.guess:
            self._note(
                f"{grid.header[column.index]} is read as {periods.guess}s, since only those lie "
                "within the horizon. `periods:` settles it."
            )
        return periods

    def _random_cell(self, name: str, how: ColumnSpec, mean: Any, number: int) -> Any:
        deviation = self._deviations[name].value(number, self._deviation_readers[name])
        try:
            return _random(how, mean, deviation)
        except ValueError as error:
            raise self._grid.fault(self._grid.rows[number][0], f"{name}: {error}") from None

    def _refuse_merged_amounts(self, lines: list[int]) -> None:
        deducted = [each for own in self._deduction_readers.values() for each, _ in own]
        for name, column, _ in (*self._sources, *deducted):
            if name in _ADDED_UP and column.part is self._joined.main:
                merged = {line for line, n in self._grid.merged if n == column.index}
                if merged and (twice := merged.intersection(lines)):
                    problem = f"one {name} is merged over several rows. Give each row its own."
                    raise self._grid.fault(min(twice), problem)

    def _note_gaps(self, lines: list[int], columns: Columns) -> None:
        if not (lines or (self._grid.rows and self._deductions)):
            self._note(f"it has no rows, so it adds nothing to {self._shape.name}")
        for name, cells in columns.items():
            is_open = name not in self._spec.defaults and takes_a_default(self._shape, name)
            if is_open and has_blanks(cells):
                gaps = [line for line, cell in zip(lines, cells, strict=True) if cell is None]
                where = f"on {numbered('line', gaps)}"
                note_blanks(self._scenario, self._shape, name, self.name, where)

    def _marked(self, nicety: Nicety) -> list[str]:
        """Such of the file's columns as the scenario gives no default."""
        names = dict.fromkeys(name for name, _, _ in self._sources)
        defaults = self._spec.defaults
        return [n for n in names if self._shape.is_marked(n, nicety) and n not in defaults]


def _random(how: ColumnSpec, mean: Any, deviation: Any) -> Any:
    if _NOTHING.fullmatch(str(mean)) or _NOTHING.fullmatch(str(deviation)):
        return mean
    if isinstance(mean, dict) or "(" in str(mean):
        raise ValueError("this is a distribution, so it takes no deviation. Remove one of them.")
    return {how.distribution: [mean, deviation]}


def _with_a_value(columns: Columns, only_once: bool) -> list[bool]:
    """For each row, whether it has a value and, if `only_once`, no earlier row is like it."""
    firsts: dict[str, object] = {}
    return [
        row.count(None) < len(row) and (not only_once or firsts.setdefault(repr(row), row) is row)
        for row in list(zip(*columns.values(), strict=True))
    ]

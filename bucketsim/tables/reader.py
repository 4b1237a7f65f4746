"""Reads any table of a scenario, from rows written in it or from files, into plain rows."""

import datetime
import os
from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from bucketsim.documents.document import Written
from bucketsim.documents.sources import Origins, Sources
from bucketsim.tables.blanks import note_blanks, numbered, takes_a_default
from bucketsim.tables.columns import TableSpec
from bucketsim.tables.mapped import MappedFile
from bucketsim.tables.shapes import Shape, shapes_of
from bucketsim.tables.values.cells import Cells, Timeframe
from bucketsim.tables.values.dates import Dates
from bucketsim.tables.values.durations import clock_duration
from bucketsim.tables.values.periods import PeriodReader
from federates.values.calendars import Calendar
from federates.values.sheets.numbers import Numbers
from federates.values.sheets.rows import as_text, clean
from protocol.errors import BadInput, Place, under
from protocol.long_tables import LONG, Columns, has_blanks, plain_rows
from protocol.spec import RowSpec
from protocol.tabular import Holds, Nicety
from protocol.time import to_micros

Row = dict[str, Any]


def is_file(value: object) -> bool:
    """Say whether a scenario's value names a file."""
    if isinstance(value, Mapping):
        return isinstance(value.get("file"), str | os.PathLike)
    return isinstance(value, str | os.PathLike)


class _File(NamedTuple):
    """What one file adds to a table."""

    columns: Columns
    defaults: Row
    kept_blanks: list[str]

    def rows(self) -> list[Row]:
        rows, preset = plain_rows(self.columns), self.defaults | dict.fromkeys(self.kept_blanks)
        return [preset | row for row in rows] if preset else rows

    def can_stay_in_columns(self, shape: Shape) -> bool:
        """Whether it is long, and its rows would be just its cells."""
        columns, table = self.columns, shape.table
        is_long = any(len(cells) >= LONG for cells in columns.values())
        needs_arranging = any(name in columns for name in table.extra) or any(
            name not in columns or has_blanks(columns[name]) for name in table.optional
        )
        keeps_blanks = any(has_blanks(columns[name]) for name in self.kept_blanks)
        is_plain = not (needs_arranging or keeps_blanks or self.defaults)
        return is_long and is_plain and issubclass(shape.row, RowSpec)


class TableReader:
    """A table reader gives plain rows, whether a table is written out or in files."""

    def __init__(
        self, sources: Sources, calendar: Calendar | None, horizon: int, unit: int
    ) -> None:
        self._sources = sources
        self._timeframe = Timeframe(calendar, horizon, unit)

    def read(self, shape: Shape, written: Any, at: Place) -> Any:
        """A list of rows, the columns of a long file or, for a table with a key, a mapping."""
        if not shape.table.key and is_file(written) and written:
            self._sources.rows[at] = origins = Origins()
            file = self._file(shape, written, at, origins)
            if file.can_stay_in_columns(shape):
                return {"columns": file.columns}
            return self._arranged(shape, file.rows(), at)
        if not shape.table.key:
            return self._rows(shape, written, at)
        if is_file(written):
            rows, key = self._rows(shape, written, at), shape.table.key
            places = {(*at, str(row.get(key))): (*at, n) for n, row in enumerate(rows)}
            self._sources.named_rows |= places
            return _by_key(key, rows, at)
        if not isinstance(written, Mapping):
            return self._sources.plain(written, at)
        return {
            str(name): self._with_tables(shape, row, (*at, str(name)))
            for name, row in written.items()
        }

    def _with_tables(self, shape: Shape, row: Any, at: Place) -> Any:
        """A row that is written in the scenario may have tables of its own."""
        inner = shapes_of(shape.row)
        if not isinstance(row, Mapping):
            return self._sources.plain(row, at)
        return {
            str(key): self.read(inner[key], value, (*at, key))
            if key in inner
            else self._sources.plain(value, (*at, str(key)))
            for key, value in row.items()
        }

    def _rows(self, shape: Shape, written: Any, at: Place) -> list[Row]:
        if hasattr(written, "to_dict"):
            written = written.astype(object).where(written.notna(), None).to_dict("records")
        listed = isinstance(written, list | tuple)
        if not (listed or written is None or is_file(written)):
            raise BadInput(f"{shape.name} must be a list of rows, a file, or {{file: ...}}.", at)
        origins, rows = Origins(), list[Row]()
        for place, each in enumerate(written if listed else [written] if written else []):
            own = (*at, place) if listed else at
            if is_file(each):
                rows += self._file(shape, each, own, origins).rows()
            else:
                rows.append(self._written(shape, each, own))
                origins.add(own)
        self._sources.rows[at] = origins
        if listed:
            self._note_blanks(shape, written, at)
        return self._arranged(shape, rows, at)

    def _note_blanks(self, shape: Shape, written: Sequence[Any], at: Place) -> None:
        """A key without a value is a blank, as is a gap in a frame. A key left out is none."""
        gaps: dict[str, list[int]] = defaultdict(list)
        for number, row in enumerate(written, 1):
            if isinstance(row, Mapping) and not is_file(row):
                for key in (key for key, value in row.items() if value is None):
                    gaps[key].append(number)
        for key, numbers in gaps.items():
            if takes_a_default(shape, key):
                table = self._sources.document.where((*at, numbers[0] - 1))
                where = f"in {numbered('row', numbers)} of {shape.name}"
                note_blanks(self._sources, shape, key, table, where)

    def _arranged(self, shape: Shape, rows: list[Row], at: Place) -> list[Row]:
        if arrange := shape.table.arrange:
            try:
                flat = list(arrange(rows, at))
            except BadInput:
                if self._has_lost_rows(at):  # which the others may have depended on
                    return []
                raise
            self._sources.rows[at] = self._sources.rows[at].of([place for place, _ in flat])
            return [row for _, row in flat]
        return rows

    def _has_lost_rows(self, at: Place) -> bool:
        sources = self._sources
        files = (sources.files.get(file, ()) for file, _ in sources.omitted.columns)
        return any(place[: len(at)] == at for place in (*files, *sources.document.removed))

    def _written(self, shape: Shape, row: Any, at: Place) -> Row:
        if not isinstance(row, Mapping):
            raise BadInput(f"a row of {shape.name} is a mapping, such as {{item: bolt}}.", at)
        types, inner = shape.columns, shapes_of(shape.row)
        result = {}
        for key, value in row.items():
            holds = types.get(key)
            if key in inner:
                value = self.read(inner[key], value, (*at, key))
            elif holds == Holds.TEXT and shape.is_marked(key, Nicety.SEVERAL):
                pass
            elif holds == Holds.TEXT and isinstance(value, Mapping | list | tuple):
                raise BadInput(f"{key} must be one name, not {value!r:.40}.", (*at, key))
            elif holds == Holds.TEXT and isinstance(value, str | int | float):
                value = clean(value.text if isinstance(value, Written) else as_text(value))
            elif holds in (Holds.INSTANT, Holds.CLOCK):
                value = self.instant(value, (*at, key), holds)
            elif holds == Holds.DURATION and isinstance(value, str):
                value = clock_duration(value) or value
            if value is not None:
                result[str(key)] = self._sources.plain(value, (*at, str(key)))
        return result

    def instant(self, value: Any, at: Place, holds: Holds = Holds.INSTANT) -> Any:
        """A date that the scenario writes becomes a time."""
        if not isinstance(value, str | datetime.date):
            return value
        with suppress(ValueError):
            to_micros(value, self._timeframe.unit)
            return value
        cells = Cells(self._timeframe, Numbers((), "point", ""), Dates(), False)
        try:
            return cells.read(str(value), holds, periods=PeriodReader((), None, None, None))
        except ValueError as error:
            problem = f"{at[-1]}: {str(error).partition(' Say which')[0]} Write 2027-03-01."
            raise BadInput(problem, at) from None

    def _file(self, shape: Shape, written: Any, at: Place, origins: Origins) -> _File:
        """The lines of its rows are added to the `origins`."""
        self._sources.reading = at
        given = self._sources.plain(
            written if isinstance(written, Mapping) else {"file": written}, at
        )
        with under(*at):
            spec = TableSpec.read(given, self._timeframe.unit)
        file = MappedFile(self._sources, self._timeframe, shape, spec, at)
        defaults = self._written(shape, spec.defaults, (*at, "defaults"))
        lines, columns = file.columns()
        origins.add(file.name, lines)
        self._sources.reading = None
        return _File(columns, defaults, file.kept_blanks)


def _by_key(key: str, rows: list[Row], at: Place) -> dict[str, Row]:
    named = {}
    for place, row in enumerate(rows):
        if (name := row.pop(key, None)) is None or name in named:
            raise BadInput(f"each row needs a {key} of its own. Correct this one.", (*at, place))
        named[name] = row
    return dict(sorted(named.items()))

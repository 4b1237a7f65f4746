"""A workbook's sheets as the table files of a scenario, and a first look at their rows."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

from bucketsim.documents.document import Document
from bucketsim.documents.sources import Sources
from bucketsim.scenario.workbook import roles
from bucketsim.scenario.workbook.history import Sale
from bucketsim.scenario.workbook.roles import Role, phrases
from bucketsim.scenario.workbook.settings import WorkbookSpec
from bucketsim.scenario.workbook.sheets import Sheet
from bucketsim.tables.columns import FileSpec, header_key
from bucketsim.tables.grid import Grid, read_grid
from bucketsim.tables.reader import Row, TableReader
from bucketsim.tables.shapes import Shape
from bucketsim.tables.units import unit_in
from federates.values.calendars import Calendar
from federates.values.sheets.rows import as_text
from protocol.errors import BadInput, listing
from protocol.long_tables import plain_rows
from protocol.tabular import Holds
from protocol.time import LONGEST, YEAR, to_micros

ORIGIN = datetime(1800, 1, 6)
"""A Monday, from which dates are counted until the start is known."""
_SERIAL_DAYS, _EIGHT_FIGURES = range(30_000, 80_000), range(19_800_101, 22_000_101)


def is_a_date(time: int) -> bool:
    """Or else it was written as a time since the start."""
    return time > 100 * YEAR


def date_at(time: int) -> datetime:
    return ORIGIN + timedelta(microseconds=time)


def time_at(date: datetime) -> int:
    return (date - ORIGIN) // timedelta(microseconds=1)


class SheetTables:
    def __init__(self, spec: WorkbookSpec, folder: Path, data: bytes, unit: int) -> None:
        self._spec, self._folder, self._data, self._unit = spec, folder, data, unit
        self._entries: dict[tuple[str, str], dict[str, Any]] = {}
        self.notes: list[str] = []

    def name_of(self, sheet: Sheet) -> str:
        return f"{self._folder / self._spec.file} [{sheet.title}]"

    def entry(self, sheet: Sheet, role: Role) -> dict[str, Any]:
        """What a scenario would write to read this sheet."""
        if (sheet.title, role.name) not in self._entries:
            self._entries[sheet.title, role.name] = self._entry(sheet, role)
        return self._entries[sheet.title, role.name]

    def rows(self, sheet: Sheet, role: Role) -> list[Row]:
        """Empty if they cannot be read, since loading the scenario will say why."""
        try:
            return self._read(role.shape, self.entry(sheet, role))
        except BadInput:
            return []

    def sales(self, sheet: Sheet, role: Role) -> list[Sale]:
        """Its dated rows. `ordered` is read as the column `from`, which holds a date too."""
        entry, shape = self.entry(sheet, role), roles.ORDERS.shape
        columns = {k: v for k, v in entry.get("columns", {}).items() if k in shape.columns}
        ordered = sheet.headed(phrases(roles.ORDERED_ON), sheet.columns(role).values())
        columns |= {"from": ordered} if ordered and "from" not in sheet.columns(role) else {}
        return [
            Sale(row["item"], due, row["quantity"], self.time(row.get("from")) if ordered else None)
            for row in self._read(shape, entry | {"columns": columns, "defaults": {}})
            if "item" in row
            and isinstance(row.get("quantity"), int | float)
            and (due := self.time(row.get("due"))) is not None
        ]

    def time(self, value: Any) -> int | None:
        try:
            return to_micros(value, self._unit)
        except ValueError:
            return None

    def bare_times(self, sheet: Sheet, role: Role) -> Iterator[str]:
        """The headers of its lengths of time that have no unit."""
        rows, headers = self.rows(sheet, role), sheet.columns(role)
        for column, header in headers.items():
            is_a_time = role.shape.columns[column] == Holds.DURATION
            if is_a_time and any(_is_bare(row.get(column)) for row in rows):
                yield header

    def _read(self, shape: Shape, entry: dict[str, Any]) -> list[Row]:
        sources = Sources(Document({}, self._spec.file), self._folder)
        reader = TableReader(sources, Calendar(ORIGIN), LONGEST, self._unit)
        try:
            table = reader.read(shape, entry, ("sheets", entry["sheet"]))
        except BadInput as error:
            errors = [sources.located(each) for each in (error, *error.others)]
            listed = BadInput("\n".join(errors))
            listed.errors = errors
            raise listed from None
        if shape.table.key:
            return [{shape.table.key: name, **row} for name, row in table.items()]
        return plain_rows(table["columns"]) if isinstance(table, dict) else table

    def _entry(self, sheet: Sheet, role: Role) -> dict[str, Any]:
        written = self._spec.sheets.get(sheet.title)
        own = (
            {k: v for k, v in written.items() if k != "holds"} if isinstance(written, dict) else {}
        )
        entry: dict[str, Any] = {"file": self._spec.file, "sheet": sheet.title}
        entry |= self._spec.model_dump(include={"dates", "decimal"}, exclude_none=True)
        found = sheet.columns(role)
        columns: dict[str, Any] = {
            column: header
            for column, header in found.items()
            if sheet.headed([column, *role.shape.synonyms(column)]) != header
        }
        if role is roles.BOM and "parent" in columns and "level" in found:
            del columns["parent"]
        if role is roles.ROUTINGS:
            columns |= _with_deviations(sheet, found)
        if role in roles.DATED:
            grid = read_grid(
                self._data, self._spec.file, FileSpec(**entry), list(found.values()), role.table
            )
            entry |= self._open_rows(sheet, role, grid)
            entry = _dates_as_numbers(grid, found.get("due")) | entry
        columns |= own.get("columns", {}) if isinstance(own.get("columns"), dict) else {}
        return entry | own | ({"columns": columns} if columns else {})

    def _open_rows(self, sheet: Sheet, role: Role, grid: Grid) -> dict[str, Any]:
        """An export often has the cancelled and the finished orders too."""
        header = sheet.headed(phrases(roles.STATUS))
        if not header or (column := grid.column(header)) is None:
            return {}
        ended = phrases(roles.VOID if role is roles.HISTORY else roles.FINISHED)
        states = [as_text(cell).casefold() for cell in grid.cells_in(column) if cell is not None]
        if not (found := sorted(set(states).intersection(ended))):
            return {}
        count = sum(state in found for state in states)
        self.notes.append(
            f"{self.name_of(sheet)}: {count:,} of {len(grid.rows):,} rows are left out, since "
            f"their {header} is {listing(found)}"
        )
        return {"where": {header: {"not": found}}}


def _is_bare(value: Any) -> bool:
    if isinstance(value, dict):
        return any(map(_is_bare, next(iter(value.values()))))
    return isinstance(value, int | float) and value != 0


def _with_deviations(sheet: Sheet, found: dict[str, str]) -> dict[str, Any]:
    """As "Run SD (min)" is to "Run (min)"."""
    columns = {}
    for column in found.keys() & {"time", "setup"}:
        stem = unit_in(found[column]).stem
        stems = (stem, stem.removesuffix("time"))
        names = [f"{each} {word}" for each in stems for word in phrases(roles.DEVIATIONS)]
        if deviation := sheet.headed(names):
            columns[column] = {"from": found[column], "deviation": deviation}
    return dict(sorted(columns.items()))


def _dates_as_numbers(grid: Grid, header: str | None) -> dict[str, str]:
    """Such as 46391 or 20270104, which would otherwise be times since the start."""
    column = grid.column(header) if header and header_key(header) else None
    cells = [] if column is None else [cell for cell in grid.cells_in(column) if cell is not None]
    numbers = [as_text(cell).partition(".")[0] for cell in cells]
    if cells and not unit_in(header or "").time and all(map(str.isdecimal, numbers)):
        for order, plausible in (("serial", _SERIAL_DAYS), ("ymd", _EIGHT_FIGURES)):
            if all(int(number) in plausible for number in numbers):
                return {"dates": order}
    return {}

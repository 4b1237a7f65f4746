"""A workbook's sheets as the table files of a scenario."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

from bucketsim.documents.document import Document, Remark
from bucketsim.documents.sources import Sources
from bucketsim.scenario.workbook import roles
from bucketsim.scenario.workbook.history import Sale
from bucketsim.scenario.workbook.roles import Role, phrases
from bucketsim.scenario.workbook.settings import WorkbookSpec
from bucketsim.scenario.workbook.sheets import NamedSheet
from bucketsim.scenario.workbook.wording import Wording, column_letter
from bucketsim.tables.columns import FileSpec
from bucketsim.tables.reader import Row, TableReader
from bucketsim.tables.shapes import Shape
from bucketsim.tables.sheets.grid import Grid, read_grid
from bucketsim.tables.values.units import unit_in
from federates.values.calendars import Calendar
from federates.values.sheets.rows import Cell, as_text
from protocol.errors import BadInput, listing
from protocol.long_tables import plain_rows
from protocol.tabular import Holds
from protocol.time import LONGEST, YEAR, to_micros

ORIGIN = datetime(1800, 1, 6)
"""A Monday, from which dates are counted until the start is known."""
_SERIAL_DAYS, _EIGHT_FIGURES = range(30_000, 80_000), range(19_800_101, 22_000_101)

Entry = dict[str, Any]
"""What a scenario would write to read a sheet."""


def is_a_date(time: int) -> bool:
    """Or else it was written as a time since the start."""
    return time > 100 * YEAR


def date_at(time: int) -> datetime:
    return ORIGIN + timedelta(microseconds=time)


def time_at(date: datetime) -> int:
    return (date - ORIGIN) // timedelta(microseconds=1)


def with_more(entry: Entry, **more: dict[str, Any]) -> Entry:
    """With further `columns` or `defaults`, unless it has them already."""
    return entry | {key: own | entry.get(key, {}) for key, own in more.items() if own}


class SheetTables:
    def __init__(
        self,
        spec: WorkbookSpec,
        folder: Path,
        data: bytes,
        unit: int,
        remarks: list[Remark],
        wording: Wording,
    ) -> None:
        self._spec, self._folder, self._data, self._unit = spec, folder, data, unit
        self._remarks, self._wording = remarks, wording
        self._rows: dict[tuple[str, str], list[Row]] = {}
        self._sales: dict[tuple[str, str], list[Sale]] = {}
        self._grids: dict[str, Grid] = {}

    def name_of(self, sheet: NamedSheet) -> str:
        return f"{self._folder / self._spec.file} [{sheet.title}]"

    def entry(self, sheet: NamedSheet, role: Role) -> Entry:
        """For the scenario, so what it assumes is noted."""
        entry, notes = self._entry(sheet, role)
        self._remarks += [Remark(f"{self.name_of(sheet)}: {note}") for note in notes]
        return entry

    def rows(self, sheet: NamedSheet, role: Role) -> list[Row]:
        """Empty if they cannot be read, since loading the scenario will say why."""
        if (key := (sheet.title, role.name)) not in self._rows:
            try:
                self._rows[key] = self._read(role.shape, self._entry(sheet, role)[0])
            except BadInput:
                self._rows[key] = []
        return self._rows[key]

    def sales(self, sheet: NamedSheet, role: Role) -> list[Sale]:
        """The dated rows of any sheet of orders, with the dates of their ordering or release."""
        if (key := (sheet.title, role.name)) not in self._sales:
            entry, shape = self._entry(sheet, role)[0], roles.ORDERS.shape
            columns = {k: v for k, v in entry.get("columns", {}).items() if k in shape.columns}
            release = sheet.headed(phrases(roles.RELEASED_ON))
            ordered = release or sheet.headed(phrases(roles.ORDERED_ON))
            columns = {"order_date": ordered} | columns
            rows = self._read(shape, entry | {"columns": columns})
            self._sales[key] = [sale for row in rows if (sale := self._sale(row))]
        return self._sales[key]

    def _sale(self, row: Row) -> Sale | None:
        ordered, quantity = self.time(row.get("order_date")), row.get("quantity", 1)
        due = self.time(row["due"]) if "due" in row else ordered
        is_dated = due is not None and "item" in row and isinstance(quantity, int | float)
        return Sale(row["item"], due or 0, quantity, ordered) if is_dated else None

    def time(self, value: Any) -> int | None:
        try:
            return to_micros(value, self._unit)
        except ValueError:
            return None

    def cells(self, sheet: NamedSheet, header: str | None) -> list[Cell]:
        """Those below a header that are not blank."""
        return [cell for cell in self._below(sheet, header) if cell is not None] if header else []

    def pairs(self, sheet: NamedSheet, first: str, second: str) -> Iterator[tuple[Cell, Cell]]:
        """Row by row, the cells below two headers."""
        return zip(self._below(sheet, first), self._below(sheet, second), strict=False)

    def _below(self, sheet: NamedSheet, header: str) -> list[Cell]:
        if sheet.title not in self._grids:
            file = FileSpec(file=self._spec.file, sheet=sheet.title)
            name = str(self._folder / file.file)
            self._grids[sheet.title] = read_grid(self._data, name, file, sheet.headers, "")
        grid = self._grids[sheet.title]
        place = grid.column(header)
        return [] if place is None else list(grid.cells_in(place))

    def bare_times(self, sheet: NamedSheet, role: Role) -> Iterator[str]:
        """The headers of its lengths of time that have no unit."""
        for column, header in sheet.columns(role).items():
            is_a_time = role.shape.columns[column] == Holds.DURATION
            if is_a_time and any(_is_bare(row.get(column)) for row in self.rows(sheet, role)):
                yield header

    def _read(self, shape: Shape, entry: Entry) -> list[Row]:
        document = Document({}, self.name_of(NamedSheet(entry["sheet"])), reword=self._wording)
        sources = Sources(document, self._folder)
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
        return plain_rows(table["columns"]) if isinstance(table, dict) else list(table)

    def _entry(self, sheet: NamedSheet, role: Role) -> tuple[Entry, list[str]]:
        written = self._spec.sheets.get(sheet.title)
        own = (
            {k: v for k, v in written.items() if k != "holds"} if isinstance(written, dict) else {}
        )
        entry: Entry = {"file": self._spec.file, "sheet": sheet.title}
        entry |= self._spec.model_dump(include={"dates", "decimal"}, exclude_none=True)
        found, notes = sheet.columns(role), list[str]()
        letters = {header: column_letter(place) for place, header in enumerate(sheet.headers)}
        self._wording.letters[self.name_of(sheet)] = letters | {
            column: letters[header] for column, header in found.items()
        }
        if "due" in role.shape.columns:
            entry = self._dates_as_numbers(sheet, found.get("due")) | entry
            entry |= {} if "where" in own else self._open_rows(sheet, role, notes)
        if not all(isinstance(own.get(key, {}), dict) for key in ("columns", "defaults")):
            raise BadInput(
                f'{self.name_of(sheet)}: name the column in its setting, as in "sheets.'
                f'{sheet.title}.columns.quantity".'
            )
        further = {
            column: header
            for column, header in sheet.further_columns(role).items()
            if column not in own.get("columns", {})
        }
        if role is roles.SHIFTS and "calendar" not in found:
            own = with_more(own, defaults={"calendar": roles.ONLY_CALENDAR})
        if further:
            notes.append("read " + ", ".join(f'"{h}" as {ours}' for ours, h in further.items()))
        converted = self._in_the_stock_unit(sheet, role, notes)
        if (rate := sheet.output_rate(role)) and further.get("time") == rate:
            converted["time"] = self._time_of_one_unit(sheet, rate, notes)
        entry = with_more(entry | own, columns=further | converted)
        if role is roles.HISTORY and "quantity" in found:  # what has shipped was demand too
            sold = entry.get("columns", {}).get("quantity", found["quantity"])
            whole = {"quantity": {"from": sold, "less": None}} if isinstance(sold, str) else {}
            entry["columns"] = entry.get("columns", {}) | whole
        return entry, notes

    def _in_the_stock_unit(self, sheet: NamedSheet, role: Role, notes: list[str]) -> Entry:
        """Where items are stocked in kg, "Safety stock (kg)" and "Price per kg" are plain."""
        found = sheet.columns(role) if role is roles.ITEMS else {}
        measure = unit_in(found.get("on_hand", "")).measure
        if not measure or "unit" in found:
            return {}
        notes.append(f"its stock is in {measure}, so all quantities are read as {measure}")
        own = (measure, f"per {measure}")
        plain = (name for name, header in found.items() if unit_in(header).text in own)
        return {name: {"from": found[name], "scale": 1} for name in plain}

    def _time_of_one_unit(self, sheet: NamedSheet, header: str, notes: list[str]) -> Entry:
        rate = roles.OUTPUT_RATE.search(header)
        assert rate
        seconds, times = 3600 if rate[2].lower().startswith("h") else 60, {}
        for cell in self.cells(sheet, header):
            if not (isinstance(cell, float) and cell > 0):
                raise BadInput(
                    f'{self.name_of(sheet)}: "{as_text(cell)}" under "{header}" is no rate. '
                    "Write a number above zero."
                )
            times[as_text(cell)] = f"{seconds / cell:.6f} s"
        notes.append(f'"{header}" gives the time of one unit, so quantities must be in {rate[1]}')
        return {"from": header, "map": times}

    def _open_rows(self, sheet: NamedSheet, role: Role, notes: list[str]) -> Entry:
        """An export often has the cancelled and the finished orders too."""
        header = sheet.headed(phrases(roles.STATUS))
        ended = phrases(roles.VOID if role is roles.HISTORY else roles.FINISHED)
        states = [as_text(cell).casefold() for cell in self.cells(sheet, header)]
        if not (found := sorted(set(states).intersection(ended))):
            return {}
        count = sum(state in found for state in states)
        notes.append(f"rows whose {header} is {listing(found)} are left out, {count:,} in all")
        return {"where": {header: {"not": found}}}

    def _dates_as_numbers(self, sheet: NamedSheet, header: str | None) -> Entry:
        """Such as 46391 or 20270104, which would otherwise be times since the start."""
        numbers = [as_text(cell).partition(".")[0] for cell in set(self.cells(sheet, header))]
        if numbers and not unit_in(header or "").time and all(map(str.isdecimal, numbers)):
            for order, plausible in (("serial", _SERIAL_DAYS), ("ymd", _EIGHT_FIGURES)):
                if all(int(number) in plausible for number in numbers):
                    return {"dates": order}
        return {}


def _is_bare(value: Any) -> bool:
    if isinstance(value, dict):
        return any(map(_is_bare, value.values()))
    if isinstance(value, list):
        return _is_bare(value[0])
    if isinstance(value, str):  # a distribution such as uniform(2, 5)
        return value.endswith(")") and not any(map(str.isalpha, value.partition("(")[2]))
    return isinstance(value, int | float) and value != 0

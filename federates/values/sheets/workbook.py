"""The sheets of a workbook as rows of cells.

calamine reads them quickly. openpyxl reads an .xlsx sheet that has what calamine does not tell:
error cells, or zeros that only a format shows. The rest is in each sheet's `Traits`.
"""

import datetime
import functools
import io
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Any

from federates.values.sheets.binary import Xls, Xlsb
from federates.values.sheets.ods import Ods
from federates.values.sheets.package import Package
from federates.values.sheets.rows import Cell, Row, clean
from federates.values.sheets.traits import Merged, Traits
from federates.values.sheets.xlsx import Xlsx
from protocol.errors import BadInput

_ZIP, _COMPOUND_FILE = b"PK\3\4", b"\xd0\xcf\x11\xe0"


def is_workbook(data: bytes) -> bool:
    """Say whether these bytes begin as a workbook does."""
    return data.startswith((_ZIP, _COMPOUND_FILE))


class Workbook:
    """A workbook gives the rows of an .xlsx, .xlsb, .xls or .ods file, sheet by sheet."""

    sheets: dict[str, bool]
    """Whether each is visible, by title."""

    def __init__(self, data: bytes, name: str) -> None:
        import python_calamine as calamine

        self._data, self._name = data, name
        self._traits: dict[str, Traits] = {}
        self._quick: Any = None
        self._format: Xlsx | Xlsb | Xls | Ods
        with self._reading():
            package = Package(data, name) if data.startswith(_ZIP) else None
            parts = sorted(package.names) if package else []
            main = next((p for p in parts if re.fullmatch(r"xl/workbook\d*\.xml", p)), None)
            if main in (None, "xl/workbook.xml"):
                self._quick = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
                self.sheets = {
                    sheet.name: sheet.visible == calamine.SheetVisibleEnum.Visible
                    for sheet in self._quick.sheets_metadata
                    if sheet.typ == calamine.SheetTypeEnum.WorkSheet
                }
            else:
                self.sheets = {s.title: s.sheet_state == "visible" for s in self._book.worksheets}
            if not package:
                self._format = Xls(data, self._quick.sheet_names)
            elif main:
                self._format = Xlsx(package, main)
            else:
                self._format = Xlsb(package) if Xlsb.MAIN in parts else Ods(package)

    def rows(self, title: str, most: int | None = None) -> list[Row]:
        """From the sheet's first row and column on, blank ones included."""
        with self._reading():
            is_subtle = isinstance(self._format, Xlsx) and self._format.is_subtle(title)
            read = self._xlsx_rows if is_subtle or not self._quick else self._other_rows
            rows = list(islice(read(title), most))
        for (line, column), cell in self.traits(title).corrections.items():
            if most is None or line <= most:
                rows += [[] for _ in range(line - len(rows))]
                rows[line - 1] += [None] * (column + 1 - len(rows[line - 1]))
                rows[line - 1][column] = cell
        return list(enumerate(rows, 1))

    def traits(self, title: str) -> Traits:
        if title not in self._traits:
            with self._reading():
                self._traits[title] = traits = self._format.traits(title)
                traits.is_hidden = not self.sheets[title]
                if isinstance(self._format, Xls):
                    ranges = self._quick.get_sheet_by_name(title).merged_cell_ranges or []
                    traits.merged = [Merged(top, left, end) for (top, left), (end, _) in ranges]
        return self._traits[title]

    def percent_cells(self, title: str) -> set[tuple[int, int]]:
        """The line and the column of each cell that shows 0.25 as 25%, if the format tells."""
        if not (isinstance(self._format, Xlsx) and self.traits(title).has_percent_formats):
            return set()
        with self._reading():
            sheet = self._book[title]
            sheet.reset_dimensions()
            filled = (cell for row in sheet.iter_rows() for cell in row if cell.value is not None)
            return {(cell.row, cell.column - 1) for cell in filled if "%" in cell.number_format}

    def named_range(self, name: str, title: str) -> tuple[str, str] | None:
        """The sheet and the cells, such as "B2:D4", that a name has on the sheet `title`."""
        if not isinstance(self._format, Xlsx):
            return None
        with self._reading():
            for scope in (self._book[title], self._book):
                for written, definition in scope.defined_names.items():
                    if written.casefold() == name.casefold():
                        sheet, cells = next(definition.destinations)
                        return sheet, cells.replace("$", "")
        return None

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            with warnings.catch_warnings(action="ignore"):
                yield
        except BadInput:
            raise
        except Exception as error:
            raise BadInput(
                f"{self._name} is not a readable workbook ({error}). "
                "Save it again, without a password."
            ) from None

    @functools.cached_property
    def _book(self) -> Any:
        import openpyxl

        return openpyxl.load_workbook(io.BytesIO(self._data), read_only=True, data_only=True)

    def _xlsx_rows(self, title: str) -> Iterator[list[Cell]]:
        sheet = self._book[title]
        sheet.reset_dimensions()
        for cells in sheet.iter_rows():
            yield list(map(_xlsx_cell, cells))

    def _other_rows(self, title: str) -> Iterator[list[Cell]]:
        plain = functools.lru_cache(maxsize=None, typed=True)(_plain)  # most cells repeat others
        for values in self._quick.get_sheet_by_name(title).to_python(skip_empty_area=False):
            yield list(map(plain, values))


def _xlsx_cell(cell: Any) -> Cell:
    if cell.value is None:
        return None
    if type(cell.value) is int and re.fullmatch("00+", cell.number_format or ""):
        return f"{cell.value:0{len(cell.number_format)}d}"
    return _plain(cell.value)


def _plain(value: Any) -> Cell:
    if isinstance(value, str | bool):
        return clean(str(value))
    if isinstance(value, datetime.time):
        return datetime.datetime.combine(datetime.date.min, value) - datetime.datetime.min
    if type(value) is datetime.date:
        return datetime.datetime.combine(value, datetime.time())
    if isinstance(value, int):
        return float(value) if abs(value) < 2**53 else str(value)
    result: Cell = value
    return result

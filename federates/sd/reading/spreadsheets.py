"""Vensim's GET XLS and GET DIRECT functions, which are read once and become lists of values."""

import functools
import math
import re
from collections.abc import Callable, Iterable, Mapping
from itertools import takewhile
from pathlib import PureWindowsPath
from typing import NamedTuple

from federates.sd import tree
from federates.sd.attachments import SUFFIXES, spellings
from federates.sd.limits import MOST_ELEMENTS
from federates.sd.names import canonical
from federates.sd.reading.sheet import Sheet
from federates.sd.tree import Definition, Dimension, Invalid, Origin
from federates.values.sheets.rows import unpacked
from federates.values.sheets.workbook import Workbook, is_workbook
from protocol.errors import suggest

_FUNCTION = re.compile(r"get (?:xls|direct) (constants|data|lookups|subscript)")
_ARGUMENT_COUNTS = {"constants": 3, "data": 4, "lookups": 4, "subscript": 5}
_CELL = re.compile(r"\$?([A-Za-z]{1,3})?\$?([1-9]\d{0,6})?")


class Area(NamedTuple):
    """Only a named range has a height and a width."""

    sheet: Sheet
    row: int
    column: int
    height: int | None = None
    width: int | None = None


class Spreadsheets:
    """This answers a model's GET XLS and GET DIRECT calls from the files that came with it."""

    def __init__(
        self, files: Mapping[str, bytes], tags: dict[str, str], decimal: str | None
    ) -> None:
        self.strings: dict[str, str] = {}
        """The model's string variables."""
        self.used: set[str] = set()
        self.warnings: list[str] = []
        self._files, self._tags, self._decimal = files, tags, decimal
        self._books: dict[str, Workbook] = {}
        self._sheets: dict[tuple[str, str], Sheet] = {}

    def members(self, call: tree.Call) -> list[str]:
        if _kind(call) != "subscript":
            raise Invalid(f"takes its members from {call.function.text}, which gives none.")
        written, tab, first, last, prefix = self._arguments(call)
        area = self._area(self._find(written, tab), tab, first)
        sheet = area.sheet
        last_row, last_column = _row_and_column(last) or (None, None)
        if area.height and area.width:
            last_row, last_column = area.row + area.height - 1, area.column + area.width - 1
        elif last_row is None and last_column is None:
            last_column = area.column
        rows = range(area.row, len(sheet.rows) if last_row is None else last_row + 1)
        columns = range(area.column, sheet.width if last_column is None else last_column + 1)
        cells: Iterable[str] = (
            sheet.label(r, c) for r in rows[: len(sheet.rows)] for c in columns[: sheet.width]
        )
        if last_row is None or last_column is None:  # it ends at the first blank
            cells = takewhile(bool, cells)
        return [prefix + cell for cell in cells if cell]

    def fill_in(self, definition: Definition, dimensions: Mapping[str, Dimension]) -> None:
        for equation in definition.equations:
            call = equation.expression
            if not isinstance(call, tree.Call) or (kind := _kind(call)) in (None, "subscript"):
                continue
            ranges = (dimensions.get(canonical(each)) for each in equation.subscripts)
            shape = [len(each.members) for each in ranges if each]
            with equation.origin.blamed():
                if math.prod(shape) > MOST_ELEMENTS:
                    raise Invalid(f"has over {MOST_ELEMENTS:,} elements.")
                written, tab, *places = self._arguments(call)
                file = self._find(written, tab)
                if kind == "constants":
                    equation.expression = self._constants(file, tab, places[0], shape)
                    definition.has_blank_cells |= None in equation.expression.values
                else:
                    equation.expression = self._curves(call, equation.origin, math.prod(shape))
            equation.is_data = kind == "data"
            definition.is_lookup |= kind == "lookups"
            definition.remedy = f"{file} has no number for it, counting from {places[-1]}."

    def notes(self) -> list[str]:
        return [note for sheet in self._sheets.values() for note in sheet.notes()]

    def _constants(self, file: str, tab: str, first: str, shape: list[int]) -> tree.Listed:
        """The last range runs along a row, or down a column if the cell ends with a star."""
        sheet, row, column, height, width = self._area(file, tab, first.removesuffix("*"))
        across, down = shape[-1] if shape else 1, math.prod(shape[:-1])
        places = [(line, place) for line in range(down) for place in range(across)]
        if first.endswith("*"):
            places, across, down = [(place, line) for line, place in places], down, across
        if height and (height, width) != (down, across):
            raise Invalid(f"needs {down} by {across} cells, and {first} has {height} by {width}.")
        return tree.Listed([sheet.number(row + r, column + c) for r, c in places])

    def _curves(self, call: tree.Call, origin: Origin, count: int) -> tree.Listed:
        """The x values run along a row or down a column. Each element has a line beside them."""
        written, tab, times, first = self._arguments(call)
        file = self._find(written, tab)
        values = self._area(file, tab, first)
        match _row_and_column(times):
            case (int(row), None):
                axis, is_across = Area(values.sheet, row, values.column), True
            case (None, int(column)):
                axis, is_across = Area(values.sheet, values.row, column), False
            case _:
                axis = self._area(file, tab, times)
                if not axis.height:
                    raise Invalid(f"needs a row's number or a column's letter, not '{times}'.")
                is_across = axis.height == 1

        def number(area: Area, line: int, place: int) -> float | None:
            down, across = (line, place) if is_across else (place, line)
            return area.sheet.number(area.row + down, area.column + across)

        if length := axis.width if is_across else axis.height:
            xs = [number(axis, 0, place) for place in range(length)]
        else:
            rest = axis.sheet.width - axis.column if is_across else len(axis.sheet.rows) - axis.row
            xs, unbroken = _rising_past_gaps(functools.partial(number, axis, 0), rest)
            is_direct = canonical(call.function.text).startswith("get direct")
            if is_direct and any(x is not None for x in xs[unbroken:]) and unbroken:
                problem = (
                    f"reads {file} only up to {xs[unbroken - 1]:g}, since GET DIRECT ends at "
                    f"the first cell of '{times}' without a number. To read on, fill the gap."
                )
                self.warnings.append(origin.says(problem))
                xs = xs[:unbroken]
        curves: list[tree.Points | None] = []
        for line in range(count):
            pairs = ((x, number(values, line, place)) for place, x in enumerate(xs))
            points = [(x, y) for x, y in pairs if x is not None and y is not None]
            curves.append(tree.Points(points) if points else None)
        return tree.Listed(curves)

    def _arguments(self, call: tree.Call) -> list[str]:
        texts = [self._text(each) for each in call.arguments]
        if len(texts) != (wanted := _ARGUMENT_COUNTS[_kind(call) or ""]):
            raise Invalid(f"calls {call.function.text} with {len(texts)} arguments, not {wanted}.")
        return texts

    def _text(self, argument: tree.Expression) -> str:
        if isinstance(argument, tree.Quotation):
            return argument.text
        if isinstance(argument, tree.Name) and canonical(argument.text) in self.strings:
            return self.strings[canonical(argument.text)]
        raise Invalid("reads a file, and must name it and its cells in 'single quotes'.")

    def _find(self, written: str, tab: str) -> str:
        as_written = [each for each in spellings(written, self._tags) if each in self._files]
        known = as_written or self._namesakes(written, tab)
        if not known:
            raise Invalid(
                f"reads the file '{written}', which is not beside the model. "
                "Put it there, or name it under `data:`."
            )
        is_guess = written.startswith("?") and written.casefold() not in self._tags
        note = f"The model does not say which file '{written}' is, so {known[0]} was read."
        if is_guess and note not in self.warnings:
            self.warnings.append(note)
        self.used.add(known[0])
        return known[0]

    def _namesakes(self, written: str, tab: str) -> list[str]:
        """The one file with this name among all that came with the model, in whatever folder."""
        names = {each.casefold() for each in spellings(written, self._tags)}
        found = [file for file in self._files if PureWindowsPath(file).name.casefold() in names]
        if len(found) > 1:
            names_a_sheet = any(map(str.isalnum, tab))
            found = [file for file in found if is_workbook(self._files[file]) == names_a_sheet]
        return found if len(found) == 1 and found[0].lower().endswith(SUFFIXES) else []

    def _area(self, file: str, tab: str, place: str) -> Area:
        sheet = self._sheet(file, tab)
        book = self._books.get(file)
        if book and (named := book.named_range(place, self._title(file, tab))):
            corners = [_row_and_column(each) for each in named[1].split(":")]
            match corners[0], corners[-1]:
                case (int(top), int(left)), (int(bottom), int(right)):
                    sheet = self._sheet(file, named[0])
                    return Area(sheet, top, left, bottom - top + 1, right - left + 1)
        match _row_and_column(place):
            case (int(row), int(column)):
                return Area(sheet, row, column)
        raise Invalid(
            f"reads '{place}', which is no cell of {file} and no range named in an .xlsx."
        )

    def _title(self, file: str, tab: str) -> str:
        titles = {title.casefold(): title for title in self._books[file].sheets}
        if tab.casefold() not in titles:
            advice = suggest(tab, titles.values())
            raise Invalid(f"reads a sheet '{tab}' that {file} lacks. {advice}")
        return titles[tab.casefold()]

    def _sheet(self, file: str, tab: str) -> Sheet:
        if (file, tab) in self._sheets:
            return self._sheets[file, tab]
        data = unpacked(self._files[file], file)
        if is_workbook(data):
            if file not in self._books:
                self._books[file] = Workbook(data, file)
            title = self._title(file, tab)
            sheet = Sheet.of_workbook(self._books[file], file, title, self._decimal)
        else:
            sheet = Sheet.of_text(data, file, self._decimal, delimiter=tab)
        self._sheets[file, tab] = sheet
        return sheet


def _rising_past_gaps(
    x_at: Callable[[int], float | None], length: int
) -> tuple[list[float | None], int]:
    """The x values with None for each gap, and how many come before the first gap.

    A number after a gap that does not go on rising belongs to another table.
    """
    xs: list[float | None] = []
    last = -math.inf
    for place in range(length):
        if (x := x_at(place)) is not None:
            if xs and xs[-1] is None and x <= last:
                break
            last = x
        xs.append(x)
    return xs, [*xs, None].index(None)


def _kind(call: tree.Call) -> str | None:
    found = _FUNCTION.fullmatch(canonical(call.function.text))
    return found[1] if found else None


def _row_and_column(place: str) -> tuple[int | None, int | None] | None:
    """Of "B7", "B" or "7", counting from 0."""
    if not (match := _CELL.fullmatch(place.strip())):
        return None
    column = 0
    for letter in (match[1] or "").upper():
        column = column * 26 + ord(letter) - ord("A") + 1
    return int(match[2]) - 1 if match[2] else None, column - 1 if column else None

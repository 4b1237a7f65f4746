"""Series from the files under `data:`: tables with time in a row or a column, and Vensim's .dat."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from federates.sd.names import canonical, split_subscripts
from federates.sd.reading.numerals import NUMBER
from federates.sd.reading.sheet import Sheet
from federates.sd.tree import NA
from federates.values.encodings import decode
from federates.values.sheets.rows import TITLE_ROWS, unpacked
from federates.values.sheets.workbook import Workbook, is_workbook
from protocol.errors import BadInput
from protocol.time import unit_name

_BLANKS = {"", "-", "--", "?", "na", "n/a", "#n/a", ":na:", "nan", "null", "none"}

ElementKey = tuple[str, ...]
"""A variable and its subscripts, all canonical."""


class Series(NamedTuple):
    file: str
    label: str
    points: list[tuple[float, float]]


def element_keys(label: str) -> list[ElementKey]:
    """What a heading may mean. Vensim's exports add the run's name, and people add units."""
    labels = [label, label.rpartition(" : ")[0], re.sub(r"\([^()]*\)\s*$", "", label)]
    named = map(split_subscripts, dict.fromkeys(filter(None, labels)))
    return [(canonical(name), *map(canonical, subscripts)) for name, subscripts in named]


class SeriesReader:
    def __init__(self, wanted: set[str], decimal: str | None) -> None:
        """`wanted` has the variables that can take data."""
        self._wanted, self._decimal = wanted, decimal
        self.notes: list[str] = []

    def read(self, data: bytes, file: str) -> list[Series]:
        data = unpacked(data, file)
        if is_workbook(data):
            book = Workbook(data, file)
            sheets = [Sheet.of_workbook(book, file, t, self._decimal) for t in book.sheets]
        elif file.lower().endswith((".vdf", ".vdfx")):
            raise BadInput(f"{file} is in Vensim's own format. Export it as .dat or CSV.")
        elif file.lower().removesuffix(".gz").endswith(".dat"):
            return list(_dat(decode(data, file), file))
        else:
            sheets = [Sheet.of_text(data, file, self._decimal)]
        tables = [(sheet, corner) for sheet in sheets if (corner := self._corner(sheet))]
        if not tables:
            raise BadInput(
                f'{file} needs a row or a column of times that is headed "Time", '
                "and one for each variable."
            )
        found = []
        for sheet, corner in tables:
            found += (series := list(self._table(sheet, *corner)))
            if any(self._is_wanted(each.label) for each in series):
                self.notes += sheet.notes()
        return found

    def _is_wanted(self, label: str) -> bool:
        return any(key[0] in self._wanted for key in element_keys(label))

    def _corner(self, sheet: Sheet) -> tuple[int, int] | None:
        """The cell that heads the times: "Time", else a unit of time, else the table's first."""
        top = range(min(len(sheet.rows), TITLE_ROWS))
        cells = [(row, column) for row in top for column in range(min(sheet.width, 1000))]
        headings = {at: canonical(re.sub(r"[(\[].*", "", sheet.text(*at))) for at in cells}
        found = [at for at, heading in headings.items() if heading == "time"]
        units = (at for at, heading in headings.items() if _is_unit(heading))
        found += [at for at in units if headings[at] not in self._wanted]
        for at in found:
            if sheet.number(at[0], at[1] + 1) is not None or self._heads_variables(sheet, at[0]):
                return at
        if found:
            return found[0]
        first = next((row for row in top if any(sheet.rows[row])), None)
        if first is None or sheet.width < 2 or self._is_wanted(sheet.text(first, 0)):
            return None
        return first, 0

    def _heads_variables(self, sheet: Sheet, row: int) -> bool:
        return any(self._is_wanted(sheet.text(row, column)) for column in range(sheet.width))

    def _table(self, sheet: Sheet, top: int, left: int) -> Iterator[Series]:
        rows, columns = range(top + 1, len(sheet.rows)), range(sheet.width)
        if sheet.number(top, left + 1) is not None:
            times = [(top, column) for column in columns[left + 1 :]]
            lines = [(sheet.text(row, left), [(row, c) for _, c in times]) for row in rows]
        else:
            times = [(row, left) for row in rows]
            others = (column for column in columns if column != left)
            lines = [(sheet.text(top, column), [(r, column) for r in rows]) for column in others]
        for label, cells in lines:
            if self._is_wanted(label):
                yield Series(sheet.name, label, _points(sheet, times, cells))
            elif label:
                yield Series(sheet.name, label, [])


def _is_unit(heading: str) -> bool:
    try:
        return bool(unit_name(heading))
    except ValueError:
        return False


def _points(
    sheet: Sheet, times: list[tuple[int, int]], cells: list[tuple[int, int]]
) -> list[tuple[float, float]]:
    points: dict[float, float] = {}
    for time_cell, cell in zip(times, cells, strict=True):
        if (value := sheet.number(*cell)) is None:
            text = sheet.text(*cell)
            if _is_blank(text) or re.fullmatch(NUMBER, text):
                continue
            raise sheet.fault(*cell, f'"{text}" is no number. Correct it, or leave it blank.')
        is_date = not isinstance(sheet.cell(*time_cell), str | float)
        if is_date or (time := sheet.number(*time_cell)) is None:
            problem = f'"{sheet.text(*time_cell)}" is no time. Give a number, in the model\'s time.'
            raise sheet.fault(*time_cell, problem)
        if points.setdefault(time, value) != value:
            raise sheet.fault(*cell, f"the time {time:g} has a second value. Remove one.")
    return list(points.items())


def _dat(text: str, file: str) -> Iterator[Series]:
    """A line with a name is followed by lines with a time and a value."""
    series = None
    for line, written in enumerate(text.split("\n"), 1):
        cells = re.split(r"[\s,]+", written.strip())
        if not re.fullmatch(NUMBER, cells[0]):
            if cells[0]:
                yield (series := Series(file, written.strip(), []))
            continue
        value = cells[1] if len(cells) > 1 else ""
        if not series or len(cells) > 2 or not (re.fullmatch(NUMBER, value) or _is_blank(value)):
            raise BadInput(f"{file}:{line}: under a variable's name, give a time and a value.")
        if not _is_blank(value) and float(value) > NA * 0.999:
            series.points.append((float(cells[0]), float(value)))


def _is_blank(text: str) -> bool:
    return text.casefold() in _BLANKS

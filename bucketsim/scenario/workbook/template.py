"""Writes a small plant as a workbook, with the help and the choices that its specs give."""

import csv
import io
import re
from collections.abc import Iterator
from datetime import date
from pathlib import Path
from typing import Any, Literal, NamedTuple, get_args, get_origin

import xlsxwriter
import yaml
from pydantic.fields import FieldInfo

from bucketsim.scenario.workbook.settings import WorkbookSpec
from bucketsim.scenario.workbook.sheets import available_roles
from bucketsim.scenario.workbook.wording import column_letter
from protocol.spec import keys_of
from protocol.tabular import Holds

_LAST_ROW = 5_000
"""Of the lists and the formats."""
_DEFINED_ON = {"item": "Items", "station": "Work centres", "calendar": "Shifts"}
"""The sheets whose first column has the names that a column may hold."""
_DEFINED_ON |= {"parent": "Items", "component": "Items"}


class _Column(NamedTuple):
    header: str
    help: str
    choices: list[str] | str | None
    """Words, or the range that has them."""
    number_format: str


def template(example: Path | None = None) -> bytes:
    """With the rows of `example`, a folder that has a CSV file for each sheet, or else its own."""
    file = io.BytesIO()
    sheets = yaml.safe_load(Path(__file__).with_suffix(".yaml").read_text("utf-8"))
    if example:
        sheets = {title: _refilled(title, sheet, example) for title, sheet in sheets.items()}
    with xlsxwriter.Workbook(file, {"strings_to_formulas": False, "in_memory": True}) as book:
        for title, written in sheets.items():
            columns = [_column(title, sheets, *each) for each in written["columns"]]
            rows = (
                list(map(_explained, written["rows"])) if title == "Settings" else written["rows"]
            )
            _write_sheet(book, title, columns, rows)
        for place, (name, *_) in enumerate(sheets["Settings"]["rows"], 1):
            if (field := _setting(name)) and (choices := list(_words_of(field.annotation))):
                _offer(book.get_worksheet_by_name("Settings"), (place, 1, place, 1), choices)
    return file.getvalue()


def _refilled(title: str, sheet: dict[str, Any], example: Path) -> dict[str, Any]:
    file = example / f"{title.lower().replace(' ', '-')}.csv"
    headers, *rows = csv.reader(file.read_text("utf-8").splitlines())
    by_header = {column[1]: column for column in sheet["columns"]}
    return sheet | {
        "columns": [by_header[header] for header in headers],
        "rows": [[_typed(cell) for cell in row] for row in rows],
    }


def _typed(cell: str) -> date | float | str | None:
    """A change such as +1 stays text."""
    if re.fullmatch(r"\d{4}-\d\d-\d\d", cell):
        return date.fromisoformat(cell)
    return float(cell) if re.fullmatch(r"\d+(\.\d+)?", cell) else cell or None


def _column(title: str, sheets: dict[str, Any], name: str, header: str, text: str = "") -> _Column:
    if not (holds := sheets[title].get("holds")):
        tables = [each for each in sheets if "holds" in sheets[each]]
        own = {"from": "yyyy-mm-dd", "value": "General" if title == "Settings" else "@"}
        return _Column(header, text, tables if name == "table" else None, own.get(name, "@"))
    shape = available_roles()[holds].shape
    field = keys_of(shape.row).get(name)
    choices: list[str] | str | None = list(_words_of(field.annotation)) if field else None
    if _DEFINED_ON.get(name, title) != title:
        choices = f"='{_DEFINED_ON[name]}'!$A$2:$A${_LAST_ROW}"
    sentences = [text or (field and field.description) or ""]
    if name in shape.required:
        sentences.append("Each row needs one.")
    elif field and isinstance(default := shape.default_of(name), str | int | float):
        sentences.append(f"A blank is {default:g}." if default == 0 else f"A blank is {default}.")
    formats = {Holds.TEXT: "@", Holds.INSTANT: "yyyy-mm-dd"}
    return _Column(
        header, " ".join(sentences), choices, formats.get(shape.columns[name], "General")
    )


def _words_of(annotation: Any) -> Iterator[str]:
    """Those from which a field's value is chosen."""
    for argument in get_args(annotation):
        if get_origin(annotation) is Literal:
            yield argument
        else:
            yield from _words_of(argument)


def _setting(name: str) -> FieldInfo | None:
    return keys_of(WorkbookSpec).get(name.replace(" ", "_"))


def _explained(row: list[Any]) -> list[Any]:
    field = _setting(row[0])
    return [*row[:2], field.description] if field else row


def _write_sheet(book: Any, title: str, columns: list[_Column], rows: list[list[Any]]) -> None:
    sheet = book.add_worksheet(title)
    heading = book.add_format({"bold": True, "bg_color": "#DDE6F0", "bottom": 1})
    a_date = book.add_format({"num_format": "yyyy-mm-dd", "align": "left"})
    sheet.freeze_panes(1, 0)
    for place, column in enumerate(columns):
        cells = [row[place] for row in rows]
        width = max(len(str(cell)) for cell in (column.header, *cells)) + 3
        style = book.add_format({"num_format": column.number_format})
        sheet.set_column(place, place, width, style)
        sheet.write_string(0, place, column.header, heading)
        sheet.write_comment(f"{column_letter(place)}1", column.help, {"x_scale": 2, "y_scale": 1.3})
        for line, cell in enumerate(cells, 1):
            sheet.write(line, place, cell, a_date if isinstance(cell, date) else None)
        if column.choices:
            _offer(sheet, (1, place, _LAST_ROW, place), column.choices)


def _offer(sheet: Any, cells: tuple[int, int, int, int], choices: list[str] | str) -> None:
    """Another value only brings a warning, since a cell may list several or name a new row."""
    sheet.data_validation(*cells, {"validate": "list", "source": choices, "error_type": "warning"})

"""A CSV file or a worksheet as rows of cells under a header."""

import csv
import datetime
import gzip
import io
import re
import unicodedata
import warnings
import zipfile
import zlib
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any

from bucketsim.tables.columns import FileSpec, header_key
from federates.decoding import decode
from protocol.errors import BadInput, listing, suggest

MOST_UNPACKED = 512 << 20
_TITLE_ROWS = 50
_DELIMITERS = ",;\t|"

Cell = str | float | datetime.datetime | datetime.timedelta | None
Row = tuple[int, list[Cell]]


class Unsaved(str):
    """A formula whose value the workbook does not hold."""


@dataclass
class Grid:
    name: str
    header: list[str]
    header_line: int
    rows: list[Row]
    delimiter: str = ""

    def fault(self, line: int, problem: str) -> BadInput:
        return BadInput(f"{self.name}:{line}: {problem}")

    def column(self, header: str) -> int | None:
        found = [n for n, each in enumerate(self.header) if header_key(each) == header_key(header)]
        if len(found) > 1:
            raise self.fault(self.header_line, f'two columns are headed "{header}". Rename one.')
        return found[0] if found else None


def read_grid(data: bytes, name: str, spec: FileSpec, wanted: Collection[str], table: str) -> Grid:
    """The header is the early row that has most of the `wanted` headers."""
    keys = {header_key(each) for each in wanted}
    if data.startswith(b"\x1f\x8b"):
        data = _gunzip(data, name)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise BadInput(f"{name} is an old or a protected workbook. Save it as .xlsx or CSV.")
    if data.startswith(b"PK\3\4"):
        sheet, rows = _worksheet(data, name, spec.sheet, table, keys)
        return _under_header(f"{name} [{sheet}]", rows, keys)
    text, delimiter = decode(data, name, spec.encoding), spec.delimiter
    if hint := re.match(r'"?sep=(.)"?\n', text):
        text, delimiter = text[hint.end() - 1 :], delimiter or hint[1]

    def fit(candidate: str) -> tuple[int, int]:
        lines = text[:100_000].split("\n")[:_TITLE_ROWS]
        heads = [[header_key(cell) for cell in line.split(candidate)] for line in lines]
        return max((len(keys.intersection(head)), len(head)) for head in heads)

    delimiter = delimiter or max(_DELIMITERS, key=fit)
    grid = _under_header(name, list(_records(text, name, delimiter)), keys)
    grid.delimiter = delimiter
    return grid


def _gunzip(data: bytes, name: str) -> bytes:
    try:
        unpacked = gzip.GzipFile(fileobj=io.BytesIO(data)).read(MOST_UNPACKED + 1)
    except (OSError, EOFError, zlib.error):
        raise BadInput(f"{name} is a damaged gzip file. Pack it again.") from None
    if len(unpacked) > MOST_UNPACKED:
        raise BadInput(f"{name} unpacks to over {MOST_UNPACKED >> 20} MiB. Split it.")
    return unpacked


def clean(text: str) -> str | None:
    if not text.isascii():
        text = re.sub("[\u200b\ufeff]", "", unicodedata.normalize("NFC", text)).replace("\xa0", " ")
    text = text.replace("\0", "").strip()  # fixed-width exports pad with NULs
    if text.startswith('="') and text.endswith('"'):  # how exports keep leading zeros
        text = text[2:-1]
    if text[:1] == "'" and text[1:2] in tuple("=+-@"):  # as in our own CSV files
        text = text[1:]
    return text or None


def _records(text: str, name: str, delimiter: str) -> Iterator[Row]:
    text = re.sub(rf'" +(?=[{re.escape(delimiter)}\n])', '"', text)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True)
    line = 1
    try:
        for cells in reader:
            yield line, [clean(cell) for cell in cells]
            line = reader.line_num + 1
    except csv.Error as error:
        raise BadInput(
            f"{name}:{line}: this row cannot be read ({error}). Check its quotes."
        ) from None


def _under_header(name: str, rows: list[Row], keys: set[str]) -> Grid:
    rows = [row for row in rows if any(cell is not None for cell in row[1])]
    if not rows:
        raise BadInput(f"{name} is empty. It needs a row of headers.")
    scores = [
        len(keys.intersection(map(header_key, cells))) for _, cells in islice(rows, _TITLE_ROWS)
    ]
    place = scores.index(max(scores))
    line, head = rows[place]
    grid = Grid(name, ["" if cell is None else as_text(cell) for cell in head], line, [])
    for line, cells in rows[place + 1 :]:
        if any(cell is not None for cell in cells[len(head) :]):
            raise grid.fault(line, "this row has more cells than the header. Quote its commas.")
        if cells != head:  # a printed export repeats its header
            grid.rows.append((line, cells + [None] * (len(head) - len(cells))))
    return grid


def as_text(cell: object) -> str:
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)


def _worksheet(
    data: bytes, name: str, wanted: str | None, table: str, keys: set[str]
) -> tuple[str, list[Row]]:
    import openpyxl

    def cells(values: bool) -> tuple[str, Any]:
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=values)
        sheet = _choose(book, name, wanted, table, keys)
        sheet.reset_dimensions()
        return sheet.title, sheet.iter_rows()

    try:
        members = zipfile.ZipFile(io.BytesIO(data)).infolist()
        if sum(member.file_size for member in members) > MOST_UNPACKED:
            raise BadInput(f"{name} unpacks to over {MOST_UNPACKED >> 20} MiB. Split it.")
        with warnings.catch_warnings(action="ignore"):
            (title, values), (_, formulas) = cells(True), cells(False)
            pairs = enumerate(zip(values, formulas, strict=True), 1)
            return title, [(line, list(map(_cell, *pair))) for line, pair in pairs]
    except BadInput:
        raise
    except Exception as error:
        raise BadInput(f"{name} is not a readable .xlsx file ({error}). Save it again.") from None


def _choose(book: Any, name: str, wanted: str | None, table: str, keys: set[str]) -> Any:
    sheets = {sheet.title: sheet for sheet in book.worksheets}
    for title, sheet in sheets.items():
        if title == wanted or header_key(title) == header_key(wanted or table):
            return sheets.get(wanted or "", sheet)
    if wanted:
        raise BadInput(f'{name} has no sheet "{wanted}". {suggest(wanted, sheets)}')
    used = [s for s in sheets.values() if s.sheet_state == "visible" and any(map(any, s.values))]
    used = [each for each in used if _has_headers(each, keys)] or used
    if len(used) > 1:
        raise BadInput(f"{name} has the sheets {listing(sheets)}. Name one with `sheet:`.")
    return (used or book.worksheets)[0]


def _has_headers(sheet: Any, keys: set[str]) -> bool:
    rows = islice(sheet.values, _TITLE_ROWS)
    return any(len(keys.intersection(map(header_key, row))) > 1 for row in rows)


def _cell(cell: Any, formula: Any) -> Cell:
    value = cell.value
    if value is None:
        unsaved = formula.data_type == "f" and cell.data_type not in ("s", "str")
        return Unsaved(formula.value) if unsaved else None
    if isinstance(value, str | bool):
        return clean(str(value))
    if isinstance(value, datetime.time):
        return datetime.datetime.combine(datetime.date.min, value) - datetime.datetime.min
    if isinstance(value, int) and re.fullmatch("00+", cell.number_format or ""):
        return f"{value:0{len(cell.number_format)}d}"
    if isinstance(value, int):
        return float(value) if abs(value) < 2**53 else str(value)
    result: Cell = value
    return result

"""Rows of cells, and how a text file is cut into them."""

import csv
import datetime
import functools
import gzip
import io
import re
import unicodedata
import zlib
from collections.abc import Callable

from protocol.errors import BadInput

MOST_UNPACKED = 512 << 20
TITLE_ROWS = 50
"""A header is looked for among this many rows."""
_DELIMITERS = ",;\t|"

Cell = str | float | datetime.datetime | datetime.timedelta | None
Row = tuple[int, list[Cell]]
"""A line's number, and its cells."""


class Unsaved(str):
    """A formula whose value the workbook does not hold."""

    @property
    def problem(self) -> str:
        return (
            f"the formula {self} has no saved value, as it was never calculated. "
            "Open the workbook, recalculate it and save it."
        )


def unpacked(data: bytes, name: str) -> bytes:
    """A file's contents, whether or not gzip has packed them."""
    if not data.startswith(b"\x1f\x8b"):
        return data
    try:
        contents = gzip.GzipFile(fileobj=io.BytesIO(data)).read(MOST_UNPACKED + 1)
    except (OSError, EOFError, zlib.error):
        raise BadInput(f"{name} is a damaged gzip file. Pack it again.") from None
    check_size(len(contents), name)
    return contents


def check_size(size: int, name: str) -> None:
    if size > MOST_UNPACKED:
        raise BadInput(f"{name} unpacks to over {MOST_UNPACKED >> 20} MiB. Split it.")


def split_text(
    text: str, name: str, delimiter: str | None, headers_in: Callable[[list[str]], int]
) -> tuple[list[Row], str]:
    """Without a `delimiter`, take the one that gives an early line the most known headers."""
    if hint := re.match(r'"?sep=(.)"?\n', text):
        text, delimiter = text[hint.end() - 1 :], delimiter or hint[1]

    top = text[:100_000].split("\n", TITLE_ROWS)[:TITLE_ROWS]

    def fit(candidate: str) -> tuple[int, int]:
        heads = [line.split(candidate) for line in top]
        return max((headers_in(head), len(head)) for head in heads)

    delimiter = delimiter or max(_DELIMITERS, key=fit)
    return _records(text, name, delimiter), delimiter


def _records(text: str, name: str, delimiter: str) -> list[Row]:
    text = re.sub(rf'" +(?=[{re.escape(delimiter)}\n])', '"', text)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True)
    rows: list[Row] = []
    line, cleaned = 1, functools.cache(clean)
    try:
        for cells in reader:
            rows.append((line, [*map(cleaned, cells)]))
            line = reader.line_num + 1
    except csv.Error as error:
        raise BadInput(
            f"{name}:{line}: this row cannot be read ({error}). Check its quotes."
        ) from None
    return rows


def clean(text: str) -> str | None:
    """Strip a cell of padding and invisible characters, and return None for a blank."""
    if not text.isascii():
        text = re.sub("[\u200b\ufeff]", "", unicodedata.normalize("NFC", text)).replace("\xa0", " ")
    text = text.replace("\0", "").strip()  # fixed-width exports pad with NULs
    if text[:1] not in "='":
        return text
    if text.startswith('="') and text.endswith('"'):  # how exports keep leading zeros
        text = text[2:-1]
    if text[:1] == "'" and text[1:2] in tuple("=+-@"):  # as in our own CSV files
        text = text[1:]
    return text or None


def as_text(cell: object) -> str:
    """Write a cell as text, and a whole number without its decimal point."""
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)

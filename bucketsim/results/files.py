"""Result files are UTF-8, and text in a CSV file never becomes a formula."""

import csv
import functools
import math
import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import chain
from pathlib import Path
from types import NoneType
from typing import IO, Any, TextIO

import numpy as np
from numpy.typing import NDArray
from pydantic_core import to_json

from protocol.records import Column, Records, rows_of

_SPECIAL = re.compile(r'[",\r\n]')
_FORMULA_STARTS = tuple("=+-@\t\r\n")
_LIKE_A_FORMULA = re.compile(f", *[{re.escape(''.join(_FORMULA_STARTS))}]")
_ROWS_AT_ONCE = 5_000
_BYTES_AT_ONCE = 1 << 20
_ANY_NUMBER = "S24"  # the longest text of a float or an int64
_ZERO_RESTORED = bytes.maketrans(b"\xff", b"\0")

Texts = NDArray[np.bytes_]
CodedTexts = tuple[Texts, NDArray[np.intp]]
"""Some texts, and for each row a place among them."""


def writing(path: Path) -> TextIO:
    """Open a result file for writing."""
    return path.open("w", encoding="utf-8", newline="")


def _cell(value: Any) -> Any:
    if type(value) is float:
        if not math.isfinite(value):
            return None
        return int(value) if value.is_integer() and abs(value) < 1e15 else value
    if type(value) is str and value.lstrip(" ").startswith(_FORMULA_STARTS):
        return f"'{value}"
    return value


def csv_text(value: Any) -> str:
    """One cell as `write_csv` would write it."""
    text = "" if (cell := _cell(value)) is None else str(cell)
    needs_quotes = type(cell) is str and _SPECIAL.search(text)
    return '"' + text.replace('"', '""') + '"' if needs_quotes else text


class PackedRows:
    """A federate's records, which are written a column at a time."""

    def __init__(self, federate: str | None, records: Records, unit: int) -> None:
        """The federate's name, if there is one, comes first in each row."""
        self.federate, self.records, self.unit = federate, records, unit
        self.count = min((len(column.data) for column in records.values()), default=0) // 8
        self.types = [column.type for column in records.values()]

    def __iter__(self) -> Iterator[tuple[Any, ...]]:
        first = () if self.federate is None else (self.federate,)
        return ((*first, *row) for row in rows_of(self.records, self.unit))


def _packed_lines(blocks: Sequence[PackedRows]) -> Iterator[bytes]:
    senders = _label_texts([block.federate or "" for block in blocks])
    federate = senders, np.repeat(np.arange(len(blocks)), [block.count for block in blocks])
    by_column = zip(*(block.records.values() for block in blocks), strict=True)
    columns = [_coded(parts, blocks[0].unit) for parts in by_column]
    return csv_lines(columns if blocks[0].federate is None else [federate, *columns])


def _plain_lines(rows: Sequence[Sequence[Any]]) -> Iterator[bytes]:
    return csv_lines([_coded_cells(cells) for cells in zip(*rows, strict=True)])


def csv_lines(columns: Sequence[tuple[Texts, NDArray[np.integer[Any]]]]) -> Iterator[bytes]:
    """Yield the rows of columns that each have some texts, and for each row a place among them.

    Rows are put together as records of fixed width, which then lose their padding of zeros.
    """
    texts, places = zip(*columns, strict=True)
    ends = [b","] * (len(texts) - 1) + [b"\r\n"]
    texts = tuple(map(np.strings.add, texts, ends))
    record = np.dtype([("", each.dtype) for each in texts])
    at_once = _BYTES_AT_ONCE // record.itemsize + 1
    for first in range(0, len(places[0]), at_once):
        rows = np.empty(min(at_once, len(places[0]) - first), record)
        for name, own, place in zip(record.names or (), texts, places, strict=True):
            rows[name] = own.take(place[first : first + at_once])
        yield rows.tobytes().translate(_ZERO_RESTORED, delete=b"\0")


def _coded(parts: Sequence[Column], unit: int) -> CodedTexts:
    """One column of several blocks, with a text for each distinct value."""
    whole = Column.joined(parts)
    kind, values = whole.type, whole.values
    if kind == "label":
        return _label_texts(whole.labels), values
    distinct, places = np.unique(values, return_inverse=True)
    if kind == "integer":
        return _narrowed(_as_in_json(distinct)), places
    return _number_texts(_in_unit(distinct, unit) if kind == "time" else distinct), places


def _coded_cells(cells: Sequence[Any]) -> CodedTexts:
    types = set(map(type, cells))
    if types <= {float, NoneType}:
        distinct, places = np.unique(np.array(cells, float), return_inverse=True)
        return _number_texts(distinct), places
    if types == {str}:
        place_of = {label: place for place, label in enumerate(set(cells))}
        return _label_texts(place_of), np.fromiter(map(place_of.__getitem__, cells), np.intp)
    return np.array(list(map(_cell_text, cells)), np.bytes_), np.arange(len(cells))


def _label_texts(labels: Collection[str]) -> Texts:
    """Most labels are written as they are, which one search through them all can show."""
    joined = ",".join(["", *labels])
    texts = joined.encode().split(b",")[1:]
    has_special = len(texts) != len(labels) or any(each in joined for each in '"\r\n\0')
    if has_special or _LIKE_A_FORMULA.search(joined):
        texts = list(map(_label_text, labels))
    return np.array(texts, np.bytes_)


def _cell_text(value: Any) -> bytes:
    """A zero of its own is not padding, so a byte that UTF-8 never has stands in for it."""
    return csv_text(value).encode().replace(b"\0", b"\xff")


_label_text = functools.lru_cache(maxsize=1 << 18)(_cell_text)


def _in_unit(times: NDArray[np.int64], unit: int) -> NDArray[np.float64]:
    """numpy would round a very late time twice, so Python divides those."""
    numbers, is_late = np.where(times < 0, np.nan, times / unit), times > 2**53
    numbers[is_late] = [time / unit for time in times[is_late].tolist()]
    return numbers


def _number_texts(numbers: NDArray[np.float64]) -> Texts:
    """As `csv_text` gives them. JSON has the same digits, where there is no exponent."""
    texts, size = np.empty(len(numbers), _ANY_NUMBER), np.abs(numbers)
    is_plain = (size >= 1e-4) & (size < 1e15)
    is_whole = is_plain & (numbers == np.floor(numbers))
    texts[is_whole] = _as_in_json(numbers[is_whole].astype(np.int64))
    texts[is_plain & ~is_whole] = _as_in_json(numbers[is_plain & ~is_whole])
    texts[~is_plain] = list(map(csv_text, numbers[~is_plain].tolist()))
    return _narrowed(texts)


def _as_in_json(numbers: NDArray[Any]) -> Texts:
    """Several times as quick as `repr` of each."""
    listed = to_json(numbers.tolist()).strip(b"[]")
    return np.fromiter(listed.split(b","), _ANY_NUMBER, len(numbers))


def _narrowed(texts: Texts) -> Texts:
    return texts.astype(f"S{max(np.strings.str_len(texts).max(), 1)}")


class CsvWriter:
    """Rows are held back until there are many, or until `flush`, and are then written by column."""

    def __init__(self, file: IO[bytes], header: Sequence[str]) -> None:
        self._file = file
        # Only one of these holds rows at a time, which keeps them in order.
        self._plain: list[Sequence[Any]] = []
        self._packed: list[PackedRows] = []
        self._packed_rows = 0
        file.write(",".join(map(csv_text, header)).encode() + b"\r\n")

    def write(self, rows: Iterable[Sequence[Any]]) -> None:
        if not isinstance(rows, PackedRows):
            if self._packed:
                self.flush()
            self._plain += rows
        elif rows.count:
            if self._plain or (self._packed and rows.types != self._packed[0].types):
                self.flush()
            self._packed.append(rows)
            self._packed_rows += rows.count
        if len(self._plain) + self._packed_rows >= _ROWS_AT_ONCE:
            self.flush()

    def flush(self) -> None:
        if self._plain:
            self._file.writelines(_plain_lines(self._plain))
        if self._packed:
            self._file.writelines(_packed_lines(self._packed))
        self._plain, self._packed, self._packed_rows = [], [], 0


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Write a whole CSV file, row by row."""
    with writing(path) as file:
        csv.writer(file).writerows(map(_cell, row) for row in chain([header], rows))

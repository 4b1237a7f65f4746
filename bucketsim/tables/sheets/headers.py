"""Finds a sheet's header, which may take two rows."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import datetime
from itertools import zip_longest
from typing import NamedTuple

from bucketsim.tables.columns import header_key
from bucketsim.tables.values.dates import Dates
from bucketsim.tables.values.periods import is_period
from bucketsim.tables.values.units import unit_in
from federates.values.sheets.rows import TITLE_ROWS, Cell, Row, as_text

_UNIT = re.compile(r"[(\[].*[)\]]")
_FIGURES = re.compile(r"[^\w<>]*\d[\d\s.,'%$€£¥)]*-?|unlimited")
_DOTTED_DATE = re.compile(r"\d\d?\. ?\d\d?\. ?\d{2,4}")
_NO_UNIT = {"", "unit", "units", "uom", "text", "date", "name", "code", "id"}
"""What a row of units says under a column that has none."""


class Header(NamedTuple):
    names: list[str]
    first: int
    end: int
    """The places of its first row, and of the row after it."""


def known(cells: Iterable[Cell], keys: set[str]) -> int:
    """How many of the `keys` these cells have, with a unit or without."""
    found = {
        key
        if (key := header_key(cell)) in keys or not isinstance(cell, str)
        else unit_in(cell).stem
        for cell in cells
    }
    return len(keys & found)


def is_a_time(heading: Cell) -> bool:
    if isinstance(heading, str):
        with suppress(ValueError):
            return is_period(heading) or Dates().read(heading) is not None
        return True  # a date whose order is still open
    return isinstance(heading, datetime)


def is_an_amount(cell: Cell) -> bool:
    """Whether it looks like a number in any spelling, and not like a date."""
    if isinstance(cell, str):
        return bool(_FIGURES.fullmatch(cell)) and not _DOTTED_DATE.fullmatch(cell)
    return isinstance(cell, float)


def find_header(rows: Sequence[Row], keys: set[str]) -> Header:
    """The early row, or the two, with most of the `keys`."""
    top = [cells for _, cells in rows[: TITLE_ROWS + 1]]
    scores = [known(cells, keys) for cells in top[:TITLE_ROWS]]
    place = _first_full(top, [n for n, score in enumerate(scores) if score == max(scores)])
    best = Header(_texts(top[place]), place, place + 1)
    for first in range(max(place - 1, 0), min(place + 1, len(top) - 1)):
        names = _joined(top[first], top[first + 1], keys)
        if names and _worth(names, keys) > _worth(best.names, keys):
            best = Header(names, first, first + 2)
    if best.end < len(top) and _completes(top[best.end - 1], top[best.end]):
        best = Header(_joined(top[place], top[place + 1], keys) or best.names, place, place + 2)
    elif best.end < len(top) and _is_a_row_of_units(top[best.end]):
        units = zip_longest(best.names, _texts(top[best.end])[: len(best.names)], fillvalue="")
        best = Header([_with_unit(name, unit) for name, unit in units], best.first, best.end + 1)
    return best


def _first_full(top: Sequence[Sequence[Cell]], places: list[int]) -> int:
    """A title may name one of our columns, or none may be named, but it fills few cells."""
    filled = {n: len(top[n]) - top[n].count(None) for n in places}
    return next(n for n in places if filled[n] > 1 or max(filled.values()) < 3)


def _is_a_row_of_units(cells: Sequence[Cell]) -> bool:
    """Such as a blank, "min" and "EUR/h". A row of data has a name or a number."""
    first, *others = _texts(cells)
    units = [unit_in(f"x ({text})") for text in others if header_key(text) not in _NO_UNIT]
    has_figures = any(re.search(r"\d", text) for text in others)
    is_unnamed = header_key(first) in _NO_UNIT and not has_figures
    return is_unnamed and any(unit.is_understood for unit in units)


def _with_unit(name: str, unit: str) -> str:
    is_none = header_key(unit) in _NO_UNIT and "%" not in unit
    return name if is_none or not name else f"{name} ({unit.strip('()[]')})"


def _texts(cells: Iterable[Cell]) -> list[str]:
    return ["" if cell is None else as_text(cell) for cell in cells]


def _worth(names: Sequence[str], keys: set[str]) -> tuple[int, int]:
    return known(names, keys), len({name for name in names if is_a_time(name)})


def _completes(upper: Sequence[Cell], lower: Sequence[Cell]) -> bool:
    """Whether a row has only units in brackets, and the lower parts of merged headers."""
    pairs = zip(upper, lower, strict=False)
    return (
        all(b is None or a == b or _UNIT.fullmatch(as_text(b)) for a, b in pairs) and upper != lower
    )


def _joined(upper: Sequence[Cell], lower: Sequence[Cell], keys: set[str]) -> list[str]:
    """A name for each column, or none if the lower row holds data."""
    width = max(len(upper), len(lower))
    tops, subs = ([*_texts(row), *[""] * (width - len(row))] for row in (upper, lower))
    names, group = [], ""
    times = sum(map(is_a_time, subs))
    for top, sub in zip(tops, subs, strict=True):
        group = top or (group if sub else "")
        if not sub or sub == top:
            names.append(top)
            continue
        both = f"{group} {sub}".strip()
        fitting = [each for each in (both, sub) if header_key(each) in keys or is_a_time(each)]
        if header_key(top) in keys and times == 1 and is_a_time(sub):
            return []
        is_value = re.match(r"[-+]?[\d.,]+$", sub) or header_key(top) in keys
        if is_value and not (fitting or _UNIT.fullmatch(sub)):
            return []
        names.append(fitting[0] if fitting else both)
    return names

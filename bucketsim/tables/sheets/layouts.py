"""Unfolds a matrix into a row for each of its cells."""

import re
from collections.abc import Iterable

from bucketsim.tables.columns import TableSpec, header_key
from bucketsim.tables.shapes import Shape
from bucketsim.tables.sheets.grid import Grid
from bucketsim.tables.sheets.headers import is_a_time, is_an_amount, known
from bucketsim.tables.synonyms import OPEN, PERIODS, TOTALS
from bucketsim.tables.values.units import unit_in
from protocol.tabular import Holds


def unfold(grid: Grid, shape: Shape, spec: TableSpec, headers: Iterable[str]) -> None:
    """A matrix has a column for each period, item or family. `headers` are those of the table."""
    if not shape.table.across:
        return
    heading, value = shape.table.across
    keys = set(map(header_key, headers))

    def has(name: str, *others: str) -> bool:
        is_given = name in spec.columns or (name != value and name in spec.defaults)
        return is_given or known(grid.header, set(map(header_key, (name, *others)))) > 0

    if shape.columns[heading] == Holds.TEXT:
        if not (has(heading, *shape.synonyms(heading)) or has(value, *shape.synonyms(value))):
            _unfold_families(grid, shape, spec, keys)
    elif not has("item", *shape.synonyms("item")):
        if not has(value, *shape.synonyms(value), *OPEN):
            _unfold_items(grid, shape, spec, keys)
    elif not has(heading, *shape.own_headers(heading)):
        spread = [n for n, h in enumerate(grid.header) if is_a_time(h) or re.fullmatch(r"\d+", h)]
        if spread and not known(grid.header, {value}):
            grid.unfold(spread, heading, value)


def _unfold_families(grid: Grid, shape: Shape, spec: TableSpec, keys: set[str]) -> None:
    """The matrix's side is our column before its heading, or else the first that is not ours."""
    assert shape.table.across
    heading, value = shape.table.across
    unknown = [n for n, header in enumerate(grid.header) if header_key(header) not in keys]
    names = list(shape.columns)
    side = names[names.index(heading) - 1]
    if unknown and grid.column(side) is None and side not in spec.columns:
        if (corner := unit_in(grid.header[unknown[0]])).time:
            value = f"{value} ({corner.text})"
        grid.header[unknown.pop(0)] = side
    grid.unfold([n for n in unknown if grid.header[n]], heading, value)


def _unfold_items(grid: Grid, shape: Shape, spec: TableSpec, keys: set[str]) -> None:
    """The dates go down the side, and each other column of numbers is headed by its item."""
    assert shape.table.across
    side, value = shape.table.across
    dated = {header_key(each) for each in (side, *shape.synonyms(side))} - set(PERIODS)
    if not (side in spec.columns or known(grid.header, dated)):
        unnamed = (n for n in range(len(grid.header)) if grid.rows and _holds_times(grid, n))
        if (place := next(unnamed, None)) is None:
            return
        grid.header[place] = side
    others = keys | TOTALS | set(map(header_key, spec.where))
    spread = [
        place
        for place, header in enumerate(grid.header)
        if header and header_key(header) not in others and unit_in(header).stem not in dated
        if any(map(is_an_amount, grid.cells_in(place)))
    ]
    names = [grid.header[place] for place in spread]
    if twice := next((name for name in names if names.count(name) > 1), None):
        raise grid.fault(grid.header_line, f'two columns are headed "{twice}". Rename one.')
    unknown = [each for each in grid.header if each and header_key(each) not in others]
    is_a_list = len(spread) == 1 and len(unknown) > 1  # whose items are under another header
    if spread and not is_a_list:
        grid.unfold(spread, "item", value)


def _holds_times(grid: Grid, column: int) -> bool:
    return is_a_time(grid.rows[0][1][column])

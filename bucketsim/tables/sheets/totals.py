"""Finds the totals at the foot of a sheet. Only rows that add up the others are taken for such."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress

from bucketsim.tables.columns import header_key
from bucketsim.tables.sheets.grid import Grid
from bucketsim.tables.sheets.headers import is_an_amount
from bucketsim.tables.synonyms import TOTALS
from federates.values.sheets.numbers import Numbers
from federates.values.sheets.rows import Cell, Row

_SUBTOTAL = re.compile(r".+ total|total .+|sub-?total.*", re.IGNORECASE)
_MOST_FOOTERS = 5


def drop_totals(grid: Grid, decimal: str | None) -> list[int]:
    """Remove the totals, the subtotals above and the remarks below. Returns their lines."""
    end = len(grid.rows)
    while end > max(len(grid.rows) - _MOST_FOOTERS, 0) and _is_a_remark(grid.rows[end - 1]):
        end -= 1
    if end < 2:
        return []
    last = grid.rows[end - 1]
    labels = _labels(last)
    is_named = len(labels) == 1 and header_key(labels[0].partition("(")[0]) in TOTALS
    if not (is_named or (not labels and last[1][0] is None and end > 2)):
        return []
    records = [row for row in grid.rows[: end - 1] if not _is_a_subtotal(row)]
    sums = [
        _is_the_sum([cells[column] for _, cells in (*records, last)], decimal, grid.delimiter)
        for column, cell in enumerate(last[1])
        if is_an_amount(cell)
    ]
    # Beside its label, a row of totals may also have counts and averages.
    if not (any(sums) and (is_named or all(sums))):
        return []
    dropped = {line for line, _ in grid.rows}.difference(line for line, _ in records)
    grid.rows = records
    return sorted(dropped)


def _labels(row: Row) -> list[str]:
    return [str(cell) for cell in row[1] if cell not in (None, "-") and not is_an_amount(cell)]


def _is_a_remark(row: Row) -> bool:
    return len(_labels(row)) == len(row[1]) - row[1].count(None) == 1


def _is_a_subtotal(row: Row) -> bool:
    """It leaves a gap, as a record of an item named "Total seal" does not."""
    labels = _labels(row) if None in row[1] else []
    return len(labels) == 1 and bool(_SUBTOTAL.fullmatch(labels[0]))


def _is_the_sum(column: Sequence[Cell], decimal: str | None, delimiter: str) -> bool:
    """Whether its last cell adds up the others."""
    cells = list(filter(is_an_amount, column))
    numbers = Numbers((cell for cell in cells if isinstance(cell, str)), decimal, delimiter)

    def number(cell: Cell) -> float:
        return cell if isinstance(cell, float) else numbers.read(str(cell)) or 0.0

    with suppress(ValueError):
        *parts, total = map(number, cells)
        return total != 0 and math.isclose(math.fsum(parts), total, rel_tol=1e-6)
    return False

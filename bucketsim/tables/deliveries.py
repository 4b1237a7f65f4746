"""What is still open of orders that are partly delivered."""

from collections.abc import Sequence
from typing import Any

from bucketsim.documents.sources import BadCell, FileCell, Sources
from bucketsim.tables.blanks import numbered
from bucketsim.tables.sheets.grid import Grid
from protocol.errors import BadInput

_SERIAL_DATES = (36_526, 73_051)
"""The years 2000 to 2099, as a spreadsheet counts their days."""


def open_amounts(
    grid: Grid, rows: Sequence[int], ordered: list[Any], delivered: list[list[Any]], notes: Sources
) -> dict[int, Any]:
    """By row, for those that have something left.

    Without a column of what is `delivered`, the file has subtracted that already.
    """
    left: dict[int, Any] = {}
    closed, exceeded = list[int](), list[int]()
    for row, amount, *parts in zip(rows, ordered, *delivered, strict=True):
        line, parts = grid.rows[row][0], list(filter(None, parts))
        if not all(isinstance(each, int | float) for each in (amount, *parts)):
            if parts and amount is not None:
                raise _fault(grid, line, "only plain numbers can be subtracted. Correct this row.")
            left[row] = amount
            continue
        if amount > 0 and any(_is_a_date(part, amount) for part in parts):
            raise _fault(grid, line, "what is delivered looks like a date. Correct this row.")
        rest = amount
        for part in parts:
            rest = round(rest - part, 9)  # so that 0.3 less 0.1 and 0.2 leaves nothing
        if rest > 0 or (delivered and amount < 0):  # the table refuses a negative order
            left[row] = int(rest) if rest == int(rest) else rest
        else:
            (exceeded if rest else closed).append(line)
    for lines, what in ((closed, "nothing is open"), (exceeded, "more is delivered than ordered")):
        if lines:
            where = numbered("line", lines)
            notes.notes.append(f"{grid.name}: left out, since {what}: {where}")
    if rows and not left:
        notes.doubts.append(
            f"{grid.name}: none of its orders is open. To use what was ordered, remove the column "
            "of deliveries, or write `columns: {quantity: {from: HEADER, less: null}}`"
        )
    return left


def _is_a_date(delivered: float, ordered: float) -> bool:
    return max(_SERIAL_DATES[0], 10 * ordered) <= delivered < _SERIAL_DATES[1]


def _fault(grid: Grid, line: int, problem: str) -> BadInput:
    fault = BadCell(str(grid.fault(line, problem)))
    fault.cell = FileCell(grid.name, line, "quantity")
    return fault

"""Lengths of time as a clock shows them: `06:19`, `006:19`, `1 day, 2:30:00` or a time cell."""

import re
from datetime import datetime, timedelta

from federates.values.sheets.traits import EPOCH_1900

_CLOCK = re.compile(r"(?:(\d+) (?:days?,? )?)?(\d{1,7}):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?")
_MARCH_1900 = datetime(1900, 3, 1)
_LONGEST_CELL = timedelta(days=366)


def has_two_parts(cell: object) -> bool:
    """Such a cell may be hours and minutes, or minutes and seconds."""
    clock = _CLOCK.fullmatch(cell) if isinstance(cell, str) else None
    return bool(clock and not clock[1] and not clock[4])


def clock_duration(
    cell: object, in_minutes: bool = False, epoch: datetime = EPOCH_1900
) -> str | None:
    """The cell as a time in seconds, or None if it is written in another way."""
    if isinstance(cell, datetime) and timedelta() <= cell - epoch < _LONGEST_CELL:
        # A time cell of a day or more is saved as a date. Excel takes 1900 for a leap year.
        cell = cell - epoch - timedelta(days=epoch < cell < _MARCH_1900 and cell.year == 1900)
    if isinstance(cell, timedelta):
        if in_minutes and cell >= timedelta(hours=1) and not cell.seconds % 60:
            raise ValueError(
                f"the spreadsheet took this for hours and minutes, {cell}. Type it as 0:06:19."
            )
        return f"{cell.total_seconds():.6f} s"
    if not (isinstance(cell, str) and (clock := _CLOCK.fullmatch(cell))):
        return None
    days, hours, minutes, seconds = (float(part or 0) for part in clock.groups())
    if in_minutes and has_two_parts(cell):
        hours, minutes, seconds = 0, hours, minutes
    return f"{((days * 24 + hours) * 60 + minutes) * 60 + seconds:.6f} s"

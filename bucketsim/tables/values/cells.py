"""One cell as the value that its column needs."""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from typing import Any, NamedTuple

from bucketsim.tables.columns import ColumnSpec
from bucketsim.tables.values.dates import Dates
from bucketsim.tables.values.durations import clock_duration, has_two_parts
from bucketsim.tables.values.periods import PeriodReader
from federates.values.calendars import Calendar
from federates.values.distribution_notation import distribution_in
from federates.values.sheets.numbers import Numbers
from federates.values.sheets.rows import as_text
from federates.values.sheets.traits import EPOCH_1900
from federates.values.times_of_day import TimeOfDay, time_of_day
from protocol.errors import suggest
from protocol.tabular import Holds
from protocol.time import DAY, SECOND, UNITS, WORKDAYS, YEAR, exact_text, to_micros, unit_name

_WITH_UNIT = re.compile(r"([-+]?[\d.,' ]*\d)\s*([^\W\d]+(?: days?)?\.?)")
_PER_TIME = re.compile(r"(.*\d[^\w/]*?)(?:/|\bper )\s*([^\W\d]+)\.?")
_PIECES = ("pc", "pcs", "piece", "pieces", "ea", "each", "unit", "units", "stk")
_BLANKS = ("null", "n/a", "na", "nan", "none", "-", "\u2013", "\u2014")
_ERRORS = re.compile(r"#(N/A|REF!|VALUE!|DIV/0!|NAME\?|NUM!|NULL!)")
PLAIN = ColumnSpec.model_construct(source=[])


class Timeframe(NamedTuple):
    calendar: Calendar | None
    horizon: int
    unit: int

    @property
    def start(self) -> datetime | None:
        return self.calendar.start if self.calendar else None

    @property
    def end(self) -> datetime | None:
        return self.calendar.date_of(min(self.horizon, 100 * YEAR)) if self.calendar else None


class Rescaling(NamedTuple):
    """What a header's unit does to the numbers that have no unit of their own."""

    time: str | None = None
    factor: float = 1.0
    per_unit: int | None = None
    """For a rate: the time unit to which a cell such as "5 per week" is converted."""
    is_percent: bool = False
    is_a_clock: bool = False


AS_WRITTEN = Rescaling()


def figures_of(cell: str) -> str:
    """The part of a cell that may be a number."""
    match = _WITH_UNIT.fullmatch(cell) or _PER_TIME.fullmatch(cell)
    return match[1].strip() if match else cell


@dataclass
class Cells:
    timeframe: Timeframe
    numbers: Numbers
    dates: Dates
    serial: bool
    epoch: datetime = EPOCH_1900

    def read(
        self,
        cell: Any,
        kind: Holds,
        column: ColumnSpec = PLAIN,
        periods: PeriodReader | None = None,
        is_last_day: bool = False,
        conversion: Rescaling = AS_WRITTEN,
    ) -> Any:
        """None for a blank. A ValueError says what is wrong with the cell."""
        if isinstance(cell, str) and _ERRORS.fullmatch(cell):
            raise ValueError(f"the cell holds the error {cell}. Correct it in the spreadsheet.")
        if column.map is not None:
            return _mapped(cell, column.map)
        if cell is None or cell == "NULL":
            return None
        if kind == Holds.TEXT:
            if isinstance(cell, datetime):
                raise ValueError(f"a spreadsheet made this the date {cell}. Store it as text.")
            return as_text(cell)
        if isinstance(cell, str) and cell.lower() in _BLANKS:
            return None
        if kind == Holds.CLOCK:
            if isinstance(cell, timedelta):
                cell = str(TimeOfDay(round(cell.total_seconds()) * SECOND))
            if time_of_day(cell) is not None:
                return cell
            kind = Holds.INSTANT
        if kind == Holds.INSTANT:
            is_open = periods and not column.unit and isinstance(cell, str | float)
            period = periods.read(as_text(cell)) if periods and is_open else None
            if date := period or self._date(cell, column, conversion):
                return self.since_start(date, is_last_day and date.time() == time())
        if kind == Holds.DURATION and (length := self._on_a_clock(cell, column, conversion)):
            return length
        if isinstance(cell, datetime | timedelta):
            raise ValueError(f"{cell} is a date or time, not a number. Correct it.")
        return self._quantity(cell, kind, column, conversion)

    def since_start(self, date: datetime, at_its_end: bool = False) -> str:
        if not (calendar := self.timeframe.calendar):
            raise ValueError("a date needs the scenario's start. Add `start: 2027-03-01`.")
        if at_its_end and date < datetime.max - timedelta(days=1):
            date += timedelta(days=1)
        return exact_text(calendar.time_of(date))

    def date_in(self, cell: Any) -> datetime | None:
        if isinstance(cell, str):
            return self.dates.read(cell)
        return cell if isinstance(cell, datetime) else None

    def number_in(self, cell: Any) -> float | None:
        if isinstance(cell, str):
            return self.numbers.read(cell)
        return cell if isinstance(cell, float) else None

    def bare_numbers(self, cells: Iterable[Any]) -> list[float]:
        """Those of a column that say no unit themselves. A distribution counts as 1."""
        found = []
        for cell in set(cells):
            if isinstance(cell, str) and cell.endswith("%"):
                continue
            with suppress(ValueError):
                if (number := self.number_in(cell)) is not None:
                    found.append(number)
                elif isinstance(cell, str) and re.search(r"\d\s*[,;)]", cell) and "(" in cell:
                    found.append(1)
        return found

    def _on_a_clock(self, cell: Any, column: ColumnSpec, conversion: Rescaling) -> str | None:
        if not has_two_parts(cell):
            in_minutes = conversion.is_a_clock and conversion.time == "minute"
            return clock_duration(cell, in_minutes, self.epoch)
        unit = column.unit or conversion.time
        is_stated = unit == "minute" and (conversion.is_a_clock or bool(column.unit))
        if unit in ("minute", "second") and not is_stated:
            raise ValueError(
                f'"{cell}" can be hours and minutes, or minutes and seconds. End the header with '
                "`(hh:mm)` or `(mm:ss)`."
            )
        if column.scale != 1:
            raise ValueError("scale is for plain numbers. Remove it.")
        return clock_duration(cell, in_minutes=is_stated)

    def _date(self, cell: Any, column: ColumnSpec, conversion: Rescaling) -> datetime | None:
        if date := self.date_in(as_text(cell) if isinstance(cell, float) else cell):
            return date
        if (number := self.number_in(cell)) is None or column.unit:
            return None
        if self.serial and 0 < number < (datetime.max - self.epoch).days + 1:
            return self.epoch + timedelta(seconds=round(number * 86_400))
        unit = UNITS.get(conversion.time or "", self.timeframe.unit)
        if number * unit > self.timeframe.horizon and (start := self.timeframe.start):
            serial = abs(number - (start - self.epoch).days) < 20 * 365
            if serial or abs(number / 10_000 - start.year) < 20:
                setting = "serial" if serial else "ymd"
                problem = f"{as_text(cell)} looks like a date."
                raise ValueError(f"{problem} If it is one, set `dates: {setting}`.")
        return None

    def _quantity(
        self, cell: str | float, kind: Holds, column: ColumnSpec, conversion: Rescaling
    ) -> Any:
        number = self.numbers.read(cell) if isinstance(cell, str) else cell
        timed = kind in (Holds.DURATION, Holds.INSTANT)
        unit, factor = column.unit or conversion.time, conversion.factor
        if conversion.is_percent and not str(cell).endswith(("%", "\uff05")):
            factor *= 0.01
        if number is None and conversion.per_unit and (own := _PER_TIME.fullmatch(str(cell))):
            number = self.numbers.read(own[1].strip())
            factor = conversion.per_unit / UNITS[unit_name(own[2])]
        if number is not None:
            number *= column.scale
            if timed and unit:
                return f"{as_text(number) if unit == 'bucket' else repr(number)} {unit}"
            if factor != 1:
                number = float(f"{number * factor:.15g}")  # so that 7% is 0.07
            return int(number) if abs(number) < 2**53 and number == int(number) else number
        assert isinstance(cell, str)
        match = _WITH_UNIT.fullmatch(cell)
        if timed and match and (number := self.numbers.read(match[1])) is not None:
            return f"{as_text(number * column.scale)} {match[2]}"
        if not timed and match and match[2].casefold().rstrip(".") in _PIECES:
            return self._quantity(match[1].strip(), kind, column, conversion)
        if kind in (Holds.AMOUNT, Holds.DURATION) and (")" in cell or cell == "unlimited"):
            if column.scale != 1:
                raise ValueError("scale is for plain numbers. Put units in this cell.")
            return _in_unit(cell, unit) if timed and unit else cell
        raise ValueError(
            f'"{cell}" is not {"a number" if kind == Holds.NUMBER else kind.value}. Correct it.'
        )


def _in_unit(distribution: str, unit: str) -> object:
    """With `unit` for each of its times that has none."""
    if WORKDAYS.search(distribution):
        return distribution
    if unit != "workday":
        length = UNITS[unit_name(unit)]
        return distribution_in(distribution, lambda t: to_micros(t, length)).written(exact_text)
    in_days = distribution_in(distribution, lambda time: to_micros(time, DAY))
    if in_days == distribution_in(distribution, lambda time: to_micros(time, SECOND)):
        return distribution  # all its times have their own units
    return in_days.written(lambda time: f"{time / DAY!r} wd")


def _mapped(cell: Any, values: dict[str, Any]) -> Any:
    text = "" if cell is None else as_text(cell)
    for theirs, ours in values.items():
        if theirs.casefold() == text.casefold():
            return ours
    if text:
        raise ValueError(f'"{text}" is not in the map. {suggest(text, values)}')
    return None

"""A scenario's dates and days off, which planners and shops share."""

import functools
from calendar import monthrange
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import Any

import numpy as np
from numpy.typing import NDArray

from protocol.messages import Dating
from protocol.time import DAY, UNITS

Times = NDArray[np.int64]

EVERY_DAY = "1111111"
MONTH = UNITS["month"]
_MICRO = timedelta(microseconds=1)
_UNIX = datetime(1970, 1, 1)


@dataclass(frozen=True)
class Calendar:
    """A calendar converts between times and dates, and counts in working days."""

    start: datetime
    by_months: bool = False
    """Whether each calendar month is one `month` long, however many days it has."""
    weekdays: str = EVERY_DAY
    """From Monday on, a 1 for each working day."""
    holidays: tuple[tuple[int, int], ...] = ()
    """Each first day and the day after the last, counted from 1970."""

    @classmethod
    def of(cls, dating: Dating | None) -> "Calendar | None":
        if not dating:
            return None
        start = datetime.fromisoformat(dating.start)
        return cls(start, dating.by_months, dating.weekdays, tuple(dating.holidays))

    def dating(self) -> Dating:
        return Dating(
            start=self.start.isoformat(),
            by_months=self.by_months,
            weekdays=self.weekdays,
            holidays=list(self.holidays),
        )

    @property
    def has_days_off(self) -> bool:
        return self.weekdays != EVERY_DAY or bool(self.holidays)

    def working(self, weekdays: str | None) -> "Calendar":
        return replace(self, weekdays=weekdays) if weekdays else self

    def time_of(self, date: datetime) -> int:
        if self.by_months:
            return round((_months(date) - _months(self.start)) * MONTH)
        return (date - self.start) // _MICRO

    def date_of(self, time: int) -> datetime:
        if not self.by_months:
            return self.start + time * _MICRO
        whole, part = divmod(_months(self.start) + time / MONTH + 1e-11, 1)
        year, month = divmod(int(whole), 12)
        seconds = part * monthrange(year, month + 1)[1] * 86_400
        return datetime(year, month + 1, 1) + timedelta(seconds=round(seconds))

    def written(self, time: int) -> str:
        """As 2027-03-09, and with the time of day unless that is midnight."""
        try:
            return self.date_of(time).isoformat(" ", "minutes").removesuffix(" 00:00")
        except (OverflowError, ValueError):
            return ""

    def months_later(self, count: int) -> int:
        """The time of the start's day, or the last day, of a later month."""
        year, month = divmod(self.start.year * 12 + self.start.month - 1 + count, 12)
        day = min(self.start.day, monthrange(year, month + 1)[1])
        return self.time_of(self.start.replace(year, month + 1, day))

    def day_of(self, time: int) -> int:
        return (time + self._origin) // DAY

    def weekday_at(self, time: int) -> int:
        return (self.day_of(time) + _UNIX.weekday()) % 7

    def midnight(self, day: int) -> int:
        return day * DAY - self._origin

    def closures(self) -> list[tuple[int, int]]:
        """The holidays as times."""
        return [(self.midnight(first), self.midnight(end)) for first, end in self.holidays]

    def at_or_after(self, times: Times) -> Times:
        """A time on a day off becomes the start of the next working day."""
        days = (times + self._origin) // DAY
        return np.maximum(times, self._move(days, 0, "forward") * DAY - self._origin)

    def at_or_before(self, times: Times) -> Times:
        """A time on a day off becomes the same time on the last working day."""
        days = (times + self._origin) // DAY
        return times + (self._move(days, 0, "backward") - days) * DAY

    def before(self, times: Times, work: int) -> Times:
        """The latest times from which so much working time ends by the given ones."""
        if not work:
            return self.at_or_before(times)
        days, clock = np.divmod(self.at_or_after(times) + self._origin, DAY)
        steps, clock = np.divmod(clock - work, DAY)
        return self._time(self._move(days, steps, "forward"), clock)

    @functools.cached_property
    def _origin(self) -> int:
        return (self.start - _UNIX) // _MICRO

    @functools.cached_property
    def _business_days(self) -> np.busdaycalendar:
        days = [day for first, end in self.holidays for day in range(first, end)]
        return np.busdaycalendar(self.weekdays, np.array(days, "datetime64[D]"))

    def _time(self, days: Times, clock: Times) -> Times:
        return days * DAY + clock - self._origin

    def _move(self, days: Times, steps: Any, roll: Any) -> Times:
        dates = np.asarray(days).astype("datetime64[D]")
        moved = np.busday_offset(dates, steps, roll, busdaycal=self._business_days)
        return np.asarray(moved).astype(np.int64)


def _months(date: datetime) -> float:
    days = (date - datetime(date.year, date.month, 1)) / timedelta(days=1)
    return date.year * 12 + date.month - 1 + days / monthrange(date.year, date.month)[1]

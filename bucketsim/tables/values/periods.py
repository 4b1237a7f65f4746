"""Weeks, months and quarters as people write them. Each stands for its first day."""

import re
from collections.abc import Iterable
from datetime import datetime, timedelta

from bucketsim.tables.values.dates import month_named

_YEAR = r"(?P<year>(?:19|20|21)\d\d)"
_MARK = r"(?P<mark>w|wk|week|cw|kw|q|m)\.? ?(?P<number>\d\d?)"
_MARKED = [
    re.compile(f, re.IGNORECASE) for f in (f"{_YEAR}[-/ ]?{_MARK}", f"{_MARK}[-/., ]+{_YEAR}")
]
_NAMED = [
    re.compile(r"(?P<name>[^\W\d]{3,9})\.?[-/, ]*'?(?P<year>\d\d(?:\d\d)?)"),
    re.compile(rf"{_YEAR}[-/ ](?P<name>[^\W\d]{{3,9}})\.?"),
]
_ISO_MONTH = re.compile(rf"{_YEAR}-(?P<number>\d\d)")
_NUMBERED = [
    re.compile(f) for f in (rf"(?P<number>\d\d?)[-/.]{_YEAR}", rf"{_YEAR}/(?P<number>\d\d?)")
]
_YEARS_BACK, _YEARS_AHEAD = 2, 20


def _match(patterns: Iterable[re.Pattern[str]], text: str) -> re.Match[str] | None:
    return next(filter(None, (pattern.fullmatch(text) for pattern in patterns)), None)


def is_period(text: str) -> bool:
    named = _match(_NAMED, text)
    return bool(
        _match([*_MARKED, _ISO_MONTH, *_NUMBERED], text) or (named and month_named(named["name"]))
    )


class PeriodReader:
    """Reads one column's periods. Whether 11.2027 is a week or a month, the others settle."""

    def __init__(
        self, cells: Iterable[str], kind: str | None, start: datetime | None, end: datetime | None
    ) -> None:
        self._start, self._kind = start, kind
        self.guess = ""
        """What was taken, if only the scenario's dates told."""
        figures = [cell for cell in cells if re.fullmatch(r"[\d.]+|\d+[-/]\d+", cell)]
        numbered = [found for cell in figures if (found := _match(_NUMBERED, cell))]
        # Among other numbers, 11.2027 is one too.
        self._has_points = bool(start and len(numbered) == len(figures)) or bool(kind)
        if kind or not (numbered and start and end):
            return
        if any(int(each["number"]) > 12 for each in numbered):
            self._kind = "week"
            return
        earliest = start - timedelta(days=31)
        fitting = [
            kind
            for kind in ("week", "month")
            if all(
                int(each["number"]) and earliest < _first_day(each, kind) <= end
                for each in numbered
            )
        ]
        if len(fitting) == 1 and self._has_points:
            self._kind = self.guess = fitting[0]

    def read(self, text: str) -> datetime | None:
        """None if the text is no period."""
        if found := _match(_MARKED, text):
            return _first_day(
                found, {"q": "quarter", "m": "month"}.get(found["mark"].lower(), "week")
            )
        if found := _ISO_MONTH.fullmatch(text):
            return _first_day(found, self._kind or "month")
        if (found := _match(_NAMED, text)) and (month := month_named(found["name"])):
            return datetime(self._year(found["year"], text), month, 1)
        if not (found := _match(_NUMBERED, text)) or ("." in text and not self._has_points):
            return None
        if not self._kind:
            raise ValueError(
                f'"{text}" can be a week or a month. '
                "Say which with `periods: week` or `periods: month`."
            )
        return _first_day(found, self._kind)

    def _year(self, written: str, text: str) -> int:
        year = int(written) + 2000 * (len(written) == 2)
        is_near = not self._start or -_YEARS_BACK <= year - self._start.year <= _YEARS_AHEAD
        if len(written) == 2 and not is_near:
            raise ValueError(f'"{text}" can be a day without its year. Write the year in full.')
        return year


def _first_day(found: re.Match[str], kind: str) -> datetime:
    year, number = int(found["year"]), int(found["number"])
    try:
        if kind == "week":
            return datetime.fromisocalendar(year, number, 1)
        return datetime(year, 3 * number - 2 if kind == "quarter" else number, 1)
    except ValueError:
        raise ValueError(f'"{found.string}" is no {kind} of {year}. Correct it.') from None

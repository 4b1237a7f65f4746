"""Dates in their usual spellings. Day and month are never guessed."""

import calendar
import functools
import re
from collections.abc import Iterable
from datetime import datetime, timedelta

_CLOCK = re.compile(
    r"(?:[T\s]|,\s)+(\d{1,2}):(\d\d)(?::(\d\d(?:[.,]\d+)?))?\s*([ap]\.?m\.?)?\s*(Z|UTC|[-+]\d\d:?\d*)?$",
    re.IGNORECASE,
)
_FIGURES = re.compile(r"(\d{1,4})([-/.]) ?(\d{1,2})\2 ?(\d{1,4})")
_MONTHS = (
    "january januar janvier enero gennaio januari",
    "february februar février febrero febbraio februari",
    "march märz mrz mars marzo maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio mei",
    "june juni juin junio giugno",
    "july juli juillet julio luglio",
    "august août agosto augustus",
    "september septembre septiembre settembre",
    "october oktober octobre octubre ottobre",
    "november novembre noviembre",
    "december dezember décembre diciembre dicembre",
)
"""In English, German, French, Spanish, Italian and Dutch."""
_EAST_ASIAN = re.compile(r"(\d{4}) ?[年년] ?(\d\d?) ?[月월] ?(\d\d?) ?[日일]")
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+", re.IGNORECASE)


def _split(text: str) -> tuple[str, re.Match[str] | None]:
    clock = _CLOCK.search(text)
    return _WEEKDAY.sub("", text[: clock.start()] if clock else text), clock


class Dates:
    """Reads one file's dates. A day above 12 settles the order for all of them."""

    def __init__(self, cells: Iterable[str] = (), order: str | None = None) -> None:
        found = set()
        for text in cells:
            if (match := _FIGURES.fullmatch(_split(text)[0])) and len(match[1]) < 3:
                found |= {"dmy"} if int(match[1]) > 12 else {"mdy"} if int(match[3]) > 12 else set()
        self._stated = order in ("dmy", "mdy", "ymd")
        self._mixed = len(found) > 1 and not self._stated
        self._order = order if self._stated else found.pop() if len(found) == 1 else None

    def read(self, text: str) -> datetime | None:
        """None if the text is no date."""
        day, clock = _split(text)
        if not (parts := self._figures(day) or _words(day)):
            return None
        year, month, date = parts
        year += 0 if year > 99 else 2000 if year < 69 else 1900
        if not (1 <= month <= 12 and 1 <= date <= calendar.monthrange(year, month)[1]):
            raise ValueError(f'"{text}" is not a date. Correct it, or set `dates:` to its order.')
        return datetime(year, month, date) + (_time_of_day(clock) if clock else timedelta())

    def _figures(self, day: str) -> tuple[int, int, int] | None:
        if self._order == "ymd" and re.fullmatch(r"\d{8}", day):
            return int(day[:4]), int(day[4:6]), int(day[6:])
        if not (match := _FIGURES.fullmatch(day)):
            return None
        first, second, third = int(match[1]), int(match[3]), int(match[4])
        if len(match[1]) == 4 or self._order == "ymd":
            return first, second, third
        order = self._order or ("dmy" if match[2] == "." or first == second else None)
        if self._mixed or not order or (len(match[4]) < 4 and match[2] == "-" and not self._stated):
            raise ValueError(
                f'"{day}" can be read with the day or the month first. '
                "Say which with `dates: dmy` or `dates: mdy`."
            )
        return (third, second, first) if order == "dmy" else (third, first, second)


@functools.lru_cache(maxsize=256)
def month_named(word: str) -> int | None:
    """By three letters or more, unless those begin two months, as "jui" does."""
    months = [n for n, names in enumerate(_MONTHS, 1) if f" {word.lower()}" in f" {names}"]
    return months[0] if len(word) > 2 and len(months) == 1 else None


def _words(day: str) -> tuple[int, int, int] | None:
    if signs := _EAST_ASIAN.fullmatch(day):
        return int(signs[1]), int(signs[2]), int(signs[3])
    parts = re.findall(r"\d+|[^\W\d]+", re.sub(r"(?<=\d)(st|nd|rd|th|er)\b| (of|de)\b", "", day))
    figures = [part for part in parts if part.isdigit()]
    if len(parts) != 3 or len(figures) != 2:
        return None
    word = next(part for part in parts if not part.isdigit())
    if not (month := month_named(word)):
        return None
    date, year = figures[::-1] if len(figures[0]) == 4 else figures
    return int(year), month, int(date)


def _time_of_day(clock: re.Match[str]) -> timedelta:
    hours, minutes, seconds, half, zone = clock.groups()
    if zone and re.search("[1-9]", zone):
        raise ValueError(f'"{clock.string}" has a time zone. Export it in the time of `start`.')
    if int(hours) > (12 if half else 24) or int(minutes) > 59:
        raise ValueError(f'"{clock.string}" has no such time of day. Correct it.')
    hour = int(hours) % 12 + 12 * (half[0].lower() == "p") if half else int(hours)
    second = float((seconds or "0").replace(",", "."))
    return timedelta(hours=hour, minutes=int(minutes), seconds=second)

"""Time as whole microseconds, the units in which people write it, and a stopwatch."""

import functools
import math
import re
from collections.abc import Callable, Sequence
from fractions import Fraction
from time import monotonic

from protocol.errors import suggest

SECOND = 1_000_000
MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
DAY = 24 * HOUR
YEAR = 365 * DAY

NEVER = 1 << 62
# Any time plus any duration stays below NEVER.
LONGEST = 10_000 * YEAR

UNITS = {
    "second": SECOND,
    "minute": MINUTE,
    "hour": HOUR,
    "day": DAY,
    "week": 7 * DAY,
    "month": YEAR // 12,
    "year": YEAR,
}
UNIT_NAMES = {length: name for name, length in UNITS.items()}
_SHORT = {
    "second": "s sec secs",
    "minute": "min mins",
    "hour": "h hr hrs",
    "day": "d",
    "week": "w wk wks",
    "month": "mo mos mon mth mths",
    "year": "y yr yrs",
}
_SPELLINGS = {
    spelling: unit for unit in UNITS for spelling in (unit, f"{unit}s", *_SHORT[unit].split())
}
WORKDAYS = re.compile(r"(?:work(?:ing)?|business)[ _-]?days?|(?<![a-z])wd\b", re.IGNORECASE)
NUMBER_AND_UNIT = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,3})?)\s*([^\W\d]*)\.?")
_LONGEST_GAP = 1.0


def unit_spelt(text: object) -> str | None:
    """The full name of a unit in any of its spellings, or None if it is no unit."""
    return _SPELLINGS.get(str(text).strip().casefold())


def unit_name(text: object) -> str:
    """As `unit_spelt`, but it refuses what is no unit."""
    if name := unit_spelt(text):
        return name
    raise ValueError(f'"{text}" is not a time unit. {suggest(text, UNITS)}')


def to_micros(value: object, unit: int) -> int:
    """A number of `unit`s, or a text such as "90 min", in microseconds."""
    return (_remembered if isinstance(value, str | int | float) else _micros)(value, unit)


def _micros(value: object, unit: int) -> int:
    if isinstance(value, str) and (match := NUMBER_AND_UNIT.fullmatch(value.strip())):
        amount = Fraction(match[1]) * (UNITS[unit_name(match[2])] if match[2] else unit)
    elif isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value):
        amount = Fraction(str(value)) * unit
    else:
        raise ValueError(f'{value!r} is not a time. Write a number, or one such as "90 min".')
    if amount < 0:
        raise ValueError(f"{value} is negative. Times are zero or more.")
    if amount > LONGEST:
        raise ValueError(f"{value} is longer than the limit of 10,000 years. Check its unit.")
    if amount and not round(amount):
        raise ValueError(f"{value} is shorter than a microsecond, the clock's step. Write 0.")
    return round(amount)


_remembered: Callable[[object, int], int] = functools.lru_cache(maxsize=4096, typed=True)(_micros)


def exact_text(micros: float) -> str:
    """A time that `to_micros` reads back unchanged, in any scenario."""
    return f"{int(micros)}e-6 s"


def is_whole_steps(time: int, step: float) -> bool:
    """To within a microsecond, since a step may be a seventh of an hour."""
    steps = time / step
    return abs(steps - round(steps)) * step < 1


def irregular(start: int, ends: Sequence[int], size: int) -> tuple[int, ...]:
    """The ends of consecutive buckets, less those at the tail that have the usual size."""
    edges = [start, *ends]
    while len(edges) > 1 and edges[-1] - edges[-2] == size:
        edges.pop()
    return tuple(edges[1:])


def describe(micros: float, unit: int) -> str:
    """A time as a scenario would give it, such as "2.5 days"."""
    return with_unit(f"{micros / unit:.10g}", UNIT_NAMES[unit])


def with_unit(number: str, unit: str) -> str:
    """Join a number and the name of its unit, which is plural unless the number is 1."""
    return f"{number} {unit}" if number == "1" else f"{number} {unit}s"


class Stopwatch:
    """It gives seconds for deadlines, without the time in which this process could not listen.

    Read it several times a second. A longer gap is a pause, and counts as one second.
    """

    def __init__(self) -> None:
        self._read_at = monotonic()
        self._paused = 0.0

    def now(self) -> float:
        before, self._read_at = self._read_at, monotonic()
        if self._read_at - before > _LONGEST_GAP:
            self._paused += self._read_at - before - _LONGEST_GAP
        return self._read_at - self._paused

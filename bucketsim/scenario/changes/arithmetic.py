"""Scales or shifts a value as it is written: a number, a time or a distribution."""

import math
import re
from collections.abc import Callable
from fractions import Fraction
from typing import Any

from bucketsim.scenario.changes.notation import Adjustment
from federates.values.distribution_notation import distribution_in
from federates.values.distributions import is_measured
from protocol.time import DAY, UNITS, WORKDAYS, exact_text, to_micros, unit_name

_PER_TIME = re.compile(r"(-?[\d.]+)\s*(?:/|per )\s*([A-Za-z]+)")
_BUCKETS = re.compile(r"\s*(\d+)\s*buckets?\s*", re.IGNORECASE)


def adjusted_amount(written: Any, by: Adjustment) -> Any:
    if by.unit:
        raise ValueError(f'this column holds no times. Remove "{by.unit}".')
    return _adjusted(written, by.factor, by.shift, _amount, _plain)


def adjusted_time(written: Any, by: Adjustment, unit: int) -> Any:
    """A lead time in working days or in buckets stays one."""
    if isinstance(written, str) and (buckets := _BUCKETS.fullmatch(written)):
        if by.unit and not by.unit.startswith("bucket"):
            raise ValueError(f'it is "{written}". Change it by buckets too.')
        return f"{nearest(int(buckets[1]) * by.factor + Fraction(by.shift))} buckets"
    is_working = bool(WORKDAYS.search(str(written)))

    def micros(time: object) -> int:
        if is_working:
            return signed_micros(WORKDAYS.sub("day", str(time)), DAY)
        return signed_micros(time, unit)

    def write(time: float) -> str:
        return f"{time / DAY!r} wd" if is_working else exact_text(round(time))

    return _adjusted(written, by.factor, micros(f"{by.shift:f} {by.unit}".strip()), micros, write)


def per_time_unit(written: str, unit: int) -> float | str:
    """A rate such as "30 per hour", in the scenario's unit. Other text stays as it is."""
    if not (match := _PER_TIME.fullmatch(written.strip())):
        return written
    return _plain(float(match[1]) * unit / UNITS[unit_name(match[2])])


def signed_micros(time: object, unit: int) -> int:
    """Of a time that may lie before the start."""
    if isinstance(time, str) and time.lstrip().startswith("-"):
        return -to_micros(time.lstrip()[1:], unit)
    if isinstance(time, int | float) and time < 0:
        return -to_micros(-time, unit)
    return to_micros(time, unit)


def nearest(amount: float | Fraction) -> int:
    return math.floor(Fraction(str(amount)) + Fraction(1, 2))


def _adjusted(
    written: Any,
    factor: Fraction,
    shift: float,
    read: Callable[[Any], float],
    write: Callable[[float], Any],
) -> Any:
    def scaled(value: float) -> float:
        return float(Fraction(str(value)) * factor)

    found = distribution_in(written, read)
    if found.kind == "constant":
        return write(scaled(found.values[0]) + shift)
    if not factor:
        return write(0)
    values = [
        scaled(value) if is_measured(found.kind, place) else value
        for place, value in enumerate(found.values)
    ]
    return found._replace(values=tuple(values), shift=scaled(found.shift) + shift).written(write)


def _amount(written: Any) -> float:
    try:
        return float(written[:-1]) / 100 if str(written).endswith("%") else float(written)
    except (TypeError, ValueError):
        raise ValueError(f"it is {written!r:.40}, which is no number. Give a new value.") from None


def _plain(amount: float) -> float:
    amount = float(f"{amount:.15g}")
    return int(amount) if amount % 1 == 0 else amount

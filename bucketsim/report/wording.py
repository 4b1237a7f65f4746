"""How a run's report words its numbers, times and measures."""

import math
from collections.abc import Iterable, Mapping
from contextlib import suppress
from datetime import datetime
from typing import Any, Literal, NamedTuple, Self

from bucketsim.results.figures import figure, percent
from coordinator.federation import Federation
from federates.values.calendars import Calendar
from protocol.time import UNIT_NAMES, with_unit

Style = Literal["text", "number", "share", "time"]
"""A time is a point in the run, which is a date if the scenario has `start`."""

_MOST_PLACES, _WIDE = 6, 100
_MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split()  # noqa: SIM905


def places_for(value: float) -> int:
    """Count the decimals that give three digits, or two of a number below one."""
    if not value or not math.isfinite(value):
        return 0
    digits = 3 if abs(value) >= 1 else 2
    return max(digits - 1 - math.floor(math.log10(abs(value))), 0)


def places_for_all(values: Iterable[float]) -> int:
    """Count the decimals for a column, by its median value that is not zero."""
    sizes = sorted(abs(value) for value in values if value and math.isfinite(value))
    if all(size % 1 == 0 for size in sizes):
        return 0
    return min(places_for(sizes[len(sizes) // 2]), _MOST_PLACES)


def rounded(mean: float | None, half_width: float | None = None, places: int | None = None) -> str:
    """Write a number to about three digits, with its half-width unless that rounds to nothing.

    It gets the `places` of its column, unless it would then read as zero.
    """
    if mean is None or not math.isfinite(mean):
        return ""
    if mean and not 1e-6 <= abs(mean) < 1e15:
        return f"{mean:.3g}"
    if half_width and _WIDE <= half_width < abs(mean):  # its second digit is the last that counts
        last = 1 - math.floor(math.log10(half_width))
        return f"{round(mean, last):,.0f} ± {round(half_width, last):,.0f}"
    if places is not None and (round(mean, places) or not mean):
        spread = f" ± {half_width:,.{places}f}" if round(half_width or 0, places) else ""
        return f"{mean:,.{places}f}{spread}" if mean else "0"
    places = places_for(mean)
    if half_width and round(half_width, places):
        places = min(places, places_for(half_width))
        return f"{mean:,.{places}f} ± {half_width:,.{places}f}"
    text = f"{mean or 0:,.{places}f}"
    return text.rstrip("0").rstrip(".") if places else text


def share(mean: float | None, half_width: float | None = None) -> str:
    """Write a percentage, in which all and none have no decimal."""
    if mean in (0, 1):
        return f"{mean:.0%}"
    mean = max(mean, 0.001) if mean and mean > 0 else mean  # which would read as none
    return percent(mean, half_width if half_width and round(half_width, 3) else None)


def counted(noun: str, mean: float | None, half_width: float | None = None) -> str:
    """Write "1 day" or "2.5 days"."""
    number = rounded(mean, half_width)
    return f"{number} {noun}" if number == "1" else f"{number} {noun}s"


def lasting(time: float, unit: str) -> str:
    """Write a time that was set, and not measured, with all of its usual digits."""
    return with_unit(figure(time), unit)


def day(date: datetime) -> str:
    """Write "9 Mar 2027", and the time of day unless it is midnight."""
    clock = f" {date:%H:%M}" if date.hour or date.minute else ""
    return f"{date.day} {_MONTHS[date.month - 1]} {date.year}{clock}"


class RunTimes(NamedTuple):
    """This tells the times of a run, which it takes in the scenario's unit."""

    dates: Calendar | None
    unit: int
    warmup: float

    @classmethod
    def of(cls, federation: Federation) -> Self:
        unit = federation.unit
        return cls(Calendar.of(federation.dating), unit, federation.warmup / unit)

    def point(self, time: float) -> datetime | float:
        """Return the date of a time, or else the time itself."""
        if self.dates:
            with suppress(OverflowError, ValueError):
                return self.dates.date_of(round(time * self.unit))
        return time

    def written(self, time: float) -> str:
        """Write "9 Mar 2027" or "day 64"."""
        if isinstance(point := self.point(time), datetime):
            return day(point)
        return f"{UNIT_NAMES[self.unit]} {figure(time)}"

    def period(self, end: float) -> str:
        """Say what time the results cover."""
        unit = UNIT_NAMES[self.unit]
        dates = f", from {self.written(0)} to {self.written(end)}" if self.dates else ""
        left_out = f" The figures leave out a warm-up of {lasting(self.warmup, unit)}."
        return f"The run covers {lasting(end, unit)}{dates}.{left_out if self.warmup else ''}"


class PlainName(NamedTuple):
    """This is the plain name of a measure or a port, with its unit."""

    name: str
    unit: str = ""
    style: Style = "number"

    def written(self, found: Mapping[str, Any]) -> str:
        """Write a measure's value, with its unit."""
        if self.style == "share":
            return share(**found)
        number = rounded(**found)
        is_one = number == "1" and self.unit in _PLURALS
        return number and f"{number} {self.unit[:-1] if is_one else self.unit}".rstrip()


_PLURALS = "units lots orders seconds minutes hours days weeks months years".split()  # noqa: SIM905
# A name, what joins it to its item, product or station, and a unit.
_MEASURES = {
    "service_level": ("Customer orders on time", "for", "%"),
    "late_orders": ("Late customer orders", "for", "orders"),
    "stock": ("Average stock", "of", "units"),
    "replans": ("Re-plans", "", ""),
    "completed": ("Output", "of", "units"),
    "flow_time": ("Average flow time", "of", "{time}s"),
    "wip": ("Average work in process", "of", "units"),
    "utilization": ("Busy share of all time", "at", "%"),
    "utilization_on_duty": ("Busy share of the time on duty", "at", "%"),
    "fill_rate": ("Share of units on time", "for", "%"),
    "backlog": ("Average backlog", "of", "units"),
    "throughput": ("Throughput", "of", "units per {time}"),
    "flow_time_p95": ("95th percentile of flow time", "of", "{time}s"),
    "late": ("Number of late lots", "of", ""),
    "tardiness": ("Total tardiness", "of", "{time}s"),
    "makespan": ("Makespan", "", "{time}s"),
    "queue_length": ("Average queue", "at", "lots"),
    "queue_time": ("Average wait", "at", "{time}s"),
}
_MONEY = {
    "holding": "Holding stock",
    "lateness": "Lateness",
    "activity": "Work and orders",
    "ownership": "Owning machines",
    "on_duty": "Machines on duty",
    "stock_change": "Change of stock",
    "cost": "Total cost",
}
_PORTS = {
    "late_orders": ("Late customer orders", "for", "orders per bucket"),
    "stock": ("Stock", "of", "units"),
    "mean_stock": ("Average stock", "of", "units"),
    "backlog": ("Backlog", "of", "units"),
    "mean_backlog": ("Average backlog", "of", "units"),
    "shipped": ("Shipments", "of", "units per bucket"),
    "wip": ("Work in process", "of", "units"),
    "mean_wip": ("Average work in process", "of", "units"),
    "queue_length": ("Queue", "at", "lots"),
    "mean_queue_length": ("Average queue", "at", "lots"),
    "flow_time": ("Flow time", "of", "{time}s"),
    "busy_servers": ("Busy servers", "at", ""),
    "utilization": ("Utilization", "of", "%"),
    "blocked": ("Time blocked", "at", "%"),
    "down": ("Time down", "at", "%"),
    "released": ("Releases", "of", "units per bucket"),
    "completed": ("Output", "of", "units per bucket"),
    "scrapped": ("Scrap", "of", "units per bucket"),
    "consumed": ("Consumption", "of", "units per bucket"),
}


def money_name(kind: str) -> str:
    """Name a kind of cost, or one of the totals."""
    return _MONEY.get(kind) or kind.replace("_", " ").capitalize()


def measure_term(key: str, time_unit: str) -> PlainName:
    """Name a headline measure of a planner or a shop."""
    return _term(_MEASURES, key, time_unit)


def port_term(port: str, time_unit: str) -> PlainName:
    """Name an output of a planner or a shop."""
    return _term(_PORTS, port, time_unit)


def variable_term(name: str, units: str) -> PlainName:
    """Name a model's variable as the model does."""
    return PlainName(
        name, "" if units.lower() in ("1", "dmnl", "dimensionless", "unitless") else units
    )


def _term(known: Mapping[str, tuple[str, str, str]], key: str, time_unit: str) -> PlainName:
    kind, _, subject = key.partition(".")
    name, joint, unit = known.get(kind, (kind.replace("_", " ").capitalize(), "of", ""))
    name = f"{name} {joint} {subject}" if subject else name
    return (
        PlainName(name, style="share")
        if unit == "%"
        else PlainName(name, unit.format(time=time_unit))
    )

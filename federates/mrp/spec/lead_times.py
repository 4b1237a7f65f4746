"""Lead times as they are written. `kernels/times.py` offsets orders by them."""

import functools
import re
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import PlainSerializer, PlainValidator, ValidationInfo, WithJsonSchema

from federates.values.calendars import Calendar
from federates.values.distribution_notation import parse
from federates.values.distributions import ZERO, Distribution
from protocol.spec import unit_of
from protocol.tabular import Holds
from protocol.time import DAY, WORKDAYS, exact_text, to_micros


class LeadTime(NamedTuple):
    buckets: int = 0
    time: Distribution = ZERO
    is_working: bool = False
    """Whether days off do not count."""
    calendar: Calendar | None = None
    """The item's, if it has days off."""

    def planned(self, size: int) -> int:
        return self.buckets * size + round(self.time.mean)

    def longest(self, size: int) -> int:
        """The most that days off stretch it to."""
        return _longest(self, size) if self.calendar else self.planned(size)

    def written(self) -> object:
        if self.buckets:
            return f"{self.buckets} buckets"
        in_days = self.is_working
        return self.time.written(lambda time: f"{time / DAY!r} wd" if in_days else exact_text(time))


@functools.lru_cache(maxsize=1024)
def _longest(lead: LeadTime, size: int) -> int:
    assert lead.calendar
    planned = lead.planned(size)
    last = max((end for _, end in lead.calendar.closures()), default=0)
    dues = np.arange(0, max(last, 0) + 7 * (min(planned, 3650 * DAY) + 2 * DAY), DAY)
    ends, time = dues - lead.buckets * size, round(lead.time.mean)
    calendar = lead.calendar
    starts = calendar.before(ends, time) if lead.is_working else calendar.at_or_before(ends - time)
    return int((dues - starts).max()) + DAY


def _lead_time(value: object, info: ValidationInfo) -> LeadTime:
    if isinstance(value, str) and "bucket" in value.lower():
        if not (match := re.fullmatch(r"\s*(\d{1,4})\s*buckets?\s*", value, re.IGNORECASE)):
            raise ValueError(f'write a whole number of buckets, as in "2 buckets", not "{value}".')
        return LeadTime(buckets=int(match[1]))
    if not WORKDAYS.search(str(value)):
        return LeadTime(time=parse(value, lambda each: to_micros(each, unit_of(info)), info))
    time = parse(value, lambda each: to_micros(WORKDAYS.sub("day", str(each)), DAY), info)
    return LeadTime(time=time, is_working=True)


@functools.lru_cache(maxsize=1024)
def _written(lead: LeadTime) -> object:
    return lead.written()


Lead = Annotated[
    LeadTime,
    PlainValidator(_lead_time),
    PlainSerializer(_written),
    WithJsonSchema({"type": ["number", "string", "object"]}),
    Holds.DURATION,
]

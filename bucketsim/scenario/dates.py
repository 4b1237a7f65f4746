"""A scenario's `start` and `calendar`."""

from dataclasses import replace
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from bucketsim.documents.sources import Sources
from bucketsim.tables.reader import TableReader, is_file
from bucketsim.tables.shapes import shapes_of
from bucketsim.tables.values.dates import Dates
from federates.values.calendars import MONTH, Calendar
from federates.values.weekdays import Weekdays, mask
from protocol.errors import BadInput, under
from protocol.spec import Date, Fault, Spec
from protocol.tabular import AlsoHeaded, Table
from protocol.time import LONGEST

_MOST_DAYS_OFF = 100_000


class HolidayRow(Spec):
    first: Annotated[Date, AlsoHeaded("date", "day", "start")] = Field(alias="from")
    last: Annotated[Date | None, AlsoHeaded("end", "until")] = Field(
        default=None, alias="to", description="The last day off."
    )
    name: str | None = None

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.last is not None and self.last < self.first:
            raise Fault("this row ends before it begins. Check from and to.", "to")
        return self


class WorkingTimeSpec(Spec):
    working_days: Weekdays = tuple(range(7))
    holidays: Annotated[list[HolidayRow], Table()] = []


def read_calendar(
    start: str | None, written: Any, sources: Sources, horizon: int, unit: int
) -> Calendar | None:
    if not start:
        if written is not None:
            raise BadInput(
                "a calendar needs the date of time 0. Add `start: 2027-03-01`.", ["calendar"]
            )
        return None
    calendar = _from_start(start, unit)
    if written is None:
        return calendar
    if calendar.by_months:
        problem = (
            "a calendar counts days. Use `time_unit: day`, with `bucket: 1 month` if you like."
        )
        raise BadInput(problem, ["calendar"])
    tables = TableReader(sources, calendar, horizon, unit)
    shape, at = shapes_of(WorkingTimeSpec)["holidays"], ("calendar", "holidays")
    rows = tables.read(shape, _as_rows(written.get("holidays")), at)
    with under("calendar"):
        spec = WorkingTimeSpec.read(written | {"holidays": rows}, unit)
    return replace(calendar, weekdays=mask(spec.working_days), holidays=_days_off(spec, calendar))


def with_timed_events(scenario: dict[str, Any], sources: Sources, unit: int) -> dict[str, Any]:
    """The scenario as it is written, with the dates of its events as times."""
    if not isinstance(events := scenario.get("events"), list):
        return scenario
    calendar = _from_start(str(scenario["start"]), unit) if scenario.get("start") else None
    return scenario | {"events": timed_events(events, calendar, sources, unit)}


def timed_events(
    events: list[Any], calendar: Calendar | None, sources: Sources, unit: int
) -> list[Any]:
    tables = TableReader(sources, calendar, LONGEST, unit)

    def timed(place: int, event: Any) -> Any:
        if not isinstance(event, dict) or "at" not in event:
            return event
        time = tables.instant(event["at"], ("events", place, "at"))
        if time != event["at"] and str(time).startswith("-"):
            raise BadInput(
                "this event comes before the start. Move or remove it.", ("events", place)
            )
        return event | {"at": time}

    return [timed(place, event) for place, event in enumerate(events)]


def _from_start(start: str, unit: int) -> Calendar:
    try:
        date = Dates().read(start)
    except ValueError:
        date = None
    if not date:
        raise BadInput(f'start "{start}" must be a date, as 2027-03-01.', ["start"])
    return Calendar(date, by_months=unit >= MONTH)


def _as_rows(holidays: Any) -> Any:
    """A bare date stands for a row."""

    def row(each: Any) -> Any:
        is_a_day = not is_file(each) or (isinstance(each, str) and not each[-1:].isalpha())
        return {"from": each} if is_a_day and not isinstance(each, dict) else each

    listed = holidays if isinstance(holidays, list) else [holidays] * (holidays is not None)
    return [row(each) for each in listed]


def _days_off(spec: WorkingTimeSpec, calendar: Calendar) -> tuple[tuple[int, int], ...]:
    spans: list[tuple[int, int]] = []
    for row in sorted(spec.holidays, key=lambda row: row.first):
        first = calendar.day_of(row.first)
        end = calendar.day_of(row.first if row.last is None else row.last) + 1
        if spans and first <= spans[-1][1]:
            first, end = spans[-1][0], max(spans.pop()[1], end)
        spans.append((first, end))
    if sum(end - first for first, end in spans) > _MOST_DAYS_OFF:
        problem = f"there are over {_MOST_DAYS_OFF:,} days off. Check the years."
        raise BadInput(problem, ("calendar", "holidays"))
    return tuple(spans)

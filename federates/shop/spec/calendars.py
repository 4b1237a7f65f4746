"""Calendars and operators as a scenario writes them."""

from datetime import date
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PlainSerializer, WithJsonSchema, model_validator

from federates.values.times_of_day import ClockTime, TimeOfDay
from federates.values.weekdays import Weekdays
from protocol.spec import AmountPerTime, Count, Fault, OneOrMore, Span, Spec, Whole
from protocol.tabular import AlsoHeaded
from protocol.time import DAY

WEEK = 7 * DAY


class BreakSpec(Spec):
    """A break stops all work from one time to another."""

    days: Annotated[Weekdays | None, AlsoHeaded("day", "weekday", "weekdays")] = None
    start: Annotated[ClockTime, AlsoHeaded("start", "begin")] = Field(alias="from")
    to: Annotated[ClockTime, AlsoHeaded("end", "until")]

    def end(self, period: int) -> int:
        """One that ends before it begins goes on into the next day, or the next period."""
        return self.to + period * (self.to <= self.start)


class ShiftSpec(BreakSpec):
    """A shift puts servers or operators on duty from one time to another."""

    on_duty: Whole | None = None


class CalendarShiftSpec(ShiftSpec):
    calendar: str


def _day(written: object) -> date:
    try:
        return date.fromisoformat(str(written))
    except ValueError:
        raise ValueError(f"write a date as 2027-12-24, not {written!r:.40}.") from None


_Day = Annotated[date, BeforeValidator(_day), PlainSerializer(str)]


class DaysOffSpec(Spec):
    first: _Day = Field(alias="from")
    last: _Day | None = Field(default=None, alias="to", description="The last day off.")

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if not 0 <= ((self.last or self.first) - self.first).days < 10_000:
            raise Fault("to must be from the first day off to 10,000 days later. Check it.", "to")
        return self


def _as_row(written: Any) -> Any:
    return written if isinstance(written, dict) else {"from": written}


_DaysOff = Annotated[
    DaysOffSpec,
    BeforeValidator(_as_row),
    WithJsonSchema({"type": ["string", "object"], "examples": ["2027-12-24"]}),
]


class CalendarSpec(Spec):
    """A calendar lists shifts, breaks and holidays."""

    period: Span | None = Field(default=None, description="For a rota. Else shifts are daily.")
    shifts: Annotated[list[ShiftSpec], OneOrMore] = []
    breaks: Annotated[list[BreakSpec], OneOrMore] = []
    holidays: Annotated[list[_DaysOff], OneOrMore] = []

    @property
    def follows_the_clock(self) -> bool:
        """Or else its periods count from the run's start."""
        rows = (*self.shifts, *self.breaks)
        times = (time for row in rows for time in (row.start, row.to))
        return self.is_daily or any(isinstance(time, TimeOfDay) for time in times)

    @property
    def is_daily(self) -> bool:
        """Whether its times count from the midnight of each of their days."""
        return self.period is None or any(row.days for row in (*self.shifts, *self.breaks))

    @model_validator(mode="after")
    def _fits_its_period(self) -> Self:
        if self.is_daily and self.period not in (None, DAY, WEEK):
            raise Fault("days repeat each week. Remove the period.", "period")
        for key in ("shifts", "breaks"):
            for place, row in enumerate(getattr(self, key)):
                if problem := period_problem(row, None if self.is_daily else self.period):
                    raise Fault(problem, key, place)
        return self


def period_problem(row: BreakSpec, period: int | None) -> str | None:
    """Say what keeps a shift or a break from fitting its period, if anything does."""
    if max(row.start, row.to) > (period or DAY):
        if period:
            return "this lies beyond the calendar's period. Check its units."
        return 'this lies beyond its day. Write a time of day, such as "08:00", or give a period.'
    if row.start == row.to and not (isinstance(row.to, TimeOfDay) and isinstance(row, ShiftSpec)):
        return "this ends as it begins. Check from and to."
    return None


class OperatorsSpec(Spec):
    count: Annotated[Count, AlsoHeaded("headcount", "people", "workers")] = 1
    calendar: str | None = None
    at_shift_end: Literal["finish", "pause", "hand_over"] = "finish"
    wage: Annotated[
        AmountPerTime, AlsoHeaded("wages", "wage rate", "pay", "pay rate", "labour rate", "salary")
    ] = Field(default=0.0, description="For each operator and time unit on duty, busy or not.")
    overtime: Annotated[
        AmountPerTime, AlsoHeaded("overtime wage", "overtime rate", "overtime pay", "overtime cost")
    ] = Field(default=0.0, description="In place of the wage, for work past the end of a shift.")

    @model_validator(mode="after")
    def _overtime_is_the_whole_pay(self) -> Self:
        if 0 < self.overtime < self.wage:
            problem = "overtime is below the wage. Give the whole pay, not a premium or a factor."
            raise Fault(problem, "overtime")
        return self

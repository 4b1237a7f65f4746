"""What brings parts into a shop, as a scenario writes it."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from federates.interface.routing import Customer, Reference
from federates.values.distribution_notation import RandomAmount, RandomTime
from federates.values.times_of_day import ClockTime, TimeOfDay
from protocol.spec import Amount, Count, Date, Duration, Fault, Instant, Number, Span, Spec, Whole
from protocol.tabular import AlsoHeaded, Nicety, Table
from protocol.time import DAY

_GO_WITH = {
    "first": ("every", "rates"),
    "calendar": ("every", "rates"),
    "group": ("every", "rates", "at"),
    "repeat": ("rates",),
    "spacing": ("rates",),
}
_LotSize = Annotated[Count, Nicety.DOUBT_BLANKS]


class RateSpec(Spec):
    start: Annotated[ClockTime, AlsoHeaded("start", "time", "date")] = Field(alias="from")
    rate: Annotated[Amount, Nicety.PER_TIME] = Field(
        description="Arrivals in a time unit, until the next row."
    )


class SourceSpec(Spec):
    """A source releases a product at intervals, at rates, at given times or to keep a WIP."""

    product: str
    every: RandomTime | None = None
    rates: Annotated[list[RateSpec], Table()] = []
    at: list[Duration] | None = None
    wip: Whole | None = None
    first: Instant | None = None
    calendar: str | None = None
    repeat: Span | None = Field(default=None, description="After which the rates begin again.")
    spacing: Literal["random", "even"] = "random"
    group: RandomAmount | None = Field(default=None, description="Lots that arrive together.")
    limit: Whole | None = None
    quantity: _LotSize = 1
    due_after: Duration | None = None
    priority: Number | None = None

    @property
    def follows_the_clock(self) -> bool:
        return any(isinstance(row.start, TimeOfDay) for row in self.rates)

    @property
    def period(self) -> int | None:
        return self.repeat or (DAY if self.follows_the_clock else None)

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        ways = {"every": self.every, "rates": self.rates or None, "at": self.at, "wip": self.wip}
        given = [key for key, value in ways.items() if value is not None]
        if len(given) != 1:
            raise Fault("a source needs exactly one of every, rates, at and wip.")
        if self.every and not self.every.mean:
            raise Fault("every must be more than zero. For a full line, use wip.", "every")
        for key, kinds in _GO_WITH.items():
            if key in self.model_fields_set and given[0] not in kinds:
                raise Fault(f"{key} goes with {' or '.join(kinds)}, not {given[0]}.", key)
        if group := self.group:
            is_whole = group.kind == "constant" and group.mean % 1 == 0
            if max(group.mean, *group.values) < 1 or not group.mean:
                raise Fault("a group needs at least one lot. Raise it.", "group")
            if not is_whole and (self.at or group.kind == "constant"):
                raise Fault("this group must be a whole number.", "group")
        return self

    @model_validator(mode="after")
    def _rates_in_order(self) -> Self:
        edges = [*(row.start for row in self.rates), *([self.period] if self.period else [])]
        for place, (start, end) in enumerate(pairwise(edges), 1):
            if end <= start:
                problem = "each rate must begin after the one before, and before they repeat."
                raise Fault(problem, "rates", min(place, len(self.rates) - 1))
        return self


class ReleaseSpec(Spec):
    product: str
    at: Instant
    quantity: _LotSize = 1
    due: Instant | None = None
    priority: Number | None = None
    reference: Reference = None
    customer: Customer = None


class InitialSpec(Spec):
    product: str
    station: str | None = None
    step_name: Annotated[str | None, Nicety.SELDOM] = None
    parts: Annotated[Whole, Nicety.DOUBT_BLANKS] = 1
    quantity: _LotSize = 1
    due: Annotated[Date | None, Nicety.SELDOM] = None
    priority: Annotated[Number | None, Nicety.SELDOM] = None

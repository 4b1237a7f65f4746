"""A shop as a scenario writes it."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, PlainValidator, WithJsonSchema, field_validator, model_validator

from federates.adding import add_up
from federates.distributions import ZERO, RandomTime
from protocol.errors import suggest
from protocol.spec import Amount, Count, Duration, Fault, Number, Share, Span, Spec, Whole

MAX_SERVERS = 100_000
PART_LIMIT = 2_000_000


def _places(value: Any, least: int = 0, most: int = 10**12) -> int | None:
    if value in (None, "unlimited"):
        return None
    if isinstance(value, bool) or not isinstance(value, int) or not least <= value <= most:
        limit = f" to {most:,}" if most < 10**12 else " up"
        raise ValueError(
            f'write a whole number from {least}{limit}, or "unlimited", not {value!r}.'
        )
    return value


def _buffer(value: Any) -> int | dict[str, int | None] | None:
    if isinstance(value, dict):
        return {str(product): _places(places) for product, places in value.items()}
    return _places(value)


_PLACES = {"anyOf": [{"type": "integer"}, {"const": "unlimited"}]}
Servers = Annotated[
    int | None, PlainValidator(lambda v: _places(v, 1, MAX_SERVERS)), WithJsonSchema(_PLACES)
]
Buffer = Annotated[
    int | dict[str, int | None] | None,
    PlainValidator(_buffer),
    WithJsonSchema({"anyOf": [_PLACES, {"type": "object", "additionalProperties": _PLACES}]}),
]
Rule = Literal["fifo", "priority", "spt", "edd", "critical_ratio"]


class Failures(Spec):
    after: RandomTime
    repair: RandomTime
    by: Literal["clock", "operating"] = "clock"

    @model_validator(mode="after")
    def _works_sometimes(self) -> Self:
        if not self.after.mean:
            raise Fault("a server that fails after no time never works. Give a time.", "after")
        return self


class Batch(Spec):
    max: Count
    min: Count = 1

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.min > self.max:
            raise Fault("a batch's min is above its max. Lower it.", "min")
        return self


class Changeover(Spec):
    source: str | None = Field(default=None, alias="from")
    to: str | None = None
    time: RandomTime


class Shift(Spec):
    start: Duration = Field(alias="from")
    to: Duration
    on_duty: Whole | None = None


class Calendar(Spec):
    period: Span
    shifts: list[Shift] = Field(min_length=1)

    @model_validator(mode="after")
    def _disjoint(self) -> Self:
        reached = 0
        for place, shift in sorted(enumerate(self.shifts), key=lambda each: each[1].start):
            if not reached <= shift.start < shift.to <= self.period:
                raise Fault(
                    "shifts must end after they begin, within the period, and not overlap. "
                    "Write a shift that crosses the period's end as two.",
                    "shifts",
                    place,
                )
            reached = shift.to
        return self


class Operators(Spec):
    count: Count = 1
    calendar: str | None = None


class Station(Spec):
    servers: Servers = 1
    buffer: Buffer = None
    dispatch: Rule = "fifo"
    failures: Failures | None = None
    batch: Batch | None = None
    setups: list[Changeover] = []
    calendar: str | None = None
    operators: str | None = None
    crew: Count = 1
    cost: Amount = 0.0
    engine: Literal["des", "fast"] | None = None

    @field_validator("dispatch", mode="before")
    @classmethod
    def _spelling(cls, rule: Any) -> Any:
        rule = rule.lower().replace(" ", "_") if isinstance(rule, str) else rule
        return "critical_ratio" if rule == "cr" else rule

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        for key in ("failures", "setups", "calendar", "batch"):
            if self.servers is None and getattr(self, key):
                raise Fault(f"{key} belongs to servers, so give a number of servers.", key)
        if self.batch and isinstance(self.buffer, int) and self.batch.min > max(self.buffer, 1):
            raise Fault("the buffer cannot hold the smallest batch. Enlarge it.", "buffer")
        return self


class Rework(Spec):
    share: Share
    to: str | None = None
    route: list["Step"] = []

    @model_validator(mode="after")
    def _ends(self) -> Self:
        if self.share == 1:
            raise Fault("with a share of 1 no part ever passes. Lower it.", "share")
        return self


class Branch(Spec):
    share: Share
    route: list["Step"] = []


class Step(Spec):
    station: str | None = None
    time: RandomTime = ZERO
    per: Literal["unit", "lot"] = "unit"
    setup: RandomTime | None = None
    family: str | None = None
    scrap: Share = 0.0
    rework: Rework | None = None
    split: list[Branch] = []
    shortest_queue: list["Step"] = []

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        given = self.model_fields_set
        if self.split or self.shortest_queue:
            if len(given) > 1:
                raise Fault("split and shortest_queue stand alone. Move the other keys inside.")
        elif self.station is None:
            raise Fault("a step needs a station, a split or a shortest_queue. Add one.")
        elif not given & {"time", "setup"}:
            raise Fault(f'the step at "{self.station}" has no time. Add one, even 0.')
        if self.split and abs((total := add_up(each.share for each in self.split)) - 1) > 1e-6:
            raise Fault(f"the shares add up to {total:g}. Make them add up to 1.", "split")
        for place, option in enumerate(self.shortest_queue):
            if option.station is None:
                raise Fault("each choice needs a station.", "shortest_queue", place)
        return self


class Product(Spec):
    route: list[Step] = []
    components: dict[str, Count] = {}
    priority: Number = 0.0
    holding_cost: Amount = 0.0
    lateness_cost: Amount = 0.0


class Source(Spec):
    product: str
    every: RandomTime | None = None
    at: list[Duration] | None = None
    wip: Whole | None = None
    limit: Whole | None = None
    quantity: Count = 1
    due_after: Duration | None = None
    priority: Number | None = None

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if sum(each is not None for each in (self.every, self.at, self.wip)) != 1:
            raise Fault("a source needs exactly one of every, at and wip.")
        if self.every and not self.every.mean:
            raise Fault("every must be more than zero. For a full line, use wip.", "every")
        return self


class Release(Spec):
    product: str
    at: Duration
    quantity: Count = 1
    due: Duration | None = None
    priority: Number | None = None


class Initial(Spec):
    product: str
    station: str | None = None
    parts: Whole = 1
    quantity: Count = 1


class ShopSpec(Spec):
    replications: Annotated[Count, Field(le=10_000)] = 1
    stations: dict[str, Station] = {}
    products: dict[str, Product] = {}
    sources: list[Source] = []
    releases: list[Release] = []
    initial: list[Initial] = []
    calendars: dict[str, Calendar] = {}
    operators: dict[str, Operators] = {}
    max_parts: Annotated[Count, Field(le=10**8)] | None = None
    own_streams: list[str] = Field(
        default=[], description="Set by the loader: names that an earlier shop uses too."
    )

    @property
    def part_limit(self) -> int:
        """How many parts one replication may hold at once."""
        return self.max_parts or max(PART_LIMIT // self.replications, 20_000)

    @model_validator(mode="after")
    def _names_exist(self) -> Self:
        for name, station in self.stations.items():
            at = ("stations", name)
            require(station.calendar, "calendar", self.calendars, *at, "calendar")
            require(station.operators, "operator pool", self.operators, *at, "operators")
            for product in station.buffer if isinstance(station.buffer, dict) else ():
                require(product, "product", self.products, *at, "buffer", product)
            if station.operators and station.crew > self.operators[station.operators].count:
                raise Fault(
                    "the crew is larger than its pool. Raise the pool's count.", *at, "crew"
                )
        for name, pool in self.operators.items():
            require(pool.calendar, "calendar", self.calendars, "operators", name, "calendar")
        for name, product_spec in self.products.items():
            for component in product_spec.components:
                require(component, "product", self.products, "products", name, "components")
        for key in ("sources", "releases", "initial"):
            for place, row in enumerate(getattr(self, key)):
                require(row.product, "product", self.products, key, place, "product")
                if key != "initial" and self.products[row.product].components:
                    message = f'"{row.product}" is assembled. Release its components instead.'
                    raise Fault(message, key, place, "product")
        return self


def require(name: str | None, what: str, known: dict[str, Any], *at: str | int) -> None:
    if name is not None and name not in known:
        raise Fault(f'there is no {what} "{name}". {suggest(name, known)}', *at)

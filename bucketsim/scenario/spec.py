"""The top level of a scenario. Each federate's own keys are checked by its kind."""

from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import (
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    ValidatorFunctionWrapHandler,
    WithJsonSchema,
    WrapValidator,
    field_validator,
    model_validator,
)

from coordinator.federation import RecoverySpec
from federates.interface.registry import kind_named
from protocol.errors import BadInput
from protocol.keys import COORDINATOR
from protocol.spec import (
    AmountPerTime,
    Count,
    Duration,
    Fault,
    Number,
    OneOrMore,
    Share,
    Span,
    Spec,
    Unit,
    Whole,
)

FORMAT = 1
MOST_BUCKETS = 10_000_000

# A federate named "cost" would hide the whole federation's `cost.total`.
_TAKEN = (COORDINATOR, "cost")


_Replications = Annotated[Count, Field(le=10_000)]


class Versioned(Spec):
    """A file of this sort names its format, and a later format is refused."""

    format: int = FORMAT

    @model_validator(mode="before")
    @classmethod
    def _readable(cls, data: Any) -> Any:
        if isinstance(data, dict) and data.get("format", FORMAT) not in (FORMAT, str(FORMAT)):
            problem = f"this bucketsim reads format {FORMAT}, not {data['format']!r:.20}."
            raise Fault(f"{problem} Upgrade it, or correct the number.", "format")
        return data


class BucketSpec(Spec):
    policy: str = Field(default="fixed", description="fixed, cost, search or file.py:Class")
    size: Span
    step: Span | None = None
    min: Span | None = None
    max: Span | None = None
    gain: Number | None = None
    limit: Annotated[Whole, Field(ge=1, description="The most buckets.")] = MOST_BUCKETS
    parameters: dict[str, Any] = {}


BucketOrSize = Annotated[
    BucketSpec, BeforeValidator(lambda given: given if isinstance(given, dict) else {"size": given})
]


class MemberSpec(Spec):
    model_config = ConfigDict(extra="allow")

    kind: str
    every: Count = 1
    host: str | None = Field(default=None, description="The Docker engine for --on docker.")
    record: Annotated[list[str] | None, OneOrMore] = None

    @field_validator("kind")
    @classmethod
    def _known(cls, kind: str) -> str:
        try:
            kind_named(kind)
        except BadInput as error:
            raise Fault(str(error)) from None
        return kind


class LinkSpec(Spec):
    source: str = Field(alias="from", description="federate.output")
    to: str = Field(description="federate.input")
    timing: Literal["next", "same"] = "next"
    transit: Duration = 0
    scale: Number = 1.0


def _number_or_name(given: object, read_number: ValidatorFunctionWrapHandler) -> object:
    try:
        return read_number(given)
    except ValidationError:
        if isinstance(given, str):
            return given
        raise


if TYPE_CHECKING:
    NumberOrName = float | str
else:
    _EITHER = WithJsonSchema({"type": ["number", "string"]})
    NumberOrName = Annotated[Number, WrapValidator(_number_or_name), _EITHER]


class EventSpec(Spec):
    at: Duration = Field(description="A time or, with `start`, a date.")
    set: dict[str, NumberOrName] = Field(default={}, description="federate.input: value")
    down: str | None = Field(default=None, description="shop.station")
    lasting: Span | None = Field(default=None, alias="for")

    @model_validator(mode="after")
    def _does_something(self) -> Self:
        if not (self.set or self.down):
            raise Fault("an event needs set or down. Add one.")
        if self.lasting and not self.down:
            raise Fault("for goes with down. To undo a set, add a later event.", "for")
        return self


class ChangeSpec(Spec):
    """A change gives cells of a table a new value, or scales or shifts them."""

    path: str | None = Field(default=None, description="federates.NAME.TABLE.ROW.COLUMN")
    table: str | None = Field(default=None, description="Ours, or the name of its sheet or file.")
    row: str | None = Field(default=None, description="Its name. By default, all rows.")
    column: str | None = Field(default=None, description="Ours, or its header.")
    value: Any = Field(description='A new value, or a change such as "+25%", "x1.25" or "+1".')
    start: Any = Field(default=None, alias="from", description="A time or a date.")

    @property
    def address(self) -> str:
        return self.path or ", ".join(filter(None, (self.table, self.row, self.column)))

    @model_validator(mode="after")
    def _has_one_address(self) -> Self:
        parts = (self.table, self.row, self.column)
        if any(parts) if self.path else not (self.table and self.column):
            raise Fault("a change needs either a path, or a table and a column.")
        return self


class UntilSpec(Spec):
    port: str
    reaches: Number | None = None
    falls_to: Number | None = None

    @model_validator(mode="after")
    def _one_target(self) -> Self:
        if (self.reaches is None) == (self.falls_to is None):
            raise Fault("until needs exactly one of reaches and falls_to.")
        return self


class PostingSpec(Spec):
    """An output that counts as a cost or as a revenue."""

    source: str = Field(alias="from", description="federate.output")
    scale: Number = 1.0
    rate: AmountPerTime | None = Field(default=None, description="For each unit of a level.")
    cumulative: bool | None = Field(
        default=None, description="Whether it is a running total. By default, a stock is."
    )

    @model_validator(mode="after")
    def _one_reading(self) -> Self:
        if self.rate is not None and self.cumulative is not None:
            raise Fault("a rate is for a level, which is not cumulative. Remove one.", "cumulative")
        return self


PostingOrPort = Annotated[
    PostingSpec,
    BeforeValidator(lambda given: given if isinstance(given, dict) else {"from": given}),
]


class ScenarioSpec(Versioned):
    title: str | None = None
    time_unit: Unit
    horizon: Span
    warmup: Duration = 0
    start: str | None = Field(default=None, description="The date of time 0, as 2027-03-01.")
    calendar: dict[str, Any] | None = None
    seed: Annotated[int, Field(ge=0, lt=2**63)] = 0
    replications: _Replications | None = Field(
        default=None, description="Of every planner and shop, in place of their own."
    )
    precision: Annotated[Share, Field(gt=0, le=0.5)] | None = Field(
        default=None, description="The widest 95% half-width to accept, as in 5%."
    )
    max_replications: _Replications = Field(
        default=1000, description="The most that are run to reach the precision."
    )
    bucket: BucketOrSize
    federates: dict[str, MemberSpec] = Field(min_length=1)
    links: list[LinkSpec] = []
    events: list[EventSpec] = []
    changes: list[ChangeSpec] = []
    until: UntilSpec | None = None
    costs: dict[str, PostingOrPort] = {}
    revenues: dict[str, PostingOrPort] = {}
    recovery: RecoverySpec = Field(default_factory=RecoverySpec)

    @field_validator("links", "events", "changes", mode="before")
    @classmethod
    def _maybe_empty(cls, rows: object) -> object:
        return [] if rows is None else rows

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        if self.warmup >= self.horizon:
            raise Fault("the warm-up leaves nothing to measure. Shorten it.", "warmup")
        for name in self.costs:
            if name in ("total", "cost", "revenue", "profit") or not name.strip():
                raise Fault(f'"{name}" cannot name a cost. Choose another name.', "costs", name)
        for name in self.federates:
            if "." in name or name in _TAKEN or not name.isprintable() or not 0 < len(name) <= 60:
                raise Fault(
                    f"{name!r} cannot name a federate. Use up to 60 characters without a dot, "
                    f"other than {' and '.join(_TAKEN)}.",
                    "federates",
                    name,
                )
        return self

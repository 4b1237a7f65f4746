"""A station as a scenario writes it."""

import re
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, Self

from pydantic import BeforeValidator, Field, PlainValidator, WithJsonSchema, model_validator

from federates.shop.kernels.common.rules import RULES
from federates.values.distribution_notation import RandomAmount, RandomTime
from federates.values.distributions import Distribution
from protocol.spec import Amount, AmountPerTime, Count, Duration, Fault, OneOrMore, Spec
from protocol.tabular import AlsoHeaded, Holds, Nicety, Table

MAX_SERVERS = 100_000
MATRIX = Table(across=("to", "time"))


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


def _word(written: Any) -> Any:
    return re.sub(r"[\s-]+", "_", written.strip().lower()) if isinstance(written, str) else written


def _rules(written: Any) -> Any:
    spellings = {"cr": "critical_ratio", "same_set_up": "same_setup"}
    listed = re.split(r"[,;]", written) if isinstance(written, str) else written
    listed = listed if isinstance(listed, list) else [listed]
    return [
        spellings.get(_word(rule), _word(rule)) if isinstance(rule, str) else rule
        for rule in listed
    ]


def _named(written: Any) -> Any:
    return {str(name): {} for name in written} if isinstance(written, list) else written


_PLACES = {"anyOf": [{"type": "integer"}, {"const": "unlimited"}]}
Servers = Annotated[
    int | None,
    PlainValidator(lambda v: _places(v, 1, MAX_SERVERS)),
    WithJsonSchema(_PLACES),
    Holds.AMOUNT,
]
Buffer = Annotated[
    int | dict[str, int | None] | None,
    PlainValidator(_buffer),
    WithJsonSchema({"anyOf": [_PLACES, {"type": "object", "additionalProperties": _PLACES}]}),
    Holds.AMOUNT,
]
if TYPE_CHECKING:
    Rule = str
else:
    Rule = Literal[*RULES]
Rules = Annotated[
    list[Rule],
    BeforeValidator(_rules),
    WithJsonSchema({"anyOf": [{"enum": [*RULES]}, {"type": "array", "items": {"enum": [*RULES]}}]}),
    Holds.TEXT,
    Nicety.SEVERAL,
]
_Word = BeforeValidator(_word)
_OrNone = BeforeValidator(lambda rows: rows or [])


class OutageSpec(Spec):
    """What failures and maintenance share. Each server has its own count and random numbers."""

    INTERVAL_KEY: ClassVar[str]
    LENGTH_KEY: ClassVar[str]

    by: Annotated[Literal["clock", "operating"], _Word] = "clock"
    parts: RandomAmount | None = Field(default=None, description="Units made between two.")
    first: RandomTime | None = None
    first_parts: RandomAmount | None = None
    operators: str | None = None
    crew: Count = 1

    @property
    def between(self) -> Distribution | None:
        return getattr(self, self.INTERVAL_KEY) or self.parts

    @property
    def length(self) -> Distribution:
        length: Distribution = getattr(self, self.LENGTH_KEY)
        return length

    @model_validator(mode="after")
    def _works_sometimes(self) -> Self:
        key = self.INTERVAL_KEY
        if (getattr(self, key) is None) == (self.parts is None):
            raise Fault(f"give exactly one of {key} and parts.")
        strays = ("by", "first") if self.parts else ("first_parts",)
        for stray in self.model_fields_set.intersection(strays):
            raise Fault(f"{stray} does not go with {'parts' if self.parts else key}.", stray)
        if not (self.between and self.between.mean):
            problem = "a server that stops after no time never works. Give more than zero."
            raise Fault(problem, "parts" if self.parts else key)
        if self.crew > 1 and not self.operators:
            raise Fault("a crew comes from a pool. Add operators.", "crew")
        return self


class FailuresSpec(OutageSpec):
    """A server fails after a time or a number of parts, and is then repaired."""

    INTERVAL_KEY, LENGTH_KEY = "after", "repair"

    after: RandomTime | None = None
    repair: RandomTime


class MaintenanceSpec(OutageSpec):
    """A server is maintained after a time or a number of parts."""

    INTERVAL_KEY, LENGTH_KEY = "every", "time"

    every: RandomTime | None = None
    time: RandomTime

    @model_validator(mode="after")
    def _ends_before_the_next(self) -> Self:
        if self.every and self.by == "clock" and self.time.mean >= self.every.mean:
            raise Fault("this maintenance never ends before the next. Check the units.", "time")
        return self


class StationFailuresSpec(FailuresSpec):
    station: str


class StationMaintenanceSpec(MaintenanceSpec):
    station: str


class BatchSpec(Spec):
    max: Count
    min: Count = 1
    of: Literal["lots", "units"] = "lots"
    wait: Duration | None = Field(default=None, description="After this, fewer than min will do.")

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.min > self.max:
            raise Fault("a batch's min is above its max. Lower it.", "min")
        return self


class ChangeoverSpec(Spec):
    """A changeover is the set-up from one family to another."""

    source: str | None = Field(default=None, alias="from")
    to: str | None = None
    time: RandomTime


class StationChangeoverSpec(Spec):
    station: str
    source: str | None = Field(default=None, alias="from")
    to: str | None = None
    time: RandomTime


class MachineSpec(Spec):
    """A machine is a server with a name and a speed of its own."""

    speed: Annotated[Amount, Field(ge=1e-6)] = 1.0


class StationMachineSpec(MachineSpec):
    station: str
    machine: str


_Seldom = Nicety.SELDOM
_MTBF = ("mean time between failures", "mttf", "mean time to failure")
_MTTR = ("mean time to repair", "mean repair time")
_NEED_SERVERS = ["failures", "maintenance", "setups", "calendar", "batch", "machines", "dedicated"]
_NEED_SERVERS += ["at_shift_end", "operators_for", "paused_operators", "cost_owned", "cost_on_duty"]
_OWNED = AlsoHeaded(
    "ownership cost", "cost of ownership", "owning cost", "fixed cost", "depreciation", "lease cost"
)
_ON_DUTY = AlsoHeaded("on duty cost", "duty cost", "manning cost", "staffing cost", "cost manned")
_GO_WITH = {"operators_for": "operators", "paused_operators": "operators"}


class StationSpec(Spec):
    """A station has servers, a buffer before them, and rules for choosing work."""

    servers: Annotated[Servers, Nicety.DOUBT_BLANKS] = 1
    machines: Annotated[
        dict[str, MachineSpec],
        BeforeValidator(_named),
        WithJsonSchema({"type": ["array", "object"], "examples": [{"old": {"speed": 0.8}}]}),
    ] = {}
    dedicated: Annotated[bool, Holds.NO_COLUMN] = False
    buffer: Buffer = None
    dispatch: Rules = ["fifo"]
    failures: Annotated[list[FailuresSpec], _OrNone, OneOrMore] = []
    maintenance: Annotated[list[MaintenanceSpec], _OrNone, OneOrMore] = []
    mtbf: Annotated[RandomTime | None, AlsoHeaded(*_MTBF), Nicety.INCIDENTAL] = Field(
        default=None, description="A server's mean operating time between failures."
    )
    mttr: Annotated[RandomTime | None, AlsoHeaded(*_MTTR), Nicety.INCIDENTAL] = Field(
        default=None, description="The mean time to repair it."
    )
    batch: BatchSpec | None = None
    setups: Annotated[list[ChangeoverSpec], MATRIX] = []
    min_run: Annotated[Count, _Seldom] = 1
    min_run_wait: Annotated[Duration | None, _Seldom] = None
    calendar: str | None = None
    at_shift_end: Annotated[Literal["pause", "finish", "hand_over"], _Word, _Seldom] = "pause"
    operators: str | None = None
    crew: Annotated[Count, Holds.NO_COLUMN] = 1
    operators_for: Annotated[Literal["operation", "setup"], _Word, _Seldom] = "operation"
    paused_operators: Annotated[Literal["held", "freed"], _Word, _Seldom] = "held"
    cost: AmountPerTime = 0.0
    cost_owned: Annotated[AmountPerTime, _OWNED, Nicety.INCIDENTAL] = Field(
        default=0.0, description="For each server and time unit, in use or not."
    )
    cost_on_duty: Annotated[AmountPerTime, _ON_DUTY, Nicety.INCIDENTAL] = Field(
        default=0.0, description="For each server and time unit of its shifts, busy or not."
    )
    engine: Annotated[Literal["des", "fast"] | None, Holds.NO_COLUMN] = None

    @property
    def outages(self) -> list[OutageSpec]:
        return [*self.failures, *self.maintenance]

    @property
    def pools(self) -> list[str]:
        """Those of its operators, and of its repair crews."""
        names = (self.operators, *(outage.operators for outage in self.outages))
        return [name for name in dict.fromkeys(names) if name is not None]

    @model_validator(mode="before")
    @classmethod
    def _one_server_a_machine(cls, data: Any) -> Any:
        machines = data.get("machines") if isinstance(data, dict) else None
        return (
            {"servers": len(machines), **data}
            if isinstance(machines, list | dict) and machines
            else data
        )

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        changed = {
            key
            for key, field in type(self).model_fields.items()
            if getattr(self, key) != field.default
        }
        for key in _NEED_SERVERS if self.servers is None else ():
            if key in changed:
                raise Fault(f"{key} belongs to servers, so give a number of servers.", key)
        for key, other in _GO_WITH.items():
            if key in changed and other not in changed:
                raise Fault(f"{key} does nothing without {other}. Add or remove one.", key)
        if self.machines and self.servers != len(self.machines):
            raise Fault(
                "each machine is one server. Name each once, and remove servers.", "machines"
            )
        batch = self.batch
        is_strict = batch and batch.of == "lots" and batch.wait is None
        if batch and is_strict and isinstance(self.buffer, int) and batch.min > max(self.buffer, 1):
            raise Fault("the buffer cannot hold the smallest batch. Enlarge it.", "buffer")
        return self

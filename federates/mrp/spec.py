"""A planner as a scenario writes it, with its tables read into rows."""

import re
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import (
    BeforeValidator,
    Field,
    PlainSerializer,
    PlainValidator,
    ValidationInfo,
    WithJsonSchema,
    field_validator,
    model_validator,
)

from federates.distributions import ZERO, Distribution, RandomAmount, RandomTime, parse
from federates.mrp.bom_layouts import flatten
from federates.routing import OperationSpec
from protocol.spec import Amount, Count, Duration, Fault, Number, Share, Span, Spec, unit_of
from protocol.tabular import AlsoHeaded, Holds, Table
from protocol.time import NEVER, exact_text, to_micros

LotRule = Literal[
    "lot_for_lot", "fixed_quantity", "fixed_period", "eoq", "silver_meal", "wagner_whitin"
]
_NEEDS = {
    "fixed_quantity": ["lot_size"],
    "fixed_period": ["periods"],
    "eoq": ["order_cost", "holding_cost"],
    "silver_meal": ["order_cost", "holding_cost"],
    "wagner_whitin": ["order_cost", "holding_cost"],
}


class LeadTime(NamedTuple):
    buckets: int = 0
    time: Distribution = ZERO

    def planned(self, size: int) -> int:
        return self.buckets * size + round(self.time.mean)

    def written(self) -> object:
        return f"{self.buckets} buckets" if self.buckets else self.time.written(exact_text)


def _lead_time(value: object, info: ValidationInfo) -> LeadTime:
    if isinstance(value, str) and "bucket" in value.lower():
        if not (match := re.fullmatch(r"\s*(\d{1,4})\s*buckets?\s*", value, re.IGNORECASE)):
            raise ValueError(f'write a whole number of buckets, as in "2 buckets", not "{value}".')
        return LeadTime(buckets=int(match[1]))
    return LeadTime(time=parse(value, lambda each: to_micros(each, unit_of(info))))


def _date(value: object, info: ValidationInfo) -> int:
    """A time that may lie before the start."""
    if isinstance(value, str) and value.lstrip().startswith("-"):
        return -to_micros(value.lstrip()[1:], unit_of(info))
    if isinstance(value, int | float) and value < 0:
        return -to_micros(-value, unit_of(info))
    return to_micros(value, unit_of(info))


Date = Annotated[
    int,
    BeforeValidator(_date),
    PlainSerializer(exact_text),
    WithJsonSchema({"type": ["number", "string"]}),
    Holds.INSTANT,
]
Due = Annotated[Date, AlsoHeaded("due date")]
Lead = Annotated[
    LeadTime,
    PlainValidator(_lead_time),
    PlainSerializer(LeadTime.written),
    WithJsonSchema({"type": ["number", "string", "object"]}),
    Holds.DURATION,
]
Quantity = Annotated[Amount, Field(le=1e12)]


class ItemRow(Spec):
    item: str
    made_at: str | None = None
    lead_time: Lead | None = None
    on_hand: Quantity = 0.0
    safety_stock: Quantity = 0.0
    good_share: Annotated[Share, Field(ge=0.001)] = Field(default=1.0, alias="yield")
    lot_rule: LotRule = "lot_for_lot"
    lot_size: Quantity = 0.0
    periods: Annotated[int, Field(ge=0)] = 0
    minimum: Quantity = 0.0
    multiple: Quantity = 0.0
    order_cost: Amount = 0.0
    holding_cost: Amount = 0.0
    lateness_cost: Amount = 0.0

    @field_validator("lot_rule", mode="before")
    @classmethod
    def _spelling(cls, rule: Any) -> Any:
        return re.sub(r"[\s-]+", "_", rule.strip().lower()) if isinstance(rule, str) else rule

    @model_validator(mode="after")
    def _rule_has_its_numbers(self) -> Self:
        for key in _NEEDS.get(self.lot_rule, ()):
            if not getattr(self, key):
                raise Fault(f'{self.lot_rule} for "{self.item}" needs {key}. Give one above zero.')
        for key, rule in (("lot_size", "fixed_quantity"), ("periods", "fixed_period")):
            if getattr(self, key) and "lot_rule" not in self.model_fields_set:
                raise Fault(f'{key} for "{self.item}" needs its lot_rule. Give it {rule}.', key)
        return self


class _Period(Spec):
    start: Date = Field(default=-NEVER, alias="from")
    end: Date = Field(default=NEVER, alias="to")

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.start > self.end:
            raise Fault("this row ends before it begins. Check from and to.", "to")
        return self


class BomRow(_Period):
    start: Annotated[Date, AlsoHeaded("valid from", "effective from")] = Field(-NEVER, alias="from")
    end: Annotated[Date, AlsoHeaded("valid to", "effective to")] = Field(NEVER, alias="to")
    parent: str
    component: Annotated[str, AlsoHeaded("item", "child")]
    quantity: Quantity


class DemandRow(_Period):
    item: str
    due: Due | None = None
    quantity: RandomAmount | None = None
    every: RandomTime | None = None
    notice: Duration = 0
    rate: Quantity | None = None

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if sum(each is not None for each in (self.due, self.every, self.rate)) != 1:
            raise Fault("a demand row needs exactly one of due, every and rate.")
        if self.quantity is None and self.rate is None:
            raise Fault("this row has no quantity. Give it one.")
        if self.quantity and self.rate is not None:
            raise Fault("a rate takes no quantity. Remove one of them.")
        if self.every and not self.every.mean:
            raise Fault("every must be more than zero.", "every")
        if self.due is not None and self.quantity and self.quantity.kind != "constant":
            raise Fault("a dated order has a plain quantity. Use every for a random one.")
        return self


class OrderRow(Spec):
    item: str
    due: Due
    quantity: Quantity


class StockRow(Spec):
    item: str
    quantity: Annotated[Number, Field(ge=-1e12, le=1e12), AlsoHeaded("on hand")]


class RoutingRow(OperationSpec):
    item: str
    sequence: Number | None = None
    shop: str | None = None
    station: Annotated[str, AlsoHeaded("work centre", "work center")]
    transit: Duration = Field(default=0, description="From the shop before.")


class MrpSpec(Spec):
    items: Annotated[list[ItemRow], Table()] = Field(min_length=1)
    bom: Annotated[
        list[BomRow], Table(extra=("level",), optional=("parent",), arrange=flatten)
    ] = []
    demand: Annotated[list[DemandRow], Table()] = []
    orders: Annotated[list[OrderRow], Table()] = []
    stock: Annotated[list[StockRow], Table()] = []
    routings: Annotated[list[RoutingRow], Table()] = []
    tolerance: Duration = 0
    demand_tolerance: Amount = 0.0
    planning_horizon: Span | None = None
    replan_cost: Amount = 0.0
    replications: Annotated[Count, Field(le=10_000)] = 1

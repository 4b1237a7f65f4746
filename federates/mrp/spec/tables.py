"""A planner as a scenario writes it, with its tables read into rows."""

import math
import re
from collections.abc import Callable, Sequence
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_serializer, model_validator
from pydantic.json_schema import SkipJsonSchema

from federates.interface.routing import Customer, Reference, SequencedOperationSpec
from federates.mrp.spec.bom_layouts import flatten
from federates.mrp.spec.lead_times import Lead
from federates.values.distribution_notation import RandomAmount, RandomTime
from protocol.long_tables import column_of
from protocol.spec import (
    Amount,
    AmountPerTime,
    Count,
    Date,
    Duration,
    Fault,
    Flag,
    Number,
    RowSpec,
    Share,
    SharePerYear,
    Span,
    Spec,
)
from protocol.tabular import AlsoHeaded, Holds, Nicety, Table, ThroughItsDay
from protocol.time import NEVER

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


Due = Annotated[Date, AlsoHeaded("due date")]
Quantity = Annotated[Amount, Field(le=1e12)]
Balance = Annotated[Number, Field(ge=-1e12, le=1e12)]
Site = Annotated[str | None, AlsoHeaded("plant"), Nicety.SELDOM]
UnitName = Annotated[str | None, AlsoHeaded("uom", "unit of measure", "base unit"), Nicety.SELDOM]
Derived = Annotated[SkipJsonSchema[str | None], Holds.NO_COLUMN]
"""Set while a scenario is loaded."""
_TABLES = ("items", "bom", "demand", "orders", "stock", "routings", "units", "lanes")
_LAST_DAY = ("valid to", "effective to", "valid until", "valid through", "valid thru")
_ORDERED_ON = ("ordered on", "date ordered", "order entry date")
_UNIT_COST = ("standard cost", "std cost", "purchase price", "purchase cost", "cost price")
_CARRYING = ("carrying cost rate", "carrying charge", "holding rate", "holding cost rate")
_PRICE = ("selling price", "sales price", "sale price", "list price")
_FORECAST = re.compile(r"forecast|fcst|fc$|pir$", re.IGNORECASE)


def _rule_spelling(rule: Any) -> Any:
    return re.sub(r"[\s-]+", "_", rule.strip().lower()) if isinstance(rule, str) else rule


class ItemRow(RowSpec):
    item: str
    made_at: str | None = None
    lead_time: Annotated[Lead | None, Nicety.KEEP_BLANKS] = None
    on_hand: Balance = 0.0
    safety_stock: Quantity = 0.0
    good_share: Annotated[Share, Field(ge=0.001)] = Field(default=1.0, alias="yield")
    lot_rule: Annotated[LotRule, BeforeValidator(_rule_spelling)] = "lot_for_lot"
    lot_size: Quantity = 0.0
    periods: Annotated[int, Field(ge=0)] = 0
    minimum: Quantity = 0.0
    multiple: Quantity = 0.0
    order_cost: Amount = 0.0
    holding_cost: AmountPerTime = 0.0
    lateness_cost: AmountPerTime = 0.0
    unit_cost: Annotated[Amount, AlsoHeaded(*_UNIT_COST), Nicety.INCIDENTAL] = Field(
        default=0.0, description="What one unit costs to buy, or is worth in stock."
    )
    carrying_rate: Annotated[SharePerYear, AlsoHeaded(*_CARRYING), Nicety.INCIDENTAL] = Field(
        default=0.0, description="The share of its unit cost that a year in stock costs."
    )
    price: Annotated[Amount | None, AlsoHeaded(*_PRICE), Nicety.INCIDENTAL] = Field(
        default=None, description="What one shipped unit earns."
    )
    maximum: Annotated[Quantity, Nicety.SELDOM] = 0.0
    phantom: Annotated[Flag, Nicety.SELDOM] = False
    description: Annotated[str | None, Nicety.SELDOM] = None
    unit: UnitName = None
    site: Site = None
    stands_for: Annotated[str | None, Nicety.SELDOM] = Field(
        default=None, description="The stock that its open orders are, as in firm.Supply Line."
    )
    source: Derived = None
    """The site that it comes from."""
    product: Derived = None
    """Its name in its shop, if that is another."""
    weekdays: Derived = None
    """On which its first station works."""
    work_cost: Annotated[SkipJsonSchema[float], Holds.NO_COLUMN] = 0.0
    """What its stations charge for the run time of one unit."""
    route_yield: Annotated[SkipJsonSchema[float | None], Holds.NO_COLUMN] = None
    """What its route yields on average, whatever its `yield` plans for."""

    @model_validator(mode="after")
    def _rule_has_its_numbers(self) -> Self:
        for key in _NEEDS.get(self.lot_rule, ()):
            is_derived = key == "holding_cost" and self.unit_cost and self.carrying_rate
            if not (getattr(self, key) or is_derived):
                raise Fault(f'{self.lot_rule} for "{self.item}" needs {key}. Give one above zero.')
        for key, rule in (("lot_size", "fixed_quantity"), ("periods", "fixed_period")):
            if getattr(self, key) and "lot_rule" not in self.model_fields_set:
                raise Fault(f'{key} for "{self.item}" needs its lot_rule. Give it {rule}.', key)
        if self.phantom and self.stands_for:
            raise Fault("a phantom is never on order, so it stands for no stock.", "stands_for")
        fixed = self.lot_size if self.lot_rule == "fixed_quantity" else 0
        least = max(self.minimum, fixed)
        for step in filter(None, (fixed, self.multiple)):
            least = max(math.ceil(least / step - 1e-9), 1) * step
        if 0 < self.maximum < least - 1e-9:
            problem = f'the smallest order of "{self.item}", {least:g}, is above its maximum.'
            raise Fault(f"{problem} Raise that.", "maximum")
        return self


class _Period(RowSpec):
    start: Date = Field(default=-NEVER, alias="from")
    end: Date = Field(default=NEVER, alias="to")

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.start > self.end:
            raise Fault("this row ends before it begins. Check from and to.", "to")
        return self


class BomRow(_Period):
    start: Annotated[Date, AlsoHeaded("valid from", "effective from")] = Field(-NEVER, alias="from")
    end: Annotated[Date, ThroughItsDay(*_LAST_DAY)] = Field(NEVER, alias="to")
    parent: str
    component: Annotated[str, AlsoHeaded("item", "child")]
    quantity: Balance = Field(description="Below zero for a by-product.")
    total_quantity: Annotated[Balance | None, Nicety.SELDOM] = Field(
        default=None,
        description="In an indented list, in place of quantity: for the whole product.",
    )
    base_quantity: Annotated[Quantity, Field(gt=0), AlsoHeaded("base qty"), Nicety.SELDOM] = 1.0
    scrap: Annotated[Share, AlsoHeaded("component scrap"), Nicety.SELDOM] = 0.0
    alternative: Annotated[str | None, AlsoHeaded("alternative bom"), Nicety.SELDOM] = None
    unit: UnitName = None
    site: Site = None


def means_forecast(type: str | None) -> bool:
    return bool(type and _FORECAST.match(type))


class DemandRow(_Period):
    item: str
    due: Due | None = None
    quantity: RandomAmount | None = None
    every: RandomTime | None = None
    notice: Duration | None = Field(
        default=None, description="How long before it is due an order is known."
    )
    order_date: Annotated[Date | None, AlsoHeaded(*_ORDERED_ON), Nicety.INCIDENTAL] = Field(
        default=None, description="When a dated order becomes known, unless it has a notice."
    )
    rate: Annotated[Quantity | None, Nicety.PER_TIME] = None
    type: Annotated[str | None, Nicety.SELDOM] = Field(default=None, description="Or forecast.")
    reference: Reference = None
    customer: Customer = None
    unit: UnitName = None
    site: Site = None
    adjustments: Annotated[
        SkipJsonSchema[tuple[tuple[int, float, float], ...]], Holds.NO_COLUMN
    ] = ()
    """What-ifs on random orders: from which due date, a factor and a shift. They come in order."""

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if (self.due, self.every, self.rate).count(None) != 2:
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


def notices_of(demand: Sequence[DemandRow]) -> Sequence[int | None]:
    """Each row's notice. An order that was placed after it was due is known when it is due."""
    notices, placed = column_of(demand, "notice"), column_of(demand, "order_date")
    if placed.count(None) == len(placed):
        return notices
    return [
        max(due - date, 0) if notice is None and due is not None and (date or 0) > 0 else notice
        for notice, date, due in zip(notices, placed, column_of(demand, "due"), strict=True)
    ]


class OrderRow(RowSpec):
    item: str
    due: Due
    quantity: Quantity
    issued: Annotated[Flag | None, Nicety.SELDOM] = Field(
        default=None, description="Whether it has its components."
    )
    release: Annotated[Date | None, Nicety.SELDOM] = None
    reached: Annotated[
        str | None, AlsoHeaded("current operation", "next operation"), Nicety.SELDOM
    ] = Field(default=None, description="The sequence or the station that it has come to.")
    reference: Reference = None
    customer: Customer = None
    unit: UnitName = None
    site: Site = None
    made_at: Derived = None
    product: Derived = None
    good_share: Annotated[SkipJsonSchema[float | None], Holds.NO_COLUMN] = None
    """These three are of the rest of its route."""


class StockRow(RowSpec):
    item: str
    quantity: Annotated[Balance, AlsoHeaded("on hand")]
    unit: UnitName = None
    site: Site = None


class ConversionRow(RowSpec):
    item: str | None = None
    source: str = Field(alias="from")
    to: str
    factor: Annotated[Amount, Field(gt=0)] = Field(description="How many `to` one `from` is.")


class LaneRow(RowSpec):
    item: str | None = None
    source: Annotated[str, AlsoHeaded("from site", "source", "origin")] = Field(alias="from")
    to: Annotated[str, AlsoHeaded("to site", "destination")]
    lead_time: Annotated[Lead | None, Nicety.DOUBT_BLANKS] = None
    shop: Annotated[str | None, AlsoHeaded("transporter")] = None
    station: str | None = None
    time: RandomTime | None = Field(default=None, description="Of a trip. Else the lead time.")

    @model_validator(mode="after")
    def _leads_somewhere(self) -> Self:
        if self.source == self.to:
            raise Fault("this lane ends where it begins. Correct it.", "to")
        if self.time and not self.station:
            raise Fault("a trip's time needs the station that makes the trip. Add it.", "time")
        if self.station and not (self.time or (self.lead_time and not self.lead_time.buckets)):
            raise Fault("how long does a trip take? Give this lane a time.", "station")
        return self


class ConsumptionSpec(Spec):
    """How far from its own date an order consumes forecasts."""

    backward: Duration = 0
    forward: Duration = 0


class RoutingRow(SequencedOperationSpec, RowSpec):
    item: str
    shop: str | None = None
    transit: Duration = Field(default=0, description="From the shop before.")
    site: Site = None


class MrpSpec(Spec):
    # `read` gives a LongTable in place of a long list, from which `column_of` takes a column.
    items: Annotated[list[ItemRow], Table()] = Field(min_length=1)
    bom: Annotated[
        list[BomRow], Table(extra=("level",), optional=("parent", "quantity"), arrange=flatten)
    ] = []
    demand: Annotated[list[DemandRow], Table(across=("due", "quantity"))] = []
    orders: Annotated[list[OrderRow], Table(across=("due", "quantity"))] = []
    stock: Annotated[list[StockRow], Table()] = []
    routings: Annotated[list[RoutingRow], Table()] = []
    units: Annotated[list[ConversionRow], Table()] = []
    lanes: Annotated[list[LaneRow], Table()] = []
    consumption: ConsumptionSpec | None = None
    netting: Literal["buckets", "dates"] = "buckets"
    period: Span | None = Field(default=None, description="Of its plans. By default, a bucket.")
    tolerance: Duration = 0
    demand_tolerance: Amount = 0.0
    planning_horizon: Span | None = None
    replan_cost: Amount = 0.0
    replications: Annotated[Count, Field(le=10_000)] = 1

    def has_references(self) -> bool:
        """Whether any order has a reference or a customer of its own."""
        tables, keys = (self.demand, self.orders), ("reference", "customer")
        return any(any(column_of(rows, key)) for rows in tables for key in keys)

    @field_serializer(*_TABLES, mode="wrap")
    def _listed(self, rows: Sequence[RowSpec], dump: Callable[[list[RowSpec]], Any]) -> Any:
        return dump(list(rows))

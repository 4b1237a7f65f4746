"""The columns of every table, and how a scenario maps a file onto them."""

import re
import unicodedata
from enum import Enum
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import Field, field_validator

from protocol.spec import Number, OneOrMore, Spec, Unit


class Type(Enum):
    TEXT = "text"
    NUMBER = "number"
    AMOUNT = "a number or a distribution"
    DURATION = "a length of time or a distribution"
    INSTANT = "a time or a date"


class Shape(NamedTuple):
    required: tuple[str, ...]
    columns: dict[str, Type]


def _shape(required: str, **columns: str) -> Shape:
    types = {name: Type[key.upper()] for key, names in columns.items() for name in names.split()}
    return Shape(tuple(required.split()), types)


SHAPES = {
    "items": _shape(
        "item",
        text="item made_at lot_rule",
        duration="lead_time",
        number="on_hand safety_stock yield lot_size periods minimum multiple order_cost "
        "holding_cost lateness_cost",
    ),
    "bom": _shape(
        "component quantity", text="parent component level", number="quantity", instant="from to"
    ),
    "demand": _shape(
        "item",
        text="item",
        amount="quantity",
        number="rate",
        duration="every notice",
        instant="due from to",
    ),
    "orders": _shape("item due quantity", text="item", number="quantity", instant="due"),
    "stock": _shape("item quantity", text="item", number="quantity"),
    "routings": _shape(
        "item station",
        text="item shop station per family",
        number="sequence scrap",
        duration="time setup transit",
    ),
    "stations": _shape(
        "station",
        text="station dispatch calendar operators",
        amount="servers buffer",
        number="cost",
    ),
    "releases": _shape("product at", text="product", number="quantity priority", instant="at due"),
    "initial": _shape("product", text="product station", number="parts quantity"),
}
PLANNER_TABLES = ("items", "bom", "demand", "orders", "stock", "routings")
# Other headers that can mean one thing only.
SYNONYMS = {
    "bom": {"component": ["item", "child"], "from": ["valid from", "effective from"],
            "to": ["valid to", "effective to"]},
    "stock": {"quantity": ["on hand"]},
    "demand": {"due": ["due date"]},
    "orders": {"due": ["due date"]},
    "routings": {"station": ["work centre", "work center"]},
}  # fmt: skip


def header_key(header: object) -> str:
    """A header without its case, spacing and punctuation."""
    key = re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", str(header)).casefold())
    return "quantity" if key == "qty" else key


class ColumnSpec(Spec):
    source: Annotated[list[str], OneOrMore] = Field(
        alias="from", description="Headers; the first with a value counts."
    )
    unit: Unit | None = None
    scale: Number = 1.0
    map: dict[str, Any] | None = None


class FileSpec(Spec):
    file: str
    sheet: str | None = None
    encoding: str | None = None
    delimiter: str | None = Field(default=None, min_length=1, max_length=1)
    decimal: Literal["point", "comma"] | None = None
    dates: Literal["dmy", "mdy", "ymd", "serial"] | None = None


class JoinSpec(FileSpec):
    by: dict[str, str] = Field(min_length=1, description="This table's header: the joined one's.")
    name: str = Field(alias="as", description="Its columns are then NAME.HEADER.")
    pick: Literal["lowest", "highest"] | None = None


class TableSpec(FileSpec):
    columns: dict[str, ColumnSpec | None] = {}
    where: dict[str, Any] = {}
    defaults: dict[str, Any] = {}
    join: Annotated[list[JoinSpec], OneOrMore] = []

    @field_validator("columns", mode="before")
    @classmethod
    def _just_headers(cls, columns: object) -> object:
        if not isinstance(columns, dict):
            return columns
        return {
            k: v if v is None or isinstance(v, dict) else {"from": v} for k, v in columns.items()
        }

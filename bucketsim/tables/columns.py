"""How a scenario maps a file onto a table's columns."""

import functools
import re
import unicodedata
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, field_validator

from protocol.spec import Number, OneOrMore, Spec
from protocol.time import WORKDAYS, unit_name


@functools.lru_cache(maxsize=4096, typed=True)
def header_key(header: object) -> str:
    """A header without its case, spacing and punctuation."""
    key = re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", str(header)).casefold())
    return "quantity" if key == "qty" else key


def _unit(written: object) -> str:
    return "workday" if WORKDAYS.fullmatch(str(written)) else unit_name(written)


class ColumnSpec(Spec):
    """This says which of a file's columns to take, and how to convert its cells."""

    source: Annotated[list[str], OneOrMore] = Field(
        alias="from", description="Headers; the first with a value counts."
    )
    unit: Annotated[str, BeforeValidator(_unit)] | None = None
    scale: Number = 1.0
    map: dict[str, Any] | None = None
    deviation: str | None = Field(default=None, description="The header of its deviation.")
    distribution: Literal["lognormal", "normal"] = "lognormal"
    less: Annotated[list[str] | None, OneOrMore] = Field(
        default=None, description="The headers of what is subtracted, such as Delivered."
    )

    @property
    def headers(self) -> list[str]:
        return [*self.source, *filter(None, [self.deviation]), *(self.less or ())]


class FileSpec(Spec):
    file: str
    sheet: str | None = None
    encoding: str | None = None
    delimiter: str | None = Field(default=None, min_length=1, max_length=1)
    decimal: Literal["point", "comma"] | None = None
    dates: Literal["dmy", "mdy", "ymd", "serial"] | None = None
    periods: Literal["week", "month"] | None = Field(default=None, description="For 11.2027.")


class JoinSpec(FileSpec):
    """A join looks up further columns in another file."""

    by: dict[str, str] = Field(min_length=1, description="This table's header: the joined one's.")
    name: str = Field(alias="as", description="Its columns are then NAME.HEADER.")
    pick: Literal["lowest", "highest"] | None = None


class TableSpec(FileSpec):
    """This says how a file's rows and columns become a table."""

    columns: dict[str, ColumnSpec | None] = {}
    where: dict[str, Any] = {}
    defaults: dict[str, Any] = {}
    distinct: bool = Field(default=False, description="Whether rows that are alike count once.")
    join: Annotated[list[JoinSpec], OneOrMore] = []

    @field_validator("columns", mode="before")
    @classmethod
    def _just_headers(cls, columns: object) -> object:
        if not isinstance(columns, dict):
            return columns
        return {
            k: v if v is None or isinstance(v, dict) else {"from": v} for k, v in columns.items()
        }

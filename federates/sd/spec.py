"""An SD federate as a scenario writes it."""

from typing import Annotated, Literal

from pydantic import Field, field_validator
from pydantic.json_schema import SkipJsonSchema

from protocol.spec import Number, OneOrMore, Spec


class SdSpec(Spec):
    """These keys name a system dynamics model, its data and its parameters."""

    model: str = Field(description="A .mdl, .xmile, .stmx or .itmx file.")
    time_unit: str | None = Field(default=None, description='A unit, or a time such as "3 month".')
    parameters: dict[str, Number] = {}
    method: Literal["euler"] | None = Field(
        default=None, description="Euler steps, whatever the model says."
    )
    data: Annotated[list[str], OneOrMore] = Field(
        default=[], description="Files with the model's DATA variables."
    )
    decimal: Literal["point", "comma"] | None = Field(default=None, description="In its data.")
    encoding: str | None = None
    handed_over: SkipJsonSchema[list[str]] = []
    """Set while a scenario is loaded: conveyors that a shop stands for, and their outflows."""

    @field_validator("method", mode="before")
    @classmethod
    def _any_case(cls, method: object) -> object:
        return method.lower() if isinstance(method, str) else method

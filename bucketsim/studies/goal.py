"""A study's `optimize`: what may be varied, what is wanted, and what must hold."""

import math
from collections.abc import Mapping
from typing import Annotated, Self

from pydantic import Field, model_validator

from bucketsim.studies.ranges import RangeSpec
from protocol.spec import Count, Fault, Number, Spec


class LimitSpec(Spec):
    min: Number | None = None
    max: Number | None = None

    @model_validator(mode="after")
    def _limits(self) -> Self:
        if self.min is None and self.max is None:
            raise Fault("a constraint needs a min or a max. Add one.")
        return self

    def breach(self, value: float | None) -> float:
        """As a share of the limit."""
        if value is None:
            return 1e6
        limits = [(at, sign) for at, sign in ((self.min, 1), (self.max, -1)) if at is not None]
        return max(0, *(sign * (at - value) / (abs(at) or 1) for at, sign in limits))


class OptimizeSpec(Spec):
    variables: dict[str, RangeSpec] = Field(min_length=1)
    minimize: str | None = None
    maximize: str | None = None
    constraints: dict[str, LimitSpec] = {}
    candidates: Annotated[Count, Field(le=100_000, description="How many are tried.")] = 40
    confirm: Annotated[Count, Field(description="How many of the best are run again.")] = 3

    @model_validator(mode="after")
    def _one_objective(self) -> Self:
        if self.minimize and self.maximize:
            raise Fault("give one of minimize and maximize. Make the other a constraint.")
        return self

    @property
    def objective(self) -> str:
        return self.maximize or self.minimize or "cost.total"

    @property
    def measures(self) -> list[str]:
        return list(dict.fromkeys([self.objective, *self.constraints]))

    def rank(self, means: Mapping[str, float | None]) -> tuple[float, float]:
        """The lower the better: how far the constraints are broken, and then the objective."""
        if (value := means.get(self.objective)) is None:
            return math.inf, 0.0
        breaches = (limit.breach(means.get(name)) for name, limit in self.constraints.items())
        return math.fsum(breaches), -value if self.maximize else value

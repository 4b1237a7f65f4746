"""Products and their routes as a scenario writes them."""

from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from federates.interface.routing import OperationSpec, SequencedOperationSpec
from federates.values.arithmetic import add_up
from federates.values.distribution_notation import RandomTime
from federates.values.distributions import Distribution
from protocol.spec import Amount, Count, Fault, Number, Share, Spec
from protocol.tabular import AlsoHeaded


def _none() -> Any:
    # Quicker than the deep copy that pydantic makes of [], for each of thousands of steps.
    return Field(default_factory=list)


class ReworkSpec(Spec):
    share: Share
    to: str | None = Field(default=None, description="A station, or a step's name.")
    route: list["StepSpec"] = []

    @model_validator(mode="after")
    def _ends(self) -> Self:
        if self.share == 1:
            raise Fault("with a share of 1 no part ever passes. Lower it.", "share")
        return self


class BranchSpec(Spec):
    share: Share
    route: list["StepSpec"] = []


class StepSpec(OperationSpec):
    """A step is an operation at a station, a split, or a choice of the shortest queue."""

    station: str | None = None
    times: dict[str, RandomTime] = Field(default_factory=dict, description="By machine.")
    rework: ReworkSpec | None = None
    split: list[BranchSpec] = _none()
    shortest_queue: list["StepSpec"] = _none()

    @property
    def machines(self) -> list[str]:
        """Those that may do it, unless all may."""
        return self.only_on or ([] if "time" in self.model_fields_set else list(self.times))

    @property
    def mean_time(self) -> float:
        """Where machines differ, that of the quickest."""
        if not self.times:
            return self.time.mean
        return min(self.time_on(name).mean for name in self.machines or (None, *self.times))

    def time_on(self, machine: str | None) -> Distribution:
        return self.times.get(machine or "", self.time)

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        given = self.model_fields_set
        if self.split or self.shortest_queue:
            if others := given - {"step_name", "split" if self.split else "shortest_queue"}:
                keys = ", ".join(sorted(others))
                raise Fault(f"split and shortest_queue stand alone. Move {keys} inside.")
        elif self.station is None:
            raise Fault("a step needs a station, a split or a shortest_queue. Add one.")
        elif not given & {"time", "setup"} and not self.times:
            raise Fault(f'the step at "{self.station}" has no time. Add one, even 0.')
        if self.split and abs((total := add_up(each.share for each in self.split)) - 1) > 1e-6:
            raise Fault(f"the shares add up to {total:g}. Make them add up to 1.", "split")
        for place, option in enumerate(self.shortest_queue):
            if option.station is None or option.split_into or option.rejoin:
                problem = "each choice needs a station, and can neither split nor rejoin lots."
                raise Fault(problem, "shortest_queue", place)
        if self.times and self.only_on and "time" not in given:
            raise Fault("times already says which machines may do it. Remove only_on.", "only_on")
        return self


class ProductStepSpec(SequencedOperationSpec):
    """A row of a shop's own routings."""

    product: Annotated[str, AlsoHeaded("item")]


class ProductSpec(Spec):
    """A product has a route, and perhaps components, a priority and costs."""

    route: list[StepSpec] = []
    components: dict[str, Count] = Field(default_factory=dict)
    priority: Number = 0.0
    holding_cost: Amount = 0.0
    lateness_cost: Amount = 0.0
    stands_for: str | None = Field(default=None, description="A stock, as in firm.Pipeline.")

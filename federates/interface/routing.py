"""What planners and shops agree on, so that neither needs to know the other."""

import re
from collections.abc import Callable, Collection, Mapping
from itertools import pairwise
from typing import Annotated, Literal, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, Field, WithJsonSchema

from federates.interface.kind import Entry, FederateKind
from federates.values.distribution_notation import RandomTime
from federates.values.distributions import ZERO
from protocol.errors import BadInput, Place
from protocol.messages import Setup
from protocol.spec import Count, Duration, Flag, Number, Share, Span, Spec
from protocol.tabular import AlsoHeaded, Holds, Nicety

_Sizes = TypeVar("_Sizes", float, NDArray[np.float64])


def _names(written: object) -> object:
    if isinstance(written, list):
        return written
    return [name.strip() for name in re.split(r"[,;]", str(written))]


_Machines = Annotated[
    list[str],
    BeforeValidator(_names),
    WithJsonSchema({"type": ["string", "array"]}),
    Holds.TEXT,
    Nicety.SELDOM,
    Nicety.SEVERAL,
]
Reference = Annotated[
    str | None, AlsoHeaded("order", "order number", "order no", "order id"), Nicety.SELDOM
]
Customer = Annotated[
    str | None, AlsoHeaded("customer name", "client", "sold to", "sold-to party"), Nicety.SELDOM
]


class OperationSpec(Spec):
    """The work of one step, in a shop's route or in a planner's routings."""

    time: Annotated[RandomTime, Nicety.DOUBT_BLANKS] = ZERO
    per: Literal["unit", "lot"] = "unit"
    setup: RandomTime | None = None
    family: str | None = None
    scrap: Share = 0.0
    step_name: Annotated[str | None, Nicety.SELDOM] = None
    keeps_setup: Annotated[Flag, Nicety.SELDOM] = False
    only_on: _Machines = Field(default_factory=list)
    same_machine_as: Annotated[str | None, Nicety.SELDOM] = None
    feed_interval: Annotated[Span | None, Nicety.SELDOM] = None
    split_into: Annotated[Count | None, Nicety.SELDOM] = None
    transfer_batch: Annotated[Count | None, Nicety.SELDOM] = None
    rejoin: Annotated[Flag, Nicety.SELDOM] = False
    batch_min: Annotated[Count | None, Nicety.SELDOM] = None
    batch_max: Annotated[Count | None, Nicety.SELDOM] = None
    queue_limit: Annotated[Duration | None, Nicety.SELDOM] = None
    queue_limit_from: Annotated[str | None, Nicety.SELDOM] = None


class SequencedOperationSpec(OperationSpec):
    """An operation as a row of a table of routings."""

    sequence: Number | None = None
    station: Annotated[str, AlsoHeaded("work centre", "work center")]


_Numbered = TypeVar("_Numbered", bound=tuple[SequencedOperationSpec, Place])


def in_sequence(item: str, steps: list[_Numbered]) -> list[_Numbered]:
    """Sort rows with their places. Either no step has a sequence, or each has another."""
    if all(row.sequence is None for row, _ in steps):
        return steps
    in_order = sorted(steps, key=lambda step: step[0].sequence or 0)
    for (earlier, _), (later, at) in pairwise(in_order):
        sequences = {earlier.sequence, later.sequence}
        if None in sequences or len(sequences) == 1:
            problem = f'each step of "{item}" needs a sequence of its own. Renumber them.'
            raise BadInput(problem, at)
    return in_order


class RouteStep(NamedTuple):
    """A route step is one row of a planner's routings, as a shop is given it."""

    station: str
    operation: OperationSpec
    at: Place
    """The row that gave it."""


Routes = Mapping[str, list[RouteStep]]
"""By product."""


class Visit(NamedTuple):
    """The mean work that an order brings to one station."""

    station: str
    per_unit: float
    per_lot: float
    scrap: float
    fullness: float = 1.0
    """How many units a lot has here, relative to those that earlier visits leave on average."""

    def time(self, size: _Sizes, left: float) -> _Sizes:
        """For a lot that began with `size` units, of which earlier visits leave the share `left`.

        A lot that has lost all its units takes no time.
        """
        unit_is_lost = max(1 - left * self.fullness, 0.0)
        time: _Sizes = self.per_lot * (1 - unit_is_lost**size) + self.per_unit * left * size
        return time


class OrderTotals(NamedTuple):
    """Of one item, in all replications."""

    lots: float
    units: float


Workload = Callable[[Mapping[str, OrderTotals]], dict[str, float]]
"""Gives by station the mean work that orders bring to each server, in one replication."""


class Duty(NamedTuple):
    """When a station works."""

    servers: int | None
    """None if they are unlimited."""
    period: int = 0
    shifts: tuple[tuple[int, int, int], ...] = ()
    """The start, the end and the servers of each, without gaps. With none, it always works."""
    availability: float = 1.0
    """How much of a server's time on duty goes into work at a speed of 1."""
    holidays: tuple[tuple[int, int, int], ...] = ()
    """Spans of the run in which another number of servers works than the shifts say."""


class TakesRoutes(FederateKind):
    """A kind of federate to which a planner's routings can give products."""

    def stations(self, entry: Entry) -> Collection[str] | None:
        """None if it lists none, and so takes those that its routes name."""
        raise NotImplementedError

    def can_make(self, entry: Entry, item: str) -> bool:
        raise NotImplementedError

    def take_routes(self, entry: Entry, routes: Routes) -> None:
        raise NotImplementedError

    def visits(self, entry: Entry, product: str) -> list[Visit]:
        return []

    def work_costs(self, entry: Entry) -> dict[str, tuple[float, float]]:
        """By product, for each unit that is started: its stations' charge, and the good share."""
        return {}

    def may_scrap(self, entry: Entry) -> bool:
        """False spares the planner a look at the `visits` of each of its products."""
        return True

    def workload(self, setup: Setup) -> Workload:
        return lambda orders: {}

    def duty(self, entry: Entry, station: str) -> Duty:
        return Duty(None)

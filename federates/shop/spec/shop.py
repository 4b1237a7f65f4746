"""A shop as a scenario writes it."""

from typing import Annotated

from pydantic import Field
from pydantic.json_schema import SkipJsonSchema

from federates.shop.spec.calendars import CalendarShiftSpec, CalendarSpec, OperatorsSpec
from federates.shop.spec.releases import InitialSpec, ReleaseSpec, SourceSpec
from federates.shop.spec.routes import ProductSpec, ProductStepSpec
from federates.shop.spec.stations import (
    MATRIX,
    StationChangeoverSpec,
    StationFailuresSpec,
    StationMachineSpec,
    StationMaintenanceSpec,
    StationSpec,
)
from protocol.spec import Count, Spec
from protocol.tabular import Table

PART_LIMIT = 2_000_000


class ShopSpec(Spec):
    """A shop has stations, products that are routed through them, and releases."""

    replications: Annotated[Count, Field(le=10_000)] = 1
    stations: Annotated[dict[str, StationSpec], Table(key="station")] = {}
    products: dict[str, ProductSpec] = {}
    sources: Annotated[list[SourceSpec], Table()] = []
    releases: Annotated[list[ReleaseSpec], Table()] = []
    initial: Annotated[list[InitialSpec], Table()] = []
    calendars: dict[str, CalendarSpec] = {}
    operators: Annotated[dict[str, OperatorsSpec], Table(key="pool")] = {}
    max_parts: Annotated[Count, Field(le=10**8)] | None = None
    stands_for: str | None = Field(default=None, description="A stock, as in firm.Pipeline.")

    # While a scenario is loaded, the rows of these tables go to what they name.
    routings: Annotated[list[ProductStepSpec], Table()] = []
    setups: Annotated[list[StationChangeoverSpec], MATRIX] = []
    machines: Annotated[list[StationMachineSpec], Table()] = []
    failures: Annotated[list[StationFailuresSpec], Table()] = []
    maintenance: Annotated[list[StationMaintenanceSpec], Table()] = []
    shifts: Annotated[list[CalendarShiftSpec], Table()] = []

    # And these are set, from what the other federates are like.
    opening: SkipJsonSchema[dict[str, tuple[float, float]]] = {}
    """By product, the `FirstContents` of the stock that it stands for."""
    own_streams: SkipJsonSchema[list[str]] = []
    """The names that an earlier shop uses too."""
    splits_before: SkipJsonSchema[dict[str, int]] = {}
    """By product, how many junctions of its splits lie in earlier shops."""
    numbered_before: SkipJsonSchema[list[str]] = []
    """The products whose parts keep the numbers that their first shop gave them."""
    spare_servers: SkipJsonSchema[dict[str, int]] = {}
    """By station, how many servers events will add."""

    def most_servers(self, station: str) -> int:
        """Zero for unlimited servers."""
        return (self.stations[station].servers or 0) + self.spare_servers.get(station, 0)

    @property
    def part_limit(self) -> int:
        """How many parts one replication may hold at once."""
        return self.max_parts or max(PART_LIMIT // self.replications, 20_000)

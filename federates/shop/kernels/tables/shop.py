"""The tables of one replication of a shop."""

from federates.interface.delays import LotDelayRow
from federates.native.streams import Streams
from federates.native.tables import BitSet, Rows, dtypes_of
from federates.shop.kernels.tables.clock import ClockRow, EventRow, StageRow
from federates.shop.kernels.tables.dispatching import (
    DispatchLaneRow,
    FamilyRow,
    PairRow,
    RankRow,
    TeamRow,
)
from federates.shop.kernels.tables.outputs import EntityRow, GaugeRow, VisitRow
from federates.shop.kernels.tables.parts import (
    ArrivalRow,
    HandoverRow,
    NeedRow,
    PartRow,
    ProductRow,
    SourceRow,
    StepRow,
)
from federates.shop.kernels.tables.stations import (
    CalendarRow,
    OutageRow,
    PlanRow,
    PoolRow,
    QueueRow,
    ServerRow,
    ShiftRow,
    StationRow,
)


class Shop(Streams):
    """What a kernel sees. In compiled code it is one pointer, to the tables' addresses."""

    clock: ClockRow
    stages: Rows[StageRow]
    stations: Rows[StationRow]
    queues: Rows[QueueRow]
    servers: Rows[ServerRow]
    outages: Rows[OutageRow]  # by server
    steps: Rows[StepRow]
    products: Rows[ProductRow]
    sources: Rows[SourceRow]
    handover: HandoverRow
    arrivals: Rows[ArrivalRow]
    received: Rows[EntityRow]
    needs: Rows[NeedRow]
    pools: Rows[PoolRow]
    plans: Rows[PlanRow]
    calendars: Rows[CalendarRow]
    shifts: Rows[ShiftRow]
    families: Rows[FamilyRow]
    pairs: Rows[PairRow]
    teams: Rows[TeamRow]
    lanes: Rows[DispatchLaneRow]
    gauges: Rows[GaugeRow]
    rules: Rows[int]
    users: Rows[int]
    memberships: Rows[int]
    by_server: Rows[int]
    kits: Rows[int]
    feeders: Rows[int]
    removals: Rows[int]
    dirty: Rows[BitSet]
    flow_bins: Rows[int]
    readings: Rows[float]
    parts: Rows[PartRow]
    events: Rows[EventRow]
    parked: Rows[EventRow]
    done: Rows[EntityRow]
    exports: Rows[EntityRow]
    trace: Rows[VisitRow]
    delays: Rows[LotDelayRow]
    ranks: Rows[RankRow]
    marks: Rows[int]


DTYPES = dtypes_of(Shop)
GROWING = ("parts", "events", "parked", "done", "exports", "trace", "delays", "ranks", "marks")
SHARED = (
    *("handover", "arrivals", "received", "samples", "needs", "calendars", "shifts", "families"),
    *("pairs", "rules", "users", "memberships", "by_server", "kits", "feeders"),
)
"""Kernels only read these, so all replications use one copy."""

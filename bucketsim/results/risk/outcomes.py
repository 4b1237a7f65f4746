"""What became of each federate's orders in each replication, from the rows that it reported."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bucketsim.results.risk.causes import Causes, at_stations, traced
from bucketsim.results.risk.deliveries import Deliveries, is_unexplained
from bucketsim.results.risk.shares import Integers, last_of_each
from bucketsim.results.tables import barriers
from coordinator.store import Store
from federates.interface import delays
from federates.native.tables import NONE, dtype_of
from protocol.records import Records
from protocol.time import NEVER, to_micros

_ROWS = {"late_deliveries": delays.LateDeliveryRow, "lot_delays": delays.LotDelayRow}


class Outcomes(NamedTuple):
    """A federate's dated orders, and a row for each delivery that it reported.

    A replication that has no row for an order shipped it on its due date.
    """

    federate: str
    book: Records
    replications: int
    tolerance: int
    dated: Integers
    """The row's place in the book, or NONE."""
    due: Integers
    shipped: Integers
    """NEVER if it has not."""
    causes: Causes


class Evidence:
    """It keeps the rows about late orders that a run's reports hold."""

    def __init__(self, store: Store) -> None:
        self._store, self._federation = store, store.federation()
        self._unexplained: set[str] = set()
        self._blocks: dict[tuple[str, str], list[bytes]] = defaultdict(list)
        self._first_station: dict[str, int] = {}
        self.stations: list[str] = []
        """Those of all shops, in the order of their numbers in the causes."""

    def add(self, federate: str, records: Mapping[str, Records]) -> None:
        for table in _ROWS.keys() & records.keys():
            self._blocks[federate, table].append(records[table]["words"].data)
        if is_unexplained(records):
            self._unexplained.add(federate)

    def outcomes(self, end: int) -> Iterator[Outcomes]:
        """Call this once, when the run has ended."""
        summaries = self._store.summaries()
        last = {n: summaries[n].records for n in self._federation.members if n in summaries}
        for name, records in last.items():
            self.add(name, records)
        self._number_stations({n: each for n, each in last.items() if "dated_releases" in each})
        for name in self._federation.members:
            records = last.get(name, {})
            if name in self._unexplained:
                yield self._of_deliveries(name, records)
            elif "dated_orders" in records:
                yield self._of_planner(name, records)
            elif "dated_releases" in records and records["dated_releases"]["due"].data:
                yield self._of_shop(name, records, end)

    def _number_stations(self, shops: Mapping[str, Mapping[str, Records]]) -> None:
        names = {shop: records["names"]["name"].labels for shop, records in shops.items()}
        counts = Counter(name for own in names.values() for name in own)
        for shop, own in names.items():
            self._first_station[shop] = len(self.stations)
            self.stations += [f"{shop}.{name}" if counts[name] > 1 else name for name in own]

    def _rows(self, federate: str, table: str) -> NDArray[Any]:
        return np.frombuffer(bytearray().join(self._blocks[federate, table]), _dtype(table))

    def _lots(self, shop: str) -> NDArray[Any]:
        lots = self._rows(shop, "lot_delays")
        for key in ("waited_at", "worked_at") if self._first_station[shop] else ():
            lots[key] += self._first_station[shop] * (lots[key] != NONE)
        return lots

    def _of_planner(self, name: str, records: Mapping[str, Records]) -> Outcomes:
        late, terms = self._rows(name, "late_deliveries"), records["terms"]
        shops = {link.sender for link in self._federation.links if link.receiver == name}
        lots = [self._lots(shop) for shop in self._first_station if shop in shops]
        no_lots = np.zeros(0, _dtype("lot_delays"))
        return Outcomes(
            name,
            records["dated_orders"],
            terms["replications"].values.item(),
            terms["tolerance"].values.item(),
            late["dated"],
            late["due"],
            np.where(late["shipped"] == NONE, NEVER, late["shipped"]),
            traced(late, lots[0] if len(lots) == 1 else np.concatenate([no_lots, *lots])),
        )

    def _of_deliveries(self, name: str, last: Mapping[str, Records]) -> Outcomes:
        """This reads the store again, so that no other run need keep all its deliveries."""
        stored = (each.reports for each in barriers(self._store, self._federation))
        reports = [each[name].records for each in stored if name in each]
        found = Deliveries([*reports, last], self._federation.warmup)
        setup = self._federation.members[name].setup
        allowed = setup.config.get("tolerance", 0) if setup.kind == "mrp" else 0
        tolerance = to_micros(allowed, setup.unit)
        times = found.dated, found.due, found.shipped
        return Outcomes(name, found.book(), found.replications, tolerance, *times, found.causes())

    def _of_shop(self, name: str, records: Mapping[str, Records], end: int) -> Outcomes:
        """Every release gets a row in every replication, even if its time has not come."""
        book, count = records["dated_releases"], records["terms"]["replications"].values.item()
        lots = self._lots(name)
        lots = lots[lots["dated"] != NONE]
        places = lots["dated"] * count + lots["replication"]
        longest = last_of_each(places, lots["longest_wait"])  # of the pieces that are under way
        dated = np.arange(len(book["due"].values)).repeat(count)
        whole = np.full(len(dated), NONE, lots.dtype)
        whole[places[longest]] = lots[longest]
        due, has_left = book["due"].values[dated], whole["left"] != NONE
        kind, station = at_stations(whole, np.where(has_left, whole["left"], end) - due)
        is_lost, starts_late = whole["good"] == 0, book["earliest"].values[dated] >= due
        kind[starts_late], kind[is_lost] = delays.LATE_RELEASE, delays.SCRAP
        station[starts_late | is_lost] = NONE
        shipped = np.where(has_left & ~is_lost, whole["left"], NEVER)
        causes = Causes(kind, book["item"].values[dated], station)
        return Outcomes(name, book, count, 0, dated, due, shipped, causes)


def _dtype(table: str) -> np.dtype[Any]:
    return dtype_of(_ROWS[table])

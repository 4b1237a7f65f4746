"""What a report says of single orders and parts: when they ran, and their load on the stations."""

import itertools
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from coordinator.federation import Federation
from federates.interface.registry import kind_named
from federates.interface.routing import OrderTotals, TakesRoutes, Workload
from protocol.records import Column, Records, rows_of

_MOST_VISITS, _MOST_ORDERS = 1500, 300
_ROWS_AT_ONCE = 2_000


class OrderBook:
    def __init__(self, federation: Federation, end: int) -> None:
        self._federation, self._unit, self._end = federation, federation.unit, end
        self.visits: list[dict[str, Any]] = []
        self.orders: list[dict[str, Any]] = []
        self._item_numbers: dict[str, int] = defaultdict(itertools.count().__next__)
        self._planned = np.zeros((2, 0))
        """The lots and the units of each item."""
        self._uncounted: list[Records] = []
        self._uncounted_rows = 0
        self._workloads: dict[str, Workload] | None = None

    def add(self, name: str, records: Mapping[str, Records]) -> None:
        """One federate's, of one bucket."""
        if orders := records.get("orders"):
            self._read_shops()
            self._hold(orders)
            self.orders += self._first(name, orders, "released", _MOST_ORDERS - len(self.orders))
        if trace := records.get("trace"):
            self.visits += self._first(name, trace, "start", _MOST_VISITS - len(self.visits))

    def planned_loads(self) -> dict[tuple[str, str], float]:
        """By shop and station: the mean work of the planners' orders, as a share of all time."""
        self._count()
        span, loads = self._end - self._federation.warmup, dict[tuple[str, str], float]()
        orders = dict(
            zip(self._item_numbers, map(OrderTotals, *self._planned.tolist()), strict=True)
        )
        for name, workload in self._read_shops().items() if orders and span > 0 else ():
            loads |= {(name, station): time / span for station, time in workload(orders).items()}
        return loads

    def _read_shops(self) -> dict[str, Workload]:
        """This takes long in a large plant, so it is done at the first order, not at the end."""
        if self._workloads is None:
            self._workloads = {
                name: kind.workload(member.setup)
                for name, member in self._federation.members.items()
                if isinstance(kind := kind_named(member.setup.kind), TakesRoutes)
            }
        return self._workloads

    def _numbers(self, items: Column) -> NDArray[np.int64]:
        """For each row, a number that stands for its item in all records."""
        numbers = np.fromiter(map(self._item_numbers.__getitem__, items.labels), np.int64)
        return numbers.take(items.values)

    def _hold(self, orders: Records) -> None:
        if self._uncounted and orders["quantity"].type != self._uncounted[0]["quantity"].type:
            self._count()  # another program may give them as integers
        self._uncounted.append(orders)
        self._uncounted_rows += max(len(orders["item"].data) // 8, len(orders["item"].labels))
        if self._uncounted_rows >= _ROWS_AT_ONCE:
            self._count()

    def _count(self) -> None:
        """Many buckets at once, since numpy's calls cost more than the few rows of one."""
        blocks, self._uncounted, self._uncounted_rows = self._uncounted, [], 0
        if not blocks:
            return
        orders = {
            key: Column.joined([block[key] for block in blocks])
            for key in ("item", "quantity", "planned_release")
        }
        release, items = orders["planned_release"].values, self._numbers(orders["item"])
        counts = (release >= self._federation.warmup) & (release < self._end)
        units, known = counts * np.ceil(orders["quantity"].values), len(self._item_numbers)
        planned = np.array([np.bincount(items, each, known) for each in (counts, units)], float)
        planned[:, : self._planned.shape[1]] += self._planned
        self._planned = planned

    def _first(self, name: str, records: Records, begins: str, most: int) -> list[dict[str, Any]]:
        """The rows of the first replication that begin after the warm-up."""
        if not most:
            return []
        is_first = records["replication"].values == 0
        wanted = np.flatnonzero(is_first & (records[begins].values >= self._federation.warmup))
        rows = rows_of({key: each.at(wanted[:most]) for key, each in records.items()}, self._unit)
        return [{"federate": name, **dict(zip(records, row, strict=True))} for row in rows]

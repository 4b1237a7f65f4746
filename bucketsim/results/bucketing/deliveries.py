"""What the barriers did to a planner's customer orders, from a sample of its history."""

import itertools
from array import array
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from protocol.records import Column, Records

Table = dict[str, NDArray[Any]]

_MOST_ROWS, _FEWEST_BUCKETS = 10_000, 12
_GOLDEN = 0.6180339887498949
"""Its multiples spread evenly, so the sample does not fall in step with a week or a lot cycle."""


class _Bucket(NamedTuple):
    rank: float
    start: int
    end: int
    rows: int
    records: Mapping[str, Records]


class Lateness(NamedTuple):
    """Shares of the late orders, and of the backlog that they made."""

    only_by_waiting: float = 0.0
    """Those that were in time, but for the waits of finished work for barriers."""
    backlog_by_waiting: float = 0.0
    spare: float = 0.0
    """Three in four of those had at least this time to spare."""
    within_a_bucket: float = 0.0


class Bunching(NamedTuple):
    early: float = 0.0
    """The mean time from the start of a unit's bucket to when it is due."""
    orders_merged: float = 1.0
    """The mean number of orders for an item in a bucket that has any."""


class BucketSample:
    """It keeps the records of an even sample of buckets, which thins out as the run goes on."""

    def __init__(self, warmup: int) -> None:
        self._warmup = warmup
        self._barriers = array("q", [0])
        self._sample: list[_Bucket] = []
        self._share, self._rows = 1.0, 0

    def add(self, end: int, records: Mapping[str, Records]) -> None:
        start, rank = self._barriers[-1], len(self._barriers) * _GOLDEN % 1
        self._barriers.append(end)
        if rank >= self._share or end <= self._warmup or "deliveries" not in records:
            return
        # Joining a bucket's columns takes as long as the sums over a hundred rows.
        rows = 100 + len(records["deliveries"]["item"].data) // 8
        if "orders" in records:
            rows += len(records["orders"]["item"].data) // 8
        self._sample.append(_Bucket(rank, start, end, rows, records))
        self._rows += rows
        if self._rows > _MOST_ROWS and len(self._sample) > _FEWEST_BUCKETS:
            self._share *= 0.8
            self._sample = [each for each in self._sample if each.rank < self._share]
            self._rows = sum(each.rows for each in self._sample)

    def lateness(self, tolerance: int) -> Lateness:
        items = _numbering()
        sold = self._table("deliveries", ("quantity", "due", "shipped"), items)
        if not sold:
            return Lateness()
        is_late = (sold["shipped"] > sold["due"] + tolerance) & (sold["due"] >= self._warmup)
        if not is_late.any():
            return Lateness()
        late = _rows(sold, np.flatnonzero(is_late))
        late_by = late["shipped"] - late["due"]
        waited = self._waits(late, items)
        spare = tolerance + waited - late_by
        backlog = np.dot(late["quantity"], late_by.astype(float))
        by_waiting = np.dot(late["quantity"], np.minimum(waited, late_by).astype(float))
        spares = np.sort(spare[spare >= 0])
        return Lateness(
            only_by_waiting=len(spares) / len(spare),
            backlog_by_waiting=float(by_waiting / backlog) if backlog else 0.0,
            spare=float(spares[len(spares) // 4]) if len(spares) else 0.0,
            within_a_bucket=float(np.mean(late_by <= tolerance + late["end"] - late["start"])),
        )

    def lots(self) -> Bunching:
        sold = self._table("deliveries", ("quantity", "due"), _numbering())
        if not sold or not (units := sold["quantity"].sum()):
            return Bunching()
        early = np.maximum(sold["due"] - sold["start"], 0).astype(float)
        (keys,) = _keys([sold])
        merged = len(keys) / (1 + np.count_nonzero(np.diff(np.sort(keys))))
        return Bunching(float(np.dot(sold["quantity"], early) / units), float(merged))

    def bunched(self) -> float:
        """The share of the orders that a barrier released along with an earlier one of the item."""
        orders = self._table("orders", ("planned_release", "released"), _numbering())
        if not orders:
            return 0.0
        (keys,) = _keys([orders])
        rows = np.lexsort((orders["planned_release"], orders["released"], keys))
        released, planned = orders["released"][rows], orders["planned_release"][rows]
        together = (np.diff(keys[rows]) == 0) & (np.diff(released) == 0) & (np.diff(planned) > 0)
        return np.count_nonzero(together & np.isin(released[1:], self._barriers)) / len(rows)

    def _waits(self, late: Table, items: Mapping[str, int]) -> NDArray[np.int64]:
        """How much sooner each delivery could have left, if no finished work had waited."""
        waits = np.zeros(len(late["due"]), np.int64)
        times = ("planned_release", "released", "completed")
        if not (orders := self._table("orders", ("good", *times), items)):
            return waits
        is_sold = orders["item"] <= late["item"].max()  # those items were numbered first
        is_booked = (orders["completed"] >= 0) & (orders["completed"] <= orders["start"])
        booked = _rows(orders, np.flatnonzero(is_sold & is_booked))
        if not len(booked["good"]):
            return waits
        # An order that was released late, and at a barrier, had waited there for its components.
        barriers = np.array(self._barriers)
        before = barriers[barriers.searchsorted(booked["released"], "right") - 1]
        bucket = booked["end"] - booked["start"]
        delay = np.clip(booked["released"] - booked["planned_release"], 0, bucket)
        ready = booked["completed"] - delay * (booked["released"] == before)
        filler = _fillers(booked, late)
        is_filled = (filler >= 0) & (late["shipped"] == late["start"])
        waits[is_filled] = (late["shipped"] - ready[filler])[is_filled]
        return waits

    def _table(self, name: str, columns: Sequence[str], items: Mapping[str, int]) -> Table:
        """The sample's rows, each with the `start` and `end` of its bucket."""
        buckets = [each for each in self._sample if name in each.records]
        if not buckets:
            return {}
        blocks = [each.records[name] for each in buckets]
        table = {
            key: np.concatenate([block[key].values for block in blocks])
            for key in ("replication", *columns)
        }
        labels = Column.joined([block["item"] for block in blocks])
        table["item"] = np.fromiter(map(items.__getitem__, labels.labels), np.int64)[labels.values]
        counts = [len(block["item"].data) // 8 for block in blocks]
        table["start"] = np.repeat([each.start for each in buckets], counts)
        table["end"] = np.repeat([each.end for each in buckets], counts)
        table["bucket"] = np.searchsorted(self._barriers, table["start"])
        return table


def _numbering() -> dict[str, int]:
    return defaultdict(itertools.count().__next__)


def _rows(table: Table, wanted: NDArray[np.intp]) -> Table:
    return {key: column[wanted] for key, column in table.items()}


def _keys(tables: Sequence[Table]) -> list[NDArray[np.int64]]:
    """For each row, one number for its bucket, replication and item."""
    replications, items = (
        1 + max(table[key].max() for table in tables) for key in ("replication", "item")
    )
    return [(t["bucket"] * replications + t["replication"]) * items + t["item"] for t in tables]


def _fillers(orders: Table, deliveries: Table) -> NDArray[np.intp]:
    """The row of the order that filled each delivery, or -1. Stock goes to the oldest claim."""
    supply_keys, demand_keys = _keys([orders, deliveries])
    supplies = np.lexsort((orders["completed"], supply_keys))
    demands = np.lexsort((deliveries["due"], demand_keys))
    supply_keys, demand_keys = supply_keys[supplies], demand_keys[demands]
    supplied = np.append(0, orders["good"][supplies].cumsum())
    demanded = np.append(0, deliveries["quantity"][demands].cumsum())
    first, end = (supply_keys.searchsorted(demand_keys, side) for side in ("left", "right"))
    owed = demanded[1:] - demanded[demand_keys.searchsorted(demand_keys)]
    place = np.clip(supplied.searchsorted(supplied[first] + owed - 1e-6) - 1, first, end - 1)
    fillers = np.empty(len(demands), np.intp)
    fillers[demands] = np.where(end > first, supplies[place], -1)
    return fillers

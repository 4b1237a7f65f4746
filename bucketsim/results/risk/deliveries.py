"""The outcomes of a planner that gave no evidence, as in release 0.2.0, from its deliveries."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bucketsim.results.risk.causes import COMPONENTS, PLANNED_LATE, UNFILLED, Causes
from bucketsim.results.risk.shares import Integers, last_of_each
from federates.interface import delays
from federates.native.tables import NONE
from protocol.records import Column, Records
from protocol.time import NEVER

_Table = dict[str, NDArray[Any]]


def is_unexplained(records: Mapping[str, Records]) -> bool:
    """Whether a report has a delivery that missed its date, and no word of why."""
    rows = None if "late_deliveries" in records else records.get("deliveries")
    return bool(rows and rows["shipped"].data != rows["due"].data)


class Deliveries:
    """Those that fell due after the warm-up.

    The deliveries of one item and due time are one order, if every replication has one. If no
    order is in all, as with random arrivals, the first replication stands for the run.
    """

    def __init__(self, reports: Sequence[Mapping[str, Records]], warmup: int) -> None:
        self._items: dict[str, int] = {}
        rows = self._table(reports, "deliveries")
        self._orders = self._table(reports, "orders")
        self.replications = len(np.unique(rows["replication"]))
        wanted = np.flatnonzero(rows["due"] >= warmup)
        keys = (rows[key][wanted] for key in ("order", "quantity", "replication", "due", "item"))
        wanted = wanted[np.lexsort(tuple(keys))]
        self._reference = "order {:.0f}"
        self._take(rows, wanted)
        if (self.dated == NONE).all() and self.replications > 1:
            first = rows["replication"].min()
            self.replications, self._reference = 1, f"{self._reference} of replication {first}"
            self._take(rows, wanted[rows["replication"][wanted] == first])

    def _take(self, rows: _Table, wanted: Integers) -> None:
        self._rows = {key: values[wanted] for key, values in rows.items()}
        self.due, shipped = self._rows["due"], self._rows["shipped"]
        self.shipped = np.where(shipped < 0, NEVER, shipped)
        self.dated = self._places()

    def book(self) -> Records:
        """An order has the number that it has in the first replication, and its mean quantity."""
        rows, is_dated = self._rows, self.dated != NONE
        dated = self.dated[is_dated]
        firsts = np.flatnonzero(is_dated)[last_of_each(dated, -rows["replication"][is_dated])]
        quantity = np.bincount(dated, rows["quantity"][is_dated]) / self.replications
        return delays.dated_orders(
            list(map(self._reference.format, rows["order"][firsts].tolist())),
            [""] * len(firsts),
            Column.of("label", rows["item"][firsts], list(self._items)),
            quantity=np.round(quantity, 9),
            due=self.due[firsts],
            earliest=self.due[firsts],
        )

    def causes(self) -> Causes:
        """The largest part of the lateness, by the item's last order before the shipment."""
        rows, kind = self._rows, np.full(len(self.due), UNFILLED)
        if self._orders:
            fillers = self._fillers()
            filled = np.flatnonzero(fillers != NONE)
            order = {key: values[fillers[filled]] for key, values in self._orders.items()}
            components = order["released"] - order["planned_release"]
            parts = {
                PLANNED_LATE: order["due"] - self.due[filled],
                COMPONENTS: components,
                delays.OVERRUN: order["completed"] - order["due"] - components,
                delays.BARRIER: self.shipped[filled] - order["completed"],
            }
            kind[filled] = np.array(list(parts))[np.argmax(list(parts.values()), axis=0)]
        return Causes(kind, rows["item"], np.full(len(kind), NONE))

    def _table(self, reports: Sequence[Mapping[str, Records]], name: str) -> _Table:
        blocks = [records[name] for records in reports if records.get(name)]
        if not blocks:
            return {}
        table = {key: np.concatenate([each[key].values for each in blocks]) for key in blocks[0]}
        items = Column.joined([each["item"] for each in blocks])
        numbers = [self._items.setdefault(label, len(self._items)) for label in items.labels]
        return table | {"item": np.array(numbers, np.int64)[items.values]}

    def _places(self) -> Integers:
        """Each delivery's order, or NONE. Several that are alike are paired off in turn."""
        item, replication = self._rows["item"], self._rows["replication"]
        firsts, alike = _distinct(item, self.due, replication)
        _, order = _distinct(item, self.due, np.arange(len(item)) - firsts[alike])
        is_in_all = np.bincount(order) == self.replications
        return np.where(is_in_all[order], is_in_all.cumsum()[order] - 1, NONE)

    def _fillers(self) -> Integers:
        """For each delivery, the last order of its item completed before it shipped, or NONE."""
        rows, orders = self._rows, self._orders
        _, ranks = _distinct(
            np.concatenate([orders["replication"], rows["replication"]]),
            np.concatenate([orders["item"], rows["item"]]),
            np.concatenate([orders["completed"], rows["shipped"]]),
        )
        own, wanted = np.split(ranks, [len(orders["item"])])
        in_turn = np.argsort(own, kind="stable")
        before = own[in_turn].searchsorted(wanted, side="right") - 1
        found = in_turn[before]
        fits = (before >= 0) & (orders["completed"][found] >= 0)
        for key in ("replication", "item"):
            fits &= orders[key][found] == rows[key]
        return np.where(fits, found, NONE)


def _distinct(*columns: NDArray[Any]) -> tuple[Integers, Integers]:
    """The first place of each distinct row, in their order, and each row's rank among them."""
    order = np.lexsort(columns[::-1])
    is_new = np.zeros(len(order), bool)
    is_new[:1] = True
    for column in columns:
        is_new[1:] |= np.diff(column[order]) != 0
    ranks = np.empty(len(order), np.int64)
    ranks[order] = is_new.cumsum() - 1
    return order[is_new], ranks

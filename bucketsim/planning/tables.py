"""The columns of plan.csv, messages.csv, pegging.csv and load.csv."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from bucketsim.planning.columns import Coded, Columns, Numbered
from federates.mrp.model.quantities import ONE, Quantities
from federates.mrp.plan import pegging
from federates.mrp.plan.messages import PLANNED
from federates.mrp.plan.pegging import BLANK, CUSTOMER, KIND, ORDER, TIME
from federates.mrp.plan.planning import Planning
from protocol.time import HOUR


class PlanTables:
    def __init__(self, planning: Planning) -> None:
        self._planning = planning
        catalog = planning.situation.catalog
        self._items = items = catalog.items
        self._names = [item.base_name for item in items]
        planned = np.arange(len(items)).repeat(np.diff(planning.firsts))
        given = catalog.open_orders
        # By the number of each order, planned and then open. The last stands for none.
        self._item_of = np.array([*planned.tolist(), *(o.item for o in given), -1])
        dues: list[Any] = [*(lots.due for lots in planning.lots), [o.due for o in given], [BLANK]]
        self._due_of = np.concatenate(dues).astype(np.int64)
        self._order_names = Numbered(PLANNED, planning.firsts[-1], [*(o.name for o in given), None])

    @cached_property
    def orders(self) -> Columns:
        lots, count = self._planning.lots, self._planning.firsts[-1]
        is_real = np.array([not item.row.phantom for item in self._items])
        numbers = np.flatnonzero(is_real[self._item_of[:count]])
        release = np.concatenate([each.release for each in lots])[numbers]
        quantity = np.concatenate([each.quantity for each in lots])[numbers]
        items, due = self._item_of[numbers], self._due_of[numbers]
        columns = {
            "item": self._of_items(items, self._names),
            "release": self._times(release),
            "due": self._times(due),
            "quantity": _amounts(quantity),
            "order": Coded(self._order_names, numbers),
            "type": self._of_items(items, [item.procurement for item in self._items]),
        }
        about = self._about(items, "description", "unit", "site", "source", "made_at")
        return columns | about | self._dates(release_date=release, due_date=due)

    @cached_property
    def messages(self) -> Columns:
        """An overload has a station in place of an item, and hours for its quantity."""
        planning, starts = self._planning, self._planning.situation.periods.starts()
        rows: list[tuple[Any, ...]] = []
        for m in planning.messages:
            wanted = BLANK if m.needed is None else m.needed
            rows.append((m.item, m.action, m.quantity / ONE, m.date, wanted, m.order or None, None))
        for load in planning.loads:
            where = f"{load.shop}.{load.station}"
            for period in load.excess.nonzero()[0].tolist():
                hours = round(float(load.excess[period]) / HOUR, 6)
                rows.append((-1, "overload", hours, starts[period], BLANK, None, where))
        by_column = zip(*rows, strict=True) if rows else [()] * 7
        item, action, quantity, date, needed, order, station = by_column
        items, dates, needs = (np.array(each, np.int64) for each in (item, date, needed))
        columns = {
            "item": self._of_items(items, self._names),
            "action": Coded.listing(action),
            "quantity": Coded.listing(quantity),
            "date": self._times(dates),
            "needed": self._times(needs),
            "order": Coded.listing(order),
        }
        columns |= {"station": Coded.listing(station)} if planning.loads else {}
        about = self._about(items, "description", "site")
        return columns | about | self._dates(on_date=dates, needed_date=needs)

    def pegs(self) -> Columns:
        items, supply, need, quantity = self._planning.pegging.pegs
        market, names = self._planning.situation.market, self._names
        parents, parent_due = self._item_of[need[:, ORDER]], self._due_of[need[:, ORDER]]
        customer_orders = [*market.labels, *["expected"] * len(names), None]
        end_items = [*(names[n] for n in market.dated[:, 1].tolist()), *names, None]
        columns = {
            "item": self._of_items(items, names),
            "supply": Coded(pegging.SUPPLIES, supply[:, KIND]),
            "supply_due": self._times(supply[:, TIME]),
            "quantity": _amounts(quantity),
            "need": Coded(pegging.NEEDS, need[:, KIND]),
            "needed": self._times(need[:, TIME]),
            "parent": self._of_items(parents, names),
            "parent_due": self._times(parent_due),
            "order": Coded(self._order_names, supply[:, ORDER]),
            "parent_order": Coded(self._order_names, need[:, ORDER]),
            "customer_order": Coded(customer_orders, need[:, CUSTOMER]),
            "end_item": Coded(end_items, need[:, CUSTOMER]),
        }
        dates = self._dates(supply_date=supply[:, TIME], needed_date=need[:, TIME])
        customers = [*(name or None for name in market.customers), *[None] * (len(names) + 1)]
        named = {"customer": Coded(customers, need[:, CUSTOMER])} if any(customers) else {}
        return columns | self._about(items, "site") | dates | named

    def load(self) -> Columns:
        loads, starts = self._planning.loads, self._planning.situation.periods.starts()
        places, times = np.arange(len(loads)).repeat(len(starts)), np.tile(starts, len(loads))
        load = np.concatenate([np.zeros(0), *(each.load for each in loads)])
        capacity = np.concatenate([np.zeros(0), *(each.capacity for each in loads)])
        share = load / np.where(capacity > 0, capacity, np.nan)
        columns = {
            "shop": Coded([each.shop for each in loads], places),
            "station": Coded([each.station for each in loads], places),
            "start": self._times(times),
            "load_hours": Coded.of((load / HOUR).round(6), float),
            "capacity_hours": Coded.of((capacity / HOUR).round(6), float),
            "utilization": Coded.of(share.round(4), float),
        }
        return columns | self._dates(start_date=times)

    def _of_items(self, items: Quantities, values: Sequence[Any]) -> Coded:
        return Coded([*values, None], items)

    def _about(self, items: Quantities, *keys: str) -> Columns:
        """Those of these columns that any item has."""
        values = {key: [getattr(item.row, key) for item in self._items] for key in keys}
        return {key: self._of_items(items, each) for key, each in values.items() if any(each)}

    def _times(self, times: Quantities) -> Coded:
        unit = self._planning.situation.periods.unit
        return Coded.of(times, lambda time: None if time == BLANK else time / unit)

    def _dates(self, **columns: Quantities) -> Columns:
        if not (calendar := self._planning.calendar):
            return {}
        return {
            name: Coded.of(times, lambda time: None if time == BLANK else calendar.written(time))
            for name, times in columns.items()
        }


def _amounts(quantities: Quantities) -> Coded:
    return Coded.of(quantities, lambda quantity: quantity / ONE)

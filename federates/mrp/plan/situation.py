"""What a plan starts from, and its orders, as the messages and the pegging read them."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from federates.mrp.model.catalog import Catalog, OpenOrder
from federates.mrp.model.items import Item
from federates.mrp.model.market import Market
from federates.mrp.model.offsets import Offsets
from federates.mrp.model.periods import Periods
from federates.mrp.model.quantities import Quantities

NOTHING: Quantities = np.zeros(0, np.int64)


class Lots(NamedTuple):
    """One item's planned orders, by due date."""

    latest: Quantities
    """The release that the lead time asks for, which may lie in the past."""
    release: Quantities
    due: Quantities
    quantity: Quantities


class Dated(NamedTuple):
    times: Quantities
    amounts: Quantities

    @classmethod
    def of(cls, parts: "list[Dated]") -> "Dated":
        """In order of time."""
        if not parts:
            return cls(NOTHING, NOTHING)
        times = np.concatenate([each.times for each in parts])
        amounts = np.concatenate([each.amounts for each in parts])
        order = times.argsort(kind="stable")
        return cls(times[order], amounts[order])

    @classmethod
    def one(cls, time: int, amount: int) -> "Dated":
        return cls(np.array([time]), np.array([amount]))


class Situation:
    """What there is before any order is planned, by item."""

    def __init__(
        self,
        catalog: Catalog,
        market: Market,
        expected: Quantities,
        periods: Periods,
        offsets: Offsets,
        dates: Sequence[tuple[int, int, int]],
    ) -> None:
        """`dates` are each open order's own release, and the plan's release and due date for it."""
        self.offsets = offsets
        self.catalog, self.market, self.expected, self.periods = catalog, market, expected, periods
        self.sales: dict[int, list[int]] = defaultdict(list)
        """Places in the market's dated demand."""
        for place, item in enumerate(market.dated[market.dues < periods.end, 1].tolist()):
            self.sales[item].append(place)
        self.open_orders: dict[int, list[OpenOrder]] = defaultdict(list)
        self.claims: dict[int, list[tuple[OpenOrder, int, int]]] = defaultdict(list)
        """What open orders have yet to take, and when."""
        self.side_supply: dict[int, list[tuple[OpenOrder, int]]] = defaultdict(list)
        """The by-products of open orders."""
        self.spans: list[tuple[int, int]] = []
        """When each open order is to be worked on."""
        for order, (own_release, release, due) in zip(catalog.open_orders, dates, strict=True):
            self._add(order, max(release, 0), due if release < own_release else order.due)

    def receipts(self, item: int) -> list[Dated]:
        own = [(order, self.catalog.expected_of(order)) for order in self.open_orders.get(item, ())]
        return [Dated.one(o.due, amount) for o, amount in (*own, *self.side_supply.get(item, ()))]

    def latest(self, item: Item, dues: Quantities) -> Quantities:
        """The last releases that meet these dates."""
        releases = [self.offsets.latest_release(item.number, due) for due in dues.tolist()]
        return np.array(releases, np.int64)

    def _add(self, order: OpenOrder, release: int, due: int) -> None:
        item = self.catalog.items[order.item]
        self.spans.append((release, max(due, release)))
        self.open_orders[order.item].append(order)
        if order.takes_components and release < self.periods.end:
            for component, amount in item.needs(order.quantity, release):
                self.claims[component].append((order, release, amount))
        for product, amount in item.yields(order.quantity, release):
            self.side_supply[product].append((order, amount))

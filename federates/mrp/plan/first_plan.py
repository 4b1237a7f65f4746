"""The engine's first plan over the whole horizon, by item."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from federates.mrp.kernels.tables.planner import EXPECT, PLAN_ONLY
from federates.mrp.model.catalog import Catalog
from federates.mrp.model.market import Market
from federates.mrp.model.periods import Periods
from federates.mrp.model.quantities import Quantities
from federates.mrp.plan.situation import Dated, Lots, Situation
from federates.mrp.running.books import NETTING, Books
from federates.mrp.spec.tables import MrpSpec
from protocol.messages import Setup


class FirstPlan:
    def __init__(
        self, spec: MrpSpec, catalog: Catalog, market: Market, setup: Setup, periods: Periods
    ) -> None:
        self._catalog, self._market, self._periods = catalog, market, periods
        self._books = Books(NETTING, spec, catalog, market, setup, periods.size)
        self._opening = self._books.save()
        self._releases = self._books.tables["orders"][0]["planned_release"].tolist()

    def net(self, by_dates: bool, until: int) -> list[Lots]:
        """Each item's planned orders, for the needs before a time."""
        books = self._books
        books.restore(self._opening)
        books.set_periods(self._periods, by_dates)
        books.clock["until"] = until
        books.run(PLAN_ONLY)
        planned = books.tables["planned"][0, : books.single("used")["planned"][0]]
        columns = self._by_item(planned, planned["due"], "release", "due", "quantity")
        offsets = books.offsets()
        return [
            Lots(latest, np.maximum(latest, offsets.first_release(item, 0)), due, quantity)
            for item, (latest, due, quantity) in enumerate(columns)
        ]

    def needs(self) -> list[Dated]:
        """Each item's in the last plan by dates. By-products count below zero."""
        needs = self._books.tables["needs"][0, : self._books.single("used")["needs"][0]]
        return [Dated(*each) for each in self._by_item(needs, needs["time"], "time", "amount")]

    def situation(self) -> Situation:
        """With the open orders as the last plan has expedited them."""
        books, items = self._books, len(self._catalog.items)
        orders = books.tables["orders"][0, : len(self._catalog.open_orders)]
        releases, dues = orders["planned_release"].tolist(), orders["due"].tolist()
        dates = list(zip(self._releases, releases, dues, strict=True))
        books.run(EXPECT)
        expected = books.tables["gross"][0].reshape(items, -1).copy()
        return Situation(
            self._catalog, self._market, expected, self._periods, books.offsets(), dates
        )

    def _by_item(
        self, rows: NDArray[Any], times: Quantities, *names: str
    ) -> Iterator[list[Quantities]]:
        """These columns of each item's rows, in order of time."""
        order = np.lexsort((times, rows["item"]))
        ends = rows["item"][order].searchsorted(np.arange(len(self._catalog.items) + 1))
        columns = [rows[name][order] for name in names]
        return ([each[first:end] for each in columns] for first, end in pairwise(ends.tolist()))

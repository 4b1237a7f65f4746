"""How a planner's headline figures went, for the checks of the warm-up and of replications."""

import functools
import math

import numpy as np
from numpy.typing import NDArray

from federates.interface.course import Logbook
from federates.mrp.kernels.tables.books import SUMS
from federates.mrp.model.catalog import Catalog
from federates.mrp.running.books import Books
from federates.mrp.spec.tables import MrpSpec
from protocol.long_tables import column_of
from protocol.messages import Course, Setup

_LOOKS = 20
_PRICES = {"stock_time": "holding_cost", "backlog_time": "lateness_cost", "orders": "order_cost"}


class PlannerLog(Logbook):
    """It begins at the end of the warm-up, as the planner's sums do."""

    def __init__(self, spec: MrpSpec, catalog: Catalog, setup: Setup) -> None:
        super().__init__(("service level", "stock", "cost"), spec.replications, setup.warmup)
        self._spec, self._catalog, self._setup = spec, catalog, setup
        self._warmup, self._span = setup.warmup, max(setup.horizon - setup.warmup, 1)

    def look_if_due(self, books: Books, now: int) -> None:
        """At the first barrier in each twentieth of the time. Totals are means of replications."""
        warmup, span, last = self._warmup, self._span, self.rows[-1][0]
        if (now - warmup) * _LOOKS // span <= (last - warmup) * _LOOKS // span:
            return
        sums = dict(zip(SUMS, books.sums(since_warmup=True).sum(axis=0) / books.count, strict=True))
        cost = math.fsum((sums[key] * prices).sum() for key, prices in self._prices.items())
        cost += books.single("books")["replans"].sum() / books.count * self._spec.replan_cost
        sales, late, stock = (sums[key].sum() for key in ("sales", "late_sales", "stock_time"))
        time = (now - warmup) / self._setup.unit
        self.add(now, (sales - late, sales), (stock, time), (cost, time))

    @functools.cached_property
    def _prices(self) -> dict[str, NDArray[np.float64]]:
        rows = [item.row for item in self._catalog.items]
        return {key: np.array(column_of(rows, price)) for key, price in _PRICES.items()}

    def summed_up(self) -> Course:
        demand = self._spec.demand
        is_real = len(self._spec.orders) or any(due is not None for due in column_of(demand, "due"))
        changes = [] if is_real else [*column_of(demand, "start"), *column_of(demand, "end")]
        return self.course(not is_real, changes)

    @property
    def is_random(self) -> bool:
        demand, leads = self._spec.demand, set(column_of(self._spec.items, "lead_time"))
        draws = {*column_of(demand, "every"), *column_of(demand, "quantity")}
        draws |= {lead.time for lead in leads if lead}
        return any(each.is_random for each in draws if each)

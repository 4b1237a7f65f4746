"""What a planner's items cost and earned, from its sums since the warm-up."""

from collections.abc import Iterator

import numpy as np

from federates.interface.accounts import Floats, account
from federates.mrp.kernels.tables.books import SUMS
from federates.mrp.model.catalog import Catalog
from federates.mrp.model.values import unit_values
from federates.mrp.running.books import Books
from protocol.errors import listing
from protocol.messages import REVENUE, Account, Setup

_CHARGED = (
    ("holding", "stock_time", "holding_cost"),
    ("lateness", "backlog_time", "lateness_cost"),
    ("activity", "orders", "order_cost"),
)


class Bookkeeper:
    """Material is charged when it ships or is scrapped, so a change of stock is no gain or loss."""

    def __init__(self, catalog: Catalog, setup: Setup) -> None:
        self._names, self._rows = [*catalog.numbers], [item.row for item in catalog.items]
        has_prices = any(row.price is not None for row in self._rows)
        self._values = unit_values(catalog, setup.warmup, setup.horizon) if has_prices else None
        self.notes: list[str] = []
        if self._values and (unvalued := self._values.unvalued):
            self.notes.append(
                f"the profit leaves out the material of {listing(unvalued, 5)}, for want of a "
                "unit_cost"
            )

    def charges(self, books: Books, replan_cost: float) -> Iterator[Account]:
        """What has been charged to the buckets."""
        sums = _sums(books)
        for kind, key, rate in _CHARGED:
            rates = [getattr(row, rate) for row in self._rows]
            if any(rates):
                yield account(kind, "item", self._names, np.maximum(sums[key], 0) * rates)
        if replan_cost:
            replans = books.single("books")["replans"][:, None]
            yield account("activity", "planner", ["re-plans"], replans * replan_cost)

    def sales(self, books: Books) -> Iterator[Account]:
        """The revenue, and what the goods cost. Without prices there is neither."""
        if not (values := self._values):
            return
        sums, rows, names = _sums(books), self._rows, self._names
        sold = sums["shipped"] * [row.price is not None for row in rows]
        yield account(REVENUE, "item", names, sold * [row.price or 0.0 for row in rows])
        if any(values.material):
            yield account("material", "item", names, sold * values.material)
            yield account("scrap", "item", names, sums["scrapped"] * values.material)
        if any(values.work):
            # The work that left the stock, less the work that went into it.
            own = np.array([row.work_cost for row in rows])
            left = sums["shipped"] * values.work + sums["scrapped"] * (values.work - own)
            yield account("stock_change", "item", names, left - sums["received"] * own)


def _sums(books: Books) -> dict[str, Floats]:
    """Each by replication and item."""
    return dict(zip(SUMS, books.sums(since_warmup=True).swapaxes(0, 1), strict=True))

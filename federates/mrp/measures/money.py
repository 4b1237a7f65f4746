"""What a planner's items cost and earned, from its sums since the warm-up."""

from collections.abc import Iterable, Iterator

import numpy as np

from federates.interface.accounts import Floats, account
from federates.mrp.kernels.tables.books import SUMS
from federates.mrp.model.catalog import Catalog
from federates.mrp.model.values import unit_values
from federates.mrp.running.books import Books
from federates.mrp.running.ports import SUMS_BEHIND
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
        self._numbers = catalog.numbers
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
        if any(values.added):
            # Work and scrap are charged as they happen, so what they add to the stock is credited.
            used = (sums["received"] + sums["scrapped"]) * values.added_below
            change = used + (sums["shipped"] - sums["received"]) * values.added
            yield account("stock_change", "item", names, change)

    def port_totals(self, books: Books, outputs: Iterable[str]) -> dict[str, list[float]]:
        """By output and replication, a count's sum or a level's integral."""
        sums, found = _sums(books), {}
        for port in outputs:
            key, _, item = port.partition(".")
            if name := SUMS_BEHIND.get(key):
                total = sums[name][:, self._numbers[item]] if item else sums[name].sum(axis=1)
                found[port] = total.tolist()
        return found


def _sums(books: Books) -> dict[str, Floats]:
    """Each by replication and item."""
    return dict(zip(SUMS, books.sums(since_warmup=True).swapaxes(0, 1), strict=True))

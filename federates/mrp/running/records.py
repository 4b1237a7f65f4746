"""What leaves a planner in a bucket: orders for the shops, rows of history, costs and a pace."""

from itertools import accumulate
from typing import Any

import numpy as np
from numpy.typing import NDArray

from federates.interface.delays import packed
from federates.interface.federate import ColumnFields, Columns
from federates.interface.recording import unchecked_entities
from federates.mrp.kernels.reporting import SPARE_USED
from federates.mrp.kernels.tables import outbox
from federates.mrp.kernels.tables.planner import REPORT
from federates.mrp.model.catalog import Catalog
from federates.mrp.running.books import Books
from federates.mrp.running.references import References
from federates.native.tables import NONE, table_of
from federates.values.arithmetic import Maths
from protocol.batches import ROW_BYTES
from protocol.entities import Entities
from protocol.records import TABLES

_COUNTED = list(outbox.OutboxRow.__annotations__)
_SOURCES = {
    "order_records": "closed",
    "delivery_records": "delivered",
    "delivered_sales": "delivered",
    "late_records": "delivered",
    "dispatched": "to_shops",
    "dispatched_to": "to_shops",
}
"""Each table of the outbox takes the rows of one of the replications' own."""


class Outbox:
    """Call `collect` at each bucket's end. The other methods read what it has gathered."""

    def __init__(self, catalog: Catalog, books: Books) -> None:
        self._books = books
        self._names = np.array(list(catalog.numbers), object)
        self._counts = table_of(outbox.OutboxRow, 1)
        self._counted = dict.fromkeys(_COUNTED, 0)
        self._charges = table_of(outbox.ChargeRow, len(outbox.COSTS))
        self._growths = table_of(outbox.GrowthRow, books.count)
        books.share({"outbox": self._counts, "charges": self._charges, "growths": self._growths})
        self._lay_out_routes(catalog)

    def collect(self, keeps_history: bool) -> None:
        books = self._books
        for name, source in _SOURCES.items():
            if len(books.tables[name]) < (rows := books.tables[source].size):
                books.share({name: np.zeros(rows, books.tables[name].dtype)})
        books.run_in_turn(REPORT, books.count, keeps_history)
        self._counted = dict(zip(_COUNTED, self._counts.item(), strict=True))

    def orders(self) -> dict[str, Entities]:
        """Those that have been released, by port."""
        names: dict[int, list[str]] = {}
        for route in self._rows("routes_in_use").tolist():
            shop, product = self._routes[route]
            names.setdefault(shop, []).append(product)
        if not names:
            return {}
        rows = self._rows("dispatched")
        shops = self._books.tables["dispatched_to"][: len(rows)]
        data = rows.take(shops.argsort(kind="stable")).tobytes()
        starts = [0, *accumulate(np.bincount(shops).tolist())]
        return {
            self._ports[shop]: unchecked_entities(
                data[starts[shop] * ROW_BYTES : starts[shop + 1] * ROW_BYTES], products
            )
            for shop, products in names.items()
        }

    def history(self) -> dict[str, Columns]:
        """The orders and the deliveries that have been closed."""
        tables = {
            "orders": self._rows("order_records"),
            "deliveries": self._rows("delivery_records"),
        }
        return {name: self._columns(name, rows) for name, rows in tables.items() if len(rows)}

    def evidence(self, references: References | None) -> dict[str, Columns]:
        """What explains the late ones among the deliveries, and names the rows of `history`."""
        found = {}
        if self._counted["late_records"]:
            found["late_deliveries"] = packed(self._rows("late_records"))
        if references and self._counted["order_records"]:
            found["orders_named"] = references.of_orders(self._rows("order_records")["order"])
        if references and (count := self._counted["delivery_records"]):
            sales = self._books.tables["delivered_sales"][:count]
            found["deliveries_named"] = references.of_deliveries(sales)
        return found

    def costs(self) -> dict[str, float]:
        """Their means. A stored run lists them in the order of the replications that had any."""
        charges = zip(outbox.COSTS, self._charges.tolist(), strict=True)
        in_order = sorted(charges, key=lambda charge: charge[1][0])
        return {name: mean for name, (_, mean) in in_order if mean}

    def median_growth(self, maths: Maths) -> float:
        """The factor by which lots may grow and still be done in the time that the shops have."""
        # The kernels' power finds the middle, and only there must the last digit be portable.
        order, count = self._growths["factor"].argsort(), len(self._growths)
        middle = order[(count - 1) // 2 : count // 2 + 1].tolist()
        total = 0.0
        for factor, share in map(self._growths.item, middle):
            total += maths.power(share, -SPARE_USED) if share else factor
        return total / len(middle)

    def _lay_out_routes(self, catalog: Catalog) -> None:
        """Which shop gets an order, and as which product."""
        routes = [(item.row.made_at, item.row.product or item.name) for item in catalog.items]
        for order in catalog.open_orders:  # one that is under way has the rest of its route
            own = (order.row.made_at, order.row.product or order.row.item)
            routes.append(own if order.row.made_at else routes[order.item])
        numbers = {route: number for number, route in enumerate(dict.fromkeys(routes))}
        shops = {shop: number for number, shop in enumerate(dict.fromkeys(s for s, _ in numbers))}
        self._ports = [f"orders.{shop}" for shop in shops]
        self._routes = [(shops[shop], product) for shop, product in numbers]
        shop_of = [shop for shop, _ in self._routes]
        tables = {
            "route_of": np.array([numbers[route] for route in routes], np.int64),
            "routes": table_of(outbox.ShopProductRow, len(numbers), shop=shop_of, code=NONE),
            "routes_in_use": np.zeros(len(numbers), np.int64),
            "codes_given": np.zeros(len(shops), np.int64),
        }
        self._books.share(tables)

    def _rows(self, name: str) -> NDArray[Any]:
        return self._books.tables[name][: self._counted[name]]

    def _columns(self, table: str, rows: NDArray[Any]) -> Columns:
        """The fields of `rows` are the table's columns, and each takes a word."""
        words = rows.view(np.int64).reshape(len(rows), -1).T.copy()
        columns: dict[str, ColumnFields] = {}
        for place, (name, type) in enumerate(TABLES[table].items()):
            labels = self._renumber(words[place]) if type == "label" else []
            columns[name] = {"type": type, "data": words[place].tobytes(), "labels": labels}
        return columns

    def _renumber(self, items: NDArray[np.int64]) -> list[str]:
        """Replace each item by its place among those that occur, and return their names."""
        places = np.bincount(items)
        present = places.nonzero()[0]
        places.put(present, np.arange(len(present)))
        items[:] = places.take(items)
        names: list[str] = self._names.take(present).tolist()
        return names

"""The names that a planner's orders have in the user's own tables."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from federates.interface.delays import dated_orders
from federates.interface.federate import Columns
from federates.mrp.model.catalog import Catalog
from federates.mrp.model.market import Market
from federates.mrp.model.quantities import ONE
from federates.native.tables import NONE
from protocol.records import Column, Records


class References:
    """It gives the columns that go beside the rows of orders.csv and deliveries.csv."""

    def __init__(self, catalog: Catalog, market: Market) -> None:
        given = catalog.open_orders
        self._open = _texts([o.name for o in given], [o.row.customer or "" for o in given])
        self._sales = _texts(market.labels, market.customers)

    def of_orders(self, numbers: NDArray[np.int64]) -> Columns:
        """The scenario's open orders have the first numbers, from 1."""
        return _columns(self._open, np.where(numbers < self._open.shape[1], numbers - 1, NONE))

    def of_deliveries(self, sales: NDArray[np.int64]) -> Columns:
        return _columns(self._sales, sales)


def _texts(references: list[str], customers: list[str]) -> NDArray[Any]:
    """The last is for a row that has none."""
    return np.array([[*references, ""], [*customers, ""]], object)


def _columns(texts: NDArray[Any], places: NDArray[np.int64]) -> Columns:
    distinct, codes = np.unique(places, return_inverse=True)
    data, (references, customers) = codes.astype(np.int64).tobytes(), texts[:, distinct].tolist()
    return {
        "reference": {"type": "label", "data": data, "labels": references},
        "customer": {"type": "label", "data": data, "labels": customers},
    }


def order_book(catalog: Catalog, market: Market) -> Records:
    """The customers' dated orders. None ships before it is due."""
    is_order = market.dated_places != NONE
    places, (due, item, quantity) = is_order.nonzero()[0].tolist(), market.dated[is_order].T
    return dated_orders(
        list(map(market.labels.__getitem__, places)),
        list(map(market.customers.__getitem__, places)),
        Column.of("label", item, list(catalog.numbers)),
        quantity=quantity / ONE,
        due=due,
        earliest=np.maximum(due, 0),
    )

"""A replication's books at time 0: its stock, its open orders and its streams of customers."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from federates.mrp.kernels.tables import books
from federates.mrp.model.catalog import Catalog, OpenOrder
from federates.mrp.model.layout import Tables
from federates.mrp.model.market import Market
from federates.mrp.model.offsets import Offsets
from federates.native.tables import NONE, dtype_of, table_of


def opening_books(catalog: Catalog, market: Market, offsets: Offsets) -> Tables:
    """The tables that do not begin empty."""
    on_hand = np.array([item.on_hand for item in catalog.items], np.int64)
    stock, debtors = np.maximum(on_hand, 0), np.flatnonzero(on_hand < 0)
    stocks = table_of(books.LedgerRow, len(stock), stock=stock, free=stock, owed=stock - on_hand)
    stocks["first_claim"] = NONE
    stocks["first_claim"][debtors] = stocks["last_claim"][debtors] = range(len(debtors))
    debts = -on_hand[debtors]
    orders = _open_orders(catalog, offsets, stocks["on_order"])
    starts = [max(stream.row.start, 0) for stream in market.streams]
    forecasts = [amount for _, left in market.guides.values() for amount in left]
    counts = {"orders_numbered": len(orders), "claims_made": len(debts)}
    return {
        "books": table_of(books.BooksRow, 1, free_claim=NONE, plan_end=NONE, **counts),
        "used": table_of(books.Sizes, 1, orders=len(orders), agenda=len(orders), claims=len(debts)),
        "wanted": table_of(books.Sizes, 1),
        "stocks": stocks,
        "sums": np.zeros(2 * books.SUM_COUNT * len(stock)),
        "arrivals": table_of(books.NextOrderRow, len(starts), last=starts, next=NONE),
        "forecasts": np.array(forecasts, np.int64),
        "slack": table_of(books.SlackRow, books.SLACK_NOTES),
        "claims": table_of(books.ClaimRow, len(debts), quantity=debts, next=NONE),
        "orders": orders,
        "agenda": _agenda(orders),
    }


def _open_orders(catalog: Catalog, offsets: Offsets, on_order: NDArray[np.int64]) -> NDArray[Any]:
    """What they are expected to give is added to `on_order`."""
    given = catalog.open_orders
    releases = [_release_of(order, offsets) for order in given]
    orders = table_of(
        books.FirmOrderRow,
        len(given),
        number=np.arange(1, len(given) + 1),
        item=[order.item for order in given],
        quantity=[order.quantity for order in given],
        expected=[catalog.expected_of(order) for order in given],
        planned_release=releases,
        due=[max(order.due, release, 0) for order, release in zip(given, releases, strict=True)],
        released=NONE,
        completed=NONE,
        item_at_fault=NONE,
        takes_components=[order.takes_components for order in given],
        has_claimed=[order.arrives_by_itself for order in given],
    )
    np.add.at(on_order, orders["item"], orders["expected"])
    for order, release in zip(given, releases, strict=True):
        for product, amount in catalog.items[order.item].yields(order.quantity, max(release, 0)):
            on_order[product] += amount
    return orders


def _release_of(order: OpenOrder, offsets: Offsets) -> int:
    if order.arrives_by_itself:
        return NONE
    if not order.takes_components or order.row.reached:
        return 0
    release = order.row.release
    if release is None:
        release = offsets.latest_release(order.item, order.due)
    return offsets.first_release(order.item, max(release, 0))


def _agenda(orders: NDArray[Any]) -> NDArray[Any]:
    """Sorted, and so a heap."""
    arrives = orders["has_claimed"] == 1
    entries = np.zeros(len(orders), dtype_of(books.EntryRow))
    entries["time"] = np.where(arrives, orders["due"], orders["planned_release"])
    entries["kind"] = np.where(arrives, books.ARRIVAL, books.RELEASE)
    entries["number"] = orders["number"]
    return np.sort(entries)

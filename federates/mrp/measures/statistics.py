"""A planner's statistics over the time since the warm-up, by replication."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from federates.mrp.kernels.tables.books import SUMS
from federates.mrp.model.quantities import ONE
from federates.mrp.running.books import Books

Floats = NDArray[np.float64]


def measure(
    books: Books, items: Sequence[str], replan_cost: float, span: float, sales: dict[str, Floats]
) -> tuple[list[str], Floats]:
    """Their names, and their values by replication and name. NaN is nothing to measure."""
    sums, own, stocks = books.sums(since_warmup=True), books.single("books"), books.tables["stocks"]
    overall = _item_measures(sums.sum(axis=2), span) | {
        "replans": own["replans"],
        "cost.holding": own["holding"],
        "cost.lateness": own["lateness"],
        "cost.activity": own["activity"] + own["replans"] * replan_cost,
        **sales,
    }
    by_item = _item_measures(sums, span)
    by_item |= {f"final_{level}": stocks[level] / ONE for level in ("stock", "backlog")}
    names = [*overall, *(f"{key}.{item}" for item in items for key in by_item)]
    blocks = (np.stack(list(each.values()), axis=-1) for each in (overall, by_item))
    return names, np.concatenate([block.reshape(books.count, -1) for block in blocks], axis=1)


def _item_measures(table: Floats, span: float) -> dict[str, Floats]:
    sums = dict(zip(SUMS, table.swapaxes(0, 1), strict=True))
    sales, sold = (np.where(sums[key] != 0, sums[key], np.nan) for key in ("sales", "sold"))
    return {
        "service_level": 1 - sums["late_sales"] / sales,
        "fill_rate": 1 - sums["sold_late"] / sold,
        "late_orders": sums["late_sales"],
        "demand": sums["sold"],
        "stock": np.maximum(sums["stock_time"], 0) / (span or np.nan),
        "backlog": np.maximum(sums["backlog_time"], 0) / (span or np.nan),
        **{key: sums[key] for key in ("shipped", "received", "scrapped", "orders")},
    }

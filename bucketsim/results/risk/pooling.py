"""A study's risk.csv: for each variant, the dated orders that were late in any of its runs."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from bucketsim.results.risk.shares import wilson
from bucketsim.results.risk.table import OrderRisk
from bucketsim.results.tables import barriers
from coordinator.store import Store

_ORDER = ("reference", "customer", "item", "quantity", "due", "due_date")
COLUMNS = (*_ORDER, "on_time", "on_time_low", "on_time_high", "cause")


def late_orders(store: Store) -> list[list[Any]]:
    """Each names an order, and then gives its share of late replications and its cause."""
    risk = OrderRisk(store)
    for barrier in barriers(store, store.federation()):
        risk.add(barrier)
    table = risk.frame()
    table.setdefault("due_date", [""] * len(table["due"]))
    rows = zip(*(table[key] for key in (*_ORDER, "on_time", "cause")), strict=True)
    return [[*order, 1 - on_time, cause] for *order, on_time, cause in rows if on_time < 1]


def pooled(runs: Iterable[Mapping[str, Any]]) -> Iterator[tuple[Any, ...]]:
    """Yield one variant's rows from the outcome of each replication, the worst first."""
    complete = [run for run in runs if run["status"] == "complete"]
    # The replications of one batch share its seed and its list.
    weights, lists = Counter(run["seed"] for run in complete), {r["seed"]: r for r in complete}
    causes: dict[tuple[Any, ...], dict[str, float]] = defaultdict(lambda: defaultdict(float))
    for seed, run in lists.items():
        alike = Counter[tuple[Any, ...]]()
        for *order, share, cause in run.get("late_orders", ()):
            alike[*order] += 1
            causes[*order, alike[*order]][cause] += share * weights[seed]
    late = np.array([math.fsum(each.values()) for each in causes.values()])
    on_time = np.round(1 - late / max(len(complete), 1), 9)
    low, high = (np.round(end, 6).tolist() for end in wilson(on_time, max(len(complete), 1)))
    rows = [
        (*order[:-1], share, least, most, max(own, key=own.__getitem__))
        for (order, own), share, least, most in zip(
            causes.items(), on_time.tolist(), low, high, strict=True
        )
    ]
    yield from sorted(rows, key=lambda row: (row[len(_ORDER)], row[_ORDER.index("due")]))

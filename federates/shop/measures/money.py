"""What a shop's work, stations and operators cost, from its sums since the warm-up."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from federates.interface.accounts import account
from federates.shop.model.layout.layout import Layout
from protocol.messages import Account

Sums = dict[str, NDArray[Any]]

_ALWAYS = ("holding", "lateness", "activity")


def accounts(layout: Layout, sums: Sums) -> Iterator[Account]:
    """Those that have a rate, and the three that every shop has."""
    spec = layout.spec
    products = list(spec.products.values())
    stations = [spec.stations[name] for name in layout.stations]
    pools = [spec.operators[name] for name in layout.pools]
    subjects = {"product": [*spec.products], "station": [*layout.stations], "pool": [*layout.pools]}
    for kind, of, time, rates in (
        ("holding", "product", "stay", [each.holding_cost for each in products]),
        ("lateness", "product", "tardiness", [each.lateness_cost for each in products]),
        ("activity", "station", "worked", [each.cost for each in stations]),
        ("ownership", "station", "owned", [each.cost_owned for each in stations]),
        ("on_duty", "station", "on_duty", [each.cost_on_duty for each in stations]),
        ("wages", "pool", "regular", [each.wage for each in pools]),
        ("overtime", "pool", "overtime", [each.overtime or each.wage for each in pools]),
    ):
        if any(rates) or kind in _ALWAYS:
            times = (sums[time] / layout.setup.unit).astype(np.float64)
            yield account(kind, of, subjects[of], times * rates)

"""What a shop's work, stations and operators cost, from its sums since the warm-up."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from federates.interface.accounts import account
from federates.shop.model import ports
from federates.shop.model.layout.layout import Layout
from protocol.messages import CHARGED, Account
from protocol.ports import Kind

Sums = dict[str, NDArray[Any]]

_OF_PRODUCTS = {"wip": "stay", "mean_wip": "stay"}
_OF_PRODUCTS |= {count: count for count in ("released", "completed", "scrapped", "consumed")}
_OF_STATIONS = {"queue_length": "in_queue", "mean_queue_length": "in_queue", "down": "down"}
_OF_STATIONS |= {"busy_servers": "worked", "utilization": "worked", "blocked": "blocked"}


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
        if any(rates) or kind in CHARGED:
            times = (sums[time] / layout.setup.unit).astype(np.float64)
            yield account(kind, of, subjects[of], times * rates)


def port_totals(layout: Layout, sums: Sums, outputs: Iterable[str]) -> dict[str, list[float]]:
    """By output and replication, a count's sum or a level's integral."""
    unit, found = layout.setup.unit, {}
    for port in outputs:
        what = port.partition(".")[0]
        if not (key := _OF_PRODUCTS.get(what) or _OF_STATIONS.get(what)):
            continue
        numbers = layout.products if what in _OF_PRODUCTS else layout.stations
        kind, terms = ports.reading(layout.spec, port, unit)
        total = sums[key][:, [numbers[term.subject] for term in terms]].sum(axis=1)
        divisor = (1 if kind == Kind.COUNT else unit) * (terms[0].divisor if terms else 1)
        found[port] = (total / divisor).astype(np.float64).tolist()
    return found


def unpriced(layout: Layout, sums: Sums, span: int) -> dict[str, dict[str, float]]:
    """The mean servers, the share of their time on duty and the mean operators that are free."""
    spec = layout.spec
    owned, on_duty, regular = (sums[key].sum(axis=0) for key in ("owned", "on_duty", "regular"))
    time = max(span, 1) * spec.replications
    servers, duty = {}, {}
    for name, number in layout.stations.items():
        station = spec.stations[name]
        if station.cost_on_duty or not owned[number]:
            continue
        if not station.cost_owned:
            servers[name] = owned[number] / time
        if not (station.operators and spec.operators[station.operators].wage):
            duty[name] = on_duty[number] / owned[number]
    unpaid = (name for name, pool in spec.operators.items() if not pool.wage)
    operators = {name: regular[layout.pools[name]] / time for name in unpaid}
    return {"servers": servers, "duty": duty, "operators": operators}

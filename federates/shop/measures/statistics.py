"""A shop's statistics over the whole run, from the exact sums that the kernel keeps.

Every array has a row for each replication. Sums are arrays of Python's integers, which stay exact
beyond 64 bits. A measure is NaN in a replication that had nothing to measure.
"""

from collections.abc import Iterable
from itertools import compress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from federates.shop.kernels.tables.shop import DTYPES
from federates.shop.model.layout.layout import Layout
from federates.shop.running.replication import BIN_MIDDLES, ShopState
from federates.values.arithmetic import divide_up
from protocol.time import NEVER

Arrays = dict[str, NDArray[Any]]
Measures = tuple[list[str], NDArray[np.float64]]
"""Names, and a column for each."""

PERCENTILES = (50, 90, 95, 99)
_COUNTS = ("released", "completed", "consumed", "scrapped", "late")


def end_warmup(shop: ShopState) -> Arrays:
    """Clear the record of flow times, and return the tables of sums as plain words."""
    shop.clear("flow_bins")
    products = shop.tables["products"]
    products["shortest"], products["longest"] = NEVER, 0
    kept = ("stations", "products", "pools")
    return {name: shop.tables[name].view(np.int64).copy() for name in kept}


def since_warmup(shop: ShopState, warm: Arrays | None, warmup: int, now: int) -> tuple[Arrays, int]:
    """Every sum and the time that it covers. `warm` is what `end_warmup` gave, if that has come."""
    sums = _totals(shop.tables, now)
    if not warm:
        return sums, now
    before = _totals({name: words.view(DTYPES[name]) for name, words in warm.items()}, warmup)
    return {key: sums[key] - before[key] for key in sums}, now - warmup


def measure(layout: Layout, shop: ShopState, sums: Arrays, span: int, costs: Arrays) -> Measures:
    unit = layout.setup.unit
    whole_shop = {
        "wip": _ratio(sums["stay"].sum(axis=1), span),
        "makespan": _ratio(shop.tables["products"]["last_exit"].max(axis=1, initial=0), unit),
    }
    pools = {
        "operator_utilization": _ratio(sums["operating"], sums["employed"]),
        "operator_utilization_on_duty": _ratio(sums["operating"], sums["present"]),
    }
    blocks: list[Measures] = [
        (list(whole_shop), np.column_stack(list(whole_shop.values()))),
        _named(layout.products, _product_measures(shop, sums, span, unit)),
        _station_measures(layout, sums, span, unit),
        _named(layout.pools, pools),
        (list(costs), np.column_stack(list(costs.values()))),
    ]
    all_names = [name for names, _ in blocks for name in names]
    return all_names, np.hstack([values for _, values in blocks])


def _totals(tables: Arrays, now: int) -> Arrays:
    """Every sum from time 0 to `now`, by station, product or pool."""
    stations, products, pools = tables["stations"], tables["products"], tables["pools"]
    steady = stations["interrupted"] == 0

    def wide(sums: Any, still: Any = None) -> Any:
        total = sums["low"].astype(object)
        if sums["high"].any():
            total += sums["high"].astype(object) << 64
        return total if still is None else total + still.astype(object) * now

    server_time = stations["servers"].astype(object) * now - wide(stations["not_yet"])
    return {
        **{count: stations[count].astype(object) for count in ("started", "setups", "over_limit")},
        **{time: wide(stations[time]) for time in ("waited", "down", "off", "serviced")},
        "available": server_time,
        "owned": server_time - wide(stations["absent"]),
        "on_duty": server_time - wide(stations["off"]),
        "in_queue": wide(stations["waited"]) + wide(stations["queued"], stations["waiting"]),
        "worked": wide(stations["worked"], stations["working"] * steady),
        "blocked": wide(stations["blocked"], stations["held"] * steady),
        **{count: products[count].astype(object) for count in _COUNTS},
        "stay": wide(products["stay"], products["wip"]),
        "flow": wide(products["flow"]),
        "tardiness": wide(products["tardiness"]),
        "operating": wide(pools["worked"]),
        "present": wide(pools["present"]),
        "regular": wide(pools["present"]) - wide(pools["overtime"]),
        "overtime": wide(pools["overtime"]),
        "employed": wide(pools["employed"]),
    }


def _named(subjects: Iterable[str], found: Arrays) -> Measures:
    """Subject by subject, from arrays that have a column for each."""
    names = [f"{key}.{subject}" for subject in subjects for key in found]
    values = np.stack([each.astype(np.float64) for each in found.values()], axis=2)
    return names, values.reshape(len(values), len(names))


def _product_measures(shop: ShopState, sums: Arrays, span: int, unit: int) -> Arrays:
    left = sums["completed"] + sums["consumed"]
    return {
        **{count: sums[count] for count in _COUNTS},
        "throughput": _ratio(left * unit, span),
        "wip": _ratio(sums["stay"], span),
        "final_wip": shop.tables["products"]["wip"],
        "flow_time": _ratio(sums["flow"], left * unit),
        **_percentiles(shop, unit),
        "tardiness": _ratio(sums["tardiness"], unit),
    }


def _station_measures(layout: Layout, sums: Arrays, span: int, unit: int) -> Measures:
    stations = layout.spec.stations
    servers = np.array([stations[name].servers or 0 for name in layout.stations], object)
    available, worked, waited = sums["available"], sums["worked"], sums["waited"]
    times = {"utilization": worked} | {key: sums[key] for key in ("blocked", "down", "off")}
    times["starved"] = available - sum(times.values())
    shares = {key: _ratio(time, available) for key, time in times.items()}
    shares["utilization_on_duty"] = _ratio(worked, available - sums["off"])
    found = {key: np.where(servers > 0, share, 0.0) for key, share in shares.items()} | {
        "maintenance": _ratio(sums["serviced"], available),
        "setups": sums["setups"],
        "over_queue_limit": sums["over_limit"],
        "busy_servers": _ratio(worked, span),
        "queue_time": _ratio(waited, sums["started"] * unit),
        "queue_length": _ratio(sums["in_queue"], span),
    }
    order = [layout.stations[name] for name in stations]
    names, values = _named(stations, {key: each[:, order] for key, each in found.items()})
    features = (_features(layout, name) for name in stations)
    applies = [has.get(key, True) for has in features for key in found]
    return list(compress(names, applies)), values.compress(applies, axis=1)


def _features(layout: Layout, name: str) -> dict[str, bool]:
    """Whether a station has what these measures are about."""
    station, work = layout.spec.stations[name], layout.network.work_at[name]
    return {
        "maintenance": bool(station.maintenance),
        "setups": bool(station.setups),
        "over_queue_limit": any(node.step.queue_limit is not None for node in work),
    }


def _ratio(amounts: NDArray[Any], per: Any) -> NDArray[np.float64]:
    """Of whole numbers, rounded only once."""
    per = np.asarray(per, object)
    is_defined = per > 0
    ratios = amounts.astype(object) / np.where(is_defined, per, 1)
    return np.where(is_defined, ratios.astype(np.float64), np.nan)


def _percentiles(shop: ShopState, unit: int) -> Arrays:
    """From bins whose middle is within 0.8% of any time in them."""
    products, (first_bin, bins) = shop.tables["products"], shop.flow_bins_in_use()
    units_before = np.append(0, shop.used("flow_bins").cumsum())
    ends = bins.cumsum().reshape(bins.shape)
    starts = ends - bins
    units, found = units_before[ends] - units_before[starts], {}
    for percent in PERCENTILES:
        rank = divide_up(units * percent, by=100)
        place = units_before.searchsorted(units_before[starts] + rank) - 1 - starts
        middle = BIN_MIDDLES[first_bin + place.clip(min=0)]
        time = np.minimum(np.maximum(middle, products["shortest"]), products["longest"])
        found[f"flow_time_p{percent}"] = np.where(bins > 0, _ratio(time, unit), np.nan)
    return found

"""A run's report: delivery, cost, the bottleneck, and how far the numbers can be trusted."""

import functools
import heapq
from collections.abc import Callable, Mapping
from datetime import datetime
from itertools import zip_longest
from operator import itemgetter
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from bucketsim.report import findings
from bucketsim.report.charts import Charts
from bucketsim.report.diagram import diagram
from bucketsim.report.findings import Summary
from bucketsim.report.orders import OrderBook
from bucketsim.report.page import write_page
from bucketsim.results.figures import figure
from bucketsim.results.links import bucketing_error
from coordinator.federation import Federation
from coordinator.store import Store
from federates.values.calendars import Calendar
from protocol.messages import Ready
from protocol.ports import mean_port
from protocol.time import describe

Series = list[dict[str, Any]]

_MOST_ROWS, _MOST_DRAWN = 25, 12
_ITEM_KEYS = ("service_level", "late_orders", "demand", "stock", "backlog", "orders")
_PRODUCT_KEYS = ("completed", "throughput", "flow_time", "flow_time_p95", "wip", "late")


def write_report(
    path: Path,
    store: Store,
    summary: Summary,
    charts: Charts,
    book: OrderBook,
    waited: Mapping[str, float],
) -> None:
    federation, stations = store.federation(), findings.stations(summary)
    items = _listing(summary, _ITEM_KEYS, _latest_then_fullest)
    products = _listing(summary, _PRODUCT_KEYS, _most_completed)
    drawn, others = _means_first(charts.series(), federation, store.ready())
    unit, original, planned = summary["time_unit"], store.fact("original"), book.planned_loads()
    dates = Calendar.of(federation.dating)
    is_traced = any(member.setup.trace for member in federation.members.values())
    write_page(
        path,
        "run.html",
        summary=summary,
        warmup=federation.warmup / federation.unit,
        answers=findings.answers(summary),
        fork=federation.forks[-1] if original else None,
        compared=_compared(summary, original) if original else [],
        when=functools.partial(_when, dates, federation.unit),
        late_orders=book.late,
        late_count=book.late_count,
        further_warnings=findings.further_warnings(summary),
        notes=summary["notes"],
        stations=stations,
        items=items,
        products=products,
        most=_MOST_ROWS,
        diagram=diagram(federation),
        errors={link: bucketing_error(each, unit) for link, each in summary["links"].items()},
        waited=sorted(waited.items(), key=lambda each: -each[1]),
        decisions=[each for each in store.decisions().values() if len(each.candidates) > 1],
        drawn=min(len(drawn), _MOST_DRAWN),
        left_out=charts.left_out(),
        data={
            "unit": unit,
            "buckets": charts.buckets(),
            "series": drawn + others,
            "stations": [
                {"name": f"{s.shop}.{s.name}", "planned": planned.get((s.shop, s.name)), **s.shares}
                for s in stations[:_MOST_ROWS]
            ],
            "dates": dates and _dating(dates, federation),
            "visits": book.visits,
            "orders": book.orders if is_traced else [],
            "original": original and {key: original[key] for key in ("series", "buckets")},
            "fork": federation.forks[-1].time / federation.unit if original else None,
        },
    )


def _when(dates: Calendar | None, unit: int, time: float) -> str:
    return dates.written(round(time * unit)) if dates else describe(time * unit, unit)


def _dating(dates: Calendar, federation: Federation) -> dict[str, Any] | None:
    """Times in the unit, with their milliseconds since 1970. Between them, dates go evenly."""
    times = np.linspace(0, federation.horizon, 1201 if dates.by_months else 2)
    try:
        since = [dates.date_of(round(time)) - datetime(1970, 1, 1) for time in times]
    except (OverflowError, ValueError):
        return None
    return {
        "step": times[1] / federation.unit,
        "ms": [each.total_seconds() * 1000 for each in since],
    }


def _compared(summary: Summary, original: Mapping[str, Any]) -> list[tuple[str, str, str]]:
    """The headline measures of the original, beside the fork's."""
    if not original["is_complete"]:
        return []
    rows = [("cost.total", figure(original["cost"]["total"]), figure(summary["cost"]["total"]))]
    for name, key, found in original["measures"]:
        own = summary["federates"].get(name, {}).get(key, {"mean": None})
        rows.append((f"{name}.{key}", figure(**found), figure(**own)))
    return rows


def _means_first(
    series: Series, federation: Federation, ready: Mapping[str, Ready]
) -> tuple[Series, Series]:
    """A level gives way to its mean, unless the scenario records it by name."""
    present = {(each["federate"], each["port"]) for each in series}

    def gives_way(each: Mapping[str, Any]) -> bool:
        name, port = each["federate"], each["port"]
        record = federation.members[name].setup.record
        is_named = isinstance(record, list) and port in record
        return not is_named and (name, mean_port(port, ready[name].outputs)) in present

    drawn = [each for each in series if not gives_way(each)]
    return _in_turn(drawn, federation), list(filter(gives_way, series))


def _in_turn(series: Series, federation: Federation) -> Series:
    """One of each federate's in turn, so that the first charts show them all."""
    linked = {(link.sender, link.output) for link in federation.links}
    own: dict[str, Series] = {name: [] for name in federation.members}
    for each in sorted(series, key=lambda each: (each["federate"], each["port"]) not in linked):
        own[each["federate"]].append(each)
    return [each for turn in zip_longest(*own.values()) for each in turn if each]


_Means = Mapping[str, Mapping[str, Any]]
"""By key, and then by item or product."""


class _Listing(NamedTuple):
    first: list[dict[str, Any]]
    total: int


def _latest_then_fullest(means: _Means, item: str) -> tuple[float, ...]:
    return -means["late_orders"][item], -(means["stock"][item] or 0)


def _most_completed(means: _Means, product: str) -> tuple[float, ...]:
    return (-means["completed"][product],)


def _listing(
    summary: Summary, keys: tuple[str, ...], rank: Callable[[_Means, str], tuple[float, ...]]
) -> _Listing:
    """The rows of the first items or products that have all these measures, and their number."""
    federates, found = summary["federates"], []
    for federate, own in federates.items():
        means = {key: own.means(key) for key in keys}
        complete = set(means[keys[0]]).intersection(*means.values())
        found += [(rank(means, n), federate, n) for n in means[keys[0]] if n in complete]
    first = [
        {"federate": federate, "name": name} | {k: federates[federate][f"{k}.{name}"] for k in keys}
        for _, federate, name in heapq.nsmallest(_MOST_ROWS, found, key=itemgetter(0))
    ]
    return _Listing(first, len(found))

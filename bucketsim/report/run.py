"""A run's report: delivery, cost, the bottleneck, and how far the numbers can be trusted."""

from collections.abc import Mapping
from itertools import zip_longest
from pathlib import Path
from typing import Any

from bucketsim.report import findings
from bucketsim.report.charts import Charts
from bucketsim.report.diagram import diagram
from bucketsim.report.findings import Summary, by_subject
from bucketsim.report.page import write_page
from bucketsim.results.links import bucketing_error
from coordinator.federation import Federation
from coordinator.store import Store
from protocol.messages import Ready
from protocol.ports import mean_port

Series = list[dict[str, Any]]

_MOST_ROWS, _MOST_DRAWN = 25, 12
_ITEM_KEYS = ("service_level", "late_orders", "demand", "stock", "backlog", "orders")
_PRODUCT_KEYS = ("completed", "throughput", "flow_time", "flow_time_p95", "wip", "late")


def write_report(
    path: Path,
    store: Store,
    summary: Summary,
    charts: Charts,
    waited: Mapping[str, float],
) -> None:
    federation, stations = store.federation(), findings.stations(summary)
    items, products = _rows(summary, _ITEM_KEYS), _rows(summary, _PRODUCT_KEYS)
    items.sort(key=lambda row: (-row["late_orders"]["mean"], -(row["stock"]["mean"] or 0)))
    products.sort(key=lambda row: -row["completed"]["mean"])
    drawn, others = _means_first(charts.series(), federation, store.ready())
    unit, measures = summary["time_unit"], summary["federates"]
    write_page(
        path,
        "run.html",
        summary=summary,
        warmup=federation.warmup / federation.unit,
        planners={
            n: own
            for n, own in measures.items()
            if own.get("service_level", {}).get("mean") is not None
        },
        late_lots=sum(row["late"]["mean"] for row in products),
        replicated=any(
            f["half_width"] is not None for own in measures.values() for f in own.values()
        ),
        warnings=findings.warnings_of(summary),
        stations=stations,
        items=items,
        products=products,
        most=_MOST_ROWS,
        diagram=diagram(federation),
        errors={link: bucketing_error(each, unit) for link, each in summary["links"].items()},
        waited=sorted(waited.items(), key=lambda each: -each[1]),
        decisions=[each for each in store.decisions().values() if len(each.candidates) > 1],
        drawn=min(len(drawn), _MOST_DRAWN),
        left_out=charts.left_out,
        data={
            "unit": unit,
            "buckets": charts.buckets(),
            "series": drawn + others,
            "stations": [{"name": f"{s.shop}.{s.name}", **s.shares} for s in stations[:_MOST_ROWS]],
        },
    )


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


def _rows(summary: Summary, keys: tuple[str, ...]) -> list[dict[str, Any]]:
    return [
        {"federate": federate, "name": name, **{key: own[f"{key}.{name}"] for key in keys}}
        for federate, own in summary["federates"].items()
        for name in by_subject(own, keys[0])
        if all(f"{key}.{name}" in own for key in keys)
    ]

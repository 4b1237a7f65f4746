"""A run's report: first the decision, then the policy and the plant, and last how it was run."""

from collections import Counter
from collections.abc import Mapping
from datetime import datetime
from itertools import zip_longest
from pathlib import Path
from typing import Any

import numpy as np

from bucketsim.report import findings
from bucketsim.report.charts import Charts
from bucketsim.report.diagram import diagram
from bucketsim.report.findings import Summary
from bucketsim.report.listings import Listing, causes, fit_a_workbook, totals
from bucketsim.report.orders import OrderBook
from bucketsim.report.page import write_page
from bucketsim.report.wording import RunTimes, port_term, rounded, variable_term
from bucketsim.results.links import bucketing_error
from coordinator.federation import Federation
from coordinator.store import Store
from federates.values.calendars import Calendar
from protocol.messages import CHARGED, Ready
from protocol.ports import mean_port

Series = list[dict[str, Any]]

_MOST_ROWS, _MOST_DRAWN, _MOST_ALIKE = 25, 12, 3
_PLANT_KINDS = ("mrp", "des", "fast", "hybrid")


def write_report(
    path: Path,
    store: Store,
    summary: Summary,
    charts: Charts,
    book: OrderBook,
    waited: Mapping[str, float],
    listings: Mapping[str, Listing],
) -> None:
    federation, stations = store.federation(), findings.stations(summary)
    unit, original, planned = summary["time_unit"], store.fact("original"), book.planned_loads()
    clock, buckets = RunTimes.of(federation), charts.buckets()
    policy, plant, others = arranged_series(charts.series(), store, summary)
    is_traced = any(member.setup.trace for member in federation.members.values())
    decisions = [each for each in store.decisions().values() if len(each.candidates) > 1]
    write_page(
        path,
        "run.html",
        summary=summary,
        period=clock.period(summary["end"]),
        changes=findings.changes_in_force(summary),
        clock=clock,
        answers=findings.answers(summary),
        fork=federation.forks[-1] if original else None,
        compared=against_original(summary, original) if original else [],
        further_warnings=findings.further_warnings(summary),
        notes=summary["notes"],
        listings=listings,
        has_workbook=fit_a_workbook(listings),
        totals=totals(summary),
        causes=causes(summary),
        most=_MOST_ROWS,
        diagram=diagram(federation) if federation.links else None,
        errors={link: bucketing_error(each, unit) for link, each in summary["links"].items()},
        waited=sorted(waited.items(), key=lambda each: -each[1]),
        decisions=decisions,
        policy=_gallery(policy, [], first=0),
        plant=_gallery(plant, others, first=len(policy)),
        left_out=charts.left_out(),
        data={
            "unit": unit,
            "buckets": buckets,
            "panels": _panels(buckets, original["buckets"] if original else buckets),
            "series": policy + plant + others,
            "stations": [
                {"name": f"{s.shop}.{s.name}", "label": s.label, **s.shares}
                | {"planned": planned.get((s.shop, s.name))}
                for s in stations[:_MOST_ROWS]
            ],
            "dates": clock.dates and _dating(clock.dates, federation),
            "visits": book.visits,
            "orders": book.orders if is_traced else [],
            "original": original and {key: original[key] for key in ("series", "buckets")},
            "fork": federation.forks[-1].time / federation.unit if original else None,
        },
    )


def arranged_series(
    series: Series, store: Store, summary: Summary
) -> tuple[Series, Series, Series]:
    """Give the series their titles, and split them into the models', the plant's and the rest."""
    federation, ready = store.federation(), store.ready()
    titled = [_titled(each, federation, ready, summary) for each in series]
    policy = _in_turn([each for each in titled if not each["is_plant"]], federation)
    return policy, *_means_first([each for each in titled if each["is_plant"]], federation, ready)


def _titled(
    series: dict[str, Any], federation: Federation, ready: Mapping[str, Ready], summary: Summary
) -> dict[str, Any]:
    """A planner's or a shop's port gets a plain name. A model's variable keeps its own."""
    name, port = series["federate"], series["port"]
    kind, declared = federation.members[name].setup.kind, ready[name].outputs.get(port)
    term = variable_term(port, declared.units if declared else "")
    if is_plant := kind in _PLANT_KINDS:
        term = port_term(port, summary["time_unit"])
    last = summary["federates"].get(name, {}).get(port) if kind == "sd" else None
    return series | {
        "title": term.name,
        "about": ", ".join(filter(None, (term.unit, name * (len(federation.members) > 1)))),
        "last": term.written(last) if last else "",
        "is_plant": is_plant,
        "is_share": term.style == "share",
    }


def _gallery(series: Series, others: Series, first: int) -> dict[str, Any]:
    """Split the series into those that are drawn and those on offer, each with its place."""
    numbered = list(enumerate(series + others, first))
    # A line that stays at zero is not worth a chart, unless there is nothing else.
    lively = [(n, each) for n, each in numbered[: len(series)] if any(each["y"])]
    drawn = dict((lively or numbered[: len(series)])[:_MOST_DRAWN])
    return {"drawn": drawn, "offered": {n: each for n, each in numbered if n not in drawn}}


def _panels(buckets: Mapping[str, list[Any]], original: Mapping[str, list[Any]]) -> list[str]:
    """Name the parts of the buckets' chart that have something to show, from the bottom up."""
    shown = {
        "late": any(buckets["late"]),
        "cost": any(any(each[key]) for each in (buckets, original) for key in CHARGED),
        "size": len(set(buckets["size"])) > 1 or any(buckets["replans"]),
    }
    return [panel for panel, is_shown in shown.items() if is_shown]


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


def against_original(summary: Summary, original: Mapping[str, Any]) -> list[tuple[str, str, str]]:
    """The headline measures of the original, beside the fork's."""
    if not original["is_complete"]:
        return []
    costs = original["cost"]["total"], summary["cost"]["total"]
    rows = [("Total cost", rounded(costs[0]), rounded(costs[1]))] if any(costs) else []
    for name, key, found in original["measures"]:
        own = summary["federates"].get(name, {}).get(key, {"mean": None})
        term = findings.term_of(summary, name, key)
        rows.append((f"{term.name} ({name})", term.written(found), term.written(own)))
    return rows


def _means_first(
    series: Series, federation: Federation, ready: Mapping[str, Ready]
) -> tuple[Series, Series]:
    """Split the plant's series into those to draw and those to offer.

    A level gives way to its mean, and so does one of many items or stations to the totals, unless
    the scenario records it by name.
    """
    alike = Counter((each["federate"], each["port"].partition(".")[0]) for each in series)
    present = {(each["federate"], each["port"]) for each in series}

    def gives_way(each: Mapping[str, Any]) -> bool:
        name, port = each["federate"], each["port"]
        record = federation.members[name].setup.record
        is_named = isinstance(record, list) and port in record
        has_mean = (name, mean_port(port, ready[name].outputs)) in present
        kind, _, subject = port.partition(".")
        is_one_of_many = bool(subject) and alike[name, kind] > _MOST_ALIKE
        return not is_named and (has_mean or is_one_of_many)

    drawn = [each for each in series if not gives_way(each)]
    return _in_turn(drawn, federation), list(filter(gives_way, series))


def _in_turn(series: Series, federation: Federation) -> Series:
    """One of each federate's in turn, so that the first charts show them all."""
    linked = {(link.sender, link.output) for link in federation.links}
    own: dict[str, Series] = {name: [] for name in federation.members}
    for each in sorted(series, key=lambda each: (each["federate"], each["port"]) not in linked):
        own[each["federate"]].append(each)
    return [each for turn in zip_longest(*own.values()) for each in turn if each]

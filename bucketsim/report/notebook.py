"""A run in a notebook: the opening of its report, and its charts as plotly figures."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import chain
from typing import TYPE_CHECKING, Any

from bucketsim.display import charts
from bucketsim.display.charts import BLUE, ORANGE, Chart
from bucketsim.display.notebook import ShownTable, cell_html
from bucketsim.report import findings
from bucketsim.report.charts import Charts
from bucketsim.report.run import against_original, arranged_series
from bucketsim.report.wording import money_name, rounded
from bucketsim.results.checks.check import Check
from bucketsim.results.measures import MeasureTable
from bucketsim.results.tables import Tables
from coordinator.store import Store
from federates.interface.federate import Estimate

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

_USUAL_PANELS = 4
_MOST_ROWS = 40


def answers_table(answers: Iterable[findings.Answer]) -> ShownTable:
    rows = [[each.question, each.short, each.detail] for each in answers]
    return ShownTable("", ["Question", "Answer", ""], rows)


def checks_table(checks: Iterable[Check]) -> ShownTable:
    rows = [[each.name, each.detail, each.remedy] for each in checks if each.result == "failed"]
    return ShownTable("Failed checks", ["Check", "What was found", "What to do"], rows)


def run_html(written: Mapping[str, Any], original: Mapping[str, Any] | None) -> str:
    """`written` is what summary.json holds, and `original` what a fork keeps of its original."""
    measures = {
        name: MeasureTable({key: (each["mean"], each["half_width"]) for key, each in own.items()})
        for name, own in written["federates"].items()
    }
    summary = {**written, "federates": measures}
    rows = [[money_name(kind), rounded(**each)] for kind, each in findings.money(summary).items()]
    for federate, term, value in findings.key_figures(summary):
        rows.append([f"{term.name} ({federate})", term.written(value)])
    compared = against_original(summary, original) if original else []
    return cell_html(
        summary["title"],
        answers_table(findings.answers(summary)),
        ShownTable("Against the original", ["Measure", "Original", "Fork"], compared),
        ShownTable("", ["Measure", "Value"], [] if compared else rows),
        checks_table(Check(**each) for each in summary["checks"]),
    )


def run_figure(
    store: Store, summary: Mapping[str, Any], measures: Mapping[str, Estimate], names: Sequence[str]
) -> "Figure":
    """Draw what these names stand for, or else the series with which the report begins."""
    if not names:
        policy, plant, _ = _series(store, summary, None)
        lively = [each for each in (*policy, *plant) if any(each["y"])] or [*policy, *plant]
        found = [_over_time(store, each) for each in lively[:_USUAL_PANELS]]
        return charts.as_figure(found or [_of_measures("cost", measures)])
    ports = _recorded_ports(store)
    wanted = {name: _ports_called(name, ports, measures) for name in names}
    series = _series(store, summary, {port for own in wanted.values() for port in own})
    by_name = {f"{each['federate']}.{each['port']}": each for each in chain(*series)}
    found = []
    for name, own in wanted.items():
        over_time = [_over_time(store, by_name[port]) for port in own if port in by_name]
        if not over_time and not _measures_called(name, measures):
            raise charts.unknown(name, "recorded port, measure or item", [*ports, *measures])
        found += over_time or [_of_measures(name, measures)]
    return charts.as_figure(found)


def _rows(store: Store) -> Iterable[tuple[Any, ...]]:
    blocks = Tables(store, store.federation()).blocks()
    return (row for table, rows in blocks if table == "series" for row in rows)


def _recorded_ports(store: Store) -> list[str]:
    return [f"{name}.{port}" for name, port in dict.fromkeys(row[1:3] for row in _rows(store))]


def _series(
    store: Store, summary: Mapping[str, Any], ports: set[str] | None
) -> Sequence[list[dict[str, Any]]]:
    """Thinned and arranged as the report's are."""
    gathered = Charts(store.reached() / store.federation().unit)
    rows = (row for row in _rows(store) if ports is None or f"{row[1]}.{row[2]}" in ports)
    gathered.add("series", rows)
    return arranged_series(gathered.series(), store, summary)


def _ports_called(name: str, ports: Sequence[str], measures: Mapping[str, Estimate]) -> list[str]:
    """The port of this name, or all those of an item. A measure's name stands for the measure."""
    if name in ports:
        return [name]
    if _measures_called(name, measures):
        return []
    own = [port for port in ports if port.endswith(f".{name}") or port.startswith(f"{name}.")]
    return own[: charts.MOST_PANELS]


def _measures_called(name: str, measures: Mapping[str, Estimate]) -> dict[str, Estimate]:
    """The measure of this name, and the same for each station, product or item."""
    is_federate = "." not in name and name != "cost"
    return {
        key.removeprefix(f"{name}."): found
        for key, found in measures.items()
        if key == name or (key.startswith(f"{name}.") and not is_federate)
    }


def _of_measures(name: str, measures: Mapping[str, Estimate]) -> Chart:
    found = _measures_called(name, measures)
    names = sorted(found, key=lambda key: -(found[key].mean or 0))[:_MOST_ROWS]
    title = name if len(names) == len(found) else f"{name}: the {len(names)} highest"
    return charts.intervals_chart(title, names, [found[key] for key in names], rangemode="tozero")


def _over_time(store: Store, series: Mapping[str, Any]) -> Chart:
    federation, key = store.federation(), (series["federate"], series["port"])
    originals = (store.fact("original") or {}).get("series", ())
    traces = []
    for each in (each for each in originals if (each["federate"], each["port"]) == key):
        times, _ = charts.time_axis(federation, each["x"])
        traces += charts.line("original", times, each["y"], ORANGE)
    times, xaxis = charts.time_axis(federation, series["x"])
    traces += charts.line("fork" if traces else "", times, series["y"], BLUE, series["band"])
    yaxis = charts.axis(series["about"], tickformat=".0%" * series["is_share"])
    return {"title": ".".join(key), "traces": traces, "layout": {"xaxis": xaxis, "yaxis": yaxis}}

"""The tables that both report.html and results.xlsx show."""

import heapq
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import datetime
from typing import Any, NamedTuple

from bucketsim.report import findings
from bucketsim.report.findings import StationLoad, Summary
from bucketsim.report.wording import Style, day, money_name, places_for_all, rounded, share
from bucketsim.results.figures import figure
from bucketsim.results.money import TOTALS, MoneyRow
from bucketsim.results.risk.table import OrderRisk
from bucketsim.results.summary import Summarizer
from protocol.messages import REVENUE

MOST_WORKBOOK_ROWS = 5_000

Value = str | float | datetime | None
Cell = Value | Mapping[str, Any]
"""A mapping is a mean with its half-width."""


class Heading(NamedTuple):
    text: str
    style: Style = "number"
    is_brief: bool = True
    """Whether the page has room for it. The workbook has all columns."""
    most_places: int | None = None
    """On the page, where further decimals would tell nothing."""

    def written(self, cells: Sequence[Cell]) -> list[str]:
        """Write a column's cells, all with the same decimals."""
        means = map(mean_of, cells)
        places = places_for_all(mean for mean in means if isinstance(mean, int | float))
        places = min(places, self.most_places or places)
        return [self._text(cell, places) for cell in cells]

    def is_telling(self, cell: Cell) -> bool:
        """A count of zero says nothing, but a share or a time of zero does."""
        mean = mean_of(cell)
        return bool(mean) or (mean == 0 and self.style != "number")

    def _text(self, cell: Cell, places: int) -> str:
        if isinstance(cell, str):
            return cell
        if isinstance(cell, datetime):
            return day(cell)
        if self.style == "time" and not isinstance(cell, Mapping):
            return figure(cell)
        value: Mapping[str, Any] = cell if isinstance(cell, Mapping) else {"mean": cell}
        if self.most_places and 0 < (value["mean"] or 0) < (least := 10**-self.most_places):
            return f"< {least:g}"
        return share(**value) if self.style == "share" else rounded(**value, places=places)


class Listing(NamedTuple):
    """A listing makes its rows only when asked, since a large plant has very many."""

    title: str
    headings: Sequence[Heading]
    total: int
    first: Callable[[int], Iterable[Sequence[Cell]]]
    """Gives so many of the rows, the most telling first."""

    def brief(self, most: int) -> list[tuple[Heading, list[str]]]:
        """Return the columns of the first rows for a page, without those that say nothing."""
        columns = zip(self.headings, zip(*self.first(most), strict=True), strict=False)
        return [
            (heading, heading.written(cells))
            for heading, cells in columns
            if heading.is_brief and any(map(heading.is_telling, cells))
        ]


def mean_of(cell: Cell) -> Value:
    """Return a cell's value without its half-width."""
    return cell["mean"] if isinstance(cell, Mapping) else cell


def of_a_run(
    summary: Summary, summarizer: Summarizer, planned: Mapping[tuple[str, str], float]
) -> dict[str, Listing]:
    """Return a run's listings in the order of the workbook's sheets."""
    return {
        "risk": _orders(summary, summarizer.risk),
        "stations": _stations(summary, planned),
        "items": _items(summary),
        "products": _products(summary),
        "costs": _costs(summarizer.money().rows()),
    }


def fit_a_workbook(listings: Mapping[str, Listing]) -> bool:
    """A longer workbook would add noticeably to the run, so it is written only on request."""
    return sum(each.total for each in listings.values()) <= MOST_WORKBOOK_ROWS


def worst_orders(summary: Summary) -> Listing:
    """List the orders at risk that the summary names."""
    worst = summary["risk"]["worst"]
    return _of_orders(summary, len(worst), lambda most: worst[:most])


def _orders(summary: Summary, risk: OrderRisk) -> Listing:
    def orders(most: int) -> Iterable[Mapping[str, Any]]:
        columns = risk.frame(most)
        return (dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True))

    return _of_orders(summary, summary["risk"]["orders"], orders)


def _of_orders(
    summary: Summary, total: int, orders: Callable[[int], Iterable[Mapping[str, Any]]]
) -> Listing:
    at = "" if summary["start"] else f" ({summary['time_unit']})"
    headings = {
        "reference": Heading("Order", "text"),
        "on_time": Heading("Chance on time", "share"),
        "on_time_low": Heading("Chance, at least", "share", is_brief=False),
        "on_time_high": Heading("Chance, at most", "share", is_brief=False),
        "customer": Heading("Customer", "text"),
        "item": Heading("Item", "text"),
        "quantity": Heading("Quantity"),
        "due": Heading(f"Due{at}", "time"),
        "ship_median": Heading(f"Likely to ship{at}", "time"),
        "ship_p90": Heading(f"90% sure to ship by{at}", "time"),
        "cause": Heading("Main cause", "text"),
        "at_fault": Heading("Station or item at fault", "text", is_brief=False),
    }

    def cell(order: Mapping[str, Any], key: str) -> Cell:
        value: str | float | None = order[key]
        if isinstance(value, str):
            return value
        if value is None or math.isnan(value):
            is_open = headings[key].style == "time" and order["unshipped"] > 0
            return "after the end" if is_open else None
        date = order.get(f"{key}_date")
        return datetime.fromisoformat(date) if date else value

    def rows(most: int) -> Iterable[list[Cell]]:
        return ([cell(order, key) for key in headings] for order in orders(most))

    return Listing("Orders at risk", list(headings.values()), total, rows)


def causes(summary: Summary) -> Listing:
    """List why orders were late, dated or not."""
    rows = [[each["cause"], each["orders"], each["share"]] for each in summary["risk"]["causes"]]
    headings = [
        Heading("Cause", "text"),
        Heading("Late orders", most_places=2),
        Heading("Share of all late orders", "share"),
    ]
    return Listing("Causes", headings, len(rows), lambda most: rows[:most])


def totals(summary: Summary) -> Listing:
    """List each kind of cost, and the total cost, the revenue and the profit."""
    amounts = findings.money(summary)

    def row(kind: str) -> list[Cell]:
        whole, amount = amounts["cost"]["mean"], amounts[kind]
        part = amount["mean"] / whole if whole and kind not in TOTALS else None
        return [money_name(kind), amount, part]

    headings = [Heading("Kind", "text"), Heading("Amount"), Heading("Share of cost", "share")]
    return Listing("Totals", headings, len(amounts), lambda most: map(row, list(amounts)[:most]))


def _costs(money: Sequence[MoneyRow]) -> Listing:
    """The largest costs come first, and the revenues last."""
    found = [each for each in money if each.mean]

    def rows(most: int) -> Iterable[list[Cell]]:
        for each in heapq.nsmallest(most, found, key=lambda row: (row.kind == REVENUE, -row.mean)):
            amount = {"mean": each.mean, "half_width": each.half_width}
            yield [each.name, each.of.capitalize(), money_name(each.kind), each.federate, amount]

    headings = [
        Heading("Name", "text"),
        Heading("Type", "text", is_brief=False),
        Heading("Kind", "text"),
        Heading("Federate", "text", is_brief=False),
        Heading("Amount"),
    ]
    return Listing("Costs", headings, len(found), rows)


def _stations(summary: Summary, planned: Mapping[tuple[str, str], float]) -> Listing:
    ranked, unit = findings.stations(summary), summary["time_unit"]
    shares = ("Busy", "Blocked", "Down", "Idle", "Off duty")
    headings = [
        Heading("Station", "text"),
        Heading("Shop", "text", len({each.shop for each in ranked}) > 1),
        Heading("Busy or down, of its time on duty", "share"),
        *(Heading(text, "share", is_brief=False) for text in shares),
        Heading("Planned load", "share", is_brief=False),
        Heading("Average queue (lots)", most_places=2),
        Heading(f"Average wait ({unit}s)", most_places=3),
    ]

    def row(station: StationLoad) -> list[Cell]:
        shop, name, own = station.shop, station.name, summary["federates"][station.shop]
        times = [own[f"{key}.{name}"] for key in findings.SHARES]
        queue = [own.get(f"{key}.{name}") for key in ("queue_length", "queue_time")]
        return [name, shop, station.load, *times, planned.get((shop, name)), *queue]

    return Listing("Stations", headings, len(ranked), lambda most: map(row, ranked[:most]))


def _items(summary: Summary) -> Listing:
    """Those with the most late orders come first, and then those with the most stock."""
    measures = {
        "service_level": Heading("Orders on time", "share"),
        "fill_rate": Heading("Units on time", "share", is_brief=False),
        "late_orders": Heading("Late orders", most_places=2),
        "demand": Heading("Demand (units)"),
        "shipped": Heading("Shipped (units)", is_brief=False),
        "stock": Heading("Average stock (units)"),
        "backlog": Heading("Average backlog (units)", most_places=2),
        "final_stock": Heading("Final stock (units)", is_brief=False),
        "orders": Heading("Orders released"),
    }
    return _of_measures(summary, "Item", "Planner", measures, ("late_orders", "stock"))


def _products(summary: Summary) -> Listing:
    unit = summary["time_unit"]
    measures = {
        "completed": Heading("Completed (units)"),
        "throughput": Heading(f"Units per {unit}"),
        "scrapped": Heading("Scrapped (units)", is_brief=False),
        "flow_time": Heading(f"Average flow time ({unit}s)"),
        "flow_time_p95": Heading(f"95% are done within ({unit}s)"),
        "wip": Heading("Average work in process (units)"),
        "late": Heading("Late lots", most_places=2),
    }
    return _of_measures(summary, "Product", "Shop", measures, ("completed", "flow_time"))


def _of_measures(
    summary: Summary, what: str, whose: str, measures: Mapping[str, Heading], by: tuple[str, str]
) -> Listing:
    """A row for each name that has the two measures `by` which they are ranked, highest first."""
    federates, found = summary["federates"], []
    for federate, own in federates.items():
        first, second = map(own.means, by)
        found += [(-(first[n] or 0), -(second[n] or 0), federate, n) for n in first if n in second]

    def rows(most: int) -> Iterable[list[Cell]]:
        for _, _, federate, name in heapq.nsmallest(most, found, key=lambda each: each[:2]):
            yield [name, federate, *(federates[federate].get(f"{key}.{name}") for key in measures)]

    are_several = len({federate for _, _, federate, _ in found}) > 1
    headings = [Heading(what, "text"), Heading(whose, "text", are_several), *measures.values()]
    return Listing(f"{what}s", headings, len(found), rows)

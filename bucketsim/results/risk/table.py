"""risk.csv: a row for each dated customer order, over all replications."""

import functools
import math
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from bucketsim.results.files import CsvWriter, PackedRows
from bucketsim.results.risk.causes import in_words
from bucketsim.results.risk.outcomes import Evidence, Outcomes
from bucketsim.results.risk.shares import Integers, Numbers, wilson
from bucketsim.results.tables import Reported, dates_of
from coordinator.store import Store
from federates.native.tables import NONE
from federates.values.calendars import Calendar
from protocol.records import Column, ColumnType, Records
from protocol.time import NEVER

AT_RISK = 0.9
"""An order is at risk if it is on time in a smaller share of the replications than this."""
_MOST_LISTED, _MOST_CAUSES = 20, 10
_COLUMNS: dict[str, ColumnType] = {
    **dict.fromkeys(("reference", "customer", "item"), "label"),
    **dict.fromkeys(("quantity", "due", "on_time", "on_time_low", "on_time_high"), "number"),
    **dict.fromkeys(("ship_median", "ship_p90"), "time"),
    **dict.fromkeys(("cause", "at_fault"), "label"),
    "unshipped": "number",
    "replications": "integer",
    "federate": "label",
}
_QUANTILES = {"ship_median": 50, "ship_p90": 90}
_NOT_JUDGED = ["", "not judged: due after the run ends", "not judged: ends in another federate"]


class OrderRisk:
    """It takes a run's barriers in order. A run that has not ended has no rows."""

    def __init__(self, store: Store) -> None:
        self._store, self._federation = store, store.federation()
        self._evidence, self._end = Evidence(store), 0
        self._calendar = Calendar.of(self._federation.dating)

    def add(self, barrier: Reported) -> None:
        self._end = barrier.bucket.end
        for name, report in barrier.reports.items():
            self._evidence.add(name, report.records)

    def write(self, path: Path) -> None:
        """Write nothing if there are no dated orders."""
        if self._table["due"].data:
            with path.open("wb") as file:
                writer = CsvWriter(file, list(self._table))
                writer.write(PackedRows(None, self._table, self._federation.unit))
                writer.flush()

    def frame(self, most: int | None = None) -> dict[str, Any]:
        """The columns, for pandas."""
        first, unit = np.arange(len(self._table["due"].values))[:most], self._federation.unit
        cells = {name: each.at(first).cells(unit) for name, each in self._table.items()}
        return cells | {name: np.array(cells[name], float) for name in _QUANTILES}

    def intervals(self) -> tuple[Numbers, Numbers]:
        """The lower and the upper ends, for the orders that are judged."""
        low, high = self._table["on_time_low"].values, self._table["on_time_high"].values
        return low[~np.isnan(low)], high[~np.isnan(low)]

    def summary(self) -> dict[str, Any]:
        table, unit = self._table, self._federation.unit
        on_time = table["on_time"].values
        is_judged, at_risk = ~np.isnan(on_time), int((on_time < AT_RISK).sum())
        low, high = self.intervals()
        first = np.arange(min(at_risk, _MOST_LISTED))
        listed = zip(*(column.at(first).cells(unit) for column in table.values()), strict=True)
        return {
            "orders": len(on_time),
            "not_judged": int((~is_judged).sum()),
            "at_risk": at_risk,
            "threshold": AT_RISK,
            "expected_late": math.fsum((1 - on_time[is_judged]).tolist()),
            "replications": min((each.replications for each in self._outcomes), default=0),
            "half_width": float((high - low).max() / 2) if len(low) else None,
            "worst": [dict(zip(table, row, strict=True)) for row in listed],
            "causes": self._all_causes(),
        }

    @functools.cached_property
    def _outcomes(self) -> list[Outcomes]:
        return list(self._evidence.outcomes(self._end))

    @functools.cached_property
    def _table(self) -> Records:
        """The least likely to be on time come first, and those that are not judged last."""
        blocks = [self._rows(each) for each in self._outcomes]
        table = {
            name: Column.joined([Column.of(type, []), *(block[name] for block in blocks)])
            for name, type in _COLUMNS.items()
        }
        order = np.lexsort((table["due"].values, table["on_time"].values))
        table = {name: column.at(order) for name, column in table.items()}
        due, unit = table["due"].values, self._federation.unit
        table["due"] = Column.of("number", due / unit)
        if calendar := self._calendar:
            distinct, places = np.unique(due.astype(np.int64), return_inverse=True)
            written = list(map(calendar.written, distinct.tolist()))  # some lie before the start
            table["due_date"] = Column.of("label", places, written)
            table |= {f"{name}_date": dates_of(table[name], calendar) for name in _QUANTILES}
        return table

    def _rows(self, outcomes: Outcomes) -> Records:
        book, count = outcomes.book, outcomes.replications
        due, is_dated = book["due"].values, outcomes.dated != NONE
        ends_elsewhere = book["earliest"].values == NONE
        unjudged = np.where(ends_elsewhere, 2, due + outcomes.tolerance > self._end)
        is_late = is_dated & (outcomes.shipped > outcomes.due + outcomes.tolerance)
        late = np.bincount(outcomes.dated[is_late], minlength=len(due))
        on_time = np.where(unjudged, np.nan, (count - late) / count)
        low, high = wilson(on_time, count) if self._is_random() else (on_time, on_time)
        ship_times = _ShipTimes(outcomes, self._end)
        ships = {key: ship_times.percentile(percent) for key, percent in _QUANTILES.items()}
        shares = {
            "on_time": on_time,
            "on_time_low": np.round(low, 6),
            "on_time_high": np.round(high, 6),
            "unshipped": np.where(ends_elsewhere, np.nan, ship_times.unshipped / count),
        }
        main = outcomes.causes.at(is_late).main(outcomes.dated[is_late])
        texts, at_fault, places = in_words(main, book["item"].labels, self._evidence.stations)
        cause = np.zeros(len(due), np.int64)
        cause[late > 0] = len(_NOT_JUDGED) + places
        cause = np.where(unjudged, unjudged, cause)
        return {
            **book,
            "due": Column.of("number", due),
            **{key: Column.of("number", values) for key, values in shares.items()},
            **{k: Column.of("time", np.where(ends_elsewhere, NONE, v)) for k, v in ships.items()},
            "cause": Column.of("label", cause, [*_NOT_JUDGED, *texts]),
            "at_fault": Column.of("label", cause, [*[""] * len(_NOT_JUDGED), *at_fault]),
            "replications": Column.of("integer", np.full(len(due), count)),
            "federate": Column.of("label", np.zeros(len(due)), [outcomes.federate]),
        }

    def _is_random(self) -> bool:
        return any(each.is_random is not False for each in self._store.summaries().values())

    def _all_causes(self) -> list[dict[str, Any]]:
        """Of all late orders after the warm-up, dated or not, with how many a replication has."""
        orders = Counter[tuple[str, str]]()
        most = math.lcm(*(each.replications for each in self._outcomes))
        for each in self._outcomes:
            deadline, warmup = each.due + each.tolerance, self._federation.warmup
            counts = (each.shipped > deadline) & (deadline <= self._end)
            counts &= np.maximum(each.due, 0) >= warmup
            counts &= np.append(each.book["earliest"].values, 0)[each.dated] != NONE
            causes = each.causes.at(counts)
            _, firsts, numbers = np.unique(causes.codes(), return_index=True, return_counts=True)
            items, stations = each.book["item"].labels, self._evidence.stations
            texts, at_fault, places = in_words(causes.at(firsts), items, stations, names_item=False)
            for place, number in zip(places.tolist(), numbers.tolist(), strict=True):
                orders[texts[place], at_fault[place]] += number * (most // each.replications)
        return [
            {"cause": text, "at_fault": fault, "orders": n / most, "share": n / orders.total()}
            for (text, fault), n in orders.most_common(_MOST_CAUSES)
        ]


class _ShipTimes:
    """Each order's times in all replications, in order, of which few need to be listed."""

    def __init__(self, outcomes: Outcomes, end: int) -> None:
        due, is_dated = outcomes.book["due"].values, outcomes.dated != NONE
        dated, shipped = outcomes.dated[is_dated], outcomes.shipped[is_dated]
        self._count = outcomes.replications
        self._sorted = np.append(shipped[np.lexsort((shipped, dated))], NEVER)
        listed = np.bincount(dated, minlength=len(due))
        self._unlisted, self._firsts = self._count - listed, listed.cumsum() - listed
        self._usual = np.where(due > end, NEVER, due)
        self.unshipped = np.bincount(dated[shipped == NEVER], minlength=len(due))
        self.unshipped += self._unlisted * (due > end)

    def percentile(self, percent: int) -> Integers:
        """The first time by which so many have shipped, or NONE if too few ever do."""
        among_listed = math.ceil(percent * self._count / 100) - 1 - self._unlisted
        listed = self._sorted[self._firsts + np.maximum(among_listed, 0)]
        times = np.where(among_listed < 0, self._usual, listed)
        return np.where(times == NEVER, NONE, times)

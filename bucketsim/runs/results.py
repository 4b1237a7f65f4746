"""A run's results in Python."""

import functools
import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bucketsim.results.checks.check import Check
from bucketsim.results.money import MoneyRow, measure_name
from bucketsim.results.risk.table import OrderRisk
from bucketsim.results.summary import plain, summarize, summarizer_of
from bucketsim.results.tables import Tables, barriers, header
from coordinator.store import Store
from federates.interface.federate import Estimate
from protocol.errors import BadInput, suggest

if TYPE_CHECKING:
    from pandas import DataFrame
    from plotly.graph_objects import Figure


def flat_measures(summary: dict[str, Any]) -> dict[str, Estimate]:
    """By "federate.measure", and the federation's money as "cost.total", "profit" and so on."""
    return {measure_name(key): Estimate(**each) for key, each in summary["money"].items()} | {
        f"{name}.{key}": Estimate(**found)
        for name, measures in summary["federates"].items()
        for key, found in measures.items()
    }


class Results:
    """A run's results. `results["shop.wip"]` is a measure, as an `Estimate`.

    Args:
        folder: The `out` of the run.
    """

    _scratch: object = None
    _run: bytes | None = None
    """Those that a run returned stay its own, whatever is run in the folder later."""
    _exported: Mapping[str, Any] = {}
    """The summary from which the run wrote its files, with a `MeasureTable` for each federate."""

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.folder = Path(folder)

    @functools.cached_property
    def summary(self) -> dict[str, Any]:
        """What summary.json holds."""
        if self._exported:
            return plain(self._exported)
        with self._open() as store:
            file = store.path.with_name("summary.json")
            written: dict[str, Any] = json.loads(file.read_bytes()) if file.exists() else {}
            # An earlier release wrote no checks and no money.
            is_whole = written.get("status") == "complete" and "money" in written
            return written if is_whole else summarize(store)

    @property
    def digest(self) -> str:
        """The SHA-256 of all that the federates reported. Equal runs have equal digests."""
        return str(self.summary["digest"])

    @property
    def checks(self) -> dict[str, Check]:
        """Whether the numbers can be trusted, by check: `results.checks["load"].result`."""
        return {each["name"]: Check(**each) for each in self.summary["checks"]}

    @property
    def notes(self) -> list[str]:
        """Remarks that fail no check, such as the columns that were not used."""
        return list(self.summary["notes"])

    def __getitem__(self, measure: str) -> Estimate:
        if measure not in self._measures:
            raise KeyError(f'there is no measure "{measure}". {suggest(measure, self._measures)}')
        return self._measures[measure]

    @property
    def measures(self) -> "DataFrame":
        """Every measure, with the columns mean and half_width."""
        import pandas

        rows = self._measures
        return pandas.DataFrame(rows.values(), list(rows), list(Estimate._fields), float)

    @property
    def money(self) -> "DataFrame":
        """Each kind of cost, and the revenue, by station, pool and item."""
        import pandas

        with self._open() as store:
            return pandas.DataFrame(summarizer_of(store).money().rows(), columns=MoneyRow._fields)

    @property
    def series(self) -> "DataFrame":
        """The recorded ports: time, federate, port, value and half_width."""
        return self._table("series")

    @property
    def buckets(self) -> "DataFrame":
        """Each bucket's times, size, costs and late orders, and the reason for its size."""
        return self._table("buckets")

    @property
    def trace(self) -> "DataFrame":
        """Each part's arrive, start, finish and depart at each station, if the run had `trace`."""
        return self._table("trace")

    @property
    def orders(self) -> "DataFrame":
        """The planners' orders: planned_release, released, due, completed, quantity and good."""
        return self._table("orders")

    @property
    def deliveries(self) -> "DataFrame":
        """Each customer order, with when it was due and when it was shipped."""
        return self._table("deliveries")

    @property
    def risk(self) -> "DataFrame":
        """Each dated customer order: how likely it is to be on time, when it ships, and why not."""
        import pandas

        with self._open() as store:
            risk = OrderRisk(store)
            for barrier in barriers(store, store.federation()):
                risk.add(barrier)
            return pandas.DataFrame(risk.frame())

    @property
    def replans(self) -> "DataFrame":
        """The time and the reason of each re-plan."""
        return self._table("replans")

    def plot(self, *names: str) -> "Figure":
        """A plotly figure of the report's first series, with 95% bands and a fork's original.

        Args:
            names: Ports such as "shop.wip", drawn over time. Measures such as "shop.utilization",
                drawn for each station, product or item. An item or a product, for its ports.
        """
        from bucketsim.report.notebook import run_figure

        with self._open() as store:
            return run_figure(store, self.summary, self._measures, names)

    def _repr_html_(self) -> str:
        from bucketsim.report.notebook import run_html

        try:
            with self._open() as store:
                original = store.fact("original")
        except BadInput:  # its folder is gone or reused, but the summary is still here
            original = None
        return run_html(self.summary, original)

    def __repr__(self) -> str:
        found = self.summary
        reached = f"{found['end']:g} {found['time_unit']} in {found['buckets']} buckets"
        return f"<Results of {found['title']}: {found['status']}, {reached}>"

    @functools.cached_property
    def _measures(self) -> dict[str, Estimate]:
        return flat_measures(self.summary)

    def _table(self, name: str) -> "DataFrame":
        import pandas

        with self._open() as store:
            federation = store.federation()
            blocks = Tables(store, federation).blocks()
            rows = (row for table, block in blocks if table == name for row in block)
            return pandas.DataFrame(rows, columns=header(name, federation))

    def _open(self) -> Store:
        for folder in (self.folder, self.folder / "previous"):
            if (store := Store.open(folder)).fact("run") == self._run or not self._run:
                return store
            store.close()
        raise BadInput(
            f"later runs in {self.folder} have replaced this one. Give each its own out."
        )

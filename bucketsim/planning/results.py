"""`plan`, and what it returns."""

import functools
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from bucketsim.display.charts import as_figure
from bucketsim.display.notebook import MOST_ROWS, ShownTable, cell_html
from bucketsim.planning import grid as grids
from bucketsim.planning.charts import plan_charts
from bucketsim.planning.columns import frame, write_columns
from bucketsim.planning.page import urgent_messages, write_plan_page
from bucketsim.planning.tables import PlanTables
from bucketsim.results.folders.folder import check_folder
from bucketsim.results.folders.replacement import replacing
from bucketsim.scenario.scenario import PathLike, Scenario, as_scenario
from coordinator.federation import Federation
from federates.mrp.plan.planning import Planning
from protocol.errors import BadInput, suggest
from protocol.messages import Setup

if TYPE_CHECKING:
    import pandas
    from plotly.graph_objects import Figure

GRID_CELLS = 500_000
"""Beyond this the workbook takes longer than all else, so it must be asked for."""
_FILES = ("plan.csv", "messages.csv", "pegging.csv", "load.csv", "grid.xlsx", "plan.html")
_NETTINGS = ("buckets", "dates")


class PlanResults:
    """One MRP run. Its frames have the columns of the files that `bucketsim plan` writes.

    Attributes:
        notes: What was left out or assumed, as sentences for the user. The doubts come first.
        doubts: Those of the notes that may make the plan wrong.
    """

    def __init__(self, planning: Planning, federation: Federation) -> None:
        self._title = federation.title
        self._planning, self._tables = planning, PlanTables(planning)
        self.doubts = [*federation.doubts, *planning.doubts]
        self.notes = [*self.doubts, *federation.notes, *planning.notes]
        if not planning.pegging.is_traced:
            self.notes.append(
                "The plan is large, so pegs may name only their first customer order."
            )

    @functools.cached_property
    def orders(self) -> "pandas.DataFrame":
        """The planned orders, as in plan.csv."""
        return frame(self._tables.orders)

    @functools.cached_property
    def messages(self) -> "pandas.DataFrame":
        """Shortages, overloads, and orders to expedite or defer."""
        return frame(self._tables.messages)

    @functools.cached_property
    def pegging(self) -> "pandas.DataFrame":
        """Each supply against the order and the customer that it serves."""
        return frame(self._tables.pegs())

    @functools.cached_property
    def load(self) -> "pandas.DataFrame":
        """Load and capacity by station and period."""
        return frame(self._tables.load())

    @property
    def counts(self) -> dict[str, int]:
        """How many planned orders there are, and how many messages of each kind."""
        actions = Counter(self._tables.messages["action"].values)
        return {"planned orders": len(self._tables.orders["item"].codes), **actions}

    def plot(self, *names: str) -> "Figure":
        """A plotly figure of the load on the busiest stations, or else of the first end items.

        Args:
            names: Stations, for load against capacity. Items, for requirements, receipts and stock.
        """
        return as_figure(plan_charts(self._planning, names))

    def __repr__(self) -> str:
        counts = ", ".join(f"{count:,} {kind}" for kind, count in self.counts.items())
        return f"<PlanResults of {self._title}: {counts}>"

    def _repr_html_(self) -> str:
        counts, total = self.counts, len(self._tables.messages["action"].values)
        header, rows = urgent_messages(self._planning, self._tables, MOST_ROWS)
        return cell_html(
            f"Plan: {self._title}",
            ShownTable(
                "", list(map(str.capitalize, counts)), [[f"{n:,}" for n in counts.values()]]
            ),
            ShownTable("Messages, the most urgent first", header, rows, total),
            ShownTable("", ["Notes"], [[note] for note in self.notes]),
        )

    def _write(self, folder: Path, grid: bool | None, inputs: Sequence[Path]) -> None:
        planning = self._planning
        cells = grids.ROWS * len(planning.lots) * planning.situation.periods.length
        if grid is None and cells > GRID_CELLS:
            self.notes.append("grid.xlsx is left out for its size: pass --grid.")
        check_folder(folder, _FILES, inputs)
        with replacing(folder) as replacement:
            replacement.remove(_FILES)
            draft = replacement.draft
            write_columns(draft / "plan.csv", self._tables.orders)
            write_columns(draft / "messages.csv", self._tables.messages)
            write_columns(draft / "pegging.csv", self._tables.pegs())
            if planning.loads:
                write_columns(draft / "load.csv", self._tables.load())
            if grid or (grid is None and cells <= GRID_CELLS):
                grids.write_grid(draft / "grid.xlsx", planning)
            remarks = self.doubts, self.notes[len(self.doubts) :]
            write_plan_page(draft / "plan.html", self._title, planning, self._tables, *remarks)


def plan(
    scenario: Scenario | Mapping[str, Any] | PathLike,
    out: PathLike | None = None,
    *,
    federate: str | None = None,
    netting: Literal["buckets", "dates"] | None = None,
    grid: bool | None = None,
) -> PlanResults:
    """Make one MRP run over the horizon, without simulating.

    Args:
        scenario: A `Scenario`, a dict with a scenario's keys, or the path of its file or folder.
        out: The folder for the plan's files. Without it, none are written.
        federate: The planner, if there are several.
        netting: By "buckets" or by exact "dates". By default, as the planner's `netting` says.
        grid: Whether to write grid.xlsx. By default, unless it is very large.

    Raises:
        BadInput: If nothing was planned.
    """
    if netting not in (None, *_NETTINGS):
        raise BadInput(f'there is no netting by "{netting}". {suggest(netting, _NETTINGS)}')
    with as_scenario(scenario)._loaded() as loaded:
        federation, setup = loaded.federation, _planner(loaded.federation, federate)
        planning = Planning(loaded.entries[setup.name], setup, federation.sizing.size, netting)
        results = PlanResults(planning, federation)
    if out is not None:
        results._write(Path(out), grid, loaded.inputs)
    return results


def _planner(federation: Federation, name: str | None) -> Setup:
    members = federation.members
    planners = [each for each, member in members.items() if member.setup.kind == "mrp"]
    if name not in planners and (name or len(planners) != 1):
        hint = f"Name one with --federate. {suggest(name or '', planners)}"
        raise BadInput(hint if planners else "there is no planner. Add a kind: mrp.", ["federates"])
    return members[name or planners[0]].setup

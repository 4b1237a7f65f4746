"""plan.html: the messages, and the load on each station."""

from collections import Counter
from pathlib import Path

from bucketsim.planning.charts import load_charts
from bucketsim.planning.tables import PlanTables
from bucketsim.report.page import write_page
from federates.mrp.plan.planning import Planning

_MOST_MESSAGES, _MOST_CHARTS = 500, 24
_URGENCY = ("shortage", "past due", "overload", "expedite", "defer")


def write_plan_page(
    path: Path,
    title: str,
    planning: Planning,
    tables: PlanTables,
    doubts: list[str],
    notes: list[str],
) -> None:
    heads, messages = urgent_messages(planning, tables, _MOST_MESSAGES)
    write_page(
        path,
        "plan.html",
        title=title,
        doubts=doubts,
        notes=notes,
        orders=Counter(tables.orders["type"].cells().tolist()),
        counts=Counter(tables.messages["action"].values),
        heads=heads,
        messages=messages,
        station_count=len(planning.loads),
        data={"charts": load_charts(planning, _MOST_CHARTS)},
    )


def urgent_messages(
    planning: Planning, tables: PlanTables, most: int
) -> tuple[list[str], list[list[str]]]:
    """The header and the rows of the messages as they are shown, the most urgent first."""
    shown = {name: column.cells() for name, column in tables.messages.items()}
    if planning.calendar:
        shown |= {"date": shown.pop("on_date"), "needed": shown.pop("needed_date")}
    actions = shown["action"].tolist()
    urgent = sorted(range(len(actions)), key=lambda row: _URGENCY.index(actions[row]))
    rows = [[_text(column[row]) for column in shown.values()] for row in urgent[:most]]
    return [name.capitalize() for name in shown], rows


def _text(cell: str | float | None) -> str:
    return cell or "" if cell is None or isinstance(cell, str) else f"{cell:,.10g}"

"""plan.html: the messages, and the load on each station."""

from collections import Counter
from pathlib import Path

import numpy as np

from bucketsim.planning.tables import PlanTables
from bucketsim.report.page import write_page
from federates.mrp.plan.capacity import LoadProfile
from federates.mrp.plan.planning import Planning
from protocol.time import HOUR, UNIT_NAMES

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
    periods, calendar = planning.situation.periods, planning.calendar
    shown = {name: column.cells() for name, column in tables.messages.items()}
    if calendar:
        shown |= {"date": shown.pop("on_date"), "needed": shown.pop("needed_date")}
    actions = shown["action"].tolist()
    urgent = sorted(range(len(actions)), key=lambda row: _URGENCY.index(actions[row]))
    busiest = sorted(planning.loads, key=_pressure, reverse=True)[:_MOST_CHARTS]
    starts = periods.starts().tolist()
    write_page(
        path,
        "plan.html",
        title=title,
        doubts=doubts,
        notes=notes,
        orders=Counter(tables.orders["type"].cells().tolist()),
        counts=Counter(actions),
        heads=list(shown),
        messages=[[column[row] for column in shown.values()] for row in urgent[:_MOST_MESSAGES]],
        stations=[f"{each.shop}.{each.station}" for each in busiest],
        station_count=len(planning.loads),
        data={
            "starts": [calendar.written(t) if calendar else t / periods.unit for t in starts],
            "axis": "" if calendar else UNIT_NAMES[periods.unit],
            "loads": [_chart(each) for each in busiest],
        },
    )


def _pressure(load: LoadProfile) -> tuple[float, float]:
    utilization = np.nan_to_num(load.load.sum() / max(load.capacity.sum(), 1))
    return float(load.excess.sum()), float(utilization)


def _chart(load: LoadProfile) -> dict[str, object]:
    is_limited = not np.isnan(load.capacity).any()
    return {
        "within": ((load.load - load.excess) / HOUR).round(2).tolist(),
        "excess": (load.excess / HOUR).round(2).tolist(),
        "capacity": (load.capacity / HOUR).round(2).tolist() if is_limited else [],
    }

"""A plan's charts: the load on a station, and an item's requirements and supply."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from bucketsim.display.charts import BLUE, DARK, MOST_PANELS, ORANGE, RED, Chart, axis, unknown
from bucketsim.planning.grid import item_rows, needs_by_item
from federates.mrp.model.items import Item
from federates.mrp.model.quantities import ONE
from federates.mrp.plan.capacity import LoadProfile
from federates.mrp.plan.planning import Planning
from federates.mrp.plan.situation import Dated
from protocol.time import HOUR, UNIT_NAMES

_USUAL_PANELS = 4


def plan_charts(planning: Planning, names: Sequence[str]) -> list[Chart]:
    """Those of these stations and items. By default the busiest stations, or the end items."""
    items, needs = list(planning.situation.catalog.top_down), needs_by_item(planning)
    if not names:
        return load_charts(planning, _USUAL_PANELS) or [
            _item_chart(planning, item, needs[item.number]) for item in items[:_USUAL_PANELS]
        ]
    charts = []
    for name in names:
        loads = [each for each in planning.loads if name in (each.station, _station(each))]
        named = [item for item in items if name in (item.base_name, item.name)]
        if not loads and not named:
            known = [*(each.station for each in planning.loads), *(i.base_name for i in items)]
            raise unknown(name, "station or item", known)
        charts += [_load_chart(planning, each) for each in loads]
        charts += [_item_chart(planning, item, needs[item.number]) for item in named[:MOST_PANELS]]
    return charts


def load_charts(planning: Planning, most: int) -> list[Chart]:
    """The most overloaded station is first."""
    busiest = sorted(planning.loads, key=_pressure, reverse=True)[:most]
    return [_load_chart(planning, each) for each in busiest]


def _station(load: LoadProfile) -> str:
    return f"{load.shop}.{load.station}"


def _pressure(load: LoadProfile) -> tuple[float, float]:
    utilization = np.nan_to_num(load.load.sum() / max(load.capacity.sum(), 1))
    return float(load.excess.sum()), float(utilization)


def _periods(planning: Planning) -> tuple[list[Any], dict[str, Any]]:
    """When each begins, and their axis."""
    periods, calendar = planning.situation.periods, planning.calendar
    starts = periods.starts().tolist()
    if calendar:
        return list(map(calendar.written, starts)), {"type": "date"}
    return [start / periods.unit for start in starts], axis(UNIT_NAMES[periods.unit])


def _load_chart(planning: Planning, load: LoadProfile) -> Chart:
    starts, xaxis = _periods(planning)

    def hours(name: str, times: Any, **keys: Any) -> dict[str, Any]:
        return {"name": name, "x": starts, "y": (times / HOUR).round(2).tolist(), **keys}

    traces = [
        hours("load", load.load - load.excess, type="bar", marker={"color": BLUE}),
        hours("overload", load.excess, type="bar", marker={"color": RED}),
    ]
    if not np.isnan(load.capacity).any():
        steps = {"color": DARK, "shape": "hvh", "width": 1.5}
        traces.append(hours("capacity", load.capacity, mode="lines", line=steps))
    layout = {"xaxis": xaxis, "yaxis": axis("hours", rangemode="tozero")}
    layout_of_page = {"height": 200, "barmode": "stack", "showlegend": False}
    layout_of_page["hovermode"] = "x unified"
    return {"title": _station(load), "traces": traces, "layout": layout | layout_of_page}


def _item_chart(planning: Planning, item: Item, needs: Dated) -> Chart:
    """Rows of its MRP grid. What is past due counts in the first period."""
    (starts, xaxis), rows = _periods(planning), item_rows(planning, item, needs)

    def flow(name: str, **keys: Any) -> dict[str, Any]:
        past_due, first, *later = (rows[name] / ONE).tolist()
        return {"name": name, "x": starts, "y": [past_due + first, *later], **keys}

    stock = {"name": "Projected on hand", "x": starts, "mode": "lines", "line": {"color": DARK}}
    traces = [
        flow("Scheduled receipts", type="bar", marker={"color": ORANGE}),
        flow("Planned order receipts", type="bar", marker={"color": BLUE}),
        flow("Gross requirements", mode="markers", marker={"color": RED}),
        stock | {"y": (rows["Projected on hand"][1:] / ONE).tolist()},
    ]
    layout = {"xaxis": xaxis, "yaxis": axis(item.row.unit or "quantity", rangemode="tozero")}
    return {"title": item.name, "traces": traces, "layout": layout}

"""Charts as plotly's plain data, so that a page and a notebook draw the same ones."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from html import escape
from typing import TYPE_CHECKING, Any, TypedDict

from coordinator.federation import Federation
from federates.values.calendars import Calendar
from protocol.errors import suggest
from protocol.time import UNIT_NAMES

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

BLUE, ORANGE, RED, GREEN = "#2f6db5", "#e08a1e", "#c8402f", "#23794a"
GREY, DARK = "#c9cfd6", "#55606d"
MOST_PANELS = 12
_LONGEST_NAME = 44
_PANEL_HEIGHT, _ROOM_BETWEEN = 170, 90

Trace = dict[str, Any]
Interval = Sequence[float | None]
"""A mean and its half-width."""


class Chart(TypedDict):
    """Its traces share one pair of axes."""

    title: str
    traces: list[Trace]
    layout: dict[str, Any]


def plain(text: str) -> str:
    """Escape a user's text, since plotly reads tags and entities in labels."""
    return escape(text, quote=False)


def shortened(name: str) -> str:
    """Names that begin alike differ at their ends, so the middle gives way."""
    if len(name) <= _LONGEST_NAME:
        return name
    head = _LONGEST_NAME // 3
    return f"{name[:head]}…{name[head + 1 - _LONGEST_NAME :]}"


def axis(title: str, **keys: Any) -> dict[str, Any]:
    return {"title": {"text": plain(title)}, "automargin": True, **keys}


def time_axis(federation: Federation, times: Sequence[float]) -> tuple[list[Any], dict[str, Any]]:
    """These times of the scenario's unit, as dates if it has a `start`, and their axis."""
    if calendar := Calendar.of(federation.dating):
        with suppress(OverflowError, ValueError):  # beyond the year 9999
            dates = [calendar.date_of(round(time * federation.unit)) for time in times]
            return [date.isoformat(" ") for date in dates], {"type": "date"}
    return list(times), axis(UNIT_NAMES[federation.unit], zeroline=False)


def error_bars(intervals: Sequence[Interval], color: str = DARK) -> dict[str, Any]:
    widths = [width or 0 for _, width in intervals]
    return {"array": widths, "color": color, "thickness": 1, "width": 0}


def line(
    name: str, x: Sequence[Any], y: Sequence[Any], color: str, band: Sequence[Any] | None = None
) -> list[Trace]:
    """A line, over the band between a lower and an upper edge if there is one."""
    drawn = {"x": x, "y": y, "name": plain(name), "mode": "lines", "line": {"color": color}}
    if not band:
        return [drawn]
    edge = {"x": x, "mode": "lines", "line": {"width": 0}, "showlegend": False, "hoverinfo": "skip"}
    red, green, blue = bytes.fromhex(color[1:])
    shade = {"fill": "tonexty", "fillcolor": f"rgba({red}, {green}, {blue}, 0.2)"}
    return [edge | {"y": band[0]}, edge | shade | {"y": band[1]}, drawn]


def intervals_chart(
    title: str,
    names: Sequence[str],
    intervals: Sequence[Interval],
    colors: str | Sequence[str] = BLUE,
    **xaxis: Any,
) -> Chart:
    """A row for each name, with a dot at its mean and a line over its interval."""
    # Positions in place of categories, so that names such as 007 and 7 stay apart.
    places = list(range(len(names)))
    dots = {
        "x": [mean for mean, _ in intervals],
        "y": places,
        "error_x": error_bars(intervals),
        "hovertext": list(map(plain, names)),
        "hoverinfo": "x+text",
        "mode": "markers",
        "marker": {"color": colors, "size": 9},
        "showlegend": False,
    }
    rows = {
        "tickvals": places,
        "ticktext": [plain(shortened(name)) for name in names],
        "range": [len(names) - 0.5, -0.5],
        "automargin": True,
        "zeroline": False,
    }
    layout = {"height": 70 + 22 * len(names), "xaxis": xaxis, "yaxis": rows}
    return {"title": title, "traces": [dots], "layout": layout}


def unknown(name: str, what: str, known: Sequence[str] | Mapping[str, Any]) -> KeyError:
    """The error for a name that cannot be plotted."""
    return KeyError(f'there is no {what} "{name}". {suggest(name, known)}')


def as_figure(charts: Sequence[Chart]) -> "Figure":
    """One figure, with the charts below one another."""
    from plotly.subplots import make_subplots

    heights = [max(chart["layout"].get("height", 0) - 50, _PANEL_HEIGHT) for chart in charts]
    height = _ROOM_BETWEEN * (len(charts) - 1)
    for each in heights:
        height += each
    figure = make_subplots(
        rows=len(charts),
        row_heights=heights,
        vertical_spacing=_ROOM_BETWEEN / height,
        subplot_titles=[plain(chart["title"]) for chart in charts],
    )
    in_legend: set[str] = set()
    for row, chart in enumerate(charts, 1):
        layout, place = chart["layout"], {"row": row, "col": 1}
        for trace in chart["traces"]:
            name = trace.get("name", "")
            is_new = bool(name) and name not in in_legend
            in_legend.add(name)
            figure.add_trace({"legendgroup": name, "showlegend": is_new} | trace, **place)
        figure.update_xaxes(layout.get("xaxis", {}), **place)
        figure.update_yaxes(layout.get("yaxis", {}), **place)
        for label in layout.get("annotations", ()):
            figure.add_annotation(label, **place)
    margin = {"t": 50, "b": 50, "r": 30}
    figure.update_layout(template="plotly_white", height=height + 100, margin=margin)
    figure.update_layout(barmode="stack")
    return figure

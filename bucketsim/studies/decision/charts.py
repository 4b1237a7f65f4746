"""A study's charts: cost against service with its points labelled, and each difference."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from bucketsim.display import charts
from bucketsim.display.charts import BLUE, DARK, GREEN, GREY, ORANGE, RED, Chart
from bucketsim.studies.decision.criteria import COST, Criterion
from bucketsim.studies.decision.ranking import Gaps, Ranking

_MOST_NAMED, LONGEST_LABEL = 12, 34
# The plot at its narrowest, on A4, and the size of a label's letters. All are in pixels.
_WIDTH, _HEIGHT, _LETTER, _LINE = 600, 330, 6.6, 16
_UNCLEAR = "#98a2ad"


class LabelBox(NamedTuple):
    """A label's or a point's middle and size, in pixels from the plot's top left corner."""

    x: float
    y: float
    width: float = 10
    height: float = 10

    def overlaps(self, other: "LabelBox") -> bool:
        is_beside = abs(self.x - other.x) >= (self.width + other.width) / 2
        return not is_beside and abs(self.y - other.y) < (self.height + other.height) / 2

    @property
    def is_inside(self) -> bool:
        fits_across = self.width / 2 <= self.x <= _WIDTH - self.width / 2
        return fits_across and self.height / 2 <= self.y <= _HEIGHT - self.height / 2


def trade_axes(ranking: Ranking) -> tuple[Criterion, Criterion] | None:
    """Cost and service, or else the first two criteria in which the options differ."""
    gaps = ranking.against(ranking.baseline)
    real = {each.measure for each in gaps.values() if each.sign}
    ordered = sorted(
        ranking.criteria,
        key=lambda each: (each.measure != COST, not each.is_service, each.measure not in real),
    )
    if len(ordered) < 2 or len(_measured(ranking, *ordered[:2])) < 2:
        return None
    return ordered[0], ordered[1]


def trade_chart(
    ranking: Ranking,
    labels: Mapping[str, str],
    recommended: Sequence[str],
    listed: Sequence[str],
    across: Criterion,
    up: Criterion,
) -> Chart:
    """Each option is a point. Those that the table lists have labels."""
    options = _measured(ranking, across, up)
    xs, ys = ranking.means[across.measure], ranking.means[up.measure]
    frontier = efficient_options(ranking, across, up)
    ranks = {option: rank for rank, option in enumerate(ranking.options, 1)}
    colors = {ranking.baseline: ORANGE} | dict.fromkeys(recommended, GREEN)

    def bars(criterion: Criterion) -> dict[str, Any]:
        """Those of many options would hide the points."""
        is_few = len(options) <= _MOST_NAMED
        found = (ranking.value(o, criterion) if is_few or o in colors else (0, 0) for o in options)
        return charts.error_bars(list(found), GREY)

    points = {
        "x": [xs[each] for each in options],
        "y": [ys[each] for each in options],
        "error_x": bars(across),
        "error_y": bars(up),
        "hovertext": [charts.plain(f"{ranks[each]}. {labels[each]}") for each in options],
        "hoverinfo": "text+x+y",
        "mode": "markers",
        "marker": {
            "color": [colors.get(o, BLUE if o in frontier else _UNCLEAR) for o in options],
            "size": [12 if each in colors else 9 for each in options],
        },
    }
    (joined,) = charts.line("", [xs[o] for o in frontier], [ys[o] for o in frontier], BLUE)
    joined |= {"hoverinfo": "skip", "line": {"color": BLUE, "width": 1, "dash": "dot"}}
    # By the means alone, or a few wide intervals would squeeze all points together.
    x_range, y_range = _range([xs[o] for o in options]), _range([ys[o] for o in options])
    places = {
        option: LabelBox(
            _WIDTH * (xs[option] - x_range[0]) / (x_range[1] - x_range[0]),
            _HEIGHT * (y_range[1] - ys[option]) / (y_range[1] - y_range[0]),
        )
        for option in options
    }
    is_named = len(options) <= _MOST_NAMED and all(len(labels[o]) <= LONGEST_LABEL for o in options)
    texts = {}
    for option in filter(places.__contains__, dict.fromkeys([*colors, *listed])):
        texts[option] = f"{ranks[option]}. {labels[option]}" if is_named else f"No. {ranks[option]}"
        if option == ranking.baseline and "baseline" not in texts[option].lower():
            texts[option] += " (chosen)" if ranking.is_a_search else " (baseline)"
    annotations = [
        {"x": xs[option], "y": ys[option], "text": charts.plain(texts[option]), **arrow}
        for option, arrow in _place_labels(texts, places).items()
    ]
    layout = {
        "height": _HEIGHT + 60,
        "showlegend": False,
        "xaxis": charts.axis(across.heading, range=x_range, **_ticks(across)),
        "yaxis": charts.axis(up.heading, range=y_range, **_ticks(up)),
        "annotations": annotations,
    }
    title = f"{across.name} against {up.noun}"
    return {"title": title, "traces": [joined, points], "layout": layout}


def difference_chart(
    criterion: Criterion, options: Sequence[str], labels: Mapping[str, str], gaps: Gaps
) -> Chart:
    """Each option's difference from the baseline, in colour if it is real."""
    found = [gap for each in options if (gap := gaps.get((each, criterion.measure)))]
    found = [each for each in found if not each.baseline] or found
    is_alone = all(each.baseline for each in found)
    scale = 100 if criterion.is_share and not is_alone else 1
    intervals = [
        [part and scale * part for part in (each.value if is_alone else each.difference)]
        for each in found
    ]
    ends = [(mean or 0) + way * (width or 0) for mean, width in intervals for way in (-1, 1)]
    colors = {1: GREEN, -1: RED, 0: BLUE}
    return charts.intervals_chart(
        criterion.heading + " (points)" * (scale > 1),
        [labels[each.variant] for each in found],
        intervals,
        [colors[each.sign * criterion.sign] if each.sign else _UNCLEAR for each in found],
        range=_range([0, *ends]),
        zerolinecolor=DARK,
        tickformat=",~r",
    )


def _measured(ranking: Ranking, *criteria: Criterion) -> list[str]:
    return [o for o in ranking.options if all(o in ranking.means[c.measure] for c in criteria)]


def efficient_options(ranking: Ranking, across: Criterion, up: Criterion) -> list[str]:
    """The options that no other beats in both means."""
    if not (across.sign and up.sign):
        return []

    def merit(option: str) -> tuple[float, ...]:
        return tuple(each.sign * ranking.means[each.measure][option] for each in (across, up))

    frontier: list[str] = []
    for option in sorted(_measured(ranking, across, up), key=merit, reverse=True):
        if not frontier or merit(option)[1] > merit(frontier[-1])[1]:
            frontier.append(option)
    return frontier


def _range(means: Sequence[float]) -> list[float]:
    low, high = min(means), max(means)
    margin = (high - low) * 0.15 or abs(high) * 0.05 or 1
    return [low - margin, high + margin]


def _ticks(criterion: Criterion) -> dict[str, Any]:
    return {"tickformat": ".1~%" if criterion.is_share else ",~r", "zeroline": False}


def _place_labels(
    texts: Mapping[str, str], points: Mapping[str, LabelBox]
) -> dict[str, dict[str, Any]]:
    """Each goes to the nearest free place. Among many, one that finds none is left out."""
    taken, arrows = list(points.values()), {}
    for option, text in texts.items():
        point, width = points[option], _LETTER * len(text) + 6
        rises = (rise * way for rise in range(1, 9) for way in (-_LINE, _LINE))
        moves = itertools.product(rises, (width / 2 + 4, -width / 2 - 4, 0))
        boxes = (LabelBox(point.x + right, point.y + down, width, _LINE) for down, right in moves)
        free = (b for b in boxes if b.is_inside and not any(map(b.overlaps, taken)))
        if box := next(free, None):
            taken.append(box)
            look = {"arrowcolor": _UNCLEAR, "arrowwidth": 1, "arrowhead": 0, "standoff": 5}
            arrows[option] = {"ax": box.x - point.x, "ay": box.y - point.y, **look}
            arrows[option] |= {"bgcolor": "rgba(255, 255, 255, 0.8)", "borderpad": 0}
    return arrows

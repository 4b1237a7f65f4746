"""Gathers what a report draws, thinned so that its size does not grow with the run."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

SLICES = 400
MOST_SERIES = 400
_ROWS_AT_ONCE = 10_000

_POINT = np.dtype([("series", int), ("time", float), ("value", float), ("width", float)])
_EXACT_POWERS_OF_TEN = np.array([float(10**n) for n in range(23)])


class Charts:
    def __init__(self, end: float) -> None:
        self._slice = (end or 1) / SLICES
        self._numbers: dict[tuple[str, str], int] = {}
        """Of the series that are drawn, by federate and port."""
        self._points = np.empty(0, _POINT)
        self._held: list[tuple[Any, ...]] = []
        self._buckets: dict[int, list[float]] = {}
        self._left_out: set[tuple[str, str]] = set()

    def add(self, table: str, rows: Iterable[tuple[Any, ...]]) -> None:
        if table == "series":
            self._held += rows
            if len(self._held) >= max(_ROWS_AT_ONCE, len(self._points)):
                self.thin()
        elif table == "buckets":
            for start, end, size, holding, lateness, activity, _, late, replanned, *_ in rows:
                sums = self._buckets.setdefault(int(start / self._slice), [start, *[0.0] * 8])
                length = end - start
                amounts = length, size * length, holding, lateness, activity, late, replanned, 1
                sums[1:] = [total + amount for total, amount in zip(sums[1:], amounts, strict=True)]

    def series(self) -> list[dict[str, Any]]:
        self.thin()
        points = self._points[np.lexsort((self._points["time"], self._points["series"]))]
        ends = np.cumsum(np.bincount(points["series"]))
        return [
            {"federate": federate, "port": port, **_line(own)}
            for (federate, port), own in zip(self._numbers, np.split(points, ends), strict=False)
        ]

    def left_out(self) -> int:
        """Count the series beyond those that are drawn."""
        self.thin()
        return len(self._left_out)

    def buckets(self) -> dict[str, list[Any]]:
        """Costs and late orders are per time unit, so that buckets of any size compare."""
        rows = [row for row in self._buckets.values() if row[1]]
        names = ("size", "holding", "lateness", "activity", "late")
        rates = {key: _short([row[n] / row[1] for row in rows]) for n, key in enumerate(names, 2)}
        times = {"x": _short([row[0] for row in rows]), "width": _short([row[1] for row in rows])}
        lengths = _short([row[1] / row[8] for row in rows])
        return times | rates | {"replans": [int(row[7]) for row in rows], "length": lengths}

    def thin(self) -> None:
        """Each slice keeps its first lowest and its last highest point, so no spike is lost."""
        if not self._held:
            return
        points = np.concatenate([self._points, self._take_held()])
        slices = (points["time"] / self._slice).astype(int)
        order = np.lexsort((points["value"], slices, points["series"]))
        series, slices = points["series"][order], slices[order]
        differs_from_next = (series[:-1] != series[1:]) | (slices[:-1] != slices[1:])
        is_kept = np.ones(len(points), bool)
        is_kept[order[1:-1]] = differs_from_next[:-1] | differs_from_next[1:]
        self._points = points[is_kept]

    def _take_held(self) -> NDArray[np.void]:
        rows = [row for row in self._held if math.isfinite(row[3])]
        self._held, points = [], np.empty(len(rows), _POINT)
        if rows:
            times, federates, ports, values, widths = zip(*rows, strict=True)
            keys = list(zip(federates, ports, strict=True))
            numbers = {key: self._number(key) for key in dict.fromkeys(keys)}
            points["series"] = list(map(numbers.__getitem__, keys))
            points["time"], points["value"] = times, values
            points["width"] = [width or 0.0 for width in widths]
        return points[points["series"] < MOST_SERIES]

    def _number(self, key: tuple[str, str]) -> int:
        if key in self._numbers or len(self._numbers) < MOST_SERIES:
            return self._numbers.setdefault(key, len(self._numbers))
        self._left_out.add(key)
        return MOST_SERIES


def _line(points: NDArray[np.void]) -> dict[str, Any]:
    values, widths = _rounded(points["value"]), _rounded(points["width"])
    band = _band(values, widths) if widths.any() else None
    return {"x": _short(points["time"]), "y": values.tolist(), "band": band}


def _band(values: NDArray[np.float64], widths: NDArray[np.float64]) -> list[list[float]]:
    """Its lower and upper edge. A series that is never negative gets no band below zero."""
    least = 0.0 if values.min() >= 0 else -math.inf
    return [_short(np.maximum(values - widths, least)), _short(values + widths)]


def _short(values: ArrayLike) -> list[float]:
    short: list[float] = _rounded(np.asarray(values, float)).tolist()
    return short


@np.errstate(all="ignore")
def _rounded(values: NDArray[np.float64]) -> NDArray[np.float64]:
    """To seven digits. Python takes the few that floats may round wrongly, such as near a tie."""
    places = np.where(values == 0, 0, 6 - np.floor(np.log10(np.abs(values))))
    is_in_reach = (places >= 0) & (places < len(_EXACT_POWERS_OF_TEN))
    scale = _EXACT_POWERS_OF_TEN[np.where(is_in_reach, places, 0).astype(int)]
    digits = np.rint(values * scale)
    is_doubtful = ~is_in_reach | (np.abs(values * scale - digits) > 0.499)
    rounded: NDArray[np.float64] = digits / scale
    rounded[is_doubtful] = [float(f"{value:.7g}") for value in values[is_doubtful].tolist()]
    return rounded

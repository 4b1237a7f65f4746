"""The values that cross links after the warm-up, and how they swing from bucket to bucket."""

from array import array
from collections import defaultdict
from collections.abc import Iterable, Mapping

import numpy as np
from numpy.typing import NDArray

from bucketsim.results.tables import Reported
from coordinator.federation import Link
from protocol.messages import Ready
from protocol.ports import ENTITY_KINDS, Kind

_LAGS, _FEWEST_VALUES, _MOST_FITTED = 8, 12, 2_000


class Signals:
    """It keeps a number for each bucket and each of these links that carries numbers."""

    def __init__(self, links: Iterable[Link], ready: Mapping[str, Ready], warmup: int) -> None:
        self._warmup = warmup
        self._series: dict[str, dict[str, array[float]]] = {}
        self._counts: dict[str, set[str]] = defaultdict(set)
        for link in links:
            kind = ready[link.sender].outputs[link.output].kinds[0]
            if kind not in ENTITY_KINDS:
                self._series.setdefault(link.sender, {})[link.output] = array("d")
            if kind == Kind.COUNT:
                self._counts[link.sender].add(link.output)
        self._reached = dict.fromkeys(self._series, 0)

    def add(self, barrier: Reported) -> None:
        bucket, reports = barrier
        for name, ports in self._series.items():
            if (report := reports.get(name)) is None:
                continue
            length, self._reached[name] = bucket.end - self._reached[name], bucket.end
            if bucket.end <= self._warmup:
                continue
            amounts, values, counts = report.amounts, report.values, self._counts[name]
            for port, series in ports.items():
                if port in amounts:
                    series.append(amounts[port] / length)
                elif port in values:
                    series.append(values[port] / length if port in counts else values[port])

    def has(self, link: Link) -> bool:
        return link.output in self._series.get(link.sender, ())

    def change(self, link: Link) -> float:
        """Its mean change in a bucket, as a share of its size."""
        values = self._values(link)
        size = np.maximum(np.abs(values[1:]), np.abs(values[:-1])).sum()
        return float(np.abs(np.diff(values)).sum() / size) if size else 0.0

    def swing(self, link: Link) -> float:
        """The part of that change that is not noise."""
        return self.change(link) * self.regularity(link)

    def regularity(self, link: Link) -> float:
        return regularity(self._values(link))

    def _values(self, link: Link) -> NDArray[np.float64]:
        return np.array(self._series[link.sender][link.output])


def regularity(values: NDArray[np.float64]) -> float:
    """The share of a series' changes that is a cycle or a trend: 0 for noise, and 1 for a wave.

    The changes are regressed on the values before them. Noise about a mean explains up to half of
    their variance, since it returns to that mean, so only what lies beyond a half counts.
    """
    values = values[-_MOST_FITTED:]
    if len(values) < _FEWEST_VALUES or not (spread := float(np.ptp(values))):
        return 1.0  # nothing shows that it is noise
    lags, values = min(_LAGS, len(values) // 6), (values - values.mean()) / spread
    windows = np.lib.stride_tricks.sliding_window_view(values, lags + 1)
    changes = windows[:, -1] - windows[:, -2]
    if not (total := float(changes @ changes)):
        return 0.0
    before = np.column_stack([windows[:, :-1], np.ones(len(windows))])
    weights = np.linalg.solve(before.T @ before + 1e-9 * np.eye(lags + 1), before.T @ changes)
    left = changes - before @ weights
    unexplained = float(left @ left) / total * len(changes) / (len(changes) - lags - 1)
    return max(1 - 2 * unexplained, 0.0)

"""The report while its run goes on: a small page that loads itself again, with no server."""

import time
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from bucketsim.report.page import write_page
from bucketsim.results.folders.replacement import replacing
from coordinator.federation import Federation
from coordinator.run import RunStatus
from coordinator.store import Committed
from federates.values.calendars import Calendar
from protocol.errors import BadInput, RunError
from protocol.messages import Report
from protocol.time import describe

REFRESH = 2
_SLICES, _MOST_CHARTS = 200, 12
_WIDTH, _HEIGHT = 300, 80
_SHARE_OF_THE_RUN = 0.005


class Sparkline(NamedTuple):
    name: str
    points: str
    last: float
    lowest: float
    highest: float


class LivePage:
    """A live page gathers a few series from each bucket, and is rewritten now and then."""

    def __init__(self, federation: Federation, folder: Path) -> None:
        self._federation, self._folder = federation, folder
        self._series: dict[str, list[tuple[int, float]]] = {}
        self._cost = self._late = 0.0
        self._next_slice, self._next_write = 0, 0.0
        self._ports = max(_MOST_CHARTS // len(federation.members), 1)

    def add(self, bucket: Committed, reports: Mapping[str, Report]) -> None:
        for report in reports.values():
            self._cost += report.holding + report.lateness + report.activity
            self._late += report.late_orders
        if bucket.end < self._next_slice:
            return
        self._next_slice = bucket.end + self._federation.horizon // _SLICES
        values = {"cost so far": self._cost} if self._cost else {}
        for name in filter(reports.__contains__, self._federation.members):
            first = list(reports[name].values.items())[: self._ports]
            values |= {f"{name}.{port}": value for port, value in first}
        for name, value in values.items():
            self._series.setdefault(name, []).append((bucket.end, value))

    def write_if_due(self, status: RunStatus) -> None:
        if (began := time.monotonic()) < self._next_write:
            return
        # A page that cannot be written is no reason to stop a run.
        with suppress(BadInput, RunError), replacing(self._folder) as replacement:
            write_page(replacement.draft / "report.html", "live.html", **self._values(status))
        now = time.monotonic()
        is_first, self._next_write = not self._next_write, now + REFRESH
        if not is_first:  # that one loads the templates, which the last report needs anyway
            self._next_write = now + max(REFRESH, (now - began) / _SHARE_OF_THE_RUN)

    def _values(self, status: RunStatus) -> dict[str, Any]:
        federation, unit = self._federation, self._federation.unit
        dates = Calendar.of(federation.dating)
        when = dates.written if dates else lambda time: describe(time, unit)
        return {
            "title": federation.title,
            "refresh": REFRESH,
            "share": status.time / federation.horizon,
            "reached": when(status.time),
            "end": when(federation.horizon),
            "bucket": describe(status.size, unit),
            "cost": self._cost,
            "late": self._late,
            "written": time.strftime("%H:%M:%S %Z"),
            "lines": [self._line(*each) for each in list(self._series.items())[: _MOST_CHARTS + 1]],
        }

    def _line(self, name: str, series: list[tuple[int, float]]) -> Sparkline:
        values = [value for _, value in series]
        lowest, highest = min(0, *values), max(values)
        across, up = _WIDTH / self._federation.horizon, _HEIGHT / ((highest - lowest) or 1)
        points = " ".join(
            f"{at * across:.1f},{_HEIGHT - (y - lowest) * up:.1f}" for at, y in series
        )
        return Sparkline(name, points, values[-1], min(values), highest)

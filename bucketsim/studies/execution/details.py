"""What a run keeps besides its measures, if it is asked to: checks, sizes and models' courses."""

from collections import Counter
from collections.abc import Sequence
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bucketsim.results.tables import barriers
from bucketsim.runs.results import Results
from coordinator.federation import Federation
from protocol.messages import Ready
from protocol.records import Column, Records

MOST_VARIABLES = 200
_SLICES = 120


def details_of(results: Results, models: Sequence[str]) -> dict[str, Any]:
    """`sizes` pairs each bucket size with the time for which it was in force."""
    sizes: Counter[int] = Counter()
    series: dict[str, list[Records]] = {name: [] for name in models}
    with results._open() as store:
        federation = store.federation()
        members = {name: federation.members[name] for name in models}
        for bucket, reports in barriers(store, federation.model_copy(update={"members": members})):
            sizes[bucket.size] += bucket.end - bucket.start
            for name, report in reports.items():
                series[name].append(report.records.get("series", {}))
        for name in models:
            series[name].append(store.summaries()[name].records.get("series", {}))
        ready = store.ready()
    return {
        "checks": results.summary["checks"],
        "sizes": sorted(map(list, sizes.items())),
        "variables": {
            name: _variables(list(filter(None, blocks)), ready[name], federation)
            for name, blocks in series.items()
        },
    }


def _variables(blocks: Sequence[Records], ready: Ready, federation: Federation) -> dict[str, Any]:
    """Those of the time axis are left out: they are how a model is run, and no result of it."""
    if not blocks:
        return {}
    times, ports, values = (
        Column.joined([block[key] for block in blocks]) for key in ("time", "port", "value")
    )
    found, is_known = {}, np.isfinite(values.values)
    numbers = {name: number for number, name in enumerate(dict.fromkeys(ports.labels))}
    owners = np.array([numbers[name] for name in ports.labels])[ports.values]
    axis = {name for name, port in ready.outputs.items() if port.role == "control"}
    warmup, unit = federation.warmup, federation.unit
    for name in islice((name for name in numbers if name not in axis), MOST_VARIABLES):
        if (own := (owners == numbers[name]) & is_known).any():
            found[name] = _course(times.values[own] / unit, values.values[own], warmup / unit)
    return found


def _course(times: NDArray[Any], values: NDArray[Any], warmup: float) -> dict[str, Any]:
    """The mean of each slice of time, so that a quick cycle does not look like a slow one."""
    slices = (times / (times[-1] or 1) * _SLICES).astype(int)
    counts = np.bincount(slices)
    middles, means = (
        (np.bincount(slices, each)[counts > 0] / counts[counts > 0]).tolist()
        for each in (times, values)
    )
    peak = float(np.abs(values).max())
    return {
        "times": middles,
        "values": means,
        "mean": mean_from(warmup, times, values),
        "peak": peak,
    }


def mean_from(start: float, times: NDArray[Any], values: NDArray[Any]) -> float:
    """The mean over time from `start` on, or over all of it if the values end by then."""
    first = start if times[0] < start < times[-1] else times[0]
    edges = np.concatenate([[first], times[times > first]])
    if len(edges) == 1:
        return float(values[-1])
    return float(np.trapezoid(np.interp(edges, times, values), edges) / (edges[-1] - first))

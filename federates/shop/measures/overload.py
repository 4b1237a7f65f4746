"""Whether a shop gets more work than it can do, by its load or else by its queues."""

import math
import statistics
from collections import defaultdict
from collections.abc import Iterator, Mapping

import numpy as np
from numpy.typing import NDArray

from federates.interface.federate import Estimate
from federates.shop.model.layout.layout import Layout
from federates.shop.model.nodes import NodeKind, RouteNode
from federates.shop.model.routes import Route
from federates.shop.model.workload import duty

_LOOKS = 20
_FEWEST_LOOKS = 6
_BEYOND_CHANCE = 3.0
_SHORTEST_QUEUE = 5
_HARDLY_IDLE = 0.02
_MOST_LAPS = 300
_MANY_TIMES = 4
"""No real plant is planned at such a load, but minutes that are read as hours give one."""


def check_times(horizon: int) -> list[int]:
    """When the queues are noted. They are the same for every bucket size."""
    times = {horizon * n // _LOOKS for n in range(1, _LOOKS + 1)}
    return sorted(times - {0})


def verdict(layout: Layout, queues: NDArray[np.int64]) -> tuple[float, list[str]]:
    """The share of replications that are overloaded, from their queues.

    These are by replication, look and station, in the order of the spec's stations.
    """
    advice = (
        "Its queue and flow times depend on the horizon, and no bucket size can mend that. "
        "Add capacity or release less."
    )
    rises = _steady_rises(queues)
    growing, signs = np.flatnonzero(rises.any(axis=1)), []
    for replication in growing[:1]:
        number = np.flatnonzero(rises[replication] == rises[replication].max())[-1]
        name, parts = list(layout.spec.stations)[number], queues[replication, -1, number]
        signs.append(f'the queue before "{name}" kept growing, to {parts:,} parts')
    if excess := _excess_load(layout):
        signs.append(f"{excess[0]} gets at least {excess[1]:.1%} of the work that it can do")
    warnings = [f"It is overloaded: {', and '.join(signs)}. {advice}"] if signs else []
    return 1.0 if excess else len(growing) / len(queues), warnings


def saturated(
    layout: Layout, queues: NDArray[np.int64], measures: Mapping[str, Estimate]
) -> list[str]:
    """A warning if the work that links send never lets a station catch up.

    Its queue need not grow steadily: a model's feedback limits it, and large lots make it jump.
    """
    is_fed = any(port.startswith(("orders", "release_rate.")) for port in layout.setup.inputs)
    if not is_fed or queues.shape[1] < _FEWEST_LOOKS:
        return []
    shortest = queues[:, queues.shape[1] // 2 :].mean(axis=0).min(axis=0)
    for (name, station), parts in zip(layout.spec.stations.items(), shortest.tolist(), strict=True):
        if parts < _SHORTEST_QUEUE or station.batch:  # an oven may run all day with room to spare
            continue
        starved, off = (measures[f"{key}.{name}"].mean or 0.0 for key in ("starved", "off"))
        if starved <= _HARDLY_IDLE * (1 - off):
            return [
                f'It is overloaded: "{name}" is hardly ever idle, and {parts:,.0f} or more parts '
                "wait before it in the second half of the run. Add capacity or release less."
            ]
    return []


def odd_units(
    layout: Layout,
    queues: NDArray[np.int64],
    started: NDArray[np.int64],
    measures: Mapping[str, Estimate],
) -> list[str]:
    """A doubt if a station's work keeps coming many times as fast as it is done.

    `started` counts the operations, by replication and by station in the layout's order.
    """
    loads = {}
    for number in np.flatnonzero(_steady_rises(queues).any(axis=0)):
        name = list(layout.spec.stations)[number]
        begun = max(float(started[:, layout.stations[name]].mean()), 1.0)
        growth = float((queues[:, -1, number] - queues[:, 0, number]).mean())
        busy = measures[f"utilization_on_duty.{name}"].mean or 0.0
        loads[name] = busy * (begun + growth) / begun
    worst = max(loads, key=loads.__getitem__, default="")
    if not worst or loads[worst] < _MANY_TIMES:
        return []
    return [
        f'"{worst}" gets about {loads[worst]:,.0f} times the work that it can do. Check the units '
        "of its times, and whether they are for a unit or for a lot."
    ]


def _steady_rises(queues: NDArray[np.int64]) -> NDArray[np.int64]:
    """How far each queue rose, if that was steadier than chance would have it, or else zero."""
    steps = np.diff(queues, axis=1)
    rises, count = steps.sum(axis=1), steps.shape[1]
    if queues.shape[1] < _FEWEST_LOOKS:
        return np.zeros(rises.shape, np.int64)
    squares = np.square(steps.astype(np.float64)).sum(axis=1)
    deviation = np.sqrt((count * squares - np.square(rises)).clip(min=0) / (count * (count - 1)))
    is_steady = rises > _BEYOND_CHANCE * deviation * math.sqrt(count)
    return np.where(is_steady & (rises >= _SHORTEST_QUEUE), rises, 0)


def _excess_load(layout: Layout) -> tuple[str, float] | None:
    """The station or pool with the highest load, if steady sources alone put that above 1.

    Whatever is uncertain is left out, so the true load is no lower.
    """
    if any(port.startswith(("speed", "limit.", "failure_rate")) for port in layout.linked):
        return None
    spec, work = layout.spec, defaultdict[str, float](float)
    for node, lots, units in _flows(layout):
        work[node.station] += _work(layout, node, lots, units)
    loads, manned = {}, defaultdict[str, float](float)
    for name, station in spec.stations.items():
        may_grow = name in spec.spare_servers or f"calendar.{name}" in layout.linked
        if station.servers and work[name] and not may_grow:
            loads[f'"{name}"'] = work[name] / _capacity(layout, name)
        if station.operators and station.operators_for == "operation" and not station.machines:
            manned[station.operators] += work[name] * station.crew
    for name in (name for name in manned if f"operators.{name}" not in layout.linked):
        loads[f'the pool "{name}"'] = manned[name] / spec.operators[name].count
    worst = max(loads, key=loads.__getitem__, default="")
    return (worst, loads[worst]) if worst and loads[worst] > 1 + 1e-6 else None


def _capacity(layout: Layout, name: str) -> float:
    """In servers at a speed of 1."""
    station = layout.spec.stations[name]
    own = duty(station, layout.rosters.get(station.calendar or ""))
    speed = max((machine.speed for machine in station.machines.values()), default=1.0)
    if not own.shifts:
        is_simple = len(station.outages) <= 1 and all(
            o in station.failures for o in station.outages
        )
        speeds = statistics.fmean([m.speed for m in station.machines.values()] or [1.0])
        return (own.servers or 0) * (own.availability if is_simple else speeds)
    if station.at_shift_end == "finish":
        return (own.servers or 0) * speed
    return sum((end - start) * servers for start, end, servers in own.shifts) / own.period * speed


def _work(layout: Layout, node: RouteNode, lots: float, units: float) -> float:
    step, batch = node.step, layout.spec.stations[node.station].batch
    time, setup = step.feed_interval or step.mean_time, step.setup.mean if step.setup else 0
    if size := layout.network.batch_size(node):
        return (time + setup) * (units if batch and batch.of == "units" else lots) / size.most
    return time * (units if layout.network.is_per_unit(node) else lots) + setup * lots


def _flows(layout: Layout) -> Iterator[tuple[RouteNode, float, float]]:
    """Operations, with lots and units in a microsecond."""
    for source in layout.spec.sources:
        is_steady = source.limit is None and not (source.calendar or source.first)
        if source.every and is_steady and source.every.cut_share < 1e-6:
            group = source.group.mean if source.group and source.group.kind == "constant" else 1
            lots = 0 if source.group and source.group.is_random else group / source.every.mean
            for node, share in _visits(layout.network.routes[source.product]):
                yield node, lots * share, lots * share * source.quantity


def _visits(route: Route) -> Iterator[tuple[RouteNode, float]]:
    """How often a unit comes to each operation, lap by lap, up to any shortest_queue."""
    due = [1.0] + [0.0] * (len(route.nodes) - 1)
    for _ in range(_MOST_LAPS):
        for node in route.nodes:
            share, due[node.number] = due[node.number], 0.0
            if not share or not node.next or node.kind == NodeKind.SHORTEST:
                continue
            if node.kind == NodeKind.OPERATION:
                yield node, share
            onward = node.chance if node.other else 1 - node.chance
            due[node.next.number] += share * onward
            if node.other:
                due[node.other.number] += share * (1 - onward)
        if max(due) < 1e-9:
            return

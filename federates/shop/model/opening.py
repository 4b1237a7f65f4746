"""Spreads a product's opening WIP along its route, as it lies in a steady state."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from federates.interface.stocks import FirstContents
from federates.shop.model.nodes import NodeKind, RouteNode
from federates.shop.model.routes import Route
from federates.shop.spec.routes import StepSpec
from federates.shop.spec.stations import StationSpec
from federates.values.arithmetic import add_up

Floats = NDArray[np.float64]

_SAMPLES = 4000
_HIGHEST_LOAD = 0.99


class Placed(NamedTuple):
    """Single units at one operation, the furthest on first."""

    node: RouteNode
    ages: Floats
    work_left: Floats
    """It is zero for those that have not begun."""


class _Stretch(NamedTuple):
    """The units that are at work in one operation, or that wait for it."""

    node: RouteNode
    units: float
    is_at_work: bool


def spread(
    opening: FirstContents, route: Route, stations: Mapping[str, StationSpec]
) -> list[Placed]:
    """The units lie evenly on one line of all the stretches, so rounding never adds up."""
    count = round(opening.units)
    stretches = _stretches(opening, route, stations)
    places = (np.arange(count) + 0.5) * (opening.units / max(count, 1))
    ages = (opening.units - places) / opening.rate if opening.rate else np.zeros(count)
    ends = np.cumsum([each.units for each in stretches])
    owners = np.minimum(ends.searchsorted(places), len(stretches) - 1)
    placed = []
    for number, (node, units, is_at_work) in enumerate(stretches):
        if (is_here := owners == number).any():
            shares = 1 - (ends[number] - places[is_here]) / units
            left = _residual_times(node.step, shares) if is_at_work else np.zeros(len(shares))
            placed.append(Placed(node, ages[is_here], left))
    return placed


def _stretches(
    opening: FirstContents, route: Route, stations: Mapping[str, StationSpec]
) -> list[_Stretch]:
    """From the route's end back. Little's law gives those at work, and the others wait."""
    passes = route.mean_passes(kept=lambda scrap: 1 - scrap)
    operations = [node for node in reversed(route.nodes) if node.kind == NodeKind.OPERATION]
    work = {node: passes[node.number] * _mean_time(node.step) for node in operations}
    if not (total := add_up(work.values())):
        return [_Stretch(operations[-1], opening.units, False)]
    work_at = dict.fromkeys((node.station for node in operations), 0.0)
    for node, time in work.items():
        work_at[node.station] += time
    capacities = {
        name: _places(stations[name]) / time
        for name, time in work_at.items()
        if time and stations[name].servers
    }
    rate = min([opening.units / total, *capacities.values()])
    if capacities and opening.rate:
        rate = min(rate, opening.rate)
    queues = {node: _queue_weight(rate, capacities.get(node.station)) for node in operations}
    queues = {node: queues[node] * work[node] / (work_at[node.station] or 1) for node in queues}
    waiting = max(opening.units - rate * total, 0) / (add_up(queues.values()) or 1)
    stretches = []
    for node in operations:
        stretches.append(_Stretch(node, rate * work[node], True))
        stretches.append(_Stretch(node, waiting * queues[node], False))
    return [each for each in stretches if each.units > 0]


def _places(station: StationSpec) -> int:
    return (station.servers or 0) * (station.batch.max if station.batch else 1)


def _queue_weight(rate: float, capacity: float | None) -> float:
    """The length of an M/M/1 queue at the station's load."""
    load = min(rate / capacity, _HIGHEST_LOAD) if capacity else 0.0
    return load * load / (1 - load)


def _mean_time(step: StepSpec) -> float:
    return step.mean_time + (step.setup.mean if step.setup else 0)


def _residual_times(step: StepSpec, shares: Floats) -> Floats:
    """Quantiles of the time that is left of an operation, when one looks at a random moment.

    That is at most t with the chance E[min(T, t)] / E[T], by renewal theory.
    """
    time = next(iter(step.times.values())) if step.times else step.time
    terms = [time, step.setup] if step.setup else [time]
    count = 1 if all(each.kind == "constant" for each in terms) else _SAMPLES
    random = np.random.default_rng(0)  # it only tabulates the distribution
    times = np.sort([add_up(each.sample(random, n) for each in terms) for n in range(count)])
    if not (total := add_up(times.tolist())):
        return np.zeros(len(shares))
    chances = (times.cumsum() + times * np.arange(count)[::-1]) / total
    quantiles = np.interp(shares, [0, *chances], [0, *times])
    left: Floats = np.maximum(np.rint(quantiles * (_mean_time(step) * count / total)), 1)
    return left

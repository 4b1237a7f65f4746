"""What a planner needs to know of a shop: the work of its products, and its stations' time."""

import math
import statistics
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from federates.interface.routing import Duty, OrderTotals, Visit, Workload
from federates.shop.model.rosters import Roster, Staffing
from federates.shop.spec.routes import StepSpec
from federates.shop.spec.shop import ShopSpec
from federates.shop.spec.stations import StationSpec
from federates.values.arithmetic import add_up

_PLAIN = StationSpec.model_construct()


class _Way(NamedTuple):
    """A branch or a rework loop, and how often a lot and a unit take it."""

    visits: list[Visit]
    lots: float
    units: float


def visits(spec: ShopSpec, route: Sequence[StepSpec]) -> Iterator[Visit]:
    """Each is for the units that those before it did not scrap. Batches are taken as full."""
    for place, step in enumerate(route):
        branches = [(branch.route, branch.share) for branch in step.split]
        branches += [([option], 1 / len(step.shortest_queue)) for option in step.shortest_queue]
        yield from _merged(_Way([*visits(spec, own)], share, share) for own, share in branches)
        if step.station is None:
            continue
        per_unit, per_lot = _work(spec.stations.get(step.station, _PLAIN), step)
        yield Visit(step.station, per_unit, per_lot, step.scrap)
        if rework := step.rework:
            target = rework.to or step.station
            earlier = [
                n for n in range(place + 1) if target in (route[n].station, route[n].step_name)
            ]
            again = [each.model_copy(update={"rework": None}) for each in route[: place + 1]]
            lap = [*visits(spec, [*rework.route, *again[max(earlier, default=place) :]])]
            share, kept = rework.share, math.prod(1 - each.scrap for each in lap)
            yield from _merged([_Way(lap, share / (1 - share), share / (1 - share * kept))])


def _merged(ways: Iterable[_Way]) -> Iterator[Visit]:
    """As visits of the whole order. What one way scraps takes no work from another."""
    left = 1.0
    for own, lots, units in ways:
        for station, per_unit, per_lot, scrap in own:
            share = units / left if left > 0 else 0.0
            yield Visit(station, share * per_unit, lots * per_lot, share * scrap)
            left, units = left - units * scrap, units * (1 - scrap)


def workload_of(spec: ShopSpec) -> Workload:
    """A later stay of an item in one shop is the product `item#2`."""
    routes = {name: list(visits(spec, product.route)) for name, product in spec.products.items()}
    servers = {name: station.servers for name, station in spec.stations.items()}
    replications = spec.replications

    def work_per_server(orders: Mapping[str, OrderTotals]) -> dict[str, float]:
        work: dict[str, float] = defaultdict(float)
        for name, route in routes.items():
            lots, units = orders.get(name) or orders.get(name.rpartition("#")[0]) or (0, 0)
            for station, per_unit, per_lot, scrap in route if lots else ():
                if count := servers[station]:
                    work[station] += (per_lot * lots + per_unit * units) / count / replications
                units *= 1 - scrap
        return work

    return work_per_server


def _work(station: StationSpec, step: StepSpec) -> tuple[float, float]:
    """For each unit, and for each lot."""
    time, setup = step.feed_interval or step.mean_time, step.setup.mean if step.setup else 0
    upkeep = add_up(each.length.mean / each.parts.mean for each in station.outages if each.parts)
    most = step.batch_max or (station.batch.max if station.batch else 0)
    is_per_unit = step.per == "unit" and (not most or "per" in step.model_fields_set)
    per_unit, per_lot = (time, setup) if is_per_unit else (0, time + setup)
    if station.batch and station.batch.of == "units":
        return upkeep + (time + setup) / most, 0
    return upkeep + per_unit / (most or 1), per_lot / (most or 1)


def duty(station: StationSpec | None, roster: Roster | None) -> Duty:
    """Work out when a station's servers are on duty, and how much outages take."""
    station = station or _PLAIN
    if not (servers := station.servers):
        return Duty(None)
    availability = _availability(station)
    if not roster:
        return Duty(servers, availability=availability)

    def staffed(stretches: list[Staffing]) -> tuple[tuple[int, int, int], ...]:
        return tuple((start, end, min(on_duty, servers)) for start, end, on_duty in stretches)

    return Duty(
        servers, roster.period, staffed(roster.usual), availability, staffed(roster.holidays)
    )


def _availability(station: StationSpec) -> float:
    """Outages by parts count as work."""
    dated = [each for each in station.maintenance if each.every and each.by == "clock"]
    others = [each for each in station.outages if each not in dated and not each.parts]
    planned, added = (
        add_up(each.length.mean / each.between.mean for each in group if each.between)
        for group in (dated, others)
    )
    speed = statistics.fmean([machine.speed for machine in station.machines.values()] or [1.0])
    return speed * max(1 - planned, 0) / (1 + added)

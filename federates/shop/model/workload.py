"""What a planner needs to know of a shop: the work of its products, and its stations' time."""

import statistics
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

from federates.interface.routing import Duty, OrderTotals, Visit, Workload
from federates.shop.model.nodes import NodeKind
from federates.shop.model.rosters import Roster, Staffing
from federates.shop.model.routes import Route
from federates.shop.spec.routes import StepSpec
from federates.shop.spec.shop import ShopSpec
from federates.shop.spec.stations import StationSpec
from federates.values.arithmetic import add_up

_PLAIN = StationSpec.model_construct()


def visits(spec: ShopSpec, product: str) -> Iterator[Visit]:
    """Each is for the units that those before it did not scrap. Batches are taken as full."""
    left = 1.0
    for step, lots, units in _passes(product, spec.products[product].route):
        station = step.station or ""
        per_unit, per_lot = _work(spec.stations.get(station, _PLAIN), step)
        share = units / left if left > 0 else 0.0
        fullness = share / lots if lots else 0.0
        yield Visit(station, share * per_unit, lots * per_lot, share * step.scrap, fullness)
        left -= units * step.scrap


def _passes(product: str, route: Sequence[StepSpec]) -> Iterator[tuple[StepSpec, float, float]]:
    """Each operation, with how often a lot and a unit come to it on average."""
    if not any(step.rework or not step.station for step in route):
        units = 1.0
        for step in route:
            yield step, 1.0, units
            units *= 1 - step.scrap
        return
    graph = Route(product, route, stations=None, goal="")
    lots = graph.mean_passes(kept=lambda scrap: float(scrap < 1))
    all_units = graph.mean_passes(kept=lambda scrap: 1 - scrap)
    for node in graph.nodes:
        if node.kind == NodeKind.OPERATION:
            yield node.step, lots[node.number], all_units[node.number]


def workload_of(spec: ShopSpec) -> Workload:
    """A later stay of an item in one shop is the product `item#2`. Lots have their mean size."""
    routes = {name: list(visits(spec, name)) for name in spec.products}
    servers = {name: station.servers for name, station in spec.stations.items()}
    replications = spec.replications

    def work_per_server(orders: Mapping[str, OrderTotals]) -> dict[str, float]:
        work: dict[str, float] = defaultdict(float)
        for name, route in routes.items():
            lots, units = orders.get(name) or orders.get(name.rpartition("#")[0]) or (0, 0)
            left = 1.0
            for visit in route if lots else ():
                if count := servers[visit.station]:
                    time = lots * visit.time(units / lots, left)
                    work[visit.station] += time / count / replications
                left *= 1 - visit.scrap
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

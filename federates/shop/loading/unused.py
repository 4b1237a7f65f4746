"""A shop's settings that never come into play."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from federates.interface.kind import Entry
from federates.shop.loading.tables import WORKING_DAYS
from federates.shop.model.ports import CALENDAR_INPUTS
from federates.shop.spec.releases import InitialSpec, ReleaseSpec, SourceSpec
from federates.shop.spec.routes import StepSpec
from federates.shop.spec.shop import ShopSpec
from federates.shop.spec.stations import StationSpec
from protocol.errors import Unused

_BY_DUE_DATE = {"edd", "least_slack", "critical_ratio"}
_RELEASING_INPUTS = ("in", "release_rate", "wip")
_PLAIN_KEYS = {"station", "time", "per", "setup", "scrap"}
_TOO_LATE = "it lies at or after the horizon"

_Work = dict[str, list[tuple[str, StepSpec]]]
"""By station, each step there with its product."""


def unused_settings(entry: Entry) -> Iterator[Unused]:
    spec: ShopSpec = entry.spec
    work: _Work = defaultdict(list)
    for name, product in spec.products.items():
        for step in _operations(product.route):
            work[step.station or ""].append((name, step))
    inputs = entry.driven_inputs()
    yield Unused("a station", [s for s in spec.stations if s not in work], "no route visits it")
    yield Unused("a product", _never_released(spec, inputs), "nothing releases it")
    yield Unused("a product's buffer", _idle_buffers(spec, work), "that product never comes there")
    yield from _never_named(spec, entry.driven_inputs())
    yield from _of_priorities(spec)
    yield from _of_due_dates(spec, inputs)
    yield from _of_stations(spec.stations, work, entry.kind_name)
    special = {name: list(filter(_is_special, steps)) for name, steps in work.items()}
    yield from _of_steps(spec.stations, special)
    yield from _of_pieces(spec, special)
    yield from _after_the_horizon(spec, entry.horizon)
    if not any(port.startswith("failure_rate") for port in inputs):
        yield from _of_outages(spec, "failures", entry.horizon)
    yield from _of_outages(spec, "maintenance", entry.horizon)


def _operations(route: Sequence[StepSpec]) -> Iterator[StepSpec]:
    for step in route:
        if step.station is not None:
            yield step
        if step.rework:
            yield from _operations(step.rework.route)
        for branch in step.split:
            yield from _operations(branch.route)
        if step.shortest_queue:
            yield from _operations(step.shortest_queue)


def _is_special(visit: tuple[str, StepSpec]) -> bool:
    """Most of a large plant's steps are not, and need no closer look."""
    return not visit[1].__pydantic_fields_set__ <= _PLAIN_KEYS


def _lots(spec: ShopSpec) -> list[SourceSpec | ReleaseSpec | InitialSpec]:
    return [*spec.sources, *spec.releases, *spec.initial]


def _never_released(spec: ShopSpec, inputs: set[str]) -> list[str]:
    if "orders" in inputs:
        return []  # the planner knows which of its items nothing needs
    released = {row.product for row in _lots(spec)}
    ports = (port.partition(".") for port in inputs)
    released.update(product for kind, _, product in ports if kind in _RELEASING_INPUTS)
    return [n for n, each in spec.products.items() if n not in released and not each.components]


def _idle_buffers(spec: ShopSpec, work: _Work) -> Iterator[str]:
    for name, station in spec.stations.items():
        if isinstance(station.buffer, dict):
            products = {product for product, _ in work.get(name, ())}
            components = {each for p in products for each in spec.products[p].components}
            if station.buffer.keys() - products - components:
                yield name


def _never_named(spec: ShopSpec, inputs: set[str]) -> Iterator[Unused]:
    """A misspelt name in the table of shifts makes a calendar of its own."""
    calendars = {s.calendar for s in spec.stations.values()} | {s.calendar for s in spec.sources}
    calendars |= {WORKING_DAYS, *(pool.calendar for pool in spec.operators.values())}
    pools = {pool for station in spec.stations.values() for pool in station.pools}
    if not any(port.partition(".")[0] in CALENDAR_INPUTS for port in inputs):
        yield Unused("a calendar", sorted(spec.calendars.keys() - calendars), "nothing names it")
    yield Unused("a pool of operators", sorted(spec.operators.keys() - pools), "nothing names it")


def _of_priorities(spec: ShopSpec) -> Iterator[Unused]:
    ranked = [name for name, each in spec.products.items() if each.priority]
    ranked += [row.product for row in _lots(spec) if row.priority is not None]
    ranking = [name for name, each in spec.stations.items() if "priority" in each.dispatch]
    if not ranking:
        yield Unused("priority", ranked, "no station has it in its dispatch")
    if not ranked:
        yield Unused("dispatch by priority", ranking, "no product or lot has a priority")


def _of_due_dates(spec: ShopSpec, inputs: set[str]) -> Iterator[Unused]:
    dates = [row.due_after for row in spec.sources] + [row.due for row in spec.releases]
    dates += [row.due for row in spec.initial]
    may_be_sent = any(port == "orders" or port.startswith("in.") for port in inputs)
    if may_be_sent or dates.count(None) < len(dates):
        return
    reason = "no lot has a due date"
    for rule in sorted(_BY_DUE_DATE):
        stations = [name for name, each in spec.stations.items() if rule in each.dispatch]
        yield Unused(f"dispatch by {rule}", stations, reason)
    yield Unused("lateness_cost", [n for n, p in spec.products.items() if p.lateness_cost], reason)


def _of_stations(stations: dict[str, StationSpec], work: _Work, kind: str) -> Iterator[Unused]:
    for name, station in stations.items():
        if not (given := station.model_fields_set):
            continue
        here = [name]
        if station.min_run_wait is not None and station.min_run == 1:
            yield Unused("min_run_wait", here, "min_run is 1")
        if "at_shift_end" in given and not station.calendar:
            yield Unused("at_shift_end", here, "it has no calendar")
        if station.crew > 1 and not station.operators:
            yield Unused("crew", here, "it has no operators")
        if station.dedicated and station.servers == 1:
            yield Unused("dedicated", here, "it has one server")
        if station.engine and kind not in ("hybrid", station.engine):
            yield Unused("engine", here, "only kind: hybrid chooses by it")
        if station.servers is None and station.dispatch != ["fifo"] and not station.operators:
            yield Unused("dispatch", here, "nothing waits for unlimited servers")
        if station.servers is None and station.buffer is not None and not station.operators:
            yield Unused("buffer", here, "nothing waits for unlimited servers")
        if name in work:
            yield from _of_work(name, station, work[name])


def _of_work(name: str, station: StationSpec, work: list[tuple[str, StepSpec]]) -> Iterator[Unused]:
    batch = station.batch
    if batch and batch.wait is not None and all((s.batch_min or batch.min) == 1 for _, s in work):
        yield Unused("a batch's wait", [name], "its min is 1")
    if _minds_families(station) and len({step.family or product for product, step in work}) == 1:
        reason = "only one family comes there"
        if any(row.source is not None for row in station.setups):
            yield Unused("a row of setups", [name], reason)
        if "same_setup" in station.dispatch:
            yield Unused("dispatch by same_setup", [name], reason)
        if station.min_run > 1:
            yield Unused("min_run", [name], reason)


def _minds_families(station: StationSpec) -> bool:
    return bool(station.setups) or station.min_run > 1 or "same_setup" in station.dispatch


def _of_steps(stations: dict[str, StationSpec], work: _Work) -> Iterator[Unused]:
    for name, station in stations.items():
        steps = work.get(name, [])
        if station.servers == 1:
            bound = [product for product, step in steps if step.same_machine_as]
            yield Unused("same_machine_as", bound, "its station has one server")
        if _minds_families(station):
            continue
        families = [p for p, step in steps if step.family and not (station.batch or step.batch_max)]
        yield Unused("family", families, "its station has no setups and no batch")
        keeping = [product for product, step in steps if step.keeps_setup]
        yield Unused("keeps_setup", keeping, "its station has no setups")


def _of_pieces(spec: ShopSpec, work: _Work) -> Iterator[Unused]:
    steps = [each for own in work.values() for each in own]
    parted = {product for product, step in steps if step.split_into or step.transfer_batch}
    whole = [product for product, step in steps if step.rejoin and product not in parted]
    yield Unused("rejoin", whole, "no step has split_into or transfer_batch")
    lasts = ((name, each.route[-1]) for name, each in spec.products.items() if name in parted)
    ending = [name for name, step in lasts if step.transfer_batch and not step.rework]
    reason = "pieces gather at the end of a route"
    yield Unused("transfer_batch", ending, reason, "passes nothing on early")


def _after_the_horizon(spec: ShopSpec, horizon: int) -> Iterator[Unused]:
    late = [row.product for row in spec.releases if row.at >= horizon]
    yield Unused("a row of releases", late, _TOO_LATE)
    for source in spec.sources:
        if (source.first or 0) >= horizon:
            yield Unused("a source", [source.product], "its first lies at or after the horizon")
        if max(source.at or [0]) >= horizon:
            yield Unused("a time in a source's at", [source.product], _TOO_LATE)
        if any(row.start >= horizon for row in source.rates if not source.follows_the_clock):
            yield Unused("a row of rates", [source.product], _TOO_LATE)


def _of_outages(spec: ShopSpec, key: str, horizon: int) -> Iterator[Unused]:
    for name, station in spec.stations.items():
        firsts = (plan.first or plan.between for plan in getattr(station, key) if not plan.parts)
        if any(first.kind == "constant" and first.mean >= horizon for first in firsts):
            yield Unused(f"a plan of {key}", [name], "its first turn lies beyond the horizon")

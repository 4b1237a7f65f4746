"""`kind: des`, `fast` and `hybrid`: one model of a shop, on three engines."""

import math
from collections.abc import Collection, Mapping
from typing import Any

from federates.interface.federate import Federate
from federates.interface.kind import Entry, UserCode
from federates.interface.routing import (
    Duty,
    OperationSpec,
    Routes,
    RouteStep,
    TakesRoutes,
    Visit,
    Workload,
)
from federates.interface.stocks import FirstContents, Holder, HoldsMaterial
from federates.shop.loading import stand_ins
from federates.shop.loading.advice import advice
from federates.shop.loading.linked_shops import part_streams
from federates.shop.loading.spellings import check_family_spellings, check_product_spellings
from federates.shop.loading.tables import gather_failures, gather_shifts, gather_tables, own_routes
from federates.shop.loading.unused import unused_settings
from federates.shop.model import workload
from federates.shop.model.ports import CALENDAR_INPUTS
from federates.shop.model.references import check_station_calendars
from federates.shop.model.rosters import Roster, roster_of
from federates.shop.spec.routes import ProductSpec, StepSpec
from federates.shop.spec.row_rules import ROW_RULES
from federates.shop.spec.shop import ShopSpec
from federates.shop.spec.stations import MAX_SERVERS, StationSpec
from protocol.errors import BadInput, Place, loosely, suggest, under
from protocol.messages import Setup

_OPERATION_KEYS = set(OperationSpec.model_fields)


class ShopKind(TakesRoutes, HoldsMaterial):
    spec = ShopSpec
    row_rules = ROW_RULES
    gives_samples = True

    def build(self, spec: ShopSpec, setup: Setup, code: UserCode) -> Federate:
        from federates.shop.federate import ShopFederate

        return ShopFederate(spec)

    def replicated(self, spec: ShopSpec, copies: int) -> ShopSpec:
        return spec.model_copy(update={"replications": spec.replications * copies})

    def gather(self, entry: Entry) -> None:
        gather_shifts(entry)
        gather_failures(entry)
        if routes := own_routes(entry):
            self.take_routes(entry, routes)
            entry.amend(routings=[])

    def complete(self, entry: Entry) -> None:
        gather_tables(entry)
        check_family_spellings(entry)
        with under(*entry.at()):  # already now, while a file's unasked column can be left out
            check_station_calendars(entry.spec)
        part_streams(entry, {n: e for n, e in entry.others.items() if isinstance(e.kind, ShopKind)})
        rosters = {name: _roster(entry, name) for name in entry.spec.calendars}
        for text in advice(entry.spec, rosters, entry.calendar):
            entry.doubt(text)
        entry.note_unused(unused_settings(entry))

    def stand_ins(self, entry: Entry) -> list[Holder]:
        return stand_ins.stand_ins(entry)

    def holder_behind(self, entry: Entry, input: str) -> Holder | None:
        kind, _, product = input.partition(".")
        return self.product(entry, product) if kind in ("release_rate", "in") else None

    def product(self, entry: Entry, name: str) -> Holder | None:
        return stand_ins.holder_of(entry, name) if name in entry.spec.products else None

    def start_with(self, entry: Entry, holder: Holder, contents: FirstContents) -> None:
        stand_ins.start_with(entry, holder, contents)

    def visits(self, entry: Entry, product: str) -> list[Visit]:
        with under(*entry.at()):
            return [*workload.visits(entry.spec, product)] if product in entry.spec.products else []

    def work_costs(self, entry: Entry) -> dict[str, tuple[float, float]]:
        rates = {name: each.cost / entry.unit for name, each in entry.spec.stations.items()}
        found = {}
        for product in entry.spec.products:
            cost, left = 0.0, 1.0
            for visit in self.visits(entry, product):
                cost += left * visit.per_unit * rates.get(visit.station, 0.0)
                left *= 1 - visit.scrap
            found[product] = cost, left
        return found

    def may_scrap(self, entry: Entry) -> bool:
        steps = (step for product in entry.spec.products.values() for step in product.route)
        return any(step.scrap or step.rework or not step.station for step in steps)

    def workload(self, setup: Setup) -> Workload:
        return workload.workload_of(ShopSpec.read(setup.config, setup.unit))

    def duty(self, entry: Entry, station: str) -> Duty:
        own: StationSpec | None = entry.spec.stations.get(station)
        has_calendar = own and own.calendar in entry.spec.calendars
        return workload.duty(
            own, _roster(entry, own.calendar) if own and own.calendar and has_calendar else None
        )

    def implied_value(self, written: Mapping[str, Any], at: Place) -> object:
        """A station has a server for each machine that is named."""
        if at[::2] != ("stations", "servers"):
            return None
        listed = [row for row in written.get("machines") or () if row.get("station") == at[1]]
        return len(written["stations"][at[1]].get("machines") or listed) or None

    def event_value(self, entry: Entry, input: str, value: float | str) -> float:
        if input.partition(".")[0] not in CALENDAR_INPUTS:
            return super().event_value(entry, input, value)
        names, given = list(entry.spec.calendars), str(value).removesuffix(".0")
        alike = [name for name in names if loosely(name) == loosely(given)]
        if given not in names and len(alike) != 1:
            raise BadInput(f'{entry.name} has no calendar "{given}". {suggest(given, names)}')
        return names.index(given if given in names else alike[0])

    def make_room(self, entry: Entry, input: str, value: float) -> None:
        spec: ShopSpec = entry.spec
        setting, _, name = input.partition(".")
        if setting != "servers" or name not in spec.stations:
            return
        if value > MAX_SERVERS:
            raise BadInput(f"a station can have {MAX_SERVERS:,} servers. Lower {input}.")
        wanted, servers = math.floor(value + 0.5), spec.stations[name].servers
        if servers and wanted > spec.most_servers(name):
            entry.amend(spare_servers={**spec.spare_servers, name: wanted - servers})

    def outage_input(self, entry: Entry, station: str) -> str:
        if station not in (stations := entry.spec.stations):
            raise BadInput(f'{entry.name} has no station "{station}". {suggest(station, stations)}')
        return f"down.{station}"

    def stations(self, entry: Entry) -> Collection[str] | None:
        spec: ShopSpec = entry.spec
        return spec.stations if "stations" in spec.model_fields_set else None

    def can_make(self, entry: Entry, item: str) -> bool:
        product = entry.spec.products.get(item)
        return product is not None and not product.components

    def take_routes(self, entry: Entry, routes: Routes) -> None:
        check_product_spellings(entry, routes)
        products: dict[str, ProductSpec] = dict(entry.spec.products)
        blank = ProductSpec.of_valid()
        for name, steps in routes.items():
            product = products.get(name, blank)
            if "route" in product.model_fields_set:
                problem = f'"{name}" has a route in {entry.name} too. Keep one of the two.'
                raise BadInput(problem, steps[0].at)
            products[name] = product.with_valid(route=list(map(_step, steps)))
            entry.trace(("products", name, "route"), [step.at for step in steps])
        entry.amend(products=products)
        if self.stations(entry) is None:
            entry.amend(stations=_stations_named_in(routes, entry.name))


def _roster(entry: Entry, calendar: str) -> Roster:
    with under(*entry.at("calendars", calendar)):
        return roster_of(entry.spec.calendars[calendar], entry.calendar)


def _step(step: RouteStep) -> StepSpec:
    fields = vars(step.operation)
    work = {name: fields[name] for name in step.operation.model_fields_set & _OPERATION_KEYS}
    return StepSpec.of_valid(station=step.station, **work)


def _stations_named_in(routes: Routes, shop: str) -> dict[str, StationSpec]:
    """A slip in a name would add a machine to the shop without a word."""
    spellings: dict[str, str] = {}
    for step in (step for steps in routes.values() for step in steps):
        known = spellings.setdefault("".join(step.station.casefold().split()), step.station)
        if known != step.station:
            raise BadInput(
                f'is the station "{step.station}" the same as "{known}"? Spell them alike or, if '
                f"they are two, list the stations of {shop}.",
                step.at,
            )
    return dict.fromkeys(spellings.values(), StationSpec())

"""`kind: des`, `fast` and `hybrid`: one model of a shop, on three engines."""

from collections.abc import Collection

from federates.entry import Entry
from federates.federate import Federate
from federates.routing import OperationSpec, Routes, RouteStep, TakesRoutes
from federates.shop.spec import ProductSpec, ShopSpec, StationSpec, StepSpec
from federates.usercode import Code
from protocol.errors import BadInput, suggest
from protocol.messages import Setup


class ShopKind(TakesRoutes):
    spec = ShopSpec

    def build(self, spec: ShopSpec, setup: Setup, code: Code) -> Federate:
        from federates.shop.federate import ShopFederate

        return ShopFederate(spec)

    def complete(self, entry: Entry) -> None:
        """Streams go by station and product, so that cutting a shop in two changes no draw.

        Where two shops use one name, the later shop must then be told to draw its own.
        """
        used: set[str] = set()
        for other in entry.others.values():
            if other is entry:
                break
            if isinstance(other.kind, ShopKind):
                used |= _stream_owners(other.spec)
        if shared := _stream_owners(entry.spec) & used:
            entry.amend(own_streams=sorted(shared))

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
        products: dict[str, ProductSpec] = dict(entry.spec.products)
        for name, steps in routes.items():
            product = products.get(name) or ProductSpec()
            if "route" in product.model_fields_set:
                problem = f'"{name}" has a route in {entry.name} too. Keep one of the two.'
                raise BadInput(problem, steps[0].at)
            products[name] = product.model_copy(update={"route": list(map(_step, steps))})
            entry.trace(("products", name, "route"), [step.at for step in steps])
        entry.amend(products=products)
        if self.stations(entry) is None:
            entry.amend(stations=_stations_named_in(routes, entry.name))


def _stream_owners(spec: ShopSpec) -> set[str]:
    return {*spec.stations, *(source.product for source in spec.sources)}


def _step(step: RouteStep) -> StepSpec:
    given = step.operation.model_fields_set & OperationSpec.model_fields.keys()
    work = {field: getattr(step.operation, field) for field in given}
    return StepSpec.model_construct(station=step.station, **work)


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

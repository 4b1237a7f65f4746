"""Checks that a shop's names lead somewhere. Its spec cannot, since routings add to that."""

from collections.abc import Collection

from federates.shop.spec import ShopSpec, StationSpec
from protocol.errors import BadInput, suggest


def check_references(spec: ShopSpec) -> None:
    for name, station in spec.stations.items():
        _check_station(spec, name, station)
    for name, pool in spec.operators.items():
        _require(pool.calendar, "calendar", spec.calendars, "operators", name, "calendar")
    for name, product in spec.products.items():
        for component in product.components:
            _require(component, "product", spec.products, "products", name, "components")
    for key in ("sources", "releases", "initial"):
        for place, row in enumerate(getattr(spec, key)):
            _require(row.product, "product", spec.products, key, place, "product")
            if key != "initial" and spec.products[row.product].components:
                problem = f'"{row.product}" is assembled. Release its components instead.'
                raise BadInput(problem, (key, place, "product"))


def check_families(name: str, station: StationSpec, families: Collection[str]) -> None:
    """`families` are those that visit the station."""
    for place, row in enumerate(station.setups):
        for key, family in (("from", row.source), ("to", row.to)):
            if family is not None and family not in families:
                raise BadInput(
                    f'no family "{family}" visits "{name}". {suggest(family, families)}',
                    ("stations", name, "setups", place, key),
                )


def _check_station(spec: ShopSpec, name: str, station: StationSpec) -> None:
    at = ("stations", name)
    _require(station.calendar, "calendar", spec.calendars, *at, "calendar")
    _require(station.operators, "operator pool", spec.operators, *at, "operators")
    for product in station.buffer if isinstance(station.buffer, dict) else ():
        _require(product, "product", spec.products, *at, "buffer", product)
    if station.operators and station.crew > spec.operators[station.operators].count:
        raise BadInput("the crew is larger than its pool. Raise the pool's count.", (*at, "crew"))


def _require(name: str | None, what: str, known: Collection[str], *at: str | int) -> None:
    if name is not None and name not in known:
        raise BadInput(f'there is no {what} "{name}". {suggest(name, known)}', at)

"""Checks that a shop's names lead somewhere. Its spec cannot, since routings add to that."""

from collections.abc import Collection

from federates.shop.spec.shop import ShopSpec
from federates.shop.spec.stations import StationSpec
from protocol.errors import BadInput, suggest


def check_references(spec: ShopSpec) -> None:
    """Refuse the name of a product, a calendar or a pool that the shop lacks."""
    check_station_calendars(spec)
    for name, station in spec.stations.items():
        _check_station(spec, name, station)
    for name, pool in spec.operators.items():
        _require(pool.calendar, "calendar", spec.calendars, "operators", name, "calendar")
        if pool.at_shift_end != "finish" and not pool.calendar:
            problem = "at_shift_end does nothing without a calendar. Add or remove one."
            raise BadInput(problem, ("operators", name, "at_shift_end"))
    for name, calendar in spec.calendars.items():
        if not calendar.shifts:
            raise BadInput(f'the calendar "{name}" has no shifts. Add one.', ("calendars", name))
    for place, source in enumerate(spec.sources):
        _require(source.calendar, "calendar", spec.calendars, "sources", place, "calendar")
    for name, product in spec.products.items():
        for component in product.components:
            _require(component, "product", spec.products, "products", name, "components")
    for key in ("sources", "releases", "initial"):
        for place, row in enumerate(getattr(spec, key)):
            _require(row.product, "product", spec.products, key, place, "product")
            if key != "initial" and spec.products[row.product].components:
                problem = f'"{row.product}" is assembled. Release its components instead.'
                raise BadInput(problem, (key, place, "product"))


def check_station_calendars(spec: ShopSpec) -> None:
    for name, station in spec.stations.items():
        _require(station.calendar, "calendar", spec.calendars, "stations", name, "calendar")


def check_families(name: str, station: StationSpec, families: Collection[str]) -> None:
    """`families` are those that visit the station."""
    times: dict[object, object] = {}
    for place, row in enumerate(station.setups):
        if times.setdefault((row.source, row.to), row.time) != row.time:
            problem = "an earlier row gives this set-up another time. Keep one of them."
            raise BadInput(problem, ("stations", name, "setups", place))
        for key, family in (("from", row.source), ("to", row.to)):
            if family is not None and family not in families:
                raise BadInput(
                    f'no family "{family}" visits "{name}". {suggest(family, families)}',
                    ("stations", name, "setups", place, key),
                )


def _check_station(spec: ShopSpec, name: str, station: StationSpec) -> None:
    at = ("stations", name)
    _require(station.operators, "operator pool", spec.operators, *at, "operators")
    for product in station.buffer if isinstance(station.buffer, dict) else ():
        _require(product, "product", spec.products, *at, "buffer", product)
    for key in ("failures", "maintenance"):
        for place, outage in enumerate(getattr(station, key)):
            _require(
                outage.operators, "operator pool", spec.operators, *at, key, place, "operators"
            )


def _require(name: str | None, what: str, known: Collection[str], *at: str | int) -> None:
    if name is not None and name not in known:
        raise BadInput(f'there is no {what} "{name}". {suggest(name, known)}', at)

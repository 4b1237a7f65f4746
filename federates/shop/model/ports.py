"""A shop's ports, and the meters behind its outputs."""

from collections import Counter
from enum import IntEnum
from typing import NamedTuple

from federates.shop.spec.shop import ShopSpec
from protocol.ports import Kind, Port

CALENDAR_INPUTS = ("calendar", "operator_calendar")
"""Of a station and of a pool. Their value is a position among the shop's calendars."""


class Meter(IntEnum):
    """A meter is one quantity that the kernel can read off a product or a station."""

    # Of a product
    WIP = 0
    STAY = 1
    RELEASED = 2
    COMPLETED = 3
    SCRAPPED = 4
    CONSUMED = 5
    FLOW_TIME = 6
    TARDINESS = 7
    LATE = 8
    # Of a station
    QUEUE = 9
    QUEUE_TIME = 10
    BUSY = 11
    BLOCKED = 12
    DOWN = 13


class Term(NamedTuple):
    meter: Meter
    subject: str
    divisor: float = 1.0
    is_per_server: bool = False


class Reading(NamedTuple):
    """A sum of terms. An average is then divided by the bucket's length."""

    kind: Kind
    terms: list[Term]


_OF_PRODUCTS = {
    "wip": (Kind.LEVEL, Meter.WIP),
    "mean_wip": (Kind.AVERAGE, Meter.STAY),
    "released": (Kind.COUNT, Meter.RELEASED),
    "completed": (Kind.COUNT, Meter.COMPLETED),
    "scrapped": (Kind.COUNT, Meter.SCRAPPED),
    "consumed": (Kind.COUNT, Meter.CONSUMED),
}
"""Each is also read for the whole shop."""
_OF_STATIONS = {
    "queue_length": (Kind.LEVEL, Meter.QUEUE),
    "mean_queue_length": (Kind.AVERAGE, Meter.QUEUE_TIME),
    "busy_servers": (Kind.AVERAGE, Meter.BUSY),
    "utilization": (Kind.AVERAGE, Meter.BUSY),
    "blocked": (Kind.AVERAGE, Meter.BLOCKED),
    "down": (Kind.AVERAGE, Meter.DOWN),
}
_PER_SERVER = ("utilization", "blocked", "down")


def numeric_outputs(spec: ShopSpec) -> dict[str, Kind]:
    found = {}
    for what, (kind, _) in _OF_PRODUCTS.items():
        found[what] = kind
        found |= {f"{what}.{product}": kind for product in spec.products}
    found |= dict.fromkeys((f"flow_time.{product}" for product in spec.products), Kind.LEVEL)
    for station in spec.stations:
        found |= {f"{what}.{station}": kind for what, (kind, _) in _OF_STATIONS.items()}
    return found


def reading(spec: ShopSpec, port: str, unit: int) -> Reading:
    """What is behind one of the numeric outputs."""
    what, is_of_one, name = port.partition(".")
    if what == "flow_time":
        return Reading(Kind.LEVEL, [Term(Meter.FLOW_TIME, name, unit)])
    if what in _OF_PRODUCTS:
        kind, meter = _OF_PRODUCTS[what]
        products = [name] if is_of_one else spec.products
        return Reading(kind, [Term(meter, product) for product in products])
    kind, meter = _OF_STATIONS[what]
    servers = spec.stations[name].servers or float("inf")
    term = Term(meter, name, servers, True) if what in _PER_SERVER else Term(meter, name)
    return Reading(kind, [term])


def costs(spec: ShopSpec, unit: int) -> list[Reading]:
    """Holding cost, lateness cost, activity cost and late orders."""

    def priced(meter: Meter, prices: dict[str, float]) -> Reading:
        terms = [Term(meter, name, unit / price) for name, price in prices.items() if price]
        return Reading(Kind.COUNT, terms)

    products = spec.products
    return [
        priced(Meter.STAY, {name: each.holding_cost for name, each in products.items()}),
        priced(Meter.TARDINESS, {name: each.lateness_cost for name, each in products.items()}),
        priced(Meter.BUSY, {name: each.cost for name, each in spec.stations.items()}),
        Reading(Kind.COUNT, [Term(Meter.LATE, name) for name in products]),
    ]


def input_ports(spec: ShopSpec) -> dict[str, Port]:
    """Return every input that a shop offers, by name."""
    level = Port(kinds=[Kind.LEVEL], non_negative=True)
    parts, rate = _entities(spec, Kind.PARTS), Port(kinds=[Kind.RATE], non_negative=True)
    stock = Port(kinds=[Kind.LEVEL], non_negative=True, stock=True)
    ports = {"orders": _entities(spec, Kind.ORDERS), "speed": level}
    for name, product in spec.products.items():
        if not product.components:
            ports |= {f"in.{name}": parts, f"release_rate.{name}": rate, f"wip.{name}": stock}
    running = [source for source in spec.sources if source.at is None]
    counts = Counter(source.product for source in running)
    for source in running:
        if source.wip is not None:
            ports[f"wip_cap.{source.product}"] = level
        if counts[source.product] == 1:
            ports[f"limit.{source.product}"] = level
    for name, station in spec.stations.items():
        ports[f"speed.{name}"] = level
        if station.servers:
            ports[f"servers.{name}"] = ports[f"down.{name}"] = level
            ports |= {f"calendar.{name}": level} if spec.calendars else {}
        if station.failures:
            ports["failure_rate"] = ports[f"failure_rate.{name}"] = level
    ports |= {f"operator_calendar.{name}": level for name in spec.operators if spec.calendars}
    return ports | {f"operators.{name}": level for name in spec.operators}


def output_ports(spec: ShopSpec, numeric: dict[str, Kind]) -> dict[str, Port]:
    """Return every output that a shop offers, by name."""
    by_kind = {kind: Port(kinds=[kind]) for kind in Kind}
    ports = {name: by_kind[kind] for name, kind in numeric.items()}
    components = {name for product in spec.products.values() for name in product.components}
    parts = _entities(spec, Kind.PARTS)
    ports |= {f"out.{name}": parts for name in spec.products if name not in components}
    return ports | {"done": _entities(spec, Kind.ORDERS)}


def _entities(spec: ShopSpec, kind: Kind) -> Port:
    return Port(kinds=[kind], replications=spec.replications)

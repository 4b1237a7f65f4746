"""What ERP exports and planners' own sheets call our columns.

Such a header counts only where the file has none of the column's own, and a note says so.
"""


def _listed(headers: str) -> list[str]:
    return headers.split(", ")


def _numbered(*nouns: str) -> list[str]:
    endings = ("", " number", " no", " nr", " num", " code", " id")
    return [noun + ending for noun in nouns for ending in endings]


def _counted(words: str) -> list[str]:
    forms = ("{}", "{} qty", "{} quantity", "qty {}", "quantity {}", "{} units", "units {}")
    return [form.format(word) for word in _listed(words) for form in forms]


_ITEM = _numbered("item", "part", "material", "product", "article", "sku", "stock item")
_ITEM += _listed("stock code, artikel, artikelnummer, materialnummer, matnr")
_STATION = _numbered("work centre", "work center", "workstation", "resource", "machine group")
_STATION += _listed("wc, work ctr, arbeitsplatz")
_DUE = _listed(
    "due date, date due, due on, due dt, delivery date, deliv date, required date, date required, "
    "requirement date, requested date, request date, requested delivery date, need date, need by, "
    "need by date, promised date, promise date, target date, deadline, liefertermin"
)
_ON_HAND = [*_counted("on hand, stock, in stock"), *_listed("qoh, soh, stock on hand, inventory")]
_ON_HAND += _listed("current stock, opening stock, unrestricted, unrestricted stock, bestand")

_TIME_PER_PIECE = [
    f"{time} {per} {piece}"
    for time in _listed("minutes, min, mins, hours, hrs, seconds, sec")
    for per in ("per", "/")
    for piece in _listed("piece, pc, unit, part")
]

SALES_ORDER = [*_numbered("sales order", "customer order"), "so", "so number", "so no"]
PURCHASE_ORDER = _numbered("po", "purchase order")
WORK_ORDER = _numbered("wo", "work order", "works order", "production order")
SHIPPED = _counted("shipped, delivered")
RELEASED = _listed("release, release date, start date")
OPEN = _counted("open, outstanding, remaining")
OPEN += _listed("balance qty, balance quantity, qty due, quantity due, still to be delivered")
"""The part of an order that is still to come."""
ORDERED = [*_counted("ordered"), *_listed("order qty, order quantity, po qty, po quantity")]
ORDERED += _listed("total qty, total quantity, required qty, qty required, planned qty, menge")
DELIVERED = _counted("delivered, received, shipped, completed, produced, dispatched, despatched")
DELIVERED += _listed("qty done, qty complete, quantity complete, fulfilled qty, gr qty")
PERIODS = _listed("week, month, period, day")
"""These head a due date only above dates or periods, since a number may be a week's own."""
TOTALS = set(_listed("total, totals, grandtotal, sum, summe, gesamt"))
SPREADS = _listed("sd, std, std dev, stdev, st dev, deviation, standard deviation, sigma")
"""Beside the header of a time, these make the header of its standard deviation."""

_IN_ANY_TABLE = {
    "item": _ITEM,
    "product": _ITEM,
    "station": _STATION,
    "lead_time": _listed(
        "lead, lt, planned lead time, planned delivery time, replenishment lead time, "
        "purchase lead time, supplier lead time, manufacturing lead time, transit time"
    ),
}
_BY_TABLE: dict[str, dict[str, list[str]]] = {
    "items": {
        "on_hand": _ON_HAND,
        "safety_stock": _listed("safety, safety qty, buffer stock, sicherheitsbestand"),
        "minimum": _listed(
            "moq, min order, min order qty, minimum order, minimum order qty, "
            "minimum order quantity, min lot size, minimum lot size"
        ),
        "maximum": _listed("max order qty, maximum order quantity, max lot size, maximum lot size"),
        "multiple": _listed("order multiple, lot multiple, rounding value"),
        "order_cost": _listed("ordering cost"),
        "lateness_cost": _listed("backorder cost, backlog cost"),
        "description": _listed("item description, material description, part description"),
    },
    "bom": {
        "parent": _numbered("parent", "parent item", "parent part", "assembly", "assembly item"),
        "component": [
            *_numbered("component", "component item", "component part", "child item", "child part"),
            *_listed("sub part, item number, item code, part number, part no"),
        ],
        "quantity": _listed("qty per, quantity per, usage, component qty, component quantity"),
        "from": _listed("effective date, start date"),
    },
    "demand": {
        "due": [*_DUE, "date", *PERIODS],
        "quantity": [*ORDERED, *_counted("demand")],
        "reference": SALES_ORDER,
    },
    "orders": {
        "due": [
            *_DUE,
            *_listed("expected date, expected delivery, eta, finish date, date"),
            *PERIODS,
        ],
        "quantity": ORDERED,
        "reference": [*PURCHASE_ORDER, *WORK_ORDER, *_numbered("job")],
    },
    "stock": {"quantity": _ON_HAND},
    "routings": {
        "sequence": [*_numbered("op", "operation", "step", "seq"), "op seq", "operation sequence"],
        "station": [*_STATION, "machine"],
        "time": _listed(
            "run, run time, cycle, cycle time, process time, processing time, operation time, "
            "unit time, piece time, machine time, standard time, duration"
        )
        + _TIME_PER_PIECE,
        "setup": _listed("setup time, changeover, changeover time, rüstzeit"),
        "family": _listed("setup family, setup group"),
        "scrap": _listed("scrap rate"),
    },
    "stations": {
        "station": [*_STATION, "machine"],
        "servers": _listed(
            "machines, number of machines, no of machines, machine count, number of servers"
        ),
        "calendar": _listed("shift pattern, shift model, shift calendar"),
        "buffer": _listed("buffer size, buffer capacity, queue capacity"),
        "dispatch": _listed("dispatch rule, dispatching rule"),
    },
    "shifts": {
        "calendar": _listed("shift pattern, shift model, shift calendar"),
        "from": _listed("start time, shift start"),
        "to": _listed("end time, shift end, finish"),
    },
    "setups": {"time": _listed("setup time, changeover time")},
    "maintenance": {"every": _listed("interval"), "time": _listed("duration")},
    "releases": {
        "at": RELEASED,
        "due": _DUE,
        "quantity": [*ORDERED, "lot size"],
    },
}


def usual_headers(table: str, column: str) -> list[str]:
    return _BY_TABLE.get(table, {}).get(column) or _IN_ANY_TABLE.get(column, [])

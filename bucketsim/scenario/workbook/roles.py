"""What a sheet can hold, and what planners and their systems call it."""

import re
from typing import NamedTuple

from bucketsim.scenario.dates import WorkingTimeSpec
from bucketsim.tables import synonyms
from bucketsim.tables.shapes import Shape, shapes_of
from federates.interface.registry import kind_named

PLANNER, SHOP, CALENDAR = "planner", "shop", "calendar"
ONLY_CALENDAR = "shifts"
"""Its name, if the shifts give none."""
KINDS = {PLANNER: "mrp", SHOP: "hybrid"}


def phrases(text: str) -> tuple[str, ...]:
    return tuple(re.split(r",\s*", text)) if text else ()


def shapes_in(owner: str) -> dict[str, Shape]:
    return shapes_of(WorkingTimeSpec if owner == CALENDAR else kind_named(KINDS[owner]).spec)


class Role(NamedTuple):
    """A role says which table a sheet goes to, and how such a sheet is recognised."""

    name: str
    owner: str
    table: str
    titles: str
    """What such sheets are called. Plurals and letter case do not count."""
    needs: str
    """The columns without which it is no such sheet."""
    headers: dict[str, str] = {}
    """By column, further headers, the likeliest first. The table's own come before them."""
    signs: str = ""
    """If given, a sheet with another name must have one of these columns or headers."""

    @property
    def shape(self) -> Shape:
        return shapes_in(self.owner)[self.table]


_ITEM = "item name, product name, part name, material name"
_STATION = "machine id, machine name, equipment, production line, line"
_DUE = "confirmed date, ship date, ship by, datum"
_AMOUNT = "units, pieces, pcs, volume"
_POOL = "operator, operator pool, pool, labour, labor, crew"
_SALES_ORDER = ", ".join(synonyms.SALES_ORDER)
_PURCHASE_ORDER = ", ".join(synonyms.PURCHASE_ORDER)
_WORK_ORDER = ", ".join([*synonyms.WORK_ORDER, "shop order", "mo"])
_CUSTOMER = "customer, customer name, customer no, customer id, client, sold to, ship to, kunde"
_SOLD = "qty sold, quantity sold, units sold, sold, sales qty, invoiced qty"
_SHIPPED = ", ".join(synonyms.SHIPPED)
_SOLD_ON = "invoice date, billing date, shipped date, date shipped, sales date, posting date"
_FORECAST = "forecast, forecast qty, forecast quantity"
_DATED = "item, due, quantity"
ORDERED_ON = "order date, date ordered, ordered on, order entry date, booked on, created on"
RELEASED_ON = ", ".join(["at", *synonyms.RELEASED, "planned start, arrival, arrival date"])
PLANNING = "lead_time, safety_stock, lot_rule, minimum, multiple, holding_cost, unit_cost, price"

ITEMS = Role(
    "items",
    PLANNER,
    "items",
    "item, item master, part, part master, material, material master, product, product master, "
    "sku, article, master data, finished good, raw material, purchased part, component, "
    "inventory, stock, artikel, artikelstamm, materialstamm",
    "item",
    {"item": f"code, no, id, {_ITEM}, name, component", "unit_cost": "cost"},
    PLANNING,
)
STOCK = Role(
    "stock",
    PLANNER,
    "stock",
    "stock, inventory, on hand, stock on hand, on hand inventory, stock level, inventory level, "
    "stock balance, inventory balance, opening stock, bestand, lagerbestand",
    "item, quantity",
    {"item": _ITEM, "quantity": "balance, available"},
    ", ".join(synonyms.usual_headers("items", "on_hand")),
)
BOM = Role(
    "bom",
    PLANNER,
    "bom",
    "bom, bill of material, bills of material, product structure, structure, recipe, component, "
    "bom line, stückliste",
    "component, quantity",
    {
        "component": "component sku, ingredient, komponente, material, part",
        "quantity": "amount, menge",
        "parent": "parent part number, parent material, parent sku, finished good, "
        + ", ".join(synonyms.usual_headers("items", "item")),
    },
    "parent, level",
)
ROUTINGS = Role(
    "routings",
    PLANNER,
    "routings",
    "routing, route, operation, process plan, process step, process, routing line, "
    "bill of operation, run rate, line rate, production rate, arbeitsplan, arbeitspläne",
    "item, station, time",
    {"item": _ITEM, "station": _STATION, "time": "std time, bearbeitungszeit, stückzeit"},
)
STATIONS = Role(
    "work centres",
    SHOP,
    "stations",
    "work centre, work center, station, workstation, resource, machine, machine group, capacity, "
    "equipment, arbeitsplatz, arbeitsplätze",
    "station",
    {
        "station": f"{_STATION}, code, id, name",
        "servers": "count, quantity, units, number, anzahl",
        "calendar": "pattern, kalender",
    },
    "servers, calendar, mtbf",
)
SHIFTS = Role(
    "shifts",
    SHOP,
    "shifts",
    "shift, shift pattern, shift calendar, shift plan, calendar, working hour, working time, "
    "schichten",
    "from, to",
    {"calendar": "pattern, kalender"},
    "calendar, days, shift",
)
HOLIDAYS = Role(
    "holidays",
    CALENDAR,
    "holidays",
    "holiday, public holiday, bank holiday, days off, shutdown, non working day, calendar, "
    "feiertage",
    "from",
    {"name": "holiday, description"},
    "holiday",
)
ORDERS = Role(
    "customer orders",
    PLANNER,
    "demand",
    "customer order, sales order, order book, order, open order, open sales order, demand, "
    "backlog, order backlog, order line, sales order line, so, open so, job, aufträge, "
    "kundenaufträge",
    _DATED,
    {"item": _ITEM, "due": _DUE, "quantity": _AMOUNT, "reference": "job, job no"},
    f"{_CUSTOMER}, {_SALES_ORDER}, demand",
)
HISTORY = Role(
    "sales history",
    PLANNER,
    "demand",
    "sales history, history, demand history, order history, shipment history, historical sale, "
    "historical demand, historical order, past sale, past order, past demand, closed order, "
    "shipped order, sale, actual, actual sale, shipment, invoice, historie, absatz",
    _DATED,
    {
        "item": _ITEM,
        "due": f"{_SOLD_ON}, {_DUE}, {ORDERED_ON}",
        "quantity": f"{_SOLD}, {_SHIPPED}, {_AMOUNT}, sales",
    },
    f"{_SOLD}, {_SOLD_ON}, invoice, invoice no",
)
FORECAST = Role(
    "forecast",
    PLANNER,
    "demand",
    "forecast, sales forecast, demand forecast, demand plan, sales plan, fcst, prognose",
    _DATED,
    {"item": _ITEM, "due": f"forecast date, {_DUE}", "quantity": f"{_FORECAST}, {_AMOUNT}"},
    f"{_FORECAST}, forecast date",
)
PURCHASES = Role(
    "purchase orders",
    PLANNER,
    "orders",
    "purchase order, open purchase order, purchase, po, open po, scheduled receipt, receipt, "
    "supply, supply order, on order, inbound, order, open order, bestellungen",
    _DATED,
    {"item": _ITEM, "due": f"receipt date, arrival date, {_DUE}", "quantity": _AMOUNT},
    f"supplier, supplier name, vendor, vendor name, vendor no, lieferant, {_PURCHASE_ORDER}",
)
WORK_ORDERS = Role(
    "work orders",
    PLANNER,
    "orders",
    "work order, works order, open work order, production order, manufacturing order, shop order, "
    "wip, work in progress, work in process, wo, order, open order, fertigungsaufträge",
    _DATED,
    {"item": _ITEM, "due": f"end date, planned finish, {_DUE}", "quantity": _AMOUNT},
    f"{_WORK_ORDER}, issued, reached",
)


def _seldom(owner: str, table: str, titles: str, needs: str, signs: str = "-") -> Role:
    return Role(table, owner, table, titles, needs, {"station": _STATION, "product": _ITEM}, signs)


DATED = (ORDERS, HISTORY, FORECAST, PURCHASES, WORK_ORDERS)
USUAL = (STOCK, ITEMS, BOM, ROUTINGS, STATIONS, SHIFTS, HOLIDAYS, *DATED)
ROLES = (
    *USUAL,
    _seldom(PLANNER, "units", "unit conversion, conversion, uom, unit", "from, to, factor", ""),
    _seldom(PLANNER, "lanes", "lane, transport lane, transfer", "from, to"),
    _seldom(SHOP, "setups", "setup, setup matrix, changeover, changeover matrix", "station"),
    _seldom(SHOP, "machines", "machine", "station, machine"),
    _seldom(SHOP, "failures", "failure, breakdown", "station, repair", ""),
    _seldom(SHOP, "maintenance", "maintenance, planned maintenance", "station, time"),
    _seldom(SHOP, "operators", _POOL, "count")._replace(headers={"pool": f"{_POOL}, team, name"}),
    _seldom(SHOP, "sources", "source, arrival", "product"),
    _seldom(SHOP, "releases", "release", "product, at"),
    _seldom(SHOP, "initial", "initial", "product"),
)


def in_a_shop(role: Role) -> Role:
    """Without a planner, the shop takes the routings and releases the orders itself."""
    if role is ROUTINGS:
        return role._replace(owner=SHOP, headers=role.headers | {"product": _ITEM})
    if role not in (ORDERS, WORK_ORDERS):
        return role
    shared = ("due", "quantity", "reference")
    names = {column: ", ".join(role.shape.synonyms(column)) for column in shared}
    headers = {name: f"{each}, {role.headers.get(name, name)}" for name, each in names.items()}
    headers |= {"product": _ITEM, "at": f"{RELEASED_ON}, {ORDERED_ON}"}
    return role._replace(owner=SHOP, table="releases", headers=headers)


SETTINGS_TITLES = "setting, parameter, config, configuration, option, einstellungen"
WHAT_IF_TITLES = "what if"
HOURS_A_DAY = (
    "hours per day, hours/day, h/day, hrs/day, hrs per day, daily hours, capacity (h/day), "
    "capacity (hours/day), capacity (hours per day), available hours per day"
)
HOURS_A_WEEK = (
    "hours per week, hours/week, h/week, hrs/week, hrs per week, weekly hours, capacity (h/week), "
    "capacity (hours/week), capacity (hours per week), available hours per week"
)
SHIFTS_A_DAY = "shifts per day, shifts/day, shifts, number of shifts, no of shifts"
HOURS_A_SHIFT = "hours per shift, hours/shift, shift length (h), shift hours"
DAYS_A_WEEK = "days per week, days/week, working days per week"
EFFICIENCY = "oee, efficiency, availability, uptime"
OUTPUT_RATE = re.compile(
    r"\b(kg|pcs|pieces|parts|units) ?(?:/|per) ?(h|hr|hour|min|minute)\b", re.I
)
"""In a routing's header, such as "Rate (kg/h)", it stands for the time of one unit."""
ORDER_PRICE = "price, unit price, net price, sales price, selling price"
STATUS = "status, order status, line status, state"
FINISHED = (
    "cancelled, canceled, closed, complete, completed, delivered, shipped, invoiced, received, "
    "fulfilled, done, finished, deleted, void, rejected"
)
VOID = "cancelled, canceled, deleted, void, rejected"

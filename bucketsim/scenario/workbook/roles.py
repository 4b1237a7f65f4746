"""What a sheet can hold, and what planners and their systems call it."""

import re
from typing import NamedTuple

from bucketsim.scenario.dates import WorkingTimeSpec
from bucketsim.tables.shapes import Shape, shapes_of
from federates.interface.registry import kind_named

PLANNER, SHOP, CALENDAR = "planner", "shop", "calendar"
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


_ITEM = (
    "item, item no, item number, item code, item id, part, part no, part number, part code, "
    "part id, material, material no, material number, sku, product, product code, product id, "
    "product no, product number, article, article no, article number, stock code, item name, "
    "product name, part name, artikel, artikelnummer"
)
_STATION = (
    "work centre, work center, work centre id, work center id, work centre code, work center code, "
    "work centre no, work center no, work ctr, wc, workstation, resource, resource id, "
    "machine group, machine, machine id, arbeitsplatz"
)
_DUE = (
    "due date, date due, promised date, promise date, confirmed date, delivery date, "
    "requested date, request date, requested delivery date, required date, date required, "
    "need date, need by, ship date, ship by, deadline, liefertermin"
)
_POOL = "operator, operator pool, pool, labour, labor, crew"
_PERIOD = "date, week, month, period, day, datum"
_AMOUNT = "order qty, order quantity, qty ordered, quantity ordered, units, pieces, pcs, menge"
_ON_HAND = (
    "on hand, qty on hand, quantity on hand, on hand qty, on hand quantity, stock, in stock, "
    "stock on hand, current stock, opening stock, inventory, unrestricted, qoh, bestand"
)
_SALES_ORDER = "sales order, sales order no, sales order number, so, so no, so number"
_PURCHASE_ORDER = "purchase order, purchase order no, po, po no, po number"
_WORK_ORDER = "work order, work order no, works order, production order, shop order, wo, wo no, mo"
_CUSTOMER = "customer, customer name, customer no, customer id, client, sold to, ship to, kunde"
_SOLD = "qty sold, quantity sold, units sold, sold, qty shipped, shipped qty, invoiced qty"
_SOLD_ON = "invoice date, billing date, shipped date, date shipped, sales date, posting date"
ORDERED_ON = "order date, date ordered, ordered on, booked on, entry date, created, created on"
_DATED = "item, due, quantity"

ITEMS = Role(
    "items",
    PLANNER,
    "items",
    "item, item master, part, part master, material, material master, product, product master, "
    "sku, article, master data, inventory, stock, artikel, artikelstamm, materialstamm",
    "item",
    {
        "item": f"{_ITEM}, code, no, id, name",
        "lead_time": "lt, planned lead time, planned delivery time, replenishment lead time",
        "on_hand": _ON_HAND,
        "safety_stock": "safety, safety stock qty, safety qty, buffer stock, ss",
        "minimum": "moq, min order qty, minimum order qty, minimum order quantity, min lot size",
        "multiple": "order multiple, lot multiple, rounding value, pack size",
        "description": "item description, part description, material description",
    },
    "lead_time, safety_stock, lot_rule, minimum, multiple, holding_cost, unit_cost, price",
)
STOCK = Role(
    "stock",
    PLANNER,
    "stock",
    "stock, inventory, on hand, stock on hand, on hand inventory, stock level, inventory level, "
    "stock balance, inventory balance, opening stock, bestand, lagerbestand",
    "item, quantity",
    {"item": _ITEM, "quantity": f"{_ON_HAND}, balance"},
    _ON_HAND,
)
BOM = Role(
    "bom",
    PLANNER,
    "bom",
    "bom, bill of material, bills of material, product structure, structure, recipe, component, "
    "bom line, stückliste",
    "component, quantity",
    {
        "parent": "parent item, parent part, parent part number, parent material, parent sku, "
        f"parent id, parent no, assembly, assembly item, finished good, {_ITEM}",
        "component": "component item, component part, component part number, component no, "
        "component id, component code, component sku, child item, child part, ingredient, "
        f"komponente, {_ITEM}",
        "quantity": "qty per, quantity per, usage, component qty, component quantity, menge",
    },
    "parent, level",
)
ROUTINGS = Role(
    "routings",
    PLANNER,
    "routings",
    "routing, route, operation, process plan, process step, process, routing line, "
    "bill of operation, arbeitsplan, arbeitspläne",
    "item, station, time",
    {
        "item": _ITEM,
        "station": _STATION,
        "sequence": "op, op no, op seq, operation no, operation number, seq, step no, step",
        "time": "run, run time, cycle time, process time, processing time, unit time, "
        "time per unit, machine time, operation time, standard time, std time, duration",
        "setup": "setup time, changeover, changeover time, rüstzeit",
    },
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
        "servers": "machines, no of machines, number of machines, machine count, count, quantity, "
        "units, number, anzahl",
        "calendar": "shift pattern, shift calendar, shift model, pattern",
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
    {
        "calendar": "shift pattern, shift calendar, shift model, pattern",
        "from": "start time, shift start",
        "to": "end time, shift end, finish",
    },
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
    {
        "item": _ITEM,
        "due": f"{_DUE}, {_PERIOD}",
        "quantity": f"{_AMOUNT}, demand",
        "reference": f"{_SALES_ORDER}, job, job no",
    },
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
        "due": f"{_DUE}, {_SOLD_ON}, {_PERIOD}, {ORDERED_ON}",
        "quantity": f"{_SOLD}, {_AMOUNT}, sales, demand",
    },
    f"{_SOLD}, {_SOLD_ON}, invoice, invoice no",
)
FORECAST = Role(
    "forecast",
    PLANNER,
    "demand",
    "forecast, sales forecast, demand forecast, demand plan, sales plan, fcst, prognose",
    _DATED,
    {
        "item": _ITEM,
        "due": f"{_PERIOD}, forecast date, {_DUE}",
        "quantity": f"forecast, forecast qty, forecast quantity, {_AMOUNT}, demand",
    },
    "forecast, forecast qty, forecast quantity, forecast date",
)
PURCHASES = Role(
    "purchase orders",
    PLANNER,
    "orders",
    "purchase order, open purchase order, purchase, po, open po, scheduled receipt, receipt, "
    "supply, supply order, on order, inbound, order, open order, bestellungen",
    _DATED,
    {
        "item": _ITEM,
        "due": f"{_DUE}, expected date, receipt date, arrival date, eta, {_PERIOD}",
        "quantity": _AMOUNT,
        "reference": _PURCHASE_ORDER,
    },
    f"supplier, supplier name, vendor, vendor name, vendor no, lieferant, {_PURCHASE_ORDER}",
)
WORK_ORDERS = Role(
    "work orders",
    PLANNER,
    "orders",
    "work order, works order, open work order, production order, manufacturing order, shop order, "
    "wip, work in progress, work in process, wo, order, open order, fertigungsaufträge",
    _DATED,
    {
        "item": _ITEM,
        "due": f"{_DUE}, finish date, end date, {_PERIOD}",
        "quantity": _AMOUNT,
        "reference": _WORK_ORDER,
    },
    f"{_WORK_ORDER}, issued, reached",
)


def _seldom(owner: str, table: str, titles: str, needs: str, signs: str = "-") -> Role:
    return Role(table, owner, table, titles, needs, {"station": _STATION, "product": _ITEM}, signs)


ROLES = (
    *(STOCK, ITEMS, BOM, ROUTINGS, STATIONS, SHIFTS, HOLIDAYS),
    *(ORDERS, HISTORY, FORECAST, PURCHASES, WORK_ORDERS),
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
DATED = (ORDERS, HISTORY, FORECAST, PURCHASES, WORK_ORDERS)

SETTINGS_TITLES = "setting, parameter, config, configuration, option, einstellungen"
WHAT_IF_TITLES = "what if"
DEVIATIONS = "sd, std, std dev, stdev, deviation, standard deviation"
STATUS = "status, order status, line status, state"
FINISHED = (
    "cancelled, canceled, closed, complete, completed, delivered, shipped, invoiced, received, "
    "fulfilled, done, finished, deleted, void, rejected"
)
VOID = "cancelled, canceled, deleted, void, rejected"

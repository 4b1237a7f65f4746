"""A planner's settings that never come into play, by the names that its tables give."""

from collections.abc import Callable, Iterator, Sequence
from itertools import compress
from typing import Any

from federates.interface.kind import Entry
from federates.mrp.spec.tables import ItemRow, MrpSpec, means_forecast
from protocol.errors import Unused
from protocol.long_tables import column_of
from protocol.spec import keys_of
from protocol.time import NEVER

OF_A_PHANTOM = {"item", "on_hand", "phantom", "description", "unit", "site", "holding_cost"}
OF_A_PHANTOM |= {"unit_cost", "carrying_rate"}
"""The only fields that count for an item that is never made or ordered."""
_NEVER_REACHED = "can only be planned for"


def unused_settings(planner: Entry) -> Iterator[Unused]:
    spec: MrpSpec = planner.spec
    inputs = planner.driven_inputs()
    yield from _of_items(spec, inputs)
    yield from _of_demand(spec)
    yield from _of_orders(spec)
    yield from _outside_the_run(spec, planner.horizon)
    yield from _of_units(spec)
    if spec.consumption and not any(map(means_forecast, set(column_of(spec.demand, "type")))):
        yield Unused("consumption", None, "no row of demand is a forecast")
    if spec.demand_tolerance and not any(port.startswith("demand.") for port in inputs):
        yield Unused("demand_tolerance", None, "no link or event sets a rate of demand")
    totalled = _named(spec.bom, "parent", total_quantity=_is_given)
    yield Unused("total_quantity", totalled, "the bom is no indented list with levels")


def _named(rows: Sequence[Any], name: str = "item", **tests: Callable[[Any], object]) -> list[str]:
    """The names in the rows whose cells pass these tests. Each distinct cell is tested once."""
    places: Sequence[int] = range(len(rows))
    for column, test in tests.items():
        cells = column_of(rows, column)
        if not (passing := set(filter(test, set(cells)))):
            return []
        places = list(compress(places, map(passing.__contains__, map(cells.__getitem__, places))))
    return list(map(column_of(rows, name).__getitem__, places))


def _is_given(cell: object) -> bool:
    return cell is not None


def _is_blank(cell: object) -> bool:
    return cell is None


def _of_items(spec: MrpSpec, inputs: set[str]) -> Iterator[Unused]:
    items = spec.items
    for key, rule in (("lot_size", "fixed_quantity"), ("periods", "fixed_period")):
        names = _named(items, "item", **{key: bool, "lot_rule": rule.__ne__})
        yield Unused(key, names, f"only the lot_rule {rule} reads it")
    if any(column_of(items, "phantom")):
        phantoms = [row for row in items if row.phantom]
        for key, (name, field) in zip(keys_of(ItemRow), ItemRow.model_fields.items(), strict=True):
            if name not in OF_A_PHANTOM:
                names = [row.item for row in phantoms if getattr(row, name) != field.default]
                yield Unused(key, names, "a phantom is never made or ordered")
    needed = {*column_of(spec.demand, "item"), *column_of(spec.bom, "component")}
    needed.update(column_of(spec.orders, "item"), _named(items, safety_stock=bool))
    needed.update(_named(items, on_hand=bool), column_of(spec.stock, "item"))
    needed.update(_named(items, stands_for=bool))
    linked = {port.partition(".")[2] for port in inputs}
    needed.update(linked, (name.rpartition("@")[0] for name in linked))
    idle = [name for name in column_of(items, "item") if name not in needed]
    yield Unused("an item", idle, "it has no demand, no parent, no stock and no open order")


def _of_demand(spec: MrpSpec) -> Iterator[Unused]:
    demand = spec.demand
    yield Unused("notice", _named(demand, notice=bool, rate=_is_given), "a rate is always known")
    noticed = _named(demand, notice=bool, type=means_forecast, due=_is_given)
    yield Unused("notice", noticed, "a forecast is always known")
    placed = _named(demand, order_date=_is_given, due=_is_blank)
    placed += _named(demand, order_date=_is_given, notice=_is_given)
    yield Unused("order_date", placed, "the row has a notice, or no due date")
    foreseen = _named(demand, order_date=_is_given, type=means_forecast)
    yield Unused("order_date", foreseen, "a forecast is always known")
    dated = "a row with a due date holds whatever its from and to"
    yield Unused("from", _named(demand, start=(-NEVER).__ne__, due=_is_given), dated)
    yield Unused("to", _named(demand, end=NEVER.__ne__, due=_is_given), dated)
    undated = _named(demand, due=_is_blank, type=means_forecast)
    yield Unused("type", undated, "only a row with a due date can be a forecast")
    reason = "only a row with a due date is one order"
    yield Unused("reference", _named(demand, due=_is_blank, reference=_is_given), reason)
    yield Unused("customer", _named(demand, due=_is_blank, customer=_is_given), reason)


def _of_orders(spec: MrpSpec) -> Iterator[Unused]:
    waiting = _named(spec.orders, release=_is_given, issued=lambda issued: issued is not False)
    under_way = _named(spec.orders, release=_is_given, reached=bool)
    reason = "an order is under way already unless it has `issued: no` and has reached no step"
    yield Unused("an open order's release", waiting + under_way, reason)


def _outside_the_run(spec: MrpSpec, horizon: int) -> Iterator[Unused]:
    """What is due later can still pull work into the run, so less is said of that."""
    for table, name in (("demand", "item"), ("bom", "parent")):
        rows, undated = getattr(spec, table), {"due": _is_blank} if table == "demand" else {}
        ended = _named(rows, name, end=lambda end: end <= 0, **undated)
        yield Unused(f"a row of {table}", ended, "it ends before the run starts")
        later = _named(rows, name, start=horizon.__le__, **undated)
        yield Unused(f"a row of {table}", later, "it begins after the run", _NEVER_REACHED)
    for table in ("demand", "orders"):
        later = _named(getattr(spec, table), due=lambda due: due is not None and due > horizon)
        yield Unused(f"a row of {table}", later, "it is due after the horizon", _NEVER_REACHED)


def _of_units(spec: MrpSpec) -> Iterator[Unused]:
    tables = (spec.bom, spec.demand, spec.orders, spec.stock)
    if spec.units and not any(any(column_of(rows, "unit")) for rows in tables):
        yield Unused("units", None, "no row of bom, demand, orders or stock has a unit")

"""What real bills of material, orders and forecasts hold. The values are worked out by hand."""

import openpyxl
import pytest

import bucketsim
from bucketsim import BadInput
from tests.federates.mrp.planning import bom, planned, rows
from tests.federates.mrp.test_calendars import MARCH, sale
from tests.scenarios import scenario, shop, simulate


def items(*names, **given):
    return [{"item": name, **given.get(name, {})} for name in dict.fromkeys([*names, *given])]


def totals(plan):
    return plan.orders.groupby("item").quantity.sum().to_dict()


def run(planner, others=None, **keys):
    return simulate({"p": {"kind": "mrp", **planner}, **(others or {})}, **{"horizon": 20} | keys)


@pytest.mark.parametrize(
    ("rules", "need", "orders"),
    [
        ({"maximum": 100}, 250, [100, 100, 50]),
        ({"maximum": 100, "minimum": 60, "multiple": 30}, 200, [90, 90, 60]),
        ({"maximum": 10, "yield": 0.75}, 15, [10, 10, 2]),
        ({"lot_rule": "fixed_quantity", "lot_size": 100, "multiple": 30}, 150, [210]),
        ({"lot_rule": "fixed_quantity", "lot_size": 40, "maximum": 100}, 130, [80, 80]),
        ({"multiple": 120.35, "made_at": "s"}, 120.35, [120.35]),
        ({"unit": "kg", "made_at": "s"}, 2.5, [2.5]),
        ({"made_at": "s"}, 2.5, [3]),
        ({"on_hand": -3}, 10, [3, 10]),
    ],
)
def test_lot_sizes_combine_and_a_run_orders_the_same(rules, need, orders):
    planner = {"items": items(x=rules), "demand": [sale("x", 5, need)]}
    plant = {"s": shop({"m": 0}, product="x")}
    assert list(planned(planner, plant).orders.quantity) == orders
    results = run(planner, plant)
    assert (list(results.orders.quantity), results["p.shipped"].mean) == (orders, need)


def test_base_quantities_units_scrap_and_alternatives():
    uses = [
        {"component": "resin", "quantity": 40, "base_quantity": 100, "unit": "KG"},
        {"component": "pigment", "quantity": 25, "unit": "G"},
        {"component": "can", "quantity": 1, "unit": "PC", "scrap": 0.052},
        {"component": "water", "quantity": 0.5},
        {"component": "water", "quantity": 0.7, "alternative": 2},
    ]
    planner = {
        "items": items(
            "water",
            paint={"unit": "l"},
            resin={"unit": "kg"},
            pigment={"unit": "kg"},
            can={"unit": "ea"},
        ),
        "bom": [{"parent": "paint", "alternative": 1} | use for use in uses],
        "demand": [sale("paint", 10, 10, unit="drum")],
    }
    with pytest.raises(BadInput, match='"paint" is kept in l, and this row has drum'):
        planned(planner)
    plan = planned(planner | {"units": [{"from": "drum", "to": "hl", "factor": 0.2}]})
    assert totals(plan) == {"paint": 200, "resin": 80, "pigment": 5, "can": 211, "water": 100}
    assert plan.notes == ["p: only the first alternative BOM is used for paint"]


def test_a_phantom_uses_its_stock_and_passes_the_rest_through_at_once():
    planner = {
        "items": items("top", "bolt", kit={"phantom": "X", "lead_time": 5, "on_hand": 4}),
        "bom": bom(("top", "kit", 1), ("kit", "bolt", 3)),
        "demand": [sale("top", 5)],
    }
    expected = [("bolt", 4, 18), ("top", 5, 10)]
    assert rows(planned(planner).orders, "item", "due", "quantity") == expected
    assert rows(run(planner).orders, "item", "completed", "quantity") == expected


def test_a_by_product_serves_later_demand_only():
    planner = {
        "items": items("plank", "log", "chips"),
        "bom": bom(("plank", "log", 0.25), ("plank", "chips", -0.5)),
        "demand": [sale("plank", 5, 100), sale("chips", 8, 50), sale("chips", 2, 7)],
    }
    assert totals(planned(planner)) == {"plank": 100, "log": 25, "chips": 7}
    results = run(planner)
    assert (results["p.received.chips"].mean, results["p.service_level"].mean) == (57, 1)
    with pytest.raises(BadInput, match="scale: -1"):
        planned(planner | {"bom": planner["bom"][1:]})


STOOLS = {
    "items": items(stool={"lead_time": 2}, leg={"lead_time": 2, "on_hand": 30}),
    "bom": bom(("stool", "leg", 3)),
    "demand": [sale("stool", 8), sale("stool", 12)],
}


def test_an_open_order_takes_its_components_unless_they_are_issued():
    unsaid = planned(STOOLS | {"orders": [sale("stool", 8)]})
    assert (totals(unsaid), "issued: no" in unsaid.notes[0]) == ({"stool": 10}, True)
    planner = STOOLS | {"orders": [sale("stool", 8, issued="no")]}
    assert rows(planned(planner).orders, "item", "release", "quantity")[0] == ("leg", 8, 30)
    results = run(planner)
    assert (results["p.service_level"].mean, results["p.final_stock.leg"].mean) == (1, 0)


def test_a_late_open_order_is_pulled_in_with_its_components():
    planner = STOOLS | {
        "items": items("leg", stool={"lead_time": 2}),
        "orders": [sale("stool", 15, issued=False)],
    }
    assert run(planner)["p.service_level"].mean == 1


ROUTE = [
    {"item": "x", "sequence": 10, "station": "saw", "time": "1 h", "scrap": 0.2, "shop": "a"},
    {"item": "x", "sequence": 20, "station": "mill", "time": "2 h", "setup": "4 h", "shop": "a"},
    {"item": "x", "sequence": 30, "station": "pack", "time": "3 h", "per": "lot", "shop": "b"},
]
SHOPS = {"a": {"kind": "des"}, "b": {"kind": "des"}}


@pytest.mark.parametrize(
    ("reached", "hours"), [("0020", {"mill": 24, "pack": 3}), ("pack", {"pack": 3})]
)
def test_an_order_under_way_loads_the_rest_of_its_route(reached, hours):
    planner = {"items": items("x"), "routings": ROUTE, "orders": [sale("x", 3, reached=reached)]}
    assert planned(planner, SHOPS).load.groupby(
        "station"
    ).load_hours.sum().to_dict() == pytest.approx(hours)
    assert rows(run(planner, SHOPS).orders, "completed", "good") == [(sum(hours.values()) / 24, 10)]


def test_load_meets_capacity_on_working_days_and_scrap_raises_the_order():
    planner = {
        "items": items(x={"lead_time": "5 wd"}),
        "routings": ROUTE,
        "demand": [sale("x", 14, 80)],
    }
    calendar = {"working_days": "mon-fri", "holidays": ["2027-03-16"]}
    plan = planned(planner, SHOPS, bucket=7, calendar=calendar, **MARCH)
    assert list(plan.orders.quantity) == [100]
    mill = plan.load[plan.load.station == "mill"]
    assert rows(mill, "load_hours", "capacity_hours")[:3] == [(0, 120), (164, 120), (0, 96)]
    assert rows(plan.messages, "action", "station", "quantity", "on_date") == [
        ("overload", "a.mill", 44, "2027-03-08")
    ]


@pytest.mark.parametrize(
    ("window", "orders"),
    [
        (None, [(5, 40), (9, 60), (12, 100)]),
        ({"backward": 0}, [(5, 100), (9, 60), (12, 100)]),
        ({"forward": 3}, [(5, 100), (9, 60), (12, 40)]),
        ({"backward": 4, "forward": 3}, [(5, 40), (9, 60), (12, 100)]),
    ],
)
def test_orders_consume_forecasts_within_the_window(window, orders):
    demand = [
        sale("x", 5, 100, type="Forecast"),
        sale("x", 12, 100, type="forecast"),
        sale("x", 9, 60, type="order"),
    ]
    plan = planned({"items": items("x"), "demand": demand, "consumption": window})
    assert rows(plan.orders, "due", "quantity") == orders


def test_beside_random_orders_a_forecast_guides_the_plan_and_is_not_sold():
    demand = [sale("x", due, 70, type="forecast") for due in (0, 7, 14)]
    demand.append({"item": "x", "every": 1, "quantity": 10})
    results = run({"items": items(x={"lead_time": 3, "on_hand": 70}), "demand": demand})
    assert (results["p.demand"].mean, results["p.service_level"].mean) == (190, 1)
    assert results["p.orders"].mean == 2


def test_each_site_has_its_own_stock():
    planner = {"items": items("v"), "stock": [{"item": "v", "site": "north", "quantity": 100}]}
    plan = planned(planner | {"demand": [sale("v", 5, 100, site="south")]})
    assert rows(plan.orders, "item", "site", "type", "quantity") == [("v", "south", "buy", 100)]
    pooled = planned(
        planner
        | {
            "stock": [*planner["stock"], {"item": "v", "site": "x", "quantity": 1}],
            "demand": [sale("v", 5)],
        }
    )
    assert pooled.notes == ["p: demand names no sites, so north, x are planned as one"]
    with pytest.raises(BadInput, match='is the site "North" the same as "north"'):
        planned(planner | {"demand": [sale("v", 5, site="North")]})


NETWORK = {
    "items": [
        *items("board", chip={"lead_time": 1}),
        {"item": "board", "site": "depot", "safety_stock": 2},
    ],
    "bom": bom(("board", "chip", 2)),
    "routings": [
        {"item": "board", "site": "factory", "station": "line", "time": "1 h", "shop": "factory"},
        {"item": "chip", "site": "supplier", "station": "fab", "time": "0.5 h", "shop": "supplier"},
    ],
    "lanes": [
        {
            "from": "factory",
            "to": "depot",
            "lead_time": 2,
            "shop": "trucks",
            "station": "truck",
            "time": 1.5,
        },
        {"from": "supplier", "to": "factory", "lead_time": 3},
    ],
    "stock": [{"item": "board", "site": "depot", "quantity": 2}],
    "demand": [sale("board", 12, site="depot", reference="SO 1")],
}


def test_suppliers_factories_and_trucks_are_one_set_of_tables():
    shops = {name: {"kind": "des"} for name in ("supplier", "factory", "trucks")}
    plan = planned(NETWORK, shops)
    assert rows(plan.orders.sort_values("release"), "item", "site", "type", "release") == [
        ("chip", "supplier", "make", 5),
        ("chip", "factory", "transfer", 6),
        ("board", "factory", "make", 9),
        ("board", "depot", "transfer", 10),
    ]
    assert set(plan.pegging[plan.pegging.item == "chip"].customer_order) == {"SO 1"}
    results = run(NETWORK, shops)
    assert rows(results.orders, "item", "completed")[-1] == ("board@depot", 11.5)
    assert (results["p.service_level"].mean, results["p.final_stock.board@depot"].mean) == (1, 2)


def test_pegs_are_split_among_the_customers_of_one_lot():
    planner = {
        "items": items("leg", stool={"multiple": 10}),
        "bom": bom(("stool", "leg", 3)),
        "demand": [sale("stool", 5, 4, reference="A"), sale("stool", 9, 5, reference="B")],
    }
    pegs = planned(planner).pegging.fillna("")
    assert rows(
        pegs[pegs.item == "leg"], "quantity", "order", "parent_order", "customer_order"
    ) == [
        (12, "P1", "P2", "A"),
        (15, "P1", "P2", "B"),
        (3, "P1", "P2", ""),
    ]


def test_the_grid_and_the_page_need_no_rework(tmp_path):
    name = "<b>=x"
    item = {"item": name, "lead_time": 3, "on_hand": 1, "safety_stock": 1, "description": "=Gear"}
    planner = {"kind": "mrp", "items": [item], "demand": [sale(name, -2, 4), sale(name, 8)]}
    bucketsim.plan(scenario({"p": planner}, bucket=7, **MARCH), tmp_path)
    sheet = openpyxl.load_workbook(tmp_path / "grid.xlsx").active
    head, gross, *_, releases = sheet.values
    assert dict(zip(head, gross, strict=True)) == {
        "Item": name,
        "Level": 0,
        "Period from": "Gross requirements",
        "Opening stock": 1,
        "Lead time": "3 days",
        "Safety stock": 1,
        "Description": "=Gear",
        "Past due": 4,
        "2027-03-01": 0,
        "2027-03-08": 10,
    }
    assert (releases[-3:], sheet.freeze_panes, sheet.auto_filter.ref) == ((4, 10, 0), "D2", "A1:J7")
    assert sheet["G2"].data_type == "s"
    page = (tmp_path / "plan.html").read_text("utf-8")
    assert "&lt;b&gt;=x<td>shortage" in page and name not in page


def test_work_that_is_done_within_the_warm_up_costs_nothing_after_it():
    planner = {"items": items(x={"made_at": "s", "holding_cost": 1}), "demand": [sale("x", 4, 5)]}
    results = run(planner, {"s": shop({"m": 0.1}, product="x")}, warmup=4)
    assert (results["p.cost.holding"].mean, results["p.received"].mean) == (0, 0)


_SCRAPS = {"station": "saw", "time": 1, "scrap": 0.1}


@pytest.mark.parametrize(
    "step",
    [
        _SCRAPS,
        {"split": [{"share": 1, "route": [_SCRAPS]}]},
        {"station": "saw", "time": 1, "rework": {"share": 0.1, "route": [_SCRAPS]}},
    ],
)
def test_scrap_anywhere_in_a_route_is_noted_if_the_item_has_no_yield(step):
    federates = {
        "p": {"kind": "mrp", "items": [{"item": "a", "made_at": "s", "safety_stock": 1}]},
        "s": {"kind": "des", "stations": {"saw": {}}, "products": {"a": {"route": [step]}}},
    }
    keys = {"time_unit": "day", "horizon": 1, "bucket": 1, "federates": federates}
    with bucketsim.Scenario(keys)._loaded() as loaded:
        assert loaded.federation.doubts == ['p: the route of "a" scraps, and the item has no yield']

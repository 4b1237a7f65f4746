"""A cart takes four bolts, which come in tens. Customers want 5 at 2, 1 at 7, 10 at 13 and 2 at 21.

order  item  quantity  released  due  completed
1      bolt  30        4         8    8
2      cart  7         8         12   15         booked at 16, so the third customer waits for it
3      bolt  10        12        16   16
4      cart  2         16        20   18
"""

import warnings

import pytest

from tests.federates.mrp.planning import Planned
from tests.federates.shop.test_measures import of
from tests.reports import exactly, measures, ports, rows, run

COSTS = {"holding_cost": 0.5, "lateness_cost": 3, "order_cost": 10}
CART = {"item": "cart", "lead_time": 4, "on_hand": 9, **COSTS}
BOLT = {"item": "bolt", "lead_time": 4, "multiple": 10, "holding_cost": 0.25, "order_cost": 7}
SALES = {2: 5, 7: 1, 13: 10, 21: 2}
PLANNER = {
    "items": [CART, BOLT],
    "bom": [{"parent": "cart", "component": "bolt", "quantity": 4}],
    "demand": [{"item": "cart", "due": due, "quantity": q} for due, q in SALES.items()],
    "replan_cost": 5,
}


def run_plant(scrap=0, **keys):
    routings = [{"item": "cart", "station": "bench", "time": 1, "scrap": scrap}]
    planner = {"kind": "mrp", "record": "all", "routings": routings, **PLANNER}
    return run({"p": planner, "s": {"kind": "des"}}, **{"horizon": 24, "warmup": 6} | keys)


def test_every_measure_covers_the_18_hours_after_the_warmup():
    carts, bolts, waited = 4 * 1 + 3 * 6 + 7 * 1 + 2 * 3, 2 * 8 + 4 * 8, 7 * 3
    sales = {"service_level": 2 / 3, "fill_rate": 6 / 13, "late_orders": 1, "demand": 13}
    sales |= {"shipped": 13, "backlog": waited / 18, "scrapped": 0}
    assert measures(run_plant(), "p") == exactly(
        sales
        | {"stock": (carts + bolts) / 18, "received": 49, "orders": 3, "replans": 1}
        | {"cost.holding": 0.5 * carts + 0.25 * bolts, "cost.lateness": 3 * waited}
        | {"cost.activity": 2 * 10 + 7 + 5}
        | of(
            "cart", **sales, stock=carts / 18, received=9, orders=2, final_stock=0, final_backlog=0
        )
        | of("bolt", service_level=None, fill_rate=None, late_orders=0, demand=0, shipped=0)
        | of("bolt", backlog=0, scrapped=0, stock=bolts / 18, received=40, orders=1)
        | of("bolt", final_stock=4, final_backlog=0)
    )


@pytest.mark.parametrize(("warmup", "orders", "replans"), [(0, 4, 1), (12, 2, 1), (16, 1, 0)])
def test_a_warmup_that_ends_at_a_barrier_keeps_what_happens_there(warmup, orders, replans):
    found = measures(run_plant(warmup=warmup), "p")
    assert (found["orders"], found["replans"]) == (orders, replans)


def test_a_lot_that_is_scrapped_leaves_its_customer_waiting():
    found = measures(run_plant(scrap=1, horizon=16), "p")
    assert [found[f"{key}.cart"] for key in ("scrapped", "received", "final_backlog")] == [7, 0, 7]


def test_every_output_port():
    """A shop's completion counts in the bucket in which the planner hears of it."""
    found = ports(run_plant(), "p")
    expected = (
        of("cart", stock=[4, 3, 3, 0, 0, 0], mean_stock=[26 / 4, 15 / 4, 3, 3 / 4, 7 / 4, 6 / 4])
        | of("cart", backlog=[0, 0, 0, 7, 0, 0], mean_backlog=[0, 0, 0, 21 / 4, 0, 0])
        | of("cart", on_order=[0, 0, 7, 7, 2, 0], received=[0, 0, 0, 0, 7, 2])
        | of("cart", shipped=[5, 1, 0, 3, 7, 2], late_orders=[0, 0, 0, 1, 0, 0])
        | of("bolt", stock=[0, 0, 2, 2, 4, 4], mean_stock=[0, 0, 2, 2, 4, 4])
        | of("bolt", on_order=[0, 30, 0, 10, 0, 0], mean_on_order=[0, 30, 0, 10, 0, 0])
        | {"stock": [4, 3, 5, 2, 4, 4], "on_order": [0, 30, 7, 17, 2, 0]}
        | {"received": [0, 0, 30, 0, 17, 2], "mean_stock": [6.5, 3.75, 5, 2.75, 5.75, 5.5]}
    )
    assert {port: found[port] for port in expected} == expected
    for port in ("backlog", "mean_backlog", "shipped", "late_orders"):
        assert found[port] == expected[f"{port}.cart"]


def test_the_columns_of_its_history():
    results = run_plant()
    assert sorted(rows(results.orders)) == [
        ("p", 0, 1, "bolt", 30, 4, 4, 8, 8, 30),
        ("p", 0, 2, "cart", 7, 8, 8, 12, 15, 7),
        ("p", 0, 3, "bolt", 10, 12, 12, 16, 16, 10),
        ("p", 0, 4, "cart", 2, 16, 16, 20, 18, 2),
    ]
    assert rows(results.deliveries) == [
        ("p", 0, 1, "cart", 5, 2, 2),
        ("p", 0, 2, "cart", 1, 7, 7),
        ("p", 0, 3, "cart", 10, 13, 16),
        ("p", 0, 4, "cart", 2, 21, 21),
    ]
    assert rows(results.replans) == [("p", 12, "an unfulfilled order")]
    assert rows(
        results.buckets[["holding", "lateness", "activity", "late_orders", "replanned"]]
    ) == [
        (13, 0, 0, 0, 0),
        (7.5, 0, 7, 0, 0),
        (6 + 2, 0, 10, 0, 0),
        (1.5 + 2, 63, 7 + 5, 2, 1),  # the customer's order is late, and so is the shop's
        (3.5 + 4, 0, 10, 0, 0),
        (3 + 4, 0, 0, 0, 0),
    ]
    links = results.summary["links"]
    assert [links[name]["sent"] for name in ("p.orders.s -> s.orders", "s.done -> p.done")] == [
        2,
        2,
    ]


@pytest.mark.parametrize(
    ("port", "measure", "expected"),
    [("demand.x", "shipped", 3 * 12), ("safety_stock.x", "stock", 3 * 12 / 15)],
)
def test_every_input_port_from_hour_8_on(port, measure, expected):
    events = [{"at": 8, "set": {f"p.{port}": 3}}]
    results = run({"p": {"kind": "mrp", "items": [{"item": "x"}]}}, events=events)
    assert measures(results, "p")[measure] == exactly(expected)


def test_the_columns_of_a_plan(tmp_path):
    """An open order of three carts comes at 18, though the sale at 13 needs it."""
    orders = [{"item": "cart", "due": 18, "quantity": 3}]
    plan = Planned(tmp_path, PLANNER | {"orders": orders}, time_unit="hour", bucket=4, horizon=24)
    assert plan.rows("plan") == [
        ("bolt", 4, 8, 20),
        ("bolt", 12, 16, 10),
        ("cart", 8, 12, 4),
        ("cart", 16, 20, 2),
    ]
    assert plan.rows("messages") == [
        ("cart", "expedite", 3, 18, 13),
        ("cart", "shortage", 3, 13, ""),
    ]
    assert [row for row in plan.rows("pegging") if row[0] == "bolt"] == [
        ("bolt", "planned order", 8, 16, "order", 8, "cart", 12),
        ("bolt", "planned order", 8, 4, "order", 16, "cart", 20),
        ("bolt", "planned order", 16, 4, "order", 16, "cart", 20),
        ("bolt", "planned order", 16, 6, "surplus", "", "", ""),
    ]


def test_what_has_nothing_to_measure_is_blank():
    """The run ends with its warm-up, and nothing was sold."""
    with warnings.catch_warnings(action="error", category=RuntimeWarning):
        planner = {"kind": "mrp", "items": [{"item": "x", "on_hand": 1}], "record": "all"}
        until = {"port": "p.stock", "reaches": 1}
        found = measures(run({"p": planner}, warmup=4, until=until), "p")
    assert [found[key] for key in ("service_level", "fill_rate", "stock", "backlog")] == [None] * 4


def test_an_empty_store_has_a_mean_stock_of_zero():
    assert measures(run({"p": {"kind": "mrp", "items": [{"item": "x"}]}}), "p")["stock"] == 0


@pytest.mark.parametrize("recorded", [["stock"], ["stock.bolt"], ["stock", "stock.cart"]])
def test_totals_and_single_items_can_be_recorded_alone(recorded):
    items = [{"item": "bolt", "on_hand": 2}, {"item": "cart", "on_hand": 5}]
    planner = {"kind": "mrp", "items": items, "replications": 2, "record": recorded}
    series = run({"p": planner}, horizon=8).series
    stocks = {"stock": 7, "stock.bolt": 2, "stock.cart": 5}
    assert set(rows(series[["port", "value"]])) == {(port, stocks[port]) for port in recorded}


def test_at_time_0_a_mean_is_its_level():
    series = run_plant().series
    first = dict(rows(series[series.time == 0][["port", "value"]]))
    assert [first[port] for port in ("mean_stock", "mean_stock.cart", "mean_backlog")] == [9, 9, 0]

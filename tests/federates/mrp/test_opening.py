"""What a run takes over: stock, debts, open orders, and customers who have begun to order."""

from tests.federates.mrp.planning import bom
from tests.federates.mrp.test_calendars import sale
from tests.reports import rows
from tests.scenarios import simulate, values


def run(others=None, **planner):
    return simulate({"p": {"kind": "mrp", "record": "all", **planner}, **(others or {})})


def test_a_negative_stock_is_made_good_before_any_customer_is_served():
    """Each receipt of day 2 pays the debt, and leaves too little for the customer."""
    debts = {"a": 0, "b": 3, "c": 1}
    results = run(
        items=[{"item": name, "on_hand": -debt, "lead_time": 5} for name, debt in debts.items()],
        orders=[sale(name, 2, 4) for name in debts],
        demand=[sale(name, 1, 4) for name in debts],
    )
    assert [values(results, f"p.stock.{name}")[0] for name in debts] == [0, 0, 0]
    assert [values(results, f"p.backlog.{name}")[4] for name in debts] == [0, 3, 1]
    assert sorted(rows(results.orders[["order", "item", "quantity", "completed"]])) == [
        (1, "a", 4, 2),
        (2, "b", 4, 2),
        (3, "c", 4, 2),
        (4, "b", 3, 5),
        (5, "c", 1, 5),
    ]
    assert sorted(rows(results.deliveries[["item", "shipped"]])) == [("a", 2), ("b", 5), ("c", 5)]


def test_open_orders_are_released_on_their_dates_or_a_lead_time_before_they_are_due():
    unissued = {"issued": False}
    orders = [
        sale("x", -2, 1),
        sale("x", 1, 2, **unissued),
        sale("x", 4, 3),
        sale("x", 5, 4, release=-1, **unissued),
        sale("x", 6, 5, **unissued),
        sale("x", 7, 6, release=1, **unissued),
    ]
    results = run(items=[{"item": "a"}, {"item": "x", "lead_time": 2}], orders=orders)
    assert sorted(rows(results.orders[["quantity", "planned_release", "released", "due"]])) == [
        (1, None, None, 0),
        (2, 0, 0, 1),
        (3, None, None, 4),
        (4, 0, 0, 5),
        (5, 4, 4, 6),
        (6, 1, 1, 7),
    ]


def test_what_is_on_order_allows_for_yield_and_by_products():
    results = run(
        items=[
            {"item": "chips"},
            {"item": "log", "on_hand": 99},
            {"item": "plank", "yield": 0.8, "lead_time": 2},
        ],
        bom=bom(("plank", "log", 1), ("plank", "chips", -0.5)),
        orders=[sale("plank", 5, 10, issued=False), sale("chips", 8, 2)],
    )
    on_order = [values(results, f"p.on_order.{name}") for name in ("plank", "chips")]
    assert [(each[0], each[10]) for each in on_order] == [(8, 0), (5 + 2, 0)]
    assert results["p.final_stock.log"].mean == 99 - 10


def test_an_order_under_way_goes_on_at_once():
    routings = [{"item": "x", "station": name, "time": 0.5} for name in "ab"]
    orders = [sale("x", 8, 3, reached="b")]
    results = run({"s": {"kind": "des"}}, items=[{"item": "x"}], routings=routings, orders=orders)
    assert rows(results.orders[["planned_release", "released", "completed"]]) == [(0, 0, 1.5)]


def test_customers_order_from_their_own_start_or_from_that_of_the_run():
    demand = [
        {"item": "x", "every": 4, "quantity": 1, "from": 3},
        {"item": "x", "every": 4, "quantity": 2, "from": -3},
    ]
    results = run(items=[{"item": "x", "on_hand": 9}], demand=demand)
    assert sorted(rows(results.deliveries[["due", "quantity"]])) == [(4, 2), (7, 1), (8, 2)]


def test_an_order_that_is_handed_to_a_shop_with_its_components_starts_at_once():
    routings = [{"item": "x", "station": "a", "time": 0.5}]
    orders = [sale("x", 8, 3, made_at="s")]
    results = run({"s": {"kind": "des"}}, items=[{"item": "x"}], routings=routings, orders=orders)
    assert rows(results.orders[["planned_release", "released", "completed"]]) == [(0, 0, 1.5)]

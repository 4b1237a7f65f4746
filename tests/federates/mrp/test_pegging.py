"""Each supply against what it serves, and the grid that adds them up by week."""

import openpyxl
import pytest

import bucketsim
from tests.federates.mrp.planning import bom, planned
from tests.federates.mrp.test_calendars import sale
from tests.reports import rows
from tests.scenarios import scenario

DATES = ["supply", "supply_due", "quantity", "need", "needed"]
ORDERS = ["order", "quantity", "parent_order", "customer_order"]


def pegs(planner, columns):
    """By item."""
    table = planned(planner).pegging
    return {item: rows(own[columns]) for item, own in table.groupby("item", observed=True)}


def test_supplies_serve_debts_then_the_safety_stock_then_needs_by_date():
    planner = {
        "items": [
            {"item": "a", "on_hand": 5, "safety_stock": 2},
            {"item": "b", "on_hand": -2, "safety_stock": 1, "multiple": 10, "yield": 0.5},
        ],
        "demand": [
            sale("a", 9, 4, type="forecast"),
            sale("a", 3, 6),
            {"item": "a", "rate": 2, "from": 5, "to": 6},
            {"item": "b", "rate": 1, "from": 1, "to": 2},
        ],
        "orders": [sale("a", 2, 4)],
    }
    assert pegs(planner, [*DATES, "order", "customer_order", "end_item"]) == {
        "a": [
            ("stock", None, 2, "safety stock", None, None, None, None),
            ("stock", None, 3, "demand", 3, None, "demand 2", "a"),
            ("open order", 2, 3, "demand", 3, "open 1", "demand 2", "a"),
            ("open order", 2, 1, "demand", 5, "open 1", "expected", "a"),
            ("planned order", 5, 1, "demand", 5, "P1", "expected", "a"),
            ("planned order", 9, 4, "forecast", 9, "P2", "forecast", "a"),
        ],
        "b": [
            ("planned order", 0, 2, "negative stock", None, "P3", None, None),
            ("planned order", 0, 1, "safety stock", None, "P3", None, None),
            ("planned order", 0, 1, "demand", 1, "P3", "expected", "b"),
            ("planned order", 0, 1, "surplus", None, "P3", None, None),
        ],
    }


def sales(item, **dated):
    return [sale(item, due, quantity, reference=name) for name, (due, quantity) in dated.items()]


STOOLS = {
    "items": [{"item": "leg"}, {"item": "seat"}, {"item": "stool", "multiple": 10}],
    "bom": bom(("stool", "leg", 3), ("stool", "seat", 1)),
    "demand": sales("stool", A=(5, 4), B=(6, 9), C=(7, 7)),
}


def test_the_needs_of_each_lot_are_shared_among_its_customers():
    found = pegs(STOOLS, ORDERS)
    shares = [(4, "P5", "A"), (6, "P5", "B"), (3, "P6", "B"), (7, "P6", "C")]
    assert [row[1:] for row in found["seat"]] == shares
    assert [row[1:] for row in found["leg"]] == [(3 * n, *rest) for n, *rest in shares]


@pytest.mark.parametrize(("most", "is_split"), [(8, True), (7, False)])
def test_with_too_many_rows_a_need_names_its_first_customer(monkeypatch, most, is_split):
    """Four shares of two components make eight rows."""
    monkeypatch.setattr("federates.mrp.plan.pegging.MOST_TRACED", most)
    found = pegs(STOOLS, ORDERS)
    whole = [("P1", 30, "P5", "A"), ("P2", 30, "P6", "B")]
    assert (found["leg"] != whole, len(found["seat"])) == (is_split, 4 if is_split else 2)


def test_an_open_order_passes_its_first_customer_down_and_its_by_product_on():
    planner = {
        "items": [{"item": "chips"}, {"item": "log"}, {"item": "plank", "lead_time": 2}],
        "bom": bom(("plank", "log", 2), ("plank", "chips", -0.5)),
        "demand": sales("plank", A=(5, 4), B=(6, 6), C=(8, 2)) + sales("chips", D=(9, 7)),
        "orders": [sale("plank", 5, issued=False)],
    }
    found = pegs(planner, DATES + ORDERS[:1] + ORDERS[2:])
    assert found["log"] == [
        ("planned order", 3, 20, "order", 3, "P2", "open 1", "A"),
        ("planned order", 6, 4, "order", 6, "P3", "P4", "C"),
    ]
    assert found["chips"] == [
        ("by-product", 5, 5, "demand", 9, "open 1", None, "D"),
        ("by-product", 8, 1, "demand", 9, "P4", None, "D"),
        ("planned order", 9, 1, "demand", 9, "P1", None, "D"),
    ]


def test_a_phantom_passes_its_customer_down():
    planner = {
        "items": [{"item": "kit", "phantom": True}, {"item": "pin"}],
        "bom": bom(("kit", "pin", 2)),
        "demand": sales("kit", A=(5, 4)),
    }
    assert pegs(planner, ["supply", "quantity", "customer_order"]) == {
        "kit": [("phantom", 4, "A")],
        "pin": [("planned order", 8, "A")],
    }


def test_the_six_rows_of_the_grid(tmp_path):
    """Each has what is past due, and three weeks. Half of a lot of chips is good."""
    chips = {"item": "chips", "on_hand": 6, "safety_stock": 2, "multiple": 10, "yield": 0.5}
    planner = {
        "kind": "mrp",
        "items": [chips | {"lead_time": 7}, {"item": "log"}, {"item": "plank"}],
        "bom": bom(("plank", "log", 2), ("plank", "chips", -0.5)),
        "demand": [
            *(sale("chips", *each) for each in {-1: 9, 7: 8, 15: 9}.items()),
            sale("plank", 7, 6),
        ],
        "orders": [sale("chips", 8, 1)],
    }
    bucketsim.plan(scenario({"p": planner}, bucket=7, horizon=20), tmp_path)
    grid = openpyxl.load_workbook(tmp_path / "grid.xlsx").active.values
    assert {row[2]: row[-4:] for row in grid if row[0] == "chips"} == {
        "Gross requirements": (9, 0, 8, 9),
        "Scheduled receipts": (0, 0, 1 + 3, 0),
        "Projected on hand": (-3, 2, 3, 4),
        "Net requirements": (0, 4, 4, 8),
        "Planned order receipts": (0, 5, 5, 10),
        "Planned order releases": (10, 10, 20, 0),
    }


def test_open_orders_keep_their_names_and_a_safety_stock_passes_no_customer_down():
    planner = {
        "items": [{"item": "leg"}, {"item": "stool", "safety_stock": 9}, {"item": "top"}],
        "bom": bom(("stool", "leg", 3)),
        "demand": sales("top", A=(5, 1), B=(6, 2)),
        "orders": [sale("top", 1, 1), sale("top", 2, 2), sale("stool", 0, 4, issued=False)],
    }
    found = pegs(planner, ORDERS)
    assert found["top"] == [("open 1", 1, None, "A"), ("open 2", 2, None, "B")]
    assert found["leg"] == [("P1", 3 * 4, "open 3", None), ("P1", 3 * 5, "P2", None)]

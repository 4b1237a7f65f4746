"""Action messages, in a plan of four weeks whose periods have seven days."""

import pytest

from tests.federates.mrp.planning import bom, planned
from tests.federates.mrp.test_calendars import sale
from tests.reports import rows


def messages(planner):
    found = planned(planner, bucket=7, horizon=27).messages
    return rows(found[["item", "action", "quantity", "date", "needed", "order"]].replace("", None))


def about_x(demand, orders, **item):
    """Both are quantities by their dates."""
    planner = {
        "items": [{"item": "x", **item}],
        "demand": [sale("x", *each) for each in demand.items()],
        "orders": [sale("x", *each) for each in orders.items()],
        "netting": "dates",
    }
    return [row[1:] for row in messages(planner)]


@pytest.mark.parametrize(
    ("due", "needed", "action"),
    [
        (-1, 3, "past due"),
        (0, 3, None),
        (10, 10, None),
        (11, 10, "expedite"),
        (4, 10, None),
        (3, 10, "defer"),
        (27, None, "defer"),
        (28, None, None),
    ],
)
def test_an_open_order_may_be_early_by_less_than_a_period(due, needed, action):
    found = about_x({needed: 10} if needed else {}, {due: 10})
    expected = [(action, 10, due, needed, "open 1")] if action else []
    assert [row for row in found if row[0] != "shortage"] == expected


def test_each_open_order_is_needed_when_all_before_it_is_used_up():
    """The stock beyond the safety stock covers day 8, and each order the two sales after."""
    demand = dict.fromkeys([8, 10, 12, 14, 16], 5)
    assert about_x(demand, {1: 10, 2: 10}, on_hand=8, safety_stock=3) == [
        ("defer", 10, 1, 10, "open 1"),
        ("defer", 10, 2, 14, "open 2"),
    ]


@pytest.mark.parametrize(("demand", "item"), [({}, {"safety_stock": 5}), ({-3: 5}, {})])
def test_what_is_lacking_at_the_start_is_needed_then(demand, item):
    assert about_x(demand, {4: 5}, **item)[0] == ("expedite", 5, 4, 0, "open 1")


def test_a_shortage_begins_with_the_first_lack_and_is_as_large_as_the_worst():
    """The stock is 0 on day 1, then -3, -7 and 3. Day 9 ends at 0."""
    found = about_x({1: 2, 2: 3, 4: 4, 9: 8}, {6: 10, 9: 5}, on_hand=2)
    assert found == [("expedite", 10, 6, 2, "open 1"), ("shortage", 7, 2, None, None)]


def test_orders_that_lack_their_lead_time_come_as_soon_as_they_can():
    """Half of each is good. Both come on day 5, in time for the sale of that day."""
    assert about_x({2: 4, 4: 3, 5: 6}, {}, lead_time=5, on_hand=1, **{"yield": 0.5}) == [
        ("past due", 6, 0, -3, "P1"),
        ("past due", 6, 0, -1, "P2"),
        ("shortage", 6, 2, None, None),
    ]


def test_planned_orders_are_numbered_through_all_items():
    items = [{"item": "a"}, {"item": "b", "lead_time": 3}]
    found = messages({"items": items, "demand": [sale("a", 8), sale("b", 1)], "netting": "dates"})
    assert found[0] == ("b", "past due", 10, 0, -2, "P2")


def test_the_by_product_of_an_open_order_is_used_first():
    planner = {
        "items": [{"item": name, "on_hand": 1} for name in ("plank", "log", "chips")],
        "bom": bom(("plank", "log", 0.1), ("plank", "chips", -0.5)),
        "demand": [sale("plank", 2), sale("chips", 10, 6), sale("chips", 20, 4)],
        "orders": [sale("plank", 2, issued=False), sale("chips", 1, 4)],
    }
    assert messages(planner) == [("chips", "defer", 4, 1, 20, "open 2")]


def test_a_planned_by_product_covers_the_needs_of_its_own_day():
    planner = {
        "items": [{"item": "plank"}, {"item": "log"}, {"item": "chips", "on_hand": 1}],
        "bom": bom(("plank", "log", 0.1), ("plank", "chips", -0.5)),
        "demand": [sale("plank", 14), sale("chips", 2, 1), sale("chips", 14, 5)],
        "orders": [sale("chips", 20, 4)],
    }
    assert messages(planner) == [("chips", "defer", 4, 20, None, "open 1")]


def test_an_order_that_is_just_in_time_by_its_dates_is_not_past_due():
    """The plan has it due on day 7."""
    assert messages({"items": [{"item": "x", "lead_time": 10}], "demand": [sale("x", 10)]}) == []


def test_a_shortage_of_what_is_overdue_begins_at_the_start():
    assert about_x({-3: 5}, {4: 5})[-1] == ("shortage", 5, 0, None, None)

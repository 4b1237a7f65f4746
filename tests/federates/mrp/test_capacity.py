"""The periods in which a plan's work falls. Times are hours, and a period has ten."""

import pytest

from tests.federates.mrp.planning import planned, rows
from tests.federates.mrp.test_calendars import sale
from tests.federates.shop.running import step

HOURS = {"time_unit": "hour", "start": "2027-03-01", "bucket": 10, "horizon": 39}
X = {"item": "x", "made_at": "s", "lead_time": 20}


def plan_of(planner, route=None, station=None, calendar=None):
    """Unless there is a route, a unit takes an hour at station a."""
    shop = {
        "kind": "des",
        "stations": {"a": (station or {}) | ({"calendar": "c"} if calendar else {}), "b": {}},
        "products": {"x": {"route": route or [step("a", 1)]}},
        "calendars": {"c": calendar} if calendar else {},
    }
    return planned({"items": [X]} | planner, {"s": shop}, **HOURS)


def hours(plan, station="a", column="load_hours"):
    return pytest.approx(list(plan.load[plan.load.station == station][column]))


def test_steps_share_the_lead_time_as_they_do_the_work():
    """Station a has from 10 to 15, and b from 15 to 30."""
    plan = plan_of({"demand": [sale("x", 30)]}, [step("a", 1), step("b", 3)])
    assert (hours(plan), hours(plan, "b")) == ([0, 10, 0, 0], [0, 10, 20, 0])
    assert rows(plan.messages, "action", "station", "quantity", "date") == [
        ("overload", "s.b", 10, 20)
    ]


@pytest.mark.parametrize(
    ("item", "demand", "expected"),
    [
        ({}, [sale("x", 20, 8), sale("x", 30, 2)], [4, 4 + 1, 1, 0]),
        ({}, [sale("x", 10, 8), sale("x", 30, 2)], [4, 4 + 1, 1, 0]),
        ({"unit": "kg"}, [sale("x", 20, 2.5)], [1.5, 1.5, 0, 0]),
        ({"lead_time": 0}, [sale("x", 0, 3), sale("x", 20, 8)], [3, 0, 8, 0]),
        ({"item": "y", "product": "x"}, [sale("y", 20, 8)], [4, 4, 0, 0]),
    ],
    ids=["overlapping", "past due", "a part of a unit", "no lead time", "another name"],
)
def test_an_order_is_spread_over_its_whole_lead_time(item, demand, expected):
    assert hours(plan_of({"items": [X | item], "demand": demand})) == expected


def test_an_open_order_is_a_load_only_if_it_has_yet_to_be_released():
    orders = [sale("x", 30, 8, issued=False), sale("x", 30, 100)]
    assert hours(plan_of({"orders": orders})) == [0, 4, 4, 0]


def test_work_after_the_horizon_is_left_out():
    plan = plan_of({"orders": [sale("x", 50, 8, issued=False)]}, calendar=shifts(10, (0, 5, 1)))
    assert hours(plan) == [0, 0, 0, 4]


def shifts(period, *listed):
    keys = ("from", "to", "on_duty")
    return {"period": period, "shifts": [dict(zip(keys, each, strict=True)) for each in listed]}


@pytest.mark.parametrize(
    ("calendar", "lead_time", "capacity", "load"),
    [
        (shifts(20, (0, 2, 1), (10, 13, 2)), 20, [2, 6, 2, 6], [1, 3, 0, 0]),
        (shifts(20, (0, 5, 1)), 10, [5, 0, 5, 0], [0, 0, 4, 0]),
        (shifts(50, (0, 5, 1)), 10, [5, 0, 0, 0], [0, 4, 0, 0]),
        (shifts(5e-6, (1e-6, 2e-6, 2)), 20, [4, 4, 4, 4], [2, 2, 0, 0]),
    ],
    ids=["by time on duty", "at the next shift", "no next shift", "too many shifts to list"],
)
def test_work_falls_where_servers_are_on_duty(calendar, lead_time, capacity, load):
    planner = {"items": [X | {"lead_time": lead_time}], "demand": [sale("x", 20, 4)]}
    plan = plan_of(planner, station={"servers": 2}, calendar=calendar)
    assert (hours(plan, column="capacity_hours"), hours(plan)) == (capacity, load)


def test_a_holiday_takes_the_shifts_of_its_day():
    """It lasts from hour 0 to 24."""
    calendar = {"shifts": [{"from": "02:00", "to": "14:00"}], "holidays": ["2027-03-01"]}
    plan = plan_of({"demand": [sale("x", 30)]}, calendar=calendar)
    assert (hours(plan, column="capacity_hours"), hours(plan)) == ([0, 0, 4, 8], [0, 0, 10, 0])


def test_failures_take_their_share_of_the_capacity():
    station = {"servers": 2, "failures": {"after": 9, "repair": 1}}
    plan = plan_of({"demand": [sale("x", 30)]}, station=station)
    assert hours(plan, column="capacity_hours") == [2 * 9] * 4


def test_later_shops_work_on_what_earlier_steps_did_not_scrap():
    """Of 16 units, 8 and then 4 are left."""
    routings = [
        {"item": "x", "station": station, "shop": shop, "time": 1, "scrap": scrap}
        for station, shop, scrap in [("a", "s", 0.5), ("b", "s", 0.5), ("c", "t", 0)]
    ]
    planner = {"items": [{"item": "x"}], "routings": routings, "demand": [sale("x", 30, 4)]}
    plan = planned(planner, {name: {"kind": "des"} for name in "st"}, **HOURS)
    assert [hours(plan, name) for name in "abc"] == [[0, 0, units, 0] for units in (16, 8, 4)]


def test_an_open_order_for_a_bought_item_loads_the_shop_that_it_names():
    planner = {
        "items": [{"item": "x", "lead_time": 20}, {"item": "bought"}],
        "orders": [sale("x", 30, 8, issued=False, made_at="s")],
        "demand": [sale("bought", 20, 5)],
    }
    assert hours(plan_of(planner)) == [0, 4, 4, 0]


def test_work_without_a_shift_in_its_lead_time_may_wait_for_the_last_period():
    planner = {"items": [X | {"lead_time": 10}], "demand": [sale("x", 20, 4)]}
    assert hours(plan_of(planner, calendar=shifts(30, (0, 5, 1)))) == [0, 0, 0, 4]


def test_unlimited_servers_have_a_load_and_no_capacity_to_exceed():
    plan = plan_of({"demand": [sale("x", 30, 100)]}, station={"servers": "unlimited"})
    assert (hours(plan), len(plan.messages)) == ([0, 50, 50, 0], 0)
    assert plan.load.capacity_hours.isna().all()

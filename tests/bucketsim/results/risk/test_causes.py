"""Causes that are planted in a plant of three levels: a pump has a rotor, and that has a shaft.

The pump is due on day 20. Each item has 3 days, so the shaft's bar is ordered on day 8, and the
shaft is released on day 11, to be sawn, turned and ground in half a day each.
"""

import pytest

from tests.scenarios import simulate

BOM = [("pump", "rotor"), ("pump", "seal"), ("rotor", "shaft"), ("shaft", "bar")]
ROUTES = {"pump": ["bench"], "rotor": ["press"], "shaft": ["saw", "lathe", "grinder"]}
ENGINES = pytest.mark.parametrize("kind", ["des", "fast"])


def plant(kind="des", items=(), steps=(), shop=(), planner=(), due=20, others=(), **keys):
    rows = [
        {"item": name, "lead_time": 3, **dict(items).get(name, {})}
        for name in ("pump", "rotor", "seal", "shaft", "bar")
    ]
    routings = [
        {"item": item, "station": name, "time": 0.5, "shop": "shop", **dict(steps).get(name, {})}
        for item, route in ROUTES.items()
        for name in route
    ]
    own = {
        "kind": "mrp",
        "items": rows,
        "bom": [{"parent": parent, "component": part, "quantity": 1} for parent, part in BOM],
        "routings": routings,
        "demand": [{"item": "pump", "due": due, "quantity": 1}],
    }
    federates = {"planner": own | dict(planner), "shop": {"kind": kind, **dict(shop)}}
    return simulate(federates | dict(others), **{"horizon": 40} | keys)


def cause(*arguments, **keys):
    order = plant(*arguments, **keys).risk.iloc[0]
    assert order.on_time == 0
    return order.cause


def rush_job(days):
    """It takes the lathe just before the shaft comes."""
    return {
        "products": {"rush": {"route": [{"station": "lathe", "time": days}]}},
        "releases": [{"product": "rush", "at": 11}],
    }


def test_an_order_that_is_on_time_has_no_cause():
    order = plant().risk.iloc[0]
    assert (order.on_time, order.on_time_low, order.ship_p90, order.cause) == (1, 1, 20, "")


@ENGINES
@pytest.mark.parametrize("days", [12, 99], ids=["shipped late", "never shipped"])
def test_a_queue_two_levels_down(kind, days):
    assert cause(kind, shop=rush_job(days)) == "waiting at lathe, for shaft"


@ENGINES
@pytest.mark.parametrize("days", [12, 99], ids=["shipped late", "never shipped"])
@pytest.mark.parametrize("at", [10, 11.75], ids=["before it comes", "during its work"])
def test_a_breakdown_two_levels_down(kind, days, at):
    events = [{"at": at, "down": "shop.lathe", "for": days}]
    assert cause(kind, events=events) == "downtime at lathe, for shaft"


@ENGINES
def test_a_slow_step_is_the_cause_though_the_lot_also_waits_a_little(kind):
    found = cause(kind, steps={"grinder": {"time": 12}}, shop=rush_job(1))
    assert found == "the work at grinder takes longer than the time allowed, for shaft"


@ENGINES
def test_a_job_that_lies_on_its_machine_between_shifts_is_waiting(kind):
    """The lathe works for an hour a day, so half a day's work takes it twelve days."""
    stations = {name: {} for route in ROUTES.values() for name in route}
    shop = {
        "calendars": {"short": {"shifts": {"from": "12:00", "to": "13:00"}}},
        "stations": stations | {"lathe": {"calendar": "short"}},
    }
    assert cause(kind, shop=shop) == "waiting at lathe, for shaft"


@pytest.mark.parametrize("slow", ["lathe", "grinder"])
def test_a_lot_is_followed_through_several_shops(slow):
    events = [{"at": 10, "down": {"lathe": "shop.lathe", "grinder": "b.grinder"}[slow], "for": 12}]
    found = cause(steps={"grinder": {"shop": "b"}}, others={"b": {"kind": "des"}}, events=events)
    assert found == f"downtime at {slow}, for shaft"


def test_the_pieces_of_a_split_lot_are_followed():
    demand = [{"item": "pump", "due": 20, "quantity": 2}]
    found = cause(steps={"saw": {"split_into": 1}}, planner={"demand": demand}, shop=rush_job(12))
    assert found == "waiting at lathe, for shaft"


def test_a_supplier_three_levels_down():
    items = {"bar": {"lead_time": "empirical(0.1; 0.1; 0.1; 19.7)"}}
    results = plant(items=items, planner={"replications": 60}, shop={"replications": 60})
    order = results.risk.iloc[0]
    assert 0.5 < order.on_time < 0.95
    assert (order.cause, order.at_fault) == ("late delivery of the purchased item bar", "bar")


def test_the_component_that_comes_last_is_followed():
    orders = [{"item": "seal", "due": 1, "quantity": 1}]
    assert cause(planner={"orders": orders}, shop=rush_job(12)) == "waiting at lathe, for shaft"
    found = cause(items={"seal": {"lead_time": 35}}, shop=rush_job(12))
    assert found == "promised inside the lead time of seal"


def test_an_open_order_that_is_due_after_it_is_needed():
    orders = [{"item": "bar", "due": 25, "quantity": 1}]
    found = cause(items={"bar": {"lead_time": 30}}, planner={"orders": orders})
    assert found == "an open order for bar is due too late"


def test_scrap_that_must_be_made_up_for():
    """The plan counts on the whole lot, and half of the lots lose their one unit."""
    results = plant(
        items={"rotor": {"yield": 1}},
        steps={"press": {"scrap": 0.5}},
        planner={"replications": 40},
        shop={"replications": 40},
    )
    assert results.risk.cause[0] == "scrap of rotor"


def test_a_pump_that_is_done_in_time_and_waits_for_the_barrier():
    planner = {"period": 1, "stock": [{"item": "rotor", "quantity": 1}]}
    assert cause(planner=planner, bucket=8) == "pump is made, but not booked until the bucket ends"


def test_an_order_that_overtakes_a_late_one_does_not_take_the_blame():
    """Both are ordered 4 days ahead, so neither is ever promised inside its lead time."""
    planner = {
        "kind": "mrp",
        "replications": 200,
        "items": [{"item": "bar", "lead_time": "exponential(4)"}],
        "demand": [{"item": "bar", "due": due, "quantity": 1} for due in (6, 8)],
    }
    causes = simulate({"planner": planner}, horizon=20).summary["risk"]["causes"]
    assert [each["cause"] for each in causes] == ["late delivery of the purchased item bar"]


def test_the_causes_count_orders_without_dates_too():
    results = plant(planner={"demand": [{"item": "pump", "rate": 0.25}]}, shop=rush_job(12))
    risk = results.summary["risk"]
    assert risk["orders"] == 0
    assert sum(each["orders"] for each in risk["causes"]) == results["planner.late_orders"].mean
    assert "waiting at lathe" in [each["cause"] for each in risk["causes"]]


def test_all_engines_give_the_same_table_in_a_plant_with_failures():
    stations = {name: {} for route in ROUTES.values() for name in route}
    stations["lathe"] = {"failures": {"after": "exponential(6)", "repair": "exponential(3)"}}
    stations["grinder"] = {"buffer": 1}
    keys = {
        "steps": {name: {"time": "exponential(1)"} for name in stations},
        "shop": {"stations": stations, "replications": 20},
        "planner": {
            "demand": [{"item": "pump", "due": d, "quantity": 1} for d in range(14, 40, 2)]
        },
    }
    des, fast = (plant(kind, **keys).risk for kind in ("des", "fast"))
    assert des.equals(fast)
    assert des.cause.nunique() > 1

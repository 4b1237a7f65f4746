"""The load and the capacity that a plan finds for a shop, in hours."""

import pytest

from federates.interface.routing import OrderTotals
from federates.shop.model.workload import workload_of
from federates.shop.spec.shop import ShopSpec
from protocol.errors import BadInput
from protocol.time import HOUR
from tests.federates.mrp.planning import planned
from tests.federates.shop.running import step


def load_table(route, stations, **shop):
    """One order for 10 units, in a plan of two periods of 20 hours."""
    planner = {
        "items": [{"item": "x", "made_at": "s", "lead_time": 20}],
        "demand": [{"item": "x", "due": 20, "quantity": 10}],
    }
    shop |= {"kind": "des", "stations": stations, "products": {"x": {"route": route}}}
    keys = {"time_unit": "hour", "start": "2027-03-01", "bucket": 20, "horizon": 40}
    return planned(planner, {"s": shop}, **keys).load


def branch(share, *route):
    return {"share": share, "route": list(route)}


def hours_at(route, **stations):
    table = load_table(route, {name: {} for name in "abc"} | stations)
    return table.groupby("station").load_hours.sum().to_dict()


@pytest.mark.parametrize(
    ("keys", "station", "hours"),
    [
        ({}, {}, 10 * 2),
        ({"setup": 3}, {}, 10 * 2 + 3),
        ({"setup": 3, "per": "lot"}, {}, 2 + 3),
        ({"feed_interval": 0.5}, {}, 10 * 0.5),
        ({"setup": 3}, {"batch": {"max": 4}}, (2 + 3) / 4),
        ({"setup": 3, "per": "unit"}, {"batch": {"max": 4}}, (10 * 2 + 3) / 4),
        ({"setup": 3, "batch_max": 2}, {"batch": {"max": 4}}, (2 + 3) / 2),
        ({"setup": 3}, {"batch": {"max": 4, "of": "units"}}, 10 / 4 * (2 + 3)),
        ({}, {"failures": {"parts": 20, "repair": 3}}, 10 * 2 + 10 / 20 * 3),
        (
            {},
            {"batch": {"max": 4, "of": "units"}, "maintenance": {"parts": 20, "time": 3}},
            10 / 4 * 2 + 10 / 20 * 3,
        ),
    ],
)
def test_the_load_of_one_step_of_two_hours(keys, station, hours):
    assert hours_at([step("a", 2, **keys)], a=station) == pytest.approx({"a": hours})


A, B, C = (step(name, 1, setup=2) for name in "abc")
LOSSY = step("a", 1, setup=2, scrap=0.5)


def left(chance):
    """That any of ten units is left, if each is with this chance. Only then is there a set-up."""
    return 1 - (1 - chance) ** 10


ROUTES = {
    "scrap": ([LOSSY, B], {"a": 12, "b": 5 + 2 * left(0.5)}),
    "much scrap": ([A | {"scrap": 0.9}, B], {"a": 12, "b": 1 + 2 * left(0.1)}),
    "split": ([{"split": [branch(0.25, A), branch(0.75, B)]}, C], {"a": 3, "b": 9, "c": 12}),
    "shortest queue": ([{"shortest_queue": [A, B]}, C], {"a": 6, "b": 6, "c": 12}),
    "a choice in a branch": (
        [{"split": [branch(0.25, {"shortest_queue": [A, B]}), branch(0.75, C)]}],
        {"a": 1.5, "b": 1.5, "c": 9},
    ),
    # A lot goes round 0.2 / (1 - 0.2) times more.
    "rework": ([A, B | {"rework": {"share": 0.2}}, C], {"a": 12, "b": 15, "c": 12}),
    "rework from an earlier station": (
        [A, B | {"rework": {"share": 0.2, "to": "a", "route": [C]}}],
        {"a": 15, "b": 15, "c": 3},
    ),
    "rework from a named step": (
        [C, A | {"step_name": "again"}, B | {"rework": {"share": 0.2, "to": "again"}}],
        {"a": 15, "b": 15, "c": 12},
    ),
    "rework from the last visit to a station": (
        [A, C, A, B | {"rework": {"share": 0.2, "to": "a"}}, A],
        {"a": 12 + 15 + 12, "b": 15, "c": 12},
    ),
    # Each of the 1 / 0.5 visits to b follows 1 / 0.8 visits to a.
    "rework within rework": (
        [A | {"rework": {"share": 0.2}}, B | {"rework": {"share": 0.5, "to": "a"}}, C],
        {"a": 12 / 0.5 / 0.8, "b": 12 / 0.5, "c": 12},
    ),
    # c is passed twice, and b twice for each. Of b's four passes, two return to a.
    "loops that overlap": (
        [A, B | {"rework": {"share": 0.5, "to": "a"}}, C | {"rework": {"share": 0.5, "to": "b"}}],
        {"a": 3 * 12, "b": 4 * 12, "c": 2 * 12},
    ),
    # A quarter of the passes of a return to it.
    "rework from a branch to before its split": (
        [A, {"split": [branch(0.5, B | {"rework": {"share": 0.5, "to": "a"}}), branch(0.5, C)]}],
        {"a": 12 / 0.75, "b": 6 / 0.75, "c": 6 / 0.75},
    ),
    # Of 10 units, 4 take the first branch, where 2 are lost. The other branch keeps its 6.
    "scrap in a branch": (
        [{"split": [branch(0.4, LOSSY, A), branch(0.6, B)]}, C],
        {"a": 4 + 2 + 0.4 * 2 * (1 + left(0.5)), "b": 6 + 0.6 * 2, "c": 8 + 2 * left(0.8)},
    ),
    "scrap in both branches": (
        [{"split": [branch(0.4, LOSSY), branch(0.6, LOSSY)]}, C],
        {"a": 12, "c": 5 + 2 * left(0.5)},
    ),
    "a branch that loses all": (
        [{"split": [branch(1, A | {"scrap": 1}, B)]}, C],
        {"a": 12, "b": 0, "c": 0},
    ),
    "one of two branches loses all": (
        [{"split": [branch(0.5, A | {"scrap": 1}), branch(0.5, B)]}, C],
        {"a": 6, "b": 6, "c": 6},
    ),
    # Each lap keeps half, and 0.4 of that goes round: 10 / (1 - 0.2) units are worked on.
    # Lots of any number of laps are taken to have the mean share of their units left.
    "scrap in rework": (
        [LOSSY | {"rework": {"share": 0.4}}, B],
        {"a": 12.5 + 2 / 0.6 * left(12.5 * 0.6 / 10), "b": 3.75 + 2 * left(0.375)},
    ),
}


@pytest.mark.parametrize(("route", "hours"), ROUTES.values(), ids=ROUTES)
def test_the_load_of_a_route(route, hours):
    assert hours_at(route) == pytest.approx(hours)


def test_the_overload_check_counts_no_set_up_for_a_lot_that_is_lost():
    route = [A | {"scrap": 0.75, "rework": {"share": 0.5}}, B]
    shop = {"stations": {"a": {}, "b": {}}, "products": {"x": {"route": route}}}
    work = workload_of(ShopSpec.read(shop, HOUR))({"x": OrderTotals(lots=7, units=7)})
    # One pass in 8 leads to another, and one in 8 to b. Each takes three hours.
    assert work == pytest.approx({"a": 8 * 3 * HOUR, "b": 3 * HOUR})


def test_a_plan_refuses_rework_to_an_unknown_step():
    with pytest.raises(BadInput, match='"z" is neither the station nor the name of a step'):
        hours_at([A | {"rework": {"share": 0.2, "to": "z"}}])


FAILS = {"after": {"exponential": 9}, "repair": {"uniform": [0, 2]}}
SERVICE = {"every": 8, "time": 2}


@pytest.mark.parametrize(
    ("station", "hours"),
    [
        ({"servers": 3}, 3 * 20),
        ({"servers": 3, "failures": FAILS}, 3 * 20 * 9 / (9 + 1)),
        ({"failures": [FAILS, {"after": 18, "repair": 1, "by": "operating"}]}, 20 * 18 / (18 + 3)),
        ({"failures": {"parts": 20, "repair": 3}}, 20),
        ({"maintenance": SERVICE}, 20 * (8 - 2) / 8),
        ({"maintenance": SERVICE | {"by": "operating"}}, 20 * 8 / (8 + 2)),
        ({"maintenance": SERVICE, "failures": FAILS}, 20 * 0.75 * 0.9),
        ({"maintenance": [{"every": 8, "time": 5}] * 2}, 0),
        ({"machines": {"old": {"speed": 0.5}, "new": {"speed": 2}}}, 20 * (0.5 + 2)),
        ({"servers": 3, "calendar": "c"}, 3 * 6 + 2 * 4),
        ({"servers": 3, "calendar": "c", "failures": FAILS}, (3 * 6 + 2 * 4) * 0.9),
    ],
)
def test_the_capacity_of_twenty_hours(station, hours):
    shifts = [{"from": 0, "to": 6}, {"from": 6, "to": 10, "on_duty": 2}]
    table = load_table([A], {"a": station}, calendars={"c": {"period": 20, "shifts": shifts}})
    assert list(table.capacity_hours[:2]) == pytest.approx([hours, hours])


def test_unlimited_servers_have_a_load_and_no_capacity():
    table = load_table([A], {"a": {"servers": "unlimited"}})
    assert table.load_hours.sum() == pytest.approx(12)
    assert table.capacity_hours.isna().all()


def test_a_holiday_has_no_capacity():
    calendar = {"shifts": [{"from": "08:00", "to": "16:00"}], "holidays": ["2027-03-02"]}
    table = load_table([A], {"a": {"calendar": "c"}}, calendars={"c": calendar})
    assert list(table.capacity_hours[:2]) == [8, 0]

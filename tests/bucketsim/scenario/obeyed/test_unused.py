"""A run names each setting that never came into play, and no other."""

import pytest

from tests.scenarios import shop, simulate

SOURCE = {"product": "part", "every": 2}
SALE = {"item": "a", "due": 5, "quantity": 1}


def line(station=None, **keys):
    return shop({"m": 1}, **({"sources": [SOURCE], "stations": {"m": station or {}}} | keys))


def planner(item=None, **keys):
    return {"kind": "mrp", "items": [{"item": "a", **(item or {})}], "demand": [SALE]} | keys


def notes(federate, **keys):
    return simulate({"f": federate}, **keys).summary["notes"]


UNUSED = {
    "priority (part) has no effect": line(sources=[SOURCE | {"priority": 1}]),
    "dispatch by priority (m) has no effect": line({"dispatch": "priority"}),
    "dispatch by edd (m) has no effect: no lot has a due date": line({"dispatch": "edd"}),
    "dispatch by same_setup (m) has no effect": line({"dispatch": "same_setup"}),
    "a row of setups (m) has no effect": line({"setups": [{"from": "part", "time": 1}]}),
    "a calendar (c) has no effect": line(calendars={"c": {"shifts": {"from": 0, "to": 0.5}}}),
    "a pool of operators (x) has no effect": line(operators={"x": {}}),
    "crew (m) has no effect": line({"crew": 2}),
    "engine (m) has no effect": line({"engine": "fast"}),
    "a station (spare) has no effect": line(stations={"spare": {}}),
    "a product (part) has no effect: nothing releases it": line(sources=[]),
    "a row of releases (part) has no effect": line(releases=[{"product": "part", "at": 10}]),
    "a source (part) has no effect": line(sources=[SOURCE | {"first": 11}]),
    "a time in a source's at (part)": line(sources=[{"product": "part", "at": [1, 12]}]),
    "a plan of maintenance (m) has no effect": line({"maintenance": {"every": 30, "time": 1}}),
    "lot_size (a) has no effect": planner({"lot_rule": "lot_for_lot", "lot_size": 5}),
    "an item (b) has no effect": planner(items=[{"item": "a"}, {"item": "b"}]),
    "consumption has no effect": planner(consumption={"backward": 2}),
    "planning_horizon is lengthened": planner({"lead_time": 3}, planning_horizon=7),
    "a row of demand (a) can only be planned for": planner(demand=[SALE, SALE | {"due": 11}]),
    "a row of demand (a) has no effect": planner(demand=[SALE, {"item": "a", "rate": 1, "to": 0}]),
}


@pytest.mark.parametrize("note", UNUSED)
def test_a_setting_that_never_comes_into_play_is_noted(note):
    (found,) = notes(UNUSED[note])
    assert found.startswith(f"f: {note}")


IN_PLAY = [
    line({"dispatch": ["priority", "edd"]}, sources=[SOURCE | {"priority": 1, "due_after": 3}]),
    line({"maintenance": {"every": 30, "first": 2, "time": 1}}),
    line({"setups": [{"time": 0.5}]}),
    planner({"lot_rule": "fixed_quantity", "lot_size": 5, "lead_time": 3}, planning_horizon=8),
    planner(consumption={"backward": 2}, demand=[SALE, SALE | {"type": "forecast"}]),
    planner(demand=[SALE | {"due": 10}]),
]


@pytest.mark.parametrize("federate", IN_PLAY)
def test_a_setting_in_play_is_not_noted(federate):
    assert notes(federate) == []


def test_what_an_event_or_a_planner_releases_is_in_play():
    assert notes(line(sources=[]), events=[{"at": 2, "set": {"f.release_rate.part": 0.5}}]) == []
    assert notes(planner(demand=[]), events=[{"at": 2, "set": {"f.demand.a": 1}}]) == []
    made = (
        planner({"made_at": "s"}),
        shop({"m": 1}, product="a", stations={"m": {"dispatch": "edd"}}),
    )
    assert simulate(dict(zip("ps", made, strict=True))).summary["notes"] == []


def test_a_large_plant_gets_one_note_with_a_few_names_and_a_count():
    items = [{"item": f"i{n}", "lot_rule": "lot_for_lot", "periods": 2} for n in range(400)]
    demand = [SALE | {"item": row["item"]} for row in items]
    assert notes(planner(items=items, demand=demand)) == [
        "f: periods (i0, i1, i2, i3, i4 and 395 more) has no effect: only the lot_rule "
        "fixed_period reads it"
    ]

"""Overload, work that cannot move, and settings that cannot hold."""

import random

import pytest

from protocol.errors import BadInput, RunError
from tests.federates.shop.running import line, plant, run_shop, start_shop, step


def loaded_shop(chance, load):
    """Its busiest station has exactly this load, and the others less."""
    loads = [load, *(chance.uniform(0.3, 0.8) for _ in range(chance.randint(0, 4)))]
    chance.shuffle(loads)
    stations, route = {}, []
    for number, own in enumerate(loads):
        servers, again = chance.randint(1, 3), chance.choice([0, 0, 0.2])
        station, up = {"servers": servers}, chance.choice([1, 1, 0.9])
        if up < 1:
            station["failures"] = {"after": {"exponential": 18}, "repair": {"exponential": 2}}
        mean = own * servers * up * (1 - again)
        time = chance.choice([mean, {"exponential": mean}, {"uniform": [0, 2 * mean]}])
        stations[f"s{number}"] = station
        route.append(step(f"s{number}", time, rework={"share": again}))
    return plant(stations, {"p": {"every": chance.choice([1, {"exponential": 1}])}}, p=route)


@pytest.mark.parametrize("seed", range(100))
def test_the_overload_verdict_is_right_on_a_random_shop_whose_load_is_known(seed):
    chance = random.Random(seed)
    load = chance.uniform(1.01, 1.3) if seed % 2 else chance.uniform(0.6, 0.97)
    ran = run_shop(
        "hybrid", loaded_shop(chance, load), chance.choice([1000, 10_000]), seed=seed, trace=False
    )
    assert ran["overloaded"] == bool(ran.warnings) == (load > 1)


@pytest.mark.parametrize("seed", range(60))
def test_and_by_the_queues_alone_where_an_input_hides_the_load(seed):
    chance = random.Random(seed)
    load = chance.uniform(1.08, 1.3) if seed % 2 else chance.uniform(0.6, 0.97)
    shop = loaded_shop(chance, load)
    ran = run_shop("hybrid", shop, 20_000, inputs={0: {"speed": 1}}, seed=seed, trace=False)
    assert ran["overloaded"] == (load > 1)


def test_a_backlog_that_stays_or_shrinks_is_no_overload():
    shop = line({"m": 1}, every=1) | {"initial": [{"product": "part", "parts": 500}]}
    assert run_shop("des", shop, 1000)["overloaded"] == 0


def test_an_overloaded_pool_is_named():
    shop = line(
        {"a": 0.6, "b": 0.6}, None, {"a": {"operators": "x"}, "b": {"operators": "x"}}, every=1
    )
    assert (
        'pool "x" gets at least 120.0%'
        in run_shop("des", shop | {"operators": {"x": {}}}).warnings[0]
    )


def test_a_buffer_full_of_parts_that_make_no_batch_is_a_deadlock():
    route, source = [step("wash", 1), step("oven", 1)], {"every": 4, "limit": 8}
    stations = {"wash": {}, "oven": {"buffer": 4, "batch": {"min": 4, "max": 4}}}
    shop = plant(stations, {"red": source, "blue": source}, red=route, blue=route)
    with pytest.raises(RunError, match=r"wash -> oven \(short of a batch\) -> wash"):
        run_shop("des", shop)
    stations["oven"]["batch"]["wait"] = 20
    assert run_shop("des", shop, 500)["final_wip.red"] == 0


def kits(**sources):
    shop = plant({"m": {}}, sources, a=[], b=[], kit=step("m", 1))
    shop["products"]["kit"]["components"] = {"a": 2, "b": 1}
    return shop


ONE_EACH = {"a": step("m", 1), "b": step("m", 1)}
STRANDED = {
    "too few have come for a batch of 2": line(
        {"m": 1}, [0, 0, 90], {"m": {"batch": {"min": 2, "max": 2}}}
    ),
    "its kit lacks other components": kits(a=[0], b=[1]),
    "waits to complete its min_run": plant(
        {"m": {"setups": [{"time": 1}], "min_run": 2}}, {"a": [0], "b": [1]}, **ONE_EACH
    ),
    "by spt, later work always went first": plant(
        {"m": {"dispatch": "spt"}}, {"a": {"wip": 2}, "b": [1]}, a=step("m", 1), b=step("m", 2)
    ),
}


@pytest.mark.parametrize("reason", STRANDED)
def test_work_that_is_left_waiting_is_named_with_its_station_and_reason(reason):
    (warning,) = run_shop("des", STRANDED[reason]).warnings
    assert 'waiting at "m"' in warning
    assert reason in warning


@pytest.mark.parametrize("port", ["speed", "servers.m", "operators.x"])
def test_so_is_work_that_an_input_has_stopped(port):
    shop = line({"m": 1}, [5], {"m": {"operators": "x"}}) | {"operators": {"x": {}}}
    assert (
        'at "m" since 5 minutes: an input'
        in run_shop("des", shop, inputs={0: {port: 0}}).warnings[0]
    )


def test_a_batch_that_is_still_filling_is_not():
    assert not run_shop(
        "des", line({"m": 1}, None, {"m": {"batch": {"min": 9, "max": 9}}}, every=1)
    ).warnings


def shifts(start, end, **keys):
    return {"period": 24, "shifts": [{"from": start, "to": end, **keys}]}


def one(station=(), keys=(), source=None, **shop):
    calendars = {"early": shifts(0, 8), "late": shifts(8, 16), "thin": shifts(0, 8, on_duty=1)}
    calendars["shut"] = shifts(0, 8, on_duty=0)
    pools = {name: {"count": 2, "calendar": name} for name in calendars}
    route = [step("m", 1, **dict(keys)), step("n", 1)]
    stations = {"m": dict(station), "n": {"buffer": 1}}
    return (
        plant(stations, {"p": source or [0]}, p=route)
        | {"calendars": calendars, "operators": pools}
        | shop
    )


HANDING_OVER = {"servers": 2, "calendar": "early", "at_shift_end": "hand_over"}
REFUSED = [
    ("no shift has 2 of", one({"operators": "thin", "crew": 2})),
    ("no shift has 1 of", one({"failures": {"after": 9, "repair": 1, "operators": "shut"}})),
    ("nobody is ever on duty", one({"calendar": "shut"})),
    ("never on duty together", one({"calendar": "early", "operators": "late"})),
    ("only a can be on duty", one({"calendar": "thin", "machines": ["a", "b"]}, {"only_on": "b"})),
    ("needs 3, and the wip of p allows 2", one({"batch": {"min": 3, "max": 3}}, source={"wip": 2})),
    ('takes 2 of "a".*Raise its wip', kits(a={"wip": 1}, b=[0])),
    ('takes 1 of "b".*Give it a source', kits(a=[0])),
    ("both hand-over .* and dedication", one(HANDING_OVER | {"dedicated": True})),
    ("both hand-over .* and unlike", one(HANDING_OVER | {"machines": ["a", "b"]})),
    ("both hand-over .* and transfer", one(HANDING_OVER, {"transfer_batch": 1})),
    ("both batches and transfer", one({"batch": {"max": 2}}, {"transfer_batch": 1})),
    ("both unlimited servers and batches", one({"servers": "unlimited"}, {"batch_max": 2})),
    ('buffer of "n" could not block', one(keys={"feed_interval": 1})),
    ("min_run counts from a set-up", one({"min_run": 2})),
    ("without a calendar", one({"at_shift_end": "finish"})),
    ("nothing here has a set-up", one({"operators": "early", "operators_for": "setup"})),
    ("without operators", one({"paused_operators": "freed"})),
    ('has no machine "c"', one({"machines": ["a", "b"]}, {"only_on": "c"})),
    ("needs a batch_max", one(keys={"batch_min": 2})),
    ("need a time per unit", one(keys={"transfer_batch": 1, "per": "lot"})),
    ("neither the station nor the name", one(keys={"same_machine_as": "n"})),
    ("another time", one({"setups": [{"time": 1}, {"time": 2}]})),
    ("first goes with every or rates", one(source={"at": [1], "first": 0})),
    ("by does not go with parts", one({"failures": {"parts": 9, "by": "clock", "repair": 1}})),
]


@pytest.mark.parametrize(("message", "shop"), REFUSED, ids=[message for message, _ in REFUSED])
def test_what_cannot_hold_or_cannot_move_is_refused(message, shop):
    with pytest.raises(BadInput, match=message):
        start_shop("des", shop, 100)


def test_rework_to_a_station_of_two_branches_is_refused():
    branches = [{"share": 0.5, "route": [step("m", time)]} for time in (1, 9)]
    route = [{"split": branches}, step("n", 0, rework={"share": 0.5, "to": "m"})]
    with pytest.raises(BadInput, match='"m" names 2 steps'):
        start_shop("des", plant({"m": {}, "n": {}}, {}, p=route), 100)


@pytest.mark.parametrize(
    ("feature", "shop"),
    [
        ("unlike machines", one({"machines": ["a"]})),
        ("dedication", one({"dedicated": True})),
        ("hand-over", one(HANDING_OVER)),
        ("a repair crew", one({"maintenance": {"every": 9, "time": 1, "operators": "early"}})),
        ("a queue_limit", one(keys={"queue_limit": 1})),
        ('lots of "p" that are split', one(keys={"split_into": 1})),
    ],
)
def test_fast_refuses_by_name_what_hybrid_takes(feature, shop):
    with pytest.raises(BadInput, match=f'station "m" has {feature}'):
        start_shop("fast", shop, 100)
    assert run_shop("hybrid", shop)["completed.p"] == 1

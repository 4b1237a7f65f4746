"""What a shop offers to links, and what comes in and goes out through them. Times are minutes."""

import pytest

from bucketsim import Kind, Part, RunError
from federates.interface.federate import Context
from protocol.messages import Setup
from protocol.time import MINUTE
from tests.federates.shop.running import grant, line, plant, run_shop, start_shop, step
from tests.scenarios import receiver, sender, simulate

RACK = {"m": {"servers": "unlimited"}}


def test_the_inputs_that_a_shop_has_and_their_kinds():
    stations = {"m": {"failures": {"after": 9, "repair": 1}}, "rack": {"servers": "unlimited"}}
    shop = plant(stations, {"pin": {"wip": 1}, "nut": [0]}, pin=step("m", 1), nut=step("rack", 1))
    shop["products"]["kit"] = {"components": {"nut": 1}, "route": [step("m", 1)]}
    shop["sources"] += [{"product": "nut", "every": 1}] * 2
    ready = start_shop("des", shop | {"replications": 2}, 10).ready()
    levels = ["speed", "speed.m", "speed.rack", "servers.m", "down.m", "failure_rate"]
    levels += ["failure_rate.m", "wip_cap.pin", "limit.pin", "wip.pin", "wip.nut"]
    rates = ["release_rate.pin", "release_rate.nut"]
    assert {name: port.kinds for name, port in ready.inputs.items()} == (
        {name: [Kind.LEVEL] for name in levels}
        | {name: [Kind.RATE] for name in rates}
        | {"in.pin": [Kind.PARTS], "in.nut": [Kind.PARTS], "orders": [Kind.ORDERS]}
    )
    assert all(ready.inputs[name].non_negative for name in levels + rates)
    assert [name for name, port in ready.inputs.items() if port.stock] == ["wip.pin", "wip.nut"]
    carriers = {name: port for name, port in ready.outputs.items() if port.replications == 2}
    assert {name: port.kinds for name, port in carriers.items()} == {
        "out.pin": [Kind.PARTS],
        "out.kit": [Kind.PARTS],
        "done": [Kind.ORDERS],
    }


def test_the_wip_at_the_start_is_what_is_listed_for_then_and_what_wip_sources_add():
    routes = dict.fromkeys("abc", step("m", 1))
    sources = {
        "a": {"wip": 5, "quantity": 2},
        "b": {"wip": 5, "limit": 3},
        "c": {"at": [0, 0, 1], "quantity": 4},
        "through": [0],
    }
    shop = plant(RACK, sources, **routes, through=[])
    shop["initial"] = [{"product": "a", "parts": 2, "quantity": 7}]
    found = start_shop("des", shop, 10).ready().initial.values
    wip = {"wip.a": 2 * 7 + 3 * 2, "wip.b": 3, "wip.c": 8, "wip": 31}
    assert {port: value for port, value in found.items() if value} == wip
    assert (found["wip.through"], "flow_time.a" in found) == (0, False)


def test_a_rate_releases_a_part_whenever_its_integral_is_whole():
    """The integral is 1.6 at 4 and at 6, and 3 at the barrier at 8.8."""
    rates = {0: 0.4, 4: 0, 6: 0.5, 8.8: 2}
    inputs = {time: {"release_rate.part": rate} for time, rate in rates.items()}
    ran = run_shop("des", line({"m": 0}, None, RACK), 10, barriers=[1, 2], inputs=inputs)
    assert ran.times("arrive", "m") == pytest.approx([2.5, 6.8, 8.8, 9.3, 9.8])
    assert ran.output("released") == [0, 0, 1, 0, 2, 2]


def test_ten_tenths_are_a_whole_part():
    inputs = {0: {"release_rate.part": 0.1}}
    ran = run_shop("des", line({"m": 0}), 10, barriers=range(10), inputs=inputs)
    assert ran.output("released") == [0] * 9 + [1]


def test_a_rate_beyond_the_limit_of_parts_is_refused():
    shop = line({"m": 0}, None, RACK) | {"max_parts": 100}
    assert run_shop("des", shop, 10, inputs={0: {"release_rate.part": 10}})["released.part"] == 100
    with pytest.raises(
        RunError, match=r"release_rate.part is 20.2 at 5 minutes, which is 101 parts"
    ):
        run_shop("des", shop, 10, inputs={5: {"release_rate.part": 20.2}})


def test_a_wip_input_tops_up_and_takes_nothing_out():
    inputs = {time: {"wip.part": level} for time, level in {1: 2, 2: 2, 3: 4.6, 4: 4}.items()}
    ran = run_shop("des", line({"m": 99}) | {"replications": 2}, 5, inputs=inputs)
    assert ran.output("wip") == [0, 2, 2, 5, 5]
    assert any("wip.part" in each and "4 minutes" in each for each in ran.warnings)


def test_written_releases_keep_their_quantities_dates_and_priorities():
    """From 1 on, the machine takes a minute for each lot, by priority."""
    routes = {name: step("m", 1, per="lot") for name in ("first", "old", "listed", "row", "plain")}
    listed = {"at": [0.5, 0.25, 0.75], "group": 2, "limit": 3, "quantity": 2, "due_after": 3}
    shop = plant({"m": {"dispatch": "priority"}}, {"listed": listed | {"priority": 3}}, **routes)
    shop["products"]["plain"]["priority"] = 2.5
    shop["initial"] = [
        {"product": "first", "priority": 0.5},
        {"product": "old", "quantity": 3, "due": 1, "priority": 4},
    ]
    shop["releases"] = [
        {"product": "plain", "at": 0.5},
        {"product": "row", "at": 0.75, "quantity": 5, "due": 1.5, "priority": 1},
    ]
    ran = run_shop("des", shop, barriers=[0.5])
    assert ran.order("m") == ["first", "row", "plain", "listed", "listed", "listed", "old"]
    assert [ran[f"completed.{name}"] for name in routes] == [1, 3, 6, 5, 1]
    assert [ran[f"tardiness.{name}"] for name in routes] == [
        0,
        3 * 6,
        2 * (0.75 + 1.75 + 2.5),
        2.5,
        0,
    ]
    assert ran.output("released.listed") == [6, 0]


def served(kind, output, input, *sent):
    """What comes back from a shop that takes a minute for each a, and half of one for each b."""
    log, shop = [], plant(RACK, {}, a=step("m", 1), b=step("m", 0.5))
    federates = {
        "from": sender(kind, lambda bucket: [] if bucket.start else sent),
        "s": {"kind": "des", **shop},
        "to": receiver(kind, log),
    }
    links = [
        {"from": "from.x", "to": f"s.{input}", "timing": "same"},
        {"from": f"s.{output}", "to": "to.x", "timing": "same"},
    ]
    found = simulate(federates, links, time_unit="minute", bucket=10)
    back = [(p.time, p.item, p.quantity, p.due, p.order) for *_, parts in log for p in parts]
    return back, found["s.tardiness.b"].mean


def test_orders_come_back_with_their_items_numbers_and_due_dates():
    orders = Part(1, 4, None, "a", order=7), Part(2, 2, 2.5, "b", order=8)
    expected = [(3, "b", 2, 2.5, 8), (5, "a", 4, None, 7)]
    assert served(Kind.ORDERS, "done", "orders", *orders) == (expected, 2 * 0.5)


def test_parts_leave_by_the_port_of_their_product():
    parts = Part(1), Part(2, 4, due=3)
    expected = [(1.5, "", 1, None, None), (4, "", 4, 3, None)]
    assert served(Kind.PARTS, "out.b", "in.b", *parts) == (expected, 4 * 1)


def test_an_order_for_an_unknown_product_is_refused():
    with pytest.raises(RunError, match='an order is for "c", not a product here'):
        served(Kind.ORDERS, "done", "orders", Part(1, item="c", order=1))


def test_the_trace_ends_with_those_who_wait_work_or_are_blocked():
    shop = line({"m": 1, "n": 9}, [0, 0, 0], {"n": {"buffer": 0}})
    assert {visit[2:] for visit in run_shop("des", shop, 5).visits} == {
        (1, "m", 0, 0, 1, 1),
        (1, "n", 1, 1, None, None),
        (2, "m", 0, 1, 2, None),
        (3, "m", 0, None, None, None),
    }


@pytest.mark.parametrize(("servers", "completed"), [(1.4, 10), (1.5, 20), (2.4, 20)])
def test_a_number_of_servers_is_rounded(servers, completed):
    shop = line({"m": 1}, None, {"m": {"servers": 2}}, wip=5)
    ran = run_shop("des", shop, 10, inputs={0: {"servers.m": servers}})
    assert ran["completed.part"] == completed


def test_and_cannot_exceed_those_that_the_station_has():
    with pytest.raises(RunError, match=r"servers.m is 1.5 at 3 minutes, but the station has 1"):
        run_shop("des", line({"m": 1}), inputs={3: {"servers.m": 1.5}})


def test_the_speeds_of_the_shop_and_of_a_station_multiply():
    inputs = {0: {"speed": 2, "speed.n": 3}}
    ran = run_shop("des", line({"m": 12, "n": 12}, [0]), inputs=inputs)
    assert (ran.departures("m"), ran.departures("n")) == ([6], [8])


@pytest.mark.parametrize(
    ("rates", "fails_at"), [({2: 4}, 4), ({2: 2, 3: 3}, 5), ({2: 0, 7: 2}, 11), ({2: 0}, 20)]
)
def test_a_life_of_ten_passes_at_the_failure_rate_and_maintenance_keeps_its_date(rates, fails_at):
    frail = {"servers": 2, "failures": {"after": 10, "repair": 99}}
    stations = {"m": frail | {"maintenance": {"every": 99, "time": 1}}, "n": frail}
    stations["kept"] = {"maintenance": {"every": 15, "time": 1}}
    inputs = {time: {"failure_rate": rate} for time, rate in rates.items()}
    ran = run_shop("des", line(dict.fromkeys(stations, 1), None, stations), 20, inputs=inputs)
    down = [20 * ran[f"down.{name}"] for name in stations]
    assert down == pytest.approx([20 - fails_at, 20 - fails_at, 1])


def shares_by_minute(shop, port, rate, reseed):
    """In 64 replications, from minute 7 on, when the streams may be changed."""
    shop = shop | {"replications": 64}
    driver = start_shop("des", shop, 11, trace=False, linked=rate)
    driver.advance(grant(0, 7, rate))
    if reseed:
        driver.federate.reseed(
            Context(Setup(name="shop", kind="des", unit=MINUTE, horizon=11 * MINUTE, seed=1))
        )
    return [driver.advance(grant(t, t + 1, rate)).values[port] for t in range(7, 11)]


@pytest.mark.parametrize(
    ("shop", "port", "rate", "expected"),
    [
        (line({"m": 99}, every="UNIF(6, 10)", limit=1), "wip", {}, [0.5, 0.75, 1, 1]),
        (
            line({"m": 1}, None, {"m": {"failures": {"after": "UNIF(12, 20)", "repair": 99}}}),
            "down.m",
            {"failure_rate": 2},
            [0.375, 0.625, 0.875, 1],
        ),
    ],
    ids=["arrivals", "failures"],
)
def test_times_that_are_running_are_drawn_again_given_what_has_passed(shop, port, rate, expected):
    """Either comes at any time from 6 to 10."""
    found = shares_by_minute(shop, port, rate, reseed=True)
    assert found == pytest.approx(expected, abs=0.15)  # 2.4 standard errors
    assert found[-1] == 1
    assert found != shares_by_minute(shop, port, rate, reseed=False)


def test_blocked_and_down_are_shares_of_all_servers():
    """One of four servers at m is blocked from 1 on, and both at n fail at 6."""
    stations = {
        "m": {"servers": 4},
        "n": {"servers": 2, "buffer": 0, "failures": {"after": 6, "repair": 99}},
    }
    ran = run_shop("des", line({"m": 1, "n": 99}, [0, 0, 0], stations), 10)
    assert ran.output("blocked.m") + ran.output("down.n") == pytest.approx([9 / 40, 4 / 10])


def test_a_speed_of_one_station_leaves_the_others_alone():
    ran = run_shop("des", line({"m": 12, "n": 12}, [0]), inputs={0: {"speed.n": 3}})
    assert (ran.departures("m"), ran.departures("n")) == ([12], [16])


def test_a_station_that_is_set_down_pauses_its_work():
    ran = run_shop("des", line({"m": 4}, [0]), 10, inputs={1: {"down.m": 1}, 3: {"down.m": 0}})
    assert (ran.departures("m"), ran["down.m"]) == ([6], pytest.approx(2 / 10))


def test_a_cap_goes_to_the_wip_source_of_its_product():
    """The other source's one part comes at 1, and counts towards the cap."""
    shop = line({"m": 99}, None, RACK, every=1, limit=1)
    shop["sources"].append({"product": "part", "wip": 2})
    ran = run_shop("des", shop, 9, inputs={5: {"wip_cap.part": 5}})
    assert ran.times("arrive", "m") == [0, 0, 1, 5, 5]


def test_a_source_goes_on_from_the_barrier_at_which_its_limit_is_raised():
    shop = line({"m": 1}, wip=1, limit=2)
    ran = run_shop("des", shop, 20, inputs={10: {"limit.part": 5}})
    assert ran.times("arrive", "m") == [0, 1, 10, 11, 12]


def test_a_second_operator_starts_the_second_server():
    shop = line({"m": 4}, [0, 0], {"m": {"servers": 2, "operators": "crew"}})
    ran = run_shop(
        "des", shop | {"operators": {"crew": {"count": 1}}}, inputs={1: {"operators.crew": 2}}
    )
    assert ran.departures("m") == [4, 5]


def test_a_failure_rate_that_changes_in_a_repair_holds_for_the_next_life():
    """The server is down from 4 to 6, and then lives for 2 at a time."""
    shop = line({"m": 1}, None, {"m": {"failures": {"after": 4, "repair": 2}}})
    ran = run_shop("des", shop, 10, range(10), {5: {"failure_rate.m": 2}})
    assert ran.output("down.m") == [0, 0, 0, 0, 1, 1, 0, 0, 1, 1]


def test_a_release_at_a_barrier_counts_to_the_bucket_that_ends_there():
    ran = run_shop("des", line({"m": 9}, [2, 3]), 3, barriers=[1, 2])
    assert ran.output("released") == [0, 1, 1]


def test_a_wip_source_adds_nothing_to_a_shop_that_starts_full():
    shop = line({"m": 1}, wip=2) | {"initial": [{"product": "part", "parts": 3}]}
    assert start_shop("des", shop, 10).ready().initial.values["wip"] == 3


def test_orders_enter_at_their_times_in_any_order_and_empty_ones_are_dropped():
    listed = [(1, 1, "b"), (2, 0, "a"), (3, 1, "a"), (4, 1, "b"), (5, 1, "a")]
    orders = [Part(time, quantity, item=item, order=time) for time, quantity, item in listed]
    back, _ = served(Kind.ORDERS, "done", "orders", *orders)
    assert [(time, order) for time, *_, order in back] == [(1.5, 1), (4, 3), (4.5, 4), (6, 5)]


def test_parts_that_wait_outside_a_full_buffer_are_at_no_station():
    shop = line({"m": 9}, [0] * 5, {"m": {"buffer": 1}}) | {"replications": 3}
    found = [(v.replication, v.part, v.start) for v in run_shop("des", shop, 5).visits]
    assert found == [(own, *visit) for own in range(3) for visit in [(1, 0), (2, None)]]


def reseeded(shop, seeds, inputs=None):
    """The outputs from 7, when the streams get these seeds in turn and the inputs become 1."""
    driver = start_shop("des", shop, 30, linked=inputs or ())
    driver.advance(grant(0, 7, inputs))
    for seed in seeds:
        driver.federate.reseed(Context(driver.context.setup.model_copy(update={"seed": seed})))
    return driver.advance(grant(7, 30, dict.fromkeys(inputs or (), 1))).values


def test_new_streams_leave_fixed_times_alone():
    """Parts come every 4, and the server fails at 10 for good."""
    shop = line({"m": 1}, None, {"m": {"failures": {"after": 10, "repair": 99}}}, every=4)
    found = reseeded(shop, [1])
    assert (found["released"], found["down.m"]) == (6, pytest.approx(20 / 23))


@pytest.mark.parametrize(
    ("seeds", "inputs", "passed"),
    [([1], None, 7), ([1, 2], None, 7), ([1], {"failure_rate": 0}, 0)],
    ids=["once", "twice", "while no life passes"],
)
def test_a_life_that_is_drawn_again_keeps_its_age(seeds, inputs, passed):
    """It lasts from 12 to 13 in all, and the bucket lasts 23."""
    shop = line({"m": 1}, None, {"m": {"failures": {"after": "UNIF(12, 13)", "repair": 99}}})
    left = 23 * (1 - reseeded(shop, seeds, inputs)["down.m"])
    assert 12 < passed + left < 13


def test_new_streams_follow_their_seed():
    shop = line({"m": "UNIF(1, 2)"}, [8])
    first, again, other = (reseeded(shop, [seed])["utilization.m"] for seed in (1, 1, 2))
    assert first == again != other


def test_at_one_time_initial_parts_come_first_then_the_sources_then_the_listed_releases():
    shop = plant({"m": {}}, {"d": [0], "c": [0]}, **dict.fromkeys("abcde", step("m", 1)))
    shop["initial"] = [{"product": "e"}]
    shop["releases"] = [{"product": name, "at": 0} for name in "ba"]
    assert run_shop("des", shop).order("m") == list("edcba")


@pytest.mark.parametrize(
    ("keys", "inputs"),
    [
        ({"initial": [{"product": "part", "parts": 8}]}, {}),
        ({"sources": [{"product": "part", "at": [0], "group": 8}]}, {}),
        ({}, {0: {"wip.part": 8}}),
    ],
    ids=["initial", "a group", "a wip input"],
)
def test_as_many_parts_as_the_limit_enter_and_more_are_not_cut_off(keys, inputs):
    shop = line({"m": 1}) | keys
    assert run_shop("des", shop | {"max_parts": 8}, inputs=inputs)["completed.part"] == 8
    with pytest.raises(RunError, match="max_parts"):
        run_shop("des", shop | {"max_parts": 7}, inputs=inputs)


def test_a_failure_rate_shortens_each_replications_own_life():
    """A minute at twice the rate brings every failure a minute forward, so their spread stays."""
    shop = line({"m": 1}, None, {"m": {"failures": {"after": "UNIF(5, 15)", "repair": 99}}})
    usual, hastened = (
        run_shop("des", shop | {"replications": 4}, 20, inputs=inputs).measures["down.m"]
        for inputs in ({}, {1: {"failure_rate": 2}, 2: {"failure_rate": 1}})
    )
    assert usual[1] > 0
    assert hastened == pytest.approx((usual[0] + 1 / 20, usual[1]))

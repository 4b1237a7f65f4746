import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bucketsim
from bucketsim import BadInput, Kind
from bucketsim.cli import EXAMPLES
from federates.sd.federate import SdFederate
from federates.sd.spec import SdSpec
from federates.serving.driver import Driver
from protocol.codec import encode, pack_state, unpack_state
from protocol.messages import Grant, Setup
from protocol.time import DAY
from tests.scenarios import policy, sender, shop, simulate, values, vensim

TANK = (
    "Rate = 1",
    "Twice = 2 * Rate",
    "Inflow = Twice",
    "Level = INTEG(Inflow, 0)",
    "Slow = DELAY FIXED(Time, 2, 0)",
)


@pytest.mark.parametrize(
    ("port", "levels"),
    [("rate", [0, 2, 22, 42]), ("Twice", [0, 2, 12, 22]), ("INFLOW", [0, 2, 12, 22])],
)
def test_a_link_drives_a_constant_an_auxiliary_or_a_flow_from_the_barrier_on(
    tmp_path, port, levels
):
    federates = {"a": sender(Kind.LEVEL, lambda b: 10), "sd": vensim(tmp_path, *TANK)}
    assert (
        list(values(simulate(federates, [("a.x", f"sd.{port}")], horizon=3), "sd.Level").values())
        == levels
    )


def test_a_stock_that_is_set_integrates_on_and_no_delay_restarts(tmp_path):
    federates = {
        "a": sender(Kind.LEVEL, lambda b: 100, every=3),
        "sd": vensim(tmp_path, *TANK, record="all"),
    }
    results = simulate(federates, [("a.x", "sd.Level")], horizon=6)
    assert list(values(results, "sd.Level").values()) == [0, 2, 4, 100, 102, 104, 100]
    assert list(values(results, "sd.Slow").values()) == [0, 0, 0, 1, 2, 3, 4]


def test_a_link_drives_one_element_of_an_array(tmp_path):
    model = vensim(tmp_path, "D: a, b", "Rate[D] = 1, 2", "Level[D] = INTEG(Rate[D], 0)")
    federates = {"a": sender(Kind.LEVEL, lambda b: 10, 10), "sd": model}
    results = simulate(federates, [("a.x", "sd.rate[A]")], horizon=3)
    assert (results["sd.Level[a]"].mean, results["sd.Level[b]"].mean) == (30, 6)


def test_a_model_in_weeks_drives_a_shop_in_minutes(tmp_path):
    equations = "Start = 70", "Hauled = 0", "Tonnes = INTEG(Hauled, 0)"
    federates = {"sd": vensim(tmp_path, *equations, unit="Week", step=0.5), "s": shop({"m": 0})}
    links = [
        ("sd.Start", "s.release_rate.part"),
        {"from": "s.released", "to": "sd.Hauled", "scale": 38},
    ]
    results = simulate(
        federates, links, time_unit="min", horizon="3 week", bucket="1 week", trace=True
    )
    assert list(results.trace.arrive[:2]) == [144, 288]
    assert results["sd.Tonnes"].mean == pytest.approx(2 * 70 * 38)


def test_a_stocks_contents_fill_a_shops_queue_and_an_average_sets_an_auxiliary(tmp_path):
    federates = {
        "sd": vensim(tmp_path, "Backlog = INTEG(0, 3)", "Busy = 0"),
        "s": shop({"m": 0.25}),
    }
    results = simulate(
        federates, [("sd.Backlog", "s.wip.part"), ("s.utilization.m", "sd.Busy")], horizon=2
    )
    assert results["s.completed.part"].mean == 6
    assert values(results, "sd.Busy") == {0: 0, 1: 0.75, 2: 0.75}


def test_alzraiees_sequence_has_no_lag(tmp_path):
    federates = {
        "s": shop({"m": 0.5}, sources=[{"product": "part", "wip": 1}]),
        "sd": vensim(tmp_path, *TANK),
    }
    results = simulate(
        federates, [{"from": "s.completed", "to": "sd.Inflow", "timing": "same"}], horizon=3
    )
    assert values(results, "sd.Level") == {0: 0, 1: 2, 2: 4, 3: 6}


def test_a_bucket_off_the_time_step_is_refused_with_valid_sizes(tmp_path):
    with pytest.raises(BadInput, match=r"Use 0.75 days or 1.5 days"):
        simulate({"sd": vensim(tmp_path, "x = 1", step=0.75)}, horizon=9)


@pytest.fixture(scope="module")
def pipeline(tmp_path_factory):
    equations = "Wave = (7.3 + 7 * SIN(Time)) * PULSE(0, 40)", "Sent = INTEG(Wave, 0)", "Made = 0"
    return vensim(tmp_path_factory.mktemp("model"), *equations, "Got = INTEG(Made, 0)", step=0.5)


@settings(max_examples=25)
@given(
    st.lists(st.integers(1, 4), min_size=1, max_size=5),
    st.integers(1, 3),
    st.integers(1, 3),
    st.sampled_from(["next", "same"]),
)
def test_nothing_is_lost_in_either_direction(pipeline, sizes, sd_every, shop_every, timing):
    federates = {"sd": pipeline | {"every": sd_every}, "s": shop({"m": 0.01}, every=shop_every)}
    links = [
        {"from": "sd.Wave", "to": "s.release_rate.part", "timing": timing},
        ("s.completed", "sd.Made"),
    ]
    results = simulate(federates, links, horizon=120, bucket=policy(sizes))
    sent, released = results["sd.Sent"].mean, results["s.released.part"].mean
    # The shop works at the last known rate, and cannot give back what it made before the fall.
    ahead = 14.3 * max(sizes) * (sd_every + shop_every) if timing == "next" or sd_every > 1 else 0
    assert -1 < released - sent <= ahead + 1e-6
    assert results["sd.Got"].mean == pytest.approx(results["s.completed.part"].mean)


@settings(max_examples=15)
@given(st.lists(st.integers(1, 4), min_size=1, max_size=5), st.integers(1, 3), st.integers(1, 3))
def test_under_a_steady_rate_the_totals_meet_again(tmp_path_factory, sizes, sd_every, shop_every):
    equations = "Start = 10.3 + 5 * SIN(Time) * PULSE(0, 40)", "Sent = INTEG(Start, 0)"
    model = vensim(
        tmp_path_factory.getbasetemp(), *equations, step=0.5, name="steady.mdl", every=sd_every
    )
    federates = {"sd": model, "s": shop({"m": 0.01}, every=shop_every)}
    results = simulate(
        federates, [("sd.Start", "s.release_rate.part")], horizon=120, bucket=policy(sizes)
    )
    assert results["s.released.part"].mean == int(results["sd.Sent"].mean)


def test_a_pure_delay_approaches_the_all_sd_model_as_the_bucket_shrinks(tmp_path):
    equations = (
        "Start = MAX(0, (20000 - Stock) / 8)",
        "Made = DELAY FIXED(Start, 2, 0)",
        "Stock = INTEG(Made, 0)",
    )
    model = vensim(tmp_path, *equations, step=0.0625, record="Stock")
    alone = values(simulate({"sd": model}, horizon=16), "sd.Stock")
    federates = {"sd": model, "s": shop({"road": 2}, stations={"road": {"servers": "unlimited"}})}
    links = [("sd.Start", "s.release_rate.part"), ("s.completed", "sd.Made")]
    errors = []
    for bucket in (2, 0.5, 0.125):
        coupled = values(simulate(federates, links, horizon=16, bucket=bucket), "sd.Stock")
        errors.append(max(abs(coupled[time] - level) for time, level in alone.items()))
    assert errors[0] > 3 * errors[1] > 9 * errors[2]
    assert errors[2] < 0.02 * 20000


def test_a_restored_model_keeps_its_delays_overrides_and_random_numbers(tmp_path):
    equations = (
        "D: a, b",
        "k = 1",
        "Noise[D] = RANDOM UNIFORM(0, k, 0)",
        "Fixed[D] = DELAY FIXED(Noise[D], 3, 0)",
        "Third = DELAY N(Fixed[a], 4 + k, 0, 3)",
        "Held = SAMPLE IF TRUE(Time = 2, Third + Noise[b], 0)",
        "Level[D] = INTEG(SMOOTH(Fixed[D], 2) + Held + INITIAL(k), 0)",
    )
    vensim(tmp_path, *equations)
    files = {"m.mdl": (tmp_path / "model.mdl").read_bytes()}
    setup = Setup(name="sd", kind="sd", unit=DAY, horizon=9 * DAY, files=files, record="all")
    first, second = (Driver(SdFederate(SdSpec(model="m.mdl")), setup) for _ in range(2))
    first.advance(Grant(start=0, end=4 * DAY, size=4 * DAY, values={"k": 3}))
    second.federate.restore(unpack_state(pack_state(first.federate.save())))
    grant = Grant(start=4 * DAY, end=9 * DAY, size=5 * DAY)
    assert encode(first.advance(grant)) == encode(second.advance(grant))


def test_the_quarry_alone_gives_the_published_time():
    alone = bucketsim.run(EXAMPLES / "quarry/alone.yaml", on="inline")
    assert alone["fleet.makespan"].mean == pytest.approx(617, abs=2)


def test_the_beer_chain_shows_the_bullwhip():
    results = bucketsim.run(EXAMPLES / "beer", on="inline")
    stages = "retailer", "wholesaler", "distributor", "brewery"
    swings = [results[f"chain.Amplification[{stage}]"].mean for stage in stages]
    assert 1 < swings[0] < swings[1] < swings[2] < swings[3]


def test_the_inventory_policy_settles_at_its_goal():
    results = bucketsim.run(EXAMPLES / "inventory", on="inline")
    assert results["policy.Inventory"].mean == pytest.approx(3 * 1200, rel=0.05)
    assert values(results, "policy.Work in Process") == values(results, "line.wip")

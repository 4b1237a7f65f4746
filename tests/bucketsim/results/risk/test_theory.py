"""The chance to be on time and the ship dates, where theory gives them."""

import math

import numpy as np
import pandas
import pytest
from scipy import stats

import bucketsim
from bucketsim.results.risk.shares import replications_for, wilson
from tests.scenarios import scenario, simulate

COUNT = 2000


def assert_share(found, chance):
    assert found == pytest.approx(chance, abs=3.5 * math.sqrt(chance * (1 - chance) / COUNT))


def one_lot(kind, times, due, horizon=40):
    route = [{"station": f"s{n}", "time": time} for n, time in enumerate(times)]
    shop = {
        "kind": kind,
        "replications": COUNT,
        "stations": {step["station"]: {} for step in route},
        "products": {"gear": {"route": route}},
        "releases": [{"product": "gear", "at": 0, "due": due}],
    }
    return simulate({"shop": shop}, horizon=horizon, bucket=horizon).risk.iloc[0]


@pytest.mark.parametrize("kind", ["des", "fast"])
@pytest.mark.parametrize("stages", [1, 3])
def test_a_lot_with_exponential_steps_takes_an_erlang_time(kind, stages):
    order, law = one_lot(kind, ["exponential(2)"] * stages, 5), stats.gamma(stages, scale=2)
    assert_share(order.on_time, law.cdf(5))
    assert_share(law.cdf(order.ship_median), 0.5)
    assert_share(law.cdf(order.ship_p90), 0.9)


def test_a_lot_that_has_not_shipped_at_the_end_is_late_and_hides_the_later_date():
    order = one_lot("des", ["exponential(2)"], due=2, horizon=3)
    assert_share(order.on_time, 1 - math.exp(-1))
    assert_share(order.unshipped, math.exp(-1.5))
    assert_share(1 - math.exp(-order.ship_median / 2), 0.5)
    assert math.isnan(order.ship_p90)


def planned(items, bom=(), routings=(), due=10):
    planner = {
        "kind": "mrp",
        "replications": COUNT,
        "items": items,
        "bom": [{"parent": "kit", "component": name, "quantity": 1} for name in bom],
        "routings": list(routings),
        "demand": [{"item": "kit", "due": due, "quantity": 1}],
    }
    shop = {"shop": {"kind": "des", "replications": COUNT}} if routings else {}
    return simulate({"planner": planner, **shop}, horizon=30).risk.iloc[0]


def test_a_purchased_item_is_on_time_if_its_supplier_is():
    """It is ordered its mean lead time of 4 days ahead, on day 6."""
    order = planned([{"item": "kit", "lead_time": "exponential(4)"}])
    assert_share(order.on_time, 1 - math.exp(-1))
    assert order.ship_median == 10
    assert_share(1 - math.exp(-(order.ship_p90 - 6) / 4), 0.9)
    assert order.cause == "late delivery of the purchased item kit"


def test_a_kit_waits_for_the_later_of_two_components():
    items = [
        {"item": "kit", "lead_time": 0},
        {"item": "shaft", "lead_time": "exponential(4)"},
        {"item": "seal", "lead_time": "uniform(1, 3)"},
    ]
    order = planned(items, bom=["shaft", "seal"])
    assert_share(order.on_time, (1 - math.exp(-1)) * 0.5)

    def shipped_by(day):
        return (1 - math.exp(-(day - 6) / 4)) * min((day - 9) / 2, 1)

    assert_share(shipped_by(order.ship_median), 0.5)
    assert_share(shipped_by(order.ship_p90), 0.9)


def test_a_planners_order_is_on_time_if_its_work_fits_its_lead_time():
    routings = [{"item": "kit", "station": name, "time": "exponential(1)"} for name in "ab"]
    order = planned([{"item": "kit", "lead_time": 3}], routings=routings)
    assert_share(order.on_time, stats.gamma(2).cdf(3))


def test_the_interval_covers_the_true_chance_for_95_in_100_orders():
    """600 items with suppliers of their own, and 40 replications of each."""
    names = [f"part {n}" for n in range(600)]
    planner = {
        "kind": "mrp",
        "replications": 40,
        "items": [{"item": name, "lead_time": "exponential(4)"} for name in names],
        "demand": [{"item": name, "due": 6, "quantity": 1} for name in names],
    }
    risk, chance = simulate({"planner": planner}, bucket=2).risk, 1 - math.exp(-1)
    covered = (risk.on_time_low <= chance) & (chance <= risk.on_time_high)
    assert covered.mean() == pytest.approx(0.95, abs=0.03)


@pytest.mark.parametrize(("on_time", "count"), [(0, 10), (7, 10), (200, 200), (1, 1)])
def test_the_interval_is_wilsons(on_time, count):
    expected = stats.binomtest(on_time, count).proportion_ci(method="wilson")
    assert np.ravel(wilson(np.array([on_time / count]), count)) == pytest.approx(expected)


@pytest.mark.parametrize("share", [0, 0.03, 0.5, 0.9])
@pytest.mark.parametrize("wanted", [0.02, 0.1, 0.3])
def test_the_replications_for_a_precision_are_the_fewest_that_reach_it(share, wanted):
    def half_width(count):
        low, high = wilson(np.array([share], float), count)
        return (high - low)[0] / 2

    count = replications_for(share, wanted)
    assert half_width(count) <= wanted < half_width(count - 1)


@pytest.mark.parametrize(("within_runs", "count"), [(True, 1200), (False, 12)])
def test_a_study_keeps_each_variants_orders_at_risk(tmp_path, within_runs, count):
    """The kit has 3 days. 1,200 replications take two batches of unequal size."""
    planner = {
        "kind": "mrp",
        "items": [{"item": "kit", "lead_time": 3}],
        "routings": [{"item": "kit", "station": "bench", "time": 1}],
        "demand": [{"reference": "SO-1", "item": "kit", "due": 5, "quantity": 1}],
    }
    time = "federates.planner.routings.0.time"
    design = {
        "scenario": scenario({"planner": planner, "shop": {"kind": "des"}}),
        "variants": {"quick": {}, "slow": {time: 4}, "uneven": {time: "exponential(3)"}},
        "replications": count,
        "within_runs": within_runs,
    }
    results = bucketsim.study(design, tmp_path, workers=1)
    risk = pandas.read_csv(tmp_path / "risk.csv").set_index("variant")
    assert risk.reference.to_dict() == {"slow": "SO-1", "uneven": "SO-1"}
    assert (risk.on_time["slow"], results.risk.cause[0][:17]) == (0, "the work at bench")
    service = results.summary.set_index(["variant", "measure"])["mean"]
    assert risk.on_time["uneven"] == pytest.approx(service["uneven", "planner.service_level"])
    assert risk.on_time_low["uneven"] < 1 - math.exp(-1) < risk.on_time_high["uneven"]

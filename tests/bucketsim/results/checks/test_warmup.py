"""The check of the warm-up, on lines whose transients can be worked out by hand."""

import pytest

from bucketsim import Kind
from tests.scenarios import sender, shop, simulate


def kiln(days=20, **keys):
    """Each part stays so many days, so nothing leaves before then."""
    keys.setdefault("sources", [{"product": "part", "every": 0.25}])
    return shop({"kiln": days}, stations={"kiln": {"servers": "unlimited"}}, **keys)


def warm_up(federates, links=(), **keys):
    return simulate(federates, links, **{"horizon": 100} | keys).checks["warm-up"]


@pytest.mark.parametrize("keys", [{}, {"bucket": 100}, {"bucket": 7}])
def test_an_empty_line_fails_with_the_warm_up_that_would_do(keys):
    found = warm_up({"s": kiln(record=[])}, **keys)
    assert found.result == "failed"
    assert "s's throughput about 20% too low" in found.detail
    assert "`warmup: 20`" in found.remedy
    assert warm_up({"s": kiln()}, warmup=20, **keys).result == "passed"


def test_a_warm_up_that_is_too_short_fails_and_a_transient_that_is_too_small_passes():
    assert "11% too low" in warm_up({"s": kiln()}, warmup=10).detail
    assert warm_up({"s": kiln(days=3)}).result == "passed"


def test_a_transient_that_takes_much_of_the_run_asks_for_a_longer_one():
    assert "`warmup: 40` and `horizon: 200`" in warm_up({"s": kiln(days=40)}).remedy


def test_a_list_of_jobs_needs_none():
    jobs = kiln(sources=[], releases=[{"product": "part", "at": day} for day in range(90)])
    assert "needs no warm-up" in warm_up({"s": jobs}).detail


def planner(demand):
    return {"p": {"kind": "mrp", "items": [{"item": "x", "lead_time": 20}], "demand": demand}}


def test_a_planner_without_stock_is_late_for_one_lead_time_unless_its_demand_is_real():
    found = warm_up(planner([{"item": "x", "rate": 5}]))
    assert "p's service level about" in found.detail and "too low" in found.detail
    assert warm_up(planner([{"item": "x", "rate": 5}]), warmup=25).result == "passed"
    dated = [{"item": "x", "due": day, "quantity": 5} for day in range(100)]
    assert warm_up(planner(dated)).result == "passed"


def driven(rate, days=1):
    federates = {"a": sender(Kind.RATE, rate, 10), "s": kiln(days, sources=[])}
    return warm_up(federates, [("a.x", "s.release_rate.part")])


@pytest.mark.parametrize(
    ("rate", "result"),
    [
        (lambda bucket: 10 if bucket.end < 20 else 30, "not made"),
        (lambda bucket: 10 if bucket.end < 50 else 30, "passed"),
        (lambda bucket: 10 + min(bucket.end, 30), "not made"),
    ],
    ids=["early step", "late step", "ramp"],
)
def test_a_change_of_input_is_no_transient(rate, result):
    assert driven(rate).result == result


def test_an_empty_line_fails_whatever_its_input_does():
    assert "20% too low" in driven(lambda bucket: 10 + bucket.end, days=20).detail


def test_an_event_or_a_change_of_rates_is_no_transient():
    slowed = [{"at": 20, "set": {"s.speed": 0.5}}]
    assert warm_up({"s": kiln(days=2)}, events=slowed).result == "not made"
    rates = [{"from": 0, "rate": 5}, {"from": 20, "rate": 20}]
    source = {"product": "part", "rates": rates, "spacing": "even"}
    assert warm_up({"s": kiln(days=2, sources=[source])}).result == "not made"


def test_the_noise_of_a_settled_queue_is_no_transient():
    source = {"product": "part", "every": "exponential(1)"}
    queue = {"s": shop({"m": "exponential(0.7)"}, sources=[source])}
    results = [warm_up(queue, horizon=3000, bucket=3000, seed=seed).result for seed in range(10)]
    assert results == ["passed"] * 10

"""When a link's error fails the check, and when it is too small or too random to matter."""

from random import Random
from types import SimpleNamespace

import pytest

from bucketsim import Kind
from bucketsim.results.checks.check import Totals
from bucketsim.results.checks.links import LinksChecker
from bucketsim.results.links import bucketing_error
from coordinator.federation import Link
from federates.interface.federate import Flow
from protocol.messages import Report
from protocol.ports import Port
from protocol.time import HOUR
from tests.scenarios import receiver, sender, shop, simulate

MEANS = {"sampled_mean": 4, "true_mean": 5.25}


def warnings(error, ports):
    """Of a link whose value goes back and forth between 0 and 1."""
    link = Link(sender="a", output="wip", receiver="b", input="x")
    outputs = {name: Port(kinds=[kind]) for name, kind in ports.items()}
    store = SimpleNamespace(
        federation=lambda: SimpleNamespace(links=[link], unit=HOUR, warmup=0, balances=[]),
        ready=lambda: {"a": SimpleNamespace(outputs=outputs)},
        fact=lambda *_: {str(link): error},
    )
    checker = LinksChecker(store)
    for end in range(1, 30):
        checker.add((SimpleNamespace(end=end), {"a": Report(values={"wip": end % 2})}))
    return checker.judge(Totals(29, 29, {}, {})).warnings


def check_of(results):
    return next(each for each in results.summary["checks"] if each["name"] == "links")


@pytest.mark.parametrize(
    ("error", "says", "remedy"),
    [
        ({}, "nothing lost", None),
        ({"sent": 0, "late": 0}, "none sent", None),
        ({"sent": 1200, "late": 0}, "all 1,200 kept", None),
        ({"sent": 9, "late": 2, "mean_delay": 1.5}, "2 of 9 entered late, by 1.5 hour", "transit"),
        ({"corrected_share": 0.1}, "10.0% of the amount", None),
        ({"corrected_share": 0.11}, "11.0% of the amount", "timing: same"),
        ({"change_per_bucket": 1 / 3}, "by 33.3%", None),
        ({"change_per_bucket": 0.34}, "by 34.0%", "smoothed"),
        ({"bias": 0.1, **MEANS}, "nothing lost", None),
        ({"bias": -0.11, **MEANS}, "averages 4 at the barriers, and 5.25 over", "smoothed"),
        ({"bias": 0.75, "bias_error": 0.25, **MEANS}, "nothing lost", None),
        ({"bias": 0.76, "bias_error": 0.25, **MEANS}, "biased", "smoothed"),
    ],
)
def test_a_links_error_is_a_warning_beyond_its_limit(error, says, remedy):
    assert says in bucketing_error(error, "hour")
    found = warnings(error, {"wip": Kind.LEVEL})
    assert [says in text and remedy in text for text in found] == ([True] if remedy else [])


def test_the_remedy_for_a_level_is_its_mean_if_the_sender_has_one():
    (text,) = warnings({"bias": 1, **MEANS}, {"wip": Kind.LEVEL, "mean_wip": Kind.AVERAGE})
    assert "Link a.mean_wip" in text


@pytest.mark.parametrize(("days", "result"), [(2, "failed"), (20, "passed")])
def test_late_parts_matter_if_their_delay_is_a_twentieth_of_their_flow_time(days, result):
    # Each leaves the first shop at noon, and enters the second half a day late.
    first = shop({"m": 0.5}, sources=[{"product": "part", "at": [0, 30, 60]}])
    federates = {"a": first, "b": shop({"n": days})}
    results = simulate(federates, [("a.out.part", "b.in.part")], horizon=90)
    assert results.summary["links"]["a.out.part -> b.in.part"]["mean_delay"] == 0.5
    assert check_of(results)["result"] == result


def test_a_held_value_that_is_only_noise_passes():
    random = Random(1)
    federates = {
        "a": sender(Kind.LEVEL, lambda _: random.expovariate(1), 1),
        "b": receiver(Kind.LEVEL, []),
    }
    results = simulate(federates, [("a.x", "b.x")], horizon=150)
    assert results.summary["links"]["a.x -> b.x"]["change_per_bucket"] > 0.5
    assert check_of(results)["result"] == "passed"


@pytest.mark.parametrize(("spread", "result"), [(3, "passed"), (10, "failed")])
def test_a_random_rate_may_be_corrected_by_up_to_three_tenths(spread, result):
    # It is off by half its spread on average: 15% and 50%.
    random = Random(1)
    federates = {
        "a": sender(Kind.RATE, lambda _: Flow(10, 10 + random.uniform(-spread, spread)), 10),
        "b": receiver(Kind.RATE, []),
    }
    assert check_of(simulate(federates, [("a.x", "b.x")], horizon=150))["result"] == result


def test_without_links_the_check_is_not_made():
    assert check_of(simulate({"a": shop({"m": 1})}))["result"] == "not made"

"""Replications for all federates at once, and as many as a precision needs."""

import json
import math

import pytest

import bucketsim
from bucketsim import BadInput, Kind
from tests.commands import command
from tests.scenarios import scenario, sender


def plant(time="exponential(2)", **keys):
    """Its one order is on time with the chance 1 - 1/e."""
    planner = {
        "kind": "mrp",
        "items": [{"item": "door", "lead_time": 2}],
        "routings": [{"item": "door", "station": "paint", "time": time}],
        "demand": [{"item": "door", "due": 5, "quantity": 1}],
    }
    return scenario({"planner": planner, "shop": {"kind": "des", "replications": 2}}, **keys)


def run(given, **how):
    return bucketsim.run(given, on="inline", **how)


def test_replications_are_those_of_every_planner_and_shop():
    each = {f"federates.{name}.replications": 7 for name in ("planner", "shop")}
    written = run(plant(replications=7))
    assert written.digest == run(plant().set(each)).digest == run(plant(), replications=7).digest
    assert len(written.deliveries) == 7
    assert "replications of shop are set to 7" in written.notes


@pytest.mark.parametrize("precision", [0.1, 0.04])
def test_a_precision_is_reached_with_little_more_than_the_replications_that_it_needs(precision):
    results = run(plant(), precision=precision)
    order, chance = results.risk.iloc[0], 1 - math.exp(-1)
    assert (order.on_time_high - order.on_time_low) / 2 <= precision
    assert order.replications <= 1.1 * chance * (1 - chance) * (1.96 / precision) ** 2
    assert f"was reached with {order.replications} replications" in results.notes[0]


def test_at_the_limit_it_says_what_was_reached_and_what_is_needed():
    summary = run(plant(precision="1%", max_replications=50)).summary
    found = summary["precision"]
    assert (found["replications"], found["is_reached"]) == (50, False)
    assert found["reached"] == summary["risk"]["half_width"] > 0.1
    assert found["needed"] == pytest.approx(0.25 * 196**2, rel=0.1)
    assert f"Set max_replications to {found['needed']:,}." in summary["warnings"][0]


def test_a_plant_in_which_nothing_is_random_gets_no_more_replications():
    found = run(plant(time=1), precision=0.01).summary["precision"]
    assert (found["replications"], found["reached"]) == (2, 0)


def test_without_dated_orders_it_is_the_share_of_the_headline_figures():
    shop = {
        "kind": "fast",
        "stations": {"paint": {}},
        "products": {"door": {"route": [{"station": "paint", "time": "exponential(0.5)"}]}},
        "sources": [{"product": "door", "every": "exponential(1)"}],
    }
    results = run(scenario({"shop": shop}, horizon=50, bucket=50), precision=0.05)
    flow_time = results["shop.flow_time.door"]
    assert 0.025 < flow_time.half_width / flow_time.mean <= 0.05


def test_replications_that_are_asked_for_overrule_a_written_precision():
    assert len(run(plant(precision=0.05), replications=3).deliveries) == 3


@pytest.mark.parametrize("key", [{"replications": 3}, {"precision": 0.1}])
def test_they_are_refused_where_nothing_is_replicated(key):
    with pytest.raises(BadInput, match="A study replicates any federation"):
        run(scenario({"a": sender(Kind.LEVEL, lambda bucket: 1)}, **key))


def test_the_command_says_what_it_reached(tmp_path):
    (tmp_path / "scenario.yaml").write_text(json.dumps(plant().data), "utf-8")
    done = command("run", tmp_path, "--precision", "10%", "--out", tmp_path / "out")
    assert "The precision of ±10% was reached" in done.stdout
    assert not (tmp_path / "out/previous").exists()

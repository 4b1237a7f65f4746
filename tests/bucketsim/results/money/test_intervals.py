"""Totals are summed replication by replication."""

import json
import math

import pytest

from bucketsim.report.wording import rounded
from bucketsim.results.money import Money
from federates.interface.federate import Estimate
from protocol.messages import Account
from tests.bucketsim.results.money.plants import run
from tests.commands import command, write

T2, T1 = 4.302653, 12.706205
"""Student's 97.5% points."""


def totals(**federates):
    money = Money()
    for name, (kind, samples) in federates.items():
        money.add_federate(name, [Account(kind=kind, samples=samples)], {})
    return money.totals()


def test_costs_that_cancel_have_no_spread_and_those_that_agree_add_theirs():
    assert totals(a=("x", [1, 2, 3]), b=("y", [3, 2, 1]))["cost"] == (4, 0)
    alike = totals(a=("x", [1, 2, 3]), b=("y", [1, 2, 3]), fixed=("z", [10]))
    assert alike["cost"] == pytest.approx((14, T2 * 2 / math.sqrt(3)))
    assert alike["z"] == (10, None)


def test_the_profit_pairs_each_revenue_with_its_cost():
    found = totals(a=("revenue", [11, 22, 33]), b=("x", [10, 20, 30]))
    assert found["profit"] == pytest.approx((2, T2 / math.sqrt(3)))


def test_federates_with_unlike_replications_are_independent():
    found = totals(a=("x", [1, 2, 3]), b=("x", [0, 2]))
    assert found["cost"] == pytest.approx((3, math.hypot(T2 / math.sqrt(3), T1)))


def test_half_widths_without_samples_give_an_upper_bound():
    money = Money()
    money.add_federate("a", [], {"holding": Estimate(10, 1), "lateness": Estimate(5, 2)})
    assert money.totals()["cost"] == (15, 3)


def queue(**top):
    shop = {
        "kind": "des",
        "replications": 8,
        "stations": {"lathe": {}},
        "products": {
            "pin": {"holding_cost": 4, "route": [{"station": "lathe", "time": "exponential(0.8)"}]}
        },
        "sources": [{"product": "pin", "every": "exponential(1)"}],
    }
    return {"time_unit": "hour", "horizon": 50, "bucket": 25, "federates": {"shop": shop}, **top}


def test_the_total_has_the_interval_of_its_only_cost():
    results = run(queue())
    wip = results["shop.wip"]
    assert wip.half_width > 0
    assert results["cost.total"] == pytest.approx((wip.mean * 200, wip.half_width * 200))


def test_an_output_is_paired_with_the_costs_of_its_own_replication():
    results = run(queue(warmup=10, revenues={"Rent": {"from": "shop.wip", "rate": 4}}))
    assert results["revenue"].half_width > 1
    assert results["profit"] == pytest.approx((0, 0), abs=1e-9)


def test_a_planners_and_a_shops_costs_are_paired():
    """What the shop completes, the planner receives, so the two cancel."""
    scenario = queue(
        costs={"Piecework": {"from": "shop.completed", "scale": 5}},
        revenues={"Fees": {"from": "planner.received", "scale": 5}},
    )
    shop = scenario["federates"]["shop"]
    shop["products"]["pin"]["holding_cost"], shop["sources"] = 0, []
    scenario["federates"]["planner"] = {
        "kind": "mrp",
        "items": [{"item": "pin", "made_at": "shop", "maximum": 1}],
        "demand": [{"item": "pin", "every": "exponential(1)", "quantity": 1}],
    }
    results = run(scenario)
    assert results["cost.total"].half_width > 1
    assert results["profit"] == pytest.approx((0, 0))


def test_the_terminal_and_the_page_give_the_interval(tmp_path):
    write(tmp_path, {"scenario.yaml": json.dumps(queue())})
    done = command("run", "scenario.yaml", "--on", "inline", "--out", "out", cwd=tmp_path)
    cost = json.loads((tmp_path / "out/summary.json").read_bytes())["money"]["cost"]
    assert "±" in rounded(**cost)
    assert rounded(**cost) in done.stdout
    assert rounded(**cost) in (tmp_path / "out/report.html").read_text("utf-8")

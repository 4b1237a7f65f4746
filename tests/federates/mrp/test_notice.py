"""The planner learns of a dated order only at its notice."""

import functools

import pytest

import bucketsim
from bucketsim.scenario import loading
from protocol.messages import Setup
from tests.scenarios import scenario, simulate

ORDER = {"item": "door", "due": 16, "quantity": 4}


def planner(*demand, **keys):
    items = [{"item": "door", "lead_time": 7}]
    return {"planner": {"kind": "mrp", "items": items, "demand": list(demand), **keys}}


def releases(results):
    return list(zip(results.orders.released, results.orders.quantity, strict=True))


@pytest.mark.parametrize("netting", ["buckets", "dates"])
@pytest.mark.parametrize(
    ("notice", "released"), [(None, 9), (40, 9), (8, 9), (7, 9), (3, 13), (2.5, 14), (0, 16)]
)
def test_nothing_is_released_for_an_order_before_it_is_known(netting, notice, released):
    results = simulate(planner(ORDER | {"notice": notice}, netting=netting), horizon=30)
    assert releases(results) == [(released, 4)]
    assert list(results.deliveries.shipped) == [released + 7]
    assert results["planner.service_level"].mean == (released == 9)


@pytest.mark.parametrize("netting", ["buckets", "dates"])
def test_a_forecast_stands_for_an_order_until_that_is_known(netting):
    forecast = {"item": "door", "due": 12, "quantity": 3, "type": "forecast"}
    results = simulate(planner(forecast, ORDER | {"notice": 3}, netting=netting), horizon=30)
    assert releases(results) == [(5, 3), (13, 1)]


def test_each_row_of_a_long_table_has_its_own_notice_in_each_replication():
    demand = [ORDER, ORDER | {"notice": 3}] * 200
    results = simulate(planner(*demand, replications=2), horizon=30)
    assert sorted(releases(results)) == [(9, 800), (9, 800), (13, 800), (13, 800)]


def test_a_plan_leaves_out_the_orders_that_are_not_known_yet():
    demand = ORDER | {"notice": 3}, ORDER | {"notice": 16, "quantity": 9}
    plan = bucketsim.plan(scenario(planner(*demand), horizon=30))
    assert list(plan.orders.quantity) == [9]
    assert any("notice begins later" in note and note.endswith(": 1.") for note in plan.notes)


def test_a_stored_run_of_an_earlier_release_goes_on_knowing_every_order(monkeypatch):
    monkeypatch.setattr(loading, "Setup", functools.partial(Setup, revision=2))
    assert releases(simulate(planner(ORDER | {"notice": 3}), horizon=30)) == [(9, 4)]

"""The compiled planner: as Python, on threads, saved and restored, and as `plan`."""

import pytest

import bucketsim
from benchmarks.random_plants import plant
from bucketsim import Bucket, Context, RunError
from federates.mrp.federate import MrpFederate
from federates.mrp.spec.tables import MrpSpec
from protocol.codec import pack_state, unpack_state
from protocol.messages import Setup
from protocol.time import DAY
from tests.federates.mrp.planning import bom, demand, planned, rows
from tests.scenarios import simulate


def run(planner, **keys):
    return simulate({"p": {"kind": "mrp", **planner}}, **keys)


@pytest.mark.parametrize("seed", [2, 5, 9, 14])
@pytest.mark.parametrize("netting", ["buckets", "dates"])
def test_as_python_every_index_is_checked_and_the_results_are_the_same(monkeypatch, seed, netting):
    short = {"horizon": 18, "warmup": 3.5, "events": [], "federates.p.planning_horizon": 1}
    scenario = bucketsim.Scenario(plant(seed)).set(short | {"federates.p.netting": netting})
    compiled = bucketsim.run(scenario, on="inline").digest
    monkeypatch.setenv("BUCKETSIM_KERNELS", "python")
    assert bucketsim.run(scenario, on="inline").digest == compiled


def test_a_plan_is_the_same_as_python(monkeypatch):
    scenario = plant(5) | {"bucket": 7}
    compiled = bucketsim.plan(scenario).orders
    monkeypatch.setenv("BUCKETSIM_KERNELS", "python")
    assert len(compiled)
    assert bucketsim.plan(scenario).orders.equals(compiled)


@pytest.mark.parametrize("netting", ["buckets", "dates"])
def test_a_customer_order_too_large_for_a_word_is_refused(netting):
    sale = {"item": "x", "due": 1, "quantity": 1e12, "unit": "kg"}
    planner = {"items": [{"item": "x", "unit": "g"}], "demand": [sale], "netting": netting}
    with pytest.raises(bucketsim.BadInput, match="takes more than"):
        planned(planner)


def test_the_number_of_threads_changes_nothing(monkeypatch):
    monkeypatch.setattr("federates.native.engine._WORTH_THREADS", 0)
    planner, digests = plant(3)["federates"]["p"], set()
    planner |= {"routings": [], "replications": 7}
    for cores in (1, 3):
        monkeypatch.setattr("federates.native.engine.usable_cores", lambda cores=cores: cores)
        scenario = plant(3) | {"federates": {"p": planner}}
        digests.add(bucketsim.run(scenario, on="inline").digest)
    assert len(digests) == 1


def started(replications, seed=0):
    rows = [{"item": "x", "every": "exponential(0.5)", "quantity": "uniform(1, 5)"}]
    keys = {"items": [{"item": "x", "lead_time": "uniform(1, 6)"}], "demand": rows}
    federate = MrpFederate(MrpSpec.read(keys | {"replications": replications}, DAY))
    setup = Setup(name="p", kind="mrp", unit=DAY, horizon=20 * DAY, bucket=DAY, seed=seed)
    federate.setup(Context(setup))
    return federate, Context(setup)


def through(federate, days):
    return [federate.advance(Bucket(n * DAY, (n + 1) * DAY, DAY, DAY), {}) for n in days]


def test_a_restored_planner_goes_on_as_the_saved_one_does():
    (first, _), (second, _) = started(3), started(3)
    through(first, range(8))
    through(second, range(2))
    second.restore(unpack_state(pack_state(first.save())))
    assert through(second, range(8, 20)) == through(first, range(8, 20))


def test_more_replications_take_over_one_and_then_draw_their_own_futures():
    (one, _), (many, context) = started(1), started(4)
    through(one, range(8))
    many.restore(one.save())
    assert many.initial_outputs()["backlog"] == (one.initial_outputs()["backlog"].mean, 0)
    many.reseed(context)
    assert through(many, range(8, 20))[-1]["backlog"].half_width > 0


def test_stock_goes_to_the_oldest_claim():
    """The cart's claim at 2 comes between two customers', and 9 bolts come at 5, the rest at 8."""
    planner = {
        "items": [{"item": "cart", "lead_time": 1}, {"item": "bolt", "lead_time": 8}],
        "bom": bom(("cart", "bolt", 4)),
        "demand": demand("bolt", 3, 0, 6) + demand("cart", 1, first=3),
        "orders": [{"item": "bolt", "due": 5, "quantity": 9}],
    }
    shipped = rows(run(planner, horizon=12).deliveries, "item", "due", "shipped")
    assert shipped == [("bolt", 1, 5), ("cart", 3, 6), ("bolt", 3, 8)]


PUMP = {
    "items": [{"item": "pump", "lead_time": 2}, {"item": "seal", "lead_time": 5}],
    "bom": bom(("pump", "seal", 1)),
    "demand": demand("pump", 100, first=10),
}


@pytest.mark.parametrize("netting", ["buckets", "dates"])
@pytest.mark.parametrize("due", [40, 400])
def test_an_expedited_order_has_its_components_planned_for_its_new_date(netting, due):
    order = {"item": "pump", "due": due, "quantity": 100, "issued": False, "reference": "WO7"}
    planner = PUMP | {"orders": [order], "netting": netting}
    plan = planned(planner, horizon=60)
    assert rows(plan.orders, "item", "release", "due") == [("seal", 10 - 2 - 5, 10 - 2)]
    assert ("expedite", "WO7", 10) in rows(plan.messages, "action", "order", "needed")
    assert ("seal", 8, "WO7") in rows(plan.pegging, "item", "needed", "parent_order")
    done = run(planner, horizon=60).orders
    assert rows(done, "item", "released", "completed") == [("seal", 3, 8), ("pump", 8, 10)]


@pytest.mark.parametrize(("netting", "releases"), [("buckets", [-2, 5]), ("dates", [3, 8])])
def test_a_run_nets_by_dates_too(netting, releases):
    """In weeks, the pumps are needed at 7 and their seals at 0, which is too late."""
    results = run(PUMP | {"netting": netting}, horizon=21, bucket=7)
    assert list(results.orders.released) == [max(each, 0) for each in releases]
    assert results["p.stock.pump"].mean == pytest.approx(100 * (10 - releases[1] - 2) / 21)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"demand": [{"item": "x", "rate": 1e12}]}, "a demand rate of 1e\\+12 is too large"),
        ({"demand": demand("x", 1e12, 1e12)}, 'planning "x" takes more than'),
        ({"demand": demand("x", 1e7), "bom": bom(("x", "y", 1e9))}, 'planning "x" takes more'),
        ({"demand": demand("y", 1e8)}, '"y" needs over 1,000,000 orders'),
        ({"demand": [{"item": "x", "every": 1e-7, "quantity": 1}]}, '"x" has a million open'),
    ],
)
def test_quantities_beyond_all_reason_are_refused_by_name(keys, message):
    with pytest.raises(RunError, match=message):
        run({"items": [{"item": "x"}, {"item": "y", "maximum": 2}], **keys})

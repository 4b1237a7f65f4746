"""Outputs that count as costs or revenues."""

import pytest

import bucketsim
from coordinator.run import Run
from protocol.time import HOUR
from tests.bucketsim.results.money.plants import money, planned, run, workshop

MODEL = """
Staff = INTEG(0, 4) ~ ~ |
Pay = Staff * 100 + STEP(300, 2) ~ ~ |
Paid = INTEG(Pay, 5000) ~ ~ |
Twice Paid = 2 * Paid ~ ~ |
Cash = INTEG(-Pay, 0) ~ ~ |
INITIAL TIME = 0 ~ Day ~ |
FINAL TIME = 3 ~ Day ~ |
TIME STEP = 0.25 ~ Day ~ |
SAVEPER = 1 ~ Day ~ |
"""
PAY = 1.5 * 400 + 700
"""From the end of the warm-up, at half a day."""


@pytest.fixture
def firm(tmp_path):
    """Its model runs in days, and the scenario in hours."""
    (tmp_path / "firm.mdl").write_text(MODEL, "utf-8")

    def scenario(**top):
        times = {"time_unit": "hour", "horizon": 72, "warmup": 12, "bucket": 12}
        federates = {"firm": {"kind": "sd", "model": "firm.mdl"}}
        return bucketsim.Scenario({**times, "federates": federates, **top}, tmp_path)

    return scenario


@pytest.mark.parametrize(
    ("written", "cost"),
    [
        ("firm.Pay", PAY),
        ("firm.paid", PAY),
        ({"from": "firm.Pay", "scale": 0.5}, PAY / 2),
        ({"from": "firm.Twice Paid", "cumulative": True}, 2 * PAY),
        ({"from": "firm.Staff", "cumulative": False}, 4 * 2.5),
        ({"from": "firm.Staff", "rate": 3}, 4 * 60 * 3),
        ({"from": "firm.Staff", "rate": "150 per day"}, 4 * 2.5 * 150),
    ],
)
def test_an_sd_variable_counts_after_the_warmup(firm, written, cost):
    results = bucketsim.run(firm(costs={"Payroll": written}), on="inline")
    assert money(results) == pytest.approx({"Payroll": cost, "cost": cost})
    assert results["cost.Payroll"].mean == results.summary["cost"]["total"]


def test_a_rate_is_integrated_within_a_bucket_and_a_prorated_one_is_named(firm):
    whole = bucketsim.run(firm(costs={"Pay": "firm.Pay"}, bucket=72, warmup=0), on="inline")
    assert money(whole)["Pay"] == 2 * 400 + 700
    cut = bucketsim.run(firm(costs={"Pay": "firm.Pay"}, bucket=24), on="inline")
    assert money(cut)["Pay"] == PAY
    assert "prorated" in " ".join(cut.notes)
    assert "prorated" not in " ".join(whole.notes)


def test_revenues_give_a_profit(firm):
    sales = {"Sales": {"from": "firm.Pay", "scale": 3}, "Grant": "firm.Paid"}
    results = bucketsim.run(firm(costs={"Pay": "firm.Pay"}, revenues=sales), on="inline")
    assert money(results) == {"Pay": PAY, "cost": PAY, "revenue": 4 * PAY, "profit": 3 * PAY}
    assert results.money["name"].tolist() == ["Pay", "Sales", "Grant"]


def test_a_stock_that_falls_is_doubted_as_a_running_total(firm):
    notes = bucketsim.run(firm(costs={"Cash": "firm.Cash"}), on="inline").notes
    assert any("falls at times" in note for note in notes)


def test_a_fork_counts_the_whole_run(firm, tmp_path):
    bucketsim.run(firm(costs={"Payroll": "firm.Paid"}), on="inline", out=tmp_path / "a")
    forked = bucketsim.fork(tmp_path / "a", 48, {"firm.Pay": 1000}, out=tmp_path / "b")
    assert money(forked)["Payroll"] == 1.5 * 400 + 1000


@pytest.mark.parametrize(("on", "policy"), [("inline", "search"), ("processes", "fixed")])
def test_a_resumed_run_counts_everything_once(firm, tmp_path, monkeypatch, on, policy):
    def interrupt(run):
        if run._clock.now >= 36 * HOUR:
            raise KeyboardInterrupt

    saw = {"operators": "crew", "calendar": "day", "cost_owned": 3, "cost_on_duty": 5}
    shop = workshop(saw, operators={"crew": {"wage": 2}})["federates"]["shop"]
    scenario = firm(
        federates={"firm": {"kind": "sd", "model": "firm.mdl"}, "shop": shop},
        costs={"Payroll": "firm.Paid", "Floor": {"from": "shop.wip", "rate": 1}},
        bucket={"policy": policy, "size": 12} | ({"max": 24} if policy == "search" else {}),
        recovery={"snapshot": 0},
    )
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Run, "_check_limit", interrupt)
        bucketsim.run(scenario, tmp_path / "out", on=on)
    # The job waits overnight, and leaves at 11:00 on the second day.
    costs = {"ownership": 180, "on_duty": 100, "wages": 120, "Payroll": PAY, "Floor": 35 - 14}
    assert money(bucketsim.resume(tmp_path / "out")) == costs | {"cost": 421 + PAY}


def test_the_outputs_of_a_shop_count_exactly():
    costs = {
        "Packing": {"from": "shop.completed", "scale": 9},
        "Floor": {"from": "shop.wip.plank", "rate": 2},
        "Power": {"from": "shop.utilization.saw", "rate": 10},
    }
    found = money(run(workshop({"servers": 2}, top={"costs": costs, "warmup": 15})))
    assert found == {"Packing": 9, "Floor": 4 * 2, "Power": 4 / 2 * 10, "cost": 37}


def test_the_outputs_of_a_planner_count_exactly():
    top = {
        "warmup": 3,
        "costs": {"Space": {"from": "planner.stock.a", "rate": 2}},
        "revenues": {"Fees": {"from": "planner.shipped", "scale": 50}},
    }
    demand = [{"item": "a", "due": due, "quantity": 3} for due in (2, 10)]
    found = money(run(planned([{"item": "a", "on_hand": 10}], top, demand=demand)))
    assert (found["Space"], found["revenue"]) == ((7 * 7 + 4 * 10) * 2, 150)


@pytest.mark.parametrize(
    ("costs", "said"),
    [
        ({"Floor": "shop.wip"}, "is a level"),
        ({"Boxes": {"from": "shop.completed", "rate": 1}}, "is a count"),
        ({"Parts": "shop.out.plank"}, "carries parts"),
        ({"Boxes": "shop.complted"}, 'Did you mean "completed"'),
        ({"total": "shop.completed"}, "cannot name a cost"),
    ],
)
def test_what_cannot_count_is_refused(costs, said):
    with pytest.raises(bucketsim.BadInput, match=said):
        run(workshop({}, top={"costs": costs}))


@pytest.mark.parametrize(
    ("policy", "name", "revenues", "seen"),
    [
        ("cost", "holding", {}, {"holding": 1500}),
        ("cost", "Pay", {}, {}),
        ("search", "Pay", {}, {"activity": 1500}),
        ("search", "Pay", {"Sales": "firm.Pay"}, {}),
    ],
)
def test_a_policy_sees_the_costs_that_it_can_judge(firm, policy, name, revenues, seen):
    bucket = {"policy": policy, "size": 12, "step": 6}
    scenario = firm(costs={name: "firm.Paid"}, revenues=revenues, bucket=bucket, warmup=0)
    results = bucketsim.run(scenario, on="inline")
    totals = results.buckets[["holding", "lateness", "activity"]].sum()
    assert totals[totals > 0].to_dict() == seen
    assert results["cost.total"].mean == 1500


class Meetings(bucketsim.Federate):
    """It counts one for each bucket, so the longest bucket is the cheapest."""

    outputs = {"held": bucketsim.Kind.COUNT}

    def advance(self, bucket, inputs):
        return {"held": 1}

    def save(self):
        return 0

    def restore(self, state):
        pass


def test_the_search_lowers_a_named_cost():
    scenario = {
        "time_unit": "day",
        "horizon": 400,
        "bucket": {"policy": "search", "size": 1, "max": 4},
        "federates": {"board": {"kind": "python", "class": Meetings}},
        "costs": {"Meetings": {"from": "board.held", "scale": 10}},
    }
    results = run(scenario)
    assert results.buckets["size"].iloc[-1] == 4
    assert results["cost.total"].mean == pytest.approx(10 * results.summary["buckets"])

"""Orders under their own names, in risk.csv and the other files. A door takes 2 days to paint."""

import json

import pandas
import pytest

import bucketsim
from tests.scenarios import scenario, simulate

DEMAND = [
    {"reference": "A-17", "customer": "Hill & Co", "item": "door", "due": 9, "quantity": 1},
    {"reference": "A-4", "customer": "=Vale", "item": "door", "due": 3, "quantity": 2},
]
SWITCH = """
import os
from bucketsim import Federate

class Switch(Federate):
    def advance(self, bucket, inputs):
        if bucket.start == float(os.environ.get("STOP_AT", -1)):
            raise KeyboardInterrupt
"""


def doors(time=2, **planner):
    own = {
        "kind": "mrp",
        "items": [{"item": "door", "lead_time": 2}],
        "routings": [{"item": "door", "station": "paint", "time": time}],
        "demand": DEMAND,
    }
    return {"planner": own | planner, "shop": {"kind": "des"}}


def rows(frame, *columns):
    return frame[list(columns)].astype(object).where(frame.notna(), None).values.tolist()


def test_orders_keep_their_references_and_customers_in_the_files(tmp_path):
    bucketsim.run(scenario(doors(), start="2027-03-01"), tmp_path, on="inline")
    risk, deliveries = (pandas.read_csv(tmp_path / f"{n}.csv") for n in ("risk", "deliveries"))
    assert rows(risk, "reference", "customer", "on_time", "ship_median_date", "at_fault") == [
        ["A-4", "'=Vale", 0, "2027-03-06", "paint"],
        ["A-17", "Hill & Co", 1, "2027-03-10", None],
    ]
    assert rows(deliveries, "reference", "due", "shipped") == [["A-4", 3, 5], ["A-17", 9, 9]]
    assert "A-4" in (tmp_path / "report.html").read_text("utf-8")
    summary = json.loads((tmp_path / "summary.json").read_bytes())["risk"]
    assert (summary["orders"], summary["at_risk"], summary["expected_late"]) == (2, 1, 1)
    assert [(each["reference"], each["customer"]) for each in summary["worst"]] == [
        ("A-4", "=Vale")
    ]


def test_references_stay_with_their_orders_among_random_ones_and_forecasts():
    others = [
        {"item": "door", "every": "exponential(1)", "quantity": 5},
        {"item": "knob", "due": 1, "quantity": 7, "type": "forecast"},
    ]
    items = [{"item": "door", "lead_time": 2}, {"item": "knob"}]
    planner = {"kind": "mrp", "items": items, "demand": DEMAND + others, "replications": 5}
    results = simulate({"planner": planner})
    named = results.deliveries.query("reference != ''")
    assert len(named) == 15
    found = set(map(tuple, rows(named, "reference", "quantity")))
    assert found == {("A-4", 2), ("A-17", 1), ("forecast", 7)}
    assert sorted(results.risk.reference) == ["A-17", "A-4"]


def test_open_orders_keep_theirs():
    orders = [{"reference": "WO-9", "customer": "Vale", "item": "door", "due": 1, "quantity": 2}]
    results = simulate(doors(orders=orders))
    assert rows(results.orders, "reference", "customer") == [["WO-9", "Vale"], ["", ""]]


def test_the_plan_names_the_customer():
    pegs = bucketsim.plan(scenario(doors())).pegging
    assert rows(pegs, "customer_order", "customer") == [["A-4", "=Vale"], ["A-17", "Hill & Co"]]


def test_without_references_the_files_have_no_such_columns_and_rows_go_by_their_places():
    results = simulate(doors(demand=[{"item": "door", "due": 5, "quantity": 1}]))
    assert "reference" not in results.deliveries
    assert list(results.risk.reference) == ["demand 1"]


def test_at_the_end_an_open_order_is_late_and_one_that_is_not_yet_due_is_not_judged():
    results = simulate(doors(), horizon=4)
    assert rows(results.risk, "reference", "on_time", "ship_median", "unshipped") == [
        ["A-4", 0, None, 1],
        ["A-17", None, None, 1],
    ]
    assert results.risk.cause[1] == "not judged: due after the run ends"
    assert results.summary["risk"]["not_judged"] == 1


@pytest.mark.parametrize(("tolerance", "on_time"), [(1, 0), (2, 1)])
def test_the_planners_tolerance_holds(tolerance, on_time):
    order = simulate(doors(tolerance=tolerance), horizon=12).risk.set_index("reference").loc["A-4"]
    assert (order.on_time, order.ship_median) == (on_time, 5)


def test_an_order_that_was_due_before_the_start_is_late():
    demand = [{"item": "door", "due": "2027-02-27", "quantity": 1}]
    planner = {"kind": "mrp", "items": [{"item": "door", "on_hand": 1}], "demand": demand}
    risk = simulate({"planner": planner}, start="2027-03-01").risk
    assert rows(risk, "due", "due_date", "on_time", "ship_p90") == [[-2, "2027-02-27", 0, 0]]
    assert risk.cause[0] == "door was due before the start"


def test_a_shop_without_a_planner_judges_its_dated_releases():
    releases = [
        {"product": "door", "at": 0, "due": 2, "reference": "J1", "customer": "Hill"},
        {"product": "door", "at": 0},
        {"product": "door", "at": 0, "due": 5, "reference": "J2"},
        {"product": "door", "at": 7, "due": 6},
        {"product": "door", "at": 12, "due": 8},
    ]
    shop = {
        "kind": "hybrid",
        "stations": {"paint": {}},
        "products": {"door": {"route": [{"station": "paint", "time": 2}]}},
        "releases": releases,
    }
    assert rows(simulate({"shop": shop}).risk, "reference", "customer", "ship_p90", "cause") == [
        ["J2", "", 6, "waiting at paint, for door"],
        ["release 4", "", 9, "door is released no sooner than it is due"],
        ["release 5", "", None, "door is released no sooner than it is due"],
        ["J1", "Hill", 2, ""],
    ]


def test_processes_a_fork_and_a_later_report_give_the_same_file(tmp_path):
    given = scenario(doors("exponential(2)")).set({"federates.shop.replications": 30})
    first = bucketsim.run(given, tmp_path / "inline", on="inline")
    bucketsim.run(given, tmp_path / "processes")
    bucketsim.fork(tmp_path / "inline", at=4, changes={}, out=tmp_path / "fork", on="inline")
    written = (tmp_path / "inline/risk.csv").read_bytes()
    (tmp_path / "inline/risk.csv").unlink()
    bucketsim.resume(tmp_path / "inline")
    for folder in ("inline", "processes", "fork"):
        assert (tmp_path / folder / "risk.csv").read_bytes() == written
    assert 0 < first.risk.on_time[0] < 1


def test_a_run_that_is_interrupted_and_resumed_gives_the_same_file(tmp_path):
    (tmp_path / "switch.py").write_text(SWITCH, "utf-8")
    federates = doors("exponential(2)") | {
        "switch": {"kind": "python", "class": "switch.py:Switch"}
    }
    given = scenario(federates, folder=tmp_path, replications=30, horizon=12)
    bucketsim.run(given, tmp_path / "whole", on="inline")
    with pytest.MonkeyPatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setenv("STOP_AT", "5")
        bucketsim.run(given, tmp_path / "resumed", on="inline")
    bucketsim.resume(tmp_path / "resumed")
    whole, resumed = ((tmp_path / name / "risk.csv").read_bytes() for name in ("whole", "resumed"))
    assert whole == resumed
    assert b"paint" in whole

"""What lowers the verdict and what does not, and where the user sees it."""

import pytest

import bucketsim
from bucketsim import Federate, Findings
from tests.commands import command
from tests.scenarios import scenario, shop, simulate

NAMES = ["material", "links", "bucket", "warm-up", "replications", "load", "input", "models"]


def planner(demand, **keys):
    items = [{"item": "door", "lead_time": 2, "on_hand": 40}]
    return {"kind": "mrp", "items": items, "demand": demand, **keys}


def orders(*dues, quantity=5):
    return [{"item": "door", "due": due, "quantity": quantity} for due in dues]


def test_sales_history_given_as_demand_fails():
    federates = {"p": planner(orders("2029-03-01", "2029-12-01", "2030-03-05"))}
    found = simulate(federates, start="2030-03-01").checks["input"]
    assert found.result == "failed"
    assert "2 of 3 dated demand rows are due 90 to 365 days before the start" in found.detail
    assert bucketsim.plan(scenario(federates, start="2030-03-01")).doubts == [found.detail[:-1]]


def test_an_order_that_is_a_fortnight_overdue_is_plausible():
    assert simulate({"p": planner(orders(-14, 5))}).checks["input"].result == "passed"


def test_eight_weeks_of_history_fail():
    found = simulate({"p": planner(orders(*range(-56, 30, 7)))}, horizon=30).checks["input"]
    assert "8 of 13 dated demand rows are due 7 to 56 days before the start" in found.detail


@pytest.mark.parametrize(
    ("dues", "lead_time"),
    [
        ([-20, -15, -9, -4, -1], 2),  # recent
        ([-45, -30, -30, -3], 2),  # two old dates
        ([-50, -40, -30], 20),  # within three lead times
        ([-50, -40, -30, *range(100)], 2),  # stragglers in a long order book
    ],
)
def test_a_modest_backlog_is_plausible(dues, lead_time):
    federates = {"p": planner(orders(*dues), items=[{"item": "door", "lead_time": lead_time}])}
    assert not bucketsim.plan(scenario(federates, horizon=100)).doubts


@pytest.mark.parametrize(
    ("time", "said"), [("30 h", '"saw" gets about 29 times the work'), ("90 min", "Nothing")]
)
def test_a_load_of_many_times_the_capacity_suggests_a_unit(time, said):
    """Of 600 parts, 20 are begun. The queue is followed from the end of the first twentieth."""
    federates = {"s": shop({"saw": time}, sources=[{"product": "part", "every": "1 h"}])}
    checks = simulate(federates, horizon=25).checks
    assert checks["load"].result == "failed"
    assert said in checks["input"].detail


def test_the_time_of_a_whole_oven_is_not_taken_for_each_unit():
    items = [{"item": "door", "lead_time": 2, "made_at": "s"}]
    routings = [{"item": "door", "station": "oven", "time": "8 h"}]
    oven = {"kind": "des", "stations": {"oven": {"batch": {"max": 3}}}}
    federates = {"p": planner(orders(6, quantity=100), items=items, routings=routings), "s": oven}
    assert not bucketsim.plan(scenario(federates)).doubts


@pytest.mark.parametrize("in_routings", [True, False])
@pytest.mark.parametrize(
    ("time", "said"),
    [("5 h", "far longer"), ("5 min", "Nothing"), ("0.01 s", "far shorter")],
)
def test_a_time_that_is_far_off_its_lead_time_fails(time, said, in_routings):
    items = [{"item": "door", "lead_time": 2, "made_at": "s"}]
    federates = {"p": planner(orders(6, quantity=100), items=items)}
    if in_routings:
        federates["p"]["routings"] = [{"item": "door", "station": "saw", "time": time}]
    federates["s"] = {"kind": "des"} if in_routings else shop({"saw": time}, product="door")
    assert said in simulate(federates).checks["input"].detail


def test_a_spare_column_is_a_note_and_changes_no_check(tmp_path):
    def run(header, row):
        (tmp_path / "d.csv").write_text(f"item,due,quantity{header}\ndoor,4,3{row}\n", "utf-8")
        return simulate({"p": planner("d.csv")}, folder=tmp_path)

    bare, spare = run("", ""), run(",Region", ",West")
    assert (list(spare.checks), spare.checks) == (NAMES, bare.checks)
    assert (spare.notes, spare.summary["warnings"]) == (["d.csv: not used: Region"], [])


class Talker(Federate):
    def advance(self, bucket, inputs):
        return {}

    def finish(self, bucket, inputs):
        return Findings(warnings=["odd"], notes=["fine"], failures={"load": ["full"]})


def test_a_federate_says_which_check_each_warning_fails():
    results = simulate({"a": {"kind": "python", "class": Talker}})
    failed = {name: each.detail for name, each in results.checks.items() if each.remedy}
    assert (failed, results.notes) == ({"load": "a: full.", "models": "a: odd."}, ["a: fine"])


def test_an_overloaded_shop_fails_load_and_a_study_counts_its_runs():
    base = scenario({"s": shop({"saw": 2}, sources=[{"product": "part", "every": 1}])}, horizon=100)
    checks = bucketsim.run(base, on="inline").checks
    assert (checks["load"].result, checks["warm-up"].result) == ("failed", "not made")
    factors = {"federates.s.sources.0.every": [1, 4]}
    found = bucketsim.study({"scenario": base, "factors": factors, "replications": 2}, workers=1)
    assert found.failed_checks == {"load": 2}
    assert found.warnings[0] == "Checks failed: load in 2 of 4 runs."


def test_the_commands_and_the_page_show_warnings_apart_from_notes(tmp_path):
    (tmp_path / "d.csv").write_text("item,due,quantity,<b>\ndoor,-400,3,x\n", "utf-8")
    (file := tmp_path / "s.yaml").write_text(
        "time_unit: day\nhorizon: 5\nbucket: 1\nfederates:\n"
        "  p: {kind: mrp, items: [{item: door}], demand: d.csv}\n",
        "utf-8",
    )
    assert "Warning: p: 1 of 1 dated" in (shown := command("check", file).stdout)
    assert "Note: d.csv: not used: <b>" in shown
    shown = command("run", file, "--on", "inline", "--out", tmp_path / "out").stdout
    assert "With care" in shown and "Failed, input: p: 1 of 1" in shown and "What to do" in shown
    page = (tmp_path / "out" / "report.html").read_text("utf-8")
    assert "not used: &lt;b&gt;" in page.partition('<details class="notes">')[2]

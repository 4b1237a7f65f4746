"""`verify` on cases whose answers can be worked out by hand."""

import csv
import json
import math
import shlex

import pytest

import bucketsim
from bucketsim.cli.options import read_changes
from bucketsim.studies.execution.pools import InlinePool
from bucketsim.studies.verification.variants import as_flags, usual_size, written_time
from protocol.time import DAY, to_micros
from tests.commands import command, contents, summary, write

CONTROLS = "INITIAL TIME = 0 ~ Day ~ |\nFINAL TIME = 8 ~ Day ~ |\nSAVEPER = TIME STEP ~ Day ~ |\n"
CLOCK = "Level = INTEG(1, 0) ~ ~ |\n"
COPY = "Seen = 0 ~ ~ |\nShown = 10 + Seen ~ ~ |\n"
XMILE = """<xmile version="1.0" xmlns="http://docs.oasis-open.org/xmile/ns/XMILE/v1.0">
<sim_specs time_units="Days"><start>0</start><stop>8</stop><dt>1</dt></sim_specs>
<model><variables><stock name="Level"><eqn>0</eqn><inflow>rise</inflow></stock>
<flow name="rise"><eqn>1</eqn></flow></variables></model></xmile>"""


@pytest.fixture(autouse=True)
def inline(monkeypatch):
    monkeypatch.setattr("bucketsim.studies.runner.LocalPool", lambda workers: InlinePool())


def model(equations, step=1 / 64):
    return f"{equations}{CONTROLS}TIME STEP = {step} ~ Day ~ |\n"


def lagging(folder, bucket, step=1 / 64):
    """Seen is the time at the last barrier, so Shown averages 14 - bucket / 2 and peaks at 18."""
    write(folder, {"clock.mdl": model(CLOCK, step), "copy.mdl": model(COPY, step)})
    federates = {
        "clock": {"kind": "sd", "model": "clock.mdl"},
        "copy": {"kind": "sd", "model": "copy.mdl", "record": ["Shown"]},
    }
    links = [{"from": "clock.Level", "to": "copy.Seen"}]
    data = {"time_unit": "day", "horizon": 8, "bucket": bucket, "federates": federates}
    return bucketsim.Scenario(data | {"links": links}, folder)


def plant(**planner):
    """Each period's 10 units a day take an hour in all, and cost 100 to order."""
    tables = {
        "items": [{"item": "lid", "order_cost": 100, "lead_time": 4, "on_hand": 40}],
        "demand": [{"item": "lid", "rate": 10}],
        "routings": [{"item": "lid", "station": "press", "setup": "1 h", "time": 0}],
    }
    federates = {"planner": {"kind": "mrp", **tables, **planner}, "shop": {"kind": "des"}}
    return bucketsim.Scenario(
        {"time_unit": "day", "horizon": 80, "bucket": 4, "federates": federates}
    )


def arrivals(horizon):
    shop = {
        "kind": "des",
        "stations": {"oven": {"servers": "unlimited"}},
        "products": {"loaf": {"route": [{"station": "oven", "time": 0.001}]}},
        "sources": [{"product": "loaf", "every": {"exponential": 1}}],
    }
    return {"time_unit": "day", "horizon": horizon, "bucket": horizon, "federates": {"shop": shop}}


def check(results, name):
    return next(each for each in results.checks if each["name"] == name)


def column(results, measure, key="mean"):
    return [row[key] for row in results.summary["figures"] if row["measure"] == measure]


def changes_in(remedy):
    words = shlex.split(remedy[remedy.index("--set") :])
    return dict(read_changes(words[1::2]))


def test_a_link_s_lag_shrinks_with_the_bucket(tmp_path):
    results = bucketsim.verify(lagging(tmp_path, 4), replications=2)
    assert column(results, "copy.Shown (mean)", "bucket") == [4, 2, 1]
    assert column(results, "copy.Shown (mean)") == pytest.approx([12, 13, 13.5], abs=0.01)
    assert column(results, "copy.Shown (mean)", "difference")[:2] == pytest.approx(
        [-1.5, -0.5], abs=0.01
    )
    assert column(results, "clock.Level (mean)", "verdict") == ["within noise", "within noise", ""]


@pytest.mark.parametrize(("bucket", "largest"), [(1, 1), (2, 1), (4, None)])
def test_the_largest_bucket_is_that_whose_true_error_is_within_the_tolerance(
    tmp_path, bucket, largest
):
    # 5% of 18 is 0.9. A bucket of 2 is off by 1, although only by 0.75 from a bucket of 0.5.
    results = bucketsim.verify(lagging(tmp_path, bucket), replications=2)
    assert results.largest_bucket == largest
    assert check(results, "bucket")["result"] == ("passed" if largest == bucket else "failed")


@pytest.mark.parametrize("bucket", [2, 4, 8])
def test_the_remedy_passes(tmp_path, bucket):
    scenario = lagging(tmp_path, bucket, step=1 / 16)
    changes = changes_in(check(bucketsim.verify(scenario, replications=2), "bucket")["remedy"])
    assert changes == {"bucket": "1 day"}
    assert bucketsim.verify(scenario.set(changes), replications=2).largest_bucket == 1


def test_a_wider_tolerance_allows_a_larger_bucket(tmp_path):
    assert (
        bucketsim.verify(lagging(tmp_path, 4), replications=2, tolerance=0.12).largest_bucket == 4
    )


def test_a_model_alone_keeps_its_own_equations_and_its_events(tmp_path):
    scenario = lagging(tmp_path, 1).set({"events": [{"at": 4, "set": {"copy.Base": 20}}]})
    equations = "Seen = 0 ~ ~ |\nBase = 10 ~ ~ |\nShown = Base + Seen ~ ~ |\n"
    write(tmp_path, {"copy.mdl": model(equations)})
    results = bucketsim.verify(
        scenario.set({"federates.copy.record": ["Base", "Shown"]}), replications=2
    )
    shown, base = results.summary["coupling"]
    assert (shown["variable"], shown["matters"], base["matters"]) == ("Shown", True, False)
    assert (shown["alone"], shown["coupled"]) == pytest.approx((15, 18.5), abs=0.05)
    assert shown["gap"] == pytest.approx(3.5 / 18.5, abs=0.005)
    assert "No link leads into clock, so it does the same as alone." in results.summary["notes"]


def test_the_time_axis_is_not_among_the_variables_that_are_compared(tmp_path):
    scenario = lagging(tmp_path, 2, step=1).set({"federates.copy.record": "all"})
    found = bucketsim.verify(scenario, replications=2).summary
    assert {row["variable"] for row in found["coupling"]} == {"Seen", "Shown"}
    assert not any("Even alone" in note for note in found["notes"])


def test_a_model_that_fails_alone_is_noted(tmp_path):
    scenario = lagging(tmp_path, 1).set({"federates.copy.record": ["Total"]})
    equations = "Seen = 0 ~ ~ |\nTotal = INTEG(IF THEN ELSE(Time > 2, 1 / Seen, 0), 0) ~ ~ |\n"
    write(tmp_path, {"copy.mdl": model(equations)})
    results = bucketsim.verify(scenario, replications=2)
    assert any(note.startswith("copy alone failed") for note in results.summary["notes"])
    assert check(results, "replications")["result"] == "passed"


@pytest.mark.parametrize("parameters", [{}, {"time_step": 1}])
def test_a_time_step_is_split_where_it_does_not_divide_the_bucket(tmp_path, parameters):
    scenario = lagging(tmp_path, 2, step=1).set({"federates.copy.parameters": parameters})
    write(tmp_path, {"clock.xmile": XMILE})
    results = bucketsim.verify(
        scenario.set({"federates.clock.model": "clock.xmile"}), replications=2
    )
    assert column(results, "copy.Shown (mean)", "bucket") == [2, 1, 0.5]
    assert changes_in(results.summary["notes"][0]) == {
        "bucket": "0.5 days",
        "federates.clock.parameters.DT": 0.5,
        f"federates.copy.parameters.{next(iter(parameters), 'TIME STEP')}": 0.5,
    }


def test_a_time_step_that_matters_by_itself_is_named(tmp_path):
    scenario = lagging(tmp_path, 1, step=1).set({"federates.copy.record": ["Money"]})
    write(
        tmp_path,
        {"copy.mdl": model("Seen = 0 ~ ~ |\nMoney = INTEG(Money + 0 * Seen, 1) ~ ~ |\n", 1)},
    )
    results = bucketsim.verify(scenario, replications=2)
    assert any("Even alone, copy changes" in note for note in results.summary["notes"])


@pytest.mark.parametrize(
    ("changes", "period"),
    [
        ({}, "4 day"),
        ({"bucket": 2, "federates.planner.every": 2, "federates.shop.every": 2}, "4 day"),
        ({"bucket": {"policy": "cost", "size": 4, "min": 4, "max": 4}}, "4 day"),
        ({"federates.planner.period": 4}, None),
    ],
)
def test_the_planning_period_is_held(changes, period):
    results = bucketsim.verify(plant().set(changes), replications=2)
    costs = column(results, "cost.total")
    assert len(costs) >= 3
    assert costs == pytest.approx(
        [20 * 100] * len(costs), abs=100
    )  # halved periods would double it
    assert len(set(costs)) == 1
    assert check(results, "bucket")["result"] == "passed"
    notes = " ".join(results.summary["notes"])
    assert (f"period={period}" in notes) if period else "period" not in notes


def test_a_policy_is_judged_at_the_size_that_it_chose(tmp_path):
    write(
        tmp_path,
        {
            "grow.py": "import bucketsim\nclass Grow(bucketsim.BucketPolicy):\n"
            "    def choose(self, outcome):\n        return 2, ''\n"
        },
    )
    scenario = lagging(tmp_path, {"policy": "grow.py:Grow", "size": 0.5, "max": 4})
    results = bucketsim.verify(scenario, replications=2)
    assert column(results, "copy.Shown (mean)", "bucket") == [2, 1, 0.5]
    # Its buckets are 0.5, 2, 2, 2 and 1.5 long, and each lags by half its length.
    lag = (0.5**2 + 3 * 2**2 + 1.5**2) / 2 / 8
    assert column(results, "copy.Shown (mean)")[0] == pytest.approx(14 - lag, abs=0.01)


def test_the_usual_size_is_the_median_over_time():
    assert usual_size([[9, 30], [1, 45], [2, 25]]) == 2
    assert usual_size([[9, 55], [1, 45]]) == 9


def test_variables_that_stand_still_give_way_to_one_that_moves(tmp_path):
    scenario = lagging(tmp_path, 4).set({"federates.copy.record": "all"})
    still = "".join(f"Still {n} = INTEG(0, {n}) ~ ~ |\n" for n in range(8))
    write(tmp_path, {"copy.mdl": model(still + COPY)})
    results = bucketsim.verify(scenario, replications=2)
    assert column(results, "copy.Shown (mean)", "verdict")[0] == "matters"


def test_without_links_no_other_bucket_is_run():
    results = bucketsim.verify(arrivals(400))
    assert (results.count, check(results, "bucket")["result"]) == (10, "passed")


def test_replications_have_a_poisson_count_s_noise():
    results = bucketsim.verify(arrivals(400), replications=30)
    assert column(results, "shop.throughput.loaf") == pytest.approx([1], abs=0.03)
    half_width = 2.045 * math.sqrt(1 / 400 / 30)
    assert column(results, "shop.throughput.loaf", "half_width") == pytest.approx(
        [half_width], rel=0.3
    )
    assert check(results, "replications")["result"] == "passed"


def test_runs_are_added_while_the_noise_is_too_wide():
    # Four arrivals vary by 50%, so 40 runs give ±16%, and about 100 would give ±10%.
    results = bucketsim.verify(arrivals(4))
    found = check(results, "replications")
    assert (results.count, found["result"]) == (40, "failed")
    assert 60 < int(found["remedy"].split()[3].rstrip(",")) < 170


def test_noise_that_could_hide_an_error_passes_no_bucket(tmp_path):
    scenario = lagging(tmp_path, 1, step=1)
    noisy = "Seen = 0 ~ ~ |\nShown = RANDOM NORMAL(-99, 99, 0, 9, 0) + 0 * Seen ~ ~ |\n"
    write(tmp_path, {"copy.mdl": model(noisy, 1)})
    results = bucketsim.verify(scenario, replications=3)
    assert results.largest_bucket is None
    assert "too noisy to tell" in column(results, "copy.Shown (mean)", "verdict")
    assert check(results, "bucket")["result"] != "passed"


def test_the_first_run_s_own_checks_are_shown():
    scenario = bucketsim.Scenario(arrivals(400)).set(
        {"federates.shop.stations.oven.servers": 1, "federates.shop.products.loaf.route.0.time": 2}
    )
    results = bucketsim.verify(scenario, replications=2)
    assert results.summary["run_checks"] == bucketsim.run(scenario, on="inline").summary["checks"]
    assert check(results, "load")["result"] == "failed"


def test_a_scenario_that_never_ends_well_is_an_error(tmp_path):
    scenario = lagging(tmp_path, 1)
    write(tmp_path, {"clock.mdl": model("Level = 1 / (2 - Time) ~ ~ |\n")})
    with pytest.raises(bucketsim.RunError, match="Every run of the scenario failed"):
        bucketsim.verify(scenario, replications=2)


@pytest.mark.parametrize("settings", [{"replications": 1}, {"tolerance": 5}, {"tolerance": 0}])
def test_bad_settings_are_refused(settings):
    with pytest.raises(bucketsim.BadInput, match=next(iter(settings))):
        bucketsim.verify(arrivals(4), **settings)


def test_runs_are_reused_and_other_results_are_kept(tmp_path):
    scenario, design = arrivals(4), {"scenario": arrivals(4), "replications": 2}
    bucketsim.verify(scenario, tmp_path / "verified", replications=2)
    assert bucketsim.verify(scenario, tmp_path / "verified", replications=3).reused == 2
    bucketsim.run(scenario, tmp_path / "run", on="inline")
    bucketsim.study(design, tmp_path / "study")
    before = contents(tmp_path)
    for folder, what in (("run", "a single run"), ("study", "a study")):
        with pytest.raises(bucketsim.BadInput, match=f"holds {what}"):
            bucketsim.verify(scenario, tmp_path / folder)
    with pytest.raises(bucketsim.BadInput, match="holds a verification"):
        bucketsim.study(design, tmp_path / "verified")
    assert contents(tmp_path) == before


@pytest.mark.parametrize("micros", [DAY // 4, DAY // 3, 1, DAY + 1, 700 * DAY // 12])
def test_a_time_is_written_exactly(micros):
    assert to_micros(written_time(micros, 7 * DAY), 7 * DAY) == micros


def test_names_stay_text_in_a_command():
    assert as_flags({"federates.$(x).period": "1 day"}) == "--set 'federates.$(x).period=1 day'"


def test_the_command_writes_its_files_and_ends_well_whatever_it_finds(tmp_path):
    data = lagging(tmp_path, 1).data | {"title": "<b>Lag</b>"}
    write(tmp_path, {"scenario.yaml": json.dumps(data)})
    done = command(
        "verify", ".", "--set", "bucket=2", "--replications", 2, "--workers", 1, cwd=tmp_path
    )
    assert done.returncode == 0, done.stderr
    assert 'Use a bucket of 1 day: --set "bucket=1 day"' in done.stdout
    out = tmp_path / "verification"
    assert summary(out)["largest_bucket"] == 1
    with (out / "verify.csv").open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if row["verdict"] == "matters"]
    assert [(row["measure"], row["bucket"]) for row in rows] == [("copy.Shown (mean)", "2")]
    page = (out / "report.html").read_text("utf-8")
    assert "<h1>&lt;b&gt;Lag&lt;/b&gt;</h1>" in page
    assert "copy.Shown moves most" in page

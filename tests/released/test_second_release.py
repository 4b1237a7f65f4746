"""What release 0.2.0 stored: a project with runs, forks and a study, less their reports.

Both forks leave `finished` at day 20, with `shop.speed` at 2 and the seed 5.
"""

import json
import shutil
from collections import Counter

import pytest

import bucketsim
from tests.commands import command, contents, summary
from tests.released.test_first_release import rows, unpack

CHANGES = {"shop.speed": 2, "seed": 5}


@pytest.fixture
def project(tmp_path):
    return unpack("project", tmp_path / "project", "0.2.0")


@pytest.mark.parametrize("name", ["finished", "fork"])
def test_a_finished_run_opens_whole(project, tmp_path, name):
    then, now = project / name, tmp_path / "now"
    now.mkdir()
    shutil.copy(then / "run.db", now)
    assert command("report", now).returncode == 0
    assert (now / "run.db").read_bytes() == (then / "run.db").read_bytes()
    for file in then.glob("*.csv"):
        stored = rows(file)
        assert [{key: row[key] for key in stored[0]} for row in rows(now / file.name)] == stored
    stored = json.loads((then / "summary.json").read_bytes())
    assert set(stored.pop("warnings")) <= set(summary(now)["warnings"])
    assert stored.items() <= summary(now).items()


@pytest.mark.parametrize(
    ("cut", "whole"), [("interrupted", "finished"), ("interrupted-fork", "fork")]
)
def test_an_interrupted_run_ends_as_that_release_ended_it(project, cut, whole):
    assert bucketsim.Results(project / cut).summary["end"] < 40
    assert bucketsim.resume(project / cut).digest == summary(project / whole)["digest"]


def test_a_fork_that_lacks_part_of_its_past_is_not_resumed_without_its_seed(project):
    before = contents(project / "half-copied-fork")
    with pytest.raises(bucketsim.BadInput, match="Fork the original again"):
        bucketsim.resume(project / "half-copied-fork")
    assert contents(project / "half-copied-fork") == before


def other_release(results):
    return [each for each in results.summary["warnings"] if "another release" in each]


def test_a_fork_of_its_run_is_that_releases_fork_and_warns(project):
    forked = bucketsim.fork(project / "finished", 20, CHANGES, out=project / "again")
    assert forked.digest == summary(project / "fork")["digest"]
    assert "bucketsim 0.2.0" in other_release(forked)[0]
    # Only the buckets up to day 20 are that release's.
    assert not other_release(bucketsim.fork(project / "again", 30, out=project / "later"))
    assert other_release(bucketsim.fork(project / "again", 10, out=project / "earlier"))


def test_a_study_runs_again_in_its_folder_with_the_same_values_and_keeps_its_runs(project):
    values, runs = rows(project / "study/values.csv"), contents(project / "study/runs")
    bucketsim.study(project / "study.yaml", project / "study", workers=1)
    assert [row for row in values if row not in rows(project / "study/values.csv")] == []
    assert runs.items() <= contents(project / "study/runs").items()


@pytest.mark.parametrize("name", ["finished", "interrupted"])
def test_its_late_orders_are_listed_from_its_deliveries(project, name):
    if name == "interrupted":
        bucketsim.resume(project / name)
    assert command("report", project / name).returncode == 0
    late = Counter(
        row["due"] for row in rows(project / "finished/deliveries.csv") if is_late(row, end=40)
    )
    listed = rows(project / name / "risk.csv")
    assert late and late == +Counter(
        {row["due"]: round(3 * (1 - float(row["on_time"]))) for row in listed}
    )
    # It was due on day 1, and a chair takes 3 days.
    cause = "the order for chair was planned too late"
    assert (listed[0]["reference"], listed[0]["cause"]) == ("order 1", cause)
    assert cause in (project / name / "report.html").read_text(encoding="utf-8")


def is_late(delivery, end):
    return float(delivery["shipped"] or end) > float(delivery["due"])

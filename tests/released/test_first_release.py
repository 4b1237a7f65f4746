"""What release 0.1.0 stored. Each archive is a folder, as that release wrote it.

The reports are left out or lack their charting library. The keys guard nothing.
"""

import csv
import json
import zipfile
from pathlib import Path

import pytest

import bucketsim
from bucketsim.cli import hosts, scenarios
from tests.commands import command, contents, free_address, started

policies = pytest.mark.parametrize("policy", ["cost", "search"])


def unpack(name, folder, release="0.1.0"):
    with zipfile.ZipFile(Path(__file__).parent / release / f"{name}.zip") as archive:
        archive.extractall(folder)
    return folder


def rows(file):
    return list(csv.DictReader(file.read_text(encoding="utf-8").splitlines()))


@policies
def test_a_finished_run_opens_whole(tmp_path, policy):
    then, now = (unpack(f"{policy}-finished", tmp_path / name) for name in ("then", "now"))
    for file in [*now.glob("*.csv"), now / "summary.json"]:
        file.unlink()
    assert command("report", now).returncode == 0
    assert (now / "run.db").read_bytes() == (then / "run.db").read_bytes()
    for file in then.glob("*.csv"):
        added = {"candidates": ""} if file.name == "buckets.csv" else {}
        assert rows(now / file.name) == [row | added for row in rows(file)]
    old, new = (json.loads((each / "summary.json").read_bytes()) for each in (then, now))
    assert set(old.pop("warnings")) <= set(new.pop("warnings"))
    assert old.items() <= new.items()


@policies
def test_an_interrupted_run_resumes_with_its_past_sizes_from_the_store(tmp_path, policy):
    past = bucketsim.Results(unpack(f"{policy}-interrupted", tmp_path)).buckets
    assert past["size"].nunique() > 1
    results = bucketsim.resume(tmp_path, on="inline")
    assert (results.summary["status"], results.summary["end"]) == ("complete", 150)
    assert results.buckets.head(len(past)).equals(past)


@pytest.mark.parametrize("state", ["finished", "interrupted"])
def test_a_new_run_sets_those_results_aside_whole(tmp_path, state):
    project, out = unpack("project", tmp_path / "p"), unpack(f"cost-{state}", tmp_path / "out")
    before = contents(out)
    bucketsim.run(project, out, on="inline")
    assert before.items() < contents(out / "previous").items()


def test_a_fork_of_its_run_warns_that_the_releases_differ(tmp_path):
    unpack("cost-finished", tmp_path / "old")
    forked = bucketsim.fork(tmp_path / "old", 50, out=tmp_path / "same", on="inline")
    assert any("another release, bucketsim 0.1.0" in each for each in forked.summary["warnings"])


def test_a_fork_adds_an_outage_to_those_of_its_run(tmp_path):
    """There the saw is down from hour 20 to 60 of 100."""
    unpack("outage", tmp_path / "old")
    inside = {"events": [{"at": 30, "down": "shop.saw", "for": 5}]}
    forked = bucketsim.fork(tmp_path / "old", 25, inside, out=tmp_path / "new", on="inline")
    assert forked["shop.down.saw"].mean == pytest.approx(0.4)


def test_a_study_runs_again_in_its_folder_with_the_same_values_and_keeps_its_runs(tmp_path):
    out = unpack("project", tmp_path) / "results"
    values, runs = rows(out / "values.csv"), contents(out / "runs")
    assert bucketsim.study(tmp_path / "study.yaml", out).reused == 0
    assert [row for row in values if row not in rows(out / "values.csv")] == []
    assert runs.items() < contents(out / "runs").items()


def test_a_plan_is_made_again_in_its_folder(tmp_path):
    out = unpack("project", tmp_path) / "plan"
    plan = rows(out / "plan.csv")
    scenarios.plan(tmp_path, out)
    assert [{key: row[key] for key in plan[0]} for row in rows(out / "plan.csv")] == plan


def test_keys_are_kept_and_admit_their_federates(tmp_path):
    keys, address = contents(unpack("project", tmp_path) / "keys"), free_address()
    assert "Wrote 0 keys" in command("keys", "keys", "scenario.yaml", cwd=tmp_path).stdout
    with (
        started("join", address, "market", "--key", "keys", cwd=tmp_path),
        started("join", address, "planner", "--key", "keys", cwd=tmp_path),
    ):
        hosts.coordinate(tmp_path, tmp_path / "out", address, tmp_path / "keys")
    assert bucketsim.Results(tmp_path / "out")["planner.shipped"].mean == 100
    assert contents(tmp_path / "keys") == keys

"""What earlier releases stored. Each archive is a results folder, as that release wrote it."""

import csv
import json
import zipfile
from pathlib import Path

import pytest

import bucketsim
from tests.commands import command

policies = pytest.mark.parametrize("policy", ["cost", "search"])


def unpack(name, folder):
    with zipfile.ZipFile(Path(__file__).parent / "0.1.0" / f"{name}.zip") as archive:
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
    assert old == new


@policies
def test_an_interrupted_run_resumes_with_its_past_sizes_from_the_store(tmp_path, policy):
    past = bucketsim.Results(unpack(f"{policy}-interrupted", tmp_path)).buckets
    assert past["size"].nunique() > 1
    results = bucketsim.resume(tmp_path, on="inline")
    assert (results.summary["status"], results.summary["end"]) == ("complete", 150)
    assert results.buckets.head(len(past)).equals(past)

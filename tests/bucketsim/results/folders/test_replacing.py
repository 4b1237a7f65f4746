"""Replacing results is all or nothing."""

import errno
import itertools
import shutil
from pathlib import Path

import pytest

import bucketsim
from bucketsim import BadInput, RunError
from bucketsim.cli import runs
from bucketsim.report import exports
from bucketsim.results.folders.replacement import settle
from coordinator.store import Store
from tests.commands import contents, summary
from tests.scenarios import scenario, sender


def run(out, horizon, output=lambda bucket: 1):
    return bucketsim.run(scenario({"s": sender("level", output)}, horizon=horizon), out)


@pytest.fixture
def out(tmp_path):
    """A run to time 2, and in `previous` one to time 1."""
    run(tmp_path / "out", 1)
    run(tmp_path / "out", 2)
    return tmp_path / "out"


def before_each_rename(monkeypatch, act):
    rename = Path.rename
    monkeypatch.setattr(Path, "rename", lambda path, to: act(path) or rename(path, to))


@pytest.mark.parametrize(
    "held", ["series.csv", "run.db", "results.xlsx", "report.html", "previous/buckets.csv"]
)
def test_a_file_that_is_held_open_is_named_and_nothing_changes(out, monkeypatch, held):
    def refuse(path):
        if path == out / held:
            raise PermissionError(errno.EACCES, "it is being used by another process")

    before = contents(out)
    with monkeypatch.context() as patch:
        before_each_rename(patch, refuse)
        for _ in range(2):
            with pytest.raises(BadInput, match="Close the program") as refusal:
                run(out, 3)
            assert str(out / held) in str(refusal.value)
            assert contents(out) == before
    run(out, 3)
    assert [summary(each)["end"] for each in (out, out / "previous")] == [3, 2]


def test_a_crash_between_any_two_moves_is_undone_by_the_next_command(out, monkeypatch, tmp_path):
    before, crashes, numbers = contents(out), [], itertools.count()

    def note_what_a_crash_leaves(path):
        if (out / ".bucketsim.draft/moves.json").exists() and not steps:
            crashes.append(shutil.copytree(out, tmp_path / f"crash-{next(numbers)}"))

    steps = []
    with monkeypatch.context() as patch:
        before_each_rename(patch, note_what_a_crash_leaves)
        run(out, 3, lambda bucket: steps.append(bucket) or 1)
    for crashed in crashes:
        settle(crashed)
        (crashed / ".bucketsim.lock").unlink()
    # Six files leave, six follow, one comes, and two manifests swap. Then the live page comes.
    while_beginning, while_showing = crashes[:17], crashes[17:]
    assert all(contents(crashed) == before for crashed in while_beginning)
    assert len(while_showing) == 3
    for crashed in while_showing:
        assert summary(crashed / "previous")["end"] == 2
        assert (crashed / "run.db").exists()
        assert not (crashed / "report.html").exists()


def test_a_disk_that_fills_while_the_files_are_written_leaves_the_old_ones(out, monkeypatch):
    def fill_up(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    before = contents(out)
    monkeypatch.setattr(exports.json, "dumps", fill_up)  # after the tables, before the report
    with pytest.raises(RunError, match=r"No space left on device. Nothing was changed"):
        runs.report(out)
    assert contents(out) == before


def test_a_disk_too_full_for_a_new_store_leaves_the_old_run_in_place(out, monkeypatch):
    before = contents(out)
    monkeypatch.setattr(
        Store, "_start_journal", lambda store, _: store._db.execute("PRAGMA max_page_count = 2")
    )
    with pytest.raises(BadInput, match=r"disk is full. Nothing was changed"):
        run(out, 3)
    assert contents(out) == before


def test_failed_tries_never_displace_the_last_complete_run(out):
    for horizon in (3, 4, 5):
        with pytest.raises(RunError):
            run(out, horizon, lambda bucket, end=horizon: 1 / (end - bucket.end))
    assert [summary(out / name)["end"] for name in ("", "unfinished", "previous")] == [4, 3, 2]


def test_results_in_hand_never_show_a_later_run(tmp_path):
    first, second, third = (run(tmp_path, horizon) for horizon in (1, 2, 3))
    assert [(each.summary["end"], len(each.buckets)) for each in (second, third)] == [
        (2, 2),
        (3, 3),
    ]
    assert first.summary["end"] == 1
    with pytest.raises(BadInput, match=r"later runs in .* have replaced this one"):
        len(first.buckets)

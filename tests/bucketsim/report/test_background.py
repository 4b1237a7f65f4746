"""The files that are begun during a run are those that `bucketsim report` makes from its store."""

import errno
import threading

import pytest

import bucketsim
from bucketsim.cli import EXAMPLES, runs
from bucketsim.report import exports
from coordinator.run import Run
from tests.scenarios import scenario, shop

LINE = shop({"m": 0.5}, sources=[{"product": "part", "every": 1}])


@pytest.fixture
def passes(monkeypatch):
    """An entry for each time that an export reads the buckets from a store."""
    made, barriers = [], exports.barriers
    monkeypatch.setattr(exports, "barriers", lambda *given: made.append(1) or barriers(*given))
    return made


def assert_report_makes_the_same(folder):
    def files():
        names = ("*.csv", "summary.json", "report.html", "results.xlsx")
        return {file.name: file.read_bytes() for name in names for file in folder.glob(name)}

    from_the_run = files()
    runs.report(folder)
    assert [name for name, data in files().items() if from_the_run.pop(name, None) != data] == []
    assert not from_the_run


def test_a_run_whose_buckets_change_does_not_read_its_store_again(tmp_path, passes):
    demo = bucketsim.load(EXAMPLES / "pcb").set({"horizon": "70 day"})
    results = bucketsim.run(demo, tmp_path, trace=True)
    assert not passes
    assert results.buckets["reason"].any()
    assert_report_makes_the_same(tmp_path)


def test_nor_does_a_resumed_run_or_a_fork(tmp_path, passes, monkeypatch):
    def interrupt(run):
        if run._clock.buckets == 4:
            raise KeyboardInterrupt

    first, fork = tmp_path / "first", tmp_path / "fork"
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Run, "_check_limit", interrupt)
        bucketsim.run(scenario({"s": LINE}), first, trace=True)
    bucketsim.resume(first)
    bucketsim.fork(first, at=5, changes={"bucket": 2.5}, out=fork)
    assert not passes
    assert "export" not in [thread.name for thread in threading.enumerate()]
    assert_report_makes_the_same(first)
    assert_report_makes_the_same(fork)


def test_a_run_that_ends_before_its_horizon_is_drawn_to_its_end(tmp_path):
    early = scenario({"s": LINE}, horizon=10_000, until={"port": "s.completed.part", "reaches": 1})
    assert bucketsim.run(early, tmp_path).summary["end"] < 10
    assert_report_makes_the_same(tmp_path)


def test_a_write_that_fails_during_the_run_costs_only_time(tmp_path, passes, monkeypatch):
    def add(export, barrier, add=exports.Export.add):
        if threading.current_thread().name == "export" and barrier.bucket.number == 2:
            raise OSError(errno.ENOSPC, "No space left on device")
        add(export, barrier)

    monkeypatch.setattr(exports.Export, "add", add)
    assert bucketsim.run(scenario({"s": LINE}), tmp_path).summary["buckets"] == 10
    assert len(passes) == 1
    assert_report_makes_the_same(tmp_path)

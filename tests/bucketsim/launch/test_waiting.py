"""Deadlines and limits, and what must not count against them."""

import socket
import sys
import time

import psutil
import pytest

import bucketsim
from bucketsim import BadInput, RunError
from protocol.time import Stopwatch
from tests.bucketsim.launch.test_hosts import join
from tests.commands import children, ended, free_address, reached, started, wait_for, write
from tests.scenarios import policy, sender, simulate

ONE = {"s": sender("level", lambda bucket: bucket.end)}


@pytest.mark.parametrize("on", ["processes", "inline"])
def test_a_federate_that_never_returns_misses_its_deadline_and_the_run_resumes(folder, on):
    (folder / "hold-3").touch()
    scenario = bucketsim.load(folder).set({"recovery.deadline": 2})
    with pytest.raises(
        RunError, match='"gate" did not finish the bucket to 4 days within the dead'
    ):
        bucketsim.run(scenario, folder / "out", on=on)
    (folder / "hold-3").unlink()
    assert bucketsim.resume(folder / "out")["gate.total"].mean == 55


def test_a_run_of_a_study_that_misses_its_deadline_loses_no_other(folder):
    (folder / "hold-3").touch()
    design = {"scenario": folder, "replications": 1, "factors": {"bucket": [1, 2]}}
    results = bucketsim.study(design | {"set": {"recovery.deadline": 1}}, workers=1)
    assert list(results.runs.status) == ["failed", "complete"]


def test_too_many_buckets_are_refused_with_their_count():
    with pytest.raises(
        BadInput, match="make 1,009,152,000 in the horizon, and the limit is 10,000,"
    ):
        simulate(ONE, bucket="1 s", horizon="32 year")
    assert simulate(ONE, bucket={"size": 1, "limit": 10}).summary["buckets"] == 10
    with pytest.raises(BadInput, match="make 10 in"):
        simulate(ONE, bucket={"size": 1, "limit": 9})


def test_a_count_that_cannot_be_foreseen_is_limited_as_the_run_goes():
    until = {"port": "s.x", "reaches": 5}
    assert simulate(ONE, bucket={"size": 1, "limit": 5}, until=until).summary["end"] == 5
    with pytest.raises(RunError, match="has taken 4 buckets, its limit, to reach 5 days"):
        simulate(ONE, bucket=policy([1, 1, 1, 2, 9]) | {"limit": 4})


def test_a_stopwatch_counts_a_pause_as_one_second(monkeypatch):
    times = iter([10, 10.5, 70.5, 70.75])
    monkeypatch.setattr("protocol.time.monotonic", times.__next__)
    watch = Stopwatch()
    assert [watch.now() for _ in range(3)] == [10.5, 11.5, 11.75]


@pytest.mark.slow
def test_no_process_takes_its_own_pause_for_the_silence_of_another(folder, address):
    (folder / "hold-3").touch()
    how = "--bind", address, "--set", "recovery={silence: 4, deadline: 4}"
    with started("coordinate", ".", *how, cwd=folder) as run:
        assert "Listening" in run.stderr.readline()
        with started("join", address, "gate", "--wait", 4, cwd=folder) as gate:
            wait_for(lambda: reached(folder / "results") == 3)
            coordinator, federate = psutil.Process(run.pid), psutil.Process(gate.pid)
            coordinator.suspend()
            (folder / "hold-3").unlink()
            # The pauses are the subject here, so they are timed.
            for pause, act in (
                (0.5, federate.suspend),
                (5, federate.resume),
                (0.5, coordinator.resume),
            ):
                time.sleep(pause)
                act()
            assert (ended(gate)[0], ended(run)[0]) == (0, 0)


@pytest.mark.skipif(sys.platform == "darwin", reason="its loopback has one address")
def test_each_address_of_a_host_is_tried(folder, monkeypatch):
    address = free_address("127.0.0.3")
    both = [(socket.AF_INET, socket.SOCK_STREAM, 0, "", (f"127.0.0.{n}", 0)) for n in (2, 3)]
    monkeypatch.setattr(socket, "getaddrinfo", lambda *_, **__: both)
    with started("coordinate", ".", "--bind", address, cwd=folder) as run:
        join(address.replace("127.0.0.3", "localhost"), "gate", None, folder, wait=30)
        assert ended(run)[0] == 0


def test_a_federate_that_is_restarted_with_edited_code_fails_the_run(folder):
    (folder / "hold-3").touch()
    with started("run", ".", cwd=folder) as run:
        wait_for(lambda: reached(folder / "results") == 3)
        write(folder, {"gate.py": (folder / "gate.py").read_text("utf-8") + "# edited"})
        children(run)["gate"].kill()
        status, said = ended(run)
    assert (status, 'gate.py, which "gate" reads, has changed' in said) == (1, True)


def test_a_host_that_outlives_its_coordinator_cannot_go_on_with_edited_code(folder, address):
    (folder / "hold-3").touch()
    with started("join", address, "gate", cwd=folder) as gate:
        with started("coordinate", ".", "--bind", address, cwd=folder):
            wait_for(lambda: reached(folder / "results") == 3)
        write(folder, {"gate.py": (folder / "gate.py").read_text("utf-8") + "# edited"})
        (folder / "hold-3").unlink()
        with pytest.raises(RunError, match=r"gate.py, which .* has changed"):
            bucketsim.resume(folder / "results")
        assert "gate.py" in ended(gate)[1]

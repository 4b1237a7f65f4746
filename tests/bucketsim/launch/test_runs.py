import os
import signal
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

import bucketsim
from bucketsim.cli import EXAMPLES
from bucketsim.launch.supervision import start_early, start_federate, stop_child
from tests.bucketsim.launch.test_hosts import join
from tests.commands import (
    COMMAND,
    children,
    command,
    ended,
    gone,
    posix_only,
    reached,
    started,
    summary,
    wait_for,
)


@posix_only
def test_the_demo_shows_a_bar_and_gives_the_inline_digest(tmp_path):
    ours, theirs = os.openpty()
    demo = subprocess.Popen(
        [*COMMAND, "demo"],
        cwd=tmp_path,
        stdout=theirs,
        stderr=theirs,
        env=os.environ | {"TERM": "xterm"},
    )
    os.close(theirs)
    shown = b""
    with suppress(OSError), os.fdopen(ours, "rb", buffering=0) as terminal:
        while block := terminal.read(4096):
            shown += block
    assert demo.wait() == 0
    assert all(text in shown.decode() for text in ("100%", "on time", "results/report.html"))
    inline = bucketsim.run(EXAMPLES / "pcb", on="inline", trace=True)
    assert summary(tmp_path / "results")["digest"] == inline.digest
    assert inline.buckets["size"].iloc[-1] < inline.buckets["size"].iloc[0]  # for the surge
    assert {check.result for check in inline.checks.values()} == {"passed"}
    stock = inline.series.query("port == 'Inventory' and time < 112")["value"]
    assert stock.min() > 0.9 * 70 * 20  # the channel keeps its 20 days of cover until the surge
    files = {"run.db", "summary.json", "series.csv", "buckets.csv", "report.html", "orders.csv"}
    assert files <= {file.name for file in (tmp_path / "results").iterdir()}


def test_bad_input_exits_2_with_one_line_and_keeps_earlier_results(folder):
    assert command("run", ".", "--on", "inline", cwd=folder).returncode == 0
    before = {file.name: file.read_bytes() for file in (folder / "results").iterdir()}
    with (folder / "scenario.yaml").open("a", encoding="utf-8") as file:
        file.write("links: [{from: gate.totl, to: gate.x}]\n")
    done = command("run", "scenario.yaml", cwd=folder)
    message = (
        'scenario.yaml:7: link from "gate.totl": gate has no such port. Did you mean "total"?\n'
    )
    assert (done.returncode, done.stderr) == (2, message)
    assert {file.name: file.read_bytes() for file in (folder / "results").iterdir()} == before


def test_a_federate_that_raises_fails_the_run_by_name(folder):
    done = command("run", ".", "--set", "federates.gate.parameters={fault: raises}", cwd=folder)
    assert done.returncode == 1
    assert (
        'federate "gate" failed in the bucket to 4 days: ValueError: the oven is cold'
        in done.stderr
    )
    assert (summary(folder / "results")["status"], summary(folder / "results")["end"]) == (
        "failed",
        3,
    )


def test_restarts_are_bounded(folder):
    done = command(
        "run",
        ".",
        "--set",
        "federates.gate.parameters={fault: dies}",
        "--set",
        "recovery.restarts=1",
        cwd=folder,
    )
    assert done.returncode == 1
    assert 'federate "gate" exited with status 7, and has been restarted 1 time' in done.stderr


def test_a_replay_that_diverges_is_an_error(folder):
    (folder / "hold-3").touch()
    with started(
        "run", ".", "--set", "federates.gate.parameters={fault: wanders}", cwd=folder
    ) as run:
        wait_for(lambda: reached(folder / "results") == 3)
        children(run)["gate"].kill()
        status, said = ended(run)
    assert status == 1
    assert 'federate "gate" diverged: replaying the bucket to 1 day' in said


@posix_only
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt_leaves_no_process_and_the_run_resumes(folder, number):
    (folder / "hold-3").touch()
    with started("run", ".", cwd=folder) as run:
        wait_for(lambda: reached(folder / "results") == 3)
        status = command("status", "results", cwd=folder).stdout
        assert all(
            text in status
            for text in ("running", "time 3 days of 10 days", "bucket 1 day", "working")
        )
        assert "a run is going on" in command("resume", "results", cwd=folder).stderr
        family = children(run).values()
        run.send_signal(number)
        status, said = ended(run)
    assert (status, "Traceback" in said, gone(family)) == (130, False, True)
    (folder / "hold-3").unlink()
    assert bucketsim.resume(folder / "results", on="inline")["gate.total"].mean == 55


@posix_only
@pytest.mark.parametrize("long_path", [False, True])
def test_other_users_cannot_join_a_local_run_and_nothing_is_left(folder, long_path):
    (folder / "hold-3").touch()
    with tempfile.TemporaryDirectory(suffix="x" * 100 * long_path, dir="/tmp") as scratch:
        with started("run", ".", cwd=folder, env=os.environ | {"TMPDIR": scratch}) as run:
            wait_for(lambda: reached(folder / "results") == 3)
            (private,) = Path(scratch).iterdir()
            assert private.stat().st_mode & 0o777 == 0o700
            ports = [
                c.laddr for c in psutil.Process(run.pid).net_connections() if c.status == "LISTEN"
            ]
            assert [port.ip for port in ports] == ["127.0.0.1"] * long_path
            for port in ports:
                with pytest.raises(bucketsim.BadInput, match="it wants a key"):
                    join(f"127.0.0.1:{port.port}", "gate", None, folder)
        wait_for(lambda: not private.exists())


@pytest.mark.slow
def test_a_slow_bucket_is_not_a_death_but_a_frozen_process_is(folder):
    (folder / "hold-3").touch()
    with started("run", ".", "--set", "recovery.silence=3", cwd=folder) as run:
        assert any("Waiting for gate (working)" in line for line in run.stderr)  # after 15 s
        children(run)["gate"].suspend()
        status, said = ended(run)
    assert status == 1
    assert 'federate "gate" has been silent' in said


def test_a_full_disk_is_a_clear_error_and_the_store_resumes(folder):
    resource = pytest.importorskip("resource")

    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (300_000, 300_000))

    with started(
        "run", ".", "--on", "inline", "--set", "horizon=8000", cwd=folder, preexec_fn=small_disk
    ) as run:
        status, said = ended(run)
    assert (status, "Traceback" in said) == (1, False)
    assert "If the disk is full" in said
    assert bucketsim.resume(folder / "results")["gate.total"].mean == 8000 * 8001 / 2


def test_a_process_with_a_head_start_is_the_one_that_serves_and_none_outstays_it():
    others = set(psutil.Process().children())
    with start_early({"a": {"kind": "des"}, "far": {"kind": "external"}, "b\0": None}):
        (early,) = set(psutil.Process().children()) - others
        assert wait_for(early.cmdline)[-2:] == ["des", "a"]
        taken = start_federate("a")
        stop_child(taken)
        assert taken.pid == early.pid
    with start_early({"a": {"kind": "des"}}):
        (unused,) = set(psutil.Process().children()) - others
    assert gone([unused])


COPIES = """
import os, psutil
from bucketsim.launch.supervision import cause_of_death, start_early, start_federate, stop_child

kinds = {"a": "des", "b": "fast", "own": "python"}
with open("open.txt", "wb"), start_early({name: {"kind": kind} for name, kind in kinds.items()}):
    a, b, own = map(start_federate, kinds)
print(*(type(each).__name__ for each in (a, b, own)))
process = psutil.Process(b.pid)
holds_ours = any(file.path.endswith("open.txt") for file in process.open_files())
print(*process.cmdline()[-2:], os.getsid(b.pid) == b.pid, holds_ours)
a.stdin.close()  # which it hears only if b does not hold its pipe too
a.wait()
for each in (b, own):
    stop_child(each)
print(cause_of_death(a.poll()), "and", cause_of_death(b.poll()))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux starts copies")
def test_engines_start_as_copies_that_have_their_own_names_and_none_of_our_files(tmp_path):
    said = subprocess.check_output(
        [sys.executable, "-c", COPIES],
        cwd=tmp_path,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        encoding="utf-8",
        timeout=100,
    )
    assert said.splitlines() == [
        "ProcessCopy ProcessCopy Popen",
        "fast b True False",
        "exited with status 0 and was killed by signal 9 (Killed)",
    ]


LONG_TITLE = """
import psutil
from bucketsim.launch.supervision import start_early, start_federate, stop_child

name = "north_" * 30 + "works"
with start_early({name: {"kind": "des"}}):
    copy = start_federate(name)
process = psutil.Process(copy.pid)
(title,) = process.cmdline()
print(type(copy).__name__, title[-11:], process.environ() == psutil.Process().environ())
stop_child(copy)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux starts copies")
def test_a_long_title_loses_its_beginning_and_spares_the_environment(tmp_path):
    (tmp_path / "s.py").write_text(LONG_TITLE, "utf-8")
    settings = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    said = subprocess.check_output([sys.executable, "s.py"], cwd=tmp_path, env=settings)
    assert said.split() == [b"ProcessCopy", b"north_works", b"True"]


def test_processes_import_only_what_they_need():
    def loaded(module):
        slow = {"numba", "lark", "pandas", "scipy", "rich", "psutil", "lxml"}
        code = f"import sys, {module}; print(*{slow} & set(sys.modules))"
        return subprocess.check_output([sys.executable, "-c", code], encoding="utf-8").split()

    child = "bucketsim.launch.federate_process, federates.serving.client, federates.shop.federate"
    command = "bucketsim.cli.application, bucketsim.cli.console, bucketsim.runs.running"
    assert loaded(f"{command}, {child}") == []


def test_a_script_needs_no_main_guard_and_a_shadowing_file_is_explained(folder):
    (folder / "script.py").write_text(
        'import bucketsim\nprint(bucketsim.run(".")["gate.total"].mean)\n', "utf-8"
    )
    script = {
        "args": [sys.executable, "script.py"],
        "cwd": folder,
        "capture_output": True,
        "encoding": "utf-8",
    }
    assert subprocess.run(**script, check=True).stdout == "55.0\n"
    (folder / "protocol.py").touch()
    assert (
        'protocol.py hides the package "protocol"' in subprocess.run(**script, check=False).stderr
    )
    assert command("run", ".", cwd=folder).returncode == 0

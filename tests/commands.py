"""The `bucketsim` command as real processes."""

import json
import os
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress

import psutil
import pytest

from coordinator.store import Store
from protocol.errors import BadInput

COMMAND = [sys.executable, "-P", "-m", "bucketsim"]


posix_only = pytest.mark.skipif(
    os.name != "posix", reason="it needs a POSIX shell, terminal or signal"
)


def command(*words, cwd=None, env=None):
    return subprocess.run(
        [*COMMAND, *map(str, words)],
        cwd=cwd,
        env=os.environ | (env or {}),
        capture_output=True,
        errors="replace",
        encoding="utf-8",
        timeout=200,
        check=False,
    )


@contextmanager
def started(*words, cwd=None, **options):
    process = subprocess.Popen(
        [*COMMAND, *map(str, words)],
        cwd=cwd,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        encoding="utf-8",
        **options,
    )
    try:
        yield process
    finally:
        process.kill()
        process.communicate()


def ended(process):
    """Its exit status and what it said."""
    out, errors = process.communicate(timeout=200)
    return process.returncode, out + errors


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "the condition never held"
        time.sleep(0.02)
    return found


def reached(folder):
    """The federation time of the run in a folder."""
    with suppress(BadInput), Store.open(folder) as store:
        return (
            store.fact("progress", {}).get("time", 0) / store.federation().unit
            if store.fact("federation")
            else 0
        )
    return 0


def children(process):
    """By federate."""
    found = {}
    for child in psutil.Process(process.pid).children():
        with suppress(psutil.Error, IndexError):
            found[child.cmdline()[-1]] = child
    return found


def gone(processes):
    def is_gone(process):
        with suppress(psutil.NoSuchProcess):
            return process.status() == psutil.STATUS_ZOMBIE
        return True

    return all(map(is_gone, processes))


def free_address(host="127.0.0.1"):
    with socket.create_server((host, 0)) as probe:
        return f"{host}:{probe.getsockname()[1]}"


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, "utf-8")
    return folder


def contents(folder):
    files = (file for file in folder.rglob("*") if file.is_file())
    return {file.relative_to(folder).as_posix(): file.read_bytes() for file in files}


def summary(folder):
    return json.loads((folder / "summary.json").read_text("utf-8"))

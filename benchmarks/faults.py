"""A soak of kills and pauses, in runs that try bucket sizes. No digest may change."""

import json
import os
import random
import socket
import subprocess
import sys
import tempfile
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path

import psutil

import bucketsim
from benchmarks.plants import draw_plant
from benchmarks.timing import show
from coordinator.store import Store
from protocol.errors import BadInput, RunError

FAULTS = int(os.environ.get("FAULTS", 1000))
_MOST_IN_A_RUN = 60
_ACTS = {"kill federate": 7, "pause federate": 5, "kill coordinator": 3, "pause coordinator": 5}
_DICE = """
from bucketsim import Federate, Kind

class Dice(Federate):
    outputs = {"throws": Kind.COUNT}

    def reseed(self, context):
        self.random = context.random("throws")

    setup = reseed

    def advance(self, bucket, inputs):
        throws = self.random.poisson(bucket.length)
        bucket.charge(activity=throws)
        return {"throws": throws}

    def save(self):
        return self.random.bit_generator.state

    def restore(self, state):
        self.random.bit_generator.state = state
"""


class Victim:
    """A run in processes, or with each federate joined over TCP. What dies is started again."""

    def __init__(self, folder: Path, names: list[str], joined: bool) -> None:
        self._folder, self._out = folder, folder / "results"
        self._first, self._hosts = ["run", "."], {}
        if joined:
            with socket.create_server(("127.0.0.1", 0)) as probe:
                self._address = f"127.0.0.1:{probe.getsockname()[1]}"
            self._first = ["coordinate", ".", "--bind", self._address]
            self._hosts = {name: self._start("join", self._address, name) for name in names}
        self.coordinator = self._start(*self._first)

    def fact(self, name: str) -> object:
        with suppress(BadInput, RunError), Store.open(self._out) as store:
            return store.fact(name)
        return None

    def strike(self, act: str, chance: random.Random) -> bool:
        """False if there was no such process at that moment."""
        verb, _, whom = act.partition(" ")
        with suppress(psutil.NoSuchProcess, IndexError):
            federates = list(self._hosts.values()) or self.coordinator.children()
            process = self.coordinator if whom == "coordinator" else chance.choice(federates)
            if process.status() == psutil.STATUS_ZOMBIE:
                return False
            if verb == "kill":
                process.kill()
                self._replace(process)
            else:
                process.suspend()
                time.sleep(min(chance.expovariate(3), 6))
                process.resume()
            return True
        return False

    def stop(self) -> None:
        for process in (self.coordinator, *self._hosts.values()):
            with suppress(psutil.NoSuchProcess):
                process.kill()
            process.wait()

    def _replace(self, process: psutil.Process) -> None:
        if process is self.coordinator:
            process.wait()
            has_begun = (self._out / "run.db").exists() and not any(self._out.glob("*/moves.json"))
            self.coordinator = self._start(*(["resume", "results"] if has_begun else self._first))
        for name, host in self._hosts.items():
            if process is host:
                process.wait()
                self._hosts[name] = self._start("join", self._address, name)

    def _start(self, *words: str) -> psutil.Popen:
        with (self._folder / "log").open("ab") as log:
            command = [sys.executable, "-P", "-m", "bucketsim", *words]
            return psutil.Popen(command, cwd=self._folder, stdout=subprocess.DEVNULL, stderr=log)


def kills() -> None:
    struck, runs = Counter[str](), 0
    while (done := sum(struck[act] for act in _ACTS)) < FAULTS:
        with tempfile.TemporaryDirectory() as scratch:
            struck += _soak(runs, Path(scratch), min(FAULTS - done, _MOST_IN_A_RUN))
        runs += 1
    show(f"{FAULTS:,} kills and pauses in {runs} runs", "no digest changed")
    for what, count in sorted(struck.items()):
        show(f"  {what}", str(count))


def _soak(seed: int, folder: Path, faults: int) -> Counter[str]:
    chance, struck = random.Random(seed), Counter[str]()
    names = _write_plant(seed, folder, snapshot=chance.choice([0, 0.3, 30]))
    undisturbed = bucketsim.run(folder, on="inline").digest
    victim = Victim(folder, names, joined=seed % 5 == 4)
    try:
        while faults and victim.coordinator.poll() is None:
            time.sleep(chance.expovariate(2.5))
            (act,) = chance.choices(list(_ACTS), list(_ACTS.values()))
            progress = victim.fact("progress")
            if victim.strike(act, chance):
                struck[act], faults = struck[act] + 1, faults - 1
                struck["in a trial"] += isinstance(progress, dict) and bool(progress["trying"])
        status = victim.coordinator.wait(600)
    finally:
        victim.stop()
    if status or bucketsim.Results(folder / "results").digest != undisturbed:
        said = (folder / "log").read_text("utf-8")[-2000:]
        sys.exit(f"Run {seed} ended with status {status} or another digest:\n{said}")
    return struck


def _write_plant(seed: int, folder: Path, snapshot: float) -> list[str]:
    plant = draw_plant(200 + seed, folder)
    plant["federates"]["dice"] = {"kind": "python", "class": "dice.py:Dice"}
    plant["bucket"] = {"policy": "search", "size": 5, "step": 1, "min": 1, "max": 20}
    plant["recovery"] = {"restarts": 1000, "snapshot": snapshot}
    (folder / "dice.py").write_text(_DICE, "utf-8")
    (folder / "scenario.yaml").write_text(json.dumps(plant), "utf-8")
    return list(plant["federates"])

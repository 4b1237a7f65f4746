"""One child process per federate, restarted if it dies, and never left behind."""

import json
import os
import signal
import subprocess
import sys
from collections.abc import Iterator, Mapping
from contextlib import suppress

from protocol.keys import Key

Child = subprocess.Popen[bytes]


def start_child(module: str, *labels: str, stdout: int | None = None) -> Child:
    """It ends when its input closes. It is in its own process group, so Ctrl-C reaches only us."""
    return subprocess.Popen(
        [sys.executable, "-P", "-m", module, *labels],
        stdin=subprocess.PIPE,
        stdout=stdout,
        env={"OPENBLAS_NUM_THREADS": "1", **os.environ},
        start_new_session=True,
    )


def stop_child(child: Child, grace: float = 0.0) -> None:
    with suppress(subprocess.TimeoutExpired):
        child.wait(grace)
    child.kill()
    child.wait()
    for pipe in (child.stdin, child.stdout):
        with suppress(OSError):
            if pipe:
                pipe.close()


def cause_of_death(status: int) -> str:
    if status >= 0:
        return f"exited with status {status}"
    return f"was killed by signal {-status} ({signal.strsignal(-status)})"


class Processes:
    def __init__(self, address: str, run: bytes, keys: Mapping[str, Key], folder: str) -> None:
        self._orders = {"address": address, "run": run.hex(), "folder": folder}
        self._keys = keys
        self._children: dict[str, Child] = {}

    def start(self, name: str) -> None:
        if name in self._children:
            stop_child(self._children[name])
        child = self._children[name] = start_child("bucketsim.launch.child", name)
        assert child.stdin
        # Over the pipe, since any user can read a command line.
        with suppress(BrokenPipeError):
            orders = {**self._orders, "key": self._keys[name].model_dump()}
            child.stdin.write(json.dumps(orders).encode() + b"\n")
            child.stdin.flush()

    def deaths(self) -> Iterator[tuple[str, str]]:
        for name, child in list(self._children.items()):
            if (status := child.poll()) is not None:
                yield name, cause_of_death(status)

    def stop(self, orderly: bool) -> None:
        for child in self._children.values():
            stop_child(child, 5.0 if orderly else 0.0)

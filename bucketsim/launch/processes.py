"""One child process per federate, restarted if it dies, and never left behind."""

import json
import os
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import suppress

import zmq

from bucketsim.launch.offspring import PARENT
from protocol import system
from protocol.keys import COORDINATOR, Key
from protocol.transport import LOCAL

Child = subprocess.Popen[bytes]


_NEW_PROCESS_GROUP = getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0)


def start_child(module: str, *labels: str, stdout: int | None = None) -> Child:
    """It ends with this process. It is in its own process group, so Ctrl-C reaches only us."""
    return subprocess.Popen(
        [sys.executable, "-P", "-m", module, *labels],
        stdin=subprocess.PIPE,
        stdout=stdout,
        env={"OPENBLAS_NUM_THREADS": "1", **os.environ, PARENT: str(os.getpid())},
        start_new_session=not system.WINDOWS,
        creationflags=_NEW_PROCESS_GROUP,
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
    if status > 0xFFFF:
        return f"crashed with code 0x{status:X}"  # as Windows documents them
    if status >= 0:
        return f"exited with status {status}"
    return f"was killed by signal {-status} ({signal.strsignal(-status)})"


class Processes:
    """They meet at a socket in a private folder, or else on a free loopback port with keys."""

    def __init__(self, names: Iterable[str], run: bytes, folder: str) -> None:
        self._private = tempfile.TemporaryDirectory(prefix="bucketsim-", ignore_cleanup_errors=True)
        self._orders = {"run": run.hex(), "folder": folder, "private": self._private.name}
        self._children: dict[str, Child] = {}
        self._names = list(names)
        path = f"{self._private.name}/socket"
        if not system.WINDOWS and len(os.fsencode(path)) < zmq.IPC_PATH_MAX_LEN:
            self.meet_at(LOCAL + path, None)
        else:
            self.meet_at("127.0.0.1:*", Key.create(COORDINATOR))

    def meet_at(self, address: str, key: Key | None) -> None:
        """The coordinator's `key` admits a throwaway key for each, and its file stays as it is."""
        self.address, self.key = address, key
        self._keys = {name: key.admit(name) for name in self._names} if key else {}

    def start(self, name: str) -> None:
        if name in self._children:
            stop_child(self._children[name])
        child = self._children[name] = start_child("bucketsim.launch.child", name)
        assert child.stdin
        # Over the pipe, since any user can read a command line.
        with suppress(OSError), child.stdin:  # if it is dead already, `deaths` tells
            key = self._keys[name].model_dump() if self.key else None
            orders = {**self._orders, "address": self.address, "name": name, "key": key}
            child.stdin.write(json.dumps(orders).encode())

    def deaths(self) -> Iterator[tuple[str, str]]:
        for name, child in list(self._children.items()):
            if (status := child.poll()) is not None:
                yield name, cause_of_death(status)

    def stop(self, orderly: bool) -> None:
        for child in self._children.values():
            stop_child(child, 5.0 if orderly else 0.0)
        self._private.cleanup()

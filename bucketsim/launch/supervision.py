"""Child processes that end with this one. Nothing here is slow to import."""

import functools
import os
import re
import signal
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import islice

from bucketsim.launch.process_copies import ProcessCopy, can_copy
from bucketsim.launch.process_setup import PARENT
from federates.native.cores import usable_cores
from protocol import system

Child = subprocess.Popen[bytes]
FederateProcess = Child | ProcessCopy

_NEW_PROCESS_GROUP = getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0)
_PLAIN = re.compile(r"[\w -]{1,200}")
_FEDERATE = "bucketsim.launch.federate_process"
_waiting: dict[str, FederateProcess] = {}


def start_child(module: str, *labels: str, stdout: int | None = None) -> Child:
    """It is in its own process group, so Ctrl-C reaches only us."""
    return subprocess.Popen(
        [sys.executable, "-P", "-m", module, *labels],
        stdin=subprocess.PIPE,
        stdout=stdout,
        env={"OPENBLAS_NUM_THREADS": "1", **os.environ, PARENT: str(os.getpid())},
        start_new_session=not system.WINDOWS,
        creationflags=_NEW_PROCESS_GROUP,
    )


def start_federate(name: str, kind: str = "") -> FederateProcess:
    """It imports what its `kind` needs, and then waits for orders on its standard input."""
    return _waiting.pop(name, None) or start_child(_FEDERATE, kind, name)


@contextmanager
def start_early(federates: object) -> Iterator[None]:
    """Start some of a scenario's `federates`, before this process reads tables or users' code."""
    try:
        kinds = dict(_names_and_kinds(federates))
        copied = _start_copies(kinds) if kinds and can_copy() else ()
        for name in islice((name for name in kinds if name not in copied), 2 * usable_cores()):
            _waiting[name] = start_federate(name, kinds[name])
        yield
    finally:
        while _waiting:
            stop_child(_waiting.popitem()[1])


def _start_copies(kinds: dict[str, str]) -> set[str]:
    """Of our own engines. Users' code gets a fresh interpreter, as it does on every system."""
    from bucketsim.launch import federate_process
    from federates.interface.registry import has_engine

    engines = {name: kind for name, kind in kinds.items() if has_engine(kind)}
    if engines:
        federate_process.import_for_copies(list(engines.values()))
    for name, kind in engines.items():
        if can_copy():  # an import may have started a thread
            title = f"{_FEDERATE} {kind} {name}"
            _waiting[name] = ProcessCopy(title, functools.partial(federate_process.main, kind))
    return set(_waiting)


def _names_and_kinds(federates: object) -> Iterator[tuple[str, str]]:
    for name, keys in federates.items() if isinstance(federates, dict) else ():
        kind = str(keys.get("kind") if isinstance(keys, dict) else "")
        if kind != "external" and _PLAIN.fullmatch(str(name)) and _PLAIN.fullmatch(kind):
            yield str(name), kind


def stop_child(child: FederateProcess, grace: float = 0.0) -> None:
    """Give a child `grace` seconds to end, then kill it and close its pipes."""
    with suppress(subprocess.TimeoutExpired):
        child.wait(grace)
    child.kill()
    child.wait()
    for pipe in (child.stdin, child.stdout):
        with suppress(OSError):
            if pipe:
                pipe.close()


def cause_of_death(status: int) -> str:
    """Put a process's exit status into words."""
    if status > 0xFFFF:
        return f"crashed with code 0x{status:X}"  # as Windows documents them
    if status >= 0:
        return f"exited with status {status}"
    return f"was killed by signal {-status} ({signal.strsignal(-status)})"

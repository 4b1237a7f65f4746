"""On Linux, a child can start as a copy of this process, which spares it most of its imports."""

import atexit
import gc
import os
import signal
import subprocess
import sys
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import IO, NoReturn

from bucketsim.launch.process_setup import PARENT
from protocol import system
from protocol.system import STOP_SIGNALS

_ARGUMENTS_FIELD = 45
"""In /proc/self/stat after the name: the addresses at which the arguments begin and end."""
_PAUSE = 0.001


def can_copy() -> bool:
    """Say whether a copy of this process would be safe."""
    streams = sys.stdin, sys.stdout, sys.stderr
    is_plain = all(streams) and streams == (sys.__stdin__, sys.__stdout__, sys.__stderr__)
    if sys.platform != "linux" or system.WINDOWS:
        return False
    if not is_plain:  # a copy keeps no files but the standard three
        return False
    try:
        return len(_listed("task")) == 1  # another thread's locks would stay shut
    except OSError:
        return False


class ProcessCopy:
    """A child that runs `main`, with as much of `Popen` as supervising it takes."""

    stdout = None

    def __init__(self, title: str, main: Callable[[], None]) -> None:
        if sys.platform != "linux":
            raise NotImplementedError
        self._status: int | None = None
        (reading, writing), (ready, not_yet) = os.pipe(), os.pipe()
        sys.stdout.flush()
        sys.stderr.flush()
        gc.freeze()  # a collection would write to every object, and so copy its page
        parent = os.getpid()
        # Ctrl-C must not raise in the child while it is still inside the parent's calls.
        held = signal.pthread_sigmask(signal.SIG_BLOCK, STOP_SIGNALS)
        try:
            self.pid: int = os.fork()
            if not self.pid:
                _live_as_child(title, parent, reading, main)
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, held)
        os.close(reading)
        os.close(not_yet)
        os.read(ready, 1)  # until the child has its title, and has closed our files
        os.close(ready)
        self.stdin: IO[bytes] = os.fdopen(writing, "wb")

    def poll(self) -> int | None:
        if sys.platform != "linux":
            raise NotImplementedError
        if self._status is None:
            try:
                ended, status = os.waitpid(self.pid, os.WNOHANG)
            except ChildProcessError:  # SIGCHLD is ignored, so the status is lost
                ended, status = self.pid, 0
            self._status = os.waitstatus_to_exitcode(status) if ended else None
        return self._status

    def wait(self, timeout: float | None = None) -> None:
        began = time.monotonic()
        while self.poll() is None:
            if timeout is not None and time.monotonic() - began >= timeout:
                raise subprocess.TimeoutExpired(str(self.pid), timeout)
            time.sleep(_PAUSE)

    def kill(self) -> None:
        if sys.platform != "linux":
            raise NotImplementedError
        if self.poll() is None:
            os.kill(self.pid, signal.SIGKILL)


def _live_as_child(title: str, parent: int, pipe: int, main: Callable[[], None]) -> NoReturn:
    """As `start_child` would have left it. It never returns into the parent's calls."""
    if sys.platform != "linux":
        raise NotImplementedError
    status = 1
    try:
        os.setsid()
        for number in STOP_SIGNALS:
            signal.signal(number, signal.SIG_DFL)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, STOP_SIGNALS)
        atexit._clear()
        _show_title(os.fsencode(title))
        os.dup2(pipe, 0)
        for descriptor in _listed("fd"):
            if descriptor > 2:
                os.closerange(descriptor, descriptor + 1)  # the listing's own is closed already
        os.environ[PARENT] = str(parent)
        main()
        atexit._run_exitfuncs()
        status = 0
    except Exception:
        traceback.print_exc()
    finally:
        os._exit(status)


def _listed(folder: str) -> list[int]:
    return [int(path.name) for path in Path("/proc/self", folder).iterdir()]


def _show_title(title: bytes) -> None:
    """Write it over the command's arguments, which `ps` shows and Python no longer reads.

    A long title loses its beginning. Where the system refuses, the command's title stays.
    """
    with suppress(OSError, ValueError):
        fields = Path("/proc/self/stat").read_bytes().rpartition(b")")[2].split()
        first, end = map(int, fields[_ARGUMENTS_FIELD : _ARGUMENTS_FIELD + 2])
        room = end - first
        # If the last byte is not zero, Linux shows the text up to the first zero.
        text = (title + b"\0 ")[-room:].ljust(room)[:room]
        with Path("/proc/self/mem").open("r+b", buffering=0) as memory:
            memory.seek(first)
            memory.write(text)

"""What each process that bucketsim starts does first."""

import os
import signal
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import BinaryIO

from bucketsim.launch.terminal import tolerate_any_text

PARENT = "BUCKETSIM_PARENT"
_POLL_SECONDS = 0.25


def set_up_process() -> BinaryIO:
    """Returns the pipe from the parent, which is no longer standard input.

    On Windows, a library that loads while a thread waits for standard input hangs for good.
    """
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides what Ctrl-C ends
    tolerate_any_text()
    pipe = os.fdopen(os.dup(0), "rb", buffering=0)
    nothing = os.open(os.devnull, os.O_RDONLY)
    os.dup2(nothing, 0)
    os.close(nothing)
    return pipe


def end_with_parent(clean_up: Callable[[], None] = lambda: None) -> None:
    """Even in mid-work."""
    parent_id = int(os.environ.pop(PARENT))
    is_alive = _life_sign(parent_id)

    def watch() -> None:
        while is_alive():
            time.sleep(_POLL_SECONDS)
        clean_up()
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _life_sign(parent_id: int) -> Callable[[], bool]:
    if sys.platform != "win32" and os.getppid() == parent_id:
        return lambda: os.getppid() == parent_id  # an orphan gets another parent
    import psutil  # a launcher stands between the two, as on Windows, or the parent is gone

    try:
        parent = psutil.Process(parent_id)
    except psutil.NoSuchProcess:
        return lambda: False

    def is_alive() -> bool:
        with suppress(psutil.NoSuchProcess):
            return bool(parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE)
        return False

    return is_alive

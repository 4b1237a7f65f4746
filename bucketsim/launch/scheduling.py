"""Lets a process finish sending before those that it wakes take its core."""

import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress


@contextmanager
def batch_scheduling() -> Iterator[None]:
    """On Linux, for this thread and the threads and processes that it starts."""
    with ExitStack() as afterwards:
        if sys.platform == "linux" and os.sched_getscheduler(0) == os.SCHED_OTHER:
            _choose(os.SCHED_BATCH)
            afterwards.callback(_choose, os.SCHED_OTHER)
        yield


def _choose(policy: int) -> None:
    if sys.platform == "linux":
        with suppress(OSError):
            os.sched_setscheduler(0, policy, os.sched_param(0))

"""Seconds for deadlines, which leave out the time in which this process could not listen."""

import time

_LONGEST_GAP = 1.0


class Stopwatch:
    """Read it several times a second. A longer gap is a pause, and counts as one second."""

    def __init__(self) -> None:
        self._read_at = time.monotonic()
        self._paused = 0.0

    def now(self) -> float:
        before, self._read_at = self._read_at, time.monotonic()
        if self._read_at - before > _LONGEST_GAP:
            self._paused += self._read_at - before - _LONGEST_GAP
        return self._read_at - self._paused

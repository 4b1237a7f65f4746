"""Federation time: where each bucket ends, and who meets at its barrier."""

from bisect import bisect_right
from typing import NamedTuple

from coordinator.federation import Federation


class Bucket(NamedTuple):
    number: int
    start: int
    end: int
    size: int
    due: dict[str, int]
    """The federates that meet at this barrier, each with the time that it has reached."""


class Clock:
    def __init__(self, federation: Federation) -> None:
        self.now = 0
        self.buckets = 0
        self._horizon = federation.horizon
        self._stops = sorted({event.time for event in federation.events} | {self._horizon})
        self._every = {name: member.every for name, member in federation.members.items()}
        self._reached = dict.fromkeys(federation.members, 0)

    @property
    def finished(self) -> bool:
        return min(self._reached.values()) >= self._horizon

    def stop(self) -> None:
        """End the run at this barrier, once every federate has reached it."""
        self._horizon = self.now
        self._stops = [self.now, self.now]

    def open(self, size: int) -> Bucket:
        start = self.now
        stop = self._stops[min(bisect_right(self._stops, start), len(self._stops) - 1)]
        self.now = end = min(start + size, stop)
        self.buckets += 1
        due = {
            name: reached
            for name, reached in self._reached.items()
            if reached < end and (end == stop or self.buckets % self._every[name] == 0)
        }
        self._reached.update(dict.fromkeys(due, end))
        return Bucket(self.buckets, start, end, size, due)

"""One course of a federation, from barrier to barrier: the real one, or a branch of it."""

import copy
import time
from collections.abc import Callable, Mapping, Sequence
from typing import Self

from coordinator.barrier import Barrier, by_urgency
from coordinator.bus.channel import Channel, fault
from coordinator.clock import Clock, OpenBucket
from coordinator.federation import Event, Federation
from coordinator.links.exchange import Exchange
from coordinator.links.wiring import followers
from coordinator.postings import Postings
from coordinator.store import Committed
from protocol.codec import decode_as
from protocol.errors import RunError
from protocol.messages import Ready, Report
from protocol.time import describe, is_whole_steps


class BucketFailed(RunError):
    """A federate or a link failed within a bucket."""

    def __init__(self, error: RunError, unanswered: int) -> None:
        super().__init__(str(error))
        self.unanswered = unanswered
        """How many federates are still at work on it."""


class Timeline:
    """A timeline grants buckets and routes their reports, with its own clock and exchange."""

    def __init__(
        self, federation: Federation, ready: Mapping[str, Ready], trial: bool = False
    ) -> None:
        self.clock = Clock(federation)
        self.exchange = Exchange(federation, ready)
        self.ready = ready
        self.postings = Postings(federation, ready)
        self._federation = federation
        self._trial = trial
        self._follows = followers(federation.links)
        self._by_urgency = by_urgency(federation.members, self._follows)
        self._every = {name: member.every for name, member in federation.members.items()}
        self._steps = [each.step for each in ready.values() if each.step]
        self._asked_to_end = False

    def branch(self, events: Sequence[Event], copies: Mapping[str, int]) -> Self:
        """A trial that goes on from this barrier, with `events` in place of those to come.

        `copies` has the federates that take a multiple of their replications into it.
        """
        other = copy.copy(self)
        other.clock = self.clock.branch(event.time for event in events)
        other.exchange = self.exchange.branch(self.clock.now, events)
        for name, count in copies.items():
            other.exchange.replicate(name, count)
        other.postings = self.postings.branch()
        other._trial = True
        return other

    def meet(
        self, channel: Channel, size: int, meanwhile: Callable[[], None] = lambda: None
    ) -> tuple[Committed, dict[str, Report]]:
        """Grant the next bucket and wait at its barrier.

        `meanwhile` is called once the first federates are at work.
        """
        bucket = self.clock.open(size)
        barrier = self._barrier(bucket)
        grants: dict[str, bytes] = {}
        bodies: dict[str, bytes] = {}
        reports, runnable, name = {}, barrier.first, ""
        before = last = time.monotonic()
        while barrier.awaited:
            try:
                for each in runnable:
                    grant = self._grant(each, bucket)
                    channel.send(each, grant)
                    grants[each] = grant
            except RunError as error:
                raise BucketFailed(error, len(grants) - len(bodies)) from None
            if not bodies:
                meanwhile()
            name, message, bodies[name] = channel.receive()
            before, last = last, time.monotonic()
            try:
                if not isinstance(message, Report):
                    when = describe(bucket.end, self._federation.unit)
                    raise fault(name, message, f" in the bucket to {when}")
                self._route(name, bucket, message)
            except RunError as error:
                raise BucketFailed(error, len(grants) - len(bodies)) from None
            reports[name], runnable = message, barrier.arrive(name)
        self._close()
        return Committed(*bucket[:4], "", name, last - before, grants, bodies), reports

    def replay(self, committed: Committed) -> dict[str, Report]:
        """Pass a stored bucket again. The coordinator needs no snapshot but the reports."""
        bucket = self.clock.open(committed.size)
        if bucket[:4] != committed[:4]:
            raise RunError(f"bucket {bucket.number} does not end where it did. Run it again.")
        barrier, reports = self._barrier(bucket), {}
        for name in (order := list(barrier.first)):
            self._grant(name, bucket)
            reports[name] = decode_as(Report, committed.reports[name])
            self._route(name, bucket, reports[name])
            order += barrier.arrive(name)
        self._close()
        return reports

    def _barrier(self, bucket: OpenBucket) -> Barrier:
        return Barrier([name for name in self._by_urgency if name in bucket.due], self._follows)

    def _grant(self, name: str, bucket: OpenBucket) -> bytes:
        size, ahead = bucket.size * self._every[name], bucket.ahead.get(name, ())
        return self.exchange.grant(name, bucket.due[name], bucket.end, size, ahead, self._trial)

    def _route(self, name: str, bucket: OpenBucket, report: Report) -> None:
        self.exchange.route(name, bucket.due[name], bucket.end, report)
        self.clock.note(name, report)
        if report.ended is not None:
            if not bucket.due[name] <= report.ended <= bucket.end:
                unit = self._federation.unit
                raise RunError(
                    f"{name} says that it ended at {describe(report.ended, unit)}, which is "
                    f"outside its bucket from {describe(bucket.due[name], unit)} "
                    f"to {describe(bucket.end, unit)}."
                )
            self._asked_to_end = True

    def _close(self) -> None:
        if self.exchange.target_reached or (self._asked_to_end and self._all_can_stop()):
            self.clock.stop()

    def _all_can_stop(self) -> bool:
        """A federate that skips barriers may have a time step that does not meet this one."""
        return all(is_whole_steps(self.clock.now, step) for step in self._steps)

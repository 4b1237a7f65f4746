"""A run from joining to the summaries: the loop of the time-bucket method."""

import time
from collections.abc import Callable, Iterator, Mapping
from typing import TypeVar

from coordinator.barrier import Barrier
from coordinator.clock import Bucket, Clock
from coordinator.conversation import Channel, Turn
from coordinator.exchange import Exchange
from coordinator.federation import Federation
from coordinator.policies import BucketPolicy, Outcome, Sizer
from coordinator.store import Committed, Store
from coordinator.wiring import followers, wire
from protocol.codec import decode_as, encode
from protocol.errors import BadInput, RunError
from protocol.messages import (
    Failure,
    Finish,
    Message,
    Ready,
    Report,
    Restore,
    Save,
    Snapshot,
    Summary,
)
from protocol.time import describe

R = TypeVar("R", bound=Message)
Progress = Callable[[int, int, Federation], None]
"""Told the federation's time and the bucket's size now and then."""

_TICK = 0.2


def join(federation: Federation, channel: Channel) -> tuple[Federation, dict[str, bytes]]:
    """Set every federate up, and check the federation against their ports."""
    setups = {name: member.setup for name, member in federation.members.items()}
    answers = _ask_all(channel, setups, Ready)
    wired = wire(federation, {name: ready for name, (ready, _) in answers.items()})
    return wired, {name: body for name, (_, body) in answers.items()}


def outcome_of(bucket: Bucket | Committed, reports: Mapping[str, Report], unit: int) -> Outcome:
    outcome = Outcome(bucket.start / unit, bucket.end / unit, bucket.size / unit)
    # In a fixed order: a sum of floats must not depend on who reported first.
    for name in sorted(reports):
        report = reports[name]
        outcome.holding += report.holding
        outcome.lateness += report.lateness
        outcome.activity += report.activity
        outcome.late_orders += report.late_orders
        outcome.replanned |= report.replanned
    return outcome


class Run:
    """Runs the federation in `store` from its last committed bucket."""

    def __init__(
        self, store: Store, channel: Channel, policy: BucketPolicy, progress: Progress
    ) -> None:
        self._store = store
        self._channel = channel
        self._progress = progress
        self._federation = federation = store.federation()
        self._ready = store.fact("ready")
        self._clock = Clock(federation)
        self._exchange = Exchange(federation, store.ready())
        self._sizer = Sizer(federation.sizing, federation.unit, policy)
        self._follows = followers(federation.links)
        self._every = {name: member.every for name, member in federation.members.items()}
        self._next_tick = 0.0
        self._next_snapshot = time.monotonic() + federation.patience.snapshot
        self._reached = 0
        channel.history, channel.on_wait = self._history, self._tick

    def complete(self) -> None:
        self._catch_up()
        self._publish(status="running", error="")
        clock, sizer = self._clock, self._sizer
        while not clock.finished:
            bucket = clock.open(sizer.size)
            committed, reports = self._meet(bucket)
            reason = self._close(bucket, reports)
            self._store.commit(committed._replace(reason=reason) if reason else committed)
            self._snapshot_if_due()
            self._tick()
        self._finish()

    def _meet(self, bucket: Bucket) -> tuple[Committed, dict[str, Report]]:
        """Grant the bucket and wait at its barrier."""
        barrier = Barrier(bucket.due, self._follows)
        grants, bodies, reports = {}, {}, {}
        runnable, name = barrier.first, ""
        before = last = time.monotonic()
        while barrier.awaited:
            for each in runnable:
                grants[each] = self._grant(each, bucket)
                self._channel.send(each, grants[each])
            name, message, body = self._channel.receive()
            before, last = last, time.monotonic()
            if not isinstance(message, Report):
                raise _fault(name, message, f" in the bucket to {self._describe(bucket.end)}")
            reports[name], bodies[name] = message, body
            self._exchange.route(name, bucket.due[name], bucket.end, message)
            runnable = barrier.arrive(name)
        return Committed(*bucket[:4], "", name, last - before, grants, bodies), reports

    def _grant(self, name: str, bucket: Bucket) -> bytes:
        size = bucket.size * self._every[name]
        return self._exchange.grant(name, bucket.due[name], bucket.end, size)

    def _close(self, bucket: Bucket, reports: Mapping[str, Report]) -> str:
        self._reached = bucket.end
        if self._exchange.target_reached:
            self._clock.stop()
        if self._federation.sizing.policy == "fixed":
            return ""  # at once, since this is on the path of every barrier
        return self._sizer.observe(outcome_of(bucket, reports, self._federation.unit))

    def _catch_up(self) -> None:
        """The coordinator needs no snapshot: the stored reports rebuild its state."""
        for committed in self._store.buckets():
            bucket = self._clock.open(self._sizer.size)
            if bucket[:4] != committed[:4]:
                raise RunError(
                    f"the bucket policy diverged: it gives bucket {bucket.number} another size "
                    "than before. It must be unchanged and depend only on the outcomes it is shown."
                )
            barrier, reports = Barrier(bucket.due, self._follows), {}
            for name in (order := list(barrier.first)):
                self._grant(name, bucket)
                reports[name] = decode_as(Report, committed.reports[name])
                self._exchange.route(name, bucket.due[name], bucket.end, reports[name])
                order += barrier.arrive(name)
            self._close(bucket, reports)

    def _history(self, name: str) -> Iterator[Turn]:
        yield Turn(encode(self._federation.members[name].setup), self._ready[name], "its set-up")
        number, state = self._store.snapshot(name)
        if state is not None:
            yield Turn(encode(Restore(state=state)), None, "its snapshot")
        for bucket in self._store.buckets(after=number):
            if name in bucket.grants:
                when = f"the bucket to {self._describe(bucket.end)}"
                yield Turn(bucket.grants[name], bucket.reports[name], when)

    def _snapshot_if_due(self) -> None:
        began = time.monotonic()
        if began < self._next_snapshot or self._clock.finished:
            return
        requests = dict.fromkeys(self._federation.members, Save())
        for name, (snapshot, _) in _ask_all(self._channel, requests, Snapshot).items():
            if snapshot.state is not None:
                self._store.keep_snapshot(name, self._clock.buckets, snapshot.state)
        now = time.monotonic()
        # Large states are saved less often, so that saving takes under a twentieth of the run.
        self._next_snapshot = now + max(self._federation.patience.snapshot, 20 * (now - began))

    def _tick(self) -> None:
        if (now := time.monotonic()) >= self._next_tick:
            self._next_tick = now + _TICK
            self._publish()

    def _publish(self, **facts: object) -> None:
        reached, size = self._reached, self._sizer.size
        self._store.note(
            progress={"time": reached, "size": size, "federates": self._channel.states()}, **facts
        )
        self._progress(reached, size, self._federation)

    def _finish(self) -> None:
        requests = {
            name: Finish(last=self._exchange.last_inputs(name, self._clock.now, self._sizer.size))
            for name in self._federation.members
        }
        answers = _ask_all(self._channel, requests, Summary)
        summaries = {name: body for name, (_, body) in answers.items()}
        self._publish(summaries=summaries, links=self._exchange.errors(), status="complete")

    def _describe(self, micros: int) -> str:
        return describe(micros, self._federation.unit)


def _ask_all(
    channel: Channel, requests: Mapping[str, Message], kind: type[R]
) -> dict[str, tuple[R, bytes]]:
    for name, request in requests.items():
        channel.send(name, encode(request))
    answers: dict[str, tuple[R, bytes]] = {}
    for _ in requests:
        name, message, body = channel.receive()
        if isinstance(message, Failure) and message.bad_input and kind is Ready:
            raise BadInput(message.error, ["federates", name, *message.at])
        if not isinstance(message, kind):
            raise _fault(name, message, "")
        answers[name] = message, body
    return {name: answers[name] for name in requests}


def _fault(name: str, message: Message, when: str) -> RunError:
    problem = message.error if isinstance(message, Failure) else f"it sent a {message.type}"
    return RunError(f'federate "{name}" failed{when}: {problem}')

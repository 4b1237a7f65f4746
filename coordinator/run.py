"""A run from joining to the summaries: the loop of the time-bucket method."""

import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import NamedTuple

from coordinator.bus.channel import Channel, Turn, ask_all
from coordinator.bus.history import History
from coordinator.federation import Federation
from coordinator.links.wiring import wire
from coordinator.sizing.decisions import Decision
from coordinator.sizing.policies import BucketPolicy, Outcome, Sizer
from coordinator.sizing.search.policy import SearchPolicy
from coordinator.sizing.trials import Trials
from coordinator.store import Committed, Store
from coordinator.timeline import Timeline
from protocol.errors import RunError
from protocol.messages import Finish, Ready, Report, Save, Snapshot, Summary
from protocol.time import describe


class RunStatus(NamedTuple):
    """Where a run is."""

    time: int
    size: int
    trying: int | None
    """The size of the trial in hand."""
    retracing: bool = False
    """Whether a fork is still on its way through the original's buckets."""


Progress = Callable[[RunStatus, Federation], None]
OnBucket = Callable[[Committed, Mapping[str, Report]], None]
"""Is given every stored bucket in order, those before a resume too."""


def join(
    federation: Federation, channel: Channel
) -> tuple[Federation, dict[str, tuple[Ready, bytes]]]:
    """Set every federate up, and check the federation against their ports."""
    setups = {name: member.setup for name, member in federation.members.items()}
    answers = ask_all(channel, setups, Ready)
    wired = wire(federation, {name: ready for name, (ready, _) in answers.items()})
    return wired, answers


def take_snapshots(store: Store, channel: Channel, federates: Iterable[str], bucket: int) -> None:
    """Have these federates save their states, and store them under this bucket."""
    answers = ask_all(channel, dict.fromkeys(federates, Save()), Snapshot)
    states = {name: each.state for name, (each, _) in answers.items() if each.state is not None}
    store.keep_snapshots(bucket, states)


def outcome_of(bucket: Committed, reports: Mapping[str, Report], unit: int) -> Outcome:
    """Add up a bucket's reports, as a bucket policy sees them."""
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


def _resized(federation: Federation) -> dict[int, int]:
    """The buckets after which forks changed the sizing, each with the new step."""
    sizings = [*(fork.sizing for fork in federation.forks), federation.sizing]
    changes = zip(federation.forks, sizings[1:], strict=True)
    return {fork.bucket: sizing.step for fork, sizing in changes if sizing != fork.sizing}


class Run:
    """Runs the federation in `store` from its last committed bucket."""

    def __init__(
        self,
        store: Store,
        channel: Channel,
        policy: BucketPolicy,
        progress: Progress,
        on_bucket: OnBucket = lambda bucket, reports: None,
    ) -> None:
        self._store = store
        self._channel = channel
        self._progress, self._on_bucket = progress, on_bucket
        self._federation = federation = store.federation()
        self._history = History(store)
        self._timeline = Timeline(federation, store.ready())
        self._clock = self._timeline.clock
        self._resized = _resized(federation)
        self._sized_from = max(self._resized, default=0)
        """The bucket after which the present policy took over."""
        self._sizer = Sizer(federation.sizing, federation.unit, policy)
        self._search = policy if isinstance(policy, SearchPolicy) else None
        self._trials = Trials(federation, self._timeline, channel, self._tick)
        self._next_tick = 0.0
        self._next_snapshot = time.monotonic() + federation.patience.snapshot
        self._reached = 0
        self._untold: tuple[Committed, Mapping[str, Report]] | None = None
        self._is_announced = store.fact("status") == "running"
        channel.history, channel.on_wait = self._turns, self._tick
        channel.provenance.on_change = lambda: store.note(code=channel.provenance.files)

    def complete(self) -> None:
        self._catch_up()
        while not self._clock.finished:
            self._check_limit()
            self._review_size_if_due()
            bucket, reports = self._timeline.meet(self._channel, self._sizer.size, self._tell)
            reason = self._observe(bucket, reports)
            bucket = bucket._replace(reason=reason) if reason else bucket
            self._store.commit(bucket)
            self._untold = bucket, reports
            self._snapshot_if_due()
        self._finish()

    def _check_limit(self) -> None:
        limit = self._federation.sizing.limit
        if limit and self._clock.buckets >= limit:
            raise RunError(
                f"the run has taken {limit:,} buckets, its limit, to reach "
                f"{describe(self._clock.now, self._federation.unit)}. "
                "Use larger buckets, or raise bucket.limit."
            )

    def _observe(self, bucket: Committed, reports: Mapping[str, Report]) -> str:
        self._reached = bucket.end
        if self._federation.sizing.policy == "fixed":
            return ""  # at once, since this is on the path of every barrier
        self._trials.note_size(bucket.start, bucket.size)
        reports = self._timeline.postings.charged(bucket.end, reports)
        if bucket.number <= self._sized_from:
            return ""
        return self._sizer.observe(outcome_of(bucket, reports, self._federation.unit))

    def _review_size_if_due(self) -> None:
        search, clock = self._search, self._clock
        if search and clock.now < clock.horizon and search.is_due(self._trials.now):
            decision = search.review_size(self._trials)
            self._store.keep_decision(clock.buckets, decision)
            self._adopt(decision)

    def _adopt(self, decision: Decision | None) -> None:
        if decision and self._search:
            self._search.adopt(decision)
            self._sizer.set(decision.size)

    def _catch_up(self) -> None:
        """Past sizes come from the store. The policy sees the past again, but tries nothing."""
        decisions = self._store.decisions()

        def pass_barrier(number: int) -> None:
            if number in self._resized:
                self._clock.resize(self._resized[number])
            if number >= self._sized_from:
                self._adopt(decisions.get(number))

        pass_barrier(0)
        for bucket in self._store.buckets():
            reports = self._timeline.replay(bucket)
            self._observe(bucket, reports)
            self._on_bucket(bucket, reports)
            pass_barrier(bucket.number)

    def _turns(self, name: str) -> Iterator[Turn]:
        yield from self._history.turns(name)
        yield from self._trials.turns(name)

    def _snapshot_if_due(self) -> None:
        began = time.monotonic()
        if began < self._next_snapshot or self._clock.finished:
            return
        take_snapshots(self._store, self._channel, self._federation.members, self._clock.buckets)
        now = time.monotonic()
        # Large states are saved less often, so that saving takes under a twentieth of the run.
        self._next_snapshot = now + max(self._federation.patience.snapshot, 20 * (now - began))

    def _tell(self) -> None:
        """What the next bucket does not depend on is done while its federates are at work."""
        self._pass_on_bucket()
        self._tick()

    def _pass_on_bucket(self) -> None:
        untold, self._untold = self._untold, None
        if untold:
            self._on_bucket(*untold)

    def _tick(self) -> None:
        if time.monotonic() >= self._next_tick:
            self._publish()

    def _publish(self) -> None:
        """Have the buckets in hand written, and tell how far the run is."""
        if self._is_announced:
            self._store.write_behind(progress=self._whereabouts())
        else:
            self._store.note(progress=self._whereabouts(), status="running", error="")
            self._is_announced = True
        self._progress(self._status(), self._federation)
        self._next_tick = time.monotonic() + self._store.interval

    def _status(self) -> RunStatus:
        return RunStatus(self._reached, self._sizer.size, self._trials.trying)

    def _whereabouts(self) -> dict[str, object]:
        return self._status()._asdict() | {"federates": self._channel.states()}

    def _finish(self) -> None:
        exchange = self._timeline.exchange
        requests = {
            name: Finish(last=exchange.last_inputs(name, self._clock.now, self._sizer.size))
            for name in self._federation.members
        }
        self._pass_on_bucket()
        answers = ask_all(self._channel, requests, Summary)
        facts = {"links": exchange.errors(), "progress": self._whereabouts(), "error": ""}
        self._store.keep_summaries(answers, status="complete", **facts)
        self._progress(self._status(), self._federation)

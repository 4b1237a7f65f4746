"""Trials: the federates' twins run some way ahead at another size, and the real run waits."""

import math
from bisect import bisect_right
from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from coordinator.bus.channel import Channel, Turn, fault, replies_to
from coordinator.federation import Event, Federation
from coordinator.sizing.copies import Copying
from coordinator.timeline import BucketFailed, Timeline
from protocol.codec import encode
from protocol.errors import RunError
from protocol.messages import Branch, Failure, Message, Ready, Report, Save, Snapshot

Amounts = NDArray[np.float64]
HOLDING, LATENESS, ACTIVITY, LATE_ORDERS = range(4)
# What a federate's bucket takes however few its replications are, in the unit of `Report.work`.
_WORK_PER_REPORT = 400.0


class TrialFailed(Exception):
    """The model failed in a trial, which says nothing about the real run."""


class Costs:
    """What one trial reported. Times are in the scenario's unit."""

    def __init__(self, reached: Mapping[str, float], copying: Copying, copies: int) -> None:
        self.copies = copies
        self.has_planner = False
        self.under_way: float | None = None
        """When costs have begun and, in a plant that stood idle, its first orders are through."""
        self.end = min(reached.values())
        self._rows = {name: [(time, 0.0, 0.0, 0.0, 0.0)] for name, time in reached.items()}
        self._copying = copying
        self._reports = 0
        self._copy_work = dict.fromkeys(sorted(copying.federates), 0.0)
        self._responses: dict[str, list[tuple[float, ...]]] = {n: [] for n in copying.listeners}

    @property
    def copy_share(self) -> float:
        """What one further copy of the replications adds to the work of a trial without copies."""
        work = math.fsum(self._copy_work.values())
        return work / (work + self._reports * _WORK_PER_REPORT or 1.0)

    def add(self, name: str, end: float, report: Report) -> None:
        self._rows[name].append((end, *_amounts(report)))
        self._reports += 1
        self.has_planner |= report.firm_until is not None
        if name in self._copy_work:
            self._copy_work[name] += report.work / self.copies or _WORK_PER_REPORT
        if name in self._responses:
            outputs = (report.values.get(port, 0.0) for port in self._copying.listeners[name])
            self._responses[name].append((end, *_amounts(report), *outputs))

    def response_gap(self, other: "Costs") -> float:
        """The largest share by which a listener's outputs or costs differ in the other trial."""
        gaps = [0.0]
        for name, rows in self._responses.items():
            if rows and other._responses[name]:
                times, *own = np.array(rows).T
                other_times, *others = np.array(other._responses[name]).T
                for mine, theirs in zip(own, others, strict=True):
                    aligned = np.interp(times, other_times, theirs)
                    scale = np.maximum(abs(mine), abs(aligned)).sum()
                    gaps.append(abs(mine - aligned).sum() / (scale or 1.0))
        return max(gaps)

    def between(self, times: Sequence[float] | Amounts) -> Amounts:
        """The four amounts from each time to the next. A bucket's are spread evenly over it."""
        totals = np.zeros((4, len(times)))
        for rows in self._rows.values():
            ends, *amounts = np.array(rows).T
            totals += np.array([np.interp(times, ends, each.cumsum()) for each in amounts])
        return np.diff(totals)


def _amounts(report: Report) -> tuple[float, float, float, float]:
    return report.holding, report.lateness, report.activity, report.late_orders


def foreseeable(events: Sequence[Event], now: int, horizon: int) -> list[Event]:
    """What is known at `now` of later events: only the ends of outages that have begun."""
    begun = (event for event in events if event.time <= now < event.lasts_until)
    longest = {(e.federate, e.port): e for e in sorted(begun, key=lambda e: e.lasts_until)}
    return [
        Event(time=event.lasts_until, federate=event.federate, port=event.port, value=0.0)
        for event in longest.values()
        if event.lasts_until < horizon
    ]


class Trials:
    """Runs trials from the barrier at which `real` stands. Times are in the scenario's unit."""

    def __init__(
        self,
        federation: Federation,
        real: Timeline,
        channel: Channel,
        on_bucket: Callable[[], None],
    ) -> None:
        self.warmup = federation.warmup / federation.unit
        self.unable: dict[str, str] = {}
        """The federates that can run no trial, and why."""
        self.only_afresh: dict[str, str] = {}
        """The federates for whose sake every trial begins at time 0, and why."""
        self.copying = Copying(federation, real.ready, ())
        self.trying: int | None = None
        self._federation = federation
        self._real = real
        self._channel = channel
        self._on_bucket = on_bucket
        self._turns: dict[str, list[Turn]] = {}
        self._sizes = [(0, federation.sizing.size)]

    @property
    def now(self) -> float:
        return self._real.clock.now / self._federation.unit

    @property
    def horizon(self) -> float:
        return self._real.clock.horizon / self._federation.unit

    @property
    def origin(self) -> float:
        """Where a trial begins to run."""
        return 0.0 if self.only_afresh else self.now

    @property
    def firm_until(self) -> float:
        """Up to here no size moves a barrier."""
        return max(self._real.clock.commitment.firm_until / self._federation.unit, self.now)

    def note_size(self, start: int, size: int) -> None:
        """The real run's sizes lead a trial that begins at time 0 up to the present."""
        if size != self._sizes[-1][1]:
            self._sizes.append((start, size))

    def ask_who_can(self) -> None:
        self.unable, self.only_afresh = {}, {}
        answers = self._ask_all(dict.fromkeys(self._federation.members, encode(Save())))
        offered = [n for n, (a, _) in answers.items() if isinstance(a, Snapshot) and a.replicates]
        self.copying = Copying(self._federation, self._real.ready, offered)
        for name, (answer, _) in answers.items():
            if isinstance(answer, Failure):
                self.unable[name] = f"saving it failed: {answer.error}"
            elif not (isinstance(answer, Snapshot) and answer.branches):
                self.unable[name] = "it offers no second instance for them"
            elif answer.only_afresh:
                self.only_afresh[name] = answer.only_afresh

    def turns(self, name: str) -> Iterator[Turn]:
        """What brings a new process up to the present of the trial in hand."""
        return iter(self._turns.get(name, ()))

    def run(self, size: float, streams: int, copies: int, end: float, at_least: float) -> Costs:
        """Try a size until `end`, and for `at_least` once under way. Raises TrialFailed.

        The federates that can do so take `copies` times their replications.
        """
        unit, step = self._federation.unit, self._federation.sizing.step
        self.trying = round(size * unit / step) * step
        try:
            timeline = self._branch(streams, copies)
            clock = timeline.clock
            reached = {name: time / unit for name, time in clock.times.items()}
            costs = Costs(reached, self.copying, copies)
            while not clock.finished and not self._is_enough(costs, end, at_least):
                start, own = clock.now, self._meet(timeline, self._size_at(clock.now))
                reports = timeline.postings.charged(clock.now, own)
                for name, report in reports.items():
                    costs.add(name, clock.now / unit, report)
                if costs.under_way is None and any(any(_amounts(r)) for r in reports.values()):
                    was_idle = start > self._real.clock.now or not start
                    primed = clock.commitment.firm_until if was_idle else 0
                    costs.under_way = max(start, primed) / unit
                costs.end = clock.reached / unit
            costs.end = self.horizon if clock.finished else costs.end
            return costs
        except BucketFailed as error:
            for _ in range(error.unanswered):
                self._channel.receive()
            raise TrialFailed(str(error)) from None
        finally:
            self._turns, self.trying = {}, None

    def _is_enough(self, costs: Costs, end: float, at_least: float) -> bool:
        under_way = math.inf if costs.under_way is None else costs.under_way
        return costs.end >= (max(end, under_way + at_least) if at_least else end)

    def _size_at(self, time: int) -> int:
        assert self.trying
        if time >= self._real.clock.now:
            return self.trying
        return self._sizes[bisect_right(self._sizes, (time, math.inf)) - 1][1]

    def _branch(self, streams: int, copies: int) -> Timeline:
        federation, clock = self._federation, self._real.clock
        copied = dict.fromkeys(self.copying.federates if copies > 1 else (), copies)
        plain = Branch(streams=streams, afresh=bool(self.only_afresh))
        requests = {
            name: encode(plain.model_copy(update={"copies": copies}) if name in copied else plain)
            for name in federation.members
        }
        answers = self._ask_all(requests)
        for name, (answer, body) in answers.items():
            if isinstance(answer, Failure):
                raise TrialFailed(str(fault(name, answer, "")))
            self._turns[name] = [Turn(requests[name], body, "the start of a trial")]
        coming = foreseeable(federation.events, clock.now, clock.horizon)
        if not self.only_afresh:
            return self._real.branch(coming, copied)
        past = [event for event in federation.events if event.time <= clock.now]
        ready = {name: each for name, (each, _) in answers.items() if isinstance(each, Ready)}
        try:
            return Timeline(federation.model_copy(update={"events": past + coming}), ready, True)
        except (KeyError, RunError) as error:
            raise TrialFailed(f"under another seed, the federates do not fit: {error}") from None

    def _ask_all(self, requests: Mapping[str, bytes]) -> dict[str, tuple[Message, bytes]]:
        """A failure is an answer like any other here, since it need not end the run."""
        received = replies_to(self._channel, requests)
        answers = {name: (answer, body) for name, answer, body in received}
        return {name: answers[name] for name in requests}

    def _meet(self, timeline: Timeline, size: int) -> dict[str, Report]:
        bucket, reports = timeline.meet(self._channel, size)
        for name, grant in bucket.grants.items():
            self._turns[name].append(Turn(grant, bucket.reports[name], "a trial"))
        self._on_bucket()
        return reports

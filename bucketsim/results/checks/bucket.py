"""Whether the size of the bucket decides the result."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from bucketsim.results.bucketing.deliveries import BucketSample, Lateness
from bucketsim.results.bucketing.loops import Step, added_delay, feedback_loops
from bucketsim.results.checks.check import Checker, Judgement, Totals
from bucketsim.results.checks.links import LinksChecker
from bucketsim.results.figures import figure, percent
from bucketsim.results.tables import Reported
from coordinator.store import Store
from protocol.planning import PlanningTimes
from protocol.time import UNIT_NAMES, describe, with_unit

_MATTERS = 0.075
"""The share of a headline figure. It is under a tenth, since one run only estimates the effect."""
_MOST_SWING = 0.15
"""By how much of their size a loop's values may change within the delay that barriers add."""
_MERGED = 1.2


class _Problem(NamedTuple):
    warning: str
    size: float
    """A bucket that should mend it."""
    period: str = ""
    """The planner that needs a period of its own with that."""


class _Planner(NamedTuple):
    """A planner, and its figures after the warm-up."""

    name: str
    times: PlanningTimes
    bucket: int
    service: float
    stock: float
    backlog: float
    demand_rate: float
    lateness_share: float
    """Of the federation's cost."""


class BucketChecker(Checker):
    name = "bucket"

    def __init__(self, store: Store) -> None:
        super().__init__(store)
        federation = self.federation
        self._is_chosen = federation.sizing.policy != "fixed"
        self._booking = {link.receiver for link in federation.links if link.input == "done"}
        self._histories = {
            name: BucketSample(federation.warmup)
            for name, member in federation.members.items()
            if (member.planning or name in self._booking) and not self._is_chosen
        }
        self._loops = feedback_loops(federation.links, self.ready)

    def watches(self, earlier: Sequence[Checker]) -> bool:
        (self._signals,) = (each.signals for each in earlier if isinstance(each, LinksChecker))
        return bool(self._histories)

    def add(self, barrier: Reported) -> None:
        bucket, reports = barrier
        for name, history in self._histories.items():
            if name in reports:
                history.add(bucket.end, reports[name].records)

    def judge(self, totals: Totals) -> Judgement:
        if not totals.measures or totals.end <= self.federation.warmup:
            return self.not_made("The run has no results after a warm-up to judge the bucket by.")
        problems: list[_Problem] = []
        found: list[str] = []
        for planner in self._planners(totals):
            has_late = planner.service < 1
            history = self._histories[planner.name]
            late = history.lateness(planner.times.tolerance) if has_late else Lateness()
            problems += [*self._planning_by_buckets(planner, late), *self._waiting(planner, late)]
            problems += self._bunching(planner)
            found.append(self._about(planner, late))
        swings = [self._swing(loop) for loop in self._loops]
        for loop, swing in zip(self._loops, swings, strict=True):
            if swing > _MOST_SWING:
                problems.append(self._slow_loop(loop, swing, totals))
        if problems:
            return self.failed([each.warning for each in problems], self._remedy(problems))
        if self._is_chosen:
            found.append(
                "The bucket policy chose the size on purpose, so its effect on lots, stock and "
                "lateness is a planning decision, and no error."
            )
        if swings:
            found.append(
                f"Noise aside, the values in a feedback loop swing by {percent(max(swings))} "
                "within the delay that barriers add."
            )
        return self.passed(" ".join(found) or "No planner or feedback loop depends on the bucket.")

    def _planners(self, totals: Totals) -> Iterator[_Planner]:
        span = totals.end - self.federation.warmup
        for name in self._histories:
            member, pairs = self.federation.members[name], totals.measures[name].pairs
            keys = ("service_level", "stock", "backlog", "demand", "cost.lateness")
            service, stock, backlog, demand, cost = (pairs.get(key, (None,))[0] for key in keys)
            yield _Planner(
                name,
                member.planning or PlanningTimes(),
                self.federation.sizing.size * member.every,
                1.0 if service is None else service,
                stock or 0.0,
                backlog or 0.0,
                (demand or 0.0) / span,
                (cost or 0.0) / (totals.cost["total"] or math.inf),
            )

    def _waiting(self, planner: _Planner, late: Lateness) -> Iterator[_Problem]:
        """Finished work is booked at the next barrier."""
        lost = (1 - planner.service) * late.only_by_waiting
        if _lowers_service(planner, lost):
            effect = f"{percent(lost)} of the customer orders are late only by that wait"
        elif late.backlog_by_waiting <= _MATTERS:
            return  # the orders are late for other reasons
        elif (share := planner.lateness_share * late.backlog_by_waiting) > _MATTERS:
            effect = f"the lateness that this adds is {percent(share)} of the cost"
        elif (held := planner.backlog * late.backlog_by_waiting) > _MATTERS * planner.stock > 0:
            share = min(held / planner.stock, 1)
            effect = f"{percent(share)} of the stock is work that waits for overdue orders"
        else:
            return
        yield _Problem(
            f"{planner.name}: finished work waits up to {self._time(planner.bucket)} for a "
            f"barrier, and {effect}.",
            min(max(late.spare, planner.bucket / 16), planner.bucket / 4),
            "" if planner.times.period else planner.name,
        )

    def _bunching(self, planner: _Planner) -> Iterator[_Problem]:
        """Orders of several periods get their components at one barrier, and then queue."""
        period = planner.times.period
        if not period or period >= planner.bucket or planner.name not in self._booking:
            return
        if (share := self._histories[planner.name].bunched()) > _MATTERS:
            yield _Problem(
                f"{planner.name}: components are booked only every {self._time(planner.bucket)}, "
                f"so {percent(share)} of the orders start late and in a bunch with earlier ones.",
                period,
            )

    def _planning_by_buckets(self, planner: _Planner, late: Lateness) -> Iterator[_Problem]:
        """Without a period of its own, a planner makes its lots and learns of orders by buckets."""
        times, bucket = planner.times, planner.bucket
        if times.period:
            return
        lost = (1 - planner.service) * late.within_a_bucket
        effect = ""
        if _lowers_service(planner, lost):
            effect = f"{percent(lost)} of the customer orders are late by a bucket or less"
        if (lead := times.lead_time) and bucket > lead.time:
            short, what = lead, "the lead time of"
            effect = effect or self._effect_of_lots(planner)
        elif (notice := times.notice) and bucket > notice.time:
            short, what = notice, "the notice to spare for orders of"
        else:
            return
        if effect:
            yield _Problem(
                f"{planner.name}: the bucket of {self._time(bucket)} is also its planning period, "
                f'and exceeds {what} "{short.item}", {self._time(short.time)}: {effect}.',
                short.time / 2,
                planner.name,
            )

    def _effect_of_lots(self, planner: _Planner) -> str:
        times, lots = planner.times, self._histories[planner.name].lots()
        early = planner.demand_rate * lots.early
        if times.nets_by_period and early > _MATTERS * planner.stock > 0:
            share = percent(min(early / planner.stock, 1))
            return f"{share} of the stock is there because a bucket's needs come at its start"
        if times.makes_lots_by_period and (times.sells_at_rates or lots.orders_merged > _MERGED):
            return "it sizes the shops' lots, and so their flow times"
        return ""

    def _about(self, planner: _Planner, late: Lateness) -> str:
        lost = percent((1 - planner.service) * late.only_by_waiting)
        waits = f"{lost} of the customer orders are late only by the wait for a barrier"
        if planner.times.period:
            return f"{planner.name} has a period of its own, and {waits}."
        return f"{planner.name} takes the bucket as its planning period, and {waits}."

    def _swing(self, loop: list[Step]) -> float:
        """A loop's own swings show at each of its steps, so the calmest step bounds them."""
        signals = self._signals
        steps = [own for step in loop if (own := list(filter(signals.has, step)))]
        calmest = min(max(map(signals.change, step)) for step in steps)
        widest = max(signals.swing(link) for step in steps for link in step)
        return min(calmest, widest) * added_delay(loop, self.ready)

    def _slow_loop(self, loop: list[Step], swing: float, totals: Totals) -> _Problem:
        names = [step[0].sender for step in loop]
        every = max(self.federation.members[name].every for name in names)
        bucket = totals.end / totals.buckets
        delay = self._time(added_delay(loop, self.ready) * bucket * every)
        return _Problem(
            f"{' -> '.join([*names, names[0]])}: barriers add a delay of {delay} to this feedback "
            f"loop, and its values swing by {percent(min(swing, 1))} in that time.",
            bucket * min(_MOST_SWING / swing, 0.5) / 2,
            next((name for name in names if self._lacks_a_period(name)), ""),
        )

    def _lacks_a_period(self, name: str) -> bool:
        planning = self.federation.members[name].planning
        return bool(planning and not planning.period)

    def _remedy(self, problems: list[_Problem]) -> str:
        federation, unit = self.federation, self.federation.unit
        step = max((ready.step or 0 for ready in self.ready.values()), default=0)
        base = step or unit
        size = base * 2.0 ** math.floor(math.log2(min(each.size for each in problems) / base))
        key = "bucket.max" if self._is_chosen else "bucket"
        remedy = f"Use `{key}: {describe(size, unit)}`"
        remedy += ", and a time step as short in the models." if size < step else "."
        for name in dict.fromkeys(each.period for each in problems if each.period):
            period = describe(federation.sizing.size * federation.members[name].every, unit)
            remedy += f" If {name} is meant to plan as it does now, give it `period: {period}`."
        return remedy

    def _time(self, micros: float) -> str:
        unit = self.federation.unit
        return with_unit(figure(micros / unit), UNIT_NAMES[unit])


def _lowers_service(planner: _Planner, lost: float) -> bool:
    """A service level that is near zero either way is not the bucket's doing."""
    return lost > _MATTERS * max(planner.service + lost, 0.25)

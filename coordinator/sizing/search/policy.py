"""The `search` policy: when to review the size with trials, how hard, and whether to move."""

import functools
import math
import statistics
from collections import deque
from collections.abc import Mapping

from coordinator.sizing.cost import CostPolicy
from coordinator.sizing.decisions import Decision, Memory
from coordinator.sizing.policies import BucketPolicy, Outcome
from coordinator.sizing.search.effort import Effort
from coordinator.sizing.search.forecast import (
    COSTLIER,
    forecast_from,
    is_surprise,
    load_of,
    loads_differ,
    total_of,
)
from coordinator.sizing.search.review import Difference, Review, ladder
from coordinator.sizing.search.window import WindowFinder
from coordinator.sizing.trials import Costs, Trials

# A size that is soon to be left again must pay for two changes.
_LEAST_GAIN, _LEAST_GAIN_BEFORE_SHIFT = 0.01, 0.15
# The gain must exceed this many standard errors. Shrinking risks lateness that few trials miss,
# and under a new load the old size has little claim.
_PROOF_TO_GROW, _PROOF_TO_SHRINK, _PROOF_UNDER_NEW_LOAD = 1.5, 2.5, 0.3
_ROUNDS_KEPT = 40
_TOO_LITTLE_EFFORT = "The search could afford no trial of another size. Raise its effort."


class SearchPolicy(BucketPolicy):
    """This policy tries other sizes ahead of the run, and adopts the cheapest."""

    def __init__(self, settle: int = 4, measure: int = 8, effort: float = 20) -> None:
        if type(settle) is not int or type(measure) is not int or settle < 0 or measure < 4:
            raise ValueError("settle must be a whole number of buckets, and measure 4 or more")
        if type(effort) not in (int, float) or not 2 <= effort <= 10_000:
            raise ValueError("effort must be a number from 2 to 10,000")
        self._settle, self._measure, self._effort = settle, measure, effort
        self._memory = Memory()
        self._recent: deque[Outcome] = deque(maxlen=measure)

    def choose(self, outcome: Outcome) -> tuple[float, str]:
        if self._memory.gave_up:
            return self._stand_in.choose(outcome)
        if outcome.end > outcome.start:
            self._recent.append(outcome)
        self.size = outcome.size
        return self.size, ""

    def is_due(self, now: float) -> bool:
        memory, recent = self._memory, self._recent
        if memory.gave_up:
            return False
        return now >= memory.next_look or (
            len(recent) == self._measure and is_surprise(list(recent), memory.forecast)
        )

    def review_size(self, trials: Trials) -> Decision:
        trials.ask_who_can()
        if trials.unable:
            return self._give_up(trials)
        held, memory = round(self.size / self.step) * self.step, self._memory.model_copy()
        windows = WindowFinder(trials, self._settle, self._measure, self.maximum, memory)
        effort = Effort(self._effort, memory, trials.now, trials.horizon)
        windows.begin_review(held, effort.left)
        largest = min(self.maximum, windows.reach(held))
        sizes = ladder(self.minimum, largest, self.step, held)
        review = Review(trials, sizes, self.step, held, memory.streams)
        can_afford = effort.left >= review.price(held, windows.first_end(held))
        if not (can_afford and windows.is_worthwhile(held)):
            memory.next_look, memory.forecast = trials.now + windows.span(held) / 2, []
            warning = "" if trials.now else _TOO_LITTLE_EFFORT
            return Decision(time=trials.now, size=held, reason="", warning=warning, memory=memory)

        # The present size goes first. It shows when costs begin, and what the load will do.
        review.probe(windows)
        is_new = memory.raced_at is None or windows.at_rise or _is_new_load(review, held, memory)
        review.allowance = (effort.for_new_load if is_new else effort.saved_up)(review, windows)
        chosen, reason = held, "the load ahead is as before"
        if review.allowance:
            review.add_copies(windows)
            review.bracket()
            if trials.now:
                review.run(held)
            else:
                _compare_at_start(review, windows, effort, trials.horizon)
            earlier = [] if is_new else memory.rounds
            memory.rounds = [*earlier, *review.settled_rounds()][-_ROUNDS_KEPT:]
            chosen, reason = _verdict(review, held if trials.now else None, memory, is_new)
            memory.raced_at, memory.load = trials.now, _load(review, chosen)
            if windows.at_shift and not windows.at_rise:
                memory.raced_at = None  # these trials began under the old load, so compare anew

        window = review.window
        memory.spent, memory.streams = memory.spent + review.spent, review.streams
        memory.next_look, memory.for_shift = window.next_review, window.ends_at_shift
        memory.rise = windows.rise
        memory.forecast = forecast_from(review.costs.get(chosen, []), window.start, window.end)
        return Decision(
            time=trials.now,
            size=chosen,
            reason=reason,
            until=window.end,
            candidates=review.candidates(chosen),
            warning=_warning(review, trials),
            memory=memory,
        )

    def adopt(self, decision: Decision) -> None:
        self.size, self._memory = decision.size, decision.memory
        self._recent.clear()

    def _give_up(self, trials: Trials) -> Decision:
        reasons = _named(trials.unable)
        warning = f"The cost policy stood in for search. No trial can include {reasons}."
        memory = Memory(gave_up=True)
        return Decision(time=trials.now, size=self.size, reason="", warning=warning, memory=memory)

    @functools.cached_property
    def _stand_in(self) -> CostPolicy:
        policy = CostPolicy()
        policy.size, policy.step = self.size, self.step
        policy.minimum, policy.maximum = self.minimum, self.maximum
        return policy


def _compare_at_start(
    review: Review, windows: WindowFinder, effort: Effort, horizon: float
) -> None:
    """The given size was a guess, so the window is set anew for the best one so far."""
    bracketed = dict(review.costs), review.window
    review.probe(windows, until=horizon)
    if review.best in review.costs:
        windows.look_for_rise(review.costs[review.best][0], review.window.settled)
        review.probe(windows)  # this only fits the window to the rise, and needs no new trial
    review.allowance = min(review.allowance, effort.for_start(review, windows))
    review.run(None)
    if len(review.costs) < 2 and review.best in bracketed[0]:  # no rival was tried for that long
        review.costs, review.window = bracketed


def _load(review: Review, size: float) -> float:
    loads = [
        float(load_of(review.window.settled_rates(each))) for each in review.costs.get(size, ())
    ]
    return statistics.fmean(loads) if loads else math.inf


def _is_new_load(review: Review, held: float, memory: Memory) -> bool:
    """Whether a trial shows another load, or two in a row cost far more than any earlier one."""
    if held not in review.costs or loads_differ(_load(review, held), memory.load):
        return True
    earlier = [each for entries in memory.rounds for size, each in entries if size == held]
    limit = COSTLIER * max(earlier, default=math.inf)

    def is_costlier(costs: Costs | None) -> bool:
        return costs is None or bool(total_of(review.window.settled_rates(costs)) > limit)

    return is_costlier(review.costs[held][0]) and is_costlier(review.again(held))


def _verdict(review: Review, held: float | None, memory: Memory, is_new: bool) -> tuple[float, str]:
    """At the start no size is held, since a change has no price yet."""
    best = review.best
    if best not in review.costs:
        return held or best, "every trial failed"
    if held is None or best == held:
        return best, f"{best:g} did best in trials"
    if held not in review.costs:
        return best, f"a trial of {held:g} failed"
    # This review prices the change. All reviews under this load say whether the gain is chance.
    cost = abs(statistics.fmean(review.totals(held))) or 1.0
    saving = review.excess(held, over=best).mean / cost
    pairs = [each for each in map(dict, memory.rounds) if held in each and best in each]
    lasting = Difference.of([each[held] - each[best] for each in pairs])
    # One pair has no standard error, and bursts of lateness vary by more than their mean.
    unsure = max(0.1 * cost, 2 * review.lateness(held)) * review.chance
    error = unsure if lasting.error is None else lasting.error
    proof = _PROOF_TO_GROW if best > held else _PROOF_TO_SHRINK
    is_proven = lasting.mean > error * proof * (_PROOF_UNDER_NEW_LOAD if is_new else 1)
    least = _LEAST_GAIN_BEFORE_SHIFT if review.window.ends_at_shift else _LEAST_GAIN
    if is_proven and saving > least:
        return best, f"{best:g} was {saving:.0%} cheaper than {held:g} in trials, change included"
    return held, f"the gain from {best:g} was too small or too unsure to pay for a change"


def _named(reasons: Mapping[str, str]) -> str:
    return "; ".join(f"{name}, as {why}" for name, why in reasons.items())


def _warning(review: Review, trials: Trials) -> str:
    if review.failures and not review.costs:
        return f"The trials of the bucket's size failed: {next(iter(review.failures.values()))}"
    if trials.only_afresh:
        reasons = _named(trials.only_afresh)
        return (
            f"Trials of the bucket's size could not take over from {reasons}. Each began at "
            "time 0, so they were fewer, and blind to the run's own state. A Python federate "
            "needs save and restore, and reseed if it is random."
        )
    is_alone = len(review.costs) + len(review.failures) < min(2, len(review.sizes))
    return _TOO_LITTLE_EFFORT if is_alone and not trials.now else ""

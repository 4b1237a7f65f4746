"""Whether the start of the run biases its headline figures, by MSER on batches of time."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bucketsim.results.checks.batches import FEWEST_BATCHES, BatchChecker, Batches
from bucketsim.results.checks.check import Judgement, Totals
from protocol.time import describe

_MATTERS = 0.05
_STANDARD_ERRORS, _LIKE_A_JAM = 3.0, 6.0
"""A bias that looks like congestion needs more evidence, since chance brings long jams."""
_MOST_NOISE = 3.0
"""In standard deviations of the settled batches."""
_FILLINGS = 2
"""A shop that began empty is taken to be full after so many flow times."""


class Transient(NamedTuple):
    subject: str
    bias: float
    """As a share of the figure."""
    until: float


class WarmupChecker(BatchChecker):
    name = "warm-up"

    def judge(self, totals: Totals) -> Judgement:
        if not totals.measures:
            return self.not_made("The run is not complete.")
        if self.federation.warmup >= totals.end:
            problem = "The run ended within its warm-up, so its statistics leave none out."
            return self.failed([problem], "Shorten the warm-up, or let the run go on for longer.")
        if not (courses := self.courses):
            return self.not_made("No shop or planner has recorded how its figures went.")
        if not (ongoing := [name for name in courses if self.is_ongoing(name)]):
            return self.passed("A run from given stock, orders or jobs needs no warm-up.")
        if any((own.pairs.get("overloaded", (0,))[0] or 0) > 0 for own in totals.measures.values()):
            return self.not_made("An overloaded shop never reaches a steady state.")
        change = self.conditions.first_change(courses)
        figures = [each for name in ongoing for each in self.batches(name, totals)]
        judged = [found for each in figures if (found := transient(each, change))]
        biases = judged or list(self._fillings(ongoing, totals.end))
        if biased := [each for each in biases if abs(each.bias) > _MATTERS]:
            return self._too_short(biased, totals.end)
        if judged:
            return self.passed(
                f"The start biases no headline figure by more than {_MATTERS:.0%}, beyond noise."
            )
        if change < totals.end:
            return self.not_made(
                f"The inputs or the bucket change from {self._time(change)} on, which is too soon "
                "to tell a start-up transient from their effect."
            )
        return self.not_made("The run is too short to tell its start from the rest.")

    def _fillings(self, names: list[str], end: int) -> Iterator[Transient]:
        """However the inputs move, an empty shop gives nothing for one flow time."""
        warmup, courses = self.federation.warmup, self.courses
        for name in names:
            if (fill := courses[name].fill) > warmup:
                lost = (fill - warmup) / (end - warmup)
                yield Transient(f"{name}'s throughput", -lost, _FILLINGS * fill)

    def _too_short(self, biased: list[Transient], end: int) -> Judgement:
        worst = max(biased, key=lambda each: abs(each.bias))
        unit, until = self.federation.unit, max(each.until for each in biased)
        way = "high" if worst.bias > 0 else "low"
        problem = (
            f"The start of the run makes {worst.subject} about {abs(worst.bias):.0%} too {way}, "
            f"and takes until {self._time(until)} to wear off."
        )
        remedy = f"Set `warmup: {_rounded_up(until / unit)}`"
        if until > end / 3:
            remedy += f" and `horizon: {_rounded_up(5 * until / unit)}`"
        return self.failed([problem], f"{remedy}, or start from the real WIP and open orders.")

    def _time(self, time: float) -> str:
        return describe(round(time), self.federation.unit)


def truncation(batches: Batches) -> int:
    """How many batches MSER leaves out: those whose loss makes the rest's mean most precise."""
    number = len(batches.ends)
    is_kept = np.arange(number) >= np.arange(number // 2 + 1)[:, None]  # a row for each cut
    amounts, bases, kept = batches.amounts * is_kept, batches.bases * is_kept, is_kept.sum(axis=1)
    has_base = bases.any(axis=1)
    base = np.where(has_base, bases.sum(axis=1), 1.0)
    deviations = amounts - (amounts.sum(axis=1) / base)[:, None] * bases
    variances = np.square(deviations).sum(axis=1) * kept / np.square(base)
    rounding = (1e-6 * batches.scale) ** 2
    errors = np.where(has_base, (variances + rounding) / kept, math.inf)
    return int(np.argmin(errors))


def transient(whole: Batches, change: float) -> Transient | None:
    """None if too few batches end before the `change`. A bias within the noise counts as none."""
    steady = whole.part(whole.ends <= change)
    if len(steady.ends) < FEWEST_BATCHES:
        return None
    cut = truncation(steady)
    head, tail = steady.part(slice(cut)), steady.part(slice(cut, None))
    excess = head.amounts.sum() - tail.mean * head.bases.sum()
    first = next(iter(np.flatnonzero(steady.bases)), 0)
    shows_at_once = (steady.amounts[first] - tail.mean * steady.bases[first]) * excess > 0
    # Differences between neighbours measure the noise of batches that still follow a trend.
    deviation = math.sqrt(np.square(np.diff(steady.residuals)).mean() / 2)
    deviation = min(deviation, _MOST_NOISE * float(tail.residuals.std(ddof=1)))
    noise = tail.bases.mean() * deviation * math.sqrt(cut * (1 + cut / len(tail.ends)))
    is_like_a_jam = (excess < 0) == (whole.figure == "service level")
    evidence = _LIKE_A_JAM if is_like_a_jam else _STANDARD_ERRORS
    if not shows_at_once or abs(excess) <= evidence * noise:
        return Transient(str(whole), 0.0, 0.0)
    shift = float(excess / whole.bases.sum())
    scale = max(abs(whole.mean - shift), whole.least_scale, abs(shift))
    return Transient(str(whole), shift / scale, float(head.ends[-1]))


def _rounded_up(value: float) -> str:
    """To two digits, as a scenario would have it."""
    step = 10.0 ** (math.floor(math.log10(value)) - 1)
    return f"{math.ceil(value / step - 1e-9) * step:.12g}"

"""Whether the headline figures are precise enough, by their intervals or else by batch means."""

import math
from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

import numpy as np

from bucketsim.results.checks.batches import FEWEST_BATCHES, LEAST_SERVICE, BatchChecker, Batches
from bucketsim.results.checks.check import Judgement, Totals
from bucketsim.results.checks.warmup import transient
from bucketsim.results.measures import MeasureTable
from federates.interface.estimates import student
from protocol.errors import listing

_PRECISE = 0.1
_AIM = 0.08
"""Advice aims lower, since the next run's interval is itself random."""
_MOST_CORRELATION = 0.4
_FEWEST_ADVISED = 5
_FEWEST_TO_FAIL = 4
"""So few batches can show that a figure is imprecise, though not that it is precise."""
_NORMAL = 1.96
_HEADLINES = ("service level", "cost", "flow time", "throughput")


class Spread(NamedTuple):
    subject: str
    share: float
    """The half-width of its 95% interval, as a share of the figure."""
    replications: int


class ReplicationsChecker(BatchChecker):
    name = "replications"

    def judge(self, totals: Totals) -> Judgement:
        if not totals.measures:
            return self.not_made("The run is not complete.")
        summaries, measures = self.store.summaries(), totals.measures
        single = [name for name, own in measures.items() if not own.has_intervals]
        noisy = [name for name in single if summaries[name].is_random]
        unknown = [name for name in single if summaries[name].is_random is None]
        spreads = [each for name in measures for each in self._intervals(name, totals)]
        if spreads:
            return self._by_replications(spreads, noisy, unknown)
        if any(own.is_random for own in summaries.values()):
            return self._by_batch_means(totals)
        if unsaid := [name for name, own in summaries.items() if own.is_random is None]:
            return self.not_made(f"It is not known whether {listing(unsaid, 3)} is random.")
        return self.passed("Nothing in the model is random, so one run is enough.")

    def _intervals(self, name: str, totals: Totals) -> Iterator[Spread]:
        own, course = totals.measures[name], self.store.summaries()[name].course
        if not own.has_intervals:
            return
        replications = course.replications if course else 0
        yield from (Spread(*each, replications) for each in headline_spreads(name, own))
        if totals.cost_half_width is not None and totals.cost["total"]:
            share = totals.cost_half_width / abs(totals.cost["total"])
            yield Spread("the cost", share, replications)

    def _by_replications(
        self, spreads: list[Spread], noisy: list[str], unknown: list[str]
    ) -> Judgement:
        worst = max(spreads, key=lambda each: each.share)
        if worst.share > _PRECISE:
            problem = (
                f"There are too few replications: {worst.subject} is known only to "
                f"±{worst.share:.0%}."
            )
            return self.failed([problem], _more_replications(worst))
        found = f"The least precise headline figure, {worst.subject}, is known to "
        found += f"±{worst.share:.1%}."
        if noisy:
            return self.not_made(
                f"{found} But the intervals leave out the noise of {listing(noisy, 3)}, of which "
                "there is one sample path. `bucketsim verify` replicates the whole federation."
            )
        if unknown:
            found += f" The intervals leave out any noise of {listing(unknown, 3)}."
        return self.passed(found)

    def _by_batch_means(self, totals: Totals) -> Judgement:
        courses, one_path = self.courses, "This is one sample path of a random model"
        advice = "Give the shops `replications`, or run `bucketsim verify`."
        is_steady = (
            self.federation.warmup < totals.end <= self.conditions.first_change(courses)
            and all(map(self.is_ongoing, courses))
            and not any(own.pairs.get("overloaded", (0,))[0] for own in totals.measures.values())
        )
        figures = [
            _settled(each)
            for name in (courses if is_steady else ())
            for each in self.batches(name, totals)
            if each.figure in _HEADLINES
        ]
        if not figures or any(len(each.ends) < _FEWEST_TO_FAIL for each in figures):
            return self.not_made(f"{one_path}, with no long steady stretch to judge. {advice}")
        worst = max(map(_batch_means, figures), key=lambda each: each.share)
        found = f"by batch means {worst.subject} is known"
        if worst.share > _PRECISE:
            problem = f"{one_path}, and {found} only to ±{worst.share:.0%}."
            return self.failed([problem], _more_replications(worst))
        if any(_is_too_short(each) for each in figures):
            return self.not_made(f"{one_path}, too short for batch means. {advice}")
        return self.passed(f"{one_path}, and {found} to ±{worst.share:.1%}, the least precise.")


def headline_spreads(name: str, own: MeasureTable) -> Iterator[tuple[str, float]]:
    """Yield a federate's headline figures, each with its half-width as a share of it."""
    for key, least in _headlines(own):
        mean, half_width = own.pairs.get(key, (None, None))
        if mean is not None and half_width is not None:
            yield f"{name}.{key}", half_width / (max(abs(mean), least) or 1)


def _headlines(own: MeasureTable) -> Iterator[tuple[str, float]]:
    """The measures, each with the least that its error is set against."""
    yield "service_level", LEAST_SERVICE
    if done := own.means("completed"):
        most = max(done, key=lambda product: done[product] or 0)
        yield from ((f"{key}.{most}", 0.0) for key in ("flow_time", "throughput"))


def _settled(batches: Batches) -> Batches:
    """A start-up transient is for the check of the warm-up to report, and is no noise."""
    found = transient(batches, math.inf)
    return batches.part(batches.ends > found.until) if found else batches


def _batch_means(batches: Batches) -> Spread:
    """The correlation of neighbours corrects the interval, as in a first-order autoregression."""
    number, correlation = len(batches.ends), min(max(batches.correlation, -0.3), 0.8)
    variance = batches.residuals.var(ddof=1) / number * (1 + correlation) / (1 - correlation)
    return Spread(str(batches), student(number - 1) * math.sqrt(variance) / batches.scale, 1)


def _is_too_short(batches: Batches) -> bool:
    """Batches that lean on each other say little, unless they hardly differ."""
    varies = np.abs(batches.residuals).max() > _PRECISE * batches.scale
    leans = bool(varies and batches.correlation > _MOST_CORRELATION)
    return leans or len(batches.ends) < FEWEST_BATCHES


def replications_needed(share: float, replications: int) -> int:
    """How many narrow an interval of ±`share`, from so many `replications`, to the aim."""
    factor = _student(replications) if replications > 1 else _NORMAL
    deviation = share * math.sqrt(replications) / factor
    fewest = max(math.ceil((_NORMAL * deviation / _AIM) ** 2), replications + 1, _FEWEST_ADVISED)
    return next(n for n in count(fewest) if _student(n) * deviation <= _AIM * math.sqrt(n))


def _student(samples: int) -> float:
    """The exact point takes a time that grows with their number."""
    return student(samples - 1) if samples <= 30 else _NORMAL + 2.5 / samples


def _more_replications(worst: Spread) -> str:
    if not worst.replications:
        return f"Run {math.ceil((worst.share / _AIM) ** 2)} times as many replications."
    needed = replications_needed(worst.share, worst.replications)
    return f"Set `replications: {needed}`, or run with `--replications {needed}`."

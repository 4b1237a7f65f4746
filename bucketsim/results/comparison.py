"""Confidence intervals over a study's replications, and paired differences from its baseline."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from federates.interface.estimates import chance_of_zero, estimate
from federates.interface.federate import Estimate

Samples = Mapping[str, Mapping[int, Mapping[str, float | None]]]
"""Each measure's value, by variant and replication."""

_RISK = 0.05
_ROUNDING = 1e-12


class Comparison(NamedTuple):
    """A comparison gives one variant's measure, and how far that is from the baseline's."""

    variant: str
    measure: str
    replications: int
    value: Estimate
    difference: Estimate
    """From the baseline, replication by replication: the two share their random numbers."""
    baseline: bool
    pairs: int = 0
    may_be_luck: bool = False
    """Whether it does not stand out among all the comparisons, whatever its own interval."""

    @property
    def sign(self) -> int:
        """That of a real difference, and otherwise 0."""
        return {"higher": 1, "lower": -1}.get(self.verdict, 0)

    @property
    def verdict(self) -> str:
        mean, width = self.difference
        if self.baseline or mean is None or width is None:
            return "baseline" if self.baseline else "too few runs"
        if abs(mean) <= width or self.may_be_luck:
            return "no clear difference" if width else "the same"
        return "higher" if mean > 0 else "lower"


def compare(samples: Samples, baseline: str, measures: Sequence[str]) -> list[Comparison]:
    """Compare every variant with the baseline, measure by measure."""

    def values(variant: str, measure: str) -> dict[int, float]:
        runs = sorted(samples[variant].items())
        return {n: value for n, run in runs if (value := run.get(measure)) is not None}

    found = []
    for measure in measures:
        base = values(baseline, measure)
        for variant in samples:
            own, is_base = values(variant, measure), variant == baseline
            if own:
                gaps = [] if is_base else [_gap(own[n], base[n]) for n in own if n in base]
                figures = estimate(own.values()), estimate(gaps)
                found.append(Comparison(variant, measure, len(own), *figures, is_base, len(gaps)))
    return found


def _gap(value: float, base: float) -> float:
    return 0.0 if math.isclose(value, base, rel_tol=_ROUNDING) else value - base


def allowing_for_luck(comparisons: Sequence[Comparison]) -> list[Comparison]:
    """Holm's test: the chance that any of these is wrongly called real is at most 5%.

    The clearest of n differences must pass at 5% / n, the next at 5% / (n - 1), and so on until
    one fails. Those that are zero in every pair of runs are not counted.
    """
    chances = sorted(
        (chance_of_zero(each.difference, each.pairs), place)
        for place, each in enumerate(comparisons)
        if each.difference.half_width is not None and any(each.difference)
    )
    judged, has_failed = list(comparisons), False
    for passed, (chance, place) in enumerate(chances):
        has_failed = has_failed or chance > _RISK / (len(chances) - passed)
        judged[place] = judged[place]._replace(may_be_luck=has_failed)
    return judged


def factor_effects(
    levels: Mapping[str, Mapping[str, str]], samples: Samples, measures: Sequence[str]
) -> dict[str, list[Comparison]]:
    """By factor: each level against the first, as the mean of all variants that have that level."""
    groups: dict[str, dict[str, list[str]]] = {}
    for variant, own in levels.items():
        for factor, level in own.items():
            groups.setdefault(factor, {}).setdefault(level, []).append(variant)

    def pooled(variants: list[str], replication: int, measure: str) -> float | None:
        values = [samples[variant][replication].get(measure) for variant in variants]
        return None if None in values else estimate(values).mean

    effects = {}
    for factor, members in groups.items():
        means = {
            level: {n: {m: pooled(variants, n, m) for m in measures} for n in samples[variants[0]]}
            for level, variants in members.items()
        }
        effects[factor] = compare(means, next(iter(members)), measures)
    return effects

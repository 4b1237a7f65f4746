"""A study's options from best to worst, with the differences that are real."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

from bucketsim.results.comparison import Comparison, Samples, allowing_for_luck, compare
from bucketsim.studies.decision.criteria import (
    COST,
    MOST_CRITERIA,
    PROFIT,
    Criterion,
    criterion_of,
    deciding_measures,
)
from bucketsim.studies.goal import OptimizeSpec
from federates.interface.federate import Estimate

Gaps = Mapping[tuple[str, str], Comparison]
"""Comparisons with one option, by the other option and the measure."""

_PARTS = ("", "_half_width", "_difference", "_difference_half_width", "_verdict")


def by_option(comparisons: Sequence[Comparison]) -> Gaps:
    """These comparisons as one family, in which luck is allowed for."""
    return {(each.variant, each.measure): each for each in allowing_for_luck(comparisons)}


class Ranking:
    """A ranking orders the options by the first criterion in which they really differ.

    Attributes:
        criteria: The columns of its table.
        further: The other measures that the study shows.
        goals: The criteria that can decide, in the order in which they do.
        options: From the best to the worst.
        contenders: Those that no other is shown to beat.
        decisive: The goals that ruled out the rest.
    """

    def __init__(
        self,
        samples: Samples,
        comparisons: Sequence[Comparison],
        baseline: str,
        shown: Sequence[str],
        named: Sequence[str],
        time_unit: str,
        search: OptimizeSpec | None = None,
    ) -> None:
        """`named` are those of the `shown` measures that the study itself asks for."""
        self.samples, self.baseline, self._time_unit = samples, baseline, time_unit
        self.is_a_search = search is not None
        self.means: dict[str, dict[str, float]] = defaultdict(dict)
        for each in comparisons:
            if each.value.mean is not None:
                self.means[each.measure][each.variant] = each.value.mean
        self.means = dict(self.means)
        measures = deciding_measures(self.means, baseline, named) or list(shown)
        measures = list(dict.fromkeys([*(search.measures if search else ()), *measures]))
        measures = [name for name in measures if name in self.means]
        self.criteria = [self.criterion(name) for name in measures[:MOST_CRITERIA]]
        if search and search.objective in self.means:
            self.criteria[0] = self.criteria[0]._replace(sign=1 if search.maximize else -1)
        self.further = [self.criterion(name) for name in self._distinct([*measures, *shown])]
        self.further = [c for c in self.further if c.measure not in measures[:MOST_CRITERIA]]
        # Profit has the cost in it, so a lower cost at the same profit decides nothing.
        idle = COST if PROFIT in measures and not search else None
        self.goals = [each for each in self.criteria if each.sign and each.measure != idle]
        self._gaps: dict[str, Gaps] = {}
        self.candidates = self._without_failures()
        contenders, self.decisive = self._narrow()
        # A later goal orders the table only if it finds a winner, and not just a few losers.
        has_winner = baseline not in contenders or len(contenders) == 1
        varying = [goal for goal in self.goals if len(set(self.means[goal.measure].values())) > 1]
        deciding = self.decisive if has_winner else []
        self.ranked_by = next(iter(deciding or varying or self.goals or self.criteria), None)
        self.contenders = self.in_order(contenders, self.ranked_by)
        self.options = list(samples) if search else self.in_order(samples, self.ranked_by)

    def criterion(self, measure: str) -> Criterion:
        return criterion_of(measure, self.means, self._time_unit)

    def against(self, reference: str) -> Gaps:
        """Compare every option with this one, in all the criteria."""
        if reference not in self._gaps:
            measures = [each.measure for each in self.criteria]
            gaps = dict(by_option(compare(self.samples, reference, measures)))
            if reference != self.baseline:  # so that the advice never contradicts the table
                for measure in measures:
                    own = gaps.get((self.baseline, measure))
                    told = self.against(self.baseline).get((reference, measure))
                    if own and told:
                        gaps[self.baseline, measure] = own._replace(may_be_luck=told.may_be_luck)
            self._gaps[reference] = gaps
        return self._gaps[reference]

    def in_order(self, options: Collection[str], criterion: Criterion | None) -> list[str]:
        """From the best mean on, with the other goals for ties. Those without one come last."""
        criteria = [criterion, *self.goals] if criterion else []

        def place(option: str) -> list[tuple[bool, float]]:
            means = ((self.means[each.measure].get(option), each.sign or -1) for each in criteria)
            return [(mean is None, -sign * (mean or 0)) for mean, sign in means]

        return sorted(options, key=place)

    def unbeaten(self, options: Collection[str], goal: Criterion) -> list[str]:
        """Those of these options that are not really worse than another, in order.

        Each is held against the best mean, and also against the baseline, as the table shows it.
        """
        ordered = self.in_order(options, goal)
        if not (measured := [each for each in ordered if each in self.means[goal.measure]]):
            return ordered
        gaps = self.against(measured[0])
        beaten = {each for each in measured if gaps[each, goal.measure].sign == -goal.sign}
        if self.baseline in measured:
            told = self.against(self.baseline)
            signs = {each: told[each, goal.measure].sign * goal.sign for each in measured}
            beaten |= {each for each, sign in signs.items() if sign < 0}
            beaten |= {self.baseline} if 1 in signs.values() else set()
        return [each for each in measured if each not in beaten] or measured

    def gaps_in(self, criteria: Sequence[Criterion]) -> Gaps:
        """Compare with the baseline in these too. The ranked table's verdicts stay as they are."""
        told = self.against(self.baseline)
        others = [each.measure for each in criteria if each not in self.criteria]
        return {**by_option(compare(self.samples, self.baseline, others)), **told}

    def value(self, option: str, criterion: Criterion) -> Estimate:
        found = self.against(self.baseline).get((option, criterion.measure))
        return found.value if found else Estimate(None)

    def table(
        self, levels: Mapping[str, Mapping[str, str]], recommended: Collection[str]
    ) -> tuple[list[str], Iterator[tuple[Any, ...]]]:
        """The header and the rows of ranking.csv. `levels` are each option's, by factor."""
        gaps = self.against(self.baseline)

        def row(rank: int, option: str) -> tuple[Any, ...]:
            cells = [rank, option, *levels[option].values(), int(option in recommended)]
            for criterion in self.criteria:
                found = gaps.get((option, criterion.measure))
                cells += [*found.value, *found.difference, found.verdict] if found else [None] * 5
            return tuple(cells)

        figures = [each.measure + part for each in self.criteria for part in _PARTS]
        header = ["rank", "variant", *levels[self.baseline], "recommended", *figures]
        return header, (row(rank, option) for rank, option in enumerate(self.options, 1))

    def _distinct(self, measures: Sequence[str]) -> list[str]:
        """With one product, its work in process is the shop's, and need not be shown again."""
        first: dict[object, str] = {}
        for name in filter(self.means.__contains__, measures):
            first.setdefault((*name.split(".")[:2], *self.means[name].items()), name)
        return list(first.values())

    def _without_failures(self) -> list[str]:
        """The runs that are left of an option may be its lucky ones."""
        whole = [option for option, runs in self.samples.items() if all(runs.values())]
        return whole or list(self.samples)

    def _narrow(self) -> tuple[list[str], list[Criterion]]:
        contenders, decisive = self.candidates, []
        for goal in self.goals:
            if len(kept := self.unbeaten(contenders, goal)) < len(contenders):
                contenders = kept
                decisive.append(goal)
        return contenders, decisive

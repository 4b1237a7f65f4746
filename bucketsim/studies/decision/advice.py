"""Which option to take and which differences are real, in plain words."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from bucketsim.report.findings import Answer
from bucketsim.studies.decision.criteria import Criterion
from bucketsim.studies.decision.ranking import Ranking
from bucketsim.studies.goal import OptimizeSpec
from federates.interface.federate import Estimate

_WHICH = "Which option should we take?"
_REAL = "Which differences are real?"
_MOST_NAMED = 4


def in_words(parts: Sequence[str], last: str = "and") -> str:
    """Join as "a, b and c"."""
    return f"{', '.join(parts[:-1])} {last} {parts[-1]}" if parts[1:] else "".join(parts)


class SearchOutcome(NamedTuple):
    """What a search wanted, and what it says of its choice."""

    goal: OptimizeSpec
    tried: int
    verdict: str
    is_best: bool


class Advice:
    """Advice claims only differences that are real.

    Attributes:
        recommended: The option to take. There are two if money and service disagree, and none if
            the runs cannot tell.
        mentioned: The options that it names.
        answers: With which the page, the terminal and the workbook begin. A long detail has
            several lines.
    """

    def __init__(self, ranking: Ranking, labels: Mapping[str, str]) -> None:
        self._ranking, self._labels = ranking, labels
        self.recommended: list[str] = []
        self.mentioned: set[str] = set()
        self.answers: list[Answer] = []

    def compare_options(self) -> None:
        self.answers = [Answer("ranking", _WHICH, *self._choice())]
        if self._can_tell():
            self.answers.append(Answer("differences", _REAL, *self._real_differences()))

    def follow_search(self, outcome: SearchOutcome) -> None:
        """The search has chosen the baseline, and these runs only say how good that is."""
        chosen = self._ranking.baseline
        short, detail = "No candidate can be recommended", outcome.verdict
        if outcome.is_best:
            self.recommended = [chosen]
            short, detail = f"Take {self._name(chosen)}", self._what_was_found(outcome)
        self.answers = [Answer("ranking", _WHICH, short, detail)]
        if self._can_tell():
            self.answers.append(
                Answer("differences", _REAL, *self._real_differences("the chosen one"))
            )

    def _what_was_found(self, outcome: SearchOutcome) -> str:
        ranking, limits = self._ranking, []
        for measure, limit in outcome.goal.constraints.items():
            criterion = ranking.criterion(measure)
            bounds = [
                f"{words} {criterion.written(Estimate(bound)).replace('.0%', '%')}"
                for words, bound in (("at least", limit.min), ("at most", limit.max))
                if bound is not None
            ]
            limits.append(f"{criterion.noun} of {in_words(bounds)}")
        figures = [
            f"{each.noun} is {each.written(ranking.value(ranking.baseline, each))}"
            for each in ranking.criteria
            if each.measure in outcome.goal.measures
        ]
        return (
            f"Of {outcome.tried:,} candidates it had {ranking.criteria[0].best}"
            f"{f', with {in_words(limits)}' * bool(limits)}. "
            f"In fresh runs, its {in_words(figures)}."
        )

    def _can_tell(self, reference: str | None = None) -> bool:
        gaps = self._ranking.against(reference or self._ranking.baseline).values()
        return any(each.difference.half_width is not None for each in gaps)

    def _choice(self) -> tuple[str, str]:
        ranking = self._ranking
        if len(ranking.options) == 1:
            return "There is only one", "Add variants or factors to compare it with others."
        if not self._can_tell(ranking.candidates[0]):
            return "Too few runs to tell", (
                "A difference between single runs may be luck. Two options need at least two "
                "complete replications each."
            )
        if not ranking.goals:
            return "That depends on what you want", (
                "There is no cost and no service here, and only you know whether more or less of "
                "these measures is better."
            )
        if len(ranking.candidates) == 1:
            only = self._name(ranking.candidates[0])
            return "Too few runs to tell", f"Only {only} completed all of its runs."
        contenders = ranking.contenders
        pick = ranking.baseline if ranking.baseline in contenders else contenders[0]
        better = self._better_service(pick) if ranking.decisive else []
        # The baseline is not the best just because nothing is shown to beat it.
        if not ranking.decisive or (pick != contenders[0] and not better):
            return self._none_apart()
        self.recommended = [pick]
        short, lines = self._take(pick), [" ".join(filter(None, self._reasons(pick)))]
        if better:
            lines += self._price_of_service(pick, better)
            if any(ranking.means.get("cost.lateness", {}).values()):
                lines.append("The cost of late orders is counted already, so money decides.")
            else:
                self.recommended.append(better[0])
                short = (
                    f"{self._verb(pick)} {self._name(pick)} for {ranking.decisive[0].best}, or "
                    f"{self._verb(better[0]).lower()} {self._name(better[0])} for the best service"
                )
                lines.append("Late orders cost nothing here, so money alone cannot decide.")
        if left_out := [each for each in ranking.options if each not in ranking.candidates]:
            lines.append(f"Left out, because runs failed: {self._names(left_out)}.")
        return short, "\n".join(filter(None, [*lines, self._drawbacks(pick)]))

    def _none_apart(self) -> tuple[str, str]:
        ranking = self._ranking
        gaps, goals = ranking.against(ranking.baseline), ranking.goals
        nouns = in_words([goal.noun for goal in goals], "or")
        own = [each for each in gaps.values() if any(each.measure == g.measure for g in goals)]
        if all(each.verdict in ("baseline", "the same") for each in own):
            return "The options make no difference", (
                f"No run shows any difference in {nouns}. Check what they change."
            )
        leader, by = ranking.contenders[0], ranking.ranked_by or goals[0]
        short = "None of the options can be told apart"
        sentences = [f"No option is clearly behind the best in {nouns}."]
        if ruled_out := [each for each in ranking.candidates if each not in ranking.contenders]:
            short = "No option is clearly better than the baseline"
            sentences = [f"The runs only rule out {self._names(ruled_out)}."]
        sentences.append(
            f"{self._name(leader)} has {by.best} on average, but that may be luck. "
            "More replications would show smaller differences."
        )
        return short, " ".join(sentences)

    def _take(self, pick: str) -> str:
        others = [each for each in self._ranking.contenders if each != pick]
        if not others or pick == self._ranking.baseline:
            return f"{self._verb(pick)} {self._name(pick)}"
        if len(others) == 1:
            return f"Take {self._name(pick)} or {self._name(others[0])}"
        return f"Take {self._name(pick)}, or one of {len(others)} others that may be as good"

    def _reasons(self, pick: str) -> list[str]:
        ranking = self._ranking
        first, *later = ranking.decisive
        rivals = [each for each in ranking.contenders if each != pick]
        if rivals and pick == ranking.baseline:
            told = f"No option is clearly better in {first.noun}, and some are worse."
            return [told, f"{self._names(rivals)} cannot be told apart from it."]
        level = [each for each in ranking.unbeaten(ranking.candidates, first) if each != pick]
        name, sentences = self._name(pick), []
        if even := [each.noun for each in ranking.goals[: ranking.goals.index(first)]]:
            sentences.append(f"The options do not clearly differ in {in_words(even, 'or')}.")
        if later:
            nouns = in_words([each.noun for each in later])
            sentences.append(
                f"{name} cannot be told apart from {self._names(level)} in {first.noun}, so "
                f"{nouns} {'decide' if later[1:] else 'decides'}."
            )
        else:
            sentences.append(f"{name} has {first.best}{' on average' * bool(rivals)}.")
        if rivals:
            sentences.append(f"{self._names(rivals)} cannot be told apart from it.")
        if pick != ranking.baseline:
            sentences.append(self._compared(pick, ranking.baseline, "the baseline"))
        beaten = [o for o in ranking.options if o in ranking.candidates and o != pick]
        if not rivals and beaten and (beaten[0] != ranking.baseline):
            sentences.append(
                self._compared(pick, beaten[0], f"{self._name(beaten[0])}, the next best")
            )
        return sentences

    def _drawbacks(self, pick: str) -> str:
        """Without money or service to go by, a gain for one product is often a loss for another."""
        ranking = self._ranking
        if any(goal.is_money or goal.is_service for goal in ranking.goals):
            return ""
        gaps = ranking.gaps_in(ranking.further)
        worse = [
            f"{gap.verdict} {each.noun}"
            for each in ranking.further
            if (gap := gaps.get((pick, each.measure))) and gap.sign * each.sign < 0
        ]
        return f"But it has {in_words(worse)} than the baseline." if worse else ""

    def _better_service(self, pick: str) -> list[str]:
        """Those that serve best, from the best in money on, if money has ruled them all out."""
        ranking, money = self._ranking, self._ranking.decisive[0]
        service = next((goal for goal in ranking.goals if goal.is_service), None)
        if not service or not money.is_money:
            return []
        serving = ranking.unbeaten(ranking.candidates, service)
        return [] if pick in serving else ranking.in_order(serving, money)

    def _price_of_service(self, pick: str, serving: list[str]) -> list[str]:
        ranking, money = self._ranking, self._ranking.decisive[0]
        service, best = next(goal for goal in ranking.goals if goal.is_service), serving[0]

        def offer(option: str) -> str:
            price = ranking.against(pick)[option, money.measure].difference
            paid = f"costs {money.size(price)} more"
            paid = paid if money.sign < 0 else f"earns {money.size(price)} less"
            served = service.written(ranking.value(option, service)._replace(half_width=None))
            return f"{served} on time, and {paid}"

        own = service.written(ranking.value(pick, service)._replace(half_width=None))
        sentences = [f"{self._name(best)} serves best: it gives {offer(best)}."]
        if own:
            sentences.insert(0, f"But with {self._name(pick)}, {own} of the orders are on time.")
        if serving[1:] and (gap := ranking.against(best).get((serving[1], money.measure))):
            word = "higher" if money.sign < 0 else "lower"
            differs = f"is {money.size(gap.difference)} {word}" if gap.sign else "may be the same"
            sentences.append(
                f"{self._name(serving[1])} may serve as well, and its {money.noun} {differs}."
            )
        steps = self._between(pick, best, money, service)
        between = [f"In between, {self._name(each)} gives {offer(each)}." for each in steps[:1]]
        return [" ".join(sentences), *between]

    def _between(self, pick: str, best: str, money: Criterion, service: Criterion) -> list[str]:
        """Those that really serve better than the pick for less than the best, best value first."""
        ranking, gaps = self._ranking, self._ranking.against(pick)
        ordered = ranking.in_order(ranking.candidates, money)

        def price_of_a_point(option: str) -> float:
            price, gain = (gaps[option, each.measure].difference.mean for each in (money, service))
            return -money.sign * (price or 0) / (gain or 1)

        cheaper = [o for o in ordered[: ordered.index(best)] if (o, service.measure) in gaps]
        return sorted(
            (o for o in cheaper if gaps[o, service.measure].sign > 0), key=price_of_a_point
        )

    def _real_differences(self, whom: str = "the baseline") -> tuple[str, str]:
        ranking = self._ranking
        gaps = ranking.against(ranking.baseline)
        others = [each for each in ranking.options if each != ranking.baseline]
        changes = {option: self._changes(option) for option in others}
        differing = [option for option in others if changes[option]]
        count = sum(any(each.difference) for each in gaps.values())
        if len(others) == 1:
            verb = "really differs" if differing else "does not clearly differ"
            short = f"{self._name(others[0])} {verb} from {whom}"
        else:
            verb = "differ" if differing[1:] else "differs"
            every = "Both" if len(others) == 2 else f"All {len(others):,}"
            some = every if differing == others else f"{len(differing):,} of the {len(others):,}"
            short = f"{some} other options really {verb} from {whom}"
            short = short if differing else f"No option clearly differs from {whom}"
        if len(others) <= _MOST_NAMED:
            sentences = [
                f"{self._names(group)} {'have' if group[1:] else 'has'} {in_words(change)}."
                for change in dict.fromkeys(changes[option] for option in differing)
                for group in [[option for option in differing if changes[option] == change]]
            ]
            if differing and (alike := [o for o in others if o not in differing]):
                sentences.append(f"{self._names(alike)} cannot be told apart from {whom}.")
        else:
            sentences = [self._tally(criterion, others) for criterion in ranking.criteria]
        doubted = [g.difference for g in gaps.values() if g.may_be_luck]
        if near := sum(abs(mean or 0) > (width or 0) for mean, width in doubted):
            seem = "seem" if near > 1 else "seems"
            sentences.append(
                f"Among {count:,} comparisons, {near:,} that {seem} clear "
                "may be luck. More replications would settle that."
            )
        elif count > 1:
            sentences.append(f"This allows for luck in {count:,} comparisons.")
        return short, " ".join(filter(None, sentences))

    def _changes(self, option: str) -> tuple[str, ...]:
        gaps = self._ranking.against(self._ranking.baseline)
        found = ((each, gaps.get((option, each.measure))) for each in self._ranking.criteria)
        return tuple(f"{gap.verdict} {each.noun}" for each, gap in found if gap and gap.sign)

    def _tally(self, criterion: Criterion, options: Sequence[str]) -> str:
        gaps = self._ranking.against(self._ranking.baseline)
        verdicts = [gap.verdict for o in options if (gap := gaps.get((o, criterion.measure)))]
        counts = [f"{way} in {n}" for way in ("higher", "lower") if (n := verdicts.count(way))]
        return f"{criterion.name} is {in_words(counts)}." if counts else ""

    def _compared(self, option: str, other: str, whom: str) -> str:
        """Say how an option really differs from another."""
        gaps, parts = self._ranking.against(other), []
        for criterion in self._ranking.criteria:
            if (gap := gaps.get((option, criterion.measure))) and gap.sign:
                unit = "" if criterion.is_share or not criterion.unit else f" {criterion.unit}"
                size = criterion.size(gap.difference) + unit
                parts.append(f"{criterion.noun} is {size} {gap.verdict}")
        return f"Against {whom}, its {in_words(parts)}." if parts else ""

    def _verb(self, option: str) -> str:
        return "Keep" if option == self._ranking.baseline else "Take"

    def _name(self, option: str) -> str:
        self.mentioned.add(option)
        return f'"{self._labels[option]}"'

    def _names(self, options: Sequence[str]) -> str:
        is_short = sum(len(self._labels[each]) for each in options) < 120
        if len(options) == 1 or (len(options) <= _MOST_NAMED and is_short):
            return in_words(list(map(self._name, options)))
        return f"{len(options):,} options"

"""A study as its report, the terminal and a notebook show it."""

import math
from collections.abc import Mapping, Sequence
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

from bucketsim.display.charts import Chart, unknown
from bucketsim.display.notebook import ShownTable, cell_html
from bucketsim.report.page import write_page
from bucketsim.report.wording import money_name, rounded
from bucketsim.results.comparison import Comparison, allowing_for_luck, factor_effects
from bucketsim.studies.decision.advice import Advice, SearchOutcome
from bucketsim.studies.decision.charts import (
    LONGEST_LABEL,
    difference_chart,
    efficient_options,
    trade_axes,
    trade_chart,
)
from bucketsim.studies.decision.criteria import COST, MOST_CRITERIA, Criterion
from bucketsim.studies.decision.ranking import Gaps, Ranking

Levels = Mapping[str, Mapping[str, str]]
"""Each option's level of each factor."""

_ALL_LISTED, _FIRST_LISTED, _MOST_EFFICIENT, _MOST_ON_THE_PAGE = 16, 8, 5, 500
_UNREAL = {"no clear difference": "not clear", "the same": "the same", "too few runs": "one run"}


class OptionCell(NamedTuple):
    """An option's mean, its difference from the baseline, and what to make of that."""

    value: str = ""
    change: str = ""
    mark: str = ""
    is_real: bool = False

    @property
    def remark(self) -> str:
        return ", ".join(filter(None, (self.change, self.mark)))


class OptionRow(NamedTuple):
    rank: int | str
    label: str
    tags: list[str]
    cells: list[OptionCell]
    is_recommended: bool = False


class OptionTable(NamedTuple):
    criteria: Sequence[Criterion]
    rows: list[OptionRow]

    def texts(self, most_criteria: int = MOST_CRITERIA) -> tuple[list[str], list[list[str]]]:
        """Its header and its rows as plain text."""
        headings = [each.heading for each in self.criteria[:most_criteria]]
        header = ["", "Option", *(text for each in headings for text in (each, "Change"))]
        return header, [
            [
                str(row.rank),
                row.label + f" ({', '.join(row.tags)})" * bool(row.tags),
                *(text for cell in row.cells[:most_criteria] for text in (cell.value, cell.remark)),
            ]
            for row in self.rows
        ]


def short_labels(levels: Levels) -> dict[str, str]:
    """The options' names, with a factor's path cut to its last two keys if those tell it apart."""
    factors = _short_factors(levels)
    labels = {}
    for option, own in levels.items():
        labels[option] = option
        for factor, level in own.items():
            labels[option] = labels[option].replace(
                f"{factor}={level}", f"{factors[factor]}={level}"
            )
    return labels


def _short_factors(levels: Levels) -> dict[str, str]:
    factors = list(next(iter(levels.values())))

    def ending(factor: str) -> str:
        """A row's name says what it is, but its number does not."""
        *rows, key = factor.split(".")
        return key if not rows or rows[-1].isdigit() else f"{rows[-1]}.{key}"

    ends = list(map(ending, factors))
    return {f: end if ends.count(end) == 1 else f for f, end in zip(factors, ends, strict=True)}


class StudyPage:
    """A study's page holds all that is shown of it, in words and in order."""

    def __init__(
        self,
        title: str,
        period: str,
        ranking: Ranking,
        levels: Levels,
        search: SearchOutcome | None,
        warnings: Sequence[str],
        changes: Mapping[str, str] | None = None,
    ) -> None:
        self._search = search
        self.changes = changes or {}
        """In words, for the options that come from a sheet of what-ifs."""
        self.title, self.ranking, self.warnings = title, ranking, warnings
        self.levels, self.labels = levels, short_labels(levels)
        # Long names stand in the ranked table only, and elsewhere the ranks stand for them.
        are_short = all(len(label) <= LONGEST_LABEL for label in self.labels.values())
        self._numbered = {
            option: f"{rank}. {self.labels[option]}" if are_short else f"No. {rank}"
            for rank, option in enumerate(ranking.options, 1)
        }
        self.advice = Advice(ranking, self.labels)
        if search:
            self.advice.follow_search(search)
        else:
            self.advice.compare_options()
        self.reference = "the chosen candidate" if search else "the baseline"
        count, runs = len(ranking.options), max(map(len, ranking.samples.values()))
        options = f"{count:,} {'finalist' if search else 'option'}{'s' * (count > 1)}"
        times = {1: "once", 2: "twice"}.get(runs, f"{runs:,} times")
        self.scope = f"{options}, {'each ' * (count > 1)}run {times}{period}."
        # A long list is cut, but keeps those that the advice names, and some efficient ones.
        kept = {ranking.baseline, *self.advice.mentioned, *ranking.options[:_FIRST_LISTED]}
        if axes := trade_axes(ranking):
            efficient = efficient_options(ranking, *axes)[::-1]
            kept.update(efficient[:: math.ceil(len(efficient) / _MOST_EFFICIENT) or 1])
        self.listed = [each for each in ranking.options if count <= _ALL_LISTED or each in kept]

    @property
    def order(self) -> str:
        """How the table is ordered, and whether it is cut."""
        by, count = self.ranking.ranked_by, len(self.ranking.options)
        order = f"Ranked by {by.noun}." if by else ""
        if search := self._search:
            order = "The search ranked them on other runs than these."
            order += f" {search.verdict}" * search.is_best
        cut = f" Here are {len(self.listed)} of the {count:,}; ranking.csv has them all."
        return order + cut * (len(self.listed) < count)

    def table(self, options: Sequence[str] | None = None) -> OptionTable:
        """The ranked table, by default of the listed options."""
        ranking = self.ranking
        return self._table(ranking.criteria, ranking.against(ranking.baseline), options)

    def effects(self) -> dict[str, Gaps]:
        """By factor: each level against the first. With one factor, the ranking says it all."""
        ranking, factors = self.ranking, _short_factors(self.levels)
        combinations = {tuple(each.values()) for each in self.levels.values()}
        if ranking.is_a_search or (len(factors) < 2 and len(combinations) == len(self.levels)):
            return {}
        found = factor_effects(self.levels, ranking.samples, [c.measure for c in ranking.criteria])
        judged = iter(allowing_for_luck([*chain(*found.values())]))  # as one family
        return {
            factors[factor]: {(c.variant, c.measure): c for c in islice(judged, len(own))}
            for factor, own in found.items()
        }

    def kinds_of_money(self) -> dict[str, str]:
        """Name the measures of which cost and profit are made, unless there is only one."""
        means = self.ranking.means
        kinds = [name for name in means if name.startswith("cost.") and name != COST]
        kinds = [name for name in (*kinds, "revenue") if any(means.get(name, {}).values())]
        return {kind: money_name(kind.removeprefix("cost.")) for kind in kinds if kinds[1:]}

    def charts(self, measures: Sequence[str] = ()) -> list[Chart]:
        """Those of these measures' differences. By default, cost against service comes first."""
        ranking = self.ranking
        for name in measures:
            if name not in ranking.means:
                raise unknown(name, "measure", ranking.means)
        if measures:
            criteria = list(map(ranking.criterion, measures))
            return self._differences(criteria, ranking.gaps_in(criteria))
        return self._trade() + self._differences(
            ranking.criteria, ranking.against(ranking.baseline)
        )

    def html(self) -> str:
        """For a notebook."""
        said = [f"{each.short}.\n{each.detail}".splitlines() for each in self.advice.answers]
        table = ShownTable(self.order, *self.table().texts())
        warnings = ShownTable("", ["Warnings"], [[each] for each in self.warnings])
        return cell_html(self.title, self.scope, *said[0], table, *chain(*said[1:]), warnings)

    def write(self, path: Path) -> None:
        ranking, gaps = self.ranking, self.ranking.gaps_in(self.ranking.further)
        starts = range(0, len(ranking.further), MOST_CRITERIA)
        is_cut = len(self.listed) < len(ranking.options)
        differences = self._differences(ranking.criteria, ranking.against(ranking.baseline))
        write_page(
            path,
            "study.html",
            page=self,
            whole=self.table(ranking.options[:_MOST_ON_THE_PAGE]) if is_cut else None,
            effects=self._effects_table(),
            money=self._money(),
            further=[self._further(ranking.further[n : n + MOST_CRITERIA], gaps) for n in starts],
            data={"trade": self._trade(), "differences": differences * (len(self.listed) > 1)},
        )

    def _trade(self) -> list[Chart]:
        axes = trade_axes(self.ranking)
        return (
            [trade_chart(self.ranking, self.labels, self.advice.recommended, self.listed, *axes)]
            if axes
            else []
        )

    def _differences(self, criteria: Sequence[Criterion], gaps: Gaps) -> list[Chart]:
        return [difference_chart(each, self.listed, self._numbered, gaps) for each in criteria]

    def _table(
        self, criteria: Sequence[Criterion], gaps: Gaps, options: Sequence[str] | None = None
    ) -> OptionTable:
        ranks = {option: rank for rank, option in enumerate(self.ranking.options, 1)}
        rows = [
            OptionRow(
                ranks[each],
                self.labels[each],
                self.tags(each),
                _cells(criteria, gaps, each),
                each in self.advice.recommended,
            )
            for each in options or self.listed
        ]
        return OptionTable(criteria, rows)

    def tags(self, option: str) -> list[str]:
        if self.ranking.is_a_search:
            return ["chosen"] * (option == self.ranking.baseline)
        is_baseline = option == self.ranking.baseline and option.lower() != "baseline"
        recommended = self.advice.recommended
        why = ["best for money", "best for service"] if recommended[1:] else ["recommended"]
        tags = [tag for each, tag in zip(recommended, why, strict=False) if each == option]
        return ["baseline"] * is_baseline + tags

    def _further(self, criteria: Sequence[Criterion], gaps: Gaps) -> OptionTable:
        rows = zip(self.listed, self._table(criteria, gaps).rows, strict=True)
        brief = [row._replace(rank="", label=self._numbered[each], tags=[]) for each, row in rows]
        return OptionTable(criteria, brief)

    def _effects_table(self) -> OptionTable:
        criteria = self.ranking.criteria
        rows = [
            OptionRow("" if place else factor, level, [], _cells(criteria, gaps, level))
            for factor, gaps in self.effects().items()
            for place, level in enumerate(dict.fromkeys(level for level, _ in gaps))
        ]
        return OptionTable(criteria, rows)

    def _money(self) -> list[list[str]]:
        """A header, and a row for each listed option."""
        if not (kinds := self.kinds_of_money()):
            return []
        means = self.ranking.means
        rows = [
            [self._numbered[o], *(rounded(means[k].get(o)) for k in kinds)] for o in self.listed
        ]
        return [["Option", *kinds.values()], *rows]


def _cells(criteria: Sequence[Criterion], gaps: Gaps, option: str) -> list[OptionCell]:
    return [_cell(each, gaps.get((option, each.measure))) for each in criteria]


def mark_of(criterion: Criterion, gap: Comparison) -> str:
    """Say in a word or two what a difference means."""
    if gap.sign and criterion.sign:
        return "better" if gap.sign == criterion.sign else "worse"
    mean, width = gap.difference
    if gap.may_be_luck and abs(mean or 0) > (width or 0):
        return "may be luck"
    return "" if gap.baseline else _UNREAL.get(gap.verdict, gap.verdict)


def _cell(criterion: Criterion, gap: Comparison | None) -> OptionCell:
    if not gap:
        return OptionCell()
    change = "" if gap.verdict == "the same" else criterion.signed(gap.difference)
    return OptionCell(criterion.written(gap.value), change, mark_of(criterion, gap), bool(gap.sign))

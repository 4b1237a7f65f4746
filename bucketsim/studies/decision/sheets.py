"""A study's results.xlsx."""

from collections.abc import Sequence
from pathlib import Path

from bucketsim.report.listings import Cell, Heading, Listing
from bucketsim.report.wording import Style
from bucketsim.report.workbook import write_answers
from bucketsim.results.comparison import Comparison
from bucketsim.studies.decision.criteria import Criterion
from bucketsim.studies.decision.page import StudyPage, mark_of
from bucketsim.studies.decision.ranking import Gaps

_MOST_MEASURES = 5_000
"""With more rows, the sheet of all measures takes long to write. summary.csv has them."""


def write_sheets(path: Path, page: StudyPage, comparisons: Sequence[Comparison]) -> None:
    """Write the advice, the ranking, each factor's effect, the money and all the measures."""
    listings = [_ranking(page), _effects(page), _money(page), _measures(page, comparisons)]
    answers = [each._replace(detail=each.detail.replace("\n", " ")) for each in page.advice.answers]
    write_answers(path, page.title, page.scope, answers, page.warnings, listings)


def _listing(title: str, headings: Sequence[Heading], rows: list[list[Cell]]) -> Listing:
    return Listing(title, headings, len(rows), lambda most: rows[:most])


def _texts(*names: str) -> list[Heading]:
    return [Heading(name, "text") for name in names]


def _headings(criteria: Sequence[Criterion]) -> list[Heading]:
    headings = []
    for each in criteria:
        style: Style = "share" if each.is_share else "number"
        change = Heading(f"Change in {each.noun}", style)
        headings += [Heading(each.heading, style), change, *_texts(f"Verdict on {each.noun}")]
    return headings


def _figures(criteria: Sequence[Criterion], gaps: Gaps, option: str) -> list[Cell]:
    cells: list[Cell] = []
    for each in criteria:
        if gap := gaps.get((option, each.measure)):
            cells += [gap.value._asdict(), gap.difference._asdict(), mark_of(each, gap)]
        else:
            cells += [None] * 3
    return cells


def _ranking(page: StudyPage) -> Listing:
    ranking, gaps = page.ranking, page.ranking.against(page.ranking.baseline)
    rows: list[list[Cell]] = [
        [
            page.labels[option],
            rank,
            ", ".join(page.tags(option)),
            *_figures(ranking.criteria, gaps, option),
            *page.levels[option].values(),
        ]
        for rank, option in enumerate(ranking.options, 1)
    ]
    headings = [*_texts("Option"), Heading("Rank"), *_texts("Role"), *_headings(ranking.criteria)]
    return _listing("Ranking", [*headings, *_texts(*page.levels[ranking.baseline])], rows)


def _effects(page: StudyPage) -> Listing:
    criteria = page.ranking.criteria
    rows: list[list[Cell]] = [
        [factor, level, *_figures(criteria, gaps, level)]
        for factor, gaps in page.effects().items()
        for level in dict.fromkeys(level for level, _ in gaps)
    ]
    return _listing("Factors", [*_texts("Factor", "Level"), *_headings(criteria)], rows)


def _money(page: StudyPage) -> Listing:
    kinds, means = page.kinds_of_money(), page.ranking.means
    rows: list[list[Cell]] = [
        [page.labels[option], *(means[kind].get(option) for kind in kinds)]
        for option in (page.ranking.options if kinds else ())
    ]
    headings = [Heading(name) for name in kinds.values()]
    return _listing("Costs", [*_texts("Option"), *headings], rows)


def _measures(page: StudyPage, comparisons: Sequence[Comparison]) -> Listing:
    rows: list[list[Cell]] = [
        [c.measure, page.labels[c.variant], c.value._asdict(), c.difference._asdict()]
        for c in (comparisons if len(comparisons) <= _MOST_MEASURES else ())
    ]
    headings = [*_texts("Measure", "Option"), Heading("Mean"), Heading("Change")]
    return _listing("Measures", headings, rows)

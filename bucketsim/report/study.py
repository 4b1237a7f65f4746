"""A study's report: each variant against the baseline, measure by measure."""

from collections.abc import Sequence
from pathlib import Path

from bucketsim.report.page import write_page
from bucketsim.results.comparison import Comparison

_MOST_DRAWN = 100


def write_report(
    path: Path, title: str, shown: Sequence[Comparison], warnings: Sequence[str]
) -> None:
    measures: dict[str, list[Comparison]] = {}
    for each in shown:
        measures.setdefault(each.measure, []).append(each)
    for rows in measures.values():
        rows.sort(key=lambda each: each.value.mean or 0)
    charts = [
        [
            {
                "name": each.variant,
                "value": each.value,
                "difference": each.difference,
                "verdict": each.verdict,
            }
            for each in rows[:_MOST_DRAWN]
        ]
        for rows in measures.values()
    ]
    write_page(
        path,
        "study.html",
        title=title,
        measures=measures,
        warnings=warnings,
        data={"measures": charts},
    )

"""A verification's results: its checks, its tables and its files."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bucketsim.display.charts import as_figure
from bucketsim.display.notebook import ShownTable, cell_html
from bucketsim.report.notebook import answers_table, checks_table
from bucketsim.results.files import write_csv, writing
from bucketsim.results.folders.replacement import replacing
from bucketsim.studies.verification.page import VerifyEvidence, VerifyPage
from protocol.time import UNIT_NAMES

if TYPE_CHECKING:
    from pandas import DataFrame
    from plotly.graph_objects import Figure

FILES = ("summary.json", "report.html", "verify.csv", "coupling.csv")
_FORMAT = 1
_FIGURES = [
    "measure",
    "variant",
    "bucket",
    "replications",
    "mean",
    "half_width",
    "difference",
    "difference_half_width",
    "verdict",
]
_COUPLING = [
    "federate",
    "variable",
    "alone",
    "alone_half_width",
    "coupled",
    "coupled_half_width",
    "difference",
    "difference_half_width",
    "gap",
    "matters",
]


class VerifyResults:
    """What `verify` returns.

    Attributes:
        summary: What summary.json holds.
        checks: The checks of a run, each a dict of `name`, `result`, `detail` and `remedy`.
            `bucket` and `replications` are judged by all the runs, and the rest by the first.
        largest_bucket: The largest that is accurate enough, in the scenario's unit. It is None if
            none of those tried is, or if none was tried.
        count: How many runs there are.
        reused: How many of them the folder held already.
    """

    def __init__(self, evidence: VerifyEvidence, count: int, reused: int) -> None:
        self._evidence, self._page = evidence, VerifyPage(evidence, count)
        self.count, self.reused = count, reused
        federation, convergence = evidence.federation, evidence.convergence
        largest = convergence.largest if convergence else None
        self.largest_bucket = largest.size / federation.unit if largest else None
        self.checks: list[dict[str, str]] = [each._asdict() for each in evidence.checks]
        self.summary: dict[str, Any] = {
            "format": _FORMAT,
            "title": federation.title,
            "time_unit": UNIT_NAMES[federation.unit],
            "replications": len(evidence.runs),
            "tolerance": evidence.tolerance,
            "largest_bucket": self.largest_bucket,
            "checks": self.checks,
            "run_checks": [each._asdict() for each in evidence.run_checks],
            "figures": [dict(zip(_FIGURES, row, strict=True)) for row in self._figures()],
            "coupling": [dict(zip(_COUPLING, row, strict=True)) for row in self._coupling()],
            "notes": list(evidence.notes),
        }

    @property
    def figures(self) -> "DataFrame":
        """Each headline figure at each bucket, with its difference from the smallest bucket's."""
        import pandas

        return pandas.DataFrame(self._figures(), columns=_FIGURES)

    @property
    def coupling(self) -> "DataFrame":
        """Each SD variable's mean alone and coupled. Those that moved most come first."""
        import pandas

        return pandas.DataFrame(self._coupling(), columns=_COUPLING)

    def plot(self, *names: str) -> "Figure":
        """A plotly figure of what the bucket and the coupling moved most.

        Args:
            names: Headline figures, as the bucket shrinks. SD variables, alone and coupled.
        """
        return as_figure(self._page.charts(names))

    def _repr_html_(self) -> str:
        page = self._page
        return cell_html(
            f"{page.title}, verified with {page.runs}",
            answers_table(page.answers),
            ShownTable("Headline figures", ["Figure", *page.columns], page.figure_texts),
            checks_table(page.checks),
            *page.notes,
        )

    def __repr__(self) -> str:
        verdict = self._page.answers[0]
        return f"<VerifyResults of {self._page.title}: {verdict.detail}>"

    def _figures(self) -> Iterator[tuple[Any, ...]]:
        evidence = self._evidence
        for each in evidence.figures:
            for variant, size, runs in evidence.columns():
                move = evidence.move(each, size)
                moved = (*move.difference, move.verdict) if move else (None, None, "")
                bucket, count = size and size / evidence.federation.unit, len(each.values(runs))
                yield each.name, variant, bucket, count, *each.estimate(runs), *moved

    def _coupling(self) -> Iterator[tuple[Any, ...]]:
        for each in self._evidence.effects:
            means = *each.alone, *each.coupled, *each.difference
            yield each.model, each.variable, *means, each.gap, each.matters

    def _write(self, out: Path) -> None:
        with replacing(out) as replacement:
            draft = replacement.draft
            with writing(draft / "summary.json") as file:
                file.write(json.dumps(self.summary, indent=1, ensure_ascii=False) + "\n")
            write_csv(draft / "verify.csv", _FIGURES, self._figures())
            write_csv(draft / "coupling.csv", _COUPLING, self._coupling())
            self._page.write(draft / "report.html")

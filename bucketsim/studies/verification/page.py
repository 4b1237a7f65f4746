"""What a verification found, in the words that its report and the terminal show."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bucketsim.display.charts import (
    BLUE,
    ORANGE,
    Chart,
    axis,
    error_bars,
    intervals_chart,
    line,
    time_axis,
    unknown,
)
from bucketsim.report.findings import Answer
from bucketsim.report.page import write_page
from bucketsim.results.checks.check import Check
from bucketsim.results.figures import figure
from bucketsim.studies.verification.convergence import Convergence, FigureMove
from bucketsim.studies.verification.coupling import CouplingEffect
from bucketsim.studies.verification.headlines import Headline, Runs
from bucketsim.studies.verification.noise import Noise
from bucketsim.studies.verification.variants import AS_WRITTEN
from coordinator.federation import Federation
from protocol.errors import listing
from protocol.time import UNIT_NAMES

_MOST_CHARTS = 6
_MOST_NAMED = 3


class VerifyEvidence(NamedTuple):
    """All that the runs showed."""

    federation: Federation
    tolerance: float
    figures: Sequence[Headline]
    runs: Runs
    """Of the scenario as written."""
    noise: Noise
    convergence: Convergence | None
    bucket: Check
    has_models: bool
    effects: Sequence[CouplingEffect]
    failures: Sequence[str]
    notes: Sequence[str]

    @property
    def run_checks(self) -> list[Check]:
        """Those of the first run, which is the one that `bucketsim run` makes."""
        return [Check(**each) for each in self.runs[min(self.runs)]["details"]["checks"]]

    @property
    def checks(self) -> list[Check]:
        """The first run's, with those that many runs make better in their places."""
        replications = self.noise.check()
        if self.failures:
            remedy = "Run the scenario with that seed, and mend what stops it."
            replications = Check(replications.name, "failed", " ".join(self.failures), remedy)
        made = {each.name: each for each in (self.bucket, replications)}
        return [
            # A failure that one run shows stands, unless more runs could settle the matter.
            own if own.result == "failed" and new.result == "not made" else new
            for own in self.run_checks
            for new in [made.get(own.name, own)]
        ]

    def columns(self) -> list[tuple[str, int | None, Runs]]:
        """Each variant's name, the bucket by which it is judged, and its runs."""
        sizing, rungs = self.federation.sizing, self.convergence.rungs if self.convergence else ()
        fixed = sizing.size if sizing.policy == "fixed" else None
        size = next((rung.size for rung in rungs if rung.is_as_written), fixed)
        others = [rung for rung in rungs if not rung.is_as_written]
        return [
            (AS_WRITTEN, size, self.runs),
            *((f"bucket {r.label}", r.size, r.runs) for r in others),
        ]

    def move(self, each: Headline, size: int | None) -> FigureMove | None:
        moves = self.convergence.moves if self.convergence else ()
        return next(
            (move for move in moves if move.figure == each and move.rung.size == size), None
        )


class FigureCell(NamedTuple):
    value: str
    move: str
    verdict: str

    @property
    def remark(self) -> str:
        """Only what needs the reader's attention."""
        return f"({self.verdict})" if self.verdict in ("matters", "too noisy to tell") else ""


class FigureRow(NamedTuple):
    name: str
    cells: list[FigureCell]


class VerifyPage:
    def __init__(self, evidence: VerifyEvidence, count: int) -> None:
        self.evidence = evidence
        self.title, self.checks, self.notes = (
            evidence.federation.title,
            evidence.checks,
            evidence.notes,
        )
        self.runs = f"{count:,} runs on {len(evidence.runs):,} seeds"
        self.answers = [self._verdict(), self._noise(), self._bucket(), self._coupling()]
        self.columns = [name for name, _, _ in evidence.columns()]
        if evidence.convergence and evidence.federation.sizing.policy == "fixed":
            self.columns[0] = f"bucket {evidence.convergence.rungs[0].label}, {AS_WRITTEN}"
        self.figures = [FigureRow(each.name, self._cells(each)) for each in evidence.figures]

    @property
    def figure_texts(self) -> list[list[str]]:
        """The figures as rows of plain text."""
        return [
            [row.name, *(f"{cell.value} {cell.remark}".rstrip() for cell in row.cells)]
            for row in self.figures
        ]

    def write(self, path: Path) -> None:
        evidence = self.evidence
        drawn = [each for each in evidence.effects if each.gap][:_MOST_CHARTS]
        data = {
            "courses": list(map(self._course, drawn)),
            "ladders": list(map(self._ladder, self._most_moved())),
        }
        superseded = [each for each in evidence.run_checks if each not in self.checks]
        write_page(path, "verify.html", page=self, superseded=superseded, data=data)

    def charts(self, names: Sequence[str]) -> list[Chart]:
        """Those of these figures and variables, or else of the few that moved most."""
        evidence = self.evidence
        if not names:
            ladders = list(map(self._ladder, self._most_moved() or evidence.figures[:_MOST_NAMED]))
            return ladders + [self._course(e) for e in evidence.effects[:_MOST_NAMED] if e.gap]
        known = {each.name: self._ladder(each) for each in evidence.figures}
        known |= {f"{each.model}.{each.variable}": self._course(each) for each in evidence.effects}
        for name in names:
            if name not in known:
                raise unknown(name, "headline figure or variable", known)
        return [known[name] for name in names]

    def _most_moved(self) -> list[Headline]:
        """The figures that the bucket moves most."""
        if not (convergence := self.evidence.convergence):
            return []
        moves = sorted(convergence.moves, key=lambda m: (m.verdict != "matters", -m.excess))
        return list(dict.fromkeys(move.figure for move in moves if move.excess))[:_MOST_NAMED]

    def _ladder(self, each: Headline) -> Chart:
        """A figure at each size of bucket."""
        evidence, unit = self.evidence, self.evidence.federation.unit
        digits = ".1~%" if each.is_share else ""
        if not evidence.convergence:
            found = [each.estimate(evidence.runs)]
            return intervals_chart(each.name, [AS_WRITTEN], found, tickformat=digits)
        rungs = evidence.convergence.rungs
        sizes, values = [r.size / unit for r in rungs], [each.estimate(r.runs) for r in rungs]
        (drawn,) = line("", sizes, [value.mean for value in values], BLUE)
        layout = {
            "height": 210,
            "xaxis": axis(f"bucket ({UNIT_NAMES[unit]})", tickvals=sizes),
            "yaxis": {"tickformat": digits, "automargin": True},
        }
        drawn |= {"mode": "lines+markers", "error_y": error_bars(values), "showlegend": False}
        return {"title": each.name, "traces": [drawn], "layout": layout}

    def _course(self, effect: CouplingEffect) -> Chart:
        """A variable over time, alone and coupled."""
        federation, traces = self.evidence.federation, []
        times, xaxis = time_axis(federation, effect.times)
        for name, color in (("alone", ORANGE), ("coupled", BLUE)):
            means, widths = np.nan_to_num(np.array(effect.courses[name], float)).T
            band = [(means - widths).tolist(), (means + widths).tolist()]
            traces += line(name, times, means.tolist(), color, band)
            traces[-1]["line"]["dash"] = "dash" if name == "alone" else "solid"
        layout = {"height": 230, "xaxis": xaxis, "yaxis": {"automargin": True}}
        return {"title": f"{effect.model}.{effect.variable}", "traces": traces, "layout": layout}

    def _cells(self, each: Headline) -> list[FigureCell]:
        cells = []
        for _, size, runs in self.evidence.columns():
            move = self.evidence.move(each, size)
            told = (_signed(move), move.verdict) if move else ("", "")
            cells.append(FigureCell(each.show(each.estimate(runs)), *told))
        return cells

    def _verdict(self) -> Answer:
        question = "Can these numbers be trusted?"
        if failed := [each.name for each in self.checks if each.result == "failed"]:
            checks = "checks fail" if len(failed) > 1 else "check fails"
            return Answer(
                "checks", question, "Not yet", f"{len(failed)} {checks}: {', '.join(failed)}."
            )
        passed = sum(each.result == "passed" for each in self.checks)
        detail = f"{passed} of {len(self.checks)} checks pass, and none fails."
        if self.evidence.bucket.result == "not made":
            return Answer("checks", question, "Not known", f"{detail} The bucket was not judged.")
        return Answer("checks", question, "Yes", detail)

    def _noise(self) -> Answer:
        noise = self.evidence.noise
        question = "How sure are the figures?"
        return Answer("figures", question, noise.short, noise.check().detail)

    def _bucket(self) -> Answer:
        convergence, check = self.evidence.convergence, self.evidence.bucket
        otherwise = "Any" if check.result == "passed" else "Not known"
        short = convergence.short if convergence else otherwise
        return Answer("figures", "Which bucket is accurate enough?", short, check.detail)

    def _coupling(self) -> Answer:
        question, effects = "What did the coupling change?", self.evidence.effects
        if not effects:
            has_models = self.evidence.has_models
            reason = "The notes say why." if has_models else "There is no SD model to run alone."
            return Answer("checks", question, "Not compared", reason)
        if not (moved := [each for each in effects if each.matters]):
            detail = (
                f"No variable departs from its course alone by more than its noise and by "
                f"{self.evidence.tolerance:.0%}."
            )
            return Answer("coupling", question, "Nothing that matters", detail)
        first, others = moved[0], [each.variable for each in moved[1:]]
        detail = (
            f"{first.model}.{first.variable} moves most: its mean is {figure(first.alone.mean)} "
            f"alone and {figure(first.coupled.mean)} coupled."
        )
        if others:
            detail += f" Also changed: {listing(others, _MOST_NAMED)}."
        return Answer("coupling", question, f"{len(moved)} of {len(effects)} variables", detail)


def _signed(move: FigureMove) -> str:
    mean, width = move.difference
    if mean is None:
        return ""
    sign = "+" if mean > 0 else ""
    if move.figure.is_share:
        return f"{sign}{figure(100 * mean, width and 100 * width)} points"
    return f"{sign}{figure(mean, width)}"

"""What a verification found, in the words that its report and the terminal show."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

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


class Evidence(NamedTuple):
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
    def __init__(self, evidence: Evidence, count: int) -> None:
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

    def write(self, path: Path) -> None:
        evidence = self.evidence
        drawn = [each for each in evidence.effects if each.gap][:_MOST_CHARTS]
        data = {
            "unit": UNIT_NAMES[evidence.federation.unit],
            "courses": [{"times": each.times, **each.courses} for each in drawn],
            "ladders": self._ladders(),
        }
        superseded = [each for each in evidence.run_checks if each not in self.checks]
        write_page(path, "verify.html", page=self, drawn=drawn, superseded=superseded, data=data)

    def _ladders(self) -> list[dict[str, Any]]:
        """The figures that the bucket moves most."""
        if not (convergence := self.evidence.convergence):
            return []
        moves = sorted(convergence.moves, key=lambda m: (m.verdict != "matters", -m.excess))
        figures = list(dict.fromkeys(move.figure for move in moves if move.excess))
        return [
            {
                "name": each.name,
                "is_share": each.is_share,
                "sizes": [rung.size / self.evidence.federation.unit for rung in convergence.rungs],
                "values": [each.estimate(rung.runs) for rung in convergence.rungs],
            }
            for each in figures[:_MOST_NAMED]
        ]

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

"""A study's results: its tables, its warnings and its files."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bucketsim.report.study import write_report
from bucketsim.results.comparison import Samples, compare
from bucketsim.results.files import write_csv
from bucketsim.results.replacement import replacing
from bucketsim.studies.archive import changed_meanwhile
from bucketsim.studies.design import Design
from bucketsim.studies.worker import RunOutcome
from protocol.errors import listing, suggest

if TYPE_CHECKING:
    from pandas import DataFrame

FILES = ("summary.csv", "values.csv", "runs.csv", "report.html")

Outcomes = dict[str, dict[int, RunOutcome]]
Table = tuple[list[str], Iterator[tuple[Any, ...]]]


def samples_of(outcomes: Outcomes) -> Samples:
    return {
        name: {n: run["measures"] for n, run in runs.items()} for name, runs in outcomes.items()
    }


def excess_width(design: Design, samples: Samples) -> float:
    """The widest half-width over the one that is wanted."""
    if not (target := design.spec.half_width):
        return 0.0
    ratios = [0.0]
    for each in compare(samples, design.baseline, [target.measure]):
        mean, width = each.value
        allowed = target.absolute or abs(mean or 0) * (target.relative or 0)
        if width != 0:
            ratios.append(math.inf if width is None or not allowed else width / allowed)
    return max(ratios)


class StudyResults:
    """What `study` returns. Its tables are pandas frames, each with a column for every factor.

    Attributes:
        warnings: What to beware of.
        failures: A line for each run that failed.
        count: How many runs there are.
        reused: How many of them the folder held already.
    """

    def __init__(self, design: Design, outcomes: Outcomes, reused: int) -> None:
        self.count = sum(map(len, outcomes.values()))
        self.reused = reused
        self._design = design
        self._runs = [
            (variant, replication, outcome)
            for variant in design.variants
            for replication, outcome in sorted(outcomes[variant.name].items())
        ]
        known = list(dict.fromkeys(name for _, _, run in self._runs for name in run["measures"]))
        self._first = list(design.spec.measures)
        if (target := design.spec.half_width) and target.measure not in self._first:
            self._first.append(target.measure)
        for name in self._first if known else ():
            if name not in known:
                problem = f'there is no measure "{name}". {suggest(name, known)} The runs are kept.'
                raise design.fault(
                    problem, ("measures" if name in design.spec.measures else "half_width",)
                )
        self._first = self._first or _usual_measures(known, [run for _, _, run in self._runs])
        samples = samples_of(outcomes)
        self.comparisons = compare(
            samples, design.baseline, list(dict.fromkeys(self._first + known))
        )
        self.failures = [
            f"{variant.name}, replication {replication}: {run['error']}"
            for variant, replication, run in self._runs
            if run["status"] != "complete"
        ]
        warned = {
            variant.name: run["warnings"][0] for variant, _, run in self._runs if run["warnings"]
        }
        self.warnings = [f"{name}: {warning}" for name, warning in warned.items()]
        if excess_width(design, samples) > 1:
            self.warnings.append(
                "The half-width was not met. Raise max_replications and run again."
            )
        if changed := changed_meanwhile(run for _, _, run in self._runs):
            self.warnings.append(
                f"{listing(changed)} changed while the study ran, so its runs are mixed. "
                "Run it again."
            )
        if self.failures:
            self.warnings.append(
                f"{len(self.failures)} runs failed and are left out, which can bias the means."
            )

    @property
    def summary(self) -> "DataFrame":
        """By variant and measure: the mean, the paired difference, and their 95% half-widths."""
        return self._frame("summary")

    @property
    def values(self) -> "DataFrame":
        """One row per variant, replication and measure."""
        return self._frame("values")

    @property
    def runs(self) -> "DataFrame":
        """One row per run: its seed, status, digest and error."""
        return self._frame("runs")

    def _tables(self) -> dict[str, Table]:
        keys = {v.name: (v.name, *v.levels.values()) for v in self._design.variants}
        head = ["variant", *self._design.spec.factors]
        figures = ["mean", "half_width", "difference", "difference_half_width"]
        return {
            "summary": (
                [*head, "measure", "replications", *figures],
                (
                    (*keys[c.variant], c.measure, c.replications, *c.value, *c.difference)
                    for c in self.comparisons
                ),
            ),
            "values": (
                [*head, "replication", "measure", "value"],
                (
                    (*keys[v.name], n, *found)
                    for v, n, run in self._runs
                    for found in run["measures"].items()
                ),
            ),
            "runs": (
                [*head, "replication", "seed", "status", "digest", "error"],
                (
                    (
                        *keys[v.name],
                        n,
                        run["seed"],
                        run["status"],
                        run["digest"],
                        run.get("error", ""),
                    )
                    for v, n, run in self._runs
                ),
            ),
        }

    def _frame(self, name: str) -> "DataFrame":
        import pandas

        header, rows = self._tables()[name]
        return pandas.DataFrame(rows, columns=header)

    def _write(self, out: Path) -> None:
        shown = [each for each in self.comparisons if each.measure in self._first]
        notes = [*self.warnings, *self.failures]
        with replacing(out) as replacement:
            for name, (header, rows) in self._tables().items():
                write_csv(replacement.draft / f"{name}.csv", header, rows)
            write_report(replacement.draft / "report.html", self._design.spec.title, shown, notes)


def _usual_measures(known: list[str], runs: list[RunOutcome]) -> list[str]:
    telling = ("service_level", "throughput", "flow_time", "wip")
    costs = ["cost.total"] if any(run["measures"].get("cost.total") for run in runs) else []
    usual = [name for kind in telling for name in known if name.split(".")[1] == kind]
    return (costs + (usual or [name for name in known if not name.startswith("cost.")]))[:8]

"""A study's results: its tables, its warnings and its files."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from bucketsim.display.charts import as_figure
from bucketsim.report.wording import lasting
from bucketsim.results.comparison import Samples, compare
from bucketsim.results.figures import figure
from bucketsim.results.files import write_csv
from bucketsim.results.folders.folder import WORKBOOK
from bucketsim.results.folders.replacement import replacing
from bucketsim.results.risk import pooling
from bucketsim.studies.decision.advice import SearchOutcome
from bucketsim.studies.decision.page import StudyPage, short_labels
from bucketsim.studies.decision.ranking import Ranking
from bucketsim.studies.design import Design, Variant
from bucketsim.studies.execution.archive import changed_meanwhile
from bucketsim.studies.execution.worker import RunOutcome
from bucketsim.studies.free_capacity import free_capacity
from bucketsim.studies.goal import OptimizeSpec
from coordinator.federation import Federation
from federates.interface.estimates import estimate
from federates.interface.federate import Estimate
from protocol.errors import listing, suggest
from protocol.time import UNIT_NAMES

if TYPE_CHECKING:
    from pandas import DataFrame
    from plotly.graph_objects import Figure

FILES = (
    "summary.csv",
    "values.csv",
    "runs.csv",
    "ranking.csv",
    "risk.csv",
    "report.html",
    WORKBOOK,
    "search.csv",
)
"""The last is for `optimize` only."""

_RUN_COLUMNS = ("seed", "status", "digest", "error")
_FIGURE = re.compile(r"(?<= )-?\d[\d.,]*")

Outcomes = dict[str, dict[int, RunOutcome]]
Table = tuple[list[str], Iterator[tuple[Any, ...]]]


class TriedCandidate(NamedTuple):
    """One candidate of a search."""

    variant: Variant
    means: dict[str, float | None]
    error: str


class Choice(NamedTuple):
    """What a search chose, before the runs that give its figures."""

    tried: list[TriedCandidate]
    """In the order in which they were tried."""
    finalists: list[Variant]
    """The winner is first."""
    final: Outcomes
    """The runs that chose among them."""
    is_feasible: bool
    """Whether the winner kept the constraints in those runs."""


def means_of(runs: Iterable[RunOutcome], measures: Sequence[str]) -> dict[str, float | None]:
    found = [run["measures"] for run in runs]
    return {name: estimate(each.get(name) for each in found).mean for name in measures}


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
        advice: Which option to take and why, in plain words.
        recommended: That option. It has two if money and service disagree, and none if the runs
            cannot tell.
        warnings: What to beware of.
        failed_checks: In how many of the runs each check failed, by its name.
        failures: A line for each run that failed.
        count: How many runs there are.
        reused: How many of them the folder held already.
        best: With `optimize`, the best values of the variables, unless they break a constraint.
        objective: Its objective, on seeds that had no part in choosing it.
        verdict: The same as a sentence.
    """

    def __init__(
        self,
        design: Design,
        outcomes: Outcomes,
        count: int,
        reused: int,
        choice: Choice | None,
        federations: Sequence[Federation] = (),
    ) -> None:
        """`federations` are the variants', which say what time the figures cover."""
        self.count, self.reused = count, reused
        self._tried, goal = choice.tried if choice else [], design.spec.optimize
        self._design = design
        self._runs = [
            (variant, replication, outcome)
            for variant in design.variants
            for replication, outcome in sorted(outcomes[variant.name].items())
        ]
        known = list(dict.fromkeys(name for _, _, run in self._runs for name in run["measures"]))
        self._first = list(dict.fromkeys([*(goal.measures if goal else ()), *design.spec.measures]))
        if (target := design.spec.half_width) and target.measure not in self._first:
            self._first.append(target.measure)
        for name in self._first if known else ():
            if name not in known:
                problem = f'there is no measure "{name}". {suggest(name, known)} The runs are kept.'
                key = "measures" if name in design.spec.measures else "half_width"
                raise design.fault(problem, (key,))
        named = self._first
        self._first = named or _usual_measures(known, [run for _, _, run in self._runs])
        samples = samples_of(outcomes)
        measures = list(dict.fromkeys(self._first + known))
        self.comparisons = compare(samples, design.baseline, measures)
        self.shown = [each for each in self.comparisons if each.measure in self._first]
        self.failures = [*_failures(choice.final if choice else {}), *_failures(outcomes)]
        runs = [run for _, _, run in self._runs]
        self.failed_checks = dict(Counter(c for run in runs for c in run.get("failed_checks", ())))
        self._levels = {variant.name: variant.levels for variant in design.variants}
        self.warnings = _run_warnings(outcomes, short_labels(self._levels))
        if self.failed_checks:
            counts = (f"{name} in {count:,}" for name, count in self.failed_checks.items())
            self.warnings.insert(0, f"Checks failed: {', '.join(counts)} of {len(runs):,} runs.")
        self.warnings += free_capacity(outcomes, design.baseline)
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
        self.best: dict[str, Any] | None = None
        self.objective, self.verdict = Estimate(None), ""
        if goal and choice:
            self._judge(goal, choice)
        self._page = self._rank(samples, named, federations)
        self.recommended = self._page.advice.recommended
        answer = self._page.advice.answers[0]
        self.advice = f"{answer.short}. {answer.detail}".replace("\n", " ")

    def _rank(
        self, samples: Samples, named: Sequence[str], federations: Sequence[Federation]
    ) -> StudyPage:
        design, unit, period = self._design, "time unit", ""
        if len({each.horizon - each.warmup for each in federations}) > 1:
            self.warnings.insert(
                0, "The options run for different times, so totals do not compare."
            )
        elif federations:
            first, unit = federations[0], UNIT_NAMES[federations[0].unit]
            counted = lasting((first.horizon - first.warmup) / first.unit, unit)
            period = f" over {counted}{' after the warm-up' * bool(first.warmup)}"
        goal = design.spec.optimize
        ranking = Ranking(
            samples, self.comparisons, design.baseline, self._first, named, unit, goal
        )
        is_best = self.best is not None
        search = SearchOutcome(goal, len(self._tried), self.verdict, is_best) if goal else None
        remarks = [*self.warnings, *self.failures]
        changes = _changes_made(dict(zip(self._levels, federations, strict=False)), design.baseline)
        return StudyPage(design.spec.title, period, ranking, self._levels, search, remarks, changes)

    def _judge(self, goal: OptimizeSpec, choice: Choice) -> None:
        """The winner stays the winner, even if another does better in the last runs."""
        if refused := [each for each in self._tried if each.error]:
            self.warnings.append(
                f"{len(refused)} candidates could not be run. The first: {refused[0].error}"
            )
        winner = choice.finalists[0]
        found = {c.measure: c.value for c in self.comparisons if c.variant == winner.name}
        given = [name for name in goal.measures if name in found]
        figures = ", ".join(f"{name} {figure(*found[name])}" for name in given)
        breach, _ = goal.rank({name: each.mean for name, each in found.items()})
        if goal.objective not in found:
            self.verdict = f"{winner.name} was chosen, and gave no {goal.objective} on fresh seeds."
            return
        if not choice.is_feasible or (breach and not choice.final):
            self.verdict = (
                "No candidate met the constraints when the best were run again. "
                f"The nearest is {winner.name}. On fresh seeds it gives {figures}."
            )
            self.warnings.append("Widen the ranges, try more candidates, or ease a constraint.")
            return
        # Also if it breaks a constraint: figures that are given only when they pass are biased.
        self.objective = found[goal.objective]
        if breach:
            self.verdict = (
                f"{winner.name} was chosen from {len(self._tried)} candidates, but breaks a "
                f"constraint on fresh seeds, where it gives {figures}."
            )
            self.warnings.append("Add replications, or search with a stricter constraint.")
            return
        self.best = {path: winner.changes[path] for path in goal.variables}
        self.verdict = (
            f"The best of {len(self._tried)} candidates is {winner.name}. "
            f"On fresh seeds it gives {figures}."
        )
        for name, limit in goal.constraints.items():
            mean, width = found[name].mean or 0.0, found[name].half_width
            if width is None:
                self.warnings.append(f"One run cannot show that {name} holds. Add replications.")
            elif limit.breach(mean - width) or limit.breach(mean + width):
                self.warnings.append(
                    f"The interval of {name} reaches past its limit. Add replications."
                )

    @property
    def ranking(self) -> "DataFrame":
        """The options from best to worst: money, service, and which differences are real."""
        return self._frame("ranking")

    def plot(self, *measures: str) -> "Figure":
        """A plotly figure of cost against service, and of the differences from the baseline.

        Args:
            measures: Those whose differences are drawn, in place of that.
        """
        if not (charts := self._page.charts(measures)):
            raise ValueError("there is nothing to plot, since no run gave a measure.")
        return as_figure(charts)

    def __repr__(self) -> str:
        return f"<StudyResults of {self._page.title}: {self._page.advice.answers[0].short}>"

    def _repr_html_(self) -> str:
        return self._page.html()

    @property
    def search(self) -> "DataFrame":
        """With `optimize`, one row per candidate: its values, and its means in the search."""
        return self._frame("search")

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

    @property
    def risk(self) -> "DataFrame":
        """By variant, each dated order that was ever late: its chance to be on time, and why."""
        return self._frame("risk")

    def _tables(self) -> dict[str, Table]:
        keys = {v.name: (v.name, *v.levels.values()) for v in self._design.variants}
        goal = self._design.spec.optimize
        head = ["variant", *(goal.variables if goal else self._design.spec.factors)]
        measures = goal.measures if goal else []
        figures = ["mean", "half_width", "difference", "difference_half_width"]
        tried = (
            (v.name, *(v.changes[path] for path in v.levels), *map(means.get, measures), error)
            for v, means, error in self._tried
        )
        compared = (
            (*keys[c.variant], c.measure, c.replications, *c.value, *c.difference)
            for c in self.comparisons
        )
        runs = [((*keys[v.name], replication), run) for v, replication, run in self._runs]
        values = ((*key, *found) for key, run in runs for found in run["measures"].items())
        ends = ((*key, *(run.get(column, "") for column in _RUN_COLUMNS)) for key, run in runs)
        at_risk = (
            (*keys[variant.name], *row)
            for variant in self._design.variants
            for row in pooling.pooled(run for own, _, run in self._runs if own is variant)
        )
        return {
            "risk": ([*head, *pooling.COLUMNS], at_risk),
            "ranking": self._page.ranking.table(self._levels, self.recommended),
            "search": ([*head, *measures, "error"], tried),
            "summary": ([*head, "measure", "replications", *figures], compared),
            "values": ([*head, "replication", "measure", "value"], values),
            "runs": ([*head, "replication", *_RUN_COLUMNS], ends),
        }

    def _frame(self, name: str) -> "DataFrame":
        import pandas

        header, rows = self._tables()[name]
        return pandas.DataFrame(rows, columns=header)

    def _write(self, out: Path) -> None:
        from bucketsim.studies.decision.sheets import write_sheets

        has_late = any("late_orders" in run for _, _, run in self._runs)
        is_wanted = {"search": bool(self._tried), "risk": has_late}
        with replacing(out) as replacement:
            for name, (header, rows) in self._tables().items():
                if is_wanted.get(name, True):
                    write_csv(replacement.draft / f"{name}.csv", header, rows)
            replacement.remove(filter(replacement.manifest().is_ours, ["search.csv", "risk.csv"]))
            self._page.write(replacement.draft / "report.html")
            write_sheets(replacement.draft / WORKBOOK, self._page, self.comparisons)


def _failures(outcomes: Outcomes) -> list[str]:
    return [
        f"{name}, replication {replication}: {run['error']}"
        for name, runs in outcomes.items()
        for replication, run in sorted(runs.items())
        if run["status"] != "complete"
    ]


def _changes_made(federations: Mapping[str, Federation], baseline: str) -> dict[str, str]:
    """How each option's rows of a sheet of what-ifs were understood, with the old values."""
    shared, made = federations[baseline].notes if federations else [], {}
    for option, federation in federations.items():
        own = (note.partition(" ") for note in federation.notes if note not in shared)
        said = [rest for verb, _, rest in own if verb == "changed"]
        if said := [each for each in said if not each.startswith("federates.")]:
            made[option] = "; ".join(said)
    return made


def _run_warnings(outcomes: Outcomes, labels: Mapping[str, str]) -> list[str]:
    """Each kind once, with the variants that gave it. Runs differ in their figures."""
    first: dict[str, str] = {}
    variants: dict[str, dict[str, None]] = defaultdict(dict)
    for name, runs in outcomes.items():
        for warning in (each for _, run in sorted(runs.items()) for each in run["warnings"]):
            kind = _FIGURE.sub("", warning)
            first.setdefault(kind, warning)
            variants[kind][name] = None
    lines = []
    for kind, (name, *others) in variants.items():
        also = f", and {len(others)} more" if others else ""
        lines.append(f"{labels[name]}{also}: {first[kind]}")
    return lines


def _usual_measures(known: list[str], runs: list[RunOutcome]) -> list[str]:
    telling = ("service_level", "throughput", "flow_time", "wip")
    costs = ["cost.total"] if any(run["measures"].get("cost.total") for run in runs) else []
    costs += ["profit"] * ("profit" in known)
    usual = [name for kind in telling for name in known if name.split(".")[1:2] == [kind]]
    return (costs + (usual or [name for name in known if not name.startswith("cost.")]))[:8]

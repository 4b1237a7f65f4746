"""Runs a scenario on other seeds, with smaller buckets, and with each SD model alone."""

import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from bucketsim.results.checks.check import Check
from bucketsim.scenario.scenario import PathLike, Scenario, as_scenario
from bucketsim.studies.design import Design, Variant
from bucketsim.studies.execution.archive import changed_meanwhile
from bucketsim.studies.execution.details import MOST_VARIABLES
from bucketsim.studies.optimum import Progress
from bucketsim.studies.results import Outcomes
from bucketsim.studies.runner import Runner
from bucketsim.studies.verification.convergence import Convergence, Rung
from bucketsim.studies.verification.coupling import CouplingEffect, effects
from bucketsim.studies.verification.headlines import Runs, headlines
from bucketsim.studies.verification.noise import Noise
from bucketsim.studies.verification.page import VerifyEvidence
from bucketsim.studies.verification.results import FILES, VerifyResults
from bucketsim.studies.verification.variants import (
    WrittenScenario,
    as_flags,
    usual_size,
)
from protocol.errors import BadInput, RunError, listing

_ROUNDS = (10, 20, 40)
_MOST_REPLICATIONS = 100_000


class VerifySettings(NamedTuple):
    replications: int | None
    tolerance: float
    scheduler: str | None
    workers: int | None


def verify(
    scenario: Scenario | Mapping[str, Any] | PathLike,
    out: PathLike | None = None,
    *,
    replications: int | None = None,
    tolerance: float = 0.05,
    scheduler: str | None = None,
    workers: int | None = None,
) -> VerifyResults:
    """Make the checks that need more runs: other seeds, smaller buckets and each SD model alone.

    Args:
        scenario: A `Scenario`, a dict with a scenario's keys, or the path of its file or folder.
        out: The folder for its files. Runs there are reused if nothing that they read has changed.
        replications: Runs of each variant. By default 10, or up to 40 if noise hides an answer.
        tolerance: The error that matters, as a share of a figure. For a service level or a fill
            rate it is half as many points.
        scheduler: The address of a Dask scheduler, to run on its cluster.
        workers: How many local processes to use. By default, one for each core.

    Raises:
        BadInput: If nothing was run.
        RunError: If no run of the scenario as written came to its end.
    """
    settings = VerifySettings(replications, tolerance, scheduler, workers)
    with tempfile.TemporaryDirectory(prefix="bucketsim-", ignore_cleanup_errors=True) as scratch:
        folder = Path(out or scratch)
        return run_verification(as_scenario(scenario), folder, settings, lambda done, total: None)


def run_verification(
    scenario: Scenario, out: Path, settings: VerifySettings, progress: Progress
) -> VerifyResults:
    """Verify into `out`, and tell `progress` how many runs of how many are done."""
    _check_settings(settings)
    with scenario._loaded() as loaded:
        if externals := loaded.federation.externals:
            problem = "verify cannot start an external federate. Try other buckets singly."
            raise BadInput(problem, ["federates", externals[0], "kind"])
        original = WrittenScenario(scenario, loaded.federation, loaded.entries)
    design, first = Design({"scenario": scenario}), [original.as_written()]
    with Runner(design, first, out, settings.scheduler, settings.workers, FILES) as runner:
        evidence = _Verification(original, runner, settings, progress).complete()
        results = VerifyResults(evidence, runner.count, runner.reused)
        results._write(out)
    return results


def _check_settings(settings: VerifySettings) -> None:
    count = settings.replications
    if count is not None and not (isinstance(count, int) and 2 <= count <= _MOST_REPLICATIONS):
        raise BadInput(f"replications must be a whole number from 2 to {_MOST_REPLICATIONS:,}.")
    if not 0 < settings.tolerance < 1:
        raise BadInput("tolerance must be a share between 0 and 1. For 5%, write 0.05.")


class _Verification:
    def __init__(
        self,
        original: WrittenScenario,
        runner: Runner,
        settings: VerifySettings,
        progress: Progress,
    ) -> None:
        self._original, self._runner, self._progress = original, runner, progress
        self._tolerance = settings.tolerance
        self._rounds = (settings.replications,) if settings.replications else _ROUNDS
        self._base = original.as_written()
        self._ready = runner.job(self._base).ready
        self._outcomes: Outcomes = {}
        self._notes: list[str] = []

    def complete(self) -> VerifyEvidence:
        """The first runs say which size a policy chooses, and which variables a model records."""
        original, base = self._original, self._base
        self._run([base], self._rounds[0])
        if not self._runs(base):
            raise RunError(f"Every run of the scenario failed. The first: {self._error(base)}")
        figures = headlines(self._runs(base), self._ready, original.federation.links)
        held = self._size_as_written()
        ladder = self._ladder(held) if original.bucket_can_matter and figures else {}
        for count in self._rounds:
            self._run([base, *ladder.values()], count)
            rungs = [
                Rung(size, original.time(size), self._runs(variant), variant is base)
                for size, variant in ladder.items()
            ]
            rungs = [rung for rung in rungs if rung.runs]
            can_compare = len(rungs) > 1 and rungs[0].size == held
            convergence = Convergence(figures, rungs, self._tolerance) if can_compare else None
            noise = Noise(figures, self._runs(base), self._tolerance)
            if noise.excess <= 1 and not (convergence and convergence.is_too_noisy):
                break
        finest = ladder[convergence.rungs[-1].size] if convergence else base
        found = [each for model in original.models for each in self._effects(model, finest, count)]
        runs = (run for variant in self._outcomes.values() for run in variant.values())
        if changed := changed_meanwhile(runs):
            raise RunError(f"{listing(changed)} changed while the runs went on. Verify again.")
        return VerifyEvidence(
            federation=original.federation,
            tolerance=self._tolerance,
            figures=figures,
            runs=self._runs(base),
            noise=noise,
            convergence=convergence,
            bucket=self._bucket_check(convergence, held, bool(figures)),
            has_models=bool(original.models),
            effects=sorted(found, key=lambda effect: (not effect.matters, -effect.gap)),
            failures=self._failures([base, *ladder.values()]),
            notes=self._notes,
        )

    def _size_as_written(self) -> int:
        original = self._original
        if not original.has_policy:
            return original.federation.sizing.size
        runs = self._runs(self._base).values()
        return usual_size(pair for run in runs for pair in run["details"]["sizes"])

    def _ladder(self, held: int) -> dict[int, Variant]:
        """The variants by their bucket sizes, from the largest down."""
        original, ladder = self._original, {}
        # Periods that follow a policy cannot be held, so a fixed size stands in for it.
        needs_stand_in = original.has_policy and original.plans_by_buckets(self._ready)
        if original.has_policy:
            use = "a fixed bucket and planning period of that size stand in for it"
            self._notes.append(
                f"The bucket policy's median size is {original.time(held)}, so "
                f"{use if needs_stand_in else 'it is compared with fractions of that'}."
            )
        for size in dict.fromkeys(filter(None, (held, held // 2, held // 4))):
            if size == held and not needs_stand_in:
                ladder[size] = self._base
            elif self._is_valid(variant := original.with_bucket(self._ready, held, size)):
                ladder[size] = variant
        if ladder and len(changes := ladder[min(ladder)].changes) > 1:
            self._notes.append(f"The runs with the smallest bucket had {as_flags(changes)}")
        return ladder

    def _bucket_check(self, convergence: Convergence | None, held: int, has_figures: bool) -> Check:
        original = self._original
        if convergence:
            return convergence.check(
                lambda size: as_flags(original.changes(self._ready, held, size))
            )
        if not original.bucket_can_matter:
            detail = "No link joins the federates, so the bucket delays nothing."
            if original.plans_by_buckets(self._ready):
                detail += " It is still the planning period, which is a policy and no error."
            return Check("bucket", "passed", detail)
        reason = "No smaller bucket could be run." if has_figures else "No figure is measured."
        return Check("bucket", "not made", reason)

    def _effects(self, model: str, finest: Variant, count: int) -> list[CouplingEffect]:
        original, coupled = self._original, self._runs(self._base)
        variables = list(coupled[min(coupled)]["details"]["variables"][model])
        if not any(link.receiver == model for link in original.federation.links):
            self._notes.append(f"No link leads into {model}, so it does the same as alone.")
            return []
        if not variables:
            self._notes.append(f"{model} records no variable, so it was not run alone.")
            return []
        if len(variables) == MOST_VARIABLES:
            self._notes.append(
                f"Only the first {MOST_VARIABLES} variables of {model} were compared. "
                "Choose others with record."
            )
        alone = self._run_alone(original.alone(model, variables), count)
        if alone and any(path.startswith(f"federates.{model}.") for path in finest.changes):
            finer = self._run_alone(original.alone(model, variables, finest.changes), count)
            if moved := [
                each.variable for each in self._compare(model, alone, finer) if each.matters
            ]:
                self._notes.append(
                    f"Even alone, {model} changes with a smaller time step, in {listing(moved)}. "
                    "That is part of what the smaller buckets show."
                )
        return self._compare(model, alone, coupled)

    def _compare(self, model: str, before: Runs, after: Runs) -> list[CouplingEffect]:
        federation = self._original.federation
        return effects(model, before, after, federation.warmup / federation.unit, self._tolerance)

    def _run_alone(self, variant: Variant, count: int) -> Runs:
        """A model may well need its links, which is no fault of the scenario."""
        if not self._is_valid(variant):
            return {}
        self._run([variant], count)
        if error := self._error(variant):
            self._notes.append(f"{variant.name} failed: {error}")
        return self._runs(variant)

    def _is_valid(self, variant: Variant) -> bool:
        try:
            self._runner.job(variant)
        except (BadInput, RunError) as error:
            self._notes.append(f"{variant.name} cannot be run: {error}")
            return False
        return True

    def _run(self, variants: Sequence[Variant], count: int) -> None:
        """Bring each variant up to `count` replications."""
        behind: dict[int, dict[str, Variant]] = {}
        for variant in variants:
            done = len(self._outcomes.setdefault(variant.name, {}))
            behind.setdefault(done, {})[variant.name] = variant
        for done, group in behind.items():
            before = self._runner.count
            total = before + len(group) * (count - done)

            def tell(more: int, before: int = before, total: int = total) -> None:
                self._progress(before + more, total)

            for name, runs in self._runner.run([*group.values()], range(done, count), tell).items():
                self._outcomes[name] |= runs

    def _runs(self, variant: Variant) -> Runs:
        runs = self._outcomes[variant.name].items()
        return {n: run for n, run in runs if run["status"] == "complete"}

    def _error(self, variant: Variant) -> str:
        runs = sorted(self._outcomes[variant.name].items())
        failed = (run for _, run in runs if run["status"] != "complete")
        return next((f"with seed {run['seed']}, {run['error']}" for run in failed), "")

    def _failures(self, variants: Sequence[Variant]) -> list[str]:
        lines = {}
        for variant in variants:
            total = len(self._outcomes[variant.name])
            if failed := total - len(self._runs(variant)):
                lines[variant.name] = (
                    f"{failed} of {total} runs failed ({variant.name}), and are left out. "
                    f"The first: {self._error(variant)}"
                )
        return list(lines.values())

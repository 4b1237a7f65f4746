"""Runs a study: independent replications of the whole federation, with common random numbers."""

import math
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from bucketsim.results.comparison import Samples
from bucketsim.scenario.scenario import PathLike
from bucketsim.studies.design import Design
from bucketsim.studies.optimum import Progress, Search, probes, require_optuna
from bucketsim.studies.results import Outcomes, StudyResults, excess_width, samples_of
from bucketsim.studies.runner import Runner


def study(
    design: Mapping[str, Any] | PathLike,
    out: PathLike | None = None,
    *,
    scheduler: str | None = None,
    workers: int | None = None,
) -> StudyResults:
    """Run the variants of a scenario with replications, and compare them.

    Args:
        design: The path of a study file, a dict with its keys, or a workbook with what-ifs.
        out: The folder for its files. Runs there are reused if nothing that they read has changed.
        scheduler: The address of a Dask scheduler, to run on its cluster.
        workers: How many local processes to use. By default, one for each core.

    Raises:
        BadInput: If a variant is not valid. A run that fails is in `StudyResults.failures`.
    """
    with tempfile.TemporaryDirectory(prefix="bucketsim-", ignore_cleanup_errors=True) as scratch:
        return run_study(design, Path(out or scratch), scheduler, workers, lambda done, total: None)


def run_study(
    given: Mapping[str, Any] | PathLike,
    out: Path,
    scheduler: str | None,
    workers: int | None,
    progress: Progress,
    changes: dict[str, Any] | None = None,
) -> StudyResults:
    """Run a study into `out`, and tell `progress` how many runs of how many are done."""
    design = Design(given, changes)
    goal, first = design.spec.optimize, design.variants
    if goal:
        require_optuna()
        first = probes(design)
    with Runner(design, first, out, scheduler, workers) as runner:
        choice = None
        if goal:
            choice, outcomes = Search(design, goal, runner, progress).run()
            design.variants = choice.finalists
            design.baseline = design.variants[0].name
        else:
            outcomes = _replicate(design, runner, progress)
        federations = [runner.job(variant).federation for variant in design.variants]
        results = StudyResults(design, outcomes, runner.count, runner.reused, choice, federations)
        results._write(out)
    return results


def _replicate(design: Design, runner: Runner, progress: Progress) -> Outcomes:
    variants = design.variants
    outcomes: Outcomes = {variant.name: {} for variant in variants}
    count, wanted = 0, design.spec.replications

    def tell(done: int) -> None:
        progress(count * len(variants) + done, wanted * len(variants))

    while wanted > count:
        for name, runs in runner.run(variants, range(count, wanted), tell).items():
            outcomes[name] |= runs
        count, wanted = wanted, _replications_needed(design, samples_of(outcomes), wanted)
    return outcomes


def _replications_needed(design: Design, samples: Samples, count: int) -> int:
    if (excess := excess_width(design, samples)) <= 1 or not design.spec.half_width:
        return count
    # A half-width falls with the root of the count. Early estimates are rough, so at most double.
    needed = math.ceil(count * min(excess**2, 2))
    return min(needed, max(design.spec.half_width.max_replications, count))

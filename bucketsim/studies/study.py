"""Runs a study: independent replications of the whole federation, with common random numbers."""

import math
import tempfile
from collections.abc import Callable, Mapping
from contextlib import closing
from pathlib import Path
from typing import Any

from bucketsim.results.comparison import Samples
from bucketsim.results.folder import check_folder, occupy
from bucketsim.scenario.scenario import PathLike
from bucketsim.studies.archive import Archive
from bucketsim.studies.design import Design
from bucketsim.studies.jobs import StudyJob
from bucketsim.studies.pools import Cluster, Cores, Here, Pool
from bucketsim.studies.results import FILES, Outcomes, StudyResults, excess_width, samples_of
from protocol.errors import BadInput


def study(
    design: Mapping[str, Any] | PathLike,
    out: PathLike | None = None,
    *,
    scheduler: str | None = None,
    workers: int | None = None,
) -> StudyResults:
    """Run the variants of a scenario with replications, and compare them.

    Args:
        design: The path of a study file, or a dict with its keys.
        out: The folder for its files. Runs there are reused if nothing that they read has changed.
        scheduler: The address of a Dask scheduler, to run on its cluster.
        workers: How many local processes to use. By default, one for each core.

    Raises:
        BadInput: If a variant is not valid. A run that fails is in `StudyResults.failures`.
    """
    with tempfile.TemporaryDirectory(prefix="bucketsim-", ignore_cleanup_errors=True) as scratch:
        return conduct(design, Path(out or scratch), scheduler, workers, lambda done, total: None)


def conduct(
    given: Mapping[str, Any] | PathLike,
    out: Path,
    scheduler: str | None,
    workers: int | None,
    progress: Callable[[int, int], None],
) -> StudyResults:
    design = Design(given)
    jobs = {variant.name: StudyJob(variant, travels=bool(scheduler)) for variant in design.variants}
    inputs = {Path(design.document.name), *(file for job in jobs.values() for file in job.inputs)}
    check_folder(out, FILES, list(inputs))
    if (out / "run.db").exists():
        raise BadInput(
            f"{out} holds a single run, whose report would be lost. Choose another --out."
        )
    archive, reused = Archive(out), 0
    outcomes: Outcomes = {name: {} for name in jobs}
    with closing(_pool(jobs, scheduler, workers)) as pool, occupy(out):
        count, wanted = 0, design.spec.replications
        while wanted > count:
            tasks = []
            for replication in range(count, wanted):
                for name, job in jobs.items():
                    if outcome := archive.find(job, replication):
                        outcomes[name][replication] = outcome
                        reused += 1
                    else:
                        tasks.append(job.task(replication))
            for task, outcome in pool.run(tasks):
                outcomes[task.variant][task.replication] = outcome = outcome | {"seed": task.seed}
                if outcome["status"] == "complete":
                    archive.keep(jobs[task.variant], task.replication, outcome)
                progress(sum(map(len, outcomes.values())), wanted * len(jobs))
            count, wanted = wanted, _replications_needed(design, samples_of(outcomes), wanted)
        results = StudyResults(design, outcomes, reused)
        results._write(out)
    return results


def _pool(jobs: Mapping[str, StudyJob], scheduler: str | None, workers: int | None) -> Pool:
    in_code = any(job.objects for job in jobs.values())
    if scheduler and in_code:
        raise BadInput('classes given in code cannot go to a cluster. Write "file.py:Name".')
    return Cluster(scheduler) if scheduler else Here() if in_code else Cores(workers)


def _replications_needed(design: Design, samples: Samples, count: int) -> int:
    if (excess := excess_width(design, samples)) <= 1 or not design.spec.half_width:
        return count
    # A half-width falls with the root of the count. Early estimates are rough, so at most double.
    return min(
        math.ceil(count * min(excess**2, 2)), max(design.spec.half_width.max_replications, count)
    )

"""Runs replications of variants, unless a study's folder holds them already."""

import itertools
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from tempfile import TemporaryDirectory

from bucketsim.results.folders.folder import check_folder, occupy
from bucketsim.results.folders.manifest import Manifest
from bucketsim.studies.design import Design, Variant
from bucketsim.studies.execution import batches
from bucketsim.studies.execution.archive import Archive
from bucketsim.studies.execution.cluster import Cluster
from bucketsim.studies.execution.common_start import CommonStart
from bucketsim.studies.execution.jobs import StudyJob, job_of
from bucketsim.studies.execution.pools import InlinePool, LocalPool
from bucketsim.studies.execution.worker import RunOutcome
from bucketsim.studies.results import FILES, Outcomes
from protocol.errors import BadInput, RunError

Pool = Cluster | InlinePool | LocalPool
"""A pool does a study's runs, and yields each outcome as it comes."""


class Runner(ExitStack):
    """`variants` are checked before anything is written. For a search, one valid one is enough."""

    def __init__(
        self,
        design: Design,
        variants: Sequence[Variant],
        out: Path,
        scheduler: str | None,
        workers: int | None,
        files: Sequence[str] | None = None,
    ) -> None:
        """`files` are those that will be written, if they are not a study's."""
        super().__init__()
        self.reused = self.count = 0
        self._common_start: CommonStart | None = None
        self._jobs: dict[str, StudyJob] = {}
        jobs = (self._prepare_one if design.spec.optimize else self._prepare)(design, variants)
        self._in_batches = _takes_batches(design, jobs)
        inputs = {Path(design.document.name), *(file for job in jobs for file in job.inputs)}
        check_folder(out, files or (FILES if design.spec.optimize else FILES[:-1]), list(inputs))
        if other := _other_results(out, files or FILES):
            raise BadInput(
                f"{out} holds {other}, whose report would be lost. Choose another --out."
            )
        self._archive = Archive(out)
        with ExitStack() as opened:
            self._pool = opened.enter_context(closing(_pool(jobs, scheduler, workers)))
            opened.enter_context(occupy(out))
            self.push(opened.pop_all())

    def _prepare(self, design: Design, variants: Sequence[Variant]) -> list[StudyJob]:
        if design.origin:
            with TemporaryDirectory(prefix="bucketsim-", ignore_cleanup_errors=True) as scratch:
                self._common_start = CommonStart(design.origin, variants, Path(scratch))
        return [self.job(variant) for variant in variants]

    def _prepare_one(self, design: Design, variants: Sequence[Variant]) -> list[StudyJob]:
        errors = []
        for variant in variants:
            try:
                return self._prepare(design, [variant])
            except (BadInput, RunError) as error:
                errors.append(error)
        raise errors[0]

    def job(self, variant: Variant) -> StudyJob:
        """Raises BadInput if it is not valid."""
        if variant.name not in self._jobs:
            self._jobs[variant.name] = job_of(variant, self._common_start)
        return self._jobs[variant.name]

    def run(
        self, variants: Sequence[Variant], replications: range, progress: Callable[[int], None]
    ) -> Outcomes:
        """`progress` is told how many of these runs are done."""
        outcomes: Outcomes = {variant.name: {} for variant in variants}
        self.count += len(variants) * len(replications)
        size = batches.LARGEST if self._in_batches else 1
        jobs: dict[tuple[str, int], tuple[StudyJob, int]] = {}

        def take(name: str, first: int, count: int, outcome: RunOutcome) -> None:
            each = batches.one_by_one(outcome, count) if self._in_batches else [outcome]
            outcomes[name].update(enumerate(each, first))

        for first, variant in itertools.product(replications[::size], variants):
            count = min(size, replications.stop - first)
            job = self.job(variant).as_batch(count) if self._in_batches else self.job(variant)
            if outcome := self._archive.find(job, first):
                take(variant.name, first, count, outcome)
                self.reused += count
            else:
                jobs[variant.name, first] = job, count
        tasks = [job.task(first) for (_, first), (job, _) in jobs.items()]
        for task, outcome in self._pool.run(tasks):
            job, count = jobs[task.variant, task.replication]
            outcome = outcome | {"seed": task.seed}
            take(task.variant, task.replication, count, outcome)
            if outcome["status"] == "complete":
                self._archive.keep(job, task.replication, outcome)
            progress(sum(map(len, outcomes.values())))
        return outcomes


def _takes_batches(design: Design, jobs: Sequence[StudyJob]) -> bool:
    """A workbook's options do if they can, and any other study if it asks to."""
    if (wanted := design.spec.within_runs) is False or not (wanted or design.has_options):
        return False
    reason = next(filter(None, (batches.obstacle(job.federation) for job in jobs)), None)
    if reason and wanted:
        problem = f"each replication needs a run of its own, since {reason}. Remove within_runs."
        raise design.fault(problem, ("within_runs",))
    return reason is None


def _other_results(out: Path, files: Sequence[str]) -> str | None:
    """What the folder holds that has a report.html too, and is not to be replaced."""
    if (out / "run.db").exists():
        return "a single run"
    marks, manifest = {"runs.csv": "a study", "verify.csv": "a verification"}, Manifest(out)
    return next(
        (marks[name] for name in marks if name not in files and manifest.is_ours(name)), None
    )


def _pool(jobs: Sequence[StudyJob], scheduler: str | None, workers: int | None) -> Pool:
    in_code = any(job.objects for job in jobs)
    if scheduler and in_code:
        raise BadInput('classes given in code cannot go to a cluster. Write "file.py:Name".')
    return Cluster(scheduler) if scheduler else InlinePool() if in_code else LocalPool(workers)

"""Runs replications of variants, unless a study's folder holds them already."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from tempfile import TemporaryDirectory

from bucketsim.results.folder import check_folder, occupy
from bucketsim.results.manifest import Manifest
from bucketsim.studies.design import Design, Variant
from bucketsim.studies.execution.archive import Archive
from bucketsim.studies.execution.cluster import Cluster
from bucketsim.studies.execution.common_start import CommonStart
from bucketsim.studies.execution.jobs import StudyJob, job_of
from bucketsim.studies.execution.pools import InlinePool, LocalPool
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
        tasks = []
        self.count += len(variants) * len(replications)
        for replication in replications:
            for variant in variants:
                if outcome := self._archive.find(self.job(variant), replication):
                    outcomes[variant.name][replication] = outcome
                    self.reused += 1
                else:
                    tasks.append(self.job(variant).task(replication))
        for task, outcome in self._pool.run(tasks):
            outcomes[task.variant][task.replication] = outcome = outcome | {"seed": task.seed}
            if outcome["status"] == "complete":
                self._archive.keep(self._jobs[task.variant], task.replication, outcome)
            progress(sum(map(len, outcomes.values())))
        return outcomes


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

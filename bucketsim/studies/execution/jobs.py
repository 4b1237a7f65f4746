"""A variant packed as a job."""

import copy
from pathlib import Path
from typing import Any

import msgpack

from bucketsim.runs.checking import check_federation
from bucketsim.runs.resuming import named_code
from bucketsim.studies.design import Variant
from bucketsim.studies.execution.batches import replicated
from bucketsim.studies.execution.common_start import CommonStart
from bucketsim.studies.execution.pools import Task
from bucketsim.studies.execution.sent_files import KnownFiles, mirrored
from coordinator.federation import Federation
from federates.guests.usercode import Code
from federates.guests.usercode.dependencies import Access
from federates.guests.usercode.packages import own_source
from protocol.errors import BadInput
from protocol.release import RELEASE


def job_of(variant: Variant, common_start: CommonStart | None) -> "StudyJob":
    """Load and check a variant, and pack it as a job."""
    if variant.refusal:
        raise BadInput(variant.refusal)
    try:
        if common_start:
            federation = common_start.federation(variant)
            return StudyJob(variant.name, federation, {}, [], common_start.stored)
        assert variant.scenario
        with variant.scenario._loaded() as loaded:
            federation, objects = loaded.federation, loaded.sources.objects
            if variant.reshape:
                federation = variant.reshape(federation)
            return StudyJob(
                variant.name, federation, objects, loaded.inputs, None, variant.followed
            )
    except BadInput as error:
        raise BadInput(f'{error} (variant "{variant.name}")') from None


class StudyJob:
    """A job is a checked variant, packed once for all its replications."""

    def __init__(
        self,
        name: str,
        federation: Federation,
        objects: dict[str, Any],
        inputs: list[Path],
        stored: bytes | None = None,
        followed: tuple[str, ...] | None = None,
    ) -> None:
        """`stored` is the run.db from which its runs go on."""
        self._name, self.federation, self.objects = name, federation, objects
        self.followed = followed
        if externals := federation.externals:
            problem = "a study cannot start an external federate. Run each variant singly."
            raise BadInput(problem, ["federates", externals[0], "kind"])
        code = Code(Path(federation.folder), objects=objects, thorough=True)
        _, self.ready = check_federation(federation, code)
        self.inputs = [*inputs, *code.footprint.paths(Access.FILE)]
        given = federation.forks[-1].seed if federation.forks else None
        self._seed = next(iter(federation.members.values())).setup.seed if given is None else given
        home = Path(federation.folder).resolve()
        named = [home / name for name in named_code(federation)]
        self._needs = KnownFiles(home, named, code.footprint.dependencies())
        self._orders = {"version": RELEASE, "stored": stored, "followed": followed}
        self._orders |= {"source": own_source(), "folder": mirrored(home)}
        self._packed = msgpack.packb(self._orders | {"federation": federation.model_dump()})

    def as_batch(self, count: int) -> "StudyJob":
        """Each of its runs holds so many replications."""
        job = copy.copy(self)
        job.federation = replicated(self.federation, count)
        job._packed = msgpack.packb(self._orders | {"federation": job.federation.model_dump()})
        return job

    def task(self, replication: int) -> Task:
        seed = (self._seed + replication) % 2**63
        return Task(self._name, replication, seed, self._packed, self.objects, self._needs)

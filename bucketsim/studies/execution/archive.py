"""The runs that a study's folder holds. One is reused only if nothing that it used changed."""

import functools
import hashlib
import json
import sys
from collections.abc import Iterable
from pathlib import Path

import msgpack

from bucketsim.results.files import writing
from bucketsim.studies.execution.jobs import StudyJob
from bucketsim.studies.execution.worker import RunOutcome
from federates.guests.usercode.dependencies import Access, state_of
from federates.guests.usercode.packages import own_source, source_digest
from federates.interface.registry import is_ours, kind_named
from protocol.errors import BadInput, RunError
from protocol.release import RELEASE

_LIBRARIES = ("fmpy", "llvmlite", "numba", "numpy", "pandas", "scipy", "simpy")
_INCIDENTAL = {"folder", "text", "title", "patience"}


class Archive:
    """The archive keeps each finished run of a study, and finds it again while it is valid."""

    def __init__(self, out: Path) -> None:
        self._folder = out / "runs"
        if self._folder.exists() and not self._folder.is_dir():
            raise BadInput(f"a study keeps its runs in a folder {self._folder}. Move that file.")
        self._state_of = functools.cache(state_of)
        self._stem = functools.cache(_stem)

    def find(self, job: StudyJob, replication: int) -> RunOutcome | None:
        """Classes given in code may have changed unseen, so their runs are done again."""
        if job.objects:
            return None
        folder = Path(job.federation.folder)
        try:
            outcome: RunOutcome = json.loads(self._file(job, replication).read_bytes())
            holds = all(self._state_of(s, n, folder) == state for s, n, state in outcome["depends"])
        except (OSError, ValueError, KeyError, TypeError):
            return None
        return outcome if holds else None

    def keep(self, job: StudyJob, replication: int, outcome: RunOutcome) -> None:
        file = self._file(job, replication)
        draft = file.with_suffix(".draft")
        try:
            self._folder.mkdir(exist_ok=True)
            with writing(draft) as text:
                json.dump(outcome, text)
            draft.replace(file)
        except OSError as error:
            raise RunError(
                f"{file} cannot be written: {error.strerror}. If the disk is full, free some "
                "space; the same command then continues the study."
            ) from None

    def _file(self, job: StudyJob, replication: int) -> Path:
        return self._folder / f"{self._stem(job)}-{replication}.json"


def changed_meanwhile(outcomes: Iterable[RunOutcome]) -> list[str]:
    """The files that some of these runs saw in one state, and some in another."""
    states: dict[str, set[str]] = {}
    for outcome in outcomes:
        for sort, name, state in outcome.get("depends", ()):
            if sort == Access.FILE:
                states.setdefault(name, set()).add(state)
    return sorted(name for name, seen in states.items() if len(seen) > 1)


def _stem(job: StudyJob) -> str:
    kinds = sorted({member.setup.kind for member in job.federation.members.values()})
    added = [source_digest(_files_of(name)) for name in kinds if not is_ours(name)]
    federation = job.federation.model_dump(exclude=_INCIDENTAL)
    essence = [_installation(), added, federation, job.followed]
    return hashlib.sha256(msgpack.packb(essence)).hexdigest()[:24]


@functools.cache
def _installation() -> list[str]:
    libraries = [state_of(Access.PACKAGE, name, Path()) for name in _LIBRARIES]
    return [RELEASE, own_source(), str(sys.version_info[:2]), *libraries]


def _files_of(kind: str) -> Iterable[Path]:
    """Of the module or package that adds this kind."""
    top = sys.modules[type(kind_named(kind)).__module__.partition(".")[0]]
    if folders := getattr(top, "__path__", None):
        return (file for folder in folders for file in Path(folder).rglob("*.py"))
    return [Path(str(top.__file__))]

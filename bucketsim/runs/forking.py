"""A stored run, continued differently from one of its barriers."""

import hashlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from bucketsim.launch.launching import Launch
from bucketsim.report.original import sketch
from bucketsim.runs import running
from bucketsim.runs.results import Results
from bucketsim.runs.resuming import check_unedited, find_code, launch_again
from bucketsim.scenario.forks import changed_from, time_in
from bucketsim.scenario.scenario import PathLike
from coordinator.bus.channel import Diverged
from coordinator.federation import Federation, Fork
from coordinator.run import Progress
from coordinator.store import FILE, Store
from federates.guests.usercode import Code
from protocol.errors import BadInput, RunError, listing
from protocol.release import RELEASE
from protocol.time import describe


def fork(
    folder: PathLike,
    at: float | str,
    changes: Mapping[str, Any] | None = None,
    *,
    out: PathLike,
    on: running.On | None = None,
    code: PathLike | None = None,
) -> Results:
    """Continue a stored run differently, and return the results of the whole new run.

    Args:
        folder: The `out` of the original, which stays as it is.
        at: A time or a date. The fork leaves the original at the barrier at or before it.
        changes: Inputs as `{"shop.speed": 1.2}`, and perhaps `events`, `bucket` or `seed`.
        out: The folder for the fork's files.
        on: Where the federates run. By default, where the original's did, and in processes if
            that was Compose.
        code: The scenario's folder, if it has moved away from the results.

    Raises:
        BadInput: If nothing was run.
        RunError: If the run failed.
    """
    origin = ForkPoint(Path(folder), at, Path(code) if code else None)
    return run_fork(origin, changes or {}, Path(out), running.launch_changes(on))


def run_fork(
    origin: "ForkPoint",
    changes: Mapping[str, Any],
    out: Path,
    how: Mapping[str, Any],
    progress: Progress = running.silent,
) -> Results:
    """Run a fork from `origin` with these changes, launched as `how` says."""
    federation, code = origin.changed(changes), Code(origin.code_folder)
    with Store.open(origin.folder) as stored:
        launch = launch_again(stored, how, code.folder)
        origin.check_code(launch)
        sketched = sketch(stored) | {"warnings": origin.warnings()}
    inputs, original = [origin.folder / FILE], origin.original(original=sketched)
    with origin.explaining_errors():
        return running.start(federation, code, out, launch, progress, True, inputs, original)


class ForkPoint:
    """A stored run as far as one barrier, at which all its federates met."""

    def __init__(self, folder: Path, at: object, code_folder: Path | None = None) -> None:
        self.folder = folder
        with Store.open(folder) as store:
            self._stored, self._ready = store.federation(), store.ready()
            self.code_folder = code_folder or find_code(store)
            self._code, self._releases = store.fact("code", {}), store.releases()
            self.bucket, self.time, self._digest = self._find_barrier(store, at)

    def check_code(self, launch: Launch) -> None:
        with Store.open(self.folder) as store:
            check_unedited(store, self.code_folder, on_hosts=launch.on == "hosts")

    def changed(self, changes: Mapping[str, Any]) -> Federation:
        federation = self._stored.as_far_as(self.bucket, self._ready)
        here = Fork(
            bucket=self.bucket,
            time=self.time,
            sizing=federation.sizing,
            events=len(federation.events),
            origin=self._digest,
        )
        return changed_from(federation, here, changes, self.code_folder)

    def original(self, **facts: object) -> running.Original:
        others = {name: min(last, self.bucket) for name, last in self._other_releases().items()}
        return running.Original(self.folder, {"code": self._code, "releases": others, **facts})

    def warnings(self) -> list[str]:
        later = [name for name, last in self._other_releases().items() if last > self.bucket]
        warning = (
            f"The original was made by another release, bucketsim {listing(later)}, and this fork "
            f"by {RELEASE}, so they can differ by more than your change. For a fair comparison, "
            "also fork it at the same time with no change, and compare the two forks."
        )
        return [warning] if later else []

    @contextmanager
    def explaining_errors(self) -> Iterator[None]:
        try:
            yield
        except BadInput as error:
            if error.at is None:
                raise
            raise BadInput(f"the fork of {self.folder}: {error}") from None
        except Diverged as error:
            if not (others := self._other_releases()):
                raise
            raise RunError(
                f"{error} It may also be that {RELEASE} corrects a result of bucketsim "
                f"{listing(others)}, which made the original. If so, run the original again."
            ) from None

    def _other_releases(self) -> dict[str, int]:
        return {name: last for name, last in self._releases.items() if name != RELEASE}

    def _find_barrier(self, store: Store, at: object) -> tuple[int, int, str]:
        """Its bucket, its time, and a digest of all before it."""
        federation, digest, reached = self._stored, hashlib.sha256(), 0
        time, found = time_in(federation, at), (0, 0, "")
        for bucket in store.buckets():
            if (reached := bucket.end) > time:
                break
            digest.update(b"".join(body for _, body in sorted(bucket.reports.items())))
            if len(bucket.reports) == len(federation.members):
                found = bucket.number, bucket.end, digest.hexdigest()
        if time > reached:
            raise BadInput(
                f"{self.folder} reaches only to {describe(reached, federation.unit)}. "
                "Fork it earlier."
            )
        return found

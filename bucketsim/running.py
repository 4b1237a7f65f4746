"""Runs and resumes a federation, from scenario to result files."""

import hashlib
import logging
import secrets
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, Literal

import msgpack

from bucketsim.launch.inline import Inline
from bucketsim.launch.launching import Launch, connect
from bucketsim.policy import make_policy
from bucketsim.results.exports import export
from bucketsim.results.folder import check_folder, occupy, set_aside
from bucketsim.results.results import Results
from bucketsim.scenario.scenario import PathLike, Scenario, as_scenario
from bucketsim.version import VERSION
from coordinator.federation import Federation
from coordinator.run import Progress, Run, Standing, join
from coordinator.store import Store
from federates.usercode import Code
from protocol.codec import decode_as
from protocol.errors import BadInput, RunError, suggest
from protocol.messages import Ready

log = logging.getLogger("bucketsim")

On = Literal["processes", "inline", "docker"]


def _silent(standing: Standing, federation: Federation) -> None:
    pass


def run(
    scenario: Scenario | Mapping[str, Any] | PathLike,
    out: PathLike | None = None,
    *,
    on: On | None = None,
    trace: bool = False,
) -> Results:
    """Run a scenario. Without `out`, no files outlive the results.

    `on` is "processes" unless the scenario holds classes given in code, which run "inline".
    Raises BadInput if nothing was run, and RunError if the run failed.
    """
    with as_scenario(scenario)._loaded(trace) as loaded:
        launch = _launch(on or ("inline" if loaded.code.objects else "processes"))
        if out is not None:
            return start(loaded.federation, loaded.code, Path(out), launch)
        scratch = tempfile.TemporaryDirectory(prefix="bucketsim-")
        results = start(loaded.federation, loaded.code, Path(scratch.name), launch, files=False)
        results._scratch = scratch
        return results


def resume(folder: PathLike, *, on: On | None = None) -> Results:
    """Continue the run in `folder` from its last stored bucket."""
    return carry_on(Path(folder), {"on": _launch(on).on} if on else {})


def _launch(on: On) -> Launch:
    if on not in (places := ("processes", "inline", "docker")):
        raise BadInput(f'a run cannot be on "{on}". {suggest(on, places)}')
    return Launch(on=on)


def start(
    federation: Federation,
    code: Code,
    out: Path,
    launch: Launch,
    progress: Progress = _silent,
    files: bool = True,
) -> Results:
    policy, identity = make_policy(federation.sizing, code), secrets.token_bytes(16)
    check_folder(out)
    with _exported(out, files) as stores, connect(launch, federation, identity, code) as channel:
        wired, ready = join(federation, channel)
        facts = {
            "federation": wired.model_dump(),
            "scenario": fingerprint(federation),
            "ready": ready,
            "status": "running",
            "run": identity,
            "launch": launch.model_dump(),
            "version": VERSION,
        }
        stores.enter_context(occupy(out))
        set_aside(out)
        store = stores.keep(Store.create(out, facts))
        Run(store, channel, policy, progress).complete()
    return Results(out)


def carry_on(folder: Path, changes: Mapping[str, Any], progress: Progress = _silent) -> Results:
    with _exported(folder, True) as stores:
        with Store.open(folder):  # a folder that holds no run is refused before it is touched
            stores.enter_context(occupy(folder))
        store = stores.keep(Store.open(folder, writable=True))
        if store.fact("status") != "complete":
            federation, launch = store.federation(), Launch(**store.fact("launch") | changes)
            if store.fact("version") != VERSION:
                store.drop_snapshots()  # their layout is a release's own; replay needs none
                store.note(version=VERSION)
            code = Code(Path(federation.folder))
            policy = make_policy(federation.sizing, code)
            with connect(launch, federation, store.fact("run"), code) as channel:
                Run(store, channel, policy, progress).complete()
    return Results(folder)


def examine(federation: Federation, code: Code) -> tuple[Federation, dict[str, Ready]]:
    """Make every check that a run makes before its first bucket."""
    make_policy(federation.sizing, code)
    wired, ready = join(federation, Inline(federation.members, code))
    return wired, {name: decode_as(Ready, body) for name, body in ready.items()}


def fingerprint(federation: Federation) -> bytes:
    return hashlib.sha256(msgpack.packb(federation.model_dump())).digest()


def is_unfinished(folder: Path, federation: Federation) -> bool:
    """Whether the folder holds a run of this very scenario that was cut short."""
    with suppress(BadInput), Store.open(folder) as store:
        cut_short = store.fact("status") in ("running", "interrupted")
        return cut_short and store.fact("scenario") == fingerprint(federation)
    return False


class _Stores(ExitStack):
    store: Store | None = None

    def keep(self, store: Store) -> Store:
        self.store = self.enter_context(store)
        return store


@contextmanager
def _exported(folder: Path, files: bool) -> Iterator[_Stores]:
    """However the run ends, the store says so, and the files show what there is."""
    with _Stores() as stores:
        try:
            yield stores
        except (RunError, KeyboardInterrupt) as error:
            if (store := stores.store) and store.fact("status") != "complete":
                status = "failed" if isinstance(error, RunError) else "interrupted"
                if status == "interrupted" and files:
                    log.info("Interrupted. `bucketsim resume %s` continues the run.", folder)
                with suppress(RunError):
                    store.note(status=status, error=str(error))
                    if files:
                        export(store, folder, brief=status == "interrupted")
            raise
        if files and stores.store:
            export(stores.store, folder)

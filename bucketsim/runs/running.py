"""Runs and resumes a federation, from scenario to result files."""

import secrets
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any, Literal, NamedTuple, get_args

from bucketsim.launch.launching import Launch, connect
from bucketsim.report.background import BackgroundExport
from bucketsim.report.exports import export
from bucketsim.report.live import LivePage
from bucketsim.results.folders.folder import (
    EXPORTS,
    begin_run,
    check_folder,
    check_for_a_run,
    occupy,
)
from bucketsim.results.folders.replacement import settle
from bucketsim.runs.pilot import with_enough_replications
from bucketsim.runs.policy import make_policy
from bucketsim.runs.results import Results
from bucketsim.runs.resuming import check_has_its_past, check_unedited, find_code, launch_again
from bucketsim.scenario.scenario import PathLike, Scenario, as_scenario, replicated
from coordinator.bus.channel import Channel
from coordinator.federation import Federation
from coordinator.retracing import Retracing
from coordinator.run import OnBucket, Progress, Run, RunStatus, join
from coordinator.sizing.policies import BucketPolicy
from coordinator.store import Committed, Store
from federates.guests.usercode import Code
from protocol.errors import BadInput, RunError, log, suggest
from protocol.keys import COORDINATOR
from protocol.messages import Report
from protocol.release import RELEASE
from protocol.system import path_from

On = Literal["processes", "inline", "docker"]


def silent(status: RunStatus, federation: Federation) -> None:
    pass


def run(
    scenario: Scenario | Mapping[str, Any] | PathLike,
    out: PathLike | None = None,
    *,
    on: On | None = None,
    trace: bool = False,
    replications: int | None = None,
    precision: float | None = None,
) -> Results:
    """Run a scenario to its end, and return its results.

    Args:
        scenario: A `Scenario`, a dict with a scenario's keys, or the path of its file or folder.
        out: The folder for the result files. Without it, no files outlive the results.
        on: Where the federates run: "processes", "inline" or "docker". By default in processes,
            unless the scenario holds classes given in code, which run inline.
        trace: Whether to keep every part's visits, as `Results.trace`.
        replications: Of every planner and shop, in place of those in the scenario.
        precision: The widest 95% half-width to accept, such as 0.05. A pilot run then finds how
            many replications that needs.

    Raises:
        BadInput: If nothing was run.
        RunError: If the run failed.
    """
    with replicated(as_scenario(scenario), replications, precision)._loaded(trace) as loaded:
        loaded.forget_entries()
        launch = Launch(**launch_changes(on or ("inline" if loaded.code.objects else "processes")))
        federation = with_enough_replications(loaded, launch, start)
        if out is not None:
            return start(federation, loaded.code, Path(out), launch, inputs=loaded.inputs)
        scratch = tempfile.TemporaryDirectory(prefix="bucketsim-", ignore_cleanup_errors=True)
        results = start(federation, loaded.code, Path(scratch.name), launch, files=False)
        results._scratch = scratch
        return results


def resume(
    folder: PathLike, *, on: On | None = None, code: PathLike | None = None, replay: bool = False
) -> Results:
    """Continue a run from its last stored bucket, and return its results.

    Args:
        folder: The `out` of that run.
        on: Where the federates run. By default, where they did.
        code: The scenario's folder, if it has moved away from the results.
        replay: Whether to accept edited code, provided that it gives every stored bucket again.

    Raises:
        BadInput: If there is no run to continue, or its code has been edited.
        RunError: If the run failed.
    """
    return resume_run(
        Path(folder), launch_changes(on), silent, Path(code) if code else None, replay
    )


def launch_changes(on: On | None) -> dict[str, Any]:
    if on and on not in (places := get_args(On)):
        raise BadInput(f'a run cannot be on "{on}". {suggest(on, places)}')
    return {"on": on} if on else {}


class Original(NamedTuple):
    """The stored run that a fork goes on from."""

    folder: Path
    facts: Mapping[str, Any]
    """What the fork's store takes over from it."""


def start(
    federation: Federation,
    code: Code,
    out: Path,
    launch: Launch,
    progress: Progress = silent,
    files: bool = True,
    inputs: Sequence[Path] = (),
    original: Original | None = None,
    course: Callable[[Store, Channel], None] | None = None,
) -> Results:
    """Check a federation and run it, replacing what `out` holds only once it has joined.

    Args:
        files: Without them, the run is a passing one: it has only its store, which is not synced.
        inputs: The files that no result may replace.
        original: If this is a fork.
        course: What to do with the federates, in place of running them to the end.
    """
    identity, inherited = secrets.token_bytes(16), original.facts if original else {}
    check_for_a_run(out, inputs)
    with _exported(out, code, files) as stores:
        policy = make_policy(federation.sizing, code)
        with connect(launch, federation, identity, code) as channel:
            read = channel.provenance.files = dict(inherited.get("code", {}))
            wired, answers = join(federation, channel)
            channel.provenance.note(COORDINATOR, code.footprint.take_news())
            check_for_a_run(out, [*inputs, *(code.folder / f for fs in read.values() for f in fs)])
            facts = {
                **inherited,
                "federation": wired.model_dump(),
                "ready": {name: body for name, (_, body) in answers.items()},
                "status": "running",
                "run": identity,
                "launch": launch.model_dump(),
                "version": RELEASE,
                "code": read,
                "code_folder": path_from(out.resolve(), code.folder.resolve()),
            }
            past = original and partial(_retrace, original.folder, channel, progress)
            stores.enter_context(occupy(out))
            store = stores.keep(begin_run(out, facts, files, past))
            store.remember(wired, {name: ready for name, (ready, _) in answers.items()})
            if course:
                course(store, channel)
            else:
                _complete(store, channel, policy, code, progress, files, stores.follow(launch))
    return stores.results


def _retrace(folder: Path, channel: Channel, progress: Progress, store: Store) -> None:
    with Store.open(folder) as original:
        Retracing(original, store, channel, progress).complete()
    store.note(code=channel.provenance.files)


def resume_run(
    folder: Path,
    changes: Mapping[str, Any],
    progress: Progress = silent,
    code_folder: Path | None = None,
    replay: bool = False,
) -> Results:
    """Check that a stored run can go on, with `changes` to its launch, and complete it."""
    settle(folder)
    with Store.open(folder) as stored:  # whatever is refused here leaves the folder untouched
        check_folder(folder, EXPORTS)
        code = Code(code_folder or find_code(stored))
        launch = Launch()  # a complete run only has its files written
        if stored.fact("status") != "complete":
            check_has_its_past(stored)
            launch = launch_again(stored, changes, code.folder)
            if not replay:
                check_unedited(stored, code.folder, on_hosts=launch.on == "hosts")
    return complete_stored(folder, launch, code, progress, replay)


def complete_stored(
    folder: Path,
    launch: Launch,
    code: Code,
    progress: Progress = silent,
    replay: bool = False,
    files: bool = True,
) -> Results:
    """Take the run in `folder` to its end, and write its files."""
    with _exported(folder, code, files) as stores:
        stores.enter_context(occupy(folder))
        store = stores.keep(Store.open(folder, writable=True, durable=files))
        if store.fact("status") != "complete":
            if store.fact("version") != RELEASE:
                store.drop_snapshots()  # their layout is a release's own; replay needs none
                store.note(releases=store.releases(), version=RELEASE)
            if replay:
                store.drop_snapshots()
                store.note(code={})
            federation = store.federation()
            policy = make_policy(federation.sizing, code)
            with connect(launch, federation, store.fact("run"), code) as channel:
                channel.provenance.files = store.fact("code", {})
                _complete(store, channel, policy, code, progress, files, stores.follow(launch))
    return stores.results


def _complete(
    store: Store,
    channel: Channel,
    policy: BucketPolicy,
    code: Code,
    progress: Progress,
    files: bool,
    on_bucket: OnBucket | None,
) -> None:
    live = LivePage(store.federation(), store.path.parent) if files else None

    def on_tick(status: RunStatus, federation: Federation) -> None:
        channel.provenance.note(COORDINATOR, code.footprint.take_news())  # what the policy read
        if live:
            live.write_if_due(status)
        progress(status, federation)

    def on_commit(bucket: Committed, reports: Mapping[str, Report]) -> None:
        if live:
            live.add(bucket, reports)
        if on_bucket:
            on_bucket(bucket, reports)

    Run(store, channel, policy, on_tick, on_commit).complete()


class _Stores(ExitStack):
    def __init__(self, folder: Path, files: bool) -> None:
        super().__init__()
        self.store: Store | None = None
        self.results = Results(folder)
        self.background: BackgroundExport | None = None
        self._files = files

    def keep(self, store: Store) -> Store:
        self.store = self.enter_context(store)
        self.results._run = store.fact("run")
        return store

    def follow(self, launch: Launch) -> OnBucket | None:
        """Begin the files during the run. An inline run never waits, and so gains nothing."""
        if not (self.store and self._files) or launch.on == "inline":
            return None
        self.background = self.enter_context(closing(BackgroundExport(self.store)))
        return self.background.add


@contextmanager
def _exported(folder: Path, code: Code, files: bool) -> Iterator[_Stores]:
    """However the run ends, the store says so, and the files show what there is."""
    with _Stores(folder, files) as stores:
        stores.callback(code.forget)
        try:
            yield stores
        except (RunError, KeyboardInterrupt) as error:
            if stores.background:
                stores.background.close()
            if (store := stores.store) and store.fact("status") != "complete":
                status = "failed" if isinstance(error, RunError) else "interrupted"
                if status == "interrupted" and files:
                    log.info("Interrupted. `bucketsim resume %s` continues the run.", folder)
                with suppress(BadInput, RunError):
                    store.note(status=status, error=str(error))
                    if files:
                        export(store, folder, brief=status == "interrupted")
            raise
        if files and stores.store:
            finish = stores.background.finish if stores.background else None
            try:
                stores.results._exported = export(stores.store, folder, finish=finish)
            except (BadInput, RunError) as error:
                raise RunError(
                    f"{error} The run is complete: `bucketsim report {folder}` writes its files."
                ) from None

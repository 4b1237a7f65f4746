"""One run of a study, from a job that holds all it needs, so that it can run on any machine."""

import os
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, nullcontext, suppress
from pathlib import Path
from typing import Any

import msgpack

from bucketsim.launch.launching import Launch
from bucketsim.launch.process_setup import end_with_parent, set_up_process
from bucketsim.results.risk.pooling import late_orders
from bucketsim.runs.results import Results, flat_measures
from bucketsim.runs.resuming import named_code
from bucketsim.runs.running import complete_stored, start
from bucketsim.studies.execution.batches import samples_in
from bucketsim.studies.execution.details import details_of
from bucketsim.studies.execution.mirror import file_accesses, working_in_mirror
from coordinator.federation import Federation
from coordinator.store import FILE, Store
from federates.guests.usercode import Code
from federates.guests.usercode.dependencies import Access
from federates.guests.usercode.packages import own_source
from federates.guests.usercode.watching import note_what_stays_loaded, noting_tests_for_files
from federates.interface.registry import is_ours, kind_named
from protocol.errors import BadInput, RunError
from protocol.release import RELEASE

RunOutcome = dict[str, Any]


def failed(error: str) -> RunOutcome:
    return {"status": "failed", "error": error, "digest": "", "measures": {}, "warnings": []}


def perform(
    job: bytes, seed: int, bundle: bytes | None, objects: Mapping[str, Any] | None = None
) -> RunOutcome:
    """With `bundle`, the run is on another machine, and works among copies of the files."""
    orders = msgpack.unpackb(job)
    if bundle and orders["source"] != own_source():
        return failed(f"the worker has another build of bucketsim {RELEASE}. Install the same.")
    federation = Federation.model_validate(orders["federation"])
    with ExitStack() as stack:
        scratch = tempfile.TemporaryDirectory(prefix="bucketsim-", ignore_cleanup_errors=True)
        root = Path(stack.enter_context(scratch)).resolve() / "files"
        folder = root / orders["folder"] if bundle else Path(federation.folder)
        if bundle:
            try:
                stack.enter_context(working_in_mirror(root, bundle, orders["folder"]))
            except OSError as error:
                return failed(f"the worker cannot unpack your files: {error}")
        code = Code(folder, objects=objects, thorough=True)
        outcome = _outcome(federation, orders, seed, code, root.with_name("out"))
        if named_code(federation):
            note_what_stays_loaded(code.footprint)
        if not bundle:
            return outcome | {"depends": code.footprint.dependencies()}
        for package in _packages_of_kinds(federation):
            code.footprint.note(Access.PACKAGE, package)
        return outcome | {"seen": file_accesses(code.footprint, root, orders["folder"])}


def _packages_of_kinds(federation: Federation) -> Iterator[str]:
    for kind in {member.setup.kind for member in federation.members.values()}:
        with suppress(BadInput):  # the run has said that the kind is missing
            if not is_ours(kind):
                yield type(kind_named(kind)).__module__.partition(".")[0]


def _outcome(
    federation: Federation, orders: Mapping[str, Any], seed: int, code: Code, out: Path
) -> RunOutcome:
    is_watched = named_code(federation) and not code.objects
    try:
        with noting_tests_for_files() if is_watched else nullcontext():
            results = _run(federation, orders["stored"], seed, code, out)
            summary = results.summary
    except (BadInput, RunError) as error:
        return failed(str(error))
    measures = {name: found.mean for name, found in flat_measures(summary).items()}
    # A study has replications of its own, so one run's precision says nothing about it.
    failed_checks = {c["name"]: c["detail"] for c in summary["checks"] if c["result"] == "failed"}
    imprecise = failed_checks.pop("replications", None)
    outcome = {
        "status": summary["status"],
        "digest": summary["digest"],
        "warnings": [warning for warning in summary["warnings"] if warning != imprecise],
        "failed_checks": list(failed_checks),
        "measures": measures,
        "unpriced": summary["unpriced"],
    }
    if any(member.setup.samples for member in federation.members.values()):
        with Store.open(out) as store:
            outcome["samples"] = samples_in(store)
    if summary["risk"]["expected_late"]:
        with Store.open(out) as store:
            outcome["late_orders"] = late_orders(store)
    if orders["followed"] is not None:
        outcome["details"] = details_of(results, orders["followed"])
    return outcome


def _run(federation: Federation, stored: bytes | None, seed: int, code: Code, out: Path) -> Results:
    if stored is None:
        for member in federation.members.values():
            member.setup.seed = seed
        return start(federation, code, out, Launch(on="inline"), files=False)
    federation.forks[-1].seed = seed
    out.mkdir()
    (out / FILE).write_bytes(stored)
    with Store.open(out, writable=True, durable=False) as store:
        store.note(federation=federation.model_dump())
    return complete_stored(out, Launch(on="inline"), code, files=False)


def main() -> None:
    """Serve jobs from the parent. The pipe is read only between runs, when no library loads."""
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # what users' code prints must not mix with the answers
    jobs = set_up_process()
    end_with_parent()
    for job, seed, bundle in msgpack.Unpacker(jobs, max_buffer_size=0):
        answers.write(msgpack.packb(perform(job, seed, bundle)))
        answers.flush()


if __name__ == "__main__":
    main()

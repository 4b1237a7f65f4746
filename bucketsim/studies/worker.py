"""One run of a study, from a job that holds all it needs, so that it can run on any machine."""

import os
import tempfile
import threading
from collections.abc import Mapping
from pathlib import Path
from queue import SimpleQueue
from typing import Any

import msgpack

from bucketsim.launch.launching import Launch
from bucketsim.results.results import flat_measures
from bucketsim.running import start
from bucketsim.version import VERSION
from coordinator.federation import Federation
from federates.usercode import Code
from protocol.errors import BadInput, RunError

Outcome = dict[str, Any]


def failed(error: str) -> Outcome:
    return {"status": "failed", "error": error, "digest": "", "measures": {}, "warnings": []}


def perform(
    job: bytes, seed: int, remote: bool, objects: Mapping[str, Any] | None = None
) -> Outcome:
    """Far from the user's folder, the job's own copies of their code are used."""
    orders = msgpack.unpackb(job)
    if orders["version"] != VERSION:
        return failed(f"the worker has bucketsim {VERSION}, not {orders['version']}. Install that.")
    federation = Federation.model_validate(orders["federation"])
    for member in federation.members.values():
        member.setup.seed = seed
    with tempfile.TemporaryDirectory(prefix="bucketsim-") as scratch:
        folder = Path(scratch, "code", orders["folder"]) if remote else Path(federation.folder)
        for name, data in orders["code"].items() if remote else ():
            folder.mkdir(parents=True, exist_ok=True)
            Path(scratch, "code", name).parent.mkdir(parents=True, exist_ok=True)
            Path(scratch, "code", name).write_bytes(data)
        code, out = Code(folder, objects=objects or {}), Path(scratch, "out")
        try:
            summary = start(federation, code, out, Launch(on="inline"), files=False).summary
        except (BadInput, RunError) as error:
            return failed(str(error))
        finally:
            code.forget()
    measures = {name: found.mean for name, found in flat_measures(summary).items()}
    return {key: summary[key] for key in ("status", "digest", "warnings")} | {"measures": measures}


def main() -> None:
    """Serve jobs from standard input, and end when it closes, even in mid-run."""
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # what users' code prints must not mix with the answers
    jobs: SimpleQueue[Any] = SimpleQueue()

    def listen() -> None:
        for job in msgpack.Unpacker(os.fdopen(0, "rb", buffering=0), max_buffer_size=0):
            jobs.put(job)
        os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    while True:
        job, seed = jobs.get()
        answers.write(msgpack.packb(perform(job, seed, remote=False)))
        answers.flush()


if __name__ == "__main__":
    main()

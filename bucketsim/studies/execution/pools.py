"""Where a study's runs are done: in processes of their own, or right here."""

import subprocess
import threading
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any, NamedTuple

import msgpack

from bucketsim.launch.supervision import Child, cause_of_death, start_child, stop_child
from bucketsim.studies.execution.sent_files import KnownFiles
from bucketsim.studies.execution.worker import RunOutcome, failed, perform
from federates.native.cores import usable_cores

_WORKER = "bucketsim.studies.execution.worker"


class Task(NamedTuple):
    variant: str
    replication: int
    seed: int
    job: bytes
    objects: Mapping[str, Any]
    needs: KnownFiles


class InlinePool:
    """For classes given in code, which no other process has."""

    def run(self, tasks: Sequence[Task]) -> Iterator[tuple[Task, RunOutcome]]:
        return ((task, perform(task.job, task.seed, None, task.objects)) for task in tasks)

    def close(self) -> None:
        pass


class LocalPool:
    """This pool does runs side by side, in processes on this machine."""

    def __init__(self, workers: int | None) -> None:
        self._threads = ThreadPoolExecutor(workers or usable_cores())
        self._processes = WorkerPool()

    def run(self, tasks: Sequence[Task]) -> Iterator[tuple[Task, RunOutcome]]:
        perform = self._processes.perform
        futures = {self._threads.submit(perform, t.job, t.seed, None): t for t in tasks}
        done: SimpleQueue[Future[RunOutcome]] = SimpleQueue()
        for future in futures:
            future.add_done_callback(done.put)
        while futures:
            with suppress(Empty):  # on Windows, Ctrl-C cannot end a wait without a timeout
                future = done.get(timeout=0.2)
                yield futures.pop(future), future.result()

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)
        self._processes.close()
        self._threads.shutdown()


class WorkerPool:
    """As many as are asked at once. Not multiprocessing, which imports the user's script again."""

    def __init__(self) -> None:
        self._idle: list[Child] = []
        self._busy: set[Child] = set()
        self._lock = threading.Lock()
        self._closed = False

    def perform(self, job: bytes, seed: int, bundle: bytes | None) -> RunOutcome:
        if not (child := self._take()):
            return failed("the study was interrupted")
        assert child.stdin
        outcome: RunOutcome | None = None
        with suppress(OSError, StopIteration):
            child.stdin.write(msgpack.packb([job, seed, bundle]))
            child.stdin.flush()
            outcome = next(msgpack.Unpacker(getattr(child.stdout, "raw", None), max_buffer_size=0))
        with self._lock:
            self._busy.remove(child)
            if outcome and not self._closed:
                self._idle.append(child)
                return outcome
        stop_child(child, 1.0)
        return outcome or failed(f"its process {cause_of_death(child.returncode)}")

    def rest(self) -> None:
        """End the processes that have nothing to do."""
        with self._lock:
            while self._idle:
                stop_child(self._idle.pop())

    def close(self) -> None:
        with self._lock:
            self._closed = True
            for child in self._busy:
                child.kill()
        self.rest()

    def _take(self) -> Child | None:
        with self._lock:
            if self._closed:
                return None
            while self._idle and self._idle[-1].poll() is not None:
                stop_child(self._idle.pop())
            child = self._idle.pop() if self._idle else start_child(_WORKER, stdout=subprocess.PIPE)
            self._busy.add(child)
            return child

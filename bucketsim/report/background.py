"""Writes a run's tables while it goes on, so that little is left to do at its end."""

import importlib
import queue
import shutil
import tempfile
import threading
from collections.abc import Mapping
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import IO, Any

from bucketsim.report.exports import Export
from bucketsim.results.tables import Reported
from coordinator.store import Committed, Store
from protocol.messages import Report
from protocol.records import TABLES

_MOST_WAITING = 4
"""The run waits at a barrier rather than hold more buckets than these in memory."""


class BackgroundExport:
    """An `Export` that a thread feeds while the coordinator waits for its federates.

    It is only a head start. If it fails, or the run ends before its horizon, the files are made
    from the store, as `bucketsim report` makes them.
    """

    def __init__(self, store: Store) -> None:
        self._store = store
        self._members = store.federation().members
        self._waiting: queue.Queue[Reported | None] = queue.Queue(_MOST_WAITING)
        self._files = ExitStack()
        self._tables: dict[str, IO[bytes]] = {}
        self._export: Export | None = None
        # The files have no names, so a crash leaves nothing behind. They are all opened here,
        # since what the thread opened would be taken for a file that users' code reads.
        with suppress(OSError):
            for table in TABLES:
                file = tempfile.TemporaryFile(dir=store.path.parent)  # noqa: SIM115
                self._tables[table] = self._files.enter_context(file)
            self._export = Export(store, store.federation().horizon, self._tables.__getitem__)
        self._thread = threading.Thread(target=self._work, name="export", daemon=True)
        self._thread.start()

    def add(self, bucket: Committed, reports: Mapping[str, Report]) -> None:
        """Take each bucket of the run in turn, once it is committed."""
        in_order = {name: reports[name] for name in self._members if name in reports}
        self._waiting.put(Reported(bucket, in_order))

    def finish(self, folder: Path) -> dict[str, Any] | None:
        """Write all files in `folder` and return the summary, or None if it cannot."""
        self._stop()
        if not (export := self._export) or export.end != self._store.reached():
            self.close()
            return None
        summary = export.finish(folder)
        for table in export.tables:
            with self._tables[table] as source, (folder / f"{table}.csv").open("wb") as target:
                source.seek(0)
                shutil.copyfileobj(source, target)
        return summary

    def close(self) -> None:
        self._export = None
        self._stop()
        with suppress(OSError):  # a full disk refuses the last bytes, which no one will read
            self._files.close()

    def _stop(self) -> None:
        if self._thread.is_alive():
            self._waiting.put(None)
            self._thread.join()

    def _work(self) -> None:
        with suppress(Exception):  # the end of the run imports it again, and reports what fails
            importlib.import_module("bucketsim.report.workbook")
        while barrier := self._waiting.get():
            try:
                if export := self._export:
                    export.add(barrier)
            except Exception:  # the export from the store meets it again, and reports it
                self._export = None
                with suppress(OSError):
                    self._files.close()

"""Writes a run's result files, in one pass over its buckets."""

import json
import secrets
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import IO, Any

from bucketsim.report import listings
from bucketsim.report.charts import Charts
from bucketsim.report.orders import OrderBook
from bucketsim.report.wording import RunTimes
from bucketsim.results.files import CsvWriter, writing
from bucketsim.results.folders.folder import EXPORTS, WORKBOOK
from bucketsim.results.folders.replacement import replacing
from bucketsim.results.summary import Summarizer
from bucketsim.results.tables import Blocks, Reported, Tables, barriers, header
from coordinator.store import Store

Finish = Callable[[Path], dict[str, Any] | None]
"""Completes an export that began earlier in this folder. Gives its summary, or None if it can't."""


def export(
    store: Store,
    folder: Path,
    brief: bool = False,
    finish: Finish | None = None,
    any_size: bool = False,
) -> dict[str, Any]:
    """Write a run's files in `folder`, and return its summary.

    Args:
        brief: Whether to say only how the run ended, so that an interrupt is quick.
        any_size: Whether to write the workbook however long it is.
    """
    with replacing(folder) as replacement:
        draft = replacement.draft
        if brief:
            summary = {"status": store.fact("status")}
            with writing(draft / "summary.json") as file:
                json.dump(summary, file)
        else:
            summary = (finish(draft) if finish else None) or _from_the_store(store, draft, any_size)
        replacement.remove(filter(replacement.manifest().is_ours, EXPORTS))  # none stays stale
    return summary


def _from_the_store(store: Store, folder: Path, any_size: bool) -> dict[str, Any]:
    with ExitStack() as files:

        def open_table(table: str) -> IO[bytes]:
            return files.enter_context((folder / f"{table}.csv").open("wb"))

        whole = Export(store, store.reached(), open_table)
        for barrier in barriers(store, store.federation()):
            whole.add(barrier)
        return whole.finish(folder, any_size)


class Export:
    """An export takes the barriers of a run that reaches `end` in order, and makes its files."""

    def __init__(self, store: Store, end: int, open_table: Callable[[str], IO[bytes]]) -> None:
        self.end = end
        self.tables: dict[str, CsvWriter] = {}
        self._store, self._open_table = store, open_table
        self._federation = federation = store.federation()
        self._rows = Tables(store, federation)
        self._summarizer = Summarizer(store)
        self._charts = Charts(end / federation.unit)
        self._book = OrderBook(federation, end)
        traced = any(member.setup.trace for member in federation.members.values())
        even_if_empty = ("series", "buckets", "trace") if traced else ("series", "buckets")
        self._write((table, ()) for table in even_if_empty)
        self._write(self._rows.at_start())

    def add(self, barrier: Reported) -> None:
        """This never queries the store, so any thread may call it."""
        self._write(self._rows.at(barrier))
        self._summarizer.add(barrier)
        for name, report in barrier.reports.items():
            self._book.add(name, report.records)
        if barrier.bucket.end == self.end:  # the summaries are still to be made and stored
            self._flush()

    def finish(self, folder: Path, any_size: bool = False) -> dict[str, Any]:
        """End the tables, write the other files in `folder`, and give the summary."""
        from bucketsim.report.run import write_report

        self._write(self._rows.at_end())
        self._flush()
        for name, summary in self._store.summaries().items():
            self._book.add(name, summary.records)
        found, waited = self._summarizer.summary(), self._summarizer.waited
        self._summarizer.risk.write(folder / "risk.csv")
        with writing(folder / "summary.json") as file:
            file.writelines(_json_lines(found))
        listed = listings.of_a_run(found, self._summarizer, self._book.planned_loads())
        page = folder / "report.html"
        write_report(page, self._store, found, self._charts, self._book, waited, listed)
        if any_size or listings.fit_a_workbook(listed):
            from bucketsim.report.workbook import write_workbook

            period = RunTimes.of(self._federation).period(found["end"])
            write_workbook(folder / WORKBOOK, found, period, list(listed.values()))
        return found

    def _flush(self) -> None:
        for writer in self.tables.values():
            writer.flush()
        self._charts.thin()

    def _write(self, blocks: Blocks) -> None:
        for table, rows in blocks:
            if table not in self.tables:
                names = header(table, self._federation)
                self.tables[table] = CsvWriter(self._open_table(table), names)
            self.tables[table].write(rows)
            self._charts.add(table, rows)


def _json_lines(summary: Mapping[str, Any]) -> Iterator[str]:
    """A line for each measure, which is also quicker to write than json's own indenting."""
    mark = secrets.token_hex()
    frame = json.dumps({**summary, "federates": mark}, indent=1, ensure_ascii=False)
    head, _, tail = frame.partition(f'"{mark}"')
    yield head + "{"
    for place, (name, measures) in enumerate(summary["federates"].items()):
        yield f"{',' * (place > 0)}\n  {json.encoder.encode_basestring(name)}: {{"
        yield from measures.json_lines()
        yield "\n  }"
    yield "\n }" + tail + "\n"

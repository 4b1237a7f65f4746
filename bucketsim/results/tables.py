"""A run's result tables, read from its store a bucket at a time."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from bucketsim.results.files import PackedRows
from coordinator.federation import Federation
from coordinator.postings import Postings
from coordinator.run import outcome_of
from coordinator.sizing.decisions import Candidate
from coordinator.sizing.policies import explain_change
from coordinator.store import Committed, Store
from federates.values.calendars import Calendar
from protocol.codec import Malformed, decode_as
from protocol.errors import RunError
from protocol.messages import Report
from protocol.records import TABLES, Column, Records, rows_of

# The other tables have a federate's name, and then the columns of its records.
_HEADERS = {
    "series": "time federate port value half_width",
    "buckets": "start end size holding lateness activity total late_orders replanned reason "
    "candidates",
}
_DATED = {
    "orders": ("planned_release", "released", "due", "completed"),
    "deliveries": ("due", "shipped"),
}
"""In a scenario with `start`, these times are also given as dates."""
_NAMED = ("reference", "customer")
Rows = Iterable[tuple[Any, ...]]
Blocks = Iterator[tuple[str, Rows]]


def header(table: str, federation: Federation) -> list[str]:
    """Return the column names of a result table."""
    dated = _DATED.get(table, ()) if federation.dating else ()
    own = _HEADERS[table].split() if table in _HEADERS else ["federate", *TABLES[table]]
    named = _NAMED if table in _DATED and _has_references(federation) else ()
    return [*own, *(f"{name}_date" for name in dated), *named]


def _has_references(federation: Federation) -> bool:
    return any(member.has_references for member in federation.members.values())


def dates_of(times: Column, calendar: Calendar) -> Column:
    distinct, places = np.unique(times.values, return_inverse=True)
    labels = [calendar.written(time) if time >= 0 else "" for time in distinct.tolist()]
    return Column.of("label", places, labels)


def _unnamed(columns: Records) -> Records:
    return dict.fromkeys(_NAMED, Column.of("label", np.zeros_like(columns["due"].values), [""]))


class Reported(NamedTuple):
    """This is a stored bucket with its reports decoded."""

    bucket: Committed
    reports: dict[str, Report]


def barriers(store: Store, federation: Federation) -> Iterator[Reported]:
    """With the reports in the scenario's order, whoever came first."""
    for bucket in store.buckets():
        reports = {}
        for name in filter(bucket.reports.__contains__, federation.members):
            try:
                reports[name] = decode_as(Report, bucket.reports[name])
            except Malformed as error:
                raise RunError(
                    f'{store.path} holds a malformed report of "{name}" in bucket {bucket.number}: '
                    f"{error}. Mend that federate, and run it again."
                ) from None
        yield Reported(bucket, reports)


class Tables:
    """This turns a run's reports into the rows of its result tables."""

    def __init__(self, store: Store, federation: Federation) -> None:
        self._store, self._federation, self._unit = store, federation, federation.unit
        self._calendar = Calendar.of(federation.dating)
        self._ready = store.ready()
        self._decisions = store.decisions()
        self._size = federation.sizing.size
        self._shown = {
            name: set(record)
            for name, member in federation.members.items()
            if isinstance(record := member.setup.record, list)
        }
        self._reason = ""
        self._postings = Postings(federation, self._ready)
        self._has_references = _has_references(federation)

    def blocks(self, on_barrier: Callable[[Reported], None] | None = None) -> Blocks:
        """Yield all rows as they were reported, in one pass that `on_barrier` may share."""
        yield from self.at_start()
        for barrier in barriers(self._store, self._federation):
            yield from self.at(barrier)
            if on_barrier:
                on_barrier(barrier)
        yield from self.at_end()

    def at_start(self) -> Blocks:
        for name, ready in self._ready.items():
            yield "series", self._values(name, 0, ready.initial)

    def at_end(self) -> Blocks:
        for name, summary in self._store.summaries().items():
            yield from self._records(name, summary.records)

    def at(self, barrier: Reported) -> Blocks:
        """Yield the rows of one barrier, which must be the next in order."""
        bucket, reports = barrier
        done = outcome_of(bucket, self._postings.charged(bucket.end, reports), self._unit)
        # A bucket's row says why it has its size, which the barrier before it decided.
        reason, self._reason = self._reason, bucket.reason
        before, self._size, candidates = self._size, bucket.size, ""
        if (decision := self._decisions.get(bucket.number - 1)) and decision.reason:
            change = explain_change(before, bucket.size, decision.reason)
            reason = change or f"stays: {decision.reason}"
            candidates = "; ".join(map(_describe, decision.candidates))
        costs = done.holding, done.lateness, done.activity, done.total, done.late_orders
        why = int(done.replanned), reason, candidates
        yield "buckets", [(done.start, done.end, done.size, *costs, *why)]
        for name, report in reports.items():
            yield "series", self._values(name, bucket.end, report)
            yield from self._records(name, report.records)

    def _records(self, name: str, records: Mapping[str, Records]) -> Blocks:
        for table, columns in records.items():
            if table == "series":
                rows = rows_of(columns, self._unit)
                yield table, [(time, name, port, value, None) for time, port, value in rows]
            elif table in TABLES:
                whole = self._with_dates(table, columns)
                if self._has_references and table in _DATED:
                    whole = whole | (records.get(f"{table}_named") or _unnamed(columns))
                yield table, PackedRows(name, whole, self._unit)

    def _with_dates(self, table: str, columns: Records) -> Records:
        if not (calendar := self._calendar):
            return columns
        dated = _DATED.get(table, ())
        return columns | {f"{name}_date": dates_of(columns[name], calendar) for name in dated}

    def _values(self, name: str, time: int, report: Report) -> Rows:
        if self._ready[name].own_series:
            return ()
        shown, widths, now = self._shown.get(name), report.half_widths, time / self._unit
        values = report.values.items()
        return [(now, name, p, v, widths.get(p)) for p, v in values if shown is None or p in shown]


def _describe(candidate: Candidate) -> str:
    if candidate.total is None:
        return f"{candidate.size:g}: failed"
    trials = f"{candidate.trials} trial{'s' * (candidate.trials > 1)}"
    if candidate.copies > 1:
        trials += f" of {candidate.copies} copies"
    return f"{candidate.size:g}: {candidate.total:.5g} ({trials})"

"""summary.json: a run's measures, costs, checks and digest."""

import hashlib
from collections import defaultdict
from collections.abc import Mapping
from itertools import chain
from typing import Any

import msgpack

from bucketsim.results.checks.check import Totals
from bucketsim.results.checks.checklist import Checklist
from bucketsim.results.measures import MeasureTable
from bucketsim.results.money import TOTALS, Money
from bucketsim.results.posted import Posted
from bucketsim.results.risk.precision import add_precision, widest
from bucketsim.results.risk.table import OrderRisk
from bucketsim.results.tables import Reported, barriers
from coordinator.store import Store
from federates.interface.federate import Estimate
from protocol.messages import CHARGED, Report, Summary
from protocol.ports import Kind
from protocol.records import EVIDENCE
from protocol.time import UNIT_NAMES

FORMAT = 1
_UNDIGESTED = {"trace", *EVIDENCE}
_FOR_CHECKS = (
    "notes",
    "failures",
    "is_random",
    "course",
    "accounts",
    "totals",
    "unpriced",
    "samples",
)


class Summarizer:
    """A summarizer takes a run's barriers in order, and gives what summary.json holds."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._federation = store.federation()
        self._ready = store.ready()
        self._digest = hashlib.sha256()
        self._buckets = self._end = 0
        self._reached = dict.fromkeys(self._ready, 0)
        self._costs: dict[str, dict[str, float]] = {n: defaultdict(float) for n in self._ready}
        self._sums: dict[str, dict[str, float]] = {n: defaultdict(float) for n in self._ready}
        self._last = {name: dict(ready.initial.values) for name, ready in self._ready.items()}
        self._counts = {
            name: {key for key, port in ready.outputs.items() if port.kinds[0] == Kind.COUNT}
            for name, ready in self._ready.items()
        }
        self._checklist = Checklist(store)
        self._posted = Posted(self._federation, self._ready)
        self.risk = OrderRisk(store)
        self.waited: dict[str, float] = defaultdict(float)

    def add(self, barrier: Reported) -> None:
        bucket, reports = barrier
        self._buckets, self._end = bucket.number, bucket.end
        self._digest.update(bucket.end.to_bytes(8))
        self.waited[bucket.slowest] += bucket.waited
        for name, report in reports.items():
            self._digest.update(name.encode())
            self._digest.update(self._without_trace(name, bucket.reports[name], report))
            start, self._reached[name] = self._reached[name], bucket.end
            if (counted := bucket.end - max(start, self._federation.warmup)) > 0:
                self._count(name, report, counted, counted / (bucket.end - start))
            self._last[name].update(report.values)
        self._checklist.add(barrier)
        self._posted.add(bucket.end, reports)
        self.risk.add(barrier)

    @property
    def _summaries(self) -> dict[str, Summary]:
        return self._store.summaries()

    def summary(self) -> dict[str, Any]:
        """Each federate's measures are a `MeasureTable`, which `plain` makes a dict."""
        store, federation, digest = self._store, self._federation, self._digest.copy()
        for name, body in store.fact("summaries", {}).items():
            body = self._without_trace(name, body, self._summaries[name])
            digest.update(name.encode() + _without_checks(body, self._summaries[name]))
        measures = {name: self._measures(name) for name in self._summaries}
        money = self.money().totals()
        cost = {key: each.mean or 0.0 for key, each in money.items() if key not in TOTALS}
        cost["total"] = money["cost"].mean or 0.0
        totals = Totals(self._end, self._buckets, measures, cost, money["cost"].half_width)
        findings = self._checklist.findings(totals)
        findings["notes"] += self._posted.notes(self._summaries)
        if federation.precision and self._summaries:
            goal = federation.precision
            add_precision(findings, widest(self.risk, measures, goal), goal)
        return {
            "format": FORMAT,
            "title": federation.title,
            "status": store.fact("status"),
            **({"error": error} if (error := store.fact("error")) else {}),
            "time_unit": UNIT_NAMES[federation.unit],
            "start": federation.dating and federation.dating.start,
            "end": self._end / federation.unit,
            "buckets": self._buckets,
            "digest": digest.hexdigest(),
            "cost": cost,
            "money": {key: each._asdict() for key, each in money.items()},
            "unpriced": self._unpriced() if cost["total"] else {},
            "risk": self.risk.summary(),
            "federates": measures,
            "units": self._units(measures),
            "links": store.fact("links", {}),
            **findings,
        }

    def money(self) -> Money:
        money, summaries = Money(), self._summaries
        for name in self._ready:
            accounts = summaries[name].accounts if summaries else []
            money.add_federate(name, accounts, {key: self._cost(name, key) for key in CHARGED})
        for name, account in self._posted.accounts(summaries):
            money.add_account(name, account)
        return money

    def _unpriced(self) -> dict[str, dict[str, float]]:
        found: dict[str, dict[str, float]] = defaultdict(dict)
        for name, summary in self._summaries.items():
            for sort, amounts in summary.unpriced.items():
                found[sort] |= {f"{name}.{subject}": each for subject, each in amounts.items()}
        return dict(found)

    def _without_trace(self, name: str, body: bytes, message: Report | Summary) -> bytes:
        """Neither a trace nor the evidence about orders changes a digest."""
        is_external = self._federation.members[name].external
        if isinstance(message, Report) and not message.records:
            return body
        left_out = message.records.keys() & _UNDIGESTED
        if message.records and not left_out and not is_external:
            return body
        if is_external:  # which may pack a value in another way
            body = msgpack.packb(msgpack.unpackb(body))
        fields = _packed_fields(body)
        if left_out:
            records = _packed_fields(fields["records"])
            fields["records"] = _packed_map({t: r for t, r in records.items() if t not in left_out})
        if len(left_out) == len(message.records):
            fields.pop("records", None)
        return _packed_map(fields)

    def _count(self, name: str, report: Report, counted: int, share: float) -> None:
        for key in CHARGED:
            if amount := getattr(report, key):
                self._costs[name][key] += amount * share
        # Only at the end is it known whether the federate has measures of its own.
        sums, counts = self._sums[name], self._counts[name]
        for port, value in report.values.items():
            sums[port] += value * (share if port in counts else counted)

    def _kind(self, name: str, port: str) -> Kind | None:
        known = self._ready[name].outputs.get(port)
        return known.kinds[0] if known else None

    def _cost(self, name: str, key: str) -> Estimate:
        """A federate's own figure is exact at the warm-up; its buckets can only be prorated."""
        own = self._summaries[name].measures.get(f"cost.{key}") if self._summaries else None
        return Estimate(*own) if own else Estimate(self._costs[name][key])

    def _overall(self, name: str, port: str) -> float | None:
        """A count's total, an average's mean, and any other port's last value."""
        kind, span = self._kind(name, port), self._end - self._federation.warmup
        if kind == Kind.COUNT:
            return self._sums[name][port]
        if kind == Kind.AVERAGE:
            return self._sums[name][port] / span if span > 0 else None
        return self._last[name][port]

    def _units(self, measures: Mapping[str, MeasureTable]) -> dict[str, dict[str, str]]:
        """Those that a model declares for the outputs that are its measures."""
        found: dict[str, dict[str, str]] = defaultdict(dict)
        for name, own in measures.items():
            for key, port in self._ready[name].outputs.items():
                if port.units and key in own:
                    found[name][key] = port.units
        return dict(found)

    def _measures(self, name: str) -> MeasureTable:
        if own := self._summaries[name].measures:
            return MeasureTable(own)
        return MeasureTable({port: (self._overall(name, port), None) for port in self._last[name]})


def _without_checks(body: bytes, summary: Summary) -> bytes:
    """Notes, data for the checks, and which check a warning fails change no digest."""
    if summary.model_fields_set.isdisjoint(_FOR_CHECKS):
        return body
    fields = {key: value for key, value in _packed_fields(body).items() if key not in _FOR_CHECKS}
    failures = chain.from_iterable(summary.failures.values())
    fields["warnings"] = msgpack.packb([*summary.warnings, *failures])
    return _packed_map(fields)


def _packed_fields(body: bytes) -> dict[str, bytes]:
    """The values of a map, which take long to unpack in a large plant, as they were packed."""
    unpacker, fields = msgpack.Unpacker(max_buffer_size=len(body)), {}
    unpacker.feed(body)
    for _ in range(unpacker.read_map_header()):
        key, start = unpacker.unpack(), unpacker.tell()
        unpacker.skip()
        fields[key] = body[start : unpacker.tell()]
    return fields


def _packed_map(fields: Mapping[str, bytes]) -> bytes:
    packer = msgpack.Packer()
    pairs = (part for key, value in fields.items() for part in (packer.pack(key), value))
    return b"".join([packer.pack_map_header(len(fields)), *pairs])


def plain(summary: Mapping[str, Any]) -> dict[str, Any]:
    """Return a summarizer's summary as it is read from summary.json."""
    federates = {name: measures.as_dict() for name, measures in summary["federates"].items()}
    return {**summary, "federates": federates}


def summarizer_of(store: Store) -> Summarizer:
    """One that has taken all the stored barriers."""
    summarizer = Summarizer(store)
    for barrier in barriers(store, store.federation()):
        summarizer.add(barrier)
    return summarizer


def summarize(store: Store) -> dict[str, Any]:
    return plain(summarizer_of(store).summary())

"""A shop as a federate: its replications, advanced together from barrier to barrier."""

from bisect import bisect_right
from collections.abc import Mapping
from typing import Any, NoReturn

import numpy as np

from federates.interface.accounts import as_measures
from federates.interface.estimates import estimates
from federates.interface.federate import Bucket, Context, Federate, Findings
from federates.interface.recording import reported_ports
from federates.native.engine import Replications
from federates.shop.kernels.tables.clock import AFTER_THE_END, Limit
from federates.shop.measures import deadlock, money, overload, statistics
from federates.shop.measures.course import ShopLog
from federates.shop.measures.stalled_work import stranded_work
from federates.shop.model import ports
from federates.shop.model.layout.layout import Layout
from federates.shop.model.references import check_references
from federates.shop.running import reseeding
from federates.shop.running.arrivals import Arrivals
from federates.shop.running.controls import Controls
from federates.shop.running.departures import Departures
from federates.shop.running.replication import ENGINE, ShopState
from federates.shop.spec.shop import ShopSpec
from federates.values.arithmetic import add_up, maths_of
from protocol.errors import RunError
from protocol.messages import Setup
from protocol.ports import Kind
from protocol.time import describe

_MOST_NAMED = 5


class ShopFederate(Federate):
    def __init__(self, spec: ShopSpec) -> None:
        check_references(spec)
        self._spec = spec
        self._warm: statistics.Arrays | None = None
        self._engine = Replications(ENGINE, spec.replications)

    def setup(self, context: Context) -> None:
        spec, setup = self._spec, context.setup
        self._unit, self._warmup, self._tracing = setup.unit, setup.warmup, setup.trace
        self._maths, self._trial = maths_of(setup.revision), context.trial
        numeric = ports.numeric_outputs(spec)
        self.inputs, self.outputs = ports.input_ports(spec), ports.output_ports(spec, numeric)
        self._reported = reported = _reported(setup, spec, numeric)
        readings = [ports.reading(spec, name, setup.unit) for name in reported]
        readings += ports.costs(spec, setup.unit)
        self._is_average = np.array([reading.kind == Kind.AVERAGE for reading in readings])
        self._layout = layout = Layout(spec, setup, readings)
        self._shop = shop = ShopState(layout.tables, spec.replications)
        layout.randomness.start(shop.tables, setup.seed)
        self._arrivals = Arrivals(layout, shop, setup.unit)
        self._controls = Controls(layout, shop, setup.unit)
        self._departures = Departures(layout, shop)
        self._may_deadlock = deadlock.may_deadlock(layout)
        self._looks = overload.check_times(setup.horizon)
        self._queues = np.zeros((spec.replications, 0, len(spec.stations)), np.int64)
        self._log = ShopLog(layout)
        self._length, self._divisors = 0, np.empty(0)
        self.check_notes = _engine_notes(layout, setup.kind)

    def _prepare_to_run(self) -> None:
        self._engine.compile_ahead()

    def initial_outputs(self) -> Mapping[str, Any]:
        """Nothing runs before the first bucket, so checking a scenario compiles nothing."""
        return self._arrivals.levels_at_start(self._reported)

    def advance(self, bucket: Bucket, inputs: Mapping[str, Any]) -> Mapping[str, Any]:
        start, end = bucket.start_us, bucket.end_us
        started = self._operations() if self._trial else 0
        self._controls.apply(inputs, start)
        self._arrivals.hand_over(start, end, inputs)
        looks = self._looks[bisect_right(self._looks, start) : bisect_right(self._looks, end)]
        stops = sorted({*looks, self._warmup}) if start < self._warmup <= end else looks
        for stop in stops:
            self._engine.run(self._shop, (start, stop, False), self._give_up)
            self._take_stock(start := stop, is_a_look=stop in looks)
        self._engine.run(self._shop, (start, end, True), self._give_up)
        if self._may_deadlock:
            self._check_for_deadlock(end)
        if self._tracing:
            bucket.records["trace"] = self._departures.visits()
        if self._layout.follows and (delays := self._departures.delays()) and not self._trial:
            bucket.records |= delays
        if self._trial:
            bucket.work = self._work(self._operations() - started)
        return self._read(bucket) | self._departures.sent()

    def finish(self, bucket: Bucket, inputs: Mapping[str, Any]) -> Findings:
        now = bucket.end_us
        sums, span = statistics.since_warmup(self._shop, self._warm, self._warmup, now)
        accounts = list(money.accounts(self._layout, sums))
        costs = as_measures(accounts)
        names, samples = statistics.measure(self._layout, self._shop, sums, span, costs)
        measures = dict(zip(names, estimates(samples, self._maths), strict=True))
        overloaded, warnings = overload.verdict(self._layout, self._queues)
        warnings = warnings or overload.saturated(self._layout, self._queues, measures)
        findings = Findings({**measures, "overloaded": overloaded}, accounts=accounts)
        findings.failures = {"load": [*self._excess_wip(), *warnings, *self._stranded(now)]}
        in_use = set(self._layout.setup.outputs).intersection(self._reported)
        findings.totals = money.port_totals(self._layout, sums, sorted(in_use))
        findings.unpriced = money.unpriced(self._layout, sums, span)
        started = self._shop.tables["stations"]["started"]
        if doubts := overload.odd_units(self._layout, self._queues, started, measures):
            findings.failures["input"] = doubts
        findings.samples = samples.astype("<f8").tobytes() if self._layout.setup.samples else b""
        findings.is_random = self._layout.randomness.is_in_use
        findings.course = self._log.summed_up()
        if self._tracing:
            findings.records["trace"] = self._departures.unfinished()
        if self._layout.follows:
            self._engine.run(self._shop, (now, now, AFTER_THE_END), self._give_up)
            book: dict[str, Any] = self._departures.order_book()
            findings.records |= self._departures.delays() | book
        return findings

    def save(self) -> Any:
        tables = self._shop.save()
        arrivals, controls = self._arrivals.state, self._controls.values
        return [tables, self._warm, arrivals, controls, self._queues, self._log.rows]

    def restore(self, state: Any) -> None:
        """If R replications were saved, replication n takes over from n % R."""
        tables, warm, self._arrivals.state, self._controls.values, queues, self._log.rows = state
        self._shop.restore(tables)
        origins = np.arange(self._shop.count) % len(queues)
        self._warm = warm and {name: words[origins] for name, words in warm.items()}
        self._queues = queues[origins]

    def reseed(self, context: Context) -> None:
        reseeding.reseed(self._layout, self._shop, context)

    def _operations(self) -> int:
        return int(self._shop.tables["stations"]["started"].sum())

    def _work(self, operations: int) -> float:
        """What is only held counts too, since each further replication takes memory for it."""
        layout, shop = self._layout, self._shop
        rows = len(layout.stations) + len(layout.products) + len(layout.steps)
        held = shop.count * rows + int(shop.clock["parts"].sum())
        return 3 * shop.count + 0.5 * operations + 0.1 * held

    def _take_stock(self, now: int, is_a_look: bool) -> None:
        if not self._trial:
            self._log.look(self._shop, now)
        if now == self._warmup:
            self._warm = statistics.end_warmup(self._shop)
        if is_a_look:
            order = [self._layout.stations[name] for name in self._spec.stations]
            lined = self._shop.tables["stations"]["lined"][:, None, order]
            self._queues = np.concatenate([self._queues, lined], axis=1)

    def _read(self, bucket: Bucket) -> dict[str, Any]:
        """The readings are those of the reported ports, and then the costs."""
        ports = len(self._reported)
        if self._length != (length := bucket.end_us - bucket.start_us):
            self._length, self._divisors = length, np.where(self._is_average, float(length), 1.0)
        samples = self._shop.tables["readings"] / self._divisors
        bucket.charge(*[add_up(costs) / len(costs) for costs in samples[:, ports:].T.tolist()])
        if len(samples) > 1:
            means = estimates(samples[:, :ports], self._maths)
            return dict(zip(self._reported, means, strict=True))
        values = zip(self._reported, samples[0, :ports].tolist(), strict=True)
        return {name: value for name, value in values if value == value}

    def _check_for_deadlock(self, now: int) -> None:
        if found := deadlock.deadlock(self._layout, self._shop):
            replication, cycle = found
            where = f" in replication {replication}" if self._shop.count > 1 else ""
            raise RunError(
                f"deadlock{where} by {describe(now, self._unit)}: {cycle}, each blocked by the "
                "next. Enlarge one of these buffers, or cap the WIP with a wip source."
            )

    def _give_up(self, limit: int, replication: int) -> NoReturn:
        raise RunError(self._explain(Limit(limit), replication))

    def _explain(self, limit: Limit, replication: int) -> str:
        clock = self._shop.clock[replication]
        if limit == Limit.ROWS:
            return (
                f"one bucket gave more than {clock['row_limit']:,} trace rows or parts to send. "
                "Use smaller buckets."
            )
        if limit == Limit.NO_RULE:
            return "a station has a dispatch rule that the kernels lack. Delete the cache."
        if limit == Limit.BATCH:
            node = self._layout.network.nodes[clock["culprit"]]
            return (
                f'a lot of "{node.product}" has more units than a batch at "{node.station}" holds. '
                "Give that step a split_into."
            )
        if limit == Limit.ROUNDS:
            return (
                f"{1 << clock['shift']:,} operations of zero time followed each other at one "
                "instant. Give such steps a short time, or their station unlimited servers."
            )
        station, parts = deadlock.longest_line(self._layout, self._shop, replication)
        return (
            f'it holds more than {clock["part_limit"]:,} parts, {parts:,} before "{station}". '
            "Lower the load or add capacity there; or, if this is meant, raise max_parts."
        )

    def _excess_wip(self) -> list[str]:
        return [
            f"wip.{product} was set below what the shop held, first at {describe(at, self._unit)}. "
            "Parts are never taken out, so the shop kept them."
            for product, at in self._arrivals.state["excess"].items()
        ]

    def _stranded(self, now: int) -> list[str]:
        found = stranded_work(self._layout, self._shop, now, self._arrivals.has_more)
        more = f"Work is stranded at {len(found) - _MOST_NAMED} more stations."
        return found[:_MOST_NAMED] + [more] * (len(found) > _MOST_NAMED)


def _reported(setup: Setup, spec: ShopSpec, numeric: dict[str, Kind]) -> list[str]:
    products = spec.products if len(spec.products) <= 20 else ()
    usual = ["wip", *([f"completed.{name}" for name in products] or ["completed"])]
    return reported_ports(setup, numeric, usual)


def _engine_notes(layout: Layout, kind: str) -> list[str]:
    partition = layout.partition
    if kind == "des":
        return ["every station runs in DES"]
    return [
        f"{name}: {'fast' if name in partition.fast else 'des'}, "
        f"stage {partition.stage_of[name] + 1} ({partition.reasons[name]})"
        for name in layout.spec.stations
    ]

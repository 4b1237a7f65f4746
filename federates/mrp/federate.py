"""A planner as a federate: what it reports of each bucket, and of the whole run."""

from array import array
from collections.abc import Mapping, Sequence
from typing import Any

from federates.interface.accounts import as_measures
from federates.interface.delays import terms
from federates.interface.estimates import estimates
from federates.interface.federate import Bucket, Context, Estimate, Federate, Findings
from federates.mrp.measures.course import PlannerLog
from federates.mrp.measures.money import Bookkeeper
from federates.mrp.measures.statistics import measure
from federates.mrp.model.catalog import Catalog
from federates.mrp.running.adapter import Adapter, Replan
from federates.mrp.running.ports import PlannerPorts
from federates.mrp.running.records import Outbox
from federates.mrp.running.references import References, order_book
from federates.mrp.spec.tables import MrpSpec
from federates.values.arithmetic import maths_of
from federates.values.calendars import Calendar
from protocol.errors import BadInput, unused_notes
from protocol.messages import Setup
from protocol.time import describe

_MOST_PERIODS = 10_000_000


class MrpFederate(Federate):
    def __init__(self, spec: MrpSpec, calendar: Calendar | None = None) -> None:
        self._spec = spec
        self._catalog = Catalog(spec, calendar)

    def setup(self, context: Context) -> None:
        spec, catalog, setup = self._spec, self._catalog, context.setup
        _check_period(spec, setup)
        self._unit, self._warmup, self._trial = setup.unit, setup.warmup, context.trial
        self._gives_samples = setup.samples
        self._log = PlannerLog(spec, catalog, setup)
        self._bookkeeper = Bookkeeper(catalog, setup)
        # Lots that follow a period of their own do not depend on where the barriers are.
        self._counts_on_barriers = setup.revision > 1 and not spec.period
        self._maths = maths_of(setup.revision)
        self._adapter = Adapter(spec, catalog, setup)
        self._books = self._adapter.books
        self._outbox = Outbox(catalog, self._books)
        self._explains = setup.revision > 2 and not context.trial
        is_named = self._explains and spec.has_references()
        self._references = References(catalog, self._adapter.market) if is_named else None
        self._ports = PlannerPorts(spec, catalog.numbers, setup, context.trial)
        self.inputs, self.outputs = self._ports.inputs, self._ports.outputs
        self._linked = sorted(set(setup.outputs).intersection(self._ports.reported))
        levels = max(item.level for item in catalog.items) + 1
        self.check_notes = [f"{len(catalog.items)} items on {levels} levels", *catalog.notes]
        self.check_notes += self._bookkeeper.notes
        self.check_doubts = catalog.doubts

    def initial_outputs(self) -> Mapping[str, Any]:
        """Nothing runs before the first bucket, so checking a scenario compiles nothing."""
        return self._read(0)

    def advance(self, bucket: Bucket, inputs: Mapping[str, Any]) -> Mapping[str, Any]:
        replans = self._adapter.advance(bucket, inputs)
        bucket.replanned = bool(replans)
        self._outbox.collect(keeps_history=not self._trial)
        if self._counts_on_barriers:
            self._ask_for_barriers(bucket)
        plans = sum(each.replications for each in replans)
        bucket.costs |= self._outbox.costs()
        bucket.charge(activity=self._spec.replan_cost * plans / self._books.count)
        if self._trial:
            bucket.work = self._books.work(plans)
        else:
            self._record(bucket, replans)
            self._log.look_if_due(self._books, bucket.end_us)
        return self._read(bucket.length) | self._outbox.orders()

    def finish(self, bucket: Bucket, inputs: Mapping[str, Any]) -> Findings:
        now = bucket.end_us
        self._adapter.close(now, inputs)
        span = (now - self._warmup if now >= self._warmup else now) / self._unit
        books, items, replan_cost = self._books, [*self._catalog.numbers], self._spec.replan_cost
        sales = list(self._bookkeeper.sales(books))
        names, values = measure(books, items, replan_cost, span, as_measures(sales))
        accounts = [*self._bookkeeper.charges(books, replan_cost), *sales]
        notes = [*self._catalog.notes, *self._bookkeeper.notes]
        measures = dict(zip(names, estimates(values, self._maths), strict=True))
        self._outbox.collect(keeps_history=True)
        return Findings(
            measures,
            records=self._history() | self._order_book(),
            notes=[*notes, *unused_notes(self._adapter.unused())],
            failures={"input": self._catalog.doubts},
            is_random=self._log.is_random,
            course=self._log.summed_up(),
            accounts=accounts,
            totals=self._bookkeeper.port_totals(books, self._linked),
            samples=values.astype("<f8").tobytes() if self._gives_samples else b"",
        )

    def save(self) -> Any:
        return [self._adapter.save(), self._log.rows]

    def restore(self, state: Any) -> None:
        books, self._log.rows = state
        self._adapter.restore(books)

    def reseed(self, context: Context) -> None:
        self._adapter.reseed(context)

    def _prepare_to_run(self) -> None:
        self._books.engine.compile_ahead()

    def _ask_for_barriers(self, bucket: Bucket) -> None:
        barriers = self._adapter.barriers
        if barriers.longest_lead():
            bucket.firm_until_us = barriers.firm_until(bucket.end_us)
            if stages := barriers.stages():  # else no shop limits how fast buckets may grow
                growth = self._outbox.median_growth(self._maths)
                bucket.pace = self._maths.power(growth, 1 / stages) - 1

    def _history(self) -> dict[str, Any]:
        history = self._outbox.history()
        return history | self._outbox.evidence(self._references) if self._explains else history

    def _order_book(self) -> dict[str, Any]:
        if not self._explains:
            return {}
        return {
            "dated_orders": order_book(self._catalog, self._adapter.market),
            "terms": terms(self._books.count, self._spec.tolerance),
        }

    def _record(self, bucket: Bucket, replans: Sequence[Replan]) -> None:
        bucket.records |= self._history()
        if replans:
            times, reasons, _ = zip(*replans, strict=True)
            when, why = array("q", times).tobytes(), array("q", range(len(reasons))).tobytes()
            bucket.records["replans"] = {
                "time": {"type": "time", "data": when, "labels": []},
                "reason": {"type": "label", "data": why, "labels": list(reasons)},
            }

    def _read(self, length: float) -> dict[str, Estimate]:
        values = estimates(self._ports.read(self._books, length), self._maths)
        return dict(zip(self._ports.reported, values, strict=True))


def _check_period(spec: MrpSpec, setup: Setup) -> None:
    if spec.period and setup.horizon // spec.period > _MOST_PERIODS:
        raise BadInput(
            f"a period of {describe(spec.period, setup.unit)} makes more than {_MOST_PERIODS:,} "
            "in the horizon. Check its unit.",
            ["period"],
        )

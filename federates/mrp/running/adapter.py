"""Takes all replications through a bucket: it tells the kernels the times and the news."""

from array import array
from collections.abc import Collection, Iterator, Mapping
from itertools import pairwise
from typing import Any, NamedTuple

from federates.interface.federate import Bucket, Context
from federates.mrp.kernels.tables.books import REASONS
from federates.mrp.kernels.tables.planner import CLOSE, STEP
from federates.mrp.model.catalog import Catalog
from federates.mrp.model.market import Market
from federates.mrp.model.periods import Periods
from federates.mrp.model.quantities import millionths
from federates.mrp.running.barriers import ComingBarriers
from federates.mrp.running.books import RUNNING, Books
from federates.mrp.running.phasing import BuildingAhead
from federates.mrp.spec.tables import MrpSpec
from protocol import batches
from protocol.batches import REPLICATION, ROW_BYTES
from protocol.errors import Unused
from protocol.messages import Setup
from protocol.time import NEVER

# Periods planned beyond the longest lead time, where demand has no end.
_USUAL_PERIODS = 52
_MOST_PERIODS = 5_000


class Replan(NamedTuple):
    time: int
    reason: str
    """Of the first replication that made a new plan then."""
    replications: int


class Adapter:
    def __init__(self, spec: MrpSpec, catalog: Catalog, setup: Setup) -> None:
        self._spec, self._catalog, self._horizon = spec, catalog, setup.horizon
        self.market = Market(spec, catalog, setup.unit)
        if setup.revision < 3:  # earlier releases knew every dated order from the start
            self.market.news = []
        # Earlier releases netted by dates in `plan` alone.
        self._by_dates = spec.netting == "dates" and setup.revision > 2
        self.books = Books(RUNNING, spec, catalog, self.market, setup, spec.period or setup.bucket)
        self.barriers = ComingBarriers(catalog, self.books, setup.unit)
        self._ahead = BuildingAhead(self.books)
        self._written_safety = self.books.tables["items"]["safety_stock"].copy()
        self._stand_ins = {
            catalog.numbers[row.item]: row.lead_time
            for row in spec.items
            if row.stands_for and row.lead_time
        }
        self._now = 0
        self._rates: dict[int, float] = {}
        self._safety_stocks: dict[int, float] = {}

    def advance(self, bucket: Bucket, inputs: Mapping[str, Any]) -> list[Replan]:
        """Returns the new plans that it made, other than the first."""
        books, replans = self.books, []
        self._take(inputs, bucket.start_us)
        for now, end in self._steps(bucket):
            books.set_clock(opens_bucket=now == bucket.start_us, closes_bucket=end == bucket.end_us)
            self._begin_step(bucket, now, end)
            books.run(STEP)
            books.set_clock(completions=0)
            given = list(filter(None, books.tables["books"]["reason"].ravel().tolist()))
            if now and given:
                replans.append(Replan(now, REASONS[given[0]], len(given)))
        self._now = bucket.end_us
        return replans

    def close(self, now: int, inputs: Mapping[str, Any]) -> None:
        self._take(inputs, now)
        self.books.set_clock(now=now, end=now, opens_bucket=True)
        self.books.run(CLOSE)

    def save(self) -> Any:
        signals = self._rates, self._safety_stocks, int(self.books.clock["safety_edition"])
        return [self._now, signals, self.barriers.save(), self._ahead.ends, self.books.save()]

    def restore(self, state: Any) -> None:
        self._now, signals, barriers, ends, books = state
        self._rates, self._safety_stocks, self.books.clock["safety_edition"] = signals
        self.books.restore(books)
        self.barriers.restore(barriers)
        self._ahead.restore(ends)
        self.books.set_rates(self._rates)
        self._set_safety_stocks()

    def reseed(self, context: Context) -> None:
        """Draw what comes from now on anew, given that no order has come since the last."""
        self.books.set_seed(context.setup)
        rows = [stream.row for stream in self.market.streams]
        gaps = {n: row.every for n, row in enumerate(rows) if self._now < row.end}
        random_gaps = {n: every for n, every in gaps.items() if every and every.is_random}
        arrivals = self.books.tables["arrivals"]
        lasts, nexts = arrivals["last"].tolist(), arrivals["next"]
        for replication in range(self.books.count) if random_gaps else ():
            random = context.random(replication, "next orders")
            for stream, every in random_gaps.items():
                last = lasts[replication][stream]
                nexts[replication, stream] = last + round(
                    every.sample_beyond(random, self._now - last)
                )
        for number, part in enumerate(self.market.streams):
            if part.first_due > -NEVER:  # it draws the same orders as the part before
                nexts[:, number] = nexts[:, number - 1]

    def _steps(self, bucket: Bucket) -> Iterator[tuple[int, int]]:
        """With periods of its own, a bucket is cut wherever one begins."""
        start, end, period = bucket.start_us, bucket.end_us, self._spec.period
        cuts = range(start - start % period + period, end, period) if period else ()
        return pairwise((start, *cuts, end))

    def _begin_step(self, bucket: Bucket, now: int, end: int) -> None:
        books, period = self.books, self._spec.period
        start = now - now % period if period else now
        last = min(start + period, self._horizon) if period else end
        books.set_clock(now=now, end=end, reviews=now == start, period_start=start, period_end=last)
        if self._stand_ins:
            size = period or bucket.size_us
            leads = {item: lead.planned(size) for item, lead in self._stand_ins.items()}
            books.set_leads(leads, step=end - now)
        if now == start:
            self._prepare_plans(now, period or bucket.size_us, () if period else bucket.ahead_us)

    def _prepare_plans(self, now: int, size: int, first_ends: tuple[int, ...]) -> None:
        """The kernels decide which replications need one."""
        barriers = self.barriers
        barriers.follow(now, size, first_ends)
        periods = self._planning_horizon()
        self.books.set_periods(periods, self._by_dates)
        phases_in = barriers.changed and bool(first_ends) and not self._by_dates
        self.books.set_clock(resized=barriers.changed, phases_in=phases_in)
        if phases_in:
            self._ahead.level(periods, barriers.stages())
        elif barriers.changed or max(self._ahead.ends, default=now) < now:
            self._ahead.stop()

    def unused(self) -> Iterator[Unused]:
        """The settings that the run has overruled."""
        if 0 < (self._spec.planning_horizon or 0) < self._shortest_horizon():
            reason = "a plan covers at least twice the longest lead time and two periods"
            yield Unused("planning_horizon", None, reason, "is lengthened")

    def _shortest_horizon(self) -> int:
        return 2 * (self.barriers.longest_lead() + self.barriers.size)

    def _planning_horizon(self) -> Periods:
        barriers, last_due = self.barriers, self.market.last_due
        now, size = barriers.now, barriers.size
        least = self._shortest_horizon()
        usual = max(least + _USUAL_PERIODS * size, (last_due or 0) - now)
        length = max(self._spec.planning_horizon or usual, least) // size + 1
        return barriers.periods(min(length, max(_MOST_PERIODS, least // size)))

    def _take(self, inputs: Mapping[str, Any], now: int) -> None:
        """What other federates have set, and the orders that the shops have completed."""
        books, before = self.books, (dict(self._rates), dict(self._safety_stocks))
        for port, value in inputs.items():
            key, _, item = port.partition(".")
            if item:
                signal = self._rates if key == "demand" else self._safety_stocks
                signal[self._catalog.numbers[item]] = value
        if self._rates != before[0]:
            books.set_rates(self._rates)
            self._end_written_rates(self._rates.keys() - before[0].keys(), now)
        if self._safety_stocks != before[1]:
            books.clock["safety_edition"] += 1
            self._set_safety_stocks()
        if done := inputs.get("done"):
            self._list_completions(done.entities.data)
            start, end = self.barriers.period_around(now - 1)
            books.set_clock(last_period_start=start, last_period_end=end)

    def _end_written_rates(self, items: Collection[int], now: int) -> None:
        """They sell a whole period's in its middle, which is too much or too little by now."""
        if not (items and (period := self._spec.period)):
            return
        start = now - now % period
        end = min(start + period, self._horizon)
        first, last, sign = (start, now, 1) if now <= (start + end) // 2 else (now, end, -1)
        for rate in (rate for rate in self.market.rates if rate.item in items):
            lasting = max(min(last, rate.end) - max(first, rate.start), 0) / self.market.unit
            self.books.tables["stocks"]["carry"][:, rate.item] += sign * rate.rate * lasting

    def _list_completions(self, done: bytes) -> None:
        done = batches.in_order(done, REPLICATION)
        owners = array("q", done)[REPLICATION :: ROW_BYTES // 8]
        self.books.fill("completions", done)
        self.books.fill("completed_in", owners.tobytes())
        self.books.set_clock(completions=len(owners))

    def _set_safety_stocks(self) -> None:
        safety = self.books.tables["items"]["safety_stock"]
        safety[:] = self._written_safety
        for item, quantity in self._safety_stocks.items():
            safety[item] = millionths(quantity)

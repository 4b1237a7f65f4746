"""All replications' tables in memory, and the engine that runs them."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from federates.mrp.kernels.tables import planner
from federates.mrp.kernels.tables.books import SUM_COUNT, Halt, Sizes
from federates.mrp.model.catalog import Catalog
from federates.mrp.model.layout import Tables, lay_out_plant, lay_out_rates
from federates.mrp.model.market import Market
from federates.mrp.model.offsets import Offsets
from federates.mrp.model.opening import opening_books
from federates.mrp.model.periods import Periods
from federates.mrp.model.quantities import MOST, MOST_ORDERS, ONE
from federates.mrp.spec.tables import MrpSpec
from federates.native.engine import Replications
from federates.native.keyed.tables import SCRATCH, prefix_of
from federates.native.loader import Engine
from federates.native.tables import State, dtypes_of, tables_of
from protocol.errors import RunError
from protocol.messages import Setup
from protocol.time import NEVER

_MRP = Path(__file__).parents[1]
_SOURCES = _MRP / "kernels", _MRP / "model/quantities.py", _MRP.parent / "interface/delays.py"
_KERNELS = "federates.mrp.kernels.engine"
RUNNING = Engine("planner", f"{_KERNELS}:advance", planner.Planner, _SOURCES, "about ten seconds")
NETTING = Engine("netting", f"{_KERNELS}:plan_only", planner.Planner, _SOURCES, "a few seconds")

_DTYPES = dtypes_of(planner.Planner)
_OWN = list(tables_of(planner.Own))
_CLOCK = {name: place for place, name in enumerate(_DTYPES["clock"].names or ())}
_GROWING = list(Sizes.__annotations__)
_MOST_PARTIALS = 42
"""An exact sum of floats never has more parts."""


class Books:
    """Each replication has a row of the tables that are its own, and each thread of its scratch."""

    def __init__(
        self,
        engine: Engine,
        spec: MrpSpec,
        catalog: Catalog,
        market: Market,
        setup: Setup,
        period: int,
    ) -> None:
        """`period` is the length of the first. Nothing is compiled until the first call."""
        self.count = spec.replications if engine is RUNNING else 1
        self._catalog, self._market = catalog, market
        self.engine = Replications(engine, self.count)
        blank = {
            name: np.zeros(int(table.is_single), _DTYPES[name])
            for name, table in tables_of(planner.Planner).items()
        }
        self._state = State(planner.Planner, blank, self.count)
        self.tables = self._state.tables
        self.share(lay_out_plant(spec, catalog, market, setup))
        self.clock, self._room = self.tables["clock"][0], self.tables["room"][0]
        self._clock_words = _words(self.tables["clock"]).data
        self._filled: dict[str, memoryview] = {}
        self.share({"fences": np.zeros(len(catalog.items), np.int64)})
        self._lay_out_rates([])
        self.set_seed(setup)
        by_item = dict.fromkeys(("first_needs", "first_firm"), len(catalog.items))
        lasting = {"needed": len(catalog.open_orders), "partials": _MOST_PARTIALS}
        for name, rows in (SCRATCH | by_item | lasting).items():
            self._make_scratch(name, rows)
        self.clock["size"] = period
        opening = opening_books(catalog, market, self.offsets())
        self._take_over({name: opening.get(name, self.tables[name])[None] for name in _OWN})

    def share(self, tables: Tables) -> None:
        for name, rows in tables.items():
            self._state.replace(name, rows)

    def fill(self, name: str, rows: bytes) -> None:
        """Put rows into a shared table, which moves only if it must grow."""
        if name not in self._filled or len(rows) > len(self._filled[name]):
            room = bytearray(2 * len(rows))
            self.share({name: np.frombuffer(room, _DTYPES[name])})
            self._filled[name] = memoryview(room)
        self._filled[name][: len(rows)] = rows

    def set_clock(self, **fields: int) -> None:
        """Several times as quick as numpy's way with a record."""
        for name, value in fields.items():
            self._clock_words[_CLOCK[name]] = value

    def replace(self, name: str, rows: NDArray[Any]) -> None:
        """One of the replications' own tables."""
        self._state.replace(name, rows)

    def set_seed(self, setup: Setup) -> None:
        self.share({"prefix": prefix_of(setup.seed, setup.name)})

    def set_rates(self, linked: Mapping[int, float]) -> None:
        """`linked` are those that other federates have set, by item."""
        if (items := sorted(linked)) != self._linked:
            self._lay_out_rates(items)
        for column, places in self._linked_rates:
            for place, item in zip(places, items, strict=True):
                column[place] = linked[item]
        self.set_clock(demand_ends=NEVER if any(linked.values()) else self._written_demand_ends)

    def set_leads(self, leads: Mapping[int, int], step: int) -> None:
        """These items' linked demand is due so much later, and is forecast only beyond that."""
        rates, expected = (
            self.tables[name][: int(self.clock[name])] for name in ("rates", "expected_rates")
        )
        for item, lead in leads.items():
            rates["lead"][(rates["item"] == item) & (rates["is_linked"] == 1)] = lead
            is_its = (expected["item"] == item) & (expected["is_linked"] == 1)
            expected["notice"][is_its] = (math.ceil(lead / step) + 1) * step

    def set_periods(self, periods: Periods, by_dates: bool) -> None:
        """Those of any plan that is made in the next call."""
        length, first_ends = periods.length, periods.first_ends
        self.set_clock(now=periods.start, size=periods.size, until=periods.end, periods=length)
        self.set_clock(are_months=periods.are_months, by_dates=by_dates, first_ends=len(first_ends))
        if first_ends:
            self.share({"first_ends": np.array(first_ends, np.int64)})
        if length > self.tables["early"].shape[-1]:
            self._make_scratch("gross", length * len(self._catalog.items))
            self._make_scratch("firm_lots", length)
            self._make_scratch("early", length)
            self._grow("needs", length + 3)

    def offsets(self) -> Offsets:
        """For the periods that were last set."""
        return Offsets(self._state)

    def find_fences(self, time: int) -> int:
        """Find by item which lots can no longer be changed at this time. Returns the last fence."""
        self.run_in_turn(planner.FENCES, time, 0)
        return int(self.tables["fences"].max())

    def run(self, task: int) -> None:
        self.engine.run(self._state, (task, 0, 0), self._mend_or_fail)

    def run_in_turn(self, task: int, first: int, second: int) -> None:
        """For a task that writes to tables which all replications share."""
        self.engine.run_in_turn(self._state, (task, first, second))

    def single(self, name: str) -> NDArray[Any]:
        """A table of one row, by replication."""
        return self.tables[name][:, 0]

    def sums(self, since_warmup: bool) -> NDArray[np.float64]:
        """By replication, kind of sum and item."""
        return self.tables["sums"].reshape(self.count, 2, SUM_COUNT, -1)[:, int(since_warmup)]

    def work(self, plans: int) -> float:
        """Of a bucket in which the replications made so many plans, in about microseconds."""
        items, used = len(self._catalog.items), self.single("used")
        held = sum(int(used[name].sum()) for name in ("orders", "deliveries", "known", "planned"))
        cells = plans * items * int(self.clock["periods"])
        return self.count * (3 + items) + 0.1 * held + 0.02 * cells

    def save(self) -> dict[str, Any]:
        used = {name: self.single("used")[name].max() for name in _GROWING}
        used["claims"] = self.single("books")["claims_made"].max()
        own = {name: self.tables[name][:, : used.get(name)] for name in _OWN}
        return {name: (rows.shape, rows.tobytes()) for name, rows in own.items()}

    def restore(self, state: Mapping[str, Any]) -> None:
        """The state may be of another number of replications, which are then taken in turn."""
        self._take_over(
            {
                n: np.frombuffer(data, _DTYPES[n]).reshape(shape)
                for n, (shape, data) in state.items()
            }
        )

    def _lay_out_rates(self, linked: list[int]) -> None:
        """The rates of the `linked` items are zero until they are set."""
        market, tables = self._market, lay_out_rates(self._market, set(linked))
        self.share(tables)
        for name, rows in tables.items():
            self.clock[name] = len(rows)
        self._linked = linked
        self._linked_rates = [
            (rows["rate"], rows["is_linked"].nonzero()[0].tolist()) for rows in tables.values()
        ]
        ends = tables["rates"]["end"][tables["rates"]["rate"] != 0].tolist()
        ends += [stream.row.end for stream in market.streams] + market.dues[-1:].tolist()
        self.clock["demand_ends"] = self._written_demand_ends = max(ends, default=-1)

    def _take_over(self, tables: Tables) -> None:
        for name, rows in tables.items():
            size = max(rows.shape[1], self._room[name] if name in _GROWING else 0)
            own = np.zeros((self.count, size), rows.dtype)
            _words(own)[:, : _words(rows).shape[1]] = _words(rows)[
                np.arange(self.count) % len(rows)
            ]
            self.replace(name, own)
            if name in _GROWING:
                self._room[name] = size
        self.single("books")["replication"] = range(self.count)

    def _make_scratch(self, name: str, rows: int) -> None:
        copies = np.zeros((self.engine.threads, rows), _DTYPES[name])
        self._state.replace(name, copies, self.engine.thread_of)

    def _grow(self, name: str, wanted: int) -> None:
        if wanted <= self._room[name]:
            return
        rows = self._room[name] = max(wanted + wanted // 4, 2 * self._room[name], 16)
        if name in _OWN:
            before, grown = _words(self.tables[name]), np.zeros((self.count, rows), _DTYPES[name])
            _words(grown)[:, : before.shape[1]] = before
            self.replace(name, grown)
        else:
            for table in ("needs", "dates", "shortages") if name == "needs" else (name,):
                self._make_scratch(table, rows)

    def _mend_or_fail(self, limit: int, replication: int) -> None:
        if limit != Halt.ROOM:
            raise RunError(self._explain(limit, int(self.single("books")["culprit"][replication])))
        wanted = self.single("wanted")[replication].tolist()
        for name, rows in zip(_GROWING, wanted, strict=True):
            self._grow(name, rows)

    def _explain(self, limit: int, culprit: int) -> str:
        if limit == Halt.NOT_OPEN:
            return f"a shop completed order {culprit}, which is not open."
        if limit == Halt.RATE:
            rates = self.tables["expected_rates"]
            rate = rates["rate"][rates["item"] == culprit].max()
            return f"a demand rate of {rate:g} is too large to plan. Check its units."
        name = self._catalog.items[culprit].name
        if limit == Halt.SALES:
            return f'"{name}" has a million open sales. Check its `every`.'
        if limit == Halt.ORDERS:
            return f'"{name}" needs over {MOST_ORDERS:,} orders. Check its maximum.'
        return (
            f'planning "{name}" takes more than {MOST // ONE:,} units. '
            "Check the BOM's quantities, or use a larger unit."
        )


def _words(table: NDArray[Any]) -> NDArray[np.int64]:
    return table.view(np.int64)

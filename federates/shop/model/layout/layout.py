"""Lays a shop out as the rows of the kernel's tables."""

from collections.abc import Sequence

import numpy as np

from federates.native.streams import BLOCK
from federates.native.tables import NONE, table_of
from federates.shop.kernels.tables.parts import DELAY_MARKS
from federates.shop.kernels.tables.stations import KEPT_OUTAGES, OutageRow
from federates.shop.model.layout import limits
from federates.shop.model.layout.outline import Outline
from federates.shop.model.layout.products import add_products
from federates.shop.model.layout.stations import add_station
from federates.shop.model.layout.steps import Fields, add_steps
from federates.shop.model.nodes import RouteNode
from federates.shop.model.ports import Meter, Reading
from federates.shop.spec.shop import ShopSpec
from federates.values.arithmetic import add_up
from protocol.messages import Setup
from protocol.time import NEVER


class Layout(Outline):
    """A layout is a shop's outline with all of the kernel's tables filled."""

    def __init__(self, spec: ShopSpec, setup: Setup, readings: Sequence[Reading]) -> None:
        super().__init__(spec, setup)
        add_steps(self, self._add_stations())
        add_products(self)
        self._add_pools()
        self._add_stages()
        self._add_gauges(readings)
        self.dated = [place for place, row in enumerate(spec.releases) if row.due is not None]
        """The places of the releases that are customers' orders."""
        self.follows = setup.revision > 2 and bool(self.dated or "done" in setup.outputs)
        """Whether its lots keep where their time went."""
        self._add_clock(len(readings))
        self.rows.add("handover", start=NONE)
        self.tables = self.rows.pack()
        """A replication's at time 0, before its streams start, and without room to grow."""
        self.tables["variates"] = np.zeros(len(self.randomness.times) * BLOCK)
        outages = len(self.tables["servers"]) * KEPT_OUTAGES
        is_kept = self.follows and self.tables["stations"]["interrupted"].any()
        self.tables["outages"] = table_of(OutageRow, outages if is_kept else 0)
        self.shift = int(self.tables["clock"]["shift"][0])

    def _add_stations(self) -> dict[RouteNode, Fields]:
        """Returns what the steps' rows need to know of them."""
        network, fields = self.network, dict[RouteNode, Fields]()
        waited_at = {stop for _, stop in network.moves} | set(network.initial)
        stops: dict[str, list[RouteNode]] = {name: [] for name in self.stations}
        for node in network.nodes:
            if node.station and (node in waited_at or not network.makes_kit(node)):
                stops[node.station].append(node)
        for name in self.stations:
            fields |= add_station(self, name, stops[name]).step_fields
        return fields

    def _add_pools(self) -> None:
        for name, pool in self.spec.operators.items():
            users = [self.stations[user] for user in self.network.users[name]]
            self.rows.add(
                "pools",
                count=pool.count,
                size=pool.count,
                calendar=self.calendar(pool.calendar),
                leaves=pool.at_shift_end != "finish",
                first_user=self.rows.extend("users", users),
                users=len(users),
                wake_at=NEVER,
            )

    def _add_stages(self) -> None:
        last = len(self.stations)
        for stage in self.partition.stages:
            first, timed = last - len(stage), not self.partition.fast.issuperset(stage)
            self.rows.add("stages", first=first, last=last, timed=timed, unfinished=NONE)
            last = first

    def _add_gauges(self, readings: Sequence[Reading]) -> None:
        self.per_server: dict[str, list[int]] = {}
        """By station, the gauges that are divided by its number of servers."""
        for slot, reading in enumerate(readings):
            for meter, name, divisor, is_per_server in reading.terms:
                if is_per_server:
                    self.per_server.setdefault(name, []).append(len(self.rows["gauges"]))
                subject = (self.products if meter < Meter.QUEUE else self.stations)[name]
                self.rows.add("gauges", kind=meter, subject=subject, slot=slot, divisor=divisor)
        self.rows.extend("readings", [0] * len(readings))
        self.rows.extend("dirty", [0] * ((len(self.stations) + len(self.pools)) // 64 + 1))

    def _add_clock(self, slots: int) -> None:
        spec, rows = self.spec, self.rows
        ahead = add_up(
            limits.highest_rate(source, self.setup.unit)
            for source in spec.sources
            if rows["products"][self.products[source.product]]["stage"] == NONE
        )
        marks = max((route.marks for route in self.network.routes.values()), default=0)
        counted = ("stages", "stations", "products", "pools", "gauges", "ranks")
        rows.add(
            "clock",
            shift=limits.round_bits(self.network, self.setup.horizon),
            window=limits.window(spec, ahead, len(self.partition.chained)),
            horizon=self.setup.horizon,
            **{table: len(rows[table]) for table in counted},
            fixed_ranks=len(rows["ranks"]),
            part_marks=marks + DELAY_MARKS * self.follows,
            first_delay_mark=marks,
            follows=self.follows,
            slots=slots,
            tracing=self.setup.trace,
            **dict.fromkeys(("releasing", "choosing", "free_part"), NONE),
            part_limit=limits.part_limit(spec, marks),
            row_limit=limits.row_limit(spec),
        )

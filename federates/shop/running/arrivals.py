"""The releases that a shop is handed for a bucket: written times, rates, parts and orders."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from federates.native.tables import NONE
from federates.shop.kernels.tables.parts import RANK_STEP
from federates.shop.kernels.tables.shop import DTYPES
from federates.shop.model.layout.layout import Layout
from federates.shop.running.replication import ShopState
from federates.values.arithmetic import add_up
from protocol import batches
from protocol.batches import ITEM, QUANTITY, REPLICATION, TIME
from protocol.entities import ENTITY, Entities, joined
from protocol.errors import RunError, suggest
from protocol.time import NEVER, describe

Rows = NDArray[Any]

_ROUNDING = 1e-9
_OLDEST = 2.0**58


class Arrivals:
    """This hands the kernels the releases that fall in a bucket."""

    def __init__(self, layout: Layout, shop: ShopState, unit: int) -> None:
        self._layout, self._shop = layout, shop
        self._releasable = {
            name: number
            for name, number in layout.products.items()
            if not layout.spec.products[name].components
        }
        self._unit = unit
        self._blanks = self._blank_rows()
        self._linked_rank = (len(layout.spec.sources) + 2) * RANK_STEP
        written = self._written()
        self._listed = written[np.argsort(written["time"], kind="stable")]
        self._times = self._listed["time"].copy()
        # Opening units lie half a gap from the route's ends, and releases keep that spacing.
        owed = dict.fromkeys(layout.spec.opening, 0.5)
        self.state: dict[str, Any] = {"listed": 0, "owed": owed, "excess": {}}

    def levels_at_start(self, ports: list[str]) -> dict[str, float]:
        """The WIP outputs at time 0: what is listed for then, and what wip sources add."""
        layout, rows = self._layout, self._listed[self._times == 0]
        lots = np.bincount(rows["product"], minlength=len(layout.products))
        units = np.bincount(rows["product"], rows["quantity"], len(layout.products)).tolist()
        wip = {
            f"wip.{name}": float(units[number]) if layout.network.entry[name].stops() else 0.0
            for name, number in layout.products.items()
        }
        for source in (source for source in layout.spec.sources if source.wip):
            short = max((source.wip or 0) - int(lots[layout.products[source.product]]), 0)
            limit = NEVER if source.limit is None else source.limit
            wip[f"wip.{source.product}"] += min(short, limit) * source.quantity
        wip["wip"] = add_up(wip.values())
        idle = [port for port in ports if not port.startswith("flow_time.")]
        return {port: wip.get(port, 0.0) for port in idle}

    @property
    def has_more(self) -> bool:
        """Whether any written release is still to come."""
        return bool(self.state["listed"] < len(self._times))

    def hand_over(self, start: int, end: int, inputs: Mapping[str, Any]) -> None:
        common: list[Rows] = []
        first = self.state["listed"]
        if first < len(self._times) and self._times[first] <= end:
            self.state["listed"] = last = int(self._times.searchsorted(end, "right"))
            common.append(self._listed[first:last])
        own: list[bytes] = []
        for port, value in inputs.items():
            kind, _, product = port.partition(".")
            if kind == "release_rate":
                common.append(self._at_rate(product, value, start, end))
            elif kind == "wip":
                own.append(self._top_up(product, value, start))
            elif kind in ("in", "orders") and value.entities.data:
                own.append(self._received(value.entities, None if port == "orders" else product))
        listed = self._share_common(joined(common)) if common else 0
        received = self._share_own(b"".join(own), start)
        self._shop.tables["handover"][0] = start, listed, received, self._linked_rank

    def _share_common(self, rows: Rows) -> int:
        order = np.lexsort((rows["time"], rows["product"]))
        return self._shop.share("arrivals", rows.take(order).tobytes())

    def _share_own(self, lots: bytes, start: int) -> int:
        if not lots:
            return 0
        lots = batches.in_order(batches.not_before(lots, start), REPLICATION, ITEM, TIME)
        if batches.extremes(lots, QUANTITY)[0] <= 0:
            _, lots = batches.split_at(lots, QUANTITY, 0)
        return self._shop.share("received", lots)

    def _rows(self, products: Any, times: Any, rank: int) -> Rows:
        if len(times) > self._layout.spec.part_limit * 50:
            raise RunError(f"{len(times):,} releases are too many to list. Use lots, or `every`.")
        rows = self._blanks.take(products if np.ndim(products) else np.full(len(times), products))
        rows["time"], rows["rank"] = times, rank
        return rows

    def _blank_rows(self) -> Rows:
        """One for each product."""
        products = self._layout.tables["products"]
        rows = np.zeros(len(products), DTYPES["arrivals"])
        rows["product"], rows["step"] = np.arange(len(products)), products["entry"]
        rows["priority"], rows["quantity"], rows["due"] = products["priority"], 1, NEVER
        rows["origin"] = rows["dated"] = NONE
        return rows

    def _written(self) -> Rows:
        layout, spec = self._layout, self._layout.spec
        blocks = []
        for node, ages, work_left in layout.network.opening:
            rows = self._rows(layout.products[node.product], np.zeros(len(ages)), 0)
            rows["step"], rows["work_left"] = layout.steps[node], work_left
            rows["age"] = np.minimum(np.rint(ages), _OLDEST)
            blocks.append(rows)
        for initial, node in zip(spec.initial, layout.network.initial, strict=True):
            parts = np.zeros(min(initial.parts, spec.part_limit + 1))
            rows = self._rows(layout.products[initial.product], parts, 0)
            rows["step"], rows["quantity"] = layout.steps[node], initial.quantity
            if initial.due is not None:
                rows["due"] = initial.due
            if initial.priority is not None:
                rows["priority"] = initial.priority
            blocks.append(rows)
        for place, source in enumerate(spec.sources):
            if not source.at:
                continue
            group = min(round(source.group.mean), spec.part_limit + 1) if source.group else 1
            times = np.repeat(sorted(source.at), group)[: source.limit]
            rows = self._rows(layout.products[source.product], times, (place + 1) * RANK_STEP)
            rows["quantity"] = source.quantity
            if source.due_after is not None:
                rows["due"] = rows["time"] + source.due_after
            if source.priority is not None:
                rows["priority"] = source.priority
            blocks.append(rows)
        table = spec.releases
        products = np.array([layout.products[row.product] for row in table], np.int64)
        rows = self._rows(products, [row.at for row in table], 0)
        rows["quantity"] = [row.quantity for row in table]
        rows["due"] = [NEVER if row.due is None else row.due for row in table]
        given = [
            (place, row.priority) for place, row in enumerate(table) if row.priority is not None
        ]
        for place, priority in given:
            rows["priority"][place] = priority
        rows["origin"], rows["rank"] = rows["time"], self._linked_rank + np.arange(len(table))
        rows["dated"][layout.dated] = range(len(layout.dated))
        return joined([*blocks, rows])

    def _at_rate(self, product: str, rate: float, start: int, end: int) -> Rows:
        """A part is released whenever the integral of the rate passes a whole number."""
        owed, amount = self.state["owed"].get(product, 0.0), rate * (end - start) / self._unit
        count = math.floor(owed + amount + _ROUNDING * (1 + amount) ** 0.5) if rate else 0
        if count > self._layout.spec.part_limit:
            raise RunError(
                f"release_rate.{product} is {rate:g} at {describe(start, self._unit)}, which is "
                f"{count:,} parts in one bucket. Check the rate's units, or raise max_parts."
            )
        self.state["owed"][product] = owed + amount - count
        offsets = np.rint((np.arange(1, count + 1) - owed) * (self._unit / (rate or 1)))
        times = start + np.clip(offsets, 0, end - start).astype(np.int64)
        return self._rows(self._layout.products[product], times, self._linked_rank)

    def _top_up(self, product: str, level: float, start: int) -> bytes:
        number, most = self._layout.products[product], self._layout.spec.part_limit + 1
        short = min(round(level), NEVER) - self._shop.tables["products"]["wip"][:, number]
        if short.min() < 0:
            self.state["excess"].setdefault(product, start)
        lots = np.full(len(short), NONE, ENTITY)
        lots["time"], lots["item"], lots["quantity"] = start, number, 1
        lots["replication"] = np.arange(len(short))
        return lots.repeat(short.clip(0, most)).tobytes()

    def _received(self, parts: Entities, product: str | None) -> bytes:
        """With products' numbers as their items. Orders name theirs, and parts go by their port."""
        named = parts.names or [""]
        names = named if product is None else [product] * len(named)
        try:
            numbers = list(map(self._releasable.__getitem__, names))
        except KeyError as error:
            name = error.args[0]
            raise RunError(
                f'an order is for "{name}", not a product here. {suggest(name, self._releasable)}'
            ) from None
        return batches.recoded(parts.data, numbers)

"""How a shop's headline figures went, for the checks of the warm-up and of replications."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from federates.interface.course import Logbook
from federates.shop.model.layout.layout import Layout
from federates.shop.running.replication import ShopState
from protocol.messages import Course


class ShopLog(Logbook):
    def __init__(self, layout: Layout) -> None:
        super().__init__(("WIP", "throughput", "flow time", "cost"), layout.spec.replications)
        self._layout = layout
        products, stations = layout.spec.products.values(), layout.spec.stations
        self._holding_costs = np.array([each.holding_cost for each in products])
        self._lateness_costs = np.array([each.lateness_cost for each in products])
        self._station_costs = np.array([stations[name].cost for name in layout.stations])

    def look(self, shop: ShopState, now: int) -> None:
        """Its totals are means over the replications."""
        unit = self._layout.setup.unit
        products, stations = shop.tables["products"], shop.tables["stations"]
        stay = _float(products["stay"]) + products["wip"] * float(now)
        cost = (stay * self._holding_costs).sum()
        if self._lateness_costs.any():
            cost += (_float(products["tardiness"]) * self._lateness_costs).sum()
        if self._station_costs.any():
            working = stations["working"] * (stations["interrupted"] == 0)
            worked = _float(stations["worked"]) + working * float(now)
            cost += (worked * self._station_costs).sum()
        stays, cost = stay.sum() / shop.count / unit, cost / shop.count / unit
        left = (products["completed"] + products["consumed"]).sum() / shop.count
        flow, time = _float(products["flow"]).sum() / shop.count / unit, now / unit
        self.add(now, (stays, time), (left, time), (flow, left), (cost, time))

    def summed_up(self) -> Course:
        spec, setup = self._layout.spec, self._layout.setup
        endless = [each for each in spec.sources if each.at is None and each.limit is None]
        is_ongoing: bool | None = None
        if spec.initial or any(port.startswith("wip.") for port in setup.inputs):
            is_ongoing = False
        elif endless or any(port.startswith("release_rate.") for port in setup.inputs):
            is_ongoing = True
        changes = [each.at for each in spec.releases]
        for source in spec.sources:
            changes += source.at or ()
            if source.limit is not None and source.every:
                changes.append(round(source.limit * source.every.mean))
            if source.first and not (source.every and source.first <= source.every.mean):
                changes.append(source.first)
            # A cycle that is short against the run is part of its steady state.
            if not source.period or source.period > setup.horizon / len(self.rows):
                changes += [row.start for row in source.rates]
        flow, left = self.rows[-1][5:7]
        return self.course(is_ongoing, changes, round(flow / left * setup.unit) if left else 0)


def _float(sums: NDArray[Any]) -> NDArray[np.float64]:
    """Of 128-bit sums, which may be below zero."""
    low = sums["low"].astype(np.int64)
    found: NDArray[np.float64] = low + (sums["high"] + (low < 0)) * 2.0**64
    return found

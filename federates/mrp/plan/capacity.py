"""The load that a plan puts on each station, against the time that the station has."""

import functools
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from federates.interface.kind import Entry, PortName
from federates.interface.routing import Duty, Visit
from federates.mrp.loading.routings import shops_of
from federates.mrp.model.quantities import ONE, Quantities
from federates.mrp.plan.situation import Lots, Situation

Floats = NDArray[np.float64]
_MOST_SHIFTS = 2_000_000


class LoadProfile(NamedTuple):
    shop: str
    station: str
    load: Floats
    capacity: Floats
    """Both in microseconds of a server, by period. Unlimited servers have NaN."""

    @property
    def excess(self) -> Floats:
        """Beyond rounding."""
        return np.where(self.load > self.capacity * (1 + 1e-9) + 1, self.load - self.capacity, 0)


class _Work(NamedTuple):
    start: Floats
    end: Floats
    time: Floats


class CapacityCheck:
    """An order's steps share its lead time as they do its work. Each is spread over its part."""

    def __init__(self, planner: Entry, situation: Situation) -> None:
        self._planner, self._shops, self._situation = planner, shops_of(planner), situation
        links = [(k.output, k.input) for k in planner.implied_links] + planner.written_links
        self._next = {output: input for output, input in links if input.port.startswith("in.")}
        self._work: dict[tuple[str, str], list[_Work]] = defaultdict(list)

    def loads(self, lots: Sequence[Lots]) -> list[LoadProfile]:
        catalog, offsets = self._situation.catalog, self._situation.offsets
        for item, own in zip(catalog.items, lots, strict=True):
            if item.row.made_at and len(own.due):
                ends = np.maximum(own.due, offsets.soonest(item.number) * (own.latest < 0))
                self._add(
                    item.row.made_at, item.row.product or item.name, own.release, ends, own.quantity
                )
        for order, span in zip(catalog.open_orders, self._situation.spans, strict=True):
            row = catalog.items[order.item].row
            route = order.row if order.row.made_at else row
            if route.made_at and not order.arrives_by_itself:
                timing = (np.array([each]) for each in (*span, order.quantity))
                self._add(route.made_at, route.product or row.item, *timing)
        return [self._station(*key) for key in sorted(self._work)]

    def _visits(self, shop: str, product: str) -> Iterator[tuple[str, Visit]]:
        seen = set()
        while shop in self._shops and (shop, product) not in seen:
            seen.add((shop, product))
            visits = self._shops[shop].visits(self._planner.others[shop], product)
            yield from ((shop, visit) for visit in visits)
            shop, port = self._next.get(PortName(shop, f"out.{product}"), PortName("", ""))
            product = port.removeprefix("in.")

    def _add(
        self, shop: str, product: str, start: Quantities, end: Quantities, quantity: Quantities
    ) -> None:
        units, left, steps = np.ceil(quantity / ONE), 1.0, []
        for name, visit in self._visits(shop, product):
            steps.append((name, visit.station, visit.time(units, left)))
            left *= 1 - visit.scrap
        whole = np.maximum(np.sum([time for *_, time in steps], axis=0), 1)
        reached = start.astype(np.float64)
        for name, station, time in steps:
            until = reached + (end - start) * time / whole
            self._work[name, station].append(_Work(reached, until, time))
            reached = until

    def _station(self, shop: str, station: str) -> LoadProfile:
        duty = self._shops[shop].duty(self._planner.others[shop], station)
        edges = self._situation.periods.edges()
        start, end, time = map(np.concatenate, zip(*self._work[shop, station], strict=True))
        curve = _time_on_duty(duty, int(max(edges[-1], end.max())) + 1)
        first, last, limits = (np.interp(each, *curve) for each in (start, end, edges))
        # Work without any time on duty in its part comes at once, when there next is some.
        is_spread = last > first + 1
        reached = _spread(first[is_spread], last[is_spread], time[is_spread], limits)
        columns = limits.searchsorted(first[~is_spread] + 1, "left") - 1
        columns = np.where(
            limits[-1] > first[~is_spread],
            columns,
            edges.searchsorted(start[~is_spread], "right") - 1,
        )
        at_once = np.bincount(columns, time[~is_spread], len(edges))[: len(edges) - 1]
        capacity = np.diff(limits) * (duty.availability if duty.servers else np.nan)
        return LoadProfile(shop, station, np.maximum(np.diff(reached), 0) + at_once, capacity)


def _spread(first: Floats, last: Floats, time: Floats, limits: Floats) -> Floats:
    """How much of the work lies before each limit, if each piece is even from first to last."""
    points, pace = np.concatenate([first, last, [0]]), time / (last - first)
    order = points.argsort(kind="stable")
    paces = np.concatenate([pace, -pace, [0]])[order].cumsum()
    totals = np.concatenate([[0], (paces[:-1] * np.diff(points[order])).cumsum()])
    return np.asarray(np.interp(limits, points[order], totals))


@functools.lru_cache(maxsize=64)
def _time_on_duty(duty: Duty, until: int) -> tuple[Floats, Floats]:
    """Times, and the servers' time from 0 to each."""
    period, shifts = duty.period, np.array(duty.shifts, np.int64)
    if not duty.shifts or until // period * len(shifts) > _MOST_SHIFTS:
        mean = (
            ((shifts[:, 1] - shifts[:, 0]) @ shifts[:, 2]) / period if duty.shifts else duty.servers
        )
        return np.array([0.0, until]), np.array([0.0, until * (1 if mean is None else mean)])
    holidays = np.array([(-1, 0, 0), *duty.holidays], np.int64)
    changes = np.add.outer(np.arange(0, until, period), shifts[:, 0]).ravel()
    times = np.unique(np.concatenate([[0, until], changes, holidays[:, :2].ravel()]).clip(0, until))
    usual = shifts[shifts[:, 0].searchsorted(times[:-1] % period, "right") - 1, 2]
    latest = holidays[holidays[:, 0].searchsorted(times[:-1], "right") - 1]
    servers = np.where(times[:-1] < latest[:, 1], latest[:, 2], usual)
    worked = np.concatenate([[0], (np.diff(times) * servers.astype(np.float64)).cumsum()])
    return times.astype(np.float64), worked

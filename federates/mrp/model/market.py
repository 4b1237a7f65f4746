"""The demand table, in a form that all replications share."""

import functools
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from federates.mrp.model.catalog import Catalog
from federates.mrp.model.forecasts import Forecast
from federates.mrp.model.quantities import MOST, ONE, Quantities
from federates.mrp.spec.tables import DemandRow, MrpSpec, means_forecast, notices_of
from federates.native.tables import NONE
from protocol.long_tables import column_of
from protocol.time import NEVER

FORECAST = "forecast"


class DemandRate(NamedTuple):
    item: int
    rate: float
    start: int = -NEVER
    end: int = NEVER


class OrderStream(NamedTuple):
    row: DemandRow
    item: int
    repeat: int
    """How many of the item's streams come before it."""
    factor: float
    """From the row's unit to the item's."""
    first_due: int = -NEVER
    end_due: int = NEVER
    scale: float = 1.0
    shift: float = 0.0
    """It has the row's orders that are due between these times, with their quantities changed."""

    def by_adjustment(self) -> Iterator["OrderStream"]:
        """All parts draw the same orders, and each keeps those of its own time."""
        part = self
        for start, factor, shift in self.row.adjustments:
            if start > part.first_due:
                yield part._replace(end_due=start)
            scale, shift = part.scale * factor, part.shift * factor + shift
            part = part._replace(first_due=start, scale=scale, shift=shift)
        yield part


class News(NamedTuple):
    """Until a dated order is `known`, its item's requirements differ by this quantity."""

    known: int
    due: int
    item: int
    quantity: int


class Market:
    def __init__(self, spec: MrpSpec, catalog: Catalog, unit: int, learns: bool = True) -> None:
        """One that never `learns` has only the dated orders that are known at the start."""
        numbers = catalog.numbers
        self.unit, self.items = unit, len(numbers)
        dues = column_of(spec.demand, "due")
        undated = [
            (spec.demand[place], catalog.demand_factors.item(place))
            for place, due in enumerate(dues)
            if due is None
        ]
        self.rates = sorted(
            DemandRate(numbers[row.item], row.rate * factor, row.start, row.end)
            for row, factor in undated
            if row.rate
        )
        seen: Counter[str] = Counter()
        self.streams: list[OrderStream] = []
        for row, factor in sorted((each for each in undated if each[0].every), key=_stream_order):
            stream = OrderStream(row, numbers[row.item], seen[row.item], factor)
            self.streams += stream.by_adjustment()
            seen[row.item] += 1
        self.guides: dict[int, tuple[Forecast, list[int]]] = {}
        """The forecasts of items with random orders, which guide the plan and are not sold."""
        places, orders, forecasts = _dated_rows(spec, catalog)
        known = _known_from(spec, places, orders[:, 0])
        self.unknown = int(np.count_nonzero(known))
        """How many dated orders are not known at the start."""
        if not learns:
            places, orders, known = (each[known == 0] for each in (places, orders, known))
        booked = np.column_stack([known, orders])
        later = booked[known > 0].tolist()
        self.news = [News(time, due, item, -quantity) for time, due, item, quantity in later]
        """These take each unknown order out of the plan, and put back the forecast that it uses."""
        sales = np.concatenate([orders, self._unconsumed(forecasts, booked, spec)])
        self.news.sort()
        in_order = np.lexsort(sales.T[::-1])
        self.dated: Quantities = sales[in_order]
        """The due date, the item and the quantity of each sale, sorted by these in turn."""
        self.dues = self.dated[:, 0].copy()
        self._references = column_of(spec.demand, "reference")
        self._places = np.append(places, np.full(len(sales) - len(places), NONE))[in_order]
        self._customers = column_of(spec.demand, "customer")
        self._sort_alike()
        is_order = self._places != NONE
        self.dated_places: Quantities = np.where(is_order, is_order.cumsum() - 1, NONE)
        """Of each sale among the customers' orders, or NONE for a forecast."""
        ends = (forecast.dues[-1] for forecast, _ in self.guides.values())
        self.last_due = max([*self.dues[-1:].tolist(), *ends], default=None)

    @functools.cached_property
    def labels(self) -> list[str]:
        """Of the dated sales."""
        return list(map(self._label, self._places.tolist()))

    @functools.cached_property
    def customers(self) -> list[str]:
        """Of the dated sales. Those that have none are blank."""
        if not any(self._customers):
            return [""] * len(self._places)
        known = [*self._customers, None]
        return [known[place] or "" for place in self._places.tolist()]

    def _label(self, place: int) -> str:
        return FORECAST if place == NONE else self._references[place] or f"demand {place + 1}"

    def _sort_alike(self) -> None:
        """Sales that are alike go in the order of their labels, whatever that of their rows."""
        is_as_before = np.append(False, (self.dated[1:] == self.dated[:-1]).all(axis=1))
        alike = np.flatnonzero(is_as_before | np.roll(is_as_before, -1))
        places, groups = self._places[alike], (~is_as_before).cumsum()[alike]
        labels = np.array(list(map(self._label, places.tolist())), np.str_)
        self._places[alike] = places[np.lexsort((labels, groups))]

    def _unconsumed(
        self, written: dict[int, Counter[int]], booked: Quantities, spec: MrpSpec
    ) -> Quantities:
        """What is left of a forecast stands for the orders that are still to come."""
        found = {}
        for item, amounts in written.items():
            forecast = Forecast.at(sorted(amounts), spec.consumption)
            found[item] = forecast, [amounts[due] for due in forecast.dues]
        for known, due, item, quantity in sorted(booked.tolist()) if found else ():
            if item in found:
                consumed = found[item][0].consume(found[item][1], due, quantity)
                self.news += [News(known, date, item, taken) for date, taken in consumed if known]
        for stream in self.streams:
            if stream.item in found:
                self.guides[stream.item] = found.pop(stream.item)
        sales = [
            (max(due, 0), item, quantity)
            for item, (forecast, left) in found.items()
            for due, end, quantity in zip(forecast.dues, forecast.ends, left, strict=True)
            if quantity and end > 0
        ]
        return np.array(sales, np.int64).reshape(-1, 3)


def _dated_rows(
    spec: MrpSpec, catalog: Catalog
) -> tuple[NDArray[np.intp], Quantities, dict[int, Counter[int]]]:
    """The places of the customers' orders, those orders, and the forecasts by item and date."""
    dues, names, types = (column_of(spec.demand, key) for key in ("due", "item", "type"))
    is_dated = np.array([due is not None for due in dues], bool)
    # A quantity that would overflow stays large enough for the kernels to refuse it.
    amounts = np.minimum(catalog.demand_amounts * ONE, 5.0 * MOST)
    quantities = np.rint(amounts).astype(np.int64) * is_dated
    items = np.fromiter(map(catalog.numbers.__getitem__, names), np.int64)
    sales = np.stack([np.array([due or 0 for due in dues], np.int64), items, quantities], axis=1)
    meanings = {each: means_forecast(each) for each in set(types)}
    is_forecast = np.fromiter(map(meanings.__getitem__, types), bool)
    forecasts = defaultdict[int, Counter[int]](Counter)
    for due, item, quantity in sales[is_dated & is_forecast].tolist():
        forecasts[item][due] += quantity
    places = np.flatnonzero((quantities != 0) & ~is_forecast)
    return places, sales[places], forecasts


def _known_from(spec: MrpSpec, places: NDArray[np.intp], dues: Quantities) -> Quantities:
    """When the planner learns of each of these orders. Without a notice, that is at the start."""
    notices = notices_of(spec.demand)
    if notices.count(None) == len(notices):
        return np.zeros_like(dues)
    ahead = np.array([NEVER if each is None else each for each in notices], np.int64)
    return np.asarray(np.maximum(dues - ahead[places], 0))


def _stream_order(stream: tuple[DemandRow, float]) -> tuple[Any, ...]:
    row, factor = stream
    return row.item, row.start, row.end, row.notice or 0, row.every, row.quantity, factor

"""Lays a catalog and its demand out as the tables that all replications share."""

from collections.abc import Collection, Sequence
from typing import Any, get_args

import numpy as np
from numpy.typing import NDArray

from federates.mrp.kernels.tables import plant
from federates.mrp.model.catalog import Catalog
from federates.mrp.model.items import Item, Use
from federates.mrp.model.market import Market
from federates.mrp.model.quantities import MOST, millionths
from federates.mrp.spec.tables import LotRule, MrpSpec
from federates.native.keyed.tables import lay_out
from federates.native.tables import NONE, dtype_of, table_of
from federates.values.calendars import Calendar
from protocol.messages import Setup
from protocol.time import DAY, NEVER

Tables = dict[str, NDArray[Any]]

_LOT_RULES = get_args(LotRule)
_FIRST_MONDAY = -3
"""The one before 1970 began, in days."""


def lay_out_plant(spec: MrpSpec, catalog: Catalog, market: Market, setup: Setup) -> Tables:
    items = catalog.items
    calendars = list(dict.fromkeys(filter(None, (item.lead_time.calendar for item in items))))
    supplied = [item for item in items if item.comes_by_chance]
    draws: list[Any] = [(item.lead_time.time, (item.name, "lead time")) for item in supplied]
    for row, _, repeat, *_ in market.streams:
        draws += [(getattr(row, what), (row.item, repeat, what)) for what in ("every", "quantity")]
    table = _items(items, calendars)
    table["supplier"][[item.number for item in supplied]] = range(len(supplied))
    uses = _uses([use for item in items for use in item.components + item.by_products])
    table["most"] = _most_to_start(table, uses)
    prices = ("holding_cost", "lateness_cost", "order_cost")
    return {
        "clock": _clock(spec, catalog, market, setup),
        "items": table,
        "top_down": _whole([item.number for item in catalog.top_down]),
        "uses": uses,
        "prices": np.array([getattr(item.row, key) for key in prices for item in items], float),
        "open_orders": _open_orders(catalog, table),
        "sales": np.ascontiguousarray(market.dated).reshape(-1).view(dtype_of(plant.SaleRow)),
        "sale_dues": market.dues,
        "dated_places": market.dated_places,
        "news": np.array(market.news, dtype_of(plant.NewsRow)),
        "streams": _streams(market, first_draw=len(supplied)),
        **_forecasts(market, table),
        **_calendars(calendars),
        **lay_out(draws),
    }


def lay_out_rates(market: Market, linked: Collection[int]) -> Tables:
    """A linked rate takes the place of an item's written ones."""
    written = [(*rate, 0, False, 0) for rate in market.rates if rate.item not in linked]
    set_now = [(item, 0.0, -NEVER, NEVER, 0, True, 0) for item in sorted(linked)]
    means = [
        (
            item,
            max(row.quantity.mean * scale + shift, 0) * factor * market.unit / row.every.mean,
            max(row.start, first_due - (row.notice or 0)),
            min(row.end + (row.notice or 0), end_due),
            row.notice or 0,
            False,
            0,
        )
        for row, item, _, factor, first_due, end_due, scale, shift in market.streams
        if row.quantity and row.every and item not in market.guides  # a forecast replaces a mean
    ]
    rows = {
        "linked": set_now,
        "rates": written + set_now,
        "expected_rates": sorted(written + set_now + means, key=lambda rate: rate[0]),
    }
    return {name: np.array(each, dtype_of(plant.RateRow)) for name, each in rows.items()}


def _whole(numbers: Sequence[int]) -> NDArray[np.int64]:
    return np.array(numbers, np.int64)


def _clock(spec: MrpSpec, catalog: Catalog, market: Market, setup: Setup) -> NDArray[Any]:
    return table_of(
        plant.TimingRow,
        1,
        unit=setup.unit,
        warmup=setup.warmup,
        tolerance=spec.tolerance,
        demand_tolerance=spec.demand_tolerance,
        consumes_forward=spec.consumption.forward if spec.consumption else NONE,
        items=len(catalog.items),
        open_orders=len(catalog.open_orders),
        sales=len(market.dues),
        news=len(market.news),
        streams=len(market.streams),
    )


def _items(items: Sequence[Item], calendars: list[Calendar]) -> NDArray[Any]:
    rows, leads = [item.row for item in items], [item.lead_time for item in items]
    components = _whole([len(item.components) for item in items])
    by_products = _whole([len(item.by_products) for item in items])
    ends = (components + by_products).cumsum()
    steps = _whole([step for item in items for step in item.steps])
    return table_of(
        plant.MaterialRow,
        len(items),
        safety_stock=[millionths(row.safety_stock) for row in rows],
        is_phantom=[row.phantom for row in rows],
        is_made_in_a_shop=[bool(row.made_at) for row in rows],
        whole=[item.whole for item in items],
        share=[item.share for item in items],
        lead_periods=[lead.buckets for lead in leads],
        lead_time=[round(lead.time.mean) for lead in leads],
        is_working=[lead.is_working for lead in leads],
        calendar=[calendars.index(lead.calendar) if lead.calendar else NONE for lead in leads],
        supplier=NONE,
        lot_rule=[_LOT_RULES.index(row.lot_rule) for row in rows],
        lot_periods=[min(row.periods, NEVER) for row in rows],
        minimum=[millionths(row.minimum) for row in rows],
        first_step=steps[::2],
        second_step=steps[1::2],
        largest=[item.largest for item in items],
        order_cost=[row.order_cost for row in rows],
        holding_cost=[row.holding_cost for row in rows],
        first_use=ends - by_products - components,
        first_by_product=ends - by_products,
        uses_end=ends,
    )


def _most_to_start(items: NDArray[Any], uses: NDArray[Any]) -> NDArray[np.float64]:
    largest = np.full(len(items), 0.25)
    parents = np.arange(len(items)).repeat(items["uses_end"] - items["first_use"])
    np.maximum.at(largest, parents, uses["quantity"])
    return np.asarray(float(MOST) / largest)


def _uses(uses: Sequence[Use]) -> NDArray[Any]:
    return table_of(
        plant.UseRow,
        len(uses),
        component=[use.component for use in uses],
        quantity=[use.quantity for use in uses],
        times=[use.times for use in uses],
        start=[use.start for use in uses],
        end=[use.end for use in uses],
        rounds_up=[use.rounds_up for use in uses],
    )


def _open_orders(catalog: Catalog, items: NDArray[Any]) -> NDArray[np.int64]:
    owners = _whole([order.item for order in catalog.open_orders])
    counts = np.bincount(owners, minlength=len(items))
    items["open_orders_end"] = counts.cumsum()
    items["first_open_order"] = items["open_orders_end"] - counts
    return owners.argsort(kind="stable").astype(np.int64) + 1


def _streams(market: Market, first_draw: int) -> NDArray[Any]:
    streams, rows = market.streams, [stream.row for stream in market.streams]
    gaps = first_draw + 2 * np.arange(len(streams))
    return table_of(
        plant.OrderStreamRow,
        len(streams),
        item=[stream.item for stream in streams],
        every=gaps,
        quantity=gaps + 1,
        is_constant=[bool(row.quantity and row.quantity.kind == "constant") for row in rows],
        factor=[stream.factor for stream in streams],
        notice=[row.notice or 0 for row in rows],
        end=[row.end for row in rows],
        first_due=[stream.first_due for stream in streams],
        end_due=[stream.end_due for stream in streams],
        scale=[stream.scale for stream in streams],
        shift=[stream.shift for stream in streams],
    )


def _forecasts(market: Market, items: NDArray[Any]) -> Tables:
    dues: list[int] = []
    ends: list[int] = []
    for item, (forecast, _) in market.guides.items():
        items["first_forecast"][item] = len(dues)
        dues += forecast.dues
        ends += forecast.ends
        items["forecasts_end"][item] = len(dues)
    return {"forecast_dues": _whole(dues), "forecast_ends": _whole(ends)}


def _calendars(calendars: Sequence[Calendar]) -> Tables:
    """A day is known by how many of the week's working days come before it, from a Monday on."""
    rows, weekdays, holidays, worked_before = [], list[tuple[int, int]](), list[int](), list[int]()
    for calendar in calendars:
        working = [day for day in range(7) if calendar.weekdays[day] == "1"]
        before = [sum(other < day for other in working) for day in range(7)]
        days = sorted({day - _FIRST_MONDAY for span in calendar.holidays for day in range(*span)})
        own = [day // 7 * len(working) + before[day % 7] for day in days if day % 7 in working]
        origin = -calendar.midnight(0) - _FIRST_MONDAY * DAY
        rows.append((origin, len(working), len(weekdays), len(holidays), len(holidays) + len(own)))
        weekdays += [(before[day], working[day % len(working)]) for day in range(7)]
        holidays += own
        worked_before += [usual - earlier for earlier, usual in enumerate(own)]
    return {
        "calendars": np.array(rows, dtype_of(plant.WorkweekRow)),
        "weekdays": np.array(weekdays, dtype_of(plant.WeekdayRow)),
        "holidays": _whole(holidays),
        "worked_before": _whole(worked_before),
    }

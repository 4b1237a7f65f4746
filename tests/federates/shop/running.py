"""Runs one shop with no coordinator, in minutes."""

from collections import namedtuple
from itertools import pairwise

from federates.serving.driver import Driver
from federates.shop.federate import ShopFederate
from federates.shop.spec.shop import ShopSpec
from protocol.codec import pack_state, unpack_state
from protocol.messages import Grant, Setup
from protocol.records import rows_of
from protocol.time import MINUTE

ENGINES = ("des", "fast", "hybrid")
Visit = namedtuple("Visit", "replication product part station arrive start finish depart")


class Ran:
    def __init__(self, reports, summary):
        self.reports, self.measures = reports, summary.measures
        self.warnings = summary.warnings_for("load")
        blocks = [each.records["trace"] for each in (*reports, summary) if "trace" in each.records]
        self.visits = sorted((Visit(*row) for b in blocks for row in rows_of(b, MINUTE)), key=repr)

    def __getitem__(self, measure):
        return self.measures[measure][0]

    def times(self, what, station):
        found = (getattr(visit, what) for visit in self.visits if visit.station == station)
        return sorted(time for time in found if time is not None)

    def departures(self, station):
        return self.times("depart", station)

    def order(self, station):
        started = [v for v in self.visits if v.station == station and v.start is not None]
        return [visit.product for visit in sorted(started, key=lambda visit: visit.start)]

    def output(self, port):
        return [report.values[port] for report in self.reports]


def start_shop(engine, shop, horizon, warmup=0, seed=0, trace=True, linked=()):
    setup = Setup(
        name="shop",
        kind=engine,
        unit=MINUTE,
        horizon=round(horizon * MINUTE),
        warmup=round(warmup * MINUTE),
        seed=seed,
        record="all",
        trace=trace,
        inputs=list(linked),
    )
    driver = Driver(ShopFederate(ShopSpec.read(shop, MINUTE)), setup)
    driver.ready()
    return driver


def run_shop(engine, shop, horizon=100, barriers=(), inputs=None, reborn_at=(), **settings):
    """`inputs` holds, by the time of a barrier, the values that apply from then on."""
    inputs = inputs or {}
    settings["linked"] = [port for values in inputs.values() for port in values]
    driver, reports, values = start_shop(engine, shop, horizon, **settings), [], {}
    for start, end in pairwise(sorted({0, *barriers, *inputs, *reborn_at, horizon})):
        if start in reborn_at:
            state = pack_state(driver.federate.save())
            driver = start_shop(engine, shop, horizon, **settings)
            driver.federate.restore(unpack_state(state))
        values = {k: v for k, v in values.items() if not k.startswith("wip.")} | inputs.get(
            start, {}
        )
        reports.append(driver.advance(grant(start, end, values)))
    return Ran(reports, driver.finish(grant(horizon, horizon)))


def grant(start, end, values=None):
    start, end = round(start * MINUTE), round(end * MINUTE)
    return Grant(start=start, end=end, size=end - start, values=values or {})


def line(times, arrivals=None, stations=None, **source):
    """One product, "part", through the stations of `times` in their order."""
    source = source | ({"at": arrivals} if arrivals else {})
    return {
        "stations": {name: (stations or {}).get(name, {}) for name in times},
        "products": {"part": {"route": [{"station": s, "time": t} for s, t in times.items()]}},
        "sources": [{"product": "part", **source}] if source else [],
    }


def plant(stations, sources, **routes):
    """Each product's route is a list of steps, or one step."""
    listed = {name: each if isinstance(each, list) else [each] for name, each in routes.items()}
    return {
        "stations": stations,
        "products": {name: {"route": route} for name, route in listed.items()},
        "sources": [
            {"product": name, **(each if isinstance(each, dict) else {"at": each})}
            for name, each in sources.items()
        ],
    }


def step(station, time, **keys):
    return {"station": station, "time": time, **keys}

import csv

import numpy as np

import bucketsim
from federates.mrp.model.catalog import Catalog
from federates.mrp.model.market import Market
from federates.mrp.model.periods import Periods
from federates.mrp.model.quantities import ONE
from federates.mrp.plan.first_plan import FirstPlan
from federates.mrp.spec.tables import MrpSpec
from protocol.messages import Setup
from protocol.time import HOUR
from tests.scenarios import scenario

# The columns that most tests are about.
_FIRST = {"plan": 4, "messages": 5, "pegging": 8}


def planned(planner, others=None, folder=".", **keys):
    federates = {"p": {"kind": "mrp", **planner}, **(others or {})}
    return bucketsim.plan(scenario(federates, folder=folder, **{"horizon": 28} | keys))


def rows(frame, *columns):
    return list(frame[list(columns)].itertuples(index=False, name=None))


class Planned:
    """What `bucketsim plan` writes."""

    def __init__(self, folder, planner, **keys):
        keys = {"horizon": 12} | keys
        self.folder = folder / "plan"
        bucketsim.plan(
            scenario({"p": {"kind": "mrp", **planner}}, folder=folder, **keys), self.folder
        )

    def rows(self, name):
        def cell(text):
            return float(text) if text.lstrip("-").replace(".", "").isdigit() else text

        with (self.folder / f"{name}.csv").open(encoding="utf-8") as file:
            lines = list(csv.reader(file))[1:]
        return [(item, *map(cell, rest[: _FIRST[name] - 1])) for item, *rest in lines]

    def orders(self, item):
        return [row[1:] for row in self.rows("plan") if row[0] == item]


def demand(item, *quantities, first=1):
    return [
        {"item": item, "due": due, "quantity": q} for due, q in enumerate(quantities, first) if q
    ]


def bom(*rows):
    return [dict(zip(("parent", "component", "quantity"), row, strict=True)) for row in rows]


def lots_by_period(needs, hours, edges=None, whole=True, **item):
    """One item's, in periods of so many hours or with these edges, in multiples of that."""
    starts = [edge * hours for edge in edges or range(len(needs) + 1)]
    rows = [{"item": "x", "due": due, "quantity": n} for due, n in zip(starts, needs, strict=False)]
    spec = MrpSpec.read({"items": [{"item": "x", **item}], "demand": rows}, HOUR)
    catalog, ends = Catalog(spec), tuple(round(start * HOUR) for start in starts[1:])
    catalog.items[0].set_sizes(whole)
    periods = Periods(0, hours * HOUR, len(needs), HOUR, ends if edges else ())
    setup = Setup(name="p", kind="mrp", unit=HOUR, horizon=periods.end)
    plan = FirstPlan(spec, catalog, Market(spec, catalog, HOUR), setup, periods)
    (lots,) = plan.net(by_dates=False, until=periods.end)
    return (np.bincount(periods.of(lots.due), lots.quantity, len(needs)) / ONE).tolist()

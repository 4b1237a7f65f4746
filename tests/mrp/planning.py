import csv

from bucketsim.planning import Planning
from tests.scenarios import scenario


class Planned:
    """What `bucketsim plan` writes."""

    def __init__(self, folder, planner, **keys):
        keys = {"horizon": 12} | keys
        with scenario({"p": {"kind": "mrp", **planner}}, folder=folder, **keys)._loaded() as loaded:
            Planning(loaded, None).write(folder / "plan", grid=None)
        self.folder = folder / "plan"

    def rows(self, name):
        def cell(text):
            return float(text) if text.lstrip("-").replace(".", "").isdigit() else text

        with (self.folder / f"{name}.csv").open(encoding="utf-8") as file:
            return [(item, *map(cell, rest)) for item, *rest in list(csv.reader(file))[1:]]

    def orders(self, item):
        return [row[1:] for row in self.rows("plan") if row[0] == item]


def demand(item, *quantities, first=1):
    return [
        {"item": item, "due": due, "quantity": q} for due, q in enumerate(quantities, first) if q
    ]


def bom(*rows):
    return [dict(zip(("parent", "component", "quantity"), row, strict=True)) for row in rows]

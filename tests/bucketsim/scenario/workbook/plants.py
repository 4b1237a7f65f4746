"""A plant small enough to plan by hand: a stool takes 3 legs and an hour at the bench."""

from datetime import date, timedelta

import bucketsim
from tests.workbooks import write_sheets

MONDAY = date(2027, 3, 1)


def day(number):
    return MONDAY + timedelta(days=number)


ITEMS = [["Item", "Lead time (days)", "On hand"], ["stool", 2, 4], ["leg", 3, 0]]
BOM = [["Parent", "Component", "Qty"], ["stool", "leg", 3]]
ROUTINGS = [["Item", "Work centre", "Time (min)"], ["stool", "bench", 60]]
CENTRES = [["Work centre", "Machines"], ["bench", 1]]
ORDERS = [["Customer", "Item", "Due date", "Qty"], ["Ada", "stool", day(10), 10]]
HISTORY = [["Customer", "Item", "Due date", "Qty"]]
HISTORY += [["Bo", "stool", day(-n), 2] for n in range(1, 29)]
STOOLS = {
    "Items": ITEMS,
    "BOM": BOM,
    "Routings": ROUTINGS,
    "Work centres": CENTRES,
    "Orders": ORDERS,
}
PLAN = [("leg", 5, 18), ("stool", 8, 6)]
"""From `MONDAY`: 10 less the 4 in stock, 2 days before day 10, and their legs 3 days earlier."""


def settings(**values):
    rows = [[name.replace("_", " "), value] for name, value in values.items()]
    return {"Settings": [["Setting", "Value"], *rows]}


def without(*titles):
    return {title: rows for title, rows in STOOLS.items() if title not in titles}


def load(folder, sheets):
    return bucketsim.load(write_sheets(folder / "plant.xlsx", sheets))


def planned(scenario):
    orders = bucketsim.plan(scenario).orders
    return sorted(zip(orders["item"], orders["release"], orders["quantity"], strict=True))


def remarks(scenario):
    """The notes and the doubts, each as one text."""
    with scenario._loaded() as loaded:
        return "\n".join(loaded.federation.notes), "\n".join(loaded.federation.doubts)

"""What a report says of single orders, read from its file. A bolt takes 4.25 days, for 2 planned.

due   its order is due  planned release  released  done   shipped
3.5   3                 1                2         6.25   7
8     8                 6                6         10.5   11
14    14                12               12
"""

import json

import lxml.html
import pytest

import bucketsim
from tests.scenarios import scenario

PLANNER = {
    "kind": "mrp",
    "items": [{"item": "bolt", "lead_time": 2}, {"item": "blank", "lead_time": "empirical(2)"}],
    "bom": [{"parent": "bolt", "component": "blank", "quantity": 1}],
    "routings": [{"item": "bolt", "station": "lathe", "time": 4.25}],
    "demand": [{"item": "bolt", "due": due, "quantity": 1} for due in (3.5, 8, 14)],
}
SLOW = "the work at lathe takes longer than the time allowed"


class Page:
    def __init__(self, folder, planner=(), shop=(), others=(), trace=False, **keys):
        federates = {"p": PLANNER | dict(planner), "s": {"kind": "des", **dict(shop)}}
        given = scenario(federates | dict(others), **{"horizon": 15} | keys)
        bucketsim.run(given, folder, on="inline", trace=trace)
        page = lxml.html.parse(folder / "report.html").getroot()
        self.data = json.loads(page.get_element_by_id("data").text)
        self.planned = {each["name"]: each["planned"] for each in self.data["stations"]}
        self.summary = json.loads((folder / "summary.json").read_bytes())
        self.causes = {each["cause"]: each["orders"] for each in self.summary["risk"]["causes"]}


def test_late_orders_have_their_cause_and_their_load(tmp_path):
    page = Page(tmp_path)
    assert page.causes == {SLOW: 3}
    assert page.planned == pytest.approx({"s.lathe": 3 * 4.25 / 15})


@pytest.mark.parametrize(("warmup", "late", "released"), [(6, 2, 2), (8, 2, 1), (9, 1, 1)])
def test_the_warmup_is_left_out(tmp_path, warmup, late, released):
    page = Page(tmp_path, warmup=warmup, trace=True)
    assert page.causes == {SLOW: late}
    assert page.planned == pytest.approx({"s.lathe": released * 4.25 / (15 - warmup)})
    assert [visit["start"] for visit in page.data["visits"]] == [6.25, 12][-released:]
    bolts = [order["released"] for order in page.data["orders"] if order["item"] == "bolt"]
    assert bolts == [6, 12][-released:]


def test_all_replications_are_counted_and_the_first_is_drawn(tmp_path):
    page = Page(tmp_path, {"replications": 2}, {"replications": 2}, trace=True)
    assert page.causes == {SLOW: 3}
    assert page.planned == pytest.approx({"s.lathe": 3 * 4.25 / 15})
    visits = [(v["federate"], v["replication"], v["start"]) for v in page.data["visits"]]
    assert visits == [("s", 0, 2), ("s", 0, 6.25), ("s", 0, 12)]


def test_an_order_that_is_on_time_from_stock_has_no_cause(tmp_path):
    planner = {
        "items": [*PLANNER["items"], {"item": "nut", "on_hand": 2}],
        "demand": [{"item": "nut", "due": due, "quantity": 1} for due in (0, 5)]
        + [{"item": "bolt", "due": 3.5, "quantity": 1}],
    }
    assert Page(tmp_path, planner).causes == {SLOW: 1}


def test_the_planned_load_is_of_each_server_and_of_the_units_that_are_not_scrapped(tmp_path):
    """Two orders of 10 units each give the 8 good ones that are wanted."""
    planner = {
        "routings": [
            {"item": "bolt", "station": "lathe", "time": 0.1, "setup": 0.5, "scrap": 0.2},
            {"item": "bolt", "station": "mill", "time": 0.1, "scrap": 0},
            {"item": "bolt", "station": "rack", "time": 0.1},
        ],
        "demand": [{"item": "bolt", "due": due, "quantity": 8} for due in (13, 14)],
    }
    stations = {"lathe": {"servers": 3}, "mill": {}, "rack": {"servers": "unlimited"}}
    page = Page(tmp_path, planner, {"stations": stations}, horizon=13)
    assert page.planned == pytest.approx({"s.lathe": 2 * 1.5 / 3 / 13, "s.mill": 2 * 0.8 / 13})


def test_the_planned_load_counts_every_visit_to_a_station(tmp_path):
    """The order leaves for another shop in between."""
    steps = [("lathe", "s", 0.25), ("lathe", "s", 0.5), ("oven", "t", 0.1), ("lathe", "s", 1)]
    planner = {
        "routings": [
            {"item": "bolt", "station": name, "shop": shop, "time": time}
            for name, shop, time in steps
        ],
        "demand": [{"item": "bolt", "due": 8, "quantity": 2}],
    }
    page = Page(tmp_path, planner, others={"t": {"kind": "des"}})
    assert page.planned == pytest.approx({"s.lathe": 2 * 1.75 / 15, "t.oven": 2 * 0.1 / 15})

"""Columns as other plants head them are read rightly, or else doubted."""

import pytest

import bucketsim
from bucketsim import BadInput
from protocol.time import MINUTE
from tests.bucketsim.scenario.workbook.plants import (
    MONDAY,
    ORDERS,
    STOOLS,
    day,
    load,
    planned,
    remarks,
    settings,
)
from tests.workbooks import write_sheets

START = settings(start=MONDAY)
WHAT_IFS = ["What-if", "Table", "Row", "Column", "Value"]
BAKERY = START | {
    "Products": [
        ["SKU", "Stock (kg)", "Lead time (days)", "Cost per kg", "Price per kg"],
        ["muesli", 100, 5, 2, 5],
    ],
    "Lines": [["Line", "Count", "Shifts per day", "Days per week"], ["oven", 1, 1, 5]],
    "Run rates": [["Product", "Line", "Rate (kg/h)"], ["muesli", "oven", 50]],
    "Orders": [["Customer", "Item", "Due date", "Qty"], ["Ada", "muesli", day(14), 600]],
}


@pytest.mark.parametrize(
    ("header", "cell"),
    [("Minutes per piece", 12), ("Hrs/Unit", 0.2), ("Pieces per hour", 5), ("Rate (pcs/h)", 5)],
)
def test_a_time_or_a_rate_of_output(header, cell, tmp_path):
    routings = [["Item", "Work centre", header], ["stool", "bench", cell]]
    with load(tmp_path, START | STOOLS | {"Routings": routings})._loaded() as loaded:
        assert loaded.entries["shop"].spec.products["stool"].route[0].time.mean == 12 * MINUTE


def test_a_plant_in_kilograms(tmp_path):
    scenario = load(tmp_path, BAKERY)
    results = bucketsim.run(scenario, on="inline")
    assert results["profit"].mean == 600 * (5 - 2)
    # 500 kg take 10 hours: Tuesday's shift from 06:00, and two hours of Wednesday's.
    assert list(results.orders["completed"]) == pytest.approx([10 + 8 / 24])
    assert not remarks(scenario)[1]


def test_a_faster_rate_is_not_taken_for_a_longer_time(tmp_path):
    faster = {"What-ifs": [WHAT_IFS, ["all", "Run rates", None, "Rate", "+10%"]]}
    with pytest.raises(BadInput, match=r'is not a time.* Change the column "time"'):
        remarks(load(tmp_path, BAKERY | faster))


@pytest.mark.parametrize(
    ("title", "header", "column"),
    [
        ("Work centres", "Capacity", "servers"),
        ("Work centres", "Rate ($/hr)", "cost"),
        ("Work centres", "Number of lines", "servers"),
        ("Work centres", "Available hours", "calendar"),
        ("Items", "Batch size", "multiple"),
        ("Items", "Delivery days", "lead_time"),
        ("Items", "Free stock", "on_hand"),
        ("Items", "Reorder point", "safety_stock"),
        ("Items", "Scrap %", "yield"),
    ],
)
def test_a_column_that_would_change_the_answer_is_doubted(title, header, column, tmp_path):
    first, *rows = STOOLS[title]
    sheets = STOOLS | {title: [[first[0], header], *([row[0], 2] for row in rows)]}
    assert f'"{header}" is not used' in remarks(load(tmp_path, START | sheets))[1]
    accepted = {"Settings": [*START["Settings"], [f"sheets.{title}.columns.{column}", "null"]]}
    assert header not in remarks(load(tmp_path, accepted | sheets))[1]


@pytest.mark.parametrize(("price", "is_doubted"), [(80, False), (75, True)])
def test_an_order_with_a_price_of_its_own(price, is_doubted, tmp_path):
    sheets = {
        "Items": [["Item", "Lead time (days)", "Price"], ["stool", 2, 80], ["leg", 3, None]],
        "Orders": [[*ORDERS[0], "Unit price"], [*ORDERS[1], price]],
    }
    doubts = remarks(load(tmp_path, START | STOOLS | sheets))[1]
    assert ("price of 80 where an order says 75" in doubts) == is_doubted


def test_a_job_shop_is_judged_by_its_late_lots(tmp_path):
    jobs = [["Job", "Item", "Qty", "Release date", "Due date"]]
    jobs += [[name, "stool", 20, day(0), day(1)] for name in ("J1", "J2")]
    sheets = {title: STOOLS[title] for title in ("Routings", "Work centres")} | {"Jobs": jobs}
    sheets["What-ifs"] = [
        WHAT_IFS,
        ["Second bench", "Work centres", "bench", "Machines", 2],
        ["Within the day", "Jobs", None, "Due date", "+1 day"],
    ]
    study = bucketsim.study(write_sheets(tmp_path / "plant.xlsx", sheets), workers=1)
    late = study.summary.query("measure == 'shop.late.stool'")
    assert list(late["mean"]) == [1, 0, 0]
    assert "late lots" in study.advice


@pytest.mark.parametrize("header", ["Base qty", "Prep time (h)"])
def test_a_routing_with_further_numbers_is_doubted(header, tmp_path):
    first, row = STOOLS["Routings"]
    sheets = START | STOOLS | {"Routings": [[*first, header], [*row, 100]]}
    assert f'"{header}" is not used' in remarks(load(tmp_path, sheets))[1]


@pytest.mark.parametrize(
    ("what_ifs", "stools"), [([], 20), ([["all", "Items", "stool", "Lot size", 30]], 30)]
)
def test_a_lot_size_alone_is_a_fixed_quantity(what_ifs, stools, tmp_path):
    items = [["Item", "Lead time (days)", "Lot size"], ["stool", 2, 20], ["leg", 3, None]]
    sheets = START | STOOLS | {"Items": items, "What-ifs": [WHAT_IFS, *what_ifs]}
    assert planned(load(tmp_path, sheets)) == [("leg", 5, 3 * stools), ("stool", 8, stools)]

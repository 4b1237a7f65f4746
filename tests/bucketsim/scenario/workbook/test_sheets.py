"""Sheets are found by their names or their headers, and none is dropped or guessed in silence."""

import pytest

import bucketsim
from bucketsim import BadInput
from tests.bucketsim.scenario.workbook.plants import (
    BOM,
    CENTRES,
    HISTORY,
    ITEMS,
    MONDAY,
    ORDERS,
    PLAN,
    ROUTINGS,
    STOOLS,
    day,
    load,
    planned,
    remarks,
    settings,
    without,
)

START = settings(start=MONDAY)
DATED = ["Item", "Due date", "Qty"]


@pytest.mark.parametrize(
    "titles",
    [
        ("Items", "BOM", "Routings", "Work centres", "Orders"),
        ("PART MASTER", "bill_of_materials", "operations", "Resources", "open sales orders"),
        ("01 Materials", "tblRecipes", "Routing export", "WorkCenters", "Order book 2027"),
        ("Sheet1", "Sheet2", "Sheet3", "Sheet4", "Sheet5"),
    ],
)
def test_sheets_give_the_same_plan_whatever_they_are_called(titles, tmp_path):
    sheets = dict(zip(titles, STOOLS.values(), strict=True))
    scenario = load(tmp_path, START | dict(reversed(sheets.items())))
    assert planned(scenario) == PLAN
    assert scenario.data["federates"]["shop"]["stations"]["sheet"] == titles[3]
    assert not remarks(scenario)[1]


def test_an_export_with_its_own_headers_titles_and_closed_orders(tmp_path):
    book = [["Open items"], [], ["SO #", "Part Number", "Ship date", "Order Qty", "Status"]]
    book += [["S1", "stool", day(10), 10, "Open"], ["S2", "stool", day(9), 70, "Cancelled"]]
    sheets = {
        "Products": [["Code", "Lead time (days)"], ["stool", 2]],
        "Raw materials": [["Code", "Lead time (days)"], ["leg", 3]],
        "Inventory": [["Part Number", "Qty on hand"], ["stool", 1], ["stool", 3]],
        "Structure": [["Item", "Component", "Qty per"], ["stool", "leg", 3]],
        "Backlog": book,
    }
    scenario = load(tmp_path, START | sheets)
    assert planned(scenario) == PLAN
    assert "whose Status is cancelled are left out, 1 in all" in remarks(scenario)[0]


def test_safety_stocks_may_stand_beside_the_stock_which_counts_once(tmp_path):
    stock = [["Item", "On hand", "Safety stock"], ["stool", 4, 0], ["leg", 0, 5]]
    orders = planned(load(tmp_path, STOOLS | START | {"Inventory": stock}))
    assert sum(quantity for item, _, quantity in orders if item == "leg") == 18 + 5


def test_a_supplier_makes_orders_purchases(tmp_path):
    bought = [["Supplier", *DATED], ["Ash", "leg", day(2), 8]]
    sheets = without("Orders") | START | {"Demand": ORDERS, "Orders": bought}
    assert planned(load(tmp_path, sheets)) == [("leg", 5, 10), ("stool", 8, 6)]


def test_a_sheet_that_is_not_used_is_named(tmp_path):
    spare = {"Read me": [["Ask Kim"], ["about this"]], "Pivot of orders": ORDERS}
    scenario = load(tmp_path, STOOLS | START | spare)
    assert planned(scenario) == PLAN
    assert "sheets that are not used: Read me, Pivot of orders" in remarks(scenario)[0]


def test_a_sheet_whose_name_promises_a_table_is_doubted_if_it_cannot_be_read(tmp_path):
    sheets = STOOLS | START | {"Our shifts": [["Early", "Late"], [8, 6]]}
    assert "[Our shifts]: not used, since shifts would need" in remarks(load(tmp_path, sheets))[1]


@pytest.mark.parametrize("title", ["Tab 7", "Sales orders"])
def test_a_second_sheet_of_orders_is_refused_until_a_setting_says_what_it_is(title, tmp_path):
    sheets = STOOLS | {title: [DATED, ["leg", day(20), 8]]}
    with pytest.raises(BadInput, match=f'add "sheets.{title}" with the value "unused"'):
        load(tmp_path, sheets | START)
    told = {"Settings": [*START["Settings"], [f"sheets.{title}", "Purchase orders"]]}
    assert planned(load(tmp_path, sheets | told)) == [("leg", 5, 10), ("stool", 8, 6)]


def test_of_two_unnamed_sheets_of_sales_the_earlier_is_the_history(tmp_path):
    scenario = load(tmp_path, without("Orders") | {"A": HISTORY, "B": ORDERS})
    assert scenario.data["federates"]["planner"]["demand"][0]["sheet"] == "B"
    assert "[A]: read as sales history, since it ends before" in remarks(scenario)[0]


@pytest.mark.parametrize(
    ("sheets", "doubt"),
    [
        ({"Sales": ORDERS}, "[Sales]: read as sales history, but it has due dates"),
        ({"MPS": [DATED, ORDERS[1][1:]], "Forecast": HISTORY}, "may repeat the forecast"),
        ({"Work centres": [["Work centre", "OEE %"], ["bench", 80]]}, '"OEE %" is not used'),
    ],
)
def test_a_reading_that_may_well_be_wrong_fails_the_input_check(sheets, doubt, tmp_path):
    assert doubt in remarks(load(tmp_path, without("Orders") | sheets))[1]


def test_routings_work_centres_and_orders_run_as_a_shop(tmp_path):
    jobs = [["Product", "Release date", "Due date", "Qty"], ["stool", day(2), day(4), 12]]
    scenario = load(tmp_path, {"Routings": ROUTINGS, "Work centres": CENTRES, "Jobs": jobs})
    results = bucketsim.run(scenario, on="inline")
    assert list(scenario.data["federates"]) == ["shop"]
    assert scenario.data["start"] == "2027-03-03"
    assert results["shop.flow_time.stool"].mean == pytest.approx(0.5)  # 12 hours


@pytest.mark.parametrize(("header", "value"), [("Hours per day", 8), ("Shifts", 1)])
def test_a_work_centres_hours_become_its_calendar(header, value, tmp_path):
    sheets = {
        "Routings": ROUTINGS,
        "Machines": [["Machine", header], ["bench", value]],
        "Orders": [DATED, ["stool", day(4), 12]],
    }
    results = bucketsim.run(load(tmp_path, sheets | START), on="inline")
    assert results["shop.flow_time.stool"].mean == pytest.approx(1 + 10 / 24)  # Tuesday at 10:00


@pytest.mark.parametrize(
    ("sheets", "message"),
    [
        ({"Items": [*ITEMS, ["seat", 1, "many"]]}, r"\[Items\]:4, cell C4: On hand"),
        ({"BOM": [*BOM, ["stool", "lge", 1]]}, r'\[BOM\]:3, cell B3: .*"leg"'),
        ({"Orders": [*ORDERS, ["Bo", "stool", "soon", 1]]}, r"\[Orders\]:3, cell C3: Due date"),
        ({"Orders": [DATED, ["stool", "03/04/2027", 1]]}, r'"sheets.Orders.dates" = "dmy"'),
        ({"BOM": [["Parent", "What", "Qty"], BOM[1]]}, r'"sheets.BOM.columns.component" ='),
        ({"Routings": [["Item", "Station", "Time"], ROUTINGS[1]]}, r'Head it "Time \(min\)"'),
        (settings(horizn=20), r'\[Settings\]:2: there is no setting "horizn". .*"horizon"'),
        (settings(seed=1, replications=0), r"\[Settings\]:3, cell B3: "),
        (settings(bucket="often"), r"\[Settings\]:2, cell B2: "),
    ],
)
def test_an_error_names_its_sheet_and_cell_or_its_setting(sheets, message, tmp_path):
    with pytest.raises(BadInput, match=message):
        bucketsim.plan(load(tmp_path, STOOLS | sheets))


def test_the_setting_that_a_message_names_mends_it(tmp_path):
    bom = [["Parent", "What", "Qty"], BOM[1]]
    told = [*START["Settings"], ["sheets.BOM.columns.component", "What"]]
    assert planned(load(tmp_path, STOOLS | {"BOM": bom, "Settings": told})) == PLAN

"""What planners have: other headers, partly delivered orders, and times as a clock shows them."""

import datetime

import openpyxl
import pytest

from bucketsim import BadInput
from protocol.time import DAY, HOUR, MINUTE, SECOND
from tests.bucketsim.tables.test_layouts import orders, plan, workbook
from tests.bucketsim.tables.test_units import load
from tests.federates.mrp.planning import planned
from tests.scenarios import shop, simulate

SHOP = {"kind": "des"}


def amounts(rows):
    return [getattr(row.quantity, "mean", row.quantity) for row in rows]


@pytest.mark.parametrize(
    "header",
    [
        "Material,Delivery date,Order quantity",
        "Part No.,Need by,Qty ordered",
        "SKU,Date,Demand (pcs)",
        "item_code,required_date,open_qty",
        "Artikel,Liefertermin,Menge",
    ],
)
def test_an_exports_usual_headers_are_read_and_named(tmp_path, header):
    (row,), notes, doubts = load(tmp_path, "demand", f"{header}\na,3,40\n")
    assert (row.item, row.due, row.quantity.mean, doubts) == ("a", 3 * HOUR, 40, [])
    assert f'"{header.partition(",")[0]}" as item' in notes[0]


def test_a_columns_own_header_counts_before_a_usual_one(tmp_path):
    (row,), notes, _ = load(tmp_path, "demand", "Product,Item,Date,Due,Qty\nPump,a,1,3,40\n")
    assert (row.item, row.due, notes) == ("a", 3 * HOUR, ["t.csv: not used: Product, Date"])


def test_two_usual_headers_that_differ_are_not_guessed_between(tmp_path):
    text = "Item,Requested date,Promised date,Qty\na,3,{},40\n"
    with pytest.raises(BadInput, match=r't.csv:1: is due "Requested date" or "Promised date"\?'):
        load(tmp_path, "demand", text.format(5))
    assert load(tmp_path, "demand", text.format(3))[0][0].due == 3 * HOUR
    (row,), _, (doubt,) = load(tmp_path, "items", "Item,Stock,Inventory\na,3,4\n")
    assert row.on_hand == 0
    assert 'is on_hand "Stock" or "Inventory"?' in doubt


def test_a_usual_header_above_the_wrong_cells_is_not_used(tmp_path):
    text = "Part,Operation,Op no,Resource,Cycle time (s)\na,Drill it,20,s,30\n"
    (row,), notes, _ = load(tmp_path, "routings", text)
    assert (row.sequence, row.station, row.time.mean) == (20, "s", 30 * SECOND)
    assert "t.csv: not used: Operation" in notes
    _, _, doubts = load(tmp_path, "routings", "Item,Station,Run (pcs/h)\na,s,30\n")
    assert 'Run (pcs/h)" is not used as time' in doubts[0]


def test_a_spread_beside_a_time_makes_it_a_lognormal_unless_the_time_is_mapped(tmp_path):
    text = "Item,Station,Run (min),Run SD (s),Setup (h),Std dev setup\na,s,6,90,2,0.5\na,t,4,,1,0\n"
    (first, second), _, _ = load(tmp_path, "routings", text)
    assert (first.time.kind, first.time.values) == ("lognormal", (6 * MINUTE, 90 * SECOND))
    assert first.setup.values == (2 * HOUR, 30 * MINUTE)
    assert (second.time.kind, second.setup.kind) == ("constant", "constant")
    (first, _), _, _ = load(tmp_path, "routings", text, columns={"time": "Run (min)"})
    assert first.time.kind == "constant"


@pytest.mark.parametrize("kind", ["des", "hybrid"])
def test_mtbf_and_mttr_are_the_means_of_failures_by_operating_time(tmp_path, kind):
    (tmp_path / "s.csv").write_text(
        "Work center,Machines,MTBF (h),MTTR (min)\ns,1,6,120\nt,2,0,0\n", "utf-8"
    )

    def made(**keys):
        line = shop({"s": "1 h", "t": 0}, kind, sources=[{"product": "part", "wip": 2}]) | keys
        results = simulate({"shop": line}, folder=tmp_path, horizon=400, bucket=100)
        return results["shop.completed.part"].mean

    # Up for 6 hours in 8. Over 1,200 cycles, the standard deviation is 1%.
    assert made(stations="s.csv") == pytest.approx(400 * 24 * 0.75, rel=0.04)
    failures = {"after": "expo(6 h)", "repair": "expo(2 h)", "by": "operating"}
    assert made(stations="s.csv") == made(
        stations={"s": {"failures": failures}, "t": {"servers": 2}}
    )
    own = [{"station": "s", "after": "1 h", "repair": "1 h"}]
    assert made(stations="s.csv", failures=own) == pytest.approx(400 * 24 / 2, abs=2)


def test_an_mtbf_without_its_mttr_is_refused_on_its_line(tmp_path):
    text = "Station,MTBF,MTTR\ns,,\nt,50,\n"
    with pytest.raises(BadInput, match=r't.csv:3: to fail, "t" needs an mtbf, an mttr'):
        load(tmp_path, "stations", text, SHOP, columns={"mtbf": "MTBF", "mttr": "MTTR"})
    doubts = load(tmp_path, "stations", text, SHOP)[2]
    assert any('"MTBF" is not used as mtbf: t.csv:3: to fail, "t" needs' in d for d in doubts)


def test_an_order_is_known_from_its_order_date(tmp_path):
    text = "Item,Order date,Due date,Qty\na,2027-02-20,2027-03-09,5\nb,2027-03-04,2027-03-09,7\n"
    assert orders(plan(tmp_path, "demand", text)) == [("a", 8, 5)]

    def service(**row):
        demand = [{"item": "a", "due": 8, "quantity": 1, **row}]
        planner = {"kind": "mrp", "items": [{"item": "a", "lead_time": 4}], "demand": demand}
        results = simulate({"planner": planner}, horizon=20)
        return results["planner.service_level"].mean

    assert [service(order_date=day) for day in (-3, 3, 6, 9)] == [1, 1, 0, 0]


@pytest.mark.parametrize("settings", [{}, {"columns": {"quantity": "Ordered"}}])
def test_only_the_rest_of_a_purchase_is_still_to_come(tmp_path, settings):
    demand = [{"item": "a", "due": 12, "quantity": 90}]
    found = plan(
        tmp_path, "orders", "Item,Due,Ordered,Received\na,12,80,55", settings, demand=demand
    )
    assert orders(found) == [("a", 12, 90 - 25)]


@pytest.mark.parametrize(
    ("table", "header"),
    [
        ("demand", "Qty,Shipped"),
        ("orders", "Order qty,Qty completed"),
        ("orders", "quantity,received"),
    ],
)
def test_closed_and_overdelivered_rows_are_left_out_unread(tmp_path, table, header):
    text = f"Item,Due,{header}\na,1,10,4\nold,soon,10,10\na,3,10,12\na,4,7,\na,5,0.3,0.1\n"
    rows, notes, doubts = load(tmp_path, table, text)
    assert (amounts(rows), doubts) == ([6, 7, 0.2], [])
    assert "t.csv: left out, since nothing is open: line 3" in notes
    assert "t.csv: left out, since more is delivered than ordered: line 4" in notes


@pytest.mark.parametrize(
    ("header", "cells", "quantity", "amount", "doubt"),
    [
        ("Qty,Delivered,Open qty", "10,4,5", None, 5, ""),
        ("Qty,Delivered,Open qty", "10,4,5", "Open qty", 5, ""),
        ("Qty,Delivered", "10,04.03.2027", None, 10, ""),
        ("Qty,Delivered", "10,no", None, 10, ""),
        ("Qty,Delivered", "10,4", {"from": "Qty", "less": None}, 10, ""),
        ("Soll,Ist,Ausschuss", "10,4,1", {"from": "Soll", "less": ["Ist", "Ausschuss"]}, 5, ""),
        ("Soll,Ist", "10,4", {"from": "Soll", "less": "Ist", "scale": 12}, 72, ""),
        ("Qty,Qty completed", "10,1", None, 9, ""),
        ("Qty,Completed", "10,1", None, 10, '"Completed" is not subtracted'),
        ("Soll,Delivered", "10,4", "Soll", 10, '"Delivered" is not subtracted'),
        ("Qty,Shipped,Delivered", "10,4,3", None, 10, '"Shipped" or "Delivered"?'),
        ("Qty,Open qty", "10,4", "Qty", 10, 'not only "Open qty"'),
        ("Qty,Status", "10,Cancelled", None, 10, 'Status is "Cancelled" count as orders'),
    ],
)
def test_what_is_subtracted(tmp_path, header, cells, quantity, amount, doubt):
    columns = {"quantity": quantity} if quantity else {}
    rows, _, doubts = load(tmp_path, "orders", f"Item,Due,{header}\na,1,{cells}\n", columns=columns)
    assert amounts(rows) == [amount]
    assert [doubt in each for each in doubts] == [True] * bool(doubt)


def test_a_history_in_which_everything_has_shipped_is_doubted(tmp_path):
    rows, _, (doubt,) = load(tmp_path, "demand", "Item,Due,Qty,Shipped\na,1,5,5\n")
    assert (rows, "none of its orders is open" in doubt) == ([], True)


def test_every_bad_delivery_has_its_line(tmp_path):
    text = "Item,Due,Qty,Shipped\na,1,5,2\na,1,5,two\na,1,-5,2\n"
    with pytest.raises(BadInput, match=r't.csv:3: Shipped: "two" is not(.|\n)*t.csv:4: '):
        load(tmp_path, "orders", text)


@pytest.mark.parametrize(
    "text",
    [
        "Date,a,b\n2027-03-08,12,5\n2027-03-22,,9",
        "Plan\n\nWeek;a;b;Total;Note\n2027-W10;12;5;17;fair\n2027-W12;-;9;9;\nTotal;12;14;26;",
        "Plan for spring\n,a,b\n8 March 2027,12.0,5\n22 March 2027,0,9",
        "Due,a,b\n7,12,5\n21,0,9",
    ],
)
def test_items_may_go_across_and_dates_down(tmp_path, text):
    assert orders(plan(tmp_path, "demand", text)) == [("a", 7, 12), ("b", 7, 5), ("b", 21, 9)]


def test_a_workbooks_numbered_items_may_go_across(tmp_path):
    settings = workbook(tmp_path, [["Day", 1001, 1002], [datetime.date(2027, 3, 3), 4, "6"]])
    planner = {"items": [{"item": "1001"}, {"item": "1002"}], "demand": settings}
    found = planned(planner, folder=tmp_path, start="2027-03-01", horizon=20)
    assert orders(found) == [("1001", 2, 4), ("1002", 2, 6)]


def test_a_list_with_unknown_headers_is_not_taken_for_a_matrix(tmp_path):
    with pytest.raises(BadInput, match='there is no column "item"'):
        plan(tmp_path, "demand", "Thing,Due,Sold\na,7,12")


@pytest.mark.parametrize(
    ("header", "cell", "seconds"),
    [
        ("Time", "004:25", 4 * 3600 + 25 * 60),
        ("Time", "130:05", 130 * 3600 + 5 * 60),
        ("Time (h)", "4:25", 4 * 3600 + 25 * 60),
        ("Time (hh:mm)", "04:25", 4 * 3600 + 25 * 60),
        ("Time (mm:ss)", "04:25", 4 * 60 + 25),
        ("Time (min)", "00:04:25", 4 * 60 + 25),
        ("Time", "2 days 04:25", 52 * 3600 + 25 * 60),
    ],
)
def test_a_time_may_be_written_as_a_clock_shows_it(tmp_path, header, cell, seconds):
    (row,), _, doubts = load(tmp_path, "routings", f"item,station,{header}\na,s,{cell}\n")
    assert (row.time.mean, doubts) == (seconds * SECOND, [])


def test_hours_or_minutes_are_never_guessed_in_silence(tmp_path):
    _, notes, _ = load(tmp_path, "routings", "item,station,time\na,s,04:25\n")
    assert 't.csv: 04:25 in "time" is read as hours and minutes' in notes[0]
    with pytest.raises(BadInput, match=r"t.csv:2: .* hours and minutes, or minutes and seconds"):
        load(tmp_path, "routings", "item,station,Time (min)\na,s,04:25\n")


@pytest.mark.parametrize("shown", ["h:mm", "[h]:mm", "h:mm:ss"])
@pytest.mark.parametrize("days", [0.25, 1, 1.25, 70.5])
def test_a_workbooks_time_cell_may_exceed_a_day(tmp_path, shown, days):
    book = openpyxl.Workbook()
    book.active.append(["item", "station", "time"])
    book.active.append(["a", "s", days])
    book.active["C2"].number_format = shown
    book.save(tmp_path / "t.xlsx")
    (row,), _, _ = load(tmp_path, "routings", None, file="t.xlsx")
    assert row.time.mean == days * DAY


@pytest.mark.parametrize("units", [",,min,%", "-,-,[min],[%]", "Unit,text,minutes,percent"])
def test_units_may_have_a_row_of_their_own(tmp_path, units):
    (row,), _, doubts = load(tmp_path, "routings", f"Item,Station,Run,Scrap\n{units}\na,s,6,5\n")
    assert (row.time.mean, row.scrap, doubts) == (6 * MINUTE, 0.05, [])


@pytest.mark.parametrize("totals", ["Total,,,12", ",Sum:,,12", ",,,12", "Total (2 rows),,1.5,12"])
def test_a_last_row_that_adds_up_the_others_is_left_out(tmp_path, totals):
    rows, notes, _ = load(tmp_path, "orders", f"Order,Item,Due,Qty\nx,a,1,5\ny,a,2,7\n{totals}\n")
    assert amounts(rows) == [5, 7]
    assert notes == ["t.csv: left out as totals: line 4"]


@pytest.mark.parametrize("kind", ["des", "fast", "hybrid"])
def test_a_shop_without_a_planner_takes_its_routes_from_routings(tmp_path, kind):
    text = "Item,Op,Work centre,Setup,Run\ngate,20,paint,,0:30\ngate,10,weld,1,2:15\n"
    (tmp_path / "r.csv").write_text(text, "utf-8")
    releases = [{"product": "gate", "at": 0, "quantity": 2}]
    line = {"kind": kind, "routings": "r.csv", "releases": releases}
    results = simulate({"shop": line}, folder=tmp_path, time_unit="hour")
    assert results["shop.flow_time.gate"].mean == 1 + 2 * 2.25 + 2 * 0.5


def test_a_fault_in_a_shops_routings_has_its_line(tmp_path):
    (tmp_path / "r.csv").write_text("product,station,time\ngate,weld,1\ngate,pant,1\n", "utf-8")
    line = {"kind": "des", "routings": "r.csv", "stations": {"weld": {}, "paint": {}}}
    with pytest.raises(BadInput, match=r'r.csv:3: .*"pant".*"paint"'):
        simulate({"shop": line}, folder=tmp_path)


def test_a_sheet_with_the_tables_own_headers_counts_before_one_with_usual_ones(tmp_path):
    book = openpyxl.Workbook()
    for title, header, amount in (("A", "Part,Date,Ordered", 1), ("B", "Item,Due,Qty", 2)):
        sheet = book.create_sheet(title)
        sheet.append(header.split(","))
        sheet.append(["a", 3, amount])
    book.save(tmp_path / "t.xlsx")
    assert amounts(load(tmp_path, "orders", None, file="t.xlsx")[0]) == [2]


def test_a_distribution_takes_no_deviation(tmp_path):
    text = "item,station,time,time sd\na,s,2,1\na,t,expo(2),1\n"
    with pytest.raises(BadInput, match=r"t.csv:3: time: this is a distribution"):
        load(tmp_path, "routings", text, columns={"time": {"from": "time", "deviation": "time sd"}})
    (doubt,) = load(tmp_path, "routings", text)[2]
    assert '"time sd" is not used as time: t.csv:3: time: this is a distribution' in doubt


def test_subtotals_and_remarks_go_with_the_totals(tmp_path):
    text = (
        "Item,Due,Qty\na,1,5\na,2,7\na Total,,12\nb,1,1\nb Total,,1\nGrand Total,,13\n\nPage 1,,\n"
    )
    planner = {"kind": "mrp", "items": [{"item": "a"}, {"item": "b"}]}
    rows, notes, _ = load(tmp_path, "orders", text, planner)
    assert (amounts(rows), notes) == ([5, 7, 1], ["t.csv: left out as totals: lines 4, 6, 7, 9"])


@pytest.mark.parametrize(
    "date", ["4. März 2027", "04-Mrz-27", "4 de marzo de 2027", "4th of March 2027", "2027年3月4日"]
)
def test_dates_in_other_languages(tmp_path, date):
    assert orders(plan(tmp_path, "demand", f"Item;Due;Qty\na;{date};12 pcs")) == [("a", 3, 12)]


@pytest.mark.parametrize("cells", ["4 jui 2027;12", "3;12 kg"])
def test_an_unclear_month_or_measure_is_refused(tmp_path, cells):
    with pytest.raises(BadInput, match=r"t.csv:2: .* is not a"):
        plan(tmp_path, "demand", f"Item;Due;Qty\na;{cells}")

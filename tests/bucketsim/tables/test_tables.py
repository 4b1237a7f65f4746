import datetime
import gzip

import openpyxl
import pytest

import bucketsim
from bucketsim import BadInput
from tests.federates.mrp.planning import Planned, bom, demand
from tests.scenarios import scenario

ITEMS = [{"item": "007"}, {"item": "Düse"}]
CLEAN = "item,due,quantity\n007,2027-03-04,1250.5\nDüse,2027-03-13,2\n"
ORDERS = [("007", 3, 3, 1250.5), ("Düse", 12, 12, 2)]


def plan(folder, content, table="demand", planner=None, **options):
    (folder / "t.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    tables = (planner or {"items": ITEMS}) | {table: {"file": "t.csv", **options}}
    return Planned(folder, tables, start="2027-03-01", horizon=40).rows("plan")


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252")),
        gzip.compress(CLEAN.encode(), mtime=0),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace("Düse", "Düse\0\0"),
        f"```csv\n{CLEAN}```\n",
        CLEAN.replace("1250.5", "\uff11\uff12\uff15\uff10\uff0e\uff15"),
        "sep=|\n" + CLEAN.replace(",", "|"),
        "Open sales, March\n\n,,\n ITEM , Due Date,Qty\n\n"
        "Düse,13 March 2027,2\n007, 4-Mar-27 ,1 250.5\n,,\n",
        "item;due;quantity\n007;04.03.2027;1.250,5\nDüse;13.03.2027;2\n",
        'item,due,quantity,note\n="007",3/4/2027 12:00 AM,"1,250.5","a\nb"\nDüse,3/13/2027,2,\n',
        "item,due,quantity\n007,04/03/2027,1250.5\nDüse,13/03/2027,2\n",
        'item,due,quantity\n007,"Mar 4th, 2027",1250.5\nDu\u0308se,2027-03-13T00:00:00Z,2\n',
        "item,due,quantity\n007,3,1250.5\nDüse,288 h,2\n",
    ],
)
def test_each_way_of_saving_gives_the_clean_files_result(tmp_path, content):
    assert plan(tmp_path, content) == ORDERS


@pytest.mark.parametrize(
    ("row", "message", "setting", "order"),
    [
        ("007;03/04/2027;1", "`dates: dmy` or `dates: mdy`", {"dates": "dmy"}, (33, 1)),
        ("007;2;1,250", "`decimal: point` or `decimal: comma`", {"decimal": "comma"}, (2, 1.25)),
        ("007;2;1.250", "`decimal: point` or `decimal: comma`", {"decimal": "comma"}, (2, 1250)),
        ("007;46450;1", "`dates: serial`", {"dates": "serial"}, (3, 1)),
        ("007;20270304;1", "`dates: ymd`", {"dates": "ymd"}, (3, 1)),
    ],
)
def test_what_is_ambiguous_names_the_setting_that_settles_it(
    tmp_path, row, message, setting, order
):
    with pytest.raises(BadInput, match=rf"t.csv:2: .*{message}"):
        plan(tmp_path, f"item;due;quantity\n{row}\n")
    assert plan(tmp_path, f"item;due;quantity\n{row}\n", **setting)[0][2:] == order


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            "item,due,quantity\n\n7,1,1\n",
            't.csv:3: there is no item "7". Did "007" lose its leading zeros',
        ),
        ("item,due,quantity\n007,1,many\n", 't.csv:2: quantity: "many" is not a number'),
        ("item,due,quantity\n007,1,1,5\n", "t.csv:2: this row has more cells than the header"),
        ("item,due,quantity\n007,1,#N/A\n", "t.csv:2: quantity: the cell holds the error #N/A"),
        ("item,due,quantity\n007,1,-5\n", "t.csv:2: quantity"),
        ("item,due,quantity\n007,2027-02-30,5\n", "t.csv:2: .* is not a date"),
        ('item,due,quantity\n"007,1,5\n', "t.csv:2: this row cannot be read"),
        ("thing,due,quantity\n007,1,5\n", 't.csv:1: there is no column "item"'),
        ("item,due,quantiy\n007,1,5\n", 'is the column "quantiy" meant as quantity'),
        ("item,due,quantity,Quantity \n007,1,5,6\n", "two columns are headed"),
        ("item,due,quantity\n007,1,5\nTotal,2,6\n", "t.csv:3: this looks like a row of totals"),
        ("item,due,quantity\nDüse,1,5\nDüse,2,5\n".encode() + b"D\xfcse,3,5", "t.csv:4: .* mixed"),
        ("", "t.csv is empty"),
    ],
)
def test_faults_have_file_and_row(tmp_path, content, message):
    with pytest.raises(BadInput, match=message):
        plan(tmp_path, content)


def test_a_code_page_that_cannot_be_told_is_not_guessed(tmp_path):
    content, planner = (
        "\n".join(["item,due,quantity", "Шплинт,1,5"]).encode("cp1251"),
        {"items": [{"item": "Шплинт"}]},
    )
    with pytest.raises(BadInput, match="`encoding: cp1251`"):
        plan(tmp_path, content, planner=planner)
    assert plan(tmp_path, content, planner=planner, encoding="cp1251") == [("Шплинт", 1, 1, 5)]


def test_columns_where_and_join_map_a_files_own_layout(tmp_path):
    (tmp_path / "codes.csv").write_text("Id,Code\n1,007\n2,Düse\n", encoding="utf-8")
    content = "Product,Secs,Moved,Status\n1,259200,-1250.5,open\n2,1036800,-2,Open\n2,0,-9,closed\n"
    columns = {
        "item": "c.Code",
        "due": {"from": "Secs", "unit": "second"},
        "quantity": {"from": "Moved", "scale": -1},
    }
    join = {"file": "codes.csv", "by": {"Product": "Id"}, "as": "c"}
    assert plan(tmp_path, content, columns=columns, where={"Status": "open"}, join=join) == ORDERS


def workbook(folder, quantity=1250.5, first=("Read me",)):
    book = openpyxl.Workbook()
    book.active.append(first)
    sheet = book.create_sheet("Sales")
    for row in (
        ["Sales"],
        [],
        ["Item", "Due", "Quantity"],
        [7, datetime.date(2027, 3, 4), quantity],
        ["Düse", 12, "2"],
    ):
        sheet.append(row)
    sheet["A4"].number_format = "000"
    book.save(folder / "t.xlsx")
    return (folder / "t.xlsx").read_bytes()


def test_a_workbook_with_its_sheet(tmp_path):
    assert plan(tmp_path, workbook(tmp_path), sheet="sales") == ORDERS
    assert plan(tmp_path, workbook(tmp_path)) == ORDERS
    with pytest.raises(BadInput, match="Name one with `sheet:`"):
        plan(tmp_path, workbook(tmp_path, first=["item", "quantity"]))
    with pytest.raises(BadInput, match=r"\[Sales\]:4: .*has no saved value"):
        plan(tmp_path, workbook(tmp_path, "=1+1"), sheet="Sales")


BIKE = {
    "items": [{"item": n, "lead_time": 0} for n in ("bike", "trike", "wheel", "spoke", "seat")],
    "demand": demand("bike", 1) + demand("trike", 1),
}


@pytest.mark.parametrize(
    "content",
    [
        "parent,component,quantity\nwheel,spoke,30\nbike,wheel,2\ntrike,wheel,3\nbike,seat,1\n",
        "parent,component,quantity\nbike,wheel,2\n,seat,1\nwheel,,\n,spoke,30\ntrike,wheel,3\n",
        "Level,Item,Qty\n0,bike,\n.1,wheel,2\n..2,spoke,30\n.1,seat,1\n0,trike,1\n.1,wheel,3\n..2,spoke,30\n",
    ],
)
def test_three_layouts_of_a_bom(tmp_path, content):
    totals = {row[0]: row[3] for row in plan(tmp_path, content, "bom", BIKE)}
    assert totals == {"bike": 1, "trike": 1, "wheel": 5, "spoke": 150, "seat": 1}


def test_a_blank_parent_among_repeated_ones_is_not_filled_in(tmp_path):
    with pytest.raises(BadInput, match=r"t.csv:4: this row has no parent"):
        plan(
            tmp_path,
            "parent,component,quantity\nbike,wheel,2\nbike,seat,1\n,trike,1\n",
            "bom",
            BIKE,
        )


def test_stock_in_several_rows_adds_up(tmp_path):
    planner = BIKE | {"bom": bom(("bike", "wheel", 9))}
    assert ("wheel", 1, 1, 2) in plan(
        tmp_path, "Item,Bin,On hand\nwheel,A,3\nwheel,B,4\n", "stock", planner
    )


def routed(folder, items, route, **shop):
    steps = "".join(f"bike,{station},0.25\n" for station in route)
    (folder / "r.csv").write_text(f"item,station,time\n{steps}", "utf-8")
    planner = {"kind": "mrp", "items": items, "routings": "r.csv", "demand": demand("bike", 1)}
    federates = {"p": planner, "s": {"kind": "des", **shop}}
    return bucketsim.run(scenario(federates, folder=folder, horizon=4), on="inline")


@pytest.mark.parametrize("slip", ["Cell 1", "cell1", "cell  1"])
def test_a_slip_in_a_stations_name_adds_no_machine(tmp_path, slip):
    items = [{"item": "bike"}]
    with pytest.raises(BadInput, match=rf'r.csv:3: is the station "{slip}" the same as "cell 1"'):
        routed(tmp_path, items, ["cell 1", slip])
    two = routed(tmp_path, items, ["cell 1", slip], stations={"cell 1": {}, slip: {}})
    assert two[f"s.utilization.{slip}"].mean == 0.25 / 4


def test_an_item_without_a_name_is_blamed_and_not_its_routing(tmp_path):
    with pytest.raises(BadInput, match=r'items.0.item: "item" is missing'):
        routed(tmp_path, [{"lead_time": 1}], ["saw"])

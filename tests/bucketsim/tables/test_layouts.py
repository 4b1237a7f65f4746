"""Sheets are read as they look, and what is left out is said. 1 March 2027 is a Monday."""

import datetime
import zipfile

import openpyxl
import pytest

from bucketsim import BadInput
from tests.federates.mrp.planning import planned, rows
from tests.scenarios import simulate

ITEMS = [{"item": name, "lead_time": 0} for name in "abcd"]


def plan(folder, table, text, settings=None, horizon=120, **others):
    if text is not None:
        (folder / "t.csv").write_text(text, "utf-8")
    planner = {"items": ITEMS, **others, table: {"file": "t.csv"} | (settings or {})}
    return planned(planner, folder=folder, start="2027-03-01", horizon=horizon)


def orders(found):
    return rows(found.orders, "item", "due", "quantity")


def workbook(folder, lines, *merged):
    book = openpyxl.Workbook()
    for line in lines:
        book.active.append(line)
    for cells in merged:
        book.active.merge_cells(cells)
    book.save(folder / "t.xlsx")
    return {"file": "t.xlsx"}


@pytest.mark.parametrize(
    ("first", "second", "days"),
    [
        ("2027-W10", "2027W12", (7, 21)),
        ("KW 10/2027", "CW12 2027", (7, 21)),
        ("11.2027", "13.2027", (14, 28)),
        ("11.2027", "12.2027", (14, 21)),
        ("4.2027", "06.2027", (31, 92)),
        ("Apr-27", "May 2027", (31, 61)),
        ("2027-04", "Q2 2027", (31, 31)),
        ("2027-03-08", "15.03.2027", (7, 14)),
    ],
)
def test_periods_stand_in_a_column_or_across_the_top(tmp_path, first, second, days):
    expected = [("a", days[0], 10), ("b", days[1], 20)]
    assert (
        orders(plan(tmp_path, "demand", f"item;due;quantity\na;{first};10\nb;{second};20"))
        == expected
    )
    assert (
        orders(plan(tmp_path, "demand", f"item;{first};{second};Total\na;10;;10\nb;-;20;20"))
        == expected
    )


def test_a_period_that_can_be_a_week_or_a_month_is_refused_until_that_is_said(tmp_path):
    text = "item;due;quantity\na;11.2027;10"
    with pytest.raises(BadInput, match=r"t.csv:2: .*`periods: week` or `periods: month`"):
        plan(tmp_path, "demand", text, horizon=365)
    assert orders(plan(tmp_path, "demand", text, {"periods": "month"}, 365)) == [("a", 245, 10)]


def test_a_printed_list_loses_its_rules_page_titles_and_subtotals(tmp_path):
    head = "-" * 30 + "\n|Material |Deliv.Date| Open qty|\n|" + "-" * 28 + "|\n"
    pages = "|a |15.03.2027| 1.234,000 |\n|* |  | 1.234,000 |", "|b |16.03.2027| 2,500 |"
    text = "".join(f"15.02.2027  Dynamic List Display\n{head}{page}\n-----\n" for page in pages)
    columns = {"item": "Material", "due": "Deliv.Date", "quantity": "Open qty"}
    assert orders(plan(tmp_path, "demand", text, {"columns": columns})) == [
        ("a", 14, 1234),
        ("b", 15, 2.5),
    ]


def test_merged_cells_count_in_each_row_and_a_header_may_have_two(tmp_path):
    day = datetime.datetime(2027, 3, 5)
    lines = [
        ["Item", "Order", None],
        [None, "Due", "Quantity"],
        ["a", day, 1],
        [None, 9, 2],
        ["b", None, 3],
    ]
    settings = workbook(tmp_path, lines, "A1:A2", "B1:C1", "A3:A4", "B4:B5")
    assert orders(plan(tmp_path, "demand", None, settings)) == [
        ("a", 4, 1),
        ("a", 9, 2),
        ("b", 9, 3),
    ]
    settings = workbook(tmp_path, [["item", "due", "quantity"], ["a", 1, 5], ["b", 2]], "C2:C3")
    with pytest.raises(BadInput, match="3: one quantity is merged over several rows"):
        plan(tmp_path, "demand", None, settings)


def test_a_year_above_its_months_and_a_row_of_units(tmp_path):
    settings = workbook(tmp_path, [["Item", 2027], [None, "Apr", "May"], ["a", 1, 2]], "B1:C1")
    assert orders(plan(tmp_path, "demand", None, settings)) == [("a", 31, 1), ("a", 61, 2)]
    wanted = [{"item": "a", "due": 9, "quantity": 1}]
    found = plan(tmp_path, "items", "item,lead time\n,(h)\na,48", demand=wanted)
    assert list(found.orders.release) == [7]


def test_an_ods_file_is_read_with_its_merged_cells(tmp_path):
    def row(*cells):
        return f"<table:table-row>{''.join(cells)}</table:table-row>"

    def cell(value, more=""):
        kind = '"string"' if isinstance(value, str) else f'"float" office:value="{value}"'
        text = f"<text:p>{value}</text:p>"
        return f"<table:table-cell office:value-type={kind} {more}>{text}</table:table-cell>"

    spaces = " ".join(
        f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"'
        for n in ("office", "table", "text")
    )
    table = row(*map(cell, ["item", "due", "quantity"]))
    table += row(cell("a", 'table:number-rows-spanned="2"'), cell(1), cell(5))
    table += row("<table:covered-table-cell/>", cell(2), cell(6))
    with zipfile.ZipFile(tmp_path / "t.ods", "w") as file:
        file.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        file.writestr("META-INF/manifest.xml", "<manifest/>")
        xml = f'<table:table table:name="S">{table}</table:table>'
        for tag in ("spreadsheet", "body", "document-content"):
            xml = f"<office:{tag} {spaces}>{xml}</office:{tag}>"
        file.writestr("content.xml", xml)
    assert orders(plan(tmp_path, "demand", None, {"file": "t.ods"})) == [("a", 1, 5), ("a", 2, 6)]


@pytest.mark.parametrize(
    ("text", "settings"),
    [
        (
            "level,item,quantity\n.1,b,2\n..2,c,3\n.1,d,1\n..2,b,1\n...3,c,3",
            {"defaults": {"parent": "a"}},
        ),
        ("parent,level,component,quantity\na,1,b,2\nb,2,c,3\na,1,d,1\nd,2,b,1\nb,3,c,3", {}),
        ("parent,level,component,total quantity\na,1,b,2\na,2,c,6\na,1,d,1\na,2,b,1\na,3,c,3", {}),
    ],
)
def test_an_exploded_bom_counts_each_sub_assembly_once(tmp_path, text, settings):
    found = plan(tmp_path, "bom", text, settings, demand=[{"item": "a", "due": 5, "quantity": 1}])
    assert orders(found) == [("a", 5, 1), ("b", 5, 3), ("c", 5, 9), ("d", 5, 1)]


@pytest.mark.parametrize(
    ("header", "used", "notes"), [("Valid to", ["a", "b"], 0), ("to", ["a"], 1)]
)
def test_valid_to_includes_its_day_and_to_does_not(tmp_path, header, used, notes):
    text = (
        f"parent,component,quantity,from,{header}\na,b,1,,2027-03-10\na,c,1,2027-03-11,9999-12-31"
    )
    found = plan(tmp_path, "bom", text, demand=[{"item": "a", "due": 9, "quantity": 1}])
    about_days = [note for note in found.notes if "a day lies between" in note]
    assert (list(found.orders.item), len(about_days)) == (used, notes)


def test_plan_and_run_name_all_that_was_dropped_or_assumed(tmp_path):
    files = {
        "i": "item,colour\nAB-1,red\n0047,blue\nZ,green",
        "v": "Part,Days\nab-1,3\n47,4",
        "s": "item,quantity",
    }
    for name, text in files.items():
        (tmp_path / f"{name}.csv").write_text(text, "utf-8")
    join = {"file": "v.csv", "by": {"item": "Part"}, "as": "v"}
    planner = {
        "items": {"file": "i.csv", "join": join, "columns": {"lead_time": "v.Days"}},
        "stock": "s.csv",
        "demand": [{"item": name, "due": 5, "quantity": 1} for name in ("0047", "AB-1", "Z")],
    }
    found = planned(planner, folder=tmp_path)
    assert list(found.orders.release) == [1, 2, 5]
    assert found.notes == [
        "i.csv: v.csv has no row for Z",
        "p: lead_time is blank, and so is zero, for Z",
        "i.csv: not used: colour",
        "i.csv: v.csv differs in case or zeros for AB-1, 0047",
        "i.csv: lead_time is blank on line 4, and takes its default there",
        "s.csv: it has no rows, so it adds nothing to stock",
    ]
    summary = simulate({"p": {"kind": "mrp", **planner}}, folder=tmp_path).summary
    assert found.doubts == found.notes[:2] and set(found.doubts) <= set(summary["warnings"])
    assert summary["notes"] == found.notes[2:]


def test_a_mean_and_a_deviation_make_a_distribution(tmp_path):
    (tmp_path / "t.csv").write_text("item,mean,sd\na,48,12\nb,24,\n", "utf-8")
    lead = {"from": "mean", "deviation": "sd", "unit": "h"}
    demand = [{"item": name, "rate": 1} for name in "ab"]
    planner = {
        "kind": "mrp",
        "items": {"file": "t.csv", "columns": {"lead_time": lead}},
        "demand": demand,
    }
    done = simulate({"p": planner}, folder=tmp_path, horizon=1000).orders
    taken = (done.completed - done.released).groupby(done.item).agg(["mean", "std"])
    assert taken.to_numpy().ravel() == pytest.approx([2, 0.5, 1, 0], abs=0.06)


@pytest.mark.parametrize(
    ("text", "own"),
    [
        ("from \\ to,red,blue\nred,,2\nblue,5,", True),
        ("from,to,time\nred,blue,2\nblue,red,5", True),
        ("station,,red,blue\nm,red,,2\nm,blue,5,", False),
    ],
)
def test_a_set_up_matrix_comes_from_a_file(tmp_path, text, own):
    (tmp_path / "t.csv").write_text(text, "utf-8")
    plant = {
        "kind": "des",
        "stations": {"m": {"setups": "t.csv"} if own else {}},
        "setups": [] if own else "t.csv",
        "products": {name: {"route": [{"station": "m", "time": 1}]} for name in ("red", "blue")},
        "releases": [{"product": name, "at": at} for at, name in enumerate(["red", "blue", "red"])],
    }
    assert list(simulate({"s": plant}, folder=tmp_path, horizon=20, trace=True).trace.finish) == [
        1,
        4,
        10,
    ]

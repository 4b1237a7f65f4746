"""results.xlsx, as another library reads it."""

from datetime import datetime

import openpyxl
import pytest

import bucketsim
from bucketsim import BadInput
from bucketsim.cli import runs
from tests.scenarios import scenario, sender, shop


def plant(item="bolt", reference="SO-1", **keys):
    """The lathe takes 4 days for an order that is due on day 3, at 10 a day."""
    planner = {
        "kind": "mrp",
        "items": [{"item": item, "lead_time": 3}],
        "routings": [{"item": item, "station": "lathe", "time": 2}],
        "demand": [{"item": item, "due": 3, "quantity": 2, "reference": reference}],
    }
    works = {"kind": "des", "stations": {"lathe": {"cost": 10}}}
    return scenario({"p": planner, "s": works}, **{"start": "2027-03-01"} | keys)


def workbook(folder, given=None):
    if given:
        bucketsim.run(given, folder, on="inline")
    return openpyxl.load_workbook(folder / "results.xlsx")


def first_row(sheet):
    return {head.value: cell for head, cell in zip(sheet[1], sheet[2], strict=True)}


@pytest.fixture(scope="module")
def book(tmp_path_factory):
    return workbook(tmp_path_factory.mktemp("plant"), plant())


def test_the_summary_has_the_answers_the_money_and_the_checks(book):
    assert book.sheetnames == [
        "Summary",
        "Orders at risk",
        "Stations",
        "Items",
        "Products",
        "Costs",
    ]
    rows = {row[0]: row[1] for row in book["Summary"].values}
    assert rows["Do we deliver on time?"] == "0% on time"
    assert rows["Which orders are at risk?"] == "1 of 1 order"
    assert rows["Where is the bottleneck?"] == "lathe"
    assert (rows["Total cost"], rows["Input"]) == (40, "passed")


def test_dates_and_shares_are_values_that_excel_can_sort(book):
    order, station = first_row(book["Orders at risk"]), first_row(book["Stations"])
    assert [order[key].value for key in ("Order", "Due", "Chance on time", "Likely to ship")] == [
        *("SO-1", datetime(2027, 3, 4), 0, datetime(2027, 3, 5))
    ]
    assert order["Due"].number_format == "d mmm yyyy"
    assert (station["Busy"].value, station["Busy"].number_format) == (4 / 10, "0.0%")
    cost = first_row(book["Costs"])
    assert (cost["Name"].value, cost["Amount"].value) == ("lathe", 40)


def test_each_table_has_a_frozen_header_and_a_filter_over_all_of_it(book):
    for sheet in book.worksheets[1:]:
        assert (sheet.freeze_panes, sheet.auto_filter.ref) == ("B2", sheet.dimensions)


@pytest.mark.parametrize(
    "name", ["=1+1", "007", "{=A1}", "<r>x&y</r>", "mailto:x", "_x0041_", "a name " * 7 + "ü"]
)
def test_a_name_stays_text_and_fits_its_column(tmp_path, name):
    from python_calamine import CalamineWorkbook

    book = workbook(tmp_path, plant(name, name, title=name))
    cells = book["Summary"]["A1"], book["Items"]["A2"], book["Orders at risk"]["A2"]
    assert [(cell.data_type, cell.hyperlink) for cell in cells] == [("s", None)] * 3
    # openpyxl does not undo Excel's escapes, so another reader compares the text.
    with CalamineWorkbook.from_path(tmp_path / "results.xlsx") as other:
        assert other.get_sheet_by_name("Items").to_python()[1][0] == name
    assert book["Items"].column_dimensions["A"].width > len(name)


def test_without_dates_a_time_is_a_number_and_an_open_order_says_so(tmp_path):
    order = first_row(workbook(tmp_path, plant(start=None, horizon=3.5))["Orders at risk"])
    assert (order["Due (day)"].value, order["Likely to ship (day)"].value) == (3, "after the end")


def test_a_half_width_has_its_own_column(tmp_path):
    line = shop(
        {"m": {"exponential": 0.5}}, sources=[{"product": "part", "every": 1}], replications=3
    )
    results = bucketsim.run(scenario({"s": line}), tmp_path, on="inline")
    station = first_row(workbook(tmp_path)["Stations"])
    found = station["Busy"].value, station["Busy ±"].value
    assert found == pytest.approx(results["s.utilization.m"])


def test_empty_sheets_are_left_out(tmp_path):
    alone = scenario({"s": sender("level", lambda bucket: 1)})
    assert workbook(tmp_path, alone).sheetnames == ["Summary"]


def test_a_very_large_run_leaves_it_to_a_flag_and_says_so(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr("bucketsim.report.listings.MOST_WORKBOOK_ROWS", 2)
    runs.run_scenario(plant(), tmp_path, trace=False, on="inline")
    assert f"`bucketsim report {tmp_path} --xlsx` writes it" in capsys.readouterr().out
    assert not (tmp_path / "results.xlsx").exists()
    runs.report(tmp_path, xlsx=True)
    runs.report(tmp_path)  # which keeps it up to date
    assert "left out" not in capsys.readouterr().out
    assert workbook(tmp_path)["Items"]["A2"].value == "bolt"


@pytest.mark.parametrize("has_manifest", [True, False])
def test_it_is_replaced_until_someone_has_edited_it(tmp_path, has_manifest):
    def run():
        if not has_manifest:
            (tmp_path / ".bucketsim.json").unlink(missing_ok=True)
        bucketsim.run(scenario({"s": sender("level", lambda bucket: 1)}), tmp_path)

    run()
    run()
    edited = workbook(tmp_path)
    edited["Summary"]["E1"] = "Ask Kim"
    edited.save(tmp_path / "results.xlsx")
    with pytest.raises(BadInput, match=r"results\.xlsx"):
        run()
    assert workbook(tmp_path)["Summary"]["E1"].value == "Ask Kim"

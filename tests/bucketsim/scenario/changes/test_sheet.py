"""A workbook's sheet of what-ifs, in a run and in a study."""

import re
from datetime import date

import pandas
import pytest
import xlsxwriter

import bucketsim
from protocol.errors import BadInput
from protocol.time import MINUTE
from tests.commands import command
from tests.scenarios import scenario, sender, shop

HEADER = ["What-if", "Table", "Row", "Column", "Value", "From"]
SHEETS = {
    "Settings": [["Setting", "Value"], ["Start", "2027-03-01"], ["Horizon", "20 days"]],
    "Items": [["Item", "Lead time (days)", "Lateness cost"], ["gear", 2, 5]],
    "Routings": [["Item", "Work centre", "Run (min)", "Run SD (min)"], ["gear", "Hob", 60, 20]],
    "Work centres": [["Work centre", "Machines", "Cost per hour"], ["Hob", 1, 10]],
    "Order book": [
        ["Order", "Item", "Due date", "Qty"],
        *([f"S{n}", "gear", date(2027, 3, 4 + n // 2), 12] for n in range(24)),
    ],
}


class Percent(float):
    """What Excel makes of +25%."""


@pytest.fixture
def workbook(tmp_path):
    def write(*what_ifs, top=()):
        path = tmp_path / "plant.xlsx"
        with xlsxwriter.Workbook(path, {"default_date_format": "yyyy-mm-dd"}) as book:
            percent = book.add_format({"num_format": "0%"})
            for title, rows in (SHEETS | {"What-ifs": [*top, HEADER, *what_ifs]}).items():
                sheet = book.add_worksheet(title)
                for line, cells in enumerate(rows):
                    for column, cell in enumerate(cells):
                        sheet.write(line, column, cell, percent if type(cell) is Percent else None)
        return path

    return write


def specs(path):
    with bucketsim.load(path)._loaded() as loaded:
        return loaded.entries["planner"].spec, loaded.entries["shop"].spec


@pytest.mark.parametrize("table", ["Order book", "demand"])
@pytest.mark.parametrize("rise", ["+25%", "x1,25", "+3", 15, Percent(0.25)])
def test_rows_without_a_name_always_hold(workbook, table, rise):
    path = workbook(
        [None, table, None, "Qty", rise, date(2027, 3, 10)],
        ["Second hob", "Work centres", "Hob", "Machines", 2],
        top=[["Questions for March"], []],
    )
    planner, line = specs(path)
    assert [row.quantity.mean for row in planner.demand] == [12] * 12 + [15] * 12
    assert line.stations["Hob"].servers == 1


def test_values_have_the_units_of_their_headers_or_their_own(workbook):
    _, line = specs(
        workbook(
            ["all", "routings", "gear, Hob", "Run", -15],
            ["All", "work centres", "hob", "Cost per hour", "+2"],
            ["all", "Work centres", "all", "Cost owned", "3 per hour"],
            ["all", "Settings", "Replications", None, 7],
        )
    )
    assert line.products["gear"].route[0].time.mean == 45 * MINUTE
    assert (line.stations["Hob"].cost, line.stations["Hob"].cost_owned) == (12 * 24, 3 * 24)
    assert line.replications == 7


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (["Work center", "Hob", "Machines", 2], 'B2: there is no table "Work center". Did you'),
        (["Work centres", "Hobb", "Machines", 2], 'C2: stations has no row "Hobb". Did you mean'),
        (["Work centres", "Hob", "Mashines", 2], 'D2: stations has no column "Mashines". Did'),
        (["Work centres", "Hob", "Machines", "two"], "E2: "),
        (["Work centres", "Hob", "Machines"], "E2: this what-if has no value"),
        (["Order book", None, "Qty", Percent(0.8)], "E2: .* Write x1.8 or x0.8"),
        (["Order book", None, "Qty", 0.25], "E2: .* For a rise, write x1.25"),
        (["Work centres", "Hob", "Machines", 2, "soon"], "F2: "),
        (["Routings", "gear", "Run", 50, date(2027, 3, 9)], "F2: .* cannot change during a run"),
    ],
)
def test_a_fault_names_its_cell(workbook, row, message):
    with pytest.raises(BadInput, match=re.escape("plant.xlsx [What-ifs], cell ") + message):
        bucketsim.study(workbook(["Option", *row]))


def test_a_change_outlasts_a_new_start(workbook):
    changes = {"federates.shop.stations.Hob.servers": 4, "start": "2027-02-22"}
    with bucketsim.load(workbook()).set(changes)._loaded() as loaded:
        assert loaded.entries["shop"].spec.stations["Hob"].servers == 4


def test_settings_may_have_a_fraction_or_a_plus(workbook, monkeypatch):
    monkeypatch.setitem(SHEETS, "Settings", [*SHEETS["Settings"], ["Warmup", 1.5], ["Seed", "+3"]])
    data = bucketsim.load(workbook()).data
    assert (data["warmup"], data["seed"]) == (1.5, 3)


def test_a_study_needs_options(workbook):
    with pytest.raises(BadInput, match="no options to compare"):
        bucketsim.study(workbook())


def test_options_are_compared_replication_by_replication(workbook, tmp_path):
    path = workbook(
        ["all", "Settings", "Replications", None, 12],
        ["all", "Work centres", "Hob", "Cost owned", "100 per day"],
        ["Second hob", "Work centres", "Hob", "Machines", "+1", date(2027, 3, 6)],
        ["Dearer", "Work centres", "Hob", "Cost owned", "+10%"],
        ["dearer", "Work centres", "Hob", "Cost owned", "+20 per day"],
    )
    found = bucketsim.study(path, tmp_path / "study", workers=1)
    rows = found.summary.set_index(["variant", "measure"])
    assert list(found.runs.variant.unique()) == ["baseline", "Second hob", "Dearer"]
    assert len(list((tmp_path / "study" / "runs").iterdir())) == 3

    dearer = rows.loc["Dearer", "cost.total"]
    assert dearer.replications == 12
    assert dearer.half_width > 1
    assert (dearer.difference, dearer.difference_half_width) == pytest.approx((600, 0), abs=1e-6)
    assert rows.loc["Second hob", "cost.ownership"].difference == 15 * 100

    run = bucketsim.run(path, on="inline")
    for measure in ("cost.total", "planner.service_level", "shop.utilization.Hob"):
        baseline = rows.loc["baseline", measure]
        assert (baseline["mean"], baseline.half_width) == pytest.approx(run[measure])
    assert bucketsim.study(path, tmp_path / "study").reused == 36


def test_a_federate_without_replications_needs_separate_runs():
    federates = {"line": shop({"saw": 1}), "own": sender(bucketsim.Kind.LEVEL, lambda bucket: 1)}
    with pytest.raises(BadInput, match='"own" has no replications of its own'):
        bucketsim.study({"scenario": scenario(federates), "within_runs": True})


@pytest.mark.parametrize("header", [["Value", "Add"], ["Note", "Change"]])
def test_a_column_of_changes_needs_no_plus(workbook, monkeypatch, header):
    monkeypatch.setitem(globals(), "HEADER", ["Table", "Row", "Column", *header])
    planner, line = specs(
        workbook(
            ["Work centres", "Hob", "Machines", None, 1],
            ["Order book", None, "Qty", None, Percent(0.75)],
            ["Routings", "gear", "Run", None, 2.5],
            ["Routings", "gear", "Run", None, "1 h"],
        )
    )
    assert line.stations["Hob"].servers == 2
    assert planner.demand[0].quantity.mean == 21
    assert line.products["gear"].route[0].time.mean == 122.5 * MINUTE


def test_a_value_beside_a_change_is_refused(workbook, monkeypatch):
    monkeypatch.setitem(globals(), "HEADER", ["Table", "Row", "Column", "Value", "Add"])
    with pytest.raises(BadInput, match="cell E2: this what-if has a new value and a change"):
        specs(workbook(["Work centres", "Hob", "Machines", 3, 1]))


def test_a_study_says_what_was_changed_and_doubts_a_lost_plus(workbook, tmp_path):
    path = workbook(
        ["all", "Settings", "Replications", None, 2],
        ["One more", "Work centres", "Hob", "Machines", 1],
        ["Two more", "Work centres", "Hob", "Machines", 2],
    )
    found = bucketsim.study(path, tmp_path / "study", workers=1)
    (doubt,) = (each for each in found.warnings if "drops the plus" in each)
    assert doubt.startswith("One more: ")
    assert "cell E3: Hob has 1, and this sets it to 1." in doubt
    page = (tmp_path / "study" / "report.html").read_text("utf-8")
    assert "Two more.</strong> Work centres, Hob, Machines: 2, where it was 1." in page


@pytest.mark.parametrize(("header", "old", "new"), [("Hours/Day", 8, 16), ("Shifts", 1, 2)])
def test_a_work_centre_gets_longer_hours(workbook, monkeypatch, header, old, new):
    monkeypatch.setitem(SHEETS, "Work centres", [["Work centre", header], ["Hob", old]])
    _, line = specs(workbook(["all", "Work centres", "Hob", header, new]))
    monkeypatch.setitem(SHEETS, "Work centres", [["Work centre", header], ["Hob", new]])
    _, wanted = specs(workbook())
    assert line.stations["Hob"].calendar == "16 hours"
    assert line.calendars["16 hours"] == wanted.calendars["16 hours"]


def test_a_run_opens_with_the_changes_in_force_and_a_study_then_leaves_it_whole(workbook, tmp_path):
    workbook(
        ["all", "Settings", "Title", None, "Gear shop"],
        ["all", "Order book", None, "Qty", "+25%"],
        ["Second hob", "Work centres", "Hob", "Machines", 2],
    )
    said = "Changed Order book, Qty: +25%, in 24 rows."
    assert command("run", "plant.xlsx", cwd=tmp_path).stdout.splitlines()[1] == said
    report = (tmp_path / "results/report.html").read_text("utf-8")
    assert 0 < report.find(said) < report.find("Do we deliver on time?")

    studied = command("study", "plant.xlsx", "--workers", "1", cwd=tmp_path)
    assert "Gear shop: 2 options" in studied.stdout
    assert (tmp_path / "study/ranking.csv").exists()
    assert (tmp_path / "results/report.html").read_text("utf-8") == report
    assert command("study", "plant.xlsx", "--out", "results", cwd=tmp_path).returncode == 2


def test_the_command_sets_a_value_in_every_option_of_a_study(workbook, tmp_path):
    path = workbook(["Second hob", "Work centres", "Hob", "Machines", 2])
    settings = ["--set", "replications=3", "--set", "federates.shop.stations.Hob.cost_owned=10"]
    done = command("study", path.name, "--workers", "1", *settings, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    rows = pandas.read_csv(tmp_path / "results/summary.csv").set_index(["variant", "measure"])
    one, two = (rows.loc[name, "cost.ownership"] for name in ("baseline", "Second hob"))
    assert (one.replications, two["mean"]) == (3, 2 * one["mean"])
    assert one["mean"] > 0

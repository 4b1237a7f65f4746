"""What a workbook leaves open is derived from its rows and stated. The rest is as it was set."""

import openpyxl
import pytest

import bucketsim
from tests.bucketsim.scenario.workbook.plants import (
    HISTORY,
    MONDAY,
    PLAN,
    ROUTINGS,
    STOOLS,
    day,
    load,
    planned,
    remarks,
    settings,
)
from tests.commands import command

DATED = ["Item", "Due date", "Qty"]
PLACED = [["Order date", *DATED], [day(-9), "stool", day(-2), 1], [day(3), "stool", day(10), 9]]
MONTHLY = [["Item", "2026-12", "2027-01", "2027-02"], ["stool", 30, 30, 30]]


@pytest.mark.parametrize(
    ("sheets", "start", "weeks"),
    [
        ({}, "2027-03-08", 5),  # day 10 less a lead time of 2 is a Tuesday
        ({"Orders": [DATED, ["stool", 46457, 1]]}, "2027-03-08", 5),  # day 10 as a day number
        ({"Orders": PLACED}, "2027-03-04", 5),
        ({"History": HISTORY}, "2027-03-01", 13),
        ({"History": MONTHLY}, "2027-03-01", 13),
        ({"Orders": [DATED, ["stool", 10, 1]]}, None, 6),
    ],
)
def test_start_and_horizon_follow_from_the_rows(sheets, start, weeks, tmp_path):
    scenario = load(tmp_path, STOOLS | sheets)
    assert (scenario.data.get("start"), scenario.data["horizon"]) == (start, f"{weeks} weeks")
    assert f"horizon {weeks} weeks" in remarks(scenario)[0].splitlines()[0]


def test_a_plant_without_stock_starts_early_enough_to_buy_its_components(tmp_path):
    items = [["Item", "Lead time (days)"], ["stool", 2], ["leg", 3]]
    results = bucketsim.run(load(tmp_path, STOOLS | {"Items": items}), on="inline")
    assert results["planner.service_level"].mean == 1
    assert "failed" not in {check.result for check in results.checks.values()}


def test_working_days_follow_the_shifts_and_holidays_their_sheet(tmp_path):
    shifts = [["Days", "From", "To"], ["mon-thu", "06:00", "14:00"]]
    sheets = {"Shifts": shifts, "Holidays": [["Date"], [day(8)]]} | settings(start=MONDAY)
    scenario = load(tmp_path, STOOLS | sheets)
    assert scenario.data["calendar"]["working_days"] == "mon-thu"
    assert planned(scenario) == [("leg", 3, 18), ("stool", 7, 6)]


@pytest.mark.parametrize(("time", "replications"), [(60, 1), ("uniform(50, 70)", 50)])
def test_only_a_random_plant_is_replicated(time, replications, tmp_path):
    scenario = load(tmp_path, STOOLS | {"Routings": [ROUTINGS[0], ["stool", "bench", time]]})
    assert {each["replications"] for each in scenario.data["federates"].values()} == {replications}


def test_settings_hold_any_key_and_are_not_stated_as_derived(tmp_path):
    rows = [["Plant settings"], ["Parameter", "Value", "Unit"], ["Start date", MONDAY]]
    rows += [["Horizon", 3, "weeks"], ["REPLICATIONS", 4], ["seed", None]]
    rows += [["federates.planner.items.stool.on_hand", 7]]
    scenario = load(tmp_path, STOOLS | {"settings": rows})
    assert planned(scenario) == [("leg", 5, 9), ("stool", 8, 3)]
    assert scenario.data["horizon"] == "3 weeks"
    assert scenario.data["federates"]["shop"]["replications"] == 4
    assert "horizon" not in remarks(scenario)[0]


def test_the_horizon_may_be_the_last_date(tmp_path):
    scenario = load(tmp_path, STOOLS | settings(start=MONDAY, end=day(13)))
    assert scenario.data["horizon"] == "14 days"


def test_a_later_change_of_the_start_derives_the_horizon_again_and_keeps_other_changes(tmp_path):
    changes = {"federates.planner.items.stool.on_hand": 7, "replications": 3, "start": "2027-03-01"}
    scenario = load(tmp_path, STOOLS).set(changes)
    assert scenario.data["horizon"] == "6 weeks"
    assert scenario.data["federates"]["shop"]["replications"] == 3
    assert planned(scenario) == [("leg", 5, 9), ("stool", 8, 3)]
    assert "start" not in remarks(scenario)[0].splitlines()[0]


def test_a_scenario_starts_from_a_workbook_and_its_own_keys_win(tmp_path):
    load(tmp_path, STOOLS | settings(start=day(5), seed=7))
    file = tmp_path / "policy.yaml"
    file.write_text("workbook: plant.xlsx\nstart: 2027-03-01\n", "utf-8")
    assert planned(bucketsim.load(file)) == PLAN
    assert bucketsim.load(file).data["seed"] == 7
    file.write_text("workbook: plant.xlsx\nfederates:\n  planner: {tolerance: x}\n", "utf-8")
    with pytest.raises(bucketsim.BadInput, match=r"policy\.yaml:3: "):
        bucketsim.plan(bucketsim.load(file))


def test_a_model_with_steps_of_half_a_day_can_join_a_workbook(tmp_path):
    load(tmp_path, STOOLS | settings(start=MONDAY))
    times = {"INITIAL TIME": 0, "FINAL TIME": 99, "TIME STEP": 0.5, "SAVEPER": 1}
    model = "".join(f"{name} = {value} ~ Day ~ |\n" for name, value in times.items())
    (tmp_path / "firm.mdl").write_text(f"Pace = 0.5 ~ Dmnl ~ |\n{model}", "utf-8")
    data = {
        "workbook": "plant.xlsx",
        "federates": {"firm": {"kind": "sd", "model": "firm.mdl"}},
        "links": [{"from": "firm.Pace", "to": "shop.speed"}],
    }
    results = bucketsim.run(bucketsim.Scenario(data, tmp_path), on="inline")
    assert results["shop.flow_time.stool"].mean == pytest.approx(0.5)  # 6 stools at 2 hours


def test_linked_demand_beside_an_order_book_is_doubted(tmp_path):
    load(tmp_path, STOOLS)
    data = {"workbook": "plant.xlsx", "links": [{"from": "shop.wip", "to": "planner.demand.stool"}]}
    assert "on top of the linked demand" in remarks(bucketsim.Scenario(data, tmp_path))[1]
    data["federates"] = {"planner": {"demand": []}}
    assert not remarks(bucketsim.Scenario(data, tmp_path))[1]


def test_the_template_has_help_and_lists_runs_as_it_is_and_is_never_overwritten(tmp_path):
    assert command("new", "workbook", cwd=tmp_path).returncode == 0
    book = openpyxl.load_workbook(tmp_path / "plant.xlsx")
    assert all(len(cell.comment.text) > 8 for sheet in book for cell in sheet[1])
    lists = [each.formula1 for each in book["Items"].data_validations.dataValidation]
    assert any("wagner_whitin" in each for each in lists)
    results = bucketsim.run(bucketsim.load(tmp_path), on="inline")
    assert "failed" not in {check.result for check in results.checks.values()}
    assert not [note for note in results.summary["notes"] if "not used" in note]
    assert results["planner.shipped"].mean == 410  # the sum of its orders
    again = command("new", "workbook", cwd=tmp_path)
    assert again.returncode == 2
    assert "exists" in again.stderr

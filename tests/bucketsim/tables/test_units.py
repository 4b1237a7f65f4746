"""Units in headers, and blanks among numbers."""

import openpyxl
import pandas as pd
import pytest

from bucketsim import BadInput
from protocol.time import DAY, HOUR, MINUTE
from tests.scenarios import scenario, shop, simulate

PLANNER = {"kind": "mrp", "items": [{"item": "a"}]}


def load(folder, table, text, federate=PLANNER, **options):
    """The table's rows, in a scenario that counts in hours, with the notes and the doubts."""
    if text:
        (folder / "t.csv").write_text(text, "utf-8")
    federates = {"f": federate | {table: {"file": "t.csv", **options}}}
    federates |= {"shop": {"kind": "des"}} if table == "routings" else {}
    with scenario(federates, folder=folder, time_unit="hour")._loaded() as loaded:
        entry, sources = loaded.entries["f"], loaded.sources
        rows = getattr(entry.kind.spec.read(entry.written, HOUR), table)
        notes = [note for note in sources.all_notes() if not note.startswith("f: an item ")]
        return rows, notes, sources.all_doubts()


@pytest.mark.parametrize("is_mapped", [False, True])
@pytest.mark.parametrize(
    ("header", "cell", "hours"),
    [
        ("Lead time (min)", "90", 1.5),
        ("Lead time [weeks]", "2", 336),
        ('"Lead time, d"', "2", 48),
        ("Lead time in days", "2", 48),
        ("lead_time_days", "2", 48),
        ("Lead time per order (min)", "90", 1.5),
        ("LeadTimeDays", "2", 48),
        ("Lead time (calendar days)", "2", 48),
        ("Lead time (days)", "3 h", 3),
        ("Lead time (days)", "uniform(1; 3)", 48),
        ("Lead time (days)", "uniform(12 h; 1.5)", 24),
        ("Lead time (days)", "1 + gamma(2; 0.5)", 48),
    ],
)
def test_a_time_is_in_its_headers_unit(tmp_path, header, cell, hours, is_mapped):
    columns = {"lead_time": header.strip('"')} if is_mapped else {}
    (row,), notes, doubts = load(tmp_path, "items", f"item,{header}\na,{cell}\n", columns=columns)
    assert (row.lead_time.time.mean, notes, doubts) == (hours * HOUR, [], [])


@pytest.mark.parametrize(
    ("header", "cell", "field", "value"),
    [
        ("Holding cost per year", "876", "holding_cost", 0.1),
        ("Holding cost per unit and day", "12", "holding_cost", 0.5),
        ("Annual holding cost", "876", "holding_cost", 0.1),
        ("Holding cost (EUR/unit/day)", "12", "holding_cost", 0.5),
        ("Holding cost per year", "12/day", "holding_cost", 0.5),
        ("lateness_cost_per_min", "2", "lateness_cost", 120),
        ("Yield (%)", "95", "good_share", 0.95),
        ("Yield %", "95%", "good_share", 0.95),
        ("Yield (%)", "0.95", "good_share", 0.95),
        ("On hand (pcs)", "7", "on_hand", 7),
    ],
)
def test_costs_and_shares_are_in_their_headers_unit(tmp_path, header, cell, field, value):
    (row,), _, doubts = load(tmp_path, "items", f"item,{header}\na,{cell}\n")
    assert (getattr(row, field), doubts) == (value, [])


def test_rates_dates_and_measures_are_in_their_headers_unit(tmp_path):
    (row,), _, _ = load(tmp_path, "demand", "item,Rate (units/week)\na,336\n")
    assert row.rate == 2
    (row,), _, _ = load(tmp_path, "demand", "Report\nitem,Due (days),Qty (kg)\na,2,5\n")
    assert (row.due, row.unit) == (2 * DAY, "kg")


def test_a_deviation_has_its_own_unit_or_else_that_of_its_mean(tmp_path):
    for header, deviation in (("SD (s)", MINUTE / 2), ("SD", 30 * MINUTE)):
        time = {"from": "Run (min/lot)", "deviation": header}
        text = f"item,station,Run (min/lot),{header}\na,saw,40,30\n"
        (row,), _, _ = load(tmp_path, "routings", text, columns={"time": time})
        assert (row.time.values, row.per) == ((40 * MINUTE, deviation), "lot")


def test_a_matrix_of_setups_has_its_unit_in_its_corner(tmp_path):
    text = "station,From \\ to (min),part\nsaw,part,30\n"
    (row,), _, _ = load(tmp_path, "setups", text, shop({"saw": 1}))
    assert row.time.mean == 30 * MINUTE


def test_minutes_in_a_routing_give_the_flow_time_by_hand(tmp_path):
    (tmp_path / "r.csv").write_text("Item,Station,Setup (min),Time (min)\na,saw,45,3\n", "utf-8")
    planner = PLANNER | {"routings": "r.csv", "demand": [{"item": "a", "due": 2, "quantity": 25}]}
    results = simulate({"p": planner, "s": {"kind": "des"}}, folder=tmp_path, time_unit="hour")
    assert results["s.flow_time.a"].mean == (45 + 25 * 3) / 60


@pytest.mark.parametrize(
    ("name", "header", "why"),
    [
        ("lead_time", "Lead time (shifts)", "is not understood"),
        ("lead_time", "Lead time (pcs/h)", "cannot apply to lead_time"),
        ("safety_stock", "Safety stock (days)", "cannot apply to safety_stock"),
        ("holding_cost", "Holding cost (% per year)", "cannot apply to holding_cost"),
        ("holding_cost", "Holding cost per shift", "is not understood"),
        ("on_hand", "On hand (thousands)", "is not understood"),
    ],
)
def test_a_unit_that_cannot_be_obeyed_is_never_dropped(tmp_path, name, header, why):
    text = f"item,{header}\na,2\n"
    with pytest.raises(BadInput, match=f"meant as {name}"):
        load(tmp_path, "items", text)
    (doubt,) = load(tmp_path, "items", text, columns={name: header})[2]
    assert doubt.startswith(f't.csv: the unit in "{header}" {why}')
    assert not load(tmp_path, "items", text, columns={name: {"from": header, "scale": 1}})[2]


@pytest.mark.parametrize(
    ("how", "hours", "doubts"),
    [({"scale": 24}, 48, 0), ({"unit": "week"}, 336, 0), ({"scale": 2}, 4, 1)],
)
def test_a_mappings_own_conversion_is_not_made_twice(tmp_path, how, hours, doubts):
    columns = {"lead_time": {"from": "Days", **how}}
    (row,), _, found = load(tmp_path, "items", "item,Days\na,2\n", columns=columns)
    assert (row.lead_time.time.mean, len(found)) == (hours * HOUR, doubts)


@pytest.mark.parametrize(("cell", "style"), [(0.5, "General"), (0.005, "0.0%")])
def test_a_workbooks_percentage_is_what_it_shows(tmp_path, cell, style):
    book = openpyxl.Workbook()
    for row in (["Item", "Station", "Time", "Scrap"], [None, None, "[s]", "[%]"]):
        book.active.append(row)
    book.active.append(["a", "saw", 120, cell])
    book.active["D3"].number_format = style
    book.save(tmp_path / "t.xlsx")
    (row,), _, doubts = load(tmp_path, "routings", "", file="t.xlsx")
    assert (row.time.mean, row.scrap, doubts) == (2 * MINUTE, 0.005, [])


def test_a_blank_quantity_is_a_doubt_and_a_blank_safety_stock_a_note(tmp_path):
    text = "product,at,quantity\npart,0,40\npart,1,\npart,2,\n"
    _, _, (doubt,) = load(tmp_path, "releases", text, shop({"saw": 1}))
    assert doubt.startswith("t.csv: quantity is blank on lines 3, 4, and takes its default of 1")
    assert load(tmp_path, "releases", text, shop({"saw": 1}), defaults={"quantity": 1})[2] == []
    assert load(tmp_path, "items", "item,safety_stock\na,5\nb,\n")[1:] == (
        ["t.csv: safety_stock is blank on line 3, and takes its default of 0 there"],
        [],
    )


def test_a_gap_in_a_frame_is_a_blank():
    releases = pd.DataFrame({"product": "part", "at": [0, 1], "quantity": [40, None]})
    with scenario({"s": shop({"saw": 1}, releases=releases)})._loaded() as loaded:
        (doubt,) = loaded.sources.all_doubts()
    assert "quantity is blank in row 2 of releases" in doubt

"""Rows are changed by name, wherever they come from."""

import re

import pytest

import bucketsim
from bucketsim.cli.options import read_changes
from bucketsim.documents.document import Document
from bucketsim.studies.design import Design
from protocol.errors import BadInput
from protocol.time import DAY, MINUTE
from tests.scenarios import scenario

FILES = {
    "items.csv": "Item,Safety stock,Lead time (days)\nV-1.5 in,10,2\nvalve,3,1\nrod,0,4\n",
    "bom.csv": "Parent,Component,Qty\nV-1.5 in,rod,1\nvalve,rod,2\n",
    "routings.csv": "Item,Sequence,Station,Time (min)\nvalve,10,saw,6\nvalve,20,mill,9\n"
    "V-1.5 in,10,mill,12\n",
    "centres.csv": "Station,Count\nsaw,1\nmill,2\n",
    "sales.csv": "Order,Item,Due,Quantity\nA1,valve,2027-03-02,2\nA2,valve,2027-03-06,2\n"
    "A3,valve,2027-03-07,2\nB1,V-1.5 in,2027-03-08,8\n",
}
PLANNER, SHOP = "federates.planner", "federates.shop"


@pytest.fixture
def plant(tmp_path):
    for name, text in FILES.items():
        (tmp_path / name).write_text(text, "utf-8")
    tables = {name: f"{name}.csv" for name in ("items", "bom", "routings")}
    stations = {"file": "centres.csv", "columns": {"servers": "Count"}}
    federates = {
        "planner": {"kind": "mrp", "demand": "sales.csv", **tables},
        "shop": {"kind": "hybrid", "stations": stations},
    }
    return scenario(federates, folder=tmp_path, start="2027-03-01")


def loaded(plant, changes, federate="planner"):
    with plant.set(changes)._loaded() as found:
        return found.entries[federate].spec


def quantities(plant, changes):
    return [row.quantity.mean for row in loaded(plant, changes).demand]


def test_a_row_of_a_file_goes_by_its_name(plant):
    assert loaded(plant, {f"{SHOP}.stations.mill.servers": 3}, "shop").stations["mill"].servers == 3
    items = loaded(plant, {f"{PLANNER}.items.V-1.5 in.safety_stock": 7}).items
    assert [row.safety_stock for row in items] == [7, 3, 0]


@pytest.mark.parametrize("row", ["valve.20", "valve.mill", "VALVE / Mill", "v*e.mill"])
def test_a_name_of_two_parts_and_a_number_in_its_headers_unit(plant, row):
    products = loaded(plant, {f"{PLANNER}.routings.{row}.time": 4}, "shop").products
    assert [step.time.mean / MINUTE for step in products["valve"].route] == [6, 4]
    assert products["V-1.5 in"].route[0].time.mean == 12 * MINUTE


@pytest.mark.parametrize(
    ("value", "days"), [("+50%", 6), ("x0.5", 2), ("+1", 5), ("-1", 3), ("+12 h", 4.5)]
)
def test_a_time_is_scaled_or_shifted(plant, value, days):
    rod = loaded(plant, {f"{PLANNER}.items.rod.lead_time": value}).items[2]
    assert rod.lead_time.time.mean == days * DAY


@pytest.mark.parametrize(
    ("written", "servers"), [(["+=1"], 3), (["-=1"], 1), (["=+1"], 1), (["+=2", "=+1"], 1)]
)
def test_a_bare_plus_sets_a_written_value_as_it_did_in_release_0_2(plant, written, servers):
    plant = plant.set({f"{SHOP}.stations": {"saw": {}, "mill": {"servers": 2}}})
    for path, value in read_changes([f"{SHOP}.stations.mill.servers{each}" for each in written]):
        plant = plant.set({path: value})
    assert loaded(plant, {}, "shop").stations["mill"].servers == servers


@pytest.mark.parametrize(("value", "days"), [("+1", 1), ("+2 days", 2), ("+=2 days", 7)])
def test_signed_text_is_a_new_value_of_a_written_row(value, days):
    plant = scenario({"planner": {"kind": "mrp", "items": [{"item": "rod", "lead_time": 5}]}})
    rod = loaded(plant, {f"{PLANNER}.items.0.lead_time": value}).items[0]
    assert rod.lead_time.time.mean == days * DAY


def test_a_bare_plus_for_a_row_of_a_file_is_refused(plant):
    with pytest.raises(BadInput, match=re.escape("write +=1 to add, or 1 to set it")):
        plant.set(dict(read_changes([f"{SHOP}.stations.mill.servers=+1"])))


def test_a_bill_of_materials_keeps_fractions_and_changes_from_a_date(plant):
    bom = loaded(plant, {f"{PLANNER}.bom.valve.rod.quantity": "+25% from 2027-03-04"}).bom
    old, new = (row for row in bom if row.parent == "valve")
    assert (old.quantity, old.end, new.quantity, new.start) == (2, 3 * DAY, 2.5, 3 * DAY)


def test_orders_go_by_their_reference_or_their_item(plant):
    assert quantities(plant, {f"{PLANNER}.demand.A2.quantity": 9}) == [2, 9, 2, 8]
    assert quantities(plant, {f"{PLANNER}.demand.valve.quantity": "x2"}) == [4, 4, 4, 8]


def test_dated_orders_rise_from_a_date_in_whole_units(plant):
    rise = {f"{PLANNER}.demand.*.quantity": "+25% from 2027-03-06"}
    assert quantities(plant, rise) == [2, 3, 2, 10]


def test_a_later_value_replaces_an_earlier_change():
    inline = scenario({"planner": {"kind": "mrp", "items": [{"item": "rod", "on_hand": 4}]}})
    doubled = inline.set({f"{PLANNER}.items.rod.on_hand": "x2"})
    assert loaded(doubled, {}).items[0].on_hand == 8
    assert loaded(doubled, {f"{PLANNER}.items.0.on_hand": 5}).items[0].on_hand == 5


def test_a_station_that_only_the_routings_name(plant):
    bare = plant.set({SHOP: {"kind": "des"}})
    stations = loaded(bare, {f"{SHOP}.stations.mill.servers": "+2"}, "shop").stations
    assert {name: each.servers for name, each in stations.items()} == {"saw": 1, "mill": 3}


def test_a_file_named_after_its_table_stands_for_all_of_it(plant):
    (plant.folder / "demand.csv").write_text("Item,Due,Quantity\nvalve,3,1\n", "utf-8")
    both = plant.set({f"{PLANNER}.demand": ["demand.csv", "sales.csv"]})
    for table, doubled in (("Demand", [2, 4, 4, 4, 16]), ("Sales", [1, 4, 4, 4, 16])):
        change = {"table": table, "column": "Quantity", "value": "x2"}
        assert quantities(both, {"changes": [change]}) == doubled


def test_factors_and_searches_name_rows(plant, tmp_path):
    (tmp_path / "study.yaml").write_text(
        f"factors: {{{SHOP}.stations.mill.servers: [1, +=1]}}", "utf-8"
    )
    design = Document.read(tmp_path / "study.yaml").data | {"scenario": plant}
    variants = Design(design).variants
    assert [loaded(v.scenario, {}, "shop").stations["mill"].servers for v in variants] == [1, 3]
    goal = {"minimize": "cost.total", "variables": {f"{PLANNER}.items.rod.on_hand": [6, 9]}}
    tried = Design({"scenario": plant, "optimize": goal}).candidate([0])
    assert loaded(tried.scenario, {}).items[2].on_hand == 6


def test_a_long_table_is_changed_too(plant):
    rows = "".join(f"N{n},valve,{n % 9},1\n" for n in range(400))
    (plant.folder / "sales.csv").write_text(f"Order,Item,Due,Quantity\n{rows}", "utf-8")
    assert sum(quantities(plant, {f"{PLANNER}.demand.*.quantity": "+25%"})) == 500


def sold(demand, change, **keys):
    planner = {"kind": "mrp", "items": [{"item": "rod"}], "demand": [{"item": "rod", **demand}]}
    base = scenario({"planner": planner | keys}, horizon=400, bucket=50)
    changed = base.set({f"{PLANNER}.demand.*.quantity": change}) if change else base
    return bucketsim.run(changed, on="inline")["planner.demand"].mean


def test_a_rate_rises_from_a_date():
    assert sold({"rate": 2}, "+25% from 200") == 2 * 200 + 2.5 * 200


def test_single_units_rise_without_bias():
    single = {"every": 0.5, "quantity": 1}
    assert sold(single, "+25% from 200") == pytest.approx(sold(single, None) + 100, abs=1.5)


def test_random_orders_keep_their_random_numbers():
    random = {"every": {"exponential": 1}, "quantity": {"uniform": [1, 9]}}
    usual = sold(random, None, replications=3)
    assert sold(random, "x1 from 200", replications=3) == usual
    assert sold(random, "x2", replications=3) == pytest.approx(2 * usual)


def test_a_run_says_what_was_changed(plant):
    results = bucketsim.run(plant.set({f"{SHOP}.stations.mill.servers": "+1"}), on="inline")
    assert f"changed {SHOP}.stations.mill.servers: +1, where it was 2" in results.summary["notes"]


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        (f"{SHOP}.stations.mil.servers", 3, 'no row "mil". Did you mean "mill"?'),
        (f"{PLANNER}.items.rod.safty_stock", 3, 'no column "safty_stock". Did you mean'),
        (f"{SHOP}.stations.mill.servers", "-2", "write a whole number from 1"),
        (f"{PLANNER}.items.rod.on_hand", "5 from 2027-03-04", "cannot change during a run"),
        (f"{PLANNER}.demand.*.quantity", "x2 from 2028-01-01", "no row has a value to change"),
        (f"{SHOP}.stations.mill.calendar", "late from 2027-03-04", 'no calendar "late"'),
    ],
)
def test_a_fault_names_its_change(plant, path, value, message):
    with pytest.raises(BadInput, match=re.escape(message)) as raised:
        loaded(plant, {path: value})
    (error,) = raised.value.errors
    assert f"as changed by {path}" in error

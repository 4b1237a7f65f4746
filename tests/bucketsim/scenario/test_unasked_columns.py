"""Release 0.2.0 passed over these columns, so a file with one that is of no use must still run."""

import pytest

import bucketsim

TABLES = {
    "items": ["item,lead_time,holding_cost", "a,3,1", "b,2,1"],
    "bom": ["parent,component,quantity", "a,b,2"],
    "demand": ["item,due,quantity", "a,10,5", "a,20,5"],
    "orders": ["item,due,quantity", "b,2,4", "b,3,4"],
    "routings": ["item,station,time", "a,saw,0.1", "a,glue,0.1"],
    "stations": ["station,buffer", "saw,5", "glue,5"],
}
SCENARIO = """
time_unit: day
horizon: 30
bucket: 1
federates:
  planner: {kind: mrp, items: ITEMS, bom: bom.csv, demand: demand.csv, orders: orders.csv,
            routings: routings.csv}
  shop: {kind: des, stations: stations.csv}
"""


def run(folder, written="items.csv", **added):
    for name, lines in TABLES.items():
        if name in added:
            lines = map(",".join, zip(lines, added[name].split("|"), strict=True))
        (folder / f"{name}.csv").write_text("\n".join(lines), encoding="utf-8")
    (folder / "scenario.yaml").write_text(SCENARIO.replace("ITEMS", written), encoding="utf-8")
    return bucketsim.run(folder, on="inline")


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    return run(tmp_path_factory.mktemp("plain")).digest


@pytest.mark.parametrize(
    ("table", "column"),
    [
        ("items", "Price|on request|12"),
        ("items", "MOQ|1 pallet|30"),
        ("bom", "Start date|2021-03-01"),
        ("demand", "Order date|2026-03-01|2026-03-02"),
        ("demand", "Open|3|"),
        ("orders", "Received|46000|"),
        ("routings", "Op|10|10"),
        ("routings", "Scrap rate|2|5"),
        ("routings", "Time SD|low|high"),
        ("stations", "Shift pattern|early|late"),
        ("stations", "MTBF|100|100"),
        ("stations", "Cost per hour|tbd|4"),
    ],
)
def test_a_column_that_does_not_fit_is_left_out_and_fails_a_check(tmp_path, plain, table, column):
    results = run(tmp_path, **{table: column})
    assert results.digest == plain
    (check,) = (each for each in results.summary["checks"] if each["name"] == "input")
    assert check["result"] == "failed"
    said = f'"{column.partition("|")[0]}" is not used as'
    assert any(said in each and f"{table}.csv:" in each for each in results.summary["warnings"])


def test_several_are_left_out_and_those_that_fit_count(tmp_path):
    results = run(tmp_path, demand="Open,Order date|2,tbd|1,tbd", items="Price|POA|1")
    assert results.deliveries["quantity"].tolist() == [2, 1]


def test_a_mapped_column_is_refused(tmp_path):
    mapped = "{file: items.csv, columns: {price: Price}}"
    with pytest.raises(bucketsim.BadInput, match=r'items.csv:2: Price: "POA" is not a number'):
        run(tmp_path, mapped, items="Price|POA|12")


def test_a_fault_in_a_column_of_its_own_is_refused(tmp_path):
    with pytest.raises(bucketsim.BadInput, match=r'items.csv:3: on_hand: "few" is not a number'):
        run(tmp_path, items="Price,on_hand|POA,1|12,few")

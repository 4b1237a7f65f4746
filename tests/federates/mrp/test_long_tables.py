"""A long table is validated by column, and gives what pydantic gives row by row."""

import pytest

import bucketsim
from federates.mrp.spec.tables import MrpSpec
from protocol.errors import BadInput
from protocol.long_tables import column_of
from protocol.spec import RowSpec
from protocol.time import DAY

ROWS = {
    "items": [
        {"item": 1, "lead_time": 1, "yield": "90%"},
        {"item": 1.0, "lead_time": {"uniform": [1, 2]}, "lot_rule": "Lot for lot"},
        {"phantom": "yes", "item": "1", "lead_time": None, "on_hand": -0.0},
    ],
    "bom": [{"parent": "a", "component": "b", "quantity": 2, "from": "-3 h"}],
    "demand": [{"item": "a", "due": 3, "quantity": 1}, {"item": "a", "rate": 2.5}],
    "routings": [{"item": "a", "station": "saw", "time": "expo(2 h)", "only_on": "x; y"}],
}


def long_tables(**last_rows):
    return {table: rows * 300 + last_rows.get(table, []) for table, rows in ROWS.items()}


def test_a_long_table_gives_the_rows_of_a_short_one():
    short, long = MrpSpec.read(ROWS, DAY), MrpSpec.read(long_tables(), DAY)
    for table in ROWS:
        assert repr(getattr(long, table)) == repr(getattr(short, table) * 300)
    dumped = short.model_dump(exclude_unset=True)
    assert long.model_dump(exclude_unset=True) == {t: rows * 300 for t, rows in dumped.items()}


def test_a_cell_that_repeats_is_read_once():
    first, *_, last = MrpSpec.read(long_tables(), DAY).routings
    assert first.time is last.time


@pytest.mark.parametrize(
    ("row", "message", "key"),
    [
        ({"item": "a", "due": 3, "quantity": True}, "True is not a number", ("quantity",)),
        ({"item": "a", "deu": 3}, 'unknown key "deu"', ("deu",)),
        ({"due": 3, "quantity": 1}, '"item" is missing', ("item",)),
        ({"item": "a", "due": 3, "rate": 1}, "exactly one of due, every and rate", ()),
        ("a", "should be a mapping", ()),
    ],
)
def test_a_fault_in_a_long_table_points_to_its_row(row, message, key):
    with pytest.raises(BadInput, match=message) as raised:
        MrpSpec.read(long_tables(demand=[row]), DAY)
    assert tuple(raised.value.at) == ("demand", 600, *key)


def test_a_doubt_in_a_long_table_is_noted():
    notes = []
    row = {"item": "a", "station": "saw", "time": "normal(1, 5)"}
    MrpSpec.read(long_tables(routings=[row]), DAY, notes)
    assert [note.partition(" has ")[0] for note in notes] == ["normal(1, 5)"]


def test_no_row_has_a_check_that_validation_by_column_would_skip():
    rows = RowSpec.__subclasses__()
    for row in rows:
        rows += row.__subclasses__()
        checks = row.__pydantic_decorators__
        assert not checks.field_validators
        early = [
            name for name, each in checks.model_validators.items() if each.info.mode != "after"
        ]
        assert early == ["_known_keys"]


def test_columns_give_what_their_rows_give():
    columns = {"item": ["a", "a"] * 200, "due": [3, None] * 200, "quantity": [1, None] * 200}
    spec = MrpSpec.read(ROWS | {"demand": {"columns": columns | {"rate": [None, 2.5] * 200}}}, DAY)
    short = MrpSpec.read(ROWS, DAY)
    assert spec.demand == short.demand * 200
    assert column_of(spec.demand, "due") == [3 * DAY, None] * 200
    assert (
        column_of(spec.demand, "notice") == column_of(short.demand, "notice") * 200 == [None] * 400
    )


def plant_in(folder, last_demand="a,9,5", last_use="b,c,1"):
    (folder / "demand.csv").write_text(
        "item,due,quantity\n" + "a,3,1\n" * 400 + last_demand, "utf-8"
    )
    (folder / "bom.csv").write_text(
        "parent,component,quantity\n" + "a,b,1\n" * 400 + last_use, "utf-8"
    )
    items = [{"item": name, "lead_time": 0} for name in "abc"]
    planner = {"kind": "mrp", "items": items, "demand": "demand.csv", "bom": "bom.csv"}
    keys = {"time_unit": "day", "horizon": 10, "bucket": 1, "federates": {"p": planner}}
    return bucketsim.Scenario(keys, folder)


def test_a_long_file_reaches_its_planner(tmp_path):
    assert bucketsim.run(plant_in(tmp_path), on="inline")["p.demand"].mean == 405


@pytest.mark.parametrize(
    ("last", "message"),
    [
        ({"last_demand": "a,3,"}, "demand.csv:402: this row has no quantity"),
        ({"last_demand": ",3,1"}, 'demand.csv:402: "item" is missing'),
        ({"last_demand": "x,3,1"}, 'demand.csv:402: there is no item "x"'),
        ({"last_use": ",c,1"}, "bom.csv:402: this row has no parent"),
    ],
)
def test_a_fault_in_a_long_file_points_to_its_line(tmp_path, last, message):
    with pytest.raises(BadInput, match=message):
        bucketsim.run(plant_in(tmp_path, **last), on="inline")

"""A model's data, in the files that people have."""

import openpyxl
import pytest

from bucketsim import BadInput
from tests.federates.sd.running import aux, load, run, series
from tests.scenarios import vensim, xmile

SKETCH = "\\\\\\---/// Sketch information\n///---\\\\\\\n:L<%^E!@\n"


def with_data(folder, text, *equations, name="d.csv"):
    (folder / name).write_text(text, "utf-8")
    return vensim(folder, *equations, data=[name])


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("d.csv", "Time,demand\n0,10\n4,50\n"),
        ("d.csv", "Time,demand\n0,10\n2,nan\n3,\n4,50\n"),
        ("d.csv", "Time;demand\n0;10,0\n4;50,0\n"),
        ("d.csv", "Row,demand,Time\n1,10,0\n2,50,4\n"),
        ("d.csv", "Time,demand : Current\n0,10\n4,50\n"),
        ("d.csv", "Sales history\n\nTime (Day),Demand (units)\n4,50\n0,10\n"),
        ("d.tab", "Time\t0\t4\ndemand\t10\t50\n"),
        ("d.dat", "demand\n0\t10\n4\t50\n"),
    ],
)
def test_a_bare_data_variable_takes_any_layout(tmp_path, name, text):
    model = with_data(tmp_path, text, "demand", "sold = INTEG(demand, 0)", name=name)
    found = run(model)
    assert (found["demand"], found["sold"][-1]) == ([10, 20, 30, 40, 50], 100)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Time,demand\n0,10\n4,lots\n", 'd.csv:3: in column 2, "lots" is no number'),
        ("Time,demand\n0,10\n0,20\n", "d.csv:3: .* the time 0 has a second value"),
        ("Time,demnad\n0,10\n", '"x" uses "demand", which has no value.* Add it to d.csv'),
    ],
)
def test_faulty_data_is_refused_where_it_is(tmp_path, text, message):
    with pytest.raises(BadInput, match=message):
        load(with_data(tmp_path, text, "demand", "x = demand"))


def test_a_parameter_stands_in_for_absent_data_and_unused_data_is_a_note(tmp_path):
    model = vensim(tmp_path, "demand", "spare", "x := 2 * demand", parameters={"demand": 3})
    found = run(model)
    assert found["x"] == [6] * 5
    assert '"spare" has no value, and nothing uses it' in found["notes"][0]


def test_data_between_its_points(tmp_path):
    text = "Time,a,b,c\n1,1,1,1\n3,3,3,3\n"
    equations = "a :HOLD BACKWARD:", "b :LOOK FORWARD:", "c :RAW:", "raw = MAX(c, -1)"
    found = run(with_data(tmp_path, text, *equations))
    assert (found["a"], found["b"]) == ([1, 1, 1, 3, 3], [1, 1, 3, 3, 3])
    assert found["raw"] == [-1, 1, -1, 3, -1]


def test_data_equations_and_functions(tmp_path):
    expected = {
        ":= d * d": [0, 8, 16, 10, 4],
        ":= d * e + k": [1, 1, 9, 13, 9],
        ":= d * twice": [0, 4, 8, 6, 4],
        ":= TIME SHIFT(d, 1)": [2, 4, 3, 2, 2],
        ":= CUMULATE(d)": [0, 2, 4, 5, 6],
        ":= CUMULATEF(d)": [6] * 5,
        "= GET DATA MAX(d, 0, Time)": [0, 0, 4, 4, 4],
        "= GET DATA MIN(d, Time, 9)": [0, 2, 2, 2, 2],
        "= GET DATA MEAN(d, 0, Time)": [0, 0, 2, 2, 2],
        "= GET DATA LAST TIME(e) * GET DATA TOTAL POINTS(d) + GET DATA FIRST TIME(e)": [10] * 5,
        "= GET DATA AT TIME(d, 4 - Time)": [2, 3, 4, 2, 0],
    }
    text = "Time,d,e\n0,0,\n1,,0\n2,4,\n3,,4\n4,2,\n"
    equations = [f"x{n} {each}" for n, each in enumerate(expected)]
    found = run(with_data(tmp_path, text, "d", "e", "k = 1", "twice = 2 * k", *equations))
    assert {each: found[f"x{n}"] for n, each in enumerate(expected)} == expected


def test_direct_data_ends_at_the_first_blank_time(tmp_path):
    (tmp_path / "d.csv").write_text("Time,0,4,,2030\ndemand,0,40,,999\n", "utf-8")
    model = vensim(tmp_path, "x := GET DIRECT DATA('d.csv', ',', '1', 'B2')")
    assert series(model, "x", 6) == [0, 10, 20, 30, 40, 40, 40]


def test_a_tag_stands_for_the_file_that_the_settings_name(tmp_path):
    book = openpyxl.Workbook()
    book.active.append([7])
    book.save(tmp_path / "inputs.xlsx")
    sketch = f"{SKETCH}30:?plan=C:\\Models\\inputs.xlsx\n"
    model = vensim(tmp_path, "x = GET XLS CONSTANTS('?plan', 'Sheet', 'A1')", sketch=sketch)
    assert series(model, "x")[0] == 7


def test_stellas_import_is_a_warning_and_a_data_file_takes_its_place(tmp_path):
    imports = '<data><import resource="d.csv"/></data>'
    model = xmile(tmp_path, aux("demand", 10), extra=imports)
    assert 'the import from "d.csv" is not read' in run(model)["warnings"][0]
    (tmp_path / "d.csv").write_text("Time,demand\n0,25\n4,29\n", "utf-8")
    assert run(model | {"data": ["d.csv"]})["demand"] == [25, 26, 27, 28, 29]


def with_book(folder, rows, *equations):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(folder / "d.xlsx")
    return vensim(folder, *equations)


@pytest.mark.parametrize("gap", [None, "no time"])
@pytest.mark.parametrize("is_across", [True, False])
def test_get_xls_passes_over_a_gap_in_the_times(tmp_path, gap, is_across):
    rows = [(gap, 0, 1, gap, 3, gap, gap, 4), (99, 10, 12, 99, 30, 99, 99, 5)]
    rows, place = (rows, "'1', 'A2'") if is_across else (zip(*rows, strict=True), "'A', 'B1'")
    call = f"('d.xlsx', 'Sheet', {place})"
    equations = f"x := GET XLS DATA{call}", f"y :HOLD BACKWARD: := GET XLS DATA{call}"
    lookup = f"curve = GET XLS LOOKUPS{call}", "z = curve(Time)"
    found = run(with_book(tmp_path, rows, *equations, *lookup))
    assert found["x"] == found["z"] == [10, 12, 21, 30, 5]
    assert (found["y"], found["warnings"]) == ([10, 12, 12, 30, 5], [])


@pytest.mark.parametrize("function", ["GET XLS DATA", "GET DIRECT DATA"])
def test_times_that_start_again_after_a_gap_are_another_table(tmp_path, function):
    rows = [(0, 2, None, 1, 3), (0, 20, None, 99, 99)]
    found = run(with_book(tmp_path, rows, f"x := {function}('d.xlsx', 'Sheet', '1', 'A2')"))
    assert (found["x"], found["warnings"]) == ([0, 10, 20, 20, 20], [])


def test_direct_data_says_that_it_leaves_later_times_unread(tmp_path):
    rows = [(0, 2, None, 4), (0, 20, None, 99)]
    found = run(with_book(tmp_path, rows, "x := GET DIRECT DATA('d.xlsx', 'Sheet', '1', 'A2')"))
    assert '"x" reads d.xlsx only up to 2, since GET DIRECT ends' in found["warnings"][0]


def test_a_blank_among_constants_spoils_only_what_uses_it(tmp_path):
    table = "D: a, b, c", "cost[D] = GET XLS CONSTANTS('d.xlsx', 'Sheet', 'A1')"
    found = run(with_book(tmp_path, [(1, None, 5)], *table, "x[D] = 2 * cost[D]"))
    assert [str(found[f"x[{each}]"][0]) for each in "abc"] == ["2.0", "nan", "10.0"]
    assert '"x" uses "cost[b]", which has no value. d.xlsx has no number' in found["warnings"][0]
    with pytest.raises(BadInput, match=r'"total" starts as NaN .*"cost\[b\]" is without a value'):
        load(with_book(tmp_path, [(1, None, 5)], *table, "total = INTEG(1, SUM(cost[D!]))"))

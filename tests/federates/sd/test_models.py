"""Models as their tools save them, and the traps in running them."""

import math

import openpyxl
import pytest

from bucketsim import BadInput, RunError
from tests.federates.sd.running import aux, series
from tests.scenarios import simulate, values, vensim, xmile


def test_euler_steps_are_the_same_in_any_bucket(tmp_path):
    cup = vensim(tmp_path, "Heat = INTEG(-Heat / 10, 110)", step=0.125)
    expected = [110 * (1 - 0.0125) ** n for n in range(33)]
    for bucket in (0.125, 1, 4):
        assert series(cup, "Heat", bucket=bucket) == pytest.approx(expected, rel=1e-12)


def test_time_0_is_the_models_initial_time_and_rows_follow_saveper(tmp_path):
    model = vensim(tmp_path, "INITIAL TIME = 2020", "SAVEPER = 2", "Year = Time", record="Year")
    assert values(simulate({"sd": model}, horizon=4), "sd.Year") == {0: 2020, 2: 2022, 4: 2024}


@pytest.mark.parametrize("names", ["abc", "cba", "bca"])
def test_chained_fixed_delays_deliver_on_time_whatever_their_names(tmp_path, names):
    first, second, third = names
    delays = f"{second} = DELAY FIXED({first}, 1, 0)", f"{third} = DELAY FIXED({second}, 1, 0)"
    model = vensim(tmp_path, f"{first} = DELAY FIXED(1, 1, 0)", *delays)
    assert series(model, third) == [0, 0, 0, 1, 1]


def test_a_non_negative_stock_gives_no_more_than_it_has(tmp_path):
    variables = (
        aux(
            "Source",
            10,
            "stock",
            "<outflow>first</outflow><outflow>second</outflow><non_negative/>",
        )
        + aux("A", 0, "stock", "<inflow>first</inflow>")
        + aux("B", 0, "stock", "<inflow>second</inflow>")
        + aux("first", 4, "flow")
        + aux("second", 4, "flow")
    )
    model = xmile(tmp_path, variables)
    assert (series(model, "A"), series(model, "B")) == ([0, 4, 6, 6, 6], [0, 4, 4, 4, 4])


@pytest.mark.parametrize(
    ("variables", "message"),
    [
        (aux("Belt", 0, "stock", "<queue/>"), 'model.stmx:1: "Belt" uses <queue>'),
        ('<module name="Sales"/>', '"Sales" is a module'),
        (aux("x", "CYCLETIME(1)"), '"x" calls CYCLETIME'),
        (aux("x", "y + 1"), '"x" uses "y", which is not defined'),
        (aux("x", "1 +"), '"x" has an equation that cannot be read'),
        ("<aux name='x'><eqn>1 < 2</eqn></aux>", "not well-formed"),
    ],
)
def test_xmile_that_cannot_run_faithfully_is_refused_by_name(tmp_path, variables, message):
    with pytest.raises(BadInput, match=message):
        series(xmile(tmp_path, variables), "x")


@pytest.mark.parametrize(
    ("equations", "message"),
    [
        (["x = QUEUE FIFO(1, 2, 0, 0, 0)"], 'model.mdl:3: "x" calls QUEUE FIFO'),
        (["x = A FUNCTION OF(y)", "y = 1"], '"x" has no equation'),
        (["y = 1", "x = 1 + * 2"], 'model.mdl:5: "x" has an equation that cannot be read'),
        (["x = y", "y = x + 1"], "(x -> y -> x|y -> x -> y) depend on each other"),
        (["x = GET XLS CONSTANTS('gone.xlsx', 'a', 'A1')"], "\"x\" reads the file 'gone.xlsx'"),
        (["y:INTERPOLATE:", "x = y"], '"x" uses "y", which has no value. It is a DATA variable'),
    ],
)
def test_vensim_that_cannot_run_faithfully_is_refused_by_name(tmp_path, equations, message):
    with pytest.raises(BadInput, match=message):
        series(vensim(tmp_path, *equations), "x")


@pytest.mark.parametrize(
    ("equation", "value"),
    [
        ("2 {two} * {times | three ~} 3", 6),
        ("-2^2", -4),
        ("(-2)^2", 4),
        ("IF THEN ELSE(1 = 1 :or: 1 = 2 :and: 1 = 3, 1, 0)", 1),
        ("IF THEN ELSE(1 = 2 :AND: 1 = 3 :OR: 1 = 1, 1, 0)", 1),
        ("8 / 4 / 2 * 3", 3),
        ("WITH LOOKUP(1, ((0, 0), (1, 0.1234567890123)))", 0.1234567890123),
    ],
)
def test_vensim_expressions(tmp_path, equation, value):
    assert series(vensim(tmp_path, f"x = {equation}"), "x")[0] == value


@pytest.mark.parametrize(
    ("equation", "value"),
    [
        ("IF 0 THEN 1 ELSE IF 1 OR 0 AND 0 THEN 2 ELSE 3", 2),
        ("notional - -7 MOD 3", 3),
        ("INT(-1.5) + SAFEDIV(1, 0, 9)", 7),
        ("2^3^2 {a comment}", 512),
        ("PULSE(6, 0) * DT + MAX(1, 2, 3)", 9),
    ],
)
def test_xmile_expressions(tmp_path, equation, value):
    assert series(xmile(tmp_path, aux("x", equation) + aux("notional", 5)), "x")[0] == value


def test_xmile_arrays_and_graphical_functions(tmp_path):
    dimensions = '<dimensions><dim name="D"><elem name="a"/><elem name="b"/></dim></dimensions>'
    each = '<dimensions><dim name="D"/></dimensions>'
    curve = '<gf type="discrete"><xscale min="0" max="4"/><ypts>1,5,9</ypts></gf>'
    variables = (
        aux("k", "1,2", more=each)
        + aux("y", "k * step", more=each)
        + aux("step", "TIME", more=curve)
    )
    model = xmile(tmp_path, variables + aux("x", "SUM(y[*]) + y[2]"), extra=dimensions)
    assert series(model, "x") == [5, 5, 25, 25, 45]


def test_a_lookup_with_a_repeated_x_is_a_step(tmp_path):
    model = vensim(tmp_path, "curve((0,0),(1.5,0),(1.5,10),(9,10))", "x = curve(Time)")
    assert series(model, "x") == [0, 0, 10, 10, 10]


def test_a_pulse_is_exact_with_a_step_that_floats_cannot_hold(tmp_path):
    model = vensim(
        tmp_path, "x = INTEG(PULSE(0.3, 0.3) + PULSE TRAIN(1, 0.1, 0.7, 3), 0)", step=0.1
    )
    assert series(model, "x")[-1] == pytest.approx(0.3 + 3 * 0.1)


@pytest.mark.parametrize("encoding", ["cp1252", "utf-16", "utf-8-sig"])
def test_code_pages_and_crlf_load_and_nothing_is_written_beside_the_model(tmp_path, encoding):
    model = vensim(tmp_path, "Bestände = 3 ~ Stück ~ Größe |")
    path = tmp_path / "model.mdl"
    path.write_bytes(
        path.read_text("utf-8").removeprefix("{UTF-8}").replace("\n", "\r\n").encode(encoding)
    )
    (tmp_path / "model.py").write_text("mine", "utf-8")
    assert series(model, "Bestände")[0] == 3
    assert sorted(file.name for file in tmp_path.iterdir()) == ["model.mdl", "model.py"]
    assert (tmp_path / "model.py").read_text("utf-8") == "mine"


def test_xmile_is_read_in_the_encoding_that_it_declares(tmp_path):
    model, path = xmile(tmp_path, aux("Запас", 3)), tmp_path / "model.stmx"
    path.write_bytes(
        f'<?xml version="1.0" encoding="windows-1251"?>{path.read_text("utf-8")}'.encode("cp1251")
    )
    assert series(model, "Запас")[0] == 3


def test_a_models_text_never_runs_as_code(tmp_path):
    code = f"__import__('pathlib').Path('{tmp_path}/ran').touch()"
    model = vensim(
        tmp_path,
        f'x = 1 ~ \' + {code} + \' ~ """; {code}; """ |',
        f"\"'+{code}+'\" = 2",
        "np = 3",
        "float = ABS(np)",
    )
    assert series(model, "float")[0] == 3
    scaled = vensim(tmp_path, f"y = WITH LOOKUP(1, ([({code}, 0)-(1,1)], (0,0), (1,1)))")
    assert series(scaled, "y")[0] == 1
    assert not (tmp_path / "ran").exists()


def test_data_files_come_with_the_model(tmp_path):
    book = openpyxl.Workbook()
    book.active.append([7])
    book.save(tmp_path / "Rates.xlsx")
    (tmp_path / "sales.csv").write_text("Time,Sales\n0,0\n4,8\n", "utf-8")
    model = vensim(
        tmp_path,
        "k = GET XLS CONSTANTS('rates.xlsx', 'Sheet', 'A1')",
        "Sales:INTERPOLATE:",
        "x = k + Sales",
    )
    assert series(model | {"data": str(tmp_path / "sales.csv")}, "x") == [7, 9, 11, 13, 15]


def test_parameters_go_by_display_name_and_set_a_stocks_start(tmp_path):
    equations = "D: boards, cases", "Fill Rate[D] = 1, 2", "Inventory[D] = INTEG(Fill Rate[D], 0)"
    model = vensim(
        tmp_path, *equations, parameters={"fill_rate[ Cases ]": 5, "INVENTORY[boards]": 100}
    )
    assert series(model, "Inventory[boards]", 1) + series(model, "Inventory[cases]", 1) == [
        100,
        101,
        0,
        5,
    ]
    with pytest.raises(BadInput, match=r'Did you mean "Fill Rate\[boards\]"'):
        series(model | {"parameters": {"Fil Rate[boards]": 1}}, "x")


def test_random_functions_follow_the_seed_and_their_distribution(tmp_path):
    model = vensim(
        tmp_path, "x = RANDOM NORMAL(0, 99, 0, 1, 0)", "y = RANDOM NORMAL(0, 99, 0, 1, 0)"
    )
    drawn = series(model, "x", 2000, bucket=500)
    assert drawn[:5] == series(model, "x") != series(model, "x", seed=1)
    assert drawn[:5] != series(model, "y")
    assert sum(drawn) / len(drawn) == pytest.approx(math.sqrt(2 / math.pi), abs=0.05)


def test_nan_in_a_stock_names_its_cause_and_the_time(tmp_path):
    model = vensim(tmp_path, "Ratio = 1 / (2 - Time)", "Flow = 2 * Ratio", "Level = INTEG(Flow, 0)")
    with pytest.raises(
        RunError, match=r'at 2 days .*"Level" becomes NaN or infinite, because "Ratio"'
    ):
        series(model, "Level")


def test_nan_that_is_only_recorded_is_a_warning(tmp_path):
    results = simulate({"sd": vensim(tmp_path, "Ratio = 1 / (2 - Time)", record="Ratio")})
    assert '"Ratio" is NaN or infinite, first at 2 days' in results.summary["warnings"][0]

"""A control variable that a user sets or refers to is obeyed, or the run says that it is not."""

import pytest

from bucketsim import BadInput
from tests.federates.sd.running import aux
from tests.scenarios import simulate, values, vensim, xmile

PULSES = "orders = 10 * PULSE TRAIN(0, 1, 2, FINAL TIME)", "ordered = INTEG(orders, 0)"


def outcome(model, name, said="warnings", **keys):
    """A variable's series, and the warnings or the notes as one text."""
    results = simulate({"sd": model | {"record": [name]}}, **keys)
    return values(results, f"sd.{name}"), " ".join(results.summary[said])


def test_the_horizon_takes_the_place_of_final_time_in_equations(tmp_path):
    ordered, warnings = outcome(vensim(tmp_path, *PULSES, "FINAL TIME = 9"), "ordered", horizon=19)
    assert ordered[19] == 100
    assert '"FINAL TIME" is 19 in this run' in warnings


@pytest.mark.parametrize(
    ("equations", "keys", "expected"),
    [
        (["x = FINAL TIME", "INITIAL TIME = 2020"], {}, 2030),
        (["x = FINAL TIME"], {"parameters": {"INITIAL TIME": 5}}, 15),
        (["x = FINAL TIME"], {"time_unit": "12 h"}, 20),
        (["x = FINAL TIME", "INITIAL TIME = FINAL TIME - 30"], {}, 80),
        (["x = INITIAL(FINAL TIME)", "FINAL TIME = 2 * n", "n = 3"], {}, 10),
        ([":MACRO: END(k)\nEND = k * FINAL TIME$", ":END OF MACRO:\nx = END(2)"], {}, 20),
    ],
)
def test_final_time_is_the_models_time_at_the_horizon(tmp_path, equations, keys, expected):
    assert outcome(vensim(tmp_path, *equations, **keys), "x")[0][0] == expected


def test_one_who_records_final_time_is_told_that_it_does_not_end_the_run(tmp_path):
    found, warnings = outcome(vensim(tmp_path, "x = 1"), "FINAL TIME", "notes")
    assert found[10] == 100
    assert "keeps the model's value, but the run ends at the horizon" in warnings


def test_stoptime_follows_the_horizon_and_the_other_controls_their_parameters(tmp_path):
    variables = aux("x", "IF TIME = STOPTIME THEN STARTTIME + DT ELSE 0")
    model = xmile(tmp_path, variables, parameters={"STARTTIME": 3, "DT": 0.5})
    found, _ = outcome(model, "x", horizon=2)
    assert found == {0: 0, 0.5: 0, 1: 0, 1.5: 0, 2: 3.5}


@pytest.mark.parametrize(
    ("equations", "parameters"),
    [(["x = 1"], {}), (["x = FINAL TIME", "FINAL TIME = 10"], {}), (["x = 1"], {"FINAL TIME": 10})],
)
def test_there_is_no_warning_if_final_time_is_unused_or_agrees(tmp_path, equations, parameters):
    assert outcome(vensim(tmp_path, *equations, parameters=parameters), "x")[1] == ""


@pytest.mark.parametrize("name", ["FINAL TIME", "length"])
def test_a_parameter_sets_final_time_in_equations_and_does_not_end_the_run(tmp_path, name):
    model = vensim(tmp_path, *PULSES, "FINAL TIME = length", "length = 50", parameters={name: 9})
    ordered, warnings = outcome(model, "ordered", horizon=19)
    assert ordered[19] == 50
    assert '"FINAL TIME" is set by a parameter, but the run ends at the horizon' in warnings


@pytest.mark.parametrize(
    ("equation", "events"),
    [("IF THEN ELSE(x > 3, Time, 10)", []), ("k", [{"at": 2, "set": {"sd.k": 4}}])],
)
def test_a_final_time_that_changes_does_not_end_the_run(tmp_path, equation, events):
    model = vensim(tmp_path, "x = INTEG(1, 0)", "k = 10", f"FINAL TIME = {equation}")
    found, warnings = outcome(model, "x", events=events)
    assert found[10] == 10
    assert '"FINAL TIME" can change, but the run ends at the horizon' in warnings


@pytest.mark.parametrize("name", ["FINAL TIME", "INITIAL TIME", "TIME STEP", "SAVEPER"])
def test_an_event_cannot_set_a_control_variable(tmp_path, name):
    with pytest.raises(BadInput, match=f'"{name}" is a control variable, which no link or event'):
        outcome(vensim(tmp_path, "x = 1"), "x", events=[{"at": 2, "set": {f"sd.{name}": 2}}])


def test_an_event_cannot_move_the_start_through_a_constant(tmp_path):
    model = vensim(tmp_path, "x = Time", "INITIAL TIME = k", "k = 5")
    with pytest.raises(BadInput, match=r'"INITIAL TIME" takes its value once.* sets "k"'):
        outcome(model, "x", events=[{"at": 2, "set": {"sd.k": 2}}])


def test_an_event_changes_the_step_through_a_constant(tmp_path):
    equations = "x = INTEG(x, 1)", "TIME STEP = k", "k = 1", "late = DELAY FIXED(x, 2, 0)"
    events = [{"at": 1, "set": {"sd.k": 0.5}}]
    found, warnings = outcome(vensim(tmp_path, *equations), "x", horizon=2, events=events)
    assert found == {0: 1, 1: 2, 1.5: 3, 2: 4.5}
    assert '"late" takes its delay time once' in warnings


@pytest.mark.parametrize(
    ("period", "times", "is_obeyed"),
    [(2, [0, 2, 4], True), (0.5, [0, 1, 2, 3, 4], False), (1.4, [0, 1, 3, 4], False)],
)
def test_saveper_is_obeyed_if_it_is_a_whole_number_of_steps(tmp_path, period, times, is_obeyed):
    model = vensim(tmp_path, "x = Time", parameters={"SAVEPER": period})
    found, warnings = outcome(model, "x", "notes", horizon=4)
    assert (list(found), "not a whole number of time steps" not in warnings) == (times, is_obeyed)

"""The families of functions. Values are by hand, from Vensim's manual, or from numpy and scipy."""

import math

import numpy as np
import pytest
from scipy import stats

from bucketsim import BadInput, RunError
from federates.sd.lowering.builtins import BUILTINS
from federates.sd.machine.routines import Unit
from tests.federates.sd.running import aux, load, run
from tests.scenarios import vensim, xmile


def computed(folder, expressions, *others, horizon=1, **keys):
    """One model for all, since each model is compiled."""
    equations = [f"x{n} = {each}" for n, each in enumerate(expressions)]
    found = run(vensim(folder, *others, *equations, **keys), horizon)
    return {each: found[f"x{n}"] for n, each in enumerate(expressions)}


def check_first(folder, expected, *others):
    found = computed(folder, expected, *others)
    assert {name: values[0] for name, values in found.items()} == pytest.approx(expected)


def test_every_routine_compiles():
    unit = Unit()
    routines = {each.function for named in BUILTINS.values() for each in named if not each.builds}
    assert len({unit.function(each) for each in routines}) == len(routines) > 50


def test_lookups(tmp_path):
    expected = {
        "LOOKUP AREA(f, 0, 1)": 1,
        "LOOKUP AREA(f, 2, 4)": 4,
        "LOOKUP AREA(f, 0.5, 2.5)": 3,
        "LOOKUP EXTRAPOLATE(f, 4)": 4,
        "LOOKUP BACKWARD(f, 1.5)": 1,
        "LOOKUP FORWARD(f, 1.5)": 2,
        "LOOKUP INVERT(f, 1.25)": 1.25,
        "LOOKUP SLOPE(f, 1, 0)": 0.5,
        "LOOKUP SLOPE(f, 3, 0)": 0,
        "LOOKUP SLOPE(f, 3, 1)": 1,
        "LOOKUP SLOPE(f, 3, -1) = :NA:": 1,
        **{f"VECTOR LOOKUP(v[a], 15, 0, 20, {m})": y for m, y in enumerate([5, 40, 3, 5, 7])},
        "VECTOR LOOKUP(v[a], 5, 0, 20, 5)": 15,
        "VECTOR LOOKUP(v[a], 30, 0, 20, 3)": 11,
        "VECTOR LOOKUP(v[a], 11, 0, 20, 8)": 30,
    }
    check_first(tmp_path, expected, "f((0, 1), (1, 1), (2, 2))", "D: a, b, c", "v[D] = 1, 3, 7")


def test_vector_select(tmp_path):
    results = [26, 168, 12, 14, 13, 36 * 49, 13, 42, 6, 7, 6.5]
    expected = {f"VECTOR SELECT(w[D!], v[D!], 9, {n}, 0)": y for n, y in enumerate(results)}
    expected["VECTOR SELECT(0 * w[D!], v[D!], 9, 0, 0)"] = 9
    arrays = "D: a, b, c", "w[D] = 0, 2, 2", "v[D] = 5, 6, 7"
    check_first(tmp_path, expected, *arrays)
    with pytest.raises(BadInput, match=r'"x" calls VECTOR SELECT .* too many'):
        load(vensim(tmp_path, *arrays, "x = VECTOR SELECT(w[D!], v[D!], 9, 0, 2)"))


def test_sorting_and_inverting_agree_with_numpy(tmp_path):
    chance = np.random.default_rng(3)
    vector, matrix = chance.integers(0, 20, 60), chance.integers(-9, 9, (5, 5)) * (1 - np.eye(5))
    equations = (
        "D: (d1-d60)",
        "R: (r1-r5)",
        "C <-> R",
        f"v[D] = {', '.join(map(str, vector))}",
        f"m[R, C] = {', '.join(map(str, matrix.ravel()))}",
        "up[D] = VECTOR SORT ORDER(v[D], 1)",
        "rank[D] = VECTOR RANK(v[D], -1)",
        "sorted[D] = VECTOR REORDER(v[D], up[D])",
        "inverse[R, C] = INVERT MATRIX(m[R, C], 5)",
    )
    found = run(vensim(tmp_path, *equations), 1)

    def array(name):
        return [values[0] for port, values in found.items() if port.startswith(f"{name}[")]

    order = np.argsort(vector, kind="stable")
    assert (array("up"), array("sorted")) == (order.tolist(), sorted(vector))
    assert array("rank") == (np.argsort(order[::-1]) + 1).tolist()
    assert array("inverse") == pytest.approx(np.linalg.inv(matrix).ravel())


@pytest.mark.parametrize(("width", "amounts"), [(1, [10, 0, 5]), (0, [10, 0, 5]), (100, None)])
def test_an_allocation_gives_out_the_whole_supply_by_priority(tmp_path, width, amounts):
    equations = "D: a, b, c", "wanted[D] = 10, 10, 10", "rank[D] = 3, 1, 2"
    got = f"got[D] = ALLOCATE BY PRIORITY(wanted[D], rank[D], 3, {width}, 15)"
    price = f"price = MARKETP(wanted[a], rank[a], 3, {width or 1}, 15)"
    again = f"again[D] = ALLOC P(wanted[D], rank[D], {width or 1}, price)"
    found = run(vensim(tmp_path, *equations, got, price, again), 1)
    for name in ("got", "again"):
        assert [found[f"{name}[{d}]"][0] for d in "abc"] == pytest.approx(amounts or [5.1, 4.9, 5])


def test_a_fixed_delay_has_a_time_for_each_element_and_takes_no_room_before_it_must(tmp_path):
    equations = "D: a, b, c", "lead[D] = 1, 3, 1e12", "x[D] = DELAY FIXED(STEP(10, 1), lead[D], 0)"
    found = run(vensim(tmp_path, *equations))
    assert [found[f"x[{d}]"] for d in "abc"] == [[0, 0, 10, 10, 10], [0, 0, 0, 0, 10], [0] * 5]


def test_delays_whose_time_changes(tmp_path):
    expected = {
        "DELAY MATERIAL(Time + 1, 3 - STEP(2, 2), 0, -1)": [0, 0, 0, 4, 6, 5, 6],
        "DELAY INFORMATION(Time + 1, 3 - STEP(2, 2), 0)": [0, 0, 0, 3, 4, 5, 6],
        "DELAY MATERIAL(Time + 1, 1 + STEP(2, 2), 0, -1)": [0, 1, 2, -1, -1, 3, 4],
        "DELAY INFORMATION(Time + 1, 1 + STEP(2, 2), 0)": [0, 1, 2, 2, 2, 3, 4],
    }
    assert computed(tmp_path, expected, horizon=6) == expected


def test_a_conveyor_delay_follows_its_profile_leaks_and_keeps_all_else(tmp_path):
    steady, leaking, varying = calls = (
        "DELAY CONVEYOR(Time, 2, 0, rising, 8, 2)",
        "DELAY CONVEYOR(100, 2, 0.1, rising, 0, 2)",
        "DELAY CONVEYOR(PULSE(0, 9), 4 + 2 * SIN(Time), 0, rising, 8, 3)",
    )
    found = computed(tmp_path, calls, "rising((0, 0), (1, 1))", horizon=30)
    assert found[steady][:6] == pytest.approx([2, 6, 0, 1, 2, 3])
    assert found[leaking][:4] == pytest.approx([0, 0, 81, 81])
    assert math.fsum(found[varying]) == pytest.approx(8 + 9)


@pytest.mark.parametrize("function", ["SMOOTH N", "DELAY N"])
def test_an_order_too_high_for_the_step_is_lowered_with_a_warning(tmp_path, function):
    found = run(vensim(tmp_path, f"x = {function}(STEP(1, 1), 2, 0, 6)"), 10)
    assert found["x"] == [0, 0, 0, *[1] * 8]
    assert '"x" has an order that is too high' in found["warnings"][0]


def test_a_smooth_shorter_than_the_step_is_a_warning(tmp_path):
    assert "overshoots" in run(vensim(tmp_path, "x = SMOOTH3(Time, 2)"))["warnings"][0]
    assert not run(vensim(tmp_path, "x = SMOOTH3(Time, 3)"))["warnings"]


def test_stocks_with_restrictions_and_a_pipeline(tmp_path):
    expected = {
        "SINTEG(-2, 5, 0, :NA:, :NA:, :NA:, :NA:)": [5, 3, 1, 0, 0],
        "SINTEG(1.5, 0, :NA:, 3, 1, :NA:, :NA:)": [0, 1, 2, 3, 3],
        "SINTEG(-1, 3.25, :NA:, :NA:, :NA:, 0, 0.5)": [3.25, 2.25, 1.25, 0, -1],
        "inside + 0 * out": [60, 60, 70, 80, 90],
    }
    piped = "out = DELAYP(10 + STEP(10, 1), 6 : inside)"
    assert computed(tmp_path, expected, piped, horizon=4) == expected


def test_finance(tmp_path):
    expected = {
        "NPV(110, 0.1, 0, 1)": [110, 210, 210 + 100 / 1.1],
        "NPVE(110, 0.1, 5, 2)": [210, 210 + 200 / 1.1],
        "DEPRECIATE STRAIGHTLINE(12 * PULSE(1, 1), 3, 1, 0)": [0, 4, 4, 4, 0],
        "DEPRECIATE STRAIGHTLINE(12 * PULSE(1, 1), 4, 2, 0)": [0, 6, 3, 3, 0],
        "DEPRECIATE STRAIGHTLINE(7, 4, 2, 7)": [7] * 5,
        "DEPRECIATE BY SCHEDULE(10 * PULSE(0, 1), share[a], zero, 3, 0)": [5, 3, 2, 0],
        "MAX(-9, INTERNAL RATE OF RETURN(121 * PULSE(1, 1), 1, -100, 0))": [-9, 0.1, 0.1],
    }
    others = "D: a, b, c", "share[D] = 50, 30, 20", "zero = 0"
    for name, values in computed(tmp_path, expected, *others, horizon=4).items():
        assert values[: len(expected[name])] == pytest.approx(expected[name]), name


def fits(drawn, law):
    """Kolmogorov's distance, against its 0.1% level. It is conservative for counts."""
    points = np.unique(drawn)
    seen = np.searchsorted(np.sort(drawn), points, side="right") / len(drawn)
    return np.abs(seen - law.cdf(points)).max() < 1.95 / math.sqrt(len(drawn))


def test_vensims_random_functions_follow_their_laws(tmp_path):
    laws = {
        "RANDOM 0 1()": stats.uniform(),
        "RANDOM UNIFORM(2, 5, 0)": stats.uniform(2, 3),
        "RANDOM NORMAL(16, 20, 10, 1, 0)": stats.truncnorm(6, 10, 10, 1),
        "RANDOM EXPONENTIAL(0, 7, 1, 2, 0)": stats.truncexpon(3, 1, 2),
        "RANDOM BETA(0, 9, 0.5, 3, 1, 2, 0)": stats.beta(0.5, 3, 1, 2),
        "RANDOM BINOMIAL(0, 999, 0.3, 500, 0, 1, 0)": stats.binom(500, 0.3),
        "RANDOM NEGATIVE BINOMIAL(0, 999, 0.4, 3, 0, 1, 0)": stats.nbinom(3, 0.4, 3),
        "RANDOM GAMMA(0, 999, 2.5, 0, 3, 0)": stats.gamma(2.5, 0, 3),
        "RANDOM POISSON(0, 999, 3, 0, 1, 0)": stats.poisson(3),
        "RANDOM POISSON(0, 999, 200, 0, 1, 0)": stats.poisson(200),
        "RANDOM TRIANGULAR(0, 9, 1, 2, 5, 0)": stats.triang(0.25, 1, 4),
        "RANDOM WEIBULL(0, 1, 2, 0, 1, 0)": stats.truncweibull_min(2, 0, 1),
        "RANDOM LOOKUP(tent, 0, 9, 1, 2, 0)": stats.triang(0.5, 1, 4),
        "RANDOM PINK NOISE(5, 2, 0.1, 0)": stats.norm(5, 2),
    }
    noise = "RANDOM PINK NOISE(0, 1, 4, 0)"
    found = computed(tmp_path, [*laws, noise], "tent((0, 0), (1, 3), (2, 0))", horizon=10_000)
    assert [call for call, law in laws.items() if not fits(found[call], law)] == []
    correlation = np.corrcoef(found[noise][:-4], found[noise][4:])[0, 1]
    assert correlation == pytest.approx(1 / math.e, abs=0.06)


def test_stellas_random_functions_follow_their_laws(tmp_path):
    laws = {
        "NORMAL(3, 2)": stats.norm(3, 2),
        "LOGNORMAL(2, 2)": stats.lognorm(math.sqrt(math.log(2)), 0, math.sqrt(2)),
        "EXPRND(4)": stats.expon(0, 4),
        "POISSON(40)": stats.poisson(40),
        "BINOMIAL(10, 0.2)": stats.binom(10, 0.2),
        "TRIANGULAR(1, 2, 5)": stats.triang(0.25, 1, 4),
        "LOGISTIC(10, 5)": stats.logistic(10, 5),
        "PARETO(3, 2)": stats.pareto(3, 0, 2),
        "MONTECARLO(30)": stats.bernoulli(0.3),
    }
    variables = "".join(aux(f"x{n}", call) for n, call in enumerate(laws))
    found = run(xmile(tmp_path, variables), 10_000)
    assert [call for n, call in enumerate(laws) if not fits(found[f"x{n}"], laws[call])] == []


def test_a_variables_random_numbers_do_not_depend_on_the_rest_of_the_model(tmp_path):
    own = "D: a, b", "x[D] = RANDOM UNIFORM(0, 1, 0)"
    alone, among = (run(vensim(tmp_path, *more, *own)) for more in ([], ["a1 = RANDOM 0 1()"]))
    assert alone["x[a]"] == among["x[a]"] != among["x[b]"]


def test_a_delay_too_large_for_memory_is_stopped(tmp_path):
    with pytest.raises(BadInput, match="would hold over 20,000,000 numbers"):
        load(vensim(tmp_path, "x = DELAY MATERIAL(1, 1e15, 0, 0)"))
    with pytest.raises(RunError, match=r"at 2 days .* would hold over"):
        run(vensim(tmp_path, "x = DELAY MATERIAL(1, 1 + STEP(1e15, 2), 0, 0)"))


def test_stellas_annuities_normal_probabilities_areas_and_ramps(tmp_path):
    expected = {
        "PMT(0.01, 36, 10000, 0)": -332.1431,  # the example in Stella's manual
        "PV(0.01, 36, -332.1431, 0)": 10_000,
        "FV(0.1, 2, -100, -1000)": 1210 + 110 + 100,
        "PMT(0, 4, 100, -20)": -20,
        "INVNORM(0.975)": stats.norm.ppf(0.975),
        "INVNORM(0.1, 50, 4)": stats.norm.ppf(0.1, 50, 4),
        "NORMALCDF(-99, 1)": stats.norm.cdf(1),
        "NORMALCDF(48, 52, 50, 2)": stats.norm.cdf(1) - stats.norm.cdf(-1),
        "LOOKUPAREA(g, 3)": 4,
        "RAMP(3)": 6,
    }
    curve = "<gf><xpts>1,3</xpts><ypts>1,3</ypts></gf>"
    variables = "".join(aux(f"x{n}", call) for n, call in enumerate(expected))
    found = run(xmile(tmp_path, f'<aux name="g"><eqn>TIME</eqn>{curve}</aux>{variables}'))
    assert {call: found[f"x{n}"][2] for n, call in enumerate(expected)} == pytest.approx(expected)


def test_derivn_takes_backward_differences(tmp_path):
    variables = "".join(aux(f"d{n}", f"DERIVN(TIME^2 + 7, {n})") for n in (1, 2))
    found = run(xmile(tmp_path, variables))
    assert (found["d1"], found["d2"]) == ([0, 1, 3, 5, 7], [0, 0, 2, 2, 2])
    with pytest.raises(BadInput, match="order"):
        load(xmile(tmp_path, aux("d", "DERIVN(TIME, TIME)")))

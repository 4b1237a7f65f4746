import math

import pandas
import pytest
from scipy import stats

import bucketsim
from bucketsim import Estimate, Federate, Kind
from bucketsim.results.comparison import Comparison, compare, factor_effects
from federates.interface.estimates import _student, estimate
from federates.values.arithmetic import add_up
from tests.reports import exactly, measures, rows, run
from tests.scenarios import scenario, values, vensim

T2 = math.sqrt(2 / (4 * 0.975 * 0.025) - 2)
"""Student's 97.5% point for two degrees of freedom, which has a closed form."""


@pytest.mark.parametrize(
    ("samples", "expected"),
    [
        ([], (None, None)),
        ([None, math.nan, 3], (3, None)),
        ([0.1, 0.1, 0.1], (0.1, 0)),
        ([1, 2, 6], (3, T2 * math.sqrt(7 / 3))),
        ([1, 5], (3, 2 * math.tan(0.475 * math.pi))),
    ],
)
def test_a_mean_and_its_half_width(samples, expected):
    assert estimate(samples) == exactly(expected)


def test_our_own_sum_rounds_at_each_step():
    assert add_up([0.1] * 10) == 0.9999999999999999


@pytest.mark.parametrize("count", [4, 5, 6, 7, 30, 201])
def test_half_widths_agree_with_scipy(count):
    _student.cache_clear()
    expected = stats.t.ppf(0.975, count - 1) * stats.sem(range(count))
    assert estimate(range(count)).half_width == pytest.approx(expected, rel=1e-10)


def test_differences_pair_the_replications_that_both_variants_have():
    base = {0: {"m": 1}, 1: {"m": 2}, 2: {"m": 6}, 3: {"m": None}}
    other = {3: {"m": 9}, 2: {"m": 7}, 0: {"m": 2}}
    first, second = compare({"base": base, "other": other, "failed": {0: {}}}, "base", ["m"])
    assert first == ("base", "m", 3, estimate([1, 2, 6]), (None, None), True, 0, False)
    assert second == ("other", "m", 3, estimate([2, 7, 9]), (1, 0), False, 2, False)


@pytest.mark.parametrize(
    ("difference", "verdict"),
    [
        ((0.5, 0.25), "higher"),
        ((-2, 1), "lower"),
        ((-1, 1), "no clear difference"),
        ((0, 0), "the same"),
        ((1, None), "too few runs"),
    ],
)
def test_a_verdict_goes_by_the_interval_of_the_difference(difference, verdict):
    assert Comparison("v", "m", 2, Estimate(0), Estimate(*difference), False).verdict == verdict


def test_a_factors_effect_is_that_of_the_means_over_the_other_factors():
    """The means of x are 2, 4 and 0. Those of y are 6 and 12, as one of its third runs has none."""
    levels = {a + b: {"letter": a, "digit": b} for a in "xy" for b in "12"}
    runs = {"x1": (1, 2, 0), "x2": (3, 6, 0), "y1": (5, 8, 1), "y2": (7, 16, None)}
    samples = {name: {n: {"m": value} for n, value in enumerate(own)} for name, own in runs.items()}
    x, y = factor_effects(levels, samples, ["m"])["letter"]
    assert (x.variant, x.replications, x.value.mean, x.baseline) == ("x", 3, 2, True)
    t1 = math.tan(0.475 * math.pi)
    assert (y.variant, *y.value, *y.difference) == exactly(("y", 9, 3 * t1, 6, 2 * t1))


class Meter(Federate):
    outputs = {"now": Kind.LEVEL, "mean": Kind.AVERAGE, "count": Kind.COUNT}

    def __init__(self, price=1):
        self.price = price

    def setup(self, context):
        self.price *= (1, 2, 6)[context.setup.seed]

    def advance(self, bucket, inputs):
        bucket.charge(activity=self.price * bucket.length)
        return {"now": Estimate(bucket.end, 0.5), "mean": bucket.end, "count": bucket.end}


def test_a_federate_without_measures_gets_them_from_its_ports():
    """The warm-up leaves three hours of the bucket to 8."""
    results = run({"m": {"kind": "python", "class": Meter}})
    mean, count = (3 * 8 + 4 * (12 + 16 + 20)) / 15, 8 * 3 / 4 + 12 + 16 + 20
    assert measures(results, "m") == exactly({"now": 20, "mean": mean, "count": count})
    assert results["cost.total"].mean == 15
    assert rows(results.series)[:2] == [(4, "m", "now", 4, 0.5), (4, "m", "mean", 4, None)]


def test_an_sd_model_in_days_gives_its_variables_in_hours(tmp_path):
    model = vensim(tmp_path, "Stock = INTEG(Flow, 1)", "Flow = 12", step=0.125, record=["Stock"])
    results = run({"sd": model}, bucket=6, horizon=12)
    assert values(results, "sd.Stock") == {0: 1, 3: 2.5, 6: 4, 9: 5.5, 12: 7}
    assert results["sd.Stock"].mean == 7


def test_the_columns_of_a_study(tmp_path):
    base = scenario(
        {"m": {"kind": "python", "class": Meter}}, time_unit="hour", bucket=4, horizon=20, warmup=5
    )
    prices = {"low": {}, "high": {"federates.m.parameters": {"price": 3}}}
    bucketsim.study({"scenario": base, "replications": 3, "factors": {"price": prices}}, tmp_path)
    summary, each, runs = (
        pandas.read_csv(tmp_path / f"{n}.csv") for n in ("summary", "values", "runs")
    )
    width = 15 * T2 * math.sqrt(7 / 3)
    assert rows(summary.query("measure == 'cost.total'")) == [
        exactly(("price=low", "low", "cost.total", 3, 45, width, None, None)),
        exactly(("price=high", "high", "cost.total", 3, 135, 3 * width, 90, 2 * width)),
    ]
    totals = each.query("measure == 'cost.total' and price == 'high'")
    assert rows(totals[["replication", "value"]]) == [(0, 45), (1, 90), (2, 270)]
    assert (
        rows(runs[["seed", "status", "error"]])
        == [(seed, "complete", None) for seed in range(3)] * 2
    )

"""Searches whose optimum theory gives."""

import random
from types import SimpleNamespace

import pandas
import pytest
from scipy import stats

import bucketsim
from bucketsim import Federate, Findings
from bucketsim.results.figures import figure
from bucketsim.studies.runner import Runner
from protocol.time import DAY
from tests.commands import command, write
from tests.scenarios import scenario, shop


class BaseStock(Federate):
    """Each period it orders up to a level, and meets a Poisson demand with a mean of 20."""

    def __init__(self, level):
        self.level = level

    def setup(self, context):
        self.demand = context.random("demand").poisson(20, 20_000)

    def advance(self, bucket, inputs):
        left = self.level - self.demand
        bucket.charge(holding=left.clip(0).mean(), lateness=9 * (-left).clip(0).mean())

    def finish(self, bucket, inputs):
        return Findings({"service": (self.demand <= self.level).mean()})


def base_stock(out=None, **goal):
    base = scenario(
        {"b": {"kind": "python", "class": BaseStock, "parameters": {"level": 0}}}, horizon=1
    )
    variables = {"federates.b.parameters.level": {"min": 0, "max": 100}}
    design = {"scenario": base, "replications": 3}
    return bucketsim.study(
        design | {"optimize": {"variables": variables, "candidates": 25} | goal}, out
    )


def test_it_finds_the_base_stock_level_at_the_critical_fractile():
    found, demand = base_stock(), stats.poisson(20)
    level = demand.ppf(9 / (9 + 1))
    assert list(found.best.values()) == [level]
    cost = demand.expect(lambda d: (level - d).clip(0) + 9 * (d - level).clip(0))
    assert abs(found.objective.mean - cost) < 2 * found.objective.half_width < 1
    lucky = found.search["cost.total"].min()
    assert (len(found.search), found.objective.mean != lucky) == (25, True)
    assert found.runs.replication.min() >= 1_000_000


def test_a_constraint_raises_the_level_and_one_that_nothing_meets_is_said():
    found = base_stock(constraints={"b.service": {"min": 0.98}})
    assert list(found.best.values()) == [stats.poisson(20).ppf(0.98)]
    found = base_stock(constraints={"b.service": {"min": 1.5}}, candidates=4)
    assert (found.best, found.verdict[:32]) == (None, "No candidate met the constraints")


def test_it_finds_the_least_conwip_cap_and_resumes(tmp_path):
    """A balanced line of three exponential stations makes w / (w + 2): 0.714 at 5, 0.667 at 4."""
    line = shop(
        {name: {"exponential": 1} for name in "abc"}, sources=[{"product": "part", "wip": 1}]
    )
    goal = {
        "variables": {"federates.s.sources.0.wip": {"min": 1, "max": 30}},
        "minimize": "s.flow_time.part",
        "constraints": {"s.throughput.part": {"min": 0.69}},
        "candidates": 14,
    }
    base = scenario({"s": line}, horizon=20_000, bucket=20_000)
    design = {"scenario": base, "replications": 2, "optimize": goal}
    found = bucketsim.study(design, tmp_path, workers=1)
    assert list(found.best.values()) == [5]
    assert found.objective.mean == pytest.approx(5 + 2, rel=0.02)
    again = bucketsim.study(design, tmp_path, workers=1)
    assert (again.reused, again.best) == (found.count, found.best)
    assert (tmp_path / "search.csv").read_text("utf-8").count("\n") == 15


def test_choices_are_exhausted_and_a_candidate_that_is_refused_is_named(tmp_path):
    files = {
        "s.yaml": "{time_unit: day, horizon: 10, bucket: 10, federates: {s: {kind: des,"
        " stations: {m: {}, spare: {}}, products: {p: {route: [{station: m, time: 1}]}},"
        " sources: [{product: p, wip: 9}]}}}",
        "study.yaml": "{scenario: s.yaml, replications: 1, optimize: {maximize: s.completed.p,"
        " variables: {federates.s.stations.m.servers: [1, 0, 3],"
        " federates.s.stations.spare.servers: [1], seed: [4]}}}",
    }
    said = command("study", "study.yaml", cwd=write(tmp_path, files)).stdout
    assert "The best of 3 candidates is m.servers=3, spare.servers=1, seed=4." in said
    assert "1 candidates could not be run" in said


@pytest.mark.parametrize(
    ("goal", "message"),
    [
        ({"minimize": "b.servise"}, 'Did you mean "b.service"'),
        ({"variables": {"seed": {"min": 3, "max": 1}}}, "with min below max"),
        ({"variables": {"federates.x.level": [1]}}, "cannot set federates.x.level"),
    ],
)
def test_slips_are_explained(goal, message):
    with pytest.raises(bucketsim.BadInput, match=message):
        base_stock(**goal)


class Noise(Federate):
    """Whatever `x` is, both measures are standard normal, and no two `x` share their luck."""

    def __init__(self, x=0):
        if x == "broken":
            raise ValueError("no such x")
        self.x = x

    def setup(self, context):
        self.draws = context.random(str(self.x)).normal(size=2)

    def advance(self, bucket, inputs):
        return {}

    def finish(self, bucket, inputs):
        return Findings({"loss": self.draws[0], "risk": self.draws[1]})


X = "federates.m.parameters.x"


def among_equals(variables, out=None, seed=0, replications=1, **goal):
    base = scenario({"m": {"kind": "python", "class": Noise}}, horizon=1, seed=seed)
    goal = {"variables": variables, "minimize": "m.loss", "candidates": 8} | goal
    return bucketsim.study({"scenario": base, "replications": replications, "optimize": goal}, out)


@pytest.fixture
def quick(monkeypatch):
    """Runs are their draws alone and nothing is written, so that hundreds of searches fit."""

    def run(self, variants, replications, progress):
        def outcome(variant, n):
            chance = random.Random(f"{variant.name} {variant.scenario.data['seed'] + n}")
            measures = {"m.loss": chance.gauss(), "m.risk": chance.gauss()}
            return {"status": "complete", "measures": measures, "warnings": []}

        return {v.name: {n: outcome(v, n) for n in replications} for v in variants}

    monkeypatch.setattr(Runner, "run", run)
    federation = SimpleNamespace(horizon=DAY, warmup=0, unit=DAY, notes=[])
    job = SimpleNamespace(inputs=[], objects=True, federation=federation)
    monkeypatch.setattr(Runner, "job", lambda *_: job)
    monkeypatch.setattr(bucketsim.StudyResults, "_write", lambda *_: None)


def test_among_equal_candidates_the_figure_is_unbiased_and_its_interval_covers(quick):
    searches = 200
    found = [
        among_equals({X: list(range(6))}, None, 1000 * n, 5, confirm=6).objective
        for n in range(searches)
    ]
    standard_error = (5 * searches) ** -0.5
    assert abs(sum(each.mean for each in found) / searches) < 3 * standard_error
    fewest, most = stats.binom(searches, 0.05).interval(0.99)
    assert fewest <= sum(abs(each.mean) > each.half_width for each in found) <= most


def test_a_constraint_that_no_candidate_keeps_passes_no_more_often_than_for_one_alone(quick):
    searches, limit = 100, {"m.risk": {"max": -0.3}}
    found = [
        among_equals({X: list(range(6))}, None, 1000 * n, 5, confirm=6, constraints=limit)
        for n in range(searches)
    ]
    passed = sum(each.best is not None for each in found)
    assert 0 < passed <= stats.binom(searches, stats.norm.cdf(-0.3 * 5**0.5)).ppf(0.995)
    broken = next(each for each in found if "but breaks a constraint" in each.verdict)
    assert (broken.best, broken.objective.mean is None) == (None, False)


def test_every_output_has_the_figure_of_the_last_runs(tmp_path):
    found = among_equals({X: [0, 1, 2]}, tmp_path, replications=3)
    name = f"x={found.best[X]}"
    fresh = [
        bucketsim.run(
            scenario(
                {"m": {"kind": "python", "class": Noise, "parameters": {"x": found.best[X]}}},
                horizon=1,
                seed=2_000_000 + n,
            )
        )["m.loss"].mean
        for n in range(3)
    ]
    assert found.objective.mean == pytest.approx(sum(fresh) / 3)
    rows = "variant == @name and measure == 'm.loss'"
    assert list(pandas.read_csv(tmp_path / "values.csv").query(rows).value) == pytest.approx(fresh)
    (mean,) = pandas.read_csv(tmp_path / "summary.csv").query(rows)["mean"]
    assert mean == pytest.approx(found.objective.mean)
    assert f"{name}. On fresh seeds it gives m.loss {figure(*found.objective)}." in found.verdict
    report = (tmp_path / "report.html").read_text("utf-8")
    assert (found.verdict in report, "Lowest:" in report) == (True, False)
    assert found.count == 3 * 3 * 3


@pytest.mark.parametrize(
    "bounds",
    [
        {"min": 1000000.5, "max": 1000003.5},
        {"min": 0.12345649, "max": 0.12345651},
        {"min": -1.7e308, "max": 1.7e308},
        {"min": 1e-300, "max": 3e-300},
        {"min": 2**62 + 1, "max": 2**62 + 20},
        {"min": 0, "max": 2**63 - 1},
        {"min": 1e12, "max": 1e12 + 1, "step": 0.125},
    ],
)
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_candidates_differ_and_stay_within_a_range_of_any_width(bounds):
    tried = among_equals({X: bounds}, candidates=18).search
    assert set(tried.error) == {""}
    assert len(set(tried[X])) == len(tried) >= 9
    assert all(bounds["min"] <= value <= bounds["max"] for value in tried[X].tolist())


def test_a_range_with_two_numbers_in_it_has_two_candidates():
    assert sorted(among_equals({X: {"min": 1.0, "max": 1 + 2**-52}}).search[X]) == [1, 1 + 2**-52]


@pytest.mark.parametrize(
    ("bounds", "values"),
    [
        ({"min": "1 h", "max": "3 h"}, {"1 h", "2 h", "3 h"}),
        ({"min": "30 min", "max": "1.5 h", "step": "0.5 h"}, {"30 min", "60 min", "90 min"}),
        ({"min": "12 h", "max": 1, "step": 0.25}, {"12 h", "18 h", "24 h"}),
    ],
)
def test_times_are_bounds(bounds, values):
    tried = among_equals({"bucket": bounds}).search
    assert (set(tried.bucket), set(tried.error)) == (values, {""})


@pytest.mark.parametrize(
    ("variables", "refused", "message"),
    [
        ({"bucket": {"min": 0, "max": 4}}, "bucket=0", "more than zero"),
        ({X: ["broken", 1, 2, 3, 4]}, "x=broken", "no such x"),
    ],
)
def test_a_first_value_that_is_refused_is_listed_and_the_others_are_tried(
    variables, refused, message
):
    errors = among_equals(variables).search.set_index("variant").error
    assert message in errors.pop(refused)
    assert list(errors) == [""] * 4


@pytest.mark.parametrize(
    ("bounds", "message"),
    [
        ({"min": 1, "max": 1e300, "step": 1e-300}, "too many steps"),
        ({"min": "2 h", "max": "90 min"}, "with min below max"),
        ({"min": "1 hx", "max": "2 h"}, "not a time unit"),
        ({"min": True, "max": 2}, "write a number"),
        ({"min": 1, "max": float("inf")}, "write a number"),
        ({"min": 1, "max": 2, "step": 0}, "step must be more than zero"),
        ({"min": -4, "max": 0}, "negative"),
    ],
)
def test_a_bad_range_is_refused_before_anything_is_written(tmp_path, bounds, message):
    with pytest.raises(bucketsim.BadInput, match=message):
        among_equals({"bucket": bounds}, tmp_path / "out")
    assert not (tmp_path / "out").exists()

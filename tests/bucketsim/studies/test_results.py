"""What a study makes of runs whose measures are written out here."""

import math

import lxml.html
import pandas
import pytest

from bucketsim.studies.design import Design, Variant
from bucketsim.studies.execution.worker import failed
from bucketsim.studies.goal import OptimizeSpec
from bucketsim.studies.results import (
    Choice,
    StudyResults,
    TriedCandidate,
    excess_width,
    means_of,
    samples_of,
)
from protocol.errors import BadInput
from tests.reports import exactly, rows
from tests.scenarios import scenario, shop

T1 = math.tan(0.475 * math.pi)
"""Student's 97.5% point for one degree of freedom. Two runs that are 2 apart give it as a width."""


def design(**keys):
    return Design({"scenario": scenario({"s": shop({"m": 1})}), **keys})


def runs(*values, measure="cost.total", warnings=(), **others):
    complete = {"status": "complete", "digest": "d", "warnings": list(warnings)}
    return {
        n: complete
        | {
            "seed": 10 + n,
            "measures": {measure: value} | {f"s.{key}": each[n] for key, each in others.items()},
        }
        for n, value in enumerate(values)
    }


def compared(low, high, **keys):
    plan = design(factors={"speed": {"low": {}, "high": {}}}, **keys)
    return StudyResults(plan, {"speed=low": low, "speed=high": high}, 4, 1, None)


def test_a_failed_run_is_left_out_of_the_means_and_of_the_pairs():
    found = compared(runs(1, 3, 8), runs(2, 6) | {2: failed("broke") | {"seed": 12}})
    assert rows(found.summary)[1] == exactly(
        ("speed=high", "high", "cost.total", 2, 4, 2 * T1, 2, T1)
    )
    assert rows(found.values)[3:] == [
        ("speed=high", "high", n, "cost.total", v) for n, v in enumerate((2, 6))
    ]
    assert rows(found.runs)[4:] == [
        ("speed=high", "high", 1, 11, "complete", "d", ""),
        ("speed=high", "high", 2, 12, "failed", "", "broke"),
    ]
    assert (found.count, found.reused, found.best, found.objective.mean, found.verdict) == (
        4,
        1,
        None,
        None,
        "",
    )
    assert list(found.values) == ["variant", "speed", "replication", "measure", "value"]
    assert found.failures == ["speed=high, replication 2: broke"]
    assert [each[:6] for each in found.warnings] == ["1 runs"]
    assert means_of(runs(1, None, 4).values(), ["cost.total"]) == {"cost.total": 2.5}


@pytest.mark.parametrize(
    ("target", "high", "excess"),
    [
        ({"absolute": 4}, (1, 5), 2 * T1 / 4),
        ({"relative": 0.5}, (-3, -7), T1 / (0.5 * 2)),
        ({"relative": 0.5}, (-1, 1), math.inf),
        ({"absolute": 4}, (1,), math.inf),
        ({"absolute": 10}, (0, 0), T1 / 10),
        ({"absolute": 100}, (0, 0), T1 / 100),
    ],
)
def test_the_widest_interval_is_held_against_the_one_that_is_wanted(target, high, excess):
    outcomes = {"a": runs(1, 3), "b": runs(*high)}
    plan = design(variants={"a": {}, "b": {}}, half_width=target)
    assert excess_width(plan, samples_of(outcomes)) == pytest.approx(excess)
    warnings = StudyResults(plan, outcomes, 4, 0, None).warnings
    assert ["half-width was not met" in each for each in warnings] == [True] * (excess > 1)


def test_runs_that_agree_meet_any_target():
    plan = design(variants={"a": {}}, half_width={"relative": 0.01})
    assert excess_width(plan, samples_of({"a": runs(0, 0)})) == 0
    assert excess_width(design(variants={"a": {}}), samples_of({"a": runs(0, 9)})) == 0


def test_a_warning_is_given_once_whatever_its_figures():
    low, high = runs(1, 2, warnings=["s has 1.5 left"]), runs(1, warnings=["s has 20 left", "odd"])
    assert compared(low, high).warnings == [
        "speed=low, and 1 more: s has 1.5 left",
        "speed=high: odd",
    ]


@pytest.mark.parametrize(
    ("cost", "others", "keys", "shown"),
    [
        (1, ["wip", "x", "throughput"], {}, ["cost.total", "s.throughput", "s.wip"]),
        (0, list("abcdefghi"), {}, [f"s.{name}" for name in "abcdefgh"]),
        (1, ["wip", "x"], {"measures": ["s.x"]}, ["s.x"]),
        (1, ["wip", "x"], {"half_width": {"measure": "s.x", "absolute": 1}}, ["s.x"]),
    ],
)
def test_the_measures_that_are_shown_first(cost, others, keys, shown):
    each = runs(cost, **dict.fromkeys(others, (1,)))
    assert [row.measure for row in compared(each, each, **keys).shown[::2]] == shown


def test_a_measure_that_no_run_has_is_refused():
    with pytest.raises(BadInput, match=r'measures.*no measure "s.wpi".*"s.wip"'):
        compared(runs(1, wip=[1]), runs(1, wip=[1]), measures=["s.wpi"])


GOAL = {"variables": {"bucket": {"min": 1, "max": 5}}}


@pytest.mark.parametrize(
    ("goal", "means", "rank"),
    [
        ({}, {"cost.total": 3}, (0, 3)),
        ({"maximize": "a"}, {"a": 3}, (0, -3)),
        ({}, {}, (math.inf, 0)),
        ({"constraints": {"a": {"min": 4, "max": 8}}}, {"cost.total": 3, "a": 5}, (0, 3)),
        ({"constraints": {"a": {"min": 4, "max": 8}}}, {"cost.total": 3, "a": 3}, (0.25, 3)),
        (
            {"constraints": {"a": {"max": -4}, "b": {"max": 0}}},
            {"cost.total": 3, "a": -2, "b": 2},
            (2.5, 3),
        ),
        ({"constraints": {"a": {"min": 4}}}, {"cost.total": 3}, (1e6, 3)),
    ],
)
def test_candidates_rank_by_the_shares_by_which_they_break_limits(goal, means, rank):
    assert OptimizeSpec.read(GOAL | goal, 1).rank(means) == rank


def searched(fresh, is_feasible=True, final=True, error=""):
    """Of two candidates the first wins. `s.x` must lie from 0 to 100."""
    plan = design(optimize=GOAL | {"constraints": {"s.x": {"min": 0, "max": 100}}})
    plan.variants = [
        Variant(f"bucket={n}", {"bucket": str(n)}, {"bucket": n}, None) for n in (2, 3)
    ]
    plan.baseline = "bucket=2"
    tried = [TriedCandidate(v, {"cost.total": 7, "s.x": 8}, error) for v in plan.variants]
    choice = Choice(tried, plan.variants, {"bucket=2": runs(1)} if final else {}, is_feasible)
    return StudyResults(plan, {"bucket=2": fresh, "bucket=3": runs(0, 0, x=(5, 5))}, 4, 0, choice)


@pytest.mark.parametrize(
    ("x", "keys", "is_best", "objective", "verdict", "warning"),
    [
        ((50, 52), {}, True, 2, "best of 2 candidates is bucket=2", None),
        ((9, 11), {}, True, 2, "cost.total 2 ± 13, s.x 10 ± 13", "reaches past"),
        ((0, 0), {}, True, 2, "s.x 0", None),
        ((89, 91), {}, True, 2, "The best", "reaches past"),
        ((50, None), {}, True, 2, "The best", "One run cannot show"),
        ((50, 52), {"error": "broke"}, True, 2, "The best", "2 candidates could not be run"),
        ((101, 103), {}, False, 2, "breaks a constraint", "stricter"),
        ((101, 103), {"final": False}, False, None, "No candidate", "Widen"),
        ((50, 52), {"is_feasible": False}, False, None, "No candidate", "Widen"),
    ],
)
def test_the_winner_is_judged_on_fresh_seeds(x, keys, is_best, objective, verdict, warning):
    found = searched(runs(1, 3, x=x), **keys)
    assert (found.best, found.objective.mean) == ({"bucket": 2} if is_best else None, objective)
    assert verdict in found.verdict
    assert [row.measure for row in found.shown[::2]] == ["cost.total", "s.x"]
    assert [warning in each for each in found.warnings] == ([True] if warning else [])


def test_a_winner_without_its_objective_is_not_the_best():
    found = searched(runs(None, x=[50]))
    assert (found.best, "gave no cost.total" in found.verdict) == (None, True)


def test_only_a_search_writes_its_candidates(tmp_path):
    searched(runs(1, 3, x=(50, 52)))._write(tmp_path)
    table = pandas.read_csv(tmp_path / "search.csv")
    assert list(table) == ["variant", "bucket", "cost.total", "s.x", "error"]
    assert rows(table) == [("bucket=2", 2, 7, 8, None), ("bucket=3", 3, 7, 8, None)]
    compared(runs(1), runs(2))._write(tmp_path)
    assert sorted(file.stem for file in tmp_path.glob("*.csv")) == [
        "ranking",
        "runs",
        "summary",
        "values",
    ]


def test_the_report_has_the_verdict_and_the_effects(tmp_path):
    def page(results):
        results._write(tmp_path)
        root = lxml.html.parse(tmp_path / "report.html").getroot()
        return " ".join(root.xpath("//body//text()[not(parent::script)]"))

    assert "The best of 2 candidates" in page(searched(runs(1, 3, x=(50, 52))))
    plan = design(factors={"a": {"x": {}, "y": {}}, "b": {"u": {}, "v": {}}})
    outcomes = {
        v.name: runs(cost) for v, cost in zip(plan.variants, (1000, 1000, 2000, 2246), strict=True)
    }
    assert "1,123" in page(StudyResults(plan, outcomes, 4, 0, None))  # 2,123 less 1,000

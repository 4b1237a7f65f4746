"""A summary of federates that give no measures of their own. The warm-up ends at hour 5."""

import pytest

import bucketsim
from bucketsim import Federate, Findings, Kind
from protocol.time import HOUR
from tests.reports import exactly, measures, run
from tests.scenarios import receiver, scenario, shop


class Clock(Federate):
    """Each value, and each cost, is a multiple of the bucket's end."""

    outputs = {"level": Kind.LEVEL, "mean": Kind.AVERAGE, "count": Kind.COUNT}

    def __init__(self, own=None, warnings=()):
        self.findings = Findings(own or {}, warnings=list(warnings))

    def advance(self, bucket, inputs):
        bucket.charge(holding=bucket.end, lateness=10 * bucket.end, activity=100 * bucket.end)
        return dict.fromkeys(self.outputs, bucket.end)

    def finish(self, bucket, inputs):
        return self.findings


def clock(**parameters):
    return {"kind": "python", "class": Clock, "parameters": parameters}


def costs(amount):
    return {
        "holding": amount,
        "lateness": 10 * amount,
        "activity": 100 * amount,
        "total": 111 * amount,
    }


@pytest.mark.parametrize(
    ("warmup", "count", "mean"),
    [(0, 4 + 8 + 12, 8), (4, 8 + 12, 10), (5, 8 * 3 / 4 + 12, (3 * 8 + 4 * 12) / 7)],
)
def test_the_bucket_in_which_the_warmup_ends_counts_by_its_share(warmup, count, mean):
    results = run({"a": clock(), "b": clock()}, horizon=12, warmup=warmup)
    assert measures(results, "b") == exactly({"level": 12, "mean": mean, "count": count})
    assert results.summary["cost"] == exactly(costs(2 * count))
    assert [
        results.summary[key] for key in ("end", "buckets", "time_unit", "status", "warnings")
    ] == [12, 3, "hour", "complete", []]


def test_a_federate_that_meets_every_other_barrier_has_longer_buckets():
    results = run({"a": clock() | {"every": 2}, "b": clock()}, horizon=16)
    expected = {"level": 16, "mean": (3 * 8 + 8 * 16) / 11, "count": 8 * 3 / 8 + 16}
    assert measures(results, "a") == exactly(expected)


def test_a_federates_own_costs_and_warnings_are_taken():
    own = clock(own={"cost.holding": 7, "cost.lateness": 0}, warnings=["beware"])
    results = run({"a": own}, horizon=8)
    assert results.summary["cost"] == {"holding": 7, "lateness": 0, "activity": 600, "total": 607}
    assert (measures(results, "a"), results.summary["warnings"]) == (
        {"cost.holding": 7, "cost.lateness": 0},
        ["a: beware"],
    )


class Quitter(Clock):
    def __init__(self, at):
        super().__init__()
        self.at = at

    def advance(self, bucket, inputs):
        if bucket.end >= self.at:
            bucket.ended_us = self.at * HOUR
        return super().advance(bucket, inputs)


def ended(at, **keys):
    return run({"a": {"kind": "python", "class": Quitter, "parameters": {"at": at}}}, **keys)


def test_a_run_that_a_model_ends_says_when_and_how_far_it_went_on():
    (exact,), (beyond,) = (ended(at).summary["warnings"] for at in (8, 7))
    assert "at 8 hour" in exact and "went on" not in exact
    assert "at 7 hour" in beyond and "barrier at 8 hour" in beyond


def test_a_run_that_ends_with_its_warmup_has_no_means():
    results = ended(8, warmup=8)
    assert measures(results, "a") == {"level": 8, "mean": None, "count": 0}
    assert "within its warm-up" in results.summary["warnings"][0]


def test_the_digest_follows_the_reports_and_the_findings_but_not_the_trace():
    def digest(federate, **keys):
        return run({"a": federate}, horizon=8, **keys).summary["digest"]

    line = shop({"m": 3}, sources=[{"product": "part", "at": [0, 0, 0]}])
    assert digest(line) == digest(line, trace=True)
    assert len({digest(clock()), digest(clock(), bucket=2), digest(clock(own={"x": 1}))}) == 3


def test_a_link_whose_error_matters_has_its_figures_and_a_warning():
    """Two parts leave at 1 and 2, and wait for the barrier at 4."""
    line = shop({"m": 1}, sources=[{"product": "part", "at": [0, 0]}])
    found = run(
        {"a": line, "b": receiver(Kind.PARTS, [])}, [("a.out.part", "b.x")], warmup=0
    ).summary
    ((link, error),) = found["links"].items()
    assert (error["sent"], error["late"], error["mean_delay"]) == (2, 2, 2.5)
    assert [each.startswith(link) for each in found["warnings"]] == [True]
    assert "error" not in found


def test_a_run_that_fails_has_the_costs_of_the_buckets_before(tmp_path):
    class Frail(Clock):
        def advance(self, bucket, inputs):
            assert bucket.end < 3, "it broke"
            return super().advance(bucket, inputs)

    with pytest.raises(bucketsim.RunError):
        bucketsim.run(scenario({"a": {"kind": "python", "class": Frail}}), tmp_path, on="inline")
    found = bucketsim.Results(tmp_path).summary
    assert (found["status"], found["end"], found["cost"]) == ("failed", 2, costs(1 + 2))
    assert "it broke" in found["error"]

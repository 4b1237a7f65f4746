"""The check of replications, on queues and on models with and without chance."""

import re

import pytest

from bucketsim import Federate, Kind
from bucketsim.results.checks.replications import replications_needed
from tests.scenarios import shop, simulate, vensim


def queue(load=0.8, **keys):
    source = {"product": "part", "every": "exponential(1)"}
    return shop({"m": f"exponential({load})"}, sources=[source], **keys)


def check(federates, horizon=400, **keys):
    return simulate(federates, horizon=horizon, bucket=horizon, **keys).checks["replications"]


def test_the_number_needed_follows_from_students_t():
    # ±16% from 10 is a deviation of 0.16 * sqrt(10) / 2.262 = 0.2237. With t(32) = 2.037 and
    # t(31) = 2.040, 33 give ±7.93% and 32 give ±8.07%.
    assert replications_needed(0.16, 10) == 33


def test_a_wide_interval_fails_and_the_advised_number_passes():
    found = check({"s": queue(replications=8)})
    assert (found.result, "s.flow_time.part" in found.detail) == ("failed", True)
    needed = int(re.search(r"replications: (\d+)", found.remedy)[1])
    assert check({"s": queue(replications=2 * needed)}).result == "passed"


def test_a_model_without_chance_passes_with_one(tmp_path):
    line = shop({"m": 0.5}, sources=[{"product": "part", "every": 1}])
    found = check({"s": line, "m": vensim(tmp_path, "x = Time")}, horizon=10)
    assert (found.result, "Nothing in the model is random" in found.detail) == ("passed", True)


@pytest.mark.parametrize(("horizon", "result"), [(200, "failed"), (50_000, "passed")])
def test_one_path_is_judged_by_batch_means(horizon, result):
    found = check({"s": queue(0.5)}, horizon)
    assert (found.result, "batch means" in found.detail) == (result, True)


def test_one_path_through_a_list_of_jobs_never_passes():
    jobs = shop({"m": "uniform(1, 1.01)"}, releases=[{"product": "part", "at": 0}] * 50)
    assert check({"s": jobs}).result == "not made"


def test_a_planners_random_demand_counts():
    demand = [{"item": "x", "every": "exponential(1)", "quantity": 1}]
    assert (
        "one sample path"
        in check({"p": {"kind": "mrp", "items": [{"item": "x"}], "demand": demand}}).detail
    )


class Noisy(Federate):
    outputs = {"x": Kind.LEVEL}

    def setup(self, context):
        self.x = context.random().random()

    def advance(self, bucket, inputs):
        return {"x": self.x}


def test_the_noise_that_intervals_leave_out_is_named(tmp_path):
    line = queue(0.3, replications=20)
    assert check({"s": line}).result == "passed"
    for other in (
        vensim(tmp_path, "x = RANDOM UNIFORM(0, 1, 0)"),
        {"kind": "python", "class": Noisy},
    ):
        found = check({"s": line, "other": other})
        assert (found.result, "leave out the noise of other" in found.detail) == ("not made", True)


@pytest.mark.parametrize(("draws", "result"), [(True, "not made"), (False, "passed")])
def test_a_simpy_model_is_random_if_it_draws(draws, result):
    def model(env, ports):
        env.timeout(ports.random.random() if draws else 1)

    assert check({"g": {"kind": "simpy", "model": model}}).result == result


def test_one_short_path_fails_if_even_its_few_batches_differ_widely():
    # A queue that is 80% busy needs thousands of parts for its flow time, and this has 200.
    sources = [{"product": "part", "every": {"exponential": 0.1}}]
    federates = {"line": shop({"m": {"exponential": 0.08}}, sources=sources)}
    results = simulate(federates, horizon=60, warmup=40, seed=1)
    assert results.checks["replications"].result == "failed"

from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pandas
import psutil
import pytest
import yaml
from scipy import stats

import bucketsim
from bucketsim import BadInput
from bucketsim.cli import EXAMPLES
from bucketsim.studies.design import Design
from tests.bucketsim.studies.clusters import address_in, started_dask
from tests.commands import command, ended, gone, posix_only, started, wait_for, write
from tests.scenarios import scenario, shop

MODEL = """
import os, time
from pathlib import Path
from bucketsim import Federate, Kind
from neighbour import noise


class Dice(Federate):
    outputs = {"x": Kind.LEVEL}

    def __init__(self, shift=0, fault="", hold=""):
        self.shift, self.fault, self.hold = shift, fault, hold

    def setup(self, context):
        self.draw, self.seed = noise(context), context.setup.seed

    def advance(self, bucket, inputs):
        if self.seed == 2 and self.fault == "dies":
            os._exit(3)
        if self.seed == 1 and self.fault:
            raise ValueError("bad luck")
        if self.seed == 3 and self.hold and Path(self.hold).exists():
            Path(f"{self.hold}-{os.getppid()}").touch()
            while Path(self.hold).exists():
                time.sleep(0.01)
        bucket.charge(activity=10 + self.shift + self.draw)
        return {"x": self.draw}
"""
PARAMETERS = "federates.d.parameters"


@pytest.fixture
def design(tmp_path):
    (tmp_path / "dice.py").write_text(MODEL, "utf-8")
    (tmp_path / "neighbour.py").write_text(
        "def noise(context):\n    return context.random().normal()\n", "utf-8"
    )
    (tmp_path / "scenario.yaml").write_text(
        "time_unit: day\nhorizon: 1\nbucket: 1\n"
        'federates: {d: {kind: python, class: "dice.py:Dice"}}',
        "utf-8",
    )
    return {
        "scenario": tmp_path / "scenario.yaml",
        "replications": 5,
        "factors": {f"{PARAMETERS}.shift": [0, 0.01]},
    }


def test_intervals_are_students_and_differences_are_paired(design, tmp_path):
    results = bucketsim.study(design, tmp_path / "out")
    base, other = (row for _, row in results.summary.query("measure == 'cost.total'").iterrows())
    costs = results.values.query("measure == 'cost.total' and variant == @base.variant").value
    low, high = stats.t.interval(0.95, 4, costs.mean(), stats.sem(costs))
    assert (base["mean"], base.half_width) == pytest.approx((costs.mean(), (high - low) / 2))
    # Common random numbers show a difference far below the noise.
    assert (other.difference, other.difference_half_width) == pytest.approx((0.01, 0), abs=1e-9)
    alone = bucketsim.run(bucketsim.load(design["scenario"]).set({"seed": 3}), on="inline")
    assert results.runs.digest[3] == alone.digest
    assert list(pandas.read_csv(tmp_path / "out/values.csv")) == [
        "variant",
        f"{PARAMETERS}.shift",
        "replication",
        "measure",
        "value",
    ]


def test_replications_are_added_until_the_half_width_is_met(design):
    results = bucketsim.study(design | {"half_width": {"absolute": 0.4}})
    rows = results.summary.query("measure == 'cost.total'")
    assert rows.half_width.max() <= 0.4
    assert 10 < rows.replications.min() < 60  # about (1.96 / 0.4)^2


def test_a_failed_or_crashed_run_loses_no_other(design):
    results = bucketsim.study(
        design | {"factors": {}, "variants": {"good": {}, "bad": {f"{PARAMETERS}.fault": "dies"}}}
    )
    assert list(results.runs.status).count("complete") == 8
    assert ["bad luck" in results.failures[0], "exited with status 3" in results.failures[1]] == [
        True,
        True,
    ]


@posix_only
def test_an_interrupted_study_resumes_and_an_edited_one_runs_again(design, tmp_path):
    hold, runs = tmp_path / "hold", tmp_path / "results/runs"
    hold.touch()
    (tmp_path / "study.yaml").write_text(
        f"scenario: scenario.yaml\nreplications: 5\nset: {{{PARAMETERS}.hold: {hold}}}", "utf-8"
    )
    with started("study", "study.yaml", "--workers", 1, cwd=tmp_path) as study:
        wait_for(lambda: list(tmp_path.glob("hold-*")) and len(list(runs.glob("*.json"))) == 3)
        workers = psutil.Process(study.pid).children()
        study.terminate()
        assert (ended(study)[0], gone(workers)) == (130, True)
    hold.unlink()
    done = {file: file.stat().st_mtime_ns for file in runs.iterdir()}
    assert command("study", "study.yaml", cwd=tmp_path).returncode == 0
    assert {file: file.stat().st_mtime_ns for file in done} == done
    (tmp_path / "neighbour.py").write_text("def noise(context):\n    return 1\n", "utf-8")
    assert set(
        bucketsim.study(tmp_path / "study.yaml", tmp_path / "results")
        .values.query("measure == 'd.x'")
        .value
    ) == {1}


def test_a_bad_variant_stops_the_study_before_any_run(design, tmp_path):
    with pytest.raises(BadInput, match=r'does not take these parameters.*variant "typo"'):
        bucketsim.study(
            design | {"factors": {}, "variants": {"a": {}, "typo": {f"{PARAMETERS}.shfit": 1}}},
            tmp_path / "out",
        )
    assert not (tmp_path / "out").exists()


def _search_from_a_stored_run(folder, scheduler):
    line = shop({"m": {"exponential": 0.1}}, sources=[{"product": "part", "wip": 1}])
    bucketsim.run(scenario({"s": line}), folder, on="inline")
    goal = {"variables": {"s.speed.m": [0.5, 4, 1]}, "maximize": "s.completed.part"}
    design = {"from": {"run": folder, "at": 5}, "replications": 2, "optimize": goal}
    remote = bucketsim.study(design, scheduler=scheduler)
    assert remote.best == {"s.speed.m": 4}
    assert remote.runs.equals(bucketsim.study(design, workers=1).runs)


@pytest.mark.filterwarnings("ignore::EncodingWarning:dask|distributed")
@pytest.mark.slow
def test_a_dask_cluster_with_a_bare_scheduler_and_a_worker_killed_gives_the_same_digests(
    design, tmp_path, tmp_path_factory
):
    hold = tmp_path_factory.mktemp("signals") / "hold"
    design |= {"set": {f"{PARAMETERS}.hold": str(hold)}}
    local = bucketsim.study(design).runs
    hold.touch()
    with ExitStack() as stack:

        def dask(*words, **env):
            folder = tmp_path_factory.mktemp("dask")
            return stack.enter_context(started_dask(words, hold.with_name("s.json"), folder, env))

        lacking = write(tmp_path_factory.mktemp("bare"), {"bucketsim.py": "raise ImportError"})
        dask("scheduler", "--port", "0", PYTHONPATH=str(lacking))
        workers = [dask("worker", "--no-nanny", "--nthreads", "1") for _ in range(2)]
        address = address_in(hold.with_name("s.json"))
        threads = stack.enter_context(ThreadPoolExecutor())
        stack.callback(hold.unlink, missing_ok=True)
        remote = threads.submit(bucketsim.study, design, scheduler=address)
        busy = wait_for(lambda: [w for w in workers if hold.with_name(f"hold-{w.pid}").exists()])
        tmp_path.rename(tmp_path.with_name("out of the workers' reach"))
        busy[0].kill()
        hold.unlink()
        assert remote.result().runs.equals(local)
        _search_from_a_stored_run(tmp_path_factory.mktemp("stored"), address)
        for worker in workers:
            worker.kill()
        dask("worker", "--no-nanny", "--nthreads", "1", PYTHONPATH=str(lacking))
        design["scenario"] = tmp_path.with_name("out of the workers' reach")
        failure, *_ = bucketsim.study(design, scheduler=address).failures
        assert "a worker lacks bucketsim. Install bucketsim[dask]" in failure


def test_the_factors_example_has_the_papers_factors_and_they_matter():
    variants = {variant.name: variant.scenario for variant in Design(EXAMPLES / "factors").variants}
    assert len(variants) == 2 * 2 * 3 * 2 * 2
    first, last = (
        bucketsim.run(variants[name], on="inline")
        for name in (next(iter(variants)), list(variants)[-1])
    )
    assert [len(each.summary["federates"]) for each in (first, last)] == [2, 4]
    assert first["planner.orders.panel"].mean == 0 < last["planner.orders.panel"].mean


def test_a_warning_that_variants_share_is_given_once_and_none_is_lost():
    flooded = shop({"saw": {"exponential": 1}}, sources=[{"product": "part", "every": 0.5}])
    slip = {"federates.shop.products.part.route.0.time": {"normal": [1, 2]}}
    variants = {"a": {}, "b": {"seed": 99}, "c": slip}
    base = scenario({"shop": flooded}, horizon=2000, bucket=100)
    found = bucketsim.study({"scenario": base, "variants": variants, "replications": 2})
    tally, overloaded, below_zero = found.warnings
    assert tally == "Checks failed: load in 6, input in 2 of 6 runs."
    assert overloaded.startswith("a, and 2 more: shop: It is overloaded")
    assert below_zero.startswith("c: ")


@pytest.mark.parametrize("file", sorted(EXAMPLES.glob("*/study.yaml")), ids=lambda f: f.parent.name)
def test_an_examples_study_changes_only_what_its_scenario_has(file):
    design = yaml.safe_load(file.read_bytes()) | {"scenario": file.parent, "replications": 1}
    design["set"] = design.get("set", {}) | {"horizon": 10, "warmup": 0}
    assert bucketsim.study(design, workers=1).failures == []

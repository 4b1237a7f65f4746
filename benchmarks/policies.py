"""What the bucket policies cost, over the best fixed bucket.

The best fixed size is chosen on other seeds than those that score it. One run's cost can be
mostly luck, so each policy's sizes are also replayed with many replications.

`python -m benchmarks.policies --help` says how to take other plants or fewer seeds.
"""

import argparse
import functools
import math
import statistics
import tempfile
import time
from bisect import bisect_right
from collections.abc import Sequence
from concurrent.futures import Executor, ProcessPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

import bucketsim
from benchmarks.plants import draw_plant
from benchmarks.timing import show
from bucketsim import BucketPolicy, Scenario
from bucketsim.cli import EXAMPLES
from coordinator.sizing.policies import Outcome

# The policies were tuned on plants below 200, so those must not be reported.
REPORTED = range(201, 216)
LARGEST, STARTS, RUNS = 20, (3, 14), 8
POLICIES = ("search", "cost", "fixed")
"""The last one keeps the first size."""
_COARSE_SIZES = (20, 17, 14, 11, 9, 7, 5, 4, 3, 2, 1)
# The first seeds for choosing the fixed size and for replaying. The policies run on 1 and up.
_CHOOSING, _REPLAYING = 1000, 2000
_REPLICATIONS, _SEEDS_WITH_SD = 64, 4

Schedule = tuple[tuple[float, float], ...]
"""Each size, after the time from which it is in force."""


class Run(NamedTuple):
    cost: float
    seconds: float
    schedule: Schedule


class Plant(NamedTuple):
    title: str
    own: dict[str, float]
    """By policy, the cost of its own runs over that of the best fixed size on the same seeds."""
    replayed: dict[str, float]
    """The same for its sizes, replayed with many replications."""
    slowdown: float


def _bucket(policy: Any, size: float) -> dict[str, Any]:
    return {"policy": policy, "size": size, "step": 1, "min": 1, "max": LARGEST}


def _run(scenario: Scenario, bucket: Any, seed: int) -> Run:
    began = time.process_time()
    results = bucketsim.run(scenario.set({"bucket": bucket, "seed": seed}), on="inline")
    cost, seconds = results.summary["cost"]["total"], time.process_time() - began
    changes = results.buckets[results.buckets["size"].diff() != 0]
    return Run(cost, seconds, tuple(zip(changes["start"], changes["size"], strict=True)))


def expected_cost(scenario: Scenario, schedule: Schedule, first_seed: int) -> float:
    """The mean over many replications. They share an SD model's noise, so that takes seeds."""

    class Replay(BucketPolicy):
        def choose(self, outcome: Outcome) -> tuple[float, str]:
            return schedule[bisect_right(schedule, (outcome.end, math.inf)) - 1][1], ""

    kinds = {name: each["kind"] for name, each in scenario.data["federates"].items()}
    seeds = range(first_seed, first_seed + (_SEEDS_WITH_SD if "sd" in kinds.values() else 1))
    replicated = [name for name, kind in kinds.items() if kind in ("mrp", "des", "fast", "hybrid")]
    count = _REPLICATIONS // len(seeds)
    many = scenario.set({f"federates.{name}.replications": count for name in replicated})
    bucket = _bucket(Replay, schedule[0][1]) if len(schedule) > 1 else schedule[0][1]
    return statistics.fmean(_run(many, bucket, seed).cost for seed in seeds)


def best_fixed_size(scenario: Scenario) -> int:
    """From a coarse scan, and then from step to step while a neighbour is cheaper."""
    cost = functools.cache(lambda size: expected_cost(scenario, ((0, size),), _CHOOSING))
    best = LARGEST
    for size in _COARSE_SIZES:
        best = min(best, size, key=cost)
        if cost(size) > 2 * cost(best):  # it overloads the plant, and so would smaller ones
            break
    while (near := min(best, max(best - 1, 1), min(best + 1, LARGEST), key=cost)) != best:
        best = near
    return best


def judge(scenario: Scenario, policies: Sequence[str] = POLICIES, runs: int = RUNS) -> Plant:
    """Each policy runs on `runs` seeds, from each first size in turn."""
    best = best_fixed_size(scenario)
    starts = {seed: STARTS[seed % len(STARTS)] for seed in range(1, runs + 1)}
    fixed = [_run(scenario, best, seed) for seed in starts]
    ran = {
        policy: [_run(scenario, _bucket(policy, size), seed) for seed, size in starts.items()]
        for policy in policies
    }
    replay = functools.cache(lambda schedule: expected_cost(scenario, schedule, _REPLAYING))
    own, replayed = {}, {}
    for name, each in ran.items():
        own[name] = sum(run.cost for run in each) / sum(run.cost for run in fixed)
        mean = statistics.fmean(replay(run.schedule) for run in each)
        replayed[name] = mean / replay(((0, best),))
    slowdown = sum(run.seconds for run in ran[policies[0]]) / sum(run.seconds for run in fixed)
    title = scenario.data["title"]
    figures = (f"{name} {own[name]:.3f} ({replayed[name]:.3f})" for name in ran)
    show(f"{title} (best at {best})", f"{', '.join(figures)}, time {slowdown:.0f}x")
    return Plant(title, own, replayed, slowdown)


def _sum_up(plants: Sequence[Plant]) -> None:
    for name in plants[0].own:
        for how, ratios in (
            ("own runs", [plant.own[name] for plant in plants]),
            ("replayed", [plant.replayed[name] for plant in plants]),
        ):
            show(
                f"{name}, {how}",
                f"mean {statistics.fmean(ratios):.3f}, median {statistics.median(ratios):.3f}, "
                f"worst {max(ratios):.2f}",
            )
    slowdowns = [plant.slowdown for plant in plants]
    show(
        "the first policy's time over the best fixed size's",
        f"{statistics.fmean(slowdowns):.1f}x, worst {max(slowdowns):.0f}x",
    )


def _compare(
    pool: Executor, scenarios: Sequence[Scenario], names: Sequence[str], runs: int
) -> None:
    _sum_up(list(pool.map(functools.partial(judge, policies=names, runs=runs), scenarios)))


def _drawn(folder: str) -> list[Scenario]:
    return [Scenario(draw_plant(number, Path(folder))) for number in REPORTED]


def policies() -> None:
    with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor() as pool:
        _compare(pool, _drawn(folder), POLICIES, RUNS)


def demo() -> None:
    """On its own seed, with which it was made, and on five others."""
    scenario = bucketsim.load(EXAMPLES / "pcb")
    bucket, seeds = scenario.data["bucket"], [scenario.data["seed"], *range(101, 106)]
    sizes = range(bucket["min"], bucket["max"] + 1)
    with ProcessPoolExecutor() as pool:
        runs = {
            key: list(pool.map(functools.partial(_run, scenario, each), seeds))
            for key, each in ({"search": bucket} | {size: size for size in sizes}).items()
        }
    for what, part in (("its own seed", slice(1)), ("five other seeds", slice(1, None))):
        costs = {key: sum(run.cost for run in each[part]) for key, each in runs.items()}
        best = min(sizes, key=costs.__getitem__)
        show(
            f"the demo over a fixed {best} days, on {what}", f"{costs['search'] / costs[best]:.3f}x"
        )


def _main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, help="scenarios in place of drawn plants")
    parser.add_argument("--policies", nargs="+", default=POLICIES, choices=POLICIES)
    parser.add_argument("--runs", type=int, default=RUNS, help="seeds for each plant and policy")
    parser.add_argument("--processes", type=int)
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor(given.processes) as pool:
        files = sorted(given.folder.glob("*.yaml")) if given.folder else None
        scenarios = _drawn(folder) if files is None else list(map(bucketsim.load, files))
        _compare(pool, scenarios, given.policies, given.runs)


if __name__ == "__main__":
    _main()

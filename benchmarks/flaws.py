"""How often the checks find a planted flaw, and how often they fail a sound run.

Even seeds give a sound scenario, and odd ones a scenario with one flaw. Second runs tell the
truth, and the checks have no part in that: a flaw counts if it moves a headline figure by a tenth,
and a run is sound if neither a finer bucket nor a longer run does, nor chance in over 5% of seeds.
"""

import copy
import math
import re
import tempfile
from collections import Counter
from collections.abc import Callable, Iterable
from pathlib import Path
from random import Random
from typing import NamedTuple

import bucketsim
from benchmarks.sound_scenarios import (
    FAMILIES,
    MODELS,
    Data,
    planner_with_shop,
    sd_with_planner,
    sd_with_shop,
    shop_alone,
)
from benchmarks.timing import show

TUNING_SEEDS, REPORTED_SEEDS = range(1_000), range(30_000, 30_256)
"""Look only at the first while you change a check."""
_MOVED = 0.1
_MANY = 200
"""So many replications give a standard deviation to about 5%."""
_STOCKS = ("Inventory", "Pipeline", "Interest")
_HEADLINES = {
    "planner": ("service_level", "stock"),
    "shop": ("wip", "flow_time.unit", "throughput.unit", "flow_time.part0", "throughput.part0"),
}


class Case(NamedTuple):
    flaw: str
    """Or "sound"."""
    family: str
    scenario: Data
    references: list[Data]


class Outcome(NamedTuple):
    flaw: str
    moved: float
    """The largest share by which a headline figure differs from a reference's."""
    chance: float
    """For a scenario that was built to be sound, its `error_by_chance`."""
    failed: list[str]


def _finer(scenario: Data, bucket: float) -> Data:
    """With the planning period held."""
    finer = copy.deepcopy(scenario)
    if "planner" in finer["federates"]:
        finer["federates"]["planner"].setdefault("period", scenario["bucket"])
    return finer | {"bucket": bucket}


def _longer(scenario: Data) -> Data:
    return scenario | {"warmup": 2 * scenario["warmup"], "horizon": 3 * scenario["horizon"]}


# Each flaw spoils a sound scenario in place, and returns the run that tells the truth.


def coarse_bucket(scenario: Data, random: Random) -> Data:
    fine, scenario["bucket"] = scenario["bucket"], random.choice([2, 3, 4, 6, 8])
    return _finer(scenario, fine)


def phantom_pipeline(scenario: Data, random: Random) -> Data:
    scenario["links"] = [link for link in scenario["links"] if link["to"] != "model.Pipeline"]
    return scenario | {"federates": {"model": scenario["federates"]["model"]}, "links": []}


def biased_link(scenario: Data, random: Random) -> Data:
    sound = copy.deepcopy(scenario)
    scenario["links"][1]["from"] = "planner.stock"
    return sound


def no_warmup(scenario: Data, random: Random) -> Data:
    long = _longer(scenario)
    scenario |= {"warmup": 0, "horizon": random.choice([24, 40, 60])}
    return long


def too_few_replications(scenario: Data, random: Random) -> Data:
    shop = scenario["federates"]["shop"]
    scenario["horizon"] = scenario["warmup"] + random.choice([20, 40])
    failures = {"after": {"exponential": 10}, "repair": {"exponential": random.uniform(0.5, 1.2)}}
    cells = [row["station"] for row in scenario["federates"].get("planner", {}).get("routings", ())]
    shop.setdefault("stations", {cell: {} for cell in cells})["cell0"] = {"failures": failures}
    shop["replications"] = 100
    many = copy.deepcopy(scenario)
    shop["replications"] = random.randint(1, 3)
    return many


def overload(scenario: Data, random: Random) -> Data:
    """The first step's load was 0.3 to 0.78, and is now a little or a lot above 1."""
    sound, step = copy.deepcopy(scenario), _steps(scenario)[0]
    federates = scenario["federates"]
    if "planner" in federates:
        demand = federates["planner"]["demand"][0]
        rate = demand.get("rate") or sum(map(float, re.findall(r"[\d.]+", demand["quantity"])))
    elif "model" in federates:
        rate = federates["model"]["parameters"]["Base"]
    else:
        rate = 1 / federates["shop"]["sources"][0]["every"]["exponential"]
    step["time"] = {"exponential": random.uniform(1.03, 1.4) / rate}
    return sound


def history_as_demand(scenario: Data, random: Random) -> Data:
    planner = scenario["federates"]["planner"]
    item, weeks = planner["items"][0]["item"], random.choice([8, 26, 52])
    sound = copy.deepcopy(scenario)
    past = [{"item": item, "due": -7 * week, "quantity": 100} for week in range(1, weeks + 1)]
    planner["demand"] = [*planner.get("demand", ()), *past]
    return sound


def minutes_as_hours(scenario: Data, random: Random) -> Data:
    """In a whole column, as a header's unit would be."""
    sound, steps = copy.deepcopy(scenario), _steps(scenario)
    column = random.choice([key for key in ("time", "setup") if key in steps[0]])
    for step in steps:
        if isinstance(step[column], str):
            step[column] = step[column].replace("min", "h")
    return sound


def _steps(scenario: Data) -> list[Data]:
    federates = scenario["federates"]
    if "planner" in federates:
        return list(federates["planner"]["routings"])
    return list(federates["shop"]["products"]["unit"]["route"])


FLAWS: dict[Callable[[Data, Random], Data], list[Callable[[Random], Data]]] = {
    coarse_bucket: [planner_with_shop, planner_with_shop, sd_with_shop, sd_with_planner],
    phantom_pipeline: [sd_with_shop],
    biased_link: [sd_with_planner],
    no_warmup: [planner_with_shop, shop_alone, sd_with_shop],
    too_few_replications: [planner_with_shop, shop_alone],
    overload: [planner_with_shop, shop_alone, sd_with_shop],
    history_as_demand: [planner_with_shop],
    minutes_as_hours: [planner_with_shop, shop_alone],
}


def case(seed: int) -> Case:
    random, turn = Random(seed), seed // 2
    if seed % 2 == 0:
        family = FAMILIES[turn % len(FAMILIES)]
        scenario = family(random)
        finer = [_finer(scenario, scenario["bucket"] / 4)] if family is not shop_alone else []
        return Case("sound", family.__name__, scenario, [*finer, _longer(scenario)])
    flaw = list(FLAWS)[turn % len(FLAWS)]
    family = random.choice(FLAWS[flaw])
    scenario = family(random)
    return Case(flaw.__name__, family.__name__, scenario, [flaw(scenario, random)])


def run(scenario: Data, folder: Path) -> bucketsim.Results:
    for name, text in MODELS.items():
        if not (folder / name).exists():
            (folder / name).write_text(text, encoding="utf-8")
    return bucketsim.run(bucketsim.Scenario(scenario, folder), on="inline")


def headlines(results: bucketsim.Results, scenario: Data) -> dict[str, float]:
    """An SD model's are the means of its stocks after the warm-up."""
    summary, warmup = results.summary, scenario["warmup"]
    found = {"cost": summary["cost"]["total"] / (summary["end"] - warmup)}
    for name, keys in _HEADLINES.items():
        measures = summary["federates"].get(name, {})
        found |= {key: measures[key]["mean"] or 0.0 for key in keys if key in measures}
    if "model" in scenario["federates"]:
        series = results.series
        series = series[series.port.isin(_STOCKS) & (series.time >= warmup)]
        found |= series.groupby("port")["value"].mean().to_dict()
    return found


def moves(figures: dict[str, float], truth: dict[str, float]) -> dict[str, float]:
    """Each as a share of the true figure."""
    differing = (key for key in figures if key in truth and figures[key] != truth[key])
    return {
        key: abs(figures[key] - truth[key]) / abs(truth[key] or figures[key]) for key in differing
    }


def error_by_chance(scenario: Data, folder: Path) -> float:
    """The share within which the least precise headline figure stays on 95% of seeds.

    The other references share the run's seed, and so its luck. This takes many new replications.
    """
    if "model" in scenario["federates"]:
        return 0.0  # its replications share the model's one path, so they cannot show it unsound
    many = copy.deepcopy(scenario) | {"seed": scenario["seed"] + 1}
    shop = many["federates"]["shop"]
    own, shop["replications"] = shop["replications"], _MANY
    federates = run(many, folder).summary["federates"]
    figures = [federates.get(name, {}).get(key) for name in _HEADLINES for key in _HEADLINES[name]]
    widest = max(each["half_width"] / each["mean"] for each in figures if each and each["mean"])
    return float(widest * math.sqrt(_MANY / own))


def outcome(seed: int, folder: Path) -> Outcome:
    flaw, _, scenario, references = case(seed)
    results = run(scenario, folder)
    figures = headlines(results, scenario)
    truths = [headlines(run(each, folder), each) for each in references]
    moved = max((share for truth in truths for share in moves(figures, truth).values()), default=0)
    failed = [check["name"] for check in results.summary["checks"] if check["result"] == "failed"]
    chance = error_by_chance(scenario, folder) if flaw == "sound" else 0.0
    return Outcome(flaw, moved, chance, failed)


def report(outcomes: list[Outcome]) -> None:
    unmoved = [each for each in outcomes if each.flaw == "sound" and each.moved < _MOVED]
    sound = [each for each in unmoved if each.chance <= _MOVED]
    imprecise = [each for each in unmoved if each.chance > _MOVED]
    flawed = [each for each in outcomes if each.flaw != "sound" and each.moved >= _MOVED]
    for flaw in FLAWS:
        own = [each for each in flawed if each.flaw == flaw.__name__]
        show(f"{flaw.__name__.replace('_', ' ')}: fail a check", _tally(own))
    show("all flaws that move a figure: fail a check", _tally(flawed), 0.95, _failing(flawed))
    show("sound runs: fail a check", _tally(sound))
    show("sound runs: pass all checks", f"{1 - _failing(sound):.1%}", 0.95, 1 - _failing(sound))
    show("left out, built sound but imprecise: fail a check", _tally(imprecise))
    others = [each for each in outcomes if (each.flaw == "sound") == (each.moved >= _MOVED)]
    for what, were_sound in (("flaws that move no figure", False), ("not as sound as built", True)):
        own = [each for each in others if (each.flaw == "sound") == were_sound]
        show(f"left out, {what}: fail a check", _tally(own))


def _failing(outcomes: list[Outcome]) -> float:
    return sum(bool(each.failed) for each in outcomes) / max(len(outcomes), 1)


def _tally(outcomes: list[Outcome]) -> str:
    checks = Counter(name for each in outcomes for name in each.failed).most_common()
    which = ", ".join(f"{name} {count}" for name, count in checks)
    return f"{sum(bool(each.failed) for each in outcomes)} of {len(outcomes)} ({which or 'none'})"


def flaws(seeds: Iterable[int] = REPORTED_SEEDS) -> None:
    with tempfile.TemporaryDirectory() as folder:
        report([outcome(seed, Path(folder)) for seed in seeds])

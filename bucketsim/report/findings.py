"""What a run's summary says, in plain words."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import islice
from typing import Any, NamedTuple

from bucketsim.results.figures import figure, percent

Summary = Mapping[str, Any]
"""As a `Summarizer` gives it, with a `MeasureTable` for each federate."""
SHARES = ("utilization", "blocked", "down", "starved", "off")


class StationLoad(NamedTuple):
    shop: str
    name: str
    shares: dict[str, float]
    queue: float

    @property
    def load(self) -> float:
        """Busy or down, out of its time on duty."""
        on_duty = 1 - self.shares["off"]
        return (self.shares["utilization"] + self.shares["down"]) / on_duty if on_duty > 0 else 0.0


def stations(summary: Summary) -> list[StationLoad]:
    """The most loaded first."""
    found = [
        StationLoad(
            shop,
            name,
            {key: own[f"{key}.{name}"]["mean"] or 0.0 for key in SHARES},
            queue or 0.0,
        )
        for shop, own in summary["federates"].items()
        for name, queue in own.means("queue_length").items()
        if all(f"{key}.{name}" in own for key in SHARES)
    ]
    return sorted((s for s in found if any(s.shares.values())), key=lambda s: -s.load)


def headline_measures(summary: Summary) -> Iterator[tuple[str, str, Mapping[str, Any]]]:
    """Yield each federate's few most telling measures, with its name and theirs."""
    ranked = stations(summary)
    for name, own in summary["federates"].items():
        if "service_level" in own:
            keys = ["service_level", "late_orders", "stock", "replans"]
        elif "makespan" in own:
            done = own.means("completed")
            most = [max(done, key=done.__getitem__)] if done else []
            keys = [f"{key}.{product}" for product in most for key in ("completed", "flow_time")]
            keys += ["wip", *[f"utilization.{s.name}" for s in ranked if s.shop == name][:1]]
        else:
            keys = list(islice(own, 4))
        yield from (
            (name, key, own[key]) for key in keys if own.get(key, {}).get("mean") is not None
        )


def further_warnings(summary: Summary) -> list[str]:
    """Return the warnings for which the checks' details had no room."""
    details = " ".join(check["detail"] for check in summary["checks"])
    return [warning for warning in summary["warnings"] if warning not in details]


class Answer(NamedTuple):
    section: str
    question: str
    short: str
    detail: str


def answers(summary: Summary) -> list[Answer]:
    """The four with which the report and the terminal begin."""
    money = summary["money"]
    kinds = [(key, each) for key, each in money.items() if key != "cost"]
    parts = ", ".join(f"{key} {figure(each['mean'])}" for key, each in kinds)
    return [
        Answer("delivery", "Did we deliver on time?", *_delivery(summary)),
        Answer("cost", "At what cost?", figure(**money["cost"]), f"{parts.capitalize()}."),
        Answer("bottleneck", "Where is the bottleneck?", *_bottleneck(summary)),
        Answer("trust", "Can these numbers be trusted?", *_trust(summary)),
    ]


def _delivery(summary: Summary) -> tuple[str, str]:
    measures = summary["federates"]
    planners = [n for n in measures if measures[n].get("service_level", {}).get("mean") is not None]
    if planners:
        worst = min(planners, key=lambda name: measures[name]["service_level"]["mean"])
        late = figure(**measures[worst].get("late_orders", {"mean": None}))
        detail = f"Of {worst}'s customer orders; {late} were late."
        return percent(**measures[worst]["service_level"]), detail
    lots = (late or 0 for own in measures.values() for late in own.means("late").values())
    if late_lots := math.fsum(lots):
        return f"{figure(late_lots)} late", "Lots that left a shop after their due date."
    return "Nothing late", "No planner had customer orders, and no shop missed a due date."


def _bottleneck(summary: Summary) -> tuple[str, str]:
    if not (ranked := stations(summary)):
        return "None", "No station with limited servers was measured."
    first = ranked[0]
    return f"{first.shop}.{first.name}", (
        f"Busy or down for {percent(first.load)} of its time on duty, with {figure(first.queue)} "
        "waiting on average."
    )


def _trust(summary: Summary) -> tuple[str, str]:
    if summary["status"] != "complete":
        return "No", "The run is not complete."
    names = defaultdict(list)
    for check in summary["checks"]:
        names[check["result"]].append(check["name"])
    failed, not_made = (", ".join(names[result]) for result in ("failed", "not made"))
    sentences = [f"Failed: {failed}."] if failed else []
    sentences.append(f"{len(names['passed'])} of {len(summary['checks'])} checks passed.")
    if not_made:
        sentences.append(f"Not made: {not_made}.")
    if any(own.has_intervals for own in summary["federates"].values()):
        sentences.append("Each ± is a 95% interval.")
    return "With care" if failed else "No check failed", " ".join(sentences)

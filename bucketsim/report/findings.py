"""What a run's summary says, in plain words."""

import math
from collections.abc import Iterator, Mapping
from itertools import islice
from typing import Any, NamedTuple

from bucketsim.results.figures import figure, percent

Summary = Mapping[str, Any]
"""As a `Summarizer` gives it, with a `MeasureTable` for each federate."""
SHARES = ("utilization", "blocked", "down", "starved", "off")
_WIDE = 0.1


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
    return _headlines(summary, stations(summary))


def _headlines(
    summary: Summary, ranked: list[StationLoad]
) -> Iterator[tuple[str, str, Mapping[str, Any]]]:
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


def warnings_of(summary: Summary) -> list[str]:
    """Return a summary's warnings, and one more for each interval that is too wide."""
    warnings = list(summary["warnings"])
    for name, key, found in _headlines(summary, ranked=[]):
        spread = (found["half_width"] or 0) / (abs(found["mean"]) or 1)
        if key.startswith(("flow_time", "service_level")) and spread > _WIDE:
            warnings.append(
                f"{name} has too few replications: {key} is known only to ±{spread:.0%}. "
                "Four times as many would halve that."
            )
    return warnings


class Answer(NamedTuple):
    section: str
    question: str
    short: str
    detail: str


def answers(summary: Summary) -> list[Answer]:
    """The four with which the report and the terminal begin."""
    cost = summary["cost"]
    parts = ", ".join(f"{key} {figure(cost[key])}" for key in ("holding", "lateness", "activity"))
    return [
        Answer("delivery", "Did we deliver on time?", *_delivery(summary)),
        Answer("cost", "At what cost?", figure(cost["total"]), f"{parts.capitalize()}."),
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
    short = "With care" if warnings_of(summary) else "No warnings"
    detail = "This is one sample path. If the model is random, add replications or run a study."
    if any(own.has_intervals for own in summary["federates"].values()):
        detail = "Each ± is a 95% interval over the shops' replications."
    return short if summary["status"] == "complete" else "No", detail

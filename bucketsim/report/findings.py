"""What a run's summary says, in plain words."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import islice
from operator import itemgetter
from typing import Any, NamedTuple

from bucketsim.report.wording import (
    PlainName,
    counted,
    measure_term,
    money_name,
    rounded,
    share,
    variable_term,
)
from bucketsim.results.money import TOTALS

Summary = Mapping[str, Any]
"""As a `Summarizer` gives it, with a `MeasureTable` for each federate."""
_MOST_CHANGES = 3
SHARES = ("utilization", "blocked", "down", "starved", "off")


class StationLoad(NamedTuple):
    shop: str
    name: str
    shares: dict[str, float]
    queue: float
    label: str
    """Its name, and its shop's if there are several."""

    @property
    def load(self) -> float:
        """Busy or down, out of its time on duty."""
        on_duty = 1 - self.shares["off"]
        return (self.shares["utilization"] + self.shares["down"]) / on_duty if on_duty > 0 else 0.0


def stations(summary: Summary) -> list[StationLoad]:
    """The most loaded first."""
    is_one_shop = sum("makespan" in own for own in summary["federates"].values()) < 2
    found = [
        StationLoad(
            shop,
            name,
            {key: own[f"{key}.{name}"]["mean"] or 0.0 for key in SHARES},
            queue or 0.0,
            name if is_one_shop else f"{name} ({shop})",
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
            keys += ["wip", *[_busy_share(s) for s in ranked if s.shop == name][:1]]
        else:
            keys = list(islice(own, 4))
        yield from (
            (name, key, own[key]) for key in keys if own.get(key, {}).get("mean") is not None
        )


def _busy_share(station: StationLoad) -> str:
    """With shifts, a share of all time would belie the bottleneck's answer."""
    return f"utilization{'_on_duty' if station.shares['off'] else ''}.{station.name}"


def is_plant(summary: Summary, federate: str) -> bool:
    """Say whether a federate is a planner or a shop."""
    own = summary["federates"].get(federate, {})
    return "service_level" in own or "makespan" in own


def term_of(summary: Summary, federate: str, key: str) -> PlainName:
    """Give a measure its plain name. A model's variables keep their own."""
    if is_plant(summary, federate):
        return measure_term(key, summary["time_unit"])
    return variable_term(key, summary["units"].get(federate, {}).get(key, ""))


class KeyFigure(NamedTuple):
    federate: str
    term: PlainName
    value: Mapping[str, Any]


def key_figures(summary: Summary) -> list[KeyFigure]:
    """Return the headline measures under their plain names."""
    return [
        KeyFigure(federate, term_of(summary, federate, key), value)
        for federate, key, value in headline_measures(summary)
    ]


def money(summary: Summary) -> dict[str, Mapping[str, Any]]:
    """Return the kinds of cost that are not zero, largest first, and then the totals."""
    amounts = summary["money"]
    kinds = [kind for kind, amount in amounts.items() if kind not in TOTALS and amount["mean"]]
    kinds.sort(key=lambda kind: -amounts[kind]["mean"])
    totals = [kind for kind in TOTALS if kind in amounts] if kinds or "profit" in amounts else []
    return {kind: amounts[kind] for kind in (*kinds, *totals)}


def further_warnings(summary: Summary) -> list[str]:
    """Return the warnings for which the checks' details had no room."""
    details = " ".join(check["detail"] for check in summary["checks"])
    return [warning for warning in summary["warnings"] if warning not in details]


def changes_in_force(summary: Summary) -> list[str]:
    """Say how the run differs from its files, since the answers are otherwise misread."""
    made = [f"C{note[1:]}." for note in summary["notes"] if note.startswith("changed ")]
    if len(made) > _MOST_CHANGES + 1:
        return [*made[:_MOST_CHANGES], f"The notes list all {len(made):,} changes."]
    return made


class Answer(NamedTuple):
    section: str
    question: str
    short: str
    detail: str


def answers(summary: Summary) -> list[Answer]:
    """Return those with which the report, the terminal and the workbook begin.

    A question that the run does not raise is left out.
    """
    found = (ask(summary) for ask in (_delivery, _output, _money, _risk, _bottleneck))
    trust = Answer("trust", "Can these numbers be trusted?", *_trust(summary))
    return [*filter(None, found), trust]


def _service_levels(summary: Summary) -> dict[str, float]:
    levels = {
        n: own.get("service_level", {}).get("mean") for n, own in summary["federates"].items()
    }
    return {name: level for name, level in levels.items() if level is not None}


def _delivery(summary: Summary) -> Answer | None:
    question, measures = "Do we deliver on time?", summary["federates"]
    if levels := _service_levels(summary):
        worst = min(levels, key=levels.__getitem__)
        late = measures[worst].get("late_orders", {"mean": None})
        detail = "All customer orders shipped on time."
        if levels[worst] < 1:
            orders = counted("customer order", **late) if late["mean"] else "Some customer orders"
            whose = f" of {worst}, the planner with the lowest service," * (len(levels) > 1)
            detail = f"{orders}{whose} {_was(orders)} late."
        short = f"{share(**measures[worst]['service_level'])} on time"
        return Answer("delivery", question, short, detail)
    lots = (late or 0 for own in measures.values() for late in own.means("late").values())
    if late_lots := math.fsum(lots):
        detail = "A lot is late if it leaves its shop after its due date."
        return Answer("delivery", question, f"{counted('lot', late_lots)} late", detail)
    return None


def _was(subject: str) -> str:
    return "were" if subject.endswith("s") else "was"


def _output(summary: Summary) -> Answer | None:
    """Without customers, a shop is judged by its main product."""
    if _service_levels(summary):
        return None
    made = [
        (units, shop, product)
        for shop, own in summary["federates"].items()
        for product, units in own.means("completed").items()
        if units and "makespan" in own
    ]
    if not made:
        return None
    _, shop, product = max(made, key=itemgetter(0))
    own, unit = summary["federates"][shop], summary["time_unit"]
    rate = counted("unit", **own[f"throughput.{product}"])
    detail = f"That is the output of {product}{', the main product' * (len(made) > 1)}."
    if (flow_time := own[f"flow_time.{product}"])["mean"] is not None:
        detail += f" Its flow time is {counted(unit, **flow_time)} on average."
    return Answer("delivery", "How much do we make?", f"{rate} per {unit}", detail)


def _money(summary: Summary) -> Answer | None:
    if not (amounts := money(summary)):
        return None
    if "profit" in amounts:
        revenue, cost = (rounded(**amounts[kind]) for kind in ("revenue", "cost"))
        mean, half_width = amounts["profit"]["mean"], amounts["profit"]["half_width"]
        short = f"{rounded(abs(mean), half_width)} {'loss' if mean < 0 else 'profit'}"
        return Answer(
            "money", "What do we earn?", short, f"Revenue is {revenue}, and costs are {cost}."
        )
    total = amounts.pop("cost")
    (kind, largest), *others = amounts.items()
    detail = f"All of it is {money_name(kind).lower()}."
    if others:
        detail = f"The largest part is {money_name(kind).lower()}, at {rounded(**largest)}."
    return Answer("money", "What does it cost?", rounded(**total), detail)


def _risk(summary: Summary) -> Answer | None:
    risk = summary["risk"]
    if not (judged := risk["orders"] - risk["not_judged"]):
        return None
    count, chance = risk["at_risk"], f"{risk['threshold']:.0%}"
    if risk["replications"] == 1:
        sentences = [f"{'That many were' if count else 'None was'} late in one replication."]
    elif count:
        sentences = [
            f"{'Each' if count > 1 else 'It'} has less than a {chance} chance to be on time."
        ]
    else:
        sentences = [f"Each has at least a {chance} chance to be on time."]
    if count and risk["causes"]:
        sentences.append(f"The most common cause of lateness: {risk['causes'][0]['cause']}.")
    if risk["not_judged"]:
        sentences.append(f"{counted('more order', risk['not_judged'])} could not be judged.")
    short = f"{f'{count:,}' if count else 'None'} of {counted('order', judged)}"
    return Answer("risk", "Which orders are at risk?", short, " ".join(sentences))


def _bottleneck(summary: Summary) -> Answer | None:
    if not (ranked := stations(summary)):
        return None
    first = ranked[0]
    state = "busy or down" if first.shares["down"] else "busy"
    waiting = counted("lot", queue) if (queue := round(first.queue, 2)) else "next to nothing"
    detail = (
        f"It is {state} for {share(first.load)} of its time on duty, with {waiting} waiting on "
        "average."
    )
    return Answer("bottleneck", "Where is the bottleneck?", first.label, detail)


def _trust(summary: Summary) -> tuple[str, str]:
    if summary["status"] != "complete":
        return "No", "The run is not complete."
    names = defaultdict(list)
    for check in summary["checks"]:
        names[check["result"]].append(check["name"])
    sentences = [f"{len(names['passed'])} of {len(summary['checks'])} checks passed."]
    if failed := names["failed"]:
        sentences.append(f"{_checks_of(failed)} failed.")
    if not_made := names["not made"]:
        sentences.append(f"{_checks_of(not_made)} {'were' if not_made[1:] else 'was'} not made.")
    if any(own.has_intervals for own in summary["federates"].values()):
        sentences.append("Each ± is a 95% interval.")
    return "With care" if failed else "No check failed", " ".join(sentences)


def _checks_of(names: list[str]) -> str:
    *others, last = names
    return f"The {', '.join(others)} and {last} checks" if others else f"The {last} check"

"""How precise a run's answer is, and how many replications a stated precision needs."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from bucketsim.results.checks.replications import headline_spreads
from bucketsim.results.measures import MeasureTable
from bucketsim.results.risk.shares import replications_for
from bucketsim.results.risk.table import OrderRisk
from coordinator.federation import Precision

_MARGIN = 1.5
"""A pilot may understate a variance, and a second full run would cost more than this."""


class Widest(NamedTuple):
    """The least precise figure of a run."""

    subject: str
    half_width: float
    needed: int
    """The replications with which all figures should reach the precision."""


def widest(risk: OrderRisk, measures: Mapping[str, MeasureTable], goal: Precision) -> Widest | None:
    """Of the dated orders' chances or, if there are none, of the headline figures."""
    low, high = risk.intervals()
    if len(low):
        # A chance is hardest to measure at a half, so count on the nearest that is plausible.
        nearest = np.clip(0.5, low, high)
        hardest = float(nearest[np.abs(nearest - 0.5).argmin()])
        half_width = float((high - low).max() / 2)
        needed = replications_for(hardest, goal.half_width)
        return Widest("an order's chance to be on time", half_width, needed)
    spreads = [each for name, own in measures.items() for each in headline_spreads(name, own)]
    if not spreads:
        return None
    subject, share = max(spreads, key=lambda each: each[1])
    needed = math.ceil(_MARGIN * goal.replications * (share / goal.half_width) ** 2)
    return Widest(subject, share, needed)


def add_precision(findings: dict[str, Any], found: Widest | None, goal: Precision) -> None:
    """Add what was reached to a summary's findings, with a note or a warning that says it."""
    is_reached = found is not None and found.half_width <= goal.half_width
    findings["precision"] = {
        "wanted": goal.half_width,
        "reached": found and found.half_width,
        "is_reached": is_reached,
        "replications": goal.replications,
        "needed": found and found.needed,
    }
    wanted = f"The precision of ±{100 * goal.half_width:g}%"
    if not found:
        text = f"{wanted} cannot be judged: the run has no dated orders and no headline intervals."
    else:
        count = f"{goal.replications:,} replication{'s' * (goal.replications > 1)}"
        text = f"{wanted} was {'' if is_reached else 'not '}reached with {count}. The widest "
        text += f"interval, of {found.subject}, is ±{found.half_width:.1%}."
        if not is_reached:
            key = "max_replications" if found.needed > goal.most else "replications"
            text += f" Set {key} to {found.needed:,}."
    key = "notes" if is_reached else "warnings"
    findings[key] = [text, *findings[key]]

"""Dispatch rules. Each function marked `rule` is one, by its name. The lowest goes first."""

from collections.abc import Callable
from typing import NamedTuple

from federates.shop.kernel.native import inlined
from protocol.time import NEVER


class Job(NamedTuple):
    """A waiting part or kit. Times are in microseconds, and work is by mean times."""

    now: int
    due: int  # NEVER if it has no due date
    priority: float
    quantity: int
    work: float  # of this step
    work_left: float  # of this step and all after it


Urgency = Callable[[Job], float]
RULES: dict[str, Urgency] = {}


def rule(function: Urgency) -> Urgency:
    RULES[function.__name__] = inlined(function)
    return function


@rule
def fifo(job: Job) -> float:
    return 0.0  # a tie goes to the part that was ready first


@rule
def priority(job: Job) -> float:
    return job.priority


@rule
def spt(job: Job) -> float:
    return job.work


@rule
def edd(job: Job) -> float:
    return float(job.due)


@rule
def critical_ratio(job: Job) -> float:
    if job.due == NEVER:
        return float(NEVER)
    return (job.due - job.now) / max(job.work_left, 1.0)

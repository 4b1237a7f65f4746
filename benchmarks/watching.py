"""What it costs to watch a run: the report that keeps itself up to date, and the checks."""

import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any
from unittest import mock

import bucketsim
from benchmarks.releases import large_plant, small_plant
from benchmarks.ring import ring
from benchmarks.timing import show
from bucketsim.cli import EXAMPLES
from bucketsim.report.live import LivePage
from bucketsim.results.checks.checklist import Checklist
from federates.mrp import kind as planner_kind
from federates.mrp.measures.course import PlannerLog
from federates.shop.measures.course import ShopLog

_CHECKING = {
    Checklist: ("__init__", "add", "findings"),
    planner_kind: ("planning_times", "doubts_about"),
    PlannerLog: ("look_if_due", "summed_up"),
    ShopLog: ("look", "summed_up"),
}
"""The checks, and what the federates gather for them."""


def _share(scenario: Any) -> float:
    """Of a whole run. Two runs differ by more than this, so the page's own calls are timed."""
    spent: list[float] = []

    def timed(method: Callable[..., None]) -> Callable[..., None]:
        def call(*arguments: object) -> None:
            began = time.perf_counter()
            method(*arguments)
            spent.append(time.perf_counter() - began)

        return call

    methods = {name: timed(getattr(LivePage, name)) for name in ("add", "write_if_due")}
    with tempfile.TemporaryDirectory() as out, mock.patch.multiple(LivePage, **methods):
        began = time.perf_counter()
        bucketsim.run(scenario, out)
        return sum(spent) / (time.perf_counter() - began)


def watching() -> None:
    for what, scenario in (("the demo", EXAMPLES / "pcb"), ("20,000 barriers", ring(4, 20_000))):
        shares = [_share(scenario) for _ in range(3)]
        show(f"the live report's share of {what}", f"{min(shares):.1%} to {max(shares):.1%}")


def _checking_share(scenario: Any) -> float:
    """Of the processor time of an inline run, with its loading and its files."""
    spent: list[float] = []

    def timed(function: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: object) -> Any:
            began = time.thread_time()
            found = function(*arguments)
            spent.append(time.thread_time() - began)
            return found

        return call

    with tempfile.TemporaryDirectory() as out, ExitStack() as patches:
        for owner, names in _CHECKING.items():
            wrapped = {name: timed(getattr(owner, name)) for name in names}
            patches.enter_context(mock.patch.multiple(owner, **wrapped))
        began = time.process_time()
        bucketsim.run(scenario, out, on="inline")
        return sum(spent) / (time.process_time() - began)


def checking() -> None:
    pcb = bucketsim.load(EXAMPLES / "pcb").set({"bucket": 2, "horizon": "4 year"})
    with tempfile.TemporaryDirectory() as folder:
        for what, scenario in (
            ("the demo for four years", pcb),
            ("200 replications", small_plant(Path(folder, "small"), 200)),
            ("10,000 items for a year", large_plant(Path(folder, "large"), 10_000)),
        ):
            shares = [_checking_share(scenario) for _ in range(3)]
            show(f"the checks' share of {what}", f"{min(shares):.1%} to {max(shares):.1%}")

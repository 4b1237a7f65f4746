"""Medians of alternating runs, so that a machine's moods hit every contestant alike."""

import statistics
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from bucketsim import Scenario
from bucketsim.launch.launching import Launch, Where
from bucketsim.runs.results import Results
from bucketsim.runs.running import start


def rounds_of(
    contestants: Mapping[Any, Callable[[], Any]], rounds: int = 5
) -> dict[Any, list[Any]]:
    figures: dict[Any, list[float]] = {name: [] for name in contestants}
    for _ in range(rounds):
        for name, measure in contestants.items():
            figures[name].append(measure())
    return figures


def medians(contestants: Mapping[Any, Callable[[], float]], rounds: int = 5) -> dict[Any, float]:
    return {name: statistics.median(each) for name, each in rounds_of(contestants, rounds).items()}


def ratios(these: Sequence[float], those: Sequence[float]) -> str:
    """Round by round: the median, and the range."""
    each = [this / that for this, that in zip(these, those, strict=True)]
    return f"{statistics.median(each):.3g}x ({min(each):.3g} to {max(each):.3g})"


def speedup(slow: Callable[[], float], quick: Callable[[], float], rounds: int = 21) -> float:
    """The median ratio of their seconds, each pair run back to back."""
    return statistics.median(slow() / quick() for _ in range(rounds))


def timed_run(data: Mapping[str, Any], on: Where = "inline") -> tuple[float, Results]:
    """Seconds from the first grant to the last summary, with the run store on."""
    stamps = []
    scratch = tempfile.TemporaryDirectory()
    with Scenario(data, Path(__file__).parent)._loaded() as loaded:
        results = start(
            loaded.federation,
            loaded.code,
            Path(scratch.name),
            Launch(on=on),
            lambda *_: stamps.append(time.perf_counter()),
            files=False,
        )
    results._scratch = scratch
    return stamps[-1] - stamps[0], results


def show(what: str, figure: str, target: float | None = None, ratio: float | None = None) -> None:
    verdict = "" if target is None or ratio is None else "met" if ratio >= target else "MISSED"
    print(
        f"{what:58} {figure:44} {f'target {target:.3g}: {verdict}' if verdict else ''}".rstrip(),
        flush=True,
    )

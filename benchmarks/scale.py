"""Long runs, many federates, memory and start-up, all through the `bucketsim` command."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil
import yaml

from benchmarks import shops
from benchmarks.ring import ring
from benchmarks.timing import medians, show
from bucketsim import Results

COMMAND = [sys.executable, "-P", "-m", "bucketsim"]


def run(folder: str, data: dict[str, Any], *options: str) -> tuple[float, list[float]]:
    """Seconds, and the MiB that all its processes held, ten times a second."""
    Path(folder, "scenario.yaml").write_text(yaml.safe_dump(data), "utf-8")
    began, memory = time.perf_counter(), []
    process = psutil.Popen(
        [*COMMAND, "run", ".", *options],
        cwd=folder,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    while process.poll() is None:
        with suppress(psutil.Error):
            memory.append(
                sum(each.memory_info().rss for each in (process, *process.children())) / 2**20
            )
        time.sleep(0.1)
    assert process.returncode == 0
    return time.perf_counter() - began, memory


def soak() -> None:
    data = ring(2, 100_000)
    data["federates"]["shop"] = shops.tandem(20, {"exponential": 0.7}, {"exponential": 1}, {}) | {
        "kind": "des"
    }
    with tempfile.TemporaryDirectory() as folder:
        seconds, memory = run(folder, data)
        size = Path(folder, "results/report.html").stat().st_size
        early, late = (max(memory[: len(memory) * tenths // 10]) for tenths in (2, 10))
        show(
            "100,000 buckets: peak memory, first fifth and all",
            f"{early:.0f} and {late:.0f} MiB; {seconds:.0f} s",
        )
        show(
            "its report",
            f"{size / 2**20:.1f} MiB, {_drawn(folder)}",
        )
        seconds, memory = run(folder, ring(64, 200))
        assert Results(Path(folder, "results"))["f63.y"].mean == 200
        show("64 federates, 200 buckets", f"{seconds:.0f} s, {max(memory):.0f} MiB")
        shop = shops.tandem(1000, {"exponential": 0.7}, {"exponential": 1}, {}) | {
            "kind": "des",
            "record": "all",
        }
        seconds, _ = run(folder, shops.scenario(shop, 5000, 100))
        show("1,000 stations, everything recorded", f"{seconds:.1f} s; report {_drawn(folder)}")


def _drawn(folder: str) -> str:
    page = Path(folder, "results/report.html").as_uri()
    command = [
        "chromium",
        "--headless",
        "--no-sandbox",
        "--host-resolver-rules=MAP * ~NOTFOUND",
        "--dump-dom",
        page,
    ]
    try:
        shown = subprocess.run(command, capture_output=True, encoding="utf-8", check=True).stdout
    except FileNotFoundError:
        return "not opened: no Chromium"
    milliseconds = int(shown.partition('data-drawn="')[2].partition('"')[0])
    return f"drawn in {milliseconds / 1000:.1f} s"


def memory() -> None:
    shop = shops.tandem(20, {"exponential": 0.7}, {"exponential": 1}, {"buffer": 5})
    with tempfile.TemporaryDirectory() as folder:
        for kind, horizon, options in (
            ("des", 300_000, ()),
            ("fast", 1_000_000, ()),
            ("des", 10_000, ("--trace",)),
        ):
            data = [shops.scenario(shop | {"kind": kind}, horizon * n, 1000) for n in (1, 10)]
            short, long = (max(run(folder, each, *options)[1]) for each in data)
            show(
                f"peak memory of {' '.join([kind, *options])}, and at ten times the horizon",
                f"{short:.0f} and {long:.0f} MiB",
            )


def startup() -> None:
    def timed(*words: str, cache: str) -> Callable[[], float]:
        def once() -> float:
            began = time.perf_counter()
            settings = os.environ | {"BUCKETSIM_CACHE": cache}
            subprocess.run(
                [*COMMAND, *words], cwd=cache, env=settings, capture_output=True, check=True
            )
            return time.perf_counter() - began

        return once

    with tempfile.TemporaryDirectory() as cache:
        Path(cache, "scenario.yaml").write_text(
            yaml.safe_dump(shops.scenario(shops.line() | {"kind": "des"}, 1, 1)), "utf-8"
        )
        first = timed("run", ".", cache=cache)()
        taken = medians({words: timed(*words, cache=cache) for words in (("run", "."), ("demo",))})
        show("compiling the kernels, once", f"{first - taken['run', '.']:.1f} s")
        show("a run of one empty bucket", f"{taken['run', '.']:.1f} s")
        show("the demo", f"{taken['demo',]:.1f} s")

"""The shop engines against SimPy, cimba and each other."""

import functools
import hashlib
import os
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import Any

from benchmarks import shops
from benchmarks.timing import medians, show, speedup, timed_run


def seconds(shop: dict[str, Any], kind: str, horizon: float) -> float:
    return timed_run(shops.scenario(shop | {"kind": kind}, horizon))[0]


def operations_per_second(kind: str, stations: int = 20, horizon: int = 1_000_000) -> float:
    taken, results = timed_run(shops.scenario(shops.line(stations) | {"kind": kind}, horizon))
    return stations * results["shop.completed.part"].mean / taken


def line20() -> None:
    from benchmarks import peers

    for name, (_, throughput) in (
        ("SimPy", peers.simpy_line20(20_000)),
        ("cimba", peers.cimba_line20(200_000)),
    ):
        assert abs(throughput - 0.83) < 0.015, f"{name} runs another line"
    rates = medians(
        {
            "SimPy": lambda: peers.simpy_line20(5_000)[0],
            "cimba": lambda: peers.cimba_line20(200_000)[0],
            "des": lambda: operations_per_second("des"),
            "fast": lambda: operations_per_second("fast"),
        }
    )
    for ours, peer, target in (
        ("des", "SimPy", 40),
        ("fast", "SimPy", 200),
        ("des", "cimba", 2.5),
        ("fast", "cimba", 15),
    ):
        ratio = rates[ours] / rates[peer]
        show(
            f"line20, {ours} over {peer}",
            f"{ratio:.1f}x ({1e9 / rates[ours]:.1f} ns against {1e9 / rates[peer]:.0f} ns)",
            target,
            ratio,
        )


def _over_des(kind: str, shop: dict[str, Any], horizon: float) -> float:
    return speedup(lambda: seconds(shop, "des", horizon), lambda: seconds(shop, kind, horizon))


def _fast_over_des(what: str, shop: dict[str, Any], horizon: float, target: float) -> None:
    ratio = _over_des("fast", shop, horizon)
    show(f"fast over des, {what}", f"{ratio:.2f}x", target, ratio)


def topologies() -> None:
    """The targets are the dissertation's own ratios, row by row."""
    for stations in (20, 50, 100):
        _fast_over_des(f"tandem of {stations}", shops.line(stations), 2e6 // stations, 4)
    for nodes, ratio in (
        (35, 16.1 / 5.17),
        (65, 37.25 / 9),
        (95, 66 / 10.5),
        (125, 102 / 13.8),
        (155, 146 / 17),
    ):
        _fast_over_des(f"V: assembly of {nodes}", shops.assembly(nodes), 3e6 // nodes, ratio)
    for life, ratio in (
        (260, 332 / 177),
        (200, 336 / 179),
        (140, 341 / 179),
        (80, 347 / 181),
        (20, 404 / 185),
    ):
        _fast_over_des(f"XIV: failures every {life}", shops.unreliable(life), 150_000, ratio)
    for servers, ratio in enumerate((722 / 381, 848 / 414, 976 / 427, 1115 / 443, 1219 / 457), 2):
        _fast_over_des(f"XV: {servers} servers", shops.parallel(servers=servers), 200_000, ratio)
    for parts, ratio in enumerate((273 / 135, 545 / 272, 815 / 409, 1113 / 546, 1386 / 687), 1):
        _fast_over_des(f"XVI: {parts}0,000 parts", shops.parallel(), 40_000 * parts, ratio)
    for stations, ratio in (
        (10, 377 / 236),
        (15, 604 / 307),
        (20, 845 / 386),
        (25, 1212 / 458),
        (30, 1714 / 540),
    ):
        _fast_over_des(f"XVII: {stations} stations", shops.parallel(stations), 200_000, ratio)
    for load, ratio in (
        (0.5, 675 / 323),
        (0.6, 729 / 315),
        (0.7, 781 / 316),
        (0.8, 827 / 317),
        (0.9, 874 / 314),
    ):
        _fast_over_des(f"XVIII: utilization {load}", shops.parallel(load=load), 200_000, ratio)


def hybrid() -> None:
    """Table XX, and the automatic choice against des on lines with some DES stations."""
    left = [1.0, *(1 / _over_des("hybrid", shops.subsystems(n), 100_000) for n in range(1, 10))]
    savings = " ".join(f"{a - b:.0%}" for a, b in pairwise(left))
    show("XX: saving from each further fast subsystem", f"{savings}; {1 / left[9]:.1f}x in all")
    for buffer in (None, 5):
        for gap in (2, 4, 10):
            shop = shops.tandem(20, {"exponential": 0.7}, {"exponential": 1}, {"buffer": buffer})
            for station in list(shop["stations"].values())[::gap]:
                station["dispatch"] = "edd"
            ratio = _over_des("hybrid", shop, 40_000)
            what = f"hybrid over des, 1 station in {gap} DES, buffers of {buffer or 'any'}"
            show(what, f"{ratio:.2f}x", 0.9, ratio)


def threads() -> None:
    """Beside hashing on threads, which shows what this machine's second core can give."""
    cores, block = sorted(os.sched_getaffinity(0)), bytes(10_000_000)

    def hashing() -> float:
        began = time.perf_counter()
        with ThreadPoolExecutor(2) as pool:
            list(pool.map(hashlib.blake2b, [block] * 16))
        return time.perf_counter() - began

    def on(count: int, work: Callable[[], float]) -> float:
        os.sched_setaffinity(0, cores[:count])
        try:
            return work()
        finally:
            os.sched_setaffinity(0, cores)

    shop = shops.line() | {"replications": 16}
    for what, work in (
        ("16 replications of des", lambda: seconds(shop, "des", 30_000)),
        ("16 replications of fast", lambda: seconds(shop, "fast", 150_000)),
        ("hashing", hashing),
    ):
        ratio = speedup(functools.partial(on, 1, work), functools.partial(on, 2, work))
        show(f"{what}, two cores over one", f"{ratio:.2f}x", 1.7, ratio)


def scaling() -> None:
    sizes = {"base": (20, 200_000), "stations": (200, 200_000), "horizon": (20, 2_000_000)}
    for kind in ("des", "fast"):
        rates = medians(
            {n: functools.partial(operations_per_second, kind, *size) for n, size in sizes.items()},
            3,
        )
        for name in ("stations", "horizon"):
            show(
                f"cost per operation of {kind} at ten times the {name}",
                f"{rates['base'] / rates[name]:.2f}x",
            )

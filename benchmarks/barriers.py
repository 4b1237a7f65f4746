"""What a barrier costs, beside HELICS, and what an idle shop adds to it."""

import functools
import socket
import subprocess
import sys
import time
from contextlib import ExitStack

from benchmarks import shops
from benchmarks.ring import ring
from benchmarks.timing import medians, show, timed_run
from federates.driver import Driver
from federates.shop.federate import ShopFederate
from federates.shop.spec import ShopSpec
from protocol.messages import Grant, Setup


def ours(count: int, buckets: int) -> float:
    seconds, results = timed_run(ring(count, buckets), "processes")
    assert results["f0.y"].mean == buckets
    return buckets / seconds


def theirs(count: int, steps: int) -> float:
    import helics

    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    with ExitStack() as stack:
        broker = helics.helicsCreateBroker("zmq", "", f"-f {count} --port={port} --local")
        stack.callback(helics.helicsBrokerDisconnect, broker)
        relays = []
        for number in range(count):
            command = [
                sys.executable,
                "-m",
                "benchmarks.ring",
                *map(str, (port, number, count, steps)),
            ]
            relays.append(subprocess.Popen(command, stdout=subprocess.PIPE))
            stack.callback(relays[-1].kill)
        return min(float(relay.communicate(timeout=120)[0]) for relay in relays)


def idle_bucket() -> float:
    """Seconds for line20's federate to pass a bucket with no parts, messages apart."""
    spec, count = ShopSpec.read(shops.line() | {"sources": []}, 1), 20_000
    shop = Driver(ShopFederate(spec), Setup(name="shop", kind="des", unit=1, horizon=count + 1))
    grants = [Grant(start=n, end=n + 1, size=1) for n in range(count + 1)]
    shop.advance(grants[0])
    began = time.perf_counter()
    for grant in grants[1:]:
        shop.advance(grant)
    return (time.perf_counter() - began) / count


def barriers() -> None:
    for count, buckets, target in ((4, 3000, 1.3), (16, 800, 1.0)):
        contestants = {each: functools.partial(each, count, buckets) for each in (ours, theirs)}
        rates = medians(contestants | {idle_bucket: idle_bucket}, 3)
        ratio = rates[ours] / rates[theirs]
        show(
            f"barriers over HELICS, {count} federates",
            f"{ratio:.2f}x ({rates[ours]:.0f}/s against {rates[theirs]:.0f}/s)",
            target,
            ratio,
        )
        if count == 4:
            ratio = 1 / rates[ours] / rates[idle_bucket]
            show(
                "a barrier of 4 over an idle shop's bucket",
                f"{ratio:.1f}x ({rates[idle_bucket] * 1e6:.0f} us)",
                10,
                ratio,
            )

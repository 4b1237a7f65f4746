"""The same work in other tools."""

import random
import time

STATIONS, PLACES, SERVICE, GAP = 20, 5, 0.9, 1.0


def simpy_line20(horizon: float) -> tuple[float, float]:
    """Operations per second, and the line's throughput."""
    import simpy

    env = simpy.Environment()
    draw = random.Random(1).expovariate
    stores = [simpy.Store(env)] + [simpy.Store(env, PLACES) for _ in range(STATIONS - 1)]
    done = [0] * STATIONS

    def source():
        while True:
            yield env.timeout(draw(1 / GAP))
            yield stores[0].put(env.now)

    def station(number):
        while True:
            part = yield stores[number].get()
            yield env.timeout(draw(1 / SERVICE))
            done[number] += 1
            if number + 1 < STATIONS:
                yield stores[number + 1].put(part)

    env.process(source())
    for number in range(STATIONS):
        env.process(station(number))
    began = time.perf_counter()
    env.run(horizon)
    return sum(done) / (time.perf_counter() - began), done[-1] / horizon

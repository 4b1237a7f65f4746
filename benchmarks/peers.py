"""line20 in other tools. Each returns its operations per second and the line's throughput."""

import itertools
import random
import time

import cimba
import simpy
from cimba.inputs import dist

STATIONS, PLACES, SERVICE, GAP = 20, 5, 0.9, 1.0


def simpy_line20(horizon: float) -> tuple[float, float]:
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


class _Station(cimba.Model):
    service: cimba.Input[float] = dist.exponential(mean=SERVICE)
    waiting: cimba.Store[int]
    onward: cimba.Ref["_Station"]
    last: cimba.Param[int] = 0
    done: cimba.Output[float]

    @cimba.on_start
    def begin(self):
        self.done = 0.0

    @cimba.process
    def work(self):
        while True:
            part = self.waiting.get()
            cimba.hold(self.service.next())
            self.done += 1.0
            if not self.last:
                self.onward.waiting.put(part)


class _Line(cimba.Model):
    gap: cimba.Input[float] = dist.exponential(mean=GAP)
    stations: list[_Station]
    first: cimba.Ref[_Station]

    def __init__(self):
        super().__init__()
        self.stations = [_Station() for _ in range(STATIONS)]
        self.first, self.stations[-1].last = self.stations[0], 1
        self.stations[-1].onward = self.first
        for station, onward in itertools.pairwise(self.stations):
            station.onward, onward.waiting = onward, cimba.Store(capacity=PLACES)

    @cimba.process
    def arrive(self):
        while True:
            cimba.hold(self.gap.next())
            self.first.waiting.put(1)


def cimba_line20(horizon: float) -> tuple[float, float]:
    line = _Line()
    experiment = cimba.Experiment(
        line, replications=1, window=cimba.Window(duration=horizon), seed=1
    )
    began = time.perf_counter()
    results = experiment.run(workers=1)
    seconds = time.perf_counter() - began
    done = [float(results[station].done.values.sum()) for station in line.stations]
    return sum(done) / seconds, done[-1] / horizon

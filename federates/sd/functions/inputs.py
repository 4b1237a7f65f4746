"""Time, and test inputs. Each acts at the nearest step, or in Stella at the first that is due."""

import functools
import math

from federates.sd.functions.mathematics import magnitude
from federates.sd.functions.operators import SMALL, floored_modulo
from federates.sd.lowering.builtins import Reused, builtin
from federates.sd.lowering.call_site import CallSite
from federates.sd.lowering.nodes import Node, Routine, apply, arithmetic, choose

_ROUNDING = 1e-6
"""The part of a step by which a time may be early and yet be due."""


@builtin(vensim="TIME", xmile="TIME")
def model_time(site: CallSite) -> Node:
    return site.time


@builtin(vensim="TIME BASE")
def time_base(first: float, slope: float, *, time: float) -> float:
    return first + slope * time


@builtin(vensim="GET TIME VALUE")
def time_value(site: CallSite, relative_to: Node, offset: Node, measure: Node) -> Node:
    value = choose(relative_to, site.start, site.time) + offset
    problem = "asks GET TIME VALUE for a date or for the clock, which is not supported. Use Time."
    return site.failing(value, (relative_to > 1) | arithmetic("<>", measure, 0), problem)


@builtin(vensim="STEP")
def step(height: float, first: float, *, now: float, dt: float) -> float:
    return height if now + dt / 2 > first else 0


@builtin(stella="STEP")
def step_when_due(height: float, first: float, *, now: float, dt: float) -> float:
    return height if now + _ROUNDING * dt > first else 0


@builtin(vensim="RAMP")
def ramp(slope: float, first: float, last: float = math.inf, *, time: float) -> float:
    return slope * (min(last, time) - first) if time + SMALL > first else 0


@builtin(xmile="RAMP")
def ramp_from_the_start(slope: float, *, time: float, start: float) -> float:
    return slope * (time - start)


@builtin(vensim="PULSE")
def pulse(first: float, width: float, *, now: float, dt: float) -> float:
    return 0 < now + dt / 2 - first < (dt if width == 0 else width)


@builtin(vensim="PULSE TRAIN")
def pulse_train(
    first: float, width: float, interval: float, last: float, *, now: float, dt: float
) -> float:
    return _repeats(now + dt / 2 - first, interval, max(width, dt)) and now - dt / 2 < last


@builtin(xmile="PULSE")
def impulse(amount: float, first: float, interval: float = 0, *, now: float, dt: float) -> float:
    return amount / dt if _repeats(now + dt / 2 - first, interval, dt) else 0


@builtin(stella="PULSE")
def impulse_when_due(
    amount: float, first: float, interval: float, *, now: float, dt: float
) -> float:
    return amount / dt if _repeats(now + _ROUNDING * dt - first, interval, dt) else 0


@builtin(stella="PULSE")
def impulse_at_each_step(
    amount: float, first: float = -math.inf, *, now: float, dt: float
) -> float:
    return amount / dt if now + _ROUNDING * dt > first else 0


def _repeats(since: float, interval: float, width: float) -> bool:
    return since > 0 and (math.fmod(since, interval) if interval > 0 else since) < width


@builtin(xmile="SINWAVE")
def sine_wave(amplitude: float, period: float, *, time: float) -> float:
    return amplitude * math.sin(2 * math.pi * time / period)


@builtin(xmile="COSWAVE")
def cosine_wave(amplitude: float, period: float, *, time: float) -> float:
    return amplitude * math.cos(2 * math.pi * time / period)


def _stella_wave(wave: Routine, site: CallSite, amplitude: Node, period: Reused) -> Node:
    """Stella drops the amplitude's sign. Its help does not say where a wave begins."""
    return site.warning(
        apply(wave, apply(magnitude, amplitude), period, site.time),
        apply(_is_fractional, site.start / period),
        "has a wave that is counted from time 0, where Stella may count from the start. "
        "Write it with SIN or COS.",
    )


builtin(stella="SINWAVE")(functools.partial(_stella_wave, sine_wave))
builtin(stella="COSWAVE")(functools.partial(_stella_wave, cosine_wave))


def _is_fractional(x: float) -> bool:
    return abs(x - math.floor(x + 0.5)) > _ROUNDING


@builtin(xmile="COUNTER")
def counter(first: float, end: float, *, time: float, start: float) -> float:
    return first + floored_modulo(time - start, end - first)

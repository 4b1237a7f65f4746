"""A model's stocks, delays and smooths: their Euler step, and their snapshots."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from pysd.py_backend import statefuls

_ROUNDING = 1e-9
_KEPT = ("state", "times", "pipe", "pointer")


class StateError(Exception):
    """What went wrong with an element. The model knows its name."""

    def __init__(self, element: Any, problem: str, finite: bool = True) -> None:
        super().__init__(problem)
        self.element, self.finite = element, finite


def advance(elements: Sequence[Any], step: float, fixed_delays_only: bool) -> None:
    # All new states are found before any is set, or a delay could deliver a step early.
    changes = []
    for element in elements:
        if isinstance(element, statefuls.DelayFixed):
            changes.append(_next_in_pipe(element, step, fixed_delays_only))
        elif isinstance(element, statefuls.SampleIfTrue):
            changes.append({"state": element.state * 0 + element()})
        else:
            changes.append(_integrated(element, step))
    for element, change in zip(elements, changes, strict=True):
        for name, value in change.items():
            setattr(element, name, settled(value))


def _integrated(element: Any, step: float) -> dict[str, Any]:
    times = getattr(element, "times", None)
    state = element.state + element.ddt() * step
    if not (math.isfinite(state) if isinstance(state, float) else np.isfinite(state).all()):
        raise StateError(element, "becomes NaN or infinite", finite=False)
    if isinstance(element, statefuls.NonNegativeInteg):
        if np.any(state < -_ROUNDING * (1 + np.abs(element.state))):
            problem = "is non-negative, and a negative inflow drains it. Draw that as an outflow"
            raise StateError(element, problem)
        state = np.maximum(state, 0)
    if times is None:
        return {"state": state}
    # DELAY N moves its delay times on as a side effect, which others must not see yet.
    times, element.times = element.times, times
    return {"state": state, "times": times}


def _next_in_pipe(delay: Any, step: float, must_be_fixed: bool) -> dict[str, Any]:
    if must_be_fixed:
        steps = round(max(delay.delay_time_func() / step, 1) + statefuls.SMALL_VENSIM)
        if steps != delay.order:
            raise StateError(delay, "has a DELAY whose time changes, which is not supported")
    delay.pipe[delay.pointer] = settled(delay.input_func())
    pointer = (delay.pointer + 1) % delay.order
    return {"pointer": pointer, "state": delay.pipe[pointer]}


def save(elements: Sequence[Any]) -> list[dict[str, Any]]:
    return [
        {name: _plain(getattr(each, name)) for name in _KEPT if hasattr(each, name)}
        for each in elements
    ]


def restore(elements: Sequence[Any], saved: Sequence[dict[str, Any]]) -> None:
    for element, values in zip(elements, saved, strict=True):
        like = element.state
        for name, value in values.items():
            restored = (
                [_like(like, each) for each in value] if name == "pipe" else _like(like, value)
            )
            setattr(element, name, restored)


def settled(value: Any) -> Any:
    """As a snapshot would give it back, and as xarray can spread it over an array."""
    return value.item() if isinstance(value, np.generic) else value


def _plain(value: Any) -> Any:
    if isinstance(value, list):
        return [_plain(each) for each in value]
    return value.values if isinstance(value, xr.DataArray) else value


def _like(example: Any, value: Any) -> Any:
    is_array = isinstance(example, xr.DataArray) and isinstance(value, np.ndarray)
    return example.copy(data=value) if is_array else value

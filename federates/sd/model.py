"""A translated model: its values, the variables that links drive, and one Euler step."""

import functools
import graphlib
import itertools
import traceback
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from pysd.py_backend import model as pysd
from pysd.py_backend import statefuls

from federates.sd import states
from federates.sd.functions import ModelTime
from federates.sd.translation import Translation
from protocol.errors import RunError


class Slot(NamedTuple):
    """A variable, or one element of an array."""

    token: str
    place: tuple[int, ...] = ()


class Model:
    def __init__(self, translation: Translation, seed: int) -> None:
        self._translation = translation
        self._model = pysd.Model(translation.folder / "model.py", None, None, False, "warning")
        self._code = self._model.components._components
        self.clock = self._model.time = ModelTime()
        self.clock.seed = seed
        self.clock.set_control_vars(**self._code._control_vars)
        self._driven: dict[str, dict[tuple[int, ...], float]] = {}
        self._equations: dict[str, Any] = {}
        """Of the variables that are driven."""
        self._states: list[Any] = []
        self._constants: dict[str, Any] = {}
        self._current: dict[str, Any] = {}
        for token, lasts in self._model.cache_type.items():
            if lasts:
                memory = self._constants if lasts == "run" else self._current
                setattr(self._code, token, _remembered(getattr(self._code, token), token, memory))
        # Time is counted in steps from the last change of step, so that it gathers no error.
        self._since = [0.0, 0.0, 0]

    def slots(self) -> Iterator[tuple[str, Slot]]:
        names = self._translation.names
        for token, variable in self._translation.variables.items():
            if variable.role == "lookup":
                continue
            ranges = self._ranges(token)
            for index in itertools.product(*(range(len(each)) for each in ranges)):
                members = ",".join(names[each[n]] for each, n in zip(ranges, index, strict=True))
                yield f"{variable.name}[{members}]" if index else variable.name, Slot(token, index)

    def set_parameter(self, slot: Slot, value: float) -> None:
        """Before `start`. For a stock this is its initial value."""
        role = self._translation.variables[slot.token].role
        if role == "control":
            self.clock.set_control_vars(**{slot.token: value})
        elif role == "stock":
            stock, index = self._stock(slot)
            initial = stock.init_func
            stock.init_func = lambda: _with(initial(), {index: value})
        else:
            self.drive(slot, value)

    def start(self) -> None:
        uses = self._model._dependencies
        graphlib.TopologicalSorter({t: uses[t] for t in uses if not t.startswith("_")}).prepare()
        self._forget()
        self._model.initialize()
        self._model.time.stage = "Run"
        self._forget()
        macros = list(_macros(self._model))
        self._states = [
            element
            for macro in macros
            for _, element in sorted(macro._stateful_elements.items())
            if not isinstance(element, pysd.Macro)
        ]
        self._moving = [
            each for each in self._states if isinstance(each, statefuls.DynamicStateful)
        ]
        for macro in macros:
            for curve in macro._lookup_elements:
                _speed_up(curve)
        self._since = [self.clock(), self.clock.time_step(), 0]

    def value(self, slot: Slot) -> float:
        function = getattr(self._code, slot.token)
        if isinstance(value := function(), xr.DataArray):
            places = dict(zip(function.subscripts or (), slot.place, strict=True))
            value = value.values[tuple(places[dim] for dim in value.dims)]
        return float(value)

    def drive(self, slot: Slot, value: float) -> None:
        """Set a stock's level, or hold any other variable at a value."""
        variable = self._translation.variables[slot.token]
        if variable.role == "stock":
            stock, index = self._stock(slot)
            stock.state = _with(stock.state, {index: value})
        else:
            self._held(variable.driven)[slot.place] = value
        self._forget()

    def step(self) -> None:
        clock, step = self.clock, self.clock.time_step()
        states.advance(self._moving, step, self._translation.fixed_delays_only)
        if step != self._since[1]:
            self._since = [clock(), step, 0]
        self._since[2] += 1
        clock.steps += 1
        clock.update(self._since[0] + self._since[2] * step)
        self._forget(constants=False)

    def save(self) -> Any:
        return [
            states.save(self._states),
            self._driven,
            self._since,
            self.clock(),
            self.clock.steps,
        ]

    def restore(self, state: Any) -> None:
        saved, driven, self._since, time, self.clock.steps = state
        states.restore(self._states, saved)
        for token in self._driven.keys() - driven.keys():
            del self._driven[token]
            setattr(self._code, token, self._equations.pop(token))
        for token, values in driven.items():
            self._held(token).clear()
            self._held(token).update(values)
        self.clock.update(time)
        self._forget()

    def reseed(self, seed: int) -> None:
        self.clock.seed = seed
        self._forget()

    def explain(self, error: Exception) -> str:
        """A fault in the generated code, by the variable that was being computed."""
        names = self._translation.names
        frames = traceback.extract_tb(error.__traceback__)
        path = [names[frame.name] for frame in frames if frame.name in names]
        if isinstance(error, states.StateError):
            culprit = self._name(error.element)
            return f'"{culprit}" {error}{"" if error.finite else self.cause(error.element.py_name)}'
        if isinstance(error, graphlib.CycleError):
            loop = " -> ".join(names[token] for token in error.args[1])
            return f"{loop} depend on each other. Put a stock or a delay between them"
        owners = [
            frame.f_locals.get("element") for frame, _ in traceback.walk_tb(error.__traceback__)
        ]
        path = [*(self._name(each) for each in owners if hasattr(each, "py_name")), *path]
        problem = self._translation.restore_names(str(error)) or type(error).__name__
        return f'"{path[-1]}" cannot be computed ({problem:.300})' if path else problem

    def cause(self, token: str) -> str:
        """The end of a message, naming the variable at which a NaN or an infinity begins."""
        path = [token]
        while True:
            uses = self._model._dependencies.get(path[-1], {})
            plain = [each for each in uses.get("step", uses) if self._model.cache_type.get(each)]
            bad = (
                t
                for t in plain
                if t not in path and not np.isfinite(getattr(self._code, t)()).all()
            )
            if (earlier := next(bad, None)) is None:
                break
            path.append(earlier)
        origin = f', because "{self._translation.restore_names(path[-1])}" is' if path[1:] else ""
        return f"{origin}. Check its equation for a division by zero"

    def _forget(self, constants: bool = True) -> None:
        self._model.clean_caches()
        self._current.clear()
        if constants:
            self._constants.clear()

    def _ranges(self, token: str) -> list[list[str]]:
        return [
            self._code._subscript_dict[each] for each in getattr(self._code, token).subscripts or ()
        ]

    def _name(self, element: Any) -> str:
        return self._translation.restore_names(element.py_name)

    def _stock(self, slot: Slot) -> tuple[Any, tuple[int, ...]]:
        """The state object behind a stock, and the element's place in it."""
        function = getattr(self._code, slot.token)
        parts = [
            name for name in self._model._dependencies[slot.token] if name.startswith("_integ")
        ]
        if len(parts) == 1 and len(self._model._dependencies[slot.token]) == 1 and not slot.place:
            return getattr(self._code, parts[0]), ()
        members = [each[n] for each, n in zip(self._ranges(slot.token), slot.place, strict=True)]
        for stock in (getattr(self._code, name) for name in parts):
            coords = self._coords(stock)
            if len(coords) == len(members) and all(
                m in c for m, c in zip(members, coords, strict=True)
            ):
                return stock, tuple(c.index(m) for m, c in zip(members, coords, strict=True))
        raise RunError(
            f'this element of "{self._translation.names[function.__name__]}" is no stock.'
        )

    def _coords(self, stock: Any) -> list[list[str]]:
        if stock._state is None:
            self._model.initialize()
        state = stock.state
        return [state.coords[dim].values.tolist() for dim in getattr(state, "dims", ())]

    def _held(self, token: str) -> dict[tuple[int, ...], float]:
        if token not in self._driven:
            values = self._driven[token] = {}
            own = self._equations[token] = getattr(self._code, token)

            def driven() -> Any:
                return (
                    values[()] if () in values else _with(own().transpose(*own.subscripts), values)
                )

            driven.__dict__.update(own.__dict__)
            setattr(self._code, token, driven)
        return self._driven[token]


def _macros(macro: Any) -> Iterator[Any]:
    yield macro
    for inner in macro._macro_elements:
        yield from _macros(inner)


def _remembered(function: Callable[[], Any], token: str, memory: dict[str, Any]) -> Any:
    @functools.wraps(function)
    def remembered() -> Any:
        if token not in memory:
            memory[token] = states.settled(function())
        return memory[token]

    return remembered


def _with(value: Any, changes: dict[tuple[int, ...], float]) -> Any:
    if () in changes:
        return changes[()]
    value = value.astype(float).copy(deep=True)
    for index, number in changes.items():
        value.values[index] = number
    return value


def _speed_up(curve: Any) -> None:
    """PySD interpolates through xarray, a hundred times slower than numpy."""
    if not curve.is_float or curve.interp != "interpolate":
        return
    xs, ys = curve.data["lookup_dim"].values.astype(float), curve.data.values.astype(float)
    general: Callable[..., Any] = curve._call

    def interpolate(data: Any, x: Any, subscripts: Any = None) -> Any:
        is_array = isinstance(x, xr.DataArray)
        return general(data, x, subscripts) if is_array else float(np.interp(x, xs, ys))

    curve._call = interpolate

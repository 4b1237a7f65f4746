"""An SD model as a federate: every variable is a port, and inputs apply at the barrier."""

import math
import re
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from federates.federate import Bucket, Context, Federate, Findings, Flow
from federates.sd.model import Model, Slot
from federates.sd.source import canonical
from federates.sd.spec import SdSpec
from federates.sd.translation import translate
from protocol.errors import BadInput, RunError, suggest
from protocol.messages import Setup
from protocol.ports import Kind, Port
from protocol.records import Column, Records
from protocol.time import UNITS, describe, to_micros, unit_name

_NO_UNIT = ("", "time", "times", "time unit", "dmnl", "dimensionless", "1", "period", "periods")
_KINDS = {"stock": [Kind.LEVEL], "flow": [Kind.RATE, Kind.LEVEL]}


def _key(name: str) -> str:
    """One spelling for `Inventory [ Boards ]` and `inventory[boards]`."""
    match = re.fullmatch(r"(.*)\[([^\[\]\"]*)\]\s*", name, re.DOTALL)
    parts = [match[1], *match[2].split(",")] if match else [name]
    return "\0".join(map(canonical, parts))


class SdFederate(Federate):
    records_own_series = True

    def __init__(self, spec: SdSpec) -> None:
        self._spec = spec
        self._warnings: dict[str, str] = {}
        self._rows: list[tuple[int, list[float]]] = []

    def setup(self, context: Context) -> None:
        spec, setup = self._spec, context.setup
        self._scenario_unit = setup.unit
        try:
            self._translation = translate(spec, setup.files)
        except BadInput as error:
            named = str(error).startswith(spec.model)
            raise BadInput(str(error) if named else f"{spec.model}: {error}", ["model"]) from None
        if self._translation.method != "Euler" and not spec.method:
            raise BadInput(
                f"{spec.model} is set to {self._translation.method} integration, and bucketsim "
                "uses Euler's. To accept that, add `method: euler`.",
                ["model"],
            )
        self._unit = self._time_unit()
        self._load(context)
        self._declare_ports(setup)

    def initial_outputs(self) -> Mapping[str, Any]:
        with self._running():
            return {name: self._linked_value(name) for name in self._linked}

    def advance(self, bucket: Bucket, inputs: Mapping[str, Any]) -> Mapping[str, Any]:
        model, clock = self._model, self._model.clock
        amounts = dict.fromkeys(self._integrated, 0.0)
        with self._running():
            self._apply(inputs)
            while (ahead := (bucket.end_us - self._now()) / self._unit) > 1e-3 * clock.time_step():
                step = clock.time_step()
                if not 0 < step <= ahead * (1 + 1e-3):
                    raise RunError(f"TIME STEP has become {step:g}, which misses the barrier")
                self._record()
                for name in amounts:
                    amounts[name] += self._linked_value(name) * step
                model.step()
            values = {name: self._linked_value(name) for name in self._linked}
        bucket.records |= self._series()
        return values | {name: Flow(values[name], amount) for name, amount in amounts.items()}

    def finish(self, bucket: Bucket, inputs: Mapping[str, Any]) -> Findings:
        with self._running():
            self._apply(inputs)
            self._record(always=True)
        final = zip(self._recorded, self._rows[-1][1], strict=True)
        measures = {name: value for name, value in final if math.isfinite(value)}
        return Findings(measures, list(self._warnings.values()), self._series())

    def save(self) -> Any:
        return [self._model.save(), self._warnings]

    def restore(self, state: Any) -> None:
        self._model.restore(state[0])
        self._warnings = state[1]

    def reseed(self, context: Context) -> None:
        self._model.reseed(context.seed)

    def _time_unit(self) -> int:
        given = self._spec.time_unit
        name = given or self._translation.time_unit
        if not given and canonical(name) in _NO_UNIT:
            return self._scenario_unit
        try:
            if given and given[0].isdigit():
                return max(to_micros(given, self._scenario_unit), 1)
            return UNITS[unit_name(name)]
        except ValueError as error:
            advice = "" if given else " Say what the model means, as in `time_unit: 3 month`."
            raise BadInput(f"{error}{advice}", ["time_unit" if given else "model"]) from None

    def _load(self, context: Context) -> None:
        with warnings.catch_warnings(record=True, action="always") as caught:
            try:
                self._model = model = Model(self._translation, context.seed)
            except Exception as error:
                problem = self._translation.restore_names(str(error))
                raise BadInput(
                    f"{self._spec.model} cannot be loaded: {problem:.300}. Check it for "
                    "variables that depend on each other.",
                    ["model"],
                ) from None
            self._slots = dict(model.slots())
            self._names = {_key(name): name for name in self._slots}
            try:
                for name, value in self._spec.parameters.items():
                    for each in self._find(name, "parameters", name):
                        model.set_parameter(self._slots[each], value)
                model.start()
            except BadInput:
                raise
            except Exception as error:
                raise BadInput(f"{self._spec.model}: {model.explain(error)}.", ["model"]) from None
        for warning in caught:
            if "extrapolating" not in (
                text := self._translation.restore_names(str(warning.message))
            ):
                self._warnings[text] = text
        self._start, step = model.clock(), model.clock.time_step()
        if not step * self._unit >= 1:
            raise BadInput(f"{self._spec.model}: its time step, {step:g}, is too small.", ["model"])
        self.time_step_us = step * self._unit
        self.check_notes = [f"time step {describe(self.time_step_us, self._scenario_unit)}"]

    def _find(self, name: str, *at: str | int) -> list[str]:
        """The ports that a name means: one, or all the elements of an array."""
        key = _key(name)
        if key in self._names:
            return [self._names[key]]
        if found := [port for each, port in self._names.items() if each.startswith(key + "\0")]:
            return found
        raise BadInput(f'the model has no variable "{name}". {suggest(name, self._slots)}', at)

    def _role(self, slot: Slot) -> str:
        return self._translation.variables[slot.token].role

    def _declare_ports(self, setup: Setup) -> None:
        ports = {}
        for name, slot in self._slots.items():
            variable = self._translation.variables[slot.token]
            ports[name] = Port(
                kinds=_KINDS.get(variable.role, [Kind.LEVEL, Kind.RATE]),
                per=self._unit,
                stock=variable.role == "stock",
                units=variable.units,
                role=variable.role,
            )
        self.outputs = ports
        self.inputs = {name: port for name, port in ports.items() if port.role != "control"}
        written = {name: self._names.get(_key(name)) for name in (*setup.inputs, *setup.outputs)}
        self.port_aliases = {name: port for name, port in written.items() if port}
        self._linked = sorted({port for name in setup.outputs if (port := written[name])})
        # A stock's integral shows whether its values at the barriers are typical.
        self._integrated = [n for n in self._linked if setup.revision > 1 or not ports[n].stock]
        if setup.record is None:
            stocks = (name for name, port in ports.items() if port.stock)
            wanted = {*stocks, *self.port_aliases.values()}
        elif setup.record == "all":
            wanted = set(ports)
        else:
            found = (self._find(name, "record", n) for n, name in enumerate(setup.record))
            wanted = {name for names in found for name in names}
        self._recorded = [name for name in ports if name in wanted]

    def _now(self) -> int:
        return round(float(self._model.clock() - self._start) * self._unit)

    def _when(self) -> str:
        now = describe(self._now(), self._scenario_unit)
        return f"{now} (model time {self._model.clock():.10g})"

    @contextmanager
    def _running(self) -> Iterator[None]:
        # PySD warns at each use of a lookup beyond its ends, where Vensim holds the end's value.
        with warnings.catch_warnings(action="ignore"):
            try:
                yield
            except RunError as error:
                raise RunError(f"at {self._when()}, {str(error).rstrip('.')}.") from None
            except Exception as error:
                raise RunError(f"at {self._when()}, {self._model.explain(error)}.") from None

    def _apply(self, inputs: Mapping[str, float]) -> None:
        for name, value in inputs.items():
            self._model.drive(self._slots[name], value)

    def _linked_value(self, name: str) -> float:
        if not math.isfinite(value := self._model.value(self._slots[name])):
            raise RunError(f'"{name}" is {value}{self._model.cause(self._slots[name].token)}')
        return value

    def _record(self, always: bool = False) -> None:
        clock = self._model.clock
        step = clock.time_step()
        if always or (clock() - self._start + step / 2) % max(clock.saveper(), step) < step:
            self._rows.append((self._now(), [self._shown(name) for name in self._recorded]))

    def _shown(self, name: str) -> float:
        value = self._model.value(self._slots[name])
        if not math.isfinite(value) and name not in self._warnings:
            self._warnings[name] = (
                f'"{name}" is NaN or infinite, first at {self._when()}. Its series is blank there.'
            )
        return value

    def _series(self) -> dict[str, Records]:
        rows, self._rows, names = self._rows, [], self._recorded
        if not rows or not names:
            return {}
        columns = {
            "time": Column.of("time", [time for time, _ in rows for _ in names]),
            "port": Column.of("label", list(range(len(names))) * len(rows), names),
            "value": Column.of("number", [value for _, values in rows for value in values]),
        }
        return {"series": columns}

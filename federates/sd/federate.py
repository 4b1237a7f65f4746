"""An SD model as a federate: every variable is a port, and inputs apply at the barrier."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from federates.interface.federate import Bucket, Columns, Context, Federate, Findings, Flow
from federates.sd.machine import header
from federates.sd.running import diagnosis, recorder
from federates.sd.running.loading import LoadedModel, load
from federates.sd.running.simulation import address
from federates.sd.spec import SdSpec
from federates.sd.tree import NA
from protocol.errors import BadInput, RunError
from protocol.messages import Setup
from protocol.ports import Kind, Port
from protocol.time import describe

_KINDS = {"stock": [Kind.LEVEL], "flow": [Kind.RATE, Kind.LEVEL]}


class SdFederate(Federate):
    records_own_series = True

    def __init__(self, spec: SdSpec) -> None:
        self._spec = spec
        self._blanks: dict[str, str] = {}

    def setup(self, context: Context) -> None:
        setup = context.setup
        self._scenario_unit = setup.unit
        self._model: LoadedModel = load(self._spec, setup, context.seed)
        self._simulation = simulation = self._model.simulation
        self._unit = self._model.unit
        self._start, step = simulation.cells[header.START], simulation.cells[header.DT]
        if not (1 <= step * self._unit < math.inf and math.isfinite(self._start)):
            problem = f"its time step, {step:g}, is too small, or its start is no number"
            raise BadInput(f"{self._spec.model}: {problem}.", ["model"])
        self.time_step_us = step * self._unit
        step_note = f"time step {describe(self.time_step_us, setup.unit)}"
        self.check_notes, self.check_doubts = [step_note, *self._model.notes], self._warnings()
        self._linked = {name: address(cell) for name, cell in self._model.linked.items()}
        self._driven = self._model.driven
        self._declare_ports(setup)

    def initial_outputs(self) -> Mapping[str, Any]:
        return self._outputs()

    def advance(self, bucket: Bucket, inputs: Mapping[str, Any]) -> Mapping[str, Any]:
        self._apply(inputs)
        rows = self._simulation.advance(self._start + bucket.end_us / self._unit)
        outputs: dict[str, Any] = self._outputs()
        for name, amount in zip(self._model.tallied, self._simulation.tallies(), strict=True):
            if amount < NA * self._simulation.cells[header.LAST_DT] / 2:
                raise RunError(
                    f'before {self._when()}, "{name}" is :NA:, and a link needs a number.'
                )
            outputs[name] = Flow(outputs[name], amount)
        bucket.records |= self._series(rows)
        return outputs

    def finish(self, bucket: Bucket, inputs: Mapping[str, Any]) -> Findings:
        self._apply(inputs)
        row = self._simulation.row()
        final = zip(self._recorded, row[0, 1:].tolist(), strict=True)
        measures = {name: value for name, value in final if math.isfinite(value) and value != NA}
        records = self._series([row])
        warnings = [*self._warnings(), *dict.fromkeys(self._model.remarks)]
        model = self._model
        return Findings(measures, warnings, records, model.notes, is_random=model.is_random)

    def save(self) -> Any:
        return [self._simulation.save(), self._blanks]

    def restore(self, state: Any) -> None:
        self._simulation.restore(state[0])
        self._blanks = state[1]

    def reseed(self, context: Context) -> None:
        self._simulation.reseed(context.seed)

    def _declare_ports(self, setup: Setup) -> None:
        catalogue, handed_over = self._model.catalogue, self._spec.handed_over
        inputs: dict[str, Port] = {}
        outputs: dict[str, Port] = {}
        recorded: dict[str, int] = {}
        wanted = set(self._model.aliases.values()) if setup.record is None else set()
        for place, name in enumerate(setup.record if isinstance(setup.record, list) else ()):
            wanted |= {element.name for element in catalogue.require(name, "record", place)}
        for definition, storage, places, names in catalogue.variables():
            role = catalogue.role(definition)
            kinds = _KINDS.get(role, [Kind.LEVEL, Kind.RATE])
            is_stock, units = role == "stock", definition.units
            port = Port(kinds=kinds, per=self._unit, stock=is_stock, units=units, role=role)
            ports = dict.fromkeys(names, port)
            outputs |= ports
            if role != "control" and (definition.takes_links or definition.name in handed_over):
                inputs |= ports
            is_whole = setup.record == "all" or (setup.record is None and is_stock)
            if is_whole or not wanted.isdisjoint(ports):
                pairs = zip(names, places, strict=True)
                recorded |= {
                    n: storage.start + place for n, place in pairs if is_whole or n in wanted
                }
        self.inputs, self.outputs, self.port_aliases = inputs, outputs, self._model.aliases
        self._recorded = list(recorded)
        self._simulation.watch(list(recorded.values()))

    def _when(self, time: float | None = None) -> str:
        time = self._simulation.cells[header.NOW] if time is None else time
        elapsed = describe(round((time - self._start) * self._unit), self._scenario_unit)
        return f"{elapsed} (model time {time:.10g})"

    def _apply(self, inputs: Mapping[str, float]) -> None:
        for name in inputs.keys() - self._driven.keys():
            catalogue = self._model.catalogue
            cell = catalogue.driven(catalogue.require(name)[0])
            self._model.remarks.extend(self._model.checker.check_unannounced(cell))
            self._driven[name] = cell
        if inputs:
            self._simulation.drive((self._driven[name], value) for name, value in inputs.items())

    def _outputs(self) -> dict[str, float]:
        cells = self._simulation.cells
        values = {name: cells[place] for name, place in self._linked.items()}
        are_numbers = all(NA < value < math.inf for value in values.values())
        is_suspect = cells[header.STATUS] > header.ARRIVED or not are_numbers
        if is_suspect and (
            problem := diagnosis.diagnose(self._simulation, self._model.linked.values())
        ):
            raise RunError(f"at {self._when()}, {problem}")
        return values

    def _series(self, rows: Sequence[NDArray[np.float64]]) -> dict[str, Columns]:
        return recorder.series(rows, self._recorded, self._start, self._unit, self._note_blank)

    def _note_blank(self, name: str, time: float) -> None:
        if name not in self._blanks:
            self._blanks[name] = (
                f'"{name}" is NaN or infinite, first at {self._when(time)}. '
                "Its series is blank there."
            )

    def _warnings(self) -> list[str]:
        found = [each.flag.origin.says(each.problem) for each in self._simulation.notices()]
        if self._simulation.cells[header.IS_ROUGH]:
            found.append(f"{self._spec.model}: a step missed its tolerance. Shorten TIME STEP.")
        return list(dict.fromkeys([*self._model.warnings, *found, *self._blanks.values()]))

"""Fits a model's control variables to its scenario, and says where they are not obeyed."""

import math
from collections.abc import Collection

from federates.sd.lowering.nodes import Storage
from federates.sd.lowering.usage import usages
from federates.sd.lowering.variables import Lowering
from federates.sd.tree import TimeAxis


class ControlFit:
    def __init__(
        self, names: TimeAxis, lowering: Lowering, horizon: float, wanted: Collection[str]
    ) -> None:
        """The horizon is in the model's unit. The scenario's outputs name the `wanted` keys."""
        self.parameters: dict[str, float] = {}
        """By key, the values that put the model's end at the horizon."""
        self.warnings: list[str] = []
        self.notes: list[str] = []
        self._names, self._lowering = names, lowering
        self._fit_stop(horizon, is_wanted=names.stop in wanted)
        self._check_save()

    def _fit_stop(self, horizon: float, is_wanted: bool) -> None:
        names, constants = self._names, self._lowering.constants
        storage = self._lowering.variables[names.stop]
        start, stop = self._value(names.start), self._value(names.stop)
        if math.isclose(stop - start, horizon, rel_tol=1e-9) or storage.dimensions:
            return
        ends = "the run ends at the horizon"
        if constants.sources(storage) is None:
            problem = f"can change, but {ends}. To end it sooner, give the scenario `until`."
        elif constants.is_set(storage):
            problem = f"is set by a parameter, but {ends}. To run to that time, change `horizon`."
        elif not ((is_read := self._is_read(storage)) or is_wanted):
            return
        elif not is_read or math.isnan(start):
            self.notes.append(storage.origin.says(f"keeps the model's value, but {ends}."))
            return
        else:
            # The start is held too, since it may be counted back from the end.
            self.parameters = {names.start: start, names.stop: start + horizon}
            problem = (
                f"is {start + horizon:.10g} in this run, since the horizon takes its place. "
                "To keep the model's value in its equations, set it under `parameters:`."
            )
        self.warnings.append(storage.origin.says(problem))

    def _check_save(self) -> None:
        storage = self._lowering.variables[self._names.save]
        step, period = self._value(self._names.step), self._value(self._names.save)
        if not (self._lowering.constants.is_set(storage) and step > 0 and math.isfinite(period)):
            return
        if not math.isclose(period, max(round(period / step, 0), 1) * step, rel_tol=1e-6):
            problem = (
                f"is set to {period:.10g}, which is not a whole number of time steps of "
                f"{step:.10g}. Values are recorded at the nearest steps."
            )
            self.notes.append(storage.origin.says(problem))

    def _value(self, key: str) -> float:
        return float(self._lowering.constants.values_of(self._lowering.variables[key])[0])

    def _is_read(self, storage: Storage) -> bool:
        return any(
            use.read.storage is storage
            for assignment in self._lowering.program.assignments()
            for is_initial in (False, True)
            for use in usages(assignment.value, is_initial)
        )

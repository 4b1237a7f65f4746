"""An FMU as a federate, from loading to termination. It recovers by replay."""

import math
import shutil
import weakref
from collections.abc import Mapping
from contextlib import ExitStack, chdir, suppress
from pathlib import Path
from typing import Any

from pydantic import Field

from federates.guests.fmu.variables import Variable, read_variables
from federates.interface.federate import Bucket, Context, Federate, Findings
from federates.interface.kind import FederateKind, UserCode
from protocol.errors import BadInput, RunError, suggest, under
from protocol.messages import Setup
from protocol.ports import Kind, Port
from protocol.spec import Number, Span, Spec, Unit
from protocol.system import NEEDS_CPP_RUNTIME, lacks_cpp_runtime
from protocol.time import UNITS, describe

_NOISE = 1e-9
_MOST_EVEN_STEPS = 10_000_000
_ALONE: set[str] = set()
"""The FMUs in this process that allow no second instance."""


class FmuSpec(Spec):
    model: str = Field(description="An .fmu file. It is code, so each host needs its own copy.")
    time_unit: Unit = "second"
    step: Span | None = Field(default=None, description="The longest step. By default, a bucket.")
    parameters: dict[str, bool | int | Number | str | list[Any]] = {}


class FmuKind(FederateKind):
    spec = FmuSpec
    code_key = "model"

    def build(self, spec: FmuSpec, setup: Setup, code: UserCode) -> Federate:
        with under("model"):
            return FmuFederate(spec, code.path(spec.model))


class FmuFederate(Federate):
    def __init__(self, spec: FmuSpec, path: Path) -> None:
        try:
            import fmpy

            from federates.guests.fmu.stepping import step_fmi2, step_fmi3
        except ImportError:
            raise BadInput("kind: fmu needs FMPy. Install bucketsim[fmu].") from None
        self._spec, self._unit = spec, UNITS[spec.time_unit]
        try:
            self._description = described = fmpy.read_model_description(path, validate=False)
            if described.coSimulation is None or described.fmiVersion[0] not in "23":
                raise ValueError("it is not for FMI 2 or 3 co-simulation")
        except Exception as error:
            raise _unloadable(path, error, fmpy.platform) from None
        self._can = described.coSimulation
        self._allows_twin = not self._can.canBeInstantiatedOnlyOncePerProcess
        if not self._allows_twin and described.guid in _ALONE:
            raise BadInput(
                f"{path.name} declares that a process can hold only one instance of it. "
                "Run with --on processes."
            )
        self._held = ExitStack()
        self._release = weakref.finalize(self, self._held.close)
        try:
            folder = fmpy.extract(path)
            self._held.callback(shutil.rmtree, folder, ignore_errors=True)
            self._variables = read_variables(described, Path(folder))
            with chdir("."):  # FMPy stays in the library's folder if it cannot load it
                self._fmu = fmpy.instantiate_fmu(folder, described, "CoSimulation")
            self._held.callback(self._fmu.freeInstance)
        except Exception as error:
            self._release()
            if "Failed to load shared library" in str(error) and lacks_cpp_runtime():
                problem = f"{path.name} cannot be loaded. It probably {NEEDS_CPP_RUNTIME}"
                raise BadInput(problem) from None
            if self._can.needsExecutionTool:
                tool = described.generationTool or "the tool that exported it"
                problem = f"{path.name} needs {tool} on this host, and cannot be loaded: {error}."
                raise BadInput(problem) from None
            raise _unloadable(path, error, fmpy.platform) from None
        if not self._allows_twin:
            _ALONE.add(described.guid)
            self._held.callback(_ALONE.discard, described.guid)
        self._may_terminate = False
        self._third = described.fmiVersion[0] == "3"
        self._step = step_fmi3 if self._third else step_fmi2
        self._has_ended = False
        self._roundings: dict[str, str] = {}
        """A warning for each input that did not get a link's value as it came."""

    def setup(self, context: Context) -> None:
        numeric = {n: v for n, v in self._variables.items() if v.is_number and not v.is_array}
        kinds = [Kind.LEVEL, Kind.RATE]
        ports = {
            name: Port(kinds=kinds, per=self._unit, units=each.unit, role=each.causality)
            for name, each in numeric.items()
        }
        self.inputs = {
            name: ports[name].model_copy(update={"domain": each.domain})
            for name, each in numeric.items()
            if each.is_input
        }
        self.outputs, record = ports, context.setup.record
        wanted = {*context.setup.outputs, *(ports if record == "all" else record or ())}
        self._reported = [n for n in ports if n in wanted or numeric[n].causality == "output"]
        experiment = self._description.defaultExperiment
        self._start = float(getattr(experiment, "startTime", None) or 0)
        self._even_step = None
        if not self._can.canHandleVariableCommunicationStepSize:
            self.time_step_us = self._even_step = self._spec.step or _even_step(context.setup)
        if self._even_step:
            self.check_notes = [f"even steps of {describe(self._even_step, context.setup.unit)}"]
        try:
            self._initialize()
        except BaseException:
            self._release()
            raise
        self._may_terminate = True

    def initial_outputs(self) -> Mapping[str, Any]:
        return {name: self._variables[name].get(self._fmu) for name in self._reported}

    def advance(self, bucket: Bucket, inputs: Mapping[str, Any]) -> Mapping[str, Any]:
        if self._has_ended:  # another federate has yet to finish its time step
            return self.initial_outputs()
        for name, value in inputs.items():
            self._take_input(self._variables[name], value, bucket)
        step = self._even_step or self._spec.step or bucket.end_us - bucket.start_us
        self._may_terminate = False  # the standard forbids it after a step that failed
        # From integer times, so that no step drifts from the one before.
        for now in range(bucket.start_us, bucket.end_us, step):
            start = self._start + now / self._unit
            end = self._start + min(now + step, bucket.end_us) / self._unit
            length = step / self._unit if self._even_step else end - start
            if (reached := self._step(self._fmu, start, length)) is not None:
                # Not every FMU says when it ended.
                is_told = start <= reached <= end or math.isclose(reached, start)
                since_start = round(((reached if is_told else end) - self._start) * self._unit)
                bucket.ended_us = min(max(since_start, now), bucket.end_us)
                self._has_ended = True
                break
        self._may_terminate = True
        return self.initial_outputs()

    def finish(self, bucket: Bucket, inputs: Mapping[str, Any]) -> Findings:
        self._terminate()
        return Findings(warnings=[self._roundings[name] for name in sorted(self._roundings)])

    def _shut_down(self) -> None:
        with suppress(Exception):  # its run is over, and has its own outcome
            self._terminate()
        self._release()

    def _terminate(self) -> None:
        if self._may_terminate:
            self._may_terminate = False
            self._fmu.terminate()

    def _initialize(self) -> None:
        for name in self._spec.parameters:
            if name not in self._variables:
                problem = f'the FMU has no variable "{name}". {suggest(name, self._variables)}'
                raise BadInput(problem, ("parameters", name))
        given = [self._variables[name] for name in self._spec.parameters]
        sizes: dict[str, int] = {}
        if structural := [each for each in given if each.causality == "structuralParameter"]:
            # FMPy has no methods of its own for these two before 0.3.27.
            self._fmu.fmi3EnterConfigurationMode(self._fmu.component)
            for each in sorted(structural, key=lambda each: each.is_array):
                values = self._set_parameter(each, sizes)
                if not each.is_array:
                    sizes[each.name] = values[0]
            self._fmu.fmi3ExitConfigurationMode(self._fmu.component)
        for each in given:
            if each not in structural:
                self._set_parameter(each, sizes)
        if self._third:
            self._fmu.enterInitializationMode(startTime=self._start)
        else:
            self._fmu.setupExperiment(startTime=self._start)
            self._fmu.enterInitializationMode()
        self._fmu.exitInitializationMode()

    def _set_parameter(self, variable: Variable, sizes: Mapping[str, int]) -> list[Any]:
        name = variable.name
        try:
            values = variable.read(self._spec.parameters[name], sizes)
            variable.set(self._fmu, values)
        except Exception as error:
            raise BadInput(f'"{name}" cannot be set: {error}', ("parameters", name)) from None
        return values

    def _take_input(self, variable: Variable, value: float, bucket: Bucket) -> None:
        name, taken = variable.name, variable.nearest(value)
        wanted = variable.domain.unmet_by(taken, noise=_NOISE)
        is_rounded = abs(taken - value) > _NOISE and name not in self._roundings
        if wanted or is_rounded:
            given = f'"{name}" was given {value:.15g} at {describe(bucket.start_us, bucket.unit)}'
            if wanted:
                raise RunError(f"{given}, but takes {wanted}. Bound or scale what is linked to it.")
            self._roundings[name] = (
                f"{given} and took it as {taken}, since it holds only "
                f"{'true or false' if variable.is_boolean else 'whole numbers'}. "
                "Later values were treated in the same way."
            )
        variable.set(self._fmu, [taken])


def _unloadable(path: Path, error: Exception, platform: str) -> BadInput:
    return BadInput(f"{path.name} cannot be loaded: {error}. Export it again for {platform}.")


def _even_step(setup: Setup) -> int | None:
    """The longest that meets every barrier. A run of release 0.1.0 does not know it."""
    if setup.grain and setup.horizon // setup.grain > _MOST_EVEN_STEPS:
        raise BadInput(
            "this FMU takes only even steps, and to meet the buckets, the events and the horizon "
            f"they would have to be {describe(setup.grain, setup.unit)}. "
            "Round those times, or ask for this with `step`.",
            ["model"],
        )
    return setup.grain or None

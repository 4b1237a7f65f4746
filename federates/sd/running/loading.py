"""From a model's file to a simulation that stands at its start, with a scenario's parameters."""

from collections.abc import Mapping
from typing import NamedTuple

from federates.sd.limits import make_room_for_nesting
from federates.sd.lowering.nodes import Read
from federates.sd.lowering.variables import Lowering
from federates.sd.names import canonical
from federates.sd.reading.model import read_model
from federates.sd.running import diagnosis
from federates.sd.running.catalogue import Catalogue, Element, variable_key
from federates.sd.running.controls import ControlFit
from federates.sd.running.inputs import InputChecker
from federates.sd.running.simulation import METHODS, Simulation
from federates.sd.spec import SdSpec
from federates.sd.tree import ModelTree
from protocol.errors import BadInput
from protocol.messages import Setup
from protocol.time import UNITS, to_micros, unit_name

_NO_UNIT = ("", "time", "times", "time unit", "dmnl", "dimensionless", "1", "period", "periods")


class LoadedModel(NamedTuple):
    """A loaded model has its simulation, and the cells behind its ports."""

    simulation: Simulation
    catalogue: Catalogue
    aliases: dict[str, str]
    """The port that each name in the scenario's links means."""
    driven: dict[str, Read]
    linked: dict[str, Read]
    """The cells of the ports that have links, into them and out of them."""
    tallied: list[str]
    unit: int
    """Of the model's time, in microseconds."""
    warnings: list[str]
    remarks: list[str]
    """Warnings about the scenario. `resume` compares the others with those that a run stored."""
    checker: InputChecker
    notes: list[str]
    is_random: bool


class _Lowered(NamedTuple):
    lowering: Lowering
    catalogue: Catalogue
    parameters: dict[Read, float]
    named: dict[str, Element]
    """What each name in the scenario's links and events means."""
    driven: dict[str, Read]


def load(spec: SdSpec, setup: Setup, seed: int, tree: ModelTree | None = None) -> LoadedModel:
    """Compile and start a model with the scenario's parameters. Without a `tree`, read it too."""
    make_room_for_nesting()
    try:
        return _load(tree or read_model(spec, setup.files), spec, setup, seed)
    except RecursionError:
        problem = f"{spec.model}: its macros and equations are nested too deeply. Simplify them."
        raise BadInput(problem, ["model"]) from None
    except BadInput as error:
        raise BadInput(str(error), error.at or ["model"]) from None


def _load(tree: ModelTree, spec: SdSpec, setup: Setup, seed: int) -> LoadedModel:
    unit = _time_unit(spec, tree.time_unit, setup.unit)
    lowered = _lower(tree, spec, setup, {})
    recorded = setup.record if isinstance(setup.record, list) else []
    wanted = {variable_key(tree, name) for name in (*setup.outputs, *recorded)}
    controls = ControlFit(tree.time_axis, lowered.lowering, setup.horizon / unit, wanted)
    if controls.parameters:
        lowered = _lower(tree, spec, setup, controls.parameters)
    lowering, catalogue, parameters, named, driven = lowered

    outputs = dict(
        sorted((named[name].name, named[name]) for name in set(setup.outputs) & set(named))
    )
    # A stock's integral shows whether its values at the barriers are typical.
    tallied = [
        name
        for name, element in outputs.items()
        if setup.revision > 1 or catalogue.role(element.definition) != "stock"
    ]
    simulation = Simulation(
        lowering.program,
        lowering.constants,
        _method(spec, tree, lowering.program.needs_euler),
        [cell.storage for cell in (*parameters, *driven.values())],
        [outputs[name].cell for name in tallied],
        tree.warnings,
    )
    simulation.start(parameters, seed)
    _check(diagnosis.diagnose_start(simulation), spec)
    simulation.refresh()
    _check(diagnosis.diagnose(simulation), spec)
    aliases = {name: element.name for name, element in named.items()}
    linked = {name: element.cell for name, element in outputs.items()}
    notes = [*tree.notes, *catalogue.without_data(), *controls.notes]
    checker = InputChecker(lowering.program, lowering.constants)
    remarks = [*controls.warnings, *(w for cell in driven.values() for w in checker.check(cell))]
    return LoadedModel(
        simulation,
        catalogue,
        aliases,
        driven,
        linked,
        tallied,
        unit,
        tree.warnings,
        remarks,
        checker,
        notes,
        lowering.program.is_random,
    )


def _lower(tree: ModelTree, spec: SdSpec, setup: Setup, controls: Mapping[str, float]) -> _Lowered:
    lowering = Lowering(tree, _overridden(tree, spec, setup))
    lowering.program.is_euler = _is_euler(spec, tree)
    lowering.declare()
    catalogue = Catalogue(tree, lowering)
    parameters = _parameters(spec, catalogue)
    parameters |= {Read(lowering.variables[key]): value for key, value in controls.items()}
    named = {
        name: each for name in (*setup.inputs, *setup.outputs) if (each := catalogue.exactly(name))
    }
    inputs = [named[name] for name in setup.inputs if name in named]
    for element in inputs:
        if catalogue.role(element.definition) == "control":
            raise element.definition.origin.refusal(
                "is a control variable, which no link or event can set. The scenario's `horizon` "
                "and `until` end the run, and `parameters:` set the others."
            )
    driven = {element.name: catalogue.linked(element) for element in inputs}
    lowering.constants.take(parameters, driven.values())
    lowering.define()
    return _Lowered(lowering, catalogue, parameters, named, driven)


def _time_unit(spec: SdSpec, own: str, scenario_unit: int) -> int:
    given = spec.time_unit
    name = given or own
    if not given and canonical(name) in _NO_UNIT:
        return scenario_unit
    try:
        if given and given[0].isdigit():
            return max(to_micros(given, scenario_unit), 1)
        return UNITS[unit_name(name)]
    except ValueError as error:
        advice = "" if given else " Say what the model means, as in `time_unit: 3 month`."
        raise BadInput(f"{error}{advice}", ["time_unit" if given else "model"]) from None


def _check(problem: str, spec: SdSpec) -> None:
    if problem:
        raise BadInput(problem if problem.startswith(spec.model) else f"{spec.model}: {problem}")


def _overridden(tree: ModelTree, spec: SdSpec, setup: Setup) -> set[str]:
    """The variables that links replace, and the data that parameters do."""
    keys = (variable_key(tree, name) for name in spec.parameters)
    given = (tree.definitions[key] for key in keys if key in tree.definitions)
    data = {canonical(each.name) for each in given if any(e.is_data for e in each.equations)}
    return data | {variable_key(tree, name) for name in setup.inputs}


def _parameters(spec: SdSpec, catalogue: Catalogue) -> dict[Read, float]:
    values = {}
    for name, value in spec.parameters.items():
        for element in catalogue.require(name, "parameters", name, with_open_data=True):
            definition, defined = element.definition, element.storage.defined
            if not (definition.takes_links or definition.driven):
                raise BadInput(f'"{name}" is worked out by its conveyor.', ["parameters", name])
            assert defined is not None
            defined[element.place] = True
            values[catalogue.driven(element)] = value
    return values


def _is_euler(spec: SdSpec, tree: ModelTree) -> bool:
    return bool(spec.method) or tree.method == "Euler"


def _method(spec: SdSpec, tree: ModelTree, needs_euler: str) -> str:
    if _is_euler(spec, tree):
        return "Euler"
    advice = "To accept Euler steps, add `method: euler`."
    if tree.method not in METHODS:
        raise BadInput(f"{spec.model} is set to {tree.method} integration, which we lack. {advice}")
    if needs_euler:
        raise BadInput(f"{needs_euler}, which {tree.method} cannot integrate. {advice}")
    return tree.method

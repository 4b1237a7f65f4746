"""What a stock or a delay holds at time 0, with the scenario's parameters."""

import dataclasses
import math

from federates.interface.federate import Context
from federates.interface.stocks import FirstContents, Pipeline
from federates.sd.functions.delays.pipelines import steps_in
from federates.sd.machine import header
from federates.sd.names import canonical, element_name
from federates.sd.pipelines import FIXED_DELAYS, Pipelines
from federates.sd.running.loading import load
from federates.sd.running.simulation import address
from federates.sd.spec import SdSpec
from federates.sd.tree import Definition
from protocol.messages import Setup

_DELAY_TIME = "the time of the delay that is stood for"


def contents_at_start(
    pipelines: Pipelines, pipeline: Pipeline, spec: SdSpec, setup: Setup
) -> FirstContents:
    """A delay holds what its first output comes to in its first delay time."""
    tree, variable = pipelines.tree, pipelines.find(pipeline.name)
    assert variable
    if delay := None if pipeline.level else pipelines.delay_of(variable):
        origin = variable.equation.origin._replace(name=_DELAY_TIME)
        equation = dataclasses.replace(variable.equation, expression=delay.arguments[1])
        time = Definition(origin, [equation], dimensions=variable.definition.dimensions)
        tree = dataclasses.replace(tree, definitions={**tree.definitions, _DELAY_TIME: time})
    model = load(spec, setup, Context(setup).seed, tree)
    cells = model.simulation.cells

    def value(name: str) -> float:
        return float(cells[address(model.catalogue.require(name)[0].cell)])

    rate = math.fsum(map(value, pipeline.outflows))
    if not delay:
        return FirstContents(value(pipeline.level or ""), rate / model.unit)
    length, step = value(element_name(_DELAY_TIME, variable.members)), cells[header.DT]
    if canonical(delay.function.text) in FIXED_DELAYS:
        length = steps_in(length, step) * step
    return FirstContents(rate * length, rate / model.unit)

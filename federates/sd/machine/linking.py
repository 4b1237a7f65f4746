"""Turns a program's phases into machine code that Python can call."""

import ctypes
import functools
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import llvmlite
from llvmlite import binding

from federates.native import processor
from federates.native.cache import cached
from federates.sd.lowering.nodes import Routine
from federates.sd.lowering.ordering import Phases, Stage
from federates.sd.lowering.program import Program
from federates.sd.machine import stepping
from federates.sd.machine.emitter import Emitter, Overridable
from federates.sd.machine.routines import Unit
from federates.sd.machine.writer import Writer

_STAGES_IN_A_FUNCTION = 50
"""LLVM's time grows faster than a function's length."""
_ADDRESS, _COUNT = ctypes.c_void_p, ctypes.c_int64
_PHASE = ctypes.CFUNCTYPE(None, _ADDRESS)
_ADVANCE = ctypes.CFUNCTYPE(_COUNT, _ADDRESS, ctypes.c_double, _COUNT, _ADDRESS, _COUNT, _ADDRESS)
_EXPORTED = (stepping.initialize, stepping.settle, stepping.evaluate, stepping.advance)


class MachineCode(NamedTuple):
    """The routines of `stepping`, which take addresses for vectors. They release the GIL."""

    initialize: Callable[[int], None]
    settle: Callable[[int], None]
    evaluate: Callable[[int], None]
    advance: Callable[[int, float, int, int, int, int], int]
    engine: Any
    """It owns the code."""


def compile_program(
    program: Program, phases: Phases, overridable: Overridable, is_euler: bool
) -> MachineCode:
    """Compile a program's phases together with the stepping loop."""
    unit = Unit()

    def write(phase: Routine, stages: Sequence[Stage], guarded: Overridable) -> None:
        whole = unit.declare(phase)
        caller = Writer(whole).code
        for first in range(0, len(stages), _STAGES_IN_A_FUNCTION):
            part = unit.new_function("part", whole.function_type)
            part.attributes.add("noinline")
            emitter = Emitter(unit, part, program, guarded, phase is stepping.initialize)
            for stage in stages[first : first + _STAGES_IN_A_FUNCTION]:
                emitter.stage(stage)
            emitter.code.ret_void()
            caller.call(part, whole.args)
        caller.ret_void()

    write(stepping.initialize, phases.initial, overridable)
    write(stepping.settle, phases.steady, overridable)
    write(stepping.evaluate, phases.moving, overridable)
    free = overridable._replace(storages=())
    write(stepping.load, program.loads, free)
    write(stepping.move, program.moves, free)
    write(stepping.limit, program.limits, free)
    if is_euler:  # the other methods need not be compiled
        write(stepping.integrate, [], free)
    for routine in _EXPORTED:
        unit.function(routine).linkage = ""
    return _link(str(unit.module))


@functools.lru_cache(maxsize=8)
def _link(assembly: str) -> MachineCode:
    """The runs of a study differ in their numbers, and mostly not in their code."""
    platform = llvmlite.__version__, binding.get_process_triple(), processor.processor()
    inputs = assembly, *platform, Path(__file__), Path(processor.__file__)
    engine = processor.link(cached("models", inputs, lambda: _object_code(assembly)))
    *phases, advance = (engine.get_function_address(f"sd_{each.__name__}") for each in _EXPORTED)
    initialize, settle, evaluate = map(_PHASE, phases)
    return MachineCode(initialize, settle, evaluate, _ADVANCE(advance), engine)


def _object_code(assembly: str) -> bytes:
    machine = processor.target_machine()
    module = binding.parse_assembly(assembly, binding.create_context())
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    module.verify()
    tuning = binding.create_pipeline_tuning_options(speed_level=2)
    tuning.loop_unrolling = False
    passes = binding.create_pass_builder(machine, tuning)
    passes.getModulePassManager().run(module, passes)
    code: bytes = machine.emit_object(module)
    return code

"""The processor that machine code is made for, and the C library that it calls."""

import ctypes
import functools
import math
import sys
from typing import Any

from llvmlite import binding

_MODERN_X86 = ("avx2", "bmi", "bmi2", "fma", "lzcnt", "movbe", "f16c")


@functools.cache
def processor() -> str:
    """A family and not this model, so that an image built here runs on other machines."""
    features = binding.get_host_cpu_features()
    return "x86-64-v3" if all(features.get(name) for name in _MODERN_X86) else ""


def target_machine() -> Any:
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    target = binding.Target.from_triple(binding.get_process_triple())
    return target.create_target_machine(cpu=processor(), opt=2, jit=True)


def link(code: bytes) -> Any:
    """Link an object file to the same `exp`, `log` and so on that Python's `math` calls.

    Returns the linker, which owns the code and knows the addresses of its functions.
    """
    nothing = binding.parse_assembly("", binding.create_context())
    linker = binding.create_mcjit_compiler(nothing, target_machine())
    linker.add_object_file(binding.ObjectFileRef.from_data(code))
    if sys.platform == "win32":
        # LLVM would take them from whichever DLL was loaded last, and those round differently.
        library = ctypes.CDLL("ucrtbase.dll")
        for name in dir(math):
            if not name.startswith("_") and (function := getattr(library, name, None)):
                binding.add_symbol(name, ctypes.cast(function, ctypes.c_void_p).value)
    linker.finalize_object()
    return linker

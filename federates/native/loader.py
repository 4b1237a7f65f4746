"""Loads an engine's machine code, which is compiled once and cached.

Loading needs only llvmlite, which starts in a tenth of the time that numba takes.
"""

import atexit
import ctypes
import functools
import hashlib
import importlib.util
import logging
import pkgutil
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from llvmlite import binding

from federates.native.cache import cache_folder, read_cached, write_cached
from federates.native.processor import link, processor, target_machine
from protocol import time
from protocol.errors import RunError
from protocol.system import NEEDS_CPP_RUNTIME

log = logging.getLogger("bucketsim")

_ENTRY = "bucketsim_advance"
_KEPT_ALIVE: list[Any] = []


class Engine(NamedTuple):
    """Kernels that are compiled together."""

    name: str
    entry: str
    """As "module:function". It takes the state and three whole numbers."""
    state: type
    sources: tuple[Path, ...]
    """The files and folders whose code or constants go into it."""
    compiling_takes: str


def _numba_release() -> Path:
    """The file that names it, which is quicker to read than the package's metadata."""
    numba = importlib.util.find_spec("numba")
    assert numba and numba.origin, "numba is installed"
    version = Path(numba.origin).with_name("_version.py")
    return version if version.exists() else Path(numba.origin)


@functools.cache
def _cache_file(engine: Engine) -> Path:
    sources = [*engine.sources, Path(__file__).parent, Path(time.__file__), _numba_release()]
    platform = binding.get_process_triple(), processor()
    digest = hashlib.sha256(repr(platform).encode())
    for source in sources:
        for file in sorted(source.rglob("*.py")) if source.is_dir() else [source]:
            digest.update(file.read_bytes())
    return cache_folder() / f"{engine.name}-{digest.hexdigest()[:20]}.o"


def _import_compiler() -> Callable[..., bytes]:
    try:
        from federates.native.compiler import object_code
    except ImportError as error:
        # numba's wheel lacks the library, and Windows does not say which one it missed.
        if "DLL load failed" in str(error):
            raise RunError(f"numba, which compiles the kernels, {NEEDS_CPP_RUNTIME}") from None
        raise
    return object_code


def _compile_here(entry: str, state: str, path: Path) -> None:
    object_code = _import_compiler()
    kernel, declared = pkgutil.resolve_name(entry), pkgutil.resolve_name(state)
    write_cached(path, object_code(kernel, declared, target_machine(), _ENTRY))


def _compile_in_a_child(entry: str, state: str, path: Path) -> None:
    """If that fails, `load` compiles again and says why."""
    command = [sys.executable, "-P", "-m", __name__, __file__, entry, state, str(path)]
    quiet = subprocess.DEVNULL
    with suppress(OSError):
        child = subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet)
        atexit.register(child.kill)
        child.wait()


def _compile_once(engine: Engine, path: Path, compile: Callable[[str, str, Path], None]) -> None:
    from filelock import FileLock

    with FileLock(path.with_suffix(".lock")):
        if not read_cached(path):
            news = "Compiling the %s kernels. This happens once, and takes %s."
            log.info(news, engine.name, engine.compiling_takes)
            compile(engine.entry, f"{engine.state.__module__}:{engine.state.__name__}", path)


@functools.cache
def compile_ahead(engine: Engine) -> None:
    """Begin to compile it if need be, so that a run's engines are compiled at the same time."""
    if not (path := _cache_file(engine)).exists():
        work = engine, path, _compile_in_a_child
        threading.Thread(target=_compile_once, args=work, daemon=True).start()


def load(engine: Engine) -> Callable[..., int]:
    """The compiler's loop over instances."""
    path = _cache_file(engine)
    while not (code := read_cached(path)):
        _compile_once(engine, path, _compile_here)
    linker = link(code)
    _KEPT_ALIVE.append(linker)
    # ctypes releases the GIL, so heartbeats and other replications go on meanwhile.
    prototype = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_void_p, *[ctypes.c_int64] * 6)
    return prototype(linker.get_function_address(_ENTRY))


def _compile_for_a_parent(its_loader: str, entry: str, state: str, path: str) -> None:
    # A child may import another installation, whose code must not go under the parent's digest.
    if Path(its_loader).samefile(__file__):
        _compile_here(entry, state, Path(path))


if __name__ == "__main__":
    _compile_for_a_parent(*sys.argv[1:])

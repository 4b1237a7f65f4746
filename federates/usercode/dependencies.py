"""What a result can depend on outside its scenario, and the present state of each such thing."""

import functools
import hashlib
import importlib.metadata
import importlib.util
import os
import sys
import sysconfig
from enum import StrEnum
from pathlib import Path

from federates.cache import cache_folder
from protocol.system import path_from

ABSENT = ""
_PASSING = ("__pycache__", ".bucketsim")
OWN_PACKAGES = [
    Path(__file__).resolve().parents[2] / name
    for name in ("bucketsim", "coordinator", "federates", "protocol")
]


class Sort(StrEnum):
    FILE = "file"
    """One that the code was seen to read."""
    MENTION = "mention"
    """A file that it names, and may test for or read in ways that Python does not report."""
    LISTING = "listing"
    VARIABLE = "variable"
    PACKAGE = "package"
    WORKING_FOLDER = "working folder"


def state_of(sort: str, name: str, folder: Path) -> str:
    """A text that changes when the thing does. Paths are relative to `folder`."""
    try:
        if sort in (Sort.FILE, Sort.MENTION):
            return _content(folder / name)
        if sort == Sort.LISTING:
            names = sorted(each.name for each in (folder / name).iterdir())
            return _digest(repr([each for each in names if not each.startswith(_PASSING)]))
    except (OSError, ValueError):
        return ABSENT
    if sort == Sort.VARIABLE:
        return _digest(os.environ[name]) if name in os.environ else ABSENT  # it may be a secret
    return _release(name) if sort == Sort.PACKAGE else path_from(folder, Path.cwd())


def is_installed(path: str) -> bool:
    """Whether this absolute path belongs to Python, to a library, to bucketsim or to the system."""
    return os.path.normcase(path + os.sep).startswith(_installed_folders())


@functools.cache
def _installed_folders() -> tuple[str, ...]:
    libraries = [each for each in sys.path if each and any(Path(each).glob("*.dist-info"))]
    python = [sysconfig.get_path(name) for name in ("stdlib", "platstdlib", "purelib", "platlib")]
    compiled = Path(sys.base_prefix, "DLLs")
    folders: list[str | Path] = [
        *libraries,
        *python,
        compiled,
        *OWN_PACKAGES,
        cache_folder(),
        "/proc",
        "/sys",
        "/dev",
    ]
    return tuple({os.path.normcase(os.path.realpath(each)) + os.sep for each in folders})


def _content(path: Path) -> str:
    if not path.is_file():  # reading a pipe would take what is in it
        return ABSENT
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest()


def _release(module: str) -> str:
    """Of the library that gives this top-level module."""
    try:
        return importlib.metadata.version(module)
    except importlib.metadata.PackageNotFoundError:
        if libraries := _libraries_by_module().get(module):
            return " ".join(map(importlib.metadata.version, sorted(libraries)))
    try:
        spec = importlib.util.find_spec(module)
    except (ImportError, ValueError):
        return ABSENT
    return _content(Path(spec.origin)) if spec and spec.origin else ABSENT


_libraries_by_module = functools.cache(importlib.metadata.packages_distributions)

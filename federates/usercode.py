"""Loads a user's class or function from "file.py:Name"."""

import hashlib
import importlib.util
import inspect
import os
import sys
import traceback
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from types import ModuleType
from typing import Any

from protocol.errors import BadInput, suggest

_ADDED: set[Path] = set()


@dataclass(frozen=True)
class Code:
    """Where this host keeps users' Python files."""

    folder: Path
    confined: bool = False
    """Whether the coordinator is remote, and so may name no file outside the folder."""
    objects: Mapping[str, Any] = field(default_factory=dict)
    """What a scenario built in code gave directly."""

    def path(self, file: str) -> Path:
        folder = self.folder.resolve()
        path = (folder / file).resolve()
        if self.confined and not path.is_relative_to(folder):
            raise BadInput(f"{file} is outside {folder}, the folder that `join --code` names.")
        if not path.is_file():
            hint = "Code is never sent over the network: copy it there, or pass `join --code DIR`."
            others = suggest(path.name, [each.name for each in path.parent.glob(f"*{path.suffix}")])
            raise BadInput(f"there is no file {path}. {hint if self.confined else others}")
        return path

    def load(self, reference: str) -> Any:
        if reference in self.objects:
            return self.objects[reference]
        file, _, name = reference.rpartition(":")
        if not file.endswith(".py") or not name:
            raise BadInput(f'"{reference}" must name a file and a name in it, as in oven.py:Oven.')
        module = _import(self.path(file))
        if not callable(getattr(module, name, None)):
            own = [
                key
                for key, value in vars(module).items()
                if getattr(value, "__module__", None) == module.__name__
            ]
            raise BadInput(f'{file} defines no "{name}". {suggest(name, own)}')
        return getattr(module, name)

    def forget(self) -> None:
        """Unload what was imported from the folder, so that the next run starts afresh."""
        folder = self.folder.resolve()
        for added in [each for each in _ADDED if each.is_relative_to(folder)]:
            _ADDED.remove(added)
            sys.path.remove(str(added))
            for name, module in list(sys.modules.items()):
                file = getattr(module, "__dict__", {}).get("__file__") or ""
                top = str(added / name.partition(".")[0])
                if file == f"{top}.py" or file.startswith(top + os.sep):
                    del sys.modules[name]


def check_call(function: Callable[..., Any], keywords: Mapping[str, Any], *first: Any) -> None:
    try:
        inspect.signature(function).bind(*first, **keywords)
    except TypeError as error:
        raise BadInput(
            f"{function.__name__}{inspect.signature(function)} does not take these parameters: "
            f"{error}.",
            ["parameters"],
        ) from None


def _import(path: Path) -> ModuleType:
    name = f"bucketsim_user_{hashlib.sha256(bytes(path)).hexdigest()[:12]}"
    spec = importlib.util.spec_from_file_location(name, path)
    assert spec
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    # Last, so that its neighbours can be imported and can shadow nothing.
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))
        _ADDED.add(path.parent)
    try:
        exec(compile(path.read_bytes(), path, "exec"), vars(module))
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if frame.filename == str(path)]
        line = lines[-1] if lines else getattr(error, "lineno", 1)
        raise BadInput(
            f"{path.name}:{line} cannot be loaded: {type(error).__name__}: {error}{_shadow(path)}"
        ) from None
    return module


def _shadow(path: Path) -> str:
    for package in ("protocol", "coordinator", "federates"):
        if (path.parent / f"{package}.py").exists():
            return f'. Note that "{package}" is a package of bucketsim: rename {package}.py.'
    return ""

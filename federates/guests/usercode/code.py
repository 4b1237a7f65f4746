"""Loads a user's class or function from "file.py:Name"."""

import hashlib
import importlib.util
import inspect
import os
import sys
import traceback
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

from federates.guests.usercode.dependencies import Access
from federates.guests.usercode.footprint import Footprint
from federates.guests.usercode.watching import Watch, compile_source
from protocol.errors import BadInput, suggest


class Code:
    """Where this host keeps users' Python files, and what they have read."""

    def __init__(
        self,
        folder: Path,
        confined: bool = False,
        objects: Mapping[str, Any] | None = None,
        thorough: bool = False,
    ) -> None:
        self.folder = folder
        self.confined = confined
        """Whether the coordinator is remote, and so may name no file outside the folder."""
        self.objects = objects or {}
        """What a scenario built in code gave directly."""
        self.footprint = Footprint(folder, thorough)
        self._sources: dict[Path, CodeType] = {}
        self._searched: list[str] = []

    def path(self, file: str) -> Path:
        folder = self.folder.resolve()
        path = (written := folder / file.replace("\\", "/")).resolve()
        if self.confined and not path.is_relative_to(folder):
            raise BadInput(f"{file} is outside {folder}, the folder that `join --code` names.")
        if not path.is_file():
            hint = "Code is never sent over the network: copy it there, or pass `join --code DIR`."
            others = suggest(path.name, [each.name for each in path.parent.glob(f"*{path.suffix}")])
            raise BadInput(f"there is no file {path}. {hint if self.confined else others}")
        self.footprint.note_path(Access.FILE, written)
        return path

    def load(self, reference: str) -> Any:
        if reference in self.objects:
            return self.objects[reference]
        file, _, name = reference.rpartition(":")
        if not file.endswith(".py") or not name:
            raise BadInput(f'"{reference}" must name a file and a name in it, as in oven.py:Oven.')
        path = self.path(file)
        with Watch(self.footprint):
            module = self._import(path)
        if not callable(getattr(module, name, None)):
            homes = {key: getattr(value, "__module__", None) for key, value in vars(module).items()}
            own = [key for key, home in homes.items() if home == module.__name__]
            raise BadInput(f'{file} defines no "{name}". {suggest(name, own)}')
        return getattr(module, name)

    def forget(self) -> None:
        """Unload users' modules, so that the next run in this process starts afresh."""
        while self.footprint.modules:
            sys.modules.pop(self.footprint.modules.pop(), None)
        while self._searched:
            with suppress(ValueError):
                sys.path.remove(self._searched.pop())

    def start_afresh(self) -> None:
        """For another run, which must see the files as they are now."""
        self.forget()
        self.footprint = Footprint(self.folder, self.footprint.thorough)
        self._sources.clear()

    def _import(self, path: Path) -> ModuleType:
        name = f"bucketsim_user_{hashlib.sha256(bytes(path)).hexdigest()[:12]}"
        spec = importlib.util.spec_from_file_location(name, path)
        assert spec
        if path not in self._sources:
            self._prepare_for(path.parent)
        module = sys.modules[name] = importlib.util.module_from_spec(spec)
        self.footprint.modules.append(name)
        try:
            # Once, so that a twin has the code of its original, whatever was edited since.
            if path not in self._sources:
                self._sources[path] = compile_source(str(path))
            exec(self._sources[path], vars(module))
        except Exception as error:
            frames = traceback.extract_tb(error.__traceback__)
            lines = [frame.lineno for frame in frames if frame.filename == str(path)]
            line = lines[-1] if lines else getattr(error, "lineno", 1)
            problem = f"{type(error).__name__}: {error}{_shadow(path)}"
            raise BadInput(f"{path.name}:{line} cannot be loaded: {problem}") from None
        return module

    def _prepare_for(self, folder: Path) -> None:
        importlib.invalidate_caches()
        if str(folder) not in sys.path:
            sys.path.append(str(folder))  # last, so that its modules can shadow nothing
            self._searched.append(str(folder))
        inside = f"{folder}{os.sep}"
        # What the user's script has imported from there is used without being read again.
        for name, module in list(sys.modules.items()):
            file = getattr(module, "__dict__", {}).get("__file__")
            if isinstance(file, str) and file.startswith(inside) and name != "__main__":
                self.footprint.note_path(Access.FILE, file)


def check_call(function: Callable[..., Any], keywords: Mapping[str, Any], *first: Any) -> None:
    """Raise BadInput unless a user's function or class takes these arguments."""
    try:
        inspect.signature(function).bind(*first, **keywords)
    except TypeError as error:
        called = f"{function.__name__}{inspect.signature(function)}"
        problem = f"{called} does not take these parameters: {error}."
        raise BadInput(problem, ["parameters"]) from None


def _shadow(path: Path) -> str:
    for package in ("protocol", "coordinator", "federates"):
        if (path.parent / f"{package}.py").exists():
            return f'. Note that "{package}" is a package of bucketsim: rename {package}.py.'
    return ""

"""Which files belong to installed packages, and which build of a package is installed."""

import base64
import csv
import functools
import hashlib
import importlib.util
import os
import sys
import sysconfig
from collections.abc import Iterable, Iterator
from contextlib import suppress
from importlib.machinery import EXTENSION_SUFFIXES, ModuleSpec
from pathlib import Path
from typing import NamedTuple, Self

from federates.native.cache import cache_folder
from protocol.system import file_digest

OWN_PACKAGES = [
    Path(__file__).resolve().parents[3] / name
    for name in ("bucketsim", "coordinator", "federates", "protocol")
]
_COMPILED = tuple(EXTENSION_SUFFIXES)


class Build(NamedTuple):
    """A top-level module or package, by its content: people seldom raise their own versions."""

    version: str
    code: str
    data: str
    """Blank for an editable install, whose other files count only when they are read."""
    platform: str
    """Blank unless it has compiled parts."""

    def __str__(self) -> str:
        return "|".join(self)

    @classmethod
    def read(cls, state: str) -> Self:
        return cls(*state.split("|"))

    def agrees_with(self, other: Self) -> bool:
        """Builds for two platforms can agree in no more than their version."""
        if self.platform and other.platform and self.platform != other.platform:
            return self.version == other.version
        data_agree = self.data == other.data or "" in (self.data, other.data)
        return self.code == other.code and data_agree


def is_installed(path: str) -> bool:
    """Whether this absolute path belongs to Python, to a library, to bucketsim or to the system."""
    return os.path.normcase(path + os.sep).startswith(_installed_folders())


@functools.cache
def _installed_folders() -> tuple[str, ...]:
    libraries = [each for each in sys.path if each and any(Path(each).glob("*.dist-info"))]
    python = [sysconfig.get_path(name) for name in ("stdlib", "platstdlib", "purelib", "platlib")]
    system = Path(sys.base_prefix, "DLLs"), "/proc", "/sys", "/dev"
    folders: list[str | Path] = [*libraries, *python, *system, *OWN_PACKAGES, cache_folder()]
    return tuple({os.path.normcase(os.path.realpath(each)) + os.sep for each in folders})


@functools.cache
def own_source() -> str:
    """A digest of bucketsim itself, since a checkout changes between releases."""
    return source_digest(file for package in OWN_PACKAGES for file in package.rglob("*.py"))


def source_digest(files: Iterable[Path]) -> str:
    """Return one digest of these source files, whatever their line endings."""
    digest = hashlib.sha256()
    for file in sorted(files, key=Path.as_posix):
        digest.update(file.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


def find(module: str) -> ModuleSpec | None:
    """Find a module without running it, or return None."""
    with suppress(ImportError, ValueError):
        return importlib.util.find_spec(module)
    return None


def places_of(spec: ModuleSpec | None) -> list[Path]:
    """A package's folders, or a module's file."""
    if spec and spec.submodule_search_locations:
        return [Path(each) for each in spec.submodule_search_locations]
    return [Path(spec.origin)] if spec and spec.origin and spec.has_location else []


def build_of(spec: ModuleSpec) -> Build:
    version, code, data, is_compiled = "", {}, {}, False
    for place in places_of(spec):
        record = _Record(place) if is_installed(os.path.realpath(place)) else None
        version = version or (record.version if record else "")
        for name, file in _files_in(place):
            is_compiled |= name.endswith(_COMPILED)
            if name.endswith((".py", *_COMPILED)):
                code[name] = record.digest(name, file) if record else file_digest(file)
            elif record:
                data[name] = record.digest(name, file)
    is_editable = not any(is_installed(os.path.realpath(each)) for each in places_of(spec))
    platform = f"{sysconfig.get_platform()} {sys.implementation.cache_tag}" if is_compiled else ""
    return Build(version, _combined(code), "" if is_editable else _combined(data), platform)


def _files_in(place: Path) -> Iterator[tuple[str, Path]]:
    """Each with the name that a RECORD gives it."""
    if place.is_file():
        yield place.name, place
    for folder, inner, names in os.walk(place):
        inner[:] = [each for each in inner if not each.startswith((".", "__pycache__"))]
        start = Path(folder).relative_to(place.parent).as_posix()
        files = ((f"{start}/{name}", Path(folder, name)) for name in names)
        yield from ((name, file) for name, file in files if file.is_file())


def _combined(digests: dict[str, str]) -> str:
    return hashlib.sha256(ascii(sorted(digests.items())).encode()).hexdigest()[:24]


class _Record:
    """The hashes that an installer noted for a package, which save reading all its files."""

    def __init__(self, place: Path) -> None:
        self.version, self._written = "", 0
        self._entries: dict[str, tuple[str, str]] = {}
        start = f"\n{place.name}{'/' if place.is_dir() else ','}"
        records = [(each.stat().st_mtime_ns, each) for each in place.parent.glob("*-info/RECORD")]
        # The newest, since `pip install --target` leaves those of earlier versions behind.
        for written, record in sorted(records, reverse=True):
            if start in (text := _text_of(record, written)):
                rows = (row for row in csv.reader(text.splitlines()) if len(row) == 3)
                self._entries = {name: (hashed, size) for name, hashed, size in rows}
                self.version, self._written = record.parent.stem.partition("-")[2], written
                return

    def digest(self, name: str, file: Path) -> str:
        """A file that was edited since it was installed is read."""
        hashed, size = self._entries.get(name, ("", ""))
        method, _, encoded = hashed.partition("=")
        status = file.stat()
        if method == "sha256" and size == str(status.st_size):
            with suppress(ValueError):
                digest = base64.urlsafe_b64decode(f"{encoded}==")
                if status.st_mtime_ns <= self._written and len(digest) == 32:
                    return digest.hex()
        return file_digest(file)


@functools.cache
def _text_of(record: Path, written: int) -> str:
    return "\n" + record.read_text("utf-8", errors="replace")

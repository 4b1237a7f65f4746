"""Which files in a folder bucketsim wrote. No other is ever replaced, moved or deleted."""

import json
import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple, Self

from bucketsim.results.folders import legacy_folders
from coordinator import store
from protocol.errors import BadInput
from protocol.system import file_digest

FILE = ".bucketsim.json"


class Stamp(NamedTuple):
    size: int
    modified: int
    digest: str

    @classmethod
    def of(cls, path: Path) -> Self:
        status = path.stat()
        return cls(status.st_size, status.st_mtime_ns, file_digest(path))

    def fits(self, path: Path) -> bool:
        status = path.stat()
        if status.st_size != self.size:
            return False
        return status.st_mtime_ns == self.modified or self.of(path).digest == self.digest


class Manifest:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.stamps: dict[str, Stamp]
        try:
            listed = json.loads((folder / FILE).read_bytes())["files"]
            self.stamps = {name: Stamp(*stamp) for name, stamp in listed.items()}
        except (OSError, ValueError, KeyError, TypeError, AttributeError):
            known = (
                name
                for name in legacy_folders.NAMES
                if legacy_folders.looks_like_results(folder / name)
            )
            self.stamps = {name: Stamp.of(folder / name) for name in known}

    def present(self, names: Iterable[str]) -> list[str]:
        return [name for name in names if os.path.lexists(self.folder / name)]

    def check(self, names: Iterable[str], inputs: Iterable[Path] = ()) -> None:
        """Raise BadInput unless the files with these names may go."""
        for name in self.present(names):
            path = self.folder / name
            if any(_is_same(path, each) for each in inputs):
                problem = "is an input, and results would take its place"
            elif self.is_ours(name):
                continue
            elif name in self.stamps:
                problem = "has been changed since bucketsim wrote it, and would be lost"
            else:
                problem = "is not bucketsim's, and results would take its place"
            raise BadInput(f"{path} {problem}. Move it, or choose another folder for the results.")

    def is_ours(self, name: str) -> bool:
        path = self.folder / name
        if path.is_symlink() or not path.is_file():
            return False
        if name in store.FILES:
            return store.is_a_store(self.folder / store.FILE)
        return name in self.stamps and self.stamps[name].fits(path)

    def write(self, path: Path) -> None:
        text = json.dumps({"format": 1, "files": self.stamps}, sort_keys=True)
        path.write_text(text + "\n", encoding="utf-8")


def _is_same(path: Path, other: Path) -> bool:
    with suppress(OSError):
        return path.samefile(other)
    return False

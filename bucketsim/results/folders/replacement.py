"""Changes to a folder of results that happen all together, or not at all.

New files are written in a draft folder, and old ones move into it. The moves are listed there
first, so that they can be undone after an error, an interrupt or a crash.
"""

import json
import os
import shutil
import time
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path

from bucketsim.results.folders import manifest
from bucketsim.results.folders.locks import holding
from bucketsim.results.folders.manifest import Manifest, Stamp
from coordinator import store
from protocol import system
from protocol.errors import BadInput, RunError

_DRAFT = ".bucketsim.draft"
_MOVES = "moves.json"
_LONGEST_WRITE = 600.0

Move = tuple[Path, Path]


class NotReplaced(RunError):
    """The folder is as it was."""


class Replacement:
    def __init__(self, folder: Path) -> None:
        self.draft = folder / _DRAFT / "new"
        """The files that are written here take the place of those with their names."""
        self._folder = folder
        self._manifests: dict[Path, Manifest] = {}
        self._moves: list[Move] = []
        self._vacated: set[Path] = set()
        self._homes: list[Path] = []

    def remove(self, names: Iterable[str], within: Path | None = None) -> None:
        listed = self.manifest(within)
        for name in self._take(listed, names):
            listed.stamps.pop(name, None)
            self._moves.append((listed.folder / name, self._spare_place()))

    def move(self, names: Iterable[str], to: Path) -> None:
        """Into another folder, in which `remove` has made room."""
        source, target = self.manifest(), self.manifest(to)
        self._homes.append(to)
        for name in self._take(source, names):
            if name in source.stamps:
                target.stamps[name] = source.stamps.pop(name)
            self._moves.append((self._folder / name, to / name))

    def manifest(self, folder: Path | None = None) -> Manifest:
        folder = folder or self._folder
        if folder not in self._manifests:
            self._manifests[folder] = Manifest(folder)
        return self._manifests[folder]

    def _take(self, listed: Manifest, names: Iterable[str]) -> list[str]:
        names = [n for n in listed.present(names) if listed.folder / n not in self._vacated]
        listed.check(names)
        self._vacated.update(listed.folder / name for name in names)
        return names

    def _spare_place(self) -> Path:
        return self.draft.with_name(str(len(self._moves)))

    def _commit(self) -> None:
        written = sorted(self.draft.iterdir())
        self.remove(file.name for file in written)
        for file in written:
            if file.name not in store.FILES:
                self.manifest().stamps[file.name] = Stamp.of(file)
            self._moves.append((file, self._folder / file.name))
        for folder, listed in self._manifests.items():
            if (folder / manifest.FILE).exists():
                self._moves.append((folder / manifest.FILE, self._spare_place()))
            listed.write(place := self._spare_place())
            self._moves.append((place, folder / manifest.FILE))
        _list_moves(self._folder, self._moves)
        for home in self._homes:
            home.mkdir(exist_ok=True)
        for source, target in self._moves:
            try:
                _rename(source, target)
            except OSError as error:
                held = target if source.is_relative_to(self.draft.parent) else source
                raise NotReplaced(
                    f"{held} cannot be replaced: {error.strerror}. Nothing was changed. "
                    "Close the program that has it open, and try again."
                ) from None
        (self._folder / _DRAFT / _MOVES).unlink()


@contextmanager
def replacing(folder: Path) -> Iterator[Replacement]:
    """Raises BadInput for a file that is not bucketsim's, and NotReplaced if the drive refuses."""
    with _alone_in(folder):
        try:
            _undo(folder)
            try:
                replacement = Replacement(folder)
                replacement.draft.mkdir(parents=True)
                yield replacement
                replacement._commit()
            except BaseException:
                with suppress(OSError):  # the list stays, and the next command goes by it
                    _undo(folder)
                raise
        except OSError as error:
            raise NotReplaced(
                f"{folder} cannot be written: {error.strerror}. Nothing was changed. "
                "If the disk is full, free some space, and try again."
            ) from None
        shutil.rmtree(folder / _DRAFT, ignore_errors=True)


def settle(folder: Path) -> None:
    """Undo a replacement that a crash cut short."""
    if (folder / _DRAFT / _MOVES).exists():
        with _alone_in(folder):
            _undo(folder)


def _alone_in(folder: Path) -> AbstractContextManager[None]:
    busy = BadInput(f"another command is writing in {folder}. Wait for it.")
    return holding(folder / f"{_DRAFT}.lock", _LONGEST_WRITE, busy)


def _list_moves(folder: Path, moves: list[Move]) -> None:
    listed = [[path.relative_to(folder).as_posix() for path in move] for move in moves]
    unfinished = folder / _DRAFT / f"{_MOVES}.part"
    with unfinished.open("w", encoding="utf-8") as file:
        json.dump(listed, file)
        file.flush()
        os.fsync(file.fileno())
    _rename(unfinished, unfinished.with_name(_MOVES))


def _undo(folder: Path) -> None:
    if (listed := folder / _DRAFT / _MOVES).exists():
        for source, target in reversed(json.loads(listed.read_bytes())):
            was_made = (folder / target).exists() and not os.path.lexists(folder / source)
            if was_made:
                _rename(folder / target, folder / source)
        listed.unlink()
    if (folder / _DRAFT).exists():
        shutil.rmtree(folder / _DRAFT)


def _rename(source: Path, target: Path) -> None:
    # On Windows, virus scanners and indexers hold a new file for a moment.
    for pause in (0.05, 0.2, 0.75) if system.WINDOWS else ():
        with suppress(PermissionError):
            source.rename(target)
            return
        time.sleep(pause)
    source.rename(target)

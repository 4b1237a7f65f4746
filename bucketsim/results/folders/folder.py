"""The folder of a run: one run at a time, and earlier results kept."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import AbstractContextManager, suppress
from pathlib import Path

from bucketsim.results.folders.locks import holding, is_held
from bucketsim.results.folders.manifest import Manifest
from bucketsim.results.folders.replacement import NotReplaced, replacing, settle
from coordinator import store
from coordinator.store import NotStored, Store
from protocol.errors import BadInput, RunError
from protocol.records import TABLES

WORKBOOK = "results.xlsx"
EXPORTS = (
    "summary.json",
    "report.html",
    WORKBOOK,
    *(f"{table}.csv" for table in (*TABLES, "risk")),
)
_RUN_FILES = (*store.FILES, *EXPORTS)
_LOCK = ".bucketsim.lock"


def check_folder(folder: Path, names: Iterable[str], inputs: Sequence[Path] = ()) -> None:
    """Raise BadInput unless files with these names can be written there, and nothing is lost."""
    existing = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not existing.is_dir() or not os.access(existing, os.W_OK | os.X_OK):
        raise BadInput(f"{existing} is not a folder that you can write to. Choose another --out.")
    if is_busy(folder):
        raise _busy(folder)
    settle(folder)
    Manifest(folder).check(names, inputs)


def check_for_a_run(folder: Path, inputs: Sequence[Path]) -> None:
    """Raise BadInput unless a run can write here and set earlier results aside."""
    check_folder(folder, _RUN_FILES, inputs)
    if aside := _place_for_earlier(folder):
        if aside.is_symlink() or aside.is_file():
            raise BadInput(f"earlier results move to a folder {aside}. Rename what is there.")
        check_folder(aside, _RUN_FILES, inputs)


def is_busy(folder: Path) -> bool:
    """Say whether a run is going on in this folder."""
    return is_held(folder / _LOCK)


def occupy(folder: Path) -> AbstractContextManager[None]:
    """Keep other runs out of this folder meanwhile."""
    return holding(folder / _LOCK, 1.0, _busy(folder))


def begin_run(
    folder: Path, facts: Mapping[str, object], durable: bool, fill: Callable[[Store], None] | None
) -> Store:
    """A new store takes the place of the last run, which takes that of the run before.

    Nothing is replaced until `fill` has written what the store is to begin with.
    """
    try:
        with replacing(folder) as replacement:
            if aside := _place_for_earlier(folder):
                replacement.remove(_RUN_FILES, within=aside)
                replacement.move(_RUN_FILES, to=aside)
            with Store.create(replacement.draft, facts, durable) as draft:
                try:
                    if fill:
                        fill(draft)
                except NotStored as error:
                    raise OSError(None, error.reason) from None
    except NotReplaced as error:
        raise BadInput(str(error)) from None
    return Store.open(folder, writable=True, durable=durable)


def _place_for_earlier(folder: Path) -> Path | None:
    """A run that did not finish never displaces one that did."""
    if not any(os.path.lexists(folder / name) for name in _RUN_FILES):
        return None
    previous = folder / "previous"
    would_displace = _is_complete(previous) and not _is_complete(folder)
    return folder / "unfinished" if would_displace else previous


def _is_complete(folder: Path) -> bool:
    with suppress(BadInput, RunError), Store.open(folder) as stored:
        return bool(stored.fact("status") == "complete")
    return False


def _busy(folder: Path) -> BadInput:
    return BadInput(f"a run is going on in {folder}. Wait for it, or choose another --out.")

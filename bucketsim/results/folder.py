"""The folder of a run: one run at a time, and earlier results kept."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from protocol.errors import BadInput

TABLES = ("series", "buckets", "trace", "orders", "deliveries", "replans")
_FILES = ("run.db", "run.db-wal", "run.db-shm", "summary.json", "report.html")
_LOCK = ".lock"


def check_folder(folder: Path) -> None:
    existing = next(path for path in (folder, *folder.absolute().parents) if os.path.exists(path))  # noqa: PTH110
    if not existing.is_dir() or not os.access(existing, os.W_OK | os.X_OK):
        raise BadInput(f"{existing} is not a folder that you can write to. Choose another --out.")
    if is_busy(folder):
        raise _busy(folder)


def _busy(folder: Path) -> BadInput:
    return BadInput(f"a run is going on in {folder}. Wait for it, or choose another --out.")


def is_busy(folder: Path) -> bool:
    try:
        if (folder / _LOCK).exists():
            with FileLock(folder / _LOCK, timeout=0.1):
                pass
    except Timeout:
        return True
    except OSError:
        pass  # someone else's folder, which we can only read
    return False


@contextmanager
def occupy(folder: Path) -> Iterator[None]:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        held = FileLock(folder / _LOCK, timeout=1).acquire()
    except Timeout:
        raise _busy(folder) from None
    except OSError as error:
        raise BadInput(f"{folder} cannot be written: {error.strerror}.") from None
    with held:
        try:
            yield
        finally:
            with suppress(OSError):
                (folder / _LOCK).unlink()


def set_aside(folder: Path) -> None:
    """The last run's files move to `previous`, in place of those of the run before."""
    names = [*_FILES, *(f"{table}.csv" for table in TABLES)]
    if earlier := [name for name in names if (folder / name).exists()]:
        previous = folder / "previous"
        previous.mkdir(exist_ok=True)
        for name in names:
            (previous / name).unlink(missing_ok=True)
        for name in earlier:
            (folder / name).rename(previous / name)

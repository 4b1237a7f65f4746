"""Lock files that leave nothing behind."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from protocol.errors import BadInput


@contextmanager
def holding(lock: Path, seconds: float, busy: BadInput) -> Iterator[None]:
    """Raises `busy` if another process holds it for that long."""
    try:
        lock.parent.mkdir(parents=True, exist_ok=True)
        held = FileLock(lock, timeout=seconds).acquire()
    except Timeout:
        raise busy from None
    except OSError as error:
        raise BadInput(f"{lock.parent} cannot be written: {error.strerror}.") from None
    except NotImplementedError:
        raise BadInput(f"the drive of {lock.parent} has no locks. Choose another --out.") from None
    with held:
        try:
            yield
        finally:
            with suppress(OSError):  # Windows refuses while it is open, and no harm is done
                lock.unlink()


def is_held(lock: Path) -> bool:
    try:
        if lock.exists():
            with FileLock(lock, timeout=0.1):
                pass
    except Timeout:
        return True
    except OSError:
        pass  # someone else's folder, which we can only read
    return False

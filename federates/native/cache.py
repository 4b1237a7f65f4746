"""What is compiled is kept between runs: kernels, SD models, grammars and templates."""

import atexit
import functools
import hashlib
import os
import shutil
import tempfile
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

import platformdirs

_DIGEST_BYTES = 32
_MOST_OF_A_KIND = 200


@functools.cache
def cache_folder() -> Path:
    folder = Path(os.environ.get("BUCKETSIM_CACHE") or platformdirs.user_cache_dir("bucketsim"))
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=folder):
            return folder
    except OSError:
        # A shared folder will not do: what is cached gets executed.
        folder = Path(tempfile.mkdtemp(prefix="bucketsim-"))
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        return folder


def read_cached(path: Path) -> bytes | None:
    """What `write_cached` wrote, unless it is missing or damaged."""
    try:
        stored = path.read_bytes()
    except (FileNotFoundError, PermissionError):
        return None
    digest, content = stored[:_DIGEST_BYTES], stored[_DIGEST_BYTES:]
    return content if hashlib.sha256(content).digest() == digest else None


def write_cached(path: Path, content: bytes) -> None:
    """Other processes see the whole file or none."""
    draft = path.with_suffix(f".{os.getpid()}-{threading.get_ident()}")
    draft.write_bytes(hashlib.sha256(content).digest() + content)
    draft.replace(path)


def cached(kind: str, inputs: Sequence[str | Path], make: Callable[[], bytes]) -> bytes:
    """What `make` returns, or has returned before for the same inputs.

    Args:
        kind: The folder in the cache, which keeps only its latest files.
        inputs: All that the result depends on: texts, versions, and the source files that make it.
    """
    key = hashlib.sha256()
    for each in inputs:
        content = each.read_bytes() if isinstance(each, Path) else ascii(each).encode()
        key.update(hashlib.sha256(content).digest())
    path = cache_folder() / kind / key.hexdigest()[:32]
    with suppress(OSError):
        if found := read_cached(path):
            return found
    made = make()
    with suppress(OSError):  # a full disk, or another process at the same work
        path.parent.mkdir(exist_ok=True)
        write_cached(path, made)
        _drop_oldest(path.parent)
    return made


def _drop_oldest(folder: Path) -> None:
    files = sorted(folder.iterdir(), key=lambda file: file.stat().st_mtime_ns)
    for file in files[:-_MOST_OF_A_KIND]:
        file.unlink()

"""A worker's copy of the user's files, laid out as on the user's machine, for one run."""

import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import chdir, contextmanager
from pathlib import Path
from typing import NamedTuple

import msgpack

from federates.guests.usercode import packages
from federates.guests.usercode.dependencies import PATHS, Access
from federates.guests.usercode.footprint import Dependency, Footprint

_SYSTEM = ("/bin", "/etc", "/lib", "/lib64", "/usr/lib", "/usr/share", "/System", "/Library")


class Contents(NamedTuple):
    """Names are relative to the mirror's root."""

    files: dict[str, bytes | int]
    """A size stands for a file that is there only to be seen."""
    folders: list[str]
    links: dict[str, str]
    working_folder: str


class FileAccesses(NamedTuple):
    """What a run looked at."""

    mirrored: list[Dependency]
    """By name in the mirror."""
    packaged: list[Dependency]
    """Files of editable packages, by a name that begins with the package's."""
    own: list[Dependency]
    """The worker's own: packages, variables, and files by their full paths."""
    home_folder: str
    """Of the worker's user, with a slash at its end."""


@contextmanager
def working_in_mirror(root: Path, packed: bytes, home: str) -> Iterator[None]:
    """Unpack the files, and work in the copy of the user's working folder."""
    contents = Contents(*msgpack.unpackb(packed, unicode_errors="surrogateescape"))
    for name in (home, contents.working_folder, *contents.folders):
        (root / name).mkdir(parents=True, exist_ok=True)
    for name, data in contents.files.items():
        with (root / name).open("wb") as file:
            if isinstance(data, int):
                file.truncate(data)
            else:
                file.write(data)
    for name, target in contents.links.items():
        (root / name).symlink_to(root / target, (root / target).is_dir())
    environment = dict(os.environ)
    try:
        with chdir(root / contents.working_folder):
            yield
    finally:  # so that the next run reports the worker's variables, and none that this one set
        for name in os.environ.keys() - environment.keys():
            del os.environ[name]
        os.environ.update(environment)


def file_accesses(footprint: Footprint, root: Path, home: str) -> FileAccesses:
    found = FileAccesses([], [], [], f"{_home_folder().as_posix().rstrip('/')}/")
    dependencies = footprint.dependencies()
    places = {
        Path(os.path.abspath(place)): name  # noqa: PTH100
        for sort, name, _ in dependencies
        if sort == Access.PACKAGE
        for place in packages.places_of(packages.find(name))
    }
    for sort, name, state in dependencies:
        path = Path(os.path.normpath(root / home / name))
        if sort not in PATHS:
            found.own.append((sort, name, state))
        elif root in path.parents:
            found.mirrored.append((sort, path.relative_to(root).as_posix(), state))
        elif place := next((each for each in (path, *path.parents) if each in places), None):
            in_package = places[place] / path.relative_to(place)
            found.packaged.append((sort, in_package.as_posix(), state))
        elif sort != Access.OUTPUT and not footprint.was_made(name) and not _is_the_systems(path):
            found.own.append((sort, path.as_posix(), state))
    return found


def _home_folder() -> Path:
    """Not Path.home, which fails for a container's user who has none."""
    return Path(os.path.expanduser("~"))  # noqa: PTH111


def _is_the_systems(path: Path) -> bool:
    """Libraries look at settings, fonts and programs, which differ between any two machines."""
    temporary, home = Path(tempfile.gettempdir()).resolve(), _home_folder()
    is_a_setting = home in path.parents and path.relative_to(home).parts[0].startswith(".")
    is_a_program = str(path.parent) in os.get_exec_path()
    is_for_imports = str(path) in sys.path or path == temporary
    return is_a_setting or is_a_program or is_for_imports or any(map(path.is_relative_to, _SYSTEM))

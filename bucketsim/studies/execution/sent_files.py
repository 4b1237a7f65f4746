"""The user's files that travel to a cluster, and the check that a run there saw what is here.

No one can tell beforehand all that a run will read. So each reports what it looked at, and is done
again if that included something which is here and had not been sent.
"""

import functools
import glob
import os
import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import msgpack

from bucketsim.studies.execution.mirror import Contents, FileAccesses
from federates.guests.usercode import packages
from federates.guests.usercode.dependencies import ABSENT, PASSING, PATHS, Access, state_of
from federates.guests.usercode.footprint import Dependency
from federates.guests.usercode.packages import Build
from federates.guests.usercode.watching import variables_before
from protocol.errors import BadInput
from protocol.system import path_from

LARGEST_FILE = 64 << 20
_MOST_IN_ALL = 1 << 30
_LIMITS = (
    f"A file must be readable and have at most {LARGEST_FILE >> 20} MiB, and all together "
    f"{_MOST_IN_ALL >> 30} GiB. Copy it to every worker, and open it by its full path."
)


class KnownFiles(NamedTuple):
    """What is known of a variant before it runs."""

    home: Path
    code: list[Path]
    """The files that its scenario names. They travel whatever their size."""
    in_set_up: list[Dependency]


class AccessCheck(NamedTuple):
    depends: list[Dependency]
    """As a run on this machine would have given them."""
    edition: int
    """The first edition of the bundle that has all it looked at."""
    differences: list[str]
    """What sending more cannot mend."""
    withheld: list[str]
    """Large files that it knew of, and perhaps read in a way that Python does not report."""


def mirrored(path: Path) -> str:
    """The name in a mirror of this absolute path."""
    drive = re.sub(r"\W", "", path.anchor) or "root"
    return "/".join([drive, *path.parts[1:]])


class FileBundle:
    def __init__(self) -> None:
        self._files: dict[Path, bytes | int] = {}
        self._folders: set[Path] = set()
        self._links: dict[Path, Path] = {}
        self._editions: dict[Path, int] = {}
        """When each of those was last added or filled."""
        self._listings: dict[Path, list[Path]] = {}
        self._edition, self._packed, self._size = 0, b"", 0
        self._missed: dict[tuple[Path, str], set[Path]] = defaultdict(set)
        """By folder and suffix."""
        self._patterns: set[tuple[Path, str]] = set()
        self._working_folder = Path.cwd()
        self._drives: dict[str, Path] = {}
        self._state_of = functools.cache(state_of)
        self._add_folder(self._working_folder)

    def pack(self) -> tuple[int, bytes]:
        """The newest edition, and its contents."""
        if max(self._editions.values()) > self._edition:
            self._edition += 1
            contents = Contents(
                {mirrored(path): data for path, data in self._files.items()},
                [mirrored(path) for path in self._folders],
                {mirrored(path): mirrored(target) for path, target in self._links.items()},
                mirrored(self._working_folder),
            )
            self._packed = msgpack.packb(contents, unicode_errors="surrogateescape")
        return self._edition, self._packed

    def provide_for(self, needs: KnownFiles) -> None:
        """Outside the scenario's folder, only what a run turns out to miss is sent."""
        self._add_folder(needs.home)
        for file in needs.code:
            self._add(_whole(file), is_code=True)
        for sort, name, _ in needs.in_set_up:
            if sort in PATHS and (path := _whole(needs.home / name)).is_relative_to(needs.home):
                self._supply(sort, path)

    def check_accesses(self, seen: FileAccesses, home: Path, edition: int) -> AccessCheck:
        """Of a run that had this edition. What it missed is added to the next."""
        depends: list[Dependency] = []
        differences: list[str] = []
        withheld: list[str] = []
        needed = edition
        for sort, name, state in seen.mirrored:
            drive, _, rest = name.partition("/")
            path = _whole(self._drives.get(drive, Path(home.anchor)) / rest)
            supplied = self._supply(sort, path)
            if (since := max((self._editions[each] for each in supplied), default=0)) > edition:
                needed = max(needed, since)
                self._add_the_like(path, home)
            large = [str(each) for each in supplied if isinstance(self._files.get(each), int)]
            withheld += large
            if large and sort == Access.FILE:
                differences.append(f"{path} was not sent. {_LIMITS}")
            ours = self._state_of(sort, str(path), home) if large else state
            depends.append((sort, path_from(home, path), ours))
        for sort, name, theirs in (*_in_our_packages(seen.packaged), *_in_our_home(seen)):
            ours = (self._state_of if sort == Access.PACKAGE else state_of)(sort, name, home)
            if theirs != ours:
                differences += self._differences(sort, name, theirs, ours)
            depends.append((sort, path_from(home, Path(name)) if sort in PATHS else name, ours))
        return AccessCheck(depends, needed, differences, withheld)

    def _differences(self, sort: str, name: str, theirs: str, ours: str) -> Iterator[str]:
        if sort == Access.PACKAGE:
            yield from _other_build(name, theirs, ours)
        elif sort == Access.VARIABLE and theirs != variables_before.get(name):
            yield f"the environment variable {name} differs on the worker. Set it as it is here."
        # A file that is only named need not be there: whatever tries to read it will say so.
        elif sort in PATHS and (theirs != ABSENT or sort != Access.MENTION):
            how = "differs" if theirs and ours else "is only" if theirs else "is missing"
            yield (
                f"{name} {how} on the worker. Make the two alike, or reach it by a relative path "
                "or from __file__, so that it is sent."
            )

    def _supply(self, sort: str, path: Path) -> list[Path]:
        """Add what this look would find here. Returns the entries that it depends on."""
        if sort == Access.LISTING:
            if path not in self._listings:
                self._listings[path] = self._add(path)
                for each in _entries(path):  # hidden files may be secrets, and go only if read
                    self._listings[path] += self._add(each, not each.name.startswith("."))
            return self._listings[path]
        # Without this, an import would take the folder for an empty package.
        package = self._add(path / "__init__.py") if sort == Access.PRESENCE else []
        parent = self._add(path.parent) if sort == Access.OUTPUT else []
        return [*self._add(path), *package, *parent]

    def _add_the_like(self, path: Path, home: Path) -> None:
        """Code that reads day-1.csv will want day-2.csv, and each miss costs a run."""
        if path in self._folders or len(path.parts) < 3:
            return
        above, folder = path.parents[1], glob.escape(path.parent.name)
        folders = _any_number(folder) if above.is_relative_to(home) else folder
        patterns = [f"{folders}/{_any_number(glob.escape(path.name))}"]
        (missed := self._missed[path.parent, path.suffix]).add(path)
        if path.suffix and len(missed) > 2:
            patterns.append(f"{folder}/*{glob.escape(path.suffix)}")
        for pattern in (each for each in patterns if (above, each) not in self._patterns):
            self._patterns.add((above, pattern))
            for name in sorted(glob.glob(pattern, root_dir=above)):  # noqa: PTH207
                self._add(above / name)

    def _add(self, path: Path, whole: bool = True, is_code: bool = False) -> list[Path]:
        """Returns its entry and those of the links to it, unless it is absent."""
        real = Path(os.path.realpath(path))
        if real not in self._editions and not os.path.lexists(real):
            return []
        links = [self._add_link(each) for each in (path, *path.parents) if os.path.islink(each)]  # noqa: PTH114
        if real in self._folders or os.path.isdir(real):  # noqa: PTH112
            self._add_folder(real)
        elif not isinstance(self._files.get(real), bytes):
            self._add_file(real, whole, is_code)
        return [each for each in (real, *links) if each in self._editions]

    def _add_file(self, path: Path, whole: bool, is_code: bool) -> None:
        try:
            size = path.stat().st_size
            fits = size <= LARGEST_FILE and self._size + size <= _MOST_IN_ALL
            is_sent = is_code or (whole and fits and path.is_file())
            data = path.read_bytes() if is_sent else size
        except OSError as error:
            if is_code:
                raise BadInput(f"{path} cannot be read: {error.strerror}.") from None
            data = 0
        if path not in self._files or isinstance(data, bytes):
            self._add_folder(path.parent)
            self._files[path], self._editions[path] = data, self._edition + 1
            self._size += len(data) if isinstance(data, bytes) else 0

    def _add_link(self, path: Path) -> Path:
        link = Path(os.path.realpath(path.parent), path.name)
        if link not in self._links:
            self._add_folder(link.parent)
            self._links[link] = target = Path(os.path.realpath(path))
            self._editions[link] = self._edition + 1
            self._add_folder(target if target.is_dir() else target.parent)
        return link

    def _add_folder(self, path: Path) -> None:
        self._drives[mirrored(Path(path.anchor))] = Path(path.anchor)
        for folder in {path, *path.parents} - self._folders:
            self._folders.add(folder)
            self._editions[folder] = self._edition + 1


def _whole(path: Path) -> Path:
    return Path(os.path.normpath(path))


def _any_number(pattern: str) -> str:
    return re.sub(r"\d+", "[0-9]*", pattern)


def _entries(folder: Path) -> list[Path]:
    with suppress(OSError):
        return sorted(each for each in folder.iterdir() if not each.name.startswith(PASSING))
    return []


def _in_our_packages(dependencies: list[Dependency]) -> Iterator[Dependency]:
    """A package that is missing here is reported as such."""
    for sort, name, state in dependencies:
        package, _, rest = name.partition("/")
        if paths := [place / rest for place in packages.places_of(packages.find(package))]:
            yield sort, str(next(filter(Path.exists, paths), paths[0])), state


def _in_our_home(seen: FileAccesses) -> Iterator[Dependency]:
    """A path in the worker's home folder stands for one in ours, unless we have that very path."""
    for sort, name, state in seen.own:
        is_at_home = sort in PATHS and name.startswith(seen.home_folder)
        if is_at_home and seen.home_folder != "/" and not os.path.lexists(name):
            name = str(Path.home() / name.removeprefix(seen.home_folder))
        yield sort, name, state


def _other_build(name: str, theirs: str, ours: str) -> Iterator[str]:
    if not ours:
        yield f"the worker has a package {name}, and this machine has not. Install or remove it."
    elif not theirs:
        yield f"the worker lacks the package {name}. Install it there."
    elif not (there := Build.read(theirs)).agrees_with(here := Build.read(ours)):
        is_other = there.version and here.version and there.version != here.version
        other_version = f"{name} {there.version}, not {here.version}"
        what = other_version if is_other else f"another build of {name}"
        yield f"the worker has {what}. Install the same as here."

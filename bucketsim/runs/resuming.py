"""What a stored run needs in order to go on: the same scenario, and its code, unedited."""

import os
from collections.abc import Iterator, Mapping
from contextlib import suppress
from itertools import chain, islice
from pathlib import Path, PurePosixPath
from typing import Any

from bucketsim.launch.launching import Launch
from coordinator.bus.provenance import Files, edited
from coordinator.federation import Federation
from coordinator.links.wiring import wire
from coordinator.store import Store
from federates.guests.usercode.dependencies import Access, state_of
from federates.interface.registry import kind_named
from protocol.errors import BadInput
from protocol.keys import CONTAINER_KEYS, COORDINATOR
from protocol.system import path_from

_MOST_FOLDERS_SEARCHED = 5_000

# They say where a run is, or came with a later release, and change none of its buckets.
_INCIDENTAL: dict[str, Any] = {
    "folder": True,
    "title": True,
    "sizing": {"limit"},
    "members": {"__all__": {"setup": {"revision", "grain", "config"}, "has_references": True}},
    "events": {"__all__": {"lasts_until"}},
}


def named_code(federation: Federation) -> list[str]:
    """The Python files and FMUs that the scenario names, as it wrote them."""
    setups = [member.setup for member in federation.members.values()]
    files = [kind_named(setup.kind).code_file(setup.config) for setup in setups]
    policy = federation.sizing.policy.rpartition(":")[0]
    return [file.replace("\\", "/") for file in (policy, *files) if file]


def find_code(store: Store) -> Path:
    """The project may have moved with its results, or the results alone."""
    federation, results = store.federation(), store.path.resolve().parent
    as_it_was, names = Path(federation.folder), named_code(federation)

    def has_code(folder: Path) -> bool:
        with suppress(OSError):  # it may be someone else's
            return folder.is_dir() and all((folder / name).is_file() for name in names)
        return False

    alongside = [results / way] if (way := store.fact("code_folder")) else []
    likely = [*alongside, as_it_was, results.parent, Path.cwd()]
    # Compose mounts the scenario's folder under another name, from somewhere near the results.
    nearby = (
        folder
        for top in (results.parent, Path.cwd())
        for folder in _folders_under(top)
        if has_code(folder) and not any(_changed(store, folder, on_hosts=False))
    )
    found = next(chain(filter(has_code, likely), nearby), None)
    return found.resolve() if found else as_it_was


def _folders_under(top: Path) -> Iterator[Path]:
    """The nearest first, without the hidden ones."""
    found = [top]
    for folder in islice(found, _MOST_FOLDERS_SEARCHED):
        yield folder
        with suppress(OSError):
            inside = (each for each in sorted(folder.iterdir()) if not each.name.startswith("."))
            found += filter(Path.is_dir, inside)


def launch_again(store: Store, changes: Mapping[str, Any], code_folder: Path) -> Launch:
    """The way a stored run was started, with `changes`, as far as that works on this machine."""
    launch, federation = Launch(**store.fact("launch") | changes), store.federation()
    if "bind" in changes and "on" not in changes and not federation.externals:
        launch.on = "hosts"
    if not launch.key or "key" in changes or Path(launch.key).exists():
        return launch
    moved = code_folder / path_from(Path(federation.folder), Path(launch.key))
    if moved.exists():
        launch.key = str(moved)
    elif PurePosixPath(launch.key).parent == CONTAINER_KEYS and "bind" not in changes:
        return Launch(on=changes.get("on", "processes"))  # its hosts were Compose's containers
    elif launch.on == "hosts":
        raise BadInput(
            f"{launch.key}, the key with which this run met its federates, is not there. "
            "Put it back, or add --on processes to run them on this machine."
        )
    return launch


def check_has_its_past(store: Store) -> None:
    """Release 0.2.0 put a fork's store in place before it had copied the original's buckets."""
    forks = store.federation().forks
    if forks and store.last_bucket() < forks[-1].bucket:
        raise BadInput(
            f"the fork in {store.path.parent} was cut short before it had the original's buckets, "
            "and cannot go on. Fork the original again."
        )


def check_unedited(store: Store, folder: Path, on_hosts: bool) -> None:
    """Other hosts have their own copies, which are compared when they join."""
    for file, is_there in _changed(store, folder, on_hosts):
        if not is_there:
            raise BadInput(
                f"{file}, which the run read, is not there. "
                "Put it back, or give the scenario's folder with --code."
            )
        raise BadInput(edited(str(file)))


def is_unfinished(results: Path, federation: Federation) -> bool:
    """Whether the folder holds a run of this very scenario that was cut short."""
    with suppress(BadInput, KeyError), Store.open(results) as store:
        if store.fact("status") not in ("running", "interrupted"):
            return False
        then, now = store.federation(), wire(federation, store.ready())
        is_edited = any(is_there for _, is_there in _changed(store, Path(federation.folder), False))
        is_same = then.model_dump(exclude=_INCIDENTAL) == now.model_dump(exclude=_INCIDENTAL)
        return is_same and _keys(then) == _keys(now) and not is_edited
    return False


def _keys(federation: Federation) -> list[object]:
    """Each federate's as it reads them, since releases spell them differently on the wire."""
    keys: list[object] = []
    for setup in (member.setup for member in federation.members.values()):
        try:
            keys.append(kind_named(setup.kind).spec.read(setup.config, setup.unit).model_dump())
        except BadInput:
            keys.append(setup.config)  # they are meant for another program
    return keys


def _changed(store: Store, folder: Path, on_hosts: bool) -> Iterator[tuple[Path, bool]]:
    """Each such file, and whether it exists."""
    files: Files = store.fact("code", {})
    first_folder = Path(store.federation().folder)
    for reader in [COORDINATOR] if on_hosts else files:
        for name, digest in files.get(reader, {}).items():
            state = state_of(Access.FILE, name, folder)
            if not state and name.startswith("../"):  # it need not have moved with the project
                state = state_of(Access.FILE, os.path.normpath(first_folder / name), folder)
            if state != digest:
                yield folder / name, bool(state)

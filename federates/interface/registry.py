"""The kinds of federate by name: ours, and those that installed packages add."""

import functools
import importlib.metadata
import pkgutil

from federates.interface.kind import FederateKind
from protocol.errors import BadInput, suggest

ENTRY_POINTS = "bucketsim.kinds"
# By name, so that a process imports only what its own federate needs.
_BUILT_IN = {
    "sd": "federates.sd.kind:SdKind",
    **dict.fromkeys(("des", "fast", "hybrid"), "federates.shop.kind:ShopKind"),
    "mrp": "federates.mrp.kind:MrpKind",
    "python": "federates.guests.python_class:PythonKind",
    "simpy": "federates.guests.simpy_model:SimpyKind",
    "fmu": "federates.guests.fmu.federate:FmuKind",
    "external": "federates.guests.external:ExternalKind",
}


def kind_names() -> list[str]:
    """List the built-in kinds, and then the installed ones."""
    added = importlib.metadata.entry_points(group=ENTRY_POINTS).names
    return [*_BUILT_IN, *sorted(added - _BUILT_IN.keys())]


@functools.cache
def kind_named(name: str) -> FederateKind:
    """Return the kind that a scenario names, and import it if need be."""
    kind: FederateKind = pkgutil.resolve_name(_BUILT_IN[name])() if is_ours(name) else _added(name)
    return kind


def import_ahead(name: str) -> None:
    """Import the federate of one of our larger kinds, before its set-up comes."""
    if has_engine(name):
        kind_named(name)
        importlib.import_module(_BUILT_IN[name].partition(".kind:")[0] + ".federate")


def has_engine(name: str) -> bool:
    """Say whether this is one of our larger kinds, which run no one else's code."""
    return ".kind:" in _BUILT_IN.get(name, "")


def is_ours(name: str) -> bool:
    """Say whether this kind is built in."""
    return name in _BUILT_IN


def _added(name: str) -> FederateKind:
    points = importlib.metadata.entry_points(group=ENTRY_POINTS, name=name)
    homes = sorted({point.value for point in points})
    if not homes:
        raise BadInput(f'there is no kind "{name}". {suggest(name, kind_names())}')
    if len(homes) > 1:
        raise BadInput(f'the kind "{name}" is both {" and ".join(homes)}. Uninstall one.')
    try:
        kind = points[name].load()
    except Exception as error:
        raise BadInput(f'the kind "{name}" cannot be loaded from {homes[0]}: {error!r}') from None
    if not (isinstance(kind, type) and issubclass(kind, FederateKind)):
        raise BadInput(f"{homes[0]} must be a subclass of bucketsim.FederateKind.")
    return kind()

"""Which of its many outputs a built-in federate reports, and how it wraps their packed rows."""

from collections.abc import Iterable, Sequence

from protocol.entities import Entities
from protocol.messages import Setup
from protocol.ports import mean_of

_set = object.__setattr__


def unchecked_entities(data: bytes, names: list[str]) -> Entities:
    """The coordinator validates them when the report arrives.

    pydantic's own `model_construct` takes longer than validating does.
    """
    entities = object.__new__(Entities)
    _set(entities, "__dict__", {"data": data, "names": names})
    _set(entities, "__pydantic_fields_set__", {"data", "names"})
    _set(entities, "__pydantic_extra__", None)
    _set(entities, "__pydantic_private__", None)
    return entities


def reported_ports(setup: Setup, numeric: Iterable[str], usual: Sequence[str]) -> list[str]:
    """Those that are linked, and those that the scenario records, or else the usual ones.

    A level that is linked or usual comes with its mean, since a barrier may be no typical moment.
    """
    if setup.record == "all":
        return list(numeric)
    wanted = {*setup.outputs, *(usual if setup.record is None else ())}
    if setup.revision > 1:
        wanted |= {mean_of(name) for name in wanted}
    wanted.update(setup.record or ())
    return [name for name in numeric if name in wanted]

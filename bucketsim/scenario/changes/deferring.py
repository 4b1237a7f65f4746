"""Sets a value in a scenario at once or, if its table must be read first, adds a change."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from bucketsim.documents.document import Document, Remark
from bucketsim.scenario.changes.notation import (
    is_an_adjustment,
    is_only_signed,
    value_and_date,
    with_its_sign,
)
from protocol.errors import BadInput

_FEDERATE, _TABLE, _ROW = 1, 2, 3
"""Positions in a path."""


def with_value(document: Document, path: str, value: object) -> Document:
    keys, signed = path.split("."), with_its_sign(value)
    if keys[0] == "federates" and len(keys) > _ROW and (change := _change(document, keys, value)):
        where = f"{document.name}, as changed by {path}"
        if signed is not value and is_only_signed(change["value"]):
            raise BadInput(f"{where}: write +={signed[1:]} to add, or {signed[1:]} to set it.")
        return with_change(document, change, {(): where})
    if keys[0] == "federates" and keys[_ROW + 1 :] and is_only_signed(signed) and signed[0] == "+":
        note = Remark(f"{path} is set to {signed[1:]}. To add that much, write +={signed[1:]}")
        document = replace(document, remarks=(*document.remarks, note))
    return _without_changes_below(document, path).changed(path, value)


def with_change(
    document: Document, change: Mapping[str, Any], origins: Mapping[tuple[str, ...], str]
) -> Document:
    """`origins` say where the change, and then any of its keys, were written."""
    earlier = _changes_in(document)
    at = document.as_written(("changes", len(earlier)))
    places = {(*at, *key): where for key, where in origins.items()}
    data = {**document.data, "changes": [*earlier, dict(change)]}
    return replace(document, data=data, origins={**document.origins, **places})


def _changes_in(document: Document) -> list[Any]:
    if not isinstance(changes := document.data.get("changes") or [], list):
        raise BadInput(f"{document.where(('changes',))}: changes must be a list.")
    return changes


def _without_changes_below(document: Document, path: str) -> Document:
    """A table that is replaced loses the changes that were made to it."""
    for place, change in reversed(list(enumerate(_changes_in(document)))):
        if isinstance(change, Mapping) and str(change.get("path")).startswith(f"{path}."):
            document = document.without(("changes", place))
    return document


def _change(document: Document, keys: list[str], value: object) -> dict[str, Any] | None:
    """None if the value can be set in the document itself."""
    from bucketsim.tables.shapes import shapes_of
    from federates.interface.registry import kind_named

    try:
        member = document.data["federates"][keys[_FEDERATE]]
        kind = kind_named(member["kind"])
    except (BadInput, KeyError, TypeError):
        return None  # setting it, or loading the scenario, says what is wrong
    table, shapes = keys[_TABLE], shapes_of(kind.spec)
    has_rows = table in shapes or table in kind.row_rules
    written = member.get(table)
    if table in shapes and _is_about_a_file(written, keys[_ROW:]):
        return None
    own, date = value_and_date(with_its_sign(value) if has_rows else value)
    path = ".".join(keys)
    change = {"path": path, "value": own} | ({"from": date} if date else {})
    if any("*" in key for key in keys[_ROW:]) and has_rows:
        return change
    if table in shapes and not _is_written_out(written, keys[_ROW], bool(shapes[table].table.key)):
        return change
    if written is None and table in shapes and len(keys) > _ROW + 1:  # its rows may be implied
        return change
    if not has_rows:
        is_a_number = isinstance(_value_at(written, keys[_ROW:]), int | float)
        is_scaled = is_a_number and is_an_adjustment(own) and not _is_a_number(own)
        return change if is_scaled else None
    if date or (is_an_adjustment(own) and not is_only_signed(own)):
        return change
    if is_only_signed(own):  # a new value, as it was in 0.2.0
        change["value"] = _without_its_plus(value)
    # An earlier change of the same column must not be applied on top of this value.
    earlier = (each for each in _changes_in(document) if isinstance(each, Mapping))
    is_changed = any(str(each.get("path")).endswith(f".{keys[-1]}") for each in earlier)
    return change if is_changed and len(keys) > _ROW + 1 else None


def _without_its_plus(value: Any) -> Any:
    return value.strip().removeprefix("+") if isinstance(value, str) else +value


def _is_a_number(text: str) -> bool:
    return text.lstrip("+-").replace(".", "", 1).isdigit()


def _value_at(holder: Any, keys: list[str]) -> Any:
    return holder.get(".".join(keys)) if isinstance(holder, Mapping) else None


def _is_about_a_file(written: Any, keys: list[str]) -> bool:
    """As `demand.sheet` and `demand.0.columns.item` are."""
    from bucketsim.tables.columns import TableSpec
    from bucketsim.tables.reader import is_file
    from protocol.spec import keys_of

    if isinstance(written, list) and keys[0].isdigit() and int(keys[0]) < len(written) and keys[1:]:
        written, keys = written[int(keys[0])], keys[1:]
    return (written is None or is_file(written)) and keys[0] in keys_of(TableSpec)


def _is_written_out(written: Any, row: str, is_keyed: bool) -> bool:
    from bucketsim.tables.reader import is_file

    if isinstance(written, list):
        return row.isdigit() and int(row) < len(written)
    return is_keyed and (written is None or isinstance(written, Mapping)) and not is_file(written)

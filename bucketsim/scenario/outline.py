"""A scenario in brief, as it is written. Nothing is loaded, so one with faults shows too."""

from collections.abc import Mapping, Sized
from datetime import date
from os import PathLike
from typing import Any

from bucketsim.display.notebook import ShownTable, cell_html
from protocol.errors import listing

_MOST_NAMED = 6
_LONGEST_TEXT = 120


def one_line(data: Mapping[str, Any]) -> str:
    title = f" {data['title']}" if "title" in data else ""
    span = " ".join(_brief(data[key]) for key in ("horizon", "time_unit") if key in data)
    federates = listing(map(str, _federates(data)), _MOST_NAMED) or "no federates"
    return f"<Scenario{title}: {federates}{f'; horizon {span}' * ('horizon' in data)}>"


def as_html(data: Mapping[str, Any]) -> str:
    federates = _federates(data)
    settings = {key: value for key, value in data.items() if key not in ("title", "federates")}
    return cell_html(
        f"Scenario: {data['title']}" if "title" in data else "Scenario",
        _keys("", settings),
        *(_keys(f"Federate {name}", keys) for name, keys in federates.items()),
    )


def _federates(data: Mapping[str, Any]) -> Mapping[Any, Any]:
    federates = data.get("federates")
    return federates if isinstance(federates, Mapping) else {}


def _keys(caption: str, keys: object) -> ShownTable:
    given = keys.items() if isinstance(keys, Mapping) else [("", keys)]
    return ShownTable(caption, ["Key", "Value"], [[str(key), _brief(v)] for key, v in given])


def _brief(value: object) -> str:
    """Plain values as they are, and tables by their size or their rows' names."""
    if _is_plain(value):
        text = str(value)
        return text if len(text) <= _LONGEST_TEXT else f"{text[:_LONGEST_TEXT]}…"
    if isinstance(value, Mapping):
        entries = (f"{k}: {_brief(v)}" if _is_plain(v) else str(k) for k, v in value.items())
        return listing(entries, _MOST_NAMED)
    if isinstance(value, list | tuple) and all(map(_is_plain, value)):
        return listing(map(_brief, value), _MOST_NAMED)
    if isinstance(value, Sized):
        return f"{len(value):,} row{'s' * (len(value) != 1)}"
    return str(getattr(value, "__name__", type(value).__name__))


def _is_plain(value: object) -> bool:
    return value is None or isinstance(value, str | int | float | date | PathLike)

"""Puts messages about tables into a workbook's terms: cells, and rows of the sheet Settings."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from bucketsim.documents.document import Document
from protocol.errors import BadInput

_ADVICE = re.compile(r"`((?:columns|defaults|where|dates|decimal|periods): [^`]+)`")


def how_to_say(title: str, holds: str) -> str:
    return f'add "sheets.{title}" with the value "{holds}" to a sheet Settings'


def column_letter(place: int) -> str:
    before, last = divmod(place, 26)
    return (column_letter(before - 1) if before else "") + chr(ord("A") + last)


@dataclass
class Wording:
    letters: dict[str, dict[str, str]] = field(default_factory=dict)
    """By the name of a sheet as messages have it, the letters of our columns and its headers."""

    def __call__(self, message: str, column: str | None) -> str:
        """`column` is ours, if the message is known to be about one."""
        name = next((name for name in self.letters if message.startswith(f"{name}:")), None)
        if name is None:
            return message
        title, rest = name.rpartition(" [")[2][:-1], message.removeprefix(name)
        if row := re.match(r":(\d+): ([^:]*)", rest):
            letter = self.letters[name].get(column or "") or self.letters[name].get(row[2])
            rest = f":{row[1]}{f', cell {letter}{row[1]}' if letter else ''}{rest[row.end(1) :]}"
        if 'there is no column "' in rest:
            rest += f" To leave the sheet out, {how_to_say(title, 'unused')}."
        return name + _ADVICE.sub(lambda advice: _as_settings(advice, title), rest)


def _as_settings(advice: re.Match[str], title: str) -> str:
    try:
        pairs = list(_flat(Document.parse(advice[1], "").data, f"sheets.{title}"))
    except BadInput:
        return advice[0]
    return "the setting " + " and ".join(f'"{path}" = "{value}"' for path, value in pairs)


def _flat(value: Any, path: str) -> Iterator[tuple[str, Any]]:
    if isinstance(value, Mapping):
        for key, inner in value.items():
            yield from _flat(inner, f"{path}.{key}")
    else:
        yield path, "null" if value is None else value

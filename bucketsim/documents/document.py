"""A YAML file as plain data that remembers its lines."""

import copy
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple, Self

import yaml

from federates.values.encodings import decode
from protocol.errors import BadInput, Place, suggest

MOST_BYTES = 8 << 20
MOST_DEPTH = 40
MOST_VALUES = 1_000_000
"""With every alias written out."""

_TOO_DEEP = f"nested more than {MOST_DEPTH} deep. Flatten it."
_NAMED = (["federates"], ["stations"], ["products"])
_Loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}
_INTEGER = re.compile(r"[-+]?(0|[1-9][\d_]{0,30})")
_DECIMAL = re.compile(r"[-+]?((\d+\.\d*|\.\d+)([eE][-+]?\d+)?|\d+[eE][-+]?\d+)")

_OPEN_CALL = re.compile(r"[^()]{0,80}[A-Za-z]\s?\(\s*[-+.\d][^()]*")
_ARGUMENT = re.compile(r"[-+.\d]")


class Written(float):
    """A number with its spelling, since the item 1.10 is not the item 1.1."""

    text: str

    def __deepcopy__(self, memo: object) -> Self:
        return self


class Remark(NamedTuple):
    """What was assumed or left out when a document was made from a workbook."""

    text: str
    is_doubt: bool = False
    derived_at: Place | None = None
    """The setting that it states. It holds until that is changed."""


class WhatIf(NamedTuple):
    """One row of a workbook's what-ifs."""

    option: str
    """Blank if it always holds."""
    change: dict[str, Any]
    cells: dict[str, str]
    """Where each key of the change is written."""


class Signed(int):
    """A whole number that was written with a plus, which in a what-if means so many more."""

    @property
    def text(self) -> str:
        return f"+{self:d}"


@dataclass(frozen=True)
class Document:
    """A document holds a YAML file's data, and knows the line of each value."""

    data: Any
    name: str
    text: str = ""
    lines: Mapping[Place, int] = field(default_factory=dict)
    changes: tuple[tuple[Place, str], ...] = ()
    removed: tuple[Place, ...] = ()
    origins: Mapping[Place, str] = field(default_factory=dict)
    """Where in a workbook the values come from that have no line."""
    remarks: tuple[Remark, ...] = ()
    options: Mapping[str, list[WhatIf]] = field(default_factory=dict)
    """Those of a workbook, which a study compares."""
    reword: Callable[[str, str | None], str] | None = None
    """Puts a message, perhaps about one of a table's columns, into a workbook's terms."""
    basis: "Document | None" = None
    """What was written, if this was made from that and its workbook."""

    @classmethod
    def read(cls, path: Path) -> Self:
        try:
            with path.open("rb") as file:
                data = file.read(MOST_BYTES + 1)
        except OSError as error:
            raise BadInput(f"{path}: {error.strerror}. Check the path.") from None
        if len(data) > MOST_BYTES:
            raise BadInput(f"{path} is over {MOST_BYTES >> 20} MiB. Move its tables to CSV files.")
        return cls.parse(decode(data, str(path)), str(path))

    @classmethod
    def parse(cls, text: str, name: str) -> Self:
        builder = _Builder(text, name)
        return cls(builder.document(), name, text, builder.lines)

    def reach(self, at: Place) -> tuple[Place, Any]:
        """As much of this place as the data has, and the value there."""
        value = self.data
        for depth, key in enumerate(at):
            is_in_list = isinstance(value, list) and isinstance(key, int) and key < len(value)
            if not (is_in_list or (isinstance(value, Mapping) and key in value)):
                return at[:depth], value
            value = value[key]
        return at, value

    def without(self, at: Place) -> Self:
        """A copy without this value, in which the others keep their lines."""
        return replace(self, data=_without(self.data, at), removed=(*self.removed, at))

    def as_written(self, at: Place) -> Place:
        """The place that this one had before anything was removed."""
        for *holder, gone in reversed(self.removed):
            depth = len(holder)
            key = at[depth] if at[:depth] == tuple(holder) and at[depth:] else None
            if isinstance(key, int) and isinstance(gone, int) and key >= gone:
                at = (*holder, key + 1, *at[depth + 1 :])
        return at

    def where(self, at: Place) -> str:
        at = self.as_written(at)
        for place, label in reversed(self.changes):
            if at[: len(place)] == place:
                return f"{self.name}, as changed by {label}"
        for place in (at[:length] for length in range(len(at), 0, -1)):
            if place in self.origins:
                return self.origins[place]
            if place in self.lines:
                break
        else:
            if () in self.origins:
                return self.origins[()]
        if not self.lines:
            return f"{self.name}, at {'.'.join(map(str, at))}" if at else self.name
        known = (at[:length] for length in range(len(at), -1, -1))
        return f"{self.name}:{next(self.lines[place] for place in known if place in self.lines)}"

    def notes(self) -> list[str]:
        """The derived settings come first, in one sentence."""
        changed = {place for place, _ in self.changes}
        derived = [
            text
            for text, _, at in self.remarks
            if at and not any(place[: len(at)] == at[: len(place)] for place in changed)
        ]
        others = [each.text for each in self.remarks if not (each.is_doubt or each.derived_at)]
        sentence = f"Derived from the workbook: {', '.join(derived)}. A sheet Settings can set each"
        return [sentence] * bool(derived) + others

    def changed(self, path: str, value: object) -> Self:
        """A copy with the value at a dotted path replaced."""
        data = copy.copy(self.data)
        holder, place, rest = data, [], path.split(".")
        while True:
            key, rest = _next_key(holder, rest, f"{self.name}: cannot set {path}")
            place.append(key)
            if not rest:
                holder[key] = value
                return replace(self, data=data, changes=(*self.changes, (tuple(place), path)))
            inner = holder[key] if isinstance(holder, list) else holder.get(key)
            if place == ["bucket"] and inner is not None and not isinstance(inner, dict):
                inner = {"size": inner}
            elif place[-2:-1] in _NAMED and isinstance(holder, dict) and key not in holder:
                raise BadInput(f"{self.name}: cannot set {path}. {suggest(key, holder)}")
            holder[key] = holder = {} if inner is None else copy.copy(inner)


def _without(holder: Any, at: Place) -> Any:
    copied: Any = dict(holder) if isinstance(holder, Mapping) else list(holder)
    if at[1:]:
        copied[at[0]] = _without(copied[at[0]], at[1:])
    else:
        del copied[at[0]]
    return copied


def _next_key(holder: Any, rest: list[str], failure: str) -> tuple[Any, list[str]]:
    if isinstance(holder, list):
        if rest[0].isdigit() and int(rest[0]) < len(holder):
            return int(rest[0]), rest[1:]
        raise BadInput(f'{failure}: "{rest[0]}" must be a position from 0 to {len(holder) - 1}.')
    if not isinstance(holder, dict):
        raise BadInput(f'{failure}: {holder!r:.40} has no key "{rest[0]}". Set the whole value.')
    joined = (length for length in range(len(rest), 1, -1) if ".".join(rest[:length]) in holder)
    length = next(joined, 1)  # a name may have dots of its own
    return ".".join(rest[:length]), rest[length:]


class _Builder:
    """Builds from the parser's events, so that limits hold before anything large exists.

    Scalars follow YAML 1.2: `no`, `007`, `1:30` and dates stay text.
    """

    def __init__(self, text: str, name: str) -> None:
        self._events = yaml.parse(text, _Loader)
        self._name = name
        self._anchors: dict[str, tuple[Any, int, int]] = {}
        self._values = self._deepest = 0
        self.lines: dict[Place, int] = {(): 1}

    def document(self) -> Any:
        try:
            next(self._events)
            if isinstance(next(self._events), yaml.StreamEndEvent):
                return None
            data = self._value(next(self._events), ())
            next(self._events)
            if not isinstance(event := next(self._events), yaml.StreamEndEvent):
                raise self._fault(event, "a second document begins here. Keep one per file.")
        except yaml.MarkedYAMLError as error:
            if "nesting" in str(error.problem):  # the parser looks ahead, and has its own limit
                raise BadInput(f"{self._name}: {_TOO_DEEP}") from None
            mark = error.problem_mark or error.context_mark
            opened = f" (begun on line {error.context_mark.line + 1})" if error.context_mark else ""
            raise BadInput(
                f"{self._name}:{mark.line + 1 if mark else 1}: this is not valid YAML: "
                f"{error.problem}{opened}. Check brackets and quotes, and indent with spaces."
            ) from None
        except yaml.YAMLError:
            raise BadInput(f"{self._name}:1: this is not a text file. Save it as UTF-8.") from None
        return data

    def _fault(self, event: Any, problem: str) -> BadInput:
        return BadInput(f"{self._name}:{event.start_mark.line + 1}: {problem}")

    def _count(self, event: Any, values: int, depth: int) -> None:
        self._values, self._deepest = self._values + values, max(self._deepest, depth)
        if self._values > MOST_VALUES:
            problem = f"over {MOST_VALUES:,} values, aliases included. Move tables to CSV files."
            raise self._fault(event, problem)
        if depth > MOST_DEPTH:
            raise self._fault(event, _TOO_DEEP)

    def _value(self, event: Any, at: Place) -> Any:
        self.lines.setdefault(at, event.start_mark.line + 1)
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise self._fault(
                    event, f"*{event.anchor} has no finished anchor. Define it above."
                )
            value, size, height = self._anchors[event.anchor]
            self._count(event, size, len(at) + height)
            return copy.deepcopy(value)
        if event.tag not in (None, "!", "tag:yaml.org,2002:str"):
            raise self._fault(event, f"the tag {event.tag} is not allowed. Remove it.")
        before, deepest, self._deepest = self._values, self._deepest, 0
        self._count(event, 1, len(at))
        if isinstance(event, yaml.ScalarEvent):
            value = event.value if event.style or event.tag else _scalar(event.value)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = []
            while not isinstance(item := next(self._events), yaml.SequenceEndEvent):
                value.append(self._value(item, (*at, len(value))))
        else:
            value = self._mapping(at)
        if event.anchor:
            self._anchors[event.anchor] = value, self._values - before, self._deepest - len(at)
        self._deepest = max(self._deepest, deepest)
        return value

    def _mapping(self, at: Place) -> dict[str, Any]:
        mapping: dict[str, Any] = {}
        while not isinstance(key := next(self._events), yaml.MappingEndEvent):
            if not isinstance(key, yaml.ScalarEvent) or not key.start_mark:
                raise self._fault(key, "a key must be a name. Check the brackets.")
            last = next(reversed(mapping.values()), None)
            if isinstance(last, str) and _OPEN_CALL.fullmatch(last) and _ARGUMENT.match(key.value):
                problem = f"YAML has split {last}, ...) at its commas. Put all of it in quotes."
                raise self._fault(key, problem)
            if key.value in mapping:
                first = self.lines[(*at, key.value)]
                raise self._fault(key, f'"{key.value}" is on line {first} too. Keep one.')
            self.lines[(*at, key.value)] = key.start_mark.line + 1
            mapping[key.value] = self._value(next(self._events), (*at, key.value))
            if key.value == "<<":
                merged = mapping["<<"] if isinstance(mapping["<<"], list) else [mapping["<<"]]
                if not all(isinstance(each, dict) for each in merged):
                    raise self._fault(key, "<< takes a mapping, or a list of them.")
                mapping["<<"] = {k: v for each in reversed(merged) for k, v in each.items()}
        inherited: dict[str, Any] = mapping.pop("<<", {})
        return inherited | mapping


def _scalar(text: str) -> Any:
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    if _INTEGER.fullmatch(text):
        return (Signed if text[0] == "+" else int)(text.replace("_", ""))
    if not _DECIMAL.fullmatch(text):
        return text
    number = Written(text)
    number.text = text
    return number

"""The three ways in which people lay out a BOM, as parent and component rows."""

import re
from collections.abc import Iterator
from typing import Any

from protocol.errors import BadInput, Place

Rows = list[dict[str, Any]]


def flatten(rows: Rows, at: Place) -> Iterator[tuple[int, dict[str, Any]]]:
    """Each row with the place that it came from."""
    if any("level" in row for row in rows) and not any("parent" in row for row in rows):
        return _indented(rows, at)
    return _with_parents(rows, at)


def _with_parents(rows: Rows, at: Place) -> Iterator[tuple[int, dict[str, Any]]]:
    parent, listed, repeated, blank = None, set(), False, None
    for place, row in enumerate(rows):
        row.pop("level", None)
        if "parent" in row:
            repeated |= row["parent"] in listed
            parent = row["parent"]
            listed.add(parent)
        elif blank is None:
            blank = place
        # Where other rows repeat their parent, a blank marks a top-level product or a slip.
        if blank is not None and (repeated or parent is None):
            raise BadInput(
                "this row has no parent. Fill it in or, if a blank marks a top-level product, "
                "leave such rows out with `where: {PARENT HEADER: {not: null}}`.",
                (*at, blank),
            )
        if row.keys() != {"parent"}:
            yield place, {"parent": parent, **row}


def _indented(rows: Rows, at: Place) -> Iterator[tuple[int, dict[str, Any]]]:
    levels = [_level(row.pop("level", ""), (*at, place)) for place, row in enumerate(rows)]
    path: list[int] = []
    below: dict[int, list[int]] = {}
    for place, level in enumerate(levels):
        if not 0 <= (depth := level - levels[0]) <= len(path):
            problem = f"level {level} has no parent above it. Keep an indented BOM in its order."
            raise BadInput(problem, (*at, place))
        if "component" not in rows[place]:
            raise BadInput("this row names no component. Add it.", (*at, place))
        del path[depth:]
        if path:
            below.setdefault(path[-1], []).append(place)
        elif rows[place].get("quantity", 1) != 1:
            problem = "the top of an indented BOM is the product itself. Add a row for it above."
            raise BadInput(problem, (*at, place))
        path.append(place)
    # A sub-assembly is written out under each of its uses, and must count once.
    seen: dict[str, list[str]] = {}
    for place, children in below.items():
        parent = rows[place]["component"]
        content = sorted(repr(sorted(rows[child].items())) for child in children)
        if parent not in seen:
            seen[parent] = content
            yield from ((child, {"parent": parent, **rows[child]}) for child in children)
        elif seen[parent] != content:
            problem = f'"{parent}" has other components here than above. Give them per parent.'
            raise BadInput(problem, (*at, place))


def _level(written: object, at: Place) -> int:
    """2, or "..2" as ERP systems indent it."""
    text = str(written).strip()
    if match := re.fullmatch(r"[.\s_*-]*(\d+)(\.0+)?", text):
        return int(match[1])
    if re.fullmatch(r"\d+(\.\d+)+", text):
        raise BadInput(f'level "{text}" is an outline number. Write its depth: 0, 1, 2.', at)
    raise BadInput(f'level "{text}" is not a whole number. Correct it.', at)

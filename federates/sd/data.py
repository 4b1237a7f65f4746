"""Gives a Vensim model's DATA variables their values, from files that the scenario names."""

import csv
import re
from collections.abc import Mapping
from typing import Any

from pysd.translators.structures import abstract_expressions as syntax
from pysd.translators.structures import abstract_model as abstract

from federates.sd.source import canonical, hidden, lookup, reference, refusal
from protocol.errors import BadInput

Series = dict[tuple[str, ...], list[tuple[float, float]]]


def supply_data(section: Any, texts: Mapping[str, str]) -> None:
    """Each DATA variable becomes a lookup on time."""
    series: Series = {}
    for name, text in texts.items():
        series |= _read(name, text)
    for element in list(section.elements):
        first = element.components[0]
        if not isinstance(first.ast, syntax.DataStructure):
            continue
        kind = first.keyword or "interpolate"
        if kind not in ("interpolate", "hold_backward"):
            raise refusal(
                element.name, f"is {kind.replace('_', ' ')} data, which is not supported."
            )
        curves = [
            abstract.AbstractLookup((list(subscripts), []), lookup(points, kind))
            for (name, *subscripts), points in series.items()
            if name == canonical(element.name) and points
        ]
        if not curves:
            raise refusal(element.name, "is a DATA variable. Name its file under `data:`.")
        curve = hidden(element.name, "curve")
        section.elements.append(abstract.AbstractElement(curve, curves))
        element.components = [
            abstract.AbstractComponent(
                each.subscripts,
                syntax.CallStructure(reference(curve, each.subscripts[0]), (reference("time"),)),
            )
            for each in element.components
        ]


def _read(name: str, text: str) -> Series:
    """Time runs down the first column or along the first row, as Vensim exports it."""
    lines = text.strip().splitlines()
    rows = [row for row in csv.reader(lines, delimiter="\t" if "\t" in text else ",") if any(row)]
    if len(rows) < 2 or len(rows[0]) < 2:
        raise BadInput(f"{name} needs a column of times and a column for each variable.")
    if not re.fullmatch(r"[-+\d.eE ]+", rows[0][1]):
        width = len(rows[0])
        rows = [
            list(each) for each in zip(*((row + [""] * width)[:width] for row in rows), strict=True)
        ]
    try:
        return {
            tuple(canonical(part) for part in re.split(r"[\[,]", label.strip().rstrip("]"))): [
                (float(time), float(value))
                for time, value in zip(rows[0][1:], values, strict=False)
                if value.strip()
            ]
            for label, *values in rows[1:]
        }
    except ValueError as error:
        raise BadInput(f"{name} must hold plain numbers: {error}.") from None

"""Gives a model's variables the series from the files under `data:`."""

import itertools
import math
from collections.abc import Mapping

from federates.sd.limits import MOST_ELEMENTS
from federates.sd.names import canonical
from federates.sd.reading.series import ElementKey, Series, SeriesReader, element_keys
from federates.sd.tree import Definition, Equation, Listed, ModelTree, Points
from protocol.errors import BadInput, listing

_OPEN = Listed(())


def supply_data(tree: ModelTree, files: Mapping[str, bytes], decimal: str | None) -> None:
    """Vensim's DATA variables take them. In XMILE, a series replaces any equation but a stock's."""
    takers = {
        key: definition
        for key, definition in tree.definitions.items()
        if key not in tree.time_axis and _takes_data(definition, tree)
    }
    found: dict[ElementKey, Series] = {}
    ignored: list[Series] = []
    reader = SeriesReader(set(takers), decimal)
    for file, data in files.items():
        for series in reader.read(data, file):
            key = next((key for key in element_keys(series.label) if key[0] in takers), None)
            if not key:
                ignored.append(series)
            elif series.points and found.setdefault(key, series).points != series.points:
                raise BadInput(
                    f'{series.file}: "{series.label}" is in {found[key].file} already. Remove one.'
                )
    tree.warnings += reader.notes

    if tree.dialect == "vensim":
        advice = f"Add it to {listing(files)}." if files else "Name its file under `data:`."
        for name, definition in takers.items():
            _fill_in(name, definition, tree, found)
            definition.remedy = f"It is a DATA variable. {advice}"
    else:
        for key in list(found):
            _replace(takers[key[0]], key, tree, found)
    for file, group in itertools.groupby([*ignored, *found.values()], lambda each: each.file):
        labels = listing(f'"{series.label}"' for series in group)
        tree.notes.append(f"{file}: the model takes no data for {labels}, so that is ignored.")


def _takes_data(definition: Definition, tree: ModelTree) -> bool:
    if tree.dialect == "vensim":
        return any(equation.expression == _OPEN for equation in definition.equations)
    return not definition.is_lookup and definition.role != "stock"


def _fill_in(
    key: str, definition: Definition, tree: ModelTree, found: dict[ElementKey, Series]
) -> None:
    for equation in definition.equations:
        if equation.expression == _OPEN:
            subscripts = [canonical(each) for each in equation.subscripts]
            members = [d.members if (d := tree.dimensions.get(s)) else [s] for s in subscripts]
            if math.prod(map(len, members)) > MOST_ELEMENTS:
                raise equation.origin.refusal(f"has over {MOST_ELEMENTS:,} elements.")
            given = [found.pop((key, *element), None) for element in itertools.product(*members)]
            equation.expression = Listed([series and Points(series.points) for series in given])


def _replace(
    definition: Definition, key: ElementKey, tree: ModelTree, found: dict[ElementKey, Series]
) -> None:
    definition = tree.definitions.get(canonical(definition.driven), definition)
    dimensions, element = definition.dimensions or (), key[1:]
    pairs = zip(element, dimensions, strict=False)
    if len(element) == len(dimensions) and all(member in d.places for member, d in pairs):
        for equation in definition.equations:
            if not equation.is_data:
                equation.exceptions.append(element)
        series = Listed([Points(found.pop(key).points)])
        definition.equations.append(Equation(definition.origin, series, element, is_data=True))

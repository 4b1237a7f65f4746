"""Refuses names that differ only in case, where a slip would drop a row without a word."""

from federates.interface.kind import Entry
from federates.mrp.spec.tables import MrpSpec
from protocol.errors import BadInput, loosely
from protocol.long_tables import column_of


def check_spellings(planner: Entry) -> None:
    spec: MrpSpec = planner.spec
    items = set(column_of(spec.items, "item")) if spec.units else set()
    alike = {loosely(item): item for item in sorted(items)}
    for place, row in enumerate(spec.units):
        if row.item and row.item not in items and (known := alike.get(loosely(row.item))):
            problem = f'there is no item "{row.item}". Did you mean "{known}"?'
            raise BadInput(problem, planner.at("units", place, "item"))
    if not any(alternatives := column_of(spec.bom, "alternative")):
        return
    firsts: dict[tuple[str, str], str] = {}
    for place, (parent, name) in enumerate(
        zip(column_of(spec.bom, "parent"), alternatives, strict=True)
    ):
        if name and (known := firsts.setdefault((parent, loosely(name)), name)) != name:
            problem = f'is the alternative "{name}" the same as "{known}"? Spell them alike.'
            raise BadInput(problem, planner.at("bom", place))

"""Vensim's subscript ranges, with their subranges written out and their mappings resolved."""

from collections.abc import Callable, Mapping

from federates.sd.limits import MOST_MEMBERS, MOST_NESTING
from federates.sd.names import canonical
from federates.sd.reading.vensim.statements import RangeStatement
from federates.sd.tree import Call, Dimension, Invalid, Origin
from protocol.errors import suggest

Ranges = Mapping[str, tuple[Origin, RangeStatement]]


def resolve_ranges(
    ranges: Ranges, read: Callable[[Call], list[str]], warnings: list[str]
) -> dict[str, Dimension]:
    """`read` gives the members that a call takes from a spreadsheet."""
    found: dict[str, Dimension] = {}
    room = MOST_MEMBERS
    mapped = {key for key, (_, statement) in ranges.items() if statement.mappings}
    mapped |= {canonical(each) for _, statement in ranges.values() for each in statement.mappings}

    def expand(key: str, within: tuple[str, ...]) -> Dimension:
        nonlocal room
        if key in found:
            return found[key]
        origin, statement = ranges[key]
        if key in within or len(within) > MOST_NESTING:
            raise origin.refusal("is a subscript range that contains itself.")
        labels: list[str] = []
        with origin.blamed():
            for member in statement.members:
                if isinstance(member, Call):
                    labels += read(member)
                elif (inner := canonical(member)) in ranges and inner != key:
                    labels += expand(inner, (*within, key)).labels
                else:
                    labels.append(member)
                if len(labels) > room:
                    raise Invalid(f"takes the model's ranges to over {MOST_MEMBERS:,} members.")
        room -= len(labels)
        found[key] = dimension = Dimension(origin.name, labels)
        if not labels:
            raise origin.refusal("has no members.")
        if dimension.has_repeats and key not in mapped:  # without a mapping, it may be a slip
            problem = f'has the member "{dimension.repeated}" twice, so a SUM over it does too.'
            warnings.append(origin.says(f"{problem} Remove one, unless that is meant."))
        return dimension

    dimensions = {key: expand(key, ()) for key in ranges}
    for key, (origin, statement) in ranges.items():
        with origin.blamed():
            for target, order in statement.mappings.items():
                _map(dimensions[key], target, list(order), dimensions)
    return dimensions


def _map(
    source: Dimension, target: str, order: list[str], dimensions: Mapping[str, Dimension]
) -> None:
    """Each member of the source stands for a member of the target, or for a whole subrange."""
    if not (whole := dimensions.get(canonical(target))):
        names = (each.name for each in dimensions.values())
        raise Invalid(f'maps to "{target}", which is no range. {suggest(target, names)}')
    keys = [canonical(each) for each in order] or whole.members
    groups = [dimensions[key].members if key in dimensions else (key,) for key in keys]
    if len(groups) != len(source.members):
        groups = [(member,) for group in groups for member in group]
    if len(groups) != len(source.members):
        raise Invalid(
            f'has {len(source.members)} members, and maps to {len(groups)} of "{target}".'
        )
    grouped = zip(source.members, groups, strict=True)
    pairs = [(own, theirs) for own, group in grouped for theirs in group]
    if whole.has_repeats:  # its members cannot tell those of the source apart
        whole.maps[canonical(source.name)] = dict(pairs)
    else:
        source.maps[canonical(target)] = {theirs: own for own, theirs in pairs}

"""Says where a blank among numbers has taken a default."""

from collections.abc import Sequence

from bucketsim.documents.sources import Sources
from bucketsim.tables.shapes import Shape
from protocol.errors import listing
from protocol.tabular import Holds, Nicety


def takes_a_default(shape: Shape, name: str) -> bool:
    """Whether a blank in this column of numbers is accepted."""
    holds = shape.columns.get(name, Holds.TEXT)
    if holds == Holds.TEXT or name in (*shape.required, *shape.table.optional):
        return False
    is_an_open_end = holds == Holds.INSTANT and shape.default_of(name) is not None
    return not is_an_open_end


def note_blanks(sources: Sources, shape: Shape, name: str, table: str, where: str) -> None:
    """It is a doubt if the column's default is unlikely to be meant."""
    default = shape.default_of(name)
    if default is None and not shape.is_marked(name, Nicety.KEEP_BLANKS):
        outcome = "is left unset"
    elif isinstance(default, int | float) and shape.columns[name] in (Holds.NUMBER, Holds.AMOUNT):
        outcome = f"takes its default of {default:g}"
    else:
        outcome = "takes its default"
    text = f"{table}: {name} is blank {where}, and {outcome} there"
    if shape.is_marked(name, Nicety.DOUBT_BLANKS):
        sources.doubts.append(f"{text}. Fill it in, or give a file `defaults: {{{name}: ...}}`")
    else:
        sources.notes.append(text)


def numbered(what: str, numbers: Sequence[int]) -> str:
    """Such as "lines 3, 5", and with a count of those beyond the first few."""
    return f"{what}{'s' * (len(numbers) > 1)} {listing(map(str, numbers), 5)}"

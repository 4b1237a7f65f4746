"""Loads a scenario without the columns that it never asked for, and that cannot be used.

An export's "Price" may say "on request", and its "Shift pattern" may name calendars that the
scenario lacks. Release 0.2.0 ran such files, since it passed over these columns.
"""

import re

from bucketsim.documents.sources import BadCell, FileCell, Omissions, Sources
from bucketsim.scenario.loading import Loaded, load_federation
from protocol.errors import BadInput


def without_unfit_columns(error: BadInput, sources: Sources, trace: bool) -> Loaded | None:
    """None if the scenario is wrong without them too. Each one fails the check `input`."""
    doubts: dict[tuple[str, str], str] = {}
    while blamed := _blamed(error, sources):
        doubts |= blamed
        sources = Sources(sources.document, sources.folder, Omissions(headers=set(doubts)))
        sources.doubts += doubts.values()
        try:
            return load_federation(sources, trace)
        except BadInput as further:
            error = further
    return None


def _blamed(error: BadInput, sources: Sources) -> dict[tuple[str, str], str]:
    """By file and header, what to say of each unasked column that the error is about."""
    fault = error.__cause__ if isinstance(error.__cause__, BadCell) else error
    cell = fault.cell if isinstance(fault, BadCell) else sources.origin_by_name(error.at or ())
    if not isinstance(cell, FileCell):
        return {}
    problem, unasked = sources.located(error), sources.unasked.get(cell.file, {})
    named = {cell.column} & {*unasked.values()} or set(re.findall(r"\w+", str(error)))
    return {
        (cell.file, header): (
            f'"{header}" is not used as {name}: {problem} If it is not meant, rename that column'
        )
        for header, name in unasked.items()
        if name in named
    }

"""Lists all of a scenario's input errors, once one is known.

The scenario is loaded again without what was wrong, until nothing is. An error that can come of
leaving something out is not listed. A sound scenario never comes here.
"""

import difflib
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from bucketsim.documents.document import Document
from bucketsim.documents.sources import BadCell, FileCell, Omissions, Sources
from bucketsim.scenario.loading import Loaded, load_federation
from bucketsim.tables.shapes import shapes_of
from coordinator.links.wiring import wire
from federates.interface.registry import kind_named
from federates.serving.driver import Driver
from protocol.errors import MOST_ERRORS, BadInput, Place, log, under
from protocol.messages import Ready

MOST_OF_A_FILE = 10
_MORE = "There may be more errors. They are listed once these are corrected."
_ROUNDS, _ROUNDS_IF_LARGE, _LARGE = 80, 8, 300_000
_FOUNDATIONS = ("format", "time_unit", "horizon", "start", "calendar", "bucket", "federates")
"""Without these keys, the rest of a scenario cannot be read as it is meant."""


def with_all_others(first: str, document: Document, folder: Path) -> BadInput:
    """An error that lists this one, which already says where it is, and then the others."""
    search = _ErrorSearch(document, folder)
    was_disabled, log.disabled = log.disabled, True  # loading has said all that once
    try:
        search.run()
    finally:
        log.disabled = was_disabled
    errors = list(dict.fromkeys([first, *search.found]))
    is_cut = search.is_cut or len(errors) > MOST_ERRORS
    error = BadInput("\n".join([*errors[:MOST_ERRORS], *[_MORE] * is_cut]))
    error.errors = errors[:MOST_ERRORS]
    return error


class _ErrorSearch:
    def __init__(self, document: Document, folder: Path) -> None:
        self.found: list[str] = []
        self.is_cut = False
        self._document, self._folder = document, folder
        self._omitted = Omissions()
        self._places: list[Place] = []
        """What was left out, by its place in the scenario as it was written."""
        self._federates: set[str] = set()
        """Those that lack so much that their names and ports cannot be judged."""
        self._of_file = Counter[str]()

    def run(self) -> None:
        for done in range(1, _ROUNDS + 1):
            sources = Sources(self._document, self._folder, self._omitted)
            try:
                _set_up(load_federation(sources, trace=False))
            except BadInput as error:
                if not self._take([error, *error.others], sources):
                    return
            except Exception:  # it must not hide the errors that are known
                return
            else:
                return
            is_large = sum(path.stat().st_size for path in sources.paths) > _LARGE
            if len(self.found) > MOST_ERRORS or (is_large and done >= _ROUNDS_IF_LARGE):
                break
        self.is_cut = True

    def _take(self, errors: list[BadInput], sources: Sources) -> bool:
        """List these errors, and leave out what they are about. False if that cannot be done."""
        origins = [self._origin(error, sources) for error in errors]
        for error, origin in zip(errors, origins, strict=True):
            if not self._may_follow(error, origin):
                self._list(error, origin, sources)
        for at in (error.at for error in errors if error.at and _is_a_rows_name(error.at)):
            self._federates |= self._affected_by(str(at[1]))
        places = {origin for origin in origins if not isinstance(origin, FileCell)}
        cells = {origin for origin in origins if isinstance(origin, FileCell)}
        for cell in cells:
            table = sources.files[cell.file]
            if self._of_file[cell.file] > MOST_OF_A_FILE or not self._omitted.can_omit(cell):
                places.add(table)
            self._places.append((*self._document.as_written(table), cell.line))
        self._omitted.omit(cells)
        # From the end, so that the positions of the others hold.
        in_order = sorted(places, key=lambda at: [str(key).zfill(12) for key in at], reverse=True)
        return all(map(self._leave_out, in_order))

    def _origin(self, error: BadInput, sources: Sources) -> FileCell | Place:
        if isinstance(error, BadCell):
            return error.cell
        origin = sources.origin(sources.reading or error.at or ())
        return origin if isinstance(origin, FileCell) else self._document.reach(origin)[0]

    def _list(self, error: BadInput, origin: FileCell | Place, sources: Sources) -> None:
        if isinstance(origin, FileCell):
            self._of_file[origin.file] += 1
            if self._of_file[origin.file] > MOST_OF_A_FILE:
                self.is_cut = True
                return
        self.found.append(sources.located(error))

    def _may_follow(self, error: BadInput, origin: FileCell | Place) -> bool:
        if isinstance(origin, FileCell):
            is_near = (origin.file, origin.line) in self._omitted.columns
        else:
            place = self._document.as_written(origin)
            if any(other[: len(place)] == place for other in self._places):
                return True
            is_a_key = bool(place) and isinstance(place[-1], str)
            is_near = is_a_key and any(other[:-1] == place[:-1] for other in self._places)
        if error.stands_alone or error.at is None:
            return False
        is_in_doubt = error.at[:1] == ("federates",) and self._federates.intersection(error.at[1:2])
        return bool(is_near or is_in_doubt or self._names_what_is_missing(str(error)))

    def _names_what_is_missing(self, message: str) -> bool:
        problem = message.partition("Did you mean")[0].partition("Choose from")[0]
        for quoted in re.findall(r'"([^"]*)"', problem):
            parts = {quoted, re.split(r"[@#]", quoted)[0], quoted.split(".", 2)[-1]}
            if parts & self._omitted.names:
                return True
        return any(re.search(rf"\b{re.escape(name)}\b", problem) for name in self._federates)

    def _leave_out(self, at: Place) -> bool:
        if len(at) < 2 and (not at or difflib.get_close_matches(str(at[0]), _FOUNDATIONS, 1, 0.7)):
            return False
        if at[0] in _FOUNDATIONS and at[0] != "federates":
            return False
        value = self._document.reach(at)[1]
        is_a_row = isinstance(at[-1], int) and isinstance(value, Mapping) and "file" not in value
        if at[0] == "federates":
            if len(at) < 4 or (isinstance(at[-1], int) and not is_a_row):
                self._federates |= self._affected_by(str(at[1]))
            self._omitted.names.update(_texts_in(value))
            self._omitted.names.update(key for key in at[2:][-2:] if isinstance(key, str))
        self._places.append(self._document.as_written(at))
        self._document = self._document.without(at)
        return True

    def _affected_by(self, name: str) -> set[str]:
        """Federates with tables amend each other, as a planner gives its shops their routes."""
        members = self._document.data["federates"]
        with_tables = {str(each) for each, keys in members.items() if _may_have_tables(keys)}
        return with_tables if name in with_tables else {name}


def _is_a_rows_name(at: Place) -> bool:
    """As `item` is in `items`. Without it, no one can tell which references are wrong."""
    return len(at) == 5 and at[0] == "federates" and at[2] == f"{at[4]}s"


def _may_have_tables(member: Any) -> bool:
    try:
        return bool(shapes_of(kind_named(member["kind"]).spec))
    except (BadInput, KeyError, TypeError):
        return True


def _texts_in(value: Any) -> Iterator[str]:
    if isinstance(value, Mapping):
        yield from map(str, value)
        value = list(value.values())
    if isinstance(value, list):
        yield from (text for each in value for text in _texts_in(each))
    else:
        yield str(value)


def _set_up(loaded: Loaded) -> None:
    """Build the federates and wire them, all but those that would run a user's code."""
    federation, ready = loaded.federation, dict[str, Ready]()
    for name, member in federation.members.items():
        kind, setup = loaded.entries[name].kind, member.setup
        with under("federates", name):
            spec = kind.spec.read(setup.config, setup.unit)
            if not (kind.code_key or kind.is_external):
                ready[name] = Driver(kind.build(spec, setup, loaded.code), setup).ready()
    until = federation.until
    known = {
        "members": {name: federation.members[name] for name in ready},
        "links": [each for each in federation.links if {each.sender, each.receiver} <= {*ready}],
        "events": [each for each in federation.events if each.federate in ready],
        "postings": [each for each in federation.postings if each.federate in ready],
        "until": until if until and until.federate in ready else None,
    }
    wire(federation.model_copy(update=known), ready)

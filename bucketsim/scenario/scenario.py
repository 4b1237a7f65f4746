"""A scenario, from a file or built in code."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from bucketsim.documents.document import Document
from bucketsim.documents.sources import Sources
from bucketsim.scenario.changes.deferring import with_value
from bucketsim.scenario.garbage_collection import seldom_collecting
from protocol.errors import BadInput

if TYPE_CHECKING:
    from bucketsim.scenario.loading import Loaded

PathLike = str | os.PathLike[str]
WORKBOOKS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")


class Scenario:
    """A scenario in code.

    Args:
        data: The keys of a scenario file. A table may be a pandas frame, and a class, a SimPy
            model or a bucket policy may be the object itself.
        folder: What its paths are relative to.
    """

    def __init__(self, data: Mapping[str, Any], folder: PathLike = ".") -> None:
        self.folder = Path(folder)
        self._document = _with_its_workbook(Document(dict(data), "scenario"), self.folder)

    @classmethod
    def _of(cls, document: Document, folder: Path) -> Self:
        scenario = cls({}, folder)
        scenario._document = document
        return scenario

    @property
    def data(self) -> dict[str, Any]:
        """The keys as they were given. Use `set` to change them."""
        data: dict[str, Any] = self._document.data
        return data

    def set(self, changes: Mapping[str, object]) -> Self:
        """A copy with some values replaced.

        Args:
            changes: New values by dotted path, as in `{"federates.shop.replications": 10}`.
                A row of a table goes by its name, or `*` for all. Its value may be a change such
                as "+25%", and may end in "from 2027-03-01".
        """
        document = self._document
        for path, value in changes.items():
            if document.basis:
                from bucketsim.scenario.workbook.assembly import with_setting

                document = with_setting(document, path, value, self.folder)
            else:
                document = with_value(document, path, value)
        return self._of(document, self.folder)

    def _with_option(self, name: str) -> Self:
        """A copy with one option of its workbook's what-ifs."""
        from bucketsim.scenario.workbook.what_ifs import with_what_if

        document = self._document
        for what_if in document.options[name]:
            document = with_what_if(document, what_if)
        return self._of(document, self.folder)

    def __repr__(self) -> str:
        from bucketsim.scenario.outline import one_line

        return one_line(self.data)

    def _repr_html_(self) -> str:
        from bucketsim.scenario.outline import as_html

        return as_html(self.data)

    @contextmanager
    def _loaded(self, trace: bool = False) -> Iterator["Loaded"]:
        """The federation. Any BadInput raised meanwhile gets its line, and lists all others."""
        # Slow to import, and a command starts its federates' processes first.
        from bucketsim.scenario.loading import load_federation

        sources, is_loaded = Sources(self._document, self.folder), False
        try:
            with seldom_collecting():
                try:
                    loaded = load_federation(sources, trace)
                except BadInput as error:
                    from bucketsim.scenario.unasked_columns import without_unfit_columns

                    if not (reduced := without_unfit_columns(error, sources, trace)):
                        raise
                    loaded, sources = reduced, reduced.sources
                is_loaded = True
                yield loaded
        except BadInput as error:
            if error.at is None and is_loaded:  # it is not about the scenario
                raise
            from bucketsim.scenario.errors import with_all_others

            with seldom_collecting():
                listed = with_all_others(sources.located(error), self._document, self.folder)
            raise listed from None


def load(path: PathLike) -> Scenario:
    """Read a scenario. It is checked when it is run.

    Args:
        path: A scenario file, a workbook, or a folder with a scenario.yaml or one workbook.
    """
    file = _file_in(Path(path)) if Path(path).is_dir() else Path(path)
    if file.suffix.lower() in WORKBOOKS:
        document = Document({"workbook": file.name}, str(file), origins={(): str(file)})
    else:
        document = Document.read(file)
    if not isinstance(document.data, dict):
        raise BadInput(f"{file}:1: a scenario has keys such as time_unit, horizon and federates.")
    return Scenario._of(_with_its_workbook(document, file.parent), file.parent)


def _file_in(folder: Path) -> Path:
    """Its scenario.yaml, or else its only workbook. Excel keeps a "~$" file beside an open one."""
    books = [f for f in folder.glob("[!~.]*") if f.suffix.lower() in WORKBOOKS]
    file = folder / "scenario.yaml"
    return books[0] if len(books) == 1 and not file.exists() else file


def _with_its_workbook(document: Document, folder: Path) -> Document:
    if "workbook" not in document.data:
        return document
    from bucketsim.scenario.workbook.assembly import from_workbook

    with seldom_collecting():
        return from_workbook(document, folder)


def as_scenario(given: Scenario | Mapping[str, Any] | PathLike) -> Scenario:
    """Make a Scenario of a dict or a path, unless it is one already."""
    if isinstance(given, Scenario):
        return given
    return Scenario(given) if isinstance(given, Mapping) else load(given)


def replicated(scenario: Scenario, replications: int | None, precision: object) -> Scenario:
    """Set those that are given. A number of replications alone overrules a written precision."""
    if replications is not None:
        scenario = scenario.set({"replications": replications})
    if precision is not None or (replications is not None and scenario.data.get("precision")):
        scenario = scenario.set({"precision": precision})
    return scenario

"""Writes the scenario that a workbook stands for."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import yaml

from bucketsim.documents.document import Document, Remark
from bucketsim.documents.sources import Sources
from bucketsim.scenario.changes.deferring import with_value
from bucketsim.scenario.workbook import roles
from bucketsim.scenario.workbook.derived import Derivation
from bucketsim.scenario.workbook.federates import federates_of
from bucketsim.scenario.workbook.plant import WorkbookPlant
from bucketsim.scenario.workbook.roles import KINDS
from bucketsim.scenario.workbook.settings import Setting, has_path, path_of, read_settings
from bucketsim.scenario.workbook.sheets import is_titled, read_sheet
from bucketsim.scenario.workbook.what_ifs import read_what_ifs, with_settings_of, with_what_ifs
from federates.values.sheets.workbook import Workbook, is_workbook
from protocol.errors import BadInput, Place, listing


def from_workbook(written: Document, folder: Path) -> Document:
    """The scenario with its `workbook` written out. Its own keys go over the workbook's."""
    given = written.data["workbook"]
    given = dict(given) if isinstance(given, Mapping) else {"file": given}
    sources = Sources(written, folder)
    try:
        given = sources.plain(given, ("workbook",))
        if not isinstance(given.get("file"), str):
            raise BadInput("workbook must name a file, such as plant.xlsx.", ("workbook",))
        data = sources.read(given["file"], ("workbook",))
    except BadInput as error:
        raise BadInput(sources.located(error)) from None
    written = replace(written, data=written.data | {"workbook": given})
    name = str(folder / given["file"])
    if not is_workbook(data):
        raise BadInput(f"{name} is not a workbook. Open it, and save it as .xlsx.")
    book, remarks = Workbook(data, name), list[Remark]()
    settings, titles = _settings_in(book, name, remarks)
    sheets = (title for title in book.sheets if is_titled(title, roles.WHAT_IF_TITLES))
    what_ifs = [each for title in sheets for each in read_what_ifs(book, title, name)]
    settings = with_settings_of(what_ifs, settings)
    stated = _stated(written, settings)
    plant = WorkbookPlant(stated, folder, data, [read_sheet(book, title) for title in titles])
    document = _document(plant, stated)
    for setting in settings:
        if _goes_into_a_table(setting) and not has_path(written.data, setting.path):
            document = _set(document, setting)
    document = with_what_ifs(document, what_ifs)
    text = written.text or yaml.safe_dump(
        Sources(document, folder).plain(document.data, ()), sort_keys=False, allow_unicode=True
    )
    return replace(document, text=text, remarks=(*document.remarks, *remarks), basis=written)


def with_setting(document: Document, name: str, value: object, folder: Path) -> Document:
    """A setting's name does for a path, and what depends on it is derived anew."""
    basis = document.basis
    assert basis
    path = path_of(name) or name
    if path in ("workbook.replications", *(f"federates.{each}.replications" for each in KINDS)):
        for federate in sorted(KINDS.keys() & document.data["federates"].keys()):
            document = document.changed(f"federates.{federate}.replications", value)
        return document
    if path != "start" and not path.startswith("workbook."):
        return with_value(document, path, value)
    fresh = from_workbook(basis.changed(path, value), folder)
    if made := document.data.get("changes"):
        origins = {at: where for at, where in document.origins.items() if at[:1] == ("changes",)}
        fresh = replace(
            fresh, data=fresh.data | {"changes": made}, origins={**fresh.origins, **origins}
        )
    for place, _ in document.changes:
        own = place[:1] if place[0] == "changes" else place
        reached, earlier = document.reach(own)
        if own[0] not in ("start", "workbook") and reached == own:
            fresh = fresh.changed(".".join(map(str, own)), earlier)
    return replace(fresh, changes=(*fresh.changes, *document.changes))


def _document(plant: WorkbookPlant, stated: Document) -> Document:
    derivation = Derivation(plant)
    federates = federates_of(plant, derivation.start)
    data = derivation.keys(federates)
    given = {key: each for key, each in plant.given.items() if key not in ("start", "horizon")}
    return replace(
        stated,
        data=_merged(data, given),
        origins={(): stated.name, **stated.origins},
        remarks=(*derivation.remarks, *plant.remarks),
        reword=plant.wording,
    )


def _settings_in(
    book: Workbook, name: str, remarks: list[Remark]
) -> tuple[list[Setting], list[str]]:
    """The settings, and the titles of the sheets that may hold tables."""
    settings, titles = list[Setting](), list[str]()
    for title in book.sheets:
        if is_titled(title, roles.SETTINGS_TITLES):
            # A sheet of "Parameters" may have been written for something else.
            unknown: list[str] | None = None if is_titled(title, "setting") else []
            settings += read_settings(book.rows(title), f"{name} [{title}]", unknown)
            if unknown:
                remarks.append(Remark(f"{name} [{title}]: not used: {listing(unknown, 30)}"))
        elif not is_titled(title, roles.WHAT_IF_TITLES):
            titles.append(title)
    return settings, titles


def _goes_into_a_table(setting: Setting) -> bool:
    """Or else it is needed, or can be set, before the federates are there."""
    keys = setting.path.split(".")
    return len(keys) > 3 and keys[0] == "federates" and keys[1] in KINDS


def _set(document: Document, setting: Setting) -> Document:
    try:
        changed = with_value(document, setting.path, setting.value)
    except BadInput as error:
        problem = str(error).removeprefix(f"{document.name}: ")
        raise BadInput(f"{setting.where}: {problem}") from None
    set_at_once = [place for place, _ in changed.changes[len(document.changes) :]]
    deferred = [place for place in changed.origins if place not in document.origins]
    origins = {**changed.origins, **dict.fromkeys([*set_at_once, *deferred], setting.where)}
    return replace(changed, changes=document.changes, origins=origins)


def _stated(written: Document, settings: list[Setting]) -> Document:
    """What the scenario's own keys and the Settings sheet say together."""
    data, origins = dict[str, Any](), dict(written.origins)
    for setting in settings:
        if not (_goes_into_a_table(setting) or has_path(written.data, setting.path)):
            keys = tuple(setting.path.split("."))
            data = _merged(data, _nested(keys, setting.value))
            origins[keys] = setting.where
            if keys[0] != "federates" and keys[0] not in written.data:
                origins.setdefault(keys[:1], setting.where)
    return replace(written, data=_merged(data, written.data), origins=origins)


def _nested(keys: Place, value: Any) -> Any:
    return {keys[0]: _nested(keys[1:], value)} if keys else value


def _merged(below: Any, above: Any, at: Place = ()) -> Any:
    """Mappings are merged key by key, but another file takes a table's place."""
    if at == ("bucket",) or at[:-1] == ("workbook", "sheets"):
        short_for = "size" if at == ("bucket",) else "holds"
        below, above = (
            each if isinstance(each, Mapping | None) else {short_for: each}
            for each in (below, above)
        )
    if not (isinstance(below, Mapping) and isinstance(above, Mapping)):
        return above
    if "file" in above and at != ("workbook",):
        return above
    return {**below, **{k: _merged(below.get(k), v, (*at, k)) for k, v in above.items()}}

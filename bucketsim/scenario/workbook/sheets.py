"""Tells what each sheet of a workbook holds, by its name or else by its headers."""

import functools
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from bucketsim.documents.document import Remark
from bucketsim.scenario.workbook import roles
from bucketsim.scenario.workbook.roles import Role, phrases
from bucketsim.scenario.workbook.wording import how_to_say
from bucketsim.tables.columns import header_key
from bucketsim.tables.sheets.headers import find_header, is_a_time
from bucketsim.tables.synonyms import OPEN
from bucketsim.tables.values.units import unit_in
from federates.values.sheets.rows import TITLE_ROWS
from federates.values.sheets.workbook import Workbook
from protocol.errors import BadInput, listing

UNUSED = "unused"
_FILLERS = {"tbl", "tab", "table", "sheet", "list", "data", "export", "report", "erp", "sap", "all"}
_STALE = {"old", "copy", "backup", "archive", "obsolete", "draft", "pivot", "summary", "chart"}
_PAST = {"history", "historical", "historic", "hist", "past", "last", "previous", "closed"}
_BY_SETTING, _BY_NAME, _BY_PART_OF_NAME, _BY_HEADERS, _BY_NAME_ALONE = range(5)


def _words(title: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", title)
    words = re.findall(r"[^\W\d_]+", spaced.casefold())
    return [re.sub(r"(?<!s)s$", "", re.sub(r"ies$", "y", word)) for word in words]


def _title_key(title: str) -> str:
    return "".join(word for word in _words(title) if word not in _FILLERS)


def is_titled(title: str, titles: str) -> bool:
    return _title_key(title) in map(_title_key, phrases(titles))


def _longest_part(title: str, titles: str) -> int:
    """How many words the longest of the `titles` has that is part of this one."""
    own = f" {' '.join(_words(title))} "
    parts = (_words(each) for each in phrases(titles))
    return max((len(part) for part in parts if f" {' '.join(part)} " in own), default=0)


@dataclass
class NamedSheet:
    title: str
    headers: list[str] = field(default_factory=list)
    is_visible: bool = True
    is_empty: bool = False
    """Whether it has nothing below its headers."""

    def headed_exactly(self, names: Iterable[str], taken: Iterable[str] = ()) -> str | None:
        """Its header that is the first of these names."""
        free = {header_key(h): h for h in self.headers if h not in taken}
        return next((free[key] for key in map(header_key, names) if key in free), None)

    def headed(self, names: Iterable[str], taken: Iterable[str] = ()) -> str | None:
        """The same, with a unit or without."""
        names = list(names)
        stems = {unit_in(h).stem: h for h in self.headers if h and h not in taken}
        stems.pop("", None)  # "Days per week" is all unit
        with_units = (stems[key] for key in map(header_key, names) if key in stems)
        return self.headed_exactly(names, taken) or next(with_units, None)

    def output_rate(self, role: Role) -> str | None:
        """The header of routings that give units per hour, and no time."""
        if role.table != "routings" or "time" in self._own_columns(role):
            return None
        return next(filter(roles.OUTPUT_RATE.search, self.headers), None)

    def _own_columns(self, role: Role) -> dict[str, str]:
        """Those that the reader of tables finds by itself."""
        shape, found = role.shape, dict[str, str]()
        for column in shape.columns:
            names = [column, *shape.synonyms(column)]
            names += OPEN if column == "quantity" and "due" in shape.columns else []
            if header := self.headed(names, found.values()):
                found[column] = header
        if role is roles.HISTORY and "due" not in found:
            found.pop("order_date", None)  # it may be the only date
        return found

    def further_columns(self, role: Role) -> dict[str, str]:
        """Those that only the role explains, as "Name" is the item on a sheet of items."""
        own, found = self._own_columns(role), dict[str, str]()
        is_a_matrix = role in roles.DATED and sum(map(is_a_time, self.headers)) > 1
        for column, names in role.headers.items():
            is_open = column in role.shape.columns and column not in own
            is_open &= not (column == "parent" and "level" in own)
            is_open &= not (is_a_matrix and column in ("due", "quantity"))
            taken = [*own.values(), *found.values()]
            if is_open and (header := self.headed(phrases(names), taken)):
                found[column] = header
        if rate := self.output_rate(role):
            found.setdefault("time", rate)
        return found

    def columns(self, role: Role) -> dict[str, str]:
        """By the role's column, the header that holds it."""
        return self._own_columns(role) | self.further_columns(role)

    def fits(self, role: Role) -> bool:
        found = set(self.columns(role))
        is_a_matrix = sum(map(is_a_time, self.headers)) > 1
        if role in roles.DATED and (is_a_matrix or self.headed(["rate", "every"])):
            found |= {"due", "quantity"}
        return found.issuperset(phrases(role.needs))

    def shows(self, role: Role) -> bool:
        """Whether a header points to this role rather than to others that it fits."""
        signs = phrases(role.signs)
        return not signs or bool(self.headed(signs) or self.columns(role).keys() & set(signs))


class _Claim(NamedTuple):
    strength: int
    sheet: NamedSheet
    role: Role


@dataclass
class SortedSheets:
    """The sheets of a workbook by what they hold, with what is to be said about the others."""

    by_role: dict[str, list[NamedSheet]] = field(default_factory=dict)
    unnamed_sales: list[NamedSheet] = field(default_factory=list)
    """These hold customers' orders, and only their dates can tell whether past or open ones."""
    remarks: list[Remark] = field(default_factory=list)

    def of(self, role: Role) -> list[NamedSheet]:
        return self.by_role.get(role.name, [])


def available_roles() -> dict[str, Role]:
    return {role.name: role for role in roles.ROLES if role.table in roles.shapes_in(role.owner)}


@functools.cache
def _known_headers() -> set[str]:
    names = set[str]()
    for role in available_roles().values():
        for column in role.shape.columns:
            names.update([column, *role.shape.synonyms(column)])
            names.update(phrases(role.headers.get(column, "")))
    return set(map(header_key, names))


def read_sheet(book: Workbook, title: str) -> NamedSheet:
    top = book.rows(title, 2 * TITLE_ROWS)
    rows = [row for row in top if any(cell is not None for cell in row[1])]
    if not rows:
        return NamedSheet(title, [], book.sheets[title], is_empty=True)
    header = find_header(rows, _known_headers())
    return NamedSheet(
        title, header.names, book.sheets[title], is_empty=header.first + 1 >= len(rows)
    )


def recognise(sheets: list[NamedSheet], stated: Mapping[str, str], file: str) -> SortedSheets:
    """`stated` has the roles that the user has given, by title."""
    contents, claims, unused = SortedSheets(), list[_Claim](), list[str]()
    for sheet in sheets:
        if stated.get(sheet.title) == UNUSED or (sheet.is_empty and not sheet.headers):
            continue
        if sheet.title in stated:
            claims.append(_Claim(_BY_SETTING, sheet, available_roles()[stated[sheet.title]]))
        elif not sheet.is_empty and (claim := _claim(sheet, file)):
            claims.append(claim)
        elif not sheet.is_empty and (role := _misfit(sheet)):
            claims.append(_Claim(_BY_NAME_ALONE, sheet, role))
        else:
            unused.append(sheet.title)
    if sum(claim.role is roles.ITEMS for claim in claims) > 1:
        claims = list(map(_stock_beside_items, claims))
    for role in available_roles().values():
        own = [claim for claim in claims if claim.role is role]
        if role is roles.ORDERS:
            contents.unnamed_sales = [each.sheet for each in own if each.strength == _BY_HEADERS]
            own = [each for each in own if each.strength != _BY_HEADERS]
        if own:
            contents.by_role[role.name] = _strongest(own, contents, file)
    if unused:
        contents.remarks.append(Remark(f"{file}: sheets that are not used: {listing(unused, 30)}"))
    contents.remarks += _near_misses([s for s in sheets if s.title in unused], contents, file)
    return contents


def _stock_beside_items(claim: _Claim) -> _Claim:
    """A sheet "Inventory" with safety stocks would do for the items, were there no other."""
    is_stock = _longest_part(claim.sheet.title, roles.STOCK.titles) and claim.sheet.fits(
        roles.STOCK
    )
    is_open = claim.role is roles.ITEMS and claim.strength != _BY_SETTING
    return claim._replace(role=roles.STOCK) if is_open and is_stock else claim


def _near_misses(unused: list[NamedSheet], contents: SortedSheets, file: str) -> list[Remark]:
    """Doubts about sheets whose names promise what no other sheet holds."""
    doubts = []
    for sheet in unused:
        if sheet.is_empty or not sheet.is_visible or _STALE.intersection(_words(sheet.title)):
            continue
        named = [r for r in available_roles().values() if _longest_part(sheet.title, r.titles)]
        if named and not any(map(contents.of, named)):
            lacking = [n for n in phrases(named[0].needs) if n not in sheet.columns(named[0])]
            text = (
                f"{file} [{sheet.title}]: not used, since {named[0].name} would need a column "
                f"{listing(lacking)}. If that is right, {how_to_say(sheet.title, UNUSED)}"
            )
            doubts.append(Remark(text, is_doubt=True))
    return doubts


def _claim(sheet: NamedSheet, file: str) -> _Claim | None:
    fitting = [role for role in available_roles().values() if sheet.fits(role)]
    if named := [role for role in fitting if is_titled(sheet.title, role.titles)]:
        return _Claim(_BY_NAME, sheet, _likeliest(sheet, named, file, is_named=True))
    words = set(_words(sheet.title))
    if not sheet.is_visible or words & _STALE:
        return None
    if not sheet.headed(["item", *roles.ITEMS.shape.synonyms("item")]):
        across = (r for r in roles.DATED[:3] if "due" in sheet.columns(r) and r not in fitting)
        fitting += [role for role in across if _longest_part(sheet.title, role.titles)]
    if roles.HISTORY in fitting and words & _PAST:
        is_supply = any(sheet.shows(role) for role in (roles.PURCHASES, roles.WORK_ORDERS))
        return None if is_supply else _Claim(_BY_PART_OF_NAME, sheet, roles.HISTORY)
    if any(is_titled(sheet.title, role.titles) for role in roles.USUAL if role not in fitting):
        fitting = [role for role in fitting if "," in role.needs]  # any sheet has a column of items
    fitting = [
        role
        for role in fitting
        if role is not roles.ITEMS or len(fitting) == 1 or sheet.shows(role)
    ]
    lengths = [_longest_part(sheet.title, role.titles) for role in fitting]
    if longest := max(lengths, default=0):
        named = [role for role, length in zip(fitting, lengths, strict=True) if length == longest]
        return _Claim(_BY_PART_OF_NAME, sheet, _likeliest(sheet, named, file, is_named=True))
    shown = [role for role in fitting if sheet.shows(role)]
    if roles.ORDERS in fitting:  # whatever else its columns would do for
        shown = [role for role in shown if role in roles.DATED] or [roles.ORDERS]
    return _Claim(_BY_HEADERS, sheet, _likeliest(sheet, shown, file, False)) if shown else None


def _likeliest(sheet: NamedSheet, candidates: list[Role], file: str, is_named: bool) -> Role:
    if roles.STATIONS in candidates and is_named:
        return candidates[-1]  # a list of machines, if it has their work centres too
    shown = [role for role in candidates if sheet.shows(role)] or candidates[:1]
    if roles.HISTORY in shown and roles.ORDERS in shown:  # both have customers
        is_due = sheet.headed(["due", "due date"])
        shown.remove(roles.HISTORY if is_due and is_named else roles.ORDERS)
    if len(shown) > 1 and all(role in roles.DATED for role in shown):
        raise BadInput(
            f"{file} [{sheet.title}]: this sheet could hold "
            f"{' or '.join(role.name for role in shown)}. Name it after what it holds, or "
            f"{how_to_say(sheet.title, shown[0].name)}."
        )
    return max(shown, key=lambda role: (len(phrases(role.needs)) > 2, len(sheet.columns(role))))


def _misfit(sheet: NamedSheet) -> Role | None:
    """The role after which it is named, though it seems to lack a column for that."""
    named = (role for role in roles.USUAL if is_titled(sheet.title, role.titles))
    return next(named, None) if sheet.is_visible else None


def _strongest(claims: list[_Claim], contents: SortedSheets, file: str) -> list[NamedSheet]:
    best, role = min(claim.strength for claim in claims), claims[0].role
    chosen = [claim.sheet for claim in claims if claim.strength == best]
    if len(chosen) > 1 and best != _BY_SETTING and role is not roles.ITEMS:
        titles = " and ".join(f'"{sheet.title}"' for sheet in chosen)
        raise BadInput(
            f"{file}: the sheets {titles} seem to hold {role.name} alike. To leave one out, "
            f"{how_to_say(chosen[-1].title, UNUSED)}. To add them up, give each the value "
            f'"{role.name}".'
        )
    is_a_guess = best > _BY_NAME or (best == _BY_NAME and role in roles.DATED)
    for _, sheet, _ in claims:
        name = f"{file} [{sheet.title}]"
        if sheet not in chosen:
            text = (
                f'{name}: not used, since "{chosen[0].title}" holds the {role.name}. '
                f"If that is right, {how_to_say(sheet.title, UNUSED)}"
            )
            contents.remarks.append(Remark(text, is_doubt=True))
        elif is_a_guess and not is_titled(sheet.title, role.name):
            contents.remarks.append(Remark(f"{name}: read as {role.name}"))
    return chosen

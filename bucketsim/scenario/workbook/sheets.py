"""Tells what each sheet of a workbook holds, by its name or else by its headers."""

import functools
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from bucketsim.scenario.workbook import roles
from bucketsim.scenario.workbook.roles import Role, phrases
from bucketsim.tables.columns import header_key
from bucketsim.tables.headers import find_header, is_a_time
from bucketsim.tables.units import unit_in
from federates.values.sheets.rows import TITLE_ROWS
from federates.values.sheets.workbook import Workbook
from protocol.errors import BadInput, listing

UNUSED = "unused"
_FILLERS = {"tbl", "tab", "table", "sheet", "list", "data", "export", "report", "erp", "sap", "all"}
_STALE = {"old", "copy", "backup", "archive", "obsolete", "draft", "pivot", "summary", "chart"}
_PAST = {"history", "historical", "historic", "hist", "past", "last", "previous", "closed"}
_BY_SETTING, _BY_NAME, _BY_PART_OF_NAME, _BY_HEADERS = range(4)


def _words(title: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", title)
    words = re.findall(r"[^\W\d_]+", spaced.casefold())
    return [re.sub(r"(?<=ie)s$|(?<!s)s$", "", word.replace("ies", "y")) for word in words]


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
class Sheet:
    title: str
    headers: list[str]
    is_visible: bool
    is_empty: bool
    """Whether it has nothing below its headers."""

    def headed(self, names: Iterable[str], taken: Iterable[str] = ()) -> str | None:
        """Its header that is the first of these names, with a unit or without."""
        free = [header for header in self.headers if header and header not in taken]
        plain = {header_key(header.replace("#", " no")): header for header in free}
        stems = {unit_in(header).stem: header for header in free}
        keys = [header_key(name) for name in names]
        return next((each[key] for each in (plain, stems) for key in keys if key in each), None)

    def columns(self, role: Role) -> dict[str, str]:
        """By the role's column, the header that holds it."""
        shape, found = role.shape, dict[str, str]()
        # "Item" is the parent beside "Component", and the component beside "Parent".
        for column in sorted(shape.columns, key=lambda column: column == "parent"):
            if header := self.headed([column, *shape.synonyms(column)], found.values()):
                found[column] = header
        for column, names in sorted(role.headers.items(), key=lambda each: each[0] == "parent"):
            is_open = column in shape.columns and column not in found
            if is_open and (header := self.headed(phrases(names), found.values())):
                found[column] = header
        return found

    def fits(self, role: Role) -> bool:
        found = set(self.columns(role))
        if role in roles.DATED and sum(map(is_a_time, self.headers)) > 1:
            found |= {"due", "quantity"}
        if role in roles.DATED and self.headed(["ordered", "rate", "every"]):
            found |= {"quantity"} if self.headed(["ordered"]) else {"due", "quantity"}
        return found.issuperset(phrases(role.needs))

    def shows(self, role: Role) -> bool:
        """Whether a header points to this role rather than to others that it fits."""
        signs = phrases(role.signs)
        return not signs or bool(self.headed(signs) or self.columns(role).keys() & set(signs))


class _Claim(NamedTuple):
    strength: int
    sheet: Sheet
    role: Role


@dataclass
class Contents:
    """The sheets of a workbook by what they hold, with what is to be said about the others."""

    by_role: dict[str, list[Sheet]] = field(default_factory=dict)
    unnamed_sales: list[Sheet] = field(default_factory=list)
    """These hold customers' orders, and only their dates can tell whether past or open ones."""
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)

    def of(self, role: Role) -> list[Sheet]:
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


def read_sheet(book: Workbook, title: str) -> Sheet:
    top = book.rows(title, 2 * TITLE_ROWS)
    rows = [row for row in top if any(cell is not None for cell in row[1])]
    if not rows:
        return Sheet(title, [], book.sheets[title], is_empty=True)
    header = find_header(rows, _known_headers())
    return Sheet(title, header.names, book.sheets[title], is_empty=header.end >= len(rows))


def recognise(sheets: list[Sheet], stated: Mapping[str, str], file: str) -> Contents:
    """`stated` has the roles that the user has given, by title."""
    contents, claims, unused = Contents(), list[_Claim](), list[str]()
    for sheet in sheets:
        if stated.get(sheet.title) == UNUSED or (sheet.is_empty and not sheet.headers):
            continue
        if sheet.title in stated:
            claims.append(_Claim(_BY_SETTING, sheet, available_roles()[stated[sheet.title]]))
        elif not sheet.is_empty and (claim := _claim(sheet, file)):
            claims.append(claim)
        elif not sheet.is_empty and (role := _misfit(sheet)):
            claims.append(_Claim(_BY_HEADERS + 1, sheet, role))
        else:
            unused.append(sheet.title)
    for role in available_roles().values():
        own = [claim for claim in claims if claim.role is role]
        if role is roles.ORDERS:
            contents.unnamed_sales = [each.sheet for each in own if each.strength == _BY_HEADERS]
            own = [each for each in own if each.strength != _BY_HEADERS]
        if own:
            contents.by_role[role.name] = _strongest(own, contents, file)
    if unused:
        contents.notes.append(f"{file}: sheets that are not used: {listing(unused, 30)}")
    return contents


def how_to_say(title: str, role: str) -> str:
    return f'add the setting "sheets.{title}" with the value "{role}"'


def _claim(sheet: Sheet, file: str) -> _Claim | None:
    fitting = [role for role in available_roles().values() if sheet.fits(role)]
    if named := [role for role in fitting if is_titled(sheet.title, role.titles)]:
        return _Claim(_BY_NAME, sheet, _likeliest(sheet, named, file, is_named=True))
    words = set(_words(sheet.title))
    if not sheet.is_visible or words & _STALE:
        return None
    if roles.HISTORY in fitting and words & _PAST:
        is_supply = any(sheet.shows(role) for role in (roles.PURCHASES, roles.WORK_ORDERS))
        return None if is_supply else _Claim(_BY_PART_OF_NAME, sheet, roles.HISTORY)
    lengths = [_longest_part(sheet.title, role.titles) for role in fitting]
    if longest := max(lengths, default=0):
        named = [role for role, length in zip(fitting, lengths, strict=True) if length == longest]
        return _Claim(_BY_PART_OF_NAME, sheet, _likeliest(sheet, named, file, is_named=True))
    shown = [role for role in fitting if sheet.shows(role)]
    if roles.ORDERS in fitting:  # whatever else its columns would do for
        shown = [role for role in shown if role in roles.DATED] or [roles.ORDERS]
    return _Claim(_BY_HEADERS, sheet, _likeliest(sheet, shown, file, False)) if shown else None


def _likeliest(sheet: Sheet, candidates: list[Role], file: str, is_named: bool) -> Role:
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


def _misfit(sheet: Sheet) -> Role | None:
    """The role after which it is named, though it seems to lack a column for that."""
    named = (role for role in available_roles().values() if is_titled(sheet.title, role.titles))
    return next(named, None) if sheet.is_visible else None


def _strongest(claims: list[_Claim], contents: Contents, file: str) -> list[Sheet]:
    best, role = min(claim.strength for claim in claims), claims[0].role
    chosen = [claim.sheet for claim in claims if claim.strength == best]
    if len(chosen) > 1 and best != _BY_SETTING:
        titles = " and ".join(f'"{sheet.title}"' for sheet in chosen)
        raise BadInput(
            f"{file}: the sheets {titles} all seem to hold {role.name}. To leave one out, "
            f"{how_to_say(chosen[-1].title, UNUSED)}. To use them all, give each the value "
            f'"{role.name}".'
        )
    contents.doubts += _passed_over(claims, chosen, file)
    if best in (_BY_PART_OF_NAME, _BY_HEADERS):
        contents.notes.append(f"{file} [{chosen[0].title}] is read as {role.name}")
    return chosen


def _passed_over(claims: list[_Claim], chosen: list[Sheet], file: str) -> Iterator[str]:
    for _, sheet, role in claims:
        if sheet not in chosen:
            yield (
                f'{file} [{sheet.title}] is not used, since "{chosen[0].title}" holds the '
                f"{role.name}. If that is right, {how_to_say(sheet.title, UNUSED)}"
            )

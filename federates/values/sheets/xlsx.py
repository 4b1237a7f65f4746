"""The traits of an .xlsx's sheets, from their XML."""

import functools
import io
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from federates.values.sheets.package import Package, parsed
from federates.values.sheets.rows import Unsaved
from federates.values.sheets.traits import EPOCH_1900, EPOCH_1904, Merged, Traits

_YES, _NO = ("1", "true"), ("0", "false")
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_WITHOUT_VALUE = re.compile(rb"(?:</f>|<f(?: [^>]*)?/>)(?!<v>[^<])|<\w+:f[ >/]")
_HIDDEN_ROW = re.compile(rb"""row [^>]*\bhidden=["'](?:1|true)""")
_PERCENT = re.compile(rb'numFmtId="(?:9|10)"|formatCode="[^"]*%')
_SHEET_ASKS = re.compile(rb"""sheetCalcPr [^>]*fullCalcOnLoad=["'](?:1|true)""")


class _Formula(NamedTuple):
    line: int
    column: int
    text: str
    saved: str | None

    @property
    def is_placeholder(self) -> bool:
        """What a library that cannot calculate stores."""
        return self.saved in (None, "", "0", "0.0")


class Xlsx:
    def __init__(self, package: Package, main: str) -> None:
        self._package, self._main = package, main
        root = parsed(package.read(main))
        self._keys = {
            sheet.get("name"): next((v for k, v in sheet.items() if k.endswith("}id")), "")
            for sheet in root.iterfind("{*}sheets/{*}sheet")
        }
        properties, calculation = (_attributes(root, tag) for tag in ("workbookPr", "calcPr"))
        self._epoch = EPOCH_1904 if properties.get("date1904") in _YES else EPOCH_1900
        self._needs_calculation = (
            calculation.get("fullCalcOnLoad") in _YES
            or calculation.get("calcCompleted") in _NO
            or (calculation.get("calcMode") == "manual" and calculation.get("calcOnSave") in _NO)
        )

    def traits(self, title: str) -> Traits:
        xml, traits = self._xml(title), Traits(self._epoch)
        traits.has_percent_formats = bool(_PERCENT.search(self._package.read("xl/styles.xml")))
        ranges = re.findall(rb'mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"', xml)
        for top, left, bottom, _ in (_corners(each.decode()) for each in ranges):
            traits.merged.append(Merged(top - 1, left, bottom - 1))
        if b"hidden=" in xml and _HIDDEN_ROW.search(xml):
            traits.hidden_lines = {line for line, row in _rows(xml) if row.get("hidden") in _YES}
        is_doubtful = self._needs_calculation or _SHEET_ASKS.search(xml)
        for each in _formulas(xml) if is_doubtful or _WITHOUT_VALUE.search(xml) else ():
            if each.saved is None or (is_doubtful and not self._has_results):
                traits.corrections[each.line, each.column] = Unsaved(each.text)
            elif is_doubtful:
                traits.doubtful_lines.add(each.line)
        return traits

    def is_subtle(self, title: str) -> bool:
        """Whether it has what calamine does not tell, or cannot take."""
        xml = self._xml(title)
        # calamine lays a sheet out in full, however far off a stray cell is.
        is_vast = re.search(rb' r="(?:[A-Z]{3}\d|[A-Z]+\d{7})', xml)
        has_zeros = re.search(rb'formatCode="00+"', self._package.read("xl/styles.xml"))
        return bool(not xml or is_vast or has_zeros or re.search(rb't="e"|<\w+:c ', xml))

    @functools.cached_property
    def _has_results(self) -> bool:
        """Some writers ask for a calculation although they store results, and then 0 may be one."""
        formulas = (each for title in self._keys for each in _formulas(self._xml(title)))
        return not all(each.is_placeholder for each in formulas)

    def _xml(self, title: str) -> bytes:
        key = self._keys[title]
        return self._package.linked(self._main, key) if key else b""


def _attributes(root: Any, tag: str) -> dict[str, str]:
    return next((dict(each.attrib) for each in root.iterfind(f"{{*}}{tag}")), {})


def _rows(xml: bytes) -> Iterator[tuple[int, Any]]:
    from lxml import etree

    line = 0
    source = io.BytesIO(xml)
    for _, row in etree.iterparse(source, tag="{*}row", resolve_entities=False, huge_tree=True):
        line = int(row.get("r", line + 1))
        yield line, row
        row.clear()


def _formulas(xml: bytes) -> Iterator[_Formula]:
    """Only an array formula's first cell has its text, but the others are its results too."""
    arrays: list[tuple[int, int, int, int]] = []
    for line, row in _rows(xml) if _FORMULA.search(xml) else ():
        arrays = [each for each in arrays if each[2] >= line]
        column = -1
        for cell in row.iterfind("{*}c"):
            column = _place(name)[1] if (name := cell.get("r")) else column + 1
            formula = cell.find("{*}f")
            if formula is not None and formula.get("t") == "array" and formula.get("ref"):
                arrays.append(_corners(formula.get("ref")))
            if formula is not None or any(left <= column <= right for _, left, _, right in arrays):
                text = cell.findtext("{*}f")
                label = f"={text}" if text else f"in {name or 'this cell'}"
                yield _Formula(line, column, label, _saved(cell))


def _saved(cell: Any) -> str | None:
    if (inline := cell.find("{*}is")) is not None:
        return "".join(inline.itertext())
    value: str | None = cell.findtext("{*}v")
    return value if value or cell.get("t") in ("s", "str") else None


def _place(name: str) -> tuple[int, int]:
    """The line and the column of a cell such as "B7"."""
    letters = name.rstrip("0123456789")
    column = functools.reduce(lambda sum, letter: sum * 26 + ord(letter) - 64, letters.upper(), 0)
    return int(name[len(letters) :]), column - 1


def _corners(area: str) -> tuple[int, int, int, int]:
    names = area.replace("$", "").split(":")
    return *_place(names[0]), *_place(names[-1])

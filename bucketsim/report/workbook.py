"""results.xlsx: a run's answers, checks and listings, to filter and to hand on."""

import io
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import Any

import xlsxwriter

from bucketsim.report import findings
from bucketsim.report.findings import Summary
from bucketsim.report.listings import Heading, Listing, Value, mean_of
from bucketsim.report.wording import PlainName, Style, money_name, places_for_all
from bucketsim.results.folders.legacy_folders import WORKBOOK_DATE

_CONTROLS = re.compile(r"[\x00-\x08\x0b-\x1f]")
_LAST_ROW, _LAST_CHARACTER = 1_048_575, 32_767
_FIRST_DATE = datetime(1900, 3, 1)
_NARROWEST, _WIDEST = 11, 60
_SUMMARY_WIDTHS = 36, 26, 90
_LINE = 15
"""A line's height, in points."""
_HEAD = {"bold": True, "bg_color": "#E8F0FA", "bottom": 1, "text_wrap": True, "valign": "top"}
_RESULTS = {"passed": "#1B6334", "failed": "#A32318"}


def write_workbook(path: Path, summary: Summary, period: str, listings: Sequence[Listing]) -> None:
    """Write the summary, and a sheet for each listing that has rows."""
    with _workbook(path, listings) as sheet:
        sheet.begin(summary["title"], period, findings.answers(summary))
        sheet.describe_run(summary)


def write_answers(
    path: Path,
    title: str,
    period: str,
    answers: Sequence[findings.Answer],
    warnings: Sequence[str],
    listings: Sequence[Listing],
) -> None:
    """Write the same for what is not one run, such as a study."""
    with _workbook(path, listings) as sheet:
        sheet.begin(title, period, answers)
        sheet.add_remarks("What to beware of", [("Warning", each) for each in warnings])


@contextmanager
def _workbook(path: Path, listings: Sequence[Listing]) -> Iterator["_SummarySheet"]:
    packed = io.BytesIO()  # so that a full disk is an OSError, as for the other files
    with xlsxwriter.Workbook(packed, {"in_memory": True}) as book:
        book.set_properties({"author": "bucketsim", "created": WORKBOOK_DATE})
        looks: dict[str, Any] = {}
        yield _SummarySheet(book, looks, "Summary")
        for listing in listings:
            if listing.total:
                _ListingSheet(book, looks, listing.title).fill(listing)
    path.write_bytes(packed.getvalue())


class _Worksheet:
    def __init__(self, book: Any, looks: dict[str, Any], title: str) -> None:
        self._book, self._looks, self._sheet = book, looks, book.add_worksheet(title)
        self._sheet.set_paper(9)  # A4
        self._sheet.set_landscape()
        self._sheet.fit_to_pages(1, 0)

    def _look(self, **properties: Any) -> Any:
        if (key := repr(properties)) not in self._looks:
            self._looks[key] = self._book.add_format(properties)
        return self._looks[key]

    def _put(self, row: int, column: int, value: Value, look: Any) -> None:
        """Text is written as text, so it never becomes a formula, a number or a link."""
        if isinstance(value, datetime) and value < _FIRST_DATE:  # which Excel cannot show
            value = value.isoformat(" ", "minutes")
        if isinstance(value, str):
            self._put_text(row, column, _CONTROLS.sub(" ", value)[:_LAST_CHARACTER], look)
        elif isinstance(value, datetime):
            self._sheet.write_datetime(row, column, value, look)
        elif value is not None and math.isfinite(value):
            self._sheet.write_number(row, column, value, look)

    def _put_text(self, row: int, column: int, text: str, look: Any) -> None:
        if text.startswith("<r>") and text.endswith("</r>"):  # xlsxwriter takes it for markup
            self._sheet.write_rich_string(row, column, text[0], text[1], text[2:], look)
        elif text:
            self._sheet.write_string(row, column, text, look)


class _SummarySheet(_Worksheet):
    _row = 0

    def begin(self, title: str, period: str, answers: Sequence[findings.Answer]) -> None:
        self._sheet.hide_gridlines(2)
        for column, width in enumerate(_SUMMARY_WIDTHS):
            self._sheet.set_column(column, column, width)
        self._put(0, 0, title, self._look(bold=True, font_size=16))
        self._put(1, 0, period, self._look(font_color="#55606D"))
        self._row = 2
        self._head("Question", "Answer", "Detail")
        for answer in answers:
            self._line(answer.question, answer.short, answer.detail, bold=True)

    def describe_run(self, summary: Summary) -> None:
        self._figures(summary)
        self._head("Check", "Result", "What was found")
        for check in summary["checks"]:
            found = f"{check['detail']} {check['remedy']}".strip()
            color = _RESULTS.get(check["result"], "#55606D")
            self._line(check["name"].capitalize(), check["result"], found, font_color=color)
        remarks = [("Warning", each) for each in findings.further_warnings(summary)]
        remarks += [("Note", each) for each in summary["notes"]]
        self.add_remarks("What was assumed or not used", remarks)

    def add_remarks(self, heading: str, remarks: Sequence[tuple[str, str]]) -> None:
        if remarks:
            self._head("Remark", "", heading)
        for kind, remark in remarks:
            self._line(kind, None, remark)

    def _figures(self, summary: Summary) -> None:
        if amounts := findings.money(summary):
            self._head("Money", "Amount", "95% interval")
        for kind, amount in amounts.items():
            self._figure(PlainName(money_name(kind)), amount)
        if figures := findings.key_figures(summary):
            self._head("Measure", "Value", "95% interval and unit")
        for federate, term, value in figures:
            self._figure(term._replace(name=f"{term.name} ({federate})"), value)

    def _figure(self, term: PlainName, value: Mapping[str, Any]) -> None:
        mean, width = value["mean"], value["half_width"]
        about = f"± {term.written({'mean': width})}" if width else term.unit
        self._line(term.name, mean, about, num_format=_number_format(term.style, [mean]))

    def _head(self, *texts: str) -> None:
        self._row += 1
        for column, text in enumerate(texts):
            self._sheet.write_string(self._row, column, text, self._look(**_HEAD))
        self._row += 1

    def _line(self, name: str, value: Value, detail: str, **of_value: Any) -> None:
        plain = {"text_wrap": True, "valign": "top", "align": "left"}
        cells, lines = (name, value, detail), 1
        for column, (cell, width) in enumerate(zip(cells, _SUMMARY_WIDTHS, strict=True)):
            self._put(
                self._row, column, cell, self._look(**plain, **(of_value if column == 1 else {}))
            )
            if isinstance(cell, str):
                lines = max(lines, math.ceil(len(cell) / width))
        self._sheet.set_row(self._row, _LINE * lines)
        self._row += 1


class _ListingSheet(_Worksheet):
    def fill(self, listing: Listing) -> None:
        columns = list(_columns(listing))
        for column, (heading, values) in enumerate(columns):
            number = _number_format(heading.style, values)
            side = "left" if heading.style == "text" else "right"
            # The indent keeps a heading clear of its filter's button.
            look = self._look(**_HEAD, align=side, indent=2 * (side == "right"))
            self._put(0, column, heading.text, look)
            look = self._look(num_format=number)
            for row, value in enumerate(values, 1):
                self._put(row, column, value, look)
            self._sheet.set_column(column, column, _width(heading, values, number))
        self._sheet.set_row(0, 2 * _LINE)
        self._sheet.freeze_panes(1, 1)
        self._sheet.repeat_rows(0)
        self._sheet.autofilter(0, 0, min(listing.total, _LAST_ROW), len(columns) - 1)


def _columns(listing: Listing) -> Iterator[tuple[Heading, list[Value]]]:
    """Half-widths get a column of their own, and a column without any value is left out."""
    by_column = zip(*listing.first(_LAST_ROW), strict=True)
    for heading, cells in zip(listing.headings, by_column, strict=True):
        values = list(map(mean_of, cells))
        if any(value not in (None, "") for value in values):
            yield heading, values
        widths = [cell.get("half_width") if isinstance(cell, Mapping) else None for cell in cells]
        if any(widths):
            yield heading._replace(text=f"{heading.text} ±"), widths


def _number_format(style: Style, values: Sequence[Value]) -> str:
    if style == "text":
        return "@"  # so it also stays text when it is edited
    if style == "share":
        return "0.0%"
    if dates := [each for each in values if isinstance(each, datetime)]:
        return "d mmm yyyy" + " hh:mm" * any(each.hour or each.minute for each in dates)
    places = places_for_all(each for each in values if isinstance(each, int | float))
    return f"#,##0.{'0' * places}".rstrip(".")


def _width(heading: Heading, values: Sequence[Value], number_format: str) -> float:
    """A heading may take two lines, beside its filter's button."""
    decimals = len(number_format.partition(".")[2])

    def length(value: Value) -> int:
        if isinstance(value, datetime):
            return len(number_format) + 1
        return len(f"{value:,.{decimals}f}" if isinstance(value, int | float) else value or "")

    words = heading.text.split()
    halves = ((" ".join(words[:n]), " ".join(words[n:])) for n in range(len(words)))
    head = min(max(map(len, both)) for both in halves) + 5
    return min(max(_NARROWEST, head, max(map(length, values)) + 2), _WIDEST)

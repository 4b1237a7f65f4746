"""Writes one sheet "S" in each format of workbook, as the formats' specifications lay it out."""

import struct
import zipfile
from typing import NamedTuple

import xlsxwriter


class Day(NamedTuple):
    """A day number in a cell that is formatted as a date."""

    number: float


def write_sheets(path, sheets):
    """An .xlsx with several sheets, each a list of rows."""
    with xlsxwriter.Workbook(path, {"default_date_format": "yyyy-mm-dd"}) as book:
        for title, rows in sheets.items():
            sheet = book.add_worksheet(title)
            for row, cells in enumerate(rows):
                sheet.write_row(row, 0, cells)
    return path


def xlsx(path, rows, from_1904=False, hidden=(), results=None):
    """`hidden` has lines. XlsxWriter stores 0 for a formula that is not among the `results`."""
    with xlsxwriter.Workbook(path, {"date_1904": from_1904}) as book:
        sheet, as_date = book.add_worksheet("S"), book.add_format({"num_format": 14})
        for row, cells in enumerate(rows):
            sheet.set_row(row, options={"hidden": row + 1 in hidden})
            for column, cell in enumerate(cells):
                if isinstance(cell, Day):
                    sheet.write(row, column, cell.number, as_date)
                elif cell in (results or {}):
                    sheet.write_formula(row, column, cell, None, results[cell])
                else:
                    sheet.write(row, column, cell)


def xls(path, rows, from_1904=False, hidden=()):
    """A formula gets the empty text that xlwt stores."""

    def record(kind, layout="", *fields, tail=b""):
        body = struct.pack(f"<{layout}", *fields) + tail
        return struct.pack("<HH", kind, len(body)) + body

    def head(start):
        styles = b"".join(record(0xE0, "HH16x", 0, number_format) for number_format in (0, 14))
        sheet = record(0x85, "IHBB", start, 0, 1, 0, tail=b"S")
        begin = record(0x809, "HH12x", 0x600, 5) + record(0x22, "H", from_1904)
        return begin + styles + sheet + record(0x0A)

    stream = head(len(head(0))) + record(0x809, "HH12x", 0x600, 0x10)
    for row, cells in enumerate(rows):
        stream += record(
            0x208, "4H4xI", row, 0, len(cells), 255, 0x100 | 0x20 * (row + 1 in hidden)
        )
        for column, cell in enumerate(cells):
            if isinstance(cell, Day):
                stream += record(0x203, "3Hd", row, column, 1, cell.number)
            elif not isinstance(cell, str):
                stream += record(0x203, "3Hd", row, column, 0, cell)
            elif cell.startswith("="):
                empty = 0xFFFF000000000003
                stream += record(0x06, "3HQ6xHBH", row, column, 0, empty, 3, 0x1E, 40)
            else:
                stream += record(0x204, "4HB", row, column, 0, len(cell), 0, tail=cell.encode())
    path.write_bytes(_compound_file(stream + record(0x0A)))


def _compound_file(stream):
    """A header, a table of sectors, a directory, and the stream in eight sectors."""
    free, last = -1, -2

    def entry(name, kind, child, start, size):
        fields = name.encode("utf-16-le"), 2 * len(name) + 2, kind, 1, free, free, child
        return struct.pack("<64sHBB3i36xiQ", *fields, start, size)

    header = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + struct.pack(
        "<16x5H6x9i109i",
        0x3E,
        3,
        0xFFFE,
        9,
        6,
        0,
        1,
        1,
        0,
        4096,
        last,
        0,
        last,
        0,
        0,
        *[free] * 108,
    )
    table = struct.pack("<128i", -3, last, *range(3, 10), last, *[free] * 118)
    directory = entry("Root Entry", 5, 1, last, 0) + entry("Workbook", 2, free, 2, 4096)
    return header + table + directory.ljust(512, b"\0") + stream.ljust(4096, b"\0")


def xlsb(path, rows, from_1904=False, hidden=()):
    def record(kind, layout="", *fields, texts=()):
        body = struct.pack(f"<{layout}", *fields)
        body += b"".join(struct.pack("<I", len(text)) + text.encode("utf-16-le") for text in texts)
        return (
            bytes([kind] if kind < 128 else [kind & 127 | 128, kind >> 7])
            + bytes([len(body)])
            + body
        )

    sheet = record(129) + record(148, "4I", 0, len(rows) - 1, 0, len(rows[0]) - 1) + record(145)
    for row, cells in enumerate(rows):
        sheet += record(0, "IIHxBxI", row, 0, 300, 0x10 * (row + 1 in hidden), 0)
        for column, cell in enumerate(cells):
            if isinstance(cell, str):
                sheet += record(6, "II", column, 0, texts=[cell])
            else:
                is_day = isinstance(cell, Day)
                sheet += record(5, "IId", column, is_day, cell.number if is_day else cell)
    book = record(131) + record(153, "II", from_1904, 0, texts=[""]) + record(143)
    book += record(156, "II", 0, 1, texts=["r1", "S"]) + record(144) + record(132)
    styles = record(278) + record(617, "I", 2)
    styles += record(47, "HH12x", 0, 0) + record(47, "HH12x", 0, 14) + record(618) + record(279)
    links = '<Relationships><Relationship Id="r1" Target="worksheets/s.bin"/></Relationships>'
    parts = {
        "xl/workbook.bin": book,
        "xl/_rels/workbook.bin.rels": links,
        "xl/styles.bin": styles,
        "xl/worksheets/s.bin": sheet + record(146) + record(130),
    }
    _zip(path, parts)


def ods(path, rows, from_1904=False, hidden=()):
    """A cell may also be given as XML."""

    def cell(value):
        if not isinstance(value, str):
            return f'<table:table-cell office:value-type="float" office:value="{value}"/>'
        if value.startswith(("=", "<")):
            return value if value[0] == "<" else f'<table:table-cell table:formula="of:{value}"/>'
        text = f"<text:p>{value}</text:p>"
        return f'<table:table-cell office:value-type="string">{text}</table:table-cell>'

    settings = '<table:null-date table:date-value="1904-01-01"/>' * from_1904
    xml = f"<table:calculation-settings>{settings}</table:calculation-settings>"
    xml += '<table:table table:name="S">'
    for line, cells in enumerate(rows, 1):
        more = ' table:visibility="filter"' * (line in hidden)
        xml += f"<table:table-row{more}>{''.join(map(cell, cells))}</table:table-row>"
    xml += "</table:table>"
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    for tag in ("spreadsheet", "body", "document-content"):
        xml = f"<office:{tag} {spaces}>{xml}</office:{tag}>"
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    _zip(path, {"mimetype": kind, "META-INF/manifest.xml": "<manifest/>", "content.xml": xml})


def edit(path, part, old, new):
    with zipfile.ZipFile(path) as file:
        parts = {name: file.read(name) for name in file.namelist()}
    assert old.encode() in parts[part]
    _zip(path, parts | {part: parts[part].replace(old.encode(), new.encode())})


def _zip(path, parts):
    with zipfile.ZipFile(path, "w") as file:
        for name, data in parts.items():
            file.writestr(name, data)

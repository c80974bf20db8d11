"""Scan the XML of an .xlsx or .ods workbook for two things that Calamine does not report.

Calamine fills a rectangle with every cell of a sheet, so one stray cell far away can exhaust the
memory. It also reads an error such as #REF!, a formula that was never calculated, and a merged cell
of an .ods file as a blank. Such a cell is called *unreadable* here. #N/A is a true blank.
"""

import re
import zipfile
from dataclasses import dataclass, field
from pathlib import Path

from foxabm.tables.archives import reporting_damage, require_within_limit

# A cell that is not empty: its attributes, any formula, and any value. Tags may have a prefix.
_XLSX_CELL = re.compile(
    rb"<(?:\w+:)?c\s([^>]*)(?<!/)>(<(?:\w+:)?f\b[^<]*(?:</[\w:]*f>)?)?(?:<[\w:]*v>([^<]*))?"
)
_XLSX_PLACE = re.compile(rb"\br=\"([A-Z]+)(\d+)")


@dataclass
class ScannedSheet:
    """The size of a sheet's rectangle, and the row and column of each unreadable cell, from 0."""

    rows: int = 0
    columns: int = 0
    unreadable: set[tuple[int, int]] = field(default_factory=set)


def scan_workbook(path: Path) -> list[ScannedSheet]:
    """Return a scan of each worksheet in order, or no scans for a format that is not XML."""
    if not zipfile.is_zipfile(path):
        return []
    with reporting_damage("workbook"), zipfile.ZipFile(path) as book:
        require_within_limit(sum(part.file_size for part in book.infolist()), path)
        if "content.xml" in book.namelist():
            return list(map(_scan_ods, book.read("content.xml").split(b"<table:table ")[1:]))
        sheets = [n for n in book.namelist() if re.fullmatch(r"xl.worksheets.[^/\\]+\.xml", n)]
        return [_scan_xlsx(book.read(name)) for name in sorted(sheets, key=lambda n: (len(n), n))]


def _scan_xlsx(xml: bytes) -> ScannedSheet:
    sheet, numbers = ScannedSheet(), dict[bytes, int]()
    for attributes, formula, value in (cell.groups() for cell in _XLSX_CELL.finditer(xml)):
        if not (place := _XLSX_PLACE.search(attributes)):
            continue
        letters, row = place[1], int(place[2][:12])
        if letters not in numbers:  # A is 1, Z is 26 and AA is 27
            numbers[letters] = sum((c - 64) * 26**k for k, c in enumerate(letters[:9][::-1]))
        sheet.rows = max(sheet.rows, row)
        is_error = b't="e"' in attributes and value != b"#N/A"
        if is_error or (formula and not value and b't="str"' not in attributes):
            sheet.unreadable.add((row - 1, numbers[letters] - 1))
    sheet.columns = max(numbers.values(), default=0)
    return sheet


def _scan_ods(xml: bytes) -> ScannedSheet:
    sheet, row = ScannedSheet(), 0
    for row_xml in re.split(rb"<table:table-row(?=[\s>/])", xml)[1:]:
        row_tag, *cells = re.split(rb"<table:(?=(?:covered-)?table-cell\b)", row_xml)
        column = 0
        for cell in cells:
            has_value = b"office:value-type" in cell or b"<text:p" in cell
            is_error = b'value-type="error"' in cell and b"#N/A" not in cell
            is_covered = cell.startswith(b"covered")  # by a merged cell
            if is_error or (not has_value and (is_covered or b"table:formula" in cell)):
                sheet.unreadable.add((row, column))
            column += _repeats(cell)
            if has_value:
                sheet.rows, sheet.columns = row + _repeats(row_tag), max(sheet.columns, column)
        row += _repeats(row_tag)
    return sheet


def _repeats(xml: bytes) -> int:
    """Return the number of like rows or cells for which one element of an .ods file stands."""
    found = re.match(rb'[^>]*number-(?:rows|columns)-repeated="(\d{1,12})', xml)
    return int(found[1]) if found else 1

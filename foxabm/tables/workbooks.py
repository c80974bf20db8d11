"""Read a table from an Excel or OpenDocument workbook.

A *grid* is all the cells of one worksheet, as a list of rows that starts at cell A1.
"""

from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import Any

import pandas as pd
from python_calamine import (
    CalamineError,
    CalamineSheet,
    CalamineWorkbook,
    SheetTypeEnum,
    SheetVisibleEnum,
)

from foxabm.common import limits
from foxabm.errors import InputError, option
from foxabm.tables.column_names import WantedColumns
from foxabm.tables.sheet import CHUNK, HEADER_WITHIN, Sheet, SheetBody, chunk_of
from foxabm.tables.values import as_text, canonical, listing
from foxabm.tables.workbook_scan import ScannedSheet, scan_workbook


def open_workbook(path: Path, wanted: WantedColumns, chosen: Sequence[str]) -> Sheet:
    """Open the one sheet of a workbook that has the wanted columns.

    `chosen` holds the names given with --where sheet=NAME, and narrows the search if any sheet
    matches. Visible sheets are preferred to hidden ones. If several sheets remain, InputError asks
    the user to choose. If none has the columns, the closest is returned, so that a later error can
    say what it lacks.
    """
    scans = scan_workbook(path)
    _require_few_cells(scans)
    grids, hidden = _load(path)
    unreadable = dict(zip(grids, (scan.unreadable for scan in scans), strict=False))
    sheets = [
        _sheet(name, grid, unreadable.get(name, set()), wanted)
        for name, grid in grids.items()
        if grid
    ]
    if not sheets:
        raise InputError("the workbook is empty.")
    keys = set(map(canonical, chosen))
    sheets = [sheet for sheet in sheets if canonical(sheet.name or "") in keys] or sheets
    fitting = [sheet for sheet in sheets if not wanted.missing(sheet.header)]
    fitting = [sheet for sheet in fitting if sheet.name not in hidden] or fitting
    if len(fitting) > 1:
        names = [sheet.name or "" for sheet in fitting]
        raise InputError(
            f"{len(names)} sheets hold such a table: {listing(names)}. "
            f"Choose one, as in {option('where', names[0], key='sheet')}, or put all the rows on "
            "one sheet."
        )
    sheet = min(fitting or sheets, key=lambda sheet: len(wanted.missing(sheet.header)))
    if len(grids) > 1:
        sheet.log.notes.append(f"Of {len(grids)} sheets, {sheet.name} was read.")
    return sheet


def _require_few_cells(scans: list[ScannedSheet]) -> None:
    if sum(scan.rows * scan.columns for scan in scans) > limits.WORKBOOK_CELLS:
        largest = max(scans, key=lambda scan: scan.rows * scan.columns)
        raise InputError(
            f"the workbook spans more than the limit of {limits.WORKBOOK_CELLS:,} cells: a sheet "
            f"reaches row {largest.rows:,} and column {largest.columns:,}. Delete any stray cell "
            "out there, or save the table as CSV."
        )


def _load(path: Path) -> tuple[dict[str, list[list[Any]]], set[str]]:
    """Return the grid of each sheet by name, and the names of the hidden sheets."""
    try:
        # Given an open file, Calamine finds the format from the content and not from the name.
        with path.open("rb") as file:
            book = CalamineWorkbook.from_filelike(file)
        sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        grids = {sheet.name: _grid(book.get_sheet_by_name(sheet.name)) for sheet in sheets}
    except CalamineError as error:
        raise InputError(
            f"this workbook is damaged or has a password ({error}). Save it again, without one."
        ) from None
    except BaseException as error:
        # An impossible date overflows in Python, or makes Calamine's Rust code panic.
        if not (isinstance(error, OverflowError) or type(error).__name__ == "PanicException"):
            raise
        raise InputError(
            f"this workbook cannot be read ({error}), probably because a number is formatted as a "
            "date or time that cannot exist. Format it as a number, or save the table as CSV."
        ) from None
    return grids, {sheet.name for sheet in sheets if sheet.visible != SheetVisibleEnum.Visible}


def _grid(sheet: CalamineSheet) -> list[list[Any]]:
    """Return a sheet's grid, with the value of a cell merged down a column copied to each row.

    pandas merges cells in that way when it saves an index with several levels.
    """
    grid: list[list[Any]] = sheet.to_python(skip_empty_area=False)
    for (top, left), (bottom, right) in _merged_ranges(sheet):
        for cells in grid[top + 1 : bottom + 1]:
            if left == right < len(cells) and any(map(as_text, cells)):
                cells[left] = grid[top][left]
    return grid


def _merged_ranges(sheet: CalamineSheet) -> list[tuple[tuple[int, int], tuple[int, int]]]:
    """Return the first and last cell of each merged range, or no ranges for an .ods file.

    For an .ods file, python-calamine returns None before version 0.12 and raises an error from then
    on. The error is matched by name because older versions do not define it. The merged cells of
    such a file are found by `scan_workbook`, and get a caution.
    """
    try:
        return sheet.merged_cell_ranges or []
    except CalamineError as error:
        if type(error).__name__ != "MergedCellsNotSupported":
            raise
        return []


def _sheet(
    name: str, grid: list[list[Any]], unreadable: set[tuple[int, int]], wanted: WantedColumns
) -> Sheet:
    """Return a grid as a `Sheet`, whose header is the row that lacks the fewest wanted columns.

    If rows tie, the one with the most filled cells is taken. A column that is used gets a caution
    if it has `unreadable` cells.
    """
    top = [list(map(as_text, cells)) for cells in grid[:HEADER_WITHIN]]
    header = min(
        top, key=lambda headings: (len(wanted.missing(headings)), -sum(map(bool, headings)))
    )
    header_row = top.index(header) + 1
    body = SheetBody(header, header_row, wanted)

    def chunks(positions: list[int]) -> Iterator[pd.DataFrame]:
        """Yield the columns at these positions, for the rows of data under the header."""
        for position in positions:
            if lost := [
                r + 1 for r, c in unreadable if c == position and header_row <= r < len(grid)
            ]:
                body.log.cautions.append(
                    f"In {header[position]}, blanks are read in place of errors such as #REF!, "
                    f"formulas without a value, or merged cells (first in row {min(lost)}). Give "
                    "each cell its value, and save the workbook again."
                )
        rows = body.rows(enumerate(grid[header_row:], start=header_row + 1))
        while some := list(islice(rows, CHUNK)):
            yield chunk_of(some, positions, object)

    return Sheet(header, chunks, body.log, name=name)

"""Read a sweep's table of cells, in which each column is a key of the scenario."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from foxabm.common import limits
from foxabm.errors import InputError
from foxabm.tables.column_names import WantedColumns
from foxabm.tables.files import Table, files_of
from foxabm.tables.formats import open_table
from foxabm.tables.log import ReadingLog
from foxabm.tables.numeric import decimal_mark, numbers
from foxabm.tables.reading_options import ReadingOptions
from foxabm.tables.sheet import Sheet
from foxabm.tables.values import Column, as_text

_PANDAS_INDEX = r"index|Unnamed: 0|__index_level_0__"  # what pandas calls its row numbers


@dataclass(frozen=True)
class _AnyKey(WantedColumns):
    """Recognises as the header the first row that has any of `ours`."""

    def missing(self, header: Sequence[str]) -> list[str]:
        """Return nothing if the header has a key, and otherwise a description of what it lacks."""
        is_header = any(heading.strip().lower() in self.ours for heading in header)
        return [] if is_header else ["a key of the scenario"]


def read_cells(
    table: Table, keys: Collection[str], as_words: Collection[str]
) -> tuple[pd.DataFrame, ReadingLog]:
    """Return the table under its own headings, and a log of how it was read.

    `keys` serve to find the header. A column is read as numbers, unless it is one of `as_words` or
    some cell is not a number. A blank is NaN among numbers, and "" among words. A first column
    without a heading, in which R and pandas save row numbers, is left out.
    """
    log, wanted = ReadingLog(), _AnyKey(tuple(keys), (), {})
    name, files = files_of(table, log)
    if len(files) > 1:
        raise InputError(f"The cells must be in one table, but {name} holds {len(files)}.")
    with open_table(files[0], wanted, ReadingOptions(), among_several=False) as sheet:
        columns = _columns_of(sheet)
        mark = decimal_mark(columns)
        values = [_values(c, mark, str(c.cells.name).lower() in as_words) for c in columns]
    log.include(sheet.log)
    return pd.concat(values, axis="columns"), log


def _columns_of(sheet: Sheet) -> list[Column]:
    """Return each column that holds anything but row numbers."""
    positions, chunks = list(range(len(sheet.header))), []
    for chunk in sheet.chunks(positions):
        chunks.append(chunk)
        if sum(map(len, chunks)) > limits.CELLS:
            raise InputError(f"there are more cells than the limit of {limits.CELLS:,}.")
    if not sum(map(len, chunks)):
        raise InputError("there are no cells in it, because no row of values follows the header.")
    rows, columns = pd.concat(chunks), []
    for position, heading in enumerate(sheet.header):
        column = sheet.column(rows, position)
        if re.fullmatch(_PANDAS_INDEX, heading.strip()):
            continue
        if heading.strip():
            columns.append(column)
        elif position and any(map(as_text, column.cells)):
            raise InputError(f"column {position + 1} has no heading. Name its key, or remove it.")
    if not columns:
        raise InputError("no column has a heading. Name the key of each column.")
    return columns


def _values(column: Column, mark: str | None, as_words: bool) -> pd.Series:
    """Return a column as numbers if it can be, and otherwise as text or truth values."""
    cells = column.cells.reset_index(drop=True)
    if cells.dtype == np.bool_:
        return cells
    if not as_words:
        try:
            return pd.Series(numbers(column, mark), name=cells.name)
        except InputError:
            pass  # each row's own error will name any value that is wrong
    return cells.astype(object).map(as_text)

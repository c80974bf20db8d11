"""The common form in which every format is opened: a header, and the rows under it in chunks.

This module also finds the rows of data in a text file or workbook, where people leave empty rows,
repeated headers and further tables.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain
from typing import Any

import pandas as pd

from foxabm.tables.column_names import WantedColumns
from foxabm.tables.values import as_text

CHUNK = 200_000  # rows in a chunk
HEADER_WITHIN = 200  # the header must be among this many first rows

# A row's number, as a spreadsheet shows it, and its cells.
Row = tuple[int, Sequence[Any]]


@dataclass(frozen=True)
class Sheet:
    """An open table whose cells have not yet been parsed.

    header  the heading of each column
    chunks  a function that takes positions in the header, and yields those columns as DataFrames,
            with the positions as column names and the row numbers as index
    notes   notes on how the table was read, which are complete once all chunks have been read
    labels  for a Stata file, the label of each code, by the position of its column
    name    the name of the sheet, if it is part of a workbook
    """

    header: list[str]
    chunks: Callable[[list[int]], Iterator[pd.DataFrame]]
    notes: list[str] = field(default_factory=list)
    labels: Mapping[int, Mapping[Any, str]] = field(default_factory=dict)
    name: str | None = None


class SheetBody:
    """A filter that separates the rows of data from the other rows under a header.

    `ended` becomes true once the start of another table has been found.
    """

    def __init__(self, header: list[str], wanted: WantedColumns) -> None:
        self.header = [as_text(heading) for heading in header]
        self.wanted = wanted
        self.notes: list[str] = []
        self.ended = False

    def rows(self, rows: Iterable[Row]) -> Iterator[Row]:
        """Yield the rows of data, skipping empty rows and repeats of the header.

        Reading stops at another table, which is recognised by an empty row, then a row with only
        the table's title, then a header that lacks the wanted columns.
        """
        rows, after_gap = iter(rows), False
        for row in rows:
            if not any(map(as_text, row[1])):
                after_gap = True
                continue
            held = [row]
            if after_gap and is_table_title(row[1]) and len(self.header) > 1:
                below = next((later for later in rows if any(map(as_text, later[1]))), None)
                if below and self._is_another_header(below[1]):
                    self.notes.append(f"Another table starts in row {row[0]}, and is not read.")
                    self.ended = True
                    return
                held += [below] if below else []
            after_gap = False
            yield from (row for row in held if not self._repeats_header(row[1]))

    def _repeats_header(self, cells: Sequence[Any]) -> bool:
        """Return whether a row is a copy of the header, as when files were joined end to end."""
        pairs = zip(chain(cells, [""] * len(self.header)), self.header, strict=False)
        return all(as_text(cell) == heading for cell, heading in pairs)

    def _is_another_header(self, cells: Sequence[Any]) -> bool:
        """Return whether a row has several words and no numbers, and lacks the wanted columns."""
        headings = [text for text in map(as_text, cells) if text]
        all_words = not any(re.match(r"[+-]?[.,]?\d", heading) for heading in headings)
        return len(headings) > 1 and all_words and bool(self.wanted.missing(headings))


def is_table_title(cells: Sequence[Any]) -> bool:
    """Return whether a row could be a table's title: one filled cell that starts with a letter."""
    filled = [text for text in map(as_text, cells) if text]
    return len(filled) == 1 and filled[0][0].isalpha()


def chunk_of(rows: Sequence[Row], positions: list[int], dtype: Any) -> pd.DataFrame:
    """Return the columns at these positions as a chunk. Cells that a short row lacks are blank."""
    columns = {
        position: [cells[position] if position < len(cells) else "" for _, cells in rows]
        for position in positions
    }
    return pd.DataFrame(columns, index=[number for number, _ in rows], dtype=dtype)

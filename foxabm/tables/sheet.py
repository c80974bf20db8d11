"""The common form in which every format is opened: a header, and the rows under it in chunks.

This module also finds the rows of data in a text file or workbook, where people leave empty rows,
repeated headers and further tables.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice, repeat
from typing import Any

import pandas as pd

from foxabm.errors import InputError
from foxabm.tables.column_names import WantedColumns
from foxabm.tables.log import ReadingLog
from foxabm.tables.values import Column, as_text

CHUNK = 200_000  # rows in a chunk
HEADER_WITHIN = 200  # the header must be among this many first rows
_ROWS_LIKE_DATA = 10  # a table further down is doubted if it has this many rows as wide as the data

# A row's number, as a spreadsheet shows it, and its cells.
Row = tuple[int, Sequence[Any]]


@dataclass(frozen=True)
class Sheet:
    """An open table whose cells have not yet been parsed.

    header  the heading of each column
    chunks  a function that takes positions in the header, and yields those columns as DataFrames,
            with the positions as column names and the row numbers as index
    log     how the table was read, which is complete once all chunks have been read
    labels  for a Stata file, the label of each code, by the position of its column
    name    the name of the sheet, if it is part of a workbook
    file    the path of the file, if there is one
    lines   the number of lines, if it is a text file
    may_group_by_points  whether this is a kind of text file in which 1.250 can mean 1250
    """

    header: list[str]
    chunks: Callable[[list[int]], Iterator[pd.DataFrame]]
    log: ReadingLog = field(default_factory=ReadingLog)
    labels: Mapping[int, Mapping[Any, str]] = field(default_factory=dict)
    name: str | None = None
    file: str = ""
    lines: int = 0
    may_group_by_points: bool = False

    def column(self, chunk: pd.DataFrame, position: int) -> Column:
        """Return one column of a chunk, with its heading and any Stata labels."""
        cells = chunk[position].rename(self.header[position].strip())
        return Column(cells, self.labels.get(position, {}))


class SheetBody:
    """A filter that separates the rows of data from the other rows under a header.

    `in_another_table` is true from the title of another table until the header is repeated.
    """

    def __init__(self, header: list[str], header_row: int, wanted: WantedColumns) -> None:
        self.header = [as_text(heading) for heading in header]
        self.headings = set(self.header) - {""}
        self.wanted = wanted
        self.log = ReadingLog(left_out=Counter({"above the header": header_row - 1}))
        self.in_another_table = False
        self._skipped_like_data: list[int] = []

    def rows(self, rows: Iterable[Row]) -> Iterator[Row]:
        """Yield the rows of data, and count the empty rows, repeated headers and other tables.

        Another table is recognised by an empty row, then a row with only the table's title, then a
        header that lacks the wanted columns.
        """
        filled = self._filled(rows)
        for after_gap, row in filled:
            held = [row]
            if after_gap and is_table_title(row[1]) and len(self.header) > 1:
                held += [below for _, below in islice(filled, 1)]
                if held[1:] and self._is_another_header(held[1][1]) and not self.in_another_table:
                    self.log.notes.append(f"Another table starts in row {row[0]}, and is not read.")
                    self.in_another_table = True
            for number, cells in held:
                if self._repeats_header(number, cells):
                    self.log.left_out["repeating the header"] += 1
                    self.in_another_table = False
                elif self.in_another_table:
                    self._skip_in_another_table(number, cells)
                else:
                    yield number, cells

    def _skip_in_another_table(self, number: int, cells: Sequence[Any]) -> None:
        """Count a row of another table, and add a caution once many are as wide as the data."""
        self.log.left_out["in another table"] += 1
        if len(self.headings) - 1 <= sum(bool(as_text(cell)) for cell in cells) <= len(self.header):
            self._skipped_like_data.append(number)
            if len(self._skipped_like_data) == _ROWS_LIKE_DATA:
                self.log.cautions.append(
                    f"The rows from {self._skipped_like_data[0]} are taken for another table and "
                    "are not read, but they look like data. If they are, repeat the header above "
                    "them. If not, remove them."
                )

    def _filled(self, rows: Iterable[Row]) -> Iterator[tuple[bool, Row]]:
        """Yield each row that is not empty, with whether an empty row comes just before it."""
        after_gap = False
        for row in rows:
            is_empty = row[1].count("") == len(row[1]) or not any(map(as_text, row[1]))
            if is_empty:
                self.log.left_out["empty"] += 1
            else:
                yield after_gap, row
            after_gap = is_empty

    def _repeats_header(self, number: int, cells: Sequence[Any]) -> bool:
        """Return whether a row is a copy of the header, as when files were joined end to end.

        A header with its columns in other places is refused, because the rows below would be read
        under the wrong headings.
        """
        texts = [as_text(cell) for cell in cells if isinstance(cell, str)]
        if len(self.headings.intersection(texts)) < min(2, len(self.headings)):
            return False
        shift = self.header[0] == "" and texts[0] != ""  # R gives its row names no heading
        pairs = zip(chain([""] * shift, cells, repeat("")), self.header, strict=False)
        if all(as_text(cell).casefold() == heading.casefold() for cell, heading in pairs):
            return True
        if not self.wanted.missing(texts):
            raise InputError(
                f"row {number} is a second header, with other columns or in another order. Give "
                "foxabm the separate files, or their folder, which it joins by column name."
            )
        return False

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

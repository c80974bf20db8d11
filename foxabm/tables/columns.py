"""Read the wanted columns of a table into compact arrays, under their standard names.

This is done one chunk at a time, so that a large table is never held in memory as text. The result
is a `ParsedTable`, which later modules sort, filter and interpret in place.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd

from foxabm.common import limits
from foxabm.errors import InputError, option
from foxabm.tables.chunk_parser import NAME_COLUMNS, ChunkParser
from foxabm.tables.column_buffers import ColumnBuffer, NameBuffer
from foxabm.tables.column_names import Positions, WantedColumns, find
from foxabm.tables.files import Table, files_of, prefixing_errors, require_different_names
from foxabm.tables.formats import open_table
from foxabm.tables.log import ReadingLog
from foxabm.tables.parsed_table import EXTRA, ParsedTable
from foxabm.tables.reading_options import ReadingOptions
from foxabm.tables.row_filter import RowFilter
from foxabm.tables.sheet import Sheet
from foxabm.tables.spellings import merge_spellings
from foxabm.tables.values import listing


@contextmanager
def read_columns(
    table: Table,
    wanted: WantedColumns,
    reading: ReadingOptions,
    worlds: Sequence[str] = (),
    extra: Sequence[str] = (),
    *,
    narrow: Callable[[list[str]], WantedColumns] | None = None,
    most_rows: int = limits.TABLE_ROWS,
) -> Iterator[ParsedTable]:
    """Parse the wanted columns of a table, in the rows that `reading.where` keeps.

    `worlds` holds the names that a world column may contain, and `extra` names further columns to
    keep as text. `narrow` is for a job that takes two kinds of table, and gives the columns to read
    under a header. Any InputError within the `with` block gets the table's name in front.
    """
    reader = _ColumnReader(RowFilter(reading), list(worlds), extra, most_rows)
    label, files = files_of(table, reader.log)
    if reading.takes_ids_from_files:
        require_different_names([file for file in files if isinstance(file, Path)])
    for file in files:
        with open_table(file, wanted, reading, among_several=len(files) > 1) as sheet:
            reader.add(sheet, narrow(sheet.header) if narrow else wanted)
    with prefixing_errors(label):
        yield reader.finish()


class _ColumnReader:
    """A reader that joins the sheets of one or more files, by the names of their columns."""

    def __init__(
        self, row_filter: RowFilter, worlds: list[str], extra: Sequence[str], most_rows: int
    ) -> None:
        self.row_filter, self.worlds = row_filter, worlds
        self.extra, self.most_rows = extra, most_rows
        self.log = ReadingLog()
        self.table = ParsedTable(pd.DataFrame(), {}, [], step_is_ambiguous=False, log=self.log)
        self.buffers: dict[str, ColumnBuffer | NameBuffer] = {}
        self.choice_codes: dict[tuple[str, ...], int] = {}
        self.row_numbers = ColumnBuffer()
        self.rows = self.last_row = 0

    def add(self, sheet: Sheet, wanted: WantedColumns) -> None:
        """Parse the rows of one sheet, and put them after those of any earlier sheets."""
        # Lines are quick to count, but many may be left out, so they get twice the limit of rows.
        if sheet.lines > 2 * self.most_rows:
            raise InputError(f"this has more than the limit of {2 * self.most_rows:,} lines.")
        positions = wanted.positions(sheet.header)
        for name in self.extra:
            positions[EXTRA + name] = positions.get(name) or find(name, sheet.header)
        self._match_columns(sheet, wanted, positions)
        named = [ours for ours, buffer in self.buffers.items() if isinstance(buffer, NameBuffer)]
        parser = ChunkParser(
            sheet, self.worlds, self.table.step_is_ambiguous, named, self.choice_codes
        )
        before = self.last_row
        self.table.files[before] = sheet.file  # a file without rows gives way to the next
        for chunk in self.row_filter.kept_chunks(sheet, positions):
            self.rows += len(chunk)
            if self.rows > self.most_rows:
                raise InputError(
                    f"the table has more than the limit of {self.most_rows:,} rows. Keep some of "
                    f"them, with {option('where', 'VALUE', key='COLUMN')}."
                )
            columns = {
                ours: [sheet.column(chunk, position) for position in joined]
                for ours, joined in positions.items()
            }
            for ours, piece in parser.parse(columns).items():
                self.buffers[ours].append(piece)
            self.row_numbers.append(before + chunk.index.to_numpy(np.int32))
            self.last_row = before + int(chunk.index[-1])
        self.table.had_percent_signs |= parser.percent_signs
        self.log.include(sheet.log)

    def _match_columns(
        self, sheet: Sheet, wanted: WantedColumns, positions: dict[str, Positions]
    ) -> None:
        """Take the headings from the first sheet, and refuse a later one with other columns."""
        table = self.table
        headings = {
            ours: "+".join(sheet.header[position].strip() for position in joined)
            for ours, joined in positions.items()
        }
        if table.headings:
            if unshared := sorted(headings.keys() ^ table.headings.keys()):
                raise InputError(
                    f"the files must have the same columns, but only some have {listing(unshared)}."
                    " Add the column to every file, or leave it out with "
                    f"{option('column', '', key=unshared[0])}."
                )
            return
        used = {position for joined in positions.values() for position in joined}
        table.headings = headings
        table.other_headings = [h.strip() for k, h in enumerate(sheet.header) if k not in used]
        table.step_is_ambiguous = "step" in headings and wanted.is_ambiguous_step(headings["step"])
        # Ids are kept as text only in a table of trials, because its results cite subjects by name.
        # A table of foxes may have millions of rows, and its ids are far faster to read as numbers.
        for ours in positions:
            is_text = ours.startswith(NAME_COLUMNS) and "dug" in positions
            self.buffers[ours] = NameBuffer() if is_text else ColumnBuffer()

    def finish(self) -> ParsedTable:
        """Return the whole table."""
        table, whole = self.table, {}
        self.row_filter.finish(self.rows, self.log)
        if self.rows == 0:
            raise InputError("there are no foxes in it, because no row of data follows the header.")
        for ours in list(self.buffers):
            column = self.buffers.pop(ours).finish()
            if isinstance(column, pd.Categorical):
                column, cautions = merge_spellings(column, table.headings[ours])
                self.log.cautions += cautions
            elif ours in ("world", "world_now"):
                column = pd.Categorical.from_codes(column, self.worlds)
            whole[ours] = column
        index = pd.Index(self.row_numbers.finish(), copy=False)
        table.rows = pd.DataFrame(whole, index, copy=False)
        table.choice_codes = list(self.choice_codes)
        return table

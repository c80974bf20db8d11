"""Read a table from delimited text, such as a CSV file.

The delimiter and the header are found from the first lines. The rest is read in *blocks* of several
million characters. A *regular* block has only rows of data, each as wide as the header, and is
parsed quickly by Arrow. Any other block is parsed by Python's csv module, which is slower, but lets
us skip rows and name a faulty one.
"""

import csv
import io
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path
from typing import TextIO

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from foxabm.common.text import encoding_of, open_text
from foxabm.errors import InputError
from foxabm.tables.column_names import STANDARD_NAMES, WantedColumns, normalised_name
from foxabm.tables.sheet import HEADER_WITHIN, Row, Sheet, SheetBody, chunk_of, is_table_title
from foxabm.tables.values import PADDING, as_text

_DELIMITERS = ",;\t| "
_BLOCK = 8_000_000  # characters in a block
# When no line is an obvious header, lines with more fields than this are not considered.
_MAX_COLUMNS = 2000
# A sentinel line, added after the last. If it ends up inside a cell, a quote was never closed.
_END = "\uffff"


def open_delimited(path: Path, wanted: WantedColumns) -> Sheet:
    """Open a text file as a sheet, finding its delimiter and its header."""
    lines = first_lines(path)
    if not "".join(lines).strip():
        raise InputError("the file is empty.")
    if "\0" in lines[0]:
        raise InputError("this is not a text file. Save the table as CSV, xlsx or Parquet.")
    delimiter, header_line, header = _find_header(lines, wanted)
    below = [line for line in lines[header_line:] if line.strip(PADDING + delimiter)]
    if _has_row_names(header, [_split(line, delimiter) for line in below], delimiter):
        header = ["", *header]
    body = SheetBody(header, wanted)
    if encoding_of(path) == "cp1252":
        body.notes.append("The file is not UTF-8, so its letters are read as Western European.")
    return Sheet(header, _BlockReader(path, delimiter, header_line, body).chunks, body.notes)


def first_lines(path: Path) -> list[str]:
    """Return the first lines, in which to look for the header, cut to the csv module's limit."""
    with open_text(path) as file:
        lines = islice(file, 2 * HEADER_WITHIN)
        return [line[: csv.field_size_limit() - 1] for line in lines]


def _find_header(lines: list[str], wanted: WantedColumns) -> tuple[str, int, list[str]]:
    """Return the delimiter, line number and headings of the line that is most like a header.

    A line that has all the required columns is taken at once, unless it is split by spaces.
    Otherwise the best line is returned, even if it lacks columns, so that an error can show it.
    """
    readings = []
    for delimiter in _DELIMITERS:
        for number, line in enumerate(lines[:HEADER_WITHIN], start=1):
            names = _split(line, delimiter)
            if delimiter != " " and len(names) > 1 and not wanted.missing(names):
                return delimiter, number, names
            if line.strip() and len(names) <= _MAX_COLUMNS:
                readings.append((delimiter, number, names))
    familiar = {*STANDARD_NAMES, *map(normalised_name, wanted.mapped.values())}

    def unlikeliness(reading: tuple[str, int, list[str]]) -> tuple[int, int, bool]:
        """Return a sort key, which is lowest for the most likely header.

        A line of prose above the table can also be split by spaces. So among lines that are split
        by spaces, the one with the fewest unfamiliar words is preferred.
        """
        delimiter, _, names = reading
        unfamiliar = set(map(normalised_name, names)) - familiar
        wordiness = 1 + len(unfamiliar) if delimiter == " " else 0
        return len(wanted.missing(names)), wordiness, len(names) < 2

    delimiter, number, header = min(readings, key=unlikeliness, default=(";", 1, [""]))
    if len(header) == 1:
        delimiter = ";"  # with only one column, any comma must be a decimal mark
    return delimiter, number, header


def _has_row_names(header: list[str], rows: list[list[str]], delimiter: str) -> bool:
    """Return whether each row starts with a name that has no heading, as in R's write.table."""
    all_longer = all(len(row) == len(header) + 1 and row[-1] for row in rows)
    if not (all_longer and len({row[0] for row in rows}) == len(rows) > 2):
        return False

    def is_split_fraction(position: int) -> bool:
        """Return whether this field and the next look like halves of a number such as 0,25."""
        pairs = [(row[position], row[position + 1]) for row in rows]
        digits = all(whole in ("0", "1") and part.isdigit() for whole, part in pairs)
        return digits and any(whole == "0" and len(part) > 1 for whole, part in pairs)

    return delimiter != "," or not any(map(is_split_fraction, range(len(header))))


def _split(line: str, delimiter: str) -> list[str]:
    line = line.strip() if delimiter == " " else line.rstrip("\n")
    return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])


@dataclass
class _BlockReader:
    """A reader for the rows under the header. `header_line` counts from 1."""

    path: Path
    delimiter: str
    header_line: int
    body: SheetBody

    @property
    def width(self) -> int:
        """The number of columns in the header."""
        return len(self.body.header)

    def chunks(self, positions: list[int]) -> Iterator[pd.DataFrame]:
        """Yield the columns at these positions as text, with one chunk for each block."""
        with open_text(self.path) as file:
            for _ in range(self.header_line):
                file.readline()
            first_row = self.header_line + 1
            while not self.body.ended and (block := file.read(_BLOCK) + file.readline()):
                chunk = self._regular_block(block, first_row, positions)
                if chunk is None:
                    chunk = self._irregular_block(block, file, first_row, positions)
                if len(chunk):
                    first_row = chunk.index[-1] + 1
                    yield chunk

    def _regular_block(
        self, block: str, first_row: int, positions: list[int]
    ) -> pd.DataFrame | None:
        """Parse a block with Arrow, or return None if it may not be regular."""
        names = [str(position) for position in range(self.width)]
        content = block.removesuffix("\n").encode() + b"\n"
        try:
            table = pyarrow.csv.read_csv(
                pa.BufferReader(content),
                pyarrow.csv.ReadOptions(
                    column_names=names, use_threads=False, block_size=len(content) + 1
                ),
                pyarrow.csv.ParseOptions(delimiter=self.delimiter, ignore_empty_lines=False),
                pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
            )
        except pa.ArrowInvalid:
            return None
        quote_is_open = "\n" in table.column(self.width - 1)[-1].as_py()
        if quote_is_open or self._may_have_non_data_rows(table):
            return None
        columns = {
            position: pd.arrays.ArrowStringArray(table.column(position)) for position in positions
        }
        return pd.DataFrame(columns, pd.RangeIndex(first_row, first_row + len(table)))

    def _may_have_non_data_rows(self, table: pa.Table) -> bool:
        """Return whether some row holds nothing except blanks and the header's own headings."""
        for position, heading in enumerate(self.body.header):
            cells = pc.utf8_trim(table.column(position), PADDING)
            table = table.filter(pc.is_in(cells, pa.array(["", heading])))
        return len(table) > 0

    def _irregular_block(
        self, block: str, rest: TextIO, first_row: int, positions: list[int]
    ) -> pd.DataFrame:
        """Parse a block row by row.

        A block may end inside a quoted cell, or just after a line that could be the title of
        another table. Lines are then taken from `rest`, the remainder of the file, until a row of
        data ends.
        """
        lines, rows = io.StringIO(block), []
        for number, cells in self.body.rows(self._records(chain(lines, rest), first_row)):
            if any(map(as_text, cells[self.width :])):
                raise InputError(
                    f"row {number} has more fields than the header. "
                    "If decimals are commas, separate with semicolons."
                )
            rows.append((number, cells))
            if lines.tell() == len(block) and not is_table_title(cells):
                break
        return chunk_of(rows, positions, "string[pyarrow]")

    def _records(self, lines: Iterable[str], number: int) -> Iterator[Row]:
        """Yield the number and the cells of each row, counting from `number`."""
        if self.delimiter == " ":
            lines = map(self._single_spaced, lines)
        records = csv.reader(
            chain(lines, [_END]), delimiter=self.delimiter, skipinitialspace=self.delimiter != " "
        )
        try:
            for cells in records:
                if cells == [_END]:
                    return
                if cells and cells[-1].endswith(_END):
                    break
                yield number, cells
                number += 1
        except csv.Error:
            raise InputError(
                f"row {number} opens a quote that is never closed, "
                f"or has a cell of more than {csv.field_size_limit():,} characters."
            ) from None
        raise InputError(f"row {number} opens a quote that is never closed.")

    def _single_spaced(self, line: str) -> str:
        """Collapse runs of spaces, unless the line has one space fewer than there are columns.

        In such a line, two spaces in a row stand for a blank cell, and are kept.
        """
        if line.count(" ") == self.width - 1:
            return line
        return " ".join(line.split()) + "\n"

"""Read a table from delimited text, such as a CSV file.

The delimiter and the header are found from the first lines. The rest is read in *blocks* of several
million characters. A *regular* block has only rows of data, each as wide as the header, and is
parsed quickly by Arrow. Any other block is parsed by Python's csv module, which is slower, but lets
us skip rows and name a faulty one.
"""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path
from typing import TextIO

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from foxabm.common import limits
from foxabm.common.phrases import plural
from foxabm.common.text import encoding_of, open_text
from foxabm.errors import InputError
from foxabm.tables.column_names import WantedColumns
from foxabm.tables.sheet import HEADER_WITHIN, Row, Sheet, SheetBody, chunk_of, is_table_title
from foxabm.tables.text_header import find_header, has_row_names, is_number
from foxabm.tables.values import PADDING, as_text, trimmed

_FIRST_LINES = 2 * HEADER_WITHIN
_BLOCK = 8_000_000  # characters in a block
# A sentinel line, added after the last. If it ends up inside a cell, a quote was never closed.
_END = "\uffff"


def open_delimited(path: Path, wanted: WantedColumns) -> Sheet:
    """Open a text file as a sheet, finding its delimiter and its header."""
    lines = first_lines(path)
    if not "".join(lines).strip():
        raise InputError("the file is empty.")
    if "\0" in lines[0]:
        raise InputError("this is not a text file. Save the table as CSV, xlsx or Parquet.")
    delimiter, header_line, header = find_header(lines, wanted)
    below = [line for line in lines[header_line:] if line.strip(f'{PADDING}"{delimiter}')]
    row_names = has_row_names(header, below, delimiter, wanted)
    header = ["", *header] if row_names else header
    body = SheetBody(header, header_line, wanted)
    if row_names is None:
        body.log.cautions.append(
            f"Each row has one more field than the header. The first is read as {header[0]}, but "
            "if it is a row name from R, every column is misread. Save the table again, with "
            "row.names = FALSE or without a delimiter at the end of each row."
        )
    if encoding_of(path) == "cp1252":
        body.log.notes.append("The file is not UTF-8, so its letters are read as Western European.")
    reader = _BlockReader(path, delimiter, header_line, body)
    count = _count_lines(path)
    return Sheet(header, reader.chunks, body.log, lines=count, may_group_by_points=delimiter != ",")


def _count_lines(path: Path) -> int:
    with path.open("rb") as file:
        blocks = iter(lambda: file.read(_BLOCK), b"")
        return sum(block.count(b"\n") or block.count(b"\r") for block in blocks)


def first_lines(path: Path) -> list[str]:
    """Return the first lines, in which to look for the header, cut to the csv module's limit."""
    with open_text(path) as file:
        lines = [line[: csv.field_size_limit() - 1] for line in islice(_lines(file), _FIRST_LINES)]
    return _with_standard_quotes(lines)


def _lines(file: TextIO) -> Iterator[str]:
    """Yield the remaining lines of a file, without ever holding one that is past the limit."""
    while line := file.readline(limits.LINE_CHARACTERS + 1):
        if len(line) > limits.LINE_CHARACTERS:
            raise InputError(
                f"a line has more than the limit of {limits.LINE_CHARACTERS:,} characters. Save "
                "the table with a line for each row."
            )
        yield line


def _with_standard_quotes(texts: list[str]) -> list[str]:
    """Write each quote within a cell as two quotes, if the text writes it as R's write.table does.

    R puts a backslash in front. In standard CSV, those two characters can only end a cell or come
    before another quote, so anything else after them shows R's way.
    """
    if any('\\"' in text and re.search(r'\\"[^",;\t|\n]', text) for text in texts):
        return [text.replace('\\"', '""') for text in texts]
    return texts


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
            rest = _lines(file)
            for _ in range(self.header_line):
                next(rest)
            first_row = self.header_line + 1
            while block := file.read(_BLOCK) + next(rest, ""):
                (block,) = _with_standard_quotes([block])
                chunk = self._regular_block(block, first_row, positions)
                if chunk is None:
                    chunk = self._irregular_block(block, rest, first_row, positions)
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
        has_a_row_a_line = len(table) == content.count(b"\n") and not quote_is_open
        if not has_a_row_a_line or self._may_have_non_data_rows(table, positions[:3]):
            return None
        columns = {
            position: pd.arrays.ArrowStringArray(table.column(position)) for position in positions
        }
        return pd.DataFrame(columns, pd.RangeIndex(first_row, first_row + len(table)))

    def _may_have_non_data_rows(self, table: pa.Table, positions: list[int]) -> bool:
        """Return whether some row is empty, or has a heading in a column at these positions.

        A few columns are enough to show a second header, and searching them all would be slow.
        """
        headings = pa.array(list(self.body.headings), pa.string())
        for position in positions:
            if pc.any(pc.is_in(trimmed(table[position]), headings)).as_py():
                return True
        for position in range(self.width):
            table = table.filter(pc.equal(trimmed(table[position]), ""))
        return len(table) > 0

    def _irregular_block(
        self, block: str, rest: Iterator[str], first_row: int, positions: list[int]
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
                    f"row {number} has more fields than the header. Look for a stray quote or "
                    "delimiter in it. If decimals are commas, separate with semicolons."
                )
            if len(cells) < self.width:
                self._refuse_another_delimiter(number, self.delimiter.join(cells))
            rows.append((number, cells))
            if lines.tell() == len(block) and not is_table_title(cells):
                break
        return chunk_of(rows, positions, "string[pyarrow]")

    def _records(self, lines: Iterable[str], number: int) -> Iterator[Row]:
        """Yield the number and the cells of each row, counting from `number`."""
        if self.delimiter == " ":
            lines = map(self._single_spaced, lines)
        else:
            lines = map(self._keeping_lone_spaces, lines)
        records = csv.reader(
            chain(lines, [_END]), delimiter=self.delimiter, skipinitialspace=self.delimiter != " "
        )
        lines_read = 0
        try:
            for cells in records:
                if cells == [_END]:
                    return
                if cells and cells[-1].endswith(_END):
                    break
                if records.line_num - lines_read > 1:
                    self._refuse_stray_quotes(number, cells)
                yield number, cells
                number, lines_read = number + 1, records.line_num
        except csv.Error:
            raise InputError(
                f"row {number} opens a quote that is never closed, "
                f"or has a cell of more than {csv.field_size_limit():,} characters."
            ) from None
        raise InputError(f"row {number} opens a quote that is never closed.")

    def _refuse_another_delimiter(self, number: int, line: str) -> None:
        """Raise InputError if a short row would be as wide as the header, split another way."""
        for other in ",;\t|".replace(self.delimiter, ""):
            fields = line.split(other)
            if len(fields) == self.width > 2 and any(map(is_number, fields)):
                raise InputError(
                    f"row {number} is separated by {other!r}, and the header by "
                    f"{self.delimiter!r}. If files were joined, give foxabm their folder instead."
                )

    def _refuse_stray_quotes(self, number: int, cells: list[str]) -> None:
        """Raise InputError if a row of several lines seems to be several rows.

        Two stray quotes turn all that lies between them into one cell. Unlike a real text of
        several lines, that cell has numbers as fields, and about a row's delimiters for each line.
        """
        lines = [line for line in self.delimiter.join(cells).split("\n") if line.strip()]
        delimiters = sum(line.count(self.delimiter) for line in lines)
        is_like_rows = (self.width - 2) * len(lines) <= delimiters <= self.width * len(lines)
        fields = re.split(f"[{self.delimiter}\n]", "\n".join(c for c in cells if "\n" in c))
        if len(lines) > 1 and is_like_rows and any(map(is_number, fields)):
            raise InputError(
                f"row {number} opens a quote that closes {plural(len(lines) - 1, 'line')} later, "
                "so the rows in between would be read as one cell. Remove the stray quotes."
            )

    def _keeping_lone_spaces(self, line: str) -> str:
        """Replace a field of one space with a non-breaking space, which the csv module keeps."""
        mark = re.escape(self.delimiter)
        return re.sub(rf"(?<![^{mark}]) (?={mark}|$)", "\xa0", line) if " " in line else line

    def _single_spaced(self, line: str) -> str:
        """Collapse runs of spaces, unless the line has one space fewer than there are columns.

        In such a line, two spaces in a row stand for a blank cell, and are kept.
        """
        if line.count(" ") == self.width - 1:
            return line
        return " ".join(line.split()) + "\n"

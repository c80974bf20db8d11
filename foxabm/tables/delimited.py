"""Tables in text: find the header and the delimiter, then read the rows block by block."""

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
_BLOCK = 8_000_000  # characters
_MAX_COLUMNS = 2000  # in a line that is compared with the others as a header
_END = "\uffff"  # a last line, which only an open quote can swallow


def open_delimited(path: Path, wanted: WantedColumns) -> Sheet:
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
    with open_text(path) as file:
        lines = islice(file, 2 * HEADER_WITHIN)
        return [line[: csv.field_size_limit() - 1] for line in lines]


def _find_header(lines: list[str], wanted: WantedColumns) -> tuple[str, int, list[str]]:
    """The delimiter, and the number and names of the line that is most like a header."""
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
        """Spaces part the words of a title too, so among such lines the fewest strangers win."""
        delimiter, _, names = reading
        unfamiliar = set(map(normalised_name, names)) - familiar
        wordiness = 1 + len(unfamiliar) if delimiter == " " else 0
        return len(wanted.missing(names)), wordiness, len(names) < 2

    delimiter, number, header = min(readings, key=unlikeliness, default=(";", 1, [""]))
    if len(header) == 1:
        delimiter = ";"  # in a lone column, commas are decimal
    return delimiter, number, header


def _has_row_names(header: list[str], rows: list[list[str]], delimiter: str) -> bool:
    """R's write.table gives rows a name, and gives the names no heading."""
    all_longer = all(len(row) == len(header) + 1 and row[-1] for row in rows)
    if not (all_longer and len({row[0] for row in rows}) == len(rows) > 2):
        return False

    def is_split_fraction(position: int) -> bool:
        """The extra field may instead be the decimals of numbers like 0,25."""
        pairs = [(row[position], row[position + 1]) for row in rows]
        digits = all(whole in ("0", "1") and part.isdigit() for whole, part in pairs)
        return digits and any(whole == "0" and len(part) > 1 for whole, part in pairs)

    return delimiter != "," or not any(map(is_split_fraction, range(len(header))))


def _split(line: str, delimiter: str) -> list[str]:
    line = line.strip() if delimiter == " " else line.rstrip("\n")
    return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])


@dataclass
class _BlockReader:
    """Arrow reads each block of plain rows. Python reads the others, and names what is wrong."""

    path: Path
    delimiter: str
    header_line: int
    body: SheetBody

    @property
    def width(self) -> int:
        return len(self.body.header)

    def chunks(self, positions: list[int]) -> Iterator[pd.DataFrame]:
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
        """Whether some row holds nothing but blanks and the header's own titles."""
        for position, title in enumerate(self.body.header):
            cells = pc.utf8_trim(table.column(position), PADDING)
            table = table.filter(pc.is_in(cells, pa.array(["", title])))
        return len(table) > 0

    def _irregular_block(
        self, block: str, rest: TextIO, first_row: int, positions: list[int]
    ) -> pd.DataFrame:
        """The block's rows, and as much of the rest as it takes to end on a row of the table."""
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
        """Runs of spaces are padding, unless the line needs them to stand for blank cells."""
        if line.count(" ") == self.width - 1:
            return line
        return " ".join(line.split()) + "\n"

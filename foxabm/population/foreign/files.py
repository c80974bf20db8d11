"""Find the header and the wanted columns in a CSV, TSV or Parquet file, or a DataFrame."""

import csv
import re
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import TextIO

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from foxabm.errors import InputError, require_choice
from foxabm.population.tally import COLUMNS
from foxabm.text import PLAIN_CHARACTERS, detect_encoding

_DELIMITERS = ",;\t| "
_HEADER_WITHIN = 200  # lines
_CHUNK = 200_000  # rows


def _plain(name: object) -> str:
    """A column's name without case, punctuation or a percent sign."""
    return re.sub(r"[\W_]+", "_", str(name).translate(PLAIN_CHARACTERS).casefold()).strip("_")


@dataclass(frozen=True)
class Wanted:
    names: dict[str, str]  # ours, and the table's
    required: tuple[str, ...]

    @classmethod
    def of(cls, mapping: Mapping[str, str], *, needs_world: bool) -> "Wanted":
        mapping = {_plain(ours): theirs for ours, theirs in mapping.items()}
        for ours in mapping:
            require_choice("column", ours, COLUMNS)
        taken = set(map(_plain, mapping.values()))
        names = {ours: ours for ours in COLUMNS if ours not in taken} | mapping
        return cls(names, tuple({"belief", *mapping, *["world"] * needs_world}))

    def missing(self, header: list[str]) -> list[str]:
        present = set(map(_plain, header))
        names = [self.names.get(ours, ours) for ours in sorted(self.required)]
        return [name for name in names if _plain(name) not in present]

    def positions(self, header: list[str]) -> dict[str, int]:
        if missing := self.missing(header):
            raise InputError(
                f"no column is named {' or '.join(missing)}; the nearest to a header is "
                f"{', '.join(header[:12])[:200]!r}. "
                "Map other names with --column, as in --column belief=q."
            )
        found = {}
        for ours, theirs in self.names.items():
            places = [k for k, name in enumerate(header) if _plain(name) == _plain(theirs)]
            if len(places) > 1:
                raise InputError(f"{len(places)} columns are named {theirs}. Keep or rename one.")
            if places:
                found[ours] = places[0]
        return found


@dataclass(frozen=True)
class RawTable:
    """Chunks of rows under our column names, indexed by row number as a spreadsheet shows it."""

    chunks: Iterator[pd.DataFrame]
    belief_title: str


def open_table(source: pd.DataFrame | Path, wanted: Wanted) -> RawTable:
    if isinstance(source, Path):
        with source.open("rb") as file:
            start = file.read(1 << 16)
        if start.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")):
            raise InputError("this is a workbook or an archive. Save the table as plain CSV.")
        if not start.startswith(b"PAR1"):
            return _open_text(source, detect_encoding(start), wanted)
        try:
            header = pq.read_schema(source).names
            used = [header[k] for k in wanted.positions(header).values()]
            source = pq.read_table(source, columns=used).to_pandas(ignore_metadata=True)
        except (pa.ArrowException, OSError) as error:
            raise InputError(f"this Parquet file is damaged ({error}).") from None
    header = list(map(str, source.columns))
    places = wanted.positions(header)
    rows = source.iloc[:, list(places.values())].set_axis(list(places), axis=1)
    rows.index = pd.RangeIndex(1, len(rows) + 1)
    chunks = (rows.iloc[k : k + _CHUNK] for k in range(0, len(rows), _CHUNK))
    return RawTable(chunks, header[places["belief"]])


def _open(path: Path, encoding: str) -> TextIO:
    return path.open(encoding=encoding, errors="replace")


def _open_text(path: Path, encoding: str, wanted: Wanted) -> RawTable:
    with _open(path, encoding) as file:
        lines = list(islice(iter(lambda: file.readline(1 << 16), ""), 2 * _HEADER_WITHIN))
    if not "".join(lines).strip():
        raise InputError("the file is empty.")
    if "\0" in lines[0]:
        raise InputError("this is not a text file. Save the table as CSV, TSV or Parquet.")
    readings = [
        (delimiter, number, _split(line, delimiter))
        for delimiter in _DELIMITERS
        for number, line in enumerate(lines[:_HEADER_WITHIN], start=1)
        if line.strip()
    ]

    def unlikeliness(reading: tuple[str, int, list[str]]) -> tuple[int, int]:
        """Spaces part the words of a title too, so among such lines the fewest strangers win."""
        delimiter, _, names = reading
        strangers = set(map(_plain, names)) - set(map(_plain, wanted.names.values()))
        return len(wanted.missing(names)), 1 + len(strangers) if delimiter == " " else 0

    delimiter, number, header = min(readings, key=unlikeliness)
    delimiter = delimiter if len(header) > 1 else ";"  # in a lone column, commas are decimal
    places = wanted.positions(header)
    body = [_split(line, delimiter) for line in lines[number:] if line.strip(f" \n{delimiter}")]
    # R's write.table gives rows a name, and gives the names no heading.
    named_rows = bool(body) and len({row[0] for row in body}) == len(body) > 2
    named_rows &= all(len(row) == len(header) + 1 and row[-1] for row in body)
    if named_rows and delimiter == ",":  # or is the extra field the decimals of a belief?
        at = places["belief"]
        named_rows = not all(row[at] in ("0", "1") and row[at + 1].isdigit() for row in body)
    columns = {place + named_rows: name for name, place in places.items()}
    chunks = _text_chunks(path, encoding, delimiter, number, len(header) + named_rows, columns)
    return RawTable(chunks, header[places["belief"]])


def _split(line: str, delimiter: str) -> list[str]:
    line = line.strip() if delimiter == " " else line.rstrip("\n")
    return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])


def _text_chunks(
    path: Path, encoding: str, delimiter: str, header_line: int, width: int, columns: dict[int, str]
) -> Iterator[pd.DataFrame]:
    """Spare columns on the right take trailing delimiters, and show up rows that are too long."""
    too_long = "has more fields than the header. If decimals are commas, separate with semicolons."
    spare = list(range(width, width + 2))
    with _open(path, encoding) as file, warnings.catch_warnings():
        warnings.simplefilter("error", pd.errors.ParserWarning)
        for _ in range(header_line):
            file.readline()
        try:
            for chunk in pd.read_csv(
                file,
                sep=r"\s+" if delimiter == " " else delimiter,
                header=None,
                names=range(width + 2),
                dtype=str,
                index_col=False,
                na_filter=False,
                skip_blank_lines=False,
                skipinitialspace=True,
                chunksize=_CHUNK,
            ):
                chunk.index += header_line + 1
                filled = chunk.fillna("").apply(
                    lambda column: column.str.strip(" \t\x1a\xa0") != ""
                )
                if (extra := filled[spare].any(axis=1)).any():
                    raise InputError(f"row {extra.idxmax()} {too_long}")
                yield chunk.loc[filled.any(axis=1), list(columns)].rename(columns=columns)
        except (pd.errors.ParserError, pd.errors.ParserWarning) as error:
            if found := re.search(r"inside string starting at row (\d+)", str(error)):
                row = int(found[1]) + header_line + 1
                raise InputError(f"row {row} opens a quote that is never closed.") from None
            found = re.search(r"in line (\d+)", str(error))
            raise InputError(
                f"row {header_line + (int(found[1]) if found else 1)} {too_long}"
            ) from None

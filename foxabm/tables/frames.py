"""Read tables whose columns already have types: DataFrames, and Parquet, Arrow and Stata files.

These formats have no header row, so their first row of data is row 1.
"""

import struct
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from foxabm.common import limits
from foxabm.errors import InputError
from foxabm.tables.archives import require_within_limit
from foxabm.tables.sheet import CHUNK, Sheet
from foxabm.tables.values import as_text

# Text stays in Arrow's compact form, and is not converted to Python strings.
_TEXT = dict.fromkeys([pa.string(), pa.large_string()], pd.StringDtype("pyarrow"))


def open_frame(frame: pd.DataFrame) -> Sheet:
    """Open a DataFrame as a sheet. The levels of its index count as columns."""
    header = [as_text(heading) for heading in frame.columns]
    columns = [frame.iloc[:, position].array for position in range(len(header))]
    for level, name in enumerate(frame.index.names):
        unnamed = "index" if frame.index.nlevels == 1 else f"level_{level}"
        heading = unnamed if name is None else as_text(name)
        if heading not in header:
            header.append(heading)
            columns.append(frame.index.get_level_values(level))

    def chunks(positions: list[int]) -> Iterator[pd.DataFrame]:
        """Yield the columns at these positions, chunk by chunk."""
        for start in range(0, len(frame), CHUNK):
            yield _chunk(
                {position: columns[position][start : start + CHUNK] for position in positions},
                start,
            )

    return Sheet(header, chunks)


def open_parquet(path: Path) -> Sheet:
    """Open a Parquet file as a sheet.

    Arrow is given an open file and not a path, because it would read a path that contains : as a
    URI, and one that contains = as a partition column.
    """

    def batches(names: list[str]) -> Iterator[pa.RecordBatch]:
        """Yield the named columns, reading one batch of rows at a time."""
        with _reporting_damage("Parquet"), path.open("rb") as file:
            reader = pq.ParquetFile(file, pre_buffer=False)
            yield from reader.iter_batches(CHUNK, columns=names, use_threads=False)

    with _reporting_damage("Parquet"), path.open("rb") as file:
        stored = pq.ParquetFile(file)
        return _arrow_sheet(stored.schema_arrow, stored.metadata.num_rows, batches)


def open_arrow(path: Path) -> Sheet:
    """Open a Feather file, which is Arrow's file format, or an Arrow stream, as a sheet."""
    with _reporting_damage("Arrow"), path.open("rb") as file:
        is_file = file.read(6) == b"ARROW1"
        file.seek(0)
        reader = pa.ipc.open_file(file) if is_file else pa.ipc.open_stream(file)
        batches, size = [], 0
        for batch in map(reader.get_batch, range(reader.num_record_batches)) if is_file else reader:
            require_within_limit(size := size + batch.nbytes, path)  # a batch may be compressed
            batches.append(batch)
        table = pa.Table.from_batches(batches, reader.schema)
        table.validate(full=True)
    return _arrow_sheet(table.schema, len(table), lambda n: table.select(n).to_batches(CHUNK))


def open_stata(path: Path) -> Sheet:
    """Open a Stata file as a sheet, keeping both the codes and the labels of labelled values."""
    with _reporting_damage("Stata"):
        with path.open("rb") as file:
            codes = pd.read_stata(file, convert_categoricals=False, convert_dates=False)
        labels = [_stata_labels(path, codes[heading]) for heading in codes.columns]
    sheet = open_frame(codes)

    def chunks(positions: list[int]) -> Iterator[pd.DataFrame]:
        for position in positions:
            if position < len(labels) and labels[position] is None:
                raise InputError(
                    f"{sheet.header[position]} gives one label to two codes, which may or may not "
                    "mean the same. Save the column without labels, or as text (decode)."
                )
        return sheet.chunks(positions)

    return replace(sheet, chunks=chunks, labels={k: v for k, v in enumerate(labels) if v})


def _stata_labels(path: Path, codes: pd.Series) -> dict[Any, str] | None:
    """Return the label of each labelled code in one column, or None if two codes share a label.

    pandas does not say which set of labels belongs to which column. So the column is read a second
    time, with its labels applied, and the two versions are paired.
    """
    if not pd.api.types.is_numeric_dtype(codes) or (codes.dropna() % 1 != 0).any():
        return {}
    try:
        with path.open("rb") as file:
            labelled = pd.read_stata(file, columns=[codes.name], convert_dates=False)[codes.name]
    except ValueError:
        return None
    firsts = ~codes.duplicated()
    pairs = zip(codes[firsts], labelled[firsts], strict=True)
    return {code: label for code, label in pairs if isinstance(label, str)}


def _arrow_sheet(
    schema: pa.Schema, rows: int, batches: Callable[[list[str]], Iterable[pa.RecordBatch]]
) -> Sheet:
    """Return a sheet for Arrow data. `batches` yields the named columns in chunks."""
    if rows > limits.TABLE_ROWS:
        raise InputError(f"the table has more than the limit of {limits.TABLE_ROWS:,} rows.")
    # pandas stores a RangeIndex as metadata and not as a column, so a named one is rebuilt here.
    indexes = (schema.pandas_metadata or {}).get("index_columns", [])
    ranges = {
        index["name"]: range(index["start"], index["stop"], index["step"])
        for index in indexes
        if isinstance(index, dict) and index["name"] not in (None, *schema.names)
    }
    # If another program has since added or removed rows, that metadata no longer fits them.
    ranges = {name: index for name, index in ranges.items() if len(index) == rows}
    headings = [*schema.names, *ranges]

    def chunks(positions: list[int]) -> Iterator[pd.DataFrame]:
        """Yield the columns at these positions, with one chunk for each batch."""
        start, stored = (
            0,
            [headings[position] for position in positions if headings[position] not in ranges],
        )
        for batch in batches(stored):
            columns = {}
            for position in positions:
                if headings[position] in ranges:
                    columns[position] = pd.Index(
                        ranges[headings[position]][start : start + len(batch)]
                    )
                else:
                    columns[position] = (
                        batch[headings[position]].to_pandas(types_mapper=_TEXT.get).array
                    )
            yield _chunk(columns, start)
            start += len(batch)

    return Sheet(list(map(str, headings)), chunks)


def _chunk(columns: dict[int, Iterable[Any]], start: int) -> pd.DataFrame:
    """Return these columns as a chunk that follows `start` earlier rows."""
    chunk = pd.DataFrame(
        {position: _as_scalars(pd.Series(cells)) for position, cells in columns.items()}
    )
    return chunk.set_axis(pd.RangeIndex(start + 1, start + 1 + len(chunk)))


def _as_scalars(cells: pd.Series) -> pd.Series:
    """Convert cells that hold lists or the like to text, so that an error can name their row."""
    if cells.dtype == object and pd.api.types.infer_dtype(cells).startswith(("mixed", "unknown")):
        return cells.map(lambda cell: cell if pd.api.types.is_scalar(cell) else str(cell))
    return cells


@contextmanager
def _reporting_damage(kind: str) -> Iterator[None]:
    """Turn a library's error in reading a file of this kind into an InputError."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except (pa.ArrowException, OSError, ValueError, struct.error) as error:
        raise InputError(f"this {kind} file is damaged ({error}). Save it again.") from None

"""Write files so that a crash cannot leave half of one, and store tables as Parquet or CSV.

The Parquet functions give pyarrow an open file and never a path. Given a path, pyarrow would
read a name such as `run-14:30` as a URI, and one such as `cost=5` as a column of the table.
"""

import os
import sys
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

import pandas as pd


@contextmanager
def atomic_write(path: Path) -> Iterator[BinaryIO]:
    """Open a file for an atomic write: `path` gets either all of the new content or none of it.

    The content goes to a draft file, which is flushed to the disk and then renamed to `path`.
    """
    draft = path.with_name(f"{path.name}.draft")
    try:
        with draft.open("wb") as file:
            yield file
            file.flush()
            _flush_to_disk(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def sync(path: Path) -> None:
    """Wait until a file, or a folder's list of names, is on the disk and safe from a power cut."""
    with suppress(PermissionError):  # Windows cannot open a folder
        descriptor = os.open(path, os.O_RDONLY if path.is_dir() else os.O_RDWR)
        try:
            _flush_to_disk(descriptor)
        except OSError:
            if not path.is_dir():  # some network file systems cannot sync a folder
                raise
        finally:
            os.close(descriptor)


def _flush_to_disk(descriptor: int) -> None:
    """Wait until an open file is on the disk.

    On macOS, `fsync` leaves the data in the drive's own cache, and only `F_FULLFSYNC` empties that.
    Some network drives do not support it, and `fsync` is then the best that can be done.
    """
    if sys.platform != "win32":
        import fcntl

        if hasattr(fcntl, "F_FULLFSYNC"):
            with suppress(OSError):
                fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
                return
    os.fsync(descriptor)


def checksum(path: Path) -> str:
    """Return the CRC-32 checksum of a file, as eight hexadecimal digits."""
    total = 0
    with path.open("rb") as file:
        while block := file.read(2**20):
            total = zlib.crc32(block, total)
    return f"{total:08x}"


def read_parquet(path: Path) -> pd.DataFrame:
    """Return the table in a Parquet file."""
    import pyarrow.parquet as pq

    with path.open("rb") as file:
        return pq.ParquetFile(file).read().to_pandas()


def write_parquet(table: pd.DataFrame, file: BinaryIO) -> None:
    """Write a table, without its index, to an open file as Parquet.

    A column that Parquet cannot store, such as a user's column of mixed types, is written as text.
    """
    import pyarrow as pa
    import pyarrow.parquet as pq

    for name in table.columns[table.dtypes == "object"]:
        try:
            pa.array(table[name], from_pandas=True)
        except (pa.ArrowException, OverflowError):
            table = table.assign(**{name: table[name].map(str, na_action="ignore")})
    pq.write_table(pa.Table.from_pandas(table, preserve_index=False), file)


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """Write a CSV file, with an apostrophe before text that a spreadsheet would evaluate."""

    def as_text(cell: object) -> object:
        is_formula = isinstance(cell, str) and cell.lstrip(" ").startswith(tuple("=+-@\t\r\n"))
        return f"'{cell}" if is_formula else cell

    guarded = {
        name: cells.astype(object).map(as_text)
        for name, cells in table.items()
        if not pd.api.types.is_numeric_dtype(cells)
    }
    with path.open("w", encoding="utf-8", errors="replace", newline="") as file:
        table.assign(**guarded).rename(columns=as_text).to_csv(file, index=False)

"""Files that are whole on the disk before anything relies on them.

Parquet goes through open files, because pyarrow takes a path such as `run-14:30` for a URI, and
one such as `cost=5` for a column.
"""

import os
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

import pandas as pd


@contextmanager
def writing_whole(path: Path) -> Iterator[BinaryIO]:
    """A file that takes this name only once it is all written and on the disk."""
    draft = path.with_name(f"{path.name}.draft")
    try:
        with draft.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def sync(path: Path) -> None:
    """Wait until a file, or a folder's list of names, would survive a power cut."""
    with suppress(PermissionError):  # Windows opens no folder
        descriptor = os.open(path, os.O_RDONLY if path.is_dir() else os.O_RDWR)
        try:
            os.fsync(descriptor)
        except OSError:
            if not path.is_dir():  # some network file systems sync no folder
                raise
        finally:
            os.close(descriptor)


def checksum(path: Path) -> str:
    total = 0
    with path.open("rb") as file:
        while block := file.read(2**20):
            total = zlib.crc32(block, total)
    return f"{total:08x}"


def read_parquet(path: Path) -> pd.DataFrame:
    import pyarrow.parquet as pq

    with path.open("rb") as file:
        return pq.ParquetFile(file).read().to_pandas()


def write_parquet(table: pd.DataFrame, file: BinaryIO) -> None:
    """A column that mixes types, as one of a user's own may, is written as text."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    for name in table.columns[table.dtypes == "object"]:
        try:
            pa.array(table[name], from_pandas=True)
        except (pa.ArrowException, OverflowError):
            table = table.assign(**{name: table[name].map(str, na_action="ignore")})
    pq.write_table(pa.Table.from_pandas(table, preserve_index=False), file)

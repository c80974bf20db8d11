"""Open a table in any supported format.

The format is recognised from the first bytes of the file, its *signature*, and never from the
file's name.
"""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TypeAlias

import pandas as pd

from foxabm.common import limits
from foxabm.common.text import require_file, user_path
from foxabm.errors import InputError
from foxabm.tables import archives, delimited, frames, netlogo
from foxabm.tables.column_names import WantedColumns, normalised_name
from foxabm.tables.reading_options import ReadingOptions
from foxabm.tables.sheet import Sheet

Table: TypeAlias = pd.DataFrame | str | os.PathLike[str]

# Signatures are regular expressions. A workbook is a zip file, or an OLE file if it is .xls.
_WORKBOOK = rb"PK\x03\x04|\xd0\xcf\x11\xe0"
_READERS_BY_SIGNATURE = {
    rb"PAR1": frames.open_parquet,
    rb"ARROW1|\xff\xff\xff\xff": frames.open_arrow,
    rb"<stata_dta>|[\x69-\x73][\x01\x02]\x01": frames.open_stata,
}
# Formats that are recognised only so that the error can say how to convert them.
_NOT_READ = {
    rb"\$FL[23]": "an SPSS file. In SPSS, choose File, Save As, and CSV or Excel",
    rb"[XAB]\n\x00\x00\x00|RD[XAB][23]\n": "R's own format. In R, save it with write.csv(table)",
    rb"MATLAB \d": "a MATLAB file. In MATLAB, save it with writetable(table, 'table.csv')",
    rb"\x89HDF": "an HDF5 file. Save the table as CSV or Parquet",
    rb"\x93NUMPY": "a NumPy array. Save it as CSV, with a name for each column",
    rb"\x80[\x02-\x05]": "a pickle, which could run code. Save the table as CSV or Parquet",
    rb"FEA1": "the first version of Feather. Save it again as Feather, or as Parquet",
    rb'\s*(\[\s*)?\{\s*"': "JSON. Save the table as CSV, or pass pandas.read_json(path) in Python",
}
# The most layers of compression or archiving that are unpacked. A .tar.gz file has two.
_MAX_LAYERS = 3


@contextmanager
def open_table(table: Table, wanted: WantedColumns, reading: ReadingOptions) -> Iterator[Sheet]:
    """Open a DataFrame or a file as a sheet, for the length of a `with` block.

    Any InputError raised within the block has the file's name put in front of its message. That is
    why the messages in this package begin in lower case.
    """
    if isinstance(table, pd.DataFrame):
        with _prefixing_errors("the table"):
            yield frames.open_frame(table)
        return
    if not isinstance(table, str | os.PathLike):
        raise InputError(f"A table is a pandas DataFrame or a path, not a {type(table).__name__}.")
    path = user_path(table)
    require_file(path, limits.TABLE_BYTES, "a table")
    with _prefixing_errors(str(table)), _unpacked(path) as unpacked:
        yield _open_file(unpacked, wanted, reading)


@contextmanager
def _prefixing_errors(label: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{label}: {error}") from None


@contextmanager
def _unpacked(path: Path, layers: int = _MAX_LAYERS) -> Iterator[Path]:
    """Yield the path of the file, or of a temporary unpacked copy if it is packed."""
    packing = archives.packing_of(path, _first_bytes(path))
    if packing is None:
        yield path
        return
    if layers == 0:
        raise InputError("this is an archive of archives. Unpack it, and name one table.")
    with TemporaryDirectory(prefix="foxabm-") as folder:
        archives.unpack(path, packing, target := Path(folder) / "table")
        with _unpacked(target, layers - 1) as unpacked:
            yield unpacked


def _first_bytes(path: Path) -> bytes:
    """Return the first bytes of a file, which are enough to hold any signature."""
    if not path.is_file():
        raise InputError("a table is read twice, so it cannot be a pipe. Save it as a file.")
    try:
        with path.open("rb") as file:
            return file.read(512)
    except OSError as error:
        raise InputError(f"this file cannot be opened ({error.strerror}).") from None


def _open_file(path: Path, wanted: WantedColumns, reading: ReadingOptions) -> Sheet:
    """Open an unpacked file with the reader for its signature, or else as delimited text."""
    start = _first_bytes(path)
    for signature, open_typed in _READERS_BY_SIGNATURE.items():
        if re.match(signature, start):
            return open_typed(path)
    for signature, what in _NOT_READ.items():
        if re.match(signature, start):
            raise InputError(f"this is {what}.")
    if re.match(_WORKBOOK, start):
        from foxabm.tables.workbooks import open_workbook

        where = {normalised_name(column): values for column, values in reading.where.items()}
        return open_workbook(path, wanted, where.get("sheet", ()))
    lines = delimited.first_lines(path)
    if netlogo.is_behaviorspace(lines):
        netlogo.require_table_layout(lines)
        return netlogo.with_lists_expanded(delimited.open_delimited(path, wanted))
    return delimited.open_delimited(path, wanted)

"""Open a table in any supported format.

The format is recognised from the first bytes of the file, its *signature*, and never from the
file's name.
"""

import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path

import pandas as pd

from foxabm.common import limits
from foxabm.common.text import require_file
from foxabm.errors import InputError
from foxabm.tables import archives, delimited, frames, netlogo
from foxabm.tables.column_names import FILE, WantedColumns, normalised_name, positions_named
from foxabm.tables.files import name_without_suffix, prefixing_errors
from foxabm.tables.reading_options import ReadingOptions
from foxabm.tables.sheet import Sheet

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
def open_table(
    table: pd.DataFrame | Path, wanted: WantedColumns, reading: ReadingOptions, among_several: bool
) -> Iterator[Sheet]:
    """Open a DataFrame or a file as a sheet, for the length of a `with` block.

    Any InputError raised within the block has the file's name put in front of its message.
    """
    if isinstance(table, pd.DataFrame):
        with prefixing_errors("the table"):
            yield frames.open_frame(table)
        return
    require_file(table, limits.TABLE_BYTES, "a table")
    with prefixing_errors(str(table)), _unpacked(table) as unpacked:
        sheet = replace(_open_file(unpacked, wanted, reading), file=str(table))
        names_subject = among_several and reading.takes_ids_from_files
        named = [*reading.where, *"+".join(reading.columns.values()).split("+")]
        if names_subject or (FILE in named and not positions_named(FILE, sheet.header)):
            sheet = _with_file_column(sheet, name_without_suffix(table))
        yield sheet


def _with_file_column(sheet: Sheet, name: str) -> Sheet:
    """Return the sheet with one more column, `file`, which holds this name in every row."""
    added = len(sheet.header)

    def chunks(positions: list[int]) -> Iterator[pd.DataFrame]:
        for chunk in sheet.chunks([position for position in positions if position != added]):
            if added in positions:
                chunk[added] = pd.Series(name, chunk.index, "string[pyarrow]")
            yield chunk

    header = [f"{FILE} column" if heading.strip() == FILE else heading for heading in sheet.header]
    return replace(sheet, header=[*header, FILE], chunks=chunks)


@contextmanager
def _unpacked(original: Path) -> Iterator[Path]:
    """Yield the path of the file, or of a temporary unpacked copy if it is packed."""
    with ExitStack() as stack:
        path, layers = original, 0
        while packing := archives.packing_of(path, _first_bytes(path)):
            if (layers := layers + 1) > _MAX_LAYERS:
                raise InputError("this is an archive of archives. Unpack it, and name one table.")
            folder = (
                stack.enter_context(archives.temporary_folder()) if layers == 1 else path.parent
            )
            target = folder / f"layer-{layers}"
            archives.unpack(path, packing, target, original)
            path = target
        yield path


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

"""Unpack a compressed table, or the one table in an archive.

A *packing* is a compression or archive format, such as gzip or tar.
"""

import bz2
import gzip
import lzma
import re
import shutil
import signal
import tarfile
import threading
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path, PureWindowsPath
from tempfile import TemporaryDirectory
from typing import Any

import pyarrow as pa

from foxabm.common import limits
from foxabm.errors import InputError
from foxabm.tables.files import may_be_table
from foxabm.tables.values import listing

# A regular expression for the first bytes of a file in each packing.
_PACKINGS = {
    "gzip": rb"\x1f\x8b",
    "bzip2": rb"BZh\d1AY&SY",
    "xz": rb"\xfd7zXZ\x00",
    "zstd": rb"\x28\xb5\x2f\xfd",
    "zip": rb"PK(\x03\x04|\x05\x06)",
    "tar": rb".{257}ustar(\x00|  \x00)",
}
# A zip file that holds one of these is an .xlsx, .xlsb or .ods workbook.
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
# What the unpacking libraries raise for a damaged file.
_DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError)


def packing_of(path: Path, start: bytes) -> str | None:
    """Return the name of the file's packing, or None if it is not packed.

    `start` holds the first bytes of the file. A workbook is stored as a zip file, but does not
    count as packed.
    """
    for packing, signature in _PACKINGS.items():
        if re.match(signature, start, re.DOTALL):
            return None if packing == "zip" and _is_workbook(path) else packing
    return None


def _is_workbook(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return not _WORKBOOK_PARTS.isdisjoint(n.replace("\\", "/") for n in archive.namelist())
    except zipfile.BadZipFile:
        return False


def unpack(path: Path, packing: str, target: Path, original: Path) -> None:
    """Write the unpacked table to `target`. `original` is the user's file, which sets the limit."""
    with (
        reporting_damage(f"{packing} file"),
        _unpacked_stream(path, packing) as source,
        target.open("wb") as file,
    ):
        while block := source.read(1 << 20):
            file.write(block)
            require_within_limit(file.tell(), original)


def require_within_limit(unpacked_bytes: int, path: Path) -> None:
    """Raise InputError if a file unpacks to far more than any real table of its size would."""
    limit = max(limits.UNPACKED_BYTES, limits.UNPACKED_RATIO * path.stat().st_size)
    if unpacked_bytes > (limit := min(limit, limits.TABLE_BYTES)):
        raise InputError(
            f"this unpacks to more than the limit of {limit:,} bytes for a file of its size. If it "
            "is a real table, save it unpacked, as CSV or Parquet."
        )


@contextmanager
def reporting_damage(kind: str) -> Iterator[None]:
    """Turn a library's error in unpacking this kind of file into an InputError."""
    try:
        yield
    except (*_DAMAGE, RuntimeError) as error:  # zipfile raises RuntimeError if it needs a password
        raise InputError(
            f"this {kind} could not be unpacked ({error}). Unpack it yourself, or save it again."
        ) from None


@contextmanager
def temporary_folder() -> Iterator[Path]:
    """Yield a folder that is removed afterwards, even if the signal SIGTERM ends the process."""

    def remove_and_end(number: int, _: object) -> None:
        shutil.rmtree(folder, ignore_errors=True)
        signal.signal(number, signal.SIG_DFL)
        signal.raise_signal(number)

    is_main = threading.current_thread() is threading.main_thread()
    with TemporaryDirectory(prefix="foxabm-") as folder, ExitStack() as afterwards:
        if is_main and signal.getsignal(signal.SIGTERM) == signal.SIG_DFL:
            signal.signal(signal.SIGTERM, remove_and_end)
            afterwards.callback(signal.signal, signal.SIGTERM, signal.SIG_DFL)
        yield Path(folder)


@contextmanager
def _unpacked_stream(path: Path, packing: str) -> Iterator[Any]:
    """Yield a binary stream of the unpacked content."""
    with path.open("rb") as file:
        if packing == "zip":
            with zipfile.ZipFile(file) as archive:
                names = [member.filename for member in archive.infolist() if not member.is_dir()]
                yield archive.open(_only_table(names))
        elif packing == "tar":
            with tarfile.open(fileobj=file) as bundle:
                names = [member.name for member in bundle if member.isfile()]
                yield bundle.extractfile(_only_table(names))
        elif packing == "zstd":
            yield pa.CompressedInputStream(file, "zstd")
        else:
            yield {"gzip": gzip, "bzip2": bz2, "xz": lzma}[packing].open(file)


def _only_table(names: list[str]) -> str:
    """Return the one name in an archive that is not a README, a licence or a hidden file."""
    tables = [name for name in names if may_be_table(PureWindowsPath(name).name)]  # / or \
    if len(tables) != 1:
        raise InputError(
            f"this archive holds {listing(tables) or 'no table'}. Unpack it, and name one table, "
            "or the folder of tables."
        )
    return tables[0]

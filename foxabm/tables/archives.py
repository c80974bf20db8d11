"""Unpack a compressed table, or the one table in an archive."""

import bz2
import gzip
import lzma
import re
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import Any

import pyarrow as pa

from foxabm.common import limits
from foxabm.errors import InputError
from foxabm.tables.values import listing

_PACKINGS = {
    "gzip": rb"\x1f\x8b",
    "bzip2": rb"BZh\d1AY&SY",
    "xz": rb"\xfd7zXZ\x00",
    "zstd": rb"\x28\xb5\x2f\xfd",
    "zip": rb"PK(\x03\x04|\x05\x06)",
    "tar": rb".{257}ustar(\x00|  \x00)",
}
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError)


def packing_of(path: Path, start: bytes) -> str | None:
    """How a file that begins so is packed, if it is. A workbook is a zip file, but no archive."""
    for packing, signature in _PACKINGS.items():
        if re.match(signature, start, re.DOTALL):
            return None if packing == "zip" and _is_workbook(path) else packing
    return None


def _is_workbook(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return not _WORKBOOK_PARTS.isdisjoint(archive.namelist())
    except zipfile.BadZipFile:
        return False


def unpack(path: Path, packing: str, target: Path) -> None:
    try:
        with _packed(path, packing) as source, target.open("wb") as file:
            while block := source.read(1 << 20):
                file.write(block)
                if file.tell() > limits.TABLE_BYTES:
                    raise InputError(
                        f"this unpacks to more than the limit of {limits.TABLE_BYTES:,} bytes."
                    )
    except (*_DAMAGE, RuntimeError) as error:  # the last is zipfile's, for a password
        raise InputError(
            f"this {packing} file could not be unpacked ({error}). "
            "Unpack it yourself, or save it again."
        ) from None


@contextmanager
def _packed(path: Path, packing: str) -> Iterator[Any]:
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
    """The one file that is neither a note nor what macOS adds."""
    ignored = (".", "readme", "license", "licence")
    tables = [name for name in names if not PurePosixPath(name).name.lower().startswith(ignored)]
    if len(tables) != 1:
        raise InputError(
            f"this archive holds {listing(tables) or 'no table'}. Unpack it, and name one table."
        )
    return tables[0]

"""Read text files and numbers in the many forms in which people save and type them.

A file may be in UTF-8, UTF-16, UTF-32 or a Windows code page. A number may be a decimal with a
point or a comma, a fraction or a percentage.
"""

import codecs
import os
import re
from pathlib import Path
from typing import TextIO

from foxabm.errors import InputError

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)

# A table for `str.translate` that undoes a word processor's typography. It turns curly quotes,
# dashes and special spaces into their ASCII forms, and removes invisible characters.
PLAIN_CHARACTERS = str.maketrans(
    dict.fromkeys("\u201c\u201d\u201e\u00ab\u00bb", '"')
    | dict.fromkeys("\u2018\u2019\u201a", "'")
    | dict.fromkeys("\u2212\u2013", "-")
    | dict.fromkeys("\u00a0\u2009\u202f\u3000", " ")
    | dict.fromkeys("\ufeff\u200b\x1a", "")
)


def user_path(path: str | os.PathLike[str]) -> Path:
    """Return the path with a leading ~ expanded to the home folder.

    If there is no such home folder, as in ~nobody-here, the ~ stays as part of the name.
    """
    return Path(os.path.expanduser(path))  # noqa: PTH111, since Path's own method would raise


def require_file(path: Path, limit: int, kind: str) -> None:
    """Raise `InputError` unless `path` is a file of at most `limit` bytes.

    `kind` says what the file should hold, such as "a scenario", for the error message.
    """
    if path.is_dir():
        raise InputError(f"{path} is a folder. Name a file in it.")
    if not path.exists():
        raise InputError(f"There is no file {path}.")
    if (size := path.stat().st_size) > limit:
        raise InputError(f"{path} has {size:,} bytes, past the limit of {limit:,} for {kind}.")


def detect_encoding(start: bytes) -> str:
    """Return the likely encoding of a file that begins with these bytes.

    A byte-order mark decides, if there is one. Otherwise, many zero bytes mean UTF-16, and bytes
    that are not valid UTF-8 mean the Windows code page 1252. Every key and number that foxabm
    reads is ASCII, so a wrong guess between code pages can change only comments and the spelling
    of subjects' names.
    """
    for mark, encoding in _BYTE_ORDER_MARKS:
        if start.startswith(mark):
            return encoding
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if start[offset::2].count(0) > len(start) / 4:
            return encoding
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8-sig"


def encoding_of(path: Path) -> str:
    """Return the likely encoding of a file, judged from its first 64 KiB."""
    with path.open("rb") as file:
        return detect_encoding(file.read(1 << 16))


def open_text(path: Path) -> TextIO:
    """Open a text file for reading, in the encoding that it seems to have.

    A file may even mix UTF-8 with bytes from a Windows code page.
    """
    encoding = encoding_of(path)
    if encoding in ("cp1252", "utf-8-sig"):
        return path.open(encoding="utf-8-sig", errors="foxabm.cp1252")
    return path.open(encoding=encoding, errors="backslashreplace")


def _as_cp1252(error: UnicodeError) -> tuple[str, int]:
    """Decode bytes that are not valid UTF-8 as code page 1252. This is a codec error handler."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "backslashreplace"), error.end


codecs.register_error("foxabm.cp1252", _as_cp1252)


def parse_number(text: str) -> float:
    """Return the number in a string such as "0.25", "0,25", "1/4", "25%" or "1_000".

    "1,900" raises `InputError`, because its comma could mark either decimals or thousands.
    """
    plain = text.translate(PLAIN_CHARACTERS).strip().strip("\"'").strip()
    if re.fullmatch(r"[+-]?[1-9]\d{0,2}(,\d{3})+", plain):
        raise InputError(
            f"the comma in {plain} could mark decimals or thousands. "
            f"Write {plain.replace(',', '')}, or use a decimal point"
        )
    plain = plain.replace(",", ".")
    try:
        if plain.endswith("%"):
            return float(f"{plain[:-1].strip()}e-2")
        numerator, slash, denominator = plain.partition("/")
        return float(numerator) / float(denominator) if slash else float(plain)
    except (ValueError, ZeroDivisionError):
        raise InputError("this is not a number. Write it like 0.25, 1/4 or 25%") from None

"""Record the checksums of a results folder's files, so that later damage to them is noticed.

`checksums.json` holds a CRC-32 for each Parquet file, under its path within the folder. It also has
one for the summary in `run.json`. That one is of the parsed content, so it does not change if a
program converts the file's line ends.
"""

import json
import warnings
import zlib
from pathlib import Path
from typing import Any

from foxabm.common import disk
from foxabm.errors import InputError
from foxabm.storage.folder import CHECKSUMS, MANIFEST

_ADVICE = (
    "Restore the folder from a copy, or run the job again. If you changed the file on purpose, "
    f"delete {CHECKSUMS}."
)


def write_checksums(folder: Path) -> None:
    """Write the checksums of the summary and of all the Parquet files in a folder."""
    checksums = {MANIFEST: _of_summary(json.loads((folder / MANIFEST).read_bytes()))}
    for file in sorted(folder.rglob("*.parquet")):
        checksums[file.relative_to(folder).as_posix()] = disk.checksum(file)
    (folder / CHECKSUMS).write_text(json.dumps(checksums, indent=2) + "\n", encoding="utf-8")


def read_checksums(folder: Path) -> dict[str, str]:
    """Return a folder's checksums by file name, or {} if it was stored without any."""
    try:
        checksums = json.loads((folder / CHECKSUMS).read_bytes())
    except FileNotFoundError:
        return {}
    except (ValueError, RecursionError):
        checksums = None
    if not (isinstance(checksums, dict) and MANIFEST in checksums):
        raise InputError(f"{folder} is damaged: {CHECKSUMS} cannot be read. {_ADVICE}")
    return checksums


def require_intact(folder: Path, name: str, checksums: dict[str, str]) -> None:
    """Raise `InputError` if the folder has checksums, and this file does not match them."""
    if checksums and disk.checksum(folder / name) != checksums.get(name):
        raise InputError(
            f"{folder} is damaged: {name} does not match its checksum in {CHECKSUMS}. {_ADVICE}"
        )


def warn_if_edited(folder: Path, summary: dict[str, Any], checksums: dict[str, str]) -> None:
    """Warn if the folder has checksums, and the summary that was read does not match them."""
    if checksums and _of_summary(summary) != checksums[MANIFEST]:
        warnings.warn(
            f"{folder / MANIFEST} was edited or damaged after it was written: it does not match "
            f"its checksum in {CHECKSUMS}. Its settings and numbers may not be those of the job.",
            stacklevel=3,
        )


def _of_summary(summary: dict[str, Any]) -> str:
    return f"{zlib.crc32(json.dumps(summary).encode()):08x}"

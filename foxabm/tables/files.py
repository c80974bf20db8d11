"""Find the files that make up a table: one file, a list of files, or those in a folder."""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from foxabm.common.phrases import plural
from foxabm.common.text import user_path
from foxabm.errors import InputError
from foxabm.tables.log import ReadingLog
from foxabm.tables.values import listing

Table: TypeAlias = pd.DataFrame | str | os.PathLike[str] | Sequence[str | os.PathLike[str]]

_PACKED = r"(\.tar)?\.(gz|bz2|xz|zst|zip)"
_TABLE_SUFFIX = rf"\.(csv|tsv|txt|dat|xlsx?|xls[bm]|ods|parquet|feather|arrow|dta)({_PACKED})?$"
# Hidden files, the lock file of a workbook that is open in Excel, and documentation.
_NOT_TABLES = (".", "~$", "readme", "license", "licence")


def paths_of(table: Table) -> list[Path]:
    """Return the paths that the user gave, of which a DataFrame has none."""
    if isinstance(table, pd.DataFrame):
        return []
    paths = []
    for item in table if isinstance(table, list | tuple) else [table]:
        if not isinstance(item, str | os.PathLike):
            within = "" if item is table else f" of {type(item).__name__}"
            raise InputError(
                "A table is a pandas DataFrame, a path or a list of paths, and not a "
                f"{type(table).__name__}{within}."
            )
        paths.append(user_path(item))
    if not paths:
        raise InputError("The list of files is empty. Name at least one.")
    return paths


def files_of(table: Table, log: ReadingLog) -> tuple[str, list[pd.DataFrame | Path]]:
    """Return a name for the whole table, and its parts in the order in which they are joined."""
    paths = paths_of(table)
    if not paths:
        return "the table", [table]
    files = [
        file for path in paths for file in (_tables_in(path, log) if path.is_dir() else [path])
    ]
    if len({file.resolve() for file in files}) < len(files):
        raise InputError("One of the files is named twice. Name each once.")
    if len(files) > 1:
        names = listing([file.name for file in files], most=4)
        log.notes.append(f"The table joins {plural(len(files), 'file')}: {names}.")
    return str(paths[0]) if len(paths) == 1 else "the files", list(files)


def _tables_in(folder: Path, log: ReadingLog) -> list[Path]:
    """Return the tables in a folder, with 9 before 10, and note what else the folder holds."""
    if (folder / "run.json").exists():
        raise InputError(f"{folder} holds foxabm's results. Name one table in it.")
    items = sorted(
        (item for item in folder.iterdir() if not item.name.startswith(".")),
        key=lambda item: re.sub(r"\d+", lambda digits: digits[0].zfill(20), item.name),
    )
    tables = [
        item
        for item in items
        if re.search(_TABLE_SUFFIX, item.name, re.IGNORECASE) and may_be_table(item.name)
    ]
    if not tables:
        raise InputError(
            f"The folder {folder} holds no table, such as a .csv file. Name the files themselves."
        )
    if others := sorted(item.name for item in set(items) - set(tables)):
        log.notes.append(f"Not read in {folder}, since they are not tables: {listing(others, 4)}.")
    return tables


def may_be_table(name: str) -> bool:
    """Return whether a file in a folder or an archive may be a table, to judge by its name."""
    return not name.lower().startswith(_NOT_TABLES)


def name_without_suffix(path: Path) -> str:
    """Return a file's name without its suffix, so that ann.csv and ann.csv.gz both give ann."""
    return Path(re.sub(f"{_PACKED}$", "", path.name, flags=re.IGNORECASE)).stem


def require_different_names(files: list[Path]) -> None:
    """Raise InputError if two files would give their subjects the same id."""
    first_by_name: dict[str, Path] = {}
    for file in files:
        if (first := first_by_name.setdefault(name_without_suffix(file), file)) != file:
            raise InputError(
                f"{first} and {file} would give the same id, {name_without_suffix(file)}. Name "
                "each file for its subject, or take the ids from a column."
            )


@contextmanager
def prefixing_errors(label: str) -> Iterator[None]:
    """Put `label` in front of the message of any InputError within a `with` block.

    That is why most messages in this package begin in lower case.
    """
    try:
        yield
    except InputError as error:
        raise InputError(f"{label}: {error}") from None
    except MemoryError:
        raise InputError(f"{label}: this is too large for the memory that is free.") from None

"""Handle the output of BehaviorSpace, NetLogo's tool for running experiments.

BehaviorSpace saves its results in one of four layouts. The *table* layout is read, even if it holds
a list of all the foxes' beliefs in one cell. The *spreadsheet*, *lists* and *stats* layouts have no
row for each fox, and are refused with advice.
"""

import re
from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from foxabm.errors import InputError
from foxabm.tables.column_names import NETLOGO_REPORTER
from foxabm.tables.sheet import Sheet

_ROW_FOR_EACH = "save a row for each turtle, with export-world or csv:to-file"


def is_behaviorspace(lines: list[str]) -> bool:
    """Return whether a file that starts with these lines was written by BehaviorSpace."""
    return any("[run number]" in line or "BehaviorSpace results" in line for line in lines[:20])


def require_table_layout(lines: list[str]) -> None:
    """Raise InputError if these first lines show any layout other than the table layout."""
    first_cells = [re.split(r"[,;\t]", line)[0].strip('"\n') for line in lines]
    if {"[all run data]", "[final value]", "[initial & final values]"} & set(first_cells):
        layout = "spreadsheet"
    elif named := re.search(r"(Spreadsheet|Lists|Stats) version", lines[0]):
        layout = named[1].lower()
    elif "[reporter]" in first_cells:
        layout = "spreadsheet" if "[run number]" in first_cells else "lists"
    else:
        return
    raise InputError(
        f"this is the {layout} layout of NetLogo's BehaviorSpace, which has no row for each fox. "
        f"Run the experiment with Table output (--table), or {_ROW_FOR_EACH}."
    )


def with_lists_expanded(sheet: Sheet) -> Sheet:
    """Return a sheet in which each item of a list in a cell has a row of its own.

    The new rows keep the number of the row that held the list.
    """

    def chunks(positions: list[int]) -> Iterator[pd.DataFrame]:
        """Yield the sheet's chunks, with their lists expanded."""
        for chunk in sheet.chunks(positions):
            lists = [
                position for position in positions if chunk[position].str.match(r"\[.*\]$").all()
            ]
            headings = [sheet.header[position] for position in lists]
            if len(lists) > 1 and any(map(NETLOGO_REPORTER.fullmatch, headings)):
                raise InputError(
                    f"{' and '.join(headings)} are lists in a cell, and NetLogo gives each in a "
                    f"random order of its own, so they cannot be paired. Instead, {_ROW_FOR_EACH}."
                )
            yield _expand_lists(chunk, lists) if lists else chunk

    return replace(sheet, chunks=chunks)


def _expand_lists(chunk: pd.DataFrame, lists: list[int]) -> pd.DataFrame:
    """Give each list item its own row. `lists` holds the positions of the columns of lists."""
    chunk = chunk.copy()
    for position in lists:
        chunk[position] = chunk[position].astype(object).str[1:-1].str.split()
    lengths = chunk[lists].map(len)
    if (uneven := lengths.nunique(axis=1) > 1).any():
        raise InputError(f"row {uneven.idxmax()} has lists of different lengths. Correct the row.")
    return chunk[lengths[lists[0]] > 0].explode(lists).astype("string[pyarrow]")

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
from foxabm.tables.log import ReadingLog
from foxabm.tables.sheet import Sheet

_ROW_FOR_EACH = "save a row for each turtle, with export-world or csv:to-file"
_IN_ORDER_OF_WHO = r"\(?map \[.*\] \(?sort(-on \[who\])? [\w-]+\)*"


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
            if len(lists) > 1:
                _require_one_order([sheet.header[position] for position in lists], sheet.log)
            yield _expand_lists(chunk, lists) if lists else chunk

    return replace(sheet, chunks=chunks)


def _require_one_order(headings: list[str], log: ReadingLog) -> None:
    """Refuse lists that NetLogo shuffles separately, and doubt those whose order is not shown."""
    unsorted = [heading for heading in headings if not re.fullmatch(_IN_ORDER_OF_WHO, heading)]
    problem = f"{' and '.join(headings)} are lists in a cell"
    if any(re.search(r"\]\s*of\b", heading) for heading in unsorted):
        raise InputError(
            f"{problem}, and NetLogo gives each in a random order of its own, so they cannot be "
            f"paired. Instead, {_ROW_FOR_EACH}."
        )
    if unsorted:
        log.cautions.append(
            f"{problem}, and are paired item by item. That is wrong unless each lists the turtles "
            "in the same order, as map [t -> [belief] of t] sort turtles does."
        )


def _expand_lists(chunk: pd.DataFrame, lists: list[int]) -> pd.DataFrame:
    """Give each list item its own row. `lists` holds the positions of the columns of lists."""
    chunk = chunk.copy()
    for position in lists:
        chunk[position] = chunk[position].astype(object).str[1:-1].str.split()
    lengths = chunk[lists].map(len)
    if (uneven := lengths.nunique(axis=1) > 1).any():
        raise InputError(f"row {uneven.idxmax()} has lists of different lengths. Correct the row.")
    return chunk[lengths[lists[0]] > 0].explode(lists).astype("string[pyarrow]")

"""`ParsedTable`: a table whose cells have been parsed, which later stages sort and filter."""

from bisect import bisect_left
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from foxabm.common.log_odds import Array
from foxabm.tables.column_names import normalised_name
from foxabm.tables.log import ReadingLog
from foxabm.tables.values import require

# The prefix for an extra column, which has no standard name. The --group option asks for one.
EXTRA = "extra:"


def name_of_row(number: int, files: dict[int, str]) -> str:
    """Return a row's name, given the path of each file by the number of the last row before it."""
    if len(files) < 2:
        return f"row {number}"
    before = list(files)[bisect_left(list(files), number) - 1]
    return f"row {number - before} of {files[before]}"


@dataclass
class ParsedTable:
    """The columns of a table under their standard names, with a log of how they were read.

    rows               the columns, indexed by row number. If the table joins several files, the
                       numbers run on from one file to the next.
    headings           the table's own heading for each standard name
    other_headings     the headings of the columns that are not read
    step_is_ambiguous  whether `step` came from a heading, such as time, that has other meanings
    log                the notes, the cautions and the rows left out
    choice_codes       the distinct values of the choice column. Until `read_choices` is called, the
                       column `dug` holds an index into this list.
    files              the path of each file, by the number of the last row before it
    had_percent_signs  whether beliefs had percent signs, and so have been divided by 100 already
    likely_fault       a suspected fault in how the table was recorded, which is reported as the
                       cause if the foxes fail their checks
    """

    rows: pd.DataFrame
    headings: dict[str, str]
    other_headings: list[str]
    step_is_ambiguous: bool
    log: ReadingLog
    choice_codes: list[tuple[str, ...]] = field(default_factory=list)
    files: dict[int, str] = field(default_factory=dict)
    had_percent_signs: bool = False
    likely_fault: str | None = None

    def take(self, positions: Array) -> None:
        """Keep only the rows at these positions, in this order.

        The columns are replaced one at a time, so that the table is never held in memory twice.
        """
        index = self.rows.index[positions]
        taken = {name: self.rows.pop(name).array[positions] for name in list(self.rows)}
        self.rows = pd.DataFrame(taken, index, copy=False)

    def leave_out(self, unused: Any, reason: str) -> None:
        """Remove the rows for which `unused` is true, and count them in the log."""
        if count := int(np.sum(unused)):
            self.log.left_out[reason] += count
            self.take(np.flatnonzero(~unused))

    def name_of_row(self, number: int) -> str:
        """Return "row 7" or, if the table joins several files, "row 7 of data/ann.csv"."""
        return name_of_row(number, self.files)

    def require(self, valid: Any, name: str, cause: str, advice: str | None = None) -> None:
        """Raise InputError for the first row that is not `valid`, quoting its column `name`."""
        cells = self.rows[name].rename(self.headings.get(name, name))
        require(valid, cells, cause, advice, self.name_of_row)

    def drop(self, name: str) -> None:
        """Remove the column with this standard name."""
        del self.rows[name], self.headings[name]

    def notes_on_columns(self) -> list[str]:
        """Return a note that lists the columns which were found under other headings, if any."""
        renamed = [f"{a} is {b}" for a, b in self.headings.items() if normalised_name(b) != a]
        return [f"Columns: {', '.join(renamed)}."] if renamed else []

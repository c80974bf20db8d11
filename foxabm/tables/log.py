"""Keep a record of how a table was read, for the user to see."""

import warnings
from collections import Counter
from dataclasses import dataclass, field

from foxabm.common.phrases import plural
from foxabm.errors import TableCaution


@dataclass
class ReadingLog:
    """What the user should know about the reading of one table.

    notes     plain facts
    cautions  signs that the table is probably not what the user meant, each with the cure
    left_out  the number of rows that are not used, by reason. These rows, the header and the rows
              that are used make up the whole file.
    """

    notes: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)
    left_out: Counter[str] = field(default_factory=Counter)

    def include(self, other: "ReadingLog") -> None:
        """Add the log of one more file, without repeating a sentence."""
        self.notes = list(dict.fromkeys(self.notes + other.notes))
        self.cautions = list(dict.fromkeys(self.cautions + other.cautions))
        self.left_out += other.left_out

    def account(self, used: int) -> str:
        """Return sentences that account for every row, given the number that are used."""
        left_out = +self.left_out
        if not left_out:
            return f"All {plural(used, 'row')} were read." if used > 1 else "The one row was read."
        reasons = "; ".join(f"{count:,} {reason}" for reason, count in left_out.items())
        return f"Rows used: {used:,} of {used + left_out.total():,}. Left out: {reasons}."

    def warn(self) -> None:
        """Issue each caution as a Python warning, from the line that called foxabm."""
        for caution in self.cautions:
            warnings.warn(caution, TableCaution, stacklevel=3)

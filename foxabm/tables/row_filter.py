"""Select the rows of a table that the --where option asks for."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from foxabm.common.log_odds import Array
from foxabm.errors import InputError
from foxabm.tables.column_names import Positions, find, normalised_name, positions_named
from foxabm.tables.reading_options import ReadingOptions
from foxabm.tables.sheet import Sheet
from foxabm.tables.values import Column, canonical, listing

# About this many of a column's distinct values are remembered, to be suggested in an error.
_MAX_REMEMBERED = 1000


@dataclass
class Condition:
    """The condition that one column has one of the given values.

    position  the column's position in the header
    heading   its heading
    values    the values that the user asked for
    found     values seen in the column so far
    matched   the requested values that have been seen so far, in canonical form
    """

    position: int
    heading: str
    values: tuple[str, ...]
    found: set[str] = field(default_factory=set)
    matched: set[str] = field(default_factory=set)

    def met_in(self, column: Column) -> Array:
        """Return whether each cell of one chunk meets the condition, and record the values seen."""
        indices, distinct = column.distinct()
        keys = set(map(canonical, self.values))
        matches = [keys.intersection(map(canonical, spellings)) for spellings in distinct]
        self.matched.update(*matches)
        if len(self.found) < _MAX_REMEMBERED:
            self.found.update(spellings[0] for spellings in distinct)
        return np.array(list(map(bool, matches)), bool)[indices]

    def require_matched(self) -> None:
        """Raise InputError if a requested value was in no row, since it is probably mistyped."""
        for value in self.values:
            if canonical(value) not in self.matched:
                raise InputError(
                    f"no row has {self.heading} = {value!r}. "
                    f"Give one of its values: {listing(sorted(self.found))}."
                )

    def __str__(self) -> str:
        return f"{self.heading} is {' or '.join(value or 'blank' for value in self.values)}"


def conditions(
    sheet: Sheet, reading: ReadingOptions, ours: Mapping[str, Positions]
) -> list[Condition]:
    """Return a condition for each column in `reading.where`.

    A column may be named by its heading or, failing that, by its standard name. `ours` gives the
    positions of the standard columns. In a workbook, the name `sheet` chooses a sheet and gives no
    condition, unless a column has that heading.
    """
    found = []
    for name, values in reading.where.items():
        theirs = positions_named(name, sheet.header)
        if not theirs and sheet.name is not None and normalised_name(name) == "sheet":
            if set(map(canonical, values)) != {canonical(sheet.name)}:
                raise InputError(
                    f"the table is on the sheet {sheet.name}, and not on {listing(values)}."
                )
            continue
        is_ours = not theirs and normalised_name(name) in ours
        positions = ours[normalised_name(name)] if is_ours else find(name, sheet.header)
        if len(positions) > 1:
            raise InputError(f"{name} joins columns. Give a condition for each of them.")
        found.append(Condition(positions[0], sheet.header[positions[0]].strip(), values))
    return found

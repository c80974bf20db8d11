"""Keep the rows that --where asks for."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from foxabm.common.log_odds import Array
from foxabm.errors import InputError
from foxabm.tables.column_names import Positions, find, normalised_name, positions_named
from foxabm.tables.reading_options import Reading
from foxabm.tables.sheet import Sheet
from foxabm.tables.values import Column, canonical, listing

_MAX_REMEMBERED = 1000  # of a column's values


@dataclass
class Condition:
    """That one column has one of some values."""

    position: int
    title: str
    values: tuple[str, ...]
    found: set[str] = field(default_factory=set)
    matched: set[str] = field(default_factory=set)

    def met_in(self, column: Column) -> Array:
        indices, distinct = column.distinct()
        keys = set(map(canonical, self.values))
        matches = [keys.intersection(map(canonical, spellings)) for spellings in distinct]
        self.matched.update(*matches)
        if len(self.found) < _MAX_REMEMBERED:
            self.found.update(spellings[0] for spellings in distinct)
        return np.array(list(map(bool, matches)), bool)[indices]

    def require_matched(self) -> None:
        for value in self.values:
            if canonical(value) not in self.matched:
                raise InputError(
                    f"no row has {self.title} = {value!r}. "
                    f"Give --where one of its values: {listing(sorted(self.found))}."
                )

    def __str__(self) -> str:
        return f"{self.title} is {' or '.join(value or 'blank' for value in self.values)}"


def conditions(sheet: Sheet, reading: Reading, ours: Mapping[str, Positions]) -> list[Condition]:
    """A condition names a column as the table does, or else as we do."""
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
            raise InputError(f"{name} joins columns. Give --where for each of them.")
        found.append(Condition(positions[0], sheet.header[positions[0]].strip(), values))
    return found

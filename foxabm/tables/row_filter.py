"""Select the rows of a table that the --where option asks for."""

import operator
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from foxabm.common.log_odds import Array
from foxabm.common.text import parse_number
from foxabm.errors import InputError, option
from foxabm.tables.column_names import Positions, find, normalised_name, positions_named
from foxabm.tables.log import ReadingLog
from foxabm.tables.numeric import numbers
from foxabm.tables.reading_options import ReadingOptions, split_comparison
from foxabm.tables.sheet import Sheet
from foxabm.tables.values import BLANK_NAMES, Column, as_text, canonical, listing

_ORDERINGS = {">": operator.gt, ">=": operator.ge, "<": operator.lt, "<=": operator.le}
# About this many of a column's distinct values are remembered, to be suggested in an error.
_MAX_REMEMBERED = 1000
# A column that is blank in more than this share of rows may be filled in once for many rows.
_MOSTLY_BLANK = 0.9


@dataclass
class _Condition:
    """A comparison between one column and some values.

    name      the column, as the user named it
    heading   its heading
    relation  "==" or "!=" with any of the values, or an ordering such as ">=" with the only one
    found     values seen in the column so far
    matched   the spellings in which each of the values has been seen, by its canonical form
    rows      the number of rows tested so far, of which `blanks` were blank
    """

    name: str
    heading: str
    relation: str
    values: tuple[str, ...]
    found: set[str] = field(default_factory=set)
    matched: dict[str, set[str]] = field(default_factory=dict)
    rows: int = 0
    blanks: int = 0

    def met_in(self, column: Column) -> Array:
        """Return whether each cell of one chunk meets the condition."""
        if self.relation in _ORDERINGS:
            bound, cells = self._bound(), numbers(column, None)
            self._count(np.isnan(cells))
            if column.cells.dtype == np.float32:  # the cells were rounded, so round the bound too
                bound = float(np.float32(bound))
            return _ORDERINGS[self.relation](cells, bound)
        indices, distinct = column.distinct()
        self._count(np.array([spellings == ("",) for spellings in distinct], bool)[indices])
        wanted = set(map(_key, self.values))
        matches = [wanted.intersection(map(_key, spellings)) for spellings in distinct]
        for keys, spellings in zip(matches, distinct, strict=True):
            for key in keys:
                self.matched.setdefault(key, set()).add(spellings[0])
        if len(self.found) < _MAX_REMEMBERED:
            self.found.update(spellings[0] for spellings in distinct)
        return np.array(list(map(bool, matches)), bool)[indices] == (self.relation == "==")

    def _count(self, is_blank: Array) -> None:
        self.rows += len(is_blank)
        self.blanks += int(is_blank.sum())

    def _bound(self) -> float:
        try:
            return parse_number(self.values[0])
        except InputError as error:
            raise InputError(f"the condition {self} compares numbers only, and {error}.") from None

    def review(self, log: ReadingLog) -> None:
        """Refuse or doubt a value that no row has, since it is probably mistyped."""
        for value in () if self.relation in _ORDERINGS else self.values:
            spellings = sorted(self.matched.get(_key(value), ()))
            absent = f"row has {self.heading} = {value!r}"
            cure = f"Give one of its values: {listing(sorted(self.found))}."
            if not spellings and self.relation == "==":
                order = " A comparison is written >= or <=." * value.startswith(("<", ">"))
                raise InputError(f"no {absent}. {cure}{order}")
            if not spellings and value:
                asked = option("where", f"!={value}", key=self.name)
                log.cautions.append(f"{asked} leaves out nothing, because no {absent}. {cure}")
            if len(spellings) > 1 and re.fullmatch(r"\d+\.\d+", _key(value)):
                log.cautions.append(
                    f"{option('where')} takes {' and '.join(spellings)} in {self.heading} for one "
                    "number. If they are different names, rename them."
                )
        drops_blanks = self.relation != "!=" and "" not in self.values
        if drops_blanks and self.blanks > _MOSTLY_BLANK * self.rows:
            log.cautions.append(
                f"{option('where')} tests {self.heading}, which is blank in {self.blanks:,} of "
                f"{self.rows:,} rows. If one cell stands for the rows below it, as when cells were "
                "merged, fill it in on every row."
            )

    def __str__(self) -> str:
        values = " or ".join(value or "blank" for value in self.values)
        relation = {"==": "is", "!=": "is not"}.get(self.relation, self.relation)
        return f"{self.heading} {relation} {values}"


def _key(value: str) -> str:
    """Return the form in which a cell and a requested value are compared."""
    return "" if value in BLANK_NAMES else canonical(value)


class RowFilter:
    """The conditions of --where, which are applied to each sheet of a table in turn."""

    def __init__(self, reading: ReadingOptions) -> None:
        self._where = reading.where
        self._conditions: list[_Condition] = []

    def kept_chunks(self, sheet: Sheet, ours: Mapping[str, Positions]) -> Iterator[pd.DataFrame]:
        """Yield the rows that meet every condition. `ours` has the standard columns' positions."""
        tested = {
            name: _position(name, sheet, ours)
            for name, values in self._where.items()
            if not _chooses_the_sheet(name, values, sheet)
        }
        needed = {*tested.values(), *(position for joined in ours.values() for position in joined)}
        for chunk in sheet.chunks(sorted(needed)):
            if not self._conditions:
                for name, position in tested.items():
                    self._conditions += self._conditions_on(name, sheet.column(chunk, position))
                # Orderings come last, as they need numbers only in the rows that the others keep.
                self._conditions.sort(key=lambda condition: condition.relation in _ORDERINGS)
            kept = np.ones(len(chunk), bool)
            for condition in self._conditions:
                among = kept if condition.relation in _ORDERINGS else slice(None)
                before = int(kept.sum())
                kept[among] &= condition.met_in(sheet.column(chunk[among], tested[condition.name]))
                sheet.log.left_out[f'failing the condition "{condition}"'] += before - int(
                    kept.sum()
                )
            if kept.any():
                yield chunk if kept.all() else chunk[kept]

    def _conditions_on(self, name: str, column: Column) -> list[_Condition]:
        """Return a condition for each comparison, and one for all the plain values together.

        Text that the column really holds, such as the age band <18, is a plain value.
        """
        heading, held = column.cells.name, set(map(as_text, column.cells.unique()))
        asked = [
            ("==", text) if text in held else split_comparison(text) for text in self._where[name]
        ]
        conditions = [_Condition(name, heading, r, (value,)) for r, value in asked if r != "=="]
        if plain := tuple(value for relation, value in asked if relation == "=="):
            conditions.append(_Condition(name, heading, "==", plain))
        return conditions

    def finish(self, kept: int, log: ReadingLog) -> None:
        """Review the conditions, once all the rows are read and `kept` of them are left."""
        for condition in self._conditions:
            condition.review(log)
        if self._conditions and not kept:
            asked = " and ".join(map(str, self._conditions))
            raise InputError(f"there is no row where {asked}. Change or leave out a condition.")


def _chooses_the_sheet(name: str, values: tuple[str, ...], sheet: Sheet) -> bool:
    """Return whether this is sheet=NAME, in a workbook that has no column called sheet."""
    if sheet.name is None or normalised_name(name) != "sheet":
        return False
    if positions_named(name, sheet.header):
        return False
    if set(map(canonical, values)) != {canonical(sheet.name)}:
        raise InputError(f"the table is on the sheet {sheet.name}, and not on {listing(values)}.")
    return True


def _position(name: str, sheet: Sheet, ours: Mapping[str, Positions]) -> int:
    """Return the position of a column, named by its heading or else by its standard name."""
    # Punctuation does not count in a heading, so "phase!" would otherwise be taken for "phase".
    if re.search(r"^[!~]|[!<>=~^]$", name.strip()) and name not in map(str.strip, sheet.header):
        raise InputError(
            f"no column is named {name}. Write a comparison as in "
            f"{option('where', '!=practice', key='phase')}."
        )
    is_ours = not positions_named(name, sheet.header) and normalised_name(name) in ours
    positions = ours[normalised_name(name)] if is_ours else find(name, sheet.header)
    if len(positions) > 1:
        raise InputError(f"{name} joins columns. Give a condition for each of them.")
    return positions[0]

"""Parse the columns of a `Sheet` into compact arrays, under their standard names.

`read_columns` does this one chunk at a time, so that a large table is never held in memory as text.
Its result is a `ParsedTable`, which later modules sort, filter and interpret in place.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from foxabm.common.log_odds import Array
from foxabm.errors import InputError
from foxabm.tables import values
from foxabm.tables.choices import DUG, ChoiceReader
from foxabm.tables.column_buffers import ColumnBuffer, NameBuffer
from foxabm.tables.column_names import Positions, WantedColumns, find, normalised_name
from foxabm.tables.reading_options import ReadingOptions
from foxabm.tables.row_filter import Condition, conditions
from foxabm.tables.sheet import Sheet
from foxabm.tables.spellings import merge_spellings
from foxabm.tables.values import MISSING, NO, YES, Column, require

# The prefix for an extra column, which has no standard name. The --group option asks for one.
EXTRA = "extra:"
# The code for a blank in the `badger` column, where 1 is a badger and 0 is a rabbit.
NOT_GIVEN = 2

# Columns, grouped by how they are parsed. The first group is matched by prefix, so that it includes
# the extra columns.
_NAME_COLUMNS = ("fox", "site", "run", EXTRA)
_COUNTS = ("steps_lived", "digs", "badgers")
_NUMBERS = ("belief", "cue", "outcome", "payoff", "step", *_COUNTS)
_YES_OR_NO = dict.fromkeys(YES, 1) | dict.fromkeys(NO, 0)
_ALIVE = _YES_OR_NO | {"alive": 1, "dead": 0}
_BADGER = _YES_OR_NO | {"badger": 1, "rabbit": 0} | dict.fromkeys(MISSING, NOT_GIVEN)


@dataclass
class ParsedTable:
    """A table whose cells have been parsed, with notes on how it was read.

    rows               the columns under their standard names, indexed by row number
    headings           the table's own heading for each standard name
    step_is_ambiguous  whether `step` came from a heading, such as time, that has other meanings
    notes              sentences for the user on how the table was read
    likely_fault       a suspected fault in how the table was recorded, which is reported as the
                       cause if the foxes fail their checks
    """

    rows: pd.DataFrame
    headings: dict[str, str]
    step_is_ambiguous: bool
    notes: list[str]
    likely_fault: str | None = None

    def take(self, positions: Array) -> None:
        """Keep only the rows at these positions, in this order.

        The columns are replaced one at a time, so that the table is never held in memory twice.
        """
        index = self.rows.index[positions]
        taken = {name: self.rows.pop(name).array[positions] for name in list(self.rows)}
        self.rows = pd.DataFrame(taken, index, copy=False)

    def require(self, valid: Any, name: str, cause: str, advice: str | None = None) -> None:
        """Raise InputError for the first row that is not `valid`, quoting its column `name`."""
        require(valid, self.rows[name].rename(self.headings.get(name, name)), cause, advice)

    def drop(self, name: str) -> None:
        """Remove the column with this standard name."""
        del self.rows[name], self.headings[name]

    def all_notes(self) -> list[str]:
        """Return the notes, led by one that lists the columns found under other headings."""
        renamed = [
            f"{ours} is {theirs}"
            for ours, theirs in self.headings.items()
            if normalised_name(theirs) != ours and not ours.startswith(EXTRA)
        ]
        return [f"Columns: {', '.join(renamed)}.", *self.notes] if renamed else self.notes


def read_columns(
    sheet: Sheet,
    wanted: WantedColumns,
    reading: ReadingOptions,
    worlds: Sequence[str] = (),
    extra: Sequence[str] = (),
    *,
    belief_may_be_value: bool = False,
) -> ParsedTable:
    """Parse the wanted columns of a sheet, in the rows that `reading.where` keeps.

    `worlds` holds the names that a world column may contain, and `extra` names further columns to
    keep as text. `belief_may_be_value` is for learners that have no belief: the `belief` column may
    then hold a learned value instead, and is dropped with a note if it seems to.
    """
    positions = wanted.positions(sheet.header)
    for name in extra:
        positions[EXTRA + name] = positions.get(name) or find(name, sheet.header)
    headings = {
        ours: "+".join(sheet.header[position].strip() for position in joined)
        for ours, joined in positions.items()
    }
    step_is_ambiguous = "step" in headings and wanted.is_ambiguous_step(headings["step"])
    # Ids are kept as text only in a table of trials, because its results cite subjects by name. A
    # table of foxes may have millions of rows, and its ids are far faster to read as numbers.
    named = [ours for ours in positions if ours.startswith(_NAME_COLUMNS) and "dug" in positions]
    parser = _ChunkParser(list(worlds), ChoiceReader(reading), step_is_ambiguous, named)
    notes: list[str] = []
    buffers: dict[str, ColumnBuffer | NameBuffer] = {
        ours: NameBuffer() if ours in named else ColumnBuffer() for ours in positions
    }
    row_numbers = ColumnBuffer()
    for chunk in _selected_chunks(sheet, positions, conditions(sheet, reading, positions), notes):
        for ours, piece in parser.parse(chunk).items():
            buffers[ours].append(piece)
        row_numbers.append(next(iter(chunk.values()))[0].cells.index.to_numpy(np.int32))
    if row_numbers.is_empty:
        raise InputError("there are no foxes in it, because no row of data follows the header.")
    if "dug" in positions:
        parser.choices.require_known(headings["dug"])
        notes += parser.choices.notes(headings["dug"])

    whole = {ours: buffers.pop(ours).finish() for ours in positions}
    for name in whole.keys() & {"world", "world_now"}:
        whole[name] = pd.Categorical.from_codes(whole[name], list(worlds))
    for name in named:
        whole[name], spelling_notes = merge_spellings(whole[name], headings[name])
        notes += spelling_notes
    rows = pd.DataFrame(whole, pd.Index(row_numbers.finish(), copy=False), copy=False)
    if unused := [ours for ours, name in wanted.mapped.items() if name and ours not in wanted.ours]:
        notes.append(f"This job has no use for {' or '.join(unused)} in such a table.")
    parsed = ParsedTable(rows, headings, step_is_ambiguous, [*sheet.notes, *notes])
    if "belief" in rows and belief_may_be_value and _belief_is_learned_value(rows):
        parsed.notes.append(
            f"{headings['belief']} is not checked. It does not behave like a probability of the "
            "bad world, so it is taken to be the learner's value, on a scale that foxabm cannot "
            "know."
        )
        parsed.drop("belief")
    elif "belief" in rows:
        _beliefs_as_fractions(parsed, parser.percent_signs)
    return parsed


def _selected_chunks(
    sheet: Sheet, positions: dict[str, Positions], where: list[Condition], notes: list[str]
) -> Iterator[dict[str, list[Column]]]:
    """Yield the rows that meet the conditions, chunk by chunk, and add a note on how many did.

    Each chunk maps a standard name to a list of columns, which has more than one item only if the
    user joined columns with +.
    """
    needed = {position for joined in positions.values() for position in joined}
    needed |= {condition.position for condition in where}

    def column(chunk: pd.DataFrame, position: int) -> Column:
        """Return one column of a chunk, with its heading and any Stata labels."""
        return Column(
            chunk[position].rename(sheet.header[position].strip()), sheet.labels.get(position, {})
        )

    seen = kept = 0
    for chunk in sheet.chunks(sorted(needed)):
        seen += len(chunk)
        if where:
            met = [condition.met_in(column(chunk, condition.position)) for condition in where]
            chunk = chunk[np.all(met, axis=0)]
        if len(chunk):
            kept += len(chunk)
            yield {
                ours: [column(chunk, position) for position in positions[ours]]
                for ours in positions
            }
    if where and seen:
        for condition in where:
            condition.require_matched()
        asked = " and ".join(map(str, where))
        if not kept:
            raise InputError(f"there is no row where {asked}. Leave out one of these conditions.")
        notes.append(f"Of {seen:,} rows, the {kept:,} where {asked} are used.")


@dataclass
class _ChunkParser:
    """A parser for all the columns of a chunk, which remembers what earlier chunks showed.

    named          the standard names of the columns that stay as text
    mark           the decimal mark, "." or ",", once some cell has shown which it is
    percent_signs  whether any belief was seen to have a percent sign
    """

    worlds: list[str]
    choices: ChoiceReader
    step_is_ambiguous: bool
    named: list[str]
    mark: str | None = None
    percent_signs: bool = False

    def parse(self, chunk: dict[str, list[Column]]) -> dict[str, Any]:
        """Return the parsed values of each column of the chunk, by standard name."""
        self.mark = self.mark or values.decimal_mark(chunk[n][0] for n in _NUMBERS if n in chunk)
        return {ours: self._parse_column(ours, columns) for ours, columns in chunk.items()}

    def _parse_column(self, ours: str, columns: list[Column]) -> Any:
        if ours.startswith(_NAME_COLUMNS):
            names = _joined(columns)
            return names if ours in self.named else values.fox_numbers(names)
        (column,) = columns
        if ours in _NUMBERS:
            return self._numbers(ours, column)
        if ours == "dug":
            return self.choices.read(column)
        if ours == "alive":
            return values.words(column, _ALIVE, "TRUE or FALSE, or 1 or 0").astype(bool)
        if ours == "badger":
            return values.words(column, _BADGER, "TRUE or FALSE, or 1 or 0")
        meanings = {world: code for code, world in enumerate(self.worlds)}
        return values.words(column, meanings, " or ".join(self.worlds))

    def _numbers(self, ours: str, column: Column) -> Array:
        """Parse a numeric column, and check that its values are possible for that column."""
        try:
            found = values.numbers(column, self.mark)
        except InputError:
            if ours == "step" and self.step_is_ambiguous:  # it may hold dates, for example
                return np.full(len(column.cells), np.nan)
            raise
        if ours == "belief":
            self.percent_signs |= any("%" in str(cell) for cell in column.cells.head(1000))
        elif ours in _COUNTS:
            whole = (found >= 0) & (found <= 2**53) & (found == found.round())
            require(whole, column.cells, "is not a whole number from 0")
            return found.astype(np.int64)
        else:
            may_be_blank = np.isnan(found) & (ours != "payoff")
            require(may_be_blank | (abs(found) < 1e100), column.cells, "is not a finite number")
        return found


def _joined(columns: list[Column]) -> pa.Array:
    """Return the name in each row, joining the cells of several columns with +.

    A + within a cell is escaped, so that different combinations never give the same name. The name
    is blank if any of its parts is.
    """
    parts = [values.names(column) for column in columns]
    if len(parts) == 1:
        return parts[0]
    blank = np.any([pc.equal(part, "").to_numpy(zero_copy_only=False) for part in parts], axis=0)
    escaped = [pc.replace_substring_regex(part, r"([+\\])", r"\\\1") for part in parts]
    return pc.if_else(blank, "", pc.binary_join_element_wise(*escaped, "+"))


def _belief_is_learned_value(rows: pd.DataFrame) -> bool:
    """Return whether the `belief` column seems to hold a learned value and not a probability.

    A probability of the bad world is never negative, and is lower after gains than after losses. A
    learned value, such as that of the delta rule, is higher after gains.
    """
    digs = rows[rows.dug == DUG]
    gains = digs.outcome > 0
    if gains.all():  # with no losses to compare, the range is the only evidence
        return not rows.belief.dropna().between(0, 1).all()
    return bool(rows.belief.min() < 0 or digs.belief[gains].mean() > digs.belief[~gains].mean())


def _beliefs_as_fractions(parsed: ParsedTable, percent_signs: bool) -> None:
    """Convert beliefs that are percentages to fractions, and check that all are from 0 to 1.

    `percent_signs` says that the cells had percent signs, and so have been converted already.
    """
    belief = parsed.rows.belief
    # Without percent signs, beliefs count as percentages only if the heading has a % or more than a
    # tenth of them exceed 2. A few values above 1 are more likely to be mistakes.
    headed_percent, large = "%" in parsed.headings["belief"], (belief > 2).mean() > 0.1
    in_range = belief.min() >= 0 and 1 < belief.max() <= 100
    if in_range and (headed_percent or large) and not percent_signs:
        parsed.rows["belief"] = belief = belief / 100
        parsed.notes.append("Beliefs are read as percentages.")
    elif headed_percent and not percent_signs:
        parsed.notes.append(
            "No belief is above 1, so they are read as fractions despite the heading."
        )
    parsed.require(~((belief < 0) | (belief > 1 + 1e-12)), "belief", "is not from 0 to 1")
    if belief.max() > 1:
        parsed.rows["belief"] = belief.clip(0, 1)

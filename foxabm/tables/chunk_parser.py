"""Parse the cells of one chunk, in the way that each standard column needs."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from foxabm.common.log_odds import Array
from foxabm.errors import InputError
from foxabm.tables import values
from foxabm.tables.choices import index_codes
from foxabm.tables.column_names import advice_on
from foxabm.tables.numeric import decimal_mark, numbers
from foxabm.tables.parsed_table import EXTRA
from foxabm.tables.sheet import Sheet
from foxabm.tables.values import MISSING, NO, YES, Column, require

# The code for a blank in the `badger` column, where 1 is a badger and 0 is a rabbit.
NOT_GIVEN = 2

# Columns, grouped by how they are parsed. The first group is matched by prefix, so that it includes
# the extra columns.
NAME_COLUMNS = ("fox", "site", "run", EXTRA)
_COUNTS = ("steps_lived", "digs", "badgers")
_NUMBERS = ("belief", "cue", "outcome", "payoff", "step", *_COUNTS)
_YES_OR_NO = dict.fromkeys(YES, 1) | dict.fromkeys(NO, 0)
_ALIVE = _YES_OR_NO | {"alive": 1, "dead": 0}
_BADGER = _YES_OR_NO | {"badger": 1, "rabbit": 0} | dict.fromkeys(MISSING, NOT_GIVEN)


@dataclass
class ChunkParser:
    """A parser for the chunks of one sheet, which remembers what earlier chunks showed.

    named          the standard names of the columns that stay as text
    choice_codes   the index of each distinct value of the choice column, which all files share
    mark           the decimal mark, "." or ",", once some cell has shown which it is
    percent_signs  whether any belief was seen to have a percent sign
    """

    sheet: Sheet
    worlds: list[str]
    step_is_ambiguous: bool
    named: list[str]
    choice_codes: dict[tuple[str, ...], int] = field(default_factory=dict)
    mark: str | None = None
    percent_signs: bool = False

    def parse(self, chunk: dict[str, list[Column]]) -> dict[str, Any]:
        """Return the parsed values of each column of the chunk, by standard name."""
        self.mark = self.mark or decimal_mark(chunk[n][0] for n in _NUMBERS if n in chunk)
        return {ours: self._parse_column(ours, columns) for ours, columns in chunk.items()}

    def _parse_column(self, ours: str, columns: list[Column]) -> Any:
        if ours.startswith(NAME_COLUMNS):
            names = _joined(columns)
            return names if ours in self.named else values.fox_numbers(names)
        (column,) = columns
        if ours in _NUMBERS:
            return self._numbers(ours, column)
        if ours == "dug":
            return index_codes(column, self.choice_codes)
        if ours == "alive":
            return values.words(column, _ALIVE, "TRUE or FALSE, or 1 or 0").astype(bool)
        if ours == "badger":
            return values.words(column, _BADGER, "TRUE or FALSE, or 1 or 0")
        meanings = {world: code for code, world in enumerate(self.worlds)}
        return values.words(column, meanings, " or ".join(self.worlds))

    def _numbers(self, ours: str, column: Column) -> Array:
        """Parse a numeric column, and check that its values are possible for that column."""
        try:
            found = numbers(column, self.mark)
        except InputError as error:
            if ours == "step" and self.step_is_ambiguous:  # it may hold dates, for example
                return np.full(len(column.cells), np.nan)
            advice = advice_on(ours, self.sheet.header, besides=column.cells.name)
            raise InputError(f"{error} {advice}".strip()) from None
        if self.mark is None and self.sheet.may_group_by_points:
            self._doubt_points(column)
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

    def _doubt_points(self, column: Column) -> None:
        """Add a caution if every point in a column could separate thousands.

        A column whose numbers all end in .000 is not doubted, since programs often write that.
        """
        cells = column.cells.drop_duplicates().map(values.as_text).astype(str)
        with_point = cells[cells.str.contains(".", regex=False) & (cells != ".")]
        could_group = with_point.str.fullmatch(r"\D?[1-9]\d{0,2}\.\d{3}")
        is_padded = cells[cells.str.contains(r"\d")].str.endswith(".000").all()
        if len(with_point) and could_group.all() and not is_padded:
            text = with_point.iloc[0]
            self.sheet.log.cautions.append(
                f"In {cells.name}, {text} is read as having decimals, but its point may separate "
                f"thousands. Save it as {text.replace('.', '')} if so, or else as {text}0."
            )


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

"""Parse the choice column, which says whether a fox dug, passed or missed the trial.

A *code* is a value in that column. The usual codes for yes, no and a missing value are recognised
automatically. The user must give the meaning of any other code with --dug, --passed or --missed,
because a code such as 2 could mean either choice.
"""

import shlex

import numpy as np

from foxabm.common.log_odds import Array
from foxabm.errors import InputError, option
from foxabm.tables.reading_options import ReadingOptions
from foxabm.tables.values import MISSING, NO, YES, Column, canonical, listing

PASSED, DUG, MISSED, _UNKNOWN = 0, 1, 2, -1
_MEANING_OF_FLAG = {"dug": DUG, "passed": PASSED, "missed": MISSED}
# A column with more distinct values than this is the wrong column, so reading stops early.
_MAX_CODES = 1000


class ChoiceReader:
    """A parser for the choice column, which is given one chunk at a time.

    It remembers every code that it meets, so that an error or a note can list them all.
    """

    def __init__(self, reading: ReadingOptions) -> None:
        self._given = {
            canonical(code): _MEANING_OF_FLAG[flag]
            for flag, codes in reading.codes.items()
            for code in codes
        }
        for code, meaning in list(self._given.items()):
            # Formats such as Parquet store a missing value as a null, which is read as a blank. So
            # a meaning that is given to "NA" or "None" applies to the blank too.
            if code in MISSING:
                self._given.setdefault("", meaning)
        self._usual = dict.fromkeys(MISSING, MISSED)
        if not reading.dug and not reading.passed:
            self._usual |= dict.fromkeys(YES, DUG) | dict.fromkeys(NO, PASSED)
        self._found: dict[tuple[str, ...], int] = {}
        # The number of the first row whose code is unknown.
        self._first_unknown: int | None = None

    def read(self, column: Column) -> Array:
        """Return PASSED, DUG or MISSED for each cell, or a negative number for an unknown code."""
        indices, values = column.distinct()
        meanings = [self._meaning(spellings) for spellings in values]
        self._found.update(zip(values, meanings, strict=True))
        meant = np.array(meanings, np.int8)[indices]
        if self._first_unknown is None and _UNKNOWN in meanings:
            self._first_unknown = column.cells.index[(meant == _UNKNOWN).argmax()]
        if len(self._found) > _MAX_CODES:
            self.require_known(column.cells.name)
        return meant

    def _meaning(self, spellings: tuple[str, ...]) -> int:
        """Return the meaning of one value. The user's codes take priority over the usual ones."""
        for meanings in (self._given, self._usual):
            for word in map(canonical, spellings):
                if word in meanings:
                    return meanings[word]
        return _UNKNOWN

    def require_known(self, heading: str) -> None:
        """Raise InputError if any code so far was unknown."""
        if self._first_unknown is None:
            return
        unknown = [value[-1] for value, meaning in self._found.items() if meaning == _UNKNOWN]
        raise InputError(
            f"{heading} holds the values {self._listing()}, and foxabm does not know what "
            f"{shlex.quote(unknown[0][:40])} means (first in row {self._first_unknown}). "
            f"Give the code for an approach with {option('dug', 'VALUE')}, for an avoidance with "
            f"{option('passed', 'VALUE')}, and for any trial without a response with "
            f"{option('missed', 'VALUE')}."
        )

    def notes(self, heading: str) -> list[str]:
        """Return a note on how the codes were read, or no note if all were plainly yes or no."""
        meanings = set(self._found.values())
        labelled = any(len(spellings) > 1 for spellings in self._found)
        if not (self._given or labelled or MISSED in meanings):
            return []
        parts = [
            f"{flag} is {self._listing(meaning)}"
            for flag, meaning in _MEANING_OF_FLAG.items()
            if meaning in meanings
        ]
        note = f"In {heading}, {'; '.join(parts)}."
        if meanings == {DUG, MISSED}:
            note += " No trial is a pass: if those read as missed are passes, say so with --passed."
        return [note]

    def _listing(self, only: int | None = None) -> str:
        """List the codes found, for a message. With `only`, list just those with that meaning."""
        values = [value for value, meaning in self._found.items() if only in (None, meaning)]
        shown = {f"{value[1]} ({value[0]})" if len(value) > 1 else value[0] for value in values}
        return listing(sorted(shown))

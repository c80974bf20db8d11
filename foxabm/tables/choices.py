"""Read the column that says whether a fox dug. Codes that could mean either are never guessed."""

import shlex

import numpy as np

from foxabm.common.log_odds import Array
from foxabm.errors import InputError
from foxabm.tables.reading_options import Reading
from foxabm.tables.values import MISSING, NO, YES, Column, canonical, listing

PASSED, DUG, MISSED, _UNKNOWN = 0, 1, 2, -1
_MEANING_OF_FLAG = {"dug": DUG, "passed": PASSED, "missed": MISSED}
_MAX_CODES = 1000  # past these it is the wrong column, and there is no need to read on


class ChoiceReader:
    """Reads a column piece by piece, and remembers its codes so as to list them all."""

    def __init__(self, reading: Reading) -> None:
        self._given = {
            canonical(code): _MEANING_OF_FLAG[flag]
            for flag, codes in reading.codes.items()
            for code in codes
        }
        for code, meaning in list(self._given.items()):
            if code in MISSING:  # a typed column has no NA but the blank
                self._given.setdefault("", meaning)
        self._usual = dict.fromkeys(MISSING, MISSED)
        if not reading.dug and not reading.passed:
            self._usual |= dict.fromkeys(YES, DUG) | dict.fromkeys(NO, PASSED)
        self._found: dict[tuple[str, ...], int] = {}
        self._first_unknown: int | None = None  # its row

    def read(self, column: Column) -> Array:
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
        for meanings in (self._given, self._usual):
            for word in map(canonical, spellings):
                if word in meanings:
                    return meanings[word]
        return _UNKNOWN

    def require_known(self, title: str) -> None:
        if self._first_unknown is None:
            return
        unknown = [value[-1] for value, meaning in self._found.items() if meaning == _UNKNOWN]
        raise InputError(
            f"{title} holds the values {self._listing()}, and nothing says what "
            f"{shlex.quote(unknown[0][:40])} means (first in row {self._first_unknown}). "
            "Give the code for an approach with --dug VALUE, for an avoidance with "
            "--passed VALUE, and for any trial without a response with --missed VALUE."
        )

    def notes(self, title: str) -> list[str]:
        """How the codes were read, unless that goes without saying."""
        meanings = set(self._found.values())
        labelled = any(len(spellings) > 1 for spellings in self._found)
        if not (self._given or labelled or MISSED in meanings):
            return []
        parts = [
            f"{flag} is {self._listing(meaning)}"
            for flag, meaning in _MEANING_OF_FLAG.items()
            if meaning in meanings
        ]
        note = f"In {title}, {'; '.join(parts)}."
        if meanings == {DUG, MISSED}:
            note += " No trial is a pass: if those read as missed are passes, say so with --passed."
        return [note]

    def _listing(self, only: int | None = None) -> str:
        values = [value for value, meaning in self._found.items() if only in (None, meaning)]
        shown = {f"{value[1]} ({value[0]})" if len(value) > 1 else value[0] for value in values}
        return listing(sorted(shown))

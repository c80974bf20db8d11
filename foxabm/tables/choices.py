"""Parse the choice column, which says whether a fox dug, passed or missed the trial.

A *code* is a value in that column. The usual codes for yes, no and a missing value are recognised
automatically. The user must give the meaning of any other code with --dug, --passed or --missed,
because a code such as 2 could mean either choice. What a code means can depend on which others
occur, so `index_codes` only collects them, and `read_choices` interprets them all at the end.
"""

import numpy as np

from foxabm.common.log_odds import Array
from foxabm.errors import InputError, option
from foxabm.tables.parsed_table import ParsedTable
from foxabm.tables.reading_options import ReadingOptions
from foxabm.tables.values import (
    MISSING,
    NO,
    SPACE_BAR,
    YES,
    Column,
    as_code,
    canonical,
    canonical_code,
    listing,
)

PASSED, DUG, MISSED, _UNKNOWN = 0, 1, 2, -1
_MEANING_OF_FLAG = {"dug": DUG, "passed": PASSED, "missed": MISSED}
# A column with more distinct values than this is the wrong column, so reading stops early.
_MAX_CODES = 1000
# These letters mean false and no only beside their opposites. Alone, they are keys on a keyboard.
_OPPOSITE_LETTER = {"f": "t", "n": "y"}

# A code's spellings: (label, code) if it has a Stata label, and otherwise (text,).
Code = tuple[str, ...]


def index_codes(column: Column, codes: dict[Code, int]) -> Array:
    """Return the index in `codes` of each cell's code, adding the codes that are new."""
    indices, values = column.distinct(as_code)
    known = [codes.setdefault(value, len(codes)) for value in values]
    if len(codes) > _MAX_CODES:
        raise InputError(
            f"{column.cells.name} holds more than {_MAX_CODES:,} different values, so it cannot be "
            f"the choice. Name that column with {option('column', 'NAME', key='dug')}."
        )
    return np.array(known, np.int16)[indices]


def has_no_choice(parsed: ParsedTable) -> Array:
    """Return whether each row's code is a blank or a word for one. `read_choices` comes later."""
    is_missing = [canonical(code[0]) in MISSING for code in parsed.choice_codes]
    return np.array(is_missing)[parsed.rows.dug]


def read_choices(parsed: ParsedTable, reading: ReadingOptions) -> None:
    """Replace the column `dug` with PASSED, DUG or MISSED, and refuse a code that is unknown."""
    heading, indices = parsed.headings["dug"], parsed.rows.dug.to_numpy()
    given, usual = _meanings(reading, parsed.choice_codes)
    meanings = [_meaning(code, given, usual) for code in parsed.choice_codes]
    found = {parsed.choice_codes[k]: meanings[k] for k in np.flatnonzero(np.bincount(indices))}
    parsed.rows["dug"] = meant = np.array(meanings, np.int8)[indices]
    if _UNKNOWN in found.values():
        first = (meant == _UNKNOWN).argmax()
        raise InputError(
            f"{heading} holds the values {_listing(found)}, and foxabm does not know what "
            f"{parsed.choice_codes[indices[first]][-1][:40]!r} means (first in "
            f"{parsed.name_of_row(parsed.rows.index[first])}). Give the code for an approach with "
            f"{option('dug', 'VALUE')}, for an avoidance with {option('passed', 'VALUE')}, and for "
            f"any trial without a response with {option('missed', 'VALUE')}."
        )
    if given or MISSED in found.values() or any(len(code) > 1 for code in found):
        parts = [
            f"{flag} is {_listing(found, meaning)}"
            for flag, meaning in _MEANING_OF_FLAG.items()
            if meaning in found.values()
        ]
        parsed.log.notes.append(f"In {heading}, {'; '.join(parts)}.")


def _meanings(reading: ReadingOptions, codes: list[Code]) -> tuple[dict[str, int], dict[str, int]]:
    """Return the meanings that the user gave, and the usual ones that apply beside these codes."""
    present = {canonical_code(spelling) for code in codes for spelling in code}
    given = {
        canonical_code(code): _MEANING_OF_FLAG[flag]
        for flag, of_flag in reading.codes.items()
        for code in of_flag
    }
    if SPACE_BAR in given and SPACE_BAR not in present and "" in present:
        raise InputError(
            "a space is given as a code, but the choices have only blanks. A spreadsheet may have "
            "removed the spaces, so use the original file, or replace them with a word first."
        )
    for word, meaning in list(given.items()):
        # pandas and Parquet store "NA" or "None" as a null, which is read as a blank. So a blank
        # takes the meaning of such a word, but only if the word itself is nowhere in the column.
        if word in MISSING and word not in present:
            given.setdefault("", meaning)
    usual = dict.fromkeys(MISSING, MISSED)
    usual[SPACE_BAR] = given.get("", MISSED)
    if not reading.dug and not reading.passed:
        usual |= dict.fromkeys(YES, DUG) | dict.fromkeys(NO, PASSED)
        for letter, opposite in _OPPOSITE_LETTER.items():
            if opposite not in present:
                del usual[letter]
    return given, usual


def _meaning(code: Code, given: dict[str, int], usual: dict[str, int]) -> int:
    """Return the meaning of one code. The user's meanings take priority over the usual ones."""
    for meanings in (given, usual):
        for word in map(canonical_code, code):
            if word in meanings:
                return meanings[word]
    return _UNKNOWN


def _listing(found: dict[Code, int], only: int | None = None) -> str:
    """List the codes found, for a message. With `only`, list just those with that meaning."""
    codes = [code for code, meaning in found.items() if only in (None, meaning)]
    shown = {f"{code[1]} ({code[0]})" if len(code) > 1 else code[0] for code in codes}
    return listing("a space" if code == SPACE_BAR else code for code in sorted(shown))

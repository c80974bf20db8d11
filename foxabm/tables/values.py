"""Parse the cells of a column as keywords such as TRUE or good, or as names.

A cell that cannot be parsed raises an InputError that names its row. No row is ever dropped for
being unreadable.
"""

import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from foxabm.common.log_odds import Array
from foxabm.common.text import PLAIN_CHARACTERS
from foxabm.errors import InputError, option

# These words are in the form that `canonical` returns, in which TRUE is 1 and FALSE is 0. They
# include the words for TRUE and FALSE that spreadsheets write in several other languages.
YES = ("1", "t", "yes", "y", "wahr", "vrai", "verdadero", "vero", "waar")
NO = ("0", "f", "no", "n", "falsch", "faux", "falso", "onwaar")
MISSING = ("", "na", "nan", "n/a", "#n/a", "<na>", "null", "#null!", "none", "missing", "-", ".")

# What programs write for a missing name. Letter case matters, and None and null are left out,
# because those and words such as Nan can be real names of subjects and groups.
BLANK_NAMES = (
    *("NA", "N/A", "n/a", "<NA>", "NaN", "nan", "NULL", "."),
    *("#N/A", "#NULL!", "#REF!", "#VALUE!", "#DIV/0!", "#NAME?", "#NUM!"),
)
SPACE_BAR = " "  # jsPsych records a press of that key as one space

# Characters stripped from both ends of a cell: spaces of all kinds, and invisible marks.
PADDING = " \t\r\n\0\x1a\xa0\u2009\u202f\u3000\u200b\ufeff"
# Quotes are stripped only from both ends at once, so that a name such as 6" stays whole.
_IN_QUOTES = r'(?s)^"+\s*(.*?)\s*"+$'
# The integer that stands for a blank fox id. The checks of independence pair foxes with consecutive
# ids, and leave out any fox whose integer is negative.
NO_NUMBER = -1
NUMBER = r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d{1,4})?"


@dataclass(frozen=True)
class Column:
    """The cells of one column in one chunk.

    `cells` is indexed by row number, and its name is the table's heading. `labels` gives the label
    of each code, if the column is a labelled one from a Stata file.
    """

    cells: pd.Series
    labels: Mapping[Any, str] = field(default_factory=dict)

    def distinct(
        self, spell: Callable[[Any], str] | None = None
    ) -> tuple[Array, list[tuple[str, ...]]]:
        """Return each cell's index into a list of the distinct values, and that list.

        Each value in the list is a tuple of its spellings: (label, code) if it has a Stata label,
        and otherwise (text,), where the text comes from `spell` or else from `as_text`. Either
        spelling may stand for the value, so a label that is also another value's code is refused.
        """
        indices, values = pd.factorize(self.cells, use_na_sentinel=False)
        texts = list(map(spell or as_text, values.to_numpy()))
        labels = {as_text(code): label for code, label in self.labels.items()}
        codes = {*texts, *labels}
        for code, label in labels.items():
            # TRUE and FALSE are left as words, so that they may label the codes 2 and 1.
            if not label.isalpha() and canonical(label) != code and canonical(label) in codes:
                raise InputError(
                    f"{self.cells.name} gives the code {code} the label {label}, which is also "
                    "another code. Save the column without labels, or as text (decode)."
                )
        return indices, [(labels[text], text) if text in labels else (text,) for text in texts]


def as_text(value: Any) -> str:
    """Return a cell as a spreadsheet shows it, so that 7.0 is "7" and a missing value is blank."""
    if isinstance(value, bytes):
        value = value.decode(errors="backslashreplace")
    if isinstance(value, str):
        text = value.strip(PADDING)
        return re.sub(_IN_QUOTES, r"\1", text) if text.startswith('"') else text
    if pd.isna(value) is True:
        return ""
    if isinstance(value, float | np.floating) and float(value).is_integer():
        return str(int(value))
    return str(value)


def canonical(text: str) -> str:
    """Return a canonical spelling of a value, so that equivalent values compare equal.

    For example, "1", "1.0", "1,0" and "TRUE" all become "1", and "Left" becomes "left". Leading
    zeros are kept, so "007" differs from "7".
    """
    word = unicodedata.normalize("NFKC", text).translate(PLAIN_CHARACTERS)
    word = word.strip(" \t\"':").casefold()
    number = word.replace(",", ".")
    if re.fullmatch(NUMBER, number, re.ASCII) and not re.match(r"0\d", number):
        digits = format(Decimal(number), "zf")
        return digits.rstrip("0").rstrip(".") if "." in digits else digits
    return {"true": "1", "false": "0"}.get(word, word)


def as_code(value: Any) -> str:
    """Return a cell of the choice column as text. Unlike `as_text`, this keeps a space."""
    return SPACE_BAR if isinstance(value, str) and value.isspace() else as_text(value)


def canonical_code(text: str) -> str:
    """Return the canonical spelling of a code for a choice, in which a space is not a blank."""
    return text if text == SPACE_BAR else canonical(text)


def listing(values: Iterable[str], most: int = 12) -> str:
    """Join the first `most` values with commas, for a message, and say how many more there are."""
    shown = [value[:40] or "a blank" for value in values]
    more = f" and {len(shown) - most:,} more" if len(shown) > most else ""
    return ", ".join(shown[:most]) + more


def require(
    valid: Any,
    cells: pd.Series,
    cause: str,
    advice: str | None = None,
    name_of_row: Callable[[int], str] = "row {}".format,
) -> None:
    """Raise InputError if `valid` is false for any cell, naming the one that is first in the file.

    The message has the form "row N: HEADING = VALUE {cause}. {advice}".
    """
    faulty = np.flatnonzero(~np.asarray(valid, bool))
    if len(faulty) == 0:
        return
    first, others = faulty[cells.index[faulty].argmin()], len(faulty) - 1
    value = as_text(cells.iloc[first])
    shown = f" = {value[:60]!r}" if value else ""
    if advice is None and others > 10:
        advice = (
            f"{others:,} more rows are like it: recode the column, or map another with "
            f"{option('column')}."
        )
    raise InputError(
        f"{name_of_row(cells.index[first])}: {cells.name}{shown} {cause}. "
        f"{advice or 'Correct or remove the row.'}"
    )


def words(column: Column, meanings: Mapping[str, int], expected: str) -> Array:
    """Return the integer that `meanings` gives to each cell's canonical spelling.

    A cell that is not in `meanings` raises InputError, in which `expected` describes the words that
    are allowed.
    """
    indices, values = column.distinct()
    known = []
    for spellings in values:
        found = [meanings[word] for word in map(canonical, spellings) if word in meanings]
        known.append(found[0] if found else -1)
    meant = np.array(known, np.int8)[indices]
    if (meant < 0).any():
        blank = np.array([spellings == ("",) for spellings in values])[indices]
        cause = (
            f"is blank, and must be {expected}" if blank[meant.argmin()] else f"is not {expected}"
        )
        require(meant >= 0, column.cells, cause)
    return meant


def names(column: Column) -> pa.Array:
    """Return each cell as text, with its leading zeros, or as a blank if it is one such as NA.

    A Stata code is replaced by its label.
    """
    cells = column.cells
    if isinstance(cells.dtype, pd.StringDtype):
        text = trimmed(cells)
    elif pd.api.types.is_integer_dtype(cells) and not column.labels:
        return trimmed(pc.cast(pa.array(cells), pa.string()))
    else:
        indices, values = pd.factorize(cells, use_na_sentinel=False)
        labelled = [as_text(column.labels.get(value, value)) for value in values.to_numpy()]
        text = pa.array(labelled, pa.string()).take(indices)
    return pc.if_else(pc.is_in(text, pa.array(BLANK_NAMES)), "", text)


def fox_numbers(names: pa.Array) -> Array:
    """Return an integer for each fox id, so that different ids get different integers.

    An id that is a whole number keeps that number, and a blank becomes NO_NUMBER. Other text is
    hashed to a number below NO_NUMBER.
    """
    with suppress(pa.ArrowInvalid):
        return names.cast(pa.int64()).to_numpy()
    text = pd.Series(pd.arrays.ArrowStringArray(pa.chunked_array([names.cast(pa.large_string())])))
    digits = text.str.replace("[.,]0{1,2}$|[.,' \xa0]", "", regex=True)
    is_number = digits.str.fullmatch(r"\d{1,18}").to_numpy(bool)
    found = np.full(len(text), NO_NUMBER, np.int64)
    found[is_number] = digits[is_number].astype("int64[pyarrow]")
    is_word = ~is_number & (text != "").to_numpy(bool)
    hashes = pd.util.hash_array(text[is_word].to_numpy(object))
    found[is_word] = NO_NUMBER - 1 - (hashes // 4).astype(np.int64)
    return found


def trimmed(cells: Any) -> pa.Array:
    """Return cells of text as an Arrow array, without padding and with nulls made blank."""
    text = pa.array(cells) if isinstance(cells, pd.Series) else cells
    if isinstance(text, pa.ChunkedArray):
        text = text.combine_chunks()
    text = pc.utf8_trim(text.cast(pa.string()).fill_null(""), PADDING)
    is_quoted = pc.any(pc.starts_with(text, '"')).as_py()
    return pc.replace_substring_regex(text, _IN_QUOTES, r"\1") if is_quoted else text

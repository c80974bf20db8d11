"""Merge different spellings of the name of one subject, site or group.

Two names can look the same and yet be stored differently, for example with a non-breaking space.
Left alone, they would split one subject into two.
"""

import re
import unicodedata

import numpy as np
import pandas as pd

from foxabm.common.text import PLAIN_CHARACTERS

# More names than this were presumably written by a program, so their spellings are not compared.
_MAX_COMPARED = 20_000


def merge_spellings(names: pd.Categorical, heading: str) -> tuple[pd.Categorical, list[str]]:
    """Merge the names that look identical, and return the merged column with any cautions.

    Names that differ only in letter case or a final full stop are kept apart, and a caution names
    the first such pair. `heading` is the column's name in the table.
    """
    if len(names.categories) > _MAX_COMPARED:
        return names, []
    spellings = [unicodedata.normalize("NFC", name) for name in names.categories]
    # Whole-number ids may have been saved as floats, so that 501.0 means 501.
    if all(re.fullmatch(r"(\d+(\.0)?)?", name) for name in spellings):
        spellings = [name.removesuffix(".0") for name in spellings]
    first_by_appearance: dict[str, str] = {}
    spellings = [first_by_appearance.setdefault(_appearance(name), name) for name in spellings]
    codes, distinct = pd.factorize(pd.Index(spellings))
    merged = pd.Categorical.from_codes(codes.astype(np.int32)[names.codes], distinct)

    first_of_similar: dict[str, str] = {}
    for name in distinct:
        other = first_of_similar.setdefault(_appearance(name).casefold().rstrip("."), name)
        if other != name:
            return merged, [
                f"{heading} has both {other!r} and {name!r}, which are read as different. "
                "If they are the same, spell them alike."
            ]
    return merged, []


def _appearance(name: str) -> str:
    """Return a name without its invisible details, such as how an accent or a space is encoded."""
    visible = unicodedata.normalize("NFKC", name).translate(PLAIN_CHARACTERS).replace("\0", "")
    return " ".join(visible.split())

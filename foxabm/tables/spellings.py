"""Names of subjects, sites and groups, which must not split in two over how they were typed."""

import re
import unicodedata

import numpy as np
import pandas as pd

from foxabm.common.text import PLAIN_CHARACTERS

_MAX_COMPARED = 20_000  # more names than these were written by a program


def merge_spellings(names: pd.Categorical, title: str) -> tuple[pd.Categorical, list[str]]:
    """Merge names that look the same, and give a note on any that only look alike."""
    if len(names.categories) > _MAX_COMPARED:
        return names, []
    spellings = [unicodedata.normalize("NFC", name) for name in names.categories]
    if all(re.fullmatch(r"(\d+(\.0)?)?", name) for name in spellings):  # saved as floats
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
                f"{title} has both {other!r} and {name!r}, which are read as different. "
                "If they are the same, spell them alike."
            ]
    return merged, []


def _appearance(name: str) -> str:
    """A name without what cannot be seen, such as how an accent or a space is stored."""
    visible = unicodedata.normalize("NFKC", name).translate(PLAIN_CHARACTERS).replace("\0", "")
    return " ".join(visible.split())

"""Parse the cells of a column as numbers, with either decimal mark and with grouped digits."""

import re
from collections.abc import Iterable
from decimal import Decimal
from numbers import Real

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from foxabm.common.log_odds import Array
from foxabm.errors import InputError
from foxabm.tables.values import (
    MISSING,
    NUMBER,
    PADDING,
    Column,
    as_text,
    canonical,
    require,
    trimmed,
)


def decimal_mark(columns: Iterable[Column]) -> str | None:
    """Return the decimal mark, "." or ",", or None if the first cells do not show which it is.

    The first unambiguous cell decides. For example, 0,5 shows a decimal comma, but the comma in
    1,500 could also separate thousands.
    """
    unambiguous = re.compile(r"(?<![\d.,])0?([.,])\d|\d([.,])(?:\d{1,2}|\d{4,})(?![\d.,])")
    for column in columns:
        for cell in column.cells.head(1000).tolist():
            if isinstance(cell, str) and (found := unambiguous.search(cell)):
                return found[1] or found[2]
    return None


def numbers(column: Column, mark: str | None) -> Array:
    """Return each cell as a number, or as NaN if it is missing.

    `mark` is the table's decimal mark, which is used unless this column shows one of its own.
    """
    cells = column.cells
    for code, label in column.labels.items():
        if re.fullmatch(NUMBER, canonical(label)) and float(canonical(label)) != code:
            raise InputError(
                f"{cells.name} gives the code {as_text(code)} the label {label}, and either could "
                "be the number. Save the column as plain numbers, without labels."
            )
    if pd.api.types.is_numeric_dtype(cells):
        return cells.to_numpy(float, na_value=np.nan)
    mark = decimal_mark([column]) or mark
    if isinstance(cells.dtype, pd.StringDtype):
        return _numbers_in_text(cells, mark)
    # A workbook's column may mix numbers with numbers stored as text.
    is_number = np.array([isinstance(cell, Real | Decimal) for cell in cells], bool)
    found = np.empty(len(cells))
    found[is_number] = cells[is_number].to_numpy(float)
    text = cells[~is_number].astype(object).map(as_text).astype("string[pyarrow]")
    found[~is_number] = _numbers_in_text(text, mark)
    return found


def _numbers_in_text(cells: pd.Series, mark: str | None) -> Array:
    """Parse cells of text with Arrow's fast cast, or with `_formatted_numbers` if that fails."""
    text = pc.ascii_lower(trimmed(cells))
    text = pc.if_else(pc.is_in(text, pa.array(MISSING)), "nan", text)
    # With decimal commas, a point may separate thousands. Replacing it with an apostrophe makes the
    # cast fail, so that `_formatted_numbers` decides.
    if mark == ",":
        text = pc.replace_substring(pc.replace_substring(text, ".", "'"), ",", ".")
    try:
        return pc.cast(text, pa.float64()).to_numpy()
    except pa.ArrowInvalid:
        return _formatted_numbers(cells, mark)


def _formatted_numbers(cells: pd.Series, mark: str | None) -> Array:
    """Parse numbers that may have percent signs, grouped digits or typographic minus signs.

    A number in round brackets is negative, as in accounting.
    """
    text = cells.fillna("").str.strip(PADDING).str.lower()
    is_list = text.str.match(r"\[.*\]$")
    require(~is_list, cells, "is a list", "Save a table with one value in each cell.")
    text = text.str.replace("[\u2212\u2013\u2014]", "-", regex=True)
    text = text.str.replace("[ \u00a0\u2009\u202f\ufeff'\u2019\"]", "", regex=True)
    text = text.str.replace(r"^\((.*)\)$", r"-\1", regex=True)
    percent = text.str.endswith("%")
    text = text.str.removesuffix("%")
    if mark is None:
        require(
            ~text.str.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}"),
            cells,
            "has a comma that could mark decimals or thousands",
            "Save the column without grouped digits, and with decimal points.",
        )
    for grouping, decimal in ((",", "."), (".", ",")):
        # A number without decimals, such as 1,500, has grouped digits only if the table's decimal
        # mark is the other character.
        optional = "?" if (mark or ".") == decimal else ""
        grouped = text.str.fullmatch(
            rf"[+-]?[1-9]\d{{0,2}}(\{grouping}\d{{3}})+(\{decimal}\d*){optional}"
        )
        text = text.where(~grouped, text.str.replace(grouping, ""))
    text = text.str.replace(",", ".")
    missing = text.isin(MISSING) | text.str.fullmatch(r"\.[a-z]")  # Stata's missing .a to .z
    require(missing | text.str.fullmatch(NUMBER), cells, "is not a number")
    found = pc.cast(pa.array(text.mask(missing, "nan")), pa.float64()).to_numpy()
    return np.where(percent, found / 100, found)

"""Read each subject's group and scores from the columns that `--group` and `--effect` name."""

from contextlib import suppress

import numpy as np
import pandas as pd

from foxabm.common import limits
from foxabm.common.phrases import join_names, plural
from foxabm.errors import InputError, option
from foxabm.fitting.effects import Effects
from foxabm.tables import Trials
from foxabm.tables.numeric import numbers
from foxabm.tables.values import Column


def read_effects(trials: Trials, ids: pd.Index, group: str | None) -> Effects:
    """Return the values of the extra columns for the subjects with these `ids`.

    A numeric column with more than two values is a score, unless it is the `group`. Any other is a
    factor. A note in the log counts the subjects who have no value.
    """
    columns = {}
    for column, cells in trials.extra.items():
        asked = option("group" if column == group else "effect", column)
        values = _of_each_subject(trials.rows["fox"], cells, column, asked).reindex(ids.astype(str))
        columns[column] = _score_or_factor(values, asked, is_group=column == group)
        if without := columns[column].isna().sum():
            what = "a group" if column == group else f"a value of {column}"
            trials.log.notes.append(
                f"Subjects without {what}, fitted but not compared: {without:,}."
            )
    effects = Effects(pd.DataFrame(columns, ids.astype(str)).reset_index(drop=True))
    if not effects.are_separable:
        raise InputError(
            f"The effects of {join_names(columns)} cannot be separated, because among these "
            "subjects one of those columns follows from the others. Leave one out."
        )
    if len(effects.terms.columns) > limits.EFFECTS:
        raise InputError(
            f"These columns have {len(effects.terms.columns)} effects on each parameter, and the "
            f"limit is {limits.EFFECTS}. Name fewer with {option('effect')}."
        )
    return effects


def _of_each_subject(fox: pd.Series, cells: pd.Series, column: str, asked: str) -> pd.Series:
    """Return each subject's value as text, or raise InputError if a subject has two."""
    pairs = pd.DataFrame({"fox": fox, "value": cells}).drop_duplicates().dropna().astype(str)
    pairs = pairs[pairs["value"] != ""]
    if pairs["fox"].duplicated().any():
        subject = pairs["fox"][pairs["fox"].duplicated()].iloc[0]
        first, second = pairs["value"][pairs["fox"] == subject].iloc[:2]
        raise InputError(
            f"{asked}: subject {subject} is in both {first} and {second}. The column must be "
            "constant within a subject, because two visits of one subject are not independent. Fit "
            f"one at a time, with {option('where', first, key=column)}."
        )
    return pairs.set_index("fox")["value"]


def _score_or_factor(values: pd.Series, asked: str, *, is_group: bool) -> pd.Series:
    """Return a score as numbers, or a factor as categories in sorted order."""
    levels, not_numeric = sorted(values.dropna().unique()), ""
    try:
        parsed = _numbers(values)
    except InputError:
        not_numeric = next(f" It is not a score, as it has the value {x}." for x in _words(levels))
    else:
        if not is_group and parsed.nunique() > 2:
            return parsed
        if not is_group:  # a dash or a word such as "missing" is then a blank, as it is in a score
            values = values.where(parsed.notna()) if parsed.nunique() == 2 else values
        in_order = values[parsed.sort_values(kind="stable").index]
        levels = list(in_order.dropna().unique())
    if not 2 <= len(levels) <= limits.GROUPS:
        wanted = f"from 2 to {limits.GROUPS}" if is_group or len(levels) > 1 else "at least 2"
        raise InputError(
            f"{asked} has {plural(len(levels), 'value')} among these subjects. Name a column with "
            f"{wanted}.{'' if is_group or len(levels) < 2 else not_numeric}"
        )
    return pd.Series(pd.Categorical(values, levels), values.index)


def _numbers(values: pd.Series) -> pd.Series:
    """Return text as finite numbers or NaN, or raise InputError."""
    cells = values.fillna("").astype("string[pyarrow]").reset_index(drop=True)
    parsed = numbers(Column(cells), None)
    if np.isinf(parsed).any():
        raise InputError("A value is infinite.")
    return pd.Series(parsed, values.index)


def _words(levels: list[str]) -> list[str]:
    """Return the values that are not numbers, or all of them if each is one by itself."""
    words = list(levels)
    for level in levels:
        with suppress(InputError):
            _numbers(pd.Series([level]))
            words.remove(level)
    return words or levels

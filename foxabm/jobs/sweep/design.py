"""Build a sweep's *design*: a table with a row for each cell, and a column for each key."""

import hashlib
import math
from collections.abc import Iterable

import pandas as pd

from foxabm.common import limits
from foxabm.errors import InputError, option
from foxabm.scenario import Learner
from foxabm.scenario.keys import KEYS, NUMERIC_KEYS, TABLES, WHOLE_NUMBER_KEYS
from foxabm.scenario.loading import custom_learner_keys, normal_key
from foxabm.tables import Table
from foxabm.tables.cells import read_cells


def standard_keys(given: Iterable[str], custom_learner: Learner | None) -> list[str]:
    """Return the keys in their standard spelling, and refuse any that is unknown or repeated."""
    keys: list[str] = []
    for key in (normal_key(each, custom_learner) for each in given):
        if key in TABLES:
            example = next(each for each in KEYS if each.startswith(f"{key}."))
            raise InputError(f"{key} is a table, and not a value. Name a key, such as {example}.")
        if key in keys:
            raise InputError(f"{key} is varied twice. Keep one.")
        if {key, *keys} >= {"discount", "death_rate"}:
            raise InputError(f"{key} is varied twice (discount is 1 - death_rate). Keep one.")
        keys.append(key)
    return keys


def is_numeric(key: str, custom_learner: Learner | None) -> bool:
    """Return whether a key in its standard spelling takes a number."""
    return key in NUMERIC_KEYS or key in custom_learner_keys(custom_learner)


def read_own_cells(table: Table, custom_learner: Learner | None) -> tuple[pd.DataFrame, list[str]]:
    """Return the user's table of cells under standard keys, and notes on how it was read."""
    known = [*KEYS, *custom_learner_keys(custom_learner)]
    cells, log = read_cells(table, known, [k for k in known if not is_numeric(k, custom_learner)])
    try:
        cells.columns = standard_keys(cells.columns, custom_learner)
    except InputError as error:
        raise InputError(f"Each column of {option('cells')} must be a key. {error}") from None
    log.warn()
    for key in cells.columns.intersection(WHOLE_NUMBER_KEYS):
        if cells[key].dtype == float and ((cells[key] % 1 == 0) & (cells[key].abs() < 2**53)).all():
            cells[key] = cells[key].astype(int)
    account = [log.account(len(cells))] if log.left_out.total() else []
    return cells, [*log.cautions, *account, *log.notes]


def design_of(cells: pd.DataFrame | None, axes: dict[str, list[float]]) -> pd.DataFrame:
    """Return each of the user's cells at each combination of the axes. Either may be absent."""
    if not axes:
        assert cells is not None
        return cells
    size = math.prod(map(len, axes.values())) * (1 if cells is None else len(cells))
    limits.whole_number("cells", size, 1, limits.CELLS, "Use fewer values, or several sweeps.")
    grid = pd.MultiIndex.from_product(list(axes.values()), names=list(axes)).to_frame(index=False)
    return grid if cells is None else cells.merge(grid, how="cross")


def fingerprint_of_cells(cells: pd.DataFrame) -> str:
    """Return a hash of a table's keys and values, by which a job recognises it."""
    return hashlib.sha256(cells.to_csv(index=False).encode(errors="replace")).hexdigest()[:16]

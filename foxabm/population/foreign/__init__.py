"""Foxes that another program simulated, read from a table as people really save them."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from foxabm import limits
from foxabm.errors import InputError
from foxabm.logodds import Array
from foxabm.population.foreign import cells, files
from foxabm.population.tally import EDGES, Population, Tally
from foxabm.scenario import Scenario
from foxabm.text import require_file

Table: TypeAlias = pd.DataFrame | str | os.PathLike[str]


def read_foxes(
    scenario: Scenario,
    table: Table,
    columns: Mapping[str, str] | None = None,
    world: str | None = None,
) -> tuple[Population, list[str]]:
    """The population in a table, and notes on how it was read.

    `columns` maps our names to the table's. With `world`, the table needs no world column.
    """
    wanted = files.Wanted.of(columns or {}, needs_world=world is None)
    label = "the table" if isinstance(table, pd.DataFrame) else str(table)
    if not isinstance(table, pd.DataFrame):
        table = Path(table).expanduser()
        require_file(table, limits.TABLE_BYTES)
    try:
        rows, notes = cells.parse(scenario, files.open_table(table, wanted), world)
    except InputError as error:
        raise InputError(f"{label}: {error}") from None

    edges, rounding, blur = _precision(rows.belief.dropna().to_numpy())
    if rounding > 1e-6:
        notes.append(
            f"Beliefs are read as rounded to the nearest {2 * rounding:g}, and the checks allow "
            "for that. Foxes whose belief rounds to 0.5 count as undecided."
        )
    tally = Tally.of(scenario, rows, edges)
    # One world alone, or equal numbers that the prior would not give, is a design and no draw.
    designed = not tally.born.all() or (len(set(tally.born)) == 1 and scenario.prior != 0.5)
    by_prior = scenario.actual is None and not designed
    known = frozenset(rows.columns)
    return Population(scenario, tally, "table", None, by_prior, rows, known, rounding, blur), notes


def _precision(beliefs: Array) -> tuple[Array, float, float]:
    """Edges that rounding cannot carry a belief across, the rounding, and the doubt left."""
    largest = beliefs[beliefs >= beliefs.max(initial=0) / 10]
    decimals = next((k for k in range(1, 13) if _has_decimals(largest, k)), None)
    if decimals is None and not np.array_equal(beliefs.astype(np.float32), beliefs):
        return EDGES, 0.0, 1e-12
    unit = 10.0 ** -min(decimals or 6, 6)
    halves = np.unique(np.floor(EDGES / unit + 1e-6)) + 0.5
    halves = np.union1d(halves, [round(0.5 / unit) - 0.5, round(0.5 / unit) + 0.5])
    # Rounding to significant digits leaves smaller beliefs with more decimals.
    uniform = decimals is not None and decimals <= 6 and _has_decimals(beliefs, decimals)
    return halves[halves * unit < 1] * unit, unit / 2, 1e-7 if uniform else max(unit / 20, 1e-7)


def _has_decimals(numbers: Array, decimals: int) -> bool:
    def fits(sample: Array) -> bool:
        rounded = sample.round(decimals)
        close = np.isclose(rounded, sample, rtol=1e-15, atol=0)
        return bool((close | (rounded.astype(np.float32) == sample)).all())

    return fits(numbers[:1000]) and fits(numbers)

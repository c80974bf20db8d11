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
        require_file(table, limits.TABLE_BYTES, "a table of foxes")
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
    by_prior = scenario.actual is None and not _by_design(scenario, tally.born, "alive" in rows)
    precision = rounding, blur, _payoff_rounding(scenario, rows)
    return Population(
        scenario, tally, "table", None, by_prior, rows, frozenset(rows), *precision
    ), notes


def _by_design(scenario: Scenario, counts: Array, with_dead: bool) -> bool:
    """Whether there is one world alone, or equal groups that the prior would not have given."""
    if not counts.all():
        return True
    noise = 4 * np.sqrt(counts.sum())  # of the difference between the groups, in survivors
    gap, due = counts[1] - counts[0], (2 * scenario.prior - 1) * counts.sum()
    if with_dead:
        return gap == 0 and due != 0
    return abs(gap) < noise and abs(gap) < abs(gap - due)


def _precision(beliefs: Array) -> tuple[Array, float, float]:
    """Edges that rounding cannot carry a belief across, the rounding, and the doubt left."""
    inner = beliefs[(beliefs > 1e-30) & (beliefs < 1)]
    decades = np.floor(np.log10(inner) + 1e-12)
    single = np.array_equal(inner.astype(np.float32), inner)
    digits = _decimals(inner / 10**decades, 2e-7 if single else 1e-14)
    if digits is None:
        return EDGES, 0.0, 1e-12
    # The largest beliefs are the coarsest. Past six decimals, a blur of 1e-7 covers the rounding.
    decimals = int(min(digits - (decades.max() if len(inner) else -1), 6))
    unit = 10.0**-decimals
    halves = np.unique(np.floor(EDGES / unit + 1e-6)) + 0.5
    halves = np.union1d(halves, [round(0.5 / unit) - 0.5, round(0.5 / unit) + 0.5])
    # Rounding to significant digits leaves smaller beliefs with more decimals.
    uniform = (_decimals(inner, 2e-7 if single else 1e-14) or 99) <= decimals
    return halves[halves * unit < 1] * unit, unit / 2, 1e-7 if uniform else max(unit / 20, 1e-7)


def _decimals(numbers: Array, tolerance: float = 1e-14) -> int | None:
    """The fewest decimals, up to 11, in which all these numbers can be written."""

    def fits(sample: Array, decimals: int) -> bool:
        return np.allclose(sample.round(decimals), sample, rtol=tolerance, atol=0)

    return next((k for k in range(12) if fits(numbers[:1000], k) and fits(numbers, k)), None)


def _payoff_rounding(scenario: Scenario, rows: pd.DataFrame) -> float:
    """Half the last decimal, if the table has some decimals, but fewer than the stakes do."""
    shown = _decimals(rows.payoff.to_numpy()) if "payoff" in rows else None
    needed = _decimals(np.array(scenario.true_payoffs))
    return 0.5 * 10.0**-shown if shown and (needed is None or shown < needed) else 0.0

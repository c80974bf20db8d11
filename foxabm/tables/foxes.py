"""Turn a table of foxes from another program into a `Population`, which can be validated.

Such a table gives each fox's world of birth and final belief, and may have any of the other columns
that foxabm writes to foxes.parquet (see docs/files.md).
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from foxabm.common.log_odds import Array
from foxabm.errors import option, require_choice
from foxabm.population import Population, Tally
from foxabm.scenario import Scenario
from foxabm.tables.beliefs import read_beliefs
from foxabm.tables.column_names import FOX_COLUMNS, WantedColumns
from foxabm.tables.columns import read_columns
from foxabm.tables.files import Table
from foxabm.tables.last_step import keep_last_step
from foxabm.tables.parsed_table import ParsedTable
from foxabm.tables.reading_options import ReadingOptions
from foxabm.tables.rounding import belief_bins, payoff_rounding
from foxabm.tables.values import NO_NUMBER


def read_foxes(
    scenario: Scenario,
    table: Table,
    columns: Mapping[str, str] | None = None,
    world: str | None = None,
) -> tuple[Population, list[str]]:
    """Return the population in a table of foxes, and notes on how the table was read.

    `columns` maps standard names to the table's headings. If `world` is given, all the foxes were
    born in that world, and the table needs no world column.
    """
    reading = ReadingOptions(columns)
    wanted = wanted_of_foxes(scenario, reading, world)
    with read_columns(table, wanted, reading, list(scenario.true_worlds)) as parsed:
        population = foxes_of(parsed, scenario, world)
    parsed.log.warn()
    return population, parsed.notes_on_columns() + parsed.log.notes


def wanted_of_foxes(
    scenario: Scenario, reading: ReadingOptions, world: str | None
) -> WantedColumns:
    """Return the columns to look for in a table of foxes."""
    if world is None:
        return WantedColumns(FOX_COLUMNS, ("belief", "world"), reading.columns)
    require_choice("world", world, scenario.true_worlds)
    return WantedColumns(FOX_COLUMNS, ("belief",), reading.columns)


def foxes_of(parsed: ParsedTable, scenario: Scenario, world: str | None) -> Population:
    """Reduce a parsed table to one row for each fox, check it, and return its population."""
    read_beliefs(parsed)
    keep_last_step(parsed, scenario)
    assign_worlds(parsed, scenario, world)
    rows = parsed.rows
    alive = np.asarray(rows.get("alive", True))
    parsed.require(rows.belief.notna() | ~alive, "belief", "is missing for a survivor")
    if "steps_lived" in rows and "alive" not in rows:
        cause = "is fewer than the scenario's steps, but without an alive column all are survivors"
        parsed.require(rows.steps_lived >= scenario.steps, "steps_lived", cause)
    if "fox" in rows:
        rows["fox"] = rows.fox.clip(lower=NO_NUMBER)

    totals = rows.payoff.to_numpy() if "payoff" in rows else np.empty(0)
    payoff_error = payoff_rounding(totals, scenario.true_payoffs)
    population = population_of(scenario, rows.reset_index(drop=True), payoff_error)
    if population.rounding > 1e-6:
        parsed.log.notes.append(
            f"Beliefs are read as rounded to the nearest {2 * population.rounding:g}, and the "
            "checks allow for that. Foxes whose belief rounds to 0.5 count as undecided."
        )
    return replace(population, row_numbers=rows.index)


def assign_worlds(parsed: ParsedTable, scenario: Scenario, world: str | None) -> None:
    """Fill in the world column from `world`, if the table has none.

    Raises InputError for a row that contradicts `world`, or whose world changes although the
    scenario has no switching.
    """
    rows, worlds = parsed.rows, list(scenario.true_worlds)
    if world is not None and "world" not in rows:
        codes = np.full(len(rows), worlds.index(world), np.int8)
        rows["world"] = pd.Categorical.from_codes(codes, worlds)
    if world is not None:
        advice = f"To check that world's rows alone, add {option('where', world, key='world')}."
        parsed.require(
            rows.world == world, "world", f"contradicts {option('world', world)}", advice
        )
    if "world_now" in rows and not scenario.worlds_switch:
        same = rows.world_now == rows.world
        parsed.require(same, "world_now", "differs from world without switching")


def population_of(scenario: Scenario, foxes: pd.DataFrame, payoff_error: float) -> Population:
    """Return the population for a DataFrame that has one row for each fox.

    `payoff_error` is how far rounding may have moved a fox's total payoff.
    """
    bins = belief_bins(foxes.belief.dropna().to_numpy())
    tally = Tally.of(scenario, foxes, bins.edges)
    assigned = scenario.actual is not None or _worlds_were_assigned(
        scenario, tally.born, "alive" in foxes
    )
    return Population(
        scenario=scenario,
        tally=tally,
        engine="table",
        seed=None,
        born_by_prior=not assigned,
        rows=foxes,
        columns=frozenset(foxes),
        rounding=bins.rounding,
        edge_tolerance=bins.edge_tolerance,
        payoff_rounding=payoff_error,
    )


def _worlds_were_assigned(scenario: Scenario, counts: Array, with_dead: bool) -> bool:
    """Return whether foxes seem to have been assigned to worlds, and not drawn from the prior.

    They do if only one world appears, or if the groups are equal although the prior would make them
    unequal. `counts` holds the number of foxes in each world. If the table includes the dead
    (`with_dead`), the groups must be exactly equal. Groups of survivors need only be nearly equal,
    and nearer to equal than to the split that the prior predicts.
    """
    if not counts.all():
        return True
    # If the groups were born equal, random deaths give the difference in their sizes a standard
    # deviation of at most about sqrt(survivors). Four standard deviations are allowed.
    noise = 4 * np.sqrt(counts.sum())
    gap, expected = counts[1] - counts[0], (2 * scenario.prior - 1) * counts.sum()
    if with_dead:
        return gap == 0 and expected != 0
    return abs(gap) < noise and abs(gap) < abs(gap - expected)

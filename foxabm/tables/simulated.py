"""Read what another program simulated, so that `check` can validate it.

The table may be one of foxes or one of trials. From a table of trials, this module also derives the
table of foxes that the trials imply, so that the checks of final beliefs and totals apply to both
kinds.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from foxabm.errors import InputError, option
from foxabm.population import Population
from foxabm.scenario import Scenario
from foxabm.tables.beliefs import read_beliefs
from foxabm.tables.choices import MISSED, read_choices
from foxabm.tables.column_names import SIMULATED_TRIAL_COLUMNS, WantedColumns, positions_named
from foxabm.tables.columns import read_columns
from foxabm.tables.files import Table
from foxabm.tables.foxes import assign_worlds, foxes_of, population_of, wanted_of_foxes
from foxabm.tables.log import ReadingLog
from foxabm.tables.order import first_rows, fox_codes, last_rows, require_every_step
from foxabm.tables.parsed_table import ParsedTable
from foxabm.tables.reading_options import ReadingOptions
from foxabm.tables.rounding import Rounding, outcome_rounding, rounding_of
from foxabm.tables.trials import REQUIRED, Trials, arrange_trials, complete_trials, trials_of
from foxabm.tables.values import NO_NUMBER, fox_numbers


@dataclass(frozen=True, eq=False)
class SimulatedTable:
    """The content of a table that another program simulated.

    population    the foxes, as given or as derived from the trials
    trials        the trials, or None for a table of foxes
    log           the notes, the cautions and the rows left out
    likely_fault  a suspected fault in how the table was recorded, which is reported as the cause
                  if the foxes fail their checks
    """

    population: Population
    trials: Trials | None
    log: ReadingLog
    likely_fault: str | None = None


def read_simulated(
    scenario: Scenario,
    table: Table,
    reading: ReadingOptions | None = None,
    world: str | None = None,
) -> SimulatedTable:
    """Read a table of foxes or of trials, deciding from its header which kind it is.

    If `world` is given, all the foxes were born in that world, and the table needs no world column.
    """
    reading = reading or ReadingOptions()
    of_foxes = wanted_of_foxes(scenario, reading, world)
    required = (*REQUIRED, "world") if world is None else REQUIRED
    of_trials = WantedColumns(SIMULATED_TRIAL_COLUMNS, required, reading.columns)
    only_trials_will_do = reading.columns.get("belief") == ""
    only_foxes_will_do = any(reading.columns.get(name) == "" for name in REQUIRED)
    either = of_foxes if only_foxes_will_do else replace(of_foxes, otherwise=of_trials)
    with read_columns(
        table,
        of_trials if only_trials_will_do else either,
        reading,
        list(scenario.true_worlds),
        narrow=lambda header: of_trials if _holds_trials(header, of_trials, reading) else of_foxes,
    ) as parsed:
        if "dug" in parsed.rows:
            read_choices(parsed, reading)
            read_beliefs(parsed, may_be_value=not scenario.has_belief)
            trials = _simulated_trials(parsed, scenario, world)
            population = population_of_trials(trials, scenario, trials.rows.get("belief", np.nan))
        else:
            trials, population = None, foxes_of(parsed, scenario, world)
    parsed.log.notes[:0] = [parsed.log.account(len(parsed.rows)), *parsed.notes_on_columns()]
    if len(parsed.files) > 1:
        parsed.log.notes.append("In the checks, row numbers run on from one file to the next.")
    return SimulatedTable(population, trials, parsed.log, parsed.likely_fault)


def _holds_trials(header: list[str], of_trials: WantedColumns, reading: ReadingOptions) -> bool:
    """Return whether a table with this header is one of trials.

    It is if it has a column called `dug`, or if the user mapped one or gave its codes. A column
    with an alias, such as `choice`, is enough only if the table has all the other required columns
    of trials too.
    """
    if "dug" in reading.columns:
        return reading.columns["dug"] != ""
    missing = of_trials.missing(header)
    if positions_named("dug", header) and (lacks := sorted({"fox", "outcome"} & set(missing))):
        raise InputError(
            f"a table with dug is one of trials, but no column is named {' or '.join(lacks)}. "
            f"Map it with {option('column', 'NAME', key=lacks[0])}. To check only how the foxes "
            f"end, leave dug out with {option('column', '', key='dug')}."
        )
    return not missing or bool(positions_named("dug", header)) or any(reading.codes.values())


def _simulated_trials(parsed: ParsedTable, scenario: Scenario, world: str | None) -> Trials:
    """Return the trials in a parsed table, after checking that every life is recorded in full.

    Unlike observed trials, simulated ones may have no gaps and no missed trials.
    """
    counts_from = arrange_trials(parsed, scenario)
    at_step_1 = parsed.rows[parsed.rows.step == 1]
    is_blank = (at_step_1.dug == MISSED).all() or at_step_1.filter(["cue"]).isna().all().any()
    if parsed.likely_fault and (is_blank or parsed.rows.step.max() > scenario.steps):
        raise InputError(f"{parsed.likely_fault}.")
    require_every_step(parsed, scenario.steps, scenario.death_rate == 0, counts_from)
    assign_worlds(parsed, scenario, world)
    rows, fox = parsed.rows, fox_codes(parsed)
    if (missed := rows.dug == MISSED).any():
        raise InputError(
            f"{parsed.name_of_row(rows.index[missed].min())}: {parsed.headings['dug']} is missing, "
            "but a simulated fox digs or passes in every step. Correct the row."
        )
    born_in = rows.world.array.codes
    parsed.require(
        first_rows(fox) | ~first_rows(born_in),
        "world",
        "differs from the step before",
        "Give the world of birth as world, and the present one as world_now.",
    )
    alive = np.asarray(rows.get("alive", True))
    if "belief" in rows:
        parsed.require(rows.belief.notna() | ~alive, "belief", "is missing for a living fox")
    else:
        parsed.log.notes.append("Foxes are counted by the beliefs that their trials imply.")
    if "alive" in rows and alive.all() and (last_rows(fox) & (rows.step < scenario.steps)).any():
        parsed.drop("alive")
        parsed.log.notes.append(
            "No row shows a death, yet some lives end early: alive is not used."
        )
    complete_trials(parsed)

    rounding = {}
    if "belief" in rows:
        rounding["belief"] = rounding_of(rows.belief.to_numpy(), largest=1)
    rounding["outcome"] = outcome_rounding(rows.outcome.to_numpy(), scenario.true_payoffs)
    if "cue" in rows:
        rounding["cue"] = rounding_of(rows.cue.to_numpy())
    parsed.log.notes += _rounding_notes(rounding)
    return trials_of(parsed, counts_from, rounding)


def _rounding_notes(rounding: dict[str, Rounding]) -> list[str]:
    rounded = [f"{name} to {seen}" for name, seen in rounding.items() if seen.is_coarse]
    return [f"The checks allow for rounding: {', '.join(rounded)}."] if rounded else []


def population_of_trials(trials: Trials, scenario: Scenario, beliefs: Any) -> Population:
    """Return the population that these trials imply, with a row for each fox as in foxes.parquet.

    `beliefs` holds the belief after each trial, or is NaN if beliefs are not known.

    If there is no `alive` column, the foxes that took the last step are treated as the survivors.
    That causes no bias, because death is independent of what a fox does and believes.
    """
    rows = trials.rows
    fox = rows.fox.array.codes
    starts, ends = np.flatnonzero(first_rows(fox)), rows[last_rows(fox)]
    numbers = fox_numbers(pa.array(rows.fox.cat.categories.to_numpy(object), pa.string()))
    dug = rows.dug.to_numpy()
    foxes = pd.DataFrame(
        {
            "fox": np.maximum(numbers[ends.fox.array.codes], NO_NUMBER),
            "world": ends.world.array,
            "steps_lived": ends.step.to_numpy(np.int64),
            "belief": np.broadcast_to(beliefs, len(rows))[last_rows(fox)],
            "digs": np.add.reduceat(dug, starts, dtype=np.int64),
            "badgers": np.add.reduceat(dug & rows.badger.to_numpy(), starts, dtype=np.int64),
            "payoff": np.add.reduceat(np.where(dug, rows.outcome, 0.0), starts),
        }
    )
    if "world_now" in rows:
        foxes["world_now"] = ends.world_now.array
    if "alive" in rows:
        foxes.insert(2, "alive", ends.alive.to_numpy())
    else:
        foxes = foxes[foxes.steps_lived == scenario.steps].reset_index(drop=True)
    if "badger" not in trials.headings and not _sign_gives_the_occupant(scenario):
        del foxes["badgers"]
    outcome_error = trials.rounding["outcome"].half_width(np.array(scenario.true_payoffs)).max()
    population = population_of(scenario, foxes, scenario.steps * float(outcome_error))
    population.tally.count_trials(rows)
    return population


def _sign_gives_the_occupant(scenario: Scenario) -> bool:
    """Return whether, in every world, a badger's payoff is negative and a rabbit's is not."""
    worlds = scenario.true_worlds.values()
    return all(scenario.payoff(w, True) < 0 <= scenario.payoff(w, False) for w in worlds)

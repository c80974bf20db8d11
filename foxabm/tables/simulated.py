"""What another program simulated: its foxes, or its trials and the foxes that they imply."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa

from foxabm.errors import InputError
from foxabm.population import Population
from foxabm.scenario import Scenario
from foxabm.tables.choices import MISSED
from foxabm.tables.columns import Parsed, read_columns
from foxabm.tables.formats import Table, open_table
from foxabm.tables.foxes import foxes_of, population_of, settle_worlds, wanted_of_foxes
from foxabm.tables.names import OF_SIMULATED_TRIALS, Wanted, places_named
from foxabm.tables.order import first_rows, fox_codes, last_rows, require_every_step
from foxabm.tables.reading import Reading
from foxabm.tables.rounding import Rounding, outcome_rounding, rounding_of
from foxabm.tables.trials import REQUIRED, Trials, arrange, settle_trials, trials_of
from foxabm.tables.values import NO_NUMBER, fox_numbers


@dataclass(frozen=True, eq=False)
class Simulated:
    population: Population
    trials: Trials | None  # None for a table of foxes
    rows_read: int  # of those that --where keeps
    notes: list[str]  # on how the table was read


def read_simulated(
    scenario: Scenario, table: Table, reading: Reading | None = None, world: str | None = None
) -> Simulated:
    """A table for `check`, of foxes or of trials. With `world`, it needs no world column."""
    reading = reading or Reading()
    of_foxes = wanted_of_foxes(scenario, reading, world)
    of_trials = Wanted(OF_SIMULATED_TRIALS, (*REQUIRED, *of_foxes.required), reading.columns)
    with open_table(table, of_foxes, reading) as sheet:
        holds_trials = _holds_trials(sheet.header, of_trials, reading)
        wanted = of_trials if holds_trials else of_foxes
        parsed = read_columns(sheet, wanted, reading, list(scenario.true_worlds))
        rows_read = len(parsed.rows)
        trials = _whole_lives(parsed, scenario, world) if holds_trials else None
        population = _population(trials, scenario) if trials else foxes_of(parsed, scenario, world)
    return Simulated(population, trials, rows_read, parsed.all_notes())


def _holds_trials(header: list[str], of_trials: Wanted, reading: Reading) -> bool:
    """Only a table with `dug` does. Under another name, it needs the other columns of trials."""
    if "dug" in reading.columns:
        return reading.columns["dug"] != ""
    missing = of_trials.missing(header)
    if places_named("dug", header) and (lacks := sorted({"fox", "outcome"} & set(missing))):
        raise InputError(
            f"a table with dug is one of trials, but no column is named {' or '.join(lacks)}. "
            f"Map it with --column {lacks[0]}=NAME. To check only how the foxes end, "
            "leave dug out with --column dug=."
        )
    return not missing or bool(places_named("dug", header)) or any(reading.codes.values())


def _whole_lives(parsed: Parsed, scenario: Scenario, world: str | None) -> Trials:
    counts_from = arrange(parsed, scenario.steps)
    require_every_step(parsed, scenario.steps, scenario.death_rate == 0, counts_from)
    settle_worlds(parsed, scenario, world)
    rows, fox = parsed.rows, fox_codes(parsed)
    if (missed := rows.dug == MISSED).any():
        raise InputError(
            f"row {rows.index[missed].min()}: {parsed.titles['dug']} is missing, but a simulated "
            "fox digs or passes in every step. Mend the row."
        )
    born_in = rows.world.array.codes
    parsed.require(
        first_rows(fox) | ~first_rows(born_in),
        "world",
        "differs from the step before",
        "Give the world of birth as world, and the present one as world_now.",
    )
    alive = np.asarray(rows.get("alive", True))
    parsed.require(rows.belief.notna() | ~alive, "belief", "is missing for a living fox")
    if "alive" in rows and alive.all() and (last_rows(fox) & (rows.step < scenario.steps)).any():
        parsed.drop("alive")
        parsed.notes.append("No row shows a death, yet some lives end early: alive is not used.")
    settle_trials(parsed)

    rounding = {
        "belief": rounding_of(rows.belief.to_numpy(), largest=1),
        "outcome": outcome_rounding(rows.outcome.to_numpy(), scenario.true_payoffs),
    }
    if "cue" in rows:
        rounding["cue"] = rounding_of(rows.cue.to_numpy())
    parsed.notes += _rounding_notes(rounding)
    return trials_of(parsed, counts_from, rounding)


def _rounding_notes(rounding: dict[str, Rounding]) -> list[str]:
    rounded = [f"{name} to {seen}" for name, seen in rounding.items() if seen.is_coarse]
    return [f"The checks allow for rounding: {', '.join(rounded)}."] if rounded else []


def _population(trials: Trials, scenario: Scenario) -> Population:
    """A row for each fox, as `foxes.parquet` has.

    Without `alive`, those that took the last step stand for the survivors. That is sound, since
    death has nothing to do with what a fox did or believes.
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
            "belief": ends.belief.to_numpy(),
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
    if "badger" not in trials.titles and not _sign_tells_the_occupant(scenario):
        del foxes["badgers"]
    one_dig = trials.rounding["outcome"].half_width(np.array(scenario.true_payoffs)).max()
    population = population_of(scenario, foxes, scenario.steps * float(one_dig))
    population.tally.count_trials(rows)
    return population


def _sign_tells_the_occupant(scenario: Scenario) -> bool:
    worlds = scenario.true_worlds.values()
    return all(scenario.payoff(w, True) < 0 <= scenario.payoff(w, False) for w in worlds)

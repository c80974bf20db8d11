"""What every engine returns: a tally and, on request, the tables of foxes and of trials.

The engines hold a world as its index among the scenario's true worlds. The functions here turn such
arrays into the DataFrames that users see.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from foxabm.common.log_odds import Array
from foxabm.population.records.tally import Tally
from foxabm.scenario import Scenario

# The columns of the table of foxes, which has a row for each fox.
COLUMNS: dict[str, type[np.generic]] = {
    "fox": np.int64,
    "world": np.int8,
    "alive": np.bool_,
    "steps_lived": np.int64,
    "belief": np.float64,
    "digs": np.int64,
    "badgers": np.int64,
    "payoff": np.float64,
    "world_now": np.int8,
}
# The columns of the table of trials, which has a row for each fox and step. The last three hold
# their values after the step.
TRIAL_COLUMNS: dict[str, type[np.generic]] = {
    "fox": np.int64,
    "step": np.int64,
    "world": np.int8,
    "cue": np.float64,
    "dug": np.bool_,
    "outcome": np.float64,
    "badger": np.bool_,
    "alive": np.bool_,
    "belief": np.float64,
    "world_now": np.int8,
}


class SimulatedChunk(NamedTuple):
    """The result of simulating one chunk, which is a range of consecutively numbered foxes."""

    tally: Tally
    table: pd.DataFrame | None  # the table of foxes, if it was asked for
    trials: pd.DataFrame | None  # the table of trials, if any were asked for
    dug_last: Array | None  # for each row of `table`, whether the fox dug in its own last step
    in_episode: Array | None = None  # likewise, whether it was then in an episode


def fox_table(scenario: Scenario, first_fox: int, columns: dict[str, Array]) -> pd.DataFrame:
    """Return the table of foxes, numbered from `first_fox`, from an array for each other column."""
    numbers = first_fox + np.arange(len(columns["world"]))
    table = _table(scenario, columns | {"fox": numbers}, COLUMNS)
    return with_episodes(table, columns) if scenario.episodes else table


def with_episodes(table: pd.DataFrame, columns: dict[str, Array]) -> pd.DataFrame:
    """Return a table of foxes with `episodes` and `onset`. An onset of 0 becomes NaN."""
    onset = np.where(columns["onset"] > 0, columns["onset"], np.nan)
    return table.assign(episodes=columns["episodes"].astype(np.int64), onset=onset)


def trial_table(scenario: Scenario, columns: dict[str, Array]) -> pd.DataFrame:
    """Return the table of trials, from an array for each column in order of fox and step."""
    table = _table(scenario, columns, TRIAL_COLUMNS)
    if not scenario.has_cues:
        del table["cue"]
    if scenario.episodes:
        table["in_episode"] = columns["in_episode"]
        table["episodes"] = columns["episodes"].astype(np.int64)
    return table


def joined(steps: list[dict[str, Array]]) -> dict[str, Array]:
    """Concatenate the columns of all the steps."""
    return {name: np.concatenate([step[name] for step in steps]) for name in steps[0]}


def by_fox(columns: dict[str, Array]) -> dict[str, Array]:
    """Return the columns of trials in order of fox and step, given them in order of step."""
    order = np.argsort(columns["fox"], kind="stable")
    return {name: column[order] for name, column in columns.items()}


def _table(
    scenario: Scenario, columns: dict[str, Array], kinds: dict[str, type[np.generic]]
) -> pd.DataFrame:
    """Return a DataFrame with the columns and types in `kinds`, and with its worlds named."""
    table = {name: columns[name].astype(kind, copy=False) for name, kind in kinds.items()}
    for name in ("world", "world_now"):
        table[name] = pd.Categorical.from_codes(table[name], list(scenario.true_worlds))
    if not scenario.worlds_switch:
        del table["world_now"]
    return pd.DataFrame(table, copy=False)

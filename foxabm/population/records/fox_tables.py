"""What every engine gives back: a tally and, if asked, the tables of foxes and of trials."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from foxabm.common.log_odds import Array
from foxabm.population.records.tally import Tally
from foxabm.scenario import Scenario

# A row for each fox.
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
# A row for each fox and step. The last three are as they stand after the step.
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
    tally: Tally
    table: pd.DataFrame | None
    trials: pd.DataFrame | None
    dug_last: Array | None  # beside the table: whether each fox dug in the last step that it took


def fox_table(scenario: Scenario, first_fox: int, columns: dict[str, Array]) -> pd.DataFrame:
    """The table of foxes, from columns in which worlds are indices."""
    numbers = first_fox + np.arange(len(columns["world"]))
    return _table(scenario, columns | {"fox": numbers}, COLUMNS)


def trial_table(scenario: Scenario, columns: dict[str, Array]) -> pd.DataFrame:
    """The table of trials, from such columns in order of fox and step."""
    table = _table(scenario, columns, TRIAL_COLUMNS)
    if not scenario.has_cues:
        del table["cue"]
    return table


def by_fox(columns: dict[str, Array]) -> dict[str, Array]:
    """Trials that were noted one step after another, put in order of fox and step."""
    order = np.argsort(columns["fox"], kind="stable")
    return {name: column[order] for name, column in columns.items()}


def _table(
    scenario: Scenario, columns: dict[str, Array], kinds: dict[str, type[np.generic]]
) -> pd.DataFrame:
    table = {name: columns[name].astype(kind, copy=False) for name, kind in kinds.items()}
    for name in ("world", "world_now"):
        table[name] = pd.Categorical.from_codes(table[name], list(scenario.true_worlds))
    if not scenario.worlds_switch:
        del table["world_now"]
    return pd.DataFrame(table, copy=False)

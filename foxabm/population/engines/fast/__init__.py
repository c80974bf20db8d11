"""The fast engine: the same foxes as Mesa's, from compiled loops."""

from functools import lru_cache

import numpy as np
import pandas as pd

from foxabm.common.log_odds import Array
from foxabm.planning.policy import Policy
from foxabm.population.engines.fast import kernel
from foxabm.population.engines.fast.block import BLOCK, ROW, TRIAL, columns_of, empty_block
from foxabm.population.engines.fast.compiling import require_compiler
from foxabm.population.engines.fast.counting import Counts
from foxabm.population.engines.fast.parameters import KernelParameters
from foxabm.population.records.fox_tables import SimulatedChunk, fox_table, trial_table
from foxabm.population.records.tally import Tally
from foxabm.scenario import Scenario

_NO_TRIALS = np.empty(0, TRIAL), np.empty(0, np.int64)

# A policy may have a table for each of many steps, so the chunks of a job share one plan.
_parameters = lru_cache(maxsize=2)(KernelParameters.of)


def simulate_chunk(
    policy: Policy, seed: int, world: str | None, numbers: range, *, rows: bool, trials: int
) -> SimulatedChunk:
    """The lives of these foxes, with the trials of the first `trials` of them."""
    require_compiler()
    scenario, parameters = policy.scenario, _parameters(policy, seed, world)
    tally, final_rows = Tally.empty(scenario), np.empty(len(numbers) if rows else BLOCK, ROW)
    _run(parameters, numbers, tally, final_rows, *_NO_TRIALS)
    return SimulatedChunk(
        tally,
        table=fox_table(scenario, numbers.start, columns_of(final_rows)) if rows else None,
        trials=_trials(scenario, parameters, numbers[:trials]) if trials else None,
        dug_last=final_rows["dug"].copy() if rows else None,
    )


def _run(parameters: KernelParameters, numbers: range, tally: Tally, *outputs: Array) -> None:
    kernel.simulate_foxes(
        parameters, numbers.start, len(numbers), empty_block(), Counts.of(tally), *outputs
    )


def _trials(scenario: Scenario, parameters: KernelParameters, numbers: range) -> pd.DataFrame:
    """The foxes live once to learn how many rows each needs, and again to fill them."""
    final_rows, unused = np.empty(len(numbers), ROW), Tally.empty(scenario)
    _run(parameters, numbers, unused, final_rows, *_NO_TRIALS)
    lived = final_rows["steps_lived"].astype(np.int64)
    recorded, first_trial = np.empty(lived.sum(), TRIAL), lived.cumsum() - lived
    _run(parameters, numbers, unused, final_rows, recorded, first_trial)

    owner = np.repeat(np.arange(len(numbers)), lived)
    step = np.arange(len(owner)) - first_trial[owner] + 1
    world_before = np.roll(recorded["world_now"], 1)
    world_before[first_trial] = final_rows["world"]
    implied = {
        "fox": numbers.start + owner,
        "step": step,
        "world": final_rows["world"][owner],
        "outcome": np.array(parameters.worlds.payoffs)[
            world_before, recorded["badger"].astype(np.int8)
        ],
        "alive": final_rows["alive"][owner] | (step < lived[owner]),
    }
    return trial_table(scenario, columns_of(recorded) | implied)

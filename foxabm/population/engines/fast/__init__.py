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
_plan = lru_cache(maxsize=2)(KernelParameters.of)


def live(
    policy: Policy, seed: int, world: str | None, numbers: range, *, rows: bool, trials: int
) -> SimulatedChunk:
    """The lives of these foxes, with the trials of the first `trials` of them."""
    require_compiler()
    scenario, plan = policy.scenario, _plan(policy, seed, world)
    tally, ends = Tally.empty(scenario), np.empty(len(numbers) if rows else BLOCK, ROW)
    _run(plan, numbers, tally, ends, *_NO_TRIALS)
    return SimulatedChunk(
        tally,
        table=fox_table(scenario, numbers.start, columns_of(ends)) if rows else None,
        trials=_trials(scenario, plan, numbers[:trials]) if trials else None,
        dug_last=ends["dug"].copy() if rows else None,
    )


def _run(plan: KernelParameters, numbers: range, tally: Tally, *outputs: Array) -> None:
    kernel.live(plan, numbers.start, len(numbers), empty_block(), Counts.of(tally), *outputs)


def _trials(scenario: Scenario, plan: KernelParameters, numbers: range) -> pd.DataFrame:
    """The foxes live once to learn how many rows each needs, and again to fill them."""
    ends, unused = np.empty(len(numbers), ROW), Tally.empty(scenario)
    _run(plan, numbers, unused, ends, *_NO_TRIALS)
    lived = ends["steps_lived"].astype(np.int64)
    noted, first_trial = np.empty(lived.sum(), TRIAL), lived.cumsum() - lived
    _run(plan, numbers, unused, ends, noted, first_trial)

    owner = np.repeat(np.arange(len(numbers)), lived)
    step = np.arange(len(owner)) - first_trial[owner] + 1
    world_before = np.roll(noted["world_now"], 1)
    world_before[first_trial] = ends["world"]
    implied = {
        "fox": numbers.start + owner,
        "step": step,
        "world": ends["world"][owner],
        "outcome": np.array(plan.truth.payoffs)[world_before, noted["badger"].astype(np.int8)],
        "alive": ends["alive"][owner] | (step < lived[owner]),
    }
    return trial_table(scenario, columns_of(noted) | implied)

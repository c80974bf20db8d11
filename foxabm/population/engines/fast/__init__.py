"""The fast engine for the built-in learners, which gives the same foxes as the Mesa engine.

Its loops are compiled by numba, and together are called the *kernel*. The kernel simulates a
*block* of up to 1,024 foxes at once, with an array for each attribute of a fox. The loops are
written so that the compiler can *vectorise* them, which means that one processor instruction
handles several foxes. Read `Fox.step` first, and then `simulate_foxes` in `kernel.py`, which does
the same things in the same order.

- `kernel.py` holds the main loop, and the burrows, digs, switches and deaths.
- `parameters.py` turns a policy and its scenario into plain numbers.
- `block.py` lays out the arrays.
- `random_draws.py` draws the random numbers.
- `deciding.py` chooses whether to dig.
- `advantage.py` computes the advantage of a Bayesian whose choice has noise or a habit.
- `curves.py` holds the functions of belief that `advantage.py` reads.
- `learning.py` updates the foxes' states.
- `episodes.py` follows their episodes of anxiety.
- `counting.py` adds the foxes to a tally.
- `maths.py` and `searching.py` hold mathematical functions and searches that avoid branches.

The compiler's settings and its cache on disk are in `common/compiling.py`.
"""

from functools import lru_cache

import numpy as np
import pandas as pd

from foxabm.common.compiling import require_compiler
from foxabm.common.log_odds import Array
from foxabm.planning.policy import Policy
from foxabm.population.engines.fast import kernel
from foxabm.population.engines.fast.block import BLOCK, ROW, TRIAL, columns_of, empty_block
from foxabm.population.engines.fast.counting import Counts
from foxabm.population.engines.fast.parameters import KernelParameters
from foxabm.population.records.fox_tables import SimulatedChunk, fox_table, trial_table
from foxabm.population.records.tally import Tally
from foxabm.scenario import Scenario

# The kernel's arguments `trials` and `first_trial`, when no trials are wanted.
_NO_TRIALS = np.empty(0, TRIAL), np.empty(0, np.int64)

# The parameters may hold a dig region or a curve for each of many steps. They are cached so that
# they are not built again for every chunk.
_parameters = lru_cache(maxsize=2)(KernelParameters.of)


def simulate_chunk(
    policy: Policy, seed: int, world: str | None, numbers: range, *, rows: bool, trials: int
) -> SimulatedChunk:
    """Simulate the foxes with these `numbers` in the compiled kernel.

    The result has their table if `rows` is true, and the trials of the first `trials` foxes.
    """
    require_compiler()
    scenario, parameters = policy.scenario, _parameters(policy, seed, world)
    tally, final_rows = Tally.empty(scenario), np.empty(len(numbers) if rows else BLOCK, ROW)
    _run(parameters, numbers, tally, final_rows, *_NO_TRIALS)
    return SimulatedChunk(
        tally,
        table=fox_table(scenario, numbers.start, columns_of(final_rows)) if rows else None,
        trials=_trials(scenario, parameters, numbers[:trials]) if trials else None,
        dug_last=final_rows["dug"].copy() if rows else None,
        in_episode=_in_episode(scenario, final_rows) if rows else None,
    )


def _in_episode(scenario: Scenario, records: Array) -> Array | None:
    """Return whether the fox of each row or trial is in an episode, if episodes are followed."""
    return records["streak"] >= scenario.episodes.lasting if scenario.episodes else None


def _run(parameters: KernelParameters, numbers: range, tally: Tally, *outputs: Array) -> None:
    """Call the kernel. `outputs` are its arguments `rows`, `trials` and `first_trial`."""
    kernel.simulate_foxes(
        parameters, numbers.start, len(numbers), empty_block(), Counts.of(tally), *outputs
    )


def _trials(scenario: Scenario, parameters: KernelParameters, numbers: range) -> pd.DataFrame:
    """Return the table of trials of these foxes.

    They are simulated twice: once to find how many rows each needs, and again to fill the rows. The
    kernel records only some of the columns, and the rest are derived from those here.
    """
    final_rows, unused = np.empty(len(numbers), ROW), Tally.empty(scenario)
    _run(parameters, numbers, unused, final_rows, *_NO_TRIALS)
    lived = final_rows["steps_lived"].astype(np.int64)
    recorded, first_trial = np.empty(lived.sum(), TRIAL), lived.cumsum() - lived
    _run(parameters, numbers, unused, final_rows, recorded, first_trial)

    fox_index = np.repeat(np.arange(len(numbers)), lived)
    step = np.arange(len(fox_index)) - first_trial[fox_index] + 1
    world_before = np.roll(recorded["world_now"], 1)
    world_before[first_trial] = final_rows["world"]
    implied = {
        "fox": numbers.start + fox_index,
        "step": step,
        "world": final_rows["world"][fox_index],
        "outcome": np.array(parameters.worlds.payoffs)[
            world_before, recorded["badger"].astype(np.int8)
        ],
        "alive": final_rows["alive"][fox_index] | (step < lived[fox_index]),
        "in_episode": _in_episode(scenario, recorded),
    }
    return trial_table(scenario, columns_of(recorded) | implied)

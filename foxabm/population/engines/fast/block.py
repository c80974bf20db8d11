"""The layout of the arrays that the kernel works on, and of those that it fills with results.

A *block* holds the foxes that are simulated together. It has an array for each attribute of a fox,
and each fox has the same index, its *slot*, in all of them.
"""

from typing import Any

import numpy as np

from foxabm.common.log_odds import Array
from foxabm.population.records.fox_tables import TRIAL_COLUMNS

BLOCK = 1024  # the foxes in a block, which are few enough to stay in the processor's cache
# The spare slots offset the arrays from one another, so that they do not compete for cache lines.
_SLOTS = BLOCK + 24
_CACHE_LINE = 64  # bytes

# A block is a single NumPy record, so that the compiler can see that no two arrays overlap. True
# and false are held as 1.0 and 0.0, so that all elements have the same width and a vector
# instruction handles the same number of foxes in every loop.

# What a fox keeps from step to step, besides its `number`. `born_bad` and `in_bad` say whether it
# was born in the bad world and whether it is there now. `state` is its learner's state.
_CARRIED_OVER = ["born_bad", "in_bad", "state", "habit", "digs", "badgers", "payoff"]
# Its uniform random numbers for this step.
_DRAWS = ["occupant_draw", "cue_draw", "switch_draw", "death_draw", "choice_draw"]
# What a step computes. `error_bound` bounds the error in `advantage` (see `advantage.py`),
# and `threshold` is the net advantage above which the fox digs (see `deciding.py`).
_THIS_STEP = ["badger", "cue", "advantage", "error_bound", "threshold", "dug", "outcome", "belief"]
# Working space, which any function may overwrite. `indices` and `bins` are its integer arrays.
_SCRATCH = ["scratch_a", "scratch_b", "scratch_c", "scratch_d"]
_BLOCK = np.dtype(
    [(name, np.uint64, _SLOTS) for name in ("number", "indices", "bins")]
    + [(name, np.float64, _SLOTS) for name in _CARRIED_OVER + _DRAWS + _THIS_STEP + _SCRATCH],
    align=True,
)
Block = Any

# The final values of a fox: its row of the table of foxes, and whether it dug in its last step.
ROW = np.dtype(
    [(name, np.float64) for name in ("belief", "payoff")]
    + [(name, np.int32) for name in ("steps_lived", "digs", "badgers")]
    + [(name, np.int16) for name in ("streak", "episodes", "onset")]  # only set with [episodes]
    + [(name, np.int8) for name in ("world", "world_now")]
    + [(name, np.bool_) for name in ("alive", "dug")],
    align=True,
)
# The columns of the table of trials that the kernel records. The others can be derived.
_RECORDED = ("cue", "belief", "dug", "badger", "world_now")
TRIAL = np.dtype(
    [(name, TRIAL_COLUMNS[name]) for name in _RECORDED]
    + [(name, np.int16) for name in ("streak", "episodes")],
    align=True,
)


def empty_block() -> Block:
    """Return a block of zeros.

    Each of its arrays starts on a cache line, so that no vector instruction has to read two lines.
    """
    memory = np.zeros(_BLOCK.itemsize + _CACHE_LINE, np.uint8)
    first = -memory.ctypes.data % _CACHE_LINE
    return memory[first : first + _BLOCK.itemsize].view(_BLOCK)[0]


def columns_of(records: Array) -> dict[str, Array]:
    """Return a contiguous copy of each field of an array of records, by name."""
    return {name: records[name].copy() for name in records.dtype.names or ()}

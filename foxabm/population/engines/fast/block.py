"""The arrays that the kernel works on, and those that it fills."""

from typing import Any

import numpy as np

from foxabm.common.log_odds import Array
from foxabm.population.records.fox_tables import TRIAL_COLUMNS

BLOCK = 1024  # foxes at a time: few enough to stay in cache
_SLOTS = BLOCK + 24  # the spare ones stagger the arrays in cache
_CACHE_LINE = 64  # bytes

# A block has a slot for each fox in each array. It is one record, so the compiler can see that no
# two arrays overlap. Yes and no are 1.0 and 0.0, so that every loop has one vector width.
_CARRIED_OVER = ["born_bad", "in_bad", "state", "digs", "badgers", "payoff"]
_DRAWS = ["occupant_draw", "cue_draw", "switch_draw", "death_draw", "choice_draw"]
_THIS_STEP = ["badger", "cue", "advantage", "error_bound", "threshold", "dug", "outcome", "belief"]
_SCRATCH = ["scratch_a", "scratch_b", "scratch_c", "scratch_d"]  # and `indices` and `places`
_BLOCK = np.dtype(
    [(name, np.uint64, _SLOTS) for name in ("number", "indices", "bins")]
    + [(name, np.float64, _SLOTS) for name in _CARRIED_OVER + _DRAWS + _THIS_STEP + _SCRATCH],
    align=True,
)
Block = Any

# How a fox ends: its row of the table of foxes, and whether it dug in its last step.
ROW = np.dtype(
    [(name, np.float64) for name in ("belief", "payoff")]
    + [(name, np.int32) for name in ("steps_lived", "digs", "badgers")]
    + [(name, np.int8) for name in ("world", "world_now")]
    + [(name, np.bool_) for name in ("alive", "dug")],
    align=True,
)
# The columns of the table of trials that those rows do not imply.
_RECORDED = ("cue", "belief", "dug", "badger", "world_now")
TRIAL = np.dtype([(name, TRIAL_COLUMNS[name]) for name in _RECORDED], align=True)


def empty_block() -> Block:
    """Each array starts a cache line, so that no vector straddles two."""
    memory = np.zeros(_BLOCK.itemsize + _CACHE_LINE, np.uint8)
    first = -memory.ctypes.data % _CACHE_LINE
    return memory[first : first + _BLOCK.itemsize].view(_BLOCK)[0]


def columns_of(records: Array) -> dict[str, Array]:
    return {name: records[name].copy() for name in records.dtype.names or ()}

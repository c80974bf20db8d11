"""A compiled copy of `Tally.of`, which in NumPy would take about as long as the simulation.

`records/tally.py` says what each count means. Here `rows` holds the final values of one block of
foxes.
"""

from typing import NamedTuple

import numpy as np

from foxabm.common.belief_classes import BELIEVES_BAD
from foxabm.common.compiling import inlined, subroutine
from foxabm.common.log_odds import CLASS_EDGES, Array
from foxabm.population.engines.fast.block import Block
from foxabm.population.engines.fast.searching import bucket_index, count_nodes_below
from foxabm.population.records.tally import Tally

_BELOW_HALF, _ABOVE_HALF = CLASS_EDGES


class Counts(NamedTuple):
    """The arrays of a `Tally`, which the kernel adds to in place.

    `edges` has infinity appended. `buckets` is the `bucket_index` of the edges, which speeds up the
    search for a belief's bin (see `searching.py`).
    """

    edges: Array
    buckets: Array
    born: Array
    lifespans: Array
    payoffs: Array
    beliefs: Array
    belief_sums: Array
    digs: Array
    choices: Array
    unhurt: Array
    same_lifespan: Array
    same_digs: Array
    episodes: Array

    @classmethod
    def of(cls, tally: Tally) -> "Counts":
        """Return counts that share their memory with this tally."""
        arrays = tally.arrays()
        arrays |= {"edges": np.r_[tally.edges, np.inf], "buckets": bucket_index(tally.edges)}
        return cls(**{name: arrays[name] for name in cls._fields})


@subroutine
def count_choices(foxes: Block, n: int, step: int, choices: Array) -> None:
    """Add this step's passes and digs to `choices`, by world of birth."""
    born_bad = digs = digs_by_bad = 0
    for i in range(n):
        born_bad += foxes.born_bad[i] > 0
        digs += foxes.dug[i] > 0
        digs_by_bad += foxes.dug[i] * foxes.born_bad[i] > 0
    digs_by_good = digs - digs_by_bad
    choices[0, step, 0] += n - born_bad - digs_by_good
    choices[0, step, 1] += digs_by_good
    if born_bad:
        choices[1, step, 0] += born_bad - digs_by_bad
        choices[1, step, 1] += digs_by_bad


@inlined
def _class_of(belief: float) -> np.uint64:
    """Return 0 for a fox that believes good, 1 if it is undecided, and 2 if it believes bad."""
    return np.uint64(belief > _BELOW_HALF) + np.uint64(belief > _ABOVE_HALF)


@subroutine
def count_all(rows: Array, born: Array, lifespans: Array, payoffs: Array) -> None:
    """Add to the counts that include the dead as well as the survivors."""
    for i in range(len(rows)):
        fox = rows[i]
        world = np.uint64(fox.world)
        born[world] += 1
        lifespans[world, np.uint64(fox.steps_lived), _class_of(fox.belief)] += 1
        payoffs[world, 0] += fox.payoff
        payoffs[world, 1] += fox.payoff * fox.payoff


@subroutine
def count_survivors(rows: Array, scratch: Block, counts: Counts) -> None:
    """Add to the counts of survivors. The arrays of the block `scratch` are overwritten."""
    survivors, beliefs, bins = scratch.indices, scratch.scratch_a, scratch.bins
    found = np.uint64(0)
    for i in range(len(rows)):
        survivors[found], beliefs[found] = i, rows[i].belief
        found += np.uint64(rows[i].alive)
    count_nodes_below(counts.edges, counts.buckets, beliefs, bins, int(found))
    for k in range(found):
        fox = rows[survivors[k]]
        world = np.uint64(fox.world)
        counts.beliefs[world, np.uint64(fox.world_now), bins[k]] += 1
        counts.belief_sums[world, bins[k]] += fox.belief
        counts.digs[world, np.uint64(fox.digs)] += 1
        counts.unhurt[world] += (_class_of(fox.belief) == BELIEVES_BAD) & (fox.badgers == 0)


@subroutine
def count_neighbours(rows: Array, first_fox: int, same_lifespan: Array, same_digs: Array) -> None:
    """Count the pairs of foxes numbered 2k and 2k + 1, and those with equal lifespans or digs."""
    for i in range(first_fox % 2, len(rows) - 1, 2):
        even, odd = rows[i], rows[i + 1]
        world = np.uint64(even.world)
        comparable = even.alive & odd.alive & (even.world == odd.world)
        same_lifespan[world, 0] += 1
        same_lifespan[world, 1] += even.steps_lived == odd.steps_lived
        same_digs[world, 0] += comparable
        same_digs[world, 1] += comparable & (even.digs == odd.digs)

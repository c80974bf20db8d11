"""A compiled copy of `population/random_streams.py`, which explains the random numbers."""

import numpy as np

from foxabm.common.compiling import inlined, subroutine
from foxabm.population.engines.fast import maths
from foxabm.population.engines.fast.block import Block
from foxabm.population.engines.fast.searching import pick_below
from foxabm.population.random_streams import (
    FOR_BURROW,
    FOR_CHOICE,
    KEY_INCREMENTS,
    MULTIPLIERS,
    ROUNDS,
    WORD,
)

_WORD, _SHIFT = np.uint64(WORD), np.uint64(32)
_MULTIPLIER_A, _MULTIPLIER_C = map(np.uint64, MULTIPLIERS)
_INCREMENT_LOW, _INCREMENT_HIGH = map(np.uint64, KEY_INCREMENTS)
_OFFSET = 2.0**20  # see `_uniform`
_OFFSET_BITS = np.float64(_OFFSET).view(np.uint64)


@inlined
def _philox(seed: np.uint64, fox: np.uint64, step: int, purpose: int) -> tuple[np.uint64, ...]:
    """Return the four words of `random_streams.philox`, each in the low half of 64 bits.

    The high halves are not cleared, which saves time. They must be ignored.
    """
    a, b, c, d = fox & _WORD, fox >> _SHIFT, np.uint64(step) & _WORD, np.uint64(purpose)
    low, high = seed & _WORD, seed >> _SHIFT
    for _ in range(ROUNDS):
        first, second = (a & _WORD) * _MULTIPLIER_A, (c & _WORD) * _MULTIPLIER_C
        a, b, c, d = (second >> _SHIFT) ^ b ^ low, second, (first >> _SHIFT) ^ d ^ high, first
        low, high = low + _INCREMENT_LOW, high + _INCREMENT_HIGH
    return a, b, c, d


@inlined
def _uniform(word: np.uint64) -> float:
    """Return (word + 1/2) / 2^32, without converting an integer to a float.

    The last bit of the float 2^20 stands for 2^-32. So writing the word into its low 32 bits gives
    2^20 + word / 2^32, and one subtraction gives the result.
    """
    return np.uint64(_OFFSET_BITS | word & _WORD).view(np.float64) - (_OFFSET - 2.0**-33)


@subroutine
def draw_for_burrows(seed: np.uint64, foxes: Block, n: int, step: int) -> None:
    """Draw each fox's uniform numbers for the occupant, the cue, switching and death."""
    for i in range(n):
        a, b, c, d = _philox(seed, foxes.number[i], step, FOR_BURROW)
        foxes.occupant_draw[i], foxes.cue_draw[i] = _uniform(a), _uniform(b)
        foxes.switch_draw[i], foxes.death_draw[i] = _uniform(c), _uniform(d)


@subroutine
def draw_for_choices(seed: np.uint64, foxes: Block, n: int, step: int) -> None:
    """Draw each fox's uniform number for a choice with noise or lapses."""
    for i in range(n):
        foxes.choice_draw[i] = _uniform(_philox(seed, foxes.number[i], step, FOR_CHOICE)[0])


@subroutine
def draw_normals(foxes: Block, n: int) -> None:
    """Convert each fox's uniform `cue_draw` to a standard normal number, and write it to `cue`.

    The quick formula for the middle of the distribution is applied to all. The numbers in the tails
    are then gathered, and computed again by the slower formula.
    """
    draw, tails, picked = foxes.cue_draw, foxes.scratch_a, foxes.indices
    for i in range(n):
        foxes.cue[i], tails[i] = maths.ndtri_middle(draw[i]), -abs(draw[i] - 0.5)
    count = pick_below(tails, -maths.MIDDLE, n, picked)
    for k in range(count):
        tails[k] = draw[picked[k]]
    for k in range(maths.padded_length(count)):
        tails[k] = maths.ndtri_tail(tails[k])
    for k in range(count):
        foxes.cue[picked[k]] = tails[k]

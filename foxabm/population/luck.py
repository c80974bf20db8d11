"""Luck as a function of (seed, fox, step), from Philox4x32-10 (Salmon et al. 2011).

The key is the seed and the counter is (fox, step), so any fox can be replayed alone. One call gives
the four numbers of a step: occupant, cue, switch and death. Step 0 gives the world of birth.
"""

import secrets

import numpy as np

from foxabm import limits
from foxabm.logodds import Array

MULTIPLIERS = (0xD2511F53, 0xCD9E8D57)
KEY_STEPS = (0x9E3779B9, 0xBB67AE85)
ROUNDS = 10
WORD = 0xFFFFFFFF
LAST_FOX = 2**63 - 1


def choose_seed(seed: int | None) -> int:
    if seed is None:
        return secrets.randbits(32)
    return limits.whole_number("seed", seed, 0, 2**64 - 1)


def philox(seed: int, foxes: Array, step: int) -> Array:
    """Four 32-bit words for each fox: (word, fox)."""
    foxes = foxes.astype(np.uint64)
    a, b, c, d = foxes & WORD, foxes >> 32, np.full_like(foxes, step), np.zeros_like(foxes)
    low, high = seed & WORD, seed >> 32
    for _ in range(ROUNDS):
        first, second = a * MULTIPLIERS[0], c * MULTIPLIERS[1]
        a, b, c, d = (second >> 32) ^ b ^ low, second & WORD, (first >> 32) ^ d ^ high, first & WORD
        low, high = (low + KEY_STEPS[0]) & WORD, (high + KEY_STEPS[1]) & WORD
    return np.array([a, b, c, d])


def uniforms(seed: int, foxes: Array, step: int) -> Array:
    """The same words as numbers strictly between 0 and 1."""
    return (philox(seed, foxes, step) + 0.5) * 2.0**-32

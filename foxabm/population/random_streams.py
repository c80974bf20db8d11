"""Luck as a function of (seed, fox, step), from Philox4x32-10 (Salmon et al. 2011).

The key is the seed and the counter is (fox, step, purpose), so any fox can be replayed alone. One
call gives the four numbers of a burrow: occupant, cue, switch and death. Step 0 gives the world of
birth. A choice that is left to chance takes the first number of a second call.
"""

import secrets
from collections.abc import Callable, Sequence
from struct import Struct
from typing import Any, Protocol

import numpy as np
from scipy.special import ndtri

from foxabm.common import limits
from foxabm.common.log_odds import Array

MULTIPLIERS = (0xD2511F53, 0xCD9E8D57)
KEY_STEPS = (0x9E3779B9, 0xBB67AE85)
ROUNDS = 10
WORD = 0xFFFFFFFF
LAST_FOX = 2**63 - 1
FOR_BURROW, FOR_CHOICE = 0, 1  # the purposes


def choose_seed(seed: int | None) -> int:
    if seed is None:
        return secrets.randbits(32)
    return limits.whole_number("seed", seed, 0, 2**64 - 1)


def philox(seed: int, foxes: Array | int, step: int, purpose: int = FOR_BURROW) -> Array:
    """Four 32-bit words for one fox, or for each of an array of them: (word, fox)."""
    numbers: Any = foxes if isinstance(foxes, int) else foxes.astype(np.uint64)
    a, b, c, d = numbers & WORD, numbers >> 32, step, purpose
    low, high = seed & WORD, seed >> 32
    for _ in range(ROUNDS):
        first, second = a * MULTIPLIERS[0], c * MULTIPLIERS[1]
        a, b, c, d = (second >> 32) ^ b ^ low, second & WORD, (first >> 32) ^ d ^ high, first & WORD
        low, high = (low + KEY_STEPS[0]) & WORD, (high + KEY_STEPS[1]) & WORD
    return np.array([a, b, c, d])


def uniforms(seed: int, foxes: Array | int, step: int, purpose: int = FOR_BURROW) -> Array:
    """The same words as numbers strictly between 0 and 1."""
    return (philox(seed, foxes, step, purpose) + 0.5) * 2.0**-32


def birth_draws(seed: int, foxes: Array) -> Array:
    return uniforms(seed, foxes, 0)[0]


def burrow_draws(seed: int, foxes: Array | int, step: int) -> Array:
    """The luck of occupant, cue, switch and death. The cue's is normal, and the rest uniform."""
    draws = uniforms(seed, foxes, step)
    draws[1] = ndtri(draws[1])
    return draws


def choice_draws(seed: int, foxes: Array | int, step: int) -> Array:
    """Only the first of the four is used."""
    return uniforms(seed, foxes, step, FOR_CHOICE)


class NumberedFox(Protocol):
    number: int
    alive: bool


_FEW_FOXES = 8  # so few foxes are quicker one at a time than as an array
_STEPS_BETWEEN_PRUNINGS = 4  # finding the dead costs more than drawing for a few of them
# Packed numbers cost the garbage collector nothing. As tuples they would slow Mesa by a fifth.
_FOUR_NUMBERS = Struct("4d")
_unpack, _SIZE = _FOUR_NUMBERS.unpack_from, _FOUR_NUMBERS.size


class RandomStream:
    """One kind of luck, for foxes that ask for it one at a time and in any order.

    Philox is far quicker on arrays, so the first fox to reach a step has it drawn for all the
    living. A fox that has fallen behind gets the same numbers from a call of its own.
    """

    def __init__(
        self,
        draw: Callable[[int, Array | int, int], Array],
        seed: int,
        foxes: Sequence[NumberedFox],
    ) -> None:
        """`foxes` are in order of number."""
        self._draw, self._seed, self._foxes = draw, seed, foxes
        self._step, self._first_fox, self._drawn = 0, 0, b""
        self._numbers: Array | None = None

    def of(self, fox: NumberedFox, step: int) -> Sequence[float]:
        if step != self._step or not fox.alive:
            if step < self._step or not fox.alive or len(self._foxes) <= _FEW_FOXES:
                return self._draw(self._seed, fox.number, step).tolist()
            self._draw_for_all(step)
        return _unpack(self._drawn, _SIZE * (fox.number - self._first_fox))

    def _draw_for_all(self, step: int) -> None:
        if step % _STEPS_BETWEEN_PRUNINGS == 0 or self._numbers is None:
            self._foxes = [fox for fox in self._foxes if fox.alive]
            self._numbers = np.array([fox.number for fox in self._foxes], np.int64)
        numbers, first_fox = self._numbers, self._foxes[0].number
        drawn = np.zeros((numbers[-1] - first_fox + 1, 4))
        drawn[numbers - first_fox] = self._draw(self._seed, numbers, step).T
        self._step, self._first_fox, self._drawn = step, first_fox, drawn.tobytes()

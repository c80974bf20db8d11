"""Random numbers that are a function of the seed, the fox's number and the step.

They come from Philox4x32-10 (Salmon et al. 2011), a counter-based generator: it has no state, but
turns a key and a counter into four random 32-bit words. The key is the seed, and the counter is
(fox, step, purpose). So any fox can be simulated alone, and its life does not depend on the engine,
the number of workers or the order in which foxes are stepped.

One call gives the four numbers that a step needs, for the occupant, the cue, switching and death.
The call for step 0 gives the world of birth. A choice with noise or lapses takes the first number
of a second call, which has another purpose in its counter.
"""

import secrets
from collections.abc import Callable, Sequence
from struct import Struct
from typing import Any, Protocol

import numpy as np
from scipy.special import ndtri

from foxabm.common import limits
from foxabm.common.log_odds import Array

# The constants that define Philox4x32-10. `KEY_INCREMENTS` are added to the key after each round.
MULTIPLIERS = (0xD2511F53, 0xCD9E8D57)
KEY_INCREMENTS = (0x9E3779B9, 0xBB67AE85)
ROUNDS = 10
WORD = 0xFFFFFFFF  # a mask for the low 32 bits
LAST_FOX = 2**63 - 1  # fox numbers are held as signed 64-bit integers
FOR_BURROW, FOR_CHOICE = 0, 1  # the purposes, which are the last word of the counter


def choose_seed(seed: int | None) -> int:
    """Return the seed after checking it, or a new random seed if it is None."""
    if seed is None:
        return secrets.randbits(32)
    return limits.whole_number("seed", seed, 0, 2**64 - 1)


def philox(seed: int, foxes: Array | int, step: int, purpose: int = FOR_BURROW) -> Array:
    """Return four random 32-bit words for one fox, or for each of an array of fox numbers.

    For an array, the axes of the result are (word, fox).
    """
    numbers: Any = foxes if isinstance(foxes, int) else foxes.astype(np.uint64)
    a, b, c, d = numbers & WORD, numbers >> 32, step, purpose
    low, high = seed & WORD, seed >> 32
    for _ in range(ROUNDS):
        first, second = a * MULTIPLIERS[0], c * MULTIPLIERS[1]
        a, b, c, d = (second >> 32) ^ b ^ low, second & WORD, (first >> 32) ^ d ^ high, first & WORD
        low, high = (low + KEY_INCREMENTS[0]) & WORD, (high + KEY_INCREMENTS[1]) & WORD
    return np.array([a, b, c, d])


def uniforms(seed: int, foxes: Array | int, step: int, purpose: int = FOR_BURROW) -> Array:
    """Return the words of `philox` as uniform numbers in (0, 1), namely (word + 1/2) / 2^32."""
    return (philox(seed, foxes, step, purpose) + 0.5) * 2.0**-32


def birth_draws(seed: int, foxes: Array) -> Array:
    """Return, for each fox, the uniform number that decides its world of birth."""
    return uniforms(seed, foxes, 0)[0]


def burrow_draws(seed: int, foxes: Array | int, step: int) -> Array:
    """Return the random numbers for the occupant, the cue, switching and death, along axis 0.

    The number for the cue is standard normal, and the other three are uniform.
    """
    draws = uniforms(seed, foxes, step)
    draws[1] = ndtri(draws[1])
    return draws


def choice_draws(seed: int, foxes: Array | int, step: int) -> Array:
    """Return four uniform numbers along axis 0, of which the first decides a random choice."""
    return uniforms(seed, foxes, step, FOR_CHOICE)


class NumberedFox(Protocol):
    """What a `RandomStream` needs to know of a fox."""

    number: int
    alive: bool


_FEW_FOXES = 8  # for up to this many foxes, separate calls are quicker than one on an array
# A stream removes dead foxes from its list only this often, because finding them takes longer than
# drawing unused numbers for a few.
_STEPS_BETWEEN_PRUNINGS = 4
# Drawn numbers are kept as bytes, which the garbage collector ignores. Keeping them as tuples would
# slow the Mesa engine by a fifth.
_FOUR_NUMBERS = Struct("4d")
_unpack, _SIZE = _FOUR_NUMBERS.unpack_from, _FOUR_NUMBERS.size


class RandomStream:
    """Random numbers for one purpose, served to Mesa foxes one at a time and in any order.

    Philox is far quicker on arrays. So when the first fox reaches a step, that step's numbers are
    drawn for all the living foxes and kept. A fox that is still at an earlier step gets its numbers
    from a separate call, with the same result.
    """

    def __init__(
        self,
        draw: Callable[[int, Array | int, int], Array],
        seed: int,
        foxes: Sequence[NumberedFox],
    ) -> None:
        """`draw` is `burrow_draws` or `choice_draws`, and `foxes` are in order of number."""
        self._draw, self._seed, self._foxes = draw, seed, foxes
        self._step, self._first_fox, self._drawn = 0, 0, b""
        self._numbers: Array | None = None

    def of(self, fox: NumberedFox, step: int) -> Sequence[float]:
        """Return the four random numbers of this fox in this step."""
        if step != self._step or not fox.alive:
            if step < self._step or not fox.alive or len(self._foxes) <= _FEW_FOXES:
                return self._draw(self._seed, fox.number, step).tolist()
            self._draw_for_all(step)
        return _unpack(self._drawn, _SIZE * (fox.number - self._first_fox))

    def _draw_for_all(self, step: int) -> None:
        """Draw this step's numbers for all the living foxes, and keep them as packed bytes."""
        if step % _STEPS_BETWEEN_PRUNINGS == 0 or self._numbers is None:
            self._foxes = [fox for fox in self._foxes if fox.alive]
            self._numbers = np.array([fox.number for fox in self._foxes], np.int64)
        numbers, first_fox = self._numbers, self._foxes[0].number
        drawn = np.zeros((numbers[-1] - first_fox + 1, 4))
        drawn[numbers - first_fox] = self._draw(self._seed, numbers, step).T
        self._step, self._first_fox, self._drawn = step, first_fox, drawn.tobytes()

"""Find where a function jumps, given only its values.

A user's learner may hold a line such as `np.where(cue > 0.4, a, b)`. A cell of cues that lies
across such a jump sends all its mass to one side. Finer cells may put the jump in the same wrong
place, so refinement alone would not reveal the error.

Each interval is cut into quarters. A straight line rises equally in all four, so a quarter that
rises by another amount holds a bend or a jump, and is cut again. The odd amounts of its own four
quarters then add up to at most half as much at a smooth bend, but to as much again at a jump.
They are added because two jumps that shared a quarter may now have one each.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from foxabm.common.log_odds import Array

_ROUNDS = 21  # of cutting, which leave 2e-13 of an interval
_ROUNDING = 1e-9  # as a share of the values: a smaller jump is ignored
_PERSISTING = 0.6  # of the odd amount, for the search to go on
_QUARTERS = np.linspace(0, 1, 5)
_MOST_INTERVALS = 2**16  # in later rounds, beyond those at the start. The largest jumps are kept.


class Jumps(NamedTuple):
    """For each jump: which function has it, and two points that lie closely on either side."""

    which: Array
    low: Array
    high: Array

    @property
    def points(self) -> Array:
        return np.union1d(self.low, self.high)

    @classmethod
    def joined(cls, parts: list["Jumps"]) -> "Jumps":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))


def find_jumps(
    function: Callable[[Array, Array], Array], count: int, points: Array, narrowest: float = 0.0
) -> Jumps:
    """The jumps of `count` functions, each of them `function(which, x)`.

    They are sought between each two of the rising `points` that are more than `narrowest` apart.
    """
    searched = np.diff(points) > narrowest
    which = np.repeat(np.arange(count), searched.sum())
    low, high = np.tile(points[:-1][searched], count), np.tile(points[1:][searched], count)
    before, most = np.zeros(len(which)), len(which) + _MOST_INTERVALS
    for _ in range(_ROUNDS):
        if not len(which):
            break
        x = low + (high - low) * _QUARTERS[:, None]
        x[-1] = high
        values = np.clip(np.broadcast_to(function(which, x), x.shape), -1e100, 1e100)
        rises = np.diff(values, axis=0)
        median = (rises.sum(axis=0) - rises.min(axis=0) - rises.max(axis=0)) / 2
        odd = abs(rises - median)
        persists = odd.sum(axis=0) > _PERSISTING * before
        quarter, interval = np.nonzero(persists & (odd > _ROUNDING * abs(values).max(axis=0)))
        if len(interval) > most:
            largest = np.argpartition(odd[quarter, interval], -most)[-most:]
            quarter, interval = quarter[largest], interval[largest]
        which, before = which[interval], odd[quarter, interval]
        low, high = x[quarter, interval], x[quarter + 1, interval]
    return Jumps(which, low, high)

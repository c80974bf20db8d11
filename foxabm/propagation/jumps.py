"""Find the jumps (discontinuities) of a function, given only its values.

A custom learner may contain a line such as `np.where(cue > 0.4, a, b)`. If a cue cell (see
`planning/cue_cells.py`) spans such a jump, all of its cues are treated as if they lay on one side.
Finer cells may put the jump in the same wrong place, so comparing resolutions would not reveal the
error.

The search cuts each interval into quarters. A quarter's *rise* is the change in the function across
it, and a straight line has four equal rises. A quarter's *deviation* is how far its rise is from
the median rise, and a quarter with any deviation contains curvature or a jump, so it is cut again.
If the function is smooth, the deviations of its own four quarters add up to at most half of its
deviation. At a jump they add up to about all of it, and only then does the search continue. The
deviations are added because two jumps that shared a quarter may now be in different ones.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from foxabm.common.log_odds import Array

_ROUNDS = 21  # this many rounds of quartering shrink an interval to 2e-13 of its width
_ROUNDING = 1e-9  # a jump of less than this fraction of the function's value is ignored
_PERSISTING = 0.6  # the search continues where more than this fraction of the deviation remains
_QUARTERS = np.linspace(0, 1, 5)
# The search follows at most this many more intervals than it began with. If there are more, it
# keeps those with the largest deviations.
_MOST_INTERVALS = 2**16


class Jumps(NamedTuple):
    """For each jump, the index of the function that has it, and a close point on each side."""

    which: Array
    low: Array
    high: Array

    @property
    def points(self) -> Array:
        """The points on both sides of all the jumps, in rising order."""
        return np.union1d(self.low, self.high)

    @classmethod
    def joined(cls, parts: list["Jumps"]) -> "Jumps":
        """Return the jumps from several searches as one list."""
        return cls(*map(np.concatenate, zip(*parts, strict=True)))


def find_jumps(
    function: Callable[[Array, Array], Array], count: int, points: Array, narrowest: float = 0.0
) -> Jumps:
    """Return the jumps of `count` functions, which are evaluated as `function(which, x)`.

    `which` is the index of the function. The search covers each interval between neighbouring
    `points`, which must rise, unless the interval is no wider than `narrowest`.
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
        deviation = abs(rises - median)
        persists = deviation.sum(axis=0) > _PERSISTING * before
        quarter, interval = np.nonzero(persists & (deviation > _ROUNDING * abs(values).max(axis=0)))
        if len(interval) > most:
            largest = np.argpartition(deviation[quarter, interval], -most)[-most:]
            quarter, interval = quarter[largest], interval[largest]
        which, before = which[interval], deviation[quarter, interval]
        low, high = x[quarter, interval], x[quarter + 1, interval]
    return Jumps(which, low, high)

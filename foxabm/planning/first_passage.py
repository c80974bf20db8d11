"""Compute when a random walk first reaches a barrier, and how high it ever rises.

The walk has two step sizes. A *setback* is a step up, towards the barrier, and any other step goes
down. The walk's height therefore follows from its count of setbacks and its count of steps.
"""

from dataclasses import dataclass

import numpy as np

from foxabm.common.log_odds import Array

_MOST_STEPS_AT_ONCE = 64  # the most steps that one convolution covers
_NEGLIGIBLE = 1e-34  # counts of setbacks that are less likely than this may be dropped


@dataclass(frozen=True)
class FirstPassage:
    """The step at which a walk stops, or its final count of setbacks if it never stops.

    Attributes
    ----------
    stops : array
        The probability of first reaching the barrier after exactly 0, 1, ... steps.
    below : array
        The probability of never reaching it, and ending with `fewest`, `fewest` + 1, ... setbacks.
    fewest : int
        The count of setbacks that `below[0]` refers to.
    """

    stops: Array
    below: Array
    fewest: int


def first_passage(chance: float, most: Array) -> FirstPassage:
    """Return when a walk first reaches its barrier, if a setback has the probability `chance`.

    After n steps, the walk is below the barrier if it has had at most `most[n]` setbacks. The
    probability of each count of setbacks is carried forward, and a count past that limit is removed
    and recorded as a stop. A stop can happen only in a step in which the limit does not rise. So
    the calculation skips from one such step to the next, by one convolution with a binomial
    distribution.
    """
    stops = np.zeros(len(most))
    may_stop = most[1:] == most[:-1]
    may_stop[::-_MOST_STEPS_AT_ONCE] = True
    checked_steps = may_stop.nonzero()[0] + 1
    # binomials[k] has the probabilities of k, k - 1, ... 0 setbacks in k steps.
    binomials = [np.array([1.0]), np.array([chance, 1 - chance])]
    below, fewest, taken = binomials[0], 0, 0
    for step, limit in zip(checked_steps.tolist(), most[checked_steps].tolist(), strict=True):
        while len(binomials) <= step - taken:
            binomials.append(np.correlate(binomials[-1], binomials[1][::-1], "full"))
        below, taken = np.correlate(below, binomials[step - taken], "full"), step
        if fewest + len(below) - 1 > limit:
            stops[step], below = below[-1], below[:-1]
        if len(below) > 256:
            kept = np.flatnonzero(below > _NEGLIGIBLE)
            if not len(kept):
                break
            below, fewest = below[kept[0] : kept[-1] + 1], fewest + int(kept[0])
    return FirstPassage(stops, below, fewest)


def highest_rise(
    chance: float, up: float, down: float, discount: float, steps: int
) -> tuple[Array, Array]:
    """Return the heights that can be a walk's maximum before death, and the probability of each.

    The walk starts at 0. It moves by `up` with the probability `chance`, and otherwise by `down`,
    which is negative. It survives each step with the probability `discount`, and is followed for at
    most `steps` steps. A height may be listed more than once.

    Take the part of a path up to its first visit to its maximum, and reverse the order of the
    steps. The result is equally likely, ends at the same height, and stays above 0 after its start.
    So the probability that the maximum is h is proportional to

        sum over n of discount^n P(at h in step n, and above 0 in every step from 1 to n)
    """
    heights, chances = [np.zeros(1)], [np.ones(1)]
    # For paths that have stayed above 0, `above` is the discounted probability of each count of
    # setbacks, starting from the count `fewest`.
    above, fewest = np.ones(1), 0
    one_step = discount * np.array([chance, 1 - chance])
    for step in range(1, steps + 1):
        above = np.correlate(above, one_step, "full")
        setbacks = np.arange(fewest, fewest + len(above))
        height = setbacks * up + (step - setbacks) * down
        # Drop heights that are 0 to within rounding, and paths of negligible probability.
        (kept,) = np.nonzero((height > 1e-11) & (above > 1e-19))
        if not len(kept):
            break
        span = slice(kept[0], kept[-1] + 1)
        above, fewest = above[span], fewest + int(kept[0])
        heights.append(height[span])
        chances.append(above)
    weights = np.concatenate(chances)
    return np.concatenate(heights), weights / weights.sum()

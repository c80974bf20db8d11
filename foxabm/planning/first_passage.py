"""When a walk with two step sizes first reaches a barrier, and how high it ever rises."""

from dataclasses import dataclass

import numpy as np

from foxabm.common.log_odds import Array

_LONGEST_LEAP = 64
_NEGLIGIBLE = 1e-34


@dataclass(frozen=True)
class Passage:
    stops: Array  # the chance of reaching the barrier after exactly 0, 1, ... steps
    below: Array  # after the last step, the chance of each count of setbacks without reaching it
    fewest: int  # the first of those counts


def first_passage(chance: float, most: Array) -> Passage:
    """Each step is a setback with this chance. After n steps, `most[n]` of them are bearable.

    The chances of each count of setbacks are carried forward, and a count past the limit is taken
    out as a stop. That can happen only in a step in which the limit does not rise. So the walk
    leaps from one such step to the next, by one convolution with a binomial distribution.
    """
    stops = np.zeros(len(most))
    may_stop = most[1:] == most[:-1]
    may_stop[::-_LONGEST_LEAP] = True
    landings = may_stop.nonzero()[0] + 1
    # binomials[k] has the chances of k, k - 1, ... 0 setbacks in k steps.
    binomials = [np.array([1.0]), np.array([chance, 1 - chance])]
    below, fewest, taken = binomials[0], 0, 0
    for step, limit in zip(landings.tolist(), most[landings].tolist(), strict=True):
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
    return Passage(stops, below, fewest)


def highest_rise(
    chance: float, up: float, down: float, discount: float, steps: int
) -> tuple[Array, Array]:
    """The heights that may be the walk's highest before death, and the chance of each.

    Read backwards, a path up to its first visit to its highest point is one that never returns to
    its start. So the chance of a height is proportional to the sum over n of discount^n times the
    chance of arriving there in step n, having been above the start ever since step 1.
    """
    heights, chances = [np.zeros(1)], [np.ones(1)]
    above, fewest = np.ones(1), 0  # the discounted chance of each count of setbacks, from `fewest`
    one_step = discount * np.array([chance, 1 - chance])
    for step in range(1, steps + 1):
        above = np.correlate(above, one_step, "full")
        setbacks = np.arange(fewest, fewest + len(above))
        height = setbacks * up + (step - setbacks) * down
        (kept,) = np.nonzero((height > 1e-11) & (above > 1e-19))
        if not len(kept):
            break
        span = slice(kept[0], kept[-1] + 1)
        above, fewest = above[span], fewest + int(kept[0])
        heights.append(height[span])
        chances.append(above)
    weights = np.concatenate(chances)
    return np.concatenate(heights), weights / weights.sum()

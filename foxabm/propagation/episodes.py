"""Follow episodes of anxiety on the exact route, as further channels of a snapshot.

Whether a fox is in an episode depends on its past, and not only on its learner's state. All that
matters of that past is its *phase*, which is a pair of numbers:

- its episodes so far, counted as 0, 1, or 2 and more;
- its *streak* of anxious steps in a row, counted up to `lasting`.

A fox is in an episode while its streak is `lasting`. The probability of each state is divided among
the phases, with a channel for each (see `snapshot.py`). One more channel, which comes first, holds
the probability times the mean number of episodes. No choice depends on the phase, so these channels
move between states just as the probability does.
"""

from functools import cache

import numpy as np

from foxabm.common.log_odds import Array
from foxabm.scenario.episodes import EPISODE_MEASURES

_COUNTS = 3  # no episode, one, and two or more


def at_birth(lasting: int) -> Array:
    """Return the channels of a newborn fox, which has no episode and no streak."""
    return np.eye(1, 1 + _COUNTS * (lasting + 1), 1)[0]


def phase_of(anxiety: Array, lasting: int) -> Array:
    """Return the index of each fox's phase, from its episodes and its streak."""
    episodes, streak = anxiety
    return np.minimum(episodes, _COUNTS - 1) * (lasting + 1) + streak


def after_step(anxiety: Array, anxious: Array | bool, lasting: int) -> Array:
    """Return the two rows of `anxiety`, which are the episodes and the streak, after a step.

    An anxious step adds one to the streak, and an episode begins if that makes it `lasting`. Any
    other step returns the streak to zero.
    """
    episodes, streak = anxiety[0], (anxiety[1] + 1) * anxious
    return np.array([episodes + (streak == lasting), np.minimum(streak, lasting)])


def advanced(channels: Array, anxious: Array, lasting: int) -> Array:
    """Return the channels after a step, given whether each new state is anxious.

    `channels` has the axes (state, ..., channel).
    """
    after = np.empty(channels.shape)
    for is_anxious in (False, True):
        (states,) = np.nonzero(anxious == is_anxious)
        moved = channels[states].reshape(-1, channels.shape[-1]) @ _matrix(is_anxious, lasting)
        after[states] = moved.reshape(-1, *channels.shape[1:])
    return after


@cache
def _matrix(anxious: bool, lasting: int) -> Array:
    """Return the matrix that takes the channels before a step (rows) to those after it."""
    phases = np.arange(_COUNTS * (lasting + 1))
    before = np.array(np.divmod(phases, lasting + 1))
    after = after_step(before, anxious, lasting)
    matrix = np.zeros((1 + len(phases), 1 + len(phases)))
    matrix[1 + phases, 1 + phase_of(after, lasting)] = 1
    matrix[:, 0] = np.r_[1, after[0] - before[0]]  # the episodes so far, and those that begin
    return matrix


def channels_of(anxiety: Array, weights: Array, lasting: int) -> Array:
    """Return the channels of weighted points (see `resampling.py`), summed over the points."""
    phases = np.bincount(phase_of(anxiety, lasting), weights, _COUNTS * (lasting + 1))
    return np.r_[anxiety[0] @ weights, phases]


def measures(channels: Array) -> dict[str, Array]:
    """Return each measure by name, from channels that are summed over all states."""
    phases = channels[..., 1:].reshape(*channels.shape[:-1], _COUNTS, -1)  # by episodes and streak
    values = (
        phases[..., -1].sum(axis=-1),
        phases[..., 1:, :].sum(axis=(-2, -1)),
        phases[..., 2, :].sum(axis=-1),
        channels[..., 0],
    )
    return dict(zip(EPISODE_MEASURES, values, strict=True))

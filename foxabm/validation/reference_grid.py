"""The reference model on the grid of the paper's Appendix B, for `--method paper`.

The grid has 1,001 beliefs and 200 cues. At each belief, a fox digs at the cues below one threshold.
Like `reference.py`, this file shares no code with the rest of foxabm.
"""

from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import expit, logit, logsumexp

from foxabm.validation.reference import CERTAIN, BayesianFox

BELIEFS = np.arange(1001) / 1000
LOG_ODDS = np.clip(logit(BELIEFS), -CERTAIN, CERTAIN)


def nearest(state: Any) -> Any:
    """Return the index in `BELIEFS` that is nearest to a log-odds. Ties go to the even index."""
    return np.rint(np.round(1000 * expit(state), 8)).astype(int)


class FoxOnPaperGrid(BayesianFox):
    """A Bayesian fox whose beliefs and cues lie on the paper's grid."""

    @cached_property
    def nodes(self) -> Any:
        """The grid's cues, which are evenly spaced and reach 4 sds past every mean."""
        if not self.has_cues:
            return np.zeros(1)
        normals = [world.cue(badger) for world in (self.good, self.bad) for badger in (False, True)]
        ends = [mean + side * sd for mean, sd in normals for side in (-4, 4)]
        return np.linspace(min(ends), max(ends), 200)

    def start(self) -> Any:
        """Return the log-odds of the prior, rounded to the grid."""
        return LOG_ODDS[nearest(super().start())]

    def after_switching(self, state: Any) -> Any:
        """Allow for a switch of world, and then round the belief to the grid."""
        return LOG_ODDS[nearest(super().after_switching(state))]

    def log_density(self, cue: Any, mean: Any, sd: Any) -> Any:
        """Return the log of a normal density that is scaled to sum to 1 over the grid's cues."""
        return -0.5 * ((cue - mean) / sd) ** 2 - logsumexp(-0.5 * ((self.nodes - mean) / sd) ** 2)

    @cached_property
    def by_threshold(self) -> Any:
        """For each belief, the value of digging at the lowest 0, 1, 2, ... cues and no others."""
        in_good, in_bad = np.exp(self.log_likelihoods(self.nodes)).sum(axis=1)
        chances = np.outer(1 - BELIEFS, in_good) + np.outer(BELIEFS, in_bad)
        digging, passing = self.action_values(LOG_ODDS[:, None], self.nodes, step=1)
        never_digging = (chances * passing).sum(axis=1, keepdims=True)
        gains = (chances * (digging - passing)).cumsum(axis=1)
        return never_digging + np.pad(gains, ((0, 0), (1, 0)))

    @cached_property
    def advantages(self) -> Any:
        """The advantage of digging, by belief and cue.

        It is the value of the best threshold above the cue, minus that of the best one below it.
        """
        best_below = np.maximum.accumulate(self.by_threshold, axis=1)
        best_above = np.maximum.accumulate(self.by_threshold[:, ::-1], axis=1)[:, ::-1]
        return best_above[:, 1:] - best_below[:, :-1]

    def advantage(self, state: Any, cue: Any, step: int) -> Any:
        """Return the advantage of digging at the nearest belief and cue of the grid."""
        node = np.searchsorted((self.nodes[1:] + self.nodes[:-1]) / 2, cue)
        return self.advantages[nearest(state - self.keys["optimism"]), node]

    def bellman(self, belief: Any, step: int) -> Any:
        """Apply Bellman's equation, in which the fox chooses the best threshold."""
        return self.by_threshold[nearest(logit(belief))].max(axis=1)

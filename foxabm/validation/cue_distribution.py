"""The true distribution of a cue: a bell curve, or its heights at the paper's 200 cues."""

from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp, ndtr

from foxabm.common.log_odds import Array
from foxabm.scenario import Cue


@dataclass(frozen=True, eq=False)
class CueLaw:
    bell: Cue
    nodes: Array | None  # the only cues that exist, on the paper's grid

    def log_density(self, cue: Array) -> Array:
        """Up to a constant that all laws share."""
        if self.nodes is None:
            return self._exponent(cue) - np.log(self.bell.sd)
        return self._exponent(cue) - logsumexp(self._exponent(self.nodes))

    def below(self, cue: Array) -> Array:
        if self.nodes is None:
            return ndtr((cue - self.bell.mean) / self.bell.sd)
        cumulative = np.r_[0, np.exp(self.log_density(self.nodes)).cumsum()]
        return cumulative[np.searchsorted(self.nodes, cue)]

    def rank(self, quietest: Array, loudest: Array, uniform: Array) -> Array:
        """The chance of a quieter cue, which is uniform from 0 to 1 if cues obey this law.

        A cue that is rounded, or on a grid, stands for a range of ranks, and `uniform` picks one.
        """
        if self.nodes is not None:
            middle, half_gap = (quietest + loudest) / 2, (self.nodes[1] - self.nodes[0]) / 2
            quietest = np.minimum(quietest, middle - half_gap)
            loudest = np.maximum(loudest, middle + half_gap)
        low, high = self.below(quietest), self.below(loudest)
        return low + uniform * (high - low)

    def _exponent(self, cue: Array) -> Array:
        return -0.5 * ((cue - self.bell.mean) / self.bell.sd) ** 2

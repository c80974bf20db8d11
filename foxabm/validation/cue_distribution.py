"""The true distribution of the cue from one occupant in one world, for testing recorded cues."""

from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp, ndtr

from foxabm.common.log_odds import Array
from foxabm.scenario import Cue


@dataclass(frozen=True, eq=False)
class TrueCueDistribution:
    """A normal distribution or, on the paper's grid, a discrete version of it on `nodes`."""

    normal: Cue
    nodes: Array | None  # the 200 cues of the paper's grid, or None if cues are continuous

    def log_density(self, cue: Array) -> Array:
        """Return the log density, up to a constant that every occupant and world shares."""
        if self.nodes is None:
            return self._exponent(cue) - np.log(self.normal.sd)
        return self._exponent(cue) - logsumexp(self._exponent(self.nodes))

    def below(self, cue: Array) -> Array:
        """Return the probability of a cue lower than this one."""
        if self.nodes is None:
            return ndtr((cue - self.normal.mean) / self.normal.sd)
        cumulative = np.r_[0, np.exp(self.log_density(self.nodes)).cumsum()]
        return cumulative[np.searchsorted(self.nodes, cue)]

    def rank(self, lowest: Array, highest: Array, uniform: Array) -> Array:
        """Return the rank of each cue, which is the probability of a lower one.

        Ranks are uniform from 0 to 1 if the cues follow this distribution. A cue that is rounded,
        or on a grid, stands for a range of ranks, from that of `lowest` to that of `highest`. The
        random number `uniform` picks one of them, so that the ranks stay uniform.
        """
        if self.nodes is not None:
            middle, half_gap = (lowest + highest) / 2, (self.nodes[1] - self.nodes[0]) / 2
            lowest = np.minimum(lowest, middle - half_gap)
            highest = np.maximum(highest, middle + half_gap)
        low, high = self.below(lowest), self.below(highest)
        return low + uniform * (high - low)

    def _exponent(self, cue: Array) -> Array:
        """Return the exponent of the normal density, -z^2 / 2."""
        return -0.5 * ((cue - self.normal.mean) / self.normal.sd) ** 2

"""Piecewise-linear functions of belief.

A Bayesian's value function and its future value are stored in this form, and so is its advantage
when there are no cues. A *node* is a point at which two linear pieces meet.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from foxabm.common.log_odds import Array


@dataclass(frozen=True, eq=False)
class Curve:
    """A function of belief that is linear between its nodes. Call it to evaluate it.

    `beliefs` holds the positions of the nodes, which rise strictly from 0 to 1, and `values` holds
    the function's value at each node.
    """

    beliefs: Array
    values: Array

    def __call__(self, belief: Any) -> Any:
        return np.interp(belief, self.beliefs, self.values)

    def simplified(self, tolerance: float) -> "Curve":
        """Return the curve without nodes that are nearly in line with their two neighbours.

        The nodes are thinned in rounds, which examine the odd and the even nodes in turn. A round
        drops a node if it is within `tolerance` of the line between its neighbours. No round drops
        two adjacent nodes, so each round moves the curve by at most `tolerance`. The thinning stops
        after two rounds in a row that each drop under 2% of the nodes.
        """
        beliefs, values, idle_rounds, first = self.beliefs, self.values, 0, 1
        while idle_rounds < 2:
            node = np.arange(first, len(beliefs) - 1, 2)
            along = (beliefs[node] - beliefs[node - 1]) / (beliefs[node + 1] - beliefs[node - 1])
            line = values[node - 1] + along * (values[node + 1] - values[node - 1])
            kept = np.ones(len(beliefs), bool)
            kept[node] = abs(values[node] - line) > tolerance
            beliefs, values = beliefs[kept], values[kept]
            idle_rounds = idle_rounds + 1 if kept.mean() > 0.98 else 0
            first = 3 - first  # alternates between 1 and 2
        return Curve(beliefs, values)


ZERO = Curve(np.array([0.0, 1.0]), np.zeros(2))


def sorted_nodes(*beliefs: Any) -> Array:
    """Return sorted, distinct nodes for a curve: 0, 1, and the given beliefs between them.

    Each argument is an array of beliefs. Beliefs of 1e-100 or less are left out, as too close to 0.
    """
    every = np.concatenate([[0.0, 1.0], *beliefs])
    return np.unique(every[(every > 1e-100) & (every <= 1) | (every == 0)]) + 0.0  # -0.0 to 0.0

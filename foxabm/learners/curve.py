"""Piecewise-linear functions of belief: the shape of every value in the fox's problem."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from foxabm.common.log_odds import Array


@dataclass(frozen=True, eq=False)
class Curve:
    """Straight between its nodes, whose beliefs rise strictly from 0 to 1."""

    beliefs: Array
    values: Array

    def __call__(self, belief: Any) -> Any:
        return np.interp(belief, self.beliefs, self.values)

    def simplified(self, tolerance: float) -> "Curve":
        """Without the nodes that lie within `tolerance` of the line between their neighbours.

        Each pass drops no two neighbours, so it moves the curve by at most the tolerance.
        """
        beliefs, values, idle_passes, first = self.beliefs, self.values, 0, 1
        while idle_passes < 2:
            node = np.arange(first, len(beliefs) - 1, 2)
            along = (beliefs[node] - beliefs[node - 1]) / (beliefs[node + 1] - beliefs[node - 1])
            line = values[node - 1] + along * (values[node + 1] - values[node - 1])
            kept = np.ones(len(beliefs), bool)
            kept[node] = abs(values[node] - line) > tolerance
            beliefs, values = beliefs[kept], values[kept]
            idle_passes = idle_passes + 1 if kept.mean() > 0.98 else 0
            first = 3 - first
        return Curve(beliefs, values)


ZERO = Curve(np.array([0.0, 1.0]), np.zeros(2))


def nodes_among(*beliefs: Any) -> Array:
    """Nodes for a curve: 0, 1, and each of these beliefs that lies between them."""
    every = np.concatenate([[0.0, 1.0], *beliefs])
    return np.unique(every[(every > 1e-100) & (every <= 1) | (every == 0)]) + 0.0

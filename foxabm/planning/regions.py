"""Store a dig region: the beliefs or cues at which a Bayesian fox prefers to dig.

A region is stored as a list of edges in falling order. A point lies in the region if an odd number
of edges are above it. So the edges [2] mean "dig below 2", and [inf, 3, 2] mean "dig above 3 or
below 2". An edge of -inf has no effect, and is used to pad the rows of a table.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from foxabm.common.log_odds import Array, BeliefAxis

# A fox within this distance of an edge, in log-odds, counts as indifferent and passes. Rounding
# error in its belief then cannot change its choice.
INDIFFERENT = 1e-9


def intervals(edges: Sequence[float] | Array) -> list[tuple[float, float]]:
    """Return a region's intervals as (low, high) pairs, in rising order."""
    padded = [*map(float, edges), -math.inf]
    pairs = zip(padded[1::2], padded[::2], strict=False)
    return sorted((low, high) for low, high in pairs if low < high)


def _inside(edges: Any, point: Any) -> Any:
    """Return whether an odd number of edges lie above the point, which may be an array."""
    inside = False
    for edge in edges:
        inside = inside ^ (point < edge)
    return inside


@dataclass(frozen=True)
class BeliefRegion:
    """The dig region of a scenario without cues, whose edges are log-odds."""

    edges: tuple[float, ...]

    @cached_property
    def strict_edges(self) -> list[float]:
        """The edges, each moved into the region by `INDIFFERENT` so that a tie is a pass."""
        return [edge - INDIFFERENT * (-1) ** k for k, edge in enumerate(self.edges)]

    def contains(self, log_odds: Any, cue: Any) -> Any:
        """Return whether a fox with these log-odds prefers to dig. The cue is ignored."""
        return _inside(self.strict_edges, log_odds)

    def cue_edges(self, log_odds: Array) -> Array:
        """Return a region of cues for each belief, as (belief, edge). It holds all cues or none."""
        return np.where(self.contains(log_odds, 0.0), np.inf, -np.inf)[:, None]


@dataclass(frozen=True, eq=False)
class CueRegion:
    """The dig region of a scenario with cues: its edges in the cue, at each node of an axis."""

    axis: BeliefAxis
    edges: Array  # (node, edge)
    slopes: Array  # (node, edge): the change in an edge from one node to the next

    def contains(self, log_odds: Array, cue: Array) -> Array:
        """Return whether a fox with these log-odds prefers to dig at this cue."""
        return _inside(self._look_up(log_odds), cue)

    def cue_edges(self, log_odds: Array) -> Array:
        """Return the edges in the cue for each belief, in falling order, as (belief, edge)."""
        return -np.sort(-np.stack(self._look_up(log_odds), axis=-1))

    def uncertain_nodes(self, log_odds: Array) -> list[Array]:
        """Return the nodes on each side of any belief at which the dig region is uncertain.

        An interval of cues may appear or vanish between two nodes, and `edges` does not record
        where. Near there, the true region lies between the regions of the two nodes.

        The result is two arrays of log-odds, for the node below and the node above. A belief that
        is not in doubt appears unchanged in both. The list is empty if no belief is in doubt.
        """
        position = self.axis.position(log_odds)
        in_doubt = self._changes_shape[np.intp(position + 0.5)]
        sides = (np.floor(position), np.ceil(position)) if in_doubt.any() else ()
        return [np.where(in_doubt, self.axis.nodes[np.intp(side)], log_odds) for side in sides]

    @cached_property
    def _changes_shape(self) -> Array:
        """For each node, whether a neighbouring node has a different number of edges."""
        counts = np.pad(np.isfinite(self.edges).sum(axis=1), 1, mode="edge")
        return (counts[1:-1] != counts[:-2]) | (counts[1:-1] != counts[2:])

    def _look_up(self, log_odds: Array) -> list[Array]:
        """Return the edges at each belief, by linear extrapolation from the nearest node."""
        position = self.axis.position(log_odds)
        node = np.intp(position + 0.5)
        columns = zip(self.edges.T, self.slopes.T, strict=True)
        return [edges[node] + (position - node) * slopes[node] for edges, slopes in columns]


Region = BeliefRegion | CueRegion

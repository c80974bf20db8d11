"""Where a Bayesian fox leans towards digging.

A region is a list of edges in falling order. A point lies in the region if an odd number of edges
are above it, so one edge means "dig below this", and -inf is padding.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from foxabm.common.log_odds import Array, BeliefAxis

# A fox this near an edge, in log-odds, gains nothing by digging. It passes, however its belief
# was rounded.
INDIFFERENT = 1e-9


def intervals(edges: Sequence[float] | Array) -> list[tuple[float, float]]:
    """A region as (low, high) pairs, in rising order."""
    padded = [*map(float, edges), -math.inf]
    pairs = zip(padded[1::2], padded[::2], strict=False)
    return sorted((low, high) for low, high in pairs if low < high)


def _inside(edges: Any, point: Any) -> Any:
    """For one point or an array of them."""
    inside = False
    for edge in edges:
        inside = inside ^ (point < edge)
    return inside


@dataclass(frozen=True)
class BeliefRegion:
    """Without cues: a region of log-odds."""

    edges: tuple[float, ...]

    @cached_property
    def strict_edges(self) -> list[float]:
        return [edge - INDIFFERENT * (-1) ** k for k, edge in enumerate(self.edges)]

    def contains(self, log_odds: Any, cue: Any) -> Any:
        return _inside(self.strict_edges, log_odds)

    def cue_edges(self, log_odds: Array) -> Array:
        """(belief, edge): every cue or none."""
        return np.where(self.contains(log_odds, 0.0), np.inf, -np.inf)[:, None]


@dataclass(frozen=True, eq=False)
class CueRegion:
    """With cues: a region of cues for each belief on an axis."""

    axis: BeliefAxis
    edges: Array  # (node, edge)
    slopes: Array  # (node, edge): the change in an edge from one node to the next

    def contains(self, log_odds: Array, cue: Array) -> Array:
        return _inside(self._look_up(log_odds), cue)

    def cue_edges(self, log_odds: Array) -> Array:
        """(belief, edge), in falling order."""
        return -np.sort(-np.stack(self._look_up(log_odds), axis=-1))

    def nodes_in_doubt(self, log_odds: Array) -> list[Array]:
        """The nodes on each side of those beliefs at which the table is unsure of the region.

        An interval of cues may appear between two nodes, and the table cannot say where. Near
        there, the true region lies between those of the nodes. Other beliefs are given back as
        they are, and the list is empty if no belief is in doubt.
        """
        position = self.axis.position(log_odds)
        in_doubt = self._changes_shape[np.intp(position + 0.5)]
        sides = (np.floor(position), np.ceil(position)) if in_doubt.any() else ()
        return [np.where(in_doubt, self.axis.nodes[np.intp(side)], log_odds) for side in sides]

    @cached_property
    def _changes_shape(self) -> Array:
        """For each node, whether one of its neighbours has another number of edges."""
        counts = np.pad(np.isfinite(self.edges).sum(axis=1), 1, mode="edge")
        return (counts[1:-1] != counts[:-2]) | (counts[1:-1] != counts[2:])

    def _look_up(self, log_odds: Array) -> list[Array]:
        """A belief takes the edges of the nearest node, each moved along its slope."""
        position = self.axis.position(log_odds)
        node = np.intp(position + 0.5)
        columns = zip(self.edges.T, self.slopes.T, strict=True)
        return [edges[node] + (position - node) * slopes[node] for edges, slopes in columns]


Region = BeliefRegion | CueRegion

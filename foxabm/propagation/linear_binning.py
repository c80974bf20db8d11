"""Put mass on a grid. A point is shared between its two nearest nodes, which keeps its mean.

Positions are fractional indices among the nodes. Each row is a separate source.
"""

import numpy as np

from foxabm.common.log_odds import Array

_NARROW = 0.05  # of a gap between nodes: a narrower segment is as good as its two ends


def straddle(positions: Array, nodes: int) -> tuple[Array, Array]:
    """The node below each position, and the share of the node above."""
    lower = np.minimum(positions.astype(np.intp), nodes - 2)
    return lower, positions - lower


def at_points(positions: Array, masses: list[Array], nodes: int) -> list[Array]:
    """Each of these masses (row, point) as (row, node)."""
    lower, along = straddle(positions, nodes)
    index = _flat(lower, nodes)
    found = []
    for mass in masses:
        flow = np.bincount(index, (mass * (1 - along)).ravel(), len(mass) * nodes)
        flow += np.bincount(index + 1, (mass * along).ravel(), len(flow))
        found.append(flow.reshape(len(mass), nodes))
    return found


def along_segments(positions: Array, masses: list[Array], nodes: int) -> list[Array]:
    """The same for masses that each lie evenly between two neighbouring positions.

    Points would land in lumps, and make the error irregular. A segment may cover many nodes, so
    we deposit the rise from each node to the next, and sum those. At an end that lies a fraction f
    past a node, a jump J in density and a point mass M add these rises to three nodes in turn:

        J (1 - f)² / 2 + M (1 - f),    the rest of J,    J f² / 2 - M f
    """
    lower, past = straddle(positions, nodes)
    index, short = _flat(lower, nodes + 1), 1 - past
    widths = np.diff(positions)
    narrow = abs(widths) < _NARROW
    per_width, half_if_narrow = 1 / np.where(narrow, np.inf, widths), narrow / 2
    found = []
    for mass in masses:
        jumps, points = np.zeros((2, *positions.shape))
        density, halves = mass * per_width, mass * half_if_narrow
        jumps[:, :-1], points[:, :-1] = density, halves
        jumps[:, 1:] -= density
        points[:, 1:] += halves
        jumps_halved = jumps / 2
        first = short * (jumps_halved * short + points)
        third = past * (jumps_halved * past - points)
        rises = np.bincount(index, first.ravel(), len(mass) * (nodes + 1))
        rises[1:] += np.bincount(index, (jumps - first - third).ravel(), len(rises))[:-1]
        rises[2:] += np.bincount(index, third.ravel(), len(rises))[:-2]
        flow = rises.reshape(len(mass), nodes + 1)[:, :-1].cumsum(axis=1)
        found.append(np.maximum(flow, 0, out=flow))  # rounding may have left a trace below zero
    return found


def _flat(columns: Array, width: int) -> Array:
    return (columns + width * np.arange(len(columns))[:, None]).ravel()

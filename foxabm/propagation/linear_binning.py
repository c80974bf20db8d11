"""Put probability mass on a grid by linear binning.

The mass at a point is shared between the two nearest nodes, in a way that preserves its mean
position. A *position* is a fractional index among the nodes, and the argument `nodes` is the number
of nodes. Each row of an array is the mass that comes from one state, and rows are binned
separately.
"""

import numpy as np

from foxabm.common.log_odds import Array

# A segment that spans less than this fraction of the gap between nodes is treated as two point
# masses, one at each end.
NARROW = 0.05


def lower_node_and_weight(positions: Array, nodes: int) -> tuple[Array, Array]:
    """Return the index of the node below each position, and the weight of the node above it."""
    lower = np.minimum(positions.astype(np.intp), nodes - 2)
    return lower, positions - lower


def at_points(positions: Array, masses: list[Array], nodes: int) -> list[Array]:
    """Bin masses that lie at these positions. Each array (row, point) becomes (row, node)."""
    lower, along = lower_node_and_weight(positions, nodes)
    index = _flat(lower, nodes)
    found = []
    for mass in masses:
        flow = np.bincount(index, (mass * (1 - along)).ravel(), len(mass) * nodes)
        flow += np.bincount(index + 1, (mass * along).ravel(), len(flow))
        found.append(flow.reshape(len(mass), nodes))
    return found


def along_segments(positions: Array, masses: list[Array], nodes: int) -> list[Array]:
    """Bin masses that each lie evenly along the segment between two neighbouring positions.

    Each array (row, segment) becomes (row, node). Putting each segment's mass at a single point
    would make the binned density lumpy, and its error too irregular to extrapolate.

    A segment may cover many nodes. So the code records the change in mass from each node to the
    next, which is zero inside a segment, and then takes the cumulative sum. Suppose that the end of
    a segment lies a fraction f of the way from one node to the next. Let J be the jump in the
    density there, and M the point mass there, which comes from narrow segments. That end adds these
    changes at the node below it and at the next two nodes:

        first = J (1 - f)² / 2 + M (1 - f)
        third = J f² / 2 - M f
        second = J - first - third
    """
    lower, fraction = lower_node_and_weight(positions, nodes)
    index, remainder = _flat(lower, nodes + 1), 1 - fraction
    widths = np.diff(positions)
    narrow = abs(widths) < NARROW
    per_width, half_if_narrow = 1 / np.where(narrow, np.inf, widths), narrow / 2
    found = []
    for mass in masses:
        jumps, points = np.zeros((2, *positions.shape))
        density, halves = mass * per_width, mass * half_if_narrow
        jumps[:, :-1], points[:, :-1] = density, halves
        jumps[:, 1:] -= density
        points[:, 1:] += halves
        jumps_halved = jumps / 2
        first = remainder * (jumps_halved * remainder + points)
        third = fraction * (jumps_halved * fraction - points)
        rises = np.bincount(index, first.ravel(), len(mass) * (nodes + 1))
        rises[1:] += np.bincount(index, (jumps - first - third).ravel(), len(rises))[:-1]
        rises[2:] += np.bincount(index, third.ravel(), len(rises))[:-2]
        flow = rises.reshape(len(mass), nodes + 1)[:, :-1].cumsum(axis=1)
        found.append(np.maximum(flow, 0, out=flow))  # rounding can give tiny negative masses
    return found


def _flat(columns: Array, width: int) -> Array:
    """Return the indices of these columns in a flattened array whose rows have this width."""
    return (columns + width * np.arange(len(columns))[:, None]).ravel()

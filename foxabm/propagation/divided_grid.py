"""A grid of log-odds on which no probability is shared across the threshold of anxiety.

Linear binning shares the probability at a point between the two nearest nodes. If the threshold lay
between them, part of a fox that is just below it would count as anxious, and rebinning would make
false episodes in every step. So this grid has two nodes at the threshold, one for each side of it,
and each side is binned separately.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from foxabm.common.log_odds import Array
from foxabm.propagation.grid import LogOddsGrid, nodes_of
from foxabm.propagation.linear_binning import along_segments


@dataclass(frozen=True, eq=False)
class DividedGrid(LogOddsGrid):
    """A `LogOddsGrid` that is stretched to put a node at the log-odds `threshold`, twice.

    Those two nodes are the *twins*. Names that end in `_undivided` count them as one node.
    """

    threshold: float = 0.0

    @cached_property
    def _anchor(self) -> tuple[float, int]:
        """The threshold's position on the axis, and the index of the node that is moved there.

        That node is a whole number of sixteenths along the grid. The stretching is then the same at
        every resolution, which extrapolation needs.
        """
        position, last = float(self.axis.position(np.array(self.threshold))), 2 * self.resolution
        return position, round(min(max(round(16 * position / last), 1), 15) * last / 16)

    @property
    def _twin(self) -> int:
        """The index of the lower of the two nodes at the threshold."""
        return self._anchor[1]

    def _position_undivided(self, log_odds: Array) -> Array:
        (position, node), last = self._anchor, 2 * self.resolution
        return np.interp(self.axis.position(log_odds), [0, position, last], [0, node, last])

    @cached_property
    def nodes(self) -> Array:
        """The log-odds of the nodes. The upper twin is the least number above the threshold."""
        nodes = nodes_of(self._position_undivided, 2 * self.resolution)
        twins = self.threshold, np.nextafter(self.threshold, np.inf)
        return np.r_[nodes[: self._twin], twins, nodes[self._twin + 1 :]]

    def position(self, log_odds: Array) -> Array:
        """Return the fractional index of these log-odds, which is never between the twins."""
        position = self._position_undivided(log_odds)
        above = np.maximum(position, self._twin) + 1
        return np.where(log_odds > self.threshold, above, np.minimum(position, self._twin))

    def bin_segments(self, log_odds: Array, masses: list[Array]) -> list[Array]:
        """Bin masses that lie along segments, after cutting any segment at the threshold."""
        ends, twin = self._position_undivided(log_odds), self._twin
        above = _share_above(ends[:, :-1], ends[:, 1:], twin)
        lower = along_segments(np.minimum(ends, twin), [m * (1 - above) for m in masses], twin + 1)
        upper = along_segments(
            np.maximum(ends - twin, 0), [m * above for m in masses], len(self.nodes) - twin - 1
        )
        return list(map(np.hstack, zip(lower, upper, strict=True)))

    def landings(self, after: Array) -> tuple[Array, Array]:
        """Return where the probability of each node goes, if a fixed event takes it to `after`.

        A node stands for the log-odds that reach half way to each of its neighbours. Its
        probability is divided in proportion to how much of that range lands on each side of the
        threshold. The result is the position and the share of each part, as (node, side).
        """
        centres, twin = self._position_undivided(after), self._twin
        ends = np.r_[centres[0], (centres[1:] + centres[:-1]) / 2, centres[-1]]
        above = (_share_above(ends[:-1], centres, twin) + _share_above(centres, ends[1:], twin)) / 2
        # Each twin has only one half of a range.
        above[twin] = _share_above(ends[twin], centres[twin], twin)
        above[twin + 1] = _share_above(centres[twin + 1], ends[twin + 2], twin)
        positions = np.c_[np.minimum(centres, twin), np.maximum(centres, twin) + 1]
        return positions, np.c_[1 - above, above]

    def below(self, mass: Array, cuts: Array) -> Array:
        """Return the mass below each cut. At the threshold it needs no interpolation."""
        positions = np.r_[self._twin, self._position_undivided(cuts)]
        below = self.below_positions(self._undivided(mass), positions)
        correction = mass[: self._twin + 1].sum(axis=0) - below[0]
        nearness = np.maximum(1 - abs(positions[1:] - self._twin), 0)
        return below[1:] + np.multiply.outer(nearness, correction)

    def unresolved(self, probability: Array, cuts: Array) -> Array:
        """Return the probability in sharp peaks at the two nodes around each cut."""
        return self.peaks_around(self._undivided(probability), self._position_undivided(cuts))

    def _undivided(self, mass: Array) -> Array:
        """Return the mass with the twins' added together."""
        joined = np.delete(mass, self._twin + 1, axis=0)
        joined[self._twin] += mass[self._twin + 1]
        return joined


def _share_above(one_end: Array, other_end: Array, cut: float) -> Array:
    """Return the share of each segment that is above the cut. A point on the cut is not above."""
    excess = np.maximum(np.maximum(one_end, other_end) - cut, 0)
    return np.minimum(excess / np.maximum(abs(one_end - other_end), 1e-300), 1)

"""Look up whether one Bayesian fox digs, in the dig regions that the solver found.

A *dig table* is a dig region in a form that is quick to read for one fox. NumPy is slow for single
numbers, so in a scenario with cues the region is copied into plain lists.
"""

from foxabm.planning.regions import BeliefRegion, CueRegion, Region


class CueTable:
    """A `CueRegion` held in plain lists. A test checks that the two give the same answers."""

    def __init__(self, region: CueRegion) -> None:
        self._axis = region.axis
        self._lowest, self._highest = float(region.edges.min()), float(region.edges.max())
        self._columns = list(zip(region.edges.T.tolist(), region.slopes.T.tolist(), strict=True))
        self._digs_below_all_edges = len(self._columns) % 2 == 1

    def contains(self, log_odds: float, cue: float) -> bool:
        """Return whether a fox with these log-odds digs at this cue.

        It digs if an odd number of edges lie above the cue. The edges are tabulated on a grid of
        beliefs. Each is read at the nearest node, and extrapolated linearly to the fox's belief.
        """
        if cue > self._highest:  # most cues are beyond every edge, where belief makes no difference
            return False
        if cue < self._lowest:
            return self._digs_below_all_edges
        position, inside = self._axis.position(log_odds), False
        node = int(position + 0.5)
        for edges, slopes in self._columns:
            if cue < edges[node] + (position - node) * slopes[node]:
                inside = not inside
        return inside


DigTable = BeliefRegion | CueTable


def dig_table(region: Region) -> DigTable:
    """Return the dig table for a region. A region without cues is already quick to read."""
    return CueTable(region) if isinstance(region, CueRegion) else region

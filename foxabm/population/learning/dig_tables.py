"""The solver's dig regions on plain lists, since NumPy is slow for one fox at a time."""

from foxabm.planning.regions import BeliefRegion, CueRegion, Region


class CueTable:
    """The twin of `CueRegion.contains`. A test holds them together."""

    def __init__(self, region: CueRegion) -> None:
        self._axis = region.axis
        self._lowest, self._highest = float(region.edges.min()), float(region.edges.max())
        self._columns = list(zip(region.edges.T.tolist(), region.slopes.T.tolist(), strict=True))
        self._digs_below_all_edges = len(self._columns) % 2 == 1

    def contains(self, log_odds: float, cue: float) -> bool:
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
    return CueTable(region) if isinstance(region, CueRegion) else region

"""Find the edges of the region in which a Bayesian fox prefers to dig.

An edge is a point at which the net advantage of digging (see `ChoiceRule`) changes sign. A coarse
scan brackets each edge, and the bracket is then narrowed. This finds regions of several intervals
too.
"""

import math
from collections.abc import Callable

import numpy as np

from foxabm.common.log_odds import Array, Axis
from foxabm.learners import BayesRule, ChoiceRule
from foxabm.learners.curve import ZERO
from foxabm.planning.cue_cells import CueCells
from foxabm.planning.events import largest_payoff, planning_horizon
from foxabm.planning.regions import BeliefRegion, CueRegion, Region
from foxabm.scenario.sections import cue_distributions

_POINTS_AT_ONCE = 2**14  # keeps the working arrays in cache
# A call that evaluates fewer points than this takes just as long. So if there are few brackets,
# each is divided into more parts in each round of narrowing.
_POINTS_PER_ROUND = 1024
RELATIVE_ROUNDING = 1e-12  # the allowance for rounding error in a dig's expected payoff
_FAR = np.geomspace(10, 1000, 8)  # the scan includes cues this many sds from each mean


def cue_edges(learner: BayesRule, log_odds: Array, scan: Array, halvings: int, step: int) -> Array:
    """Return the edges in the cue at each belief, as (belief, edge). See `_find_edges`."""

    def margin(rows: Array, cue: Array) -> Array:
        return _margin(learner, step, log_odds[rows], cue)

    return _find_edges(margin, len(log_odds), scan, halvings)


def find_regions(
    learner: BayesRule, axis: Axis, cells: int = 1, search: Callable[..., Array] = cue_edges
) -> tuple[Region, ...]:
    """Return a dig region for each step if the advantage depends on the step, or else just one.

    With cues, the edges are found at each belief on `axis`. Without cues, `axis` gives the beliefs
    to scan. `cells` is the `GridSize.cells` with which the value was computed, and sets how finely
    the cues are searched. `search` is `cue_edges`, or its compiled copy.
    """
    steps = range(1, len(learner.futures) + 1)
    if not learner.scenario.has_cues:
        return tuple(_belief_region(learner, axis, step) for step in steps)
    cue_dists = cue_distributions(learner.scenario.assumed_worlds)
    tails = [
        cue_dist.mean + cue_dist.sd * side * _FAR for cue_dist in cue_dists for side in (-1, 1)
    ]
    near = CueCells.covering(cue_dists, min(cells // 5, 48)).bounds[1:-1]
    scan = np.unique(np.concatenate([near, *tails]))
    # With either number of halvings, the search adds far less error than the value's grid causes.
    halvings = 16 if cells > 128 else 8
    by_step = (search(learner, axis.nodes, scan, halvings, step) for step in steps)
    return tuple(CueRegion(axis, edges, _slopes(edges)) for edges in by_step)


def _margin(learner: BayesRule, step: int, log_odds: Array, cue: Array) -> Array:
    """Return the net advantage of digging, less an allowance for rounding error.

    The allowance makes sure that a fox passes on a tie, however the arithmetic was rounded.
    """
    scenario, future = learner.scenario, learner.future(step)
    advantage, payoff_size = learner.advantage_and_scale(log_odds - learner.optimism, cue, future)
    rounding = RELATIVE_ROUNDING * payoff_size + rounding_of_future(learner, step)
    return ChoiceRule.of(scenario).net_advantage(advantage, cue) - rounding


def rounding_of_future(learner: BayesRule, step: int) -> float:
    """Return the allowance for rounding error in the part of an advantage that looks ahead."""
    if learner.future(step) is ZERO:
        return 0.0
    return 1e-14 * largest_payoff(learner.scenario) * planning_horizon(learner.scenario)


def _belief_region(learner: BayesRule, axis: Axis, step: int) -> BeliefRegion:
    def margin(rows: Array, log_odds: Array) -> Array:
        return _margin(learner, step, log_odds, np.zeros(1))

    (edges,) = _find_edges(margin, 1, axis.nodes[1:-1] + learner.optimism, halvings=40)
    return BeliefRegion(tuple(edges.tolist()))


def _find_edges(
    margin: Callable[[Array, Array], Array], count: int, scan: Array, halvings: int
) -> Array:
    """Return the edges of the region in which `margin(row, x)` is above zero, as (row, edge).

    Each of the `count` rows is a separate search along x, such as along the cue at one belief. A
    change of sign between two neighbouring points of `scan` brackets an edge. The bracket is
    narrowed by a factor of at least 2**halvings, and the edge is then placed by linear
    interpolation between its ends.
    """
    blocks = np.array_split(np.arange(count), min(count, 1 + count * len(scan) // _POINTS_AT_ONCE))
    inside = np.concatenate([margin(rows[:, None], scan[None, :]) > 0 for rows in blocks])
    rows, gaps = np.nonzero(inside[:, 1:] != inside[:, :-1])
    edges = np.full(inside.shape, -np.inf)
    if len(rows):
        low, high, each = scan[gaps], scan[gaps + 1], np.arange(len(rows))
        sections = int(np.clip(_POINTS_PER_ROUND // len(rows), 4, 256))
        for _ in range(math.ceil(halvings / math.log2(sections))):
            points = np.linspace(low, high, sections + 1, axis=1)
            margins = margin(rows[:, None], points)
            crossed = (margins[:, 1:] > 0) != inside[rows, gaps, None]
            crossed[:, -1] = True
            first = crossed.argmax(axis=1)
            low, high = points[each, first], points[each, first + 1]
        before, after = abs(margins[each, first]), abs(margins[each, first + 1])
        edges[rows, gaps] = low + (high - low) * before / np.maximum(before + after, 1e-300)
    edges[inside[:, -1], -1] = np.inf
    width = max(1, (edges > -np.inf).sum(axis=1).max())
    return -np.sort(-edges)[:, :width]


def _slopes(edges: Array) -> Array:
    """Return the change in each edge from one node to the next, for interpolating between nodes.

    This is the smaller of the slopes on the two sides of a node. It is zero if they differ in sign,
    or if the number of edges changes there.
    """
    finite = np.isfinite(edges)
    alike = (finite[1:] == finite[:-1]).all(axis=1, keepdims=True)
    change = np.zeros((len(edges) + 1, edges.shape[1]))
    change[1:-1] = np.diff(np.where(finite, edges, 0), axis=0) * alike
    before, after = change[:-1], change[1:]
    return np.maximum(np.minimum(before, after), np.minimum(np.maximum(before, after), 0))

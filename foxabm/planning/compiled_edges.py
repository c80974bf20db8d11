"""A compiled copy of the search for a dig region's edges, for the many cells of a sweep with cues.

The NumPy original in `region_edges.py` explains the method, and a test compares the two.
"""

import math

import numpy as np

from foxabm.common.compiling import compiled, inlined, subroutine
from foxabm.common.log_odds import Array, log_chance
from foxabm.learners.bayes import OCCUPANTS, BayesRule
from foxabm.learners.choice import ChoiceRule
from foxabm.planning.compiled_problem import node_below
from foxabm.planning.region_edges import RELATIVE_ROUNDING, rounding_of_future

_MODERATE = 300.0  # two log-odds within this of zero can be added by multiplying their odds


def cue_edges(learner: BayesRule, log_odds: Array, scan: Array, halvings: int, step: int) -> Array:
    """Return the same edges as `region_edges.cue_edges`, but narrow each bracket by bisection."""
    scenario, future = learner.scenario, learner.future(step)
    # For each world and occupant: ln(probability / sd), the cue's mean and sd, and the payoff.
    burrows = [
        (
            log_chance(world.chance(b)) - math.log(cue.sd),
            cue.mean,
            cue.sd,
            scenario.payoff(world, b),
        )
        for world in scenario.assumed_worlds
        for b, cue in ((b, world.cue(b)) for b in OCCUPANTS)
    ]
    choice = ChoiceRule.of(scenario)
    offset = float(choice.net_advantage(0.0, 0.0) - rounding_of_future(learner, step))
    slopes = np.diff(future.values) / np.diff(future.beliefs)
    fox = (
        np.reshape(burrows, (2, 2, 4)),
        future.beliefs,
        future.values,
        slopes,
        offset,
        choice.cue_weight,
    )
    edges, counts = _search(fox, log_odds - learner.optimism, scan, halvings)
    return edges[:, : max(counts.max(), 1)].copy()


# What `_find_margins` needs of a fox: its burrows; the nodes, values and slopes of its future
# value; and the constant and the cue's weight in its net advantage.
_Fox = tuple[Array, Array, Array, Array, float, float]


@compiled
def _search(fox: _Fox, log_odds: Array, scan: Array, halvings: int) -> tuple[Array, Array]:
    """Return each belief's edges in falling order, padded with -inf, and how many it has."""
    rows = len(log_odds)
    edges, counts = np.full((rows, len(scan)), -np.inf), np.zeros(rows, np.intp)
    odds = np.exp(np.minimum(log_odds, _MODERATE))
    here, above, work, one = np.empty(rows), np.empty(rows), np.empty((4, rows)), np.empty(1)
    for k in range(len(scan) - 1, -1, -1):
        _find_margins(fox, log_odds, odds, scan[k], work, here)
        for row in range(rows):
            if k == len(scan) - 1:
                edges[row, 0], counts[row] = (np.inf, 1) if here[row] > 0 else (-np.inf, 0)
            elif (here[row] > 0) != (above[row] > 0):
                low, high, at_low, at_high = scan[k], scan[k + 1], here[row], above[row]
                for _ in range(halvings):
                    middle = (low + high) / 2
                    _find_margins(
                        fox, log_odds[row : row + 1], odds[row : row + 1], middle, work, one
                    )
                    if (one[0] > 0) == (at_low > 0):
                        low, at_low = middle, one[0]
                    else:
                        high, at_high = middle, one[0]
                along = abs(at_low) / max(abs(at_low) + abs(at_high), 1e-300)
                edges[row, counts[row]] = low + (high - low) * along
                counts[row] += 1
        here, above = above, here
    return edges, counts


@subroutine
def _find_margins(
    fox: _Fox, log_odds: Array, odds: Array, cue: float, work: Array, margins: Array
) -> None:
    """Set `region_edges._margin` at each belief, for one cue. `work` is overwritten.

    `BayesRule.advantage_and_scale` has the formula.
    """
    burrows, nodes, values, slopes, offset, cue_weight = fox
    log_in_good, given_good = _given_cue(burrows[0], cue)
    log_in_bad, given_bad = _given_cue(burrows[1], cue)
    evidence, count = log_in_bad - log_in_good, len(margins)
    ratio, p_good, p_bad, after, chance = (
        math.exp(min(evidence, _MODERATE)),
        work[0],
        work[1],
        work[2],
        work[3],
    )
    for k in range(count):
        if max(abs(log_odds[k]), abs(evidence)) < _MODERATE:
            p_good[k] = 1 / (1 + odds[k] * ratio)
            p_bad[k] = odds[k] * ratio * p_good[k]
        else:
            p_good[k], p_bad[k] = _both_chances(log_odds[k] + evidence)
        margins[k], chance[k] = 0.0, -1.0
    _add_future(nodes, values, slopes, p_bad, chance, margins)
    for badger in range(2):
        from_good, from_bad = burrows[0, badger, 3], burrows[1, badger, 3]
        for k in range(count):
            in_good, in_bad = p_good[k] * given_good[badger], p_bad[k] * given_bad[badger]
            payoff = in_good * from_good + in_bad * from_bad
            margins[k] += payoff - RELATIVE_ROUNDING * abs(payoff)
            chance[k] = in_good + in_bad
            after[k] = in_bad / max(chance[k], 1e-300)
        _add_future(nodes, values, slopes, after, chance, margins)
    for k in range(count):
        margins[k] += offset - cue_weight * cue


@inlined
def _add_future(
    nodes: Array, values: Array, slopes: Array, beliefs: Array, weights: Array, totals: Array
) -> None:
    """Add the future value at each belief, times its weight, to `totals`."""
    node = np.uint64(min(max(np.searchsorted(nodes, beliefs[0]), 1), len(nodes) - 1) - 1)
    for k in range(len(totals)):
        node = node_below(nodes, beliefs[k], node)
        totals[k] += weights[k] * (values[node] + (beliefs[k] - nodes[node]) * slopes[node])


@inlined
def _given_cue(burrows: Array, cue: float) -> tuple[float, tuple[float, float]]:
    """Return ln P(cue) in one world, and the pair P(rabbit | cue), P(badger | cue)."""
    rabbit = burrows[0, 0] - 0.5 * ((cue - burrows[0, 1]) / burrows[0, 2]) ** 2
    badger = burrows[1, 0] - 0.5 * ((cue - burrows[1, 1]) / burrows[1, 2]) ** 2
    chances = _both_chances(badger - rabbit)
    return max(rabbit, badger) - math.log(max(chances)), chances


@inlined
def _both_chances(log_odds: float) -> tuple[float, float]:
    """Return the probabilities against and for, each to full precision however small it is."""
    smaller = math.exp(-abs(log_odds)) if abs(log_odds) < 700 else 0.0  # underflow is slow
    likely, unlikely = 1 / (1 + smaller), smaller / (1 + smaller)
    return (unlikely, likely) if log_odds > 0 else (likely, unlikely)

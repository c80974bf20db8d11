"""From a value curve to the regions in which digging is better than passing."""

from collections.abc import Callable

import numpy as np
from scipy.special import expit, log_expit, softmax

from foxabm.exact.cells import Cells, cues_of
from foxabm.exact.evidence import OCCUPANTS, events, log_joint
from foxabm.exact.mdp import drifted, largest_stake
from foxabm.logodds import Array, Axis
from foxabm.policy import BeliefRule, CueRule, ValueCurve
from foxabm.scenario import Scenario

_BISECTIONS = 44


def digging_wins(scenario: Scenario, curve: ValueCurve | None, log_odds: Array, x: Array) -> Array:
    """Whether digging beats passing at these beliefs and cues. A myopic fox has no curve."""
    log_odds = log_odds - scenario.learner.optimism
    worlds = list(zip(scenario.assumed_worlds, (-log_odds, log_odds), strict=True))
    logs = [[log_expit(odds) + log_joint(w, b, x) for w, odds in worlds] for b in OCCUPANTS]
    joint = softmax(np.array(logs), axis=(0, 1))  # occupant, world, ...
    payoffs = np.array([[scenario.payoff(w, b) for w, _ in worlds] for b in OCCUPANTS])
    gain = np.tensordot(payoffs, joint, 2)
    noise = 1e-12 * np.tensordot(abs(payoffs), joint, 2)
    if curve is not None and not scenario.learner.full_feedback:
        for event in events(scenario):
            good, bad = sum(joint[int(badger)] for badger in event.occupants) + np.zeros(1)
            future = (good + bad) * curve(drifted(scenario, bad / np.maximum(good + bad, 1e-300)))
            gain += scenario.discount * (future if event.dug else -future)
        noise += 1e-14 * largest_stake(scenario) / scenario.death_rate
    return gain > noise


def belief_rule(scenario: Scenario, curve: ValueCurve | None, axis: Axis) -> BeliefRule:
    def wins(rows: Array, log_odds: Array) -> Array:
        return digging_wins(scenario, curve, log_odds, np.zeros(1))

    optimism = scenario.learner.optimism
    (edges,) = _find_edges(wins, 1, axis.nodes[1:-1] + optimism)
    return BeliefRule(tuple(edges.tolist()))


def cue_rule(scenario: Scenario, curve: ValueCurve | None, axis: Axis) -> CueRule:
    def wins(rows: Array, x: Array) -> Array:
        return digging_wins(scenario, curve, axis.nodes[rows], x)

    cues = cues_of(scenario.assumed_worlds)
    far = np.geomspace(10, 1000, 8)
    tails = [cue.mean + cue.sd * side * far for cue in cues for side in (-1, 1)]
    scan = np.unique(np.concatenate([Cells.covering(cues, 48).bounds[1:-1], *tails]))
    edges = _find_edges(wins, len(axis.nodes), scan)
    return CueRule(axis, edges, _slopes(edges))


def _find_edges(wins: Callable[[Array, Array], Array], count: int, scan: Array) -> Array:
    """For each of `count` rows, the region in which `wins` holds: scan, then bisect."""
    inside = wins(np.arange(count)[:, None], scan[None, :])
    rows, gaps = np.nonzero(inside[:, 1:] != inside[:, :-1])
    low, high, low_side = scan[gaps], scan[gaps + 1], inside[rows, gaps]
    for _ in range(_BISECTIONS if len(rows) else 0):
        middle = (low + high) / 2
        same = wins(rows, middle) == low_side
        low, high = np.where(same, middle, low), np.where(same, high, middle)
    edges = np.full(inside.shape, -np.inf)
    edges[rows, gaps] = (low + high) / 2
    edges[inside[:, -1], -1] = np.inf
    width = max(1, (edges > -np.inf).sum(axis=1).max())
    return -np.sort(-edges)[:, :width]


def _slopes(edges: Array) -> Array:
    """The gentler of each edge's two neighbouring slopes; zero where the region changes shape."""
    finite = np.isfinite(edges)
    alike = (finite[1:] == finite[:-1]).all(axis=1, keepdims=True)
    change = np.pad(np.diff(np.where(finite, edges, 0), axis=0) * alike, ((1, 1), (0, 0)))
    return np.median([change[:-1], change[1:], np.zeros_like(edges)], axis=0)


def dug_fractions(scenario: Scenario, cells: Cells, beliefs: Array, edges: Array) -> Array:
    """The fraction of each cue cell that lies in the dig region of each belief."""
    dug, total = np.zeros((2, len(beliefs), len(cells.bounds) - 1))
    for world, weight in zip(scenario.assumed_worlds, (1 - beliefs, beliefs), strict=True):
        for badger in OCCUPANTS:
            chance, cue = weight[:, None] * world.chance(badger), world.cue(badger)
            dug += chance * cells.within(cue, edges)
            total += chance * np.diff(cells.below(cue, cells.bounds))
    return np.clip(dug / np.maximum(total, 1e-300), 0, 1)


def grid_beliefs(axis: Axis) -> Array:
    """The axis as beliefs, less the nodes that rounding cannot tell from certainty."""
    return np.r_[0, expit(axis.nodes[abs(axis.nodes) < 30]), 1]

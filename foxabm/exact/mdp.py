"""The fox's problem on a grid of beliefs and cue cells, solved by policy iteration."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from foxabm.exact.cells import Cells
from foxabm.exact.evidence import OCCUPANTS, Event, events
from foxabm.logodds import Array
from foxabm.policy import ValueCurve
from foxabm.scenario import Scenario

MAX_ITERATIONS = 200

# Where beliefs fall on a grid: the node below each, and the weight of the node above.
Placement = Callable[[Array, Array], tuple[Array, Array]]


def interpolate(nodes: Array, beliefs: Array) -> tuple[Array, Array]:
    """Weights that are linear in belief keep its mean, so long lives gather no bias."""
    lower = np.searchsorted(nodes[1:-1], beliefs, side="right")
    return lower, (beliefs - nodes[lower]) / np.diff(nodes)[lower]


def nearest_node(position: Array) -> Array:
    """Round half to even, treating anything within rounding error of a half as a half."""
    return np.rint(np.rint(position * 1e8) / 1e8).astype(int)


def round_off(nodes: Array, beliefs: Array) -> tuple[Array, Array]:
    nearest = nearest_node(beliefs * (len(nodes) - 1))
    lower = np.minimum(nearest, len(nodes) - 2)
    return lower, nearest - lower


def drifted(scenario: Scenario, beliefs: Array) -> Array:
    return beliefs * (1 - scenario.switching.to_good) + (1 - beliefs) * scenario.switching.to_bad


def largest_stake(scenario: Scenario) -> float:
    return max(abs(scenario.payoff(w, b)) for w in scenario.assumed_worlds for b in OCCUPANTS)


@dataclass(frozen=True)
class _Outcome:
    """One event, for each belief and cue cell: its chance and where it leads."""

    event: Event
    chance: Array
    lower: Array
    weight: Array


class BeliefProblem:
    """A finite decision problem: dig or pass, at each belief (row) and cue cell (column)."""

    def __init__(self, scenario: Scenario, beliefs: Array, cells: Cells, place: Placement) -> None:
        self.scenario, self.beliefs, self.cells = scenario, beliefs, cells
        # The joint chance of world, occupant and cue. Mixing worlds only after this product is
        # what keeps the occupant's chance conditional on the cue.
        self._joint = {
            badger: [
                np.outer(weight, world.chance(badger) * cells.masses(world.cue(badger)))
                for world, weight in zip(
                    scenario.assumed_worlds, (1 - beliefs, beliefs), strict=True
                )
            ]
            for badger in OCCUPANTS
        }
        self.payoff = sum(
            joint * scenario.payoff(world, badger)
            for badger in OCCUPANTS
            for world, joint in zip(scenario.assumed_worlds, self._joint[badger], strict=True)
        ) + np.zeros(1)
        self._outcomes = [self._outcome(event, place) for event in events(scenario)]

    def _outcome(self, event: Event, place: Placement) -> _Outcome:
        good, bad = np.sum([self._joint[badger] for badger in event.occupants], axis=0)
        chance = good + bad
        posterior = drifted(self.scenario, bad / np.maximum(chance, 1e-300))
        return _Outcome(event, chance, *place(self.beliefs, posterior))

    def advantage(self, values: Array) -> Array:
        """What digging gains over passing, weighted by the chance of the cell."""
        gain, slopes = self.payoff.copy(), np.diff(values)
        for o in self._outcomes:
            future = o.chance * (values[o.lower] + o.weight * slopes[o.lower])
            gain += future * (self.scenario.discount if o.event.dug else -self.scenario.discount)
        return gain

    def evaluate(self, digs: Array) -> ValueCurve:
        """The value of digging in this fraction of each cell."""
        size = len(self.beliefs)
        rows = np.arange(size)[:, None] * size
        targets, flows = [], []
        for o in self._outcomes:
            flow = o.chance * (digs if o.event.dug else 1 - digs)
            happens = flow > 0
            flow, target, weight = flow[happens], (rows + o.lower)[happens], o.weight[happens]
            targets += [target, target + 1]
            flows += [flow * (1 - weight), flow * weight]
        moves = np.bincount(np.concatenate(targets), np.concatenate(flows), size * size)
        system = -self.scenario.discount * moves.reshape(size, size)
        system[np.diag_indices(size)] += 1
        factors = linalg.lu_factor(system.T, overwrite_a=True, check_finite=False)
        return ValueCurve(self.beliefs, linalg.lu_solve(factors, (self.payoff * digs).sum(1), 1))

    def optimise(
        self, choose: Callable[[Array], Array], guess: ValueCurve | None = None
    ) -> tuple[Array, ValueCurve, bool]:
        """The best decisions that `choose` can make, their value, and whether they converged."""
        tolerance = 1e-13 * largest_stake(self.scenario) / self.scenario.death_rate
        # Starting from too much digging takes far fewer rounds than starting from too little.
        curve = guess or self.evaluate(np.ones_like(self.payoff))
        digs = choose(self.advantage(np.maximum(curve(self.beliefs), 0)))
        for _ in range(MAX_ITERATIONS):
            curve = self.evaluate(digs)
            advantage = self.advantage(curve.values)
            better = choose(advantage)
            if ((better - digs) * advantage).sum(axis=1).max() <= tolerance:
                return digs, curve, True
            digs = better
        return digs, curve, False

"""The fox's problem on a grid of beliefs and cue cells.

With V the value at the next step, and all chances joint with the cue's cell:

    V(q) = sum over cells of  max(payoff + discount E[V(q') | dig], discount E[V(q') | pass])
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from foxabm.common.log_odds import Array, logit
from foxabm.learners.bayes import OCCUPANTS
from foxabm.learners.curve import Curve
from foxabm.planning.cue_cells import CueCells, dug_masses
from foxabm.planning.events import Event, events, fixed_evidence, largest_stake
from foxabm.planning.policy import Policy
from foxabm.scenario import Scenario
from foxabm.scenario.sections import cue_distributions

MAX_ITERATIONS = 200

# Where beliefs fall among the nodes: the node below each, and the weight of the node above.
Placement = Callable[[Array, Array], tuple[Array, Array]]


def interpolate(nodes: Array, beliefs: Array) -> tuple[Array, Array]:
    """Weights that are linear in belief keep its mean, so long lives gather no bias."""
    position = np.interp(beliefs, nodes, np.arange(len(nodes)))
    lower = np.minimum(position.astype(np.intp), len(nodes) - 2)
    return lower, position - lower


@dataclass(frozen=True)
class _EventTransitions:
    """One event, for each belief and cue cell: its chance and where it leads."""

    event: Event
    chance: Array
    lower: Array  # these two have one column if the cue makes no difference
    weight: Array

    def expected(self, values: Array) -> Array:
        return self.chance * (values[self.lower] + self.weight * np.diff(values)[self.lower])


class BeliefProblem:
    """A finite decision problem: dig or pass, at each belief (row) and cue cell (column)."""

    def __init__(
        self, scenario: Scenario, beliefs: Array, cells: CueCells, place: Placement = interpolate
    ) -> None:
        self.scenario, self.beliefs, self.cells = scenario, beliefs, cells
        self._worlds = np.stack([1 - beliefs, beliefs], axis=1)  # (belief, world)
        # The joint chance of occupant and cell, (world, cell). Mixing worlds only after this
        # product is what keeps the occupant's chance conditional on the cue.
        self._joint = {
            badger: np.array(
                [w.chance(badger) * cells.masses(w.cue(badger)) for w in scenario.assumed_worlds]
            )
            for badger in OCCUPANTS
        }
        payoffs = np.array(
            [[scenario.payoff(w, b) for w in scenario.assumed_worlds] for b in OCCUPANTS]
        )
        self.payoff = self._worlds @ sum(
            payoffs[int(b)][:, None] * self._joint[b] for b in OCCUPANTS
        )
        self._outcomes = [self._outcome(event, place) for event in events(scenario)]

    def _outcome(self, event: Event, place: Placement) -> _EventTransitions:
        joint = np.sum([self._joint[badger] for badger in event.occupants], axis=0)
        chance = self._worlds @ joint
        if fixed_evidence(self.scenario, event) is not None:
            joint = joint.sum(axis=1, keepdims=True)
        posterior = np.outer(self.beliefs, joint[1]) / np.maximum(self._worlds @ joint, 1e-300)
        if self.scenario.expects_switching:
            to_bad, to_good = self.scenario.switching.to_bad, self.scenario.switching.to_good
            posterior = posterior * (1 - to_good) + (1 - posterior) * to_bad
        return _EventTransitions(event, chance, *place(self.beliefs, posterior))

    def worths(self, values: Array) -> tuple[Array, Array]:
        """The worth of always passing (belief), and what digging gains on it (belief, cell)."""
        discounted = self.scenario.discount * values
        passing = sum(o.expected(discounted) for o in self._outcomes if not o.event.dug)
        gain = self.payoff - passing
        for outcome in self._outcomes:
            if outcome.event.dug:
                gain += outcome.expected(discounted)
        return np.sum(passing, axis=1), gain

    def dug_fractions(self, policy: Policy, step: int = 1) -> Array:
        """The fraction of each cell in which this policy digs."""
        worlds, cells = self.scenario.assumed_worlds, self.cells
        masses = dug_masses(policy, logit(self.beliefs), cells, cue_distributions(worlds), step)
        dug, total = np.zeros((2, len(self.beliefs), len(cells)))
        for world, weight in zip(worlds, self._worlds.T, strict=True):
            for badger in OCCUPANTS:
                chance, sound = weight[:, None] * world.chance(badger), world.cue(badger)
                dug += chance * masses[sound]
                total += chance * cells.masses(sound)
        return np.clip(dug / np.maximum(total, 1e-300), 0, 1)

    def evaluate(self, digs: Array) -> Curve:
        """The value of digging in this fraction of each cell: (I - discount P) V = payoff."""
        size = len(self.beliefs)
        diagonal = (size + 1) * np.arange(size)  # entries are numbered row by row
        targets, entries = [diagonal], [np.ones(size)]
        for outcome in self._outcomes:
            flow = outcome.chance * (digs if outcome.event.dug else 1 - digs)
            if outcome.lower.shape != flow.shape:
                flow = flow.sum(axis=1, keepdims=True)
            happens = flow > 0
            target = (outcome.lower + size * np.arange(size)[:, None])[happens]
            entry = -self.scenario.discount * flow[happens]
            upper = entry * outcome.weight[happens]
            targets += [target, target + 1]
            entries += [entry - upper, upper]
        target, entry = np.concatenate(targets), np.concatenate(entries)
        payoff = (self.payoff * digs).sum(axis=1)
        if len(self.cells) == 1:  # a belief then leads to only a few others
            from scipy.sparse.linalg import splu  # slow to import, and of no use with cues

            system = sparse.csc_matrix((entry, np.divmod(target, size)), (size, size))
            return Curve(self.beliefs, splu(system, relax=1, panel_size=1).solve(payoff))
        system = np.bincount(target, entry, size * size).reshape(size, size)
        return Curve(self.beliefs, np.linalg.solve(system, payoff))

    def iterate_policies(
        self, choose: Callable[[Array], Array], guess: Curve | None = None
    ) -> tuple[Array, Curve, bool]:
        """The best decisions that `choose` can make, their value, and whether they converged."""
        tolerance = 1e-13 * largest_stake(self.scenario) / self.scenario.death_rate
        # Starting from too much digging takes far fewer rounds than starting from too little.
        curve = guess or self.evaluate(np.ones_like(self.payoff))
        digs = choose(self.worths(np.maximum(curve(self.beliefs), 0))[1])
        for _ in range(MAX_ITERATIONS):
            curve = self.evaluate(digs)
            gain = self.worths(curve.values)[1]
            better = choose(gain)
            if ((better - digs) * gain).sum(axis=1).max() <= tolerance:
                return digs, curve, True
            digs = better
        return digs, curve, False

    def induct(self, policy: Policy | None = None) -> list[Curve]:
        """The value as each step begins, back from a known end: of a policy, or of the best one."""
        values, curves = np.zeros(len(self.beliefs)), []
        for step in range(self.scenario.steps, 0, -1):
            passing, gain = self.worths(values)
            digs = gain > 0 if policy is None else self.dug_fractions(policy, step)
            values = passing + (digs * gain).sum(axis=1)
            curves.append(Curve(self.beliefs, values))
        return curves[::-1]

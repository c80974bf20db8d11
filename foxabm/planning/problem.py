"""Solve the fox's problem as a finite Markov decision process, on one grid of beliefs and cues.

Let q be the belief, q' the belief after the step, and V the value. Bellman's equation is

    V(q) = sum over cells of  max(payoff + discount E[V(q') | dig], discount E[V(q') | pass])

The cells are intervals of the cue (see `cue_cells.py`). The payoff and both expectations are
weighted by the probability that the cue falls in the cell, so the sum needs no further weights.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from foxabm.common.log_odds import Array, logit
from foxabm.learners.bayes import OCCUPANTS
from foxabm.learners.curve import Curve
from foxabm.planning.cue_cells import CueCells, dug_masses
from foxabm.planning.events import Event, events, fixed_evidence, largest_payoff
from foxabm.planning.policy import Policy
from foxabm.scenario import Scenario
from foxabm.scenario.sections import cue_distributions

MAX_ITERATIONS = 200  # rounds of policy iteration, after which it is reported as not converged

# A function of (nodes, beliefs), where the nodes are the grid's beliefs. It splits the probability
# of each belief between two neighbouring nodes. It returns the index of the lower node, and the
# weight of the upper one.
Placement = Callable[[Array, Array], tuple[Array, Array]]


def interpolate(nodes: Array, beliefs: Array) -> tuple[Array, Array]:
    """Return the index of the node below each belief, and the weight of the node above it.

    The weights are linear in belief. That preserves the mean belief, so no bias accumulates over a
    long life.
    """
    position = np.interp(beliefs, nodes, np.arange(len(nodes)))
    lower = np.minimum(position.astype(np.intp), len(nodes) - 2)
    return lower, position - lower


@dataclass(frozen=True)
class _EventTransitions:
    """The probability of one event and the belief that it leads to, with axes (belief, cell)."""

    event: Event
    chance: Array
    # The new belief, as a `Placement` gives it. Both have one column if the cue does not affect it.
    lower: Array
    weight: Array

    def expected(self, values: Array) -> Array:
        """Return the event's probability times the value at the belief that it leads to."""
        return self.chance * (values[self.lower] + self.weight * np.diff(values)[self.lower])


class BeliefProblem:
    """The choice between digging and passing, at each belief (row) and cue cell (column).

    `place` says how a new belief is put back on the grid. The large arrays are computed when they
    are first used.
    """

    def __init__(
        self, scenario: Scenario, beliefs: Array, cells: CueCells, place: Placement = interpolate
    ) -> None:
        self.scenario, self.beliefs, self.cells = scenario, beliefs, cells
        self._worlds = np.stack([1 - beliefs, beliefs], axis=1)  # (belief, world)
        # The joint probability of each occupant and cell, with axes (world, cell). The belief is
        # used to average these joint probabilities over the worlds. Averaging the occupant's and
        # the cue's probabilities separately would ignore what the cue says about the world.
        self.joint = {
            badger: np.array(
                [w.chance(badger) * cells.masses(w.cue(badger)) for w in scenario.assumed_worlds]
            )
            for badger in OCCUPANTS
        }
        payoffs = np.array(
            [[scenario.payoff(w, b) for w in scenario.assumed_worlds] for b in OCCUPANTS]
        )
        self.payoff_by_world = np.add(
            *(payoffs[int(b)][:, None] * self.joint[b] for b in OCCUPANTS)
        )
        self._place = place

    @cached_property
    def payoff(self) -> Array:
        """The expected payoff of digging, weighted by the probability of the cell."""
        return self._worlds @ self.payoff_by_world

    @cached_property
    def _transitions(self) -> list[_EventTransitions]:
        return [self._transitions_of(event) for event in events(self.scenario)]

    @property
    def tolerance(self) -> float:
        """The gain in value below which policy iteration ends."""
        return 1e-13 * largest_payoff(self.scenario) / self.scenario.death_rate

    def _transitions_of(self, event: Event) -> _EventTransitions:
        """Apply Bayes' rule, and then any switching, to every belief and cell for one event."""
        joint = np.sum([self.joint[badger] for badger in event.occupants], axis=0)
        chance = self._worlds @ joint
        if fixed_evidence(self.scenario, event) is not None:
            joint = joint.sum(axis=1, keepdims=True)
        posterior = np.outer(self.beliefs, joint[1]) / np.maximum(self._worlds @ joint, 1e-300)
        if self.scenario.expects_switching:
            to_bad, to_good = self.scenario.switching.to_bad, self.scenario.switching.to_good
            posterior = posterior * (1 - to_good) + (1 - posterior) * to_bad
        return _EventTransitions(event, chance, *self._place(self.beliefs, posterior))

    def pass_value_and_gain(self, values: Array) -> tuple[Array, Array]:
        """Return the value of passing whatever the cue, and the gain from digging in each cell.

        `values` is the value at each belief at the start of the next step. The first result has the
        axis (belief), and the second has the axes (belief, cell). The gain is the mean advantage of
        digging in the cell, times the cell's probability.
        """
        discounted = self.scenario.discount * values
        passing = sum(o.expected(discounted) for o in self._transitions if not o.event.dug)
        gain = self.payoff - passing
        for transitions in self._transitions:
            if transitions.event.dug:
                gain += transitions.expected(discounted)
        return np.sum(passing, axis=1), gain

    def dug_fractions(self, policy: Policy, step: int = 1) -> Array:
        """Return the probability that the policy digs, given the belief (row) and cell (column)."""
        worlds, cells = self.scenario.assumed_worlds, self.cells
        masses = dug_masses(policy, logit(self.beliefs), cells, cue_distributions(worlds), step)
        dug, total = np.zeros((2, len(self.beliefs), len(cells)))
        for world, weight in zip(worlds, self._worlds.T, strict=True):
            for badger in OCCUPANTS:
                chance, cue_dist = weight[:, None] * world.chance(badger), world.cue(badger)
                dug += chance * masses[cue_dist]
                total += chance * cells.masses(cue_dist)
        return np.clip(dug / np.maximum(total, 1e-300), 0, 1)

    def evaluate(self, digs: Array) -> Curve:
        """Return the value of digging with the probabilities `digs`, which has axes (belief, cell).

        It solves (I - discount P) V = payoff, where P is the transition matrix between beliefs.
        """
        size = len(self.beliefs)
        diagonal = (size + 1) * np.arange(size)  # indices in the flattened matrix
        targets, entries = [diagonal], [np.ones(size)]
        for transitions in self._transitions:
            flow = transitions.chance * (digs if transitions.event.dug else 1 - digs)
            if transitions.lower.shape != flow.shape:
                flow = flow.sum(axis=1, keepdims=True)
            happens = flow > 0
            target = (transitions.lower + size * np.arange(size)[:, None])[happens]
            entry = -self.scenario.discount * flow[happens]
            upper = entry * transitions.weight[happens]
            targets += [target, target + 1]
            entries += [entry - upper, upper]
        target, entry = np.concatenate(targets), np.concatenate(entries)
        payoff = (self.payoff * digs).sum(axis=1)
        if len(self.cells) == 1:  # each belief then leads to few others, so P is sparse
            from scipy.sparse.linalg import splu  # slow to import, and not needed with cues

            system = sparse.csc_matrix((entry, np.divmod(target, size)), (size, size))
            return Curve(self.beliefs, splu(system, relax=1, panel_size=1).solve(payoff))
        system = np.bincount(target, entry, size * size).reshape(size, size)
        return Curve(self.beliefs, np.linalg.solve(system, payoff))

    def iterate_policies(
        self, choose: Callable[[Array], Array], guess: Curve | None = None
    ) -> tuple[Array, Curve, bool]:
        """Run policy iteration. Return the decisions, their value, and whether it converged.

        `choose` turns the gains from digging into the best decisions that are allowed, both with
        axes (belief, cell). `guess` is a first estimate of the value. Iteration ends when new
        decisions would raise no value by more than `tolerance`.
        """
        # Iteration converges far sooner from a policy that digs too much than from one that digs
        # too little.
        curve = guess or self.evaluate(np.ones_like(self.payoff))
        digs = choose(self.pass_value_and_gain(np.maximum(curve(self.beliefs), 0))[1])
        for _ in range(MAX_ITERATIONS):
            curve = self.evaluate(digs)
            gain = self.pass_value_and_gain(curve.values)[1]
            better = choose(gain)
            if ((better - digs) * gain).sum(axis=1).max() <= self.tolerance:
                return digs, curve, True
            digs = better
        return digs, curve, False

    def optimal_value(self, guess: Curve | None) -> tuple[Curve, bool]:
        """Return the optimal value, and whether policy iteration converged."""
        return self.iterate_policies(lambda gain: 1.0 * (gain > 0), guess)[1:]

    def backward_induction(self, policy: Policy | None = None) -> list[Curve]:
        """Return the value at the start of each step, by backward induction from a known end.

        The value is that of `policy` or, if none is given, of the optimal policy.
        """
        values, curves = np.zeros(len(self.beliefs)), []
        for step in range(self.scenario.steps, 0, -1):
            passing, gain = self.pass_value_and_gain(values)
            digs = gain > 0 if policy is None else self.dug_fractions(policy, step)
            values = passing + (digs * gain).sum(axis=1)
            curves.append(Curve(self.beliefs, values))
        return curves[::-1]

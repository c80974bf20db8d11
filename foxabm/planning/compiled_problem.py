"""A compiled copy of policy iteration, for the many cells of a sweep with cues.

The NumPy original in `problem.py` explains the method, and a test compares the two. Simulated foxes
never follow a policy from this module, so a run does not wait for the compiler.

Indices are unsigned where it matters, so that the compiler need not allow for negative ones.
"""

import numpy as np

from foxabm.common.compiling import compiled, inlined
from foxabm.common.log_odds import Array
from foxabm.learners.curve import Curve
from foxabm.planning.events import events
from foxabm.planning.problem import MAX_ITERATIONS, BeliefProblem

_ONE = np.uint64(1)


@inlined
def node_below(nodes: Array, belief: float, guess: np.uint64) -> np.uint64:
    """Return the index of the interval of `nodes` that holds a belief, searching from a guess."""
    while belief < nodes[guess] and guess:
        guess -= _ONE
    while belief >= nodes[guess + _ONE] and guess < np.uint64(len(nodes) - 2):
        guess += _ONE
    return guess


class CompiledProblem(BeliefProblem):
    """A `BeliefProblem` with cues, whose new beliefs are placed by linear interpolation."""

    def optimal_value(self, guess: Curve | None) -> tuple[Curve, bool]:
        """Return the optimal value, and whether policy iteration converged."""
        scenario, beliefs, kinds = self.scenario, self.beliefs, events(self.scenario)
        joint = np.array([sum(self.joint[b] for b in event.occupants) for event in kinds])
        switching = scenario.switching.to_bad, scenario.switching.to_good
        moves = joint, np.array([event.dug for event in kinds]), *_place(beliefs, joint, *switching)
        digs, system, payoff = (
            np.ones((len(beliefs), len(self.cells))),
            np.eye(len(beliefs)),
            0 * beliefs,
        )
        arguments = beliefs, self.payoff_by_world, *moves, scenario.discount, digs, system, payoff
        if guess is None:  # start from the value of always digging
            _improve(False, 0 * beliefs, *arguments)
        values = np.linalg.solve(system, payoff) if guess is None else guess(beliefs)
        _improve(True, np.maximum(values, 0), *arguments)
        for _ in range(MAX_ITERATIONS):
            values = np.linalg.solve(system, payoff)
            if _improve(True, values, *arguments) <= self.tolerance:
                return Curve(beliefs, values), True
        return Curve(beliefs, values), False


@compiled
def _place(beliefs: Array, joint: Array, to_bad: float, to_good: float) -> tuple[Array, Array]:
    """Return the node below each new belief, and the weight of the node above it.

    `joint` has the axes (event, world, cell), and the results have (belief, event, cell).
    """
    lower = np.empty((len(beliefs), len(joint), joint.shape[2]), np.uint16)
    weight, inverse_gaps = np.empty(lower.shape), 1 / (beliefs[1:] - beliefs[:-1])
    for row, belief in enumerate(beliefs):
        for event in range(len(joint)):
            after, in_good, in_bad = weight[row, event], joint[event, 0], joint[event, 1]
            for cell in range(len(after)):
                chance = belief * in_bad[cell] + (1 - belief) * in_good[cell]
                posterior = belief * in_bad[cell] / max(chance, 1e-300)
                after[cell] = posterior * (1 - to_good) + (1 - posterior) * to_bad
            node = np.uint64(0)
            for cell in range(len(after)):
                lower[row, event, cell] = node = node_below(beliefs, after[cell], node)
                after[cell] = (after[cell] - beliefs[node]) * inverse_gaps[node]
    return lower, weight


@compiled
def _improve(
    chooses: bool,
    values: Array,
    beliefs: Array,
    payoff_by_world: Array,
    joint: Array,
    is_dig: Array,
    lower: Array,
    weight: Array,
    discount: float,
    digs: Array,
    system: Array,
    payoff: Array,
) -> float:
    """Set `digs` to the best decisions for these values, and return the most that a belief gains.

    Then set `system` and `payoff`, so that the value of `digs` solves system V = payoff. Unless
    `chooses` is true, `digs` is left as it is.
    """
    most, rises = 0.0, values[1:] - values[:-1]
    paid, gain, chance = np.empty((3, digs.shape[1]))
    for row, belief in enumerate(beliefs):
        for cell in range(len(gain)):
            paid[cell] = (1 - belief) * payoff_by_world[0, cell] + belief * payoff_by_world[1, cell]
            gain[cell] = paid[cell]
        for event in range(len(joint)):
            _mix(joint[event], belief, discount if is_dig[event] else -discount, chance)
            nodes, upper = lower[row, event], weight[row, event]
            for cell in range(len(gain)):
                gain[cell] += chance[cell] * (
                    values[nodes[cell]] + upper[cell] * rises[nodes[cell]]
                )
        gained = earned = 0.0
        for cell in range(len(gain)):
            better = 1.0 * (gain[cell] > 0) if chooses else digs[row, cell]
            gained += (better - digs[row, cell]) * gain[cell]
            earned += better * paid[cell]
            digs[row, cell] = better
        most, payoff[row] = max(most, gained), earned
        system[row] = 0.0
        system[row, row] = 1.0
        for event in range(len(joint)):
            _mix(joint[event], belief, discount, chance)
            for cell in range(len(gain)):
                if digs[row, cell] == is_dig[event]:
                    node, upper_flow = (
                        lower[row, event, cell],
                        chance[cell] * weight[row, event, cell],
                    )
                    system[row, node] -= chance[cell] - upper_flow
                    system[row, node + _ONE] -= upper_flow
    return most


@inlined
def _mix(by_world: Array, belief: float, factor: float, mixed: Array) -> None:
    """Set `mixed` to a factor times the mean of the two worlds' rows, under this belief."""
    for cell in range(len(mixed)):
        mixed[cell] = factor * ((1 - belief) * by_world[0, cell] + belief * by_world[1, cell])

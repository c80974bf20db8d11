"""Build the Markov chain of a Bayesian's beliefs, on the nodes of a grid and a few point masses.

An event is *spreading* if its evidence depends on the cue, so that it spreads one belief over many
nodes. Any other event is *fixed*: it takes a belief to a single new belief. The prior, and the
likeliest beliefs that fixed events lead to from there, are kept as point masses at their exact
values. So a fox that has had no evidence stays exactly at its prior.

The set of states is the same in every step, so a step is one matrix for each world and event. The
matrices are rebuilt only when the policy or the exposure changes.
"""

import heapq
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from foxabm.common.log_odds import Array
from foxabm.planning.cue_cells import CueCells
from foxabm.planning.events import Event, events
from foxabm.planning.policy import Policy
from foxabm.propagation.divided_grid import DividedGrid
from foxabm.propagation.grid import Grid, LogOddsGrid
from foxabm.propagation.grid_suitability import grid_use, learned
from foxabm.propagation.linear_binning import at_points, lower_node_and_weight
from foxabm.propagation.snapshot import EventProbabilities

_LEAST_PROBABILITY = 1e-10  # a belief that is less likely than this does not become a point mass
# This many of the likeliest point masses get finer cue cells. All the foxes of a point mass dig at
# exactly the same cues, so the errors of its cells do not average out over different beliefs.
_WITH_FINE_CELLS = 16
_ENTRIES_AT_ONCE = 2**15  # keeps the working arrays in cache


@dataclass(frozen=True)
class StepMatrices:
    """The transition matrices of one step. An entry is P(event and new state | old state)."""

    spreading: list[Event]
    dense_matrices: Array  # (spreading event, present world, from, to)
    # For each fixed event, a matrix (to, from) whose indices run over (state, present world).
    sparse_matrices: dict[Event, Any]

    def arrivals(self, mass: Array) -> dict[Event, Array]:
        """Return, for each event, the mass that it brings to each state.

        The first two axes of `mass` are (state, present world), and each result has the same shape.
        """
        states, worlds = mass.shape[:2]
        columns = mass.reshape(states, worlds, -1)
        # There are few columns, and the product is quickest if they are the rows of its left
        # operand.
        spread = np.ascontiguousarray(columns.transpose(1, 2, 0)) @ self.dense_matrices
        found = dict(zip(self.spreading, spread.transpose(0, 3, 1, 2), strict=True))
        for event, matrix in self.sparse_matrices.items():
            found[event] = matrix @ columns.reshape(states * worlds, -1)
        return {event: arrived.reshape(mass.shape) for event, arrived in found.items()}


class BeliefChain:
    """The states of the Markov chain, and the matrices that move mass between them.

    `log_odds` lists the states: first the `point_masses`, and then the nodes of the grid.
    """

    def __init__(self, policy: Policy, grid: Grid) -> None:
        self.policy, self.grid = policy, grid
        use = grid_use(policy)
        assert use is not None
        self.spreading, self._changes_with_step = use
        self._fixed = [e for e in events(policy.scenario) if e not in self.spreading]
        self.point_masses = self._find_point_masses()
        self.log_odds = np.concatenate([self.point_masses, grid.nodes])
        self._built_for: Any = None
        self._matrices: StepMatrices | None = None

    def situation(self, step: int) -> tuple[float, int]:
        """Return what the matrices of a step depend on. Steps that agree in this share them."""
        return self.policy.scenario.forced_up_to(step), self._changes_with_step and step

    def matrices(self, step: int) -> StepMatrices:
        """Return the matrices for this step, reusing the previous ones if they still apply."""
        situation = self.situation(step)
        if self._matrices is None or situation != self._built_for:
            self.discard_matrices()
            self._built_for, self._matrices = situation, self._build(step)
        return self._matrices

    def discard_matrices(self) -> None:
        """Discard the matrices, which take up most of the memory."""
        self._matrices = None

    def _after_fixed_event(self, log_odds: Any, event: Event) -> Array:
        """Return the log-odds after a fixed event. Any cue gives the same result."""
        return learned(
            self.policy, event, log_odds, self.policy.scenario.good.cue(event.badger).mean
        )

    def _find_point_masses(self) -> Array:
        """Return the log-odds of the prior and the likeliest beliefs that fixed events lead to."""
        scenario = self.policy.scenario
        point_masses: dict[float, float] = {}
        worlds = scenario.true_worlds.values()
        likeliest = {
            event: max(sum(map(world.chance, event.occupants)) for world in worlds)
            for event in self._fixed
        }
        # A heap of (minus an upper bound on a path's probability, its steps, its final log-odds).
        waiting = [(-1.0, 0, float(self.policy.learner.start()))]
        while waiting and len(point_masses) < self.grid.most_point_masses:
            chance, steps, log_odds = heapq.heappop(waiting)
            if _key(log_odds) in point_masses:
                continue
            point_masses[_key(log_odds)] = log_odds
            for event in self._fixed if steps < scenario.steps else []:
                if -chance * likeliest[event] > _LEAST_PROBABILITY:
                    after = float(self._after_fixed_event(log_odds, event))
                    heapq.heappush(waiting, (chance * likeliest[event], steps + 1, after))
        return np.array(list(point_masses.values()))

    def cells_by_states(self) -> list[tuple[range, CueCells]]:
        """Return the states that get finer cue cells, and then the rest, each with their cells."""
        with_fine_cells = min(len(self.point_masses), _WITH_FINE_CELLS)
        rest = range(with_fine_cells, len(self.log_odds)), self.grid.cue_cells()
        fine = self.grid.cue_cells(16 if with_fine_cells <= 2 else 4)
        return [(range(with_fine_cells), fine), rest]

    def _blocks(self) -> Iterator[tuple[slice, CueCells]]:
        """Split the states into blocks, and yield each with the cue cells to use for it."""
        for states, cells in self.cells_by_states():
            rows = max(_ENTRIES_AT_ONCE // len(cells), _WITH_FINE_CELLS)
            for first in states[::rows]:
                yield slice(first, min(first + rows, states.stop)), cells

    def _build(self, step: int) -> StepMatrices:
        """Compute this step's matrices, for one block of states at a time."""
        size, worlds = len(self.log_odds), len(self.policy.scenario.true_worlds)
        dense_matrices = np.zeros((len(self.spreading), worlds, size, size))
        fixed_chances = {event: np.zeros((size, worlds)) for event in self._fixed}
        for rows, cells in self._blocks():
            event_probabilities = EventProbabilities(self.policy, self.log_odds[rows], cells, step)
            for event, flow in zip(self.spreading, dense_matrices, strict=True):
                chances = [event_probabilities.chance(world, event) for world in range(worlds)]
                for world, landed in enumerate(self._spread(rows, cells, event, chances)):
                    flow[world, rows, len(self.point_masses) :] = landed
            for event, chance in fixed_chances.items():
                for world in range(worlds):
                    chance[rows, world] = event_probabilities.chance(world, event).sum(axis=1)
        sparse_matrices = {
            event: self._sparse_matrix(event, chance) for event, chance in fixed_chances.items()
        }
        return StepMatrices(self.spreading, dense_matrices, sparse_matrices)

    def _spread(
        self, rows: slice, cells: CueCells, event: Event, chances: list[Array]
    ) -> list[Array]:
        """Return each world's probabilities of the event and of each new node, as (state, node).

        `chances` has each world's probabilities of the event, as (state, cell). Bayes' rule gives
        the belief to which each cell leads, and that is then binned on the nodes.
        """
        (possible,) = np.nonzero(np.max([chance.max(axis=0) for chance in chances], axis=0) > 1e-17)
        if not len(possible):
            return []
        first, last = possible[0], possible[-1] + 1
        chances = [chance[:, first:last] for chance in chances]
        after = partial(learned, self.policy, event, self.log_odds[rows, None])
        if isinstance(self.grid, LogOddsGrid):
            return self.grid.bin_segments(after(cells.closed_bounds[first : last + 1]), chances)
        cues = cells.points(self.policy.scenario.distinct_cues)[first:last]  # one in each cell
        return at_points(self.grid.position(after(cues)), chances, len(self.grid.nodes))

    def destinations(self, event: Event) -> tuple[Array, Array]:
        """Return the states to which a fixed event takes each state, and the share of each.

        Both arrays have the axes (state, destination). A point mass moves to another point mass if
        there is one at its new belief. All other mass is shared between the nearest nodes.
        """
        after, points = self._after_fixed_event(self.log_odds, event), len(self.point_masses)
        positions, shares = self.grid.position(after)[:, None], np.ones((len(after), 1))
        if isinstance(self.grid, DividedGrid):
            positions, shares = np.tile(positions, 2), shares * [1, 0]
            positions[points:], shares[points:] = self.grid.landings(after[points:])
        lower, weight = lower_node_and_weight(positions, len(self.grid.nodes))
        lower += points
        index = {_key(log_odds): k for k, log_odds in enumerate(self.point_masses.tolist())}
        for k, log_odds in enumerate(after[:points].tolist()):
            if _key(log_odds) in index:
                lower[k], weight[k] = index[_key(log_odds)], 0
        return np.hstack([lower, lower + 1]), np.hstack([shares * (1 - weight), shares * weight])

    def _sparse_matrix(self, event: Event, chance: Array) -> Any:
        """Return the matrix of a fixed event, whose probability `chance` is (state, world)."""
        states, shares = self.destinations(event)
        worlds = chance.shape[1]
        targets = worlds * states[:, None] + np.arange(worlds)[:, None]
        entries = chance[:, :, None] * shares[:, None]  # as (state, world, destination)
        starts = shares.shape[1] * np.arange(chance.size + 1)
        return sparse.csc_array((entries.ravel(), targets.ravel(), starts), (chance.size,) * 2)


def _key(log_odds: float) -> float:
    """Return a dict key that ignores rounding error, and treats log-odds past ±1e90 as certain."""
    return round(min(max(log_odds, -1e90), 1e90), 10)

"""The Markov chain of a Bayesian's beliefs: the nodes of a grid, beside a few atoms.

An event whose evidence depends on the cue spreads a belief over the grid. Any other takes an atom
to an atom, so the foxes that sit at exactly their prior stay there. The states never change, so a
step is one matrix for each world and event, built once if the policy does not change either.
"""

import heapq
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from foxabm.common.log_odds import Array
from foxabm.planning.cue_cells import CueCells
from foxabm.planning.events import Event, events, fixed_evidence
from foxabm.planning.policy import Policy
from foxabm.propagation.grid import Grid
from foxabm.propagation.linear_binning import along_segments, at_points, straddle
from foxabm.propagation.snapshot import Burrows
from foxabm.scenario import Scenario

_LIGHTEST_ATOM = 1e-10
_HEAVY_ATOMS = 16  # these get finer cue cells, since the edges of their regions stay sharp
_ENTRIES_AT_ONCE = 2**15  # keeps the working arrays in cache


def spreads(scenario: Scenario, event: Event) -> bool:
    """Whether the belief that an event leads to depends on the cue."""
    keys = scenario.learner
    ignored = event.seen and not (keys.badger_weight if event.badger else keys.rabbit_weight)
    return not ignored and fixed_evidence(scenario, event) is None


@dataclass(frozen=True)
class Moves:
    """One step: the chance of each event from each state, and where it leads."""

    spreading: list[Event]
    flows: Array  # (spreading event, present world, from, to)
    # For each other event, a sparse matrix (to, from) whose index runs over (state, present world).
    jumps: dict[Event, Any]

    def arrivals(self, mass: Array) -> dict[Event, Array]:
        """Where each event takes this mass, whose first axes are (state, present world)."""
        states, worlds = mass.shape[:2]
        columns = mass.reshape(states, worlds, -1)
        # BLAS is quickest with the few columns as the rows of its left operand.
        spread = np.ascontiguousarray(columns.transpose(1, 2, 0)) @ self.flows
        found = dict(zip(self.spreading, spread.transpose(0, 3, 1, 2), strict=True))
        for event, jumps in self.jumps.items():
            found[event] = jumps @ columns.reshape(states * worlds, -1)
        return {event: arrived.reshape(mass.shape) for event, arrived in found.items()}


class Chain:
    """The states, atoms first and then nodes, and the chances of moving between them."""

    def __init__(self, policy: Policy, grid: Grid) -> None:
        self.policy, self.grid = policy, grid
        self._spreading = [e for e in events(policy.scenario) if spreads(policy.scenario, e)]
        self._fixed = [e for e in events(policy.scenario) if e not in self._spreading]
        self.atoms = self._find_atoms()
        self.log_odds = np.concatenate([self.atoms, grid.nodes])
        self._built_for: Any = None
        self._moves: Moves | None = None

    def moves(self, step: int) -> Moves:
        situation = self.policy.scenario.forced_up_to(step), self.policy.changes_with_step and step
        if self._moves is None or situation != self._built_for:
            self.forget_moves()
            self._built_for, self._moves = situation, self._build(step)
        return self._moves

    def forget_moves(self) -> None:
        """They are most of the memory."""
        self._moves = None

    def _learned(self, log_odds: Any, cue: Any, event: Event) -> Array:
        outcome = 0.0 if event.seen else np.nan  # a Bayesian reads only the occupant
        return self.policy.learner.learn(log_odds, cue, event.dug, outcome, event.badger)

    def _jumped(self, log_odds: Any, event: Event) -> Array:
        """After an event that does not spread, for which any cue will do."""
        return self._learned(log_odds, self.policy.scenario.good.cue(event.badger).mean, event)

    def _find_atoms(self) -> Array:
        """The prior, and the likeliest beliefs that it reaches by events that do not spread."""
        scenario = self.policy.scenario
        atoms: dict[float, float] = {}
        worlds = scenario.true_worlds.values()
        likeliest = {
            event: max(sum(map(world.chance, event.occupants)) for world in worlds)
            for event in self._fixed
        }
        waiting = [(-1.0, 0, float(self.policy.learner.start()))]  # -chance, steps, log-odds
        while waiting and len(atoms) < self.grid.most_atoms:
            chance, steps, log_odds = heapq.heappop(waiting)
            if _key(log_odds) in atoms:
                continue
            atoms[_key(log_odds)] = log_odds
            for event in self._fixed if steps < scenario.steps else []:
                if -chance * likeliest[event] > _LIGHTEST_ATOM:
                    after = float(self._jumped(log_odds, event))
                    heapq.heappush(waiting, (chance * likeliest[event], steps + 1, after))
        return np.array(list(atoms.values()))

    def _blocks(self) -> list[tuple[slice, CueCells]]:
        """Runs of states, each with the cells over which its cue is summed."""
        heavy, size = min(len(self.atoms), _HEAVY_ATOMS), len(self.log_odds)
        cells = self.grid.cue_cells()
        rows = max(_ENTRIES_AT_ONCE // len(cells), 16)
        blocks = [
            (slice(first, min(first + rows, size)), cells) for first in range(heavy, size, rows)
        ]
        fine = self.grid.cue_cells(16 if heavy <= 2 else 4)
        return [(slice(0, heavy), fine), *blocks] if heavy else blocks

    def _build(self, step: int) -> Moves:
        size, worlds = len(self.log_odds), len(self.policy.scenario.true_worlds)
        flows = np.zeros((len(self._spreading), worlds, size, size))
        jump_chances = {event: np.zeros((size, worlds)) for event in self._fixed}
        for rows, cells in self._blocks():
            burrows = Burrows(self.policy, self.log_odds[rows], cells, step)
            for event, flow in zip(self._spreading, flows, strict=True):
                chances = [burrows.chance(world, event) for world in range(worlds)]
                for world, landed in enumerate(self._spread(rows, cells, event, chances)):
                    flow[world, rows, len(self.atoms) :] = landed
            for event, chance in jump_chances.items():
                for world in range(worlds):
                    chance[rows, world] = burrows.chance(world, event).sum(axis=1)
        jumps = {event: self._jumps(event, chance) for event, chance in jump_chances.items()}
        return Moves(self._spreading, flows, jumps)

    def _spread(
        self, rows: slice, cells: CueCells, event: Event, chances: list[Array]
    ) -> list[Array]:
        """Each world's chances (source, cell), as chances (source, node) of where they lead."""
        (live,) = np.nonzero(np.max([chance.max(axis=0) for chance in chances], axis=0) > 1e-17)
        if not len(live):
            return []
        first, last = live[0], live[-1] + 1
        chances = [chance[:, first:last] for chance in chances]
        if self.grid.is_exact:  # each cell is then one cue
            deposit, cues = at_points, cells.points(self.policy.scenario.sounds)[first:last]
        else:
            deposit, cues = along_segments, cells.closed_bounds[first : last + 1]
        positions = self.grid.position(self._learned(self.log_odds[rows, None], cues, event))
        return deposit(positions, chances, len(self.grid.nodes))

    def _jumps(self, event: Event, chance: Array) -> Any:
        """An atom goes to an atom, if that one is kept. All else goes to the two nearest nodes."""
        after = self._jumped(self.log_odds, event)
        lower, weight = straddle(self.grid.position(after), len(self.grid.nodes))
        lower += len(self.atoms)
        index = {_key(log_odds): k for k, log_odds in enumerate(self.atoms.tolist())}
        for k, log_odds in enumerate(after[: len(self.atoms)].tolist()):
            if _key(log_odds) in index:
                lower[k], weight[k] = index[_key(log_odds)], 0
        worlds = chance.shape[1]
        target = worlds * lower[:, None] + np.arange(worlds)  # (state, present world), as `chance`
        shares = np.stack([chance * (1 - weight[:, None]), chance * weight[:, None]], axis=-1)
        targets = np.stack([target, target + worlds], axis=-1)
        starts = 2 * np.arange(chance.size + 1)
        return sparse.csc_array((shares.ravel(), targets.ravel(), starts), (chance.size,) * 2)


def _key(log_odds: float) -> float:
    """Equal for beliefs that differ only by rounding, or that are both certain."""
    return round(min(max(log_odds, -1e90), 1e90), 10)

"""Where one step carries probability, between beliefs on a grid."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.special import expit

from foxabm.exact.cells import WHOLE_LINE, Cells, PaperCells, cues_of
from foxabm.exact.evidence import (
    Event,
    drift,
    events,
    evidence,
    fixed_evidence,
    typical_evidence,
)
from foxabm.exact.mdp import nearest_node
from foxabm.logodds import CERTAIN, Array, Axis, PaperAxis, logit
from foxabm.policy import Policy
from foxabm.scenario import Scenario, World

_ROWS_AT_ONCE = 64  # keeps the working arrays in cache
_FEW_ATOMS = 4


def grid_axis(scenario: Scenario, half: int) -> Axis:
    """An axis centred on the prior, as wide as the distance that beliefs can travel."""
    start = float(logit(scenario.prior))
    centre = 0.0 if abs(start) == CERTAIN else start
    settled = np.array([start])
    for _ in range(scenario.steps):
        settled = drift(scenario, settled)
    reach = typical_evidence(scenario) * np.sqrt(scenario.steps) + abs(settled[0] - centre)
    if reach > abs(centre) > 4:  # beliefs soon leave so extreme a prior
        centre = 0.0
    scale = float(np.clip(reach, 1e-4, 2 + abs(centre)))
    # An actual world's evidence can be far stronger than the fox expects, and still cancel out.
    if (world := scenario.actual) and not scenario.expects_switching:
        for event in events(scenario):
            for cue in (world.cue(b) for b in event.occupants if world.chance(b)):
                jumps = abs(evidence(scenario, event, cue.mean + cue.sd * np.array([-1, 1])))
                scale = max(scale, jumps[jumps < 1e50].max(initial=0) / 64)
    return Axis(centre, scale, half)


@dataclass(frozen=True, eq=False)
class Mesh:
    """A policy's dynamics at one resolution."""

    policy: Policy
    axis: Axis | PaperAxis
    _matrices: dict[tuple[World, Event, float], Array] = field(default_factory=dict)
    _last_spread: dict[tuple[World, Event, float], tuple[Array, Array]] = field(
        default_factory=dict
    )

    @cached_property
    def _cells(self) -> dict[bool, Cells]:
        """The usual cells, and the much finer ones that an atom needs to spread smoothly."""
        scenario = self.policy.scenario
        if isinstance(self.axis, PaperAxis):
            return dict.fromkeys((False, True), PaperCells.of(scenario))
        cues = cues_of([*scenario.assumed_worlds, *scenario.true_worlds.values()])
        each = self.axis.half // 4
        return {False: Cells.covering(cues, each), True: Cells.covering(cues, 32 * each)}

    @cached_property
    def jumps(self) -> dict[Event, float | None]:
        """Each event's evidence if the cue does not change it."""
        scenario = self.policy.scenario
        return {event: fixed_evidence(scenario, event) for event in events(scenario)}

    def place(self, log_odds: Array) -> tuple[Array, Array]:
        """The node below each belief, and the weight of the node above."""
        position = self.axis.position(log_odds)
        if isinstance(self.axis, PaperAxis):
            position = nearest_node(position)
        lower = np.minimum(position.astype(int), len(self.axis.nodes) - 2)
        return lower, position - lower

    def deposit(self, log_odds: Array, mass: Array | float = 1.0) -> sparse.csr_array:
        """The matrix, (node, point), that moves points onto the grid."""
        lower, weight = self.place(log_odds)
        points = np.tile(np.arange(len(lower)), 2)
        entries = np.r_[mass * (1 - weight), mass * weight], (np.r_[lower, lower + 1], points)
        return sparse.csr_array(entries, shape=(len(self.axis.nodes), len(lower)))

    def chance(self, world: World, event: Event, forced: float, log_odds: Array) -> Array:
        """The chance of an event from each belief, when exposure forces digs up to `forced`."""
        paper = isinstance(self.axis, PaperAxis)
        cells = self._cells[False] if paper else WHOLE_LINE
        edges = self._edges(forced, log_odds)
        return np.sum(
            [
                self._masses(world, badger, event.dug, log_odds, edges, cells).sum(axis=1)
                for badger in event.occupants
            ],
            axis=0,
        )

    def matrix(self, world: World, event: Event, forced: float) -> Array:
        """The chance, (to node, from node), of an event and the move that it causes."""
        key = world, event, forced
        if key not in self._matrices:
            nodes, jump = self.axis.nodes, self.jumps[event]
            if jump is None:
                self._matrices[key] = self._spread(world, event, forced, nodes)
            else:
                moved = drift(self.policy.scenario, nodes + jump)
                self._matrices[key] = self.deposit(moved, self.chance(world, event, forced, nodes))
        return self._matrices[key]

    def spread(self, world: World, event: Event, forced: float, atoms: Array) -> Array:
        """The same from atoms, (to node, from atom). They often stay put from step to step."""
        key = world, event, forced
        if key not in self._last_spread or not np.array_equal(self._last_spread[key][0], atoms):
            self._last_spread[key] = atoms, self._spread(world, event, forced, atoms)
        return self._last_spread[key][1]

    def _spread(self, world: World, event: Event, forced: float, log_odds: Array) -> Array:
        """Sum over the cue's cells."""
        scenario, size = self.policy.scenario, len(self.axis.nodes)
        cells, edges = self._cells[len(log_odds) <= _FEW_ATOMS], self._edges(forced, log_odds)
        flow = np.zeros((len(log_odds), size))
        for badger in event.occupants:
            cue = world.cue(badger)
            used = np.flatnonzero(cells.masses(cue) > 1e-17)
            jumps = cells.evidence(scenario, event, cells.points(cue)[used])
            for first in range(0, len(log_odds), _ROWS_AT_ONCE):
                rows = slice(first, first + _ROWS_AT_ONCE)
                sources = log_odds[rows]
                mass = self._masses(world, badger, event.dug, sources, edges[rows], cells, used)
                live = np.flatnonzero(mass.any(axis=0))
                lower, weight = self.place(drift(scenario, sources[:, None] + jumps[live]))
                target = (lower + size * np.arange(len(sources))[:, None]).ravel()
                upper, block = mass[:, live] * weight, flow[rows].reshape(-1)
                block += np.bincount(target, (mass[:, live] - upper).ravel(), len(block))
                block += np.bincount(target + 1, upper.ravel(), len(block))
        return flow.T

    def _edges(self, forced: float, log_odds: Array) -> Array:
        """The dig regions joined with all cues up to `forced`."""
        edges = np.maximum(self.policy.rule.cue_edges(log_odds), forced)
        return edges if edges.shape[1] % 2 else np.c_[edges, np.full(len(edges), forced)]

    def _masses(
        self,
        world: World,
        badger: bool,
        dug: bool,
        log_odds: Array,
        edges: Array,
        cells: Cells,
        used: Array | slice = slice(None),
    ) -> Array:
        """The chance, (belief, cell), of this occupant, this decision and a cue in the cell."""
        fear = self.policy.scenario.vicious_circle.strength * expit(log_odds)
        p_badger = world.p_badger + fear * (1 - world.p_badger)
        region = edges if dug else np.c_[np.full(len(edges), np.inf), edges]
        occupant = p_badger if badger else 1 - p_badger
        return occupant[:, None] * np.maximum(cells.within(world.cue(badger), region, used), 0)

"""A population at one step, as atoms plus a density on a grid, and the step that moves it."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from foxabm.exact.atoms import Atoms
from foxabm.exact.evidence import Event, drift
from foxabm.exact.mesh import Mesh
from foxabm.logodds import Array, Axis, PaperAxis, logit
from foxabm.scenario import Scenario, World

# What travels with the probability. When digs are counted, only the first is carried.
PROBABILITY, UNHURT, PAYOFF, PAYOFF_SQUARED = range(4)

_ATOMS_BESIDE_A_GRID = 128


@dataclass(frozen=True, eq=False)
class Cloud:
    """The foxes born in one world, as if none died: death is independent of all else."""

    axis: Axis | PaperAxis
    atoms: Atoms
    grid: Array | None  # (node, digs, present world, channel)

    def total(self) -> Array:
        """(present world, channel)."""
        return self.atoms.mass.sum(axis=0) + (0 if self.grid is None else self.grid.sum((0, 1)))

    def below(self, beliefs: Array) -> Array:
        """What lies below each of these beliefs: (belief, present world, channel)."""
        cuts = logit(np.clip(beliefs, 0, 1))
        below = _cumulate(self.atoms.log_odds, self.atoms.mass, cuts)
        if self.grid is not None and isinstance(self.axis, PaperAxis):
            below += _cumulate(self.axis.nodes, self.grid.sum(axis=1), cuts)
        elif self.grid is not None:
            position = self.axis.position(cuts)
            lower = np.minimum(position.astype(int), len(self.grid) - 2)
            weight = (position - lower)[:, None, None]
            below += (1 - weight) * self._at_nodes[lower] + weight * self._at_nodes[lower + 1]
        below[beliefs >= 1] = self.total()
        return below

    def unresolved(self, beliefs: Array) -> Array:
        """Probability near each belief in peaks too sharp for the grid to say on which side."""
        if self.grid is None or isinstance(self.axis, PaperAxis):
            return np.zeros(len(beliefs))
        mass = self.grid[..., PROBABILITY].sum(axis=(1, 2))[1:-1]
        peaks = np.pad(np.maximum(-np.diff(mass, 2) / 2, 0), (2, 3))
        position = self.axis.position(logit(beliefs))
        return peaks[np.floor(position).astype(int)] + peaks[np.ceil(position).astype(int)]

    @cached_property
    def _at_nodes(self) -> Array:
        """The grid's mass below each node.

        A node's own mass is shared between its sides as its neighbours' is, which stays
        accurate where the density jumps.
        """
        assert self.grid is not None
        mass = self.grid.sum(axis=1)
        weight = mass[..., PROBABILITY].sum(axis=1) + 1e-300
        above = np.r_[0, weight[2:] / (weight[2:] + weight[:-2]), 1]
        return mass.cumsum(axis=0) - above[:, None, None] * mass


def _cumulate(points: Array, mass: Array, cuts: Array) -> Array:
    order = np.argsort(points)
    running = np.concatenate([np.zeros((1, *mass.shape[1:])), mass[order].cumsum(axis=0)])
    return running[np.searchsorted(points[order], cuts)]


def evolve(mesh: Mesh, home: str, *, count_digs: bool) -> Iterator[Cloud]:
    """The foxes born in `home`, at birth and after each step."""
    scenario = mesh.policy.scenario
    names = list(scenario.true_worlds) if scenario.worlds_switch else [home]
    worlds = [scenario.true_worlds[name] for name in names]
    mass = np.zeros((1, len(names), 1 if count_digs else 4))
    mass[0, names.index(home), : UNHURT + 1] = 1
    atoms = Atoms(logit(np.array([scenario.prior])), np.zeros(1, int), mass)
    grid = None
    if isinstance(mesh.axis, PaperAxis) or None in mesh.jumps.values():
        grid = np.zeros((len(mesh.axis.nodes), 1, *mass.shape[1:]))
    cloud = _tidy(mesh, atoms, grid)
    yield cloud
    for step in range(1, scenario.steps + 1):
        cloud = _step(mesh, worlds, cloud, scenario.forced_up_to(step), count_digs)
        yield cloud


def _step(mesh: Mesh, worlds: list[World], cloud: Cloud, forced: float, count_digs: bool) -> Cloud:
    scenario, atoms, old = mesh.policy.scenario, cloud.atoms, cloud.grid
    grid = None if old is None else np.zeros((len(old), old.shape[1] + count_digs, *old.shape[2:]))
    moved = [atoms[np.arange(0)]]
    for event, jump in mesh.jumps.items():
        added, kept = int(count_digs and event.dug), np.zeros_like(atoms.mass)
        for place, world in enumerate(worlds):
            marks = np.eye(1) if count_digs else _marks(scenario, world, event)
            mass = atoms.mass[:, place] @ marks
            if jump is not None:
                kept[:, place] = mesh.chance(world, event, forced, atoms.log_odds)[:, None] * mass
            if old is None or grid is None:
                continue
            source = old[:, :, place] @ marks
            arrivals = mesh.matrix(world, event, forced) @ source.reshape(len(old), -1)
            if jump is None and len(atoms):
                beliefs, which = np.unique(atoms.log_odds, return_inverse=True)
                table = np.zeros((len(beliefs), *source.shape[1:]))
                np.add.at(table, (which, atoms.digs), mass)
                flow = mesh.spread(world, event, forced, beliefs)
                arrivals += flow @ table.reshape(len(beliefs), -1)
            grid[:, added : added + old.shape[1], place] += arrivals.reshape(source.shape)
        if jump is not None:
            moved.append(Atoms(drift(scenario, atoms.log_odds + jump), atoms.digs + added, kept))
    atoms = Atoms.union(moved)
    if len(worlds) > 1:
        to_bad, to_good = scenario.switching.to_bad, scenario.switching.to_good
        switch = np.array([[1 - to_bad, to_good], [to_bad, 1 - to_good]])
        atoms = Atoms(atoms.log_odds, atoms.digs, switch @ atoms.mass)
        grid = None if grid is None else np.einsum("ij,ndjc->ndic", switch, grid)
    return _tidy(mesh, atoms, grid)


def _marks(scenario: Scenario, world: World, event: Event) -> Array:
    """How an event changes the channels: a row for each before, a column for each after."""
    marks = np.eye(4)
    if event.dug:
        (badger,) = event.occupants
        payoff = scenario.payoff(world, badger)
        marks[UNHURT, UNHURT] = not badger
        marks[PROBABILITY, [PAYOFF, PAYOFF_SQUARED]] = payoff, payoff**2
        marks[PAYOFF, PAYOFF_SQUARED] = 2 * payoff
    return marks


def _tidy(mesh: Mesh, atoms: Atoms, grid: Array | None) -> Cloud:
    """Keep the atoms few: the lightest join the grid or, if there is none, each other."""
    scenario, axis = mesh.policy.scenario, mesh.axis
    if grid is None:
        most = 16 * len(axis.nodes)
        crowded = scenario.expects_switching and len(atoms) > most
        return Cloud(axis, atoms.thinned(most) if crowded else atoms, None)
    beliefs, which = np.unique(atoms.log_odds, return_inverse=True)
    weight = np.bincount(which, atoms.weight, len(beliefs))
    room = 0 if isinstance(axis, PaperAxis) else _ATOMS_BESIDE_A_GRID
    stays = ((np.argsort(np.argsort(-weight)) < room) & (weight > 1e-10))[which]
    if not stays.all():
        light = atoms[~stays]
        deposit = sparse.coo_array(mesh.deposit(light.log_odds))
        mass = deposit.data[:, None, None] * light.mass[deposit.col]
        np.add.at(grid, (deposit.row, light.digs[deposit.col]), mass)
    return Cloud(axis, atoms[stays], grid)

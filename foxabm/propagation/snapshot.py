"""A population at one step, as if no fox died: death is independent of all else.

Its mass is an array (state, present world, home, channel). Without switching a fox's home is its
present world, so the third axis then has length 1.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

import numpy as np
from scipy import sparse

from foxabm.common.log_odds import Array
from foxabm.learners import State
from foxabm.planning.cue_cells import CueCells, dug_masses
from foxabm.planning.events import Event, events
from foxabm.planning.policy import Policy
from foxabm.scenario import Scenario, World
from foxabm.scenario.sections import cue_distributions

# The channels: probability itself, and its products with what else is asked of a fox.
PROBABILITY, UNHURT, JUST_DUG, PAYOFF, PAYOFF_SQUARED = range(5)


class Snapshot(Protocol):
    """`PointMasses` or `Density`."""

    @property
    def mass(self) -> Array: ...

    @property
    def is_exact(self) -> bool:
        """Whether only rounding has touched it so far."""

    @property
    def integrates_cues(self) -> bool:
        """Whether sums over cue cells stand in for integrals. Their error is of second order."""

    @property
    def is_disputed(self) -> bool:
        """Whether the policy's rougher self may have chosen otherwise for some fox so far."""

    def after(self, step: int) -> "Snapshot":
        """The same population one step on."""

    def below(self, beliefs: Array) -> Array:
        """The mass below each of these beliefs: (belief, present world, home, channel)."""

    @staticmethod
    def below_in_each(clouds: Sequence[Any], beliefs: Array) -> Array:
        """`below` for several steps of one population, stacked. It may be far quicker."""

    def unresolved(self, beliefs: Array) -> Array:
        """(belief, present world, home): probability that may lie on either side of each."""

    def by_digs(self) -> tuple[Array, Array, Array]:
        """If digs are counted: beliefs, digs, and their probability (row, present world, home)."""


@dataclass(frozen=True, eq=False)
class Bookkeeping:
    """What happens to mass, apart from its move between states."""

    scenario: Scenario
    counts_digs: bool = False  # then probability is the only channel

    def newborn(self) -> Array:
        """The mass of one state that holds every fox."""
        worlds = len(self.scenario.true_worlds)
        present = np.eye(worlds) if self.scenario.worlds_switch else np.ones((worlds, 1))
        channels = [1.0] if self.counts_digs else [1.0, 1.0, 0.0, 0.0, 0.0]
        return present[:, :, None] * np.array(channels)

    def settled(self, mass: Array, event: Event, out: Array | None = None) -> Array:
        """Mass (..., present world, home, channel) once an event is entered and worlds switch."""
        matrix = self._matrices[event]
        rows = None if out is None else out.reshape(-1, len(matrix))
        return np.matmul(mass.reshape(-1, len(matrix)), matrix, out=rows).reshape(mass.shape)

    @cached_property
    def _matrices(self) -> dict[Event, Array]:
        """Rows and columns are (present world, home, channel), before and after."""
        scenario = self.scenario
        worlds, homes, channels = self.newborn().shape
        switches = np.eye(worlds)
        if scenario.worlds_switch:
            to_bad, to_good = scenario.switching.to_bad, scenario.switching.to_good
            switches = np.array([[1 - to_bad, to_bad], [to_good, 1 - to_good]])
        found = {}
        for event in events(scenario):
            marks = np.array([self._marks(world, event) for world in scenario.true_worlds.values()])
            matrix = np.einsum("wv,hg,wcd->whcvgd", switches, np.eye(homes), marks)
            found[event] = matrix.reshape(worlds * homes * channels, -1)
        return found

    def _marks(self, world: World, event: Event) -> Array:
        """A row for each channel before and a column for each after. (S + r)² = S² + 2rS + r²."""
        if self.counts_digs:
            return np.eye(1)
        marks = np.eye(5)
        marks[JUST_DUG, JUST_DUG] = 0
        if event.dug:
            payoff = self.scenario.payoff(world, event.badger)
            marks[UNHURT, UNHURT] = not event.badger
            marks[PROBABILITY, [JUST_DUG, PAYOFF, PAYOFF_SQUARED]] = 1, payoff, payoff**2
            marks[PAYOFF, PAYOFF_SQUARED] = 2 * payoff
        return marks


def by_home(array: Array, axis: int) -> Array:
    """Turn the axes (present world, home), which start at `axis`, into (home, present world)."""
    return array.swapaxes(axis, axis + 1) if array.shape[axis + 1] > 1 else array


def cumulate(points: Array, mass: Array, cuts: Array) -> Array:
    """The mass of the points below each cut."""
    order = np.argsort(points, kind="stable")
    counts = np.searchsorted(points[order], cuts)
    ends, place = np.unique(np.concatenate([[0], counts]), return_inverse=True)
    below = np.zeros((len(ends), *mass.shape[1:]))
    below[1:] = sum_runs(mass, order, ends).cumsum(axis=0)
    return below[place[1:]]


def sum_runs(mass: Array, order: Array, bounds: Array) -> Array:
    """The sum of mass[order[a:b]], for each two neighbouring bounds a and b."""
    order = order[: bounds[-1]]
    if len(order) < 256:
        return np.add.reduceat(mass[order], bounds[:-1])
    adder = sparse.csr_array((np.ones(len(order)), order, bounds), (len(bounds) - 1, len(mass)))
    return (adder @ mass.reshape(len(mass), -1)).reshape(-1, *mass.shape[1:])


class Burrows:
    """The chance of each event with a cue in each cell, for foxes in these states in one step."""

    def __init__(self, policy: Policy, states: State, cells: CueCells, step: int) -> None:
        scenario = policy.scenario
        self._worlds = list(scenario.true_worlds.values())
        sounds = cue_distributions(self._worlds)
        self._all = {sound: cells.masses(sound) for sound in sounds}
        self._dug = dug_masses(policy, states, cells, sounds, step)
        if (up_to := scenario.forced_up_to(step)) > -np.inf:
            forced = cells.points(sounds) <= up_to
            self._dug = {s: np.where(forced, self._all[s], self._dug[s]) for s in sounds}
        strength = scenario.vicious_circle.strength
        self._fear = strength * policy.learner.belief(states)[:, None] if strength else 0.0

    def chance(self, world: int, event: Event) -> Array:
        """(state, cell)."""
        true = self._worlds[world]
        p_badger = true.p_badger + self._fear * (1 - true.p_badger)
        parts = []
        for badger in event.occupants:
            dug, every = self._dug[true.cue(badger)], self._all[true.cue(badger)]
            decided = dug if event.dug else np.maximum(every - dug, 0)
            parts.append((p_badger if badger else 1 - p_badger) * decided)
        return sum(parts[1:], parts[0])

"""Define a *snapshot*, which is the distribution of a population at one step.

A snapshot is computed as if no fox died. Death is independent of everything else, so the survivors
have the same distribution.

A snapshot's *mass* is an array with the axes (state, present world, birth world, channel):

- The *state* is the learner's, such as its log-odds.
- The *present world* is where a fox lives now, and the *birth world* is where it was born. Without
  switching they are the same, and the birth world's axis then has length 1.
- A *channel* is one of several quantities that are carried forward together. The first is the
  probability of the state and present world, among the foxes of that birth world. Each other
  channel is that probability times the mean of some quantity, such as the payoff so far. Summing a
  channel over states and present worlds gives the quantity's mean.

The module also holds what both kinds of snapshot need to take a step: `EventProbabilities` gives
the probability of each event, and `ChannelUpdater` records the event in the channels.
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
from foxabm.propagation.episodes import advanced, at_birth
from foxabm.scenario import Scenario, World
from foxabm.scenario.episodes import Episodes
from foxabm.scenario.sections import cue_distributions

# The channels. After the probability itself, their quantities are whether a fox has never dug up a
# badger, whether it dug in the latest step, its total payoff, and the square of that total.
PROBABILITY, NO_BADGER, JUST_DUG, PAYOFF, PAYOFF_SQUARED = range(5)
# If the scenario has [episodes], the channels of `episodes.py` come after those.
USUAL, OF_EPISODES = slice(5), slice(5, None)


class BeliefDistribution(Protocol):
    """What results need to know of a population at one step."""

    @property
    def is_exact(self) -> bool:
        """Whether rounding has been the only error so far."""

    @property
    def integrates_cues(self) -> bool:
        """Whether sums over cue cells approximate integrals, with an error like 1 / resolution²."""

    @property
    def coarser_policy_may_differ(self) -> bool:
        """Whether the coarser policy, used to estimate the error, may have decided differently.

        If it cannot have done so for any fox so far, it need not be propagated.
        """

    def below(self, beliefs: Array) -> Array:
        """Return the mass below each belief, as (belief, present world, birth world, channel)."""

    def unresolved(self, beliefs: Array) -> Array:
        """Return the probability that is too near each belief to be placed on one side of it.

        The axes are (belief, present world, birth world).
        """

    def by_digs(self) -> tuple[Array, Array, Array]:
        """Return the joint distribution of belief and digs. Digs must have been counted.

        The three arrays are the beliefs, the digs, and the probabilities with axes (row, present
        world, birth world).
        """


class Snapshot(BeliefDistribution, Protocol):
    """The distribution of a population at one step, as `PointMasses` or as a `Density`."""

    @property
    def mass(self) -> Array:
        """The mass, with axes (state, present world, birth world, channel)."""

    def after(self, step: int) -> "Snapshot":
        """Return the population after it has taken this step, counted from 1."""

    @staticmethod
    def below_in_each(snapshots: Sequence[Any], beliefs: Array) -> Array:
        """Return `below` for several steps of one population, stacked along a new first axis.

        This can be far quicker than a call for each step.
        """


@dataclass(frozen=True, eq=False)
class ChannelUpdater:
    """Applies the parts of a step that do not change the learner's state.

    Those are the effect of an event on the channels, the switching of worlds, and the beginning
    and end of episodes.
    """

    scenario: Scenario
    counts_digs: bool = False  # if digs are counted, probability is the only channel

    @property
    def episodes(self) -> Episodes | None:
        """The definition of an episode, or None if episodes are not followed."""
        return None if self.counts_digs else self.scenario.episodes

    def newborn(self) -> Array:
        """Return the mass at birth, with axes (present world, birth world, channel)."""
        worlds = len(self.scenario.true_worlds)
        present = np.eye(worlds) if self.scenario.worlds_switch else np.ones((worlds, 1))
        channels = [1.0] if self.counts_digs else [1.0, 1.0, 0.0, 0.0, 0.0]
        if self.episodes:
            channels.extend(at_birth(self.episodes.lasting))
        return present[:, :, None] * np.array(channels)

    def updated(self, mass: Array, event: Event, out: Array | None = None) -> Array:
        """Return the mass after the event is recorded in its channels and worlds have switched.

        The last axes of `mass` are (present world, birth world, channel).
        """
        if not self.episodes:
            return _times(mass, self._matrices[event], out)
        out = np.empty(mass.shape) if out is None else out
        out[...] = mass
        out[..., USUAL] = _times(mass[..., USUAL], self._matrices[event])
        return out

    def update_episodes(self, mass: Array, anxious: Array) -> None:
        """Complete a step in the channels of episodes, given whether each new state is anxious.

        `updated` leaves those channels alone, so their switching of worlds is done here too.
        """
        assert self.episodes is not None
        after = advanced(mass[..., OF_EPISODES], anxious, self.episodes.lasting)
        if self.scenario.worlds_switch:
            switching, good, bad = self.scenario.switching, after[..., 0, :, :], after[..., 1, :, :]
            net_to_bad = switching.to_bad * good - switching.to_good * bad
            good -= net_to_bad
            bad += net_to_bad
        mass[..., OF_EPISODES] = after

    @cached_property
    def _matrices(self) -> dict[Event, Array]:
        """For each event, the matrix that takes the mass before it (rows) to the mass after it.

        Both indices run over (present world, birth world, channel).
        """
        scenario = self.scenario
        worlds, birth_worlds, channels = self.newborn()[..., USUAL].shape
        switches = np.eye(worlds)
        if scenario.worlds_switch:
            to_bad, to_good = scenario.switching.to_bad, scenario.switching.to_good
            switches = np.array([[1 - to_bad, to_bad], [to_good, 1 - to_good]])
        found = {}
        for event in events(scenario):
            channel_matrix = np.array(
                [self._channel_matrix(world, event) for world in scenario.true_worlds.values()]
            )
            matrix = np.einsum("wv,hg,wcd->whcvgd", switches, np.eye(birth_worlds), channel_matrix)
            found[event] = matrix.reshape(worlds * birth_worlds * channels, -1)
        return found

    def _channel_matrix(self, world: World, event: Event) -> Array:
        """Return the matrix that takes the channels before an event (rows) to those after it.

        A payoff r takes the total S to S + r, and its square to S² + 2rS + r².
        """
        if self.counts_digs:
            return np.eye(1)
        channel_matrix = np.eye(5)
        channel_matrix[JUST_DUG, JUST_DUG] = 0
        if event.dug:
            payoff = self.scenario.payoff(world, event.badger)
            channel_matrix[NO_BADGER, NO_BADGER] = not event.badger
            channel_matrix[PROBABILITY, [JUST_DUG, PAYOFF, PAYOFF_SQUARED]] = 1, payoff, payoff**2
            channel_matrix[PAYOFF, PAYOFF_SQUARED] = 2 * payoff
        return channel_matrix


def _times(mass: Array, matrix: Array, out: Array | None = None) -> Array:
    """Multiply the mass by a matrix whose indices run over the last three axes of the mass."""
    rows = None if out is None else out.reshape(-1, len(matrix))
    return np.matmul(mass.reshape(-1, len(matrix)), matrix, out=rows).reshape(mass.shape)


def birth_world_first(array: Array, axis: int) -> Array:
    """Turn the axes (present world, birth world), which start at `axis`, the other way round.

    Without switching, the present world is the birth world and the second axis has length 1, so
    nothing changes.
    """
    return array.swapaxes(axis, axis + 1) if array.shape[axis + 1] > 1 else array


def mass_below(points: Array, mass: Array, cuts: Array) -> Array:
    """Return the total mass of the points that lie below each of the values in `cuts`."""
    order = np.argsort(points, kind="stable")
    counts = np.searchsorted(points[order], cuts)
    ends, place = np.unique(np.concatenate([[0], counts]), return_inverse=True)
    below = np.zeros((len(ends), *mass.shape[1:]))
    below[1:] = sum_runs(mass, order, ends).cumsum(axis=0)
    return below[place[1:]]


def sum_runs(mass: Array, order: Array, bounds: Array) -> Array:
    """Return the sum of mass[order[a:b]], for each pair of neighbouring bounds a and b."""
    order = order[: bounds[-1]]
    if len(order) < 256:  # too short to repay building a sparse matrix
        return np.add.reduceat(mass[order], bounds[:-1])
    adder = sparse.csr_array((np.ones(len(order)), order, bounds), (len(bounds) - 1, len(mass)))
    return (adder @ mass.reshape(len(mass), -1)).reshape(-1, *mass.shape[1:])


class EventProbabilities:
    """The probability of each event and cue cell in one step, for foxes in the given states.

    It uses the worlds that foxes really live in, and allows for exposure and the vicious circle.
    """

    def __init__(
        self, policy: Policy, states: State, cells: CueCells, step: int, habit: Array | float = 0.0
    ) -> None:
        scenario = policy.scenario
        self._worlds = list(scenario.true_worlds.values())
        cue_dists = cue_distributions(self._worlds)
        self._all = {cue_dist: cells.masses(cue_dist) for cue_dist in cue_dists}
        self._dug = dug_masses(policy, states, cells, cue_dists, step, habit)
        if (up_to := scenario.forced_up_to(step)) > -np.inf:
            forced = cells.points(cue_dists) <= up_to
            self._dug = {
                cue_dist: np.where(forced, self._all[cue_dist], self._dug[cue_dist])
                for cue_dist in cue_dists
            }
        strength = scenario.vicious_circle.strength
        self._extra_badgers = strength * policy.learner.belief(states)[:, None] if strength else 0.0

    def chance(self, world: int, event: Event) -> Array:
        """Return the probability of the event with a cue in each cell, as (state, cell).

        `world` is the index of the present world.
        """
        true = self._worlds[world]
        p_badger = true.p_badger + self._extra_badgers * (1 - true.p_badger)
        parts = []
        for badger in event.occupants:
            dug, every = self._dug[true.cue(badger)], self._all[true.cue(badger)]
            decided = dug if event.dug else np.maximum(every - dug, 0)
            parts.append((p_badger if badger else 1 - p_badger) * decided)
        return sum(parts[1:], parts[0])

"""Represent a population by a list of states and their probabilities, for any learner.

Each state in the list is a *point mass*. In each step, every event takes every point mass to a new
state, by the learner's own rule. Equal states are merged, so on the lattice the list stays short
and the result is exact. If the list still grows too long, neighbouring states are merged at their
mean, and the result is then approximate. `snapshot.py` defines the mass and its axes.

Only states of one number are merged with their neighbours. A state of several numbers, of which a
habit counts as one, is either listed in full or refused with `TooManyStates`.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from foxabm.common import limits
from foxabm.common.log_odds import CLASS_EDGES, Array
from foxabm.errors import NoExactResult
from foxabm.planning.policy import Policy
from foxabm.propagation.merging import Merger
from foxabm.propagation.snapshot import PROBABILITY, USUAL, ChannelUpdater, mass_below
from foxabm.propagation.transitions import Branch, PointMassTransitions

# The number of states that are kept for each unit of resolution. A learner that learns from the cue
# gets fewer, because each of its states leads to a new state for every cue cell.
_STATES_PER_RESOLUTION, _STATES_IF_LEARNING_FROM_CUE = 32, 4
# While a custom learner has fewer states than this, states that differ by rounding are not merged.
_MOST_COMPARED_EXACTLY = 2**14
# A list of states of several numbers grows exponentially if it is at least this long, and grew by
# at least this factor in the latest step.
_LONG_LIST, _EXPONENTIAL_GROWTH = 2**13, 1.3


class TooManyStates(NoExactResult):
    """The learner's state takes too many values to list."""


def can_be_resampled(policy: Policy) -> bool:
    """Return whether the learner's state has few enough numbers for `resampling.py`."""
    return np.size(policy.learner.start()) <= limits.STATE_NUMBERS


def work_per_state(updater: ChannelUpdater) -> int:
    """Return the factor by which a long `episodes.lasting` lowers the limits on point masses."""
    return max(updater.episodes.lasting // 4, 1) if updater.episodes else 1


@dataclass(frozen=True, eq=False)
class PointMasses:
    """A `Snapshot` whose states are a list that changes from step to step."""

    transitions: PointMassTransitions
    updater: ChannelUpdater
    resolution: int
    states: Array  # a row of numbers for each point mass
    mass: Array  # (state, present world, birth world, channel)
    merged_neighbours: bool = False  # whether unequal states have been merged in any step so far
    coarser_policy_may_differ: bool = False

    @classmethod
    def newborn(cls, policy: Policy, updater: ChannelUpdater, resolution: int) -> "PointMasses":
        """Return the population at birth, with every fox in the learner's first state."""
        transitions = PointMassTransitions(policy, resolution, counts_digs=updater.counts_digs)
        return cls(
            transitions, updater, resolution, transitions.first_states, updater.newborn()[None]
        )

    def at_resolution(self, resolution: int) -> "PointMasses":
        """Return the same population, set to take its later steps at another resolution."""
        policy, counts_digs = self.transitions.policy, self.updater.counts_digs
        transitions = PointMassTransitions(policy, resolution, counts_digs=counts_digs)
        return replace(self, transitions=transitions, resolution=resolution)

    @property
    def is_exact(self) -> bool:
        """Whether rounding has been the only error so far."""
        return not (self.merged_neighbours or self.integrates_cues)

    @property
    def integrates_cues(self) -> bool:
        """Whether sums over cue cells have been used to approximate integrals."""
        return self.transitions.cue_affects_choice or self.transitions.learns_from_cue

    def after(self, step: int) -> "PointMasses":
        """Return the population after it has taken this step."""
        probability = self.mass[:, :, 0, PROBABILITY]
        if self.updater.scenario.worlds_switch:
            probability = probability + self.mass[:, :, 1, PROBABILITY]
        branches = self.transitions.branches(self.states, probability, step)
        merger = self._group_equal_states(branches)
        distinct = len(merger)
        if too_many := distinct > (most := self._most_states(step, distinct)):
            merger = self._merge_neighbours(merger, most, step + 1)
        after = replace(
            self,
            states=merger.means(),
            mass=merger.summed(self._arriving(branches)),
            merged_neighbours=self.merged_neighbours or too_many,
            coarser_policy_may_differ=self.coarser_policy_may_differ
            or self._coarser_policy_differs(step),
        )
        if episodes := self.updater.episodes:
            self.updater.update_episodes(after.mass, after._beliefs > episodes.anxious_above)
        return after

    def below(self, beliefs: Array) -> Array:
        """Return the mass below each belief, as (belief, present world, birth world, channel)."""
        cuts = np.where(beliefs < 1, beliefs, np.inf)
        return mass_below(self._beliefs, self.mass[..., USUAL], cuts)

    @staticmethod
    def below_in_each(snapshots: Sequence["PointMasses"], beliefs: Array) -> Array:
        """Return `below` for several snapshots, stacked along a new first axis."""
        return np.array([snapshot.below(beliefs) for snapshot in snapshots])

    def unresolved(self, beliefs: Array) -> Array:
        """Return zeros, because a point mass lies definitely on one side of any belief."""
        return np.zeros((len(beliefs), *self.mass.shape[1:3]))

    def by_digs(self) -> tuple[Array, Array, Array]:
        """Return the belief, the digs and the probability of each point mass."""
        return self._beliefs, self.states[:, -1].astype(int), self.mass[..., PROBABILITY]

    @cached_property
    def _beliefs(self) -> Array:
        return self.transitions.policy.learner.belief(self.transitions.state(self.states))

    def _coarser_policy_differs(self, step: int) -> bool:
        """Return whether the coarser policy could give a different decision in this step."""
        policy, state = self.transitions.policy, self.transitions.state(self.states)
        if policy.coarser_for_decisions is None:
            return False
        if policy.scenario.has_cues:
            return True
        habit = self.transitions.habit(self.states)
        ours, theirs = (
            each.dig_chance(state, 0.0, step, habit)
            for each in (policy, policy.coarser_for_decisions)
        )
        return bool((ours != theirs).any())

    def _group_equal_states(self, branches: list[Branch]) -> Merger:
        """Return the new states of all branches, with equal states grouped together.

        At a discontinuity of a custom learner, even rounding error can decide what a fox does. So
        while the list is short, such a learner's states count as equal only if they are exactly
        equal.
        """
        states = np.concatenate([branch.states for branch in branches])
        weights = np.concatenate([branch.weights for branch in branches])
        scenario = self.updater.scenario
        if (
            scenario.calls_custom_learner
            and not self.merged_neighbours
            and len(self.states) < _MOST_COMPARED_EXACTLY
        ):
            return Merger.of_equals(states, weights, unit=None)
        return Merger.of_equals(states, weights, unit=1.0 if scenario.is_bayesian else 0.0)

    def _arriving(self, branches: list[Branch]) -> Array:
        """Return the mass that reaches each new state, for one branch after another."""
        total = sum(len(branch.sources) for branch in branches)
        arriving, first = np.empty((total, *self.mass.shape[1:])), 0
        for branch in branches:
            mass = self.mass.take(branch.sources, axis=0)
            mass *= branch.chances[:, :, None, None]
            self.updater.updated(mass, branch.event, out=arriving[first : first + len(mass)])
            first += len(mass)
        return arriving

    def _most_states(self, step: int, distinct: int) -> int:
        """Return the most states to keep after this step, out of `distinct` unequal ones.

        States on the lattice, and states of several numbers, are all kept.
        """
        scenario, transitions = self.updater.scenario, self.transitions
        limit = limits.STATES // work_per_state(self.updater)
        if transitions.state_size > 1 and self._expected_states(step, distinct) > limit:
            raise TooManyStates(
                f"It takes over {limit:,} values by step {step}, so fewer steps would have "
                "an exact result."
            )
        if transitions.state_size > 1 or scenario.on_lattice:
            return distinct
        most = self.resolution * (
            _STATES_IF_LEARNING_FROM_CUE if transitions.learns_from_cue else _STATES_PER_RESOLUTION
        )
        if step == scenario.steps:  # the last states take no further step, so more are affordable
            return 32 * most
        return int(most * self._fraction_to_keep(step))

    def _expected_states(self, step: int, distinct: int) -> float:
        """Return the number of states by which to judge whether a list is too long.

        That is `distinct`, its length after this step. But if it is growing exponentially and the
        states can be resampled instead, it is half of the length that the list is heading for.
        Giving up early then saves seconds.
        """
        policy, growth = self.transitions.policy, distinct / len(self.states)
        if distinct < _LONG_LIST or growth < _EXPONENTIAL_GROWTH or self.updater.counts_digs:
            return distinct
        remaining = min(policy.scenario.steps - step, 50) * can_be_resampled(policy)
        return max(distinct, distinct * growth**remaining / 2)

    def _fraction_to_keep(self, step: int) -> float:
        """Return the fraction of the usual number of states to keep in this step, from 0.25 to 1.

        If a fox expects switching, each step multiplies any difference between two beliefs by
        m = |1 - to_bad - to_good|. An error made n steps before the end shrinks by about m^n.
        For a given total of states, the sum of these errors is least if a step gets states in
        proportion to m^(n / 2). An error in a count of digs or of episodes never shrinks, so the
        fraction is 1 if either is counted.
        """
        scenario = self.updater.scenario
        if not scenario.is_bayesian or self.updater.counts_digs or self.updater.episodes:
            return 1.0
        memory = abs(1 - scenario.switching.to_bad - scenario.switching.to_good)
        return max(memory ** ((scenario.steps - step) / 2), 0.25)

    def _merge_neighbours(self, merger: Merger, most: int, next_step: int) -> Merger:
        """Group neighbouring states until about `most` are left.

        States are never merged across a belief of 0.5, the threshold of anxiety, or a known
        discontinuity of a custom learner. If choices have no noise, states are also kept apart if
        they would choose differently in the next step, at a cue of 0.
        """
        policy, state = self.transitions.policy, self.transitions.state(merger.states)
        places, belief = merger.states[:, 0], policy.learner.belief(state)
        if policy.scenario.is_bayesian:
            # Measure gaps mainly in belief and only slightly in log-odds, because differences
            # between near-certain beliefs matter little.
            places = belief + places / 200
        sides = [belief < edge for edge in CLASS_EDGES]
        if episodes := self.updater.episodes:
            sides.append(belief > episodes.anxious_above)
        if not policy.choice.noise and next_step <= policy.scenario.steps:
            sides.append(policy.dig_chance(state, 0.0, next_step))
        if policy.scenario.calls_custom_learner and next_step <= policy.scenario.steps:
            sides.append(
                np.searchsorted(self.transitions.jumps(next_step).along_state(places), places)
            )
        return merger.limited_to(most, places, sides, pooling=policy.scenario.calls_custom_learner)

"""Find the states that one step leads to from a list of states, and their probabilities.

This works for any learner, by calling its own rules for choosing and learning. The cue can play
three roles:

- If it affects neither the choice nor the learning, it is ignored.
- If it affects only the choice, the probability of each event is summed over the cue cells.
- If the learner learns from it, each cue cell leads to a state of its own.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from foxabm.common.log_odds import CERTAIN, Array
from foxabm.learners import State
from foxabm.planning.cue_cells import WHOLE_LINE, CueCells
from foxabm.planning.events import Event, events
from foxabm.planning.policy import Policy
from foxabm.propagation.learner_jumps import LearnerJumps
from foxabm.propagation.snapshot import EventProbabilities

_NEGLIGIBLE = 1e-24  # a new state that is less likely than this is dropped
_STATES_PROBED = 48  # about this many states are tried at many cues, to see if the cue matters
# With more states than this, the integral over the cue is computed for a sample of the states and
# interpolated for the rest.
_STATES_INTEGRATED = 1024
# This many of the likeliest states get finer cue cells, and a finer search for discontinuities.
_FEW_STATES = 4


class Observation(NamedTuple):
    """An event together with the payoff that the fox observes in it."""

    event: Event
    payoff: float  # NaN if the fox does not see the occupant
    worlds: list[int]  # the present worlds in which the event shows this payoff


@dataclass(frozen=True)
class Branch:
    """The new states that one observation leads to. Each array has a row for each new state."""

    event: Event
    sources: Array  # the index of the state that it came from
    chances: Array  # the probability of the move from there, with a column for each present world
    weights: Array  # the probability of being there and making the move, summed over worlds
    states: Array

    def without_repeats(self) -> "Branch":
        """Return the branch with neighbouring rows joined if they have the same source and state.

        That happens when neighbouring cue cells take a state to the same new state.
        """
        is_new = (np.diff(self.sources) != 0) | (np.diff(self.states[:, 0]) != 0)
        if is_new.all():
            return self
        first = np.flatnonzero(np.r_[True, is_new])
        chances, weights = (np.add.reduceat(x, first) for x in (self.chances, self.weights))
        return Branch(self.event, self.sources[first], chances, weights, self.states[first])


class PointMassTransitions:
    """Computes the branches of each step, for one policy at one resolution.

    A state is stored as a row. It holds the learner's numbers, then the habit if the fox has one,
    and then the digs if they are counted. `state_size` counts all of these but the digs.
    """

    def __init__(self, policy: Policy, resolution: int, *, counts_digs: bool) -> None:
        scenario, start = policy.scenario, policy.learner.start()
        self.policy, self._counts_digs = policy, counts_digs
        self._is_tuple = isinstance(start, tuple)
        self._learner_size, self._has_habit = np.size(start), policy.choice.has_habit
        self.state_size = self._learner_size + self._has_habit
        self.first_states = np.array([np.r_[start, [0] * (self._has_habit + counts_digs)]], float)
        self._observations = _observations(policy)
        self._resolution = resolution
        self._forced_up_to = scenario.exposure.up_to_cue if scenario.exposure else None
        self._plain_cells = WHOLE_LINE.cut_at(self._forced_up_to)
        # The cues at which a custom learner is discontinuous, in this step's likeliest states.
        self._common_jumps = np.empty(0)
        # `_probe` sets these once it finds that the cue matters. Either makes the result depend on
        # the resolution.
        self.cue_affects_choice = self.learns_from_cue = False

    def state(self, rows: Array) -> State:
        """Convert rows to the form that the learner takes: one array, or a tuple of arrays."""
        return tuple(rows.T[: self._learner_size]) if self._is_tuple else rows[:, 0]

    def habit(self, rows: Array) -> Array | float:
        """Return the habit of each row, or 0 if the fox has none."""
        return rows[:, self._learner_size] if self._has_habit else 0.0

    def branches(self, rows: Array, probability: Array, step: int) -> list[Branch]:
        """Return the branches that lead from these states in this step.

        `probability` has the axes (state, present world). If the learner learns from the cue, the
        few likeliest states are handled separately, with finer cue cells.
        """
        self._probe(rows, probability, step)
        if not self.learns_from_cue or len(rows) <= _FEW_STATES:
            return self._branches(rows, probability, step)
        groups = np.split(np.argsort(probability.sum(axis=1)), [-_FEW_STATES])
        return [
            replace(branch, sources=group[branch.sources])
            for group in map(np.sort, groups)
            for branch in self._branches(rows[group], probability[group], step)
        ]

    def _branches(self, rows: Array, probability: Array, step: int) -> list[Branch]:
        """Return the branches of a set of states that all get cue cells of the same fineness."""
        integrates = self.cue_affects_choice or self.learns_from_cue
        cells = self._fine_cells(len(rows)) if integrates else self._plain_cells
        # A probability that is integrated over the cue varies smoothly with the state. So it can be
        # computed for a sample of the states, and interpolated for the rest.
        sampled = (
            self.cue_affects_choice and not self.learns_from_cue and len(rows) > _STATES_INTEGRATED
        )
        sample = self._sample(rows, probability, step) if sampled else rows
        if integrates and self.policy.scenario.calls_custom_learner:
            cells = self.jumps(step).cut(cells, sample[:, 0], self._common_jumps)
        points = cells.points(self.policy.scenario.distinct_cues) if self.learns_from_cue else None
        event_probabilities = EventProbabilities(
            self.policy, self.state(sample), cells, step, self.habit(sample)
        )
        found = []
        for observation in self._observations:
            chances = np.zeros(
                (probability.shape[1], len(rows), len(cells) if self.learns_from_cue else 1)
            )
            for world in observation.worlds:
                chance = event_probabilities.chance(world, observation.event)
                if not self.learns_from_cue and len(cells) > 1:
                    chance = chance.sum(axis=1, keepdims=True)
                if sampled:
                    chance = np.interp(rows[:, :1], sample[:, 0], chance[:, 0])
                chances[world] = chance
            weights = (chances * probability.T[:, :, None]).sum(axis=0).ravel()
            (kept,) = np.nonzero(weights > _NEGLIGIBLE)
            if not len(kept):
                continue
            cue: Array | float = self._any_cue(observation)
            sources = kept
            if points is not None:
                sources, cell = np.divmod(kept, len(cells))
                cue = np.broadcast_to(points, (len(rows), len(cells)))[sources, cell]
            after = self._after(rows[sources], cue, observation, step)
            chances = chances.reshape(len(chances), -1).take(kept, axis=1).T
            branch = Branch(observation.event, sources, chances, weights[kept], after)
            found.append(branch.without_repeats() if self.learns_from_cue else branch)
        return found

    def _fine_cells(self, states: int) -> CueCells:
        """Return the cue cells for this number of states.

        Errors average out over many states, but not over a few, such as the single state at birth.
        So a few states get cells that are 64 times finer.
        """
        each = self._resolution // 4 * (64 if states <= _FEW_STATES else 1)
        cells = CueCells.covering(self.policy.scenario.distinct_cues, each)
        return cells.cut_at(self._forced_up_to).cut_at(self._common_jumps)

    def jumps(self, step: int) -> LearnerJumps:
        """Return the searches for the learner's jumps (discontinuities) in this step.

        A point at which the new belief passes 0.5, or the threshold of anxiety, counts as a jump,
        because the shares change there.
        """
        episodes = self.policy.scenario.episodes
        threshold = episodes.anxious_above if episodes and episodes.belief != 0.5 else np.inf

        def learned(observation: Observation, state: State, cue: Array) -> Array:
            return self._learned(state, cue, observation, step)[0]

        def believes_bad(observation: Observation, state: State, cue: Array) -> Array:
            after = self._learned(state, cue, observation, step)
            belief = self.policy.learner.belief(after if self._is_tuple else after[0])
            return 1.0 * (belief > 0.5) + (belief > threshold)

        results = [partial(f, o) for f in (learned, believes_bad) for o in self._observations]
        return LearnerJumps(self.policy, step, results)

    def _sample(self, rows: Array, probability: Array, step: int) -> Array:
        """Return a sample of the states, in rising order, from which the rest can be interpolated.

        It has states at regular intervals in sorted order, every state of high probability, and the
        states on each side of any discontinuity of a custom learner.
        """
        order = np.argsort(rows[:, 0], kind="stable")
        chosen = probability.sum(axis=1)[order] > 2 / _STATES_INTEGRATED
        chosen[:: len(order) // _STATES_INTEGRATED] = chosen[-1] = True
        if self.policy.scenario.calls_custom_learner:
            states = rows[order, 0]
            above = np.searchsorted(states, self.jumps(step).along_state(states), side="right")
            chosen[above - 1] = chosen[np.minimum(above, len(rows) - 1)] = True
        return rows[order[chosen]]

    def _after(self, rows: Array, cue: Array | float, observation: Observation, step: int) -> Array:
        """Update the rows in place for this cue and observation, and return them."""
        for column, numbers in enumerate(self._learned(self.state(rows), cue, observation, step)):
            rows[:, column] = numbers
        if self._has_habit:
            habit = self.policy.choice.next_habit(self.habit(rows), observation.event.dug)
            rows[:, self._learner_size] = habit
        if self._counts_digs:
            rows[:, -1] += observation.event.dug
        return rows

    def _learned(
        self, state: State, cue: Array | float, observation: Observation, step: int
    ) -> tuple[Array, ...]:
        """Return the state after this cue and observation, always as a tuple of arrays."""
        event = observation.event
        after = self.policy.learner.learn(
            state, cue, event.dug, observation.payoff, event.badger, step
        )
        if self.policy.scenario.is_bayesian and abs(after).max() > 1e90:
            # Such log-odds all mean certainty. Giving them one value lets them merge.
            after = np.where(abs(after) > 1e90, np.sign(after) * CERTAIN, after)
        return after if self._is_tuple else (after,)

    def _any_cue(self, observation: Observation) -> float:
        """Return a cue to pass to a learner whose learning does not depend on it."""
        return self.policy.scenario.good.cue(observation.event.badger).mean

    def _probe(self, rows: Array, probability: Array, step: int) -> None:
        """Test whether the cue affects the choice or the learning, and record the answers.

        A custom learner is tried in a sample of the states at every bound of the cue cells, and in
        every state at a few of those bounds. Its likeliest states are also searched for jumps. A
        policy that follows dig regions needs no test, because regions are integrated exactly. A
        Bayesian's learning needs no test either, because one that learns from the cue is propagated
        on a grid instead.
        """
        policy, scenario = self.policy, self.policy.scenario
        if not scenario.has_cues or policy.follows_regions:
            return
        self.cue_affects_choice |= bool(policy.choice.cue_weight) or scenario.is_bayesian
        if not scenario.calls_custom_learner:
            return
        likeliest = rows[np.argsort(probability.sum(axis=1))[-_FEW_STATES:], 0]
        self._common_jumps = self.jumps(step).cues_at_jumps(likeliest)
        every = self._fine_cells(_STATES_INTEGRATED).bounds[1:-1]
        few = np.r_[every[:: len(every) // 3], every[-1]]
        for some, cues in ((rows[:: 1 + len(rows) // _STATES_PROBED], every), (rows, few)):
            state = (some[:, :1],) if self._is_tuple else some[:, :1]
            if not self.cue_affects_choice:
                self.cue_affects_choice = _varies(policy.learner.advantage(state, cues, step))
            if not self.learns_from_cue:
                self.learns_from_cue = any(
                    _varies(self._learned(state, cues, observation, step)[0])
                    for observation in self._observations
                )


def _observations(policy: Policy) -> list[Observation]:
    """Return the possible observations. An event gives several if its payoff differs by world."""
    scenario, found = policy.scenario, []
    worlds = list(range(len(scenario.true_worlds)))
    for event in events(scenario):
        payoffs = [scenario.payoff(world, event.badger) for world in scenario.true_worlds.values()]
        if not event.seen:
            found.append(Observation(event, np.nan, worlds))
        elif scenario.is_bayesian or len(set(payoffs)) == 1:  # a Bayesian reads only the occupant
            found.append(Observation(event, payoffs[0], worlds))
        else:
            found += [Observation(event, payoffs[world], [world]) for world in worlds]
    return found


def _varies(values: Array) -> bool:
    """Return whether these values, with axes (state, cue), differ between cues in any state."""
    return bool((values != values[:, :1]).any())

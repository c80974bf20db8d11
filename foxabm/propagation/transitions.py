"""Where one step can take each of a list of states, and how likely that is, for any learner."""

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
from foxabm.propagation.snapshot import Burrows

_NEGLIGIBLE = 1e-24
_STATES_PROBED, _STATES_INTEGRATED = 48, 1024
_FEW_STATES = 4


class Observation(NamedTuple):
    event: Event
    payoff: float  # as the fox sees it: NaN if it does not
    worlds: list[int]  # the present worlds in which the event shows this payoff


@dataclass(frozen=True)
class Branch:
    """The states that one outcome leads to."""

    event: Event
    sources: Array  # the row that each came from
    chances: Array  # (new state, present world)
    weights: Array  # their probability, over all worlds
    states: Array

    def without_repeats(self) -> "Branch":
        """Neighbouring cells of cues may take a state to the same place, and then count as one."""
        is_new = (np.diff(self.sources) != 0) | (np.diff(self.states[:, 0]) != 0)
        if is_new.all():
            return self
        first = np.flatnonzero(np.r_[True, is_new])
        chances, weights = (np.add.reduceat(x, first) for x in (self.chances, self.weights))
        return Branch(self.event, self.sources[first], chances, weights, self.states[first])


class Branching:
    """States are rows of numbers. If digs are counted, they are the last number."""

    def __init__(self, policy: Policy, resolution: int, *, counts_digs: bool) -> None:
        scenario, start = policy.scenario, policy.learner.start()
        self.policy, self._counts_digs = policy, counts_digs
        self._is_tuple = isinstance(start, tuple)
        self.numbers = len(start) if self._is_tuple else 1
        self.first = np.array([np.r_[start, [0] * counts_digs]], float)
        self._outcomes = _outcomes(policy)
        self._resolution = resolution
        self._forced_up_to = scenario.exposure.up_to_cue if scenario.exposure else None
        self._plain_cells = WHOLE_LINE.cut_at(self._forced_up_to)
        self._common_jumps = np.empty(0)  # cues at which the likeliest states jump, in this step
        # What has been found so far. Either makes the result depend on the resolution.
        self.choice_listens = self.cues_teach = False

    def state(self, rows: Array) -> State:
        """Rows as the learner takes them."""
        return tuple(rows.T[: self.numbers]) if self._is_tuple else rows[:, 0]

    def branches(self, rows: Array, probability: Array, step: int) -> list[Branch]:
        """`probability` is (state, present world). What is negligible is left out.

        If cues teach, the likeliest few states are taken apart from the rest, to get finer cells.
        """
        self._probe(rows, probability, step)
        if not self.cues_teach or len(rows) <= _FEW_STATES:
            return self._branches(rows, probability, step)
        groups = np.split(np.argsort(probability.sum(axis=1)), [-_FEW_STATES])
        return [
            replace(branch, sources=group[branch.sources])
            for group in map(np.sort, groups)
            for branch in self._branches(rows[group], probability[group], step)
        ]

    def _branches(self, rows: Array, probability: Array, step: int) -> list[Branch]:
        """The branches of states that all get cells of one size.

        The cue may not matter; or it may sway only the choice, and then its cells are summed; or it
        may teach, and then each cell leads to a state of its own.
        """
        integrates = self.choice_listens or self.cues_teach
        cells = self._fine_cells(len(rows)) if integrates else self._plain_cells
        # A chance that is integrated over the cue is smooth, so some states can stand for the rest.
        sampled = self.choice_listens and not self.cues_teach and len(rows) > _STATES_INTEGRATED
        sample = self._sample(rows, probability, step) if sampled else rows
        if integrates and self.policy.scenario.custom_learner is not None:
            cells = self.jumps(step).cut(cells, sample[:, 0], self._common_jumps)
        points = cells.points(self.policy.scenario.sounds) if self.cues_teach else None
        burrows = Burrows(self.policy, self.state(sample), cells, step)
        found = []
        for outcome in self._outcomes:
            chances = np.zeros(
                (probability.shape[1], len(rows), len(cells) if self.cues_teach else 1)
            )
            for world in outcome.worlds:
                chance = burrows.chance(world, outcome.event)
                if not self.cues_teach and len(cells) > 1:
                    chance = chance.sum(axis=1, keepdims=True)
                if sampled:
                    chance = np.interp(rows[:, :1], sample[:, 0], chance[:, 0])
                chances[world] = chance
            weights = (chances * probability.T[:, :, None]).sum(axis=0).ravel()
            (kept,) = np.nonzero(weights > _NEGLIGIBLE)
            if not len(kept):
                continue
            cue: Array | float = self._any_cue(outcome)
            sources = kept
            if points is not None:
                sources, cell = np.divmod(kept, len(cells))
                cue = np.broadcast_to(points, (len(rows), len(cells)))[sources, cell]
            after = self._after(rows[sources], cue, outcome)
            chances = chances.reshape(len(chances), -1).take(kept, axis=1).T
            branch = Branch(outcome.event, sources, chances, weights[kept], after)
            found.append(branch.without_repeats() if self.cues_teach else branch)
        return found

    def _fine_cells(self, states: int) -> CueCells:
        """A lone state, such as the first, has no others over which its error could average out."""
        each = self._resolution // 4 * (64 if states <= _FEW_STATES else 1)
        cells = CueCells.covering(self.policy.scenario.sounds, each)
        return cells.cut_at(self._forced_up_to).cut_at(self._common_jumps)

    def jumps(self, step: int) -> LearnerJumps:
        """A cue at which a fox comes to believe bad counts as a jump, for the shares jump there."""

        def learned(outcome: Observation, state: State, cue: Array) -> Array:
            return self._learned(state, cue, outcome)[0]

        def believes_bad(outcome: Observation, state: State, cue: Array) -> Array:
            after = self._learned(state, cue, outcome)
            return 1.0 * (self.policy.learner.belief(after if self._is_tuple else after[0]) > 0.5)

        results = [partial(f, o) for f in (learned, believes_bad) for o in self._outcomes]
        return LearnerJumps(self.policy, step, results)

    def _sample(self, rows: Array, probability: Array, step: int) -> Array:
        """In rising order: an even spread of the states, the heavy ones, and any beside a jump."""
        order = np.argsort(rows[:, 0], kind="stable")
        chosen = probability.sum(axis=1)[order] > 2 / _STATES_INTEGRATED
        chosen[:: len(order) // _STATES_INTEGRATED] = chosen[-1] = True
        if self.policy.scenario.custom_learner is not None:
            states = rows[order, 0]
            above = np.searchsorted(states, self.jumps(step).among(states), side="right")
            chosen[above - 1] = chosen[np.minimum(above, len(rows) - 1)] = True
        return rows[order[chosen]]

    def _after(self, rows: Array, cue: Array | float, outcome: Observation) -> Array:
        """Changes the rows in place."""
        for column, numbers in enumerate(self._learned(self.state(rows), cue, outcome)):
            rows[:, column] = numbers
        if self._counts_digs:
            rows[:, -1] += outcome.event.dug
        return rows

    def _learned(self, state: State, cue: Array | float, outcome: Observation) -> tuple[Array, ...]:
        event = outcome.event
        after = self.policy.learner.learn(state, cue, event.dug, outcome.payoff, event.badger)
        if self.policy.scenario.is_bayesian and abs(after).max() > 1e90:
            after = np.where(abs(after) > 1e90, np.sign(after) * CERTAIN, after)  # one certainty
        return after if self._is_tuple else (after,)

    def _any_cue(self, outcome: Observation) -> float:
        return self.policy.scenario.good.cue(outcome.event.badger).mean

    def _probe(self, rows: Array, probability: Array, step: int) -> None:
        """Find whether the cue matters: for some states at every cue, and for all at some cues.

        Dig regions need no probe, since they are integrated exactly. Nor does a Bayesian's
        learning: if cues taught it anything, it would be on a grid.
        """
        policy, scenario = self.policy, self.policy.scenario
        if not scenario.has_cues or policy.follows_regions:
            return
        self.choice_listens |= bool(policy.choice.cue_weight) or scenario.is_bayesian
        if scenario.custom_learner is None:
            return
        likeliest = rows[np.argsort(probability.sum(axis=1))[-_FEW_STATES:], 0]
        self._common_jumps = self.jumps(step).at_cues(likeliest)
        every = self._fine_cells(_STATES_INTEGRATED).bounds[1:-1]
        few = np.r_[every[:: len(every) // 3], every[-1]]
        for some, cues in ((rows[:: 1 + len(rows) // _STATES_PROBED], every), (rows, few)):
            state = (some[:, :1],) if self._is_tuple else some[:, :1]
            if not self.choice_listens:
                self.choice_listens = _varies(policy.learner.advantage(state, cues, step))
            if not self.cues_teach:
                self.cues_teach = any(
                    _varies(self._learned(state, cues, outcome)[0]) for outcome in self._outcomes
                )


def _outcomes(policy: Policy) -> list[Observation]:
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
    """Whether values (state, cue) differ between cues."""
    return bool((values != values[:, :1]).any())

"""Propagate a state of several numbers, by keeping a fixed number of points that represent it.

Such a state soon takes too many values to list, and a grid over it would be too large. So the
distribution is held as n equally weighted *points* for each world of birth. One step has two parts.

1. Branching. Each point becomes a *branch* for every occupant, choice and switch of world, weighted
   by its exact probability. The step's results are sums over these branches.
2. Resampling. The branches are sorted so that neighbours are similar (`ordering.py`), and their
   weights are laid end to end. The next n points are the branches at the positions (k + u) / n, for
   k = 0, 1, ... and one offset u from 0 to 1. This is systematic resampling. It rounds the
   cumulative weight along the sorted order to within 1 / n.

A cue has too many values to branch on. Point k meets the cue at the quantile (v + k g) mod 1,
where g is the golden ratio and v is another offset, so that similar states meet evenly spread cues.

If the offsets are uniformly random, every result is unbiased, even for a learner that jumps or
counts. `replicates.py` therefore repeats the calculation with several sets of offsets, and takes
the error from their spread. The method is a form of array-RQMC (L'Ecuyer, Lécot and Tuffin 2008,
Operations Research 56: 958-975), with the sorting of Gerber and Chopin (2015, Journal of the Royal
Statistical Society B 77: 509-579) done along a simpler curve.
"""

from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from foxabm.common.belief_classes import class_of
from foxabm.common.log_odds import Array
from foxabm.learners import State
from foxabm.learners.bayes import OCCUPANTS
from foxabm.planning.policy import Policy
from foxabm.propagation.episodes import after_step, at_birth, phase_of
from foxabm.propagation.ordering import z_order

_GOLDEN_RATIO = (1 + 5**0.5) / 2
_LEAST_QUANTILE = 1e-16  # keeps a cue finite


@dataclass(frozen=True, eq=False)
class Points:
    """Weighted states of foxes. The last axis of every array has an entry for each."""

    weight: Array  # the probability, among the foxes of its world of birth
    numbers: Array  # the learner's state, with the axes (number, point)
    habit: Array
    born_in: Array  # the index of the world of birth among the true worlds
    world: Array  # the index of the present world
    no_badger: Array  # whether the fox has never dug up a badger
    digs: Array
    payoff: Array  # the total so far
    # The number of episodes and the streak (see `episodes.py`), in two rows. Without [episodes]
    # there are no rows.
    anxiety: Array

    def __len__(self) -> int:
        return len(self.weight)

    def take(self, indices: Array) -> "Points":
        """Return the points at these indices."""
        return Points(*(getattr(self, f.name).take(indices, axis=-1) for f in fields(self)))

    @staticmethod
    def joined(parts: list["Points"]) -> "Points":
        """Return the points of all these parts."""
        names = [field.name for field in fields(Points)]
        return Points(*(np.concatenate([getattr(p, name) for p in parts], -1) for name in names))


class StepResult(NamedTuple):
    """The distribution after one step, before it is resampled."""

    branches: Points
    beliefs: Array  # of each branch
    # For each world of birth: the probability of a dig in this step, and the step's increase in
    # the mean of the total payoff and in the mean of its square.
    gains: Array


class _Burrow(NamedTuple):
    """One kind of occupant, as each point would meet it."""

    badger: bool
    chance: Array
    cue: Array | float
    dig_chance: Array


class Resampler:
    """One propagation with `count` points for each world of birth, and one set of offsets.

    `replicate` seeds the offsets, so the same arguments always give the same result.
    """

    def __init__(self, policy: Policy, count: int, replicate: int) -> None:
        self.policy, self.scenario, self._count = policy, policy.scenario, count
        self._worlds = list(self.scenario.true_worlds.values())
        self._offsets = np.random.default_rng(replicate)
        self._is_tuple = isinstance(policy.learner.start(), tuple)
        self._lattice = np.arange(count * len(self._worlds)) * _GOLDEN_RATIO % 1
        # For each world of birth, the expected number of choices so far that the coarser policy
        # would have made differently. Only replicate 0 counts them.
        self.changed_choices = np.zeros(len(self._worlds))
        self._coarser = None if replicate else policy.coarser_for_decisions

    def steps(self) -> Iterator[StepResult]:
        """Yield the distribution at birth, and then after each step."""
        result = self._newborn()
        yield result
        for step in range(1, self.scenario.steps + 1):
            result = self._branched(self._resampled(result), step)
            yield result

    def _newborn(self) -> StepResult:
        """Return one branch for each world of birth, in the learner's first state."""
        world = np.arange(len(self._worlds), dtype=np.int8)
        ones, zeros = np.ones(len(world)), np.zeros(len(world))
        numbers = np.outer(self.policy.learner.start(), ones)
        digs = zeros.astype(np.int16)
        anxiety = np.tile(digs, (2 if self.scenario.episodes else 0, 1))
        born = Points(ones, numbers, zeros, world, world, ones > 0, digs, zeros, anxiety)
        return StepResult(born, self._beliefs(born), np.zeros((len(world), 3)))

    def _resampled(self, result: StepResult) -> Points:
        """Return `count` equally weighted points for each world of birth, in sorted order."""
        branches = result.branches
        # Branches that differ in anything that a share depends on are kept apart in the order.
        labels = (2 * branches.born_in + branches.world) * 2 + branches.no_badger
        if episodes := self.scenario.episodes:
            labels = len(at_birth(episodes.lasting)) * labels.astype(np.int32)
            labels += phase_of(branches.anxiety, episodes.lasting)
        numbers = branches.numbers
        if self.policy.choice.has_habit:
            numbers = np.vstack([numbers, branches.habit])
        order = z_order(3 * labels + class_of(result.beliefs), numbers)
        cumulative = branches.weight[order].cumsum()
        positions = (np.arange(len(self._lattice)) + self._offsets.random()) / self._count
        chosen = order[np.searchsorted(cumulative[:-1], positions)]
        return replace(branches.take(chosen), weight=np.full(len(chosen), 1 / self._count))

    def _branched(self, points: Points, step: int) -> StepResult:
        """Return the branches for everything that can happen to these points in this step."""
        rabbit, badger = burrows = self._burrows(points, step)
        parts, gains = [], np.zeros((3, len(points)))
        for burrow in burrows:
            chance = burrow.chance * burrow.dig_chance
            payoff = self._payoffs(burrow.badger)[points.world]
            # A payoff r takes the total S to S + r, and its square to S² + (2S + r) r.
            gains += chance, chance * payoff, chance * payoff * (2 * points.payoff + payoff)
            parts.append(self._after(points, burrow, chance, dug=True, step=step))
        if not (self.scenario.has_cues or self.scenario.learner.full_feedback):
            # A fox that passes cannot tell the two burrows apart, so one branch serves for both.
            burrows = [rabbit._replace(chance=rabbit.chance + badger.chance)]
        for burrow in burrows:
            chance = burrow.chance * (1 - burrow.dig_chance)
            parts.append(self._after(points, burrow, chance, dug=False, step=step))
        branches = Points.joined([part for part in parts if len(part)])
        beliefs = self._beliefs(branches)
        if episodes := self.scenario.episodes:
            anxious = beliefs > episodes.anxious_above
            anxiety = after_step(branches.anxiety, anxious, episodes.lasting)
            branches = replace(branches, anxiety=anxiety)
        if self.scenario.worlds_switch:
            branches, beliefs = self._switched(branches), np.tile(beliefs, 2)
        return StepResult(branches, beliefs, self._means(gains).T)

    def _burrows(self, points: Points, step: int) -> list[_Burrow]:
        """Return the rabbit's and the badger's burrow, with their cues and the fox's choice."""
        scenario = self.scenario
        p_badger = np.array([world.p_badger for world in self._worlds])[points.world]
        if strength := scenario.vicious_circle.strength:
            p_badger += strength * self._beliefs(points) * (1 - p_badger)
        chances = 1 - p_badger, p_badger
        if not scenario.has_cues:
            dig_chance = self._dig_chance(points, 0.0, 1.0, step)
            return [_Burrow(badger, chances[badger], 0.0, dig_chance) for badger in OCCUPANTS]
        quantiles = (self._lattice + self._offsets.random()) % 1
        scores, burrows = ndtri(np.maximum(quantiles, _LEAST_QUANTILE)), []
        for badger in OCCUPANTS:
            means, sds = np.array([(w.cue(badger).mean, w.cue(badger).sd) for w in self._worlds]).T
            cue = means[points.world] + sds[points.world] * scores
            dig_chance = self._dig_chance(points, cue, chances[badger], step)
            burrows.append(_Burrow(badger, chances[badger], cue, dig_chance))
        return burrows

    def _dig_chance(
        self, points: Points, cue: Array | float, chance: Array | float, step: int
    ) -> Array:
        """Return the probability of a dig at these cues, in a burrow of probability `chance`."""
        arguments = self._state(points), cue, step, points.habit
        chooses = self.policy.dig_chance(*arguments)
        if self._coarser is not None:
            change = abs(self._coarser.dig_chance(*arguments) - chooses)
            self.changed_choices += self._means(chance * change)
        return np.where(cue <= self.scenario.forced_up_to(step), 1.0, chooses)

    def _after(
        self, points: Points, burrow: _Burrow, chance: Array, *, dug: bool, step: int
    ) -> Points:
        """Return the branches in which points make this choice at this burrow, and then learn.

        Impossible branches are dropped first, since a learner need not be able to handle them.
        """
        points, cue = replace(points, weight=points.weight * chance), burrow.cue
        if not chance.all():
            (possible,) = np.nonzero(chance)
            points, cue = (
                points.take(possible),
                cue[possible] if isinstance(cue, np.ndarray) else cue,
            )
            if not len(points):
                return points
        payoffs = self._payoffs(burrow.badger)
        payoff = payoffs[points.world] if np.ptp(payoffs) else payoffs[0]  # one number is quicker
        outcome = payoff if dug or self.scenario.learner.full_feedback else np.nan
        state = self.policy.learner.learn(
            self._state(points), cue, dug, outcome, burrow.badger, step
        )
        return replace(
            points,
            numbers=np.atleast_2d(state),
            habit=self.policy.choice.next_habit(points.habit, dug),
            no_badger=points.no_badger & (not (dug and burrow.badger)),
            digs=points.digs + np.int16(dug),
            payoff=points.payoff + dug * payoff,
        )

    def _switched(self, points: Points) -> Points:
        """Return each point twice: once in the same world, and once in the other."""
        switching = self.scenario.switching
        leaves = np.array([switching.to_bad, switching.to_good])[points.world]
        stayed = replace(points, weight=points.weight * (1 - leaves))
        left = replace(points, weight=points.weight * leaves, world=1 - points.world)
        return Points.joined([stayed, left])

    def _means(self, values: Array) -> Array:
        """Average the last axis, which runs over resampled points, within each world of birth."""
        return values.reshape(*values.shape[:-1], -1, self._count).mean(axis=-1)

    def _payoffs(self, badger: bool) -> Array:
        """Return the occupant's payoff in each true world."""
        return np.array([self.scenario.payoff(world, badger) for world in self._worlds])

    def _beliefs(self, points: Points) -> Array:
        return self.policy.learner.belief(self._state(points))

    def _state(self, points: Points) -> State:
        """Return the points' states in the form that the learner takes."""
        return tuple(points.numbers) if self._is_tuple else points.numbers[0]

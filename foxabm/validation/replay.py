"""Live each recorded life again, with the exact route's learner, and see what was due.

The replay starts from birth and meets the recorded cues and occupants. It never adopts a recorded
belief, so a slight fault adds up until it shows. A rounded cue leaves the state in doubt, so the
replay carries bounds on it. A recorded belief that fits those bounds then narrows them, which
keeps the doubt from growing.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product
from math import ceil
from typing import Any

import numpy as np
from scipy.special import expit

from foxabm.common.log_odds import CERTAIN, Array, logit
from foxabm.learners import BayesRule, State
from foxabm.planning.policy import Policy
from foxabm.planning.regions import CueRegion
from foxabm.validation.recorded_trials import RecordedTrials

_DOUBLE, _SINGLE = 1e-14, 3e-7  # the relative error of a correct program's step, by its precision
_SAME_BELIEF = 1e-10
_CUES_PER_SD, _MOST_CUES = 16, 32  # tried within the range that a rounded cue stands for


@dataclass(frozen=True)
class Variant:
    """Ways in which a program may differ from the model. The default is the model."""

    gives_belief_in_good: bool = False
    records_before_step: bool = False
    after_a_pass: Callable[[Array], Array] | None = None  # the new state, in place of learning


@dataclass(frozen=True, eq=False)
class Replay:
    """For each row of some lives, what was due."""

    belief: Array  # after the step
    belief_doubt: Array  # how far rounded cues leave it uncertain, either way
    belief_departs: Array  # true only at the first such step of each fox
    fewest_digs: Array  # bounds on the chance of digging
    most_digs: Array
    on_course: Array  # whether no earlier belief of this fox has departed
    decision_departs: Array


def replay(policy: Policy, lives: RecordedTrials, variant: Variant | None = None) -> Replay:
    variant = variant or Variant()
    recorded = 1 - lives.belief if variant.gives_belief_in_good else lives.belief
    single = any(lives.rounding[name].single for name in lives.rounding.keys() - {"outcome"})
    precision = _SINGLE if single else _DOUBLE
    belief_rounding = lives.half_unit("belief") + _SAME_BELIEF + precision
    quietest, loudest = lives.cue_range
    outcome = np.where(lives.seen, lives.payoff, np.nan)

    # With the longest lives first, those that take a step are the first so many.
    longest_first = np.argsort(-lives.lengths, kind="stable")
    starts, lengths = lives.starts[longest_first], lives.lengths[longest_first]
    kind = _OddsBounds if isinstance(policy.learner, BayesRule) else _StateBounds
    bounds = kind(policy, len(starts), precision)
    belief, fits = np.empty(len(lives)), np.empty(len(lives), bool)
    fewest, most, doubt = np.empty((3, len(lives)))
    for step in range(1, lengths[0] + 1):
        rows = starts[: np.count_nonzero(lengths >= step)] + step - 1
        bounds.keep(len(rows))
        cues = _possible_cues(policy, quietest[rows], loudest[rows])
        if variant.records_before_step:
            fits[rows] = bounds.compare(recorded[rows], belief_rounding[rows])
        fewest[rows], most[rows] = _dig_chance(policy, bounds, cues, step)

        low, high = bounds.low, bounds.high
        bounds.learn(cues, lives.dug[rows], outcome[rows], lives.badger[rows])
        if variant.after_a_pass:
            bounds.low = np.where(lives.dug[rows], bounds.low, variant.after_a_pass(low))
            bounds.high = np.where(lives.dug[rows], bounds.high, variant.after_a_pass(high))
        if not variant.records_before_step:
            fits[rows] = bounds.compare(recorded[rows], belief_rounding[rows])
        least, greatest = bounds.beliefs()
        belief[rows], doubt[rows] = (least + greatest) / 2, (greatest - least) / 2

    if "belief" not in lives.rows:
        fits[:] = True
    elif lives.from_table:
        fits |= np.isnan(recorded) & lives.dies  # a dead fox need not give its belief
    on_course = ~lives.any_before(~fits)
    impossible = np.where(lives.dug, ~(most > 0), ~(fewest < 1))
    return Replay(belief, doubt, ~fits & on_course, fewest, most, on_course, impossible & on_course)


def _possible_cues(policy: Policy, quietest: Array, loudest: Array) -> list[Array]:
    """Rising cues that span each of these ranges."""
    if policy.paper_cues is not None and policy.scenario.has_cues:
        nodes = policy.paper_cues
        nearest = np.searchsorted((nodes[1:] + nodes[:-1]) / 2, (quietest + loudest) / 2)
        first = np.minimum(np.searchsorted(nodes, quietest), nearest)
        last = np.maximum(np.searchsorted(nodes, loudest, side="right") - 1, nearest)
        return [nodes[np.minimum(first + k, last)] for k in range(np.max(last - first) + 1)]
    widest = np.max(loudest - quietest)
    if not widest > 0:
        return [quietest]
    sharpest = min(sound.sd for sound in policy.scenario.sounds)
    gaps = np.clip(ceil(_CUES_PER_SD * widest / sharpest), 2, _MOST_CUES)
    return list(np.linspace(quietest, loudest, gaps + 1))


def _dig_chance(
    policy: Policy, bounds: "_StateBounds", cues: list[Array], step: int
) -> tuple[Array, Array]:
    """The least and the greatest chance of digging that the table leaves possible."""
    chances = bounds.chances(cues, min(step, policy.scenario.steps))
    forced_up_to = policy.scenario.forced_up_to(step)
    fewest = np.where(cues[-1] <= forced_up_to, 1, np.min(chances, axis=0))
    most = np.where(cues[0] <= forced_up_to, 1, np.max(chances, axis=0))
    return fewest, most


class _StateBounds:
    """The least and the greatest that each number of each fox's state can be: (number, fox).

    The learner is tried at the corners of that box. Unless cues are rounded, it is one point.
    """

    def __init__(self, policy: Policy, foxes: int, precision: float) -> None:
        self.policy, self.learner, self.precision = policy, policy.learner, precision
        start = self.learner.start()
        self.is_tuple = isinstance(start, tuple)
        self.low = self.high = self._stacked(start, foxes)

    def keep(self, foxes: int) -> None:
        self.low, self.high = self.low[:, :foxes], self.high[:, :foxes]

    def learn(self, cues: list[Array], dug: Array, outcome: Array, badger: Array) -> None:
        after = [
            self._stacked(self.learner.learn(state, cue, dug, outcome, badger), len(dug))
            for state in self._corners()
            for cue in cues
        ]
        self.low, self.high = np.min(after, axis=0), np.max(after, axis=0)

    def chances(self, cues: list[Array], step: int) -> list[Array]:
        """At each corner and cue, with the advantage moved either way by its rounding error."""
        rounding = 100 * self.precision * max(map(abs, self.policy.scenario.true_payoffs))
        chances = []
        for state, cue in product(self._corners(), cues):
            advantage = self.learner.advantage(state, cue, step)
            for error in (-rounding, rounding):
                chances.append(self.policy.choice.chance(advantage + error, cue))
        return chances

    def beliefs(self) -> tuple[Array, Array]:
        beliefs = [self.learner.belief(state) for state in self._corners()]
        return np.min(beliefs, axis=0), np.max(beliefs, axis=0)

    def compare(self, recorded: Array, rounding: Array) -> Array:
        """Whether each recorded belief is possible."""
        least, greatest = self.beliefs()
        rounding = rounding + 1e-7  # a value within rounding of zero moves belief this far
        return (least - rounding <= recorded) & (recorded <= greatest + rounding)

    def _corners(self) -> list[State]:
        ends = [
            [low] if np.array_equal(low, high) else [low, high]
            for low, high in zip(self.low, self.high, strict=True)
        ]
        return [corner if self.is_tuple else corner[0] for corner in product(*ends)]

    def _stacked(self, state: Any, foxes: int) -> Array:
        numbers = state if self.is_tuple else (state,)
        return np.array([np.broadcast_to(number, foxes) for number in numbers], float)


class _OddsBounds(_StateBounds):
    """A Bayesian's bounds. Its state is the log-odds, which a recorded belief can narrow."""

    def learn(self, cues: list[Array], dug: Array, outcome: Array, badger: Array) -> None:
        states = self._widened(cues[0])
        after = np.array([self.learner.learn(states, cue, dug, outcome, badger) for cue in cues])
        # Between two of the cues tried, a parabola strays from their chord by 1/8 of this.
        bend = abs(np.diff(after, 2, axis=0)).max(axis=(0, 1), initial=0)
        self.low = after.min(axis=(0, 1))[None] - bend / 2
        self.high = after.max(axis=(0, 1))[None] + bend / 2

    def _widened(self, cue: Array) -> Array:
        """Both bounds, moved apart by what a correct program's arithmetic may lose in a step.

        Evidence is a difference of squares as large as z^2, with z the cue in sds. And a program
        that holds the belief q itself knows 1 - q, about exp(-log-odds), only to its precision.
        """
        sounds = self.policy.scenario.sounds
        z = np.max([abs(cue - sound.mean) / sound.sd for sound in sounds], axis=0)
        lost = self.precision * (1 + z**2)
        low = self.low[0] - lost - self.precision * abs(self.low[0])
        high = self.high[0] + lost + self.precision * abs(self.high[0])
        low = -np.logaddexp(-low, np.log(self.precision))
        blur = self.precision * np.exp(np.minimum(high, 100))
        high = np.where(blur < 1, high - np.log1p(-np.minimum(blur, 1 - 1e-16)), CERTAIN)
        return np.array([low, high])

    def chances(self, cues: list[Array], step: int) -> list[Array]:
        """With the error of the policy's edges, which lie among cues or else among beliefs."""
        policy, error = self.policy, self.policy.edge_error
        states = np.array([self.low[0], self.high[0]])
        if policy.scenario.has_cues:
            cues = [cues[0] - error, cues[len(cues) // 2], cues[-1] + error]
            if policy.follows_regions and isinstance(region := policy.region(step), CueRegion):
                states = np.concatenate([states, *region.nodes_in_doubt(states)])
        else:
            states += [[-error], [error]]
        return [policy.dig_chance(state, cue, step) for state in states for cue in cues]

    def beliefs(self) -> tuple[Array, Array]:
        return expit(self.low[0]), expit(self.high[0])

    def compare(self, recorded: Array, rounding: Array) -> Array:
        low = np.maximum(self.low, logit(np.clip(recorded - rounding, 0, 1)))
        high = np.minimum(self.high, logit(np.clip(recorded + rounding, 0, 1)))
        least, greatest = self.beliefs()
        fits = (least - rounding <= recorded) & (recorded <= greatest + rounding)
        narrowed = fits & (low <= high)
        self.low = np.where(narrowed, low, self.low)
        self.high = np.where(narrowed, high, self.high)
        return fits

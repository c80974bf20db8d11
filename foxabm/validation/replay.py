"""Recompute each recorded life with the policy's learner, to find what the model expects.

The replay starts from birth, and gives the learner the recorded cues, decisions and occupants. It
never replaces its own belief by a recorded one, so a slight fault accumulates until it shows.

A rounded cue leaves the learner's state uncertain, so the replay carries a lower and an upper bound
on the state. For a Bayesian, a recorded belief that is consistent with the bounds then narrows
them, which stops the uncertainty from growing during a life.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import product
from math import ceil, prod
from typing import Any

import numpy as np
from scipy.special import expit

from foxabm.common.log_odds import CERTAIN, Array, logit
from foxabm.learners import BayesRule, State
from foxabm.planning.policy import Policy
from foxabm.planning.regions import CueRegion
from foxabm.validation.recorded_trials import RecordedTrials

# The relative error that a correct program may make in one step, in double and single precision.
_DOUBLE, _SINGLE = 1e-14, 3e-7
_SAME_BELIEF = 1e-10  # beliefs this close count as equal
# A rounded cue stands for a range of cues. The range is divided into equal parts, and the cues at
# their ends are tried. These are the number of parts per standard deviation, and the most in all.
_PARTS_PER_SD, _MOST_PARTS = 16, 32
_MOST_CORNERS = 16  # of the box around a state, which has 2 ** n for a state of n numbers


@dataclass(frozen=True)
class Variant:
    """Common mistakes that a replay can imitate. The defaults give the correct model."""

    gives_belief_in_good: bool = False
    records_before_step: bool = False
    # If given, this replaces learning after a pass. It maps the old state to the new one.
    after_a_pass: Callable[[Array], Array] | None = None


@dataclass(frozen=True, eq=False)
class Replay:
    """What the model expects in each recorded step. Each array has an entry for each row."""

    belief: Array  # after the step
    belief_error: Array  # half the distance between the bounds on that belief
    belief_departs: Array  # true only at the first such step of each fox
    min_dig_chance: Array  # the lower and upper bounds on the probability of digging
    max_dig_chance: Array
    matched_so_far: Array  # true unless an earlier belief of this fox has departed
    decision_departs: Array  # the decision was impossible, and all earlier beliefs matched


def replay(policy: Policy, lives: RecordedTrials, variant: Variant | None = None) -> Replay:
    """Replay these lives under the policy, or under a mistaken `variant` of it."""
    variant = variant or Variant()
    recorded = 1 - lives.belief if variant.gives_belief_in_good else lives.belief
    single = any(lives.rounding[name].single for name in lives.rounding.keys() - {"outcome"})
    precision = _SINGLE if single else _DOUBLE
    belief_rounding = lives.rounding_error("belief") + _SAME_BELIEF + precision
    lowest, highest = lives.cue_range
    outcome = np.where(lives.seen, lives.payoff, np.nan)
    habits = lives.habits(policy.choice.next_habit)

    # With the longest lives first, the foxes that take any given step are at the front.
    longest_first = np.argsort(-lives.lengths, kind="stable")
    starts, lengths = lives.starts[longest_first], lives.lengths[longest_first]
    kind = _LogOddsBounds if isinstance(policy.learner, BayesRule) else _StateBounds
    bounds = kind(policy, len(starts), precision)
    belief, fits = np.empty(len(lives)), np.empty(len(lives), bool)
    min_chance, max_chance, error = np.empty((3, len(lives)))
    for step in range(1, lengths[0] + 1):
        rows = starts[: np.count_nonzero(lengths >= step)] + step - 1
        bounds.keep(len(rows))
        cues = _possible_cues(policy, lowest[rows], highest[rows])
        if variant.records_before_step:
            fits[rows] = bounds.compare(recorded[rows], belief_rounding[rows])
        min_chance[rows], max_chance[rows] = _dig_chance(policy, bounds, cues, step, habits[rows])

        low, high = bounds.low, bounds.high
        bounds.learn(
            cues,
            lives.dug[rows],
            outcome[rows],
            lives.badger[rows],
            min(step, policy.scenario.steps),
        )
        if variant.after_a_pass:
            bounds.low = np.where(lives.dug[rows], bounds.low, variant.after_a_pass(low))
            bounds.high = np.where(lives.dug[rows], bounds.high, variant.after_a_pass(high))
        if not variant.records_before_step:
            fits[rows] = bounds.compare(recorded[rows], belief_rounding[rows])
        least, greatest = bounds.beliefs()
        belief[rows], error[rows] = (least + greatest) / 2, (greatest - least) / 2

    if "belief" not in lives.rows:
        fits[:] = True
    elif lives.from_table:
        fits |= np.isnan(recorded) & lives.dies  # a dead fox need not give its belief
    matched_so_far = ~lives.any_before(~fits)
    impossible = np.where(lives.dug, ~(max_chance > 0), ~(min_chance < 1))
    return Replay(
        belief,
        error,
        ~fits & matched_so_far,
        min_chance,
        max_chance,
        matched_so_far,
        impossible & matched_so_far,
    )


def _possible_cues(policy: Policy, lowest: Array, highest: Array) -> list[Array]:
    """Return cues, in increasing order, that span each fox's range from `lowest` to `highest`.

    Each array of the list has an entry for each fox. On the paper's grid, only its cues are used.
    """
    if policy.paper_cues is not None and policy.scenario.has_cues:
        nodes = policy.paper_cues
        nearest = np.searchsorted((nodes[1:] + nodes[:-1]) / 2, (lowest + highest) / 2)
        first = np.minimum(np.searchsorted(nodes, lowest), nearest)
        last = np.maximum(np.searchsorted(nodes, highest, side="right") - 1, nearest)
        return [nodes[np.minimum(first + k, last)] for k in range(np.max(last - first) + 1)]
    widest = np.max(highest - lowest)
    if not widest > 0:
        return [lowest]
    sharpest = min(normal.sd for normal in policy.scenario.distinct_cues)
    parts = np.clip(ceil(_PARTS_PER_SD * widest / sharpest), 2, _MOST_PARTS)
    return list(np.linspace(lowest, highest, parts + 1))


def _dig_chance(
    policy: Policy, bounds: "_StateBounds", cues: list[Array], step: int, habit: Array
) -> tuple[Array, Array]:
    """Return the least and greatest probability of digging, allowing for rounding and exposure."""
    chances = bounds.chances(cues, min(step, policy.scenario.steps), habit)
    forced_up_to = policy.scenario.forced_up_to(step)
    min_chance = np.where(cues[-1] <= forced_up_to, 1, np.min(chances, axis=0))
    max_chance = np.where(cues[0] <= forced_up_to, 1, np.max(chances, axis=0))
    return min_chance, max_chance


class _StateBounds:
    """Lower and upper bounds on each fox's state, for a learner of any kind.

    A state may have several components, so `low` and `high` have the axes (component, fox). For
    each fox they define a box. Unless cues are rounded, the box is a single point.
    """

    def __init__(self, policy: Policy, foxes: int, precision: float) -> None:
        self.policy, self.learner, self.precision = policy, policy.learner, precision
        start = self.learner.start()
        self.is_tuple = isinstance(start, tuple)
        self.low = self.high = self._stacked(start, foxes)

    def keep(self, foxes: int) -> None:
        """Keep the first `foxes` foxes, and drop the rest, whose lives have ended."""
        self.low, self.high = self.low[:, :foxes], self.high[:, :foxes]

    def learn(
        self, cues: list[Array], dug: Array, outcome: Array, badger: Array, step: int
    ) -> None:
        """Update the bounds to cover what is learned anywhere in the box, from any possible cue."""

        def after(state: State) -> Array:
            learned = (self.learner.learn(state, cue, dug, outcome, badger, step) for cue in cues)
            return np.array([self._stacked(each, len(dug)) for each in learned])

        low, high = self._range(after)
        self.low, self.high = low.min(axis=0), high.max(axis=0)

    def chances(self, cues: list[Array], step: int, habit: Array) -> list[Array]:
        """Return the least and the greatest probability of digging in the box, at each cue.

        The advantage is also lowered and raised by its error, from rounding and from any plan.
        """
        rounding = 100 * self.precision * max(map(abs, self.policy.scenario.true_payoffs))
        choice, error, chances = self.policy.choice, rounding + self.policy.advantage_error, []
        for cue in cues:
            low, high = self._range(partial(self.learner.advantage, cue=cue, step=step))
            chances += [
                choice.chance(choice.with_habit(x, habit), cue) for x in (low - error, high + error)
            ]
        return chances

    def beliefs(self) -> tuple[Array, Array]:
        """Return the least and the greatest belief that each fox can have."""
        least, greatest = self._range(self.learner.belief)
        return least.clip(0, 1), greatest.clip(0, 1)

    def compare(self, recorded: Array, rounding: Array) -> Array:
        """Return whether each recorded belief is within `rounding` of a possible one."""
        least, greatest = self.beliefs()
        # A learner with no belief is given a stand-in one, derived from its advantage. That jumps
        # by up to 1e-7 as the advantage crosses zero, which a rounding error can make it do.
        rounding = rounding + 1e-7
        return (least - rounding <= recorded) & (recorded <= greatest + rounding)

    def _range(self, function: Callable[[State], Array]) -> tuple[Array, Array]:
        """Return the least and the greatest value of a function over each fox's box.

        The function is evaluated at every corner. If there are too many corners, each component is
        moved to its two ends in turn, and the changes are added up. That is exact for a linear
        function, and the box is small.
        """

        def at(point: Any) -> Array:
            return function(tuple(point) if self.is_tuple else point[0])

        ends = [
            [low] if np.array_equal(low, high) else [low, high]
            for low, high in zip(self.low, self.high, strict=True)
        ]
        if prod(map(len, ends)) <= _MOST_CORNERS:
            values = [at(corner) for corner in product(*ends)]
            return np.min(values, axis=0), np.max(values, axis=0)
        centre = (self.low + self.high) / 2
        middle = least = greatest = at(centre)
        for k, pair in enumerate(ends):
            moved = [at([*centre[:k], end, *centre[k + 1 :]]) for end in pair]
            with np.errstate(invalid="ignore"):  # an advantage may be infinite
                changes = np.nan_to_num(np.array(moved) - middle)
            least = least + changes.min(axis=0, initial=0)
            greatest = greatest + changes.max(axis=0, initial=0)
        return least, greatest

    def _stacked(self, state: Any, foxes: int) -> Array:
        """Return a learner's state as an array with the axes (component, fox)."""
        numbers = state if self.is_tuple else (state,)
        return np.array([np.broadcast_to(number, foxes) for number in numbers], float)


class _LogOddsBounds(_StateBounds):
    """Bounds on a Bayesian's state, which is its log-odds. A recorded belief can narrow them."""

    def learn(
        self, cues: list[Array], dug: Array, outcome: Array, badger: Array, step: int
    ) -> None:
        """Update the bounds, allowing for arithmetic error and for the cues between those tried."""
        states = self._widened(cues[0])
        after = np.array([self.learner.learn(states, cue, dug, outcome, badger) for cue in cues])
        # The new log-odds is roughly a parabola in the cue. Between two of the cues tried, a
        # parabola differs from a straight line by at most 1/8 of its second difference. Allowing
        # 1/2 leaves a margin for curves that are not parabolas.
        second_difference = abs(np.diff(after, 2, axis=0)).max(axis=(0, 1), initial=0)
        self.low = after.min(axis=(0, 1))[None] - second_difference / 2
        self.high = after.max(axis=(0, 1))[None] + second_difference / 2

    def _widened(self, cue: Array) -> Array:
        """Return both bounds, moved apart by a correct program's arithmetic error in one step.

        There are two sources of error. The log-likelihood ratio is a difference of terms as large
        as z^2, where z is the cue's distance from a mean in standard deviations. And a program that
        stores the belief q itself knows 1 - q, which is about exp(-log-odds), only to within its
        floating-point precision.
        """
        normals = self.policy.scenario.distinct_cues
        z = np.max([abs(cue - normal.mean) / normal.sd for normal in normals], axis=0)
        lost = self.precision * (1 + z**2)
        low = self.low[0] - lost - self.precision * abs(self.low[0])
        high = self.high[0] + lost + self.precision * abs(self.high[0])
        low = -np.logaddexp(-low, np.log(self.precision))
        relative_error = self.precision * np.exp(np.minimum(high, 100))
        high = np.where(
            relative_error < 1, high - np.log1p(-np.minimum(relative_error, 1 - 1e-16)), CERTAIN
        )
        return np.array([low, high])

    def chances(self, cues: list[Array], step: int, habit: Array) -> list[Array]:
        """Return the probabilities of digging at both bounds, allowing for `policy.edge_error`.

        That error is in cue units if the scenario has cues, and in log-odds if it has none. A habit
        moves the edges, so the error of the advantage is then allowed for instead.
        """
        if self.policy.choice.has_habit:
            return super().chances(cues, step, habit)
        policy, error = self.policy, self.policy.edge_error
        states = np.array([self.low[0], self.high[0]])
        if policy.scenario.has_cues:
            cues = [cues[0] - error, cues[len(cues) // 2], cues[-1] + error]
            if policy.follows_regions and isinstance(region := policy.region(step), CueRegion):
                states = np.concatenate([states, *region.uncertain_nodes(states)])
        else:
            states += [[-error], [error]]
        return [policy.dig_chance(state, cue, step) for state in states for cue in cues]

    def beliefs(self) -> tuple[Array, Array]:
        """Return the least and the greatest belief that each fox can have."""
        return expit(self.low[0]), expit(self.high[0])

    def compare(self, recorded: Array, rounding: Array) -> Array:
        """Return whether each recorded belief is possible, and if so narrow the bounds to it."""
        low = np.maximum(self.low, logit(np.clip(recorded - rounding, 0, 1)))
        high = np.minimum(self.high, logit(np.clip(recorded + rounding, 0, 1)))
        least, greatest = self.beliefs()
        fits = (least - rounding <= recorded) & (recorded <= greatest + rounding)
        narrowed = fits & (low <= high)
        self.low = np.where(narrowed, low, self.low)
        self.high = np.where(narrowed, high, self.high)
        return fits

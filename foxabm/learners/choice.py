"""The choice rule, which turns any learner's advantage into a probability of digging.

    net advantage = advantage + stickiness * habit + bias - cue_weight * cue
    P(dig)        = lapse / 2 + (1 - lapse) * logistic(net advantage / noise)

With a noise of 0, the logistic is replaced by 1 where the net advantage is above zero, and by 0
elsewhere. A *lapse* is a step in which the fox tosses a fair coin instead of choosing. In tables,
the net advantage is called `pull`.

The *habit* is a running average of the fox's choices, from -1 (it always passes) to 1 (it always
digs). It is 0 at birth. It is kept beside the learner's state, and is no part of it.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import expit

from foxabm.common.log_odds import Array
from foxabm.scenario import Scenario
from foxabm.scenario.sections import CHOICE_KEYS, HABIT_KEYS

# A net advantage no larger than this fraction of |bias| + |stickiness| is taken for rounding error.
# It counts as a tie, and a fox without noise does not dig on a tie.
ROUNDING_OF_BIAS = 1e-12


@dataclass(frozen=True)
class ChoiceRule:
    """The parameters of the choice rule. In a fit, each of them may be an array."""

    noise: Any = 0.0
    bias: Any = 0.0
    lapse: Any = 0.0
    cue_weight: Any = 0.0
    stickiness: Any = 0.0
    habit_rate: Any = 1.0

    @classmethod
    def of(cls, scenario: Scenario) -> "ChoiceRule":
        """Return the choice rule that a scenario's [learner] table sets."""
        return cls(**{key: getattr(scenario.learner, key) for key in (*CHOICE_KEYS, *HABIT_KEYS)})

    @property
    def is_random(self) -> bool:
        """Whether a choice needs a random draw, because of noise or lapses."""
        return bool(self.noise or self.lapse)

    @cached_property
    def has_habit(self) -> bool:
        """Whether earlier choices affect this one, other than through what they taught."""
        return bool(np.any(self.stickiness))

    def with_habit(self, advantage: Any, habit: Any) -> Array:
        """Return advantage + stickiness * habit. The other methods take this as their advantage."""
        return advantage + self.stickiness * habit if self.has_habit else advantage

    def next_habit(self, habit: Any, dug: Any) -> Any:
        """Return the habit after a step: habit + habit_rate * ((1 if dug else -1) - habit)."""
        if not self.has_habit:
            return habit
        return habit + self.habit_rate * (np.where(dug, 1.0, -1.0) - habit)

    @property
    def tie_margin(self) -> Any:
        """The net advantage that a fox without noise must exceed in order to dig."""
        return ROUNDING_OF_BIAS * (abs(self.bias) + abs(self.stickiness))

    def net_advantage(self, advantage: Any, cue: Any) -> Array:
        """Return the net advantage, which is advantage + bias - cue_weight * cue."""
        return advantage + self.bias - self.cue_weight * cue

    def with_lapses(self, chance: Any) -> Array:
        """Return the probability of digging, given what it would be without lapses."""
        return self.lapse / 2 + (1 - self.lapse) * chance

    def chance(self, advantage: Any, cue: Any) -> Array:
        """Return the probability of digging."""
        return self.with_lapses(expit(self._log_odds(advantage, cue)))

    def log_chance(self, advantage: Any, cue: Any, dug: Any) -> Array:
        """Return the log probability of the choice `dug`, accurate even if it is very unlikely."""
        log_odds = self._log_odds(advantage, cue) * np.where(dug, 1.0, -1.0)
        without_lapses = np.minimum(log_odds, 0) - np.log1p(np.exp(-np.abs(log_odds)))
        if not np.any(self.lapse):
            return without_lapses
        with np.errstate(divide="ignore"):
            return np.logaddexp(np.log(self.lapse / 2), np.log1p(-self.lapse) + without_lapses)

    def mean_chance(self, advantage: Array, cue: Array) -> Array:
        """Return the mean probability of digging in each interval between neighbouring cues.

        The cues lie along the last axis, which is one shorter in the result. The net advantage is
        taken to be linear within an interval. If a and b are its values at the two ends, divided
        by the noise, then the mean of the logistic is

            (softplus(b) - softplus(a)) / (b - a),  where softplus(x) = ln(1 + exp(x))

        This stays accurate however small the noise is. Where a and b are so close that the
        division would magnify rounding error, the value at the midpoint is used instead.
        """
        net = np.clip(self.net_advantage(advantage, cue), -1e100, 1e100)
        if self.noise:
            net = net / max(self.noise, 1e-200)
            integral = np.maximum(net, 0) + np.log1p(np.exp(-np.abs(net)))
            least_rise = 1e-5 + 1e-9 * np.abs(net[..., 1:])
        else:
            integral, least_rise = np.maximum(net, 0), np.zeros(1)
        rise = np.diff(net)
        flat = np.abs(rise) <= least_rise
        mean = np.diff(integral) / np.where(flat, 1, rise)
        if flat.any():
            middle = (net[..., 1:] - rise / 2)[flat]
            mean[flat] = expit(middle) if self.noise else middle > self.tie_margin
        return self.with_lapses(mean.clip(0, 1))

    def _log_odds(self, advantage: Any, cue: Any) -> Array:
        """Return the log-odds of digging, apart from lapses. Without noise they are infinite."""
        net = self.net_advantage(advantage, cue)
        with np.errstate(all="ignore"):
            with_noise = np.divide(net, self.noise)
        if np.all(self.noise):
            return with_noise
        without_noise = np.where(net > self.tie_margin, np.inf, -np.inf)
        return np.where(self.noise > 0, with_noise, without_noise)

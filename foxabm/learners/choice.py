"""The one rule that turns any learner's advantage into a chance of digging.

    pull   = advantage + bias - cue_weight * cue
    chance = lapse / 2 + (1 - lapse) * logistic(pull / noise)

At noise 0 the logistic is 1 where the pull is above zero, and 0 elsewhere.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import expit

from foxabm.common.log_odds import Array
from foxabm.scenario import Scenario

ROUNDING_OF_BIAS = 1e-12  # an advantage that cancels the bias to within this share of it is a tie


@dataclass(frozen=True)
class ChoiceRule:
    """In a fit, each field may be an array."""

    noise: Any = 0.0
    bias: Any = 0.0
    lapse: Any = 0.0
    cue_weight: Any = 0.0

    @classmethod
    def of(cls, scenario: Scenario) -> "ChoiceRule":
        keys = scenario.learner
        return cls(keys.noise, keys.bias, keys.lapse, keys.cue_weight)

    @property
    def is_random(self) -> bool:
        """Whether a choice needs luck."""
        return bool(self.noise or self.lapse)

    def pull(self, advantage: Any, cue: Any) -> Array:
        return advantage + self.bias - self.cue_weight * cue

    def with_lapses(self, chance: Any) -> Array:
        return self.lapse / 2 + (1 - self.lapse) * chance

    def chance(self, advantage: Any, cue: Any) -> Array:
        """The chance of digging."""
        return self.with_lapses(expit(self._log_odds(advantage, cue)))

    def log_chance(self, advantage: Any, cue: Any, dug: Any) -> Array:
        """The log of the chance of the choice that was made, accurate however small."""
        towards = self._log_odds(advantage, cue) * np.where(dug, 1.0, -1.0)
        meant = np.minimum(towards, 0) - np.log1p(np.exp(-np.abs(towards)))
        if not np.any(self.lapse):
            return meant
        with np.errstate(divide="ignore"):
            return np.logaddexp(np.log(self.lapse / 2), np.log1p(-self.lapse) + meant)

    def mean_chance(self, advantage: Array, cue: Array) -> Array:
        """The mean chance between each two neighbouring cues, which lie along the last axis.

        The pull is taken as straight between them. With a and b its ends over the noise, the mean
        of the logistic is (softplus(b) - softplus(a)) / (b - a), which stays accurate however
        sharp the choice is.
        """
        pull = np.clip(self.pull(advantage, cue), -1e100, 1e100)
        if self.noise:
            pull = pull / max(self.noise, 1e-200)
            integral = np.maximum(pull, 0) + np.log1p(np.exp(-np.abs(pull)))
            least_rise = 1e-5 + 1e-9 * np.abs(pull[..., 1:])
        else:
            integral, least_rise = np.maximum(pull, 0), np.zeros(1)
        rise = np.diff(pull)
        level = np.abs(rise) <= least_rise
        mean = np.diff(integral) / np.where(level, 1, rise)
        if level.any():
            middle = (pull[..., 1:] - rise / 2)[level]
            mean[level] = (
                expit(middle) if self.noise else middle > ROUNDING_OF_BIAS * abs(self.bias)
            )
        return self.with_lapses(mean.clip(0, 1))

    def _log_odds(self, advantage: Any, cue: Any) -> Array:
        pull = self.pull(advantage, cue)
        with np.errstate(all="ignore"):
            soft = np.divide(pull, self.noise)
        if np.all(self.noise):
            return soft
        sharp = np.where(pull > ROUNDING_OF_BIAS * np.abs(self.bias), np.inf, -np.inf)
        return np.where(self.noise > 0, soft, sharp)

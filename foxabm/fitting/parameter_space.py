"""The free parameters, and the three scales that each is seen on.

natural       as in a scenario, within its bounds
transformed   unbounded: the logit between two bounds, or the log of the distance from one
standard      transformed, then shifted and scaled so that the vague prior is N(0, I)

The standard scale takes its units from the data, so payoffs in hundreds and cues far from zero
are fitted as well as any others.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import expit, logit

from foxabm.common.log_odds import Array
from foxabm.fitting.likelihood import Values
from foxabm.fitting.normal import Normal

_WIDTH = 1.5  # of the vague prior, on a log or logit scale
_FARTHEST = 30  # on those scales, so that no value rounds on to its bound

IN_PAYOFF_UNITS = ("bias", "cue_weight", "first_value")


@dataclass(frozen=True)
class Free:
    name: str
    usual: float  # the centre of the vague prior
    low: float = -math.inf
    high: float = math.inf

    @property
    def scale(self) -> str:
        return ("linear", "log", "logit")[math.isfinite(self.low) + math.isfinite(self.high)]

    def natural(self, transformed: Any) -> Array:
        if self.scale == "linear":
            return transformed
        if self.scale == "logit":
            share = expit(np.clip(transformed, -_FARTHEST, _FARTHEST))
            return self.low + (self.high - self.low) * share
        distance = np.exp(np.clip(transformed - self.centre, -_FARTHEST, _FARTHEST) + self.centre)
        return self.low + distance if math.isfinite(self.low) else self.high - distance

    def transformed(self, natural: Any) -> Array:
        if self.scale == "linear":
            return natural
        if self.scale == "logit":
            return logit((natural - self.low) / (self.high - self.low))
        return np.log(natural - self.low if math.isfinite(self.low) else self.high - natural)

    @property
    def centre(self) -> float:
        """The usual value, transformed. One that lies on a bound is moved inside."""
        if self.usual not in (self.low, self.high):
            return float(self.transformed(self.usual))
        if self.scale == "log":
            return 0.0
        return -2.0 if self.usual == self.low else 2.0

    @property
    def width(self) -> float:
        return max(abs(self.usual), 1.0) if self.scale == "linear" else _WIDTH


@dataclass(frozen=True)
class Units:
    payoff: float  # the size of a typical advantage
    cue_mean: float
    cue_sd: float


@dataclass(frozen=True)
class Space:
    free: tuple[Free, ...]
    units: Units

    @property
    def names(self) -> list[str]:
        return [free.name for free in self.free]

    @cached_property
    def _centre(self) -> Array:
        centre = {free.name: free.centre for free in self.free}
        if "noise" in centre:
            centre["noise"] = math.log(self.units.payoff / 2)
        return np.array(list(centre.values()))

    @cached_property
    def _axes(self) -> Array:
        """Transformed = centre + axes @ standard. The standard bias is that at the mean cue."""
        units, names = self.units, self.names
        widths = {free.name: free.width for free in self.free}
        widths |= dict.fromkeys(IN_PAYOFF_UNITS, 2 * units.payoff)
        widths["cue_weight"] /= units.cue_sd
        axes = np.diag([widths[name] for name in names])
        if "cue_weight" in names:
            bias, cue_weight = names.index("bias"), names.index("cue_weight")
            axes[bias, cue_weight] = widths["cue_weight"] * units.cue_mean
        return axes

    def transformed(self, standard: Array) -> Array:
        return self._centre + standard @ self._axes.T

    def transformed_normal(self, standard: Normal) -> Normal:
        covariance = self._axes @ standard.covariance @ self._axes.T
        return Normal(self.transformed(standard.mean), covariance)

    def natural(self, standard: Array) -> Values:
        """Points [..., parameter] as named values."""
        transformed = self.transformed(standard)
        return {free.name: free.natural(transformed[..., k]) for k, free in enumerate(self.free)}

    def spread(self, shared: Array) -> Array:
        """How far subjects are expected to differ, before the data say: half the vague prior's
        width. In payoff units it is no more than the noise, which is what a choice can show."""
        noise = self.natural(shared).get("noise", 1.0)
        in_payoff = min(noise / (2 * self.units.payoff), 0.5)
        return np.array([in_payoff if name in IN_PAYOFF_UNITS else 0.5 for name in self.names])

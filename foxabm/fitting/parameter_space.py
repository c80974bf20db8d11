"""Define the free parameters, their three scales and their vague prior.

Natural scale
    The value as it is written in a scenario, within its bounds.
Transformed scale
    An unbounded value, on which the group prior is normal. For a natural value x, it is

        logit((x - low) / (high - low))     with two bounds
        ln(distance of x from the bound)    with one bound
        x                                   with none

Standard scale
    The transformed values, after the affine map that makes the vague prior Normal(0, I).

The vague prior is a weakly informative normal distribution on the transformed scale. It is the
prior for the group's mean, and for the parameters of a subject who is fitted alone. Its centre and
width are scaled to the data, so data with payoffs in the hundreds, or with cues far from zero, are
fitted as accurately as any others.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import expit, logit

from foxabm.common.log_odds import Array
from foxabm.fitting.likelihood import ParameterValues
from foxabm.fitting.normal import Normal

_VAGUE_SD = 1.5  # the standard deviation of the vague prior, on a log or logit scale
# A logit is clipped at this distance from 0, and a log at this distance from the default's, so that
# no natural value rounds to its bound.
_CLIP = 30


@dataclass(frozen=True)
class FreeParameter:
    """A parameter to estimate, with its default value and its bounds on the natural scale.

    The vague prior is centred on the default value, except for `noise`, whose centre
    `ParameterSpace` takes from the data.
    """

    name: str
    default: float
    low: float = -math.inf
    high: float = math.inf
    # If it is in payoff units, the sd of its vague prior as a multiple of a typical advantage.
    in_advantages: float | None = None
    typical_size: float | None = None  # the `scale` that a custom learner's `Parameter` declares

    @property
    def scale(self) -> str:
        """The name of the transformation: "linear", "log" or "logit", for 0, 1 or 2 bounds."""
        return ("linear", "log", "logit")[math.isfinite(self.low) + math.isfinite(self.high)]

    @property
    def is_of_unknown_size(self) -> bool:
        """Whether nothing but its default says in what units the parameter is."""
        return self.scale == "linear" and not (self.in_advantages or self.typical_size)

    def natural(self, transformed: Any) -> Array:
        """Convert values from the transformed scale to the natural scale."""
        if self.scale == "linear":
            return transformed
        if self.scale == "logit":
            fraction = expit(np.clip(transformed, -_CLIP, _CLIP))
            return self.low + (self.high - self.low) * fraction
        distance = np.exp(np.clip(transformed - self.centre, -_CLIP, _CLIP) + self.centre)
        return self.low + distance if math.isfinite(self.low) else self.high - distance

    def transformed(self, natural: Any) -> Array:
        """Convert values from the natural scale to the transformed scale."""
        if self.scale == "linear":
            return natural
        if self.scale == "logit":
            return logit((natural - self.low) / (self.high - self.low))
        return np.log(natural - self.low if math.isfinite(self.low) else self.high - natural)

    @property
    def centre(self) -> float:
        """The mean of the vague prior, which is the default value on the transformed scale.

        A default on a bound would transform to infinity, so it is moved inside: to a distance of 1
        from a single bound, or to a logit of -2 or 2 between two bounds. With one bound, a
        declared typical size is the centre's distance from that bound, whatever the default.
        """
        if self.scale == "log" and self.typical_size is not None:
            return math.log(self.typical_size)
        if self.default not in (self.low, self.high):
            return float(self.transformed(self.default))
        if self.scale == "log":
            return 0.0
        return -2.0 if self.default == self.low else 2.0

    @property
    def prior_sd(self) -> float:
        """The sd of the vague prior on the transformed scale, before any scaling to the data."""
        size = self.typical_size or max(abs(self.default), 1.0)
        return size if self.scale == "linear" else _VAGUE_SD


@dataclass(frozen=True)
class DataScales:
    """The typical magnitudes in the data, to which the vague prior is scaled.

    `advantage` is the size of a typical advantage, in payoff units. The cues' mean and sd are over
    all trials in which a subject made a free choice.
    """

    advantage: float
    cue_mean: float
    cue_sd: float


@dataclass(frozen=True)
class ParameterSpace:
    """The free parameters of one learner, and the conversion of points from the standard scale.

        transformed = centre + axes @ standard

    So on the transformed scale, the vague prior is Normal(centre, axes @ axes.T).
    """

    free: tuple[FreeParameter, ...]
    units: DataScales

    @property
    def names(self) -> list[str]:
        """The names of the free parameters, in the order of a point's last axis."""
        return [free.name for free in self.free]

    @cached_property
    def _payoff_sds(self) -> dict[str, float]:
        """The sd of the vague prior of each parameter that is in payoff units."""
        sizes = {free.name: free.in_advantages for free in self.free}
        return {name: size * self.units.advantage for name, size in sizes.items() if size}

    @cached_property
    def _centre(self) -> Array:
        """The mean of the vague prior. `noise` is centred on half a typical advantage."""
        centre = {free.name: free.centre for free in self.free}
        if "noise" in centre:
            centre["noise"] = math.log(self.units.advantage / 2)
        return np.array(list(centre.values()))

    @cached_property
    def axes(self) -> Array:
        """The matrix that scales standard coordinates to the transformed scale.

        Its diagonal holds the vague prior's standard deviations. For a parameter in payoff units,
        that is a multiple of a typical advantage, and for `cue_weight` it is also divided by the
        cues' sd.

        One entry off the diagonal centres the cue, as one centres a predictor in a regression. The
        standard coordinate of `bias`, and its sd, then refer to the bias at the mean cue:

            bias - cue_weight * mean cue
        """
        units, names = self.units, self.names
        sds = {free.name: free.prior_sd for free in self.free} | self._payoff_sds
        if "cue_weight" in names:
            sds["cue_weight"] /= units.cue_sd
        axes = np.diag([sds[name] for name in names])
        if {"bias", "cue_weight"} <= {*names}:
            bias, cue_weight = names.index("bias"), names.index("cue_weight")
            axes[bias, cue_weight] = sds["cue_weight"] * units.cue_mean
        return axes

    def transformed(self, standard: Array) -> Array:
        """Convert points [..., parameter] from the standard scale to the transformed scale."""
        return self._centre + standard @ self.axes.T

    def transformed_normal(self, standard: Normal) -> Normal:
        """Convert a normal distribution from the standard scale to the transformed scale."""
        covariance = self.axes @ standard.covariance @ self.axes.T
        return Normal(self.transformed(standard.mean), covariance)

    def natural(self, standard: Array) -> ParameterValues:
        """Convert points [..., parameter] on the standard scale to natural values, by name."""
        transformed = self.transformed(standard)
        return {free.name: free.natural(transformed[..., k]) for k, free in enumerate(self.free)}

    def expected_spread(self, noise: float) -> Array:
        """Return the sd between subjects that is expected in advance, on the standard scale.

        This sets the weak prior on the group's covariance. It is half the vague prior's sd. For a
        parameter in payoff units it is also no larger than the `noise` that best fits all subjects,
        because the noise is the scale on which such a parameter affects choices.
        """
        spreads = {name: min(noise / sd, 0.5) for name, sd in self._payoff_sds.items()}
        return np.array([spreads.get(name, 0.5) for name in self.names])

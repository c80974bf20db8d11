"""Importance sampling of each subject's posterior, which need not be normal.

Points are drawn from a mixture q: mostly a normal guess at the posterior, with a wider copy and
the prior to cover its tails and any other peak. With weights w = likelihood * prior / q, the
evidence is the mean of w. Another prior changes only the weights, so it needs no new replay.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtri
from scipy.stats import qmc

from foxabm.common.log_odds import Array
from foxabm.fitting.modes import Surface
from foxabm.fitting.normal import Normal

_EIGHTHS = (5, 2, 1)  # of the points: from the guess, from its wider copy, from the prior
_WIDER = 1.8
_TRUST_IN_GUESS = 10  # in effective points


@dataclass(frozen=True)
class Posterior:
    """Weighted points for each subject."""

    points: Array  # [subject, point, parameter]
    weights: Array  # [subject, point], summing to 1 for each subject
    log_evidence: Array

    @cached_property
    def effective_points(self) -> Array:
        return 1 / np.einsum("sp,sp->s", self.weights, self.weights)

    @cached_property
    def moments(self) -> Normal:
        mean = (self.weights[:, None, :] @ self.points)[:, 0]
        apart = self.points - mean[:, None, :]
        return Normal(mean, (self.weights[:, :, None] * apart).mT @ apart)

    def improve(self, guess: Normal) -> Normal:
        """A better guess at each posterior. Few effective points say little about its width."""
        count = self.effective_points[:, None, None]
        share = count / (count + _TRUST_IN_GUESS)
        covariance = share * self.moments.covariance + (1 - share) * guess.covariance
        return Normal(self.moments.mean, covariance)

    def interval(self, values: Array) -> tuple[Array, Array]:
        """The central 95% of a quantity, given its value at each point."""
        low, high = np.quantile(
            values, [0.025, 0.975], axis=1, weights=self.weights, method="inverted_cdf"
        )
        return low, high


@dataclass(frozen=True)
class Sample:
    points: Array
    log_ratio: Array  # ln(likelihood / q)

    def under(self, prior: Normal) -> Posterior:
        log_weights = self.log_ratio + prior.log_density(self.points)
        peak = log_weights.max(axis=1)
        weights = np.exp(log_weights - peak[:, None])
        total = weights.sum(axis=1)
        log_evidence = peak + np.log(total / weights.shape[1])
        return Posterior(self.points, weights / total[:, None], log_evidence)


def draw(
    surface: Surface, prior: Normal, guess: Normal, count: int, rng: np.random.Generator
) -> Sample:
    """`count` points for each subject: a power of two, from 8."""
    parts = (guess, guess.widened(_WIDER), prior)
    shares = np.array(_EIGHTHS) / 8
    subjects, parameters = guess.mean.shape
    standard = even_normals(subjects, parameters, count, rng)
    pieces = np.split(standard, (count * shares.cumsum()[:-1]).astype(int), axis=1)
    points = np.hstack([part.place(piece) for part, piece in zip(parts, pieces, strict=True)])

    log_parts = np.array([part.log_density(points) for part in parts])
    peak = log_parts.max(axis=0)
    log_mixture = peak + np.log(np.einsum("k,ksp->sp", shares, np.exp(log_parts - peak)))
    return Sample(points, surface(points) - log_mixture)


def even_normals(subjects: int, parameters: int, count: int, rng: np.random.Generator) -> Array:
    """Standard normal points, spread more evenly than chance would spread them.

    Each subject has its own random shift of one Sobol' sequence, so their errors are independent.
    """
    sequence = qmc.Sobol(parameters, scramble=False).random(count)
    uniform = sequence + rng.random((subjects, 1, parameters))
    uniform -= uniform >= 1
    return ndtri(uniform.clip(1e-12, 1 - 1e-12))

"""Provide multivariate normal distributions, singly or as a batch with one for each subject."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from foxabm.common.log_odds import Array


@dataclass(frozen=True)
class Normal:
    """A multivariate normal distribution, or a batch of them along the leading axes.

    The distributions of a batch may share one covariance matrix.
    """

    mean: Array  # [..., parameter]
    covariance: Array  # [..., parameter, parameter]

    @classmethod
    def standard(cls, parameters: int) -> "Normal":
        """Return Normal(0, I) in this many dimensions."""
        return cls(np.zeros(parameters), np.eye(parameters))

    @cached_property
    def cholesky(self) -> Array:
        """The Cholesky factor: the lower triangular matrix L for which L L' = covariance."""
        return np.linalg.cholesky(self.covariance)

    @cached_property
    def whitening(self) -> Array:
        """The inverse of the Cholesky factor, which turns the covariance into I."""
        return np.linalg.inv(self.cholesky)

    @cached_property
    def precision(self) -> Array:
        """The inverse of the covariance."""
        return np.linalg.inv(self.covariance)

    def from_standard(self, standard: Array) -> Array:
        """Turn standard normal points u [..., point, parameter] into points mean + L u."""
        return self.mean[..., None, :] + standard @ self.cholesky.mT

    def log_density(self, points: Array) -> Array:
        """Return the log density [..., point] at points z [..., point, parameter].

        log density = -((z - mean)' covariance^-1 (z - mean) + ln det(2 pi covariance)) / 2
        """
        standard = (points - self.mean[..., None, :]) @ self.whitening.mT
        squared_distance = np.einsum("...i,...i->...", standard, standard)
        log_determinant = np.log(2 * np.pi * np.diagonal(self.cholesky, 0, -2, -1) ** 2).sum(
            axis=-1
        )
        return -(squared_distance + log_determinant[..., None]) / 2

    def widened(self, factor: float) -> "Normal":
        """Return a copy whose standard deviations are multiplied by `factor`."""
        return Normal(self.mean, factor**2 * self.covariance)

    @classmethod
    def joined(cls, batches: Sequence["Normal"]) -> "Normal":
        """Return one batch with the distributions of several, which each have a covariance."""
        means, covariances = [each.mean for each in batches], [each.covariance for each in batches]
        return cls(np.concatenate(means), np.concatenate(covariances))

    def __getitem__(self, subjects: Array | int) -> "Normal":
        """Return the distributions of these subjects from a batch."""
        is_shared = self.covariance.ndim == 2
        return Normal(self.mean[subjects], self.covariance[() if is_shared else subjects])

"""Provide multivariate normal distributions, singly or as a batch with one for each subject."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from foxabm.common.log_odds import Array


@dataclass(frozen=True)
class Normal:
    """A multivariate normal distribution, or a batch of them along the leading axes."""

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
        standard = (points - self.mean[..., None, :]) @ np.linalg.inv(self.cholesky).mT
        squared_distance = np.einsum("...i,...i->...", standard, standard)
        _, log_determinant = np.linalg.slogdet(2 * np.pi * self.covariance)
        return -(squared_distance + log_determinant[..., None]) / 2

    def widened(self, factor: float) -> "Normal":
        """Return a copy whose standard deviations are multiplied by `factor`."""
        return Normal(self.mean, factor**2 * self.covariance)

    def __getitem__(self, subjects: Array | int) -> "Normal":
        """Return the distributions of these subjects from a batch."""
        return Normal(self.mean[subjects], self.covariance[subjects])

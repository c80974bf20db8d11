"""Multivariate normal distributions: one for the group, or one for each subject at once."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from foxabm.common.log_odds import Array


@dataclass(frozen=True)
class Normal:
    mean: Array  # [..., parameter]
    covariance: Array  # [..., parameter, parameter]

    @classmethod
    def standard(cls, parameters: int) -> "Normal":
        return cls(np.zeros(parameters), np.eye(parameters))

    @cached_property
    def root(self) -> Array:
        """The lower triangular R with R R' = covariance."""
        return np.linalg.cholesky(self.covariance)

    @cached_property
    def precision(self) -> Array:
        return np.linalg.inv(self.covariance)

    def place(self, standard: Array) -> Array:
        """Points [..., point, parameter] of the standard normal, moved on to this one."""
        return self.mean[..., None, :] + standard @ self.root.mT

    def log_density(self, points: Array) -> Array:
        standard = (points - self.mean[..., None, :]) @ np.linalg.inv(self.root).mT
        distance = np.einsum("...i,...i->...", standard, standard)
        _, log_volume = np.linalg.slogdet(2 * np.pi * self.covariance)
        return -(distance + log_volume[..., None]) / 2

    def widened(self, factor: float) -> "Normal":
        return Normal(self.mean, factor**2 * self.covariance)

    def __getitem__(self, subjects: Array | int) -> "Normal":
        return Normal(self.mean[subjects], self.covariance[subjects])

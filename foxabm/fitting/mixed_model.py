"""Solve the hierarchical model exactly, after approximating each subject's likelihood as normal.

All parameters here are on the standard scale of `parameter_space`. Subject i has parameters z_i,
and a row x_i of the design matrix, whose first entry is 1 and whose others code any effects:

    z_i ~ Normal(x_i @ coefficients, covariance)        the group prior
    each coefficient ~ Normal(0, 1)                     the vague prior

The covariance could shrink to zero in a small group. So it has a weak prior too, which acts like
one more subject, whose variances are `spread` squared. A model with many parameters may also have a
prior that shrinks their correlations towards zero.

If a subject's posterior has mean m and covariance C under a prior with mean mu and covariance S,
then its likelihood is approximately the posterior divided by the prior:

    ln likelihood(z) = -z' P z / 2 + b' z + constant,    P = C^-1 - S^-1,    b = C^-1 m - S^-1 mu

With such likelihoods the model is a linear mixed model, whose estimates take little time to find.
`hierarchy.py` alternates between solving it and renewing the approximations, as in expectation
propagation. That has the same fixed point as expectation-maximisation, and takes far fewer rounds.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from foxabm.common.log_odds import Array
from foxabm.fitting.normal import Normal

# The approximations hold only near the prior under which they were made. So between two renewals,
# the solution takes at most this many steps, and stops once it has diverged this far from that
# prior.
_STEPS = 12
_TRUSTED_DIVERGENCE = 0.5


@dataclass(frozen=True, eq=False)
class GroupPrior:
    """The distribution of the parameters across subjects."""

    design: Array  # [subject, term]
    coefficients: Array  # [term, parameter], with the mean of all subjects first
    covariance: Array  # [parameter, parameter], between subjects with the same row of `design`
    spread: Array  # [parameter], the sd that the weak prior on the covariance expects
    uncorrelated: int = 0  # the weight, in subjects, of the prior that shrinks the correlations

    @cached_property
    def normal(self) -> Normal:
        """The prior of each subject. The means are [subject, parameter], with one covariance."""
        return Normal(self.design @ self.coefficients, self.covariance)

    def log_density(self) -> float:
        """Return the log density of the coefficients and the covariance S under their own priors.

        With k for `uncorrelated`, and apart from a constant:

            -2 log density = sum(coefficients^2) + ln det S + trace(diag(spread^2) S^-1)
                             + k (ln det S + sum(ln diag(S^-1)))

        The last term is 0 if the parameters are uncorrelated, and positive otherwise.
        """
        precisions = np.diagonal(self.normal.precision)
        log_determinant = np.linalg.slogdet(self.covariance)[1]
        of_variances = log_determinant + self.spread**2 @ precisions
        of_correlations = self.uncorrelated * (log_determinant + np.log(precisions).sum())
        return -float((self.coefficients**2).sum() + of_variances + of_correlations) / 2

    def divergence_from(self, other: "GroupPrior") -> float:
        """Return the Kullback-Leibler divergence from another prior, averaged over subjects."""
        precision, shift = other.normal.precision, self.normal.mean - other.normal.mean
        ratio = precision @ self.covariance
        distance = (shift @ precision * shift).sum(axis=1).mean()
        return (np.trace(ratio) - len(ratio) - np.linalg.slogdet(ratio)[1] + distance) / 2

    def reliability(self, posteriors: Normal) -> Array:
        """Return R = I - C for each subject, in coordinates where the prior's covariance is I.

        It is 0 if the subject's trials say nothing about the parameters, and I if they fix them.
        """
        whiten = self.normal.whitening
        return np.eye(len(whiten)) - whiten @ posteriors.covariance @ whiten.T

    def covariance_of_coefficients(self, posteriors: Normal) -> Array:
        """Return the covariance of the estimated coefficients, taken row by row as one vector.

        It is the inverse of their observed information (Louis 1982), plus the vague prior's:

            information = sum over subjects of kronecker(x x', S^-1 - S^-1 C S^-1) + I

        Sampling error can make an eigenvalue of the sum negative, and that is taken as zero.
        """
        precision = self.normal.precision
        each = precision - precision @ posteriors.covariance @ precision
        information = np.tensordot(self.design[:, :, None] * self.design[:, None], each, (0, 0))
        information = information.transpose(0, 2, 1, 3)
        return regularised_power(information.reshape(self.coefficients.size, -1), -1)


def regularised_power(information: Array, exponent: float) -> Array:
    """Return the matrix power (I + information)^exponent, with negative eigenvalues as zero."""
    eigenvalues, eigenvectors = np.linalg.eigh(information)
    return eigenvectors * (1 + eigenvalues.clip(min=0)) ** exponent @ eigenvectors.T


@dataclass(frozen=True, eq=False)
class NormalLikelihoods:
    """The normal approximation to each subject's likelihood, with P and b as defined above.

    A posterior may be wider than the prior in some direction, which no normal likelihood can give.
    P is then 0 in that direction, and `excess` keeps the variance that this leaves out, summed over
    subjects, so that the estimate of the covariance is not changed by it.
    """

    precision: Array  # P, as [subject, parameter, parameter]
    shift: Array  # b, as [subject, parameter]
    excess: Array  # [parameter, parameter]

    @classmethod
    def of(cls, posteriors: Normal, prior: GroupPrior) -> "NormalLikelihoods":
        """Return the likelihoods that would give these posteriors under this prior."""
        normal = prior.normal
        reliabilities, directions = np.linalg.eigh(prior.reliability(posteriors))
        root = normal.cholesky @ directions * np.sqrt(1 - reliabilities.clip(0, 1 - 1e-9))[:, None]
        narrowed = Normal(posteriors.mean, root @ root.mT)
        return cls(
            narrowed.precision - normal.precision,
            _times(narrowed.precision, narrowed.mean) - normal.mean @ normal.precision,
            (posteriors.covariance - narrowed.covariance).sum(axis=0),
        )

    def posteriors(self, prior: GroupPrior) -> Normal:
        """Return each subject's posterior: C = (S^-1 + P)^-1 and m = C (S^-1 mu + b)."""
        normal = prior.normal
        covariance = np.linalg.inv(normal.precision + self.precision)
        return Normal(_times(covariance, normal.mean @ normal.precision + self.shift), covariance)

    def log_posterior(self, prior: GroupPrior) -> float:
        """Return the summed log evidence plus `prior.log_density()`, apart from a constant.

        2 ln evidence = ln det C - ln det S + m' C^-1 m - mu' S^-1 mu
        """
        normal, posteriors = prior.normal, self.posteriors(prior)
        pulled = normal.mean @ normal.precision
        twice = (
            np.linalg.slogdet(posteriors.covariance @ normal.precision)[1].sum()
            + (posteriors.mean * (pulled + self.shift) - normal.mean * pulled).sum()
            - (self.excess * normal.precision).sum()
        )
        return twice / 2 + prior.log_density()

    def solve(self, prior: GroupPrior, tilt: Array | float = 0.0) -> GroupPrior:
        """Return a group prior that is nearer than `prior` to the maximum of `log_posterior`.

        With a `tilt`, what is maximised is log_posterior + sum(tilt * coefficients).
        """
        start = prior
        for _ in range(_STEPS):
            prior = self._step(prior, tilt)
            if prior.divergence_from(start) > _TRUSTED_DIVERGENCE:
                break
        return prior

    def _step(self, prior: GroupPrior, tilt: Array | float) -> GroupPrior:
        """Take a Newton step in the coefficients, and then an EM step in the covariance.

            gradient   = sum(x (m - mu)' S^-1) - coefficients + tilt
            scatter    = sum(C + (m - mu)(m - mu)')
            covariance = (scatter + diag(spread^2) + k / diag(S^-1)) / (subjects + 1 + k)

        Here k is `uncorrelated`. The Newton step moves the means by at most one sd of the prior.
        """
        normal, posteriors, design = prior.normal, self.posteriors(prior), prior.design
        deviations = posteriors.mean - normal.mean
        gradient = design.T @ deviations @ normal.precision - prior.coefficients + tilt
        change = prior.covariance_of_coefficients(posteriors) @ gradient.ravel()
        change = change.reshape(gradient.shape)
        moved = design @ change
        excess_length = max(1, np.sqrt((moved @ normal.precision * moved).sum(axis=1).mean()))
        change, moved = change / excess_length, moved / excess_length

        # A change in mu changes m by C S^-1 times as much.
        deviations += _times(posteriors.covariance, moved @ normal.precision) - moved
        scatter = posteriors.covariance.sum(axis=0) + deviations.T @ deviations + self.excess
        scatter += np.diag(prior.spread**2 + prior.uncorrelated / np.diagonal(normal.precision))
        covariance = (scatter + scatter.T) / (2 * (len(design) + 1 + prior.uncorrelated))
        return replace(prior, coefficients=prior.coefficients + change, covariance=covariance)


def _times(matrices: Array, vectors: Array) -> Array:
    """Return each subject's matrix times that subject's vector."""
    return (matrices @ vectors[..., None])[..., 0]

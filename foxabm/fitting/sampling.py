"""Estimate each subject's posterior and model evidence by importance sampling.

Unlike the Laplace approximation, this does not assume that the posterior is normal. N points z are
drawn from a density q, and each gets a weight w:

    w = likelihood(z) * prior(z) / q(z)
    evidence = sum(w) / N
    posterior mean of h(z) = sum(w h(z)) / sum(w)

The density q is a defensive mixture. Its main component, called the proposal here, is a normal
approximation to the posterior. A wider copy of the proposal covers the posterior's tails, and the
prior covers any other mode.

A change of prior changes only the weights, and needs no new evaluation of the likelihood.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtri
from scipy.stats import qmc

from foxabm.common.log_odds import Array
from foxabm.fitting.modes import LogLikelihood
from foxabm.fitting.normal import Normal

# The mixture's weights for the proposal, its wider copy and the prior, in eighths.
_MIXTURE_EIGHTHS = (5, 2, 1)
_WIDENING = 1.8  # the wider copy's standard deviations, as multiples of the proposal's
_OLD_PROPOSAL_WEIGHT = 10  # the old proposal's weight in an update, as an effective sample size
_QUANTILES = ndtri((np.arange(2**16) + 0.5) / 2**16)  # of the standard normal distribution


@dataclass(frozen=True)
class SampledPosterior:
    """Each subject's posterior, represented by weighted points, and each subject's log evidence."""

    points: Array  # [subject, point, parameter]
    weights: Array  # [subject, point], summing to 1 for each subject
    log_evidence: Array  # [subject]

    @cached_property
    def effective_sample_size(self) -> Array:
        """Each subject's effective sample size, 1 / sum(w^2), for weights w that sum to 1."""
        return 1 / np.einsum("sp,sp->s", self.weights, self.weights)

    @property
    def variance_of_log_evidence(self) -> Array:
        """The sampling variance of each subject's log evidence, sum(w^2) - 1 / N.

        This is its value for independent points. That of quasi-random points is usually smaller.
        """
        return (1 / self.effective_sample_size - 1 / self.weights.shape[1]).clip(min=0)

    def draws(self, count: int) -> Array:
        """Return equally weighted points [subject, point, parameter], by systematic resampling."""
        marks = (np.arange(count) + 0.5) / count
        picked = [np.searchsorted(running, marks) for running in self.weights.cumsum(axis=1)]
        return np.take_along_axis(self.points, np.array(picked)[:, :, None], axis=1)

    @cached_property
    def moments(self) -> Normal:
        """The normal distribution with the mean and covariance of each subject's posterior."""
        mean = (self.weights[:, None, :] @ self.points)[:, 0]
        deviations = self.points - mean[:, None, :]
        return Normal(mean, (self.weights[:, :, None] * deviations).mT @ deviations)

    def updated_proposal(self, proposal: Normal) -> Normal:
        """Return a new proposal for each subject, centred on the estimated posterior mean.

        A small effective sample size n estimates the covariance poorly, so the estimate is shrunk
        towards the old proposal:

            covariance = (n * estimated covariance + 10 * old covariance) / (n + 10)
        """
        count = self.effective_sample_size[:, None, None]
        weight = count / (count + _OLD_PROPOSAL_WEIGHT)
        covariance = weight * self.moments.covariance + (1 - weight) * proposal.covariance
        return Normal(self.moments.mean, covariance)

    def interval(self, values: Array) -> tuple[Array, Array]:
        """Return each subject's central 95% credible interval for a quantity, as (low, high).

        `values` is the quantity's value at each point, as [subject, point].
        """
        low, high = np.quantile(
            values, [0.025, 0.975], axis=1, weights=self.weights, method="inverted_cdf"
        )
        return low, high


@dataclass(frozen=True)
class ImportanceSample:
    """Points drawn for each subject, which can be weighted under any prior."""

    points: Array  # [subject, point, parameter]
    log_ratio: Array  # ln(likelihood / q), as [subject, point]

    def posterior_under(self, prior: Normal) -> SampledPosterior:
        """Return each subject's posterior and log evidence under this prior."""
        log_weights = self.log_ratio + prior.log_density(self.points)
        largest = log_weights.max(axis=1)
        weights = np.exp(log_weights - largest[:, None])
        total = weights.sum(axis=1)
        log_evidence = largest + np.log(total / weights.shape[1])
        return SampledPosterior(self.points, weights / total[:, None], log_evidence)


def importance_sample(
    log_likelihood: LogLikelihood,
    prior: Normal,
    proposal: Normal,
    count: int,
    rng: np.random.Generator,
) -> ImportanceSample:
    """Draw `count` points for each subject from the mixture, and evaluate the likelihood at them.

    `count` must be a power of two and at least 8, so that each component gets a whole number of
    points and the Sobol' sequence is balanced.
    """
    components = (proposal, proposal.widened(_WIDENING), prior)
    weights = np.array(_MIXTURE_EIGHTHS) / 8
    subjects, parameters = proposal.mean.shape
    standard = quasi_random_normals(subjects, parameters, count, rng)
    pieces = np.split(standard, (count * weights.cumsum()[:-1]).astype(int), axis=1)
    points = np.hstack(
        [
            component.from_standard(piece)
            for component, piece in zip(components, pieces, strict=True)
        ]
    )

    # The wider copy has the same centre as the proposal, so its density follows from the
    # proposal's.
    of_proposal, peak = proposal.log_density(points), proposal.log_density(proposal.mean[:, None])
    of_wider = peak - parameters * np.log(_WIDENING) + (of_proposal - peak) / _WIDENING**2
    log_components = np.array([of_proposal, of_wider, prior.log_density(points)])
    largest = log_components.max(axis=0)
    log_mixture = largest + np.log(np.tensordot(weights, np.exp(log_components - largest), 1))
    return ImportanceSample(points, log_likelihood(points) - log_mixture)


def quasi_random_normals(
    subjects: int, parameters: int, count: int, rng: np.random.Generator
) -> Array:
    """Return quasi-random standard normal points, as [subject, point, parameter].

    They come from a Sobol' sequence, which covers the space more evenly than independent draws do,
    and so gives smaller sampling errors. Each subject has its own random shift of the sequence
    (modulo 1), which makes the errors of different subjects independent.

    To save time, the uniform numbers have 16 bits, and their normal quantiles come from a table.
    """
    sequence = qmc.Sobol(parameters, scramble=False).random(count)
    shifts = rng.random((subjects, 1, parameters))
    levels, offsets = ((x * len(_QUANTILES)).astype(np.uint16) for x in (sequence, shifts))
    return _QUANTILES.take(levels + offsets)  # a sum of 16-bit integers wraps around

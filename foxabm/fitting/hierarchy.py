"""Estimate the group prior of a hierarchical model by expectation-maximisation (EM).

All parameters here are on the standard scale of `parameter_space`, where the vague prior is the
standard normal distribution. For subject i, with parameters z_i:

    mean ~ Normal(0, I)
    z_i ~ Normal(mean, covariance)
    choices_i ~ p(choices | z_i)

Normal(mean, covariance) is the group prior. It is estimated from the data (empirical Bayes), by
raising the summed log of the subjects' model evidence:

    evidence_i = integral of p(choices_i | z) Normal(z; mean, covariance) dz

The E step finds the mean and covariance of each subject's posterior under the current prior. The M
step updates the prior from them. The vague prior regularises the mean. The covariance could shrink
to zero in a small group, so it has a weak prior too, which has the weight of one extra subject.

The first E steps use the Laplace approximation, which is quick. The later ones use importance
sampling, which is accurate for skewed posteriors too.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from foxabm.common.log_odds import Array
from foxabm.fitting.modes import LogLikelihood, find_modes
from foxabm.fitting.normal import Normal
from foxabm.fitting.sampling import ImportanceSample, importance_sample, quasi_random_normals

_SCREENED_POINTS = 64  # the best of this many random points is one start for Newton's method
_LAPLACE_ROUNDS = 5  # EM steps that use the Laplace approximation

# Each round draws one importance sample, and reweights it for several EM steps.
_MAX_SAMPLING_ROUNDS = 12
_POINTS_PER_ROUND = 256  # for each subject
_EM_STEPS_PER_ROUND = 8

# EM has converged once a round gains less than this in log evidence per subject. To allow for
# sampling error, a group with fewer subjects than the minimum is counted as having that many.
_TOLERANCE_PER_SUBJECT = 0.005
_MIN_SUBJECTS_FOR_TOLERANCE = 20

_FINAL_POINTS = 1024  # in the sample that gives a subject's reported results
_SUBJECTS_AT_ONCE = 128  # limits the memory that the final samples take

MIN_EFFECTIVE_SAMPLE_SIZE = 100  # below this, a subject's fit is flagged as not converged


class Likelihood(Protocol):
    """The log likelihood of each subject's data, which is all that this module needs of a model."""

    @property
    def subjects(self) -> int:
        """The number of subjects."""

    @property
    def parameters(self) -> int:
        """The number of free parameters."""

    def __call__(self, points: Array) -> Array:
        """Return the log likelihoods [subject, point] at points [subject, point, parameter]."""

    def only(self, subjects: Array) -> "Likelihood":
        """Return the likelihood of these subjects alone, given as indices in increasing order."""


@dataclass(frozen=True)
class GroupFit:
    """The result of estimating the group prior.

    Attributes
    ----------
    prior : Normal
        The group prior.
    proposal : Normal
        A normal approximation to each subject's posterior, from which importance samples are drawn.
    converged : bool
        Whether EM met its tolerance within the rounds allowed.
    """

    prior: Normal
    proposal: Normal
    converged: bool

    @property
    def widened_prior(self) -> Normal:
        """The group prior, widened to allow for the error in estimating it.

        Credible intervals are computed under this prior, because empirical Bayes intervals are
        otherwise too narrow. Work in coordinates where the group prior is Normal(0, I). A subject
        whose posterior covariance is C then has reliability R = I - C, and with sums over subjects:

            widened covariance = I + (I + sum(R))^-1 + sqrt(2) (I + sum(R^2))^(-1/2)

        The second term is the variance of the estimated mean. The third is one standard error of
        the estimated variances. The I inside them stands for the priors on the mean and the
        covariance, each counted as one extra subject.

        A single subject has the vague prior, which was not estimated and so is not widened.
        """
        if len(self.proposal.mean) == 1:
            return self.prior
        cholesky, identity = self.prior.cholesky, np.eye(len(self.prior.mean))
        whiten = np.linalg.inv(cholesky)
        reliability = identity - whiten @ self.proposal.covariance @ whiten.T
        variance_of_mean = _regularised_power(reliability.sum(axis=0), -1)
        error_of_variances = np.sqrt(2) * _regularised_power(
            (reliability @ reliability).sum(axis=0), -0.5
        )
        widened = identity + variance_of_mean + error_of_variances
        return Normal(self.prior.mean, cholesky @ widened @ cholesky.T)


def _regularised_power(information: Array, exponent: float) -> Array:
    """Return the matrix power (I + information)^exponent.

    Negative eigenvalues of `information`, which sampling error can produce, are taken as zero.
    """
    eigenvalues, eigenvectors = np.linalg.eigh(information)
    return eigenvectors * (1 + eigenvalues.clip(min=0)) ** exponent @ eigenvectors.T


def fit_shared(likelihood: Likelihood, rng: np.random.Generator) -> tuple[Array, float]:
    """Return the MAP estimate of one set of parameters for all subjects, and its log likelihood.

    This is the fixed-effects fit, under the vague prior. Newton's method starts both from the
    prior's mean and from the best of some random points, and the higher mode is kept.
    """
    vague = Normal.standard(likelihood.parameters)

    def total(points: Array) -> Array:
        """Return the log likelihood summed over subjects, as [start, point]."""
        flat = points.reshape(-1, likelihood.parameters)
        for_all = np.broadcast_to(flat, (likelihood.subjects, *flat.shape))
        return likelihood(for_all).sum(axis=0).reshape(points.shape[:2])

    random = quasi_random_normals(1, likelihood.parameters, _SCREENED_POINTS, rng) / 2
    starts = np.vstack([vague.mean, _best_points(random, total, vague)])
    modes, log_posteriors = find_modes(total, vague, _starting_at(starts, vague), steps=40)
    best = modes.mean[log_posteriors.argmax()]
    return best, float(total(best[None, None])[0, 0])


def fit_group(
    likelihood: Likelihood, shared: Array, spread: Array, rng: np.random.Generator
) -> GroupFit:
    """Estimate the group prior by EM, starting from a prior centred on `shared`.

    `shared` is the estimate from `fit_shared`. `spread` is the standard deviation between subjects
    that the weak prior on the covariance expects for each parameter.

    A single subject keeps the vague prior. A prior estimated from one subject would concentrate on
    that subject's best fit, so that the evidence would favour every extra parameter.
    """
    vague = Normal.standard(likelihood.parameters)
    one_subject = likelihood.subjects == 1
    prior = vague if one_subject else Normal(shared, np.diag((2 * spread) ** 2))
    proposal = _laplace_from_two_starts(likelihood, prior, shared, rng)
    if one_subject:
        return GroupFit(prior, proposal, converged=True)

    for _ in range(_LAPLACE_ROUNDS):
        prior = _m_step(proposal, prior, spread)
        proposal, _ = find_modes(likelihood, prior, proposal, steps=1)
    for _ in range(_MAX_SAMPLING_ROUNDS):
        sample = importance_sample(likelihood, prior, proposal, _POINTS_PER_ROUND, rng)
        posterior = sample.posterior_under(prior)
        before = posterior.log_evidence.sum()
        for _ in range(_EM_STEPS_PER_ROUND):
            prior = _m_step(posterior.moments, prior, spread)
            posterior = sample.posterior_under(prior)
        proposal = posterior.updated_proposal(proposal)
        gain = posterior.log_evidence.sum() - before
        if gain < _TOLERANCE_PER_SUBJECT * max(likelihood.subjects, _MIN_SUBJECTS_FOR_TOLERANCE):
            return GroupFit(prior, proposal, converged=True)
    return GroupFit(prior, proposal, converged=False)


def sample_subjects(
    likelihood: Likelihood, group: GroupFit, rng: np.random.Generator
) -> Iterator[tuple[Array, ImportanceSample]]:
    """Yield the indices of a batch of subjects, and a fresh importance sample for them.

    A subject whose effective sample size is under twice the minimum is yielded again, up to two
    more times, with twice as many points from an updated proposal. The caller should keep the last
    sample of each subject.
    """
    for first in range(0, likelihood.subjects, _SUBJECTS_AT_ONCE):
        subjects = np.arange(first, min(first + _SUBJECTS_AT_ONCE, likelihood.subjects))
        proposal = group.proposal[subjects]
        for count in (_FINAL_POINTS, 2 * _FINAL_POINTS, 4 * _FINAL_POINTS):
            sample = importance_sample(likelihood.only(subjects), group.prior, proposal, count, rng)
            yield subjects, sample
            posterior = sample.posterior_under(group.prior)
            poor = posterior.effective_sample_size < 2 * MIN_EFFECTIVE_SAMPLE_SIZE
            if not poor.any():
                break
            subjects, proposal = subjects[poor], posterior.updated_proposal(proposal)[poor]


def _m_step(posteriors: Normal, prior: Normal, spread: Array) -> Normal:
    """Return the updated group prior, which is the M step of EM.

    For n subjects with posterior means m and posterior covariances C:

        mean       = (n I + previous covariance)^-1 sum(m)
        covariance = (diag(spread^2) + sum(C + (m - mean)(m - mean)')) / (n + 1)

    The first line is the MAP estimate of the mean under the vague prior. In the second, the weak
    prior counts as one more subject, whose variances are spread^2.
    """
    count, size = posteriors.mean.shape
    mean = np.linalg.solve(count * np.eye(size) + prior.covariance, posteriors.mean.sum(axis=0))
    deviations = posteriors.mean - mean
    scatter = posteriors.covariance.sum(axis=0) + np.einsum("si,sj->ij", deviations, deviations)
    return Normal(mean, (np.diag(spread**2) + scatter) / (count + 1))


def _laplace_from_two_starts(
    likelihood: Likelihood, prior: Normal, shared: Array, rng: np.random.Generator
) -> Normal:
    """Return the Laplace approximation to each subject's posterior, from the better of two starts.

    A posterior may have several modes. So Newton's method starts both from the shared estimate and
    from the best of some points drawn from the prior, and the higher mode is kept.
    """
    random = prior.from_standard(
        quasi_random_normals(likelihood.subjects, likelihood.parameters, _SCREENED_POINTS, rng)
    )
    starts = [np.tile(shared, (likelihood.subjects, 1)), _best_points(random, likelihood, prior)]
    (first, first_log_posterior), (second, second_log_posterior) = (
        find_modes(likelihood, prior, _starting_at(start, prior), steps=15) for start in starts
    )
    higher = second_log_posterior > first_log_posterior
    return Normal(
        np.where(higher[:, None], second.mean, first.mean),
        np.where(higher[:, None, None], second.covariance, first.covariance),
    )


def _best_points(points: Array, log_likelihood: LogLikelihood, prior: Normal) -> Array:
    """Return each posterior's point of highest density, from [posterior, point, parameter]."""
    log_posteriors = log_likelihood(points) + prior.log_density(points)
    return points[np.arange(len(points)), log_posteriors.argmax(axis=1)]


def _starting_at(starts: Array, prior: Normal) -> Normal:
    """Return starts for `find_modes`, guessing each posterior's sd as a tenth of the prior's."""
    return Normal(starts, np.tile(prior.widened(0.1).covariance, (len(starts), 1, 1)))

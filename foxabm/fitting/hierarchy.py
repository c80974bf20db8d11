"""Estimate the group prior of a hierarchical model, from one starting point.

The model is defined in `mixed_model.py`, on the standard scale of `parameter_space`. The group
prior is estimated from the data (empirical Bayes), by raising the summed log of the subjects' model
evidence, plus the log density of the weak priors. That sum is called the log posterior.

    evidence_i = integral of p(choices_i | z) group prior(z) dz

Each round of `climb` does two things. It finds the mean and covariance of each subject's posterior
under the current prior, by importance sampling. It then replaces each subject's likelihood by the
normal one that would give that posterior, and solves the resulting linear mixed model.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from typing import Protocol

import numpy as np

from foxabm.common.log_odds import Array
from foxabm.fitting.mixed_model import GroupPrior, NormalLikelihoods
from foxabm.fitting.modes import LogLikelihood, find_modes
from foxabm.fitting.normal import Normal
from foxabm.fitting.sampling import ImportanceSample, importance_sample, quasi_random_normals

_SCREENED_POINTS = 64  # the best of this many random points is one start for Newton's method
_FINAL_POINTS = 1024  # in the sample that gives a subject's reported results

MIN_EFFECTIVE_SAMPLE_SIZE = 100  # below this, a subject's fit is flagged as not converged


class Likelihood(Protocol):
    """The log likelihood of each subject's data, which is all that this module needs of a model."""

    @property
    def subjects(self) -> int:
        """The number of subjects."""

    @property
    def parameters(self) -> int:
        """The number of free parameters."""

    @property
    def batches(self) -> list[tuple[Array, "Likelihood"]]:
        """The subjects in batches, which limit the memory used: their indices and likelihood."""

    def __call__(self, points: Array) -> Array:
        """Return the log likelihoods [subject, point] at points [subject, point, parameter]."""

    def only(self, subjects: Array) -> "Likelihood":
        """Return the likelihood of these subjects alone, given as indices in increasing order."""


@dataclass(frozen=True, eq=False)
class Solution:
    """A group prior, and what one round of sampling found under it.

    Attributes
    ----------
    prior : GroupPrior
        The group prior.
    posteriors : Normal
        The mean and covariance of each subject's posterior.
    log_evidence : float
        The sum over subjects.
    converged : bool
        Whether the log posterior had stopped rising, as `climb` judges that.
    """

    prior: GroupPrior
    posteriors: Normal
    log_evidence: float = -np.inf
    converged: bool = False

    @property
    def log_posterior(self) -> float:
        """The quantity that the estimate of the group prior maximises."""
        return self.log_evidence + self.prior.log_density()

    @cached_property
    def coefficients(self) -> Normal:
        """The estimated coefficients, row by row as one vector, and their covariance."""
        covariance = self.prior.covariance_of_coefficients(self.posteriors)
        return Normal(self.prior.coefficients.ravel(), covariance)


def fit_shared(likelihood: Likelihood) -> tuple[Array, float]:
    """Return the MAP estimate of one set of parameters for all subjects, and its log likelihood.

    This is the fixed-effects fit, under the vague prior. Newton's method starts from the prior's
    mean and from the best of each of three sets of random points, and the highest mode is kept.
    The result sets the weak prior of the group's covariance, so those points do not vary with the
    seed.
    """
    vague = Normal.standard(likelihood.parameters)

    def total(points: Array) -> Array:
        """Return the log likelihood summed over subjects, as [start, point]."""
        flat = points.reshape(-1, likelihood.parameters)
        sums = [
            part(np.broadcast_to(flat, (part.subjects, *flat.shape))).sum(axis=0)
            for _, part in likelihood.batches
        ]
        return np.sum(sums, axis=0).reshape(points.shape[:2])

    rng = np.random.default_rng(0)
    random = quasi_random_normals(3, likelihood.parameters, _SCREENED_POINTS, rng) / 2
    starts = np.vstack([vague.mean, _best_points(random, total, vague)])
    modes, log_posteriors = find_modes(total, vague, _starting_at(starts, vague), steps=40)
    best = modes.mean[log_posteriors.argmax()]
    return best, float(total(best[None, None])[0, 0])


def begin(likelihood: Likelihood, prior: GroupPrior, rng: np.random.Generator) -> Solution:
    """Return a start for `climb`, with the Laplace approximation to each subject's posterior."""
    batches = likelihood.batches
    return Solution(
        prior, Normal.joined([_laplace(part, prior.normal[which], rng) for which, part in batches])
    )


def alone(likelihood: Likelihood, vague: GroupPrior, mode: Array) -> Solution:
    """Return the solution for a lone subject, whose prior is vague and whose `mode` is known."""
    start = _starting_at(mode[None], vague.normal)
    return Solution(vague, find_modes(likelihood, vague.normal, start, steps=3)[0])


def rounds(
    likelihood: Likelihood,
    start: Solution,
    points: int,
    rng: np.random.Generator,
    tilt: Array | float = 0.0,
) -> Iterator[tuple[Solution, float]]:
    """Yield each round's solution, and the gain in log posterior that is predicted for the next.

    Each round draws this many `points` for each subject. `NormalLikelihoods.solve` explains `tilt`.
    """
    prior, proposal = start.prior, start.posteriors
    while True:
        moments, log_evidence = [], 0.0
        for which, part in likelihood.batches:
            normal = prior.normal[which]
            sample = importance_sample(part, normal, proposal[which], points, rng)
            posterior = sample.posterior_under(normal)
            moments.append(posterior.updated_proposal(proposal[which]))
            log_evidence += posterior.log_evidence.sum()
        solution = Solution(prior, Normal.joined(moments), log_evidence)
        approximate = NormalLikelihoods.of(solution.posteriors, prior)
        prior = approximate.solve(prior, tilt)
        yield solution, approximate.log_posterior(prior) - approximate.log_posterior(solution.prior)
        proposal = approximate.posteriors(prior)


@dataclass(frozen=True)
class Effort:
    """The points for each subject in a round, the most rounds, and the gain at which to stop.

    Sampling error alone predicts a gain for each number that is estimated, so the `tolerance` is
    for each of the group prior's coefficients, variances and covariances.
    """

    points: int
    rounds: int
    tolerance: float


def climb(
    likelihood: Likelihood, start: Solution, effort: Effort, rng: np.random.Generator
) -> Solution:
    """Take rounds until the log posterior has stopped rising, and return the last solution.

    It has stopped if two rounds in a row predict a gain under the tolerance. Sampling error can
    keep the predictions above that. So it has also stopped if its mean over the last three rounds
    exceeds its mean over the three before by less than the tolerance.
    """
    size = likelihood.parameters
    enough = effort.tolerance * (start.prior.coefficients.size + size * (size + 1) / 2)
    solution, gains, heights = start, [np.inf], []
    for solution, gain in islice(rounds(likelihood, start, effort.points, rng), effort.rounds):
        gains.append(gain)
        heights.append(solution.log_posterior)
        rise = np.mean(heights[-3:]) - np.mean(heights[-6:-3]) if len(heights) >= 6 else np.inf
        if min(max(gains[-2:]), rise) < enough:
            return replace(solution, converged=True)
    return solution


def sample_subjects(
    likelihood: Likelihood, solution: Solution, rng: np.random.Generator
) -> Iterator[tuple[Array, ImportanceSample]]:
    """Yield the indices of a batch of subjects, and a fresh importance sample for them.

    A subject whose effective sample size is under twice the minimum is yielded again, up to three
    more times, with twice as many points from an updated proposal. The caller should keep the last
    sample of each subject.
    """
    for subjects, part in likelihood.batches:
        proposal = solution.posteriors[subjects]
        for count in (_FINAL_POINTS * factor for factor in (1, 2, 4, 8)):
            prior = solution.prior.normal[subjects]
            sample = importance_sample(part, prior, proposal, count, rng)
            yield subjects, sample
            posterior = sample.posterior_under(prior)
            poor = posterior.effective_sample_size < 2 * MIN_EFFECTIVE_SAMPLE_SIZE
            if not poor.any():
                break
            subjects, part = subjects[poor], part.only(np.flatnonzero(poor))
            proposal = posterior.updated_proposal(proposal)[poor]


def _laplace(likelihood: Likelihood, prior: Normal, rng: np.random.Generator) -> Normal:
    """Return the Laplace approximation to each subject's posterior.

    A posterior may have several modes. So Newton's method starts from the best of some points that
    are drawn from the prior, and of the prior's mean.
    """
    standard = quasi_random_normals(
        likelihood.subjects, likelihood.parameters, _SCREENED_POINTS, rng
    )
    standard[:, 0] = 0
    starts = _best_points(prior.from_standard(standard), likelihood, prior)
    return find_modes(likelihood, prior, _starting_at(starts, prior), steps=10)[0]


def _best_points(points: Array, log_likelihood: LogLikelihood, prior: Normal) -> Array:
    """Return each posterior's point of highest density, from [posterior, point, parameter]."""
    log_posteriors = log_likelihood(points) + prior.log_density(points)
    return points[np.arange(len(points)), log_posteriors.argmax(axis=1)]


def _starting_at(starts: Array, prior: Normal) -> Normal:
    """Return starts for `find_modes`, guessing each posterior's sd as a tenth of the prior's."""
    return Normal(starts, np.tile(prior.widened(0.1).covariance, (len(starts), 1, 1)))

"""Learn the group's prior and each subject's posterior, by expectation-maximisation.

Subjects' parameters are normal, z ~ N(mean, covariance), in coordinates where the vague prior is
the standard normal (see `space`). The vague prior also holds for the group's mean. One imaginary
subject keeps the covariance from collapsing when there are few real ones.

The expectation is first taken at each posterior's peak, which is quick, and then by importance
sampling, which is right for skewed posteriors too.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from foxabm.common.log_odds import Array
from foxabm.fitting.modes import Surface, climb
from foxabm.fitting.normal import Normal
from foxabm.fitting.sampling import Sample, draw, even_normals

_SCREENED = 64  # random points, of which the best become starts
_PEAK_ROUNDS = 5
_SAMPLED_ROUNDS = 12  # at most
_ROUND_POINTS = 256
_REWEIGHTINGS = 8  # EM steps on each sample
_SETTLED = 0.005  # the gain in log evidence per subject, in a round, that ends the search
_FEWEST = 20  # smaller groups count as this many, to allow for sampling error
_FINAL_POINTS = 1024
_SUBJECTS_AT_ONCE = 128

ENOUGH_POINTS = 100  # effective ones; with fewer, a subject's fit has not converged


class Likelihood(Protocol):
    @property
    def subjects(self) -> int: ...

    @property
    def parameters(self) -> int: ...

    def __call__(self, points: Array) -> Array:
        """Points [subject, point, parameter] to log likelihoods [subject, point]."""

    def only(self, subjects: Array) -> "Likelihood": ...


@dataclass(frozen=True)
class Group:
    prior: Normal
    guess: Normal  # at each subject's posterior
    converged: bool

    @property
    def cautious_prior(self) -> Normal:
        """The prior, widened for being only an estimate. Intervals are taken under this one.

        Where the prior is N(0, I), a subject with posterior covariance C has reliability R = I - C.
        The group's mean is then known with precision sum(R), and its variances to within a share
        sqrt(2 / sum(R^2)). Add the mean's variance, and one such standard error. In both sums, the
        imaginary subject adds I.
        """
        if len(self.guess.mean) == 1:
            return self.prior
        root, unit = self.prior.root, np.eye(len(self.prior.mean))
        whiten = np.linalg.inv(root)
        reliability = unit - whiten @ self.guess.covariance @ whiten.T
        of_mean = _power(reliability.sum(axis=0), -1)
        of_variances = np.sqrt(2) * _power((reliability @ reliability).sum(axis=0), -0.5)
        return Normal(self.prior.mean, root @ (unit + of_mean + of_variances) @ root.T)


def _power(information: Array, exponent: float) -> Array:
    """(I + information) to this power. Sampling error cannot make the information negative."""
    amounts, directions = np.linalg.eigh(information)
    return directions * (1 + amounts.clip(min=0)) ** exponent @ directions.T


def fit_shared(likelihood: Likelihood, rng: np.random.Generator) -> tuple[Array, float]:
    """The one point that suits all subjects best, and its log likelihood."""
    vague = Normal.standard(likelihood.parameters)

    def total(points: Array) -> Array:
        flat = points.reshape(-1, likelihood.parameters)
        for_all = np.broadcast_to(flat, (likelihood.subjects, *flat.shape))
        return likelihood(for_all).sum(axis=0).reshape(points.shape[:2])

    random = even_normals(1, likelihood.parameters, _SCREENED, rng) / 2
    starts = np.vstack([vague.mean, _best_of(random, total, vague)])
    peaks, heights = climb(total, vague, _near(starts, vague), steps=40)
    best = peaks.mean[heights.argmax()]
    return best, float(total(best[None, None])[0, 0])


def fit_group(
    likelihood: Likelihood, shared: Array, spread: Array, rng: np.random.Generator
) -> Group:
    """Start from the `shared` point. `spread` is how far the imaginary subject is from the mean.

    One subject is no group, and keeps the vague prior: a prior learned from it would reward
    every extra parameter.
    """
    vague = Normal.standard(likelihood.parameters)
    alone = likelihood.subjects == 1
    prior = vague if alone else Normal(shared, np.diag((2 * spread) ** 2))
    guess = _highest_peaks(likelihood, prior, shared, rng)
    if alone:
        return Group(prior, guess, converged=True)

    for _ in range(_PEAK_ROUNDS):
        prior = _maximise(guess, prior, spread)
        guess, _ = climb(likelihood, prior, guess, steps=1)
    for _ in range(_SAMPLED_ROUNDS):
        sample = draw(likelihood, prior, guess, _ROUND_POINTS, rng)
        posterior = sample.under(prior)
        before = posterior.log_evidence.sum()
        for _ in range(_REWEIGHTINGS):
            prior = _maximise(posterior.moments, prior, spread)
            posterior = sample.under(prior)
        guess = posterior.improve(guess)
        if posterior.log_evidence.sum() - before < _SETTLED * max(likelihood.subjects, _FEWEST):
            return Group(prior, guess, converged=True)
    return Group(prior, guess, converged=False)


def sample_subjects(
    likelihood: Likelihood, group: Group, rng: np.random.Generator
) -> Iterator[tuple[Array, Sample]]:
    """Fresh points for some subjects at a time, with their numbers. A subject whose sample is
    poor comes again with a larger one, drawn from a better guess."""
    for first in range(0, likelihood.subjects, _SUBJECTS_AT_ONCE):
        subjects = np.arange(first, min(first + _SUBJECTS_AT_ONCE, likelihood.subjects))
        guess = group.guess[subjects]
        for count in (_FINAL_POINTS, 2 * _FINAL_POINTS, 4 * _FINAL_POINTS):
            sample = draw(likelihood.only(subjects), group.prior, guess, count, rng)
            yield subjects, sample
            posterior = sample.under(group.prior)
            poor = posterior.effective_points < 2 * ENOUGH_POINTS
            if not poor.any():
                break
            subjects, guess = subjects[poor], posterior.improve(guess)[poor]


def _maximise(posteriors: Normal, prior: Normal, spread: Array) -> Normal:
    """The M step, for n subjects with posterior means m and covariances C:

    mean = (n I + covariance)^-1 sum(m)
    covariance = (spread^2 + sum(C + (m - mean)(m - mean)')) / (n + 1)
    """
    count, size = posteriors.mean.shape
    mean = np.linalg.solve(count * np.eye(size) + prior.covariance, posteriors.mean.sum(axis=0))
    apart = posteriors.mean - mean
    scatter = posteriors.covariance.sum(axis=0) + np.einsum("si,sj->ij", apart, apart)
    return Normal(mean, (np.diag(spread**2) + scatter) / (count + 1))


def _highest_peaks(
    likelihood: Likelihood, prior: Normal, shared: Array, rng: np.random.Generator
) -> Normal:
    """Climb from the shared point and from the best of some random ones, and keep the higher."""
    random = prior.place(even_normals(likelihood.subjects, likelihood.parameters, _SCREENED, rng))
    starts = [np.tile(shared, (likelihood.subjects, 1)), _best_of(random, likelihood, prior)]
    (first, first_height), (second, second_height) = (
        climb(likelihood, prior, _near(start, prior), steps=15) for start in starts
    )
    higher = second_height > first_height
    return Normal(
        np.where(higher[:, None], second.mean, first.mean),
        np.where(higher[:, None, None], second.covariance, first.covariance),
    )


def _best_of(points: Array, surface: Surface, prior: Normal) -> Array:
    heights = surface(points) + prior.log_density(points)
    return points[np.arange(len(points)), heights.argmax(axis=1)]


def _near(starts: Array, prior: Normal) -> Normal:
    return Normal(starts, np.tile(prior.widened(0.1).covariance, (len(starts), 1, 1)))

"""Check the statistical methods against closed forms, quadrature and the groupBMC package."""

from dataclasses import dataclass

import numpy as np
import pytest
from groupBMC.groupBMC import GroupBMC
from scipy import integrate, stats
from scipy.special import expit

from foxabm.fitting import uncertainty
from foxabm.fitting.hierarchy import sample_subjects
from foxabm.fitting.mixed_model import GroupPrior
from foxabm.fitting.model_selection import bic_penalty, select_models
from foxabm.fitting.modes import find_modes
from foxabm.fitting.multiple_tests import adjusted_p
from foxabm.fitting.normal import Normal
from foxabm.fitting.sampling import importance_sample
from foxabm.fitting.starts import fit_group

NOISE = np.array([[0.04, 0.01], [0.01, 0.09]])


@dataclass
class Measured:
    """A likelihood in which each subject's two parameters are measured once, with normal noise.

    With a normal prior, the posterior and the model evidence then have closed forms.
    """

    values: np.ndarray
    parameters = 2

    @property
    def subjects(self):
        return len(self.values)

    @property
    def batches(self):
        halves = np.array_split(np.arange(self.subjects), 2)
        return [(half, self.only(half)) for half in halves]

    def __call__(self, points):
        deviations = points - self.values[:, None]
        return stats.multivariate_normal(cov=NOISE).logpdf(deviations).reshape(points.shape[:2])

    def only(self, subjects):
        return type(self)(self.values[subjects])


class Unsigned(Measured):
    """The sign of the first parameter is hidden, so the group's mean has two modes."""

    def __call__(self, points):
        return super().__call__(np.stack([abs(points[..., 0]), points[..., 1]], axis=-1))


def fitted(likelihood, rng, design=None, gap=(0, 0)):
    design = np.ones((likelihood.subjects, 1)) if design is None else design
    first = GroupPrior(design, np.zeros((design.shape[1], 2)), np.eye(2), np.full(2, 0.5))
    return fit_group(likelihood, first, np.array(gap), rng)


def test_a_normal_posterior_is_found_exactly():
    measured, prior = Measured(np.array([[0.5, -1.0], [2.0, 0.3]])), Normal.standard(2)
    start = Normal(np.zeros((2, 2)), np.tile(np.eye(2), (2, 1, 1)))
    modes, _ = find_modes(measured, prior, start, steps=10)
    covariance = np.linalg.inv(np.linalg.inv(NOISE) + np.eye(2))
    assert modes.covariance[1] == pytest.approx(covariance, rel=1e-6)
    assert modes.mean == pytest.approx(measured.values @ np.linalg.inv(NOISE) @ covariance)


def test_the_group_prior_and_the_evidence_match_the_closed_form():
    rng = np.random.default_rng(1)
    true_covariance = np.array([[0.5, -0.3], [-0.3, 0.4]])
    measured = Measured(rng.multivariate_normal([0.7, -0.4], true_covariance + NOISE, 300))
    group = fitted(measured, rng)
    (solution,) = group.modes
    mean, covariance = solution.prior.coefficients[0], solution.prior.covariance
    assert group.converged and group.disagreement < 0.5
    assert mean == pytest.approx(measured.values.mean(axis=0), abs=0.01)
    assert covariance == pytest.approx(np.cov(measured.values.T) - NOISE, abs=0.015)
    marginal = covariance + NOISE
    widening = np.diag(uncertainty.widened_prior(solution).covariance) / np.diag(covariance) - 1
    # The standard error of a sample variance is sqrt(2 / n) times the variance.
    standard_error = np.sqrt(2 / 300) * np.diag(marginal) / np.diag(covariance)
    assert widening == pytest.approx(standard_error, rel=0.1)

    expected = stats.multivariate_normal(mean, marginal).logpdf(measured.values)
    found = np.full(300, np.nan)
    for subjects, sample in sample_subjects(measured, solution, rng):
        found[subjects] = sample.posterior_under(solution.prior.normal[subjects]).log_evidence
    assert found == pytest.approx(expected, abs=0.05)


def test_effects_and_their_errors_are_those_of_linear_regression():
    rng = np.random.default_rng(2)
    design = np.column_stack([np.ones(200), np.arange(200) % 2 - 0.5, rng.normal(0, 0.5, 200)])
    values = design @ [[0.3, 0.0], [0.8, 0.0], [0.0, -0.6]] + rng.normal(0, 0.5, (200, 2))
    solution = fitted(Measured(values), rng, design).modes[0]
    expected = np.linalg.lstsq(design, values)[0]
    residual = np.cov((values - design @ expected).T, ddof=0)
    errors = np.sqrt(np.diag(np.kron(np.linalg.inv(design.T @ design), residual)))
    assert solution.prior.coefficients == pytest.approx(expected, abs=0.01)
    assert np.sqrt(np.diag(solution.coefficients.covariance)) == pytest.approx(errors, rel=0.03)
    # In a linear model the profile is symmetric, and a change in the covariance does not widen it.
    profile = uncertainty.profile_errors(Measured(values), solution, np.array([1.0, 0.0]), rng)
    assert profile == pytest.approx([errors[0]] * 2, rel=0.1)


def test_the_interval_of_a_spread_is_the_chi_squared_one_and_can_reach_zero():
    rng = np.random.default_rng(3)
    values = rng.multivariate_normal([0, 0], np.diag([0.36, 0]) + NOISE, 100)
    solution = fitted(Measured(values), rng).modes[0]
    varying, identical = uncertainty.spreads(solution, np.eye(2)).itertuples()
    total = values[:, 0].var(ddof=1) * 99 / stats.chi2.ppf([0.975, 0.025], 99)
    assert [varying.sd_low, varying.sd_high] == pytest.approx(
        (total - NOISE[0, 0]) ** 0.5, rel=0.04
    )
    assert identical.sd_low == 0 < identical.sd_high < 0.3


def test_several_starts_find_both_modes():
    rng = np.random.default_rng(4)
    values = rng.multivariate_normal([1.0, 0.0], 0.01 * np.eye(2) + NOISE, 40)
    modes = fitted(Unsigned(values), rng, gap=(1, -1)).modes
    size = values[:, 0].mean()
    means = sorted(mode.prior.coefficients[0, 0] for mode in modes[:2])
    assert means == pytest.approx([-size, size], abs=0.1)


def test_importance_sampling_is_accurate_for_a_skewed_posterior():
    """A subject who dug in all 50 trials has a skewed posterior. Quadrature gives the answers."""
    prior = Normal(np.zeros(1), np.array([[9.0]]))

    def log_likelihood(points):
        return 50 * np.log(expit(points[..., 0]))

    def mass(up_to):
        return integrate.quad(lambda x: expit(x) ** 50 * stats.norm.pdf(x, 0, 3), -5, up_to)[0]

    mode, _ = find_modes(
        log_likelihood, prior, Normal(np.zeros((1, 1)), np.ones((1, 1, 1))), steps=20
    )
    posterior = importance_sample(
        log_likelihood, prior, mode, 4096, np.random.default_rng(0)
    ).posterior_under(prior)
    assert posterior.log_evidence[0] == pytest.approx(np.log(mass(40)), abs=0.01)
    low, high = posterior.interval(posterior.points[..., 0])
    assert [mass(low[0]) / mass(40), mass(high[0]) / mass(40)] == pytest.approx(
        [0.025, 0.975], abs=0.004
    )


@pytest.mark.parametrize(
    ("subjects", "learners", "lead"), [(1, 2, 1), (12, 2, 0), (20, 3, 1), (40, 6, 0.7), (30, 4, 9)]
)
def test_frequencies_and_exceedance_match_groupbmc(subjects, learners, lead):
    evidence = np.random.default_rng(subjects).normal(-80, 2, (subjects, learners))
    evidence[:, 0] += lead
    theirs = GroupBMC(evidence.T, max_iter=5000, tolerance=1e-13).get_result()
    ours = select_models(evidence)
    assert ours.frequency == pytest.approx(theirs.frequency_mean, abs=1e-5)
    assert ours.exceedance == pytest.approx(theirs.protected_exceedance_probability, abs=1e-4)


def test_thousands_of_subjects_and_a_lone_learner_are_compared_without_overflow():
    assert select_models(np.tile([0.0, -20.0], (5000, 1))).exceedance == pytest.approx([1, 0])
    assert select_models(np.zeros((5, 1))).exceedance == pytest.approx([1])


@pytest.mark.parametrize("two_sided", [True, False])
def test_adjusted_p_values_are_sidaks_if_independent_and_unchanged_if_identical(two_sided):
    p = np.array([0.01, 0.04, 0.3, 1e-9])
    independent = adjusted_p(p, np.diag([1.0, 4, 9, 16]), two_sided=two_sided)
    assert independent == pytest.approx(1 - (1 - p) ** 4, rel=0.03)
    identical = adjusted_p(p, np.ones((4, 4)), two_sided=two_sided)
    assert identical[:3] == pytest.approx(p[:3], rel=0.03)


def test_the_penalty_counts_means_variances_and_covariances():
    assert bic_penalty(5, 66) == pytest.approx((5 + 5 + 10) / 2 * np.log(66))
    assert bic_penalty(5, 66, terms=2) == pytest.approx((10 + 5 + 10) / 2 * np.log(66))

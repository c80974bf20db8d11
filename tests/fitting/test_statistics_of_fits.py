"""Check the statistical methods against closed forms, quadrature and the groupBMC package."""

from dataclasses import dataclass
from itertools import combinations
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from groupBMC.groupBMC import GroupBMC
from scipy import integrate, stats
from scipy.special import expit

from foxabm.fitting.groups import compare_groups
from foxabm.fitting.hierarchy import fit_group, fit_shared, sample_subjects
from foxabm.fitting.model_selection import bic_penalty, select_models
from foxabm.fitting.modes import find_modes
from foxabm.fitting.normal import Normal
from foxabm.fitting.sampling import importance_sample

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

    def __call__(self, points):
        deviations = points - self.values[:, None]
        return stats.multivariate_normal(cov=NOISE).logpdf(deviations).reshape(points.shape[:2])

    def only(self, subjects):
        return Measured(self.values[subjects])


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
    shared, _ = fit_shared(measured, rng)
    group = fit_group(measured, shared, np.full(2, 0.5), rng)
    assert group.converged
    assert group.prior.mean == pytest.approx(measured.values.mean(axis=0), abs=0.01)
    assert group.prior.covariance == pytest.approx(np.cov(measured.values.T) - NOISE, abs=0.015)
    marginal = group.prior.covariance + NOISE
    widening = np.diag(group.widened_prior.covariance) / np.diag(group.prior.covariance) - 1
    # The standard error of a sample variance is sqrt(2 / n) times the variance.
    standard_error = np.sqrt(2 / 300) * np.diag(marginal) / np.diag(group.prior.covariance)
    assert widening == pytest.approx(standard_error, rel=0.1)

    expected = stats.multivariate_normal(group.prior.mean, marginal).logpdf(measured.values)
    found = np.full(300, np.nan)
    for subjects, sample in sample_subjects(measured, group, rng):
        found[subjects] = sample.posterior_under(group.prior).log_evidence
    assert found == pytest.approx(expected, abs=0.05)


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


def test_permutation_p_values_match_an_enumeration_of_every_split():
    values = pd.DataFrame(np.random.default_rng(0).exponential(size=(12, 2)), columns=["a", "b"])
    values.loc[:2, "a"] += 2
    parameters = pd.DataFrame({"scale": ["log", "log"]})
    estimates = SimpleNamespace(learner="any", transformed=values, parameters=parameters)
    found = compare_groups(estimates, pd.Series(["x"] * 3 + ["y"] * 9), seed=1)

    splits = [list(first) for first in combinations(range(12), 3)]
    t = [stats.ttest_ind(values.drop(s), values.loc[s], equal_var=False)[0] for s in splits]
    sizes = np.abs(t)
    assert list(found.t) == pytest.approx(t[0])
    assert list(found.p) == pytest.approx((sizes >= sizes[0]).mean(axis=0), abs=0.015)
    largest = sizes.max(axis=1, keepdims=True)
    assert list(found.p_adjusted) == pytest.approx((largest >= sizes[0]).mean(axis=0), abs=0.015)


def test_the_penalty_counts_means_variances_and_covariances():
    assert bic_penalty(5, 66) == pytest.approx((5 + 5 + 10) / 2 * np.log(66))

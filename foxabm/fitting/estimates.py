"""Fit one learner to all subjects, and tabulate the estimates.

`estimate` takes five steps:

1. It sets the scale of the vague prior from the data (`standardised`).
2. It finds the one set of parameters that best fits all subjects (`hierarchy.fit_shared`).
3. From there and from other starts, it estimates the group prior (`starts.fit_group`).
4. It samples each subject's posterior, which gives the subject's estimates, credible intervals and
   model evidence (`hierarchy.sample_subjects`).
5. It tests the fit for misfit (`misfit`), and the subjects for differences (`homogeneity`).

Parameters have a natural, a transformed and a standard scale, which `parameter_space` defines. How
much a subject's trials say about a parameter is measured by the posterior contraction, on the
transformed scale:

    contraction = 1 - posterior variance / variance of the group prior
"""

import zlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from foxabm.common.log_odds import Array
from foxabm.fitting import uncertainty
from foxabm.fitting.candidates import Candidate
from foxabm.fitting.hierarchy import (
    MIN_EFFECTIVE_SAMPLE_SIZE,
    Solution,
    alone,
    fit_shared,
    sample_subjects,
)
from foxabm.fitting.homogeneity import homogeneity_p
from foxabm.fitting.misfit import DRAWS, assess_misfit
from foxabm.fitting.mixed_model import GroupPrior
from foxabm.fitting.model_selection import bic_penalty
from foxabm.fitting.normal import Normal
from foxabm.fitting.observed import ObservedTrials
from foxabm.fitting.parameter_space import ParameterSpace
from foxabm.fitting.standardised import StandardisedLikelihood
from foxabm.fitting.starts import GroupFit, fit_group

AT_PRIOR = 0.2  # a parameter whose posterior contraction is below this is flagged `at_prior`


class Mode(NamedTuple):
    """One mode of the estimate of the group prior, on the transformed scale."""

    coefficients: Normal  # the mean and then each effect, as one vector, with their covariance
    gap_errors: list[float]  # the first gap's standard errors, below and above, if there is a gap
    behind_best: float  # in log posterior


@dataclass(frozen=True, eq=False)
class Estimates:
    """The fit of one learner to all subjects. Subjects are in the order of `ObservedTrials.ids`.

    Attributes
    ----------
    learner : str
        The learner's name.
    subjects : DataFrame
        A row for each subject, with the columns of subjects.csv that depend on this learner alone.
    parameters : DataFrame
        A row for each free parameter, with its name (`parameter`) and its transformation (`scale`).
        `typical` is its median in `group_prior`, and `low` and `high` bound the central 95%.
        `learned` is its mean posterior contraction, and `shared` is its value when one set of
        parameters is fitted to all subjects. `sd`, `sd_low`, `sd_high` and `on_floor` are from
        `uncertainty.spreads` and `uncertainty.rests_on_floor`.
    group_prior : Normal
        The group prior of the transformed parameters. If there is only one subject, this holds the
        mean and covariance of that subject's posterior instead.
    modes : list of Mode
        The best mode, and then any that fit nearly as well.
    misfit : DataFrame
        The tests of `misfit.assess_misfit`.
    homogeneity : float
        The p-value of the hypothesis that all subjects have the same parameters.
    shared_log_likelihood : float
        The log likelihood of all choices when one set of parameters is fitted to all subjects.
    evidence_error : float
        An approximate 95% bound on the numerical error of the summed log evidence.
    converged : bool
        Whether the estimate of the group prior converged.
    """

    learner: str
    subjects: pd.DataFrame
    parameters: pd.DataFrame
    group_prior: Normal
    modes: list[Mode]
    misfit: pd.DataFrame
    homogeneity: float
    shared_log_likelihood: float
    evidence_error: float
    converged: bool

    @property
    def all_converged(self) -> bool:
        """Whether the group prior converged, and every effective sample size is large enough."""
        return bool(self.converged and self.subjects["converged"].all())

    @property
    def penalty(self) -> float:
        """The complexity penalty for having estimated the group prior from the same data."""
        terms = len(self.modes[0].coefficients.mean) // len(self.parameters)
        return bic_penalty(len(self.parameters), len(self.subjects), terms)

    @property
    def score(self) -> float:
        """The log evidence summed over subjects, minus the penalty. Learners are ranked by this."""
        return self.subjects["log_evidence"].sum() - self.penalty

    @property
    def subject_scores(self) -> Array:
        """Each subject's log evidence, minus an equal part of the penalty."""
        return self.subjects["log_evidence"].to_numpy() - self.penalty / len(self.subjects)


def estimate(
    candidate: Candidate,
    observed: ObservedTrials,
    design: Array,
    seed: int,
    on_evaluation: Callable[[], None] = lambda: None,
) -> Estimates:
    """Fit the hierarchical model for one learner, by the steps in this module's docstring.

    `design` is the design matrix of `effects.py`. The random stream is seeded by `seed` and the
    learner's name, so the result does not depend on which other learners are fitted.
    `on_evaluation` is called at each evaluation of the likelihood, to show progress.
    """
    rng = np.random.default_rng([seed, zlib.crc32(candidate.name.encode())])
    likelihood = StandardisedLikelihood.of(candidate, observed, on_evaluation)
    space, one_subject = likelihood.space, observed.subjects == 1
    shared, shared_log_likelihood = fit_shared(likelihood)
    group = fit_prior(likelihood, design, shared, rng)
    best = group.modes[0]
    posteriors, draws, summary = _summarise_posteriors(likelihood, best, rng)

    posterior = space.transformed_normal(posteriors)
    prior = space.transformed_normal(Normal(best.prior.coefficients[0], best.prior.covariance))
    contraction = 1 - np.diagonal(posterior.covariance, 0, 1, 2) / np.diagonal(prior.covariance)
    subjects = pd.DataFrame({"fox": observed.ids, "learner": candidate.name})
    subjects["log_likelihood"] = likelihood(posteriors.mean[:, None])[:, 0]
    subjects["log_evidence"] = summary["log_evidence"]
    for name, value in space.natural(posteriors.mean).items():
        subjects[name] = value
        subjects[[f"{name}_low", f"{name}_high"]] = summary[[f"{name}_low", f"{name}_high"]]
    subjects["converged"] = summary["effective_sample_size"] >= MIN_EFFECTIVE_SAMPLE_SIZE
    subjects["at_prior"] = [" ".join(np.array(space.names)[row < AT_PRIOR]) for row in contraction]

    group_prior = posterior[0] if one_subject else prior
    parameters = _describe_group_prior(space, group_prior)
    parameters["learned"] = contraction.mean(axis=0).clip(0, 1)
    parameters["shared"] = [float(value) for value in space.natural(shared).values()]
    if one_subject:
        modes = [_mode_of_one_subject(candidate, group_prior)]
    else:
        parameters = parameters.join(uncertainty.spreads(best, space.axes))
        parameters["on_floor"] = uncertainty.rests_on_floor(best)
        modes = [_mode(likelihood, each, best, rng) for each in group.modes]
    return Estimates(
        learner=candidate.name,
        subjects=subjects,
        parameters=parameters,
        group_prior=group_prior,
        modes=modes,
        misfit=assess_misfit(likelihood, best, draws),
        homogeneity=1.0 if one_subject else homogeneity_p(likelihood, shared),
        shared_log_likelihood=float(shared_log_likelihood),
        evidence_error=_evidence_error(summary["variance"].sum(), group.disagreement),
        converged=group.converged,
    )


def fit_prior(
    likelihood: StandardisedLikelihood, design: Array, shared: Array, rng: np.random.Generator
) -> GroupFit:
    """Estimate the group prior, starting from a wide one that is centred on `shared`.

    A single subject keeps the vague prior. A prior estimated from one subject would concentrate on
    that subject's best fit, so that the evidence would favour every extra parameter.

    A flexible form takes its first start and its weak prior from the shared fit of the learner as
    named, so that the two forms differ only in what is added. It has more correlations than the
    subjects can determine, so they are shrunk by a prior worth one subject for each parameter.
    """
    candidate, space, size = likelihood.candidate, likelihood.space, likelihood.parameters
    coefficients, uncorrelated = np.zeros((design.shape[1], size)), 0
    if likelihood.subjects == 1:
        vague = GroupPrior(design, coefficients, np.eye(size), spread=np.ones(size))
        return GroupFit([alone(likelihood, vague, shared)])
    if named := candidate.as_named:
        as_named = replace(likelihood, candidate=named, space=replace(space, free=named.free))
        shared, uncorrelated = np.pad(fit_shared(as_named)[0], (0, size - len(named.free))), size
    _, choice = candidate.at(space.natural(shared))
    spread = space.expected_spread(choice.noise)
    coefficients[0] = shared
    first = GroupPrior(design, coefficients, np.diag((2 * spread) ** 2), spread, uncorrelated)
    gap = next((gap.weights for gap in candidate.gaps.values()), np.zeros(size))
    return fit_group(likelihood, first, gap, rng)


def _evidence_error(variance: float, disagreement: float) -> float:
    """Return the error of the summed log evidence, given the variance of its importance sampling.

        error = 2 sqrt(variance) + variance / 2 + the difference between the two best starts

    The second term is the bias from taking the log of an estimate.
    """
    return float(2 * np.sqrt(variance) + variance / 2 + disagreement)


def _mode(
    likelihood: StandardisedLikelihood, solution: Solution, best: Solution, rng: np.random.Generator
) -> Mode:
    """Return a solution's coefficients on the transformed scale, and the errors of its gap."""
    space, standard = likelihood.space, solution.prior.coefficients
    mean = np.r_[space.transformed(standard[0]), (standard[1:] @ space.axes.T).ravel()]
    axes = np.kron(np.eye(len(standard)), space.axes)
    coefficients = Normal(mean, axes @ solution.coefficients.covariance @ axes.T)
    errors = []
    if gap := next(iter(likelihood.candidate.gaps.values()), None):
        errors = uncertainty.profile_errors(likelihood, solution, gap.weights @ space.axes, rng)
    return Mode(coefficients, errors, float(best.log_posterior - solution.log_posterior))


def _mode_of_one_subject(candidate: Candidate, posterior: Normal) -> Mode:
    """Return a lone subject's posterior, in place of the mean of a group."""
    gaps = list(candidate.gaps.values())[:1]
    errors = [float(np.sqrt(gap.weights @ posterior.covariance @ gap.weights)) for gap in gaps]
    return Mode(posterior, 2 * errors, 0.0)


def _summarise_posteriors(
    likelihood: StandardisedLikelihood, solution: Solution, rng: np.random.Generator
) -> tuple[Normal, Array, pd.DataFrame]:
    """Sample each subject's posterior, and return its moments, some draws from it, and a table.

    The first two are on the standard scale. The table has a row for each subject, with the log
    evidence and its sampling variance, the effective sample size, and each parameter's 95% credible
    interval on the natural scale. Only the intervals use the widened prior. A single subject has
    the vague prior, which was not estimated and so is not widened.
    """
    space, count, prior = likelihood.space, likelihood.subjects, solution.prior.normal
    widened = uncertainty.widened_prior(solution) if count > 1 else prior
    mean, covariance = solution.posteriors.mean.copy(), solution.posteriors.covariance.copy()
    draws, table = np.empty((count, DRAWS, likelihood.parameters)), pd.DataFrame(index=range(count))
    for subjects, sample in sample_subjects(likelihood, solution, rng):
        posterior = sample.posterior_under(prior[subjects])
        for_intervals = sample.posterior_under(widened[subjects])
        mean[subjects], covariance[subjects] = posterior.moments.mean, posterior.moments.covariance
        draws[subjects] = posterior.draws(DRAWS)
        table.loc[subjects, "log_evidence"] = posterior.log_evidence
        table.loc[subjects, "variance"] = posterior.variance_of_log_evidence
        table.loc[subjects, "effective_sample_size"] = posterior.effective_sample_size
        for name, values in space.natural(sample.points).items():
            low, high = for_intervals.interval(values)
            table.loc[subjects, f"{name}_low"], table.loc[subjects, f"{name}_high"] = low, high
    return Normal(mean, covariance), draws, table


def _describe_group_prior(space: ParameterSpace, group_prior: Normal) -> pd.DataFrame:
    """Return each parameter's median and central 95% range across subjects, in natural units."""
    rows = []
    deviations = np.sqrt(np.diagonal(group_prior.covariance))
    for free, mean, sd in zip(space.free, group_prior.mean, deviations, strict=True):
        low, high = np.sort(free.natural(mean + sd * np.array([-1.96, 1.96])))
        typical = float(free.natural(mean))
        rows.append((free.name, free.scale, typical, low, high))
    return pd.DataFrame(rows, columns=["parameter", "scale", "typical", "low", "high"])

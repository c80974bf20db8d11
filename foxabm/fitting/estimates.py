"""Fit one learner to all subjects, and tabulate the estimates.

`estimate` takes four steps:

1. It sets the scale of the vague prior from the data (`parameter_space`).
2. It finds the one set of parameters that best fits all subjects (`hierarchy.fit_shared`).
3. Starting there, it estimates the group prior by empirical Bayes (`hierarchy.fit_group`).
4. It samples each subject's posterior, which gives the subject's estimates, credible intervals and
   model evidence (`hierarchy.sample_subjects`).

Parameters have a natural, a transformed and a standard scale, which `parameter_space` defines. How
much a subject's trials say about a parameter is measured by the posterior contraction, on the
transformed scale:

    contraction = 1 - posterior variance / variance of the group prior
"""

import zlib
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from foxabm.common.log_odds import Array
from foxabm.fitting.candidates import Candidate
from foxabm.fitting.hierarchy import (
    MIN_EFFECTIVE_SAMPLE_SIZE,
    GroupFit,
    fit_group,
    fit_shared,
    sample_subjects,
)
from foxabm.fitting.likelihood import ChoiceLikelihood
from foxabm.fitting.model_selection import bic_penalty
from foxabm.fitting.normal import Normal
from foxabm.fitting.observed import ObservedTrials
from foxabm.fitting.parameter_space import DataScales, ParameterSpace

AT_PRIOR = 0.2  # a parameter whose posterior contraction is below this is flagged `at_prior`


@dataclass(frozen=True, eq=False)
class Estimates:
    """The fit of one learner to all subjects. Subjects are in the order of `ObservedTrials.ids`.

    Attributes
    ----------
    learner : str
        The learner's name.
    subjects : DataFrame
        A row for each subject, with the columns of subjects.csv that depend on this learner alone.
    transformed : DataFrame
        The posterior means on the transformed scale, with a row for each subject and a column for
        each free parameter.
    parameters : DataFrame
        A row for each free parameter, with its name (`parameter`) and its transformation (`scale`).
        `typical` is its median in `group_prior`, and `low` and `high` bound the central 95%.
        `learned` is its mean posterior contraction, and `shared` is its value when one set of
        parameters is fitted to all subjects.
    group_prior : Normal
        The group prior of the transformed parameters. If there is only one subject, this holds the
        mean and covariance of that subject's posterior instead.
    shared_log_likelihood : float
        The log likelihood of all choices when one set of parameters is fitted to all subjects.
    converged : bool
        Whether the estimate of the group prior converged.
    """

    learner: str
    subjects: pd.DataFrame
    transformed: pd.DataFrame
    parameters: pd.DataFrame
    group_prior: Normal
    shared_log_likelihood: float
    converged: bool

    @property
    def all_converged(self) -> bool:
        """Whether the group prior converged, and every effective sample size is large enough."""
        return bool(self.converged and self.subjects["converged"].all())

    @property
    def penalty(self) -> float:
        """The complexity penalty for having estimated the group prior from the same data."""
        return bic_penalty(len(self.parameters), len(self.subjects))

    @property
    def score(self) -> float:
        """The log evidence summed over subjects, minus the penalty. Learners are ranked by this."""
        return self.subjects["log_evidence"].sum() - self.penalty

    @property
    def subject_scores(self) -> Array:
        """Each subject's log evidence, minus an equal part of the penalty."""
        return self.subjects["log_evidence"].to_numpy() - self.penalty / len(self.subjects)


@dataclass(frozen=True, eq=False)
class _StandardisedLikelihood:
    """A candidate's log likelihood, as a function of its parameters on the standard scale.

    This implements `hierarchy.Likelihood`, so that `hierarchy` need know nothing about learners.
    """

    candidate: Candidate
    space: ParameterSpace
    replay: ChoiceLikelihood
    on_evaluation: Callable[[], None]

    @property
    def subjects(self) -> int:
        """The number of subjects."""
        return self.replay.observed.subjects

    @property
    def parameters(self) -> int:
        """The number of free parameters."""
        return len(self.space.free)

    def __call__(self, points: Array) -> Array:
        """Return the log likelihoods [subject, point] at points [subject, point, parameter]."""
        self.on_evaluation()
        values = self.space.natural(points)
        log_likelihood = self.replay.log_likelihood(self.candidate.at, values, points.shape[1])
        # A custom learner may give an observed choice probability 0. A finite floor stops that
        # subject's minus infinity from spreading into the group's sums.
        return np.maximum(log_likelihood, -1e9)

    def only(self, subjects: Array) -> "_StandardisedLikelihood":
        """Return the likelihood of these subjects alone, given as indices in increasing order."""
        return replace(self, replay=ChoiceLikelihood(self.replay.observed.only(subjects)))


def estimate(
    candidate: Candidate,
    observed: ObservedTrials,
    seed: int,
    on_evaluation: Callable[[], None] = lambda: None,
) -> Estimates:
    """Fit the hierarchical model for one learner, by the steps in this module's docstring.

    The random stream is seeded by `seed` and the learner's name, so the result does not depend on
    which other learners are fitted. `on_evaluation` is called at each evaluation of the likelihood,
    so that the caller can show progress.
    """
    rng = np.random.default_rng([seed, zlib.crc32(candidate.name.encode())])
    replay = ChoiceLikelihood(observed)
    space = ParameterSpace(candidate.free, _data_scales(candidate, replay))
    likelihood = _StandardisedLikelihood(candidate, space, replay, on_evaluation)
    shared, shared_log_likelihood = fit_shared(likelihood, rng)
    group = fit_group(likelihood, shared, space.expected_spread(shared), rng)
    posteriors, summary = _summarise_posteriors(likelihood, group, rng)

    one_subject = observed.subjects == 1
    posterior = space.transformed_normal(posteriors)
    prior = space.transformed_normal(group.prior)
    contraction = 1 - np.diagonal(posterior.covariance, 0, 1, 2) / np.diagonal(prior.covariance)
    names = np.array(space.names)

    subjects = pd.DataFrame({"fox": observed.ids, "learner": candidate.name})
    subjects["log_likelihood"] = likelihood(posteriors.mean[:, None])[:, 0]
    subjects["log_evidence"] = summary["log_evidence"]
    for name, value in space.natural(posteriors.mean).items():
        subjects[name] = value
        subjects[[f"{name}_low", f"{name}_high"]] = summary[[f"{name}_low", f"{name}_high"]]
    subjects["converged"] = summary["effective_sample_size"] >= MIN_EFFECTIVE_SAMPLE_SIZE
    subjects["at_prior"] = [" ".join(names[row < AT_PRIOR]) for row in contraction]

    group_prior = posterior[0] if one_subject else prior
    parameters = _describe_group_prior(space, group_prior)
    parameters["learned"] = contraction.mean(axis=0).clip(0, 1)
    parameters["shared"] = [float(value) for value in space.natural(shared).values()]
    transformed = pd.DataFrame(posterior.mean, columns=space.names)
    return Estimates(
        candidate.name,
        subjects,
        transformed,
        parameters,
        group_prior,
        shared_log_likelihood,
        group.converged,
    )


def _data_scales(candidate: Candidate, replay: ChoiceLikelihood) -> DataScales:
    """Return the typical size of this learner's advantages, and the mean and sd of the cues.

    The advantages are computed at the default parameters. Their typical size is the median, over
    subjects, of the root mean square advantage, so one outlying subject has little effect on it.
    Subjects whose advantages are all zero are left out. If that leaves none, the size is the
    scenario's largest absolute payoff, or 1 for `constant`.
    """
    observed = replay.observed
    defaults = {f.name: np.full(observed.subjects, f.natural(f.centre)) for f in candidate.free}
    advantages = np.nan_to_num(replay.predict(candidate.at, defaults)[0], posinf=0, neginf=0)
    sizes = np.sqrt(observed.per_subject(advantages**2) / observed.per_subject(observed.chosen))
    if sizes.any():
        payoff = float(np.median(sizes[sizes > 0]))
    elif candidate.name == "constant":
        payoff = 1.0
    else:
        payoff = max(map(abs, candidate.scenario.true_payoffs)) or 1.0
    cues = observed.cue[observed.chosen]
    return DataScales(payoff, float(cues.mean()), float(cues.std()) if np.ptp(cues) else 1.0)


def _summarise_posteriors(
    likelihood: _StandardisedLikelihood, group: GroupFit, rng: np.random.Generator
) -> tuple[Normal, pd.DataFrame]:
    """Sample each subject's posterior, and return its mean and covariance, and a table.

    The moments are on the standard scale. The table has a row for each subject, with the log
    evidence, the effective sample size and each parameter's 95% credible interval on the natural
    scale. The intervals use `GroupFit.widened_prior`, and everything else uses the group prior.
    """
    space, count, widened_prior = likelihood.space, likelihood.subjects, group.widened_prior
    mean, covariance = np.empty_like(group.proposal.mean), np.empty_like(group.proposal.covariance)
    table = pd.DataFrame(index=range(count))
    for subjects, sample in sample_subjects(likelihood, group, rng):
        posterior, for_intervals = (
            sample.posterior_under(group.prior),
            sample.posterior_under(widened_prior),
        )
        mean[subjects], covariance[subjects] = posterior.moments.mean, posterior.moments.covariance
        table.loc[subjects, "log_evidence"] = posterior.log_evidence
        table.loc[subjects, "effective_sample_size"] = posterior.effective_sample_size
        for name, values in space.natural(sample.points).items():
            low, high = for_intervals.interval(values)
            table.loc[subjects, f"{name}_low"], table.loc[subjects, f"{name}_high"] = low, high
    return Normal(mean, covariance), table


def _describe_group_prior(space: ParameterSpace, group_prior: Normal) -> pd.DataFrame:
    """Return each parameter's median and central 95% range across subjects, in natural units."""
    rows = []
    deviations = np.sqrt(np.diagonal(group_prior.covariance))
    for free, mean, sd in zip(space.free, group_prior.mean, deviations, strict=True):
        low, high = np.sort(free.natural(mean + sd * np.array([-1.96, 1.96])))
        typical = float(free.natural(mean))
        rows.append((free.name, free.scale, typical, low, high))
    return pd.DataFrame(rows, columns=["parameter", "scale", "typical", "low", "high"])

"""Fit one learner to all subjects."""

import zlib
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from foxabm.common.log_odds import Array
from foxabm.fitting.candidates import Candidate
from foxabm.fitting.hierarchy import ENOUGH_POINTS, Group, fit_group, fit_shared, sample_subjects
from foxabm.fitting.likelihood import ChoiceLikelihood
from foxabm.fitting.model_selection import penalty
from foxabm.fitting.normal import Normal
from foxabm.fitting.observed import Observed
from foxabm.fitting.parameter_space import Space, Units

AT_PRIOR = 0.2  # the data leave a parameter at its prior if they remove less of its variance


@dataclass(frozen=True, eq=False)
class Estimates:
    """Tables have a row for each subject, in the order of `Observed.ids`."""

    learner: str
    subjects: pd.DataFrame  # as in subjects.csv
    transformed: pd.DataFrame  # posterior means
    parameters: pd.DataFrame  # a row for each free parameter
    population: Normal  # of the transformed parameters
    shared_log_likelihood: float  # with one set of parameters for all
    converged: bool  # the group's prior

    @property
    def all_converged(self) -> bool:
        """The group's prior, and every subject's posterior."""
        return bool(self.converged and self.subjects["converged"].all())

    @property
    def penalty(self) -> float:
        return penalty(len(self.parameters), len(self.subjects))

    @property
    def score(self) -> float:
        """The penalised log evidence, by which learners are ranked."""
        return self.subjects["log_evidence"].sum() - self.penalty

    @property
    def subject_scores(self) -> Array:
        return self.subjects["log_evidence"].to_numpy() - self.penalty / len(self.subjects)


@dataclass(frozen=True, eq=False)
class _StandardisedLikelihood:
    """A candidate's likelihood on the standard scale, which is all that `hierarchy` sees."""

    candidate: Candidate
    space: Space
    replay: ChoiceLikelihood
    tick: Callable[[], None]

    @property
    def subjects(self) -> int:
        return self.replay.observed.subjects

    @property
    def parameters(self) -> int:
        return len(self.space.free)

    def __call__(self, points: Array) -> Array:
        self.tick()
        values = self.space.natural(points)
        found = self.replay.log_likelihood(self.candidate.at, values, points.shape[1])
        # A user's learner may rule a choice out. Keep such a subject from harming the others.
        return np.maximum(found, -1e9)

    def only(self, subjects: Array) -> "_StandardisedLikelihood":
        return replace(self, replay=ChoiceLikelihood(self.replay.observed.only(subjects)))


def estimate(
    candidate: Candidate, observed: Observed, seed: int, tick: Callable[[], None] = lambda: None
) -> Estimates:
    """The result depends on the seed, and not on which other learners are fitted.

    `tick` is called at each replay, as a sign of life.
    """
    rng = np.random.default_rng([seed, zlib.crc32(candidate.name.encode())])
    replay = ChoiceLikelihood(observed)
    space = Space(candidate.free, _units(candidate, replay))
    likelihood = _StandardisedLikelihood(candidate, space, replay, tick)
    shared, shared_log_likelihood = fit_shared(likelihood, rng)
    group = fit_group(likelihood, shared, space.spread(shared), rng)
    posteriors, found = _summarise(likelihood, group, rng)

    alone = observed.subjects == 1
    posterior = space.transformed_normal(posteriors)
    prior = space.transformed_normal(group.prior)
    learned = 1 - np.diagonal(posterior.covariance, 0, 1, 2) / np.diagonal(prior.covariance)
    names = np.array(space.names)

    subjects = pd.DataFrame({"fox": observed.ids, "learner": candidate.name})
    subjects["log_likelihood"] = likelihood(posteriors.mean[:, None])[:, 0]
    subjects["log_evidence"] = found["log_evidence"]
    for name, value in space.natural(posteriors.mean).items():
        subjects[name] = value
        subjects[[f"{name}_low", f"{name}_high"]] = found[[f"{name}_low", f"{name}_high"]]
    subjects["converged"] = found["effective_points"] >= ENOUGH_POINTS
    subjects["at_prior"] = [" ".join(names[row < AT_PRIOR]) for row in learned]

    population = posterior[0] if alone else prior
    parameters = _describe(space, population)
    parameters["learned"] = learned.mean(axis=0).clip(0, 1)
    parameters["shared"] = [float(value) for value in space.natural(shared).values()]
    transformed = pd.DataFrame(posterior.mean, columns=space.names)
    return Estimates(
        candidate.name,
        subjects,
        transformed,
        parameters,
        population,
        shared_log_likelihood,
        group.converged,
    )


def _units(candidate: Candidate, replay: ChoiceLikelihood) -> Units:
    """The sizes of the cues, and of this learner's advantages at its usual parameters.

    The latter is the median subject's root mean square, which one odd subject cannot move.
    """
    observed = replay.observed
    usual = {f.name: np.full(observed.subjects, f.natural(f.centre)) for f in candidate.free}
    advantages = np.nan_to_num(replay.predict(candidate.at, usual)[0], posinf=0, neginf=0)
    sizes = np.sqrt(observed.per_subject(advantages**2) / observed.per_subject(observed.chosen))
    if sizes.any():
        payoff = float(np.median(sizes[sizes > 0]))
    elif candidate.name == "constant":
        payoff = 1.0
    else:
        payoff = max(map(abs, candidate.scenario.true_payoffs)) or 1.0
    cues = observed.cue[observed.chosen]
    return Units(payoff, float(cues.mean()), float(cues.std()) if np.ptp(cues) else 1.0)


def _summarise(
    likelihood: _StandardisedLikelihood, group: Group, rng: np.random.Generator
) -> tuple[Normal, pd.DataFrame]:
    """Each subject's posterior moments, and its evidence and intervals."""
    space, count, wider = likelihood.space, likelihood.subjects, group.cautious_prior
    mean, covariance = np.empty_like(group.guess.mean), np.empty_like(group.guess.covariance)
    found = pd.DataFrame(index=range(count))
    for subjects, sample in sample_subjects(likelihood, group, rng):
        posterior, cautious = sample.under(group.prior), sample.under(wider)
        mean[subjects], covariance[subjects] = posterior.moments.mean, posterior.moments.covariance
        found.loc[subjects, "log_evidence"] = posterior.log_evidence
        found.loc[subjects, "effective_points"] = posterior.effective_points
        for name, values in space.natural(sample.points).items():
            low, high = cautious.interval(values)
            found.loc[subjects, f"{name}_low"], found.loc[subjects, f"{name}_high"] = low, high
    return Normal(mean, covariance), found


def _describe(space: Space, population: Normal) -> pd.DataFrame:
    """The typical value of each parameter, and the range that holds 95% of the population."""
    rows = []
    deviations = np.sqrt(np.diagonal(population.covariance))
    for free, mean, sd in zip(space.free, population.mean, deviations, strict=True):
        low, high = np.sort(free.natural(mean + sd * np.array([-1.96, 1.96])))
        typical = float(free.natural(mean))
        rows.append((free.name, free.scale, typical, low, high))
    return pd.DataFrame(rows, columns=["parameter", "scale", "typical", "low", "high"])

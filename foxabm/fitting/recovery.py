"""Hold fits of simulated experiments against the truth that made them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from foxabm.fitting.estimates import Estimates
from foxabm.fitting.true_parameters import TrueParameters


@dataclass(frozen=True, eq=False)
class Experiment:
    learner: str  # the true one
    repeat: int
    truth: pd.DataFrame  # each subject's parameters, indexed by fox
    trials: pd.DataFrame


@dataclass(frozen=True, eq=False)
class Recovery:
    experiments: pd.DataFrame  # a row for each experiment and fitted learner
    confusion: pd.DataFrame  # for each true and fitted learner
    estimates: pd.DataFrame  # for each subject and parameter, under its true learner
    parameters: pd.DataFrame  # for each learner and parameter

    @classmethod
    def of(
        cls,
        fitted: Sequence[tuple[Experiment, Sequence[Estimates]]],
        true_parameters: Sequence[TrueParameters],
    ) -> "Recovery":
        experiments = pd.concat([_contest(*pair) for pair in fitted], ignore_index=True)
        estimates = pd.concat([_estimates(*pair) for pair in fitted], ignore_index=True)
        confusion = experiments.groupby(["true", "fitted"], sort=False, as_index=False).agg(
            experiments=("won", "mean"), subjects=("subjects", "mean")
        )
        rows = [
            _parameter(estimates, source, name)
            for source in true_parameters
            for name in source.candidate.names
        ]
        return cls(experiments, confusion, estimates, pd.DataFrame(rows))


def _contest(experiment: Experiment, fits: Sequence[Estimates]) -> pd.DataFrame:
    names = [fit.learner for fit in fits]
    scores = np.array([fit.score for fit in fits])
    best_for_each = np.argmax([fit.subject_scores for fit in fits], axis=0)
    return pd.DataFrame(
        {
            "true": experiment.learner,
            "repeat": experiment.repeat,
            "fitted": names,
            "behind_true": scores[names.index(experiment.learner)] - scores,
            "won": np.arange(len(fits)) == scores.argmax(),
            "subjects": np.bincount(best_for_each, minlength=len(fits)) / len(best_for_each),
            "converged": [fit.all_converged for fit in fits],
        }
    )


def _estimates(experiment: Experiment, fits: Sequence[Estimates]) -> pd.DataFrame:
    subjects = next(fit.subjects for fit in fits if fit.learner == experiment.learner)
    tables = [
        subjects[["learner", "fox"]].assign(
            parameter=name,
            true=experiment.truth[name].to_numpy(),
            fitted=subjects[name],
            low=subjects[f"{name}_low"],
            high=subjects[f"{name}_high"],
        )
        for name in experiment.truth
    ]
    return pd.concat(tables)


def _parameter(estimates: pd.DataFrame, source: TrueParameters, name: str) -> dict[str, object]:
    learner = source.candidate.name
    rows = estimates[(estimates["learner"] == learner) & (estimates["parameter"] == name)]
    varies = len(rows) > 2 and min(rows["true"].nunique(), rows["fitted"].nunique()) > 1
    return {
        "learner": learner,
        "parameter": name,
        "drawn": source.describe(name),
        "correlation": rows["true"].corr(rows["fitted"]) if varies else np.nan,
        "coverage": rows["true"].between(rows["low"], rows["high"]).mean(),
    }

"""Compare fits to simulated experiments with the models and parameters that generated them.

The true learner is the one from which an experiment was simulated.

Model recovery asks how often the true learner wins the model comparison. Parameter recovery asks
how well the true learner's estimates match the true values. It is measured by their correlation,
and by coverage: the proportion of 95% credible intervals that contain the true value.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from foxabm.fitting.estimates import Estimates
from foxabm.fitting.true_parameters import TrueParameters


@dataclass(frozen=True, eq=False)
class Experiment:
    """One simulated data set.

    Attributes
    ----------
    learner : str
        The name of the learner that generated it.
    repeat : int
        Its number among that learner's experiments, from 1.
    true_values : DataFrame
        Each subject's true parameters, indexed by fox.
    trials : DataFrame
        The simulated trials.
    gap : float
        The mean gap in the population from which its subjects were drawn.
    effects : dict
        The effect of the group that was planted in each parameter and gap.
    """

    learner: str
    repeat: int
    true_values: pd.DataFrame
    trials: pd.DataFrame
    gap: float
    effects: dict[str, float]


@dataclass(frozen=True, eq=False)
class Recovery:
    """The results of a study of model recovery and parameter recovery.

    Attributes
    ----------
    experiments : DataFrame
        The model comparisons, with a row for each experiment and each learner fitted to it.
    confusion : DataFrame
        The confusion matrix, with a row for each pair of a `true` and a `fitted` learner.
        `experiments` and `subjects` are the proportions of experiments and of subjects in which the
        fitted learner had the highest penalised log evidence.
    estimates : DataFrame
        The true value, estimate and interval for each subject and parameter, from the fit of the
        true learner.
    parameters : DataFrame
        The correlation and the coverage, with a row for each learner and parameter.
    """

    experiments: pd.DataFrame
    confusion: pd.DataFrame
    estimates: pd.DataFrame
    parameters: pd.DataFrame

    @classmethod
    def of(
        cls,
        fitted: Sequence[tuple[Experiment, Sequence[Estimates]]],
        true_parameters: Sequence[TrueParameters],
    ) -> "Recovery":
        """Build the tables from each experiment, paired with the fits of all learners to it."""
        experiments = pd.concat([_model_comparison(*pair) for pair in fitted], ignore_index=True)
        estimates = pd.concat([_true_and_fitted(*pair) for pair in fitted], ignore_index=True)
        confusion = experiments.groupby(["true", "fitted"], sort=False, as_index=False).agg(
            experiments=("won", "mean"), subjects=("subjects", "mean")
        )
        rows = [
            _parameter_recovery(estimates, source, name)
            for source in true_parameters
            for name in source.candidate.names
        ]
        return cls(experiments, confusion, estimates, pd.DataFrame(rows))


def _model_comparison(experiment: Experiment, fits: Sequence[Estimates]) -> pd.DataFrame:
    """Return the model comparison for one experiment, with a row for each fitted learner.

    `behind_true` is the true learner's penalised log evidence minus the fitted learner's.
    `subjects` is the proportion of subjects for whom the fitted learner scored highest. `error` is
    the numerical error of `behind_true`.
    """
    names = [fit.learner for fit in fits]
    scores = np.array([fit.score for fit in fits])
    errors = np.array([fit.evidence_error for fit in fits])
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
            "error": errors + errors[names.index(experiment.learner)],
        }
    )


def _true_and_fitted(experiment: Experiment, fits: Sequence[Estimates]) -> pd.DataFrame:
    """Return the true and fitted value of each subject's parameters, under the true learner."""
    subjects = next(fit.subjects for fit in fits if fit.learner == experiment.learner)
    tables = [
        subjects[["learner", "fox"]].assign(
            parameter=name,
            true=experiment.true_values[name].to_numpy(),
            fitted=subjects[name],
            low=subjects[f"{name}_low"],
            high=subjects[f"{name}_high"],
        )
        for name in experiment.true_values
    ]
    return pd.concat(tables)


def _parameter_recovery(
    estimates: pd.DataFrame, source: TrueParameters, name: str
) -> dict[str, object]:
    """Return the recovery of one parameter, pooled over the experiments of one true learner.

    The correlation is Pearson's, on the natural scale. It is NaN if there are fewer than three
    subjects in all, or if the true or the fitted values do not vary.
    """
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

"""Rank the learners that were fitted to a table of trials, and run the analyses of their fits."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from foxabm.fitting.conclusions import Conclusions, Fit
from foxabm.fitting.effects import Effects, compare
from foxabm.fitting.estimates import Estimates
from foxabm.fitting.individual_differences import (
    IndividualDifferences,
    assess_individual_differences,
)
from foxabm.fitting.model_selection import ModelSelection, select_models
from foxabm.fitting.observed import ObservedTrials
from foxabm.fitting.predictions import predicted_digging, predicted_trials


@dataclass(frozen=True, eq=False)
class FittedLearners:
    """The fits of several learners to the same trials, and the analyses that follow from them.

    Attributes
    ----------
    observed : ObservedTrials
        The trials.
    ranked : list of Estimates
        The fits, from the highest penalised log evidence to the lowest.
    constant : Estimates
        The fit of the baseline learner `constant`, whether or not it is among those ranked.
    selection : ModelSelection
        The random-effects model selection, with learners in the order of `ranked`.
    digging : DataFrame
        Observed and predicted rates of digging, for the two best learners.
    predictions : DataFrame
        The best learner's predictions for each trial.
    individual_differences : IndividualDifferences or None
        How much subjects differ under the best learner, or None for one subject.
    conclusions : Conclusions
        The claims, each tried under two forms of a learner.
    """

    observed: ObservedTrials
    ranked: list[Estimates]
    constant: Estimates
    selection: ModelSelection
    digging: pd.DataFrame
    predictions: pd.DataFrame
    individual_differences: IndividualDifferences | None
    conclusions: Conclusions

    @classmethod
    def of(
        cls,
        observed: ObservedTrials,
        fits: Sequence[Fit],
        constant: Estimates,
        conclusions: Conclusions,
        seed: int,
    ) -> "FittedLearners":
        """Rank the fits and analyse them. `seed` seeds the simulation of identical learners."""
        fits = sorted(fits, key=lambda fit: -fit.estimates.score)
        ranked = [fit.estimates for fit in fits]
        selection = select_models(np.column_stack([each.subject_scores for each in ranked]))
        digging = [predicted_digging(*fit, observed) for fit in fits[:2]]
        differences = None
        if observed.subjects > 1:
            rng = np.random.default_rng(seed)
            differences = assess_individual_differences(*fits[0], observed, rng)
        return cls(
            observed,
            ranked,
            constant,
            selection,
            pd.concat(digging, ignore_index=True),
            predicted_trials(*fits[0], observed),
            differences,
            conclusions,
        )


def compare_groups(fits: Sequence[Fit], effects: Effects, column: str) -> pd.DataFrame:
    """Return a row for each learner, pair of groups and parameter, from fits with the effects."""
    pairs, tables = effects.all_pairs(column), []
    for candidate, estimates in fits:
        table = compare(candidate, estimates.modes[0].coefficients, effects.freedom, pairs)
        table.insert(0, "learner", candidate.name)
        tables.append(table.rename(columns={"estimate": "difference"}))
    return pd.concat(tables, ignore_index=True)

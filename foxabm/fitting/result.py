"""Rank the learners that were fitted to a table of trials, and run the analyses of their fits."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from foxabm.fitting.candidates import Candidate
from foxabm.fitting.estimates import Estimates
from foxabm.fitting.groups import compare_groups
from foxabm.fitting.individual_differences import (
    IndividualDifferences,
    assess_individual_differences,
)
from foxabm.fitting.model_selection import ModelSelection, select_models
from foxabm.fitting.observed import ObservedTrials
from foxabm.fitting.predictions import predicted_digging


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
    predictions : DataFrame
        Observed and predicted digging, for the two best learners.
    individual_differences : IndividualDifferences or None
        The evidence that subjects differ in the best learner's parameters, or None for one subject.
    groups : Series or None
        Each subject's group, if groups are compared.
    comparisons : DataFrame or None
        The tests of differences between those groups, under each learner.
    """

    observed: ObservedTrials
    ranked: list[Estimates]
    constant: Estimates
    selection: ModelSelection
    predictions: pd.DataFrame
    individual_differences: IndividualDifferences | None
    groups: pd.Series | None
    comparisons: pd.DataFrame | None

    @classmethod
    def of(
        cls,
        observed: ObservedTrials,
        fitted: Sequence[tuple[Candidate, Estimates]],
        constant: Estimates,
        groups: pd.Series | None,
        seed: int,
    ) -> "FittedLearners":
        """Rank the fits and analyse them. `seed` seeds the simulations and permutation tests."""
        fitted = sorted(fitted, key=lambda pair: -pair[1].score)
        ranked = [estimates for _, estimates in fitted]
        selection = select_models(
            np.column_stack([estimates.subject_scores for estimates in ranked])
        )
        predictions = pd.concat(
            [predicted_digging(*pair, observed) for pair in fitted[:2]], ignore_index=True
        )
        individual_differences = comparisons = None
        if observed.subjects > 1:
            individual_differences = assess_individual_differences(
                *fitted[0], observed, np.random.default_rng(seed)
            )
        if groups is not None:
            each = [compare_groups(estimates, groups, seed) for estimates in ranked]
            comparisons = pd.concat(each, ignore_index=True)
        return cls(
            observed,
            ranked,
            constant,
            selection,
            predictions,
            individual_differences,
            groups,
            comparisons,
        )

"""All that follows from fitting several learners to one table of trials."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from foxabm.fitting.candidates import Candidate
from foxabm.fitting.estimates import Estimates
from foxabm.fitting.groups import compare_groups
from foxabm.fitting.individual_differences import Temperament, luck_or_temperament
from foxabm.fitting.model_selection import Selection, select
from foxabm.fitting.observed import Observed
from foxabm.fitting.predictions import predicted_digging


@dataclass(frozen=True, eq=False)
class FittedLearners:
    observed: Observed
    ranked: list[Estimates]  # the best first
    constant: Estimates  # the yardstick, whether or not it is among them
    selection: Selection  # in the same order
    predictions: pd.DataFrame  # of the two best
    temperament: Temperament | None  # None for one subject alone
    groups: pd.Series | None  # each subject's
    comparisons: pd.DataFrame | None  # of those groups, under each learner

    @classmethod
    def of(
        cls,
        observed: Observed,
        fitted: Sequence[tuple[Candidate, Estimates]],
        constant: Estimates,
        groups: pd.Series | None,
        seed: int,
    ) -> "FittedLearners":
        fitted = sorted(fitted, key=lambda pair: -pair[1].score)
        ranked = [estimates for _, estimates in fitted]
        selection = select(np.column_stack([estimates.subject_scores for estimates in ranked]))
        predictions = pd.concat(
            [predicted_digging(*pair, observed) for pair in fitted[:2]], ignore_index=True
        )
        temperament = comparisons = None
        if observed.subjects > 1:
            temperament = luck_or_temperament(*fitted[0], observed, np.random.default_rng(seed))
        if groups is not None:
            each = [compare_groups(estimates, groups, seed) for estimates in ranked]
            comparisons = pd.concat(each, ignore_index=True)
        return cls(
            observed, ranked, constant, selection, predictions, temperament, groups, comparisons
        )

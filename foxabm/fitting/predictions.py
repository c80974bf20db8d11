"""Observed against predicted digging. A prediction knows the subject's earlier trials."""

import numpy as np
import pandas as pd

from foxabm.common.log_odds import Array
from foxabm.fitting.candidates import Candidate
from foxabm.fitting.estimates import Estimates
from foxabm.fitting.likelihood import ChoiceLikelihood
from foxabm.fitting.observed import Observed

_STEP_BINS = 30
_CUE_BINS = 12


def predicted_digging(
    candidate: Candidate, estimates: Estimates, observed: Observed
) -> pd.DataFrame:
    """Shares of choices `by` step, by cue, and by the previous trial at the same site.

    `at` is the mean step or cue of a bin. For the previous trial it is 0 after a badger, 1 after a
    rabbit, and 2 if no occupant was seen. `error` is the standard error that the learner implies.
    """
    values = {name: estimates.subjects[name].to_numpy() for name in candidate.names}
    chance = ChoiceLikelihood(observed).predict(candidate.at, values)[1]
    trials = pd.DataFrame({"dug": observed.dug, "chance": chance})
    trials["variance"] = chance * (1 - chance)

    met = np.where(np.isnan(observed.outcome), 2, np.where(observed.badger, 0, 1))
    views = {
        "step": (observed.step, observed.chosen, _STEP_BINS),
        "previous": (np.roll(met, 1), observed.chosen & (observed.step > 1), 3),
    }
    if observed.has_cue:
        views["cue"] = (observed.cue, observed.chosen, _CUE_BINS)
    tables = [
        _binned(trials[kept], along[kept], bins).assign(learner=candidate.name, by=name)
        for name, (along, kept, bins) in views.items()
        if kept.any()
    ]
    columns = ["learner", "by", "at", "choices", "observed", "predicted", "error"]
    return pd.concat(tables, ignore_index=True)[columns]


def _binned(trials: pd.DataFrame, along: Array, bins: int) -> pd.DataFrame:
    """A bin for each value if they are few, and otherwise bins of like numbers of choices."""
    edges = np.unique(along)
    if len(edges) > bins:
        edges = np.quantile(along, np.arange(1, bins + 1) / bins)
    grouped = trials.assign(at=along.astype(float)).groupby(np.searchsorted(edges, along))
    table = grouped.agg(
        at=("at", "mean"),
        choices=("dug", "size"),
        observed=("dug", "mean"),
        predicted=("chance", "mean"),
        variance=("variance", "sum"),
    )
    return table.assign(error=np.sqrt(table["variance"]) / table["choices"])

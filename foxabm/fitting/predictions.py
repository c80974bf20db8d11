"""Compare the observed rates of digging with those that a fitted learner predicts.

Predictions are one step ahead: the probability of digging in a trial is conditional on the
subject's real earlier trials, at the subject's estimated parameters.
"""

import numpy as np
import pandas as pd

from foxabm.common.log_odds import Array
from foxabm.fitting.candidates import Candidate
from foxabm.fitting.estimates import Estimates
from foxabm.fitting.likelihood import ChoiceLikelihood
from foxabm.fitting.observed import ObservedTrials

# The largest number of bins into which choices are divided by step, and by cue.
_STEP_BINS = 30
_CUE_BINS = 12


def predicted_digging(
    candidate: Candidate, estimates: Estimates, observed: ObservedTrials
) -> pd.DataFrame:
    """Return the observed and predicted proportions of digs, with a row for each bin of choices.

    The column `by` says how the choices were binned: by "step", by "cue", or by the "previous"
    trial at the same site. `at` is the mean step or cue in the bin. For the previous trial it is 0
    after a badger, 1 after a rabbit, and 2 if no occupant was seen.

    For a bin of n `choices`, with predicted probabilities p, `error` is the standard error that the
    observed proportion would have if the learner were the true model:

        predicted = sum(p) / n
        error = sqrt(sum(p (1 - p))) / n
    """
    values = {name: estimates.subjects[name].to_numpy() for name in candidate.names}
    p_dig = ChoiceLikelihood(observed).predict(candidate.at, values)[1]
    trials = pd.DataFrame({"dug": observed.dug, "p_dig": p_dig})
    trials["variance"] = p_dig * (1 - p_dig)

    occupant_seen = np.where(np.isnan(observed.outcome), 2, np.where(observed.badger, 0, 1))
    binnings = {
        "step": (observed.step, observed.chosen, _STEP_BINS),
        "previous": (np.roll(occupant_seen, 1), observed.chosen & (observed.step > 1), 3),
    }
    if observed.has_cue:
        binnings["cue"] = (observed.cue, observed.chosen, _CUE_BINS)
    tables = [
        _binned(trials[kept], along[kept], bins).assign(learner=candidate.name, by=name)
        for name, (along, kept, bins) in binnings.items()
        if kept.any()
    ]
    columns = ["learner", "by", "at", "choices", "observed", "predicted", "error"]
    return pd.concat(tables, ignore_index=True)[columns]


def _binned(trials: pd.DataFrame, along: Array, bins: int) -> pd.DataFrame:
    """Summarise the trials in bins of `along`, which has a value for each trial.

    Each distinct value has its own bin if there are at most `bins` of them. Otherwise the edges are
    quantiles, so that the bins hold similar numbers of choices.
    """
    edges = np.unique(along)
    if len(edges) > bins:
        edges = np.quantile(along, np.arange(1, bins + 1) / bins)
    grouped = trials.assign(at=along.astype(float)).groupby(np.searchsorted(edges, along))
    table = grouped.agg(
        at=("at", "mean"),
        choices=("dug", "size"),
        observed=("dug", "mean"),
        predicted=("p_dig", "mean"),
        variance=("variance", "sum"),
    )
    return table.assign(error=np.sqrt(table["variance"]) / table["choices"])

"""Give a fitted learner's predictions for each trial, and compare them with the observed digging.

Predictions are one step ahead: the probability of digging in a trial is conditional on the
subject's real earlier trials, at the subject's estimated parameters.
"""

import numpy as np
import pandas as pd

from foxabm.common.log_odds import Array
from foxabm.errors import InputError
from foxabm.fitting.candidates import Candidate
from foxabm.fitting.estimates import Estimates
from foxabm.fitting.likelihood import ChoiceLikelihood, ParameterValues
from foxabm.fitting.observed import ObservedTrials

# The largest number of bins into which choices are divided by step, and by cue.
_STEP_BINS = 30
_CUE_BINS = 12


def predicted_trials(
    candidate: Candidate, estimates: Estimates, observed: ObservedTrials
) -> pd.DataFrame:
    """Return what the learner computes in each trial, indexed by the trial's row in the table.

    `advantage`, `habit` and `chance` (of digging) are from before the choice, and `belief` is from
    after it. The chance is 1 if exposure forced the dig. The habit stays at 0 if the learner has
    none. A custom learner's belief plays no part in the fit, so it is NaN if it cannot be computed.
    """
    replay, values = ChoiceLikelihood(observed), _values(candidate, estimates)
    table = pd.DataFrame(index=observed.row)
    table["advantage"] = replay.trajectory(candidate.at, values, "advantage")
    forced = ~observed.chosen & ~observed.missed
    table["chance"] = np.where(forced, 1.0, _chances(candidate, estimates, replay))
    try:
        table["belief"] = replay.trajectory(candidate.at, values, "belief")
    except InputError:
        table["belief"] = np.nan
    table["habit"] = replay.trajectory(candidate.at, values, "habit")
    return table


def _values(candidate: Candidate, estimates: Estimates) -> ParameterValues:
    return {name: estimates.subjects[name].to_numpy() for name in candidate.names}


def _chances(candidate: Candidate, estimates: Estimates, replay: ChoiceLikelihood) -> Array:
    values = {name: value[:, None] for name, value in _values(candidate, estimates).items()}
    return replay.chances(candidate.at, values, 1)[:, 0]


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
    p_dig = _chances(candidate, estimates, ChoiceLikelihood(observed))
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

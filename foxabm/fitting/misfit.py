"""Test a fitted learner against the choices that it would generate, and find where it fails.

Each test concerns one kind of behaviour, such as digging after a pass. It gives each trial a weight
w that depends only on what came before the choice. Given a subject's real earlier trials, the
learner digs with probability p. With y = 1 for a dig and 0 for a pass, the true learner leaves

    u = sum over the subject's trials of w (y - p)

at zero, apart from chance. The subject's parameters z are not known, so u is averaged over their
posterior, which keeps its mean at zero. Fitting has used up part of its variance, and what is left
is

    variance = sum(E[sum(w^2 p (1 - p))] - Var[u]) - c' V c,    where c = sum(Cov[u, z])

The outer sums are over subjects, and E, Var and Cov are over a subject's posterior. The last term
allows for the estimated mean of the group prior: V is that estimate's covariance, with the prior's
precision on each side. Then z = sum(E[u]) / sqrt(variance) is the score test for adding w to the
choice rule. It needs no model of the cues or outcomes, so it suits tasks that adapt to the subject.
"""

import numpy as np
import pandas as pd
from scipy import sparse, stats

from foxabm.common.log_odds import Array
from foxabm.fitting.hierarchy import Solution
from foxabm.fitting.observed import ObservedTrials
from foxabm.fitting.standardised import StandardisedLikelihood

DRAWS = 128  # from each subject's posterior

_ENTRIES_AT_ONCE = 10**6  # trials times draws, which limits the memory used
# A behaviour is tested only if its variance is at least this, so that z is nearly normal.
_LEAST_VARIANCE = 2
# The variance is a difference of estimates, so it is kept above this share of its first term.
_LEAST_SHARE = 0.1


def assess_misfit(
    likelihood: StandardisedLikelihood, solution: Solution, draws: Array
) -> pd.DataFrame:
    """Return a row for each behaviour that can be tested.

    `draws` are from each subject's posterior, as [subject, draw, parameter]. A row has the
    `observed` and `predicted` shares of choices that show the behaviour, weighted by |w|, and `z`.
    Its `p` is multiplied by the number of rows (Bonferroni's adjustment).
    """
    observed, (subjects, count, size) = likelihood.observed, draws.shape
    behaviours = weights_of_behaviours(observed)
    weights = np.array(list(behaviours.values()))
    # `totals @ values` is the weighted sum of the trials' values, for each behaviour and subject.
    which, trial = np.nonzero(weights)
    rows, shape = which * subjects + observed.subject[trial], (len(weights), subjects, count)
    totals = sparse.csr_array(
        (weights[which, trial], (rows, trial)), (len(weights) * subjects, len(observed.step))
    )

    parts, unfitted = [], np.zeros(len(weights))
    for some in np.array_split(
        draws, min(count, 1 + count * len(observed.step) // _ENTRIES_AT_ONCE), 1
    ):
        p = likelihood.chances(some)
        parts.append(totals @ (observed.dug[:, None] - p))
        unfitted += weights**2 @ (p * (1 - p)).sum(axis=1) / count
    u = np.hstack(parts).reshape(shape)

    of_subjects = u.var(axis=2).sum(axis=1)
    left = unfitted - of_subjects
    if subjects > 1:  # a lone subject's prior is not estimated
        c = np.tensordot(u - u.mean(axis=2, keepdims=True), draws, 2) / count
        c = c @ solution.prior.normal.precision
        left -= (c @ solution.coefficients.covariance[:size, :size] * c).sum(axis=1)
    # The second term is the sampling variance of the average over the draws.
    variance = np.maximum(left, _LEAST_SHARE * unfitted) + of_subjects / count

    tested = variance >= _LEAST_VARIANCE
    weights, excess = weights[tested], u.mean(axis=2).sum(axis=1)[tested]
    z, trials = excess / np.sqrt(variance[tested]), abs(weights).sum(axis=1)
    share = (weights @ observed.dug - weights.clip(max=0).sum(axis=1)) / trials
    columns = {
        "behaviour": np.array(list(behaviours))[tested],
        "observed": share,
        "predicted": share - excess / trials,
        "z": z,
        "p": (2 * stats.norm.sf(abs(z)) * len(z)).clip(max=1),
    }
    return pd.DataFrame(columns)


def weights_of_behaviours(observed: ObservedTrials) -> dict[str, Array]:
    """Return each trial's weight in each test. Where it is negative, the behaviour is to pass."""
    step, follows = observed.step, (observed.step > 1) & np.roll(~observed.missed, 1)
    after_a_dig, badger = follows & np.roll(observed.dug, 1), np.roll(observed.badger, 1)
    elapsed = (step - 1) / np.repeat(observed.lengths, observed.lengths)
    weights = {
        "repeating the last few choices": _running_average(observed, rate=0.5),
        "repeating the usual choice at a site": _running_average(observed, rate=0.15),
        "digging after a badger (a loss)": after_a_dig & badger,
        "digging after a rabbit (a gain)": after_a_dig & ~badger,
        "digging in the first trial at a site": step == 1,
        "digging in the first third of a site": (step > 1) & (elapsed < 1 / 3),
        "digging in the last third of a site": elapsed >= 2 / 3,
    }
    if observed.has_cue:
        low, high = np.quantile(observed.cue[observed.chosen], [0.25, 0.75])
        weights["digging at low cues"] = (observed.cue <= low) & (low < high)
        weights["digging at middling cues"] = (low < observed.cue) & (observed.cue < high)
        weights["digging at high cues"] = (observed.cue >= high) & (low < high)
    return {name: each * observed.chosen.astype(float) for name, each in weights.items()}


def _running_average(observed: ObservedTrials, rate: float) -> Array:
    """Return the average of the earlier choices at the site, from -1 (passes) to 1 (digs)."""
    signs, average = np.where(observed.dug, 1, -1), np.zeros(len(observed.step))
    for step in range(1, observed.lengths.max()):
        last = observed.starts[observed.lengths > step] + step - 1
        change = rate * (signs[last] - average[last]) * ~observed.missed[last]
        average[last + 1] = average[last] + change
    return average

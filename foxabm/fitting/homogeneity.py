"""Test whether all subjects could have the same parameters, by a score test.

Fit one set of parameters to all subjects. In trial t it gives a probability p of digging, whose
log-odds have gradient g in the parameters. With y = 1 for a dig and 0 for a pass, the trial's score
is (y - p) g, and S is the total score of the same subject's earlier trials.

If subjects are identical, their earlier trials cannot predict the next residual y - p, whatever
luck they have had. If they differ in parameter k, then a subject with a positive S_k tends to go on
that way. So each of these regressors h gives a test, whose sum is the score for a variance of zero:

    h = g_k S_k         for each parameter k
    h = g' J^-1 S       for all of them together, where J = I + sum(p (1 - p) g g')

    z = sum((y - p) h) / sqrt(sum(p (1 - p) h^2))

The shared parameters were estimated, so h is first regressed on g and replaced by the residual.
The tests are one-sided, and the smallest p-value is adjusted for their number. They need no model
of the cues or the outcomes, because each trial is predicted from the real trials before it.
"""

import numpy as np
from scipy import stats
from scipy.special import logit

from foxabm.common.log_odds import Array
from foxabm.fitting.multiple_tests import adjusted_p
from foxabm.fitting.standardised import StandardisedLikelihood

_STEP = 1e-4  # of the finite differences, on the standard scale
_CERTAIN = 1e-12  # probabilities are kept this far from 0 and 1


def homogeneity_p(likelihood: StandardisedLikelihood, shared: Array) -> float:
    """Return the p-value of the hypothesis that every subject has the `shared` parameters."""
    observed, size = likelihood.observed, len(shared)
    points = shared + _STEP * np.vstack([np.zeros(size), np.eye(size)])
    chances = likelihood.chances(np.broadcast_to(points, (observed.subjects, *points.shape)))
    chances = chances.clip(_CERTAIN, 1 - _CERTAIN)
    p, log_odds = chances[:, 0], logit(chances)
    gradient = observed.chosen[:, None] * (log_odds[:, 1:] - log_odds[:, :1]) / _STEP
    residual, variance = observed.dug - p, p * (1 - p)

    weighted = gradient.T * variance
    inverse = np.linalg.inv(np.eye(size) + weighted @ gradient)
    earlier = observed.earlier_total(residual[:, None] * gradient)
    regressors = np.column_stack([gradient * earlier, (gradient @ inverse * earlier).sum(axis=1)])
    regressors -= gradient @ (inverse @ (weighted @ regressors))

    covariance = (regressors.T * variance) @ regressors
    varies = np.diagonal(covariance) > 1e-12  # none does if each subject made one choice
    if not varies.any():
        return 1.0
    covariance = covariance[np.ix_(varies, varies)]
    z = residual @ regressors[:, varies] / np.sqrt(np.diagonal(covariance))
    return float(adjusted_p(stats.norm.sf(z), covariance, two_sided=False).min())

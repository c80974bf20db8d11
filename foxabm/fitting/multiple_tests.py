"""Adjust the p-values of several correlated tests, so that they share one false-alarm rate."""

import numpy as np
from scipy import stats

from foxabm.common.log_odds import Array
from foxabm.fitting.sampling import quasi_random_normals

ALPHA = 0.05  # a claim is shown if its adjusted p-value is below this

_POINTS = 2**14


def adjusted_p(p: Array, covariance: Array, *, two_sided: bool) -> Array:
    """Return, for each p-value, the chance that some test of the family gives one as small.

    This is the single-step max-t method. The test statistics are taken as jointly normal, with this
    `covariance`, and the chance is computed from a fixed set of quasi-random points. It is kept
    between p and Bonferroni's bound, which replaces it where too few points are as extreme.
    """
    sds = np.sqrt(np.diagonal(covariance))
    eigenvalues, eigenvectors = np.linalg.eigh(covariance / np.outer(sds, sds))
    root = eigenvectors * np.sqrt(eigenvalues.clip(min=0))
    z = quasi_random_normals(1, len(p), _POINTS, np.random.default_rng(0))[0] @ root.T
    largest = np.sort((abs(z) if two_sided else z).max(axis=1))
    as_large = _POINTS - np.searchsorted(largest, stats.norm.isf(p / (1 + two_sided)))
    bonferroni = (len(p) * p).clip(max=1)
    return np.where(as_large < 20, bonferroni, np.clip(as_large / _POINTS, p, bonferroni))

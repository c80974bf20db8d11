"""Which learner is commonest among the subjects, when each may use a different one.

This is the variational method of Rigoux, Stephan, Friston and Daunizeau (2014), NeuroImage
84:971. The learners' frequencies are Dirichlet(alpha), with alpha = 1 / K before the data.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import integrate
from scipy.special import digamma, expit, gammainc, gammaincinv, gammaln, logsumexp, softmax

from foxabm.common.log_odds import Array


@dataclass(frozen=True)
class Selection:
    frequency: Array
    exceedance: Array  # protected: the chance of being the commonest, allowing for `all_equal`
    all_equal: float  # the chance that no learner is commoner than another


def penalty(parameters: int, subjects: int) -> float:
    """(k / 2) ln(subjects), for a group prior with k means, variances and covariances."""
    k = parameters + parameters * (parameters + 1) // 2
    return k / 2 * math.log(subjects)


def select(log_evidence: Array) -> Selection:
    """`log_evidence` is [subject, learner]."""
    learners = log_evidence.shape[1]
    before = np.full(learners, 1 / learners)
    alpha = before
    for _ in range(10_000):
        membership = softmax(log_evidence + digamma(alpha), axis=1)
        alpha, previous = before + membership.sum(axis=0), alpha
        if np.abs(alpha - previous).max() < 1e-9:
            break

    # The free energy of "frequencies differ", and the evidence for "all are 1 / K".
    log_frequency = digamma(alpha) - digamma(alpha.sum())
    divergence = _log_beta(before) - _log_beta(alpha) + (alpha - before) @ log_frequency
    differ = logsumexp(log_evidence + log_frequency, axis=1).sum() - divergence
    equal = logsumexp(log_evidence - math.log(learners), axis=1).sum()
    all_equal = float(expit(equal - differ))

    protected = (1 - all_equal) * _exceedance(alpha) + all_equal / learners
    return Selection(alpha / alpha.sum(), protected, all_equal)


def _log_beta(alpha: Array) -> float:
    return gammaln(alpha).sum() - gammaln(alpha.sum())


def _exceedance(alpha: Array) -> Array:
    """A Dirichlet is independent gammas over their sum. So learner k is the commonest with chance
    the integral over quantiles u of the product, for j other than k, of F_j(F_k^-1(u))."""

    def others_below(quantile: float) -> Array:
        below = gammainc(alpha, gammaincinv(alpha, quantile)[:, None])
        np.fill_diagonal(below, 1)
        return below.prod(axis=1)

    chances, _ = integrate.quad_vec(others_below, 0, 1, epsabs=1e-7)
    return chances / chances.sum()

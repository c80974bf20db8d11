"""Compare learners: the complexity penalty, and random-effects model selection.

Random-effects model selection allows each subject to follow a different one of the K learners, and
estimates how frequent each learner is in the population:

    frequencies ~ Dirichlet(alpha_0), with each alpha_0 = 1 / K
    learner of subject i ~ Categorical(frequencies)

The posterior of the frequencies is approximated by Dirichlet(alpha), with the variational method of
Rigoux, Stephan, Friston and Daunizeau (2014), NeuroImage 84:971.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import integrate
from scipy.special import digamma, expit, gammainc, gammaincinv, gammaln, logsumexp, softmax

from foxabm.common.log_odds import Array


@dataclass(frozen=True)
class ModelSelection:
    """The result of random-effects model selection. Each array has an entry for each learner.

    Attributes
    ----------
    frequency : array
        The posterior mean of the learner's frequency in the population.
    exceedance : array
        The protected exceedance probability: the probability that the learner is the most frequent,
        allowing for the possibility that all are equally frequent.
    omnibus_risk : float
        The Bayesian omnibus risk: the posterior probability that all are equally frequent.
    """

    frequency: Array
    exceedance: Array
    omnibus_risk: float


def bic_penalty(parameters: int, subjects: int, terms: int = 1) -> float:
    """Return the penalty on the log evidence for having estimated the group prior.

    It has the form of the Bayesian information criterion (BIC). With d free parameters, the group
    prior has k parameters in all (its coefficients, variances and covariances). Without effects,
    its mean has one term:

        k = terms * d + d (d + 1) / 2
        penalty = (k / 2) ln(subjects)
    """
    k = terms * parameters + parameters * (parameters + 1) // 2
    return k / 2 * math.log(subjects)


def select_models(log_evidence: Array) -> ModelSelection:
    """Run random-effects model selection on the log evidence, given as [subject, learner].

    These two updates are repeated until alpha stops changing, for subjects i and learners k:

        membership_ik = softmax over k of (log evidence_ik + digamma(alpha_k))
        alpha_k = alpha_0 + sum over i of membership_ik

    Let F1 be the free energy (the lower bound on the log evidence) of this model, and F0 the log
    evidence of the null model, in which every frequency is 1 / K. Then:

        omnibus risk = 1 / (1 + exp(F1 - F0))
        protected exceedance = (1 - omnibus risk) * exceedance + omnibus risk / K

    Here exceedance is the probability that the learner is the most frequent under Dirichlet(alpha).
    """
    learners = log_evidence.shape[1]
    alpha_0 = np.full(learners, 1 / learners)
    alpha = alpha_0
    for _ in range(10_000):
        membership = softmax(log_evidence + digamma(alpha), axis=1)
        alpha, previous = alpha_0 + membership.sum(axis=0), alpha
        if np.abs(alpha - previous).max() < 1e-9:
            break

    # F1 subtracts the Kullback-Leibler divergence of Dirichlet(alpha) from Dirichlet(alpha_0).
    log_frequency = digamma(alpha) - digamma(alpha.sum())
    divergence = _log_beta(alpha_0) - _log_beta(alpha) + (alpha - alpha_0) @ log_frequency
    free_energy = logsumexp(log_evidence + log_frequency, axis=1).sum() - divergence
    null_log_evidence = logsumexp(log_evidence - math.log(learners), axis=1).sum()
    omnibus_risk = float(expit(null_log_evidence - free_energy))

    protected = (1 - omnibus_risk) * _exceedance(alpha) + omnibus_risk / learners
    return ModelSelection(alpha / alpha.sum(), protected, omnibus_risk)


def _log_beta(alpha: Array) -> float:
    """Return the log of the multivariate beta function, which normalises Dirichlet(alpha)."""
    return gammaln(alpha).sum() - gammaln(alpha.sum())


def _exceedance(alpha: Array) -> Array:
    """Return the probability that each frequency is the largest, under Dirichlet(alpha).

    A Dirichlet vector is a set of independent Gamma(alpha_k) variables divided by their sum, so the
    largest frequency belongs to the largest of those. With G_k the distribution function of
    variable k:

        exceedance_k = integral from 0 to 1 of (product over j != k of G_j(G_k^-1(u))) du
    """

    def others_below(quantile: float) -> Array:
        """Return the integrand at u = `quantile`, for every k."""
        below = gammainc(alpha, gammaincinv(alpha, quantile)[:, None])
        np.fill_diagonal(below, 1)
        return below.prod(axis=1)

    probabilities, _ = integrate.quad_vec(others_below, 0, 1, epsabs=1e-7)
    return probabilities / probabilities.sum()

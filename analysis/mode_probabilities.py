"""Estimate how much probability each mode of a flexible fit holds, on the manual's real example.

    python -m analysis.mode_probabilities TRIALS.csv

TRIALS.csv holds the choices of Michely et al. (2022), as docs/conclusions.md describes them. A fit
reports only the heights of its modes, but a lower mode may be wider. This script allows for the
widths by Laplace's approximation, which is rough where a mode is skewed. The results are in
docs/conclusions.md.
"""

import sys

import numpy as np
import pandas as pd
from scipy.special import softmax

from analysis.benchmarks.fit import asymmetric_delta
from analysis.sizes import size
from foxabm.fitting.estimates import fit_prior
from foxabm.fitting.flexible import flexible_form
from foxabm.fitting.hierarchy import Solution, fit_shared
from foxabm.fitting.standardised import StandardisedLikelihood


def log_mass(mode: Solution) -> float:
    """Return the log of a mode's posterior probability, apart from a constant.

        log mass = log posterior + (ln det V - ln det J) / 2

    V is the covariance of the coefficients. J is the expected information about the covariance
    between subjects, in coordinates where that is I. With R for a subject's reliability, and k for
    the weight of the weak priors, J = (k I + sum(kronecker(R, R))) / 2 on symmetric matrices.
    """
    reliabilities = mode.prior.reliability(mode.posteriors)
    axes = np.eye(len(mode.prior.covariance))
    pairs = zip(*np.triu_indices(len(axes)), strict=True)
    basis = np.array([(np.kron(axes[a], axes[b]) + np.kron(axes[b], axes[a])) for a, b in pairs])
    basis /= np.linalg.norm(basis, axis=1, keepdims=True)
    of_trials = basis @ sum(np.kron(each, each) for each in reliabilities) @ basis.T
    information = ((1 + mode.prior.uncorrelated) * np.eye(len(basis)) + of_trials) / 2
    width = np.linalg.slogdet(mode.coefficients.covariance)[1] - np.linalg.slogdet(information)[1]
    return mode.log_posterior + width / 2


def main(path: str) -> None:
    """Print each mode's gap, height and probability, for several seeds."""
    named, observed, design = asymmetric_delta(pd.read_csv(path).query("session == 2"))
    candidate = flexible_form(named)
    likelihood = StandardisedLikelihood.of(candidate, observed, lambda: None)
    gap, shared = candidate.gaps["gap_in_rate"].weights, fit_shared(likelihood)[0]
    for seed in range(size(4, 1)):
        modes = fit_prior(likelihood, design, shared, np.random.default_rng(seed)).modes
        for mode, probability in zip(modes, softmax(list(map(log_mass, modes))), strict=True):
            mean = likelihood.space.transformed(mode.prior.coefficients[0])
            print(
                f"seed {seed}: gap {gap @ mean:.2f}, log posterior {mode.log_posterior:.1f}, "
                f"probability {probability:.1%}"
            )


if __name__ == "__main__":
    main(sys.argv[1])

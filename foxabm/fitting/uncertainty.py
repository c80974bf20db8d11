"""Say how well the group prior is known: its mean, its spreads, and what both mean for a subject.

The formulas work in coordinates where the group prior's covariance is I. A subject whose posterior
covariance is C then has reliability R = I - C. Sums are over subjects.
"""

from itertools import islice

import numpy as np
import pandas as pd
from scipy import stats

from foxabm.common.log_odds import Array
from foxabm.fitting.hierarchy import Likelihood, Solution, rounds
from foxabm.fitting.mixed_model import regularised_power
from foxabm.fitting.normal import Normal

_TILT = 2  # moves a mean by this many standard errors, if the covariance stays as it is
_TILTED_POINTS, _TILTED_ROUNDS = 256, 12
_SETTLED = 0.1  # a tilted mean has settled once two rounds move it by under this many of them


def widened_prior(solution: Solution) -> Normal:
    """Return the group prior, widened to allow for the error in estimating it.

    The subjects' credible intervals are computed under this prior, because empirical Bayes
    intervals are otherwise too narrow.

        widened covariance = I + (I + sum(R))^-1 + sqrt(2) (I + sum(R^2))^(-1/2)

    The second term is the variance of the estimated mean. The third is one standard error of the
    estimated variances. The I inside them stands for the priors on the mean and the covariance,
    each counted as one extra subject.
    """
    prior, reliability = solution.prior.normal, solution.prior.reliability(solution.posteriors)
    variance_of_mean = regularised_power(reliability.sum(axis=0), -1)
    of_variances = np.sqrt(2) * regularised_power((reliability @ reliability).sum(axis=0), -0.5)
    widened = np.eye(len(prior.cholesky)) + variance_of_mean + of_variances
    return Normal(prior.mean, prior.cholesky @ widened @ prior.cholesky.T)


def profile_errors(
    likelihood: Likelihood, solution: Solution, weights: Array, rng: np.random.Generator
) -> list[float]:
    """Return the standard errors of weights @ mean, below its estimate and above it.

    The usual standard error s takes the covariance between subjects as known. That can make it far
    too small, because a lower mean with a wider spread may fit almost as well. So the group prior
    is estimated again, with t * (weights @ mean) added to its log posterior, for t = -2 / s and
    t = 2 / s. If the profile of the log posterior is a parabola on that side, and the estimate
    moves by d, then

        standard error = sqrt(d / t)

    The result is never less than s.
    """
    tilt = np.zeros_like(solution.prior.coefficients)
    tilt[0] = weights
    usual = float(np.sqrt(tilt.ravel() @ solution.coefficients.covariance @ tilt.ravel()))
    errors = []
    for t in (-_TILT / usual, _TILT / usual):
        moved: list[float] = []  # d / t after each round, which tends to the squared error
        tilted = rounds(likelihood, solution, _TILTED_POINTS, rng, t * tilt)
        for each, _ in islice(tilted, _TILTED_ROUNDS):
            moved.append(weights @ (each.prior.coefficients - solution.prior.coefficients)[0] / t)
            if len(moved) > 3 and abs(t) * (moved[-1] - moved[-3]) < _SETTLED * usual:
                break
        errors.append(max(float(np.mean(moved[-2:])), usual**2) ** 0.5)
    return errors


def spreads(solution: Solution, axes: Array) -> pd.DataFrame:
    """Return each parameter's sd between subjects, with a 95% interval, on the transformed scale.

    `axes` converts from the standard scale. The weak prior keeps the fitted covariance away from
    zero, so its pull is removed by one step of Fisher scoring. With m for a posterior mean, less
    the prior's mean:

        score       = sum(m m' - R) / 2
        information = (I + sum(kronecker(R, R))) / 2
        covariance  = I + information^-1 score

    The interval is that of a variance component. A variance v with standard error s is part of a
    total variance T = s sqrt(f / 2), for f degrees of freedom, and the ends of its interval are
    v + T (f / q - 1) for the quantiles q of the chi-squared distribution. If the trials hold less
    information about v than the weak prior does, the approximation is too poor to set a limit, and
    the interval is from 0 to infinity.
    """
    prior, posteriors = solution.prior, solution.posteriors
    reliability, cholesky = prior.reliability(posteriors), prior.normal.cholesky
    means = (posteriors.mean - prior.normal.mean) @ prior.normal.whitening.T
    twice_score = means.T @ means - reliability.sum(axis=0)
    products = np.tensordot(reliability, reliability, (0, 0)).transpose(0, 2, 1, 3)
    half_inverse = regularised_power(products.reshape(twice_score.size, -1), -1)

    # Each row of `squares` turns a flattened covariance into one parameter's variance.
    squares = np.array([np.kron(row, row) for row in axes @ cholesky])
    fitted = squares @ np.eye(len(axes)).ravel()
    variance = fitted + squares @ half_inverse @ twice_score.ravel()
    error = np.sqrt(2 * (squares @ half_inverse * squares).sum(axis=1))
    freedom = max(len(prior.design) - len(prior.coefficients), 1)
    down, up = np.sqrt(freedom / 2) * (freedom / stats.chi2.ppf([0.975, 0.025], freedom) - 1)
    variance, is_informed = variance.clip(min=0), error < fitted
    columns = {
        "sd": variance,
        "sd_low": np.where(is_informed, variance + down * error, 0).clip(min=0),
        "sd_high": np.where(is_informed, variance + up * error, np.inf),
    }
    return pd.DataFrame(columns) ** 0.5


def rests_on_floor(solution: Solution) -> Array:
    """Return whether the weak prior supplies over half of each parameter's fitted variance.

    With n subjects, the weak prior alone gives a variance of spread^2 / (n + 1), which is the
    floor.
    """
    prior = solution.prior
    return np.diagonal(prior.covariance) < 2 * prior.spread**2 / (len(prior.design) + 1)

"""The statistical tests that the checks use.

Most tests take a range as their null hypothesis: the true value lies within `error` of the given
one. A numerical error of that size then cannot cause a false alarm, however large the sample. Every
p-value is exact or an upper bound, at any sample size and however far into the tail.

In this module, `trials` is the sample size, and `chance` is the probability of a success.
"""

import math
from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from typing import Any, ParamSpec

import numpy as np
from scipy import special

from foxabm.common.log_odds import Array

_FEWEST_EXPECTED = 10  # bins are pooled until each has at least this expected count
_MOST_BINS = 50  # pooling also aims to put at least 1/50 of the sample in each bin
# The values of λ in `martingale_test`. Each is best at detecting a gap of 5 standard deviations
# when the variance is near 25 / λ^2.
_LAMBDAS = 2.0 ** np.arange(-9, 3)

Arguments = ParamSpec("Arguments")


def nan_fails(test: Callable[Arguments, float]) -> Callable[Arguments, float]:
    """Decorate a test to cap its p-value at 1, and to give 0 if an argument or result is NaN.

    A NaN means that something went wrong, and a plain `min(1, nan)` would hide that by giving 1.
    """

    @wraps(test)
    def guarded(*args: Arguments.args, **kwargs: Arguments.kwargs) -> float:
        """Run the test, unless an argument is NaN."""
        given: list[Any] = [*args, *kwargs.values()]
        if any(np.isnan(value).any() for value in given):
            return 0.0
        p_value = test(*args, **kwargs)
        return 0.0 if math.isnan(p_value) else min(p_value, 1.0)

    return guarded


def _upper_tail(count: Any, trials: Any, chance: Any) -> Array:
    """Return P(X >= count) for a binomial X, element by element."""
    tail = special.betainc(np.maximum(count, 1), trials - count + 1, np.clip(chance, 0, 1))
    return np.where(count == 0, 1.0, tail)


@nan_fails
def at_least(count: int, trials: int, chance: float) -> float:
    """Return the binomial probability of `count` or more successes."""
    return float(_upper_tail(count, trials, chance))


def binomials(count: Any, trials: Any, chance: Any, error: Any) -> Array:
    """Return exact two-sided binomial p-values, element by element. A NaN gives 0.

    The null hypothesis is that the true probability is within `error` of `chance`. The p-value is
    twice the smaller tail, and each tail is taken at the end of that range that makes it largest.
    """
    too_many = _upper_tail(count, trials, chance + error)
    too_few = _upper_tail(trials - count, trials, 1 - (chance - error))
    p_values = np.minimum(2 * np.minimum(too_many, too_few), 1)
    return np.where(np.isnan(p_values + count + trials + chance + error), 0.0, p_values)


def binomial(count: int, trials: int, chance: float, error: float = 0.0) -> float:
    """Return the p-value of `binomials` for a single count."""
    return float(binomials(count, trials, chance, error))


def detectable(trials: int, chance: float, error: float, level: float) -> float:
    """Return the smallest shift in a share, towards 0.5, that `binomial` detects 95% of the time.

    `level` is the significance level of the test. The result is 1 if no shift would be detected.
    """
    if math.isnan(chance + error):
        return 1.0
    chance = min(chance, 1 - chance)
    critical = bisect_left(
        range(trials + 1),
        True,
        key=lambda count: at_least(count, trials, chance + error) <= level / 2,
    )
    if critical > trials:
        return 1.0
    return float(special.betaincinv(critical, trials - critical + 1, 0.95)) - chance


@nan_fails
def bennett(gap: float, trials: int, sd: float, reach: float) -> float:
    """Return Bennett's bound on the two-sided p-value of a mean that is `gap` from the true mean.

    Single values have the standard deviation `sd`, and none lies more than `reach` from the true
    mean on the side of the gap. With u = reach * gap / sd^2,

        p <= 2 exp(-trials (sd / reach)^2 ((1 + u) ln(1 + u) - u)).

    Unlike a z-test, the bound holds at any sample size, however rare and large a cost is.
    """
    if gap <= 0:
        return 1.0
    if sd == 0 or reach <= 0:
        return 0.0
    u = (reach / sd) * (gap / sd)
    return 2 * math.exp(-trials * (sd / reach) ** 2 * ((1 + u) * math.log1p(u) - u))


@nan_fails
def empirical_bernstein(gap: float, trials: int, variance: float, span: float) -> float:
    """Return a bound on the two-sided p-value of a mean that is `gap` from its expected value.

    The values are independent, have the sample `variance`, and lie in a range of width `span`. They
    need not have the same distribution. With L = ln(4 / p), the bound is the p that solves

        gap = sqrt(2 variance L / trials) + 7 span L / (3 (trials - 1)).

    This is the bound of Maurer and Pontil (2009), arXiv:0907.3740, applied to both sides.
    """
    if gap <= 0:
        return 1.0
    a, b = 7 * span / (3 * (trials - 1)), math.sqrt(2 * variance / trials)
    denominator = b + math.sqrt(b**2 + 4 * a * gap)
    return 4 * math.exp(-((2 * gap / denominator) ** 2)) if denominator else 0.0


@nan_fails
def hoeffding(mean: float, trials: int, expected: float, error: float) -> float:
    """Return Hoeffding's bound on the two-sided p-value of a mean of values from 0 to 1.

    With m the nearest value to `mean` that is within `error` of `expected`,

        p <= 2 exp(-trials KL(mean, m)),

    where KL is the Kullback-Leibler divergence between Bernoulli distributions with those means.
    """
    nearest = float(np.clip(mean, expected - error, expected + error))
    divergence = special.rel_entr([mean, 1 - mean], [nearest, 1 - nearest]).sum()
    return 2 * math.exp(-trials * divergence)


@nan_fails
def martingale_test(gap: float, variance: float) -> float:
    """Return a bound on the two-sided p-value of a count that is `gap` from its expected value.

    The probability of each event may depend on all that came before, and so may the number of
    trials. Let S be the count minus the sum of the probabilities so far, and V the sum of the
    variances. For any fixed λ > 0,

        exp(λ S - (e^λ - 1 - λ) V)

    is a supermartingale: it has a mean of at most 1 whenever counting stops (Freedman's inequality
    rests on this). The same is true of its average over several λ. By Markov's inequality, one over
    that average is a one-sided p-value, which is doubled here.
    """
    if gap <= 0:
        return 1.0
    if variance == 0:
        return 0.0
    log_martingales = _LAMBDAS * gap - (np.expm1(_LAMBDAS) - _LAMBDAS) * variance
    return 2 * math.exp(min(math.log(len(_LAMBDAS)) - np.logaddexp.reduce(log_martingales), 0))


@dataclass(frozen=True)
class GoodnessOfFit:
    """The p-value of a test of binned counts, and the pooled bin that fits worst.

    That pooled bin covers the original bins from `first` to `last`, inclusive. `seen` and
    `expected` are its counts.
    """

    p_value: float
    first: int
    last: int
    seen: int
    expected: float


def goodness_of_fit(counts: Array, below: Array, error: Array) -> GoodnessOfFit | None:
    """Test binned counts against an exact distribution.

    `below` is the exact share below each edge between bins, and `error` is its error, so both are
    one shorter than `counts`. Small bins are pooled, using the exact shares and not the observed
    counts. Return None if only one bin is left.
    """
    if any(np.isnan(values).any() for values in (counts, below, error)):
        return GoodnessOfFit(0.0, 0, len(below), int(np.nansum(counts)), math.nan)
    trials = int(counts.sum())
    cuts = _pool(trials, below, error)
    if not cuts:
        return None
    starts = np.r_[0, np.array(cuts) + 1]
    seen = np.add.reduceat(counts, starts)
    expected = trials * np.diff(np.r_[0, below[cuts], 1])
    slack = trials * np.convolve(error[cuts], [1, 1])
    nearest_allowed = np.clip(seen, expected - slack, expected + slack)
    worst = int(np.argmax(special.kl_div(seen, nearest_allowed)))
    last = [*cuts, len(below)][worst]
    p_value = _multinomial(seen, below[cuts], error[cuts])
    return GoodnessOfFit(
        p_value, int(starts[worst]), last, int(seen[worst]), float(expected[worst])
    )


def _multinomial(seen: Array, below: Array, error: Array) -> float:
    """Return the p-value of a chi-square test that is built from exact binomial tests.

    Given the earlier bins, the count in bin j is a binomial draw from the rest of the sample, with
    probability

        1 - (share above bin j) / (share above bin j - 1).

    Each exact p-value is converted to a chi-square statistic with one degree of freedom. Whatever
    the earlier bins hold, that statistic is stochastically no larger than a true chi-square, so the
    chi-square tail of their sum is an upper bound on the p-value. The usual G-test only
    approximates that tail, and with small bins it rejects too often.
    """
    above, error = np.r_[1, 1 - below], np.r_[0, error]
    most, least = above + error, np.maximum(above - error, 1e-300)
    low, high = np.maximum(1 - most[1:] / least[:-1], 0), 1 - least[1:] / most[:-1]
    rest = np.cumsum(seen[::-1])[::-1]
    p_values = binomials(seen[:-1], rest[:-1], (high + low) / 2, abs(high - low) / 2)
    return float(special.chdtrc(len(below), special.chdtri(1, p_values).sum()))


def _pool(trials: int, below: Array, error: Array) -> list[int]:
    """Return the indices of the edges that remain when small bins are pooled.

    An edge with an unusually large error, as at a point mass or a sharp peak, is never kept. A
    pooled bin ends when it holds the target share `size`. If the next bin is the last, or holds
    that share by itself, the pooled bin ends as soon as its expected count reaches
    `_FEWEST_EXPECTED`.
    """
    if trials < 2 * _FEWEST_EXPECTED or not len(below):
        return []
    least = _FEWEST_EXPECTED / trials
    size = max(least, 1 / min(_MOST_BINS, 2 * trials**0.4))
    usual = np.median(error[error < 1]) if (error < 1).any() else 0
    reliable = error <= max(0.2 * math.sqrt(size / trials), 4 * usual)
    cuts, start = [], 0.0
    for edge in np.flatnonzero(reliable & (1 - below >= least)).tolist():
        gathered = below[edge] - start
        next_stands_alone = edge + 1 == len(below) or below[edge + 1] - below[edge] >= size
        if gathered >= size or (gathered >= least and next_stands_alone):
            cuts.append(edge)
            start = below[edge]
    return cuts


def holm(p_values: Array) -> Array:
    """Return Holm's adjusted p-values, which control the false-alarm rate of a family of tests.

    The k-th smallest of n p-values is multiplied by n - k + 1, and raised if necessary to the
    adjusted value before it.
    """
    p_values = np.nan_to_num(p_values, nan=0.0)  # a NaN counts as a failure
    order = np.argsort(p_values)
    adjusted = np.empty(len(order))
    adjusted[order] = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1)

"""Tests whose null hypothesis is a range, so that numerical error cannot cause a false alarm.

Every p-value is exact or an upper bound, at any sample size and however far in the tail.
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

_FEWEST_EXPECTED = 10
_MOST_BINS = 50
_STAKES = 2.0 ** np.arange(-9, 3)  # the λ of `betting`: each suits a variance near 25 / λ^2

Arguments = ParamSpec("Arguments")


def nan_fails(test: Callable[Arguments, float]) -> Callable[Arguments, float]:
    """A NaN, given or computed, is a fault: its p-value is 0. Unguarded, `min(1, nan)` is 1."""

    @wraps(test)
    def guarded(*args: Arguments.args, **kwargs: Arguments.kwargs) -> float:
        given: list[Any] = [*args, *kwargs.values()]
        if any(np.isnan(value).any() for value in given):
            return 0.0
        p_value = test(*args, **kwargs)
        return 0.0 if math.isnan(p_value) else min(p_value, 1.0)

    return guarded


def _upper_tail(count: Any, trials: Any, chance: Any) -> Array:
    tail = special.betainc(np.maximum(count, 1), trials - count + 1, np.clip(chance, 0, 1))
    return np.where(count == 0, 1.0, tail)


@nan_fails
def at_least(count: int, trials: int, chance: float) -> float:
    """The binomial chance of `count` or more."""
    return float(_upper_tail(count, trials, chance))


def binomials(count: Any, trials: Any, chance: Any, error: Any) -> Array:
    """Exact two-sided p-values, each for a true chance within `error` of `chance`. NaN fails."""
    too_many = _upper_tail(count, trials, chance + error)
    too_few = _upper_tail(trials - count, trials, 1 - (chance - error))
    p_values = np.minimum(2 * np.minimum(too_many, too_few), 1)
    return np.where(np.isnan(p_values + count + trials + chance + error), 0.0, p_values)


def binomial(count: int, trials: int, chance: float, error: float = 0.0) -> float:
    return float(binomials(count, trials, chance, error))


def interval(count: Array | int, trials: Array | int) -> Array:
    """The ends of the 95% Clopper-Pearson interval of a share."""
    rest = trials - count
    low = np.where(count > 0, special.betaincinv(np.maximum(count, 1), rest + 1, 0.025), 0)
    high = np.where(rest > 0, special.betaincinv(count + 1, np.maximum(rest, 1), 0.975), 1)
    return np.array([low, high])


def detectable(trials: int, chance: float, error: float, level: float) -> float:
    """The smallest shift in a share, towards 0.5, that `binomial` catches 95% of the time."""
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
    """A bound on the two-sided p-value of a mean that is `gap` from where it should be.

    No value lies more than `reach` from the true mean on that side. Unlike a z-test, the bound
    holds at any sample size, however rare and large a cost is.
    """
    if gap <= 0:
        return 1.0
    if sd == 0 or reach <= 0:
        return 0.0
    u = (reach / sd) * (gap / sd)
    return 2 * math.exp(-trials * (sd / reach) ** 2 * ((1 + u) * math.log1p(u) - u))


@nan_fails
def hoeffding(mean: float, trials: int, expected: float, error: float) -> float:
    """A bound on the two-sided p-value of a mean of values from 0 to 1."""
    nearest = float(np.clip(mean, expected - error, expected + error))
    divergence = special.rel_entr([mean, 1 - mean], [nearest, 1 - nearest]).sum()
    return 2 * math.exp(-trials * divergence)


@nan_fails
def betting(gap: float, variance: float) -> float:
    """A bound on the two-sided p-value of a count that is `gap` from the sum of its chances.

    Each chance may depend on all that came before, and so may the number of trials. With S the
    count less its chances and V their variance so far, for any fixed λ > 0

        exp(λ S - (e^λ - 1 - λ) V)

    has a mean of at most 1 whenever counting stops (Freedman's inequality rests on this), and so
    has its average over several λ. By Markov's inequality, one over that average is a p-value.
    """
    if gap <= 0:
        return 1.0
    if variance == 0:
        return 0.0
    log_wealth = _STAKES * gap - (np.expm1(_STAKES) - _STAKES) * variance
    return 2 * math.exp(min(math.log(len(_STAKES)) - np.logaddexp.reduce(log_wealth), 0))


@dataclass(frozen=True)
class GoodnessOfFit:
    """A test of binned counts, and the pooled bin that fits worst."""

    p_value: float
    first: int
    last: int
    seen: int
    expected: float


def goodness_of_fit(counts: Array, below: Array, error: Array) -> GoodnessOfFit | None:
    """A test of binned counts, given the exact share below each edge between bins, and its error.

    Bins are pooled by the exact shares alone. There is no test if only one bin is left.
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
    kindest = np.clip(seen, expected - slack, expected + slack)
    worst = int(np.argmax(special.kl_div(seen, kindest)))
    last = [*cuts, len(below)][worst]
    p_value = _multinomial(seen, below[cuts], error[cuts])
    return GoodnessOfFit(
        p_value, int(starts[worst]), last, int(seen[worst]), float(expected[worst])
    )


def _multinomial(seen: Array, below: Array, error: Array) -> float:
    """A chi-square test that is built from exact binomial tests, so that it holds in its tail.

    Given the bins before it, bin j holds a binomial share of the rest, with chance

        1 - (share above bin j) / (share above bin j - 1).

    Each exact p-value becomes a chi-square of one degree of freedom. Whatever came before, it is
    no larger in distribution than a true one, so the tail of their sum is a bound. The usual
    G-test only approximates that tail, and with small bins it rejects too often.
    """
    above, error = np.r_[1, 1 - below], np.r_[0, error]
    most, least = above + error, np.maximum(above - error, 1e-300)
    low, high = np.maximum(1 - most[1:] / least[:-1], 0), 1 - least[1:] / most[:-1]
    rest = np.cumsum(seen[::-1])[::-1]
    p_values = binomials(seen[:-1], rest[:-1], (high + low) / 2, abs(high - low) / 2)
    return float(special.chdtrc(len(below), special.chdtri(1, p_values).sum()))


def _pool(trials: int, below: Array, error: Array) -> list[int]:
    """The edges to keep. One that an atom or a sharp peak puts in doubt is passed over."""
    if trials < 2 * _FEWEST_EXPECTED or not len(below):
        return []
    least = _FEWEST_EXPECTED / trials
    size = max(least, 1 / min(_MOST_BINS, 2 * trials**0.4))
    usual = np.median(error[error < 1]) if (error < 1).any() else 0
    sound = error <= max(0.2 * math.sqrt(size / trials), 4 * usual)
    cuts, start = [], 0.0
    for edge in np.flatnonzero(sound & (1 - below >= least)).tolist():
        gathered = below[edge] - start
        before_a_lump = edge + 1 == len(below) or below[edge + 1] - below[edge] >= size
        if gathered >= size or (gathered >= least and before_a_lump):
            cuts.append(edge)
            start = below[edge]
    return cuts


def holm(p_values: Array) -> Array:
    """Holm's adjusted p-values, which hold the whole family at one false-alarm rate."""
    p_values = np.nan_to_num(p_values, nan=0.0)  # a NaN is a fault
    order = np.argsort(p_values)
    adjusted = np.empty(len(order))
    adjusted[order] = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1)

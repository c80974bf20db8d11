"""Tests whose null hypothesis is a range, so that numerical error cannot cause a false alarm."""

import math
from bisect import bisect_left
from dataclasses import dataclass

import numpy as np
from scipy import special

from foxabm.logodds import Array

_FEWEST_EXPECTED = 10
_MOST_BINS = 50


def at_least(count: int, trials: int, chance: float) -> float:
    """The binomial chance of `count` or more."""
    return (
        float(special.betainc(count, trials - count + 1, np.clip(chance, 0, 1))) if count else 1.0
    )


def binomial(count: int, trials: int, chance: float, error: float = 0.0) -> float:
    """The exact two-sided p-value, for a true chance within `error` of `chance`."""
    too_few = at_least(trials - count, trials, 1 - (chance - error))
    return min(1.0, 2 * too_few, 2 * at_least(count, trials, chance + error))


def interval(count: Array | int, trials: Array | int) -> Array:
    """The ends of the 95% Clopper-Pearson interval of a share."""
    rest = trials - count
    low = np.where(count > 0, special.betaincinv(np.maximum(count, 1), rest + 1, 0.025), 0)
    high = np.where(rest > 0, special.betaincinv(count + 1, np.maximum(rest, 1), 0.975), 1)
    return np.array([low, high])


def detectable(trials: int, chance: float, error: float, level: float) -> float:
    """The smallest shift in a share, towards 0.5, that `binomial` catches 95% of the time."""
    chance = min(chance, 1 - chance)
    critical = bisect_left(
        range(trials + 1),
        True,
        key=lambda count: at_least(count, trials, chance + error) <= level / 2,
    )
    if critical > trials:
        return 1.0
    return float(special.betaincinv(critical, trials - critical + 1, 0.95)) - chance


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
    return min(1.0, 2 * math.exp(-trials * (sd / reach) ** 2 * ((1 + u) * math.log1p(u) - u)))


def hoeffding(mean: float, trials: int, expected: float, error: float) -> float:
    """A bound on the two-sided p-value of a mean of values from 0 to 1."""
    nearest = float(np.clip(mean, expected - error, expected + error))
    divergence = special.rel_entr([mean, 1 - mean], [nearest, 1 - nearest]).sum()
    return min(1.0, 2 * math.exp(-trials * divergence))


@dataclass(frozen=True)
class Fit:
    """A G-test, and the pooled bin that fits worst."""

    p_value: float
    first: int
    last: int
    seen: int
    expected: float


def goodness_of_fit(counts: Array, below: Array, error: Array) -> Fit | None:
    """A G-test of binned counts, given the exact share below each edge between bins.

    Bins are pooled by the exact shares alone. There is no test if only one bin is left.
    """
    trials = int(counts.sum())
    cuts = _pool(trials, below, error)
    if not cuts:
        return None
    starts = np.r_[0, np.array(cuts) + 1]
    seen = np.add.reduceat(counts, starts)
    expected = trials * np.diff(np.r_[0, below[cuts], 1])
    slack = trials * np.convolve(error[cuts], [1, 1])
    kindest = np.clip(seen, expected - slack, expected + slack)
    deviance = 2 * special.kl_div(seen, kindest)
    williams = 1 + ((trials / expected).sum() - 1) / (6 * trials * len(cuts))
    worst = int(np.argmax(deviance))
    p_value = float(special.chdtrc(len(cuts), max(deviance.sum(), 0) / williams))
    if len(cuts) == 1:  # the chi-square tail is at its worst here, and an exact test exists
        p_value = binomial(int(seen[0]), trials, below[cuts[0]], error[cuts[0]])
    last = [*cuts, len(below)][worst]
    return Fit(p_value, int(starts[worst]), last, int(seen[worst]), float(expected[worst]))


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
    order = np.argsort(p_values)
    adjusted = np.empty(len(order))
    adjusted[order] = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1)

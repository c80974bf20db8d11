"""Estimate Sobol's indices, and a measure's mean and luck, with intervals from the bootstrap.

Let f be a measure, and V its variance over the draws of all the keys. For a key X,

    first-order index = Var(E[f | X]) / V             the part of V that X explains by itself
    total index       = E[Var(f | other keys)] / V    the part that involves X in any way

`draws.saltelli_design` gives two samples, A and B, and for each key a sample C: that is A, with the
key's values taken from B. With f centred on its mean, the estimators are

    first = mean(f(B) (f(C) - f(A))) / V        total = mean((f(A) - f(C))²) / (2 V)

They are those of Saltelli et al. (2010), Computer Physics Communications 181: 259-270, who credit
the second to Jansen. The bootstrap treats the rows of A and B as independent. Quasi-random rows are
spread more evenly than that, so the intervals tend to be too wide. But they can be far too narrow
if a few extreme draws make most of the variance, because no resample shows what was never drawn.
"""

from dataclasses import dataclass

import numpy as np

from foxabm.common.log_odds import Array
from foxabm.common.sensitivity import FEWEST_EFFECTIVE, FEWEST_TO_RANK

Interval = dict[str, float]  # with the keys "estimate", "low" and "high"

_RESAMPLES = 1000
_WEIGHTS_AT_ONCE = 2**18  # limits the bootstrap's memory
_CONSTANT = 1e-9  # a measure whose sd is below this, relative to 1 + |mean|, does not vary


@dataclass(frozen=True)
class Statistics:
    """Statistics of one measure. The first axis has the estimate, and then each resample's value.

    `first` and `total` have a second axis, for the key. They are NaN if the measure does not vary.
    """

    mean: Array
    variance: Array
    first: Array
    total: Array

    @property
    def luck(self) -> Array:
        """For a share p: E[p (1 - p)] / (E[p] (1 - E[p])), which is 1 - V / (E[p] (1 - E[p]))."""
        return 1 - ratio(self.variance, self.mean * (1 - self.mean))


def statistics_of(values: Array, seed: int) -> Statistics:
    """Return the statistics of a measure, given its values with the axes (sample, row).

    The samples are A, B, and then C for each key.
    """
    centre, keys = values[:2].mean(), len(values) - 2
    unit = max(values[:2].std(), _CONSTANT * (1 + abs(centre)))
    (a, b), c = (values[:2] - centre) / unit, (values[2:] - centre) / unit
    terms = np.vstack([(a + b) / 2, (a**2 + b**2) / 2, b * (c - a), (a - c) ** 2 / 2])
    means = resampled_means(terms, seed)
    variance = np.maximum(means[:, 1] - means[:, 0] ** 2, 0)
    indices = ratio(means[:, 2:], variance[:, None])
    if keys == 1:  # it explains everything, by definition
        indices[:] = 1
    if values[:2].std() < unit:
        indices[:] = np.nan
    first, total = np.hsplit(indices, 2)
    return Statistics(centre + unit * means[:, 0], unit**2 * variance, first, total)


def is_reliable(values: Array) -> bool:
    """Return whether these values, as for `statistics_of`, are enough to trust the intervals.

    With d the deviations from the mean in A and B, the variance rests on (sum d²)² / sum d⁴
    *effective* draws. That is their number if all deviate equally, and 1 if one dwarfs the rest.
    """
    squares = (values[:2] - values[:2].mean()) ** 2
    is_spread = squares.sum() ** 2 >= FEWEST_EFFECTIVE * (squares**2).sum()
    return bool(values.shape[1] >= FEWEST_TO_RANK and is_spread)


def resampled_means(terms: Array, seed: int) -> Array:
    """Return the mean of each row of `terms`, and then its mean in each bootstrap resample."""
    rng, size = np.random.default_rng(seed), terms.shape[1]
    means, at_once = [terms.mean(axis=1)[None]], max(_WEIGHTS_AT_ONCE // size, 1)
    for done in range(0, _RESAMPLES, at_once):
        count = min(at_once, _RESAMPLES - done)
        chosen = rng.integers(size, size=(count, size)) + size * np.arange(count)[:, None]
        weights = np.bincount(chosen.ravel(), minlength=chosen.size).reshape(count, size) / size
        means.append(weights @ terms.T)
    return np.concatenate(means)


def ratio(top: Array, bottom: Array) -> Array:
    """Return top / bottom, or NaN where the bottom is no more than rounding error."""
    return top / np.where(bottom > 1e-12, bottom, np.nan)


def interval(values: Array, *, is_fraction: bool = True) -> Interval:
    """Return the estimate, which is `values[0]`, with the middle 95% of the resamples' values.

    Sampling error can take a fraction outside the range from 0 to 1, and it is then moved back.
    """
    estimate, resamples = values[0], values[1:][~np.isnan(values[1:])]
    low, high = np.quantile(resamples, [0.025, 0.975]) if len(resamples) else (np.nan, np.nan)
    three = np.array([estimate, np.minimum(low, estimate), np.maximum(high, estimate)])
    three = three.clip(0, 1) if is_fraction else three
    return dict(zip(("estimate", "low", "high"), three.tolist(), strict=True))

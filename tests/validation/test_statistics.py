"""Test the statistical tests against SciPy, exact enumeration and hand calculations."""

import numpy as np
import pytest
from scipy import stats

from foxabm.common.binomial import binomial_interval
from foxabm.validation import statistics


def test_binomial_and_interval_against_scipy():
    test = stats.binomtest(7, 90, 0.2, alternative="less")
    assert statistics.binomial(7, 90, 0.2) == pytest.approx(2 * test.pvalue)
    assert binomial_interval(7, 90) == pytest.approx(tuple(stats.binomtest(7, 90).proportion_ci()))


def test_an_error_in_the_null_cannot_reject_however_many_trials():
    assert statistics.binomial(100_010_000_000, 10**12, 0.1) < 1e-100
    assert statistics.binomial(100_010_000_000, 10**12, 0.1, error=2e-5) == 1


@pytest.mark.parametrize("trials", [10, 1000, 100_000])
def test_bennetts_bound_holds_for_a_rare_large_cost(trials):
    chance, counts = 1e-3, np.arange(trials + 1)
    counts = counts[counts > trials * chance][:200]
    sd = np.sqrt(chance * (1 - chance))
    bounds = [statistics.bennett(k / trials - chance, trials, sd, 1 - chance) for k in counts]
    assert (bounds >= np.minimum(2 * stats.binom.sf(counts - 1, trials, chance), 1)).all()


@pytest.mark.parametrize(("trials", "shares"), [(30, [1 / 3] * 3), (60, [0.17, 0.66, 0.17])])
def test_the_test_of_binned_counts_holds_far_in_its_tail(trials, shares):
    """Every possible table of counts is listed, so the false-alarm rate is exact."""
    tables = np.array(
        [(a, b, trials - a - b) for a in range(trials + 1) for b in range(trials + 1 - a)]
    )
    below = np.cumsum(shares)[:-1]
    p_values = np.array([statistics._multinomial(t, below, np.zeros(2)) for t in tables])
    chances = stats.multinomial.pmf(tables, trials, shares)
    for level in 10.0 ** -np.arange(1, 9, 0.25):
        assert 0 < chances[p_values <= level].sum() <= level


def test_the_test_of_binned_counts_is_nearly_exact_with_large_bins():
    shares = np.r_[0.6, np.full(8, 0.05)]
    samples = np.random.default_rng(1).multinomial(10**6, shares, 1000)
    fits = [statistics.goodness_of_fit(s, shares.cumsum()[:-1], np.zeros(8)) for s in samples]
    assert stats.kstest([fit.p_value for fit in fits], "uniform").pvalue > 0.001


@pytest.mark.parametrize(
    ("test", "arguments"),
    [
        (statistics.at_least, (0, 10, 0.5)),
        (statistics.binomial, (5, 10, 0.5, 0.0)),
        (statistics.bennett, (0.0, 10, 1.0, 1.0)),
        (statistics.hoeffding, (0.5, 10, 0.5, 0.0)),
    ],
)
def test_a_nan_in_any_argument_fails(test, arguments):
    assert test(*arguments) == 1
    for place in range(len(arguments)):
        assert test(*arguments[:place], np.nan, *arguments[place + 1 :]) == 0


def test_a_nan_fails_among_bins_and_among_p_values():
    valid = [np.array([50.0, 50.0]), np.array([0.5]), np.array([0.0])]
    assert statistics.goodness_of_fit(*valid).p_value == 1
    for place in range(3):
        with_nan = [array * np.nan if k == place else array for k, array in enumerate(valid)]
        assert statistics.goodness_of_fit(*with_nan).p_value == 0
    assert statistics.holm(np.array([0.9, np.nan])).tolist() == [0.9, 0]


def test_the_detectable_shift_is_caught_95_times_in_100():
    shift = statistics.detectable(3000, 0.1, 0, 1e-4)
    caught = [k for k in range(300, 3000) if statistics.binomial(k, 3000, 0.1) <= 1e-4]
    assert stats.binom.pmf(caught, 3000, 0.1 + shift).sum() == pytest.approx(0.95)


def test_holm():
    """In order, 0.01 * 4, 0.03 * 3, 0.04 * 2 (raised to the 0.09 before it) and 0.6 * 1."""
    assert statistics.holm(np.array([0.04, 0.01, 0.03, 0.6])) == pytest.approx(
        [0.09, 0.04, 0.09, 0.6]
    )

import numpy as np
import pytest
from scipy import stats

from foxabm.validation import statistics


def test_binomial_and_interval_against_scipy():
    test = stats.binomtest(7, 90, 0.2, alternative="less")
    assert statistics.binomial(7, 90, 0.2) == pytest.approx(2 * test.pvalue)
    assert statistics.interval(7, 90) == pytest.approx(
        tuple(stats.binomtest(7, 90).proportion_ci())
    )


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


def test_the_g_test_is_calibrated():
    shares = np.r_[0.6, np.full(40, 0.01)]
    samples = np.random.default_rng(1).multinomial(600, shares, 2000)
    fits = [statistics.goodness_of_fit(s, shares.cumsum()[:-1], np.zeros(40)) for s in samples]
    assert stats.kstest([fit.p_value for fit in fits], "uniform").pvalue > 0.001


def test_the_detectable_shift_is_caught_95_times_in_100():
    shift = statistics.detectable(3000, 0.1, 0, 1e-4)
    caught = [k for k in range(300, 3000) if statistics.binomial(k, 3000, 0.1) <= 1e-4]
    assert stats.binom.pmf(caught, 3000, 0.1 + shift).sum() == pytest.approx(0.95)


def test_holm():
    assert statistics.holm(np.array([0.04, 0.01, 0.03, 0.6])) == pytest.approx(
        [0.09, 0.04, 0.09, 0.6]
    )

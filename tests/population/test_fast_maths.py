"""The kernel's mathematical functions agree with those of NumPy and SciPy."""

import numba
import numpy as np
from scipy import special

from foxabm.population.engines.fast import maths


def apply(function, values):
    @numba.njit
    def loop(values):
        return np.array([function(x) for x in values])

    return loop(values)


def test_exp():
    x = -np.r_[0, np.geomspace(1e-300, 700, 10_000), np.linspace(0, 700, 100_000)]
    np.testing.assert_allclose(apply(maths.exp, x), np.exp(x), rtol=2e-14)


def test_expit():
    x = np.r_[-1e200, -1e5, np.linspace(-699, 800, 100_000), 1e200]
    np.testing.assert_allclose(apply(maths.expit, x), special.expit(x), rtol=2e-14)


def test_log():
    x = np.r_[np.geomspace(1e-307, 1e308, 100_000), np.linspace(0.5, 2, 100_000)]
    np.testing.assert_allclose(apply(maths.log, x), np.log(x), rtol=2e-15)


def test_log_quotient():
    pairs = np.random.default_rng(1).uniform(1, 2, (100_000, 2)).clip(1.01, 1.99) * 50 / 49 - 3 / 98
    found = apply(numba.njit(lambda pair: maths.log_quotient(pair[0], pair[1])), pairs)
    np.testing.assert_allclose(found, np.log(pairs[:, 0] / pairs[:, 1]), atol=1e-15)


def test_the_inverse_normal_over_the_whole_range_of_32_bit_draws():
    words = np.r_[
        np.arange(10_000), np.geomspace(1, 2**31, 50_000).round(), np.arange(0, 2**31, 40_009)
    ]
    u = (np.r_[words, 2**32 - 1 - words] + 0.5) / 2**32
    middle = abs(u - 0.5) <= maths.MIDDLE
    for function, part in ((maths.ndtri_middle, u[middle]), (maths.ndtri_tail, u[~middle])):
        np.testing.assert_allclose(apply(function, part), special.ndtri(part), rtol=1e-14)

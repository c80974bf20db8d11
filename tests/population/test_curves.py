"""The kernel reads a piecewise-linear curve as `Curve` itself does."""

import numba
import numpy as np
from scipy.special import expit

from foxabm.learners.curve import ZERO, Curve, sorted_nodes
from foxabm.population.engines.fast import curves


@numba.njit
def read(table, step, beliefs):
    curves.read(table, step, beliefs, np.zeros(len(beliefs), np.uint64), len(beliefs))
    return beliefs


def test_the_bucket_index_finds_the_segment_that_a_search_does():
    rng = np.random.default_rng(1)
    crowded = [expit(rng.normal(0, 30, 500)), rng.normal(0.3, 1e-6, 200)]
    jagged = [Curve(b, rng.normal(size=len(b))) for b in map(sorted_nodes, crowded)]
    by_step = [jagged[0], ZERO, jagged[1], jagged[0]]
    table = curves.Curves.of(by_step)
    for step, curve in enumerate(by_step, 1):
        middles = (curve.beliefs[1:] + curve.beliefs[:-1]) / 2
        beliefs = np.r_[curve.beliefs, middles, rng.random(1000)]
        assert np.allclose(read(table, step, beliefs.copy()), curve(beliefs), rtol=0, atol=1e-9)

"""Properties that hold over random scenarios."""

import numpy as np
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

from foxabm import propagate, simulate, solve, validate
from foxabm.population import Cohort
from tests.strategies import EXTREME, scenarios

METHODS = st.sampled_from(["auto", "auto", "paper"])


@settings(max_examples=30)
@given(scenarios(), METHODS)
def test_foxes_agree_with_the_propagator(scenario, method):
    policy = solve(scenario, method)
    foxes = simulate(policy, 300_000, seed=1, rows=False)
    verdict = validate(propagate(policy, resolution=128), foxes, alpha=1e-4)
    assert verdict.outcome == "pass", verdict


@settings(max_examples=40)
@given(scenarios() | scenarios(EXTREME), METHODS, st.integers(0, 2**64 - 1), st.integers(0, 2**40))
def test_both_engines_give_the_same_foxes(scenario, method, seed, first):
    policy, numbers = solve(scenario, method), range(first, first + 300)
    (tally, table), (twin_tally, twin) = (
        Cohort(policy, seed, engine).live(numbers, rows=True) for engine in ("mesa", "fast")
    )
    pd.testing.assert_frame_equal(
        table.drop(columns="belief"), twin.drop(columns="belief"), check_exact=True
    )
    assert abs(table.belief - twin.belief).max() < 1e-9
    for name, array in tally.arrays().items():
        assert np.allclose(array, getattr(twin_tally, name), rtol=1e-12, atol=1e-6), name


@settings(max_examples=40)
@given(scenarios(EXTREME), METHODS)
def test_extreme_scenarios_give_no_nan_and_lose_no_probability(scenario, method):
    exact = propagate(solve(scenario, method), resolution=64)
    assert np.isfinite(exact.shares.to_numpy()).all()
    assert np.isfinite(exact.policy.value)
    totals = exact.history[["believe_bad", "undecided", "believe_good"]].sum(axis=1)
    assert abs(totals - 1).max() < 1e-9
    assert abs(exact.beliefs().groupby("world").share.sum() - 1).max() < 1e-9
    foxes = simulate(exact.policy, 1000, seed=1, engine="fast")
    assert foxes.table.belief.between(0, 1).all()
    assert validate(exact, foxes).checks.p_value.between(0, 1).all()

"""On random scenarios, the exact route, the simulation and its two engines all agree."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from foxabm import propagate, simulate, solve, validate
from tests.population.engine_pairs import assert_same_lives
from tests.strategies import EXTREME, ORDINARY, scenarios

pytestmark = pytest.mark.filterwarnings("ignore:This delta fox will never dig")


def policies(values, any_learner):
    """Return a Hypothesis strategy for policies, of the paper's learner or of any."""
    if any_learner:
        return scenarios(values, any_learner=True).map(solve)
    return st.builds(solve, scenarios(values), st.sampled_from(["auto", "auto", "paper"]))


@pytest.mark.parametrize("any_learner", [False, True])
@settings(max_examples=25)
@given(data=st.data())
def test_foxes_agree_with_the_propagator(any_learner, data):
    policy = data.draw(policies(ORDINARY, any_learner))
    foxes = simulate(policy, 300_000, seed=1, rows=False)
    exact = propagate(policy, tolerance=1e-3)
    verdict = validate(exact, foxes, alpha=1e-4)
    assert verdict.checks.passed.all(), verdict
    assert verdict.outcome == "pass" or not exact.meets_tolerance, verdict


@pytest.mark.parametrize("any_learner", [False, True])
@settings(max_examples=30)
@given(data=st.data(), seed=st.integers(0, 2**64 - 1), first=st.integers(0, 2**40))
def test_both_engines_give_the_same_foxes(any_learner, data, seed, first):
    policy = data.draw(policies(ORDINARY, any_learner) | policies(EXTREME, any_learner))
    assert_same_lives(policy, seed, range(first, first + 300))


@pytest.mark.parametrize("any_learner", [False, True])
@settings(max_examples=30)
@given(data=st.data())
def test_extreme_scenarios_give_no_nan_and_lose_no_probability(any_learner, data):
    exact = propagate(data.draw(policies(EXTREME, any_learner)), resolution=64)
    assert np.isfinite(exact.shares.to_numpy()).all()
    assert not exact.scenario.is_bayesian or np.isfinite(exact.policy.value)
    totals = exact.history[["believe_bad", "undecided", "believe_good"]].sum(axis=1)
    assert abs(totals - 1).max() < 1e-9
    assert abs(exact.beliefs().groupby("world").share.sum() - 1).max() < 1e-9
    foxes = simulate(exact.policy, 1000, seed=1, engine="fast")
    assert foxes.table.belief.between(0, 1).all()
    assert validate(exact, foxes).checks.p_value.between(0, 1).all()

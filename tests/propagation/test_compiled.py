"""The compiled code for a sweep's cells gives the same results as the NumPy code."""

import numpy as np
import pytest
from hypothesis import assume, given, settings

import foxabm
from foxabm.planning.solver import solve_on_finer_grids
from foxabm.propagation.compiled import trajectory_of
from foxabm.propagation.distribution import propagate_quickly
from foxabm.propagation.trajectory import Trajectory
from tests.strategies import EXTREME, ORDINARY, scenarios

ANY = scenarios(ORDINARY, any_learner=True) | scenarios(ORDINARY) | scenarios(EXTREME)


def test_the_papers_scenario():
    plain, compiled = (propagate_quickly(foxabm.load("cues"), 1e-4, compiled=x) for x in (0, 1))
    assert np.isnan(compiled.payoff("good")[1])  # only the compiled code leaves out the sd
    assert np.allclose(compiled.shares, plain.shares, rtol=0, atol=1e-7)


@settings(max_examples=60)
@given(scenario=ANY)
def test_the_same_plan_and_dig_region(scenario):
    assume(scenario.has_cues and scenario.is_bayesian)
    plain, compiled = (next(iter(solve_on_finer_grids(scenario, compiled=x))) for x in (0, 1))
    size = max(map(abs, scenario.true_payoffs)) + max(abs(c.values).max() for c in plain.curves)
    for ours, theirs in zip(compiled.plan, plain.plan, strict=True):
        assert np.allclose(ours.values, theirs.values, rtol=0, atol=1e-8 * size)
    # The searches narrow their brackets differently, so an edge may move by a little of its error,
    # or further where the fox is indifferent.
    for world in scenario.assumed_worlds:
        for cue in (world.badger_cue, world.rabbit_cue):
            points = plain.region().axis.nodes[:, None], cue.mean + cue.sd * np.linspace(-4, 4, 400)
            differs = plain.region().contains(*points) != compiled.region().contains(*points)
            net = plain.choice.net_advantage(plain.learner.advantage(*points), points[1])
            assert (differs & (abs(net) > 1e-12 * size)).mean() < 1e-3


@settings(max_examples=60)
@given(scenario=ANY)
def test_the_same_trajectory(scenario):
    assume(scenario.has_cues and scenario.is_bayesian)
    policy = next(iter(solve_on_finer_grids(scenario)))
    plain, compiled = Trajectory.of(policy, 40, history=False), trajectory_of(policy, 40)
    for name, values in plain.shares.items():
        assert compiled.shares[name] == pytest.approx(values, abs=1e-9), name
    size = scenario.steps * max(map(abs, scenario.true_payoffs))
    assert compiled.totals[..., 3] == pytest.approx(plain.totals[..., 3], abs=1e-9 * size)

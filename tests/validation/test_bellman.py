"""Test that Bellman's equation accepts the solver's policies, and rejects wrong ones."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from scipy.special import logit

from analysis import faults
from foxabm import load, propagate, simulate, solve, validate
from foxabm.validation.bellman import optimality
from tests.strategies import scenarios

VARIATIONS = {
    "plain": {},
    "switching": {"switching.to_bad": 0.02, "switching.to_good": 0.05},
    "full feedback": {"learner.full_feedback": True},
    "unequal payoffs": {"bad.cost": 3, "good.reward": 2},
    "a known end": {"learner.knows_end": True, "steps": 6, "death_rate": 0},
}
each_model = pytest.mark.parametrize("name", ["simple", "cues"])


def labelled_optimal(scenario, changes, method="auto"):
    """Return the policy of a changed scenario, presented as the policy of the original."""
    return replace(solve(load(scenario, changes), method), scenario=scenario)


@each_model
@pytest.mark.parametrize("variation", VARIATIONS)
def test_the_best_policy_passes_and_a_shifted_one_fails(name, variation):
    scenario = load(name, VARIATIONS[variation])
    best = solve(scenario)
    assert optimality(best).flaw is None
    assert 0 <= optimality(best).gain < 0.002 * best.value

    shifted = labelled_optimal(scenario, {"learner.optimism": 0.2})
    for wrong in (shifted, replace(best, regions=shifted.regions)):
        assert optimality(wrong).flaw
        assert optimality(wrong).gain >= best.value - shifted.value


@each_model
@pytest.mark.parametrize("method", ["auto", "paper"])
def test_the_bound_covers_what_a_myopic_rule_loses(name, method):
    best = solve(name, method)
    myopic = labelled_optimal(best.scenario, {"learner.rule": "myopic"}, method)
    assert optimality(best).flaw is None
    assert "other decisions gain" in optimality(myopic).flaw
    assert optimality(myopic).gain >= np.max(best.table.value - myopic.curve(best.table.belief)) > 0


def test_edges_a_hundredth_of_an_sd_out_of_place_fail(cues):
    (region,) = cues.policy.regions
    moved = replace(region, edges=region.edges + 0.005)  # the cues' sd is 0.5
    assert optimality(replace(cues.policy, regions=(moved,))).flaw


def test_a_threshold_a_thousandth_out_of_place_fails(simple):
    (region,) = simple.policy.regions
    moved = replace(region, edges=(logit(0.885),))
    assert optimality(replace(simple.policy, regions=(moved,))).flaw


def test_a_curve_that_is_too_high_fails(cues):
    curve = replace(cues.policy.curve, values=1.01 * cues.policy.curve.values)
    assert "but its decisions give" in optimality(replace(cues.policy, curves=(curve,))).flaw


def test_the_policy_from_appendix_bs_mistaken_formula_fails():
    assert optimality(faults.exact_with_appendix_b_error().policy).flaw


def test_bellmans_equation_finds_a_wrong_policy_that_both_routes_follow(cues):
    policy = labelled_optimal(cues.scenario, {"learner.rule": "myopic"})
    verdict = validate(propagate(policy), simulate(policy, 5000, seed=1))
    assert verdict.checks.query("not passed").name.tolist() == [
        "all: best policy",
        "all: steps against the reference",
        "all: plan against the reference",
    ]
    assert verdict.to_dict()["better_policy_gain"] >= cues.policy.value - policy.value


@settings(max_examples=8)
@given(scenarios())
def test_the_best_policy_of_any_scenario_passes(scenario):
    keys = scenario.learner
    plain = {"full_feedback": keys.full_feedback, "knows_end": keys.knows_end}
    assert optimality(solve(load(scenario.to_dict() | {"learner": plain}))).flaw is None

"""Test the verdict as a whole: planted bugs, false alarms and inconclusive results."""

from copy import copy

import pytest
from scipy import stats

from analysis import false_alarms, faults
from foxabm import load, propagate, simulate, solve, validate
from foxabm.report.layouts.verdict import reasons

PLANTED = faults.FAULTS | faults.SLIGHTER_FAULTS
# How many foxes to simulate for each bug. Those that the audit cannot see need more.
ENOUGH = dict.fromkeys(PLANTED, 2000) | {
    "death rate 0.051 for 0.05": 1_000_000,
    "death rate from 0.04 to 0.06 with belief": 20_000,
    "only 500 streams of luck": 20_000,
    "one step too many": 300_000,
}


@pytest.mark.parametrize("name", PLANTED)
def test_planted_faults_are_rejected(name):
    assert validate(*PLANTED[name](ENOUGH[name], 1)).outcome == "fail"


def test_appendix_bs_mistaken_formula_gives_the_documented_shares():
    """docs/paper.md gives 8.70% and 4.42%. They are foxabm's results, and not the paper's."""
    shares = faults.exact_with_appendix_b_error().shares
    assert (shares.believe_bad["good"], shares.believe_good["bad"]) == pytest.approx(
        (0.0870, 0.0442), abs=5e-5
    )


def test_false_alarms_stay_within_alpha():
    scenarios = [*false_alarms.SCENARIOS[:13:4], *false_alarms.LEARNERS[1:6:2]]
    runs = false_alarms.measure(map(propagate, scenarios), [100, 3000, 30_000], repeats=5)
    for alpha in (0.05, 0.001):
        assert (runs.p_value <= alpha).sum() <= stats.binom.ppf(0.99, len(runs), alpha)


def test_a_failure_says_which_world_and_where(cues):
    foxes = simulate(solve(load("cues", {"bad.badger_cue.mean": 0.8})), 200_000, seed=1)
    check = validate(cues, foxes).checks.set_index("name").loc["bad: belief distribution"]
    assert (check.passed, check.world) == (False, "bad")
    assert check.detail.startswith("worst fit at beliefs")


def test_more_steps_than_the_scenario_has_fail_at_once(simple):
    table = simulate(solve(load("simple", {"steps": 21})), 50, seed=1).table
    assert (
        "all: number of steps" in validate(simple, table).checks.query("not passed").name.tolist()
    )


def test_too_few_survivors_are_inconclusive(simple):
    assert validate(simple, simulate(simple.policy, 100, seed=1)).outcome == "inconclusive"
    doomed = solve(load("simple", {"death_rate": 1}))
    assert validate(propagate(doomed), simulate(doomed, 1000, seed=1)).outcome == "inconclusive"


def test_a_large_population_does_not_fail_a_coarse_grid(cues):
    coarse = propagate(cues.policy, resolution=32)
    assert validate(coarse, simulate(cues.policy, 10**7, seed=1)).checks.passed.all()


@pytest.mark.parametrize(
    ("error", "foxes", "outcome"),
    [
        (0.02, 2_000, "pass"),
        (0.02, 50_000, "inconclusive"),
        (0.0009, 3_000_000, "pass"),
        (0.0011, 3_000_000, "inconclusive"),
        (float("nan"), 2_000, "fail"),
    ],
)
def test_agreement_within_a_large_error_is_no_pass(simple, error, foxes, outcome):
    """An error is acceptable if it is within 0.001 or within the foxes' 95% interval."""
    imprecise = copy(simple)
    vars(imprecise)["shares"] = simple.shares.assign(error=[error, 0])
    verdict = validate(imprecise, simulate(simple.policy, foxes, seed=1, engine="fast", rows=False))
    assert verdict.outcome == outcome
    if outcome == "inconclusive":
        assert reasons(verdict.to_dict())[0].startswith("The exact result is too imprecise")


def test_checks_that_need_the_fox_to_know_the_true_model_are_listed_as_left_out():
    policy = solve(load("simple", {"vicious_circle.strength": 0.4}))
    verdict = validate(propagate(policy), simulate(policy, 200_000, seed=1))
    assert verdict.outcome == "pass"
    assert "vicious circle" in verdict.left_out.set_index("name").reason["all: calibration"]

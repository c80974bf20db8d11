import pytest
from scipy import stats

from analysis import false_alarms, faults
from foxabm import load, propagate, simulate, solve, validate

ENOUGH = dict.fromkeys(faults.FAULTS, 2_000_000) | {
    "no learning from passed burrows": 1000,
    "death rate from 0.04 to 0.06 with belief": 30_000,
    "neighbours share their luck": 1000,
    "only 500 streams of luck": 20_000,
    "one step too many": 500_000,
    "Appendix B's slip on the exact route": 2_000_000,
}


@pytest.mark.parametrize("name", faults.FAULTS)
def test_planted_faults_are_rejected(name):
    assert validate(*faults.FAULTS[name](ENOUGH[name], 1)).outcome == "fail"


def test_the_planted_slip_is_the_known_one():
    shares = faults.exact_with_slip().shares
    assert (shares.believe_bad["good"], shares.believe_good["bad"]) == pytest.approx(
        (0.0870, 0.0442), abs=5e-5
    )


def test_false_alarms_stay_within_alpha():
    runs = false_alarms.measure(false_alarms.SCENARIOS[:13:2], [100, 3000, 30_000], repeats=12)
    for alpha in (0.05, 0.001):
        assert (runs.p_value <= alpha).sum() <= stats.binom.ppf(0.99, len(runs), alpha)


def test_a_failure_says_which_world_and_where(cues):
    foxes = simulate(solve(load("cues", {"bad.badger_cue.mean": 0.8})), 200_000, seed=1)
    check = validate(cues, foxes).checks.set_index("name").loc["bad: belief distribution"]
    assert (check.passed, check.world) == (False, "bad")
    assert check.detail.startswith("furthest at beliefs")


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
    assert validate(coarse, simulate(cues.policy, 10**7, seed=1)).outcome == "pass"


def test_checks_that_need_a_right_model_are_left_out_visibly():
    policy = solve(load("simple", {"vicious_circle.strength": 0.4}))
    verdict = validate(propagate(policy), simulate(policy, 200_000, seed=1))
    assert verdict.outcome == "pass"
    assert "vicious circle" in verdict.left_out.set_index("name").reason["all: calibration"]

"""A state of several numbers is propagated by resampling, with an error that holds."""

import numpy as np
import pytest
from hypothesis import assume, given, settings
from scipy import stats

import foxabm
from foxabm import Learner, load, propagate, solve
from foxabm.errors import NoExactResult
from foxabm.propagation.ordering import z_order
from foxabm.propagation.replicates import Replicates
from runs.kalman import Kalman
from runs.pearce_hall import PearceHall
from tests.histories import listed
from tests.strategies import EXTREME, scenarios

pytestmark = pytest.mark.filterwarnings("ignore:This delta fox will never dig")

SHARES = ["believe_bad", "undecided", "believe_good", "believe_bad_unhurt", "dig_rate"]
ONE_CUE = {
    f"{w}.{who}_cue": {"mean": 0.2, "sd": 1}
    for w in ("good", "bad")
    for who in ("badger", "rabbit")
}


def resampled(policy, **options):
    """Propagate by resampling, even if the states could be listed."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("foxabm.common.limits.STATES", 0)
        exact = propagate(policy, **options)
    assert isinstance(exact.refinement, Replicates)
    return exact


@settings(max_examples=25)
@given(scenario=scenarios(any_learner=True, habits=True))
def test_resampling_against_every_history(scenario):
    assume(not scenario.has_cues and scenario.learner.stickiness and scenario.steps <= 5)
    # The listing needs a delta learner's first value, and a Bayesian's last step.
    is_delta = scenario.learner.rule == "delta"
    scenario = load(
        scenario, {"learner.first_value": 0.3} if is_delta else {"learner.knows_end": True}
    )
    exact = resampled(solve(scenario), resolution=32)
    for world, shares in exact.to_dict().items():
        expected = {"payoff": 0} | listed(scenario, world)
        assert abs(expected.pop("payoff") - shares["payoff"]) <= exact.payoff(world)[2]
        assert max(abs(shares[name] - x) for name, x in expected.items()) <= shares["error"] < 5e-3


@pytest.mark.parametrize("learner", [PearceHall, Kalman])
def test_every_result_is_within_its_error_of_the_listed_one(learner):
    policy = solve(load("simple", {"learner.noise": 0.2, "steps": 9}, learner=learner))
    exact, full = resampled(policy), propagate(policy)
    assert full.shares.error.max() < 1e-11 < exact.shares.error.max() <= 1e-3
    assert (
        abs(exact.history[SHARES] - full.history[SHARES]).max(axis=1) <= exact.history.error
    ).all()
    beliefs = np.linspace(0.013, 1, 30)
    for world in exact.worlds:
        for (found, error), (right, _) in (
            (exact.cdf(world, beliefs), full.cdf(world, beliefs)),
            (exact.digs(world), full.digs(world)),
            (exact.payoff(world)[::2], full.payoff(world)[::2]),
        ):
            assert np.all(abs(found - right) <= error)
        assert exact.payoff(world)[1] == pytest.approx(full.payoff(world)[1], rel=0.01)
    mean_digs = [(x.beliefs(4).digs * x.beliefs(4).share).sum() for x in (exact, full)]
    assert mean_digs[0] == pytest.approx(mean_digs[1], abs=0.02)


class Quadrant(Learner):
    """Believes bad if its sum of cues is above 0, and so is their sum with alternating signs."""

    def start(self):
        return 0.0, 0.0, 1

    def advantage(self, state, cue):
        return -np.minimum(state[0], state[1])

    def learn(self, state, cue, dug, outcome):
        total, alternating, sign = state
        assert (abs(sign) == 1).all()  # a state is never a blend of others
        return total + cue, alternating + sign * cue, -sign


def test_three_numbers_with_cues_against_the_normal_distribution():
    """After 16 steps the two sums are independent, with means 3.2 and 0, and sd 4."""
    exact = propagate(load("cues", ONE_CUE | {"steps": 16}, learner=Quadrant))
    assert abs(exact.shares.believe_bad - stats.norm.cdf(0.8) / 2).max() <= exact.shares.error.min()
    assert exact.shares.error.max() <= 1e-3
    assert not exact.meets_tolerance


def test_a_tolerance_within_reach_is_met_and_the_result_repeats():
    scenario = load("cues", {"learner.noise": 0.2, "steps": 5}, learner=Kalman)
    exact = propagate(scenario, tolerance=2e-4)
    assert exact.meets_tolerance
    assert exact.to_dict() == propagate(scenario, tolerance=2e-4).to_dict()


def test_a_list_that_grows_exponentially_is_abandoned_and_a_short_one_is_exact():
    noisy = load("simple", {"learner.noise": 0.2}, learner=Kalman)
    assert 1e-5 < propagate(noisy).shares.error.max() <= 1e-3
    assert propagate(load(noisy, {"learner.noise": 0})).shares.error.max() < 1e-11


@settings(max_examples=20)
@given(scenario=scenarios(EXTREME, any_learner=True, habits=True))
def test_extreme_scenarios_give_no_nan_and_lose_no_probability(scenario):
    assume(scenario.learner.stickiness)
    exact = resampled(solve(scenario), resolution=32)
    assert np.isfinite(exact.shares.to_numpy()).all()
    assert abs(exact.beliefs().groupby("world").share.sum() - 1).max() < 1e-9


def test_the_z_order_visits_each_quadrant_in_turn_whatever_the_units():
    x, y = np.random.default_rng(1).normal(size=(2, 200))
    order = z_order(np.zeros(200, int), np.array([1e9 * x, 5 + 1e-6 * y]))
    assert sorted(order) == list(range(200))
    quadrant = 2 * (x > np.sort(x)[100]) + (y > np.sort(y)[100])
    assert (np.diff(quadrant[order]) >= 0).all()


class Features(Learner):
    """Learns a weight for each of six features of the cue."""

    def start(self):
        return (0.1,) * 6

    def features(self, cue):
        return [np.cos(k * cue) for k in range(6)]

    def advantage(self, state, cue):
        return sum(w * x for w, x in zip(state, self.features(cue), strict=True))

    def learn(self, state, cue, dug, outcome):
        error = np.where(dug, outcome - self.advantage(state, cue), 0)
        return tuple(w + 0.1 * error * x for w, x in zip(state, self.features(cue), strict=True))


def test_past_the_limit_there_is_no_exact_result_unless_the_states_can_be_listed(monkeypatch):
    with pytest.raises(NoExactResult, match=r"Features has 6 numbers.*is 4.*with cues"):
        propagate(solve("cues", learner=Features))
    listable = load("simple", {"learner.noise": 1, "steps": 8}, learner=Features)
    assert propagate(listable).meets_tolerance
    monkeypatch.setattr("foxabm.common.limits.STATES", 50)
    with pytest.raises(NoExactResult, match="over 50 values by step"):
        propagate(listable)


def test_without_an_exact_result_trials_are_still_checked():
    scenario = load("cues", {"cost": 2, "steps": 8}, learner=Features)
    result = foxabm.run(scenario, 1000, seed=1, trials=True, engine="fast")
    assert (result.exact, result.verdict.outcome) == (None, "pass")
    assert "does not test the shares" in result.verdict.notes[0]
    trials = result.trials
    for table in (trials, trials.round(3), trials.drop(columns="belief")):
        assert foxabm.check(scenario, table).verdict.outcome == "pass"
    wrong = trials.assign(belief=trials.belief.where(trials.index != 100, 0.123)).round(4)
    departure = foxabm.check(scenario, wrong).verdict.first_departure
    assert (departure.fox, departure.step) == (trials.fox[100], trials.step[100])
    assert "hardly tested" in foxabm.check(scenario, trials.round(1)).verdict.notes[1]
    only_totals = foxabm.check(scenario, result.population.table).verdict
    assert only_totals.outcome == "inconclusive"
    assert "Give a table of trials" in only_totals.notes[0]

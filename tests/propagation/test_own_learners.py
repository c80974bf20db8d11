"""Propagating custom learners: their results, their limits and the errors that they can raise."""

import numpy as np
import pytest
from scipy import stats
from scipy.special import expit

from foxabm import InputError, Learner, Parameter, load, propagate, solve

SHARES = ["believe_bad", "undecided", "believe_good", "believe_bad_unhurt", "dig_rate"]


class Averaging(Learner):
    """The delta rule, written as a custom learner."""

    rate = Parameter(0.3, low=0, high=1)

    def start(self):
        return 0.2

    def advantage(self, state, cue):
        return state

    def learn(self, state, cue, dug, outcome):
        return np.where(dug, state + self.rate * (outcome - state), state)


class Counting(Learner):
    """The myopic Bayesian of `simple`, with the counts of badgers and rabbits as its state."""

    def start(self):
        return 0, 0

    def belief(self, state):
        return expit(np.log(3) * (state[0] - state[1]))

    def advantage(self, state, cue):
        return 0.5 - self.belief(state)

    def learn(self, state, cue, dug, outcome):
        return state[0] + (outcome < 0), state[1] + (outcome > 0)


class Summing(Learner):
    """A learner whose state is the sum of its cues, and that believes bad if that is above 0."""

    def start(self):
        return 0

    def advantage(self, state, cue):
        return -state

    def learn(self, state, cue, dug, outcome):
        return state + cue


@pytest.mark.parametrize("name", ["simple", "cues"])
def test_a_copy_of_the_delta_rule_gives_its_result(name):
    task = load(name, {"learner.noise": 0.3, "steps": 8})
    built_in = load(
        task, {"learner.rule": "delta", "learner.rate": 0.2, "learner.first_value": 0.2}
    )
    custom = propagate(solve(task, learner=Averaging(rate=0.2)))
    assert custom.shares.to_numpy() == pytest.approx(
        propagate(built_in).shares.to_numpy(), abs=1e-12
    )
    assert custom.policy.to_dict()["value"] is None


def test_counts_give_the_bayesians_result():
    task = load("simple", {"learner.noise": 0.2, "vicious_circle.strength": 0.1})
    custom, bayes = (
        propagate(solve(task, learner=Counting)),
        propagate(load(task, {"learner.rule": "myopic"})),
    )
    assert custom.shares.to_numpy() == pytest.approx(bayes.shares.to_numpy(), abs=1e-12)


def test_a_learner_that_sums_its_cues_against_the_normal_distribution():
    """The sum of four cues has mean 0.8 and sd 2, so it is above 0 with probability Phi(0.4)."""
    cue_dists = {"mean": 0.2, "sd": 1}
    alike = {f"{w}.{who}_cue": cue_dists for w in ("good", "bad") for who in ("badger", "rabbit")}
    exact = propagate(solve(load("cues", alike | {"steps": 4}), learner=Summing()), tolerance=1e-3)
    assert abs(exact.shares.believe_bad["good"] - stats.norm.cdf(0.4)) <= exact.shares.error["good"]
    assert exact.meets_tolerance


@pytest.mark.parametrize(
    ("method", "body", "message"),
    [
        (
            "learn",
            lambda s, state, cue, dug, outcome: state + outcome,
            r"dug=False, outcome=nan.*NaN",
        ),
        ("learn", lambda s, state, cue, dug, outcome: (state, state), r"state=0.2.*wrong shape"),
        ("learn", lambda s, state, cue, dug, outcome: None, "returned None"),
        ("advantage", lambda s, state, cue: 1 / 0, r"\(state=0.2, cue=0\).*ZeroDivisionError"),
        ("advantage", lambda s, state, cue: np.zeros(7), r"shape \(7,\)"),
        ("advantage", lambda s, state, cue: 1 if state > 0 else 0, "use np.where"),
        ("belief", lambda s, state: state + 1, "not from 0 to 1"),
        ("start", lambda s: np.nan, "NaN"),
    ],
)
def test_a_faulty_method_is_named_with_its_inputs(method, body, message):
    faulty = type("Faulty", (Averaging,), {method: body})
    with pytest.raises(InputError, match=rf"Faulty\.{method}.*{message}"):
        propagate(solve(load("simple", {"learner.lapse": 0.5}), learner=faulty()))


def test_parameters_are_keys_of_the_scenario_that_carries_the_learner():
    mine = Averaging()
    scenario = load("simple", {"learner.rate": "1/4"}, learner=mine)
    assert (scenario.custom_learner.rate, mine.rate) == (0.25, 0.3)
    assert load(scenario, {"cost": 2}).custom_learner.rate == 0.25
    assert scenario.to_dict() == load("simple").to_dict()


@pytest.mark.parametrize(
    ("changes", "learner", "message"),
    [
        ({"learner.rate": 2}, Averaging, "rate = 2 of Averaging: this must be from 0 to 1"),
        ({"learner.rat": 0.2}, Averaging, "Averaging has: learner.rate"),
        ({"learner.optimism": 1}, Averaging, "ignored by Averaging"),
        ({"vicious_circle.strength": 0.1}, Averaging, "give Averaging a belief method"),
        ({}, type("Lazy", (Learner,), {}), "Lazy has no start"),
        ({}, type("Noisy", (Averaging,), {"noise": Parameter(1)}), "rename the parameter"),
        ({}, "mine.py:Mine", "not a foxabm.Learner"),
    ],
)
def test_a_learner_that_cannot_be_used_is_refused(changes, learner, message):
    with pytest.raises(InputError, match=message):
        load("simple", changes, learner=learner)

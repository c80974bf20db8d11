"""A habit follows its formula on every route, and changes nothing when its stickiness is 0."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import expit, log_expit

import foxabm
from foxabm import InputError, load, propagate, simulate, solve, validate
from foxabm.app.demonstration import Demonstration, Settings
from foxabm.app.sliders import slider_values
from foxabm.learners import ChoiceRule
from tests.population.engine_pairs import assert_same_lives
from tests.strategies import EXTREME, ORDINARY, scenarios

pytestmark = pytest.mark.filterwarnings("ignore:This delta fox will never dig")

HABIT = {"learner.stickiness": 0.4, "learner.habit_rate": 0.5}
NO_LEARNING = {"learner.rule": "delta", "learner.rate": 0, "learner.first_value": 0.1}


@settings(max_examples=20)
@given(scenario=scenarios(any_learner=True, habits=True))
def test_foxes_with_a_habit_agree_with_the_exact_result_and_the_reference(scenario):
    policy = solve(scenario)
    foxes = simulate(policy, 300_000, seed=1, rows=False)
    verdict = validate(propagate(policy, tolerance=2e-3), foxes, alpha=1e-4)
    assert verdict.checks.passed.all(), verdict


@settings(max_examples=30)
@given(data=st.data())
def test_both_engines_give_the_same_foxes(data):
    values = data.draw(st.sampled_from([ORDINARY, EXTREME]))
    policy = solve(data.draw(scenarios(values, any_learner=True, habits=True)))
    assert_same_lives(policy, 1, range(300))


def test_a_fox_that_learns_nothing_follows_a_markov_chain_of_its_last_choice():
    keys = NO_LEARNING | {"learner.stickiness": 0.4, "learner.noise": 0.5}
    after_dig, after_pass, digs = expit(0.5 / 0.5), expit(-0.3 / 0.5), expit(0.1 / 0.5)
    for _ in range(19):
        digs = digs * after_dig + (1 - digs) * after_pass
    assert propagate(load("simple", keys)).shares.dig_rate.tolist() == pytest.approx([digs] * 2)


def test_a_forced_dig_starts_a_habit():
    keys = NO_LEARNING | {"learner.first_value": -0.1, "learner.stickiness": 0.2}
    scenario = load(
        "simple", keys | {"death_rate": 1e-4, "exposure": {"first_step": 3, "last_step": 3}}
    )
    life = foxabm.trace(solve(scenario), seed=1, fox=0)
    assert life.dug[1:6].tolist() == [False, False, True, True, True]
    assert life.habit[:5].tolist() == [0, -1, -1, 1, 1]


@pytest.mark.parametrize("name", ["simple", "cues"])
def test_a_fox_plans_as_if_it_had_no_habit(name):
    assert solve(load(name, HABIT)).to_dict() == solve(name).to_dict()


@pytest.mark.parametrize("engine", ["mesa", "fast"])
def test_without_stickiness_the_rate_changes_no_fox(engine):
    plain, idle = (
        simulate(solve(load("cues", keys)), 500, seed=1, engine=engine).table
        for keys in ({}, {"learner.stickiness": 0, "learner.habit_rate": 0.3})
    )
    pd.testing.assert_frame_equal(plain, idle, check_exact=True)


def test_a_sweep_does_not_use_the_closed_form_with_a_habit():
    swept = foxabm.sweep("simple", {"learner.stickiness": [0, 0.4]}, workers=1).table
    exact = propagate(load("simple", {"learner.stickiness": 0.4})).shares.believe_bad["good"]
    assert swept.wrong_in_good[1] == pytest.approx(exact)
    assert abs(swept.wrong_in_good[0] - exact) > 0.01


def test_the_papers_grid_refuses_a_habit():
    with pytest.raises(InputError, match="stickiness"):
        solve(load("simple", HABIT), "paper")


def test_the_audit_names_a_missing_habit_and_finds_a_wrong_rate():
    def trials(keys):
        return simulate(solve(load("cues", keys)), 2000, seed=1, trials=True).trials

    sticky = load("cues", HABIT | {"steps": 8})
    exact = propagate(sticky, tolerance=3e-3)
    assert validate(exact, trials(HABIT | {"steps": 8}).round(4)).outcome == "pass"
    assert validate(exact, trials({"steps": 8})).cause == "there is no habit"
    wrong_rate = validate(exact, trials(HABIT | {"steps": 8, "learner.habit_rate": 0.6}))
    assert (wrong_rate.first_departure.what, wrong_rate.cause) == ("decision", None)


def test_the_reference_finds_a_fault_in_the_shared_habit(monkeypatch):
    monkeypatch.setattr(ChoiceRule, "next_habit", lambda _, habit, dug: habit + 0.5 * (dug - habit))
    scenario = load("simple", HABIT | {"learner.noise": 0.3, "steps": 6})
    checks = foxabm.run(scenario, 200, seed=1).verdict.checks.set_index("name")
    assert not checks.passed["all: steps against the reference"]


def test_the_likelihood_by_hand_with_a_missed_and_a_forced_trial():
    """The habit is 0, then 0.5 after a dig and through the miss, then -0.25, then 0.375."""
    dug = [1, None, 0, 1, 0]
    trials = pd.DataFrame({"fox": 1, "step": range(1, 6), "dug": dug, "outcome": 1.0})
    keys = NO_LEARNING | HABIT | {"learner.noise": 1, "exposure": {"first_step": 4, "last_step": 4}}
    expected = log_expit([0.1, -(0.1 + 0.4 * 0.5), -(0.1 + 0.4 * 0.375)]).sum()
    assert foxabm.log_likelihood(load("simple", keys), trials).item() == pytest.approx(expected)


def test_stickiness_is_recovered_and_its_rate_cannot_be_freed_alone():
    draw = {"stickiness": (-0.3, 0.6)}
    study = foxabm.recover("simple", 20, 12, learners="delta", free="stickiness", draw=draw, seed=1)
    assert study.tables["recovery"].set_index("parameter").correlation["stickiness"] > 0.8
    with pytest.raises(InputError, match="stickiness is 0"):
        foxabm.recover("simple", 5, 2, learners="delta", free="habit_rate", seed=1)


def test_a_learners_own_stickiness_keeps_its_meaning():
    class Own(foxabm.Learner):
        stickiness = foxabm.Parameter(0.5)

        def start(self):
            return 0.0

        def advantage(self, state, cue):
            return state + self.stickiness

        def learn(self, state, cue, dug, outcome):
            return state

    scenario = load("simple", {"learner.stickiness": 2, "learner.noise": 1}, learner=Own)
    assert (scenario.custom_learner.stickiness, scenario.learner.stickiness) == (2, 0)
    assert propagate(scenario).shares.dig_rate["good"] == pytest.approx(expit(2))
    trials = simulate(solve(scenario), 8, seed=1, trials=True).trials
    fitted = foxabm.fit("simple", trials, learners="delta", learner=Own, free="stickiness", seed=1)
    free = {name: list(x["parameters"]) for name, x in fitted.to_dict()["learners"].items()}
    assert free == {"delta": ["noise", "bias", "rate"], "Own": ["noise", "bias", "stickiness"]}


def test_the_app_has_sliders_for_a_habit_and_follows_them():
    assert "learner.stickiness" in slider_values(load("simple"))
    assert "learner.habit_rate" not in slider_values(load("simple"))
    scenario = load("simple", HABIT | {"steps": 8})
    assert slider_values(scenario)["learner.habit_rate"] == 0.5
    demonstration = Demonstration(Settings(scenario, foxes=200))
    pd.testing.assert_frame_equal(
        demonstration.run_to_end(), simulate(solve(scenario), 200, seed=1).table
    )
    assert np.array_equal(demonstration.exact.shares, propagate(scenario).shares)

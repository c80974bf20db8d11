"""A subclass of a built-in learner gives the results of the keys that do the same thing."""

import json
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import foxabm
from foxabm import BayesLearner, DeltaLearner, InputError, Parameter, load, propagate, solve
from foxabm.propagation.density import Density
from runs.forgetful import Forgetful
from tests.strategies import between, scenarios

pytestmark = pytest.mark.filterwarnings("ignore:This delta fox will never dig")

SHARES = ["believe_bad", "undecided", "believe_good", "believe_bad_unhurt", "dig_rate"]
DELTA = {"learner.rule": "delta", "learner.rate": 0.3, "learner.first_value": 0.2}


class Optimist(BayesLearner):
    """Does what `learner.optimism` does."""

    by = Parameter(0.0)

    def advantage(self, state, cue, step):
        return super().advantage(state - self.by, cue, step)


class Weighted(BayesLearner):
    """Does what `learner.badger_weight` does, if worlds do not switch."""

    by = Parameter(1.0, low=0)

    def learn(self, state, cue, dug, outcome, badger):
        evidence = super().learn(0.0, cue, dug, outcome, badger=badger)
        return state + np.where(badger, self.by, 1) * evidence


class Biased(DeltaLearner):
    """Does what `learner.bias` does to choices. Its belief is that of its parent."""

    by = Parameter(0.0)

    def advantage(self, state, cue):
        return super().advantage(state, cue) + self.by


class HalfStep(DeltaLearner):
    """Does what halving both learning rates does."""

    def learn(self, state, cue, dug, outcome):
        return (state + super().learn(state, cue, dug, outcome)) / 2


def assert_same_results(subclass, keys):
    """Check that two scenarios give the same foxes, and exact shares within their errors."""
    policies = solve(subclass), solve(keys)
    ours, theirs = (foxabm.simulate(each, 400, seed=1, engine="fast").table for each in policies)
    # A built-in fox reads an interpolated dig region, so a rare cue at its edge may go either way.
    same = (ours.digs == theirs.digs) & np.isclose(ours.belief, theirs.belief, atol=1e-9)
    assert same.mean() >= (0.995 if keys.has_cues else 1)
    ours, theirs = (propagate(each, tolerance=2e-3).shares for each in policies)
    assert (abs(ours - theirs)[SHARES].max(axis=1) <= ours.error + theirs.error + 1e-9).all()


@settings(max_examples=20)
@given(data=st.data(), by=between(-1, 2))
def test_an_optimist_is_the_key_optimism(data, by):
    scenario = data.draw(scenarios(any_learner=True, habits=data.draw(st.booleans())))
    assume(scenario.is_bayesian)
    subclass = load(scenario, {"learner.optimism": None}, learner=Optimist(by=by))
    assert_same_results(subclass, load(scenario, {"learner.optimism": by}))


@settings(max_examples=15)
@given(scenario=scenarios(any_learner=True), by=between(0.3, 2.5))
def test_weighted_evidence_is_the_key_badger_weight(scenario, by):
    assume(scenario.is_bayesian)
    scenario = load(scenario, {"switching": None, "learner.badger_weight": None})
    subclass = load(scenario, learner=Weighted(by=by))
    assert_same_results(subclass, load(scenario, {"learner.badger_weight": by}))


@settings(max_examples=15)
@given(scenario=scenarios(any_learner=True))
def test_half_a_step_is_half_the_rates(scenario):
    assume(scenario.learner.rule == "delta")
    rates = {key: getattr(scenario.learner, key) for key in ("badger_rate", "rabbit_rate")}
    halved = load(scenario, {f"learner.{key}": rate / 2 for key, rate in rates.items()})
    assert_same_results(load(scenario, learner=HalfStep), halved)


def test_the_forgetful_fox_has_the_share_from_a_listing_of_its_histories():
    """Each dig multiplies the odds by 3 or 1/3, and the fox digs below the optimal threshold."""
    threshold = solve("simple").to_dict()["belief_threshold"]
    log_odds, chance = np.zeros(1), np.ones(1)
    for _ in range(20):
        digs = log_odds < np.log(threshold / (1 - threshold))
        after = [log_odds[digs] + np.log(3), log_odds[digs] - np.log(3), log_odds[~digs]]
        log_odds = 0.95 * np.concatenate(after)
        chance = np.concatenate([0.25 * chance[digs], 0.75 * chance[digs], chance[~digs]])
    good = propagate(solve("simple", learner=Forgetful(memory=0.95))).shares.loc["good"]
    assert abs(good.believe_bad - chance[log_odds > 0].sum()) <= good.error <= 2e-5


def test_a_subclass_passes_at_a_tie_as_the_built_in_fox_does():
    """At a prior of 0.3 a dig gains 0.7 * 0.9 + 0.3 * 0.2 = 0.69, and loses 0.31 * 69 / 31."""
    tie = {"prior": 0.3, "good.p_badger": 0.1, "bad.p_badger": 0.8, "cost": 69 / 31}
    scenario = load("simple", tie | {"learner.rule": "myopic"})
    assert not solve(scenario).explores
    assert not solve(scenario, learner=Optimist).explores


@pytest.mark.parametrize(("parent", "keys"), [(BayesLearner, {}), (DeltaLearner, DELTA)])
@pytest.mark.parametrize("name", ["simple", "cues"])
def test_a_subclass_that_overrides_nothing_is_never_called(parent, keys, name, monkeypatch):
    for method in ("start", "advantage", "learn"):
        monkeypatch.setattr(parent, method, lambda *_: pytest.fail("the slow path was taken"))
    plain, scenario = type("Plain", (parent,), {}), load(name, keys | {"steps": 6})
    ours, theirs = (foxabm.run(scenario, 500, seed=1, learner=x) for x in (plain, None))
    assert ours.exact.to_dict() == theirs.exact.to_dict()
    assert ours.policy.to_dict() == theirs.policy.to_dict()
    pd.testing.assert_frame_equal(ours.population.table, theirs.population.table)
    assert ours.to_dict()["own_learner"]["name"] == "Plain"
    assert "so it is the built-in learner" in ours.to_dict()["notes"][0]


class Startled(BayesLearner):
    def learn(self, state, cue, dug, outcome):
        return super().learn(state, cue, dug, outcome) + 0.5 * (cue > 1.2)


class Ageing(BayesLearner):
    def learn(self, state, cue, dug, outcome, step):
        return (1 - step / 20) * super().learn(state, cue, dug, outcome)


class NeverTrusting(BayesLearner):
    def learn(self, state, cue, dug, outcome):
        return np.maximum(super().learn(state, cue, dug, outcome), 0)


class Tiring(BayesLearner):
    def advantage(self, state, cue, step):
        return super().advantage(state, cue, step) - 0.2 * step


@pytest.mark.parametrize(
    ("learner", "on_a_grid"),
    [(Forgetful, True), (Tiring, True), (Startled, False), (Ageing, False), (NeverTrusting, False)],
)
def test_only_a_smooth_subclass_uses_the_grid_and_either_way_the_routes_agree(learner, on_a_grid):
    scenario = load("cues", {"steps": 3}, learner=learner)
    result = foxabm.run(scenario, 200_000, seed=1, tolerance=2e-3)
    assert isinstance(result.exact.refinement.finest.final, Density) == on_a_grid
    assert result.verdict.outcome == "pass", result.verdict
    assert "all: plan against the reference" in set(result.verdict.checks.name)


def test_both_engines_and_workers_give_the_same_foxes():
    changes = {"steps": 5, "learner.knows_end": True, "switching.to_bad": 0.1}
    changes |= {"exposure": {"first_step": 2, "last_step": 3, "up_to_cue": 1}}
    policy = solve(load("cues", changes, learner=Ageing))
    mesa = foxabm.simulate(policy, 200, seed=1, workers=2, chunk=100)
    pd.testing.assert_frame_equal(
        mesa.table, foxabm.simulate(policy, 200, seed=1, engine="fast").table
    )


def test_a_learner_reads_each_cells_scenario_and_keeps_an_attribute_of_its_own():
    class Frugal(foxabm.Learner):
        def start(self):
            return 0.0

        def advantage(self, state, cue, step):
            return 2 - self.scenario.cost - (step > 3) + state

        def learn(self, state, cue, dug, outcome):
            return state

    class Labelled(Frugal):
        def __init__(self):
            self.scenario = "my own"

        def advantage(self, state, cue):
            return state + (self.scenario == "my own")

    table = foxabm.sweep("simple", {"cost": [0.5, 1.5, 3]}, learner=Frugal, workers=1).table
    assert table.explores.tolist() == [True, True, False]
    assert table.dig_rate_in_good.tolist() == pytest.approx([1, 0, 0])
    assert solve("simple", learner=Labelled).explores
    with pytest.raises(InputError, match="has no scenario yet"):
        Forgetful().start()


def test_a_learner_is_not_told_of_a_badger_that_it_did_not_see():
    class Peeking(foxabm.Learner):
        def start(self):
            return 0.0

        def advantage(self, state, cue):
            return -1 + 0 * state

        def learn(self, state, cue, dug, outcome, *, badger):
            return state + badger

        def belief(self, state):
            return np.minimum(state, 1)

    for engine in ("mesa", "fast"):
        result = foxabm.run("simple", 400, seed=1, learner=Peeking, engine=engine)
        assert (result.verdict.outcome, result.population.table.belief.max()) == ("pass", 0)


def test_a_free_badger_is_still_recognised_without_the_argument():
    scenario = load("simple", {"cost": 0, "steps": 6})
    assert_same_results(load(scenario, learner=Forgetful(memory=1)), scenario)


class Stepless(BayesLearner):
    def advantage(self, state, cue):
        return super().advantage(state, cue)


class WithCount(BayesLearner):
    def start(self):
        return super().start(), 0


@pytest.mark.parametrize(
    ("learner", "changes", "message"),
    [
        (Stepless, {"learner.knows_end": True}, "an argument called step"),
        (Forgetful, {"reward": 0, "cost": 0, "learner.bias": 1}, "an argument called badger"),
        (WithCount, {}, "state of WithCount is a tuple"),
        (HalfStep, {"learner.noise": 1}, "HalfStep needs a learning rate"),
        (DeltaLearner, {}, "needs a learning rate"),
        (Forgetful, DELTA, "would be ignored by Forgetful"),
        (HalfStep, {"learner.rule": "myopic"}, "would be ignored by HalfStep"),
        (HalfStep, DELTA | {"learner.optimism": 1}, "would be ignored by HalfStep"),
    ],
)
def test_what_a_subclass_cannot_do_is_refused(learner, changes, message):
    with pytest.raises(InputError, match=message):
        propagate(load("simple", changes, learner=learner))


def test_a_parameter_with_the_name_of_a_key_is_not_applied_twice():
    class Sunny(BayesLearner):
        optimism = Parameter(1.5)

        def advantage(self, state, cue):
            return super().advantage(state - self.optimism, cue)

    assert_same_results(load("simple", learner=Sunny), load("simple", {"learner.optimism": 1.5}))


def test_a_subclass_that_will_never_dig_is_warned_of():
    class Restless(DeltaLearner):
        def learn(self, state, cue, dug, outcome):
            return super().learn(state, cue, dug, outcome) + 0.1

    with pytest.warns(UserWarning, match="will never dig"):
        solve(load("simple", {"learner.rate": 0.3}, learner=HalfStep))
    with warnings.catch_warnings(action="error"):
        solve(load("simple", {"learner.rate": 0.3}, learner=Restless))


def test_the_policy_of_a_subclass_is_tabulated_by_belief_as_the_built_in_one_is():
    noisy = load("cues", {"learner.noise": 0.3})
    pd.testing.assert_frame_equal(solve(noisy, learner=Forgetful).chances, solve(noisy).chances)


def test_a_parameter_called_rate_serves_if_the_scenario_has_no_rate():
    class Slow(DeltaLearner):
        rate = Parameter(0.3, low=0, high=1)

    assert_same_results(
        load("simple", {"learner.first_value": 0.2}, learner=Slow), load("simple", DELTA)
    )


@pytest.fixture(scope="module")
def trials():
    forgetful = load("simple", {"learner.noise": 0.2}, learner=Forgetful(memory=0.7))
    return foxabm.simulate(solve(forgetful), 400, seed=1, engine="fast", trials=True).trials


def test_the_likelihood_of_a_subclass_is_that_of_the_key(trials):
    noisy = {"learner.noise": 0.3}
    for subclass, keys in (
        (load("simple", noisy, learner=Optimist(by=0.7)), noisy | {"learner.optimism": 0.7}),
        (
            load("simple", noisy | DELTA, learner=Biased(by=0.2)),
            noisy | DELTA | {"learner.bias": 0.2},
        ),
    ):
        expected = foxabm.log_likelihood(load("simple", keys), trials)
        assert foxabm.log_likelihood(subclass, trials).tolist() == pytest.approx(expected.tolist())


def test_trials_whose_outcomes_hide_the_occupant_need_the_argument_badger(trials):
    noisy, unsigned = load("simple", {"learner.noise": 0.3}), trials.assign(outcome=1.0)
    with pytest.raises(InputError, match="an argument called badger"):
        foxabm.log_likelihood(noisy, unsigned, learner=Forgetful)
    assert foxabm.log_likelihood(noisy, unsigned, learner=Weighted).tolist() == pytest.approx(
        foxabm.log_likelihood(noisy, trials).tolist()
    )


def test_a_subclass_is_fitted_with_its_parents_free_parameters(trials):
    few = trials[trials.fox < 12]
    for learner, free, names in (
        (Forgetful, "prior", ["noise", "bias", "prior", "memory"]),
        (HalfStep, "first_value", ["noise", "bias", "rate", "first_value"]),
    ):
        fitted = foxabm.fit("simple", few, learners="constant", learner=learner, free=free, seed=1)
        assert list(fitted.to_dict()["learners"][learner.__name__]["parameters"]) == names


def test_memory_is_recovered():
    draw = {"memory": (0.3, 1), "noise": (0.1, 0.2)}
    study = foxabm.recover(
        "simple", 20, 12, learners="Forgetful", learner=Forgetful, draw=draw, seed=1
    )
    assert study.tables["recovery"].set_index("parameter").correlation["memory"] > 0.8


def test_a_subclass_runs_checks_and_compares_from_the_command_line(cli, no_figures, request):
    mine = f"simple --learner {request.config.rootpath.as_posix()}/runs/forgetful.py:Forgetful"
    mine += " --set steps=6"
    assert cli(f"run {mine} --foxes 400 --seed 1 --trials --out mine")[0] == 0
    assert cli(f"check {mine} mine/trials.parquet")[0] == 0
    assert cli(f"check {mine} --set learner.memory=0.8 mine/trials.parquet")[0] == 3
    compared = cli(f"compare {mine} --change learner.memory=1 --foxes 400 --seed 1 --json")
    assert json.loads(compared[1])["validation"]["verdict"] == "pass"

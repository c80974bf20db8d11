"""Simulated foxes' episodes: on every engine, against their own trials and the exact route."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import foxabm
from foxabm.scenario.episodes import EPISODE_MEASURES
from tests.histories import episodes_in
from tests.population.engine_pairs import assert_same_lives
from tests.strategies import EXTREME, ORDINARY, scenarios

pytestmark = pytest.mark.filterwarnings("ignore:This delta fox will never dig")

SCENARIO = foxabm.load("cues", {"steps": 10, "episodes": {"belief": 0.55, "lasting": 2}})


class Forgetful(foxabm.BayesLearner):
    def learn(self, state, cue, dug, outcome):
        return 0.9 * super().learn(state, cue, dug, outcome)


class Moody(foxabm.Fox):
    """A fox whose belief changes after `Fox.step` has ended."""

    def step(self):
        super().step()
        self.log_odds += self.random.gauss(0, 1)


@pytest.mark.parametrize(
    ("learner", "options"),
    [
        (None, {}),
        (None, {"engine": "fast"}),
        (Forgetful, {"engine": "fast"}),
        (None, {"fox_class": Moody}),
    ],
)
def test_tables_and_history_follow_from_the_beliefs_in_the_trials(learner, options):
    policy = foxabm.solve(SCENARIO, learner=learner)
    foxes = foxabm.simulate(policy, 300, seed=1, trials=True, chunk=128, **options)
    lives = foxes.trials.groupby("fox").belief.agg(lambda beliefs: list(beliefs - 0.5))
    so_far = pd.DataFrame(
        episodes_in(life[: step + 1], SCENARIO.episodes)
        for life in lives
        for step in range(len(life))
    ).join(foxes.trials[["fox", "world", "step", "alive"]])
    assert so_far.relapsed.any()
    assert list(foxes.table.episodes) == list(so_far.groupby("fox").mean_episodes.last())
    onsets = so_far[so_far.lifetime_prevalence].groupby("fox").step.min().reindex(range(300))
    assert np.array_equal(foxes.table.onset, onsets, equal_nan=True)
    living = so_far[so_far.alive].groupby(["world", "step"], observed=True)
    expected = living[list(EPISODE_MEASURES)].mean()
    assert np.allclose(foxes.history[list(EPISODE_MEASURES)], expected)
    assert np.allclose(foxes.shares[list(EPISODE_MEASURES)], expected.xs(10, level="step"))


@pytest.mark.parametrize("engine", ["mesa", "fast"])
def test_the_part_changes_no_fox(engine):
    plain, counted = (
        foxabm.simulate(foxabm.solve(scenario), 500, seed=2, engine=engine).table
        for scenario in (foxabm.load(SCENARIO, {"episodes": None}), SCENARIO)
    )
    assert list(counted) == [*plain, "episodes", "onset"]
    pd.testing.assert_frame_equal(counted[list(plain)], plain, check_exact=True)


def test_mesas_own_stepping_counts_the_same_episodes():
    policy = foxabm.solve(SCENARIO)
    model = foxabm.FoxModel(policy, 200, seed=3)
    for _ in range(12):
        model.agents.shuffle_do("step")
    pd.testing.assert_frame_equal(model.table(), foxabm.simulate(policy, 200, seed=3).table)


@settings(max_examples=20)
@given(data=st.data(), first=st.integers(0, 2**40))
def test_both_engines_count_the_same_episodes(data, first):
    scenario = data.draw(scenarios(ORDINARY, any_learner=True, episodes=True))
    assert_same_lives(foxabm.solve(scenario), 5, range(first, first + 300))


@pytest.mark.parametrize("habits", [False, True])
@settings(max_examples=15)
@given(data=st.data())
def test_foxes_agree_with_the_exact_episodes(habits, data):
    policy = foxabm.solve(data.draw(scenarios(any_learner=True, habits=habits, episodes=True)))
    exact = foxabm.propagate(policy, tolerance=3e-3)
    verdict = foxabm.validate(exact, foxabm.simulate(policy, 300_000, seed=1, rows=False), 1e-4)
    assert verdict.checks.passed.all(), verdict
    assert verdict.checks.name.str.contains("episodes by step").any()


@settings(max_examples=25)
@given(scenario=scenarios(EXTREME, any_learner=True, episodes=True))
def test_extreme_scenarios_give_consistent_measures(scenario):
    history = foxabm.propagate(scenario, resolution=50).history
    assert history[["prevalence", "lifetime_prevalence", "relapsed"]].stack().between(0, 1).all()
    least = history.lifetime_prevalence + history.relapsed - 4 * history.error
    assert (history.mean_episodes >= least).all()

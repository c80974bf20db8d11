"""Episodes in a verdict, a comparison, a check of another program and a report."""

from dataclasses import replace

import numpy as np
import pytest

import foxabm
from foxabm.population.episodes import RELAPSED, EpisodeRecord
from foxabm.propagation import episodes as exact_route
from foxabm.scenario.episodes import EPISODE_MEASURES, Episodes

SIMPLE = foxabm.load("simple", {"episodes": {}})


def failed(verdict):
    return set(verdict.checks.name[~verdict.checks.passed])


def test_a_run_reports_both_routes_and_can_be_redrawn(tmp_path):
    result = foxabm.run(SIMPLE, 3000, seed=1, out=tmp_path)
    summary = foxabm.open_results(tmp_path).to_dict()
    assert summary["validation"]["verdict"] == "pass"
    for name in EPISODE_MEASURES:
        low, high = summary["intervals"]["good"][name]
        assert low < summary["simulated"]["good"][name] < high
        assert abs(summary["exact"]["good"][name] - (low + high) / 2) < high - low
    assert "33.3% have had one" in repr(result)
    assert "not the paper's" not in repr(result)
    assert (tmp_path / "figures" / "episodes.png").exists()
    onset = result.tables["episodes"].query("world == 'good' and measure == 'onset'").exact
    # The first episode begins with a badger, or with a rabbit and then two badgers.
    assert list(onset[:3]) == pytest.approx([1 / 4, 0, 3 / 4 * 1 / 16])


def test_a_tie_that_both_routes_miscount_fails_against_the_reference(monkeypatch):
    monkeypatch.setattr(Episodes, "anxious_above", property(lambda self: self.belief - 1e-9))
    verdict = foxabm.run(SIMPLE, 3000, seed=1).verdict
    assert failed(verdict) == {"all: episodes against the reference"}


def test_a_wrong_onset_fails_against_the_reference(monkeypatch):
    add_step = EpisodeRecord.add_step
    monkeypatch.setattr(EpisodeRecord, "add_step", lambda self, t, q: add_step(self, t + 1, q))
    assert "all: episodes against the reference" in failed(foxabm.run(SIMPLE, 500, seed=1).verdict)


def test_a_wrong_exact_measure_fails(monkeypatch):
    measures = exact_route.measures

    def swapped(channels):
        return measures(channels) | {"relapsed": measures(channels)["prevalence"]}

    monkeypatch.setattr(exact_route, "measures", swapped)
    assert {"bad: episodes", "all: episodes against the reference"} <= failed(
        foxabm.run(SIMPLE, 2000, seed=1).verdict
    )


def test_a_wrong_count_in_one_step_fails():
    policy = foxabm.solve(SIMPLE)
    foxes = foxabm.simulate(policy, 20_000, seed=1)
    sums = foxes.tally.episodes.copy()
    sums[0, 10, RELAPSED] //= 2
    foxes = replace(foxes, tally=replace(foxes.tally, episodes=sums))
    assert failed(foxabm.validate(foxabm.propagate(policy), foxes)) == {"good: episodes by step"}


def test_episodes_that_were_never_counted_fail():
    policy = foxabm.solve(SIMPLE)
    foxes = foxabm.simulate(policy, 500, seed=1)
    foxes = replace(foxes, tally=replace(foxes.tally, episodes=0 * foxes.tally.episodes))
    assert "good: episodes" in failed(foxabm.validate(foxabm.propagate(policy), foxes))


@pytest.mark.parametrize("engine", ["mesa", "fast"])
def test_a_comparison_adds_its_rows_after_the_others(engine):
    treated = foxabm.load(SIMPLE, {"exposure": {"first_step": 11, "last_step": 15}})
    result = foxabm.compare(SIMPLE, treated, 6000, seed=1, engine=engine)
    assert result.summary["validation"]["verdict"] == "pass"
    rows = result.table[12:]
    assert list(rows.measure) == 2 * list(EPISODE_MEASURES)
    assert (abs(rows.simulated - rows.exact) <= rows.high - rows.low).all()
    assert rows.exact.iloc[2] > 0.01  # foxes that recover can relapse
    assert len(result.figure("differences").axes) == 3


def test_a_comparison_says_so_if_only_one_scenario_has_episodes():
    result = foxabm.compare("simple", SIMPLE, 1000, seed=1)
    assert len(result.table) == 12
    assert "Only one scenario has [episodes]" in result.summary["notes"][0]


@pytest.mark.parametrize(
    "saved",
    [
        lambda trials: trials,
        lambda trials: trials.drop(columns="belief"),
        lambda trials: trials.round({"belief": 1}),  # many then round to the threshold
        lambda trials: trials.sample(frac=1, random_state=1),
    ],
)
def test_a_check_counts_the_episodes_in_a_table_of_trials(saved):
    scenario = foxabm.load("cues", {"episodes.lasting": 2})
    foxes = foxabm.simulate(foxabm.solve(scenario), 2000, seed=1, trials=True)
    result = foxabm.check(scenario, saved(foxes.trials.drop(columns=["in_episode", "episodes"])))
    assert result.verdict.outcome == "pass"
    assert {"good: episodes", "good: episodes by step"} <= set(result.verdict.checks.name)
    assert np.array_equal(result.population.tally.episodes, foxes.tally.episodes)
    counted = result.population.table.sort_values("fox")
    assert np.array_equal(counted.onset, foxes.table.onset, equal_nan=True)


def test_coarsely_rounded_trials_without_deaths_still_pass():
    scenario = foxabm.load("cues", {"episodes.belief": 0.6})
    trials = foxabm.simulate(foxabm.solve(scenario), 8000, seed=1, trials=True).trials
    rounded = trials.round({"belief": 1, "cue": 1}).drop(columns="alive")
    result = foxabm.check(scenario, rounded)
    assert result.verdict.outcome == "pass"
    assert any("unclear whether the fox is anxious" in note for note in result.summary["notes"])


def test_a_table_of_foxes_is_checked_without_its_episodes():
    table = foxabm.simulate(foxabm.solve(SIMPLE), 2000, seed=1).table
    result = foxabm.check(SIMPLE, table)
    assert result.verdict.outcome == "pass"
    assert "good: episodes" in set(result.verdict.left_out.name)
    assert "prevalence" not in result.summary["simulated"]["good"]
    assert result.figure("episodes")


def test_a_fit_ignores_the_part():
    scenario = foxabm.load("simple", {"learner.noise": 0.3, "episodes.belief": 0.8})
    trials = foxabm.simulate(foxabm.solve(scenario), 6, seed=1, trials=True).trials
    result = foxabm.fit(scenario, trials, learners="constant,delta", workers=1)
    assert "episodes" not in result.summary["scenario"]

"""Check the likelihood against simple loops, sums over all histories, and simulated foxes."""

import itertools
import math

import numpy as np
import pandas as pd
import pytest

import foxabm
from foxabm.fitting.experiment import SimulatedSites
from foxabm.fitting.interpolated_plans import InterpolatedPlans, bounded_parameter
from foxabm.fitting.likelihood import ChoiceLikelihood
from foxabm.fitting.observed import ObservedTrials
from foxabm.fitting.requested import choose_candidates
from foxabm.tables import read_trials

DELTA = {"rule": "delta", "badger_rate": 0.4, "rabbit_rate": 0.1, "noise": 0.3, "bias": 0.2}


def scenario(name="simple", changes=None, **keys):
    return foxabm.load(name, {f"learner.{key}": keys[key] for key in keys} | (changes or {}))


def ragged_trials():
    """Return interleaved sites of very unequal lengths, with zero outcomes and missed trials."""
    rng = np.random.default_rng(0)
    lengths = [1, 3, 40, 41, 700]
    count = sum(lengths)
    return pd.DataFrame(
        {
            "fox": np.repeat(["01", "1", "a", "b", "c"], lengths),
            "step": np.arange(count) + 1,
            "site": rng.choice(["x", "y", "z"], count),
            "cue": rng.integers(1, 10, count),
            "dug": rng.choice(["yes", "no", None], count, p=[0.5, 0.45, 0.05]),
            "outcome": rng.choice([-2, 0, 1], count),
        }
    )


@pytest.mark.filterwarnings("ignore:The outcomes are not the scenario's payoffs")
def test_a_delta_learner_matches_a_simple_loop_in_any_order_of_rows():
    trials, values, expected = ragged_trials(), {}, {}
    for row in trials.dropna().itertuples():
        value = values.get((row.fox, row.site), 0.0)
        p_dig = 0.05 + 0.9 / (1 + math.exp(-(value + 0.2 - 0.05 * row.cue) / 0.3))
        expected[row.fox] = expected.get(row.fox, 0) + math.log(
            p_dig if row.dug == "yes" else 1 - p_dig
        )
        if row.dug == "yes":
            rate = 0.4 if row.outcome < 0 else 0.1
            values[row.fox, row.site] = value + rate * (row.outcome - value)
    task = scenario(**DELTA, lapse=0.1, cue_weight=0.05)
    found = foxabm.log_likelihood(task, trials.sample(frac=1, random_state=0))
    assert found.to_dict() == pytest.approx(expected, rel=1e-12)


@pytest.mark.filterwarnings("ignore:The outcomes are not the scenario's payoffs")
def test_a_myopic_bayesian_matches_a_simple_loop():
    trials = ragged_trials().dropna().query("fox == 'a'").drop(columns=["site", "cue"])
    # In `simple`, P(badger) is 0.25 or 0.75 and payoffs are -1 and 1. So the mean payoff of a dig
    # is 0.5 - belief, and each occupant has a likelihood ratio of 3.
    log_odds, expected = 0.0, 0.0
    for row in trials.itertuples():
        advantage = 0.5 - 1 / (1 + math.exp(-(log_odds - 0.3)))
        expected -= math.log1p(math.exp((-1 if row.dug == "yes" else 1) * advantage / 0.2))
        if row.dug == "yes":
            log_odds += math.log(3) * (2 if row.outcome < 0 else -1)
    task = scenario(rule="myopic", noise=0.2, badger_weight=2, optimism=0.3)
    assert foxabm.log_likelihood(task, trials)["a"] == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize(
    "keys", [DELTA, {"noise": 0.2, "knows_end": True}, {"lapse": 0.1, "full_feedback": True}]
)
def test_the_probabilities_of_all_histories_sum_to_one(keys):
    histories = list(itertools.product([0, 1], repeat=6))
    trials = pd.DataFrame(
        {
            "fox": np.arange(64).repeat(6),
            "dug": np.ravel(histories),
            "outcome": [1, -1, -1, 1, -1, 1] * 64,
        }
    )
    found = foxabm.log_likelihood(scenario(changes={"steps": 6}, **keys), trials)
    assert list(found.index) == list(range(64))
    assert np.exp(found).sum() == pytest.approx(1)


@pytest.mark.parametrize("name", ["simple", "cues"])
def test_noiseless_choices_have_probability_one_only_under_the_true_scenario(name):
    exposure = {"exposure.first_step": 5, "exposure.last_step": 7, "steps": 12}
    task = scenario(name, exposure, knows_end=True, badger_weight=1.5)
    trials = foxabm.simulate(foxabm.solve(task), 150, seed=1, trials=True, engine="mesa").trials
    assert (foxabm.log_likelihood(task, trials) == 0).all()
    other = foxabm.load(task, {"learner.bias": -0.5})
    assert np.isneginf(foxabm.log_likelihood(other, trials)).any()


def test_a_missed_trial_changes_no_state_but_counts_as_a_step(fading):
    trials = pd.DataFrame({"fox": 1, "dug": [1, None, None, 1], "outcome": [-1, -1, -1, 1]})
    custom = foxabm.load("simple", {"learner.noise": 0.3}, learner=fading(fading=0.5))
    assert (
        foxabm.log_likelihood(custom, trials)[1]
        == foxabm.log_likelihood(custom, trials.dropna())[1]
    )

    task = scenario(changes={"steps": 4}, knows_end=True, noise=0.3)
    first = foxabm.log_likelihood(task, trials.head(1))[1]
    # After one badger the belief is 0.75. Information has no value in the last step, so the
    # advantage is the mean payoff, 0.5 - 0.75.
    last = -math.log1p(math.exp(0.25 / 0.3))
    assert foxabm.log_likelihood(task, trials)[1] == pytest.approx(first + last)
    with pytest.raises(foxabm.InputError, match=r"Subject 1 has 4 trials.*steps = 3"):
        foxabm.log_likelihood(foxabm.load(task, {"steps": 3}), trials)


@pytest.mark.filterwarnings("ignore:The outcomes are not the scenario's payoffs")
def test_a_learner_that_uses_cues_is_refused_for_trials_without_them(choices):
    for task in (scenario("cues"), scenario(cue_weight=0.1)):
        with pytest.raises(foxabm.InputError, match=r"columns=.*cue.*YOURS"):
            foxabm.log_likelihood(task, choices)


@pytest.mark.filterwarnings("ignore:The outcomes are not the scenario's payoffs")
def test_many_points_at_once_equal_one_at_a_time():
    task = scenario()
    observed = ObservedTrials.of(task, read_trials(ragged_trials()).rows)
    (candidate,) = choose_candidates(task, ["optimal-asymmetric"], None, ["prior"], has_cue=True)
    rng = np.random.default_rng(0)
    values = {name: rng.uniform(0.1, 0.9, (5, 4100)) for name in candidate.names}
    found = ChoiceLikelihood(observed).log_likelihood(candidate.at, values, 4100)
    keys = {name: value[4, -1] for name, value in values.items()}
    alone = scenario(changes={"prior": keys.pop("prior")}, **keys)
    assert found[4, -1] == pytest.approx(foxabm.log_likelihood(alone, ragged_trials())["c"])


@pytest.mark.parametrize(
    ("key", "value"), [("discount", 0.93), ("cost", 1.3), ("bad.p_badger", 0.64)]
)
def test_interpolated_advantages_are_within_a_twentieth_of_a_payoff_of_solved_ones(key, value):
    task = scenario()
    interpolated = InterpolatedPlans.of(task, bounded_parameter(task, key)).varied(**{key: value})
    solved = foxabm.solve(foxabm.load(task, {key: value})).learner
    states = interpolated.start(), solved.start()
    for outcome in (-1, -1, 1, -1, 1, 1, 1, 1):
        expected = solved.advantage(states[1], 0.0)
        assert interpolated.advantage(states[0], 0.0) == pytest.approx(expected, abs=0.05)
        step = 0.0, True, outcome, outcome < 0
        states = interpolated.learn(states[0], *step), solved.learn(states[1], *step)


@pytest.mark.parametrize("name", ["simple", "cues"])
def test_simulated_subjects_dig_as_often_as_the_exact_route_says(name):
    changes = {"steps": 8, "prior": 0.3, "switching.to_bad": 0.1, "vicious_circle.strength": 0.2}
    task = scenario(name, changes, noise=0.4, bias=0.1, knows_end=True)
    history = foxabm.propagate(foxabm.solve(task), tolerance=1e-3).history.pivot(
        index="step", columns="world", values="dig_rate"
    )
    (candidate,) = choose_candidates(task, ["optimal"], None, [], has_cue=task.has_cues)
    sites = SimulatedSites(candidate, {}, 40_000, np.random.default_rng(0))
    found = [sites.step()["dug"].mean() for _ in range(8)]
    expected = (0.7 * history["good"] + 0.3 * history["bad"]).loc[1:]
    # The tolerance is four times the largest standard error that a proportion can have.
    assert found == pytest.approx(list(expected), abs=4 * 0.5 / math.sqrt(40_000))

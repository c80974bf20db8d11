"""Solving for learners and settings beyond the paper's: known ends, switching and myopia."""

import numpy as np
import pytest
from scipy.special import logit

from foxabm import InputError, load, solve
from tests.histories import bayesian


@pytest.mark.parametrize(
    ("steps", "value"), [(1, 0), (2, 0.0578), (4, 0.1862), (8, 0.5044), (16, 1.3894), (32, 3.5249)]
)
def test_a_known_end_matches_a_separate_implementation(steps, value):
    """The recursion in tests/histories.py reproduces these values."""
    task = {"good.p_badger": 0.33, "bad.p_badger": 0.67, "death_rate": 0, "steps": steps}
    policy = solve(load("simple", task | {"learner.knows_end": True}))
    assert policy.value == pytest.approx(value, abs=5e-5)


@pytest.mark.parametrize(
    ("rate", "discount", "cost", "threshold"),
    [(0.2, 0.9, 1, 0.6120754717), (0.1, 0.95, 3, 0.5414976414)],
)
def test_a_changing_world_has_the_whittle_threshold(rate, discount, cost, threshold):
    """See Liu and Zhao (2010), IEEE Transactions on Information Theory 56:5547."""
    bandit = {"good.p_badger": 0, "bad.p_badger": 1, "discount": discount, "cost": cost}
    policy = solve(load("simple", bandit | {"switching": {"to_bad": rate, "to_good": rate}}))
    assert policy.to_dict()["belief_threshold"] == pytest.approx(threshold, abs=1e-10)


@pytest.mark.parametrize("rates", [(0.2, 0.55), (0.7, 0.3), (0.05, 0.1), (0.8, 0.9)])
def test_the_advantage_is_exact_at_any_belief(rates):
    scenario = load(
        "simple", {"good.p_badger": rates[0], "bad.p_badger": rates[1], "discount": 0.45}
    )
    beliefs, advantage = np.linspace(0.03, 0.97, 7), bayesian(scenario)[1]
    found = solve(scenario).learner.advantage(logit(beliefs), 0.0)
    assert found == pytest.approx([advantage(q, 1) for q in beliefs], abs=1e-12)


def test_with_cues_a_distant_end_changes_nothing_and_the_last_step_is_myopic():
    brief = load("cues", {"death_rate": 0.5, "steps": 20, "cost": 4})
    ending = solve(load(brief, {"learner.knows_end": True}))
    for step, other in ((1, brief), (20, load(brief, {"learner.rule": "myopic"}))):
        assert ending.dig_cues(0.4, step) == [
            pytest.approx(solve(other).dig_cues(0.4)[0], abs=1e-6)
        ]


def test_the_error_of_the_edges_covers_that_of_signal_detection():
    """A myopic fox digs where 0.8 f_rabbit > 19 * 0.2 ((1 - q) f_good + q f_bad).

    Each f is a density of the cue: the rabbit's, and the badger's in each world.
    """
    policy, edges = solve(load("cues", {"learner.rule": "myopic"})), np.linspace(0.12, 0.8, 300)
    f_good, f_bad = np.exp(8 * edges - 8), np.exp(4 * edges - 2)  # each divided by f_rabbit
    beliefs = (1 / 4.75 - f_good) / (f_bad - f_good)
    missed = abs(policy.region().cue_edges(logit(beliefs))[:, 0] - edges).max()
    assert missed < policy.edge_error < 1e-4


def test_a_delta_fox_that_will_never_dig_gives_a_warning():
    with pytest.warns(UserWarning, match="never dig.*first_value"):
        assert not solve(load("simple", {"learner.rule": "delta", "learner.rate": 0.2})).explores


@pytest.mark.parametrize(
    ("changes", "method", "message"),
    [
        ({"learner.rate": 0.1}, "auto", 'learner.rate = 0.1 would be ignored by rule = "optimal"'),
        ({"learner.rule": "delta", "learner.badger_rate": 0.1}, "auto", "needs rabbit_rate"),
        ({"learner": {"rule": "delta", "rate": 0.1, "badger_weight": 2}}, "auto", "badger_weight"),
        (
            {"learner": {"rule": "delta", "rate": 0.1}, "vicious_circle.strength": 1},
            "auto",
            "belief",
        ),
        ({"learner.cue_weight": 1}, "auto", "cue_weight = 1 needs cues"),
        ({"learner.noise": -1}, "auto", "0 or more"),
        ({"death_rate": 0}, "auto", "knows_end"),
        (
            {"death_rate": 0, "learner.knows_end": True, "steps": "lifespan"},
            "auto",
            "Give a number",
        ),
        ({"learner.knows_end": True, "learner.lapse": 0.1}, "paper", "knows_end = true or .*lapse"),
        ({"learner": {"rule": "delta", "rate": 0.1}}, "paper", "delta"),
    ],
)
def test_a_setting_that_would_do_nothing_is_refused_by_name(changes, method, message):
    with pytest.raises(InputError, match=message):
        solve(load("simple", changes), method)

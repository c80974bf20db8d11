"""Propagating learners other than the paper's, against sums over histories and closed forms."""

import numpy as np
import pytest
from scipy import integrate, stats
from scipy.special import expit

from foxabm import load, propagate
from tests.histories import listed

TASK = {"prior": 0.45, "good.p_badger": 0.3, "bad.p_badger": 0.65, "cost": 1.2, "steps": 5}
ENDS = {"learner.knows_end": True, "death_rate": 0.02}
BRIEF = {"death_rate": 0.55}  # lives so short that looking 40 steps ahead misses nothing
DELTA = {"rule": "delta", "badger_rate": 0.4, "rabbit_rate": 0.15, "first_value": 0.3}
SWITCHING = {"switching": {"to_bad": 0.1, "to_good": 0.2}, "steps": 4}
EXPOSURE = {"exposure": {"first_step": 3, "last_step": 3}}


def keys(**settings):
    """Return these settings as keys of the scenario's `learner` table."""
    return {f"learner.{name}": value for name, value in settings.items()}


@pytest.mark.parametrize(
    "changes",
    [
        ENDS,
        ENDS | keys(noise=0.2, bias=0.1, lapse=0.05) | {"death_rate": 0},
        ENDS | keys(badger_weight=1.7, rabbit_weight=0.6, noise=0.1, optimism=0.3) | EXPOSURE,
        ENDS | keys(bias=0.25, lapse=0.3) | {"vicious_circle.strength": 0.3, "bad.cost": 2},
        ENDS | keys(noise=0.3, full_feedback=True, badger_weight=0),
        ENDS | keys(noise=0.15) | SWITCHING,
        ENDS | keys(rule="myopic", bias=0.2) | SWITCHING | EXPOSURE,
        BRIEF | keys(noise=0.1, badger_weight=1.3),
        BRIEF | keys(bias=0.2) | {"good.p_badger": 0.7, "bad.p_badger": 0.2},
        ENDS | keys(stickiness=0.3) | EXPOSURE,
        ENDS | keys(stickiness=-0.4, habit_rate=0.3, noise=0.2) | SWITCHING,
        BRIEF | keys(stickiness=0.2, habit_rate=0.6, lapse=0.1),
        keys(**DELTA, stickiness=0.25, habit_rate=0.5, noise=0.3) | EXPOSURE,
        keys(**DELTA),
        keys(**DELTA, noise=0.3, bias=-0.1, lapse=0.1) | {"bad.cost": 3, "good.reward": 2},
        keys(**DELTA, noise=0.3, full_feedback=True) | SWITCHING | EXPOSURE,
        keys(**DELTA, lapse=0.2) | {"actual.p_badger": 0.5},
    ],
)
def test_a_short_life_against_every_history(changes):
    exact = propagate(load("simple", TASK | changes))
    for world, shares in exact.to_dict().items():
        expected = listed(exact.scenario, world)
        assert {name: shares[name] for name in expected} == pytest.approx(expected, abs=1e-11)
        assert shares["error"] < 1e-11


@pytest.mark.parametrize("changes", [{}, keys(noise=0.2, lapse=0.1), keys(rule="myopic", bias=0.1)])
def test_the_value_to_a_known_end_is_the_mean_payoff(changes):
    exact = propagate(load("simple", TASK | ENDS | {"steps": 25} | changes))
    assert exact.policy.value == pytest.approx(exact.shares.payoff @ [0.55, 0.45], abs=1e-11)


@pytest.mark.parametrize("changes", [{}, keys(noise=0.5, bias=0.3, cue_weight=0.4, lapse=0.01)])
def test_with_cues_the_value_is_the_mean_payoff_within_the_errors(changes):
    exact = propagate(load("cues", ENDS | {"steps": 4, "cost": 5} | changes), tolerance=1e-4)
    means, _, errors = np.array([exact.payoff(world) for world in exact.worlds]).T
    assert abs(exact.policy.value - means.mean()) < exact.policy.value_error + errors.mean() < 2e-3


def test_the_value_of_a_noisy_fox_is_its_mean_payoff_over_a_long_life():
    exact = propagate(load("simple", TASK | keys(noise=0.3) | {"death_rate": 0.4, "steps": 70}))
    assert exact.policy.value == pytest.approx(exact.shares.payoff @ [0.55, 0.45], abs=1e-11)


def test_a_noisy_delta_fox_reaches_its_stationary_dig_rate():
    """In the long run, the time spent at a value is inversely proportional to its dig rate.

    This is the "hot stove" effect: a fox with a low value seldom digs, so it seldom corrects it.
    """
    rate, noise, bias = 0.3, 0.6, 0.2
    changes = keys(rule="delta", rate=rate, noise=noise, bias=bias) | {"steps": 150}
    exact = propagate(load("simple", changes), resolution=32)
    weights = rate * (1 - rate) ** np.arange(200) / noise
    for world, p_badger in (("good", 0.25), ("bad", 0.75)):
        product = np.prod(p_badger * np.exp(weights) + (1 - p_badger) * np.exp(-weights))
        expected = 1 / (1 + np.exp(-bias / noise) * product)
        assert exact.shares.dig_rate[world] == pytest.approx(expected, abs=2e-5)


@pytest.mark.parametrize("noise", [0, 1e-4, 0.4])
def test_a_delta_fox_with_a_cue_weight_matches_quadrature(noise):
    changes = keys(**DELTA, noise=noise, cue_weight=0.8, bias=0.5) | {"steps": 1}
    exact = propagate(load("cues", changes))

    def digs(x):
        density = 0.8 * stats.norm.pdf(x, 0, 0.5) + 0.2 * stats.norm.pdf(x, 1, 0.5)
        return density * expit((0.8 - 0.8 * x) / max(noise, 1e-12))

    expected = integrate.quad(digs, -5, 6, points=[0.99, 1, 1.01])[0]
    assert abs(exact.shares.dig_rate["bad"] - expected) <= exact.shares.error["bad"] <= 2e-5


def test_a_delta_fox_is_undecided_only_at_zero():
    # With no reward, each rabbit takes a negative value nine tenths of the way to zero, so the
    # value never reaches it.
    fading = keys(rule="delta", rate=0.9, first_value=-1, lapse=1) | {"reward": 0, "steps": 30}
    assert propagate(load("simple", fading)).shares.believe_bad.tolist() == pytest.approx([1, 1])
    # 0.25 + 0.2 * (-1 - 0.25) is zero, and must count as zero despite rounding.
    tie = keys(rule="delta", rate=0.2, first_value=0.25) | {"steps": 1}
    assert propagate(load("simple", tie)).shares.undecided.tolist() == [0.25, 0.75]

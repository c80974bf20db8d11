"""The stated error holds for custom learners with jumps, and for beliefs that crowd at 0.5."""

import numpy as np
import pytest
from scipy import stats

import foxabm
from analysis.jumping_learners import Jumping, by_listing
from foxabm.propagation.jumps import find_jumps


class Startled(foxabm.Learner):
    """A learner whose state falls after a cue between `low` and `high`, and otherwise rises."""

    low, high = foxabm.Parameter(0.4), foxabm.Parameter(1e9)

    def start(self):
        return 0.55

    def advantage(self, state, cue):
        return state

    def learn(self, state, cue, dug, outcome):
        return np.where((cue > self.low) & (cue <= self.high), state - 0.3, state + 0.1)


def test_jumps_are_found_on_a_curve_and_corners_are_not():
    def function(which, x):
        return np.sin(3 * x) + abs(x - 0.2) + 0.05 * (x > 0.3 + which) - 0.05 * (x > 0.31)

    jumps = find_jumps(function, 2, np.linspace(-1, 2, 31))
    found = sorted(zip(jumps.which.tolist(), jumps.low.round(9).tolist(), strict=True))
    assert found == [(0, 0.3), (0, 0.31), (1, 0.31), (1, 1.3)]


@pytest.mark.parametrize("second", [1, 0.6, 0.01, -0.5])
@pytest.mark.parametrize("gap", [0.1, 0.004, 1e-5])
def test_two_close_jumps_are_both_found(second, gap):
    def function(which, x):
        return 0.3 * x + (x > 0.37) + second * (x > 0.37 + gap)

    jumps = find_jumps(function, 1, np.array([0.0, 1.0]))
    assert np.sort(jumps.low) == pytest.approx([0.37, 0.37 + gap], abs=1e-9)


@pytest.mark.parametrize(
    ("low", "high", "steps"), [(0.4, 1e9, 20), (0.137, 1e9, 20), (1.21, 1e9, 9), (0.2, 0.203, 2)]
)
def test_a_threshold_in_the_cue_gives_the_binomial_sum(low, high, steps):
    """After k cues in the band, the state is 0.55 + 0.1 steps - 0.4 k, and k is binomial."""
    exact = foxabm.propagate(
        foxabm.load("cues", {"steps": steps}, learner=Startled(low=low, high=high))
    )
    for world, badger_mean in (("good", 2), ("bad", 1)):
        within = np.diff(stats.norm.cdf([low, high], [[0], [badger_mean]], 0.5)).ravel()
        true = stats.binom.sf((0.55 + 0.1 * steps) // 0.4, steps, within @ [0.8, 0.2])
        shares = exact.shares.loc[world]
        assert abs(shares.believe_bad - true) <= shares.error < 1e-7


@pytest.mark.parametrize("seed", range(8))
def test_random_jumps_in_cue_and_state_match_a_listing_of_histories(seed):
    learner, noise = Jumping(np.random.default_rng(seed), sloping=False), 0.2 * (seed % 2)
    changes = {"steps": 5, "cost": 3, "learner.noise": noise}
    shares = foxabm.propagate(foxabm.load("cues", changes, learner=learner), tolerance=1e-3).shares
    true = [by_listing(learner, 5, noise, world) for world in shares.index]
    assert (abs(shares.believe_bad - true) <= shares.error).all()
    assert shares.error.max() < 1e-3


def test_the_cue_at_which_the_belief_passes_one_half_is_found_on_a_slope():
    """A fox believes bad if 0.1 - 0.3 max(cue, 0) is below zero, which needs a cue over 1/3."""

    class Wary(Startled):
        def learn(self, state, cue, dug, outcome):
            return 0.1 - 0.3 * np.maximum(cue, 0)

    shares = foxabm.propagate(foxabm.load("cues", {"steps": 3}, learner=Wary())).shares
    true = [stats.norm.sf(1 / 3, [0, mean], 0.5) @ [0.8, 0.2] for mean in (2, 1)]
    assert shares.believe_bad.tolist() == pytest.approx(true, abs=1e-9)


def test_the_propagator_rounds_at_a_threshold_as_simulated_foxes_do():
    """0.1 + 0.2 - 0.3 is not zero in floating point, and its sign depends on the order."""

    class Tenths(foxabm.Learner):
        def start(self):
            return 0.3

        def advantage(self, state, cue):
            return state

        def learn(self, state, cue, dug, outcome):
            return state + 0.1 * (outcome > 0) - 0.3 * (outcome < 0)

    result = foxabm.run("simple", 200_000, learner=Tenths(), seed=1)
    assert result.verdict.outcome == "pass"


@pytest.mark.parametrize("rate", [0.3, 0.45])
def test_fast_even_switching_gets_a_verdict(rate):
    scenario = foxabm.load("cues", {"switching.to_bad": rate, "switching.to_good": rate})
    result = foxabm.run(scenario, 500_000, seed=1, tolerance=1e-3)
    assert result.exact.shares.error.max() < 1e-3
    assert result.verdict.outcome == "pass"

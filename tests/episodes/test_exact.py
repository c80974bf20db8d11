"""The exact measures of episodes, against mathematics and against lists of every history."""

import numpy as np
import pytest
from scipy.special import logit
from scipy.stats import norm

import foxabm
from foxabm.scenario.episodes import EPISODE_MEASURES
from tests.histories import listed

SWITCHING = {"switching": {"to_bad": 0.05, "to_good": 0.2}}
DELTA = {"rule": "delta", "badger_rate": 0.5, "rabbit_rate": 0.3, "first_value": 0.2}


@pytest.mark.parametrize("definition", [{}, {"lasting": 2}, {"lasting": 3}, {"lasting": 9}])
@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"episodes.belief": 0.75},  # the belief after one badger ties with this
        {"episodes.belief": 0.2, "learner.rule": "myopic", "prior": 0.4},
        {"exposure": {"first_step": 4, "last_step": 6}, "vicious_circle.strength": 0.3},
        {"steps": 5, "episodes.belief": 0.4, "learner.knows_end": True} | SWITCHING,
        {"actual": {"p_badger": 0.5}, "learner.lapse": 0.3, "learner.full_feedback": True},
        {"learner": DELTA | {"noise": 0.3, "stickiness": 0.4, "habit_rate": 0.5}},
    ],
)
def test_against_every_history(definition, changes):
    scenario = foxabm.load("simple", {"steps": 7, "episodes": definition} | changes)
    exact = foxabm.propagate(scenario)
    for world in exact.worlds:
        expected = listed(scenario, world)
        for name in EPISODE_MEASURES:
            assert exact.shares[name][world] == pytest.approx(expected[name], abs=1e-10), name


def test_the_history_is_the_result_of_each_shorter_life():
    scenario = foxabm.load("simple", {"steps": 9, "episodes.lasting": 2})
    history = foxabm.propagate(scenario).history.set_index(["world", "step"])
    assert not history.loc[("good", 0), list(EPISODE_MEASURES)].any()
    for steps in (2, 5, 8):
        expected = listed(foxabm.load(scenario, {"steps": steps}), "good")
        for name in EPISODE_MEASURES:
            assert history[name]["good", steps] == pytest.approx(expected[name], abs=1e-12)


def test_a_third_are_ever_anxious_in_a_long_life():
    # Gambler's ruin: a walk that rises with probability 1/4 ever gets one step above its start with
    # probability (1/4) / (3/4). From there it falls back with probability 3/4, or else stops for
    # good, so each episode is followed by another with probability 3/4 * 1/3.
    good = foxabm.propagate(foxabm.load("simple", {"steps": 400, "episodes": {}})).shares.iloc[0]
    assert good.lifetime_prevalence == pytest.approx(1 / 3, abs=1e-9)
    assert good.relapsed == pytest.approx(1 / 3 * 1 / 4, abs=1e-9)
    assert good.mean_episodes == pytest.approx((1 / 3) / (1 - 1 / 4), abs=1e-9)


@pytest.mark.parametrize("belief", [0.5, 0.7, 0.03])
def test_cues_against_a_sum_over_badgers(belief):
    # With full feedback, a rabbit gives no evidence in `cues`. A badger with the cue x gives
    # 6 - 4x, which is normal with a mean of -2 and an sd of 2 in the good world. A fox has had an
    # episode within two steps unless its evidence is at most the threshold after both.
    changes = {"steps": 2, "learner.full_feedback": True, "episodes.belief": belief}
    good = foxabm.propagate(foxabm.load("cues", changes)).shares.loc["good"]
    evidence, threshold = norm(-2, 2), logit(belief)
    twice = evidence.expect(lambda first: evidence.cdf(threshold - first), ub=threshold)
    once, calm_at_prior = evidence.cdf(threshold), belief >= 0.5
    never = 0.8 * calm_at_prior * (0.8 + 0.2 * once) + 0.2 * (0.8 * once + 0.2 * twice)
    assert abs(good.lifetime_prevalence - (1 - never)) <= good.error <= 2e-5


def test_a_fox_that_learns_nothing_more_does_not_relapse():
    # After its one forced dig, this fox passes at cues that are the same in both worlds but for a
    # difference of 1e-9. Rebinning its belief must not move it across the threshold.
    cues = {"badger_cue": {"mean": 1, "sd": 1}, "rabbit_cue": {"mean": 0, "sd": 1}}
    swapped = {"badger_cue": {"mean": 0, "sd": 1}, "rabbit_cue": {"mean": 1 + 1e-9, "sd": 1}}
    changes = {"good": {"p_badger": 0.5} | cues, "bad": {"p_badger": 0.5} | swapped}
    changes |= {"learner.bias": -100, "exposure": {"first_step": 1, "last_step": 1}}
    exact = foxabm.propagate(foxabm.load("cues", changes | {"episodes.belief": 0.6}))
    assert (exact.shares.lifetime_prevalence > 0.1).all()
    assert (exact.shares.relapsed <= exact.shares.error).all()


@pytest.mark.parametrize(
    ("name", "changes"),
    [("cues", {}), ("simple", SWITCHING), ("cues", {"steps": 5, "learner.stickiness": 0.3})],
)
def test_by_default_an_episode_is_believing_bad(name, changes):
    plain = foxabm.propagate(foxabm.load(name, changes), tolerance=2e-3)
    exact = foxabm.propagate(foxabm.load(plain.scenario, {"episodes": {}}), tolerance=2e-3)
    assert np.allclose(exact.history.prevalence, exact.history.believe_bad, atol=1e-7)
    assert list(exact.shares) == [*plain.shares, *EPISODE_MEASURES]
    assert list(exact.history) == [*plain.history, *EPISODE_MEASURES]
    gap = abs(exact.shares.believe_bad - plain.shares.believe_bad)
    assert (gap <= exact.shares.error + plain.shares.error).all()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"episodes.lasting": 51}, "Use 50 steps or fewer"),
        ({"episodes.lasting": 0}, "whole number"),
        ({"episodes.belief": 1}, "from 0.000001 to 0.999999"),
        ({"episodes.belief": 70}, 'write "70%"'),
        ({"episodes.belief": 0.7, "learner": DELTA}, "needs a belief"),
    ],
)
def test_a_definition_that_cannot_be_used_is_refused(changes, message):
    with pytest.raises(foxabm.InputError, match=message):
        foxabm.load("simple", changes)

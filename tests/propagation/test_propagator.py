"""The propagator's results for Bayesian foxes, against closed forms and other calculations."""

from itertools import product

import numpy as np
import pytest
from scipy import stats
from threadpoolctl import threadpool_limits

from foxabm import load, propagate, solve

SHARES = ["believe_bad", "undecided", "believe_good", "believe_bad_unhurt"]
CUES = [f"{world}.{who}_cue" for world in ("good", "bad") for who in ("badger", "rabbit")]


def wrong(exact):
    """Return the shares with the wrong belief in the good world and in the bad world."""
    return exact.shares.believe_bad["good"], exact.shares.believe_good["bad"]


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, (0.110506011919, 0.002288805141)),
        (
            {"steps": 30, "exposure": {"first_step": 21, "last_step": 30}},
            (0.008767183567, 0.003870907444),
        ),
        ({"vicious_circle.strength": 0.2}, (0.219305887539, 0.001375470523)),
        ({"learner.optimism": 1.5}, (0.013643153363, 0.003633286442)),
        ({"learner.full_feedback": True}, (stats.binom.sf(10, 20, 0.25),) * 2),
    ],
)
def test_the_lattice_matches_a_separate_implementation(changes, expected):
    """A forward sum over the counts of badgers and rabbits seen reproduces these numbers.

    With full feedback, a fox is wrong if over 10 of its 20 occupants were the rarer kind.
    """
    assert wrong(propagate(load("simple", changes))) == pytest.approx(expected, abs=1e-12)


def test_ties_and_payoffs(simple):
    """A forward sum over the counts of badgers and rabbits seen reproduces these numbers."""
    assert simple.shares.undecided.tolist() == pytest.approx([0.003157087589] * 2, abs=1e-12)
    assert simple.shares.payoff.tolist() == pytest.approx(
        [5.895737679621, -1.740512909272], abs=1e-11
    )


def test_long_lives_reach_the_gamblers_ruin():
    """A fox gives up once it has seen two more badgers than rabbits.

    In the good world, where the odds of a badger are 1 to 3, that has the probability (1/3)².
    """
    assert wrong(propagate(load("simple", {"steps": 800}))) == pytest.approx((1 / 9, 0), abs=1e-11)


def test_the_grid_is_within_its_error_of_the_converged_shares(cues):
    """These are regression values. docs/paper.md compares them with the paper's 8.8% and 4.5%."""
    missed = abs(np.subtract(wrong(cues), (0.088114, 0.045544)))
    assert (missed < cues.shares.error).all()
    assert (cues.shares.error < 2e-5).all()
    assert cues.shares.believe_bad_unhurt["good"] == pytest.approx(0.086130, abs=1e-5)


def test_the_papers_grid():
    """These are regression values. With cues, they round to the paper's 8.8% and 4.5%."""
    assert wrong(propagate(solve("cues", "paper"))) == pytest.approx(
        (0.0880920157, 0.0454998285), abs=1e-10
    )
    assert wrong(propagate(solve("simple", "paper"))) == pytest.approx((0.11149, 0.00391), abs=5e-6)


@pytest.mark.parametrize(
    ("gap", "steps", "prior"), [(0.3, 9, 0.5), (1e-3, 4, 0.5), (1.5, 1, 0.2), (0.2, 25, 0.7)]
)
def test_the_error_covers_a_gaussian_walk(gap, steps, prior):
    """If every cue shifts by one gap between the worlds, log-odds are a Gaussian random walk."""
    cues = {key: {"mean": gap * key.startswith("bad"), "sd": 1} for key in CUES}
    exact = propagate(load("cues", cues | {"steps": steps, "prior": prior}), resolution=256)
    start, drift, sd = np.log(prior / (1 - prior)), steps * gap**2 / 2, gap * steps**0.5
    truth = stats.norm.sf(4e-9, start - drift, sd), stats.norm.cdf(-4e-9, start + drift, sd)
    assert (abs(np.subtract(wrong(exact), truth)) <= exact.shares.error).all()
    assert (exact.shares.error < 1e-3).all()


def test_several_variations_together_match_a_sum_over_every_possible_life():
    scenario = load(
        "simple",
        {"steps": 5, "prior": 0.55, "bad.cost": 1.4, "vicious_circle.strength": 0.3}
        | {
            "switching": {"to_bad": 0.1, "to_good": 0.05},
            "exposure": {"first_step": 4, "last_step": 4},
        },
    )
    exact = propagate(scenario)
    threshold = exact.policy.to_dict()["belief_threshold"]
    believe_bad, payoff, by_digs = 0, 0, np.zeros(6)
    for badgers, switches in product(product((0, 1), repeat=5), repeat=2):
        chance, bad, q, earned, digs = 1, 0, 0.55, 0, 0
        for step in range(5):
            p = (0.25, 0.75)[bad]
            p += 0.3 * q * (1 - p)
            chance *= p if badgers[step] else 1 - p
            if q < threshold or step == 3:
                earned += 0.95**step * ((-1, -1.4)[bad] if badgers[step] else 1)
                ratio, digs = 3 if badgers[step] else 1 / 3, digs + 1
                q = q * ratio / (q * ratio + 1 - q)
            q = q * 0.95 + (1 - q) * 0.1
            chance *= (0.1, 0.05)[bad] if switches[step] else (0.9, 0.95)[bad]
            bad ^= switches[step]
        believe_bad, payoff = believe_bad + chance * (q > 0.5), payoff + chance * earned
        by_digs[digs] += chance
    assert exact.shares.loc["good", ["believe_bad", "payoff"]].tolist() == pytest.approx(
        [believe_bad, payoff]
    )
    assert exact.digs("good")[0] == pytest.approx(by_digs.cumsum())


def test_mean_belief_stays_at_the_prior_in_the_joint_table(cues):
    for step in (0, 3, 20):
        joint = cues.beliefs(step)
        assert joint.digs.max() == step
        assert joint.share.sum() == pytest.approx(2, abs=1e-12)
        assert joint.belief @ joint.share / 2 == pytest.approx(0.5, abs=1e-5)


def test_units_change_no_share(cues):
    means = dict(zip(CUES, (2, 0, 1, 0), strict=True))
    rescaled = {key: {"mean": 1e6 - 300 * mean, "sd": 150} for key, mean in means.items()}
    other = propagate(load("cues", rescaled | {"reward": 1e-7, "cost": 19e-7}))
    assert other.shares[SHARES].to_numpy() == pytest.approx(
        cues.shares[SHARES].to_numpy(), abs=1e-8
    )


def test_uninformative_cues_give_the_lattice(simple):
    uninformative = propagate(load("simple", {key: {"mean": 3, "sd": 2} for key in CUES}))
    assert uninformative.shares[SHARES].to_numpy() == pytest.approx(
        simple.shares[SHARES].to_numpy(), abs=1e-12
    )


@pytest.mark.parametrize("name", ["simple", "cues"])
def test_variations_at_neutral_settings_change_nothing(name):
    plain = load(name, {"steps": 6})
    neutral = {
        "switching": {"to_bad": 0, "to_good": 0},
        "vicious_circle.strength": 0,
        "learner": {"rule": "optimal", "optimism": 0, "full_feedback": False},
        "bad.cost": plain.cost,
        "exposure": {"first_step": 1, "last_step": 1}
        | ({"up_to_cue": -99} if plain.has_cues else {}),
    }
    scenarios = plain, load(plain, neutral), load(plain, {"actual": plain.to_dict()["good"]})
    shares, same, in_good = (propagate(s, resolution=64).shares for s in scenarios)
    assert same.to_numpy() == pytest.approx(shares.to_numpy(), abs=1e-12)
    assert in_good.loc["actual"].tolist() == pytest.approx(shares.loc["good"].tolist(), abs=1e-12)


def test_a_world_without_badgers():
    """This is a regression value, for the 99.6% that docs/discussion.md reports."""
    actual = load("cues").to_dict()["good"] | {"p_badger": 0}
    exact = propagate(load("cues", {"actual": actual}), resolution=256)
    assert exact.shares.believe_bad["actual"] == pytest.approx(0.9960, abs=1e-4)


def test_the_result_does_not_depend_on_the_threads_that_blas_is_allowed():
    changing = load("simple", {"switching": {"to_bad": 0.01, "to_good": 0.01}, "steps": 40})
    found = []
    for threads in (1, 2):
        with threadpool_limits(threads):
            found.append(propagate(changing, resolution=512).to_dict())
    assert found[0] == found[1]


def test_a_sharp_peak_does_not_lift_the_share_below_higher_beliefs():
    """With unequal sds evidence is a parabola in the cue, and beliefs pile up at its top."""
    cue_dists = [(1, 0.5), (1, 1.4016), (0, 1.4016), (0.225, 0.6288)]
    cues = {key: {"mean": mean, "sd": sd} for key, (mean, sd) in zip(CUES, cue_dists, strict=True)}
    rates = {"good.p_badger": 0.3, "bad.p_badger": 0.118}
    switching = {"switching": {"to_bad": 0.198, "to_good": 0.06}}
    scenario = load("cues", cues | rates | switching | {"steps": 1, "learner.full_feedback": True})

    # The true distribution, by Bayes' rule at many quantiles of the cue.
    z = stats.norm.ppf((np.arange(100_000) + 0.5) / 100_000)
    beliefs, truth = np.linspace(0.001, 0.999, 999), 0
    for good, bad, p_good, p_bad in ((*cue_dists[::2], 0.3, 0.118), (*cue_dists[1::2], 0.7, 0.882)):
        cue = bad[0] + bad[1] * z
        in_good, in_bad = p_good * stats.norm.pdf(cue, *good), p_bad * stats.norm.pdf(cue, *bad)
        after = (0.94 * in_bad + 0.198 * in_good) / (in_bad + in_good)
        truth += p_bad * np.searchsorted(np.sort(after), beliefs) / len(z)

    below, error = propagate(scenario, resolution=128).cdf("bad", beliefs)
    assert (np.diff(below) >= 0).all()
    assert (abs(below - truth) <= error + 2 / len(z)).all()

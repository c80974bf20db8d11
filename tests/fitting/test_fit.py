"""Test whole fits: what they find, and their robustness to unusual subjects and other units."""

import numpy as np
import pandas as pd
import pytest

import foxabm
from tests.report_text import words

BOTH = "delta,delta-asymmetric"


def fit(trials, learners="delta", task="simple", **options):
    return foxabm.fit(task, trials, learners=learners, **{"seed": 1, "workers": 1} | options)


def test_the_true_learner_wins_and_its_results_are_consistent(choices):
    result = fit(choices, "constant,delta,delta-asymmetric,optimal")
    summary, best = result.summary, result.table.query("learner == 'delta-asymmetric'")
    assert summary["best"] == "delta-asymmetric"
    assert "delta-asymmetric explains these choices best" in repr(result)
    found = summary["learners"]["delta-asymmetric"]
    assert found["log_evidence"] == pytest.approx(best.log_evidence.sum())
    # Four free parameters give a group prior with 4 means, 4 variances and 6 covariances.
    assert found["penalty"] == pytest.approx(14 / 2 * np.log(24))
    # These are the ranges from which the `choices` fixture draws the true rates.
    assert 0.4 < found["parameters"]["badger_rate"] < 0.7
    assert 0.05 < found["parameters"]["rabbit_rate"] < 0.2

    subject = best.iloc[3]
    keys = {f"learner.{name}": subject[name] for name in found["parameters"]}
    alone = foxabm.load("simple", keys | {"learner.rule": "delta"})
    assert foxabm.log_likelihood(alone, choices)[3] == pytest.approx(subject.log_likelihood)
    assert subject.noise_low < subject.noise < subject.noise_high


@pytest.mark.parametrize("foxes", [1, 3, 20])
def test_a_larger_model_does_not_beat_the_true_model_nested_in_it(foxes):
    trials = foxabm.recover("simple", foxes, 6, learners="delta", seed=2).trials
    assert fit(trials, BOTH).summary["learners"]["delta"]["behind_best"] < 1


def test_results_depend_on_the_seed_alone(choices, fading):
    result = fit(choices, learner=fading())
    again = fit(choices.sample(frac=1, random_state=0), learner=fading(), workers=2)
    pd.testing.assert_frame_equal(result.table, again.table, check_exact=True)
    evidence = result.summary["learners"]["delta"]["log_evidence"]
    assert fit(choices).summary["learners"]["delta"]["log_evidence"] == evidence
    other = fit(choices, seed=2).summary["learners"]["delta"]["log_evidence"]
    assert other != evidence and other == pytest.approx(evidence, abs=1)


@pytest.mark.filterwarnings("ignore:The outcomes are not the scenario's payoffs")
def test_the_units_of_outcomes_and_cues_change_nothing(choices):
    trials = choices.assign(cue=np.random.default_rng(0).normal(size=len(choices)))
    unscaled = fit(trials).table
    scaled = fit(trials.assign(outcome=500 * trials.outcome, cue=4000 + 20 * trials.cue)).table
    assert list(scaled.log_evidence) == pytest.approx(list(unscaled.log_evidence), abs=1e-3)
    assert list(scaled.noise) == pytest.approx(list(500 * unscaled.noise), rel=1e-3)


def test_unusual_subjects_are_fitted_counted_and_flagged(choices):
    rng = np.random.default_rng(0)
    unusual = {"always": [1] * 90, "never": [0] * 90, "once": [1], "asleep": [None] * 9}
    unusual["coin"] = rng.integers(0, 2, 200)
    tables = [
        pd.DataFrame({"fox": fox, "site": 1, "dug": dug, "outcome": rng.choice([-1, 1], len(dug))})
        for fox, dug in unusual.items()
    ]
    usual = choices[["fox", "site", "dug", "outcome"]].astype({"fox": str, "dug": int})
    result = fit(pd.concat([usual, *tables], ignore_index=True), "delta-asymmetric")
    assert np.isfinite(result.table.select_dtypes("number")).all(axis=None)
    assert result.table.converged.all()
    # There are 24 + 5 subjects, less "asleep". Both "always" and "once" dug at every choice.
    counts = result.summary["counts"]
    assert (counts["subjects"], counts["always_dug"], counts["never_dug"]) == (28, 2, 1)
    assert "made no choice, and are left out: 1 (asleep)" in " ".join(result.summary["notes"])
    assert "coin" in result.summary["flags"]["no_better_than_constant"]
    assert "badger_rate" in result.table.set_index("fox").at_prior["once"]


@pytest.mark.filterwarnings("ignore:outcome is .* far outside the other outcomes")
def test_one_subject_in_other_units_does_not_spoil_the_rest(choices):
    unusual = choices.assign(outcome=choices.outcome * np.where(choices.fox == 0, 10_000, 1))
    result = fit(unusual, "constant,delta")
    assert result.summary["best"] == "delta"
    assert result.table.rate[1:24].corr(fit(choices).table.rate[1:24]) > 0.8


def test_one_subject_who_never_digs_is_fitted_by_every_learner():
    result = fit(pd.DataFrame({"fox": "007", "dug": [0] * 30, "outcome": 0}), learners=None)
    assert list(result.table.fox) == ["007"] * 6
    assert (result.table.log_likelihood > -3).all()
    assert "cannot tell" in repr(result)


def test_a_fit_with_too_few_importance_samples_is_flagged(choices, monkeypatch):
    monkeypatch.setattr("foxabm.fitting.hierarchy._FINAL_POINTS", 8)
    result = fit(choices)
    assert not result.summary["learners"]["delta"]["converged"]
    assert "The fit of delta did not converge" in words(result)


def test_subjects_who_differ_are_distinguished_from_identical_learners(choices):
    differing = fit(choices, "delta-asymmetric").summary["temperament"]
    assert differing["individual"] > differing["shared"] + 3
    assert differing["spread"]["observed"] > differing["spread"]["identical"]

    draw = {"noise": (0.2, 0.2), "bias": (0.2, 0.2), "rate": (0.3, 0.3)}
    trials = foxabm.recover("simple", 30, 3, learners="delta", draw=draw, seed=1).trials
    alike = fit(trials).summary["temperament"]
    assert alike["shared"] > alike["individual"] + 3
    spread = alike["spread"]
    assert spread["identical_low"] < spread["observed"] < spread["identical_high"]


def test_a_group_difference_in_the_rate_gap_is_found_and_groups_change_no_estimate(choices):
    draw = {"badger_rate": (0.05, 0.2), "rabbit_rate": (0.4, 0.7), "bias": (0, 0.6)}
    bold = foxabm.recover("simple", 12, 6, learners="delta-asymmetric", draw=draw, seed=3).trials
    trials = pd.concat([choices.assign(arm="a"), bold.assign(arm="b", fox=bold.fox + 100)])
    result = fit(trials, "delta-asymmetric", group="arm")
    rows = result.tables["groups"].set_index("parameter")
    assert rows.t["gap_in_rate"] < -4 and rows.p_adjusted["gap_in_rate"] < 0.001
    assert (rows.p_adjusted >= rows.p).all()
    assert "(b less a) on the gap between the learning rates holds, and is -" in repr(result)
    pd.testing.assert_frame_equal(result.table, fit(trials, "delta-asymmetric").table)


def test_each_learner_frees_the_keys_that_it_uses(choices, fading):
    task = foxabm.load("simple", {"learner.rule": "delta", "learner.rate": 0.2})
    free = ["prior", "learner.lapse", "optimism"]
    result = fit(choices[choices.fox < 4], "delta,myopic", task, learner=fading(), free=free)
    found = {name: set(each["parameters"]) for name, each in result.summary["learners"].items()}
    assert found == {
        "delta": {"noise", "bias", "lapse", "rate", "prior"},
        "myopic": {"noise", "bias", "lapse", "prior", "optimism"},
        "Fading": {"noise", "bias", "lapse", "rate", "fading"},
    }


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"learners": "deltas"}, "Choose from: constant"),
        ({"free": "learner.optimism"}, "would change no choice by delta"),
        ({"free": "steps"}, "Set this key in the scenario"),
        ({"free": "learner.cue_weight"}, "needs a cue"),
        ({"free": "cost,discount", "learners": "optimal"}, "only one such key"),
        ({"group": "site"}, "subject 0 is in both 1 and 2"),
        ({"group": "fox"}, "has 24 values"),
    ],
)
def test_a_request_that_cannot_be_met_is_refused(choices, options, words):
    with pytest.raises(foxabm.InputError, match=words):
        fit(choices, **options)

"""A fit's conclusions, on people from a simulator that shares no code with the fit.

Each test is one seeded experiment with a clear truth. `analysis.calibration` measures the rates.
"""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import foxabm
from analysis.calibration.simulator import People
from foxabm.fitting.built_in import built_in_candidate
from foxabm.fitting.hierarchy import fit_shared
from foxabm.fitting.homogeneity import homogeneity_p
from foxabm.fitting.observed import ObservedTrials
from foxabm.fitting.standardised import StandardisedLikelihood
from tests.report_text import words


def trials_of(people, seed=1):
    return people.trials(np.random.default_rng(seed))


def fit(trials, learners="delta,delta-asymmetric", **options):
    return foxabm.fit("simple", trials, learners=learners, **{"seed": 1, "workers": 1} | options)


def test_a_head_start_is_not_taken_for_asymmetry():
    result = fit(trials_of(People(head_start=0.5)))
    found = result.summary["conclusions"]
    assert result.summary["best"] == "delta-asymmetric"
    assert found["asymmetry"]["answer"] == "depends on the model"
    assert found["asymmetry"]["low"] < 0 < found["asymmetry"]["high"]
    # The first value and the bias trade off, but first choices fix their sum, which is 0.5 + 0.1.
    typical = result.summary["flexible"]["delta-asymmetric"]["parameters"]
    assert typical["first_value"] + typical["bias"] == pytest.approx(0.6, abs=0.15)
    assert "differently from losses and gains depends on the model" in repr(result)


def test_a_habit_is_a_misfit_that_comes_first_and_is_not_taken_for_temperament():
    result = fit(trials_of(People(identical=True, habit=0.4)))
    found = result.summary["conclusions"]
    assert found["misfit"]["found"] and not found["misfit"]["flexible"]["found"]
    worst = found["misfit"]["where"][0]
    assert worst["behaviour"].startswith("repeating") and worst["observed"] > worst["predicted"]
    assert "holds" not in (found["asymmetry"]["answer"], found["differences"]["answer"])
    headline, where, *_ = result.layout.opening
    assert "does not fit these choices" in headline and worst["behaviour"] in where


def test_a_true_gap_holds_and_its_learner_fits():
    result = fit(trials_of(People(30, 8, gap=1.5)))
    found = result.summary["conclusions"]
    assert found["asymmetry"]["answer"] == found["differences"]["answer"] == "holds"
    assert found["asymmetry"]["low"] < 1.5 < found["asymmetry"]["high"]
    assert not found["misfit"]["found"] and not result.layout.warnings
    assert "learn more from losses than from gains holds" in repr(result)


@pytest.mark.filterwarnings("ignore:Read by site")
def test_one_trial_each_shows_no_difference_and_rules_none_out():
    trials = trials_of(People(40, 1)).query("step == 1")
    result = fit(trials, "delta")
    found = result.to_dict()["conclusions"]
    assert (found["differences"]["answer"], found["differences"]["p"]) == ("not shown", 1)
    assert found["asymmetry"] is None
    rate = next(x for x in found["differences"]["named"]["spreads"] if x["parameter"] == "rate")
    assert (rate["low"], rate["high"]) == (0, None)  # no first trial depends on a learning rate
    assert "is not shown" in repr(result) and "may still differ" in repr(result)
    assert "cannot say how much subjects differ in" in repr(result)
    assert "no difference" not in words(result)


def test_one_subject_has_a_gap_but_no_differences():
    found = fit(trials_of(People(1, 60, gap=2.5, identical=True))).summary["conclusions"]
    assert found["differences"] is None and found["effects"] == []
    assert 0 < found["asymmetry"]["low"] < 2.5 < found["asymmetry"]["high"]


def test_coin_tossers_are_said_first_to_show_no_learning_though_constant_was_not_listed():
    rng = np.random.default_rng(1)
    trials = pd.DataFrame({"fox": np.arange(720) // 60, "dug": rng.random(720) < 0.5})
    result = fit(trials.assign(outcome=trials.dug * rng.choice([-1, 1], 720)), "delta,optimal")
    assert result.layout.opening[0].startswith("CAUTION: No learner clearly beats the baseline")


def test_the_test_of_identical_subjects_keeps_its_level_and_finds_a_small_spread():
    candidate = built_in_candidate("delta", foxabm.load("simple"), (), has_cue=False)

    class BiasVaries(People):
        def parameters(self, rng):
            drawn = super().parameters(rng)
            return drawn | {"bias": drawn["bias"] + rng.normal(0, 0.12, self.subjects)}

    def rejections(people, experiments):
        count = 0
        for seed in range(experiments):
            trials = trials_of(people, seed)
            trials = trials.assign(missed=False, badger=trials.outcome < 0)
            observed = ObservedTrials.of(candidate.scenario, trials)
            likelihood = StandardisedLikelihood.of(candidate, observed, lambda: None)
            count += homogeneity_p(likelihood, fit_shared(likelihood)[0]) < 0.05
        return count

    assert rejections(People(identical=True), 60) <= stats.binom.ppf(0.99, 60, 0.05)
    assert rejections(BiasVaries(identical=True), 20) >= 14


def test_the_stated_error_covers_the_difference_between_seeds(choices):
    fits = [fit(choices, "delta", seed=seed).summary["learners"]["delta"] for seed in (1, 2)]
    first, second = (each["log_evidence"] for each in fits)
    assert abs(first - second) < min(each["evidence_error"] for each in fits) < 2


def test_a_lead_within_the_error_is_no_lead(choices):
    result = fit(choices[choices.fox < 12])
    assert "clear lead of" in repr(result)
    learners = result.tables["learners"]
    result.tables["learners"] = learners.assign(evidence_error=learners.behind_best.max() / 2)
    assert "cannot tell delta-asymmetric from delta" in repr(result)

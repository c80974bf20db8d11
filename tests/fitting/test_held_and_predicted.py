"""Holding a parameter with `fix`, and the table of predictions for each trial."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit, logit

import foxabm
from analysis.calibration.simulator import People
from foxabm.report import figures


def fit(trials, learners="delta", task="simple", **options):
    return foxabm.fit(task, trials, learners=learners, **{"seed": 1, "workers": 1} | options)


@pytest.fixture(scope="module")
def trials():
    return People(6, 2).trials(np.random.default_rng(1))


def test_a_held_value_is_used_in_both_forms_and_is_not_counted(trials):
    held = {"learner.bias": 0.2, "first_value": 0.3}
    result = fit(trials, "constant,delta", fix=held)
    assert set(result.summary["learners"]["delta"]["parameters"]) == {"noise", "rate"}
    assert result.summary["learners"]["delta"]["penalty"] == pytest.approx(5 / 2 * np.log(6))
    assert result.summary["flexible"]["delta"]["added"] == ["stickiness", "habit_rate"]
    assert "held bias at 0.2 and first_value at 0.3, as you asked" in repr(result)
    subject = result.table.query("learner == 'delta'").iloc[2]
    keys = {"rule": "delta", "bias": 0.2, "first_value": 0.3} | subject[["noise", "rate"]].to_dict()
    alone = foxabm.log_likelihood(foxabm.load("simple", {"learner": keys}), trials)
    assert alone[2] == pytest.approx(subject.log_likelihood)


def test_a_gap_is_measured_from_a_held_rate(trials):
    result = fit(trials, "delta-asymmetric", fix={"rabbit_rate": 0.05})
    badger_rate = result.summary["flexible"]["delta-asymmetric"]["parameters"]["badger_rate"]
    gap = result.summary["conclusions"]["asymmetry"]["estimate"]
    assert gap == pytest.approx(logit(badger_rate) - logit(0.05))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"fix": {"rate": 2}}, "from 0 to 1"),
        ({"fix": {"noise": 0}}, "above 0"),
        ({"fix": {"bias": "high"}}, "must be a finite number"),
        ({"fix": {"lapse": 0.1}}, "none of these learners would estimate lapse"),
        ({"fix": {"lapse": 0.1}, "free": "learner.lapse"}, "contradicts"),
        ({"fix": {"noise": 1, "bias": 0, "rate": 0.2}}, "leaves delta nothing to estimate"),
        ({"fix": "bias=0"}, "must be a dict"),
    ],
)
def test_a_value_that_cannot_be_held_is_refused(trials, options, words):
    with pytest.raises(foxabm.InputError, match=words):
        fit(trials, **options)


def test_each_trials_predictions_follow_the_delta_rule_in_the_tables_own_order(trials):
    table = trials.assign(step=trials.step - 1 + 20 * trials.site, dug=trials.dug.astype(float))
    table.loc[[5, 47], "dug"] = np.nan
    table = table.sample(frac=1, random_state=0)
    result = fit(table, task=foxabm.load("simple", {"exposure": {"first_step": 3, "last_step": 3}}))
    found = result.tables["predictions"]
    keys = ["fox", "site", "step"]
    assert found[keys].to_numpy().tolist() == table[keys].to_numpy().tolist()

    both = found.merge(table, on=keys).sort_values(keys)
    for (fox, _), rows in both.groupby(["fox", "site"]):
        own, value = result.table.set_index("fox").loc[fox], 0.0
        for row in rows.itertuples():
            chance = 1 if row.at == 3 else expit((value + own.bias) / own.noise)
            assert (row.advantage, row.chance) == pytest.approx((value, chance))
            value += own.rate * (row.outcome - value) if row.dug == 1 else 0
            assert row.belief == pytest.approx(expit(-4 * value), abs=1e-6)


def test_a_bayesians_belief_is_from_after_the_trial():
    table = pd.DataFrame({"fox": "ann", "dug": [1, 1, 0, 1], "outcome": [-1, -1, 0, 1]})
    found = fit(table, "myopic").tables["predictions"]
    # Each badger multiplies the odds by 3, and a dig is worth 0.5 - belief.
    assert list(found.belief) == pytest.approx([0.75, 0.9, 0.9, 0.75])
    assert list(found.advantage) == pytest.approx([0, -0.25, -0.4, -0.4])
    assert list(found.step) == [1, 2, 3, 4] and set(found.site) == {1}


def test_the_figure_of_digging_still_takes_the_table_of_predictions(trials):
    tables = fit(trials).tables
    per_trial, binned = (
        figures.digging(tables[name], ["delta"]).numbers.query("by == 'step'")
        for name in ("predictions", "digging")
    )
    pd.testing.assert_frame_equal(per_trial, binned, check_dtype=False)

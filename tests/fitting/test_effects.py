"""Groups and scores in the mean of the group prior."""

import numpy as np
import pandas as pd
import pytest

import foxabm
from analysis.calibration.simulator import People


def fit(trials, learners="delta", **options):
    return foxabm.fit("simple", trials, learners=learners, **{"seed": 1, "workers": 1} | options)


def effects_of(result, column):
    rows = pd.DataFrame(result.summary["conclusions"]["effects"])
    return rows[rows.column == column].set_index("parameter")


@pytest.fixture(scope="module")
def few():
    return People(12, 1).trials(np.random.default_rng(1))


def test_an_effect_is_found_at_its_true_size_and_only_on_its_own_parameter():
    people = People(40, 8, gap=0.0, effect={"badger_rate": 1.8})
    result = fit(people.trials(np.random.default_rng(1)), "delta-asymmetric", group="arm")
    rows = effects_of(result, "arm")
    assert set(rows.level) == {"b"}
    assert rows.answer["badger_rate"] == "holds"
    assert set(rows.index[rows.answer == "holds"]) <= {"badger_rate", "gap_in_rate"}
    assert rows.low["badger_rate"] < 1.8 < rows.high["badger_rate"]
    assert rows.estimate["gap_in_rate"] == pytest.approx(
        rows.estimate["badger_rate"] - rows.estimate["rabbit_rate"]
    )
    pair = result.tables["groups"].set_index("parameter").loc["badger_rate"]
    assert (pair["first"], pair["second"]) == ("a", "b") and pair.low < 1.8 < pair.high


def test_a_scores_effect_is_for_each_unit():
    class Anxious(People):
        def parameters(self, rng):
            drawn = super().parameters(rng)
            return drawn | {"noise": drawn["noise"] * np.exp(0.04 * (np.arange(40) - 20))}

    trials = Anxious(40, 4).trials(np.random.default_rng(1))
    points = effects_of(fit(trials.assign(score=trials.fox), effects="score"), "score")
    assert points.level.isna().all() and points.answer["noise"] == "holds"
    assert points.low["noise"] < 0.04 < points.high["noise"]
    tenths = effects_of(fit(trials.assign(score=500 + 10 * trials.fox), effects="score"), "score")
    assert list(10 * tenths.estimate) == pytest.approx(list(points.estimate), rel=0.01)


def test_levels_are_sorted_and_subjects_without_a_value_are_counted(few, tmp_path):
    columns = {
        "dose": np.where(few.fox % 2, 10, 9),  # two numbers are a factor, in the order of numbers
        "clinic": np.array(["west", "east", "north"])[few.fox % 3],
        "score": (few.fox**2 / 8).where(few.fox != 3),
    }
    few.assign(**columns).to_csv(tmp_path / "lab.csv", index=False, sep=";", decimal=",")
    result = fit(tmp_path / "lab.csv", effects=list(columns))
    assert result.summary["effect_columns"] == {
        "dose": {"9": 6, "10": 6},
        "clinic": {"east": 4, "north": 4, "west": 4},
        "score": None,
    }
    assert set(effects_of(result, "clinic").level) == {"north", "west"}
    assert "without a value of score, fitted but not compared: 1" in " ".join(
        result.summary["notes"]
    )
    assert "--effect dose --effect clinic --effect score" in result.summary["repeat"]


def test_a_level_with_one_subject_is_not_tested(few):
    result = fit(few.assign(arm=np.where(few.fox == 0, "b", "a")), group="arm")
    rows = effects_of(result, "arm")
    assert set(rows.answer) == {"not shown"} and rows.low.isna().all()
    assert "too few subjects to test its effects" in repr(result)


def test_a_first_level_with_one_subject_gets_a_remedy(few):
    result = fit(
        few.assign(arm=np.where(few.fox == 0, "a", np.where(few.fox % 2, "b", "c"))), effects="arm"
    )
    text = " ".join(repr(result).split())
    assert "To compare the other levels, leave a out with --where." in text
    assert "Its effect" not in text


@pytest.mark.parametrize(
    ("effects", "words"),
    [
        ("step", "two visits of one subject are not independent"),
        ("same", "has 1 value"),
        (["arm", "copy"], "arm and copy cannot be separated"),
        ("absent", "absent"),
        ([3], "must be the name of a column"),
    ],
)
def test_an_effect_that_cannot_be_estimated_is_refused(few, effects, words):
    with pytest.raises(foxabm.InputError, match=words):
        fit(few.assign(same=1, copy=few.fox % 2), effects=effects)


def test_a_score_with_a_word_in_it_is_refused_by_that_word():
    trials = People(20, 1).trials(np.random.default_rng(1))
    with pytest.raises(foxabm.InputError, match="not a score, as it has the value refused"):
        fit(trials.assign(score=trials.fox.astype(str).replace("7", "refused")), effects="score")

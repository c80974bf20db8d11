"""Planning an experiment, and the folders and commands of both jobs."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import logit
from typer.testing import CliRunner

import foxabm
from foxabm.cli import app
from foxabm.jobs.fit import tasks
from foxabm.storage.results import rebuild_report


def test_a_users_learner_is_recovered_with_no_more_code(fading):
    options = {"learners": "constant", "learner": fading(), "seed": 1, "workers": 1}
    result = foxabm.recover("simple", 30, 8, repeats=4, **options)
    found = result.summary["learners"]["Fading"]
    assert found["wins"] == 1 and found["coverage"] >= 0.9
    assert found["parameters"]["rate"]["correlation"] > 0.5
    # Four successes in four leave a probability as low as 0.025^(1/4) = 40%.
    assert "do not settle" in repr(result) and "4 of 4 experiments (40% to 100%)" in repr(result)
    assert len(result.trials) == 2 * 4 * 30 * 8 * 20


def test_learners_that_act_alike_are_not_told_apart():
    task = foxabm.load("simple", {"learner.full_feedback": True})  # so there is nothing to explore
    result = foxabm.recover(task, 10, 2, learners="myopic,optimal", seed=1)
    assert "a true myopic clearly beat optimal in 0 of 1 experiment (0% to 98%)" in repr(result)


def test_simulated_delta_learners_dig_even_where_a_blind_dig_does_not_pay():
    trials = foxabm.recover("cues", 10, 4, learners="delta", seed=1).trials
    assert trials.dug[trials.step % 20 == 1].mean() > 0.2


def test_subjects_can_be_drawn_from_a_fit_whose_task_had_a_cue(choices):
    trials = choices.assign(cue=100 + choices.step % 3)
    fit = foxabm.fit("simple", trials, learners="delta-asymmetric", seed=1)
    study = foxabm.recover("simple", 30, 1, from_fit=fit, draw={"noise": "1:2"}, seed=1)
    truth = study.tables["estimates"].groupby("parameter")["true"].median()
    assert 0.4 < truth["badger_rate"] < 0.7 and 0 < truth["bias"] < 0.6 and 1 < truth["noise"] < 2


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"draw": {"rate": "0.5:2"}}, "past its bounds"),
        ({"draw": {"rate": "0.5"}}, "LOW:HIGH"),
        ({"draw": {"lapse": (0, 0.1)}}, 'add free="lapse"'),
        ({"gap": 1}, "needs a learner with two rates"),
        ({"effects": {"lapse": 1}}, "not a free parameter"),
        ({"effects": {"rate": "big"}}, "must be a number"),
        ({"sites": 10**6}, "Use fewer"),
    ],
)
def test_a_design_that_cannot_be_simulated_is_refused(options, words):
    with pytest.raises(foxabm.InputError, match=words):
        foxabm.recover("simple", learners="delta", **options)


def test_an_interrupted_fit_resumes_with_the_learners_that_are_left(choices, tmp_path, monkeypatch):
    def interrupt(stage, done, total):
        if (stage, done) == ("fit", 1):
            raise KeyboardInterrupt

    options = {"learners": "delta,constant", "seed": 1, "workers": 1}
    whole = foxabm.fit("simple", choices, **options)
    with pytest.raises(KeyboardInterrupt):
        foxabm.fit("simple", choices, out=tmp_path, progress=interrupt, **options)

    fitted, estimate = [], tasks.estimate
    monkeypatch.setattr(tasks, "estimate", lambda c, *a: fitted.append(c.name) or estimate(c, *a))
    monkeypatch.setattr("foxabm.storage.results.draw_report", lambda *_: None)
    resumed = foxabm.fit("simple", choices, out=tmp_path, **options)
    assert fitted == ["constant", "delta"]  # the second is the flexible form
    pd.testing.assert_frame_equal(resumed.table, whole.table)


def test_the_commands_lead_from_a_plan_to_a_fit_whose_ids_stay_text(tmp_path, monkeypatch):
    def run(line):
        result = CliRunner().invoke(app, [*line.split(), "--seed", "1", "--json"])
        assert result.exit_code == 0, result.exception
        return json.loads(result.stdout)

    monkeypatch.chdir(tmp_path)
    run("recover simple --foxes 4 --sites 3 --learners delta --draw learner.bias=0:1 --out plan")
    trials = pd.read_parquet("plan/trials.parquet")
    ids = ["007", "=1+1", r"$\nope$", "<b>x"]
    lab = trials.assign(fox=[ids[fox] for fox in trials.fox], dug=2 - trials.dug)
    lab.assign(arm=[ids[2 + fox % 2] for fox in trials.fox]).to_csv("lab.csv", index=False)

    summary = run("fit simple lab.csv --dug 1 --passed 2 --group arm --learners delta --out fit")
    assert summary["best"] == "delta" and summary["seconds"]["fit"] > 0
    assert {"log_evidence", "frequency", "exceedance"} < set(summary["learners"]["delta"])
    assert len(summary["groups"]) == 3
    written = pd.read_csv("fit/subjects.csv", dtype=str).fox
    assert set(written) == {"007", "'=1+1", r"$\nope$", "<b>x"}

    page = (tmp_path / "fit/report.html").read_text(encoding="utf-8")
    assert "&lt;b&gt;x" in page and "<b>x" not in page and "diagnoses no one" in page
    rebuild_report("fit")
    assert (tmp_path / "fit/report.html").read_text(encoding="utf-8") == page
    assert "With 4 subjects at 3 sites" in repr(foxabm.open_results("plan"))


def test_a_gap_and_an_effect_are_planted_at_their_sizes():
    draw = {"badger_rate": (0.3, 0.3), "rabbit_rate": (0.3, 0.3), "noise": (0.2, 0.2)}
    options = {"draw": draw, "gap": 1.0, "effects": {"noise": 0.5, "gap_in_rate": 0.4}}
    study = foxabm.recover("simple", 4, learners="delta-asymmetric", seed=1, **options)
    true = study.tables["estimates"].pivot(index="fox", columns="parameter", values="true")
    assert list(study.trials.groupby("fox").group.first()) == ["a", "b", "a", "b"]
    assert list(true.noise) == pytest.approx([0.2, 0.2 * np.exp(0.5)] * 2)
    assert list(logit(true.badger_rate) - logit(true.rabbit_rate)) == pytest.approx([1, 1.4] * 2)
    sizes = study.tables["power"].fillna({"parameter": "mean gap"}).set_index("parameter")["size"]
    expected = {"mean gap": 1.2, "noise": 0.5, "badger_rate": 0.2, "rabbit_rate": -0.2, "bias": 0}
    assert sizes.dropna()[list(expected)].to_dict() == pytest.approx(expected)


def test_power_counts_the_conclusions_that_a_fit_of_the_same_trials_draws():
    options = {"learners": "delta", "seed": 1, "workers": 1}
    study = foxabm.recover("simple", 20, 4, repeats=3, effects={"noise": 1.5}, **options)
    refitted = foxabm.fit("simple", study.trials.query("repeat == 2"), effects="group", **options)
    noise = next(x for x in refitted.summary["conclusions"]["effects"] if x["parameter"] == "noise")
    answers = study.tables["answers"].query("parameter == 'noise'").set_index("repeat")
    assert (answers.answer[2], answers.estimate[2]) == (noise["answer"], noise["estimate"])

    power = study.tables["power"].set_index("parameter").loc["noise"]
    assert power.holds == (answers.answer == "holds").sum() > 0
    assert (power.low, power.high) == pytest.approx(stats.binomtest(power.holds, 3).proportion_ci())
    assert 4 < power.subjects_needed < 40
    assert f"An effect on noise of 1.5 in delta held in {power.holds} of 3 experiments" in repr(
        study
    )

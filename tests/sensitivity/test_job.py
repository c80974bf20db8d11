"""A sensitivity analysis refuses bad draws, reports missing results, resumes and is stored."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import foxabm

DRAWS = {"cost": "0.5:2", "prior": "0.3:0.7"}


class Fragile(foxabm.BayesLearner):
    memory = foxabm.Parameter(0.9, low=0, high=1)

    def learn(self, state, cue, dug, outcome):
        if self.memory < 0.5:
            raise ValueError("too forgetful")
        return self.memory * super().learn(state, cue, dug, outcome)


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        ({}, "needs something to draw"),
        ({"cots": "1:2"}, "Did you mean cost"),
        ({"cost": "2:1"}, "lower end"),
        ({"cost": "1:1"}, "nothing to draw"),
        ({"cost": 2}, "nothing to draw"),
        ({"cost": "1:2:9"}, "two parts"),
        ({"cost": "1:x"}, "cost=1:x"),
        ({"cost": None}, "must be a number"),
        ({"good": "1:2"}, "is a table"),
        ({"discount": "0.9:0.99", "death_rate": "0.1:0.2"}, "twice"),
        ({"steps": "1.5:4"}, "whole numbers"),
        ({"steps": stats.norm(20, 2)}, "counts steps"),
        ({"learner.rule": "0:1"}, "list its values"),
        ({"prior": "betta(4,4)"}, "no distribution called betta"),
        ({"prior": "beta(4)"}, "beta takes a, b"),
        ({"prior": stats.beta}, "give the distribution its parameters"),
        ({"prior": stats.beta(-1, 4)}, "not valid"),
        ({"prior": "0.5:1.5"}, r"64 of the 128 different draws are not valid.*from 0 to 1"),
        ({"exposure.first_step": "1:10", "exposure.last_step": "5:15"}, "comes after last_step"),
    ],
)
def test_draws_that_cannot_be_used_are_refused(draw, message):
    with pytest.raises(foxabm.InputError, match=message):
        foxabm.sensitivity("simple", draw, 64, seed=1)


def test_a_drawn_key_that_the_scenario_lacks_gets_advice(cli):
    status, _, errors = cli("sensitivity simple --set learner.rule=delta --draw learner.rate=0:1")
    assert status == 2 and "Give any with --set" in errors


def test_a_custom_learners_parameter_is_drawn_and_its_failures_are_reported():
    scenario = foxabm.load("simple", {"steps": 5}, learner=Fragile)
    result = foxabm.sensitivity(scenario, {"learner.memory": [0.4, 0.8, 0.9, 1]}, 64, seed=1)
    assert "CAUTION: There is no result for 48 of the 192 cells" in repr(result)
    assert "too forgetful" in repr(result)
    assert result.summary["measures"]["wrong_in_good"]["samples"] < 64
    with pytest.raises(foxabm.InputError, match=r"have no result.*too forgetful"):
        foxabm.sensitivity(scenario, {"learner.memory": "0:0.4"}, 4, seed=1)


@pytest.mark.parametrize("stage", ["sweep", "simulate"])
def test_an_interrupted_job_resumes_with_its_seed(stage, no_figures, tmp_path, monkeypatch):
    def interrupt(now, done, total):
        if now == stage and done > total / 2:
            raise KeyboardInterrupt

    options = {"samples": 64, "foxes": 400, "workers": 1}
    with pytest.raises(KeyboardInterrupt):
        foxabm.sensitivity("simple", DRAWS, **options, out=tmp_path, progress=interrupt)
    with pytest.raises(foxabm.InputError, match="different job"):
        foxabm.sensitivity("simple", DRAWS | {"cost": "0.5:3"}, **options, out=tmp_path)
    from foxabm.jobs.sweep.cells import CellEvaluator

    computed, compute = [], CellEvaluator._compute
    monkeypatch.setattr(CellEvaluator, "_compute", lambda *a: computed.append(1) or compute(*a))
    resumed = foxabm.sensitivity("simple", DRAWS, **options, out=tmp_path)
    assert len(computed) < 128
    whole = foxabm.sensitivity("simple", DRAWS, **options, seed=resumed.summary["seed"])
    assert resumed.to_dict()["measures"] == whole.to_dict()["measures"]
    assert (
        foxabm.sensitivity("simple", DRAWS, **options, out=tmp_path).to_dict() == resumed.to_dict()
    )


def test_the_command_its_repetition_on_workers_and_its_redrawing(cli, tmp_path, monkeypatch):
    draws = (
        "--draw 'prior=beta(4,4)' --draw learner.rule=optimal,myopic --draw episodes.lasting=1:3"
    )
    status, printed, _ = cli(f"sensitivity simple {draws} --samples 8 --out first --json")
    first = json.loads(printed)
    assert status == 0 and "validation" not in first
    assert first["measures"]["mean_episodes_in_good"]["luck"] is None
    assert len(pd.read_csv(tmp_path / "first" / "sweep.csv")) == 8 * 5
    assert np.isfinite(pd.read_csv(tmp_path / "first" / "sensitivity.csv").total).any()
    (tmp_path / "first" / "report.html").unlink()
    assert cli("report first")[0] == 0 and (tmp_path / "first" / "report.html").exists()
    monkeypatch.chdir(tmp_path / "first")
    again = cli(f"{first['repeat'].removeprefix('foxabm ')} --workers 2 --json")[1]
    assert json.loads(again)["measures"] == first["measures"]

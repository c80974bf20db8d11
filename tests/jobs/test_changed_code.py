"""A job with a user's code resumes if the code is unchanged, and never mixes two versions."""

import functools
import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import foxabm
from foxabm import InputError

pytestmark = pytest.mark.usefixtures("no_figures")


def learner_with(scale):
    """As in a notebook, the class's source stays the same while a helper that it uses changes."""
    squash = np.frompyfunc(lambda x: scale * x, 1, 1)

    class Wrapped(foxabm.Learner):
        rate = foxabm.Parameter(0.3, 0, 1)

        def start(self):
            return norm.cdf(0.2) - 0.3

        def advantage(self, state, cue):
            return state

        def learn(self, state, cue, dug, outcome):
            error = np.asarray(squash(np.nan_to_num(outcome) - state), float)
            return state + np.where(dug, self.rate * error, 0)

    return Wrapped


SHORT = foxabm.load("simple", {"steps": 4})
NOISY = foxabm.load(SHORT, {"learner.noise": 0.3})


@functools.cache
def choices():
    return foxabm.simulate(foxabm.solve(NOISY), 6, seed=1, trials=True).trials


JOBS = {
    "run": lambda **options: foxabm.run(SHORT, 300, engine="fast", **options),
    "sweep": lambda **options: foxabm.sweep(SHORT, {"learner.rate": [0, 0.2, 0.6]}, **options),
    "fit": lambda **options: foxabm.fit(NOISY, choices(), learners="constant", **options),
    "recover": lambda **options: foxabm.recover(NOISY, 3, learners=[], **options),
}


def interrupt(stage, done, total):
    if stage == "report":
        raise KeyboardInterrupt


@pytest.mark.parametrize("name", JOBS)
def test_saved_work_is_reused_only_by_the_code_that_made_it(name, tmp_path):
    def job(scale, **options):
        return JOBS[name](learner=learner_with(scale), seed=1, workers=1, **options).table

    for folder in ("same", "changed"):
        with pytest.raises(KeyboardInterrupt):
            job(1, out=tmp_path / folder, progress=interrupt)
    pd.testing.assert_frame_equal(job(1, out=tmp_path / "same"), job(1), check_exact=True)
    with pytest.raises(InputError, match="now gives other results"):
        job(0.3, out=tmp_path / "changed")
    afresh = job(0.3, out=tmp_path / "changed", overwrite=True)
    pd.testing.assert_frame_equal(afresh, job(0.3), check_exact=True)


@pytest.mark.parametrize("foxes", [None, 50])
def test_a_finished_sweep_is_shown_again_only_for_the_same_learner(foxes, tmp_path):
    def job(scale):
        return JOBS["sweep"](foxes=foxes, learner=learner_with(scale), workers=1, out=tmp_path)

    assert job(1).to_dict() == job(1).to_dict()
    with pytest.raises(InputError, match="already holds results"):
        job(0.3)


def test_a_fit_whose_checkpoint_has_one_wrong_digit_is_done_again(tmp_path):
    job = functools.partial(JOBS["fit"], seed=1, workers=1)
    with pytest.raises(KeyboardInterrupt):
        job(out=tmp_path, progress=interrupt)
    checkpoint = tmp_path / ".unfinished/progress/tasks.jsonl"
    text = checkpoint.read_text()
    assert '"log_evidence": [-' in text
    checkpoint.write_text(text.replace('"log_evidence": [-', '"log_evidence": [-1'))
    pd.testing.assert_frame_equal(job(out=tmp_path).table, job().table)


LEARNER_FILE = """
import functools
import numpy as np
import foxabm

{helper}

class Mine(foxabm.Learner):
    def start(self):
        return 0.3

    def advantage(self, state, cue):
        return state

    def learn(self, state, cue, dug, outcome):
        return np.where(dug, state + float(rate(3)) * (outcome - state), state)
"""
HELPERS = {
    "cached": "@functools.cache\ndef rate(n):\n    return rate(n - 1) / 2 if n else 1",
    "ufunc": "rate = np.frompyfunc(lambda n: 0.5**n, 1, 1)",
}


@pytest.mark.parametrize("helper", HELPERS)
def test_a_learner_file_with_unusual_helpers_reaches_workers(helper, cli, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", sys.path.copy())
    (tmp_path / "mine.py").write_text(LEARNER_FILE.format(helper=HELPERS[helper]))
    line = "sweep simple --set steps=4 --vary cost=1,2 --learner mine.py:Mine"
    for workers in (1, 2):
        status, _, errors = cli(f"{line} --workers {workers} --out by-{workers}")
        assert status == 0, errors
    alone, shared = (foxabm.open_results(f"by-{workers}").table for workers in (1, 2))
    pd.testing.assert_frame_equal(alone, shared)


def test_what_a_learner_writes_to_an_open_file_is_there_when_the_command_ends(tmp_path):
    helper = 'log = open("log.txt", "w")\ndef rate(n):\n    log.write("x")\n    return 0.1'
    (tmp_path / "mine.py").write_text(LEARNER_FILE.format(helper=helper))
    line = "-m foxabm exact simple --set steps=2 --learner mine.py:Mine --json"
    printed = subprocess.check_output([sys.executable, *line.split()], cwd=tmp_path)
    assert json.loads(printed)["command"] == "exact"
    assert (tmp_path / "log.txt").read_text().startswith("x")

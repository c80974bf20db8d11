"""A custom learner works in whole jobs and on the command line."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import foxabm
from foxabm import InputError
from foxabm.cli.learner_file import read_learner

FADING = """
import numpy as np
import foxabm
from neighbour import FIRST

print("a stray line")

class Fading(foxabm.Learner):
    rate = foxabm.Parameter(0.3, low=0, high=1)
    fading = foxabm.Parameter(0.05, low=0, high=1)

    def start(self):
        return FIRST

    def advantage(self, state, cue):
        return state

    def learn(self, state, cue, dug, outcome):
        return np.where(dug, state + self.rate * (outcome - state), (1 - self.fading) * state)

class FiveNumbers(Fading):
    def start(self):
        return FIRST, 0.0, 0.0, 0.0, 0.0

    def advantage(self, state, cue):
        return state[0] - state[1] * cue

    def learn(self, state, cue, dug, outcome):
        return super().learn(state[0], cue, dug, outcome), state[1] + 0.01 * cue, *state[1:4]
"""
MINE = "--learner code/mine.py:Fading --set steps=6"
AS_DELTA = "--set learner.rule=delta --set learner.first_value=0.1 --set steps=6"


@pytest.fixture(autouse=True)
def code(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", sys.path.copy())
    Path("code").mkdir()
    Path("code/mine.py").write_text(FADING)
    Path("code/neighbour.py").write_text("FIRST = 0.1\n")
    yield
    sys.modules.pop("neighbour", None)


@pytest.fixture
def answer(cli):
    def run(line):
        status, out, errors = cli(f"{line} --json")
        assert status == 0, errors
        return json.loads(out)

    return run


def test_a_custom_delta_learner_matches_the_built_in_one_in_every_command(answer, no_figures):
    ours = f"{AS_DELTA} --set learner.rate=0.2"
    mine = f"{MINE} --set learner.rate=0.2 --set learner.fading=0"
    for line, key in [
        ("exact simple", "exact"),
        ("run simple --foxes 300 --seed 1", "simulated"),
        ("simulate simple --foxes 300 --seed 1 --engine fast", "simulated"),
        ("trace simple --seed 1", "life"),
        ("compare simple --change learner.rate=0.6 --foxes 300 --seed 1", "differences"),
        ("sweep simple --vary learner.rate=0.1,0.6 --workers 1", "rows"),
    ]:
        found, expected = (pd.DataFrame(answer(f"{line} {x}")[key]) for x in (mine, ours))
        pd.testing.assert_frame_equal(found, expected, atol=1e-9)


def test_results_name_no_learner_file_and_are_redrawn_without_it(answer):
    result = answer(f"run simple {MINE} --set learner.rate=0.2 --foxes 300 --seed 1 --out r")
    assert result["own_learner"]["parameters"] == {"rate": 0.2, "fading": 0.05}
    assert result["policy"]["value"] is None
    for name in ("run.json", "scenario.toml", "report.html"):
        assert "mine.py" not in Path("r", name).read_text(encoding="utf-8")
    repeat = result["repeat"].removeprefix("foxabm").replace("scenario.toml", "r/scenario.toml")
    again = answer(repeat.replace("YOUR_FILE", "code/mine.py").replace("run", "run --out s", 1))
    assert again["simulated"] == result["simulated"]
    shutil.rmtree("code")
    Path("r/report.html").unlink()
    subprocess.run([sys.executable, "-m", "foxabm", "report", "r"], check=True, capture_output=True)
    assert "Fading" in Path("r/report.html").read_text(encoding="utf-8")


def test_a_custom_learner_reaches_workers_without_its_file():
    learner, vary = read_learner("code/mine.py:Fading"), {"learner.fading": [0, 0.2, 2]}
    shutil.rmtree("code")
    base = foxabm.load("simple", {"steps": 6})
    here, there = (
        foxabm.sweep(base, vary, 200, learner=learner, seed=1, workers=n).table for n in (1, 2)
    )
    pd.testing.assert_frame_equal(here, there, check_exact=True)
    assert "from 0 to 1" in here.problem[2]


def test_a_job_resumes_only_with_the_same_learner_code_and_values(no_figures):
    def interrupt(stage, done, total):
        if stage == "report":
            raise KeyboardInterrupt

    def run(learner, **options):
        return foxabm.run("simple", 100, learner=learner, exact=False, out="r", **options)

    first = read_learner("code/mine.py:Fading")
    with pytest.raises(KeyboardInterrupt):
        run(first, seed=5, progress=interrupt)
    Path("code/edited.py").write_text(FADING.replace("(1 - self.fading)", "(1 + self.fading)"))
    for other in (type(first)(rate=0.5), read_learner("code/edited.py:Fading"), None):
        with pytest.raises(InputError, match="its learner is not the same"):
            run(other)
    assert run(read_learner("code/mine.py:Fading")).summary["seed"] == 5


def test_a_learner_without_an_exact_result_is_simulated_and_the_reason_is_given(cli, answer):
    mine = "cues --learner code/mine.py:FiveNumbers --set steps=4"
    result = answer(f"run {mine} --foxes 200 --seed 1")
    assert "FiveNumbers has 5 numbers" in result["no_verdict"]
    assert result["validation"]["verdict"] == "pass"
    assert sum(world["born"] for world in result["simulated"].values()) == 200
    swept = answer(f"sweep {mine} --vary cost=19,2 --foxes 200 --seed 1 --workers 1")
    assert swept["no_verdict"] == result["no_verdict"]
    assert swept["validation"]["cells"]["pass"] == 2
    assert swept["rows"][0]["simulated_payoff_in_bad"] == result["simulated"]["bad"]["payoff"]
    for row in answer(f"compare {mine} --change cost=2 --foxes 200 --seed 1")["differences"]:
        assert row["exact"] is None
        assert row["simulated"] == pytest.approx(row["second"] - row["first"])
    assert cli(f"exact {mine}")[0] == cli(f"sweep {mine} --vary cost=2")[0] == 2


@pytest.mark.parametrize(
    ("source", "given", "words"),
    [
        ("", "bad.py", "FILE.py:CLASS"),
        ("", "absent.py:Mine", "no file absent.py"),
        ("", "code/mine.py:Fadin", "It has: Fading, FiveNumbers"),
        ("class Mine: pass", "bad.py:Mine", "Mine is not a foxabm.Learner"),
        ("x = 1\nclass Mine(:", "bad.py:Mine", "line 2: this is not valid Python"),
        ("x = 1\nimport absent", "bad.py:Mine", "line 2: ModuleNotFoundError"),
        ("raise SystemExit(0)", "bad.py:Mine", "line 1: SystemExit"),
        ("from foxabm import *\nclass Mine(Learner): pass", "bad.py:Mine", "no start method"),
        (
            "from foxabm import *\nclass Mine(Learner):\n def __init__(self, x): pass",
            "bad.py:Mine",
            "Mine() raised TypeError",
        ),
        ("", "code/mine.py:Fading --set learner.rat=1", "learner.rate, learner.fading"),
    ],
)
def test_a_bad_file_or_class_is_a_clear_error(cli, source, given, words):
    Path("bad.py").write_text(source)
    status, out, errors = cli(f"run simple --learner {given}")
    assert (status, out) == (2, "")
    assert words in errors

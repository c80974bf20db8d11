"""Behaviour that the jobs share: storing results, resuming, and meeting the tolerance."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import foxabm
from foxabm import InputError
from foxabm.storage import command
from tests.paths import not_on_windows, set_home

GRID = {"cost": "0.5:2:30", "prior": "0.1:0.9:10"}


class Bold(foxabm.Fox):
    def decide(self, cue):
        return True


def stop_at(stage, done=0):
    def progress(*now):
        if now[0] == stage and now[1] >= done:
            raise KeyboardInterrupt

    return progress


JOBS = {
    "run": lambda foxes, **options: foxabm.run("simple", foxes, **options),
    "sweep": lambda foxes, **options: foxabm.sweep("simple", {"cost": [1, 2]}, foxes, **options),
    "compare": lambda foxes, **options: foxabm.compare("simple", "simple", foxes, **options),
}


@pytest.mark.parametrize("job", JOBS)
@pytest.mark.parametrize("out", [not_on_windows("run-14:30"), "~/x", "runs/cost=5"])
def test_numpy_numbers_and_odd_folder_names_are_stored(job, out, no_figures, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    set_home(monkeypatch, tmp_path)
    alpha = {} if job == "compare" else {"alpha": np.float32(2**-10)}
    result = JOBS[job](
        np.int32(60), seed=np.uint64(2**63 + 1), workers=np.int8(1), out=out, **alpha
    )
    stored = foxabm.open_results(out)
    assert stored.summary == result.to_dict()
    assert stored.summary["seed"] == 2**63 + 1
    pd.testing.assert_frame_equal(stored.table, result.table, check_dtype=False)
    if job == "run":
        assert len(result.population.table) == 60


@pytest.mark.parametrize("job", ["run", "sweep"])
def test_a_job_resumes_only_if_its_code_is_unchanged(job, no_figures, tmp_path, monkeypatch):
    def attempt(**options):
        return JOBS[job](60, workers=1, out=tmp_path, **{"fox_class": Bold} | options)

    with pytest.raises(KeyboardInterrupt):
        attempt(seed=7, progress=stop_at("report"))
    with (
        monkeypatch.context() as patch,
        pytest.raises(InputError, match="other results"),
    ):
        patch.setattr(Bold, "decide", lambda self, cue: False)
        attempt()
    with monkeypatch.context() as patch, pytest.raises(InputError, match="version of foxabm"):
        patch.setattr("foxabm.common.provenance.fingerprint", lambda: "upgraded")
        attempt()
    assert attempt().summary["seed"] == 7


def test_a_finished_sweep_is_shown_again_only_by_the_code_that_made_it(
    no_figures, tmp_path, monkeypatch
):
    first = foxabm.sweep("simple", {"cost": [1, 2]}, out=tmp_path)
    assert foxabm.sweep("simple", {"cost": [1, 2]}, out=tmp_path).to_dict() == first.to_dict()
    monkeypatch.setattr("foxabm.common.provenance.fingerprint", lambda: "upgraded")
    with pytest.raises(InputError, match="overwrite=True"):
        foxabm.sweep("simple", {"cost": [1, 2]}, out=tmp_path)


@pytest.mark.parametrize(
    "damage",
    [
        lambda lines: lines[1:],
        lambda lines: [lines[0], lines[0], lines[1]],
        lambda lines: [lines[0], lines[1].replace(b"true", b"false", 1)],
    ],
    ids=["lost", "repeated", "altered"],
)
def test_cells_of_a_damaged_checkpoint_are_computed_again(damage, no_figures, tmp_path):
    with pytest.raises(KeyboardInterrupt):
        foxabm.sweep("simple", GRID, out=tmp_path, progress=stop_at("sweep", 150))
    log = tmp_path / ".unfinished/progress/tasks.jsonl"
    log.write_bytes(b"".join(damage(log.read_bytes().splitlines(keepends=True))))
    resumed = foxabm.sweep("simple", GRID, out=tmp_path)
    pd.testing.assert_frame_equal(resumed.table, foxabm.sweep("simple", GRID).table)


def test_a_sweep_without_a_valid_cell_exits_2_and_leaves_nothing(cli):
    status, out, errors = cli("sweep simple --vary prior=2,3 --out s")
    assert (status, out) == (2, "")
    assert "prior=2.0" in errors and "from 0 to 1" in errors
    assert not Path("s").exists()


def test_numbers_are_stored_even_if_drawing_fails(cli, monkeypatch):
    def broken(findings, folder):
        (folder / "figures").mkdir()
        raise RuntimeError("latex could not be found")

    with monkeypatch.context() as patch:
        patch.setattr("foxabm.report.page.write_report", broken)
        with pytest.warns(UserWarning, match="latex could not be found.*foxabm report t"):
            status, out, _ = cli("trace simple --seed 1 --out t")
        assert (status, out.splitlines()[-1]) == (0, "Results: t")
        assert cli("report t")[0] == 2
    assert {path.name for path in Path("t").iterdir()} == {
        "run.json",
        "checksums.json",
        "scenario.toml",
        "tables",
    }
    assert cli("report t")[0] == 0
    assert Path("t/report.html").exists()


def test_a_fox_class_is_swept_and_compared():
    swept = foxabm.sweep("simple", {"cost": [1, 2]}, 300, fox_class=Bold, seed=1, workers=1).table
    assert (swept.simulated_dig_rate_in_bad == 1).all()
    assert (swept.verdict == "fail").all()
    cautious = foxabm.load("simple", {"learner.optimism": -1})
    compared = foxabm.compare("simple", cautious, 300, fox_class=Bold, seed=1).table
    assert (compared.simulated == 0).all()
    with pytest.raises(InputError, match="foxes="):
        foxabm.sweep("simple", {"cost": [1]}, fox_class=Bold)


def test_trials_are_stored_and_resume(cli, no_figures):
    options = {"trials": True, "seed": 1, "engine": "fast", "workers": 1}
    with pytest.raises(KeyboardInterrupt):
        foxabm.run("simple", 90_000, out="r", progress=stop_at("simulate", 1), **options)
    (part,) = Path("r").glob(".unfinished/progress/parts/trials-*")
    part.unlink()
    resumed = foxabm.run("simple", 90_000, out="r", **options)
    pd.testing.assert_frame_equal(resumed.trials, foxabm.run("simple", 90_000, **options).trials)
    result = json.loads(cli("simulate simple --foxes 50 --trials --out r --overwrite --json")[1])
    assert len(pd.read_parquet("r/trials.parquet")) == result["fox_steps"]
    assert "--trials" in result["repeat"]
    assert cli("simulate simple --foxes 50 --out r --overwrite")[0] == 0
    assert not Path("r/trials.parquet").exists()


@pytest.mark.parametrize(
    ("word", "quoted"),
    [
        (r"..\data\foxes.csv", r"..\data\foxes.csv"),
        ("cost=1,2", '"cost=1,2"'),
        ("Ann's foxes.csv", '"Ann\'s foxes.csv"'),
        ("my data\\", '"my data\\\\"'),
        ('belief=the "q"', '"belief=the ""q"""'),
    ],
)
def test_the_repeat_command_uses_windows_quoting_on_windows(word, quoted, monkeypatch):
    monkeypatch.setattr(command, "_ON_WINDOWS", True)
    assert str(command.Command("check", [word])) == f"foxabm check {quoted}"


def test_the_tolerance_sets_the_error_and_changes_no_fox():
    base = foxabm.load("cues", {"steps": 6})
    rough, fine = (foxabm.run(base, 300, seed=1, tolerance=t) for t in (1e-2, 3e-5))
    assert fine.exact.shares.error.max() <= 3e-5 < rough.exact.shares.error.max() <= 1e-2
    assert fine.summary["meets_tolerance"] and "notes" not in fine.summary
    pd.testing.assert_frame_equal(rough.population.table, fine.population.table, check_exact=True)


@pytest.mark.parametrize(
    "line",
    [
        "exact cues",
        "run cues --foxes 50 --seed 1",
        "check cues foxes.csv",
        "compare cues --change cost=9 --foxes 50",
        "sweep cues --vary cost=9",
    ],
)
def test_each_command_says_when_the_tolerance_was_not_reached(cli, no_figures, line):
    Path("foxes.csv").write_text("world,belief\ngood,0.31234\nbad,0.71234\n")
    result = json.loads(cli(f"{line} --set steps=2 --tolerance 1e-14 --json")[1])
    assert any("calculation did not reach" in note for note in result["notes"])
    assert "--tolerance 1e-14" in result["repeat"]
    assert cli(f"{line} --tolerance 0")[0] == 2

"""Tests of the command line: its output, its files, its exit statuses and what it imports."""

import json
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from foxabm import load

MEASURES = {"believe_bad", "undecided", "believe_good", "believe_bad_unhurt", "dig_rate", "payoff"}


def strict(text):
    """Parse JSON, and fail on NaN or Infinity, which standard JSON does not allow."""
    return json.loads(text, parse_constant=pytest.fail)


def test_run_gives_the_promised_keys_and_files_and_repeats(cli, no_figures, monkeypatch):
    status, out, _ = cli("run simple --foxes 3_000 --set cost=3/2 --alpha 1e-9 --json")
    result = strict(out)
    assert (status, result["method"], result["engine"]) == (0, "lattice", "mesa")
    assert set(result["exact"]["good"]) == MEASURES | {"error"}
    assert set(result["simulated"]["bad"]) == MEASURES | {"born", "alive"}
    assert set(result["seconds"]) >= {"solve", "propagate", "simulate", "validate", "report"}
    assert set(result["validation"]["checks"][0]) >= {"name", "p_value", "passed"}

    (folder,) = Path("runs").iterdir()
    foxes = pd.read_parquet(folder / "foxes.parquet")
    assert list(foxes) == [
        "fox",
        "world",
        "alive",
        "steps_lived",
        "belief",
        "digs",
        "badgers",
        "payoff",
    ]
    assert foxes.steps_lived.sum() == result["fox_steps"]
    assert (
        load(folder / "scenario.toml") == load(result["scenario"]) == load("simple", {"cost": 1.5})
    )
    monkeypatch.chdir(folder)
    again = strict(cli(result["repeat"].removeprefix("foxabm") + " --json")[1])
    assert again["simulated"] == result["simulated"]


def test_each_command_gives_only_what_it_computed(cli, no_figures):
    exact = strict(cli("exact cues --method paper --json")[1])
    assert "simulated" not in exact
    assert exact["policy"]["dig_cues"][0][0] is None
    simulated = strict(cli("simulate simple --foxes 1e2 --world bad --set death_rate=1 --json")[1])
    assert "exact" not in simulated
    assert list(simulated["simulated"]) == ["bad"]
    assert simulated["simulated"]["bad"]["believe_bad"] is None


def test_a_failed_validation_exits_3(cli, no_figures):
    status, out, _ = cli("run simple --against paper --foxes 1e6 --seed 1 --out r")
    assert status == 3
    assert "FAIL" in out
    assert cli("check simple r/foxes.parquet")[0] == 0
    assert cli("check simple r/foxes.parquet --set cost=1.1")[0] == 3


def test_init_trace_compare_sweep_and_report(cli):
    assert cli("init cues")[0] == 0
    assert load("scenario.toml") == load("cues")
    assert cli("init simple")[0] == 2
    assert "Fox 7 dies in step 4" in cli("trace simple --seed 1 --fox 7 --out t")[1]
    assert Path("t/figures/life.pdf").exists()
    assert "exact change" in cli("compare simple --change learner.optimism=1 --foxes 500")[1]
    rows = strict(cli("sweep simple --vary cost=1,9,-1 --out s --json")[1])["rows"]
    # A cost of 9 is too high for a fox to try digging, and a negative cost is refused.
    assert [row["explores"] for row in rows] == [True, False, None]
    assert list(pd.read_csv("s/sweep.csv"))[:5] == [
        "cost",
        "explores",
        "value",
        "wrong_in_good",
        "wrong_in_bad",
    ]
    page = Path("s/report.html").read_text("utf-8")
    Path("s/report.html").unlink()
    assert cli("report s")[0] == 0
    assert Path("s/report.html").read_text("utf-8") == page


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("run cuez", "Did you mean cues"),
        ("run .", "is a folder"),
        ("run simple --set cost", "KEY=VALUE"),
        ("run simple --set d=0.1", "death_rate"),
        ("run simple --foxes many", "whole number"),
        ("run simple --foxes 1e15", "1,000,000,000,000"),
        ("run simple --alpha 2", "alpha"),
        ("run simple --method fast", "auto, paper"),
        ("run simple --method paper --against paper", "Choose one"),
        ("run simple --set actual.p_badger=0 --world good", "contradicts"),
        ("run simple --out file/below", "file"),
        ("report nowhere", "no folder"),
        ("check simple nothing.csv", "no file"),
        ("compare simple", "--change"),
        ("compare simple --change cost", "--change cost: write it as KEY=VALUE"),
        ("compare simple --set cost --change cost=2", "--set cost: write it as KEY=VALUE"),
    ],
)
def test_bad_input_exits_2_and_leaves_nothing(cli, line, words):
    Path("file").touch()
    status, out, errors = cli(line)
    assert (status, out) == (2, "")
    assert words in errors
    assert not list(Path().glob("runs/*"))


def test_the_app_without_its_extra_gives_the_install_line(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "solara", None)
    status, _, errors = cli("app")
    assert status == 2
    assert '".[app]"' in errors


@pytest.mark.parametrize(
    ("line", "unused"),
    [
        ("run --help", {"numpy", "pandas"}),
        ("exact simple", {"mesa", "seaborn", "matplotlib", "numba", "dask"}),
    ],
)
def test_heavy_libraries_load_only_where_they_are_used(line, unused):
    command = [sys.executable, "-X", "importtime", "-m", "foxabm", *line.split()]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert not unused & {row.rpartition("|")[2].strip() for row in done.stderr.splitlines()}

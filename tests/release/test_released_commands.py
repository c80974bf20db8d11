"""Every command, flag, file and JSON key that 0.1.0 documented. Later versions may add more."""

import json
import re
from pathlib import Path

import pandas as pd
import pytest

import foxabm

STORED = Path(__file__).parent.parent / "fixtures" / "format-1"

_STORING = "--out --overwrite --json"
_SIMULATING = "--foxes --seed --engine --workers --scheduler"
FLAGS = {
    "run": f"--set --world --method --against --alpha --rows --no-rows {_SIMULATING} {_STORING}",
    "exact": f"--set --method {_STORING}",
    "simulate": f"--set --world --method --rows --no-rows {_SIMULATING} {_STORING}",
    "trace": f"--set --seed --fox --world --method {_STORING}",
    "compare": f"--set --change --world --method {_SIMULATING} {_STORING}",
    "sweep": f"--set --vary --method --alpha {_SIMULATING} {_STORING}",
    "paper": f"--alpha {_SIMULATING} {_STORING}",
    "check": f"--set --column --world --method --alpha {_STORING}",
    "report": "--json",
    "init": "--out --overwrite",
    "app": "--set --host --port --open --no-open",
}
SWITCHING = "--set switching.to_bad=0.05 --set switching.to_good=0.1"


def keys_of(value, path=""):
    """The dotted path of each key, through lists too."""
    if isinstance(value, list):
        return {key for item in value for key in keys_of(item, path)}
    if isinstance(value, dict):
        inner = (keys_of(item, f"{path}{name}.") for name, item in value.items())
        return {path + name for name in value}.union(*inner)
    return set()


def printed(cli, line):
    status, out, errors = cli(f"{line} --json")
    assert status == 0, errors
    return json.loads(out, parse_constant=pytest.fail)


@pytest.mark.parametrize("command", FLAGS)
def test_each_command_keeps_its_flags(cli, monkeypatch, command):
    monkeypatch.setenv("COLUMNS", "200")
    status, out, _ = cli(f"{command} --help")
    assert status == 0
    assert set(re.findall(r"--[a-z-]+", out)) >= set(FLAGS[command].split())


@pytest.mark.parametrize("command", ["run", "exact", "simulate", "trace", "compare", "sweep"])
def test_a_stored_command_repeats_with_all_its_keys_files_and_columns(
    cli, no_figures, monkeypatch, tmp_path, command
):
    stored = foxabm.open_results(STORED / command)
    released = stored.to_dict()
    monkeypatch.chdir(stored.folder)
    out = (tmp_path / "new").as_posix()
    again = printed(cli, f"{released['repeat'].removeprefix('foxabm')} --out {out}")
    private = {key for key in keys_of(released) if key.startswith("request")}
    assert keys_of(again) >= keys_of(released) - private | {"folder"}
    for path in stored.folder.rglob("*"):
        assert (tmp_path / "new" / path.relative_to(stored.folder)).exists()
    assert (tmp_path / "new" / "report.html").exists()
    tables = foxabm.open_results(again["folder"]).tables
    for name, table in stored.tables.items():
        assert set(tables[name]) >= set(table)
    for world, shares in released.get("exact", {}).items():
        for name in shares.keys() - {"error", "payoff"}:
            allowed = shares["error"] + again["exact"][world]["error"] + 1e-12
            assert again["exact"][world][name] == pytest.approx(shares[name], abs=allowed)


def test_check_keeps_its_keys_and_exit_statuses(cli, no_figures):
    foxes = foxabm.simulate(foxabm.solve("simple"), 2000, seed=1, world="good").table
    foxes.drop(columns="world").rename(columns={"belief": "q"}).to_csv("foxes.csv", index=False)
    line = "check simple foxes.csv --column belief=q --world good --method auto --alpha 1e-4"
    released = keys_of(foxabm.open_results(STORED / "check").to_dict())
    released = {key for key in released if ".bad" not in key}
    assert keys_of(printed(cli, line)) >= released
    assert cli(f"{line} --set good.p_badger=0.4")[0] == 3
    assert cli("check simple foxes.csv")[0] == 2


def test_the_flags_of_a_run_take_effect(cli, no_figures):
    line = "run simple --foxes 1e2 --seed 3 --out r --overwrite"
    first = printed(cli, f"{line} {SWITCHING} --set steps=4 --rows --engine fast --workers 1")
    assert (first["seed"], first["engine"], first["scenario"]["steps"]) == (3, "fast", 4)
    now = {"in_bad_now", "wrong_in_good_now", "wrong_in_bad_now"}
    assert set(first["exact"]["good"]) & set(first["simulated"]["bad"]) >= now
    assert "world_now" in pd.read_parquet("r/foxes.parquet")
    second = printed(cli, f"{line} --no-rows --method paper --world bad --alpha 0.01")
    assert (second["method"], second["validation"]["alpha"]) == ("paper", 0.01)
    assert list(second["simulated"]) == ["bad"]
    assert not Path("r/foxes.parquet").exists()


def test_a_sweep_keeps_its_columns(cli, no_figures):
    line = f"sweep simple --vary cost=1:2:2 --set steps=4 {SWITCHING} --foxes 200 --workers 1"
    rows = printed(cli, f"{line} --seed 1 --out s")["rows"]
    assert set(rows[0]) & set(pd.read_csv("s/sweep.csv")) >= {
        *("cost", "explores", "value", "wrong_in_good", "wrong_in_bad", "error", "problem"),
        *("unhurt_in_good", "payoff_in_good", "payoff_in_bad"),
        *("wrong_if_now_good", "wrong_if_now_bad", "alive_in_good", "alive_in_bad"),
        *("simulated_wrong_in_good", "simulated_wrong_in_bad"),
        *("verdict", "smallest_p_value", "failed_checks"),
    }
    rows = printed(cli, "sweep simple --vary actual.p_badger=0.3,0.4 --workers 1")["rows"]
    assert "believe_bad_in_actual" in rows[0]


def test_the_papers_grid_keeps_its_numbers(cli):
    exact = printed(cli, "exact cues --method paper")["exact"]
    assert exact["good"]["believe_bad"] == pytest.approx(0.08809201571149, abs=1e-12)
    assert exact["bad"]["believe_good"] == pytest.approx(0.04549982850849, abs=1e-12)

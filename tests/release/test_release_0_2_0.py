"""The names, arguments, flags, JSON keys and seeded results of 0.2.0. Later versions may add more.

Every expected value comes from a fixture that 0.2.0 itself wrote.
"""

import inspect
import json
import pkgutil
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import foxabm
from tests.release.cases_0_2_0 import CASES, FOXES, SEEDS, Counting, Fading, Moody, scenario_of
from tests.release.test_released_commands import keys_of, printed
from tests.release.test_released_foxes import comes_near_an_edge, differing

FIXTURES = Path(__file__).parent.parent / "fixtures"
STORED = FIXTURES / "format-2"
ARGUMENTS = json.loads((FIXTURES / "arguments-0.2.0.json").read_text())
BETA_LEARNER = Path(__file__).parent.parent.parent / "runs" / "beta_learner.py"

_READING = "--column --where --dug --passed --missed"
_FITTING = "--set --learners --learner --free --seed --workers --scheduler --out --overwrite --json"
FLAGS_ADDED = {
    "run": "--learner --tolerance --trials",
    "exact": "--learner --tolerance",
    "simulate": "--learner --trials",
    "trace": "--learner",
    "compare": "--learner --tolerance",
    "sweep": "--learner --tolerance",
    "check": f"--learner --tolerance {_READING}",
    "fit": f"--group {_READING} {_FITTING}",
    "recover": f"--foxes --sites --repeats --draw --from {_FITTING}",
}


@pytest.mark.parametrize("name", ARGUMENTS)
def test_each_function_keeps_its_arguments_their_order_and_their_defaults(name):
    released = ARGUMENTS[name]
    module, _, function = f"foxabm.{name}".rpartition(".")
    parameters = inspect.signature(pkgutil.resolve_name(f"{module}:{function}")).parameters
    positional = [p.name for p in parameters.values() if p.kind == p.POSITIONAL_OR_KEYWORD]
    old = released["positional"].split()
    assert positional[: len(old)] == old
    assert set(parameters) >= set(released["keyword"].split())
    assert {key: parameters[key].default for key in released["defaults"]} == released["defaults"]
    for added in parameters.keys() - {*old, *released["keyword"].split()}:
        parameter = parameters[added]
        assert parameter.default is not parameter.empty or parameter.kind == parameter.VAR_KEYWORD


@pytest.mark.parametrize("command", FLAGS_ADDED)
def test_each_command_keeps_its_flags(cli, monkeypatch, command):
    monkeypatch.setenv("COLUMNS", "200")
    status, out, _ = cli(f"{command} --help")
    assert status == 0
    assert set(re.findall(r"--[a-z-]+", out)) >= set(FLAGS_ADDED[command].split())


def test_every_kind_of_folder_is_among_the_fixtures():
    commands = {foxabm.open_results(folder).summary["command"] for folder in STORED.iterdir()}
    assert commands == {*FLAGS_ADDED, "paper"}


@pytest.mark.parametrize("command", FLAGS_ADDED)
def test_a_stored_command_repeats_with_all_its_keys_files_and_columns(
    cli, no_figures, monkeypatch, tmp_path, command
):
    stored = foxabm.open_results(STORED / command)
    released = stored.to_dict()
    monkeypatch.chdir(stored.folder)
    line = released["repeat"].removeprefix("foxabm").replace("YOUR_FILE", BETA_LEARNER.as_posix())
    status, out, errors = cli(f"{line} --json --out {(tmp_path / 'new').as_posix()}")
    assert status == (3 if command == "check" else 0), errors  # those trials have another rate
    again = json.loads(out)
    private = {key for key in keys_of(released) if key.startswith("request")}
    assert keys_of(again) >= keys_of(released) - private | {"folder"}
    for path in stored.folder.rglob("*"):
        assert (tmp_path / "new" / path.relative_to(stored.folder)).exists()
    repeated = foxabm.open_results(again["folder"])
    assert set(repeated.figure_names) >= set(stored.figure_names)
    for name, table in stored.tables.items():
        assert set(repeated.tables[name]) >= set(table)
    for path in stored.folder.glob("*.parquet"):  # the foxes and trials that the seed gave
        rows = pd.read_parquet(path)
        found = pd.read_parquet(tmp_path / "new" / path.name)[list(rows)]
        pd.testing.assert_frame_equal(found, rows, check_dtype=False, check_categorical=False)
    for world, shares in released.get("exact", {}).items():
        for name in shares.keys() - {"error", "payoff"}:
            allowed = shares["error"] + again["exact"][world]["error"] + 1e-12
            assert again["exact"][world][name] == pytest.approx(shares[name], abs=allowed)


def released_foxes(case, seed):
    stored = pd.read_parquet(FIXTURES / "foxes-0.2.0.parquet")
    chosen = stored[(stored.case == case) & (stored.seed == str(seed))]
    assert len(chosen) == FOXES
    return chosen.drop(columns=["case", "seed"]).dropna(axis="columns", how="all")


@pytest.mark.parametrize("case", CASES)
def test_both_engines_give_the_released_foxes(case):
    policy = foxabm.solve(scenario_of(case))
    for seed in SEEDS:
        for engine in ("mesa", "fast"):
            found = foxabm.simulate(policy, FOXES, seed=seed, engine=engine, workers=1).table
            odd = differing(found, released_foxes(case, seed))
            assert len(odd) <= (1 if case == "cues" else 0)
            assert all(comes_near_an_edge(policy, seed, fox) for fox in odd)


def test_a_subclass_keeps_its_own_random_numbers():
    found = foxabm.simulate(foxabm.solve("simple"), FOXES, seed=1, fox_class=Moody).table
    assert differing(found, released_foxes("subclass", 1)) == []


@pytest.fixture(scope="module")
def choices():
    return pd.read_parquet(STORED / "recover" / "trials.parquet").query("learner == 'delta'")


def test_the_likelihood_of_the_same_choices_is_the_same(choices):
    for case, released in json.loads((FIXTURES / "likelihoods-0.2.0.json").read_text()).items():
        found = foxabm.log_likelihood(scenario_of(case), choices)
        assert found.tolist() == pytest.approx(released, rel=1e-6)


def test_a_fit_with_groups_and_a_users_learner_keeps_its_keys(choices):
    task = foxabm.load(STORED / "recover" / "scenario.toml")
    grouped = choices.assign(arm=choices.fox % 2)
    fit = foxabm.fit(task, grouped, learners="constant", learner=Fading(), group="arm", seed=1)
    summary = fit.to_dict()
    assert summary["best"] in ("constant", "Fading")
    assert set(summary["learners"]["Fading"]["parameters"]) >= {"noise", "bias", "rate", "fading"}
    compared = "learner parameter first second difference scale low high t p p_adjusted"
    assert set(summary["groups"][0]) & set(fit.tables["groups"]) >= set(compared.split())
    estimated = "fox learner rate rate_low rate_high log_likelihood log_evidence converged"
    assert set(fit.table) >= {*estimated.split(), "at_prior", "no_better_than_constant"}
    plan = foxabm.recover(task, 3, 1, learners="constant", draw={"bias": (0, 1)}, seed=1)
    assert set(plan.trials) >= {"fox", "site", "step", "dug", "outcome", "learner", "repeat"}


def test_a_users_learner_and_its_parameters(cli):
    learner = Fading(rate=0.2)
    assert (learner.rate, learner.fading, Fading.rate.default) == (0.2, 0.05, 0.3)
    assert (Fading.rate.low, Fading.rate.high) == (0, 1)
    result = foxabm.run(foxabm.load("simple", {"steps": 5}), 400, learner=learner, seed=1)
    described = {"name": "Fading", "parameters": {"rate": 0.2, "fading": 0.05}, "has_belief": False}
    assert result.to_dict()["own_learner"].items() >= described.items()
    cells = foxabm.sweep("simple", {"learner.rate": [0.1, 0.2]}, learner=learner, workers=1).table
    assert cells.wrong_in_good.notna().all()
    assert "exact" in printed(cli, f"exact simple --learner {BETA_LEARNER.as_posix()}:BetaLearner")
    simulated = foxabm.run("cues", 100, learner=Counting(), seed=1, engine="fast").to_dict()
    assert "simulated" in simulated
    assert ("no_verdict" in simulated) != ("validation" in simulated)


def test_the_attributes_that_were_added():
    result = foxabm.run(foxabm.load("cues", {"steps": 4}), 400, seed=1, trials=True)
    policy, exact, foxes, verdict = result.policy, result.exact, result.population, result.verdict
    assert 0 < policy.edge_error < 0.01
    assert policy.dig_cues(belief=0.5, step=1)
    assert exact.meets_tolerance
    assert "dig_rate" in set(exact.shares) & set(exact.history) & set(foxes.history)
    columns = ["fox", "step", "world", "cue", "dug", "outcome", "badger", "alive", "belief"]
    for trials in (result.trials, foxes.trials, foxes.first_trials):
        assert list(trials)[: len(columns)] == columns
    assert verdict.audited == {"foxes": 400, "steps": len(result.trials)}
    assert verdict.first_departure is verdict.cause is None
    assert 0 <= verdict.better_policy_gain < 0.01

    wrong = foxabm.validate(exact, result.trials.assign(belief=1 - result.trials.belief))
    assert (wrong.first_departure.what, wrong.outcome) == ("belief", "fail")
    assert "good world" in wrong.cause

    model = foxabm.FoxModel(policy, 5, rng=1)
    assert len(model.run_to_end()) == 5
    assert model.death_rate == 0.05
    fox = model.foxes[0]
    assert fox.learner_state == fox.log_odds
    assert np.isfinite([fox.cue, fox.badger, fox.dug]).all()
    assert fox.habitat.name == fox.world

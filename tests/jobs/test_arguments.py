"""Tests that every option is used or refused, and that Python's errors name Python's arguments."""

import sys
from types import SimpleNamespace

import pandas as pd
import pytest

import foxabm
from foxabm import InputError
from foxabm.common import progress
from foxabm.jobs.options import Workers

TRIALS = pd.DataFrame({"fox": 1, "dug": [1, 0, 1], "outcome": [1, 0, -1]})
POLICY = foxabm.solve("simple")
CALLS = {
    "load": {"source": "simple"},
    "run": {"scenario": "simple", "foxes": 10},
    "simulate": {"policy": POLICY, "foxes": 10},
    "propagate": {"policy": POLICY},
    "sweep": {"scenario": "simple", "vary": {"cost": [1]}},
    "fit": {"scenario": "simple", "trials": TRIALS},
    "recover": {"scenario": "simple"},
    "validate": {"exact": foxabm.propagate(POLICY), "population": TRIALS},
    "open_results": {"folder": "x"},
    "FoxModel": {"policy": POLICY, "foxes": 10},
}
ARGUMENTS = {
    "load": "source changes learner",
    "run": "scenario alpha fox_class rows trials exact out overwrite progress method world",
    "simulate": "rows trials folder progress engine",
    "propagate": "progress",
    "sweep": "vary alpha engine seed",
    "fit": "trials learners free group columns where dug",
    "recover": "draw from_fit",
    "validate": "exact population alpha",
    "open_results": "folder",
    "FoxModel": "rng",
}


@pytest.mark.parametrize(
    ("function", "argument"), [(f, name) for f in ARGUMENTS for name in ARGUMENTS[f].split()]
)
def test_a_wrong_type_is_an_input_error_that_names_no_flag(function, argument):
    for value in (object(), pd.DataFrame({"a": [1, 2]})):
        with pytest.raises(InputError) as error:
            getattr(foxabm, function)(**CALLS[function] | {argument: value})
        assert "--" not in str(error.value)


@pytest.mark.parametrize(
    ("function", "options", "message"),
    [
        ("run", {"alpha": "0.01"}, "alpha must be a number"),
        ("run", {"overwrite": "no"}, "overwrite must be True or False, but it is 'no'"),
        ("run", {"exact": False, "against": "bogus"}, "against = 'bogus' is not known"),
        ("run", {"exact": False, "alpha": 0.05}, "alpha=0.05 would have no effect"),
        ("run", {"exact": False, "against": "paper"}, 'against="paper" would have no effect'),
        ("sweep", {"engine": "fast"}, 'engine="fast" would have no effect.*foxes=1000'),
        ("fit", {"columns": {"belief": "index"}}, "cannot be used"),
    ],
)
def test_an_option_that_cannot_be_used_is_refused(function, options, message):
    with pytest.raises(InputError, match=message):
        getattr(foxabm, function)(**CALLS[function] | options)


def test_a_number_of_workers_for_a_cluster_is_warned_of():
    with pytest.warns(UserWarning, match="workers=2 does not limit a Dask cluster"):
        Workers(2, SimpleNamespace(get_executor=None))


def test_a_seed_for_a_sweep_without_foxes_is_warned_of():
    with pytest.warns(UserWarning, match="seed=3 has no effect"):
        assert foxabm.sweep("simple", {"cost": 2}, seed=3).table.cost.tolist() == [2]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("fit simple t.csv --group a --group=b", "Both --group a and --group b"),
        ("run simple --learner a.py:A --learner b.py:B", "Both --learner a.py:A and"),
        ("run simple --rows --no-rows", "Both --rows and --no-rows"),
        ("sweep simple --vary cost=1 --alpha 0.05", "--alpha 0.05 would have no effect"),
        ("fit simple t.csv --set learner.bias=0.3", "learner.bias=0.3 would have no effect"),
        ("fit simple t.csv --set learner.lapse=0.1 --free lapse", "would have no effect"),
        ("recover simple --set learner.optimism=1 --learners delta", "would have no effect"),
    ],
)
def test_a_flag_that_would_be_ignored_is_refused(cli, line, message):
    status, _, error = cli(line)
    assert (status, message in error) == (2, True)


def test_a_fit_notes_the_values_of_its_scenario_that_it_does_not_use():
    scenario = foxabm.load("simple", {"learner.bias": 0.3, "learner.lapse": 0.1})
    notes = foxabm.fit(scenario, TRIALS, learners="constant", seed=1).summary["notes"]
    assert notes[-1].endswith("none of the learners: learner.bias.")


@pytest.mark.parametrize("name", ["rate_high", "noise_low", "no_better_than_constant"])
def test_a_parameter_cannot_take_the_name_of_a_column_of_results(name):
    parameters = {"rate": foxabm.Parameter(0.5, 0, 1), name: foxabm.Parameter(1)}
    learner = type("Mine", (foxabm.DeltaLearner,), parameters | {"start": lambda self: 0.0})
    with pytest.raises(InputError, match=f"Mine.{name} has the name of a column"):
        foxabm.fit("simple", TRIALS, learner=learner)


def test_a_learner_may_be_the_third_argument_of_load():
    assert isinstance(foxabm.load("simple", {}, foxabm.BayesLearner).custom_learner, foxabm.Learner)


@pytest.mark.parametrize(
    ("in_notebook", "options", "is_shown"),
    [
        (True, {}, True),
        (True, {"progress": False}, False),
        (False, {"progress": None}, False),
        (False, {"progress": True}, True),
    ],
)
def test_progress_is_shown_in_a_notebook_or_on_request(
    monkeypatch, capsys, in_notebook, options, is_shown
):
    shell = SimpleNamespace(kernel=None) if in_notebook else None
    monkeypatch.setitem(sys.modules, "IPython", SimpleNamespace(get_ipython=lambda: shell))
    monkeypatch.setattr(progress, "_SECONDS_BETWEEN_LINES", -1)  # every job counts as long
    foxabm.sweep("simple", {"cost": [1, 2]}, foxes=10, seed=1, **options)
    shown = capsys.readouterr().err
    assert ("sweep: 2 of 2 (100%)" in shown, bool(shown)) == (is_shown, is_shown)
    assert "simulate" not in shown

"""Test that a mistake in the numbers that are shown or stored changes the verdict."""

import multiprocessing
from dataclasses import replace

import pytest

import foxabm
from foxabm.jobs import compare
from foxabm.propagation import Distribution
from foxabm.validation import comparison_tables
from tests.report_text import words


def failed(verdict):
    return {name.partition(": ")[2] for name in verdict.checks.name[~verdict.checks.passed]}


def test_the_shares_of_step_1_given_as_the_last_ones_fail(monkeypatch):
    right = Distribution.to_dict

    def of_step_1(exact):
        first = exact.history.query("step == 1").set_index("world").drop(columns="step")
        return {world: row | first.loc[world].to_dict() for world, row in right(exact).items()}

    monkeypatch.setattr(Distribution, "to_dict", of_step_1)
    assert "reported shares" in failed(foxabm.run("simple", 2000, seed=1).verdict)


@pytest.mark.parametrize(
    ("step", "share"), [(3, "believe_good"), (0, "undecided"), (5, "believe_bad_unhurt")]
)
def test_a_history_that_is_wrong_only_before_the_end_fails(step, share):
    exact = foxabm.propagate("simple")
    rows = exact.history.step == step
    exact.history.loc[rows, share] = abs(exact.history[share][rows] - 0.15)
    foxes = foxabm.simulate(exact.policy, 2000, seed=1)
    assert failed(foxabm.validate(exact, foxes)) == {"reported tables"}


@pytest.mark.parametrize("name", ["beliefs", "dig_rates", "survival"])
def test_a_wrong_column_in_a_stored_table_fails(monkeypatch, name):
    right = getattr(comparison_tables, name)
    monkeypatch.setattr(
        comparison_tables, name, lambda *routes: right(*routes).eval("exact = 0.8 * exact")
    )
    assert failed(foxabm.run("simple", 2000, seed=1).verdict) == {"reported tables"}


def test_a_stored_table_of_shares_with_its_routes_swapped_fails(monkeypatch):
    def swapped(*routes):
        stored = comparison_tables.side_by_side(*routes)
        return stored | {"shares": stored["shares"].assign(route=["simulated"] * 2 + ["exact"] * 2)}

    monkeypatch.setattr("foxabm.validation.verdict.side_by_side", swapped)
    assert failed(foxabm.run("simple", 2000, seed=1).verdict) == {"reported shares"}


def test_a_table_that_agrees_only_within_a_large_error_is_inconclusive():
    exact = foxabm.propagate("simple")
    exact.history.loc[exact.history.step == 3, ["believe_good", "error"]] = 0.5
    verdict = foxabm.validate(exact, foxabm.simulate(exact.policy, 2000, seed=1))
    assert verdict.outcome == "inconclusive"
    assert "believe_good after step 3" in verdict.notes[0]


def test_a_comparison_with_its_difference_reversed_fails(monkeypatch):
    right = compare.differences_in

    def backwards(*arguments):
        return [replace(row, exact=-row.exact) for row in right(*arguments)]

    monkeypatch.setattr(compare, "differences_in", backwards)
    result = foxabm.compare("simple", foxabm.load("simple", {"cost": 0.5}), 1000, seed=1)
    assert result.layout.verdict == "fail"
    assert "reported comparison" in words(result)


@pytest.mark.skipif(
    "forkserver" not in multiprocessing.get_all_start_methods(), reason="the study needs to fork"
)
@pytest.mark.parametrize(
    ("case", "file", "right", "wrong", "verdict"),
    [
        ("delta", "learners/delta.py", "(1 - prior) *", "(1 + prior) *", "fail"),
        (
            "own stakes, from a file",
            "scenario/schema.py",
            "of_world is None",
            "of_world is not None",
            "fail",
        ),
        (
            "own stakes, from a file",
            "scenario/loading.py",
            "_read(source, changes, custom_learner)",
            "_read(source, {}, custom_learner)",
            "crash",
        ),
        ("simple", "common/log_odds.py", "0.5 + TIE]", "0.8 + TIE]", "fail"),
        (
            "cues",
            "common/log_odds.py",
            "[0.5 - TIE",
            "[0.5 + TIE",
            "fail",
        ),  # only newborns are undecided
        (
            "myopic, with exposure",
            "propagation/distribution.py",
            "x[-1, birth",
            "x[1, birth",
            "fail",
        ),
    ],
)
def test_bugs_planted_in_the_source_do_not_pass(case, file, right, wrong, verdict):
    from analysis.mutation_runs import CASES, PACKAGE, apart, run

    source = (PACKAGE / file).read_text(encoding="utf-8")
    assert right in source
    sources = {PACKAGE / file: source.replace(right, wrong, 1)}
    result = apart(run, CASES[case], sources, seconds=300)
    assert (result.verdict if result else "crash") == verdict

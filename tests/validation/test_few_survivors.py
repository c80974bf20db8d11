"""If a world has too few survivors, the note names the cause, and its advice leads to a pass."""

import re

import pytest

import foxabm


def verdict(changes, foxes=3000, **options):
    scenario = foxabm.load("simple", changes)
    return foxabm.run(scenario, foxes, seed=5, engine="fast", workers=1, **options).verdict


def note(changes, foxes=3000):
    found = verdict(changes, foxes)
    assert found.outcome == "inconclusive"
    return found.notes[0]


def number(pattern, text):
    return int(re.search(pattern, text)[1].replace(",", ""))


@pytest.mark.parametrize(("prior", "world"), [(1e-7, "bad"), (0.004, "bad"), (1 - 1e-9, "good")])
def test_a_world_with_hardly_any_births_can_be_tested_alone(prior, world):
    text = note({"prior": prior})
    assert f"With prior = {prior:.12g}" in text
    assert text.endswith(
        f'born in the {world} world. To test that world alone, add world="{world}".'
    )
    assert verdict({"prior": prior}, world=world).outcome == "pass"


@pytest.mark.parametrize("changes", [{"death_rate": 0.7}, {"steps": 600}])
def test_if_hardly_any_fox_survives_the_advice_is_fewer_steps(changes):
    text = note(changes)
    assert "With death_rate" in text
    assert "foxes" not in text
    assert verdict(changes | {"steps": number(r"at most (\d+) step", text)}).outcome == "pass"


def test_both_causes_are_named_together():
    changes = {"prior": 1e-7, "steps": 100}
    text = note(changes)
    assert all(words in text for words in ("With prior", "With death_rate", 'world="bad"'))
    assert verdict(changes, number(r"about ([\d,]+) foxes", text), world="bad").outcome == "pass"


def test_too_few_foxes_are_told_how_many_to_use():
    assert verdict({}, number(r"Use about (\d+) foxes", note({}, foxes=40))).outcome == "pass"


def test_if_no_fox_can_survive_only_a_lower_death_rate_is_advised():
    assert note({"death_rate": 1}).endswith("because death_rate = 1. Lower the death rate.")


def test_a_comparison_names_the_cause():
    doomed = foxabm.load("simple", {"death_rate": 0.7})
    assert "second scenario. A verdict of PASS needs 50" in (
        printed := repr(foxabm.compare("simple", doomed, 1000, seed=1))
    )
    assert "With death_rate = 0.7" in printed


def test_a_table_is_not_told_to_add_an_option_that_would_refuse_it():
    scenario = foxabm.load("simple", {"prior": 0.01})
    table = foxabm.simulate(foxabm.solve(scenario), 1000, seed=1).table
    text = foxabm.check(scenario, table).verdict.notes[0]
    assert text.endswith("check a table of foxes that were all born there.")


@pytest.mark.parametrize(
    ("vary", "words"),
    [({"prior": [1e-7]}, "--world bad"), ({"discount": [0.3]}, "death_rate = 0.7")],
)
def test_a_sweep_names_the_cause(vary, words):
    assert words in repr(foxabm.sweep("simple", vary, foxes=1000, seed=1, workers=1))

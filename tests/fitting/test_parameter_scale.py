"""Tests that a declared scale makes a fit independent of the units of a custom parameter."""

import math

import numpy as np
import pytest

import foxabm
from foxabm.fitting.parameter_space import DataScales, ParameterSpace
from foxabm.fitting.requested import choose_candidates
from foxabm.fitting.true_parameters import TrueParameters
from foxabm.scenario.learner_interface import fingerprint_of_learner

UNITS = (0.001, 1, 1000)


def hopeful(parameter, unit=1, name="hope"):
    """Return a delta learner whose first value is a parameter, of which `unit` make one payoff."""

    class Base(foxabm.Learner):
        def start(self):
            return getattr(self, name) / unit

        def advantage(self, state, cue):
            return state

        def learn(self, state, cue, dug, outcome):
            return np.where(dug, state + 0.3 * (outcome - state), state)

    return type("Hopeful", (Base,), {name: parameter})()


def candidate_of(learner):
    return choose_candidates(foxabm.load("simple"), [], learner, [], has_cue=False)[0]


@pytest.mark.parametrize(
    ("name", "low"), [("hope", -math.inf), ("hope", 0), ("first_value", -math.inf)]
)
def test_the_evidence_is_the_same_in_any_units(choices, name, low):
    few = choices[choices.fox.isin(choices.fox.unique()[:6])]
    evidence = []
    for unit in UNITS:
        learner = hopeful(foxabm.Parameter(0, low, scale=0.5 * unit), unit, name)
        fitted = foxabm.fit("simple", few, learners=[], learner=learner, seed=1)
        evidence.append(fitted.table.log_evidence.sum())
    assert evidence == pytest.approx([evidence[1]] * 3, abs=0.01)


@pytest.mark.parametrize("unit", UNITS)
@pytest.mark.parametrize(
    ("bounds", "expected"),
    [
        # The range is one sd of the vague prior on each side. On a log scale that sd is 1.5.
        ({}, (0.2 - 0.5, 0.2 + 0.5)),
        ({"low": 0}, (0.5 * math.exp(-1.5), 0.5 * math.exp(1.5))),
        ({"high": 1}, (1 - 0.5 * math.exp(1.5), 1 - 0.5 * math.exp(-1.5))),
    ],
)
def test_the_default_range_of_a_recovery_follows_the_scale(bounds, expected, unit):
    bounds = {end: value * unit for end, value in bounds.items()}
    learner = hopeful(foxabm.Parameter(0.2 * unit, **bounds, scale=0.5 * unit), unit)
    found = TrueParameters.of(candidate_of(learner), {}, None).ranges["hope"]
    assert np.divide(found, unit) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("declared", "sd"),
    [({"scale": 7}, 7), ({"low": -1, "high": 1}, 1.5), ({"low": -1}, 1.5), ({}, 2 * 100)],
)
def test_a_scale_or_a_bound_wins_over_the_name_first_value(declared, sd):
    free = candidate_of(hopeful(foxabm.Parameter(0, **declared), name="first_value")).free
    space = ParameterSpace(free, DataScales(advantage=100, cue_mean=0, cue_sd=1))
    one_sd = space.transformed(np.ones(len(free))) - space.transformed(np.zeros(len(free)))
    assert one_sd[space.names.index("first_value")] == pytest.approx(sd)


@pytest.mark.parametrize("scale", [0, -1, math.inf, math.nan, "large", [1], True, 10**400])
def test_a_scale_must_be_a_positive_finite_number(scale):
    with pytest.raises(foxabm.InputError, match="scale must be a positive finite number"):
        foxabm.Parameter(0, scale=scale)


def test_a_scale_is_refused_with_two_bounds():
    with pytest.raises(foxabm.InputError, match="two bounds already give the size"):
        foxabm.Parameter(0.5, 0, 1, scale=1)


def test_the_scale_is_part_of_the_fingerprint():
    learners = [hopeful(foxabm.Parameter(0, scale=scale)) for scale in (None, 1, 2, 2)]
    assert len(set(map(fingerprint_of_learner, learners))) == 3

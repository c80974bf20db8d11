"""A custom learner and a table of simulated choices, shared by the tests of fitting."""

import numpy as np
import pytest

import foxabm


class Fading(foxabm.Learner):
    """A delta learner whose value decays towards zero in each step in which it does not dig."""

    rate = foxabm.Parameter(0.3, low=0, high=1)
    fading = foxabm.Parameter(0.05, low=0, high=1)

    def start(self):
        return 0.1

    def advantage(self, state, cue):
        return state

    def learn(self, state, cue, dug, outcome):
        return np.where(dug, state + self.rate * (outcome - state), (1 - self.fading) * state)


@pytest.fixture
def fading():
    return Fading


@pytest.fixture(scope="session")
def choices():
    """The trials of 24 subjects at 6 sites, who learn far faster from badgers than from rabbits."""
    draw = {"badger_rate": (0.4, 0.7), "rabbit_rate": (0.05, 0.2), "bias": (0, 0.6)}
    study = foxabm.recover("simple", 24, 6, learners="delta-asymmetric", draw=draw, seed=1)
    return study.trials.drop(columns=["learner", "repeat"])

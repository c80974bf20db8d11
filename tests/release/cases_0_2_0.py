"""The simulations and fits whose results foxabm 0.2.0 stored in `fixtures/*-0.2.0.*`."""

import numpy as np
from scipy.special import expit

import foxabm

FOXES = 100
SEEDS = (1, 2**64 - 1)


class Fading(foxabm.Learner):
    """A state of one number, and no belief."""

    rate = foxabm.Parameter(0.3, low=0, high=1)
    fading = foxabm.Parameter(default=0.05, low=0, high=1)

    def start(self):
        return 0.1

    def advantage(self, state, cue):
        return state - 0.2 * cue

    def learn(self, state, cue, dug, outcome):
        return np.where(dug, state + self.rate * (outcome - state), (1 - self.fading) * state)


class Counting(foxabm.Learner):
    """A state of two numbers, and a belief."""

    def start(self):
        return 0, 0

    def belief(self, state):
        return expit(state[0] - state[1])

    def advantage(self, state, cue):
        return 0.8 - self.belief(state)

    def learn(self, state, cue, dug, outcome):
        return state[0] + (outcome < 0), state[1] + (outcome > 0)


class Moody(foxabm.Fox):
    """It draws random numbers of its own."""

    def __init__(self, model, number, habitat):
        super().__init__(model, number, habitat)
        self.gloom = self.random.uniform(0.3, 0.9)
        self.belief = self.gloom

    def decide(self, cue):
        return super().decide(cue) or self.rng.random() < 0.1


def _learner(**keys):
    return {f"learner.{key}": value for key, value in keys.items()}


_NOISY = _learner(noise=0.3, bias=0.1, lapse=0.05)
_DELTA = _learner(rule="delta", badger_rate=0.3, rabbit_rate=0.1)
_SWITCHING = {"switching.to_bad": 0.05, "switching.to_good": 0.1}

# Name: the bundled scenario, its changes, and any learner of the user's own.
CASES = {
    "simple": ("simple", {}, None),
    "noise": ("simple", _NOISY, None),
    "lapses and switching": ("simple", _learner(lapse=0.2) | _SWITCHING, None),
    "weights": ("simple", _learner(badger_weight=2, rabbit_weight=0.5), None),
    "known end": ("simple", _learner(knows_end=True) | {"death_rate": 0, "steps": 10}, None),
    "delta": ("simple", _DELTA | _learner(first_value=0.4), None),
    "delta with noise": ("simple", _DELTA | _NOISY | {"prior": 0.3, "bad.cost": 2}, None),
    "cues": ("cues", {}, None),
    "cues and noise": ("cues", _NOISY | _learner(cue_weight=0.5), None),
    "cues and a known end": ("cues", _learner(knows_end=True) | {"steps": 4}, None),
    "cues and delta": ("cues", _DELTA | _learner(noise=2, cue_weight=1), None),
    "one number": ("cues", _learner(noise=0.5, fading=0.1) | {"cost": 3}, Fading),
    "two numbers": ("simple", _NOISY | {"vicious_circle.strength": 0.2}, Counting),
}


def scenario_of(case):
    name, changes, learner = CASES[case]
    return foxabm.load(name, changes, learner=learner and learner())

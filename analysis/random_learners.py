"""Random learners whose state is several numbers, each in a random scenario.

They are for `analysis.several_numbers` and `analysis.benchmarks.learners`. The scenarios are those
of `random_scenarios.py`.
"""

from typing import Any

import numpy as np

import foxabm
from analysis.random_scenarios import random_scenario
from foxabm.scenario.sections import SHARED_KEYS
from runs.forgetful import Forgetful
from runs.kalman import Kalman
from runs.pearce_hall import PearceHall

Arrays = tuple[np.ndarray, ...]


class CueWeights(foxabm.Learner):
    """Learns a weight for each of `count` features of the cue, by the delta rule."""

    rate = foxabm.Parameter(0.1, low=0, high=1)

    def __init__(self, count: int = 2, **values: float) -> None:
        super().__init__(**values)
        self.count = count

    def features(self, cue: np.ndarray) -> list[Any]:
        """Return a constant and then powers of tanh(cue), which keeps the updates stable."""
        squashed = np.tanh(cue)
        return [1.0, *(squashed**power for power in range(1, self.count))]

    def start(self) -> tuple[float, ...]:
        """Return weights that make a dig look slightly worthwhile at every cue."""
        return 0.2, *[0.0] * (self.count - 1)

    def advantage(self, state: Arrays, cue: np.ndarray) -> Any:
        """Return the weighted sum of the features."""
        return sum(weight * x for weight, x in zip(state, self.features(cue), strict=True))

    def learn(self, state: Arrays, cue: np.ndarray, dug: np.ndarray, outcome: np.ndarray) -> Arrays:
        """Add rate * error * feature to each weight."""
        step = self.rate * np.where(np.isnan(outcome), 0, outcome - self.advantage(state, cue))
        return tuple(weight + step * x for weight, x in zip(state, self.features(cue), strict=True))


class Sulking(foxabm.Learner):
    """A delta learner with jumps: after a badger it counts down some steps, and seldom digs."""

    rate = foxabm.Parameter(0.3, low=0, high=1)
    pause = foxabm.Parameter(2, low=0)

    def start(self) -> tuple[float, float]:
        """Return a hopeful value, and no steps to wait."""
        return 0.5, 0.0

    def advantage(self, state: Arrays, cue: np.ndarray) -> np.ndarray:
        """Return the value, less a fixed amount while it waits or if the cue is high."""
        value, waiting = state
        return value - (waiting > 0) - 0.5 * (cue > 0.8)

    def learn(self, state: Arrays, cue: np.ndarray, dug: np.ndarray, outcome: np.ndarray) -> Arrays:
        """Update the value, and restart the wait after a badger."""
        value, waiting = state
        value = np.where(np.isnan(outcome), value, value + self.rate * (outcome - value))
        return value, np.where(outcome < 0, self.pause, np.maximum(waiting - 1, 0))


class Unchanged(foxabm.BayesLearner):
    """Overrides nothing, so it should be as quick as the built-in fox."""


FAMILIES = ("Pearce-Hall", "Kalman", "sulking", "delta", "Bayesian", "forgetful", "cue weights")


def random_case(rng: np.random.Generator, family: str, steps: int, cues: bool) -> foxabm.Scenario:
    """Draw a learner of this family in a scenario with or without cues.

    A learner with a state of one number always gets a habit, and any other gets one a third of the
    time. Two thirds of the learners choose with noise.
    """
    while (scenario := random_scenario(rng)).has_cues != cues:
        pass
    data = scenario.to_dict() | {"steps": steps}
    keys = {key: value for key, value in data["learner"].items() if key in SHARED_KEYS}
    keys["noise"] = rng.uniform(0.05, 0.5) * (rng.random() < 2 / 3)
    if family in ("delta", "Bayesian", "forgetful") or rng.random() < 1 / 3:
        keys |= {"stickiness": rng.uniform(-0.3, 0.6), "habit_rate": min(rng.uniform(0.1, 1.3), 1)}
    if family == "delta":
        keys |= {
            "rule": "delta",
            "rate": rng.uniform(0.05, 0.5),
            "first_value": rng.uniform(0.1, 1),
        }
    if family not in ("Bayesian", "forgetful"):  # only those have a belief
        data.pop("vicious_circle", None)
    if data.get("exposure", {}).get("first_step", 0) > steps:
        del data["exposure"]
    learners = {
        "Pearce-Hall": PearceHall(rate=rng.uniform(0.1, 0.9), smoothing=rng.uniform(0.1, 0.9)),
        "Kalman": Kalman(drift=rng.uniform(0.005, 0.3), curiosity=rng.uniform(0.1, 1)),
        "sulking": Sulking(rate=rng.uniform(0.05, 0.5), pause=rng.integers(1, 4)),
        "forgetful": Forgetful(memory=rng.uniform(0.7, 1)),
        "cue weights": CueWeights(int(rng.integers(2, 5)), rate=rng.uniform(0.02, 0.25)),
    }
    return foxabm.load(data | {"learner": keys}, learner=learners.get(family))

"""A fox that knows nothing of two worlds, and keeps a Beta belief about the badger rate.

foxabm run simple --learner runs/beta_learner.py:BetaLearner --set learner.curiosity=0.5
"""

import numpy as np
from scipy.special import betainc

import foxabm


class BetaLearner(foxabm.Learner):
    """Its state is the badgers and the rabbits that it has seen. It takes the stakes as equal."""

    imagined = foxabm.Parameter(1, low=0.01, high=100)  # of each occupant, before it sees any
    curiosity = foxabm.Parameter(1, low=0, high=10)  # the worth of each sd of doubt

    def start(self) -> tuple[int, int]:
        return 0, 0

    def advantage(self, state: tuple[np.ndarray, np.ndarray], cue: np.ndarray) -> np.ndarray:
        """The mean payoff of a dig, 1 - 2 rate, plus a bonus for its sd."""
        badgers, rabbits = (seen + self.imagined for seen in state)
        rate = badgers / (badgers + rabbits)
        sd = 2 * np.sqrt(rate * (1 - rate) / (badgers + rabbits + 1))
        return 1 - 2 * rate + self.curiosity * sd

    def learn(
        self,
        state: tuple[np.ndarray, np.ndarray],
        cue: np.ndarray,
        dug: np.ndarray,
        outcome: np.ndarray,
    ) -> tuple[np.ndarray, np.ndarray]:
        badgers, rabbits = state
        return badgers + (outcome < 0), rabbits + (outcome >= 0)  # NaN, for unseen, is neither

    def belief(self, state: tuple[np.ndarray, np.ndarray]) -> np.ndarray:
        """The chance that most burrows hold badgers."""
        badgers, rabbits = (seen + self.imagined for seen in state)
        return betainc(rabbits, badgers, 0.5)

"""An example of a custom learner, whose state is two numbers.

This fox knows nothing of the two worlds. It estimates the badger rate (the probability that a
burrow holds a badger) directly, with a Beta distribution. To try it, run:

    foxabm run simple --learner runs/beta_learner.py:BetaLearner --set learner.curiosity=0.5
"""

import numpy as np
from scipy.special import betainc

import foxabm


class BetaLearner(foxabm.Learner):
    """A learner whose state is the numbers of badgers and of rabbits that it has seen.

    Its posterior for the badger rate is Beta(badgers + imagined, rabbits + imagined). It assumes
    that the reward and the cost are both 1.
    """

    imagined = foxabm.Parameter(1, low=0.01, high=100)  # the prior count of each occupant
    curiosity = foxabm.Parameter(1, low=0, high=10)  # the weight of the bonus for uncertainty

    def start(self) -> tuple[int, int]:
        """Return the counts at birth: no badgers and no rabbits."""
        return 0, 0

    def advantage(self, state: tuple[np.ndarray, np.ndarray], cue: np.ndarray) -> np.ndarray:
        """Return the posterior mean of a dig's expected payoff, 1 - 2 * rate, plus a bonus.

        The bonus is `curiosity` times the posterior standard deviation of that expected payoff.
        """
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
        """Return the counts with the occupant added, if the fox saw it."""
        badgers, rabbits = state
        # An unseen outcome is NaN, for which both comparisons are false.
        return badgers + (outcome < 0), rabbits + (outcome >= 0)

    def belief(self, state: tuple[np.ndarray, np.ndarray]) -> np.ndarray:
        """Return the posterior probability that the badger rate is above one half."""
        badgers, rabbits = (seen + self.imagined for seen in state)
        return betainc(rabbits, badgers, 0.5)

"""An example of a learner with two numbers: a Kalman filter for the mean payoff of a dig.

The fox assumes that the mean payoff drifts at random, and keeps a normal belief about it, with mean
m and variance v. The variance is in units of the variance of one outcome. In each step:

    gain = v / (v + 1) if it saw an outcome, and otherwise 0
    m   += gain * (outcome - m)
    v    = (1 - gain) * v + drift

Its uncertainty grows while it passes, so a bonus for uncertainty brings it back to dig again. The
filter is Kalman's (1960, Journal of Basic Engineering 82: 35-45). Daw, O'Doherty, Dayan, Seymour
and Dolan (2006, Nature 441: 876-879) used it to model people's choices. To try it, run:

    foxabm run simple --learner runs/kalman.py:Kalman --set learner.noise=0.2
"""

import numpy as np

import foxabm

State = tuple[np.ndarray, np.ndarray]


class Kalman(foxabm.Learner):
    """A learner whose state is the mean and the variance of its estimate of a dig's payoff."""

    drift = foxabm.Parameter(0.05, low=0, high=2)  # the variance that each step adds
    curiosity = foxabm.Parameter(0.3, low=0, high=5)  # the bonus for one sd, in units of payoff

    def start(self) -> tuple[float, float]:
        """Return a mean of 0, held with the confidence that one outcome would give."""
        return 0.0, 1.0

    def advantage(self, state: State, cue: np.ndarray) -> np.ndarray:
        """Return the estimated payoff of a dig, plus a bonus for its uncertainty."""
        mean, variance = state
        return mean + self.curiosity * np.sqrt(variance)

    def learn(self, state: State, cue: np.ndarray, dug: np.ndarray, outcome: np.ndarray) -> State:
        """Return the new mean and variance."""
        mean, variance = state
        seen = ~np.isnan(outcome)
        gain = np.where(seen, variance / (variance + 1), 0.0)
        error = np.where(seen, outcome - mean, 0.0)
        return mean + gain * error, (1 - gain) * variance + self.drift

"""An example of a learner with two numbers: the Pearce-Hall rule, in its hybrid form.

The fox keeps a value V, which is the payoff that it expects from a dig, and an associability A,
which follows how surprising its recent outcomes were. It learns faster after a surprise:

    error = outcome - V
    V    += rate * A * error
    A    += smoothing * (|error| / span - A)

The span is the reward plus the cost, which keeps A between 0 and 1. The associability is from
Pearce and Hall (1980, Psychological Review 87: 532-552), and this form is from Li, Schiller,
Schoenbaum, Phelps and Daw (2011, Nature Neuroscience 14: 1250-1252). To try it, run:

    foxabm run simple --learner runs/pearce_hall.py:PearceHall --set learner.noise=0.2
"""

import numpy as np

import foxabm

State = tuple[np.ndarray, np.ndarray]


class PearceHall(foxabm.Learner):
    """A learner whose state is its value of a dig, and its associability."""

    rate = foxabm.Parameter(0.5, low=0, high=1)  # the learning rate at an associability of 1
    smoothing = foxabm.Parameter(0.3, low=0, high=1)  # how quickly the associability changes

    def start(self) -> tuple[float, float]:
        """Return a slightly hopeful value, so that the fox digs, and the highest associability."""
        return 0.1 * self.scenario.reward, 1.0

    def advantage(self, state: State, cue: np.ndarray) -> np.ndarray:
        """Return the value, since passing pays nothing."""
        value, _ = state
        return value

    def learn(self, state: State, cue: np.ndarray, dug: np.ndarray, outcome: np.ndarray) -> State:
        """Return the new value and associability. Neither changes unless the fox saw an outcome."""
        value, associability = state
        seen, error = ~np.isnan(outcome), outcome - value
        surprise = abs(error) / (self.scenario.reward + self.scenario.cost)
        return (
            np.where(seen, value + self.rate * associability * error, value),
            np.where(
                seen, associability + self.smoothing * (surprise - associability), associability
            ),
        )

"""An example of extending a built-in learner: the optimal fox, with a fading memory.

After each step its log-odds L shrink towards zero, which is a belief of one half:

    L = memory * (L + evidence)

Evidence from k steps ago therefore has the weight memory^(k + 1). This is the leaky accumulation of
evidence of Usher and McClelland (2001, Psychological Review 108: 550-592). The fox does not know
that it forgets, and so plans as the optimal fox does. To try it, run:

    foxabm run simple --learner runs/forgetful.py:Forgetful --set learner.memory=0.95
"""

import numpy as np

import foxabm


class Forgetful(foxabm.BayesLearner):
    """A Bayesian whose log-odds decay towards zero. With a `memory` of 1 it is the optimal fox."""

    memory = foxabm.Parameter(0.9, low=0, high=1)

    def learn(
        self, state: np.ndarray, cue: np.ndarray, dug: np.ndarray, outcome: np.ndarray
    ) -> np.ndarray:
        """Apply Bayes' rule, and then forget."""
        return self.memory * super().learn(state, cue, dug, outcome)

"""A custom learner, which is a user's subclass of `foxabm.Learner`, for one Mesa fox."""

from math import nan
from typing import Any, NoReturn

from foxabm.errors import InputError
from foxabm.planning.policy import Policy
from foxabm.population.learning.base import ScalarLearner


class ScalarCustomLearner(ScalarLearner):
    """An adapter that calls a custom learner for one fox at a time.

    Without cues, the learner is always given a cue of 0.
    """

    def __init__(self, policy: Policy) -> None:
        super().__init__(policy)
        self._learner, self._name = policy.learner, type(policy.scenario.custom_learner).__name__
        self.first_state = self._learner.start()

    def advantage(self, state: Any, cue: float, step: int) -> float:
        """Return the custom learner's advantage of digging."""
        return float(self._learner.advantage(state, cue if self.has_cues else 0.0, step))

    def learn(
        self,
        state: Any,
        cue: float,
        badger: bool | None,
        dug: bool,
        payoffs: tuple[float, ...],
        step: int,
    ) -> Any:
        """Return the custom learner's next state. Its `outcome` is NaN if no occupant was seen."""
        outcome = nan if badger is None else payoffs[1 if badger else 0]
        cue = cue if self.has_cues else 0.0
        return self._learner.learn(state, cue, dug, outcome, bool(badger), step)

    def belief(self, state: Any) -> float:
        """Return the custom learner's belief, or one made from its advantage if it defines none."""
        return float(self._learner.belief(state))

    def state_at_log_odds(self, log_odds: float) -> NoReturn:
        """Raise `InputError`, since a custom learner's state cannot be found from a belief."""
        raise InputError(
            f"A fox's belief cannot be set with the custom learner {self._name}, because a belief "
            "does not determine that learner's state. Set the fox's learner_state instead."
        )

"""A custom learner for one Mesa fox."""

from math import nan
from typing import Any, NoReturn

from foxabm.errors import InputError
from foxabm.planning.policy import Policy
from foxabm.population.learning.base import ScalarLearner


class ScalarCustomLearner(ScalarLearner):
    """A user's learner, called for one fox at a time."""

    def __init__(self, policy: Policy) -> None:
        super().__init__(policy)
        self._learner, self._name = policy.learner, type(policy.scenario.custom_learner).__name__
        self.first_state = self._learner.start()

    def advantage(self, state: Any, cue: float, step: int) -> float:
        return float(self._learner.advantage(state, cue if self.has_cues else 0.0))

    def learn(
        self, state: Any, cue: float, badger: bool | None, dug: bool, payoffs: tuple[float, ...]
    ) -> Any:
        outcome = nan if badger is None else payoffs[1 if badger else 0]
        return self._learner.learn(state, cue if self.has_cues else 0.0, dug, outcome, badger)

    def belief(self, state: Any) -> float:
        return float(self._learner.belief(state))

    def state_at_log_odds(self, log_odds: float) -> NoReturn:
        raise InputError(
            f"A fox's belief cannot be set under {self._name}, whose state it only sums up. "
            "Set the fox's learner_state."
        )

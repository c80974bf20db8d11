"""What every kind of mind does for a fox, and the choice rule that they share.

A mind keeps nothing about any one fox: each fox carries its own `learner_state`.
The exact route has its own learners and choice rule, but a mind takes its parameters and its plan
from them. `validation/reference.py` checks what the two share.
"""

from abc import ABC, abstractmethod
from math import exp
from typing import Any

from foxabm.common.log_odds import logit
from foxabm.learners.choice import ROUNDING_OF_BIAS
from foxabm.planning.policy import Policy
from foxabm.population.learning.dig_tables import DigTable


def logistic(log_odds: float) -> float:
    return 1 / (1 + exp(-log_odds)) if log_odds > -700 else 0.0


class ScalarLearner(ABC):
    first_state: Any

    def __init__(self, policy: Policy) -> None:
        settings = policy.scenario.learner
        self.noise, self.lapse = settings.noise, settings.lapse
        # For each step in turn, if they leave nothing to chance.
        self.dig_tables: list[DigTable] = []
        self.has_cues = policy.scenario.has_cues
        self.bias, self.cue_weight = settings.bias, settings.cue_weight if self.has_cues else 0.0

    def dig_chance(self, state: Any, cue: float, step: int) -> float:
        """lapse / 2 + (1 - lapse) logistic((advantage + bias - cue_weight cue) / noise)."""
        net_advantage = self.advantage(state, cue, step) + self.bias - self.cue_weight * cue
        if self.noise:
            return self.with_lapses(logistic(net_advantage / self.noise))
        return self.with_lapses(net_advantage > ROUNDING_OF_BIAS * abs(self.bias))

    def with_lapses(self, probability: float) -> float:
        return self.lapse / 2 + (1 - self.lapse) * probability

    @abstractmethod
    def advantage(self, state: Any, cue: float, step: int) -> float:
        """What the fox thinks that digging gains over passing."""

    @abstractmethod
    def learn(
        self, state: Any, cue: float, badger: bool | None, dug: bool, payoffs: tuple[float, ...]
    ) -> Any:
        """The fox's next state. `badger` is None if it did not see the occupant."""

    @abstractmethod
    def belief(self, state: Any) -> float:
        """The probability that the world is bad, or what stands in for it."""

    @abstractmethod
    def state_at_log_odds(self, log_odds: float) -> Any:
        """The state of a fox that has this belief."""

    def log_odds(self, state: Any) -> float:
        return float(logit(self.belief(state)))

    def state_at_belief(self, belief: float) -> Any:
        return self.state_at_log_odds(float(logit(belief)))

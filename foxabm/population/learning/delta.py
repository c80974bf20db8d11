"""The delta rule for one Mesa fox."""

from foxabm.common.log_odds import TIE
from foxabm.learners import DeltaRule
from foxabm.learners.delta import CANCELS
from foxabm.planning.policy import Policy
from foxabm.population.learning.base import ScalarLearner, logistic

# A value is shown as the belief logistic(-STEEPNESS value / stake), kept clear of "undecided".
STEEPNESS = 4.0
MIN_LOG_ODDS = 40 * TIE


class ScalarDeltaLearner(ScalarLearner):
    """Its state is one value: what it expects of a dig. It knows nothing of worlds."""

    def __init__(self, policy: Policy) -> None:
        super().__init__(policy)
        settings = DeltaRule.of(policy.scenario)
        self.first_state = float(settings.first_value)
        self.rabbit_rate, self.badger_rate = settings.rabbit_rate, settings.badger_rate
        self.reward, self.cost = settings.as_belief.reward, settings.as_belief.cost

    def advantage(self, value: float, cue: float, step: int) -> float:
        return value

    def learn(
        self, value: float, cue: float, badger: bool | None, dug: bool, payoffs: tuple[float, ...]
    ) -> float:
        """value += rate (outcome - value)."""
        if badger is None:
            return value
        rate = self.badger_rate if badger else self.rabbit_rate
        learned = value + rate * (payoffs[1 if badger else 0] - value)
        return learned if abs(learned) > CANCELS * abs(value) else 0.0

    def belief(self, value: float) -> float:
        return logistic(self.log_odds(value))

    def log_odds(self, value: float) -> float:
        if value > 0:
            return -max(STEEPNESS * value / self.reward, MIN_LOG_ODDS)
        return max(STEEPNESS * -value / self.cost, MIN_LOG_ODDS) if value else 0.0

    def state_at_log_odds(self, log_odds: float) -> float:
        return -log_odds / STEEPNESS * (self.cost if log_odds > 0 else self.reward)

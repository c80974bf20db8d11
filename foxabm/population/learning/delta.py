"""The delta rule for one Mesa fox.

A delta learner has a *value*, which is the payoff that it expects from a dig, and no real belief.
So that it can be compared with a Bayesian, its value is reported as a belief:

    belief = logistic(-STEEPNESS * value / payoff size)

The payoff size is the largest reward if the value is positive, and the largest cost if it is
negative. So the fox "believes bad" exactly when it expects a negative payoff from a dig.
"""

from foxabm.common.log_odds import TIE
from foxabm.learners import DeltaRule
from foxabm.learners.delta import ROUNDING_OF_VALUE
from foxabm.planning.policy import Policy
from foxabm.population.learning.base import ScalarLearner, logistic

STEEPNESS = 4.0  # sets only the scale of the reported belief, and not which side of 0.5 it is on
# The log-odds are at least this far from 0, so that only a value of exactly 0 is undecided.
MIN_LOG_ODDS = 40 * TIE


class ScalarDeltaLearner(ScalarLearner):
    """A learner whose state is the payoff that it expects from a dig. It has no model of worlds."""

    def __init__(self, policy: Policy) -> None:
        super().__init__(policy)
        settings = DeltaRule.of(policy.scenario)
        self.first_state = float(settings.first_value)
        self.rabbit_rate, self.badger_rate = settings.rabbit_rate, settings.badger_rate
        self.reward, self.cost = settings.as_belief.reward, settings.as_belief.cost

    def advantage(self, value: float, cue: float, step: int) -> float:
        """Return the value itself, since passing pays nothing."""
        return value

    def learn(
        self,
        value: float,
        cue: float,
        badger: bool | None,
        dug: bool,
        payoffs: tuple[float, ...],
        step: int,
    ) -> float:
        """Return value + rate * (payoff - value), or the same value if no occupant was seen.

        A result that differs from zero only by rounding error is made exactly zero.
        """
        if badger is None:
            return value
        rate = self.badger_rate if badger else self.rabbit_rate
        learned = value + rate * (payoffs[1 if badger else 0] - value)
        return learned if abs(learned) > ROUNDING_OF_VALUE * abs(value) else 0.0

    def belief(self, value: float) -> float:
        """Return the belief that is reported for this value."""
        return logistic(self.log_odds(value))

    def log_odds(self, value: float) -> float:
        """Return the log-odds of the reported belief, -STEEPNESS * value / payoff size."""
        if value > 0:
            return -max(STEEPNESS * value / self.reward, MIN_LOG_ODDS)
        return max(STEEPNESS * -value / self.cost, MIN_LOG_ODDS) if value else 0.0

    def state_at_log_odds(self, log_odds: float) -> float:
        """Return the value whose reported belief has these log-odds."""
        return -log_odds / STEEPNESS * (self.cost if log_odds > 0 else self.reward)

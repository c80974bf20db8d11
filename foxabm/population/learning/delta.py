"""The minds that are not Bayesian: the delta rule, and a user's own learner."""

from math import nan
from typing import TYPE_CHECKING, Any, NoReturn

from foxabm.common.log_odds import TIE
from foxabm.errors import InputError
from foxabm.learners import DeltaRule
from foxabm.learners.delta import CANCELS
from foxabm.planning.policy import Policy
from foxabm.population.learning.base import ScalarLearner, logistic
from foxabm.population.learning.bayesian import ScalarBayesLearner

if TYPE_CHECKING:
    from foxabm.population.fox import Fox

# A value is shown as the belief logistic(-STEEPNESS value / stake), kept clear of "undecided".
STEEPNESS = 4.0
LEAST_LEAN = 40 * TIE


def scalar_learner_for(policy: Policy) -> ScalarLearner:
    if policy.scenario.custom_learner is not None:
        return ScalarCustomLearner(policy)
    return ScalarBayesLearner(policy) if policy.scenario.is_bayesian else ScalarDeltaLearner(policy)


def _outcome(fox: "Fox", badger: bool | None) -> float:
    """The occupant's payoff, or NaN if the fox did not see it."""
    return nan if badger is None else fox.habitat.payoffs[1 if badger else 0]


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

    def learn(self, fox: "Fox", cue: float, badger: bool | None) -> float:
        """value += rate (outcome - value)."""
        value = fox.learner_state
        if badger is None:
            return value
        rate = self.badger_rate if badger else self.rabbit_rate
        learned = value + rate * (_outcome(fox, badger) - value)
        return learned if abs(learned) > CANCELS * abs(value) else 0.0

    def belief(self, value: float) -> float:
        return logistic(self.log_odds(value))

    def log_odds(self, value: float) -> float:
        if value > 0:
            return -max(STEEPNESS * value / self.reward, LEAST_LEAN)
        return max(STEEPNESS * -value / self.cost, LEAST_LEAN) if value else 0.0

    def state_at_log_odds(self, log_odds: float) -> float:
        return -log_odds / STEEPNESS * (self.cost if log_odds > 0 else self.reward)


class ScalarCustomLearner(ScalarLearner):
    """A user's learner, called for one fox at a time."""

    def __init__(self, policy: Policy) -> None:
        super().__init__(policy)
        self._learner, self._name = policy.learner, type(policy.scenario.custom_learner).__name__
        self.first_state = self._learner.start()

    def advantage(self, state: Any, cue: float, step: int) -> float:
        return float(self._learner.advantage(state, cue if self.hears_cues else 0.0))

    def learn(self, fox: "Fox", cue: float, badger: bool | None) -> Any:
        heard = cue if self.hears_cues else 0.0
        return self._learner.learn(fox.learner_state, heard, fox.dug, _outcome(fox, badger), badger)

    def belief(self, state: Any) -> float:
        return float(self._learner.belief(state))

    def state_at_log_odds(self, log_odds: float) -> NoReturn:
        raise InputError(
            f"A fox's belief cannot be set under {self._name}, whose state it only sums up. "
            "Set the fox's learner_state."
        )

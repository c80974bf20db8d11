"""The methods that every scalar learner has, and the choice rule that they share.

A scalar learner keeps nothing about any one fox. Each fox carries its own `learner_state`, and
passes it in as `state`.

The exact route has separate learners and a separate choice rule, in `foxabm/learners/`. A scalar
learner does share its parameters, its dig region and its value function with that route, so a
mistake in those would affect both routes. `validation/reference.py` checks for that.
"""

from abc import ABC, abstractmethod
from math import exp
from typing import Any

from foxabm.common.log_odds import logit
from foxabm.learners.choice import ROUNDING_OF_BIAS
from foxabm.planning.policy import Policy
from foxabm.population.learning.dig_tables import DigTable


def logistic(log_odds: float) -> float:
    """Return 1 / (1 + exp(-log_odds)). Below -700, where `exp` is near overflow, return 0."""
    return 1 / (1 + exp(-log_odds)) if log_odds > -700 else 0.0


class ScalarLearner(ABC):
    """A rule of learning and choosing, applied to one fox at a time.

    `first_state` is the state of a newborn fox. `noise`, `lapse`, `bias`, `cue_weight`,
    `stickiness` and `habit_rate` are the scenario's settings for the choice rule.
    """

    first_state: Any

    def __init__(self, policy: Policy) -> None:
        settings = policy.scenario.learner
        self.noise, self.lapse = settings.noise, settings.lapse
        # A dig table for each step. The list is empty unless the tables decide every choice.
        self.dig_tables: list[DigTable] = []
        self.has_cues = policy.scenario.has_cues
        self.bias, self.cue_weight = settings.bias, settings.cue_weight if self.has_cues else 0.0
        self.stickiness, self.habit_rate = settings.stickiness, settings.habit_rate
        self.tie_margin = ROUNDING_OF_BIAS * (abs(self.bias) + abs(self.stickiness))

    def dig_chance(self, state: Any, cue: float, step: int, habit: float) -> float:
        """Return the probability that a fox in this state chooses to dig.

        The choice rule is:

            net advantage = advantage + stickiness * habit + bias - cue_weight * cue
            probability = lapse / 2 + (1 - lapse) * logistic(net advantage / noise)

        Without noise, the logistic is 1 if the net advantage is above zero by more than rounding
        error, and otherwise 0.
        """
        advantage = self.advantage(state, cue, step) + self.stickiness * habit
        net_advantage = advantage + self.bias - self.cue_weight * cue
        if self.noise:
            return self.with_lapses(logistic(net_advantage / self.noise))
        return self.with_lapses(net_advantage > self.tie_margin)

    def with_lapses(self, probability: float) -> float:
        """Return the probability of digging once lapses, which are coin tosses, are included."""
        return self.lapse / 2 + (1 - self.lapse) * probability

    @abstractmethod
    def advantage(self, state: Any, cue: float, step: int) -> float:
        """Return how much more the fox expects from digging than from passing, in payoff units."""

    @abstractmethod
    def learn(
        self,
        state: Any,
        cue: float,
        badger: bool | None,
        dug: bool,
        payoffs: tuple[float, ...],
        step: int,
    ) -> Any:
        """Return the fox's state after a step.

        `badger` says whether the occupant was a badger, and is None if the fox did not see it.
        `payoffs` holds the payoffs of a rabbit and of a badger in the fox's true world.
        """

    @abstractmethod
    def belief(self, state: Any) -> float:
        """Return the probability that the world is bad, or the number reported in its place."""

    @abstractmethod
    def state_at_log_odds(self, log_odds: float) -> Any:
        """Return the state of a fox whose belief has these log-odds."""

    def log_odds(self, state: Any) -> float:
        """Return the log-odds of the belief of a fox in this state."""
        return float(logit(self.belief(state)))

    def state_at_belief(self, belief: float) -> Any:
        """Return the state of a fox that has this belief."""
        return self.state_at_log_odds(float(logit(belief)))

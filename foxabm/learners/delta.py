"""The delta rule, also called the Rescorla-Wagner rule.

This learner knows nothing of the two worlds, and ignores the cue. Its state is one number, its
*value*, which estimates the payoff of a dig. Whenever it sees an occupant, it moves the value part
of the way towards that occupant's payoff.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from foxabm.common.log_odds import Array
from foxabm.errors import InputError
from foxabm.learners.rule import Rule, ValueAsBelief
from foxabm.scenario import Scenario

# Where two terms cancel to give a value, a result of at most this fraction of the first term is
# taken for rounding error and set to zero. The sign of the value decides whether a fox digs.
ROUNDING_OF_VALUE = 1e-13


@dataclass(frozen=True, eq=False)
class DeltaRule(Rule):
    """The delta learner.

    `badger_rate` and `rabbit_rate` are its learning rates on seeing each occupant, and
    `first_value` is its value at birth. `as_belief` converts a value to the belief that results
    show.
    """

    badger_rate: Any
    rabbit_rate: Any
    first_value: Any
    as_belief: ValueAsBelief

    @classmethod
    def of(cls, scenario: Scenario) -> "DeltaRule":
        """Return a scenario's delta learner, with defaults for any settings that it omits."""
        settings, first_value = scenario.learner, scenario.learner.first_value
        if first_value is None:
            first_value = mean_payoff_under_prior(scenario, scenario.prior)
        return cls(
            settings.rate if settings.badger_rate is None else settings.badger_rate,
            settings.rate if settings.rabbit_rate is None else settings.rabbit_rate,
            first_value,
            ValueAsBelief.of(scenario),
        )

    def start(self) -> Any:
        """Return the value at birth."""
        return self.first_value

    def advantage(self, state: Any, cue: Any, step: Any = 1) -> Array:
        """Return the value itself, since passing pays nothing."""
        return state

    def learn(
        self, state: Any, cue: Any, dug: Any, outcome: Any, badger: Any, step: int = 1
    ) -> Array:
        """Return value + rate * (outcome - value), or the same value if no occupant was seen."""
        seen = ~np.isnan(outcome)
        rate = np.where(badger, self.badger_rate, self.rabbit_rate) * seen
        value = state + rate * (np.where(seen, outcome, 0.0) - state)
        return np.where(np.abs(value) > ROUNDING_OF_VALUE * np.abs(state), value, 0.0)

    def belief(self, state: Any) -> Array:
        """Return the belief that stands for this value in results."""
        return self.as_belief(state)


def mean_payoff_under_prior(scenario: Scenario, prior: Any) -> Any:
    """Return the expected payoff of a dig, if the world is bad with probability `prior`.

    This is a delta learner's default first value. It is exactly zero if the two worlds' payoffs
    cancel to within rounding error.
    """
    in_good = (1 - prior) * scenario.mean_payoff(scenario.good)
    mean = in_good + prior * scenario.mean_payoff(scenario.bad)
    return mean * (abs(mean) > ROUNDING_OF_VALUE * abs(in_good)) + 0.0


def require_rates(rule: DeltaRule, name: str) -> DeltaRule:
    """Return the rule, or raise `InputError` if the learner called `name` was given no rates."""
    if rule.badger_rate is None or rule.rabbit_rate is None:
        raise InputError(
            f"{name} needs a learning rate. Set learner.rate, or both learner.badger_rate and "
            "learner.rabbit_rate."
        )
    return rule

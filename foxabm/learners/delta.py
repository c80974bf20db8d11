"""The Rescorla-Wagner learner. Its state is one value, and it knows nothing of worlds."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from foxabm.common.log_odds import Array
from foxabm.learners.rule import Rule, ValueAsBelief
from foxabm.scenario import Scenario

CANCELS = 1e-13  # a value this small beside the one before is zero, but for rounding


@dataclass(frozen=True, eq=False)
class DeltaRule(Rule):
    badger_rate: Any
    rabbit_rate: Any
    first_value: Any
    as_belief: ValueAsBelief

    @classmethod
    def of(cls, scenario: Scenario) -> "DeltaRule":
        keys, first_value = scenario.learner, scenario.learner.first_value
        if first_value is None:
            first_value = mean_payoff_under_prior(scenario, scenario.prior)
        return cls(
            keys.rate if keys.badger_rate is None else keys.badger_rate,
            keys.rate if keys.rabbit_rate is None else keys.rabbit_rate,
            first_value,
            ValueAsBelief.of(scenario),
        )

    def start(self) -> Any:
        return self.first_value

    def advantage(self, state: Any, cue: Any, step: Any = 1) -> Array:
        return state

    def learn(self, state: Any, cue: Any, dug: Any, outcome: Any, badger: Any) -> Array:
        """value += rate * (outcome - value), on seeing an occupant."""
        seen = ~np.isnan(outcome)
        rate = np.where(badger, self.badger_rate, self.rabbit_rate) * seen
        value = state + rate * (np.where(seen, outcome, 0.0) - state)
        return np.where(np.abs(value) > CANCELS * np.abs(state), value, 0.0)

    def belief(self, state: Any) -> Array:
        return self.as_belief(state)


def mean_payoff_under_prior(scenario: Scenario, prior: Any) -> Any:
    in_good = (1 - prior) * scenario.mean_payoff(scenario.good)
    mean = in_good + prior * scenario.mean_payoff(scenario.bad)
    return mean * (abs(mean) > CANCELS * abs(in_good)) + 0.0

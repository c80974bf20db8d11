"""A learner as the package calls it."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from scipy.special import expit

from foxabm.common.log_odds import TIE, Array
from foxabm.scenario import Scenario

State = Any  # a number or an array, or a tuple of them


@dataclass(frozen=True, eq=False)
class Rule(ABC):
    """`Learner`'s four methods, which are also told the step and the kind of occupant.

    Every argument and parameter may be an array, and they broadcast.
    """

    @abstractmethod
    def start(self) -> State:
        """The state at birth."""

    @abstractmethod
    def advantage(self, state: State, cue: Any, step: Any = 1) -> Array:
        """What digging gains over passing in this step, counted from 1, in payoff units."""

    @abstractmethod
    def learn(self, state: State, cue: Any, dug: Any, outcome: Any, badger: Any) -> State:
        """The next state. If the occupant was not seen, `outcome` is NaN and `badger` unread."""

    @abstractmethod
    def belief(self, state: State) -> Array:
        """The probability that the world is bad, or what stands in for it."""

    def varied(self, **values: Any) -> Self:
        """A copy with other values of its parameters, unchecked."""
        return replace(self, **values)


@dataclass(frozen=True)
class ValueAsBelief:
    """The belief shown for a learner that has only a value. No result depends on its scale.

        belief = logistic(-4 value / stake)

    The stake is the largest reward for a value above zero, and the largest cost for one below.
    Only a value of exactly zero is undecided.
    """

    reward: float
    cost: float

    @classmethod
    def of(cls, scenario: Scenario) -> "ValueAsBelief":
        payoffs = scenario.true_payoffs
        reward, cost = max(payoffs), -min(payoffs)
        return cls(reward or cost or 1.0, cost or reward or 1.0)

    def __call__(self, value: Any) -> Array:
        stake = np.where(value > 0, self.reward, self.cost)
        lean = np.maximum(4 * np.abs(value) / stake, 40 * TIE)  # clear of the undecided class
        return expit(-np.sign(value) * lean)

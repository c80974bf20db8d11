"""The interface through which foxabm calls any learner, whether built in or custom.

This module also defines the belief that is reported for a learner that keeps no belief.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from scipy.special import expit

from foxabm.common.log_odds import TIE, Array
from foxabm.scenario import Scenario

State = Any  # what a learner has learned: a number or an array, or a tuple of them


@dataclass(frozen=True, eq=False)
class Rule(ABC):
    """The base class of learners inside foxabm.

    It has the methods of the public `Learner`, and is always given the arguments `step` and
    `badger`, which are optional there. Every other argument and every parameter may be an array,
    and they broadcast against each other.
    """

    @abstractmethod
    def start(self) -> State:
        """Return the state at birth."""

    @abstractmethod
    def advantage(self, state: State, cue: Any, step: Any = 1) -> Array:
        """Return how much more the learner expects from digging than from passing.

        The result is in units of payoff. Steps are counted from 1.
        """

    @abstractmethod
    def learn(
        self, state: State, cue: Any, dug: Any, outcome: Any, badger: Any, step: int = 1
    ) -> State:
        """Return the state after one step.

        `outcome` is the occupant's payoff, and `badger` is whether the occupant is a badger. If
        the fox did not see the occupant, `outcome` is NaN and `badger` has no effect.
        """

    @abstractmethod
    def belief(self, state: State) -> Array:
        """Return the probability that the world is bad, or the number reported in its place."""

    def varied(self, **values: Any) -> Self:
        """Return a copy with new values for the named parameters. The values are not checked."""
        return replace(self, **values)


@dataclass(frozen=True)
class ValueAsBelief:
    """Converts a value to a belief, for a learner that keeps only the value of a dig.

        belief = logistic(-4 * value / payoff_size)

    The payoff size is `reward`, the largest reward, for a value above zero. It is `cost`, the
    largest cost, for a value below zero. A fox thus believes bad when its value is negative, and
    is undecided only when its value is exactly zero. The factor 4 is arbitrary: it changes the
    beliefs that are shown, but not which foxes believe good or bad.
    """

    reward: float
    cost: float

    @classmethod
    def of(cls, scenario: Scenario) -> "ValueAsBelief":
        """Return the conversion for the payoffs of a scenario's true worlds.

        If one payoff size is zero, the other takes its place. If both are zero, 1 is used.
        """
        payoffs = scenario.true_payoffs
        reward, cost = max(payoffs), -min(payoffs)
        return cls(reward or cost or 1.0, cost or reward or 1.0)

    def __call__(self, value: Any) -> Array:
        """Return the belief that stands for each value."""
        payoff_size = np.where(value > 0, self.reward, self.cost)
        # Log-odds of 40 * TIE put a belief 10 * TIE from 0.5, well outside the undecided class.
        abs_log_odds = np.maximum(4 * np.abs(value) / payoff_size, 40 * TIE)
        return expit(-np.sign(value) * abs_log_odds)

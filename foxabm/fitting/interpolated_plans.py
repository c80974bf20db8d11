"""Approximate a Bayesian learner whose policy depends on a free parameter.

A key such as `discount` or `cost` changes the learner's plan (its optimal value function), and so
its policy. Solving again at every value that a fit tries would take hours. Instead it is solved
at a few fixed values of the key, called nodes. The learner of each node is replayed on the trials,
and a cubic spline interpolates their advantages. A spline is linear in the values that it passes
through, so at the value x:

    advantage(x) = sum over nodes j of weight_j(x) * advantage_j

Here weight_j is the spline that is 1 at node j and 0 at every other node.
"""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.special import expit, logit

from foxabm.common.log_odds import Array
from foxabm.errors import InputError, option
from foxabm.fitting.parameter_space import FreeParameter
from foxabm.learners import Rule, State
from foxabm.planning import solve
from foxabm.scenario import Scenario, load

_NODES = 21
_PROBABILITY_BOUNDS = 0.01, 0.99  # for a key that lies between 0 and 1


def bounded_parameter(scenario: Scenario, key: str) -> FreeParameter:
    """Return the key as a free parameter, with finite bounds between which to place the nodes.

    A cue's mean may move 2 sd either way from its value in the scenario, and a cue's sd may halve
    or double. A reward or cost lies between 0 and 4 times its value, or 4 times the largest
    absolute payoff if its value is 0. Any other key lies between 0.01 and 0.99.
    """
    *tables, name = key.split(".")
    part: Any = scenario
    for table in tables:
        part = getattr(part, table, None)
    value = getattr(part, name, None)
    if value is None:
        raise InputError(
            f"{option('free', key)} needs a value to start from. Give it in the scenario."
        )
    if name == "mean":
        low, high = value - 2 * part.sd, value + 2 * part.sd
    elif name == "sd":
        low, high = value / 2, 2 * value
    elif name in ("reward", "cost"):
        low, high = 0, 4 * (value or max(map(abs, scenario.true_payoffs)))
    else:
        low, high = _PROBABILITY_BOUNDS
    return FreeParameter(key, min(max(value, low), high), low, high)


@dataclass(frozen=True, eq=False)
class InterpolatedPlans(Rule):
    """A learning rule that interpolates between Bayesian learners solved at several nodes.

    Its state is a tuple, with the state of each node's learner.

    Attributes
    ----------
    key : str
        The scenario key that differs between the nodes.
    rules : tuple of Rule
        The learner at each node.
    spline : CubicSpline
        The function from a value of the key to the weight of each node.
    weights : array
        The weights at the current values of the key, as [node, ...].
    """

    key: str
    rules: tuple[Rule, ...]
    spline: CubicSpline
    weights: Array

    @classmethod
    def of(cls, scenario: Scenario, free: FreeParameter) -> "InterpolatedPlans":
        """Solve the scenario at nodes that run from the parameter's lower bound to its upper."""
        if (free.low, free.high) == _PROBABILITY_BOUNDS:
            # A plan changes fastest near 0 and 1, so the nodes are evenly spaced in log-odds.
            nodes = expit(np.linspace(logit(free.low), logit(free.high), _NODES))
        else:
            nodes = np.linspace(free.low, free.high, _NODES)
        rules = tuple(solve(load(scenario, {free.name: node})).learner for node in nodes)
        spline = CubicSpline(nodes, np.eye(_NODES), axis=1)
        return cls(free.name, rules, spline, spline(free.default))

    def varied(self, **values: Any) -> Self:
        """Return a copy with new parameter values. A value of `key` changes only the weights."""
        weights = self.spline(values.pop(self.key)) if self.key in values else self.weights
        rules = tuple(rule.varied(**values) for rule in self.rules)
        return replace(self, rules=rules, weights=weights)

    def start(self) -> State:
        """Return the first state of each node's learner."""
        return tuple(rule.start() for rule in self.rules)

    def advantage(self, state: State, cue: Any, step: Any = 1) -> Array:
        """Return the interpolated advantage of digging."""
        return self._weighted_sum(
            [rule.advantage(part, cue, step) for rule, part in self._rules_and_states(state)]
        )

    def learn(
        self, state: State, cue: Any, dug: Any, outcome: Any, badger: Any, step: int = 1
    ) -> State:
        """Return the state of each node's learner after this trial."""
        return tuple(
            rule.learn(part, cue, dug, outcome, badger, step)
            for rule, part in self._rules_and_states(state)
        )

    def belief(self, state: State) -> Array:
        """Return the interpolated belief, clipped to [0, 1] because a spline can overshoot."""
        return self._weighted_sum(
            [rule.belief(part) for rule, part in self._rules_and_states(state)]
        ).clip(0, 1)

    def _rules_and_states(self, state: State) -> list[tuple[Rule, State]]:
        return list(zip(self.rules, state, strict=True))

    def _weighted_sum(self, values: list[Array]) -> Any:
        return sum(weight * value for weight, value in zip(self.weights, values, strict=True))

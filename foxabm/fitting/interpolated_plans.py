"""A Bayesian with a free key that changes its plan, such as `discount` or `cost`.

Solving afresh at every point would take hours. So a few learners are solved, at nodes
across the key's span, and all live through the trials. The advantage at any other value is a cubic
spline through theirs.
"""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.special import expit, logit

from foxabm.common.log_odds import Array
from foxabm.errors import InputError
from foxabm.fitting.parameter_space import Free
from foxabm.learners import Rule, State
from foxabm.planning import solve
from foxabm.scenario import Scenario, load

_NODES = 21
_CHANCES = 0.01, 0.99


def span_of(scenario: Scenario, key: str) -> Free:
    """The key as a free parameter, between the bounds within which plans are solved."""
    *tables, name = key.split(".")
    part: Any = scenario
    for table in tables:
        part = getattr(part, table, None)
    value = getattr(part, name, None)
    if value is None:
        raise InputError(f"--free {key} needs a value to start from. Give it in the scenario.")
    if name == "mean":
        low, high = value - 2 * part.sd, value + 2 * part.sd
    elif name == "sd":
        low, high = value / 2, 2 * value
    elif name in ("reward", "cost"):
        low, high = 0, 4 * (value or max(map(abs, scenario.true_payoffs)))
    else:
        low, high = _CHANCES
    return Free(key, min(max(value, low), high), low, high)


@dataclass(frozen=True, eq=False)
class InterpolatedPlans(Rule):
    key: str
    rules: tuple[Rule, ...]
    spline: CubicSpline  # from the key's value to the weight of each rule
    weights: Array  # [rule, ...]

    @classmethod
    def of(cls, scenario: Scenario, free: Free) -> "InterpolatedPlans":
        if (free.low, free.high) == _CHANCES:  # a plan changes fastest near 0 and 1
            nodes = expit(np.linspace(logit(free.low), logit(free.high), _NODES))
        else:
            nodes = np.linspace(free.low, free.high, _NODES)
        rules = tuple(solve(load(scenario, {free.name: node})).learner for node in nodes)
        spline = CubicSpline(nodes, np.eye(_NODES), axis=1)
        return cls(free.name, rules, spline, spline(free.usual))

    def varied(self, **values: Any) -> Self:
        weights = self.spline(values.pop(self.key)) if self.key in values else self.weights
        rules = tuple(rule.varied(**values) for rule in self.rules)
        return replace(self, rules=rules, weights=weights)

    def start(self) -> State:
        return tuple(rule.start() for rule in self.rules)

    def advantage(self, state: State, cue: Any, step: Any = 1) -> Array:
        return self._mix([rule.advantage(own, cue, step) for rule, own in self._each(state)])

    def learn(self, state: State, cue: Any, dug: Any, outcome: Any, badger: Any) -> State:
        return tuple(rule.learn(own, cue, dug, outcome, badger) for rule, own in self._each(state))

    def belief(self, state: State) -> Array:
        return self._mix([rule.belief(own) for rule, own in self._each(state)]).clip(0, 1)

    def _each(self, state: State) -> list[tuple[Rule, State]]:
        return list(zip(self.rules, state, strict=True))

    def _mix(self, values: list[Array]) -> Any:
        return sum(weight * value for weight, value in zip(self.weights, values, strict=True))

"""Define a candidate, which is a learner that is ready to be fitted.

A candidate is one model in a comparison. It has a learning rule, which gives the advantage of
digging in each trial, and a choice rule, which turns the advantage into a probability:

    net advantage = advantage + stickiness * habit + bias - cue_weight * cue
    P(dig) = lapse / 2 + (1 - lapse) * logistic(net advantage / noise)

Here `lapse` is the probability of choosing at random. A candidate's free parameters are estimated
for each subject. Every other parameter is fixed at its value in the scenario.

`built_in.py` makes the candidates for the built-in learners.
"""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from foxabm.common.log_odds import Array
from foxabm.fitting.likelihood import ParameterValues
from foxabm.fitting.parameter_space import FreeParameter
from foxabm.learners import ChoiceRule, DeltaRule, Rule
from foxabm.learners.delta import mean_payoff_under_prior
from foxabm.scenario import Learner, Scenario
from foxabm.scenario.learner_interface import parameters_of
from foxabm.scenario.sections import CHOICE_KEYS, HABIT_KEYS


class Measure(NamedTuple):
    """A parameter, or a gap between two, as weights @ transformed parameters + offset."""

    weights: Array
    offset: float
    scale: str  # the name of the transformation


@dataclass(frozen=True, eq=False)
class Candidate:
    """A learner that is ready to be fitted.

    Attributes
    ----------
    name : str
        The name of a built-in learner, or of a custom learner's class.
    scenario : Scenario
        The task, and the values of the parameters that are not free.
    rule : Rule
        The learning rule, before any free parameter has been set.
    choice : ChoiceRule
        The choice rule, before any free parameter has been set.
    free : tuple of FreeParameter
        The parameters to estimate, in the order that every array of parameters follows.
    custom_learner : Learner or None
        The user's learner, if this candidate is not a built-in one.
    held : dict
        The parameters that would be free, with the values at which the user holds them.
    as_named : Candidate or None
        If this is a flexible form (see `flexible.py`), the candidate that it extends.
    """

    name: str
    scenario: Scenario
    rule: Rule
    choice: ChoiceRule
    free: tuple[FreeParameter, ...]
    custom_learner: Learner | None = None
    held: dict[str, float] = field(default_factory=dict)
    as_named: "Candidate | None" = None

    @property
    def names(self) -> list[str]:
        """The names of the free parameters, in order."""
        return [free.name for free in self.free]

    @property
    def own_parameters(self) -> list[str]:
        """The names of a custom learner's `Parameter` attributes."""
        return [] if self.custom_learner is None else list(parameters_of(self.custom_learner))

    @property
    def gaps(self) -> dict[str, Measure]:
        """The gap within each pair of parameters badger_X and rabbit_X. One of them may be held.

        gap_in_X = transformed badger_X - transformed rabbit_X
        """
        gaps, names = {}, np.array(self.names)
        for free in self.free:
            occupant, _, kind = free.name.partition("_")
            signs = {f"badger_{kind}": 1, f"rabbit_{kind}": -1}
            if occupant in ("badger", "rabbit") and signs.keys() <= {*self.names, *self.held}:
                held = [(signs[name], self.held[name]) for name in signs.keys() & self.held]
                if all(free.low < value < free.high for _, value in held):
                    weights = sum(sign * (names == name) for name, sign in signs.items())
                    offset = sum(sign * float(free.transformed(value)) for sign, value in held)
                    gaps[f"gap_in_{kind}"] = Measure(np.asarray(weights, float), offset, free.scale)
        return gaps

    @property
    def measures(self) -> dict[str, Measure]:
        """What an effect may change: each free parameter, and then each gap."""
        rows = zip(self.free, np.eye(len(self.free)), strict=True)
        return {free.name: Measure(row, 0.0, free.scale) for free, row in rows} | self.gaps

    def at(self, values: ParameterValues) -> tuple[Rule, ChoiceRule]:
        """Return the learning rule and the choice rule at these values of the free parameters.

        For a delta learner, `rate` sets both learning rates. `prior` sets `first_value`, its value
        of a dig before any trial, to the mean payoff if the world is bad with that probability.
        """
        values = {name: np.asarray(value) for name, value in self.held.items()} | values
        choice_keys = {*CHOICE_KEYS, *HABIT_KEYS}.difference(self.own_parameters)
        of_choice = {name: value for name, value in values.items() if name in choice_keys}
        learning = {name: value for name, value in values.items() if name not in choice_keys}
        if isinstance(self.rule, DeltaRule) and "rate" in learning:
            learning["badger_rate"] = learning["rabbit_rate"] = learning.pop("rate")
        if isinstance(self.rule, DeltaRule) and "prior" in learning:
            learning["first_value"] = mean_payoff_under_prior(self.scenario, learning.pop("prior"))
        return self.rule.varied(**learning), replace(self.choice, **of_choice)
